//! Costs, as decimals with twelve places. Sums are exact, so `0.1 + 0.2` ties with `0.3`.

use std::fmt;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Sub};

use serde::{Deserialize, Serialize};

const PLACES: usize = 12;
const UNIT: i128 = 10i128.pow(PLACES as u32);
/// No one payment is greater, so 10^11 of them add up without overflow.
const MOST: i64 = 10i64.pow(15);

#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Cost(i128);

/// What a cost is the cost of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Payer {
    Repair,
    Model,
}

impl Payer {
    /// A repair that cost nothing could be made for ever.
    pub fn accepts(self, cost: Cost) -> bool {
        self == Payer::Model || cost > Cost::ZERO
    }

    pub fn range(self) -> &'static str {
        match self {
            Payer::Repair => "a repair's cost is a number from 1e-12 to 1e15",
            Payer::Model => "a `#cost` is a number from 0 to 1e15",
        }
    }
}

impl Cost {
    pub const ZERO: Cost = Cost(0);
    pub const ONE: Cost = Cost(UNIT);

    /// `None` if it is negative or too large.
    pub fn of_int(n: i64) -> Option<Cost> {
        (0..=MOST).contains(&n).then(|| Cost(i128::from(n) * UNIT))
    }

    /// The float counts as the shortest decimal that reads back as it, which is how it was written.
    pub fn of_float(x: f64) -> Option<Cost> {
        if !(0.0..=MOST as f64).contains(&x) {
            return None;
        }
        let text = x.abs().to_string();
        let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
        let digits = format!("{fraction:0<0$.0$}", PLACES + 1);
        let rounded = (digits.parse::<i128>().ok()? + 5) / 10;
        Some(Cost(whole.parse::<i128>().ok()? * UNIT + rounded))
    }

    /// As a whole number of its smallest step.
    pub fn units(self) -> i128 {
        self.0
    }

    pub fn of_units(units: i128) -> Cost {
        Cost(units)
    }

    /// `None` if it has a fraction, or is too large.
    pub fn to_int(self) -> Option<i64> {
        i64::try_from(self.0 / UNIT).ok().filter(|_| self.0 % UNIT == 0)
    }

    pub fn to_float(self) -> f64 {
        (self.0 / UNIT) as f64 + (self.0 % UNIT) as f64 / UNIT as f64
    }
}

impl Add for Cost {
    type Output = Cost;

    fn add(self, other: Cost) -> Cost {
        Cost(self.0 + other.0)
    }
}

impl AddAssign for Cost {
    fn add_assign(&mut self, other: Cost) {
        self.0 += other.0;
    }
}

impl Sub for Cost {
    type Output = Cost;

    fn sub(self, other: Cost) -> Cost {
        Cost(self.0 - other.0)
    }
}

impl Sum for Cost {
    fn sum<I: Iterator<Item = Cost>>(costs: I) -> Cost {
        costs.fold(Cost::ZERO, Add::add)
    }
}

/// A number in JSON's syntax and in the language's.
impl fmt::Display for Cost {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let text = format!("{}.{:0PLACES$}", self.0 / UNIT, self.0 % UNIT);
        f.write_str(text.trim_end_matches('0').trim_end_matches('.'))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimals_add_up_as_they_were_written() {
        let cost = |x| Cost::of_float(x).unwrap();
        assert_eq!(cost(0.1) + cost(0.2), cost(0.3));
        assert_eq!((cost(12345.1) + cost(0.9)).to_string(), "12346");
        assert_eq!(
            [cost(100.0), cost(0.0), cost(1.5e-12)].map(|it| it.to_string()),
            ["100", "0", "0.000000000002"]
        );
        assert_eq!([-1.0, 2e15].map(Cost::of_float), [None, None]);
    }
}
