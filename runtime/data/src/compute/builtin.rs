//! The built-in functions and conditions.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::collections::HashMap;

use hindlog_calendar::civil::{self, Civil};
use hindlog_compiler::constant::{format_datetime, parse_datetime};
use hindlog_compiler::function::{Arithmetic, Builtin, Kind};
use regex::Regex;

use super::arithmetic::{self, to_int};
use super::expression::truth;
use super::maths;
use crate::value::Value;
use crate::value::View::{Datetime, Duration, Float, Int, Set, Text};

/// The longest text that a rule may build.
pub const MAX_TEXT: usize = 1 << 24;
const SECOND: i64 = 1_000_000;

thread_local! {
    /// With the number of sweeps, after which a word can stand for other text.
    static PATTERNS: RefCell<HashMap<(Value, usize), Option<Regex>>> = RefCell::default();
}

pub fn with_regex<T>(pattern: Value, apply: impl FnOnce(&Regex) -> Option<T>) -> Option<T> {
    let Text(text) = pattern.view() else { return None };
    PATTERNS.with_borrow_mut(|patterns| {
        // Patterns can come from the data, so there may be any number.
        if patterns.len() > 1000 {
            patterns.clear();
        }
        let key = (pattern, crate::value::sweeps());
        apply(patterns.entry(key).or_insert_with(|| Regex::new(&text).ok()).as_ref()?)
    })
}

fn built(text: &str) -> Value {
    if text.len() > MAX_TEXT { Value::TOO_LONG } else { Value::text(text) }
}

/// Text as it is, and anything else as it is written.
fn plain(value: Value) -> String {
    match value.view() {
        Text(text) => text.to_string(),
        Datetime(micros) => format_datetime(micros),
        _ => value.to_string(),
    }
}

pub fn contains(members: &[Value], value: Value) -> bool {
    members.binary_search_by(|member| member.total_cmp(value)).is_ok()
}

