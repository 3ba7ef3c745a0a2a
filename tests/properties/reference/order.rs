//! The order of `by`, lists, quantiles and variances.

use std::cmp::Ordering;
use std::rc::Rc;

use super::syntax::Key;
use super::value::{self, Value};
use super::{Outcome, Refusal};

/// Where `<` does not decide, the kinds do. Compounds and sets are not used as keys.
fn of_values(a: &Value, b: &Value, descends: bool) -> Ordering {
    let order = a.compare(b).unwrap_or(Ordering::Equal).then_with(|| a.real().cmp(&b.real()));
    let by_null = (*a == Value::Null).cmp(&(*b == Value::Null));
    by_null.then(if descends { order.reverse() } else { order })
}

pub fn of_rows(keys: &[Key], a: &[Value], b: &[Value]) -> Ordering {
    let orders =
        keys.iter().zip(a.iter().zip(b)).map(|(key, (a, b))| of_values(a, b, key.descends));
    orders.fold(Ordering::Equal, Ordering::then)
}

/// Each row is its keys and its value.
pub fn list(keys: &[Key], mut rows: Vec<(Vec<Value>, Value)>) -> Value {
    rows.sort_by(|a, b| of_rows(keys, &a.0, &b.0).then(of_values(&a.1, &b.1, false)));
    Value::Compound(Rc::new(("list".into(), rows.into_iter().map(|row| row.1).collect())))
}

pub fn quantile(
    mut values: Vec<Value>,
    fraction: Option<Value>,
    interpolates: bool,
) -> Option<Value> {
    let fraction = fraction?.number().filter(|it| (0.0..=1.0).contains(it))?;
    values.retain(|value| *value != Value::Null);
    if values.iter().any(|value| value.compare(&values[0]).is_none()) {
        return None;
    }
    values.sort_by(|a, b| of_values(a, b, false));
    if !interpolates {
        let reaches = |at: &usize| (at + 1) as f64 / values.len() as f64 >= fraction;
        return Some(values[(0..values.len()).find(reaches)?].clone());
    }
    let place = fraction * values.len().checked_sub(1)? as f64;
    let [low, high] = [place.floor(), place.ceil()].map(|at| values[at as usize].real());
    let low = low.number().and_then(Value::float).unwrap_or(low);
    let gap = value::apply("-", &[high, low.clone()])?;
    value::apply("+", &[low, value::apply("*", &[gap, Value::float(place.fract())?])?])
}

/// From the differences of all pairs, in quarters, while a float holds their squares exactly.
pub fn spread(function: &str, mut values: Vec<Value>) -> Outcome<Option<Value>> {
    values.retain(|value| *value != Value::Null);
    let of_durations = values.iter().all(|value| matches!(value, Value::Duration(_)));
    let quarters = |value: &Value| match value.real() {
        Value::Duration(micros) if of_durations => Some(micros as f64 * 4.0),
        other => Some(other.number()? * 4.0),
    };
    let Some(quarters) = values.iter().map(quarters).collect::<Option<Vec<f64>>>() else {
        return Ok(None);
    };
    let squares: f64 =
        quarters.iter().flat_map(|a| quarters.iter().map(move |b| (a - b).powi(2))).sum();
    if squares >= 2f64.powi(53)
        || quarters.iter().any(|it| it.fract() != 0.0 || it.abs() >= 2f64.powi(53))
    {
        return Err(Refusal::TooBig);
    }
    let count = values.len() as f64;
    let variance =
        squares / (32.0 * count * if function.ends_with("pop") { count } else { count - 1.0 });
    Ok(match (function.starts_with("stddev"), of_durations) {
        _ if !variance.is_finite() => None,
        (true, true) => Some(Value::Duration(variance.sqrt().round() as i64)),
        (true, false) => Value::float(variance.sqrt()),
        (false, true) => None,
        (false, false) => Value::float(variance),
    })
}
