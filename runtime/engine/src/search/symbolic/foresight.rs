//! Spares the search going back again and again, where many repairs reach far back.
//!
//! Say a thousand books are returned that were lent to someone else, each a year before. Repairing
//! each loan in its turn would go through that year a thousand times. So the search scouts ahead
//! through the unrepaired log, and makes variables of the edits that it sees coming. It then goes back
//! once for them all. When one of them is wanted, the state already has its condition.
//!
//! A foreseen edit is made in no event set until a repair really makes it, so a wrong guess costs
//! only time. The checks that depend on it lie *dormant* until then. With choices, paths would have
//! to lie dormant too, so only programs without them are scouted.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};
use hindlog_data::value::Value;

use super::super::Interruption;
use super::super::fact::Fact;
use super::checks::{Check, Kind};
use super::resolve::net_edits;
use super::{Looseness, Symbolic};
use crate::diagram::{self, Variable};

#[derive(Default)]
pub struct Foresight {
    /// An edit is worth foreseeing if it lies more events back than this. `None` if none ever is.
    far: Option<usize>,
    /// The foreseen edits, each with the time of the failure that would make it.
    due: BTreeSet<(Value, Variable)>,
    /// In time order.
    dormant: Vec<Check>,
    /// The places of the dormant checks that depend on each foreseen edit.
    readers: HashMap<Variable, Vec<usize>>,
    /// Those that the phase in hand has woken.
    woken: HashSet<usize>,
    /// The events that have been gone through again, less those gone through since, as of a time.
    debt: (usize, Option<Value>),
}

impl Foresight {
    pub fn new(far: Option<usize>) -> Foresight {
        Foresight { far, ..Foresight::default() }
    }

    /// The times from `start` on will be closed again.
    pub fn rewind(&mut self, start: Value) {
        self.dormant.truncate(self.dormant.partition_point(|check| check.time < start));
    }

    /// The dormant checks that depend on an edit which is now wanted.
    pub fn wake(&mut self, variable: Variable) -> Vec<Check> {
        let places = self.readers.remove(&variable).unwrap_or_default();
        let new = places.into_iter().filter(|&at| self.woken.insert(at));
        new.filter_map(|at| self.dormant.get(at).cloned()).collect()
    }
}

impl Symbolic<'_> {
    /// The edits to foresee, with the times at which they are due, if the search is about to go back
    /// from `time` to `start` and has done that too often. The cursor is then left beyond `time`.
    pub(super) fn scout(
        &mut self,
        start: Value,
        time: Value,
    ) -> Result<Vec<(Fact, Value)>, Interruption> {
        let (timeline, mut found) = (&self.cursor.timeline, Vec::new());
        let mut reach = timeline.events_between(start, time);
        let Some(far) = self.foresight.far.filter(|far| reach > *far) else { return Ok(found) };
        let (debt, since) = self.foresight.debt;
        let debt = debt
            .saturating_sub(since.map_or(0, |since| timeline.events_between(since, time)))
            + reach;
        let is_worth_it = debt > 3 * reach || far == 0;
        self.foresight.debt = (if is_worth_it { 0 } else { debt }, Some(time));
        if !is_worth_it {
            return Ok(found);
        }
        let (own, mut seen) = (std::mem::take(&mut self.checks), HashSet::default());
        while let Some(next) = self.next_time()?
            && self.cursor.timeline.events_between(time, next) <= 2 * reach
        {
            diagram::allow(self.steps);
            let exists = self.close(next)?;
            self.commit(next, Some(exists));
            for check in std::mem::take(&mut self.checks).into_iter().filter(|_| next > time) {
                let Kind::Repair(_, Ok(repair)) = check.kind else { continue };
                for (fact, is_there) in net_edits(&repair) {
                    let is_new = match self.edits.get(fact) {
                        Some(edit) => edit.looseness == Looseness::Fixed,
                        None => is_there != self.was_given(fact),
                    };
                    // An open edit after the position could put the end of the log in doubt.
                    let is_safe = fact.time <= time || !self.cursor.shared.search.reads_end;
                    let is_far = self.cursor.timeline.events_between(fact.time, next) > far;
                    if is_new && is_safe && is_far && seen.insert(fact.clone()) {
                        reach = reach.max(self.cursor.timeline.events_between(fact.time, time));
                        found.push((fact.clone(), next));
                    }
                }
            }
        }
        self.checks = own;
        Ok(found)
    }

    pub(super) fn foresee(&mut self, fact: &Fact, due: Value) {
        if self.edits.get(fact).is_none_or(|edit| edit.looseness == Looseness::Fixed) {
            let variable = self.free(fact, due, Looseness::Foreseen);
            let owner = self.groups.owner(variable);
            self.groups.get_mut(owner).foreseen.push(variable);
            self.foresight.due.insert((due, variable));
        }
    }

    /// Keeps the phase's own checks that a foreseen edit could make apply.
    pub(super) fn keep_dormant(&mut self) {
        self.foresight.woken.clear();
        if self.foresight.due.is_empty() {
            return self.foresight.dormant.clear();
        }
        let from = self.groups.from;
        for check in self.checks.drain(..).filter(|check| Some(check.time) >= from) {
            let groups = self.groups.read_by(check.applies, usize::MAX);
            let mut foreseen =
                groups.iter().flat_map(|&id| &self.groups.get(id).foreseen).peekable();
            let (place, is_kept) = (self.foresight.dormant.len(), foreseen.peek().is_some());
            foreseen.for_each(|variable| {
                self.foresight.readers.entry(*variable).or_default().push(place)
            });
            self.foresight.dormant.extend(is_kept.then_some(check));
        }
    }

    /// Gives up on the edits that were due before `time`.
    #[inline]
    pub(super) fn expire(&mut self, time: Value) {
        while let Some(&(due, variable)) = self.foresight.due.first()
            && due < time
        {
            self.foresight.due.pop_first();
            let edit = self.edits.get_mut(&self.facts[variable.index()]);
            if let Some(edit) = edit.filter(|edit| edit.looseness == Looseness::Foreseen) {
                edit.looseness = Looseness::Fixed;
                self.foresight.readers.remove(&variable);
                self.groups.fix(variable);
                self.pin(variable);
            }
        }
    }
}
