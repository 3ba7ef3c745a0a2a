//! Powers, functions of real numbers, and bits. `None` is a fault.

use super::arithmetic::number;
use crate::value::Value;
use crate::value::View::Int;

pub fn real(value: Value, function: fn(f64) -> f64) -> Option<Value> {
    Value::float(function(number(value.view())?))
}

pub fn angle(y: Value, x: Value) -> Option<Value> {
    Value::float(number(y.view())?.atan2(number(x.view())?))
}

pub fn power(base: Value, exponent: Value) -> Option<Value> {
    match (base.view(), exponent.view()) {
        // These do not overflow, however large the exponent is.
        (Int(base @ -1..=1), Int(times @ 1..)) => {
            Some(Value::int(if times % 2 == 0 { base * base } else { base }))
        }
        (Int(base), Int(times)) => base.checked_pow(times.try_into().ok()?).map(Value::int),
        (base, exponent) => Value::float(number(base)?.powf(number(exponent)?)),
    }
}

pub fn integer(value: Value) -> Option<i64> {
    if let Int(n) = value.view() { Some(n) } else { None }
}

pub fn bits(args: &[Value], operation: fn(i64, i64) -> Option<i64>) -> Option<Value> {
    operation(integer(args[0])?, integer(args[1])?).map(Value::int)
}
