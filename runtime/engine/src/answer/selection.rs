//! One model of a product, and the ways to go from one to the next.

use std::borrow::Borrow;

use super::Factor;
use crate::search::Assignment;
use crate::search::fact::Fact;

/// For each factor, one of its models.
#[derive(Clone, PartialEq)]
pub struct Selection(pub Vec<Assignment>);

impl Selection {
    pub fn first(factors: &[impl Borrow<Factor>]) -> Selection {
        Selection(factors.iter().map(|factor| factor.borrow().models.first()).collect())
    }

    /// The next combination of the models of the factors `among`. `false` after the last.
    pub fn next(
        &mut self,
        factors: &[impl Borrow<Factor>],
        among: impl DoubleEndedIterator<Item = usize>,
    ) -> bool {
        among.rev().any(|at| factors[at].borrow().models.next(&mut self.0[at]))
    }

    /// The next model of each of `among` at once. One that has no more is dropped from them.
    pub fn next_of_each(&mut self, factors: &[Factor], among: &mut Vec<usize>) -> bool {
        among.retain(|&at| factors[at].models.next(&mut self.0[at]));
        !among.is_empty()
    }

    pub fn facts<'a>(
        &'a self,
        factors: &'a [impl Borrow<Factor>],
    ) -> impl Iterator<Item = &'a Fact> {
        factors.iter().zip(&self.0).flat_map(|(factor, model)| factor.borrow().models.facts(model))
    }
}