/// `None` is a fault. No argument is `null`.
pub fn apply(builtin: Builtin, args: &[Value]) -> Option<Value> {
    let text = |at: usize| if let Text(text) = args[at].view() { Some(text) } else { None };
    let set = |at: usize| if let Set(members) = args[at].view() { Some(members) } else { None };
    let calendar = |field: fn(Civil) -> i64| Some(Value::int(field(Civil::of(instant(args[0])?))));
    match builtin {
        Builtin::Abs => abs(args[0]),
        Builtin::Min => extreme(args, Ordering::Less),
        Builtin::Max => extreme(args, Ordering::Greater),
        Builtin::Size => match set(0) {
            Some(members) => Some(Value::int(members.len() as i64)),
            None => apply(Builtin::Length, args),
        },

        Builtin::Concat | Builtin::ToText | Builtin::Join
            if args.iter().any(|arg| arg.is_bloated()) =>
        {
            Some(Value::TOO_LONG)
        }
        Builtin::Concat | Builtin::ToText => {
            Some(built(&args.iter().copied().map(plain).collect::<String>()))
        }
        Builtin::Lower => Some(Value::text(&text(0)?.to_lowercase())),
        Builtin::Upper => Some(built(&text(0)?.to_uppercase())),
        Builtin::Trim => Some(Value::text(text(0)?.trim())),
        Builtin::Length => Some(Value::int(text(0)?.chars().count() as i64)),
        Builtin::Substring => {
            let (start, length) =
                (natural(args[1])?, args.get(2).map_or(Some(usize::MAX), |it| natural(*it))?);
            Some(Value::text(&text(0)?.chars().skip(start).take(length).collect::<String>()))
        }
        Builtin::Replace => Some(replace(&text(0)?, &text(1)?, &text(2)?)),
        Builtin::Split => {
            let separator = text(1).filter(|it| !it.is_empty())?;
            Some(
                text(0)?
                    .split(&*separator)
                    .nth(natural(args[2])?)
                    .map_or(Value::NOTHING, Value::text),
            )
        }
        Builtin::StartsWith => Some(truth(text(0)?.starts_with(&*text(1)?))),
        Builtin::EndsWith => Some(truth(text(0)?.ends_with(&*text(1)?))),
        Builtin::Contains => Some(truth(text(0)?.contains(&*text(1)?))),
        Builtin::Matches => with_regex(args[1], |regex| Some(truth(regex.is_match(&text(0)?)))),
        Builtin::Capture => {
            with_regex(args[1], |regex| capture(&text(0)?, regex, args.get(2).copied()))
        }

        Builtin::Union => Value::set([set(0)?, set(1)?].concat()),
        Builtin::Intersection => {
            let other = set(1)?;
            Value::set(set(0)?.iter().copied().filter(|it| contains(other, *it)).collect())
        }
        Builtin::Difference => {
            let other = set(1)?;
            Value::set(set(0)?.iter().copied().filter(|it| !contains(other, *it)).collect())
        }
        Builtin::Subset => {
            let other = set(1)?;
            Some(truth(set(0)?.iter().all(|it| contains(other, *it))))
        }

        Builtin::Year => calendar(|time| time.year.into()),
        Builtin::Month => calendar(|time| time.month.into()),
        Builtin::Day => calendar(|time| time.day.into()),
        Builtin::Hour => calendar(|time| time.hour.into()),
        Builtin::Minute => calendar(|time| time.minute.into()),
        Builtin::Second => calendar(|time| time.second.into()),
        Builtin::Weekday => Some(Value::int(civil::weekday(instant(args[0])?))),
        Builtin::Truncate => {
            let (micros, unit) = (instant(args[0])?, span(args[1]).filter(|unit| *unit > 0)?);
            Value::datetime(micros - micros.rem_euclid(unit))
        }
        Builtin::Before => args[0].beside(-1),
        Builtin::After => args[0].beside(1),
        Builtin::Epoch => Some(Value::int(instant(args[0])?.div_euclid(SECOND))),
        Builtin::Seconds => Value::float(span(args[0])? as f64 / SECOND as f64),

        Builtin::ToDatetime => to_datetime(args[0]),
        Builtin::ToDuration => to_duration(args[0]),
        Builtin::ToInt => match text(0) {
            Some(text) => text.trim().parse().ok().map(Value::int),
            None => rounded(args[0], f64::trunc),
        },
        Builtin::ToFloat => match text(0) {
            Some(text) => Value::float(text.trim().parse().ok()?),
            None => Value::float(arithmetic::number(args[0].view())?),
        },
        Builtin::Round => rounded(args[0], f64::round),
        Builtin::Floor => rounded(args[0], f64::floor),
        Builtin::Ceil => rounded(args[0], f64::ceil),

        Builtin::Sqrt => maths::real(args[0], f64::sqrt),
        Builtin::Pow => maths::power(args[0], args[1]),
        Builtin::Exp => maths::real(args[0], f64::exp),
        Builtin::Ln => maths::real(args[0], f64::ln),
        Builtin::Log2 => maths::real(args[0], f64::log2),
        Builtin::Log10 => maths::real(args[0], f64::log10),
        Builtin::Pi => Value::float(std::f64::consts::PI),
        Builtin::Sin => maths::real(args[0], f64::sin),
        Builtin::Cos => maths::real(args[0], f64::cos),
        Builtin::Tan => maths::real(args[0], f64::tan),
        Builtin::Asin => maths::real(args[0], f64::asin),
        Builtin::Acos => maths::real(args[0], f64::acos),
        Builtin::Atan => maths::real(args[0], f64::atan),
        Builtin::Atan2 => maths::angle(args[0], args[1]),
        Builtin::BitAnd => maths::bits(args, |a, b| Some(a & b)),
        Builtin::BitOr => maths::bits(args, |a, b| Some(a | b)),
        Builtin::BitXor => maths::bits(args, |a, b| Some(a ^ b)),
        Builtin::BitNot => Some(Value::int(!maths::integer(args[0])?)),
        Builtin::BitCount => Some(Value::int(maths::integer(args[0])?.count_ones().into())),
        Builtin::ShiftLeft => maths::bits(args, |n, by| n.checked_shl(by.try_into().ok()?)),
        Builtin::ShiftRight => maths::bits(args, |n, by| n.checked_shr(by.try_into().ok()?)),

        Builtin::Arity => Some(Value::int(args[0].parts()?.len() as i64)),
        Builtin::Nth => {
            Some(args[0].parts()?.get(natural(args[1])?).copied().unwrap_or(Value::NOTHING))
        }
        Builtin::Join => Some(join(args[0].parts()?, &text(1)?)),
    }
}

