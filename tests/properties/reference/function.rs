//! The `@` functions and conditions. `None` is "has no value", and for a condition "does not hold".

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use regex::Regex;

use super::calendar::{self, DAY, Date, HOUR, MINUTE, SECOND};
use super::value::Value::{Datetime, Duration, Float, Int, Null, Set, Text};
use super::value::{self, Name, Value};

pub const CONDITIONS: [&str; 5] = ["starts_with", "ends_with", "contains", "matches", "subset"];

/// A condition that holds gives this.
pub const HOLDS: Value = Int(1);

pub fn call(name: &str, args: &[Value]) -> Option<Value> {
    if args.contains(&Null) {
        return None;
    }
    match (name, args) {
        ("concat" | "text", _) => Some(Text(args.iter().map(plain).collect::<String>().into())),
        ("pi", []) => Value::float(4.0 * 1f64.atan()),
        (_, [Value::Compound(it), rest @ ..]) => of_parts(name, &it.1, rest),
        (_, [Int(a), Int(b)]) if name != "atan2" => of_integers(name, *a, *b).map(Int),
        ("pow", [a, b]) => Value::float(a.number()?.powf(b.number()?)),
        ("atan2", [a, b]) => Value::float(a.number()?.atan2(b.number()?)),
        ("bit_not", [Int(n)]) => Some(Int(-1 - n)),
        ("bit_count", [Int(n)]) => Some(Int((0..64).map(|bit| n >> bit & 1).sum())),
        (_, [Text(text), rest @ ..]) => of_text(name, text, rest),
        ("union", [Set(a), Set(b)]) => Some(Value::set(a.union(b).cloned())),
        ("intersection", [Set(a), Set(b)]) => Some(Value::set(a.intersection(b).cloned())),
        ("difference", [Set(a), Set(b)]) => Some(Value::set(a.difference(b).cloned())),
        ("subset", [Set(a), Set(b)]) => a.is_subset(b).then_some(HOLDS),
        ("truncate", [Datetime(time), Duration(unit @ 1..)]) => {
            Some(Datetime(time.div_euclid(*unit) * unit))
        }
        ("datetime", [Datetime(_)]) | ("duration", [Duration(_)]) => Some(args[0].clone()),
        ("seconds", [Duration(micros)]) => Value::float(*micros as f64 / SECOND as f64),
        (_, [Datetime(time)]) => part_of_datetime(name, *time).map(Int),
        (_, [number @ (Int(_) | Float(_))]) => of_number(name, number),
        _ => None,
    }
}

fn plain(value: &Value) -> String {
    match value {
        Text(text) => text.to_string(),
        Datetime(micros) => calendar::write_datetime(*micros),
        _ => value.written(),
    }
}

fn of_parts(name: &str, parts: &[Value], rest: &[Value]) -> Option<Value> {
    match (name, rest) {
        ("arity", []) => Some(Int(parts.len() as i64)),
        ("nth", [Int(place)]) => parts.get(usize::try_from(*place).ok()?).cloned(),
        ("join", [Text(separator)]) => {
            let texts =
                Vec::from_iter(parts.iter().filter(|it| **it != Null).map(|it| plain(&it.real())));
            Some(Text(texts.join(separator).into()))
        }
        _ => None,
    }
}

fn of_integers(name: &str, a: i64, b: i64) -> Option<i64> {
    match (name, b) {
        ("pow", 0..) => (0..b.min(64 + b % 2)).try_fold(1i64, |product, _| product.checked_mul(a)),
        ("bit_and", _) => Some(a & b),
        ("bit_or", _) => Some(a | b),
        ("bit_xor", _) => Some(a ^ b),
        ("shift_left", 0..64) => Some((i128::from(a) * (1 << b)) as i64),
        ("shift_right", 0..64) => Some(i128::from(a).div_euclid(1 << b) as i64),
        _ => None,
    }
}

