//! Parquet, read column by column. A row's number stands in for its line.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

use ::parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use ::parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use ::parquet::data_type::DataType;
use ::parquet::errors::{ParquetError, Result as Decoded};
use ::parquet::file::reader::{FileReader, SerializedFileReader};
use ::parquet::schema::types::ColumnDescriptor;
use hindlog_compiler::constant::format_datetime;
use hindlog_data::rows::Table;
use hindlog_data::value::Value;
use num_bigint::BigInt;

use super::findings::{Fault, Findings};
use super::records::{Collector, Datum, is_named, lacks_names};
use super::stream::Stream;

const DAY: i128 = 86_400_000_000;

thread_local! {
    static DECODING: Cell<bool> = const { Cell::new(false) };
}

/// Whether a panic on this thread will become an error, so that a panic hook can keep quiet.
pub fn is_decoding_parquet() -> bool {
    DECODING.get()
}

/// `bytes` is what `stream` has given so far. The index is at the end, so all is read first.
pub fn read(
    mut stream: Stream,
    mut bytes: Vec<u8>,
    mut rows: Collector,
) -> Result<Findings, Fault> {
    while !stream.ended() {
        stream.fill(&mut bytes, 1 << 20)?;
    }
    DECODING.set(true);
    // The decoders assert some things that a damaged file can break.
    let read = catch_unwind(AssertUnwindSafe(|| {
        let file = SerializedFileReader::new(bytes::Bytes::from(bytes)).map_err(damaged)?;
        let places = places(&file, &rows)?;
        read_groups(&file, &places, &mut rows).map_err(damaged)
    }));
    DECODING.set(false);
    read.unwrap_or_else(|_| Err(damaged(inconsistent()))).map(|()| rows.found)
}

fn damaged(error: ParquetError) -> Fault {
    Fault::new(format!("cannot read this Parquet file: {error}"))
}

fn inconsistent() -> ParquetError {
    ParquetError::General("its pages do not agree with its index".into())
}

/// The file's column for each name.
fn places(file: &impl FileReader, rows: &Collector) -> Result<Vec<usize>, Fault> {
    let columns = file.metadata().file_metadata().schema_descr().columns();
    let paths: Vec<String> = columns.iter().map(|it| it.path().string()).collect();
    let place = |name: &String| {
        let exact = paths.contains(name);
        let fits =
            |&at: &usize| if exact { paths[at] == *name } else { is_named(&paths[at], name) };
        match (0..paths.len()).filter(fits).collect::<Vec<_>>()[..] {
            [] => Err(lacks_names(&[format!("`{name}`")], rows.relation, &paths)),
            [at] if columns[at].max_rep_level() == 0 => Ok(at),
            [_] => Err(Fault::new(format!("column `{name}` is in a list, which cannot be read"))),
            _ => Err(Fault::new(format!("this file names `{name}` more than once"))),
        }
    };
    rows.names.iter().map(place).collect()
}

fn read_groups(file: &impl FileReader, places: &[usize], rows: &mut Collector) -> Decoded<()> {
    let schema = file.metadata().file_metadata().schema_descr();
    for index in 0..file.num_row_groups() {
        let group = file.get_row_group(index)?;
        for chunk in places.iter().map(|&at| group.metadata().column(at)) {
            let start = chunk.dictionary_page_offset().unwrap_or(chunk.data_page_offset());
            if start < 0 || chunk.compressed_size() < 0 {
                return Err(inconsistent());
            }
        }
        let readers = places.iter().map(|&at| group.get_column_reader(at));
        let mut readers = readers.collect::<Decoded<Vec<_>>>()?;
        let mut left = usize::try_from(group.metadata().num_rows())?;
        while left > 0 && !rows.is_done() {
            let count = left.min(Table::BLOCK);
            let mut columns = Vec::new();
            for (reader, &at) in readers.iter_mut().zip(places) {
                columns.push(batch(reader, &schema.column(at), count)?.into_iter());
            }
            for _ in 0..count {
                let data: Vec<Datum> = columns.iter_mut().flat_map(Iterator::next).collect();
                rows.add(rows.found.records + 1, &data, None);
            }
            left -= count;
        }
    }
    Ok(())
}

fn batch(
    reader: &mut ColumnReader,
    column: &ColumnDescriptor,
    count: usize,
) -> Decoded<Vec<Datum<'static>>> {
    let float = |x: f64| match Value::float(x) {
        Some(value) => Datum::Value(value),
        None if x.is_nan() => Datum::Value(Value::NULL),
        None => Datum::Unfit("an infinite number".into()),
    };
    let unsigned =
        matches!(column.converted_type(), ConvertedType::UINT_32 | ConvertedType::UINT_64);
    let size = (column.max_def_level(), count);
    match reader {
        ColumnReader::BoolColumnReader(it) => {
            values(it, size, |it| Datum::Text(it.to_string().into()))
        }
        ColumnReader::Int32ColumnReader(it) => values(it, size, |n| {
            integer(if unsigned { (n as u32).into() } else { n.into() }, column)
        }),
        ColumnReader::Int64ColumnReader(it) => values(it, size, |n| {
            integer(if unsigned { (n as u64).into() } else { n.into() }, column)
        }),
        ColumnReader::Int96ColumnReader(it) => {
            values(it, size, |it| datetime(it.to_micros().into(), true))
        }
        // By its digits, so that 0.1 stays 0.1.
        ColumnReader::FloatColumnReader(it) => {
            values(it, size, |x| float(x.to_string().parse().unwrap_or(x.into())))
        }
        ColumnReader::DoubleColumnReader(it) => values(it, size, float),
        ColumnReader::ByteArrayColumnReader(it) => values(it, size, |it| binary(it.data(), column)),
        ColumnReader::FixedLenByteArrayColumnReader(it) => {
            values(it, size, |it| binary(it.data(), column))
        }
    }
}

