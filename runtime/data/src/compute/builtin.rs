//! The built-in functions and conditions.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::collections::HashMap;

use chrono::{DateTime, Datelike, Timelike};
use hindlog_compiler::constant::{format_datetime, parse_datetime};
use hindlog_compiler::function::{Arithmetic, Builtin, Kind};
use regex::Regex;

use super::arithmetic::{self, to_int};
use super::expression::truth;
use crate::value::Value;
use crate::value::View::{Datetime, Duration, Float, Int, Set, Text};

/// The longest text that a rule may build.
pub const MAX_TEXT: usize = 1 << 24;
const SECOND: i64 = 1_000_000;

thread_local! {
    static PATTERNS: RefCell<HashMap<Value, Option<Regex>>> = RefCell::default();
}

pub fn with_regex<T>(pattern: Value, apply: impl FnOnce(&Regex) -> Option<T>) -> Option<T> {
    let Text(text) = pattern.view() else { return None };
    PATTERNS.with_borrow_mut(|patterns| {
        // Patterns can come from the data, so there may be any number.
        if patterns.len() > 1000 {
            patterns.clear();
        }
        apply(patterns.entry(pattern).or_insert_with(|| Regex::new(&text).ok()).as_ref()?)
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
    use Builtin::*;
    let view = |index: usize| args.get(index).map(|arg| arg.view());
    let count = |index: usize| match view(index)? {
        Int(n) => usize::try_from(n).ok(),
        _ => None,
    };
    let or_nothing = |text: Option<&str>| Some(text.map_or(Value::NOTHING, Value::text));
    Some(match (builtin, view(0)?, view(1)) {
        (Abs, Int(..0) | Duration(..0), _) => arithmetic::negate(args[0])?,
        (Abs, Int(_) | Duration(_), _) => args[0],
        (Abs, Float(x), _) => Value::float(x.abs())?,
        (Min | Max, ..) => {
            let better = if builtin == Min { Ordering::Less } else { Ordering::Greater };
            let best = args.iter().try_fold(args[0], |best, &arg| {
                arg.compare(best).map(|order| if order == better { arg } else { best })
            })?;
            let has_float = args.iter().any(|arg| arg.kind() == Some(Kind::Float));
            if has_float { apply(ToFloat, &[best])? } else { best }
        }
        (Size, Set(members), _) => Value::int(members.len() as i64),
        (Size | Length, Text(text), _) => Value::int(text.chars().count() as i64),

        (Concat | ToText, ..) => built(&args.iter().copied().map(plain).collect::<String>()),
        (Lower, Text(text), _) => Value::text(&text.to_lowercase()),
        (Upper, Text(text), _) => built(&text.to_uppercase()),
        (Trim, Text(text), _) => Value::text(text.trim()),
        (Substring, Text(text), _) => {
            let length = if args.len() == 3 { count(2)? } else { usize::MAX };
            Value::text(&text.chars().skip(count(1)?).take(length).collect::<String>())
        }
        (Replace, Text(text), Some(Text(from))) => match view(2)? {
            Text(to) if text.matches(&*from).count() * to.len() > MAX_TEXT => Value::TOO_LONG,
            Text(to) => built(&text.replace(&*from, &to)),
            _ => return None,
        },
        (Split, Text(text), Some(Text(by))) if !by.is_empty() => {
            or_nothing(text.split(&*by).nth(count(2)?))?
        }
        (StartsWith, Text(text), Some(Text(part))) => truth(text.starts_with(&*part)),
        (EndsWith, Text(text), Some(Text(part))) => truth(text.ends_with(&*part)),
        (Contains, Text(text), Some(Text(part))) => truth(text.contains(&*part)),
        (Matches, Text(text), _) => {
            truth(with_regex(args[1], |regex| Some(regex.is_match(&text)))?)
        }
        (Capture, Text(text), _) => with_regex(args[1], |regex| {
            let group = match view(2) {
                None => usize::from(regex.captures_len() > 1),
                Some(Text(name)) => regex.capture_names().position(|it| it == Some(&*name))?,
                Some(_) => count(2).filter(|group| *group < regex.captures_len())?,
            };
            or_nothing(regex.captures(&text).and_then(|it| it.get(group)).map(|it| it.as_str()))
        })?,

        (Union, Set(a), Some(Set(b))) => Value::set([a, b].concat())?,
        (Intersection | Difference, Set(a), Some(Set(b))) => {
            let kept = a.iter().filter(|it| contains(b, **it) == (builtin == Intersection));
            Value::set(kept.copied().collect())?
        }
        (Subset, Set(a), Some(Set(b))) => truth(a.iter().all(|it| contains(b, *it))),

        (Year | Month | Day | Hour | Minute | Second | Weekday, Datetime(micros), _) => {
            let time = DateTime::from_timestamp_micros(micros)?;
            Value::int(match builtin {
                Year => time.year().into(),
                Month => time.month().into(),
                Day => time.day().into(),
                Hour => time.hour().into(),
                Minute => time.minute().into(),
                Second => time.second().into(),
                _ => time.weekday().number_from_monday().into(),
            })
        }
        (Truncate, Datetime(micros), Some(Duration(unit @ 1..))) => {
            Value::datetime(micros - micros.rem_euclid(unit))?
        }
        (Epoch, Datetime(micros), _) => Value::int(micros.div_euclid(SECOND)),
        (Seconds, Duration(micros), _) => Value::float(micros as f64 / SECOND as f64)?,

        (ToDatetime, Datetime(_), _) | (ToDuration, Duration(_), _) => args[0],
        (ToDatetime, Text(text), _) => Value::datetime(parse_datetime(text.trim())?)?,
        (ToDatetime, Int(_) | Float(_), _) => {
            arithmetic::apply(Arithmetic::Add, Value::datetime(0)?, apply(ToDuration, args)?)?
        }
        (ToDuration, Int(_) | Float(_), _) => {
            arithmetic::apply(Arithmetic::Mul, args[0], Value::duration(SECOND)?)?
        }
        (ToInt | Round | Floor | Ceil, Int(_), _) => args[0],
        (ToInt, Text(text), _) => Value::int(text.trim().parse().ok()?),
        (ToInt, Float(x), _) => Value::int(to_int(x.trunc())?),
        (Round, Float(x), _) => Value::int(to_int(x.round())?),
        (Floor, Float(x), _) => Value::int(to_int(x.floor())?),
        (Ceil, Float(x), _) => Value::int(to_int(x.ceil())?),
        (ToFloat, Text(text), _) => Value::float(text.trim().parse().ok()?)?,
        (ToFloat, number, _) => Value::float(arithmetic::number(number)?)?,
        _ => return None,
    })
}
