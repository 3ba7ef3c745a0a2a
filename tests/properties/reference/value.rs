//! Values and the operations on them. `None` is "has no value".

use std::cmp::Ordering;
use std::collections::BTreeSet;
use std::rc::Rc;

use serde_json::{Value as Json, json};

use super::time::Time;
use super::{Outcome, Refusal, calendar};

pub type Name = Rc<str>;

/// The derived order is only for storage; `compare` is the language's `<`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Value {
    Null,
    Int(i64),
    /// The bits of a finite float other than `-0.0`.
    Float(u64),
    Text(Name),
    /// Microseconds since 1970.
    Datetime(i64),
    Duration(i64),
    /// A real time, and a place other than 0 beside it.
    Instant(Rc<Value>, i64),
    Compound(Rc<(Name, Vec<Value>)>),
    Set(Rc<BTreeSet<Value>>),
}

impl Value {
    pub fn float(number: f64) -> Option<Value> {
        number.is_finite().then(|| Value::Float((number + 0.0).to_bits()))
    }

    pub fn set(members: impl IntoIterator<Item = Value>) -> Value {
        Value::Set(Rc::new(members.into_iter().collect()))
    }

    pub fn int(&self) -> Option<i64> {
        if let Value::Int(number) = self { Some(*number) } else { None }
    }

    /// The place on the timeline of a value that can be a timestamp.
    pub fn time(&self) -> Option<Time> {
        match self.real() {
            Value::Int(real) | Value::Datetime(real) => Some(Time { real, place: self.place() }),
            _ => None,
        }
    }

    /// What arithmetic and functions see.
    pub fn real(&self) -> Value {
        if let Value::Instant(real, _) = self { (**real).clone() } else { self.clone() }
    }

    fn place(&self) -> i64 {
        if let Value::Instant(_, place) = self { *place } else { 0 }
    }

    pub fn at_place(&self, place: i64) -> Value {
        if place == 0 { self.real() } else { Value::Instant(Rc::new(self.real()), place) }
    }

    pub fn number(&self) -> Option<f64> {
        match self {
            Value::Int(number) => Some(*number as f64),
            Value::Float(bits) => Some(f64::from_bits(*bits)),
            _ => None,
        }
    }

    pub fn compare(&self, other: &Value) -> Option<Ordering> {
        match (self, other) {
            (Value::Instant(..), _) | (_, Value::Instant(..)) => {
                Some(self.real().compare(&other.real())?.then(self.place().cmp(&other.place())))
            }
            (Value::Int(a), Value::Int(b))
            | (Value::Datetime(a), Value::Datetime(b))
            | (Value::Duration(a), Value::Duration(b)) => Some(a.cmp(b)),
            (Value::Text(a), Value::Text(b)) => Some(a.cmp(b)),
            (Value::Float(_), Value::Int(_)) => other.compare(self).map(Ordering::reverse),
            (Value::Int(a), Value::Float(bits)) => {
                // Rounding `a` to a float can make a false tie.
                let b = f64::from_bits(*bits);
                Some((*a as f64).partial_cmp(&b)?.then(i128::from(*a).cmp(&(b as i128))))
            }
            _ => self.number()?.partial_cmp(&other.number()?),
        }
    }

    /// In the program's syntax.
    pub fn written(&self) -> String {
        match self {
            Value::Float(bits) => format!("{:?}", f64::from_bits(*bits)),
            Value::Instant(real, _) => real.written(),
            Value::Datetime(_) => format!("@datetime({})", self.json()),
            Value::Duration(micros) => format!("{micros}us"),
            Value::Compound(term) => format!("{}({})", term.0, written(&term.1)),
            Value::Set(members) => format!("{{{}}}", written(&**members)),
            _ => self.json().to_string(),
        }
    }

    pub fn json(&self) -> Json {
        match self {
            Value::Null => Json::Null,
            Value::Instant(real, _) => real.json(),
            Value::Int(number) => json!(number),
            Value::Float(bits) => json!(f64::from_bits(*bits)),
            Value::Text(text) => json!(**text),
            Value::Datetime(micros) => json!(calendar::write_datetime(*micros)),
            Value::Duration(micros) => json!(calendar::write_duration(*micros)),
            Value::Compound(term) => {
                json!({"term": *term.0, "args": term.1.iter().map(Value::json).collect::<Json>()})
            }
            Value::Set(members) => {
                json!({"set": members.iter().map(Value::json).collect::<Json>()})
            }
        }
    }
}

pub fn written<'a>(values: impl IntoIterator<Item = &'a Value>) -> String {
    Vec::from_iter(values.into_iter().map(Value::written)).join(", ")
}

pub fn holds(comparison: &str, left: &Value, right: &Value) -> bool {
    match comparison {
        "=" => left == right,
        "!=" => left != right,
        "<" => left.compare(right).is_some_and(Ordering::is_lt),
        "<=" => left.compare(right).is_some_and(Ordering::is_le),
        _ => unreachable!("the parser turns `>` and `>=` round"),
    }
}

