//! Leaves a timestamp behind: keeps its facts, and makes its state the previous one.
//!
//! In a symbolic search the timestamp may itself exist only under a condition. The dataflow computes
//! it as if it did, and what comes of it is kept just where it does.

use foldhash::HashMap;
use hindlog_compiler::plan::{Signal, SignalId};
use hindlog_data::value::Value;

use super::cursor::{Cursor, Previous, TrailEntry};
use super::fact::{Fact, Period, Row};
use super::partition::{Outputs, StateChange};
use crate::diagram::{Condition, Weight};

type Key = (SignalId, Row);

/// The facts of stepped relations whose truth is open.
#[derive(Default)]
pub struct OpenStates {
    facts: HashMap<Key, OpenFact>,
    /// Those that have been carried since they were last looked over.
    recent: Vec<Key>,
    /// How often some were looked over, since all were.
    reviews: usize,
}

#[derive(Clone, Copy)]
struct OpenFact {
    /// What the dataflow has been fed as the previous state.
    previous: Condition,
    /// How the dataflow's condition for the fact differs from the simpler one that was taken for it.
    residue: Weight,
}

pub struct Replaced {
    key: Key,
    fact: Option<OpenFact>,
}

impl OpenStates {
    fn set(&mut self, key: &Key, fact: Option<OpenFact>) -> Option<OpenFact> {
        match fact {
            Some(fact) => self.facts.insert(key.clone(), fact),
            None => self.facts.remove(key),
        }
    }

    /// Gives the change that is pending again.
    pub fn restore(&mut self, Replaced { key, fact }: Replaced) -> StateChange {
        let residue = |it: Option<OpenFact>| it.map_or(Weight::ZERO, |it| it.residue);
        let diff = residue(self.set(&key, fact)) - residue(fact);
        StateChange { signal: key.0, row: key.1, diff }
    }
}

