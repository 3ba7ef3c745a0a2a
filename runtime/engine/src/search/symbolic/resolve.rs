//! Finds the event sets that the repairs of some groups lead to, and the paths of them that are left.

use std::rc::Rc;

use foldhash::{HashMap, HashSet};
use hindlog_compiler::ir::logic::Sign;
use hindlog_data::value::Value;
use petgraph::unionfind::UnionFind;
use smallvec::SmallVec;

use super::super::closing::Repair;
use super::super::fact::Fact;
use super::super::{Interruption, note_warning};
use super::checks::{Check, Kind};
use super::groups::GroupId;
use super::{Looseness, Symbolic};
use crate::diagram::{self, Condition, Price};

/// Groups that some checks tie together, with the places of those checks.
#[derive(Default)]
pub struct Cluster {
    pub groups: SmallVec<[GroupId; 4]>,
    pub checks: SmallVec<[usize; 4]>,
}

/// A repair, with the event sets that have a path on which it applies.
#[derive(Clone)]
pub struct Transition {
    pub time: Value,
    pub applies: Condition,
    pub repair: Rc<Result<Repair, Interruption>>,
}

pub struct Resolution {
    /// The event sets that the phase began with, and all that it has reached.
    pub start: Condition,
    pub reached: Condition,
    /// What the repairs to each of those cost, if only the cheapest models are wanted.
    pub price: Price,
    /// Whether one that the phase began with has become cheaper.
    pub is_cheaper: bool,
    /// The paths that have not failed by each time of the phase, and by its end.
    pub paths: Vec<(Value, Condition)>,
    pub alive: Condition,
    pub has_choices: bool,
    /// Whether every path that the phase began with is stopped at its last time.
    pub is_stopped: bool,
    pub transitions: Vec<Transition>,
    /// The places of those that were made.
    pub made: Vec<usize>,
    /// The facts that must be loose for more to be reached.
    pub wanted: Vec<Fact>,
}

/// Each edited fact once, and whether it is to be there. A removal wins over an addition.
pub fn net_edits(repair: &Repair) -> impl Iterator<Item = (&Fact, bool)> {
    let edits = repair.edits.iter().enumerate();
    let decides = move |(at, (sign, fact)): &(usize, &(Sign, Fact))| {
        let mut rivals = repair.edits.iter().enumerate().filter(|(_, other)| other.1 == *fact);
        rivals.all(|(place, other)| (*sign == Sign::Add, *at) <= (other.0 == Sign::Add, place))
    };
    edits.filter(decides).map(|(_, (sign, fact))| (fact, *sign == Sign::Add))
}

