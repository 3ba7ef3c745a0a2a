//! One column of a row group, decoded a batch at a time.

use ::parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use ::parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use ::parquet::data_type::{
    BoolType, ByteArrayType, DataType, DoubleType, FixedLenByteArrayType, FloatType, Int32Type,
    Int64Type, Int96Type,
};
use ::parquet::errors::Result as Decoded;
use ::parquet::schema::types::ColumnDescriptor;
use hindlog_data::value::{Value, View};
use num_bigint::BigInt;

use super::inconsistent;
use super::schema::Leaf;
use crate::read::columns::Column;
use crate::read::records::Datum;
use crate::read::typed::{DAY, datetime, duration, element, float, short_float, uuid};

pub trait Decoder {
    fn skip(&mut self, count: usize) -> Decoded<()>;

    /// Decodes the cells of the next `count` records.
    fn read(&mut self, count: usize) -> Decoded<Column<'_>>;
}

pub fn open(reader: ColumnReader, leaf: Leaf) -> Box<dyn Decoder> {
    fn typed<T: Physical>(reader: ColumnReaderImpl<T>, leaf: Leaf) -> Box<dyn Decoder> {
        let (levels, repetitions, values) = Default::default();
        Box::new(Typed { reader, leaf, levels, repetitions, values })
    }
    match reader {
        ColumnReader::BoolColumnReader(it) => typed(it, leaf),
        ColumnReader::Int32ColumnReader(it) => typed(it, leaf),
        ColumnReader::Int64ColumnReader(it) => typed(it, leaf),
        ColumnReader::Int96ColumnReader(it) => typed(it, leaf),
        ColumnReader::FloatColumnReader(it) => typed(it, leaf),
        ColumnReader::DoubleColumnReader(it) => typed(it, leaf),
        ColumnReader::ByteArrayColumnReader(it) => typed(it, leaf),
        ColumnReader::FixedLenByteArrayColumnReader(it) => typed(it, leaf),
    }
}

struct Typed<T: DataType> {
    reader: ColumnReaderImpl<T>,
    leaf: Leaf,
    /// The definition and repetition levels of the batch.
    levels: Vec<i16>,
    repetitions: Vec<i16>,
    values: Vec<T::T>,
}

impl<T: Physical> Decoder for Typed<T> {
    fn skip(&mut self, count: usize) -> Decoded<()> {
        if self.reader.skip_records(count)? == count { Ok(()) } else { Err(inconsistent()) }
    }

    fn read(&mut self, count: usize) -> Decoded<Column<'_>> {
        let Typed { reader, leaf, levels, repetitions, values } = self;
        levels.clear();
        repetitions.clear();
        values.clear();
        if reader.read_records(count, Some(levels), Some(repetitions), values)?.0 != count {
            return Err(inconsistent());
        }
        let (leaf, values, present) = (&*leaf, &values[..], leaf.descriptor.max_def_level());
        if leaf.lists.is_empty() && values.len() == count {
            return Ok(Box::new(move |at| datum::<T>(&values[at], leaf)));
        }
        let mut given = values.iter();
        let mut value_at = |level: i16| {
            (level == present).then(|| given.next().ok_or_else(inconsistent)).transpose()
        };
        if leaf.lists.is_empty() {
            levels.resize(count, present);
            let cells = levels.iter().map(|&level| value_at(level)).collect::<Decoded<Vec<_>>>()?;
            return Ok(Box::new(move |at: usize| {
                cells[at].map_or(Datum::Value(Value::NULL), |it| datum::<T>(it, leaf))
            }));
        }
        let mut entries = Vec::with_capacity(levels.len());
        for (&level, &repetition) in levels.iter().zip(repetitions.iter()) {
            let datum = value_at(level)?.map_or(Datum::Absent, |it| datum::<T>(it, leaf));
            entries.push(Entry { level, repetition, datum });
        }
        let records = entries.chunk_by(|_, next| next.repetition > 0);
        let lists = records.map(|record| list(record, &leaf.lists, 0));
        let cells = Vec::from_iter(lists.map(|it| it.map_or_else(Datum::Unfit, Datum::Value)));
        if cells.len() != count {
            return Err(inconsistent());
        }
        Ok(Box::new(move |at: usize| cells[at].clone()))
    }
}

