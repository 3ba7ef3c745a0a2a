//! Exact variances, which do not depend on order and from which a value can be taken out again.

use num_bigint::BigInt;
use num_traits::{Float, ToPrimitive, Zero};

use super::arithmetic::to_int;
use crate::value::{Value, View};

/// The squares of integers within this add up in 128 bits.
const SMALL: u64 = 1 << 44;

/// Which measure is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Measure {
    /// The divisor is one less than the number of values.
    pub of_sample: bool,
    /// It is the standard deviation, and not the variance.
    pub is_root: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Spread {
    /// Of the small integers, or the durations' microseconds.
    small_sum: i128,
    small_squares: i128,
    /// Of the rest, in units of 2 to the power `scale` and of twice that.
    sum: BigInt,
    squares: BigInt,
    scale: i32,
    numbers: i64,
    durations: i64,
    others: i64,
}

impl Spread {
    /// Adds the value if `times` is 1, and takes it out if it is -1.
    pub fn add(&mut self, value: Value, times: i64) {
        let (mantissa, exponent, count) = match value.view() {
            View::Null => return,
            View::Int(n) => (n, 0, &mut self.numbers),
            View::Duration(micros) => (micros, 0, &mut self.durations),
            View::Float(x) if x != 0.0 => {
                let (mantissa, exponent, sign) = x.integer_decode();
                (mantissa as i64 * i64::from(sign), exponent.into(), &mut self.numbers)
            }
            View::Float(_) => (0, 0, &mut self.numbers),
            _ => (0, 0, &mut self.others),
        };
        *count += times;
        let once = i128::from(mantissa) * i128::from(times);
        let square = once * i128::from(mantissa);
        if exponent == 0 && mantissa.unsigned_abs() < SMALL {
            self.small_sum += once;
            self.small_squares += square;
        } else {
            self.add_scaled(once.into(), square.into(), exponent);
        }
    }

    fn add_scaled(&mut self, sum: BigInt, squares: BigInt, scale: i32) {
        if scale < self.scale {
            self.sum <<= self.scale - scale;
            self.squares <<= 2 * (self.scale - scale);
            self.scale = scale;
        }
        self.sum += sum << (scale - self.scale);
        self.squares += squares << (2 * (scale - self.scale));
    }

    pub fn absorb(&mut self, other: &Spread) {
        self.add_scaled(other.sum.clone(), other.squares.clone(), other.scale);
        self.small_sum += other.small_sum;
        self.small_squares += other.small_squares;
        self.numbers += other.numbers;
        self.durations += other.durations;
        self.others += other.others;
    }

    /// An error says why there is none.
    pub fn value(&self, measure: Measure) -> Result<Value, &'static str> {
        if self.others > 0 || self.numbers > 0 && self.durations > 0 {
            return Err("its values are not all numbers or all durations");
        }
        if self.durations > 0 && !measure.is_root {
            return Err("durations have only a standard deviation");
        }
        let count = i128::from(self.numbers + self.durations);
        let divisor = count * (count - i128::from(measure.of_sample));
        if divisor == 0 {
            return Ok(Value::NOTHING);
        }
        let (variance, half_power) = self.variance(count, divisor);
        let unit = |power: i32| 2f64.powi(power.clamp(-1022, 1023));
        let result = match measure.is_root {
            true => variance.sqrt() * unit(half_power / 2) * unit(half_power - half_power / 2),
            false => variance * unit(half_power) * unit(half_power),
        };
        let value = match self.durations {
            0 => Value::float(result),
            _ => to_int(result.round()).and_then(Value::duration),
        };
        value.ok_or("it overflows")
    }

    /// The variance, rounded once, as a float and half of the power of 2 that it is to be multiplied by.
    fn variance(&self, count: i128, divisor: i128) -> (f64, i32) {
        const EXACT: i128 = 1 << 53;
        let small =
            || count.checked_mul(self.small_squares)?.checked_sub(self.small_sum.checked_pow(2)?);
        if let Some(excess @ ..EXACT) =
            small().filter(|_| self.squares.is_zero() && divisor < EXACT)
        {
            return (excess as f64 / divisor as f64, 0);
        }
        let sum = &self.sum + (BigInt::from(self.small_sum) << -self.scale);
        let squares = &self.squares + (BigInt::from(self.small_squares) << (-2 * self.scale));
        let (mut excess, mut divisor) = (squares * count - &sum * &sum, BigInt::from(divisor));
        // Keep some 100 bits, the last of which says whether anything was cut off.
        let half_shift = (100 + divisor.bits() as i32 - excess.bits() as i32) / 2;
        if half_shift > 0 {
            excess <<= 2 * half_shift
        } else {
            divisor <<= -2 * half_shift
        }
        let (quotient, inexact) = (&excess / &divisor, !(excess % divisor).is_zero());
        ((quotient.to_u128().unwrap_or(0) | u128::from(inexact)) as f64, self.scale - half_shift)
    }
}
