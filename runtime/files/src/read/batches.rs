//! Arrow's record batches, which are read as a Parquet file is. A row's number stands in for its line.

use arrow_array::cast::AsArray;
use arrow_array::types::{
    Date32Type, Date64Type, Decimal128Type, DurationMicrosecondType, DurationMillisecondType,
    DurationNanosecondType, DurationSecondType, Float16Type, Float32Type, Float64Type, Int8Type,
    Int16Type, Int32Type, Int64Type, IntervalMonthDayNanoType, Time32MillisecondType,
    Time32SecondType, Time64MicrosecondType, Time64NanosecondType, TimestampMicrosecondType,
    TimestampMillisecondType, TimestampNanosecondType, TimestampSecondType, UInt8Type, UInt16Type,
    UInt32Type, UInt64Type,
};
use arrow_array::{Array, ArrayRef, ArrowPrimitiveType, RecordBatch};
use arrow_schema::{DataType, Fields, IntervalUnit, Schema, TimeUnit};
use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::schema::{self, ColumnType, RelId, Relation};
use hindlog_compiler::syntax::MAX_NESTING;
use hindlog_data::value::Value;

use super::columns::Column;
use super::findings::{Fault, Findings, quoted};
use super::locate::Input;
use super::records::{Collector, Datum, is_named, lacks_names};
use super::typed::{DAY, datetime, duration, element, float, short_float, uuid};
use super::{Loaded, Options, assemble, pieces, repeats, review};

/// The rows that a thread takes at a time.
const PIECE: usize = 1 << 15;

/// Reads the batches for each of `wanted`. Messages call them `name`.
pub fn load_batches(
    relations: &[Relation],
    wanted: &[RelId],
    name: &str,
    (schema, batches): (&Schema, &[RecordBatch]),
    options: &Options,
) -> Result<Loaded, Vec<Diagnostic>> {
    let input = |&relation: &RelId| Input {
        relation,
        path: name.into(),
        member: None,
        file: 0,
        others: Vec::new(),
    };
    let found = |&rel: &RelId| {
        let options = options.for_file("".as_ref(), &relations[rel]);
        read(schema, batches, Collector::new(&relations[rel], &options))
            .unwrap_or_else(Findings::from)
    };
    let (inputs, mut read) =
        (Vec::from_iter(wanted.iter().map(input)), Vec::from_iter(wanted.iter().map(found)));
    if options.cancelled() {
        return Err(vec![Diagnostic::error(format!("{name}: reading was interrupted"))]);
    }
    let time = review(relations, &inputs, &mut read, options)?;
    let loaded = assemble(relations, &inputs, read, options);
    let merged = loaded.tables.iter().map(|table| repeats::count(table, options.threads)).collect();
    Ok(Loaded { time, merged, ..loaded })
}

/// A column, which may lie within structs.
#[derive(Default)]
struct Leaf {
    name: String,
    places: Vec<usize>,
    /// The name of its extension type, which gives its values another meaning than that of their storage.
    extension: Option<String>,
    data_type: Option<DataType>,
}

fn leaves(schema: &Schema) -> Vec<Leaf> {
    let mut leaves = Vec::new();
    add_leaves(schema.fields(), &Leaf::default(), &mut leaves);
    leaves
}

/// Those with just that name, or else those that differ from it only in case and spaces.
fn named<'l>(leaves: &'l [Leaf], name: &str) -> Vec<&'l Leaf> {
    let exact = leaves.iter().any(|leaf| leaf.name == name);
    let fits = |leaf: &&Leaf| if exact { leaf.name == name } else { is_named(&leaf.name, name) };
    leaves.iter().filter(fits).collect()
}

/// The relation's columns, of which those without a type have the one that `schema` gives them.
/// The values cannot show it where there are none, nor whether `true` is text.
pub fn typed_columns(relation: &Relation, schema: &Schema) -> Vec<schema::Column> {
    let (leaves, mut columns) = (leaves(schema), relation.columns.clone());
    let untyped = |it: &&mut schema::Column| {
        it.declared.is_none() && it.parts.is_empty() && !it.is_row_number
    };
    for column in columns.iter_mut().skip(relation.class.is_timed().into()).filter(untyped) {
        if let [Leaf { extension: None, data_type: Some(data_type), .. }] =
            named(&leaves, column.name_in_files())[..]
        {
            column.declared = column_type(data_type);
            column.is_truth = *data_type == DataType::Boolean;
        }
    }
    columns
}