pub fn apply(operator: &str, args: &[Value]) -> Option<Value> {
    match (operator, args) {
        ("size", [Value::Set(members)]) => Some(Value::Int(members.len() as i64)),
        ("size", [Value::Text(text)]) => Some(Value::Int(text.chars().count() as i64)),
        ("abs", [Value::Duration(a)]) => a.checked_abs().map(Value::Duration),
        ("-", [Value::Duration(a)]) => a.checked_neg().map(Value::Duration),
        ("abs", [Value::Int(a)]) => a.checked_abs().map(Value::Int),
        ("abs", [a]) => Value::float(a.number()?.abs()),
        ("-", [a]) => apply("-", &[Value::Int(0), a.clone()]),
        ("min" | "max", _) => {
            let best = extreme(operator, args)?;
            let has_float = args.iter().any(|arg| matches!(arg, Value::Float(_)));
            if has_float { Value::float(best.number()?) } else { Some(best) }
        }
        ("midpoint", [Value::Datetime(a), Value::Datetime(b)]) => {
            Some(Value::Datetime((a + b).div_euclid(2)))
        }
        ("midpoint", _) => apply("/", &[apply("+", args)?, Value::Int(2)]),
        (_, [a @ (Value::Datetime(_) | Value::Duration(_)), b] | [a, b @ Value::Duration(_)]) => {
            apply_to_times(operator, a, b)
        }
        (_, [Value::Int(a), Value::Int(b)]) => {
            let (a, b) = (i128::from(*a), i128::from(*b));
            let exact = match operator {
                "+" => a + b,
                "-" => a - b,
                "*" => a * b,
                "/" => a.checked_div(b)?,
                "mod" => a.checked_rem(b)?,
                _ => return None,
            };
            exact.try_into().ok().map(Value::Int)
        }
        (_, [a, b]) => {
            let (a, b) = (a.number()?, b.number()?);
            Value::float(match operator {
                "+" => a + b,
                "-" => a - b,
                "*" => a * b,
                "/" => a / b,
                "mod" => a % b,
                _ => return None,
            })
        }
        _ => None,
    }
}

fn apply_to_times(operator: &str, left: &Value, right: &Value) -> Option<Value> {
    use Value::{Datetime, Duration, Float, Int};
    let whole = |a: &i64, b: &i64| apply(operator, &[Int(*a), Int(*b)])?.int();
    match (operator, left, right) {
        ("+" | "-", Datetime(a), Duration(b)) | ("+", Duration(a), Datetime(b)) => {
            whole(a, b).map(Datetime)
        }
        ("-", Datetime(a), Datetime(b))
        | ("+" | "-" | "mod", Duration(a), Duration(b))
        | ("*" | "/", Duration(a), Int(b)) => whole(a, b).map(Duration),
        ("*" | "/", Duration(a), Float(_)) => {
            let micros = apply(operator, &[Int(*a), right.clone()])?.number()?;
            (micros.round() as i128).try_into().ok().map(Duration)
        }
        ("*", Int(_) | Float(_), Duration(_)) => apply_to_times("*", right, left),
        ("/", Duration(a), Duration(b)) => Value::float(*a as f64 / *b as f64),
        _ => None,
    }
}

/// The least or greatest of the values, as it is.
fn extreme(function: &str, values: &[Value]) -> Option<Value> {
    let better = if function == "min" { Ordering::Less } else { Ordering::Greater };
    let mut best = values.first()?;
    for value in values {
        if value.compare(best)? == better {
            best = value;
        }
    }
    Some(best.clone())
}

/// `sum`, `avg`, `min` or `max`.
pub fn fold(function: &str, mut values: Vec<Value>, zero: &Value) -> Outcome<Option<Value>> {
    values.retain(|value| *value != Value::Null);
    if matches!(function, "min" | "max") {
        return Ok(extreme(function, &values));
    }
    let values = Vec::from_iter(values.iter().map(Value::real));
    let Some((first, rest)) = values.split_first() else {
        return Ok((function == "sum").then(|| zero.clone()));
    };
    if values.iter().all(|value| matches!(value, Value::Duration(_))) {
        let sum =
            rest.iter().try_fold(first.clone(), |sum, value| apply("+", &[sum, value.clone()]));
        let parts = Value::Int(if function == "sum" { 1 } else { values.len() as i64 });
        return Ok(sum.and_then(|sum| apply("/", &[sum, parts])));
    }
    let count = values.len() as f64;
    if let Some(ints) = values.iter().map(Value::int).collect::<Option<Vec<_>>>() {
        let sum: i128 = ints.into_iter().map(i128::from).sum();
        return Ok(match function {
            "sum" => sum.try_into().ok().map(Value::Int),
            _ => Value::float(sum as f64 / count),
        });
    }
    let Some(numbers) = values.iter().map(Value::number).collect::<Option<Vec<_>>>() else {
        return Ok(None);
    };
    let sum = exact_sum(&numbers).ok_or(Refusal::TooBig)?;
    Ok(Value::float(if function == "sum" { sum } else { sum / count }))
}

/// Adds in fixed point and rounds once. `None` if a number does not fit the fixed point.
fn exact_sum(numbers: &[f64]) -> Option<f64> {
    let scale = 2f64.powi(70);
    let mut sum = 0i128;
    for number in numbers {
        let scaled = number * scale;
        if scaled.fract() != 0.0 || scaled.abs() >= 2f64.powi(126) {
            return None;
        }
        sum = sum.checked_add(scaled as i128)?;
    }
    Some(sum as f64 / scale)
}
