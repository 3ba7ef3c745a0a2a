//! Values and the operations on them. `None` is "has no value".

use std::cmp::Ordering;
use std::collections::BTreeSet;
use std::rc::Rc;

use serde_json::{Value as Json, json};

use super::{Outcome, Refusal};

pub type Name = Rc<str>;

/// The derived order is only for storage; `compare` is the language's `<`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Value {
    Null,
    Int(i64),
    /// The bits of a finite float other than `-0.0`.
    Float(u64),
    Text(Name),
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

    fn number(&self) -> Option<f64> {
        match self {
            Value::Int(number) => Some(*number as f64),
            Value::Float(bits) => Some(f64::from_bits(*bits)),
            _ => None,
        }
    }

    pub fn compare(&self, other: &Value) -> Option<Ordering> {
        match (self, other) {
            (Value::Int(a), Value::Int(b)) => Some(a.cmp(b)),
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

    pub fn json(&self) -> Json {
        match self {
            Value::Null => Json::Null,
            Value::Int(number) => json!(number),
            Value::Float(bits) => json!(f64::from_bits(*bits)),
            Value::Text(text) => json!(**text),
            Value::Compound(term) => {
                json!({"term": *term.0, "args": term.1.iter().map(Value::json).collect::<Json>()})
            }
            Value::Set(members) => {
                json!({"set": members.iter().map(Value::json).collect::<Json>()})
            }
        }
    }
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
        ("abs", [Value::Int(a)]) => a.checked_abs().map(Value::Int),
        ("abs", [a]) => Value::float(a.number()?.abs()),
        ("-", [a]) => apply("-", &[Value::Int(0), a.clone()]),
        ("min", [a, b]) => Some(if a.compare(b)?.is_le() { a } else { b }.clone()),
        ("max", [a, b]) => Some(if a.compare(b)?.is_ge() { a } else { b }.clone()),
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

/// `sum`, `avg`, `min` or `max`.
pub fn fold(function: &str, mut values: Vec<Value>) -> Outcome<Option<Value>> {
    values.retain(|value| *value != Value::Null);
    if matches!(function, "min" | "max") {
        let step = |best, value: &Value| apply(function, &[best, value.clone()]);
        return Ok(values.first().and_then(|first| values.iter().try_fold(first.clone(), step)));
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
