//! The values of `A..B step S`.

use crate::value::Value;
use crate::value::View::{Datetime, Duration, Int};

pub struct Range {
    first: i128,
    last: i128,
    step: i128,
    /// Makes a value of the ends' kind.
    make: fn(i64) -> Option<Value>,
}

impl Range {
    /// `ends` are the first, the last and perhaps the step. `None` if they make no range.
    pub fn new(ends: &[Value]) -> Option<Range> {
        let step = ends.get(2).map_or(Int(1), |it| it.view());
        let (first, last, step, make): (_, _, _, fn(i64) -> Option<Value>) =
            match (ends[0].view(), ends[1].view(), step) {
                (Int(a), Int(b), Int(step @ 1..)) => (a, b, step, |n| Some(Value::int(n))),
                (Datetime(a), Datetime(b), Duration(step @ 1..)) => (a, b, step, Value::datetime),
                (Duration(a), Duration(b), Duration(step @ 1..)) => (a, b, step, Value::duration),
                _ => return None,
            };
        Some(Range { first: first.into(), last: last.into(), step: step.into(), make })
    }

    /// How many steps lead from the first value to the last. It is negative if there are none.
    pub fn steps(&self) -> i128 {
        (self.last - self.first).div_euclid(self.step)
    }

    pub fn values(&self) -> impl Iterator<Item = Value> {
        (0..=self.steps()).filter_map(|at| (self.make)((self.first + at * self.step) as i64))
    }

    pub fn contains(&self, value: Value) -> bool {
        let (Int(n) | Datetime(n) | Duration(n)) = value.view() else { return false };
        (self.first..=self.last).contains(&n.into())
            && (self.step == 1 || (i128::from(n) - self.first) % self.step == 0)
            && (self.make)(n) == Some(value.real())
    }
}