#[inline(always)]
fn datum<'a, T: Physical>(value: &'a T::T, leaf: &Leaf) -> Datum<'a> {
    match (T::datum(value, &leaf.descriptor), leaf.duration_unit) {
        (Datum::Value(n), Some(unit)) => in_units(n, unit),
        (datum, _) => datum,
    }
}

/// A place in a record where its column has a value, a `null` or an empty list.
struct Entry<'a> {
    level: i16,
    repetition: i16,
    datum: Datum<'a>,
}

/// The value that `entries` make up, which are all within `depth` of the `lists`. An error says what is unfit.
fn list(entries: &[Entry], lists: &[i16], depth: usize) -> Result<Value, String> {
    let Some(&filled) = lists.get(depth) else { return element(&entries[0].datum) };
    let elements = match entries[0].level {
        level if level < filled - 1 => return Ok(Value::NULL),
        level if level < filled => Vec::new(),
        _ => {
            let each = entries.chunk_by(|_, next| next.repetition as usize > depth + 1);
            each.map(|it| list(it, lists, depth + 1)).collect::<Result<_, _>>()?
        }
    };
    Value::compound("list", &elements).ok_or_else(|| "lists that nest too deep".into())
}

fn in_units(count: Value, nanoseconds: i64) -> Datum<'static> {
    match count.view() {
        View::Int(n) => duration((i128::from(n) * i128::from(nanoseconds)).div_euclid(1000)),
        _ => Datum::Value(count),
    }
}

/// A type that values are stored as.
trait Physical: DataType {
    fn datum<'a>(value: &'a Self::T, column: &ColumnDescriptor) -> Datum<'a>;
}

impl Physical for BoolType {
    fn datum<'a>(value: &'a bool, _: &ColumnDescriptor) -> Datum<'a> {
        Datum::Text(if *value { "true" } else { "false" }.into())
    }
}

impl Physical for Int32Type {
    fn datum<'a>(&n: &'a i32, column: &ColumnDescriptor) -> Datum<'a> {
        integer(if is_unsigned(column) { (n as u32).into() } else { n.into() }, column)
    }
}

impl Physical for Int64Type {
    fn datum<'a>(&n: &'a i64, column: &ColumnDescriptor) -> Datum<'a> {
        integer(if is_unsigned(column) { (n as u64).into() } else { n.into() }, column)
    }
}

impl Physical for Int96Type {
    fn datum<'a>(value: &'a Self::T, _: &ColumnDescriptor) -> Datum<'a> {
        datetime(value.to_micros().into(), true)
    }
}

impl Physical for FloatType {
    fn datum<'a>(&x: &'a f32, _: &ColumnDescriptor) -> Datum<'a> {
        short_float(x)
    }
}

impl Physical for DoubleType {
    fn datum<'a>(&x: &'a f64, _: &ColumnDescriptor) -> Datum<'a> {
        float(x)
    }
}

impl Physical for ByteArrayType {
    #[inline]
    fn datum<'a>(value: &'a Self::T, column: &ColumnDescriptor) -> Datum<'a> {
        binary(value.data(), column)
    }
}

impl Physical for FixedLenByteArrayType {
    fn datum<'a>(value: &'a Self::T, column: &ColumnDescriptor) -> Datum<'a> {
        binary(value.data(), column)
    }
}

fn is_unsigned(column: &ColumnDescriptor) -> bool {
    matches!(column.converted_type(), ConvertedType::UINT_32 | ConvertedType::UINT_64)
}

#[inline]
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

#[inline]
fn binary<'a>(bytes: &'a [u8], column: &ColumnDescriptor) -> Datum<'a> {
    let not_text = || Datum::Unfit("bytes that are not text".into());
    let word = |at: usize| bytes[at..at + 4].iter().rfold(0, |n, &it| n << 8 | i128::from(it));
    match (column.logical_type_ref(), column.converted_type()) {
        (_, ConvertedType::DECIMAL) => decimal(BigInt::from_signed_bytes_be(bytes), column),
        (_, ConvertedType::INTERVAL) if bytes.len() == 12 => match word(0) {
            0 => duration(word(4) * DAY + word(8) * 1000),
            _ => Datum::Unfit("an interval of months, whose length varies".into()),
        },
        (Some(LogicalType::Uuid), _) => uuid(bytes),
        (None | Some(LogicalType::String | LogicalType::Enum | LogicalType::Json), _) => {
            str::from_utf8(bytes).map_or_else(|_| not_text(), |text| Datum::Text(text.into()))
        }
        _ => not_text(),
    }
}