fn of_text(name: &str, text: &str, rest: &[Value]) -> Option<Value> {
    let count = |value: &Value| usize::try_from(value.int()?).ok();
    let result: String = match (name, rest) {
        ("length", []) => return Some(Int(text.chars().count() as i64)),
        ("int", []) => return text.trim().parse().ok().map(Int),
        ("float", []) => return Value::float(text.trim().parse().ok()?),
        ("datetime", []) => return calendar::read_datetime(text).map(Datetime),
        ("starts_with", [Text(part)]) => return text.starts_with(&**part).then_some(HOLDS),
        ("ends_with", [Text(part)]) => return text.ends_with(&**part).then_some(HOLDS),
        ("contains", [Text(part)]) => return text.contains(&**part).then_some(HOLDS),
        ("matches", [Text(pattern)]) => return regex(pattern)?.is_match(text).then_some(HOLDS),
        ("lower", []) => text.to_lowercase(),
        ("upper", []) => text.to_uppercase(),
        ("trim", []) => text.trim().into(),
        ("replace", [Text(from), Text(to)]) => text.replace(&**from, to),
        ("substring", [start]) => text.chars().skip(count(start)?).collect(),
        ("substring", [start, length]) => {
            text.chars().skip(count(start)?).take(count(length)?).collect()
        }
        ("split", [Text(separator), piece]) if !separator.is_empty() => {
            text.split(&**separator).nth(count(piece)?)?.into()
        }
        ("capture", [Text(pattern), group @ ..]) => {
            let groups = regex(pattern)?.captures(text)?;
            let found = match group.first() {
                None => groups.get(usize::from(groups.len() > 1)),
                Some(Text(name)) => groups.name(name),
                Some(number) => groups.get(count(number)?),
            };
            found?.as_str().into()
        }
        _ => return None,
    };
    Some(Text(result.into()))
}

/// The language takes its regular expressions from this crate by definition.
fn regex(pattern: &Name) -> Option<Rc<Regex>> {
    thread_local! {
        static COMPILED: RefCell<BTreeMap<Name, Option<Rc<Regex>>>> = RefCell::default();
    }
    let compile = || Regex::new(pattern).ok().map(Rc::new);
    COMPILED.with_borrow_mut(|known| known.entry(pattern.clone()).or_insert_with(compile).clone())
}

fn part_of_datetime(name: &str, micros: i64) -> Option<i64> {
    Some(match name {
        "year" => Date::of(micros).year,
        "month" => Date::of(micros).month,
        "day" => Date::of(micros).day,
        "hour" => micros.rem_euclid(DAY) / HOUR,
        "minute" => micros.rem_euclid(HOUR) / MINUTE,
        "second" => micros.rem_euclid(MINUTE) / SECOND,
        // 1970 began on a Thursday.
        "weekday" => (micros.div_euclid(DAY) + 3).rem_euclid(7) + 1,
        "epoch" => micros.div_euclid(SECOND),
        _ => return None,
    })
}

fn of_number(name: &str, number: &Value) -> Option<Value> {
    let real = number.number()?;
    let whole = match name {
        "float" => return Value::float(real),
        "sqrt" => return Value::float(real.sqrt()),
        "exp" => return Value::float(real.exp()),
        "ln" => return Value::float(real.ln()),
        "log2" => return Value::float(real.log2()),
        "log10" => return Value::float(real.log10()),
        "sin" => return Value::float(real.sin()),
        "cos" => return Value::float(real.cos()),
        "tan" => return Value::float(real.tan()),
        "asin" => return Value::float(real.asin()),
        "acos" => return Value::float(real.acos()),
        "atan" => return Value::float(real.atan()),
        "duration" => return value::apply("*", &[Duration(SECOND), number.clone()]),
        "datetime" => return value::apply("+", &[Datetime(0), of_number("duration", number)?]),
        "int" => real.trunc(),
        "round" => real.round(),
        "floor" => real.floor(),
        "ceil" => real.ceil(),
        _ => return None,
    };
    number.int().or((whole as i128).try_into().ok()).map(Int)
}
