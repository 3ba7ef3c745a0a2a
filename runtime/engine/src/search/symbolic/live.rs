//! The symbolic search of a log that goes on. An event takes back the phases from its time on.

use foldhash::{HashMap, HashSet};
use hindlog_data::value::Value;
use num_bigint::BigUint;

use super::super::cursor::Cursor;
use super::super::fact::Fact;
use super::super::models::product;
use super::super::{DeadEnd, Interruption};
use super::groups::{Group, GroupId};
use super::{Looseness, MOST_STEPS, Symbolic};
use crate::diagram::{Condition, Space, Variable, Weight, count};

#[derive(Default)]
pub struct Journal {
    /// What the phase in hand has done.
    entries: Vec<Entry>,
    phases: Vec<Phase>,
    /// The groups that have changed, with the variables that they had.
    changed: HashSet<GroupId>,
    variables: HashSet<Variable>,
    /// The facts of the input that have come (`true`) or gone since it was loaded.
    given: HashMap<Fact, bool>,
}

impl Journal {
    pub fn has_entries(&self) -> bool {
        !self.entries.is_empty()
    }
}

pub enum Entry {
    Created(Variable),
    /// An edit, and what had been fed for it.
    Refed(Fact, Condition),
    Rewound(Value),
}

struct Phase {
    time: Value,
    entries: Vec<Entry>,
    groups: Vec<(GroupId, Option<Group>)>,
}

impl Symbolic<'_> {
    #[inline]
    pub(super) fn note(&mut self, entry: impl FnOnce() -> Entry) {
        if let Some(journal) = &mut self.journal {
            journal.entries.push(entry());
        }
    }

    pub(super) fn end_phase(&mut self, time: Value) {
        let (Some(journal), Some(replaced)) = (&mut self.journal, &mut self.groups.replaced) else {
            return;
        };
        journal.changed.extend(replaced.iter().map(|it| it.0));
        let (entries, groups) = (std::mem::take(&mut journal.entries), std::mem::take(replaced));
        journal.phases.push(Phase { time, entries, groups });
    }

    pub(super) fn was_given(&self, fact: &Fact) -> bool {
        let changed = self.journal.as_ref().and_then(|it| it.given.get(fact));
        changed.copied().unwrap_or_else(|| self.cursor.was_given(fact))
    }
}

pub struct Live<'a> {
    search: Symbolic<'a>,
    /// If the cursor has gone back: how far, and the first time whose phase was taken back.
    reopened: Option<(Value, Value)>,
    /// The number of models of each group, and of all together.
    counts: HashMap<GroupId, BigUint>,
    count: BigUint,
}

/// How the log stands, and what has changed since it last had a model.
pub enum Standing {
    Rejected(Option<DeadEnd>),
    Accepted { count: BigUint, records: Vec<(Fact, Weight)>, variables: HashSet<Variable> },
}

impl<'a> Live<'a> {
    pub fn new(cursor: Cursor<'a>) -> Self {
        let mut search = Symbolic::new(cursor, MOST_STEPS);
        (search.journal, search.groups.replaced) = (Some(Journal::default()), Some(Vec::new()));
        Live { search, reopened: None, counts: HashMap::default(), count: 1u8.into() }
    }

    pub fn cursor(&mut self) -> &mut Cursor<'a> {
        &mut self.search.cursor
    }

    /// Adds an event that the log lacks (1), or removes one that it has (-1).
    pub fn feed(&mut self, event: &Fact, diff: i64) {
        self.reopen(event.time);
        if self.search.cursor.shared.plan.edits.iter().any(|it| it.rel == event.tag) {
            self.search
                .journal
                .iter_mut()
                .for_each(|it| _ = it.given.insert(event.clone(), diff > 0));
        }
        self.search.cursor.change(event, Weight::new(diff));
    }

    /// Takes back all that was found at `time` or later.
    pub fn reopen(&mut self, time: Value) {
        // Taking a phase back is no part of any phase.
        let Some(mut journal) = self.search.journal.take() else { return };
        let (search, mut start) = (&mut self.search, time);
        while let Some(phase) = journal.phases.pop_if(|phase| phase.time >= time) {
            for entry in phase.entries.into_iter().rev() {
                match entry {
                    Entry::Rewound(time) => start = start.min(time),
                    Entry::Created(variable) => {
                        let fact = &search.facts[variable.index()];
                        _ = (search.edits.remove(fact), search.picks.remove(fact));
                    }
                    Entry::Refed(fact, fed) => {
                        let Some(edit) = search.edits.get_mut(&fact) else { continue };
                        search.cursor.toggle(&fact, edit.given, fed.weight() - edit.fed.weight());
                        edit.fed = fed;
                    }
                }
            }
            for (id, group) in phase.groups.into_iter().rev() {
                journal
                    .variables
                    .extend(search.groups.find(id).iter().flat_map(|it| &it.variables));
                journal.changed.insert(id);
                search.groups.restore(id, group);
            }
        }
        search.losses.truncate(search.losses.partition_point(|it| it.0 < time));
        search.cursor.rewind(start);
        search.journal = Some(journal);
        if start < time || self.reopened.is_some() {
            let (from, first) = self.reopened.unwrap_or((start, time));
            self.reopened = Some((from.min(start), first.min(time)));
        }
    }

    pub fn settle(&mut self) -> Result<Standing, Interruption> {
        let resumed = match self.reopened.take() {
            Some((from, time)) => self.search.advance(from, time)?,
            None => true,
        };
        if !(resumed && self.search.run()?) {
            let last =
                self.search.journal.iter().flat_map(|it| it.phases.last()).map(|it| it.time).next();
            self.search.edits.values_mut().for_each(|edit| edit.looseness = Looseness::Fixed);
            last.into_iter().for_each(|time| self.reopen(time));
            return Ok(Standing::Rejected(self.search.cursor.found.furthest.take()));
        }
        let (fewest_edits, search) = (self.fewest_edits(), &mut self.search);
        let journal = search.journal.get_or_insert_default();
        let (mut variables, mut old, mut new) =
            (std::mem::take(&mut journal.variables), Vec::new(), Vec::new());
        for id in journal.changed.drain() {
            old.extend(self.counts.remove(&id));
            let Some(group) = search.groups.find(id) else { continue };
            variables.extend(&group.variables);
            let own = product(
                group
                    .parts(fewest_edits)
                    .iter()
                    .map(|it| count(it.models, &it.variables))
                    .collect(),
            );
            new.push(own.clone());
            self.counts.insert(id, own);
        }
        self.count = &self.count * product(new) / product(old);
        let records = search.cursor.partition.outputs.borrow_mut().records.take_journal();
        Ok(Standing::Accepted { count: self.count.clone(), records, variables })
    }

    fn fewest_edits(&self) -> bool {
        self.search.cursor.shared.policy.fewest_edits
    }

    /// The models of the groups that have these variables.
    pub fn space(&self, variables: impl Iterator<Item = Variable>) -> Space {
        let groups = &self.search.groups;
        let ids: HashSet<GroupId> = variables.map(|it| groups.owner(it)).collect();
        Space::new(ids.into_iter().flat_map(|id| groups.get(id).parts(self.fewest_edits())))
    }
}
