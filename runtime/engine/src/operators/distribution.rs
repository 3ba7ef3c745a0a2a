//! What an aggregate can come to, over solutions that each hold under a condition.

use std::collections::hash_map::Entry;
use std::rc::Rc;

use foldhash::HashMap;
use hindlog_compiler::plan::Gives;
use hindlog_data::compute::accumulator::Accumulator;
use hindlog_data::value::Value;
use petgraph::unionfind::UnionFind;
use smallvec::SmallVec;

use crate::diagram::{Condition, Space, spend};

/// Copying an accumulator costs about as much as this many steps on diagrams.
const STEPS_EACH: i64 = 8;

#[derive(Clone)]
pub struct Solution {
    pub registers: SmallVec<[Value; 6]>,
    pub condition: Condition,
}

/// The states of an accumulator, each with the condition under which it is that one.
#[derive(Clone)]
pub struct Distribution {
    pub cases: Rc<[(Accumulator, Condition)]>,
}

impl Distribution {
    pub fn new(gives: &Gives) -> Distribution {
        Distribution { cases: Rc::new([(Accumulator::new(gives, false), Condition::TRUE)]) }
    }

    pub fn of(gives: &Gives, solutions: Vec<Solution>, limit: Option<i64>) -> Distribution {
        Distribution::new(gives).with(gives, solutions, limit)
    }

    /// Adds solutions. A count stops at `limit`.
    pub fn with(
        self,
        gives: &Gives,
        mut solutions: Vec<Solution>,
        limit: Option<i64>,
    ) -> Distribution {
        solutions.sort_by_cached_key(|it| (it.condition.level(), it.condition.weight().word()));
        let mut cases = self.cases.to_vec();
        let mut places = HashMap::<_, usize>::default();
        for together in solutions.chunk_by(|a, b| a.condition == b.condition) {
            let holds = together[0].condition;
            let size =
                |it: &Accumulator| if let Accumulator::Sorted(it) = it { it.size() } else { 0 };
            let copied: usize = cases.iter().map(|it| size(&it.0) + together.len() - 1).sum();
            if !spend(STEPS_EACH * cases.len() as i64 + copied as i64) {
                break;
            }
            places.clear();
            for (without, condition) in std::mem::take(&mut cases) {
                let mut with = without.clone();
                for solution in together {
                    if !matches!(with, Accumulator::Rows(count) if Some(count) == limit) {
                        with.add(gives, |at| solution.registers[at], 1);
                    }
                }
                for (state, side) in [(without, !holds), (with, holds)] {
                    let condition = condition & side;
                    match places.entry(state.identity()) {
                        _ if !condition.is_satisfiable() => {}
                        Entry::Occupied(at) => cases[*at.get()].1 = cases[*at.get()].1 | condition,
                        Entry::Vacant(at) => {
                            at.insert(cases.len());
                            cases.push((state, condition));
                        }
                    }
                }
            }
        }
        Distribution { cases: cases.into() }
    }

    /// Where a count is not zero.
    pub fn is_not_empty(&self) -> Condition {
        let empty = self.cases.iter().find(|it| matches!(it.0, Accumulator::Rows(0)));
        empty.map_or(Condition::TRUE, |it| !it.1)
    }
}

/// The least and the greatest count or sum in the models where `given` holds, each with the models
/// that have it. Solutions that share no part of the space are taken apart, and their bounds added.
pub fn extremes(
    gives: &Gives,
    solutions: Vec<Solution>,
    given: Condition,
    space: &mut Space,
) -> Distribution {
    let conditions = solutions.iter().map(|it| it.condition).chain([given]);
    let (mut clusters, mut owners) = (UnionFind::new(solutions.len() + 1), HashMap::default());
    for (at, condition) in conditions.enumerate() {
        for variable in condition.variables() {
            clusters.union(at, *owners.entry(space.part_of(variable)).or_insert(at));
        }
    }
    let with_given = clusters.find(solutions.len());
    let mut members = vec![Vec::new(); solutions.len() + 1];
    solutions.into_iter().enumerate().for_each(|(at, it)| members[clusters.find_mut(at)].push(it));

    let mut ends = [(); 2].map(|()| (Accumulator::new(gives, false), Vec::new()));
    for (cluster, own) in members.into_iter().enumerate().filter(|it| !it.1.is_empty()) {
        let given = if cluster == with_given { given } else { Condition::TRUE };
        let distribution = Distribution::of(gives, own, None);
        let possible = distribution.cases.iter().filter(|it| space.allows(it.1 & given));
        let mut possible: Vec<_> = possible.map(|it| (it.0.result(gives, &[]), it)).collect();
        possible.sort_by(|a, b| a.0.compare(b.0).unwrap_or_else(|| a.0.total_cmp(b.0)));
        for ((total, conditions), end) in ends.iter_mut().zip([possible.first(), possible.last()]) {
            let Some((value, (state, _))) = end else { continue };
            let equal = possible.iter().filter(|it| it.0 == *value);
            total.absorb(state);
            conditions.push(Condition::any(equal.map(|(_, case)| case.1)));
        }
    }
    let mut cases = ends.map(|(total, conditions)| (total, Condition::all(conditions))).to_vec();
    cases.dedup_by_key(|case| case.1);
    Distribution { cases: cases.into() }
}
