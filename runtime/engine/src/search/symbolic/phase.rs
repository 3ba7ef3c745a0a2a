//! Takes all alternatives through one more timestamp, with all the repairs that this calls for.

use foldhash::HashSet;
use hindlog_compiler::source::Span;
use hindlog_data::value::Value;

use super::super::Interruption;
use super::super::fact::Fact;
use super::super::revision::SHOWN;
use super::checks::Kind;
use super::groups::{GroupId, SMALL};
use super::live::{Entry, Journal};
use super::order::compare_facts;
use super::resolve::{Cluster, Resolution, net_edits};
use super::{Edit, Looseness, Symbolic};
use crate::diagram::{self, Condition, Variable};

/// A cluster with no more variables than this is never to blame for a long search.
pub const TANGLED: usize = 12;

/// A cluster that is worth naming if the search gives up.
pub struct Largest {
    size: usize,
    /// A variable of each of its groups.
    pub members: Vec<Variable>,
    pub rule: Option<Span>,
}

/// Checks that read so many groups count as equally wide, which spares walking each to its end.
const WIDE: usize = 100;

impl Symbolic<'_> {
    /// Closes all times from the position through `time`, and says whether any alternative is left. The
    /// times from `from` on are looked at anew.
    #[inline]
    pub(super) fn advance(&mut self, from: Value, time: Value) -> Result<bool, Interruption> {
        diagram::allow(self.steps);
        self.expire(time);
        self.groups.from = Some(from);
        self.checks.clear();
        let exists = self.close_through(time)?;
        if self.checks.is_empty() && from == time {
            self.commit(time, exists);
            // A choice that nothing constrains has a variable, and no check.
            if self.journal.as_ref().is_some_and(Journal::has_entries) {
                self.end_phase(time);
            }
            return Ok(true);
        }
        let is_alive = self.repair(time, exists);
        self.end_phase(time);
        is_alive
    }

    /// Commits all but `time` itself. Gives the condition under which that is a timestamp, if it was closed.
    #[inline]
    fn close_through(&mut self, time: Value) -> Result<Option<Condition>, Interruption> {
        while let Some(next) = self.next_time()?.filter(|next| *next <= time) {
            let exists = self.close(next)?;
            if next == time {
                return Ok(Some(exists));
            }
            diagram::spend(-100);
            self.commit(next, Some(exists));
        }
        Ok(None)
    }

    #[inline]
    pub(super) fn commit(&mut self, time: Value, exists: Option<Condition>) {
        if let Some(exists) = exists {
            let groups = &mut self.groups;
            self.cursor.commit_where(time, groups.simplify(exists), &mut |it| groups.simplify(it));
        }
    }

    fn repair(&mut self, time: Value, mut exists: Option<Condition>) -> Result<bool, Interruption> {
        let mut loose = Vec::new();
        let resolved = loop {
            self.check_unoffered(time);
            let resolved = self.resolve_all(time, !loose.is_empty())?;
            let stopped = resolved.iter().find(|(_, it)| it.is_stopped && loose.is_empty());
            if let Some((cluster, resolution)) = stopped {
                return Ok(self.reject(cluster, resolution, time));
            }
            let mut wanted = self.wanted(&resolved)?;
            if wanted.is_empty() {
                break resolved;
            }
            wanted.sort_by(compare_facts);
            self.loosen(&wanted, time)?;
            loose.extend(wanted);
            exists = self.close_through(time)?;
        };
        if self.cursor.shared.policy.trace {
            resolved.iter().for_each(|(_, resolution)| self.trace(resolution));
        }
        let dead = resolved.iter().find(|(_, it)| !(it.reached & it.alive).is_satisfiable());
        if let Some((cluster, resolution)) = dead {
            return Ok(self.reject(cluster, resolution, time));
        }
        let mut settled: Vec<Variable> =
            loose.iter().map(|fact| self.edits[fact].variable).collect();
        for (cluster, resolution) in resolved {
            self.settle(&cluster, resolution, time, &mut settled);
        }
        for fact in &loose {
            self.edits.entry(fact.clone()).and_modify(|edit| edit.looseness = Looseness::Fixed);
            self.groups.fix(self.edits[fact].variable);
        }
        self.keep_dormant();
        self.groups.from = None;
        self.cursor.review_open_states();
        self.commit(time, exists);
        settled.into_iter().for_each(|variable| self.pin(variable));
        Ok(true)
    }

    /// An atom that was offered before a repair, and is no longer, must not be picked.
    fn check_unoffered(&mut self, time: Value) {
        let (known, from) = (self.checks.len(), self.groups.from.unwrap_or(time));
        for (atom, picked) in self.picks_during(from, time) {
            if !self.cursor.decisions.contains_key(&atom) {
                self.add_check(atom.time, picked, |_| Kind::Invalid(None));
            }
        }
        if self.checks.len() > known {
            self.checks.sort_by_key(|check| check.time);
        }
    }

    fn resolve_all(
        &mut self,
        time: Value,
        has_edits: bool,
    ) -> Result<Vec<(Cluster, Resolution)>, Interruption> {
        let from = self.groups.from;
        let losses =
            self.losses.iter().rev().take_while(|(lost, _)| has_edits && Some(*lost) >= from);
        let reopened: Vec<GroupId> =
            losses.filter_map(|it| self.groups.current_owner(it.1)).collect();
        diagram::spend(self.checks.len() as i64);
        let mut resolved = Vec::new();
        for cluster in self.clusters(&reopened) {
            self.note_size(&cluster);
            let resolution = self.resolve(&cluster, time);
            if !diagram::spend(0) {
                return Err(Interruption::Halted);
            }
            resolved.push((cluster, resolution));
        }
        Ok(resolved)
    }

    fn note_size(&mut self, cluster: &Cluster) {
        let groups = || cluster.groups.iter().map(|&id| &self.groups.get(id).variables);
        let size = groups().map(Vec::len).sum();
        if size > self.largest.as_ref().map_or(TANGLED, |it| it.size) {
            let members = groups().map(|it| it[0]).collect();
            let checks = cluster.checks.iter().map(|&at| &self.checks[at]);
            let named = checks.filter_map(|it| Some((it.rule()?, it.applies)));
            let widest = named.max_by_key(|it| self.groups.read_by(it.1, WIDE).len());
            self.largest = Some(Largest { size, members, rule: widest.map(|it| it.0) });
        }
    }

    /// The facts that must become loose, each once. A repair that needs one counts as a revision.
    fn wanted(&mut self, resolved: &[(Cluster, Resolution)]) -> Result<Vec<Fact>, Interruption> {
        let mut wanted = Vec::new();
        for (_, resolution) in resolved {
            let mut own: HashSet<&Fact> = resolution.wanted.iter().collect();
            for &at in &resolution.made {
                let repair = (*resolution.transitions[at].repair).as_ref().map_err(Clone::clone)?;
                let known = wanted.len();
                wanted.extend(
                    net_edits(repair).map(|it| it.0).filter(|fact| own.remove(fact)).cloned(),
                );
                if wanted.len() == known {
                    continue;
                }
                self.cursor.charge(repair.cause.rule, 1)?;
                if self.cursor.found.tried.len() < SHOWN {
                    let signed = |(fact, is_there): (&Fact, bool)| {
                        (fact.clone(), if is_there { 1 } else { -1 })
                    };
                    self.cursor.found.tried.push(net_edits(repair).map(signed).collect());
                }
            }
        }
        wanted.sort_unstable();
        wanted.dedup();
        Ok(wanted)
    }

    /// Makes each fact loose, and goes back to before the first whose effect is not yet known.
    fn loosen(&mut self, facts: &[Fact], time: Value) -> Result<(), Interruption> {
        let is_foreseen = |fact: &Fact| {
            self.edits.get(fact).is_some_and(|it| it.looseness == Looseness::Foreseen)
        };
        let mut times =
            Vec::from_iter(facts.iter().filter(|it| !is_foreseen(it)).map(|it| it.time));
        let foreseen = self.scout(times.iter().copied().fold(time, Value::min), time)?;
        times.extend(foreseen.iter().map(|it| it.0.time));
        let variables =
            Vec::from_iter(facts.iter().map(|fact| self.free(fact, time, Looseness::Loose)));
        foreseen.iter().for_each(|(fact, due)| self.foresee(fact, *due));
        let mut start = times.iter().copied().fold(time, Value::min);
        if self.cursor.shared.search.reads_end && start != Value::START_OF_TIME {
            let last = times.iter().copied().max().unwrap_or(time);
            let moved = Some(self.cursor.timeline.start_of_change(last)).filter(|it| *it < last);
            self.tail = self.tail.into_iter().chain(moved).min();
            start = start.min(self.tail.unwrap_or(start));
        }
        self.groups.from = self.groups.from.min(Some(start));
        self.note(|| Entry::Rewound(start));
        self.cursor.rewind(start);
        self.foresight.rewind(start);
        self.checks.retain(|check| check.time < start);
        self.checks.extend(variables.into_iter().flat_map(|it| self.foresight.wake(it)));
        self.checks.sort_by_key(|check| check.time);
        Ok(())
    }

    /// Feeds an edit as its variable, and lets that take both values. `time` is when it is needed.
    pub(super) fn free(&mut self, fact: &Fact, time: Value, looseness: Looseness) -> Variable {
        let mut edit = self.edits.get(fact).copied().unwrap_or_else(|| Edit {
            variable: self.add_variable(time, fact, false),
            given: self.was_given(fact),
            fed: Condition::FALSE,
            looseness,
        });
        self.refeed(fact, &mut edit, None);
        self.edits.insert(fact.clone(), Edit { looseness, ..edit });
        let group = self.groups.get_mut(self.groups.owner(edit.variable));
        group.reachable = group.reachable.for_some(edit.variable);
        edit.variable
    }

    /// Has the dataflow take the edit's variable, or else a value for it.
    pub(super) fn refeed(&mut self, fact: &Fact, edit: &mut Edit, value: Option<bool>) {
        let (old, new) = (edit.fed, value.map_or(edit.variable.is(true), Condition::from));
        if old != new {
            self.note(|| Entry::Refed(fact.clone(), old));
            self.cursor.toggle(fact, edit.given, new.weight() - old.weight());
            edit.fed = new;
        }
    }

    /// If all event sets agree on an edit, later timestamps need not know that it was ever open.
    pub(super) fn pin(&mut self, variable: Variable) {
        let fact = self.facts[variable.index()].clone();
        let mut edit = self.edits[&fact];
        let sets = self.groups.get(self.groups.owner(variable)).sets;
        let is_excluded = |value: &bool| !(sets & variable.is(!value)).is_satisfiable();
        if let Some(value) = [false, true]
            .into_iter()
            .filter(|_| edit.fed.is_open() && edit.looseness == Looseness::Fixed)
            .find(is_excluded)
        {
            self.refeed(&fact, &mut edit, Some(value));
            self.edits.insert(fact, edit);
        }
    }

    /// Makes one group of the cluster, with what is left. The edits that may be `settled` by that are added.
    fn settle(
        &mut self,
        cluster: &Cluster,
        resolution: Resolution,
        time: Value,
        settled: &mut Vec<Variable>,
    ) {
        let Resolution { start, reached, price, paths, alive, has_choices, transitions, .. } =
            resolution;
        let left = reached & alive;
        if !has_choices && left == start && !resolution.is_cheaper {
            return;
        }
        let (Some(id), from) = (self.groups.merge(&cluster.groups), self.groups.from) else {
            return;
        };
        let (has_edits, group) = (!self.edits.is_empty(), self.groups.get_mut(id));
        if has_choices {
            group.sets = if has_edits { left.for_some_choice() } else { Condition::TRUE };
            group.paths.truncate(group.paths.partition_point(|it| Some(it.0) < from));
            group.paths.extend(paths);
            group.standing = transitions;
            group.standing.retain(|it| (it.applies & group.sets).is_satisfiable());
            if !group.standing.is_empty() && group.sets != reached {
                group.last_loss = Some(time);
                self.losses.push((time, group.variables[0]));
            }
        } else {
            group.sets = left;
        }
        group.tighten();
        if group.sets != start && group.variables.len() <= SMALL {
            settled.extend(group.variables.iter().filter(|it| !it.is_choice()));
        }
        if self.cursor.shared.policy.cheapest {
            let price = self.groups.prices.borrow_mut().only(price, self.groups.get(id).sets);
            self.groups.get_mut(id).price = price;
        }
        self.groups.split(id);
    }

    /// Notes what ended the cluster's last path. That path got as far as any did.
    fn reject(&mut self, cluster: &Cluster, resolution: &Resolution, time: Value) -> bool {
        let earlier = resolution.paths.iter().rfind(|it| it.0 < time).map(|it| it.1);
        let paths =
            cluster.groups.iter().map(|&id| self.groups.get(id).paths_before(self.groups.from));
        let arriving = resolution.reached & earlier.unwrap_or_else(|| Condition::all(paths));
        let checks =
            || cluster.checks.iter().map(|&at| &self.checks[at]).filter(|it| it.time == time);
        let invalid = checks().filter(|it| matches!(it.kind, Kind::Invalid(_)));
        let valid = arriving & !Condition::any(invalid.map(|it| it.applies));
        let rank = |check: &&super::Check| {
            (!(valid & check.applies).is_satisfiable(), !matches!(check.kind, Kind::Stop(_)))
        };
        let ends = checks().filter(|it| it.dead_end().is_some());
        self.cursor.found.furthest = ends.min_by_key(rank).and_then(|it| it.dead_end());
        false
    }
}
