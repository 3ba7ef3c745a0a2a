//! The values of the formats that store them in binary, as data.

use std::ops::Range;

use hindlog_calendar::iso;
use hindlog_data::value::Value;

use super::records::{Datum, zoneless};

pub const DAY: i128 = 86_400_000_000;
/// From 0001-01-01 to 10000-01-01.
const FOUR_DIGIT_YEARS: Range<i128> = -719_162 * DAY..2_932_897 * DAY;

pub fn float<'a>(x: f64) -> Datum<'a> {
    match Value::float(x) {
        Some(value) => Datum::Value(value),
        None if x.is_nan() => Datum::Value(Value::NULL),
        None => Datum::Unfit("an infinite number".into()),
    }
}

#[inline]
pub fn datetime(micros: i128, zoned: bool) -> Datum<'static> {
    match i64::try_from(micros).ok().and_then(Value::datetime) {
        Some(value) if zoned => Datum::Value(value),
        Some(_) if FOUR_DIGIT_YEARS.contains(&micros) => Datum::Local(micros as i64),
        Some(_) => Datum::Date(zoneless(micros as i64).into()),
        None => Datum::Unfit("a datetime that is out of range".into()),
    }
}

#[inline]
pub fn duration(micros: i128) -> Datum<'static> {
    let value = i64::try_from(micros).ok().and_then(Value::duration);
    value.map_or_else(|| Datum::Unfit("a duration that is out of range".into()), Datum::Value)
}

/// A datum as an element of a list. An error says what is unfit.
pub fn element(datum: &Datum) -> Result<Value, String> {
    let text = datum.text();
    let value = match datum {
        Datum::Unfit(what) => return Err(what.clone()),
        Datum::Absent => Some(Value::NULL),
        Datum::Value(value) => Some(*value),
        Datum::Cell(_) | Datum::Text(_) => Some(Value::text(&text)),
        Datum::Number(_) if text.contains('.') => text.parse().ok().and_then(Value::float),
        Datum::Number(_) => text.parse().ok().map(Value::int),
        Datum::Local(_) | Datum::Date(_) => {
            iso::parse(&text).and_then(|it| Value::datetime(it.micros()))
        }
    };
    value.ok_or_else(|| format!("a list with {text}, which is out of range"))
}

/// By its digits, so that 0.1 stays 0.1.
pub fn short_float<'a>(x: f32) -> Datum<'a> {
    float(x.to_string().parse().unwrap_or(x.into()))
}

pub fn uuid(bytes: &[u8]) -> Datum<'static> {
    let dash = |at| if [4, 6, 8, 10].contains(&at) { "-" } else { "" };
    let pairs = bytes.iter().enumerate().map(|(at, it)| format!("{}{it:02x}", dash(at)));
    Datum::Text(pairs.collect::<String>().into())
}
