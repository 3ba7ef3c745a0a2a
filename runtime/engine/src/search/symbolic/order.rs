//! The order of the variables: by the time at which each was needed, and then by its fact's values.
//!
//! That keeps the variables of one fault, and of one key at one time, side by side, which keeps
//! diagrams small. It also makes the order of the models the same for every plan.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::ops::Bound::{Excluded, Unbounded};

use hindlog_data::value::{Value, compare_rows};

use super::super::fact::Fact;
use crate::diagram::{Level, Variable};

/// The room between two ranks, for variables that come between them later.
const GAP: u64 = 1 << 32;

#[derive(Default)]
pub struct Order {
    variables: BTreeMap<Key, Variable>,
}

#[derive(Clone, PartialEq, Eq)]
struct Key {
    time: Value,
    fact: Fact,
}

/// The order of facts at one time.
pub fn compare_facts(a: &Fact, b: &Fact) -> Ordering {
    let [a_rest, b_rest] = [a, b].map(|it| &it.row[usize::from(it.time != Value::START_OF_TIME)..]);
    let shared = a_rest.len().min(b_rest.len());
    compare_rows(&a_rest[..shared], &b_rest[..shared])
        .then_with(|| (a_rest.len(), a.tag, a.time).cmp(&(b_rest.len(), b.tag, b.time)))
}

impl Ord for Key {
    fn cmp(&self, other: &Key) -> Ordering {
        self.time.cmp(&other.time).then_with(|| compare_facts(&self.fact, &other.fact))
    }
}

impl PartialOrd for Key {
    fn partial_cmp(&self, other: &Key) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Order {
    pub fn variable(&mut self, time: Value, fact: &Fact, is_choice: bool) -> Variable {
        let key = Key { time, fact: fact.clone() };
        if let Some(known) = self.variables.get(&key) {
            return *known;
        }
        let earlier = || self.variables.range(..&key).rev().take_while(|it| it.0.time == time);
        let later =
            || self.variables.range((Excluded(&key), Unbounded)).take_while(|it| it.0.time == time);
        let rank = |neighbour: Option<(&Key, &Variable)>| neighbour.map(|it| it.1.level().rank);
        let low = rank(earlier().next()).unwrap_or(0);
        let high = rank(later().next()).unwrap_or(low + 2 * GAP);
        let variable =
            Variable::new(Level { time: time.word(), rank: low.midpoint(high) }, is_choice);
        if high - low < 2 {
            let mut all = Vec::from_iter(earlier().map(|it| *it.1));
            all.reverse();
            all.extend([variable].into_iter().chain(later().map(|it| *it.1)));
            for (variable, place) in all.into_iter().zip(1..) {
                variable.relabel(Level { time: time.word(), rank: place * GAP });
            }
        }
        self.variables.insert(key, variable);
        variable
    }
}
