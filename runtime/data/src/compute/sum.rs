//! Exact sums, which do not depend on order and from which a value can be taken out again.

use hindlog_compiler::function::Kind;
use num_bigint::{BigInt, Sign};
use num_traits::{Float, ToPrimitive, Zero};

use crate::value::{Value, View};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Sum {
    /// The integers, or the durations' microseconds.
    whole: i128,
    /// The floats, in units of 2 to the power `scale`.
    fraction: BigInt,
    scale: i32,
    ints: i64,
    floats: i64,
    durations: i64,
    others: i64,
}

impl Sum {
    /// Adds the value if `times` is 1, and takes it out if it is -1.
    #[inline]
    pub fn add(&mut self, value: Value, times: i64) {
        let (whole, count) = match value.view() {
            View::Null => return,
            View::Int(n) => (n, &mut self.ints),
            View::Duration(micros) => (micros, &mut self.durations),
            View::Float(x) => {
                self.add_float(x * times as f64);
                (0, &mut self.floats)
            }
            _ => (0, &mut self.others),
        };
        *count += times;
        self.whole += i128::from(whole) * i128::from(times);
    }

    pub fn absorb(&mut self, other: &Sum) {
        let scale = self.scale.min(other.scale);
        self.fraction <<= self.scale - scale;
        self.fraction += &other.fraction << (other.scale - scale);
        (self.scale, self.whole) = (scale, self.whole + other.whole);
        self.ints += other.ints;
        self.floats += other.floats;
        self.durations += other.durations;
        self.others += other.others;
    }

    /// The same total, with only the kinds of its values and not their number.
    pub fn uncounted(&self) -> Sum {
        let [ints, floats, durations, others] =
            [self.ints, self.floats, self.durations, self.others].map(i64::signum);
        Sum { ints, floats, durations, others, ..self.clone() }
    }

    fn add_float(&mut self, x: f64) {
        let (mantissa, exponent, sign) = x.integer_decode();
        if mantissa == 0 {
            return;
        }
        let exponent = i32::from(exponent);
        if exponent < self.scale {
            self.fraction <<= self.scale - exponent;
            self.scale = exponent;
        }
        let (mantissa, shift) = (i128::from(mantissa) * i128::from(sign), exponent - self.scale);
        if shift < 64 {
            self.fraction += mantissa << shift;
        } else {
            self.fraction += BigInt::from(mantissa) << shift;
        }
    }

    fn count(&self) -> Option<i64> {
        let numbers = self.ints + self.floats;
        (self.others == 0 && (numbers == 0 || self.durations == 0))
            .then_some(numbers + self.durations)
    }

    /// `None` if the values cannot be added, or overflow.
    pub fn total(&self, zero: Kind) -> Option<Value> {
        let empty = self.count()? == 0;
        if self.floats > 0 || empty && zero == Kind::Float {
            Value::float(self.quotient(1))
        } else if self.durations > 0 || empty && zero == Kind::Duration {
            Value::duration(self.whole.try_into().ok()?)
        } else {
            Some(Value::int(self.whole.try_into().ok()?))
        }
    }

    pub fn mean(&self) -> Option<Value> {
        match self.count()? {
            0 => Some(Value::NOTHING),
            count if self.durations > 0 => Value::duration((self.whole / i128::from(count)) as i64),
            count => Value::float(self.quotient(count)),
        }
    }

    /// The sum over `divisor`, rounded once.
    fn quotient(&self, divisor: i64) -> f64 {
        if self.fraction.is_zero() && self.whole.unsigned_abs() < 1 << 53 {
            return self.whole as f64 / divisor as f64;
        }
        let (sign, exact) =
            (&self.fraction + (BigInt::from(self.whole) << -self.scale)).into_parts();
        // Keep some 60 to 120 bits, the last of which says whether anything was cut off.
        let shift = 120 - exact.bits() as i64;
        let scaled = if shift >= 0 { &exact << shift } else { &exact >> -shift };
        let scaled = scaled.to_u128().unwrap_or(0);
        let cut = exact.trailing_zeros().is_some_and(|zeros| (zeros as i64) < -shift);
        let inexact = cut || !scaled.is_multiple_of(divisor as u128);
        let rounded = ((scaled / divisor as u128) | u128::from(inexact)) as f64;
        let power = self.scale - shift as i32;
        let magnitude = rounded * 2f64.powi(power / 2) * 2f64.powi(power - power / 2);
        if sign == Sign::Minus { -magnitude } else { magnitude }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sum(values: &[Value]) -> Sum {
        let mut sum = Sum::default();
        values.iter().for_each(|value| sum.add(*value, 1));
        sum
    }

    fn floats(values: &[f64]) -> Sum {
        sum(&values.iter().map(|x| Value::float(*x).unwrap()).collect::<Vec<_>>())
    }

    #[test]
    fn floats_are_rounded_once() {
        assert_eq!(floats(&[1e308, 1.0, -1e308]).total(Kind::Int), Value::float(1.0));
        assert_eq!(floats(&[0.1; 10]).total(Kind::Int), Value::float(1.0));
        assert_eq!(floats(&[1e308, 1e308]).mean(), Value::float(1e308));
        assert_eq!(floats(&[5e-324, 5e-324]).total(Kind::Int), Value::float(1e-323));
        assert_eq!(floats(&[1e308, 1e308]).total(Kind::Int), None);
    }

    #[test]
    fn overflow_is_checked_once() {
        let [most, one, less] = [i64::MAX, 1, -2].map(Value::int);
        assert_eq!(sum(&[most, one, less]).total(Kind::Int), Some(Value::int(i64::MAX - 1)));
        assert_eq!(sum(&[most, one]).total(Kind::Int), None);
    }
}