impl Cursor<'_> {
    /// Leaves `time` behind, with all that holds at it.
    #[inline]
    pub fn commit(&mut self, time: Value) {
        self.commit_where(time, Condition::TRUE, &mut |condition| condition);
    }

    /// The same, where `time` is a timestamp only under `exists`. `simplify` gives a condition that is
    /// the same in all the alternatives that are left.
    #[inline]
    pub fn commit_where(
        &mut self,
        time: Value,
        exists: Condition,
        simplify: &mut impl FnMut(Condition) -> Condition,
    ) {
        if self.shared.search.clock.is_some() && time != Value::START_OF_TIME {
            self.keep_stamped(time, exists, simplify);
            self.carry_state(time, exists, simplify);
        }
        if exists == Condition::TRUE {
            return self.pass(time, Previous::Sure(time));
        }
        let mut times = vec![(time, exists)];
        self.last.for_each(|before, condition| times.push((before, simplify(condition & !exists))));
        times.retain(|(_, condition)| condition.is_satisfiable());
        match times[..] {
            [(only, _)] => self.pass(time, Previous::Sure(only)),
            _ => self.pass(time, Previous::Open(times.into())),
        }
    }

    /// Has the next commit simplify the open facts again, now that alternatives have been ruled out.
    /// It looks at the recent ones, and at all once that costs no more than these looks have.
    pub fn review_open_states(&mut self) {
        let states = &mut self.open_states;
        let mut keys = std::mem::take(&mut states.recent);
        states.reviews += 4;
        if states.reviews > states.facts.len() {
            (keys, states.reviews) = (states.facts.keys().cloned().collect(), 0);
        }
        let changes =
            keys.into_iter().map(|(signal, row)| StateChange { signal, row, diff: Weight::ZERO });
        self.partition.outputs.borrow_mut().changes.extend(changes);
    }

    /// The dataflow takes a stepped fact back when the clock moves on. Recording it keeps it.
    fn keep_stamped(
        &mut self,
        time: Value,
        exists: Condition,
        simplify: &mut impl FnMut(Condition) -> Condition,
    ) {
        let mut outputs = self.partition.outputs.borrow_mut();
        let mut kept = |count: Weight| simplify(count.is_positive() & exists);
        if outputs.records.may_have(time) {
            let facts = outputs.records.counted(Period::at(time));
            let facts = facts.filter(|(fact, _)| !self.shared.plan.is_edit(fact.tag));
            for (fact, count) in Vec::from_iter(facts.map(|(fact, count)| (fact.clone(), count))) {
                self.record(&mut outputs, fact, kept(count));
            }
        }
        if !outputs.notes.may_have(time) {
            return;
        }
        for (fact, count) in outputs.notes.counted(Period::at(time)) {
            match *self.shared.search.signal(fact.tag) {
                Signal::History(past) => self.put(past, fact.row.clone(), kept(count)),
                Signal::Deadline => {
                    let (deadline, diff) = (fact.row[fact.row.len() - 1], kept(count).weight());
                    self.schedule(deadline, diff);
                    self.push(TrailEntry::Scheduled(deadline, diff));
                }
                _ => {}
            }
        }
    }

    fn carry_state(
        &mut self,
        time: Value,
        exists: Condition,
        simplify: &mut impl FnMut(Condition) -> Condition,
    ) {
        let mut outputs = self.partition.outputs.borrow_mut();
        let mut changes = std::mem::take(&mut outputs.changes);
        changes.sort_unstable();
        changes.dedup_by(|next, kept| {
            let same = next.signal == kept.signal && next.row == kept.row;
            if same {
                kept.diff += next.diff;
            }
            same
        });
        let is_simple = exists == Condition::TRUE && self.open_states.facts.is_empty();
        for change in changes.drain(..) {
            if !is_simple || change.diff.is_open() {
                self.carry_open(&mut outputs, time, change, exists, simplify);
            } else if change.diff != Weight::ZERO {
                let begins = Condition::from(change.diff == Weight::ONE);
                self.carry_change(&mut outputs, time, change, [begins, !begins]);
            }
        }
        // What waits for a timestamp that exists has been put back meanwhile.
        changes.append(&mut outputs.changes);
        outputs.changes = changes;
    }

    fn carry_open(
        &mut self,
        outputs: &mut Outputs,
        time: Value,
        StateChange { signal, row, diff }: StateChange,
        exists: Condition,
        simplify: &mut impl FnMut(Condition) -> Condition,
    ) {
        let key = (signal, row);
        let known = self.open_states.facts.get(&key).copied();
        let OpenFact { previous, residue } = match known {
            Some(fact) => fact,
            None if diff == Weight::ZERO => return,
            None => OpenFact { previous: diff.may_be_negative().into(), residue: Weight::ZERO },
        };
        let computed = previous.weight() + residue + diff;
        let now = simplify(computed.is_positive());
        let next = if exists == Condition::TRUE {
            now
        } else {
            simplify(exists & now | !exists & previous)
        };
        let residue = computed - now.weight();
        let is_open = next.is_open() || residue != Weight::ZERO;
        if is_open || known.is_some() {
            let fact =
                self.open_states.set(&key, is_open.then_some(OpenFact { previous: next, residue }));
            self.push(TrailEntry::Opened(Box::new(Replaced { key: key.clone(), fact })));
            self.open_states.recent.extend((diff != Weight::ZERO).then(|| key.clone()));
        }
        let (signal, row) = key;
        if now != next {
            outputs.changes.push(StateChange {
                signal,
                row: row.clone(),
                diff: now.weight() - next.weight(),
            });
        }
        if next != previous {
            let edges = [simplify(next & !previous), simplify(previous & !next)];
            let change = StateChange { signal, row, diff: next.weight() - previous.weight() };
            self.carry_change(outputs, time, change, edges);
        }
    }

    /// Hands a change on to the previous state, and notes where its fact begins and where it ends.
    #[inline]
    fn carry_change(
        &mut self,
        outputs: &mut Outputs,
        time: Value,
        change: StateChange,
        [begins, ends]: [Condition; 2],
    ) {
        let Signal::State { changes: recorded, past, .. } =
            self.shared.search.signal(change.signal)
        else {
            return;
        };
        self.carry(change.signal, &change.row, change.diff);
        let at = |time: Value| {
            let mut row = Row::from_slice(&[time]);
            row.extend_from_slice(&change.row);
            row
        };
        let edges = [
            (begins, recorded.map(|it| it.begins), past.begins),
            (ends, recorded.map(|it| it.ends), past.ends),
        ];
        for (condition, recorded, input) in edges.into_iter().filter(|it| it.0.is_satisfiable()) {
            if let Some(tag) = recorded {
                self.record(outputs, Fact { time, tag, row: at(time) }, condition);
            }
            if let Some(input) = input {
                self.put(input, at(time), condition);
            }
        }
        if let Some(input) = past.lasts.filter(|_| ends.is_satisfiable()) {
            self.last
                .clone()
                .for_each(|last, condition| self.put(input, at(last), ends & condition));
        }
        self.push(TrailEntry::Carried(change));
    }
}