fn column_type(data_type: &DataType) -> Option<ColumnType> {
    use DataType::*;
    Some(match data_type {
        Boolean | Utf8 | LargeUtf8 | Utf8View => ColumnType::Text,
        Timestamp(..) | Date32 | Date64 => ColumnType::Datetime,
        Duration(_) | Time32(_) | Time64(_) | Interval(_) => ColumnType::Duration,
        Dictionary(_, values) => return column_type(values),
        Decimal128(_, ..=0) => ColumnType::Int,
        Decimal128(..) | Float16 | Float32 | Float64 => ColumnType::Float,
        other => return other.is_integer().then_some(ColumnType::Int),
    })
}

fn add_leaves(fields: &Fields, above: &Leaf, leaves: &mut Vec<Leaf>) {
    for (at, field) in fields.iter().enumerate() {
        let dot = if above.places.is_empty() { "" } else { "." };
        let leaf = Leaf {
            name: format!("{}{dot}{}", above.name, field.name()),
            places: [&above.places[..], &[at]].concat(),
            extension: field.extension_type_name().map(String::from),
            data_type: Some(field.data_type().clone()),
        };
        match field.data_type() {
            DataType::Struct(inner) if leaf.places.len() < MAX_NESTING => {
                add_leaves(inner, &leaf, leaves)
            }
            _ => leaves.push(leaf),
        }
    }
}

fn read(schema: &Schema, batches: &[RecordBatch], mut rows: Collector) -> Result<Findings, Fault> {
    let leaves = leaves(schema);
    let find = |name: &String| match named(&leaves, name)[..] {
        [leaf] => Ok(leaf),
        [] => Err(lacks_names(
            "table",
            &[format!("`{name}`")],
            rows.relation,
            &Vec::from_iter(leaves.iter().map(|it| it.name.clone())),
        )),
        _ => Err(Fault::new(format!("this table names `{name}` more than once"))),
    };
    let wanted = rows.names.iter().map(find).collect::<Result<Vec<_>, _>>()?;
    if batches.iter().any(|batch| batch.schema_ref().fields() != schema.fields()) {
        return Err(Fault::new("a batch has other columns than its stream"));
    }
    pieces::read_all(pieces_of(batches).into_iter(), &mut rows, |piece, rows| {
        for batch in piece {
            let columns = wanted
                .iter()
                .map(|leaf| within(batch.columns(), &leaf.places, leaf.extension.as_deref()));
            rows.add_columns(&Vec::from_iter(columns), batch.num_rows());
        }
        Ok(())
    })?;
    Ok(rows.into_findings())
}

/// Large batches are cut up, and small ones go together.
fn pieces_of(batches: &[RecordBatch]) -> Vec<Vec<RecordBatch>> {
    let (mut pieces, mut room) = (Vec::<Vec<_>>::new(), 0);
    for batch in batches {
        let mut start = 0;
        while start < batch.num_rows() {
            if room == 0 {
                pieces.push(Vec::new());
                room = PIECE;
            }
            let count = room.min(batch.num_rows() - start);
            pieces.last_mut().into_iter().for_each(|it| it.push(batch.slice(start, count)));
            (start, room) = (start + count, room - count);
        }
    }
    pieces
}

fn within<'a>(columns: &'a [ArrayRef], places: &[usize], extension: Option<&'a str>) -> Column<'a> {
    let array = &*columns[places[0]];
    match &places[1..] {
        [] => extension.map_or_else(|| cells(array), |name| extended(array, name)),
        rest => {
            let inner = within(array.as_struct().columns(), rest, extension);
            if array.null_count() == 0 { inner } else { nullable(array, move |at| inner.at(at)) }
        }
    }
}