fn join(parts: &[Value], separator: &str) -> Value {
    let mut text = String::new();
    for (at, part) in parts.iter().filter(|it| **it != Value::NULL).enumerate() {
        text += if at == 0 { "" } else { separator };
        text += &plain(part.real());
        if text.len() > MAX_TEXT {
            break;
        }
    }
    built(&text)
}

/// A position or a length.
fn natural(value: Value) -> Option<usize> {
    if let Int(n) = value.view() { usize::try_from(n).ok() } else { None }
}

/// A datetime, in microseconds.
fn instant(value: Value) -> Option<i64> {
    if let Datetime(micros) = value.view() { Some(micros) } else { None }
}

/// A duration, in microseconds.
fn span(value: Value) -> Option<i64> {
    if let Duration(micros) = value.view() { Some(micros) } else { None }
}

fn abs(value: Value) -> Option<Value> {
    match value.view() {
        Int(..0) | Duration(..0) => arithmetic::negate(value),
        Int(_) | Duration(_) => Some(value),
        Float(x) => Value::float(x.abs()),
        _ => None,
    }
}

fn extreme(args: &[Value], better: Ordering) -> Option<Value> {
    let best = args.iter().try_fold(args[0], |best, &arg| {
        arg.compare(best).map(|order| if order == better { arg } else { best })
    })?;
    let has_float = args.iter().any(|arg| arg.kind() == Some(Kind::Float));
    if has_float { apply(Builtin::ToFloat, &[best]) } else { Some(best) }
}

fn replace(text: &str, from: &str, to: &str) -> Value {
    if text.matches(from).count() * to.len() > MAX_TEXT {
        return Value::TOO_LONG;
    }
    built(&text.replace(from, to))
}

fn capture(text: &str, regex: &Regex, group: Option<Value>) -> Option<Value> {
    let group = match group.map(Value::view) {
        None => usize::from(regex.captures_len() > 1),
        Some(Text(name)) => regex.capture_names().position(|it| it == Some(&*name))?,
        Some(_) => natural(group?).filter(|group| *group < regex.captures_len())?,
    };
    let found = regex.captures(text).and_then(|it| it.get(group));
    Some(found.map_or(Value::NOTHING, |it| Value::text(it.as_str())))
}

fn to_datetime(value: Value) -> Option<Value> {
    match value.view() {
        Datetime(_) => Some(value),
        Text(text) => Value::datetime(parse_datetime(text.trim())?),
        Int(_) | Float(_) => {
            arithmetic::apply(Arithmetic::Add, Value::datetime(0)?, to_duration(value)?)
        }
        _ => None,
    }
}

fn to_duration(value: Value) -> Option<Value> {
    match value.view() {
        Duration(_) => Some(value),
        Int(_) | Float(_) => arithmetic::apply(Arithmetic::Mul, value, Value::duration(SECOND)?),
        _ => None,
    }
}

fn rounded(value: Value, round: fn(f64) -> f64) -> Option<Value> {
    match value.view() {
        Int(_) => Some(value),
        Float(x) => to_int(round(x)).map(Value::int),
        _ => None,
    }
}
