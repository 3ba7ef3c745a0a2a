//! The order of values: the partial one of `<`, and the total one of output.

use std::cmp::Ordering;

use super::{DATETIMES, DURATIONS, INTEGERS, Instant, Value, View};

impl Value {
    /// The order of `<`: `None` where the two cannot be compared.
    #[inline]
    pub fn compare(self, other: Value) -> Option<Ordering> {
        if let (Some(a), Some(b)) = (self.plain_int(), other.plain_int()) {
            return Some(a.cmp(&b));
        }
        let by_side = || Instant::from(self).offset.cmp(&Instant::from(other).offset);
        match (self.view(), other.view()) {
            (View::Int(a), View::Int(b)) | (View::Datetime(a), View::Datetime(b)) => {
                Some(a.cmp(&b).then_with(by_side))
            }
            (View::Duration(a), View::Duration(b)) => Some(a.cmp(&b)),
            (View::Float(a), View::Float(b)) => a.partial_cmp(&b),
            (View::Int(a), View::Float(b)) => Some(int_against_float(a, b).then_with(by_side)),
            (View::Float(a), View::Int(b)) => {
                Some(int_against_float(b, a).reverse().then_with(by_side))
            }
            (View::Text(a), View::Text(b)) => Some((*a).cmp(&*b)),
            _ => None,
        }
    }

    /// An order over all values that extends `<`, and depends on nothing but the values.
    #[inline]
    pub fn total_cmp(self, other: Value) -> Ordering {
        if self == other {
            return Ordering::Equal;
        }
        if self.0.min(other.0) >= INTEGERS || self.is_datetime() && other.is_datetime() {
            return self.0.cmp(&other.0);
        }
        self.cmp_by_content(other)
    }

    #[inline]
    fn is_datetime(self) -> bool {
        (DATETIMES..DURATIONS).contains(&self.0)
    }

    fn cmp_by_content(self, other: Value) -> Ordering {
        let (mut own, mut others) = ([0; 8], [0; 8]);
        if let (Some(a), Some(b)) = (self.text_bytes(&mut own), other.text_bytes(&mut others)) {
            return a.cmp(b);
        }
        if let Some(order) = self.compare(other).filter(|order| order.is_ne()) {
            return order;
        }
        match (self.view(), other.view()) {
            (View::Compound(f, a), View::Compound(g, b)) => {
                f.cmp(g).then_with(|| compare_rows(a, b))
            }
            (View::Set(a), View::Set(b)) => compare_rows(a, b),
            _ => self.kind().cmp(&other.kind()),
        }
    }
}

/// Exact, where converting the integer to a float would round it.
fn int_against_float(int: i64, float: f64) -> Ordering {
    let floor = float.floor();
    let fraction = if float > floor { Ordering::Less } else { Ordering::Equal };
    i128::from(int).cmp(&(floor as i128)).then(fraction)
}

/// Rows in the order of [`Value::total_cmp`], column by column.
#[inline]
pub fn compare_rows(a: &[Value], b: &[Value]) -> Ordering {
    let differing = a.iter().zip(b).find(|(x, y)| x != y);
    differing.map_or_else(|| a.len().cmp(&b.len()), |(x, y)| x.total_cmp(*y))
}