impl Symbolic<'_> {
    /// `reopened` are groups that must be resolved even if no check reads them.
    pub(super) fn clusters(&mut self, reopened: &[GroupId]) -> Vec<Cluster> {
        let count = self.checks.len();
        let (mut joined, mut first_reader) =
            (UnionFind::new(count + reopened.len()), HashMap::default());
        self.groups.begin_walk();
        for (at, check) in self.checks.iter().enumerate() {
            let mut read = self.groups.walk_on(check.applies, usize::MAX);
            if let Kind::Repair(_, Ok(repair)) = &check.kind {
                let edits = repair.edits.iter().filter_map(|(_, fact)| self.edits.get(fact));
                read.extend(edits.map(|edit| self.groups.owner(edit.variable)));
            }
            read.into_iter()
                .for_each(|id| _ = joined.union(at, *first_reader.entry(id).or_insert(at)));
        }
        for (at, id) in (count..).zip(reopened) {
            joined.union(at, *first_reader.entry(*id).or_insert(at));
        }
        let (mut clusters, mut places) =
            (Vec::<Cluster>::new(), vec![None; count + reopened.len()]);
        for at in 0..places.len() {
            let place = *places[joined.find_mut(at)].get_or_insert(clusters.len());
            clusters.resize_with(clusters.len().max(place + 1), Cluster::default);
            clusters[place].checks.extend((at < count).then_some(at));
        }
        for (id, reader) in first_reader {
            places[joined.find_mut(reader)]
                .into_iter()
                .for_each(|place| clusters[place].groups.push(id));
        }
        clusters.iter_mut().for_each(|cluster| cluster.groups.sort_unstable());
        clusters
    }

    /// The event sets that the phase began with have been through all repairs before `fresh`.
    pub(super) fn resolve(&self, cluster: &Cluster, fresh: Value) -> Resolution {
        let (from, groups) =
            (self.groups.from, || cluster.groups.iter().map(|&id| self.groups.get(id)));
        let start = Condition::all(groups().map(|it| it.sets));
        let standing = groups().flat_map(|it| &it.standing).filter(|it| Some(it.time) < from);
        let mut found = Resolution {
            start,
            reached: start,
            price: Price::FREE,
            is_cheaper: false,
            paths: Vec::new(),
            alive: Condition::all(groups().map(|it| it.paths_before(from))),
            has_choices: groups().any(|it| it.has_choices),
            is_stopped: false,
            transitions: standing.cloned().collect(),
            made: Vec::new(),
            wanted: Vec::new(),
        };
        let (checks, mut warnings) =
            (Vec::from_iter(cluster.checks.iter().map(|&at| &self.checks[at])), Vec::new());
        for at_once in checks.chunk_by(|a, b| a.time == b.time) {
            let time = at_once[0].time;
            let none = |kind: fn(&Kind) -> bool, given: Condition| {
                let passes =
                    at_once.iter().filter(|it| kind(&it.kind)).map(|it: &&Check| !it.applies);
                Condition::all(passes.chain([given]))
            };
            let valid = none(|it| matches!(it, Kind::Invalid(_)), found.alive);
            let unstopped = none(|it| matches!(it, Kind::Stop(_)), valid);
            for check in at_once {
                match &check.kind {
                    Kind::Warning(rule, reason) => {
                        warnings.push((*rule, *reason, valid & check.applies))
                    }
                    Kind::Repair(_, repair) => {
                        let applies = unstopped & check.applies;
                        let applies =
                            if found.has_choices { applies.for_some_choice() } else { applies };
                        found.transitions.push(Transition {
                            time,
                            applies,
                            repair: Rc::new(repair.clone()),
                        });
                    }
                    _ => {}
                }
            }
            found.is_stopped = time == fresh && !(start & unstopped).is_satisfiable();
            found.alive = none(|it| matches!(it, Kind::Fail(_) | Kind::Repair(..)), unstopped);
            found.paths.push((time, found.alive));
        }
        // What was lost after a standing repair may be saved by an edit that reaches back to before the loss.
        let is_reopened = groups().any(|it| it.last_loss >= from && it.last_loss.is_some());
        self.reach(&mut found, if is_reopened { Value::START_OF_TIME } else { fresh });
        if self.cursor.shared.policy.cheapest && found.wanted.is_empty() {
            let prices = || self.groups.prices.borrow_mut();
            let sum = groups().fold(Price::FREE, |sum, it| prices().add(sum, it.price));
            let before = prices().only(sum, start);
            found.price = before;
            self.relax(&mut found);
            found.is_cheaper = prices().only(found.price, start) != before;
            // What its standing repairs have led to becomes cheaper too.
            if found.is_cheaper && found.has_choices {
                self.reach(&mut found, Value::START_OF_TIME);
            }
        }
        for (rule, reason, applies) in warnings {
            if (found.reached & applies).is_satisfiable() {
                note_warning(&mut self.cursor.partition.batch.warnings.borrow_mut(), rule, reason);
            }
        }
        found
    }

    fn reach(&self, found: &mut Resolution, fresh: Value) {
        let (mut made, mut before) = (HashSet::default(), Condition::FALSE);
        while before != found.reached && diagram::spend(found.transitions.len() as i64) {
            before = found.reached;
            for (at, transition) in found.transitions.iter().enumerate() {
                let sources = found.reached & transition.applies;
                let sources =
                    if transition.time < fresh { sources & !found.start } else { sources };
                if !sources.is_satisfiable() {
                    continue;
                }
                found.made.extend(made.insert(at).then_some(at));
                if let Ok(repair) = &*transition.repair {
                    found.reached =
                        found.reached | self.repaired(sources, repair, &mut found.wanted);
                }
            }
        }
    }

    /// The event sets that the repair makes of `sources`. There are none yet if it changes a fact that is
    /// not loose, and that fact is added to `wanted`.
    pub(super) fn repaired(
        &self,
        sources: Condition,
        repair: &Repair,
        wanted: &mut Vec<Fact>,
    ) -> Condition {
        let (mut result, known) = (sources, wanted.len());
        for (fact, is_there) in net_edits(repair) {
            match self.edits.get(fact) {
                None if is_there == self.was_given(fact) => {}
                None => wanted.push(fact.clone()),
                Some(edit) => {
                    let made = edit.variable.is(is_there != edit.given);
                    if edit.looseness == Looseness::Loose {
                        result = result.for_some(edit.variable) & made;
                    } else if (sources & !made).is_satisfiable() {
                        wanted.push(fact.clone());
                    }
                }
            }
        }
        if wanted.len() == known { result } else { Condition::FALSE }
    }
}