fn extended<'a>(array: &'a dyn Array, name: &'a str) -> Column<'a> {
    match (name, array.data_type()) {
        ("arrow.uuid", DataType::FixedSizeBinary(_)) => {
            nullable(array, |at| uuid(array.as_fixed_size_binary().value(at)))
        }
        ("arrow.bool8", DataType::Int8) => texts(array, |at| {
            if array.as_primitive::<Int8Type>().value(at) == 0 { "false" } else { "true" }
        }),
        (_, DataType::Utf8 | DataType::LargeUtf8 | DataType::Utf8View) => cells(array),
        _ => nullable(array, move |_| {
            Datum::Unfit(format!("a value of the type {}, which cannot be read", quoted(name)))
        }),
    }
}

/// `datum` is not asked for the places where the array has a null.
fn nullable<'a>(array: &'a dyn Array, datum: impl Fn(usize) -> Datum<'a> + 'a) -> Column<'a> {
    let nulls = array.nulls().filter(|it| it.null_count() > 0);
    Box::new(move |at| match nulls {
        Some(nulls) if nulls.is_null(at) => Datum::Value(Value::NULL),
        _ => datum(at),
    })
}

fn primitive<'a, T: ArrowPrimitiveType>(
    array: &'a dyn Array,
    datum: impl Fn(T::Native) -> Datum<'a> + 'a,
) -> Column<'a> {
    let values: &[T::Native] = array.as_primitive::<T>().values();
    nullable(array, move |at| datum(values[at]))
}

fn integers<T: ArrowPrimitiveType<Native: Into<i64>>>(array: &dyn Array) -> Column<'_> {
    primitive::<T>(array, |n| Datum::Value(Value::int(n.into())))
}

/// Counts of a unit of time. They are datetimes if it is said whether they have a zone.
fn times<T: ArrowPrimitiveType<Native: Into<i128>>>(
    array: &dyn Array,
    unit: TimeUnit,
    is_zoned: Option<bool>,
) -> Column<'_> {
    primitive::<T>(array, move |count| {
        let count: i128 = count.into();
        let micros = match unit {
            TimeUnit::Second => count * 1_000_000,
            TimeUnit::Millisecond => count * 1000,
            TimeUnit::Microsecond => count,
            TimeUnit::Nanosecond => count.div_euclid(1000),
        };
        is_zoned.map_or_else(|| duration(micros), |is_zoned| datetime(micros, is_zoned))
    })
}

fn lists<'a>(
    array: &'a dyn Array,
    elements: &'a ArrayRef,
    places: impl Fn(usize) -> std::ops::Range<usize> + 'a,
) -> Column<'a> {
    let elements = cells(&**elements);
    nullable(array, move |at| {
        let values =
            places(at).map(|place| element(&elements.at(place))).collect::<Result<Vec<_>, _>>();
        let list = values.and_then(|it| {
            Value::compound("list", &it).ok_or_else(|| "lists that nest too deep".into())
        });
        list.map_or_else(Datum::Unfit, Datum::Value)
    })
}

fn texts<'a>(array: &'a dyn Array, text: impl Fn(usize) -> &'a str + 'a) -> Column<'a> {
    nullable(array, move |at| Datum::Text(text(at).into()))
}