/// The next `count` values. One whose level is not `present` is `null`.
fn values<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    (present, count): (i16, usize),
    convert: impl Fn(T::T) -> Datum<'static>,
) -> Decoded<Vec<Datum<'static>>> {
    let (mut levels, mut values) = (Vec::new(), Vec::new());
    if reader.read_records(count, Some(&mut levels), None, &mut values)?.0 != count {
        return Err(inconsistent());
    }
    levels.resize(count, present);
    let mut values = values.into_iter().map(convert);
    let datum = |level| match level == present {
        true => values.next().ok_or_else(inconsistent),
        false => Ok(Datum::Value(Value::NULL)),
    };
    levels.into_iter().map(datum).collect()
}

fn integer(n: i128, column: &ColumnDescriptor) -> Datum<'static> {
    let micros = |unit: &TimeUnit| match unit {
        TimeUnit::MILLIS => n * 1000,
        TimeUnit::MICROS => n,
        TimeUnit::NANOS => n.div_euclid(1000),
    };
    match (column.logical_type_ref(), column.converted_type()) {
        (Some(LogicalType::Timestamp(it)), _) => {
            datetime(micros(&it.unit), it.is_adjusted_to_u_t_c)
        }
        (Some(LogicalType::Time(it)), _) => duration(micros(&it.unit)),
        (_, ConvertedType::TIMESTAMP_MILLIS) => datetime(n * 1000, true),
        (_, ConvertedType::TIMESTAMP_MICROS) => datetime(n, true),
        (_, ConvertedType::TIME_MILLIS) => duration(n * 1000),
        (_, ConvertedType::TIME_MICROS) => duration(n),
        (_, ConvertedType::DATE) => datetime(n * DAY, false),
        (_, ConvertedType::DECIMAL) => decimal(n.into(), column),
        _ => i64::try_from(n)
            .map_or_else(|_| Datum::Number(n.to_string().into()), |n| Datum::Value(Value::int(n))),
    }
}

fn datetime(micros: i128, zoned: bool) -> Datum<'static> {
    match i64::try_from(micros).ok().and_then(Value::datetime) {
        Some(value) if zoned => Datum::Value(value),
        Some(_) => Datum::Date(format_datetime(micros as i64).replace('Z', "").into()),
        None => Datum::Unfit("a datetime that is out of range".into()),
    }
}

fn duration(micros: i128) -> Datum<'static> {
    let value = i64::try_from(micros).ok().and_then(Value::duration);
    value.map_or_else(|| Datum::Unfit("a duration that is out of range".into()), Datum::Value)
}

fn decimal(unscaled: BigInt, column: &ColumnDescriptor) -> Datum<'static> {
    let Ok(scale) = u8::try_from(column.type_scale()).map(usize::from) else {
        return Datum::Unfit("a decimal with too many places".into());
    };
    let mut digits = format!("{:0>1$}", unscaled.magnitude().to_string(), scale + 1);
    if scale > 0 {
        digits.insert(digits.len() - scale, '.');
    }
    Datum::Number(format!("{}{digits}", if unscaled < BigInt::ZERO { "-" } else { "" }).into())
}

fn binary(bytes: &[u8], column: &ColumnDescriptor) -> Datum<'static> {
    let word = |at: usize| bytes[at..at + 4].iter().rfold(0, |n, &it| n << 8 | i128::from(it));
    match (column.logical_type_ref(), column.converted_type()) {
        (_, ConvertedType::DECIMAL) => decimal(BigInt::from_signed_bytes_be(bytes), column),
        (_, ConvertedType::INTERVAL) if bytes.len() == 12 => match word(0) {
            0 => duration(word(4) * DAY + word(8) * 1000),
            _ => Datum::Unfit("an interval of months, whose length varies".into()),
        },
        (Some(LogicalType::Uuid), _) => {
            let dash = |at| if [4, 6, 8, 10].contains(&at) { "-" } else { "" };
            let pairs = bytes.iter().enumerate().map(|(at, it)| format!("{}{it:02x}", dash(at)));
            Datum::Text(pairs.collect::<String>().into())
        }
        (None | Some(LogicalType::String | LogicalType::Enum | LogicalType::Json), _)
            if str::from_utf8(bytes).is_ok() =>
        {
            Datum::Text(String::from_utf8_lossy(bytes).into_owned().into())
        }
        _ => Datum::Unfit("bytes that are not text".into()),
    }
}
