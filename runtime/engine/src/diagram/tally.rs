//! How many of some conditions hold, as far as a small bound.

use super::Condition;

/// Up to this bound a tally is smaller than the whole sum.
pub const SMALL_BOUND: usize = 4;

/// For each number from 0 to the bound, where at least so many hold.
pub struct Tally(Vec<Condition>);

impl Tally {
    pub fn new(bound: usize) -> Tally {
        Tally((0..=bound).map(|number| Condition::from(number == 0)).collect())
    }

    pub fn add(&mut self, condition: Condition) {
        for number in (1..self.0.len()).rev() {
            self.0[number] = self.0[number] | self.0[number - 1] & condition;
        }
    }

    pub fn at_least(&self, number: usize) -> Condition {
        self.0[number]
    }
}