fn cells(array: &dyn Array) -> Column<'_> {
    use TimeUnit::{Microsecond, Millisecond, Nanosecond, Second};
    match *array.data_type() {
        DataType::Null => Box::new(|_| Datum::Value(Value::NULL)),
        DataType::Boolean => {
            let truths = array.as_boolean();
            texts(array, |at| if truths.value(at) { "true" } else { "false" })
        }
        DataType::Int8 => integers::<Int8Type>(array),
        DataType::Int16 => integers::<Int16Type>(array),
        DataType::Int32 => integers::<Int32Type>(array),
        DataType::Int64 => integers::<Int64Type>(array),
        DataType::UInt8 => integers::<UInt8Type>(array),
        DataType::UInt16 => integers::<UInt16Type>(array),
        DataType::UInt32 => integers::<UInt32Type>(array),
        DataType::UInt64 => primitive::<UInt64Type>(array, |n| {
            i64::try_from(n).map_or_else(
                |_| Datum::Number(n.to_string().into()),
                |n| Datum::Value(Value::int(n)),
            )
        }),
        DataType::Float16 => primitive::<Float16Type>(array, |x| short_float(x.to_f32())),
        DataType::Float32 => primitive::<Float32Type>(array, short_float),
        DataType::Float64 => primitive::<Float64Type>(array, float),
        DataType::Decimal128(..) => {
            let decimals = array.as_primitive::<Decimal128Type>();
            nullable(array, |at| Datum::Number(decimals.value_as_string(at).into()))
        }
        DataType::Utf8 => {
            let all = array.as_string::<i32>();
            texts(array, |at| all.value(at))
        }
        DataType::LargeUtf8 => {
            let all = array.as_string::<i64>();
            texts(array, |at| all.value(at))
        }
        DataType::Utf8View => {
            let all = array.as_string_view();
            texts(array, |at| all.value(at))
        }
        DataType::Timestamp(unit, ref zone) => match unit {
            Second => times::<TimestampSecondType>(array, unit, Some(zone.is_some())),
            Millisecond => times::<TimestampMillisecondType>(array, unit, Some(zone.is_some())),
            Microsecond => times::<TimestampMicrosecondType>(array, unit, Some(zone.is_some())),
            Nanosecond => times::<TimestampNanosecondType>(array, unit, Some(zone.is_some())),
        },
        DataType::Date32 => {
            primitive::<Date32Type>(array, |days| datetime(i128::from(days) * DAY, false))
        }
        DataType::Date64 => times::<Date64Type>(array, Millisecond, Some(false)),
        DataType::Duration(Second) => times::<DurationSecondType>(array, Second, None),
        DataType::Duration(Millisecond) => {
            times::<DurationMillisecondType>(array, Millisecond, None)
        }
        DataType::Duration(Microsecond) => {
            times::<DurationMicrosecondType>(array, Microsecond, None)
        }
        DataType::Duration(Nanosecond) => times::<DurationNanosecondType>(array, Nanosecond, None),
        DataType::Time32(Second) => times::<Time32SecondType>(array, Second, None),
        DataType::Time32(Millisecond) => times::<Time32MillisecondType>(array, Millisecond, None),
        DataType::Time64(Microsecond) => times::<Time64MicrosecondType>(array, Microsecond, None),
        DataType::Time64(Nanosecond) => times::<Time64NanosecondType>(array, Nanosecond, None),
        DataType::Interval(IntervalUnit::MonthDayNano) => {
            primitive::<IntervalMonthDayNanoType>(array, |it| match it.months {
                0 => duration(
                    i128::from(it.days) * DAY + i128::from(it.nanoseconds).div_euclid(1000),
                ),
                _ => Datum::Unfit("an interval of months, whose length varies".into()),
            })
        }
        DataType::Dictionary(..) if array.as_any_dictionary().values().is_empty() => {
            Box::new(|_| Datum::Value(Value::NULL))
        }
        DataType::Dictionary(..) => {
            let dictionary = array.as_any_dictionary();
            let (keys, values) = (dictionary.normalized_keys(), cells(&**dictionary.values()));
            nullable(array, move |at| values.at(keys[at]))
        }
        DataType::List(_) => {
            let (all, starts) = (array.as_list::<i32>(), array.as_list::<i32>().value_offsets());
            lists(array, all.values(), |at| starts[at] as usize..starts[at + 1] as usize)
        }
        DataType::LargeList(_) => {
            let (all, starts) = (array.as_list::<i64>(), array.as_list::<i64>().value_offsets());
            lists(array, all.values(), |at| starts[at] as usize..starts[at + 1] as usize)
        }
        DataType::FixedSizeList(_, size) => {
            lists(array, array.as_fixed_size_list().values(), move |at| {
                at * size as usize..(at + 1) * size as usize
            })
        }
        ref other => nullable(array, move |_| {
            Datum::Unfit(format!("a value of the type {other}, which cannot be read"))
        }),
    }
}
