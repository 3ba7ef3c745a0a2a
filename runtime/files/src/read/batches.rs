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
use hindlog_compiler::schema::{RelId, Relation};
use hindlog_compiler::syntax::MAX_NESTING;
use hindlog_data::value::Value;

use super::findings::{Fault, Findings};
use super::locate::Input;
use super::records::{Collector, Data, Datum, is_named, lacks_names};
use super::typed::{DAY, datetime, duration, element, float, short_float};
use super::{Loaded, Options, assemble, pieces, review};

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
    Ok(Loaded { time, ..assemble(relations, &inputs, read, options) })
}

/// A column, which may lie within structs.
struct Leaf {
    name: String,
    places: Vec<usize>,
}

fn add_leaves(fields: &Fields, above: &Leaf, leaves: &mut Vec<Leaf>) {
    for (at, field) in fields.iter().enumerate() {
        let dot = if above.places.is_empty() { "" } else { "." };
        let leaf = Leaf {
            name: format!("{}{dot}{}", above.name, field.name()),
            places: [&above.places[..], &[at]].concat(),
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
    let mut leaves = Vec::new();
    add_leaves(schema.fields(), &Leaf { name: String::new(), places: Vec::new() }, &mut leaves);
    let find = |name: &String| {
        let exact = leaves.iter().any(|leaf| leaf.name == *name);
        let fits =
            |leaf: &&Leaf| if exact { leaf.name == *name } else { is_named(&leaf.name, name) };
        match Vec::from_iter(leaves.iter().filter(fits))[..] {
            [leaf] => Ok(leaf),
            [] => Err(lacks_names(
                &[format!("`{name}`")],
                rows.relation,
                &Vec::from_iter(leaves.iter().map(|it| it.name.clone())),
            )),
            _ => Err(Fault::new(format!("this table names `{name}` more than once"))),
        }
    };
    let wanted = rows.names.iter().map(find).collect::<Result<Vec<_>, _>>()?;
    if batches.iter().any(|batch| batch.schema_ref().fields() != schema.fields()) {
        return Err(Fault::new("a batch has other columns than its stream"));
    }
    let slices = batches.iter().flat_map(|batch| {
        (0..batch.num_rows())
            .step_by(PIECE)
            .map(|start| batch.slice(start, PIECE.min(batch.num_rows() - start)))
    });
    pieces::read_all(slices, &mut rows, |batch, rows| {
        let columns =
            Vec::from_iter(wanted.iter().map(|leaf| within(batch.columns(), &leaf.places)));
        let mut data = Data::new();
        for at in 0..batch.num_rows() {
            if rows.found.is_hopeless() {
                break;
            }
            data.clear();
            data.extend(columns.iter().map(|column| column(at)));
            rows.found.lines += 1;
            rows.add(rows.found.lines, &data, None);
        }
        Ok(())
    })?;
    Ok(rows.into_findings())
}

/// Gives the datum at each place of an array.
type Cells<'a> = Box<dyn Fn(usize) -> Datum<'a> + 'a>;

fn within<'a>(columns: &'a [ArrayRef], places: &[usize]) -> Cells<'a> {
    match &places[1..] {
        [] => cells(&*columns[places[0]]),
        rest => {
            with_nulls(&*columns[places[0]], within(columns[places[0]].as_struct().columns(), rest))
        }
    }
}

fn with_nulls<'a>(array: &'a dyn Array, cells: Cells<'a>) -> Cells<'a> {
    match array.nulls().filter(|it| it.null_count() > 0) {
        Some(nulls) => {
            Box::new(
                move |at| if nulls.is_null(at) { Datum::Value(Value::NULL) } else { cells(at) },
            )
        }
        None => cells,
    }
}

fn primitive<'a, T: ArrowPrimitiveType>(
    array: &'a dyn Array,
    datum: impl Fn(T::Native) -> Datum<'a> + 'a,
) -> Cells<'a> {
    let values = array.as_primitive::<T>().values();
    Box::new(move |at| datum(values[at]))
}

fn integers<T: ArrowPrimitiveType<Native: Into<i64>>>(array: &dyn Array) -> Cells<'_> {
    primitive::<T>(array, |n| Datum::Value(Value::int(n.into())))
}

/// Counts of a unit of time. They are datetimes if it is said whether they have a zone.
fn times<T: ArrowPrimitiveType<Native: Into<i128>>>(
    array: &dyn Array,
    unit: TimeUnit,
    is_zoned: Option<bool>,
) -> Cells<'_> {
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
    elements: &'a ArrayRef,
    places: impl Fn(usize) -> std::ops::Range<usize> + 'a,
) -> Cells<'a> {
    let elements = cells(&**elements);
    Box::new(move |at| {
        let values =
            places(at).map(|place| element(&elements(place))).collect::<Result<Vec<_>, _>>();
        let list = values.and_then(|it| {
            Value::compound("list", &it).ok_or_else(|| "lists that nest too deep".into())
        });
        list.map_or_else(Datum::Unfit, Datum::Value)
    })
}

fn texts<'a>(text: impl Fn(usize) -> &'a str + 'a) -> Cells<'a> {
    Box::new(move |at| Datum::Text(text(at).into()))
}

fn cells(array: &dyn Array) -> Cells<'_> {
    use TimeUnit::{Microsecond, Millisecond, Nanosecond, Second};
    let cells: Cells = match *array.data_type() {
        DataType::Null => Box::new(|_| Datum::Value(Value::NULL)),
        DataType::Boolean => {
            let truths = array.as_boolean();
            texts(|at| if truths.value(at) { "true" } else { "false" })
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
            Box::new(|at| Datum::Number(decimals.value_as_string(at).into()))
        }
        DataType::Utf8 => {
            let all = array.as_string::<i32>();
            texts(|at| all.value(at))
        }
        DataType::LargeUtf8 => {
            let all = array.as_string::<i64>();
            texts(|at| all.value(at))
        }
        DataType::Utf8View => {
            let all = array.as_string_view();
            texts(|at| all.value(at))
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
            Box::new(move |at| values(keys[at]))
        }
        DataType::List(_) => {
            let (all, starts) = (array.as_list::<i32>(), array.as_list::<i32>().value_offsets());
            lists(all.values(), |at| starts[at] as usize..starts[at + 1] as usize)
        }
        DataType::LargeList(_) => {
            let (all, starts) = (array.as_list::<i64>(), array.as_list::<i64>().value_offsets());
            lists(all.values(), |at| starts[at] as usize..starts[at + 1] as usize)
        }
        DataType::FixedSizeList(_, size) => lists(array.as_fixed_size_list().values(), move |at| {
            at * size as usize..(at + 1) * size as usize
        }),
        ref other => Box::new(move |_| {
            Datum::Unfit(format!("a value of the type {other}, which cannot be read"))
        }),
    };
    with_nulls(array, cells)
}
