//! One model of a product, and the ways to go from one to the next.

use std::borrow::Borrow;

use super::Factor;
use crate::search::fact::Fact;

/// For each factor, a path.
#[derive(Clone, PartialEq)]
pub struct Selection(pub Vec<Vec<usize>>);

impl Selection {
    pub fn first(factors: &[impl Borrow<Factor>]) -> Selection {
        Selection(factors.iter().map(|factor| factor.borrow().graph.first_path()).collect())
    }

    /// The next combination of the paths of the factors `among`. `false` after the last.
    pub fn next(
        &mut self,
        factors: &[impl Borrow<Factor>],
        among: impl DoubleEndedIterator<Item = usize>,
    ) -> bool {
        among.rev().any(|at| factors[at].borrow().graph.next_path(&mut self.0[at]))
    }

    /// The next path of each of `among` at once. One that has no more is dropped from them.
    pub fn next_of_each(&mut self, factors: &[Factor], among: &mut Vec<usize>) -> bool {
        among.retain(|&at| factors[at].graph.next_path(&mut self.0[at]));
        !among.is_empty()
    }

    pub fn facts<'a>(&'a self, factors: &'a [Factor]) -> impl Iterator<Item = &'a Fact> {
        factors.iter().zip(&self.0).flat_map(|(factor, path)| factor.graph.facts_on(path))
    }
}
