//! Arithmetic on numbers, datetimes and durations.

use hindlog_compiler::function::Arithmetic::{self, Add, Div, Mod, Mul, Sub};

use crate::value::Value;
use crate::value::View::{self, Datetime, Duration, Float, Int};

#[inline]
pub fn whole(op: Arithmetic, a: i64, b: i64) -> Option<i64> {
    match op {
        Add => a.checked_add(b),
        Sub => a.checked_sub(b),
        Mul => a.checked_mul(b),
        Div => a.checked_div(b),
        // `i64::MIN mod -1` is 0, although the division beside it overflows.
        Mod => (b != 0).then(|| a.wrapping_rem(b)),
    }
}

fn real(op: Arithmetic, a: f64, b: f64) -> f64 {
    match op {
        Add => a + b,
        Sub => a - b,
        Mul => a * b,
        Div => a / b,
        Mod => a % b,
    }
}

pub fn number(view: View) -> Option<f64> {
    match view {
        Int(n) => Some(n as f64),
        Float(x) => Some(x),
        _ => None,
    }
}

/// The integer that a whole float is, if it fits.
pub fn to_int(x: f64) -> Option<i64> {
    (-(2f64.powi(63))..2f64.powi(63)).contains(&x).then_some(x as i64)
}

pub fn apply(op: Arithmetic, a: Value, b: Value) -> Option<Value> {
    match (op, a.view(), b.view()) {
        (_, Int(a), Int(b)) => whole(op, a, b).map(Value::int),
        (Add | Sub, Datetime(a), Duration(b)) | (Add, Duration(a), Datetime(b)) => {
            Value::datetime(whole(op, a, b)?)
        }
        (Sub, Datetime(a), Datetime(b))
        | (Add | Sub | Mod, Duration(a), Duration(b))
        | (Mul | Div, Duration(a), Int(b))
        | (Mul, Int(a), Duration(b)) => Value::duration(whole(op, a, b)?),
        (Mul | Div, Duration(a), Float(b)) | (Mul, Float(b), Duration(a)) => {
            Value::duration(to_int(real(op, a as f64, b).round())?)
        }
        (Div, Duration(a), Duration(b)) => Value::float(a as f64 / b as f64),
        (_, a, b) => Value::float(real(op, number(a)?, number(b)?)),
    }
}

pub fn midpoint(a: Value, b: Value) -> Option<Value> {
    match (a.view(), b.view()) {
        (Datetime(a), Datetime(b)) => Value::datetime((a + b).div_euclid(2)),
        _ => apply(Div, apply(Add, a, b)?, Value::int(2)),
    }
}

pub fn negate(value: Value) -> Option<Value> {
    match value.view() {
        Int(n) => n.checked_neg().map(Value::int),
        Float(x) => Value::float(-x),
        Duration(micros) => Value::duration(-micros),
        _ => None,
    }
}
