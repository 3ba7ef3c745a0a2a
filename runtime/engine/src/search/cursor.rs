//! Moves along one path through a partition's timestamps, and back.
//!
//! The invariant: the dataflow has been fed the edited events, and exactly what the trail holds. So
//! going back is taking the trail's updates back. Edits are no part of a path: they stay until they
//! are edited again.
//!
//! With `initiate on(T) :- press(T).` and `press(3)`, closing time 3 sets the clock to 3, and the
//! dataflow reports that `on` comes into the state. Committing feeds that back as the previous
//! state, records that `on` begins at 3, and puts both on the trail. A repair that removes
//! `press(3)` first rewinds to before 3, which undoes the two.
//!
//! The symbolic search has one cursor follow all paths at once. What is fed then has a condition.

use std::collections::BTreeMap;
use std::ops::Bound::{Excluded, Unbounded};
use std::rc::Rc;

use foldhash::HashMap;
use hindlog_compiler::plan::{Moment, Signal, SignalId};
use hindlog_compiler::schema::RelId;
use hindlog_data::bisect::bisect;
use hindlog_data::value::Value;

use super::allowance::Allowance;
use super::carry::OpenStates;
use super::fact::{Fact, Fingerprint, Period, Row};
use super::partition::{Outputs, Partition, StateChange};
use super::states::Readable;
use super::timeline::Timeline;
use super::{Found, Interruption, Shared, note_warning};
use crate::diagram::{Condition, Weight};

/// The times that may be the last timestamp before another, each with its condition. The start of
/// time stands for none.
#[derive(Clone, PartialEq)]
pub(super) enum Previous {
    Sure(Value),
    Open(Rc<[(Value, Condition)]>),
}

impl Previous {
    #[inline]
    pub fn for_each(&self, mut visit: impl FnMut(Value, Condition)) {
        match self {
            Previous::Sure(time) => visit(*time, Condition::TRUE),
            Previous::Open(times) => times.iter().for_each(|it| visit(it.0, it.1)),
        }
    }
}

/// The time that is being closed, and the timestamp before it.
#[derive(Clone, PartialEq)]
struct Reading {
    now: Value,
    previous: Previous,
}

pub(super) enum TrailEntry {
    /// A fact put into an input.
    Fed(RelId, Row, Weight),
    Decided(Fact),
    /// A fact kept in the records after the clock has moved on.
    Recorded(RelId, Row, Weight),
    /// A deadline put on the timeline.
    Scheduled(Value, Weight),
    /// What was known of a state's open fact before it changed.
    Opened(Box<super::carry::Replaced>),
    /// A change handed from a state to the one before.
    Carried(StateChange),
    /// The position before a timestamp was closed, and the last timestamp up to it.
    Closed(Option<Value>, Previous),
}

pub struct Cursor<'a> {
    pub partition: Partition<'a>,
    pub shared: &'a Shared<'a>,
    pub found: Found,
    /// The last time that is closed. `None` before the static layer is.
    pub position: Option<Value>,
    /// The last timestamp up to there.
    pub(super) last: Previous,
    /// Whether each atom that was decided is true, and which gates are open.
    pub decisions: HashMap<Fact, bool>,
    /// The net edits.
    pub edits: Fingerprint,
    /// Only kept if there is a clock, or if the plan is conditional.
    pub timeline: Timeline<'a>,
    /// How many obligations of the path have each deadline. Only kept if there is a clock.
    deadlines: BTreeMap<Value, Weight>,
    /// The time up to which those are timestamps.
    horizon: Value,
    clock: Option<Reading>,
    /// Whether nothing has been taken back or edited since the position was closed.
    steady: bool,
    pub(super) open_states: OpenStates,
    /// The previous state, if the search compares states.
    pub(super) carried: Option<Readable>,
    pub(super) allowance: Allowance,
    /// The most choices that may be open at once before the partition is left to another method.
    pub(super) most_forks: Option<usize>,
    /// `None` if the search never goes back.
    trail: Option<Vec<TrailEntry>>,
}

impl<'a> Cursor<'a> {
    pub fn new(partition: Partition<'a>, timeline: Timeline<'a>) -> Self {
        let Shared { plan, search, policy, .. } = partition.batch.shared;
        let goes_back =
            policy.live || search.has_choices || search.states.is_some() || !plan.edits.is_empty();
        Cursor {
            shared: partition.batch.shared,
            found: Found::new(partition.batch.shared.policy.trace),
            horizon: partition.batch.shared.horizon,
            deadlines: BTreeMap::new(),
            partition,
            position: None,
            decisions: HashMap::default(),
            edits: Fingerprint::default(),
            timeline,
            clock: None,
            steady: false,
            carried: None,
            allowance: Allowance::default(),
            most_forks: None,
            open_states: OpenStates::default(),
            last: Previous::Sure(Value::START_OF_TIME),
            trail: goes_back.then(|| Vec::with_capacity(32)),
        }
    }

    pub fn into_found(self) -> Found {
        let mut found = self.found;
        found.crowded = self.allowance.crowded.get().is_some();
        found
    }

    #[inline]
    pub(super) fn push(&mut self, entry: TrailEntry) {
        if let Some(trail) = &mut self.trail {
            trail.push(entry);
        }
    }

    /// Puts a fact into an input, for this path.
    #[inline]
    pub(super) fn put(&mut self, rel: RelId, row: Row, condition: Condition) {
        if condition.is_satisfiable() {
            self.partition.update(rel, &row, condition.weight());
            self.push(TrailEntry::Fed(rel, row, condition.weight()));
        }
    }

    pub(super) fn schedule(&mut self, deadline: Value, diff: Weight) {
        let count = self.deadlines.entry(deadline).or_default();
        *count += diff;
        if *count == Weight::ZERO {
            self.deadlines.remove(&deadline);
        }
    }

    pub fn mark(&self) -> usize {
        self.trail.as_ref().map_or(0, Vec::len)
    }

    pub fn undo_to(&mut self, mark: usize) {
        while self.mark() > mark {
            self.undo();
        }
    }

    fn undo(&mut self) {
        let outputs = self.partition.outputs;
        self.steady = false;
        match self.trail.as_mut().and_then(Vec::pop) {
            Some(TrailEntry::Fed(rel, row, diff)) => self.partition.update(rel, &row, -diff),
            Some(TrailEntry::Decided(atom)) => _ = self.decisions.remove(&atom),
            Some(TrailEntry::Recorded(rel, row, diff)) => {
                outputs.borrow_mut().records.add(self.shared.fact(rel, rel, &row), -diff)
            }
            Some(TrailEntry::Scheduled(time, diff)) => self.schedule(time, -diff),
            Some(TrailEntry::Opened(replaced)) => {
                outputs.borrow_mut().changes.push(self.open_states.restore(*replaced))
            }
            Some(TrailEntry::Carried(change)) => {
                self.carry(change.signal, &change.row, -change.diff);
                outputs.borrow_mut().changes.push(change);
            }
            Some(TrailEntry::Closed(position, last)) => {
                (self.position, self.last) = (position, last)
            }
            None => {}
        }
    }

    /// Takes back all that was done at `time` or later.
    pub fn rewind(&mut self, time: Value) {
        loop {
            let last = self.trail.as_ref().and_then(|trail| trail.last());
            let at_boundary = matches!(last, None | Some(TrailEntry::Closed(..)));
            if at_boundary && self.position.is_none_or(|position| position < time) {
                return;
            }
            self.undo();
        }
    }

    /// Decides an atom, or opens a gate. One that is true is fed to its input.
    pub fn decide(&mut self, atom: Fact, truth: bool) {
        self.suppose(atom, truth.into());
    }

    /// Has an atom be picked wherever `condition` holds.
    pub fn suppose(&mut self, atom: Fact, condition: Condition) {
        self.put(atom.tag, atom.row.clone(), condition);
        self.decisions.insert(atom.clone(), condition.is_satisfiable());
        self.push(TrailEntry::Decided(atom));
    }

    /// The next time to close, which is `None` at the end of the log.
    pub async fn next_time(&mut self) -> Result<Option<Value>, Interruption> {
        if self.needs_outputs() {
            self.partition.settle().await?;
        }
        Ok(self.upcoming())
    }

    /// Whether the outputs must be up to date for [`Self::upcoming`].
    #[inline]
    pub fn needs_outputs(&self) -> bool {
        self.shared.search.clock.is_none() && self.position.is_some()
    }

    #[inline]
    pub fn upcoming(&self) -> Option<Value> {
        let Some(position) = self.position else { return Some(Value::START_OF_TIME) };
        if self.shared.search.clock.is_some() {
            let event = self.timeline.after(position);
            if self.deadlines.is_empty() {
                return event;
            }
            let deadlines = self.deadlines.range((Excluded(position), Unbounded));
            let deadline = deadlines.map(|it| *it.0).next().filter(|it| *it <= self.horizon);
            return event.into_iter().chain(deadline).min();
        }
        // With time as a column, only the times of failures and choices need a look.
        let outputs = self.partition.outputs.borrow();
        let later = Period::new(Some(position), Value::END_OF_TIME);
        outputs.control.during(later).next().map(|fact| fact.time)
    }

    /// Where `time`, which [`Self::upcoming`] gave, is a timestamp.
    #[inline]
    pub fn is_timestamp(&self, time: Value) -> Condition {
        if self.shared.search.clock.is_none() || time == Value::START_OF_TIME {
            return Condition::TRUE;
        }
        let deadline = self.deadlines.get(&time).filter(|_| time <= self.horizon);
        self.timeline.has_event(time) | deadline.map_or(Condition::FALSE, |it| it.is_positive())
    }

    /// Makes the records those of the path so far, where it has gone back and no further.
    pub async fn rest(&mut self) -> Result<(), Interruption> {
        if self.steady {
            return Ok(());
        }
        self.set_clock(Value::START_OF_TIME);
        self.partition.settle().await
    }

    pub fn set_horizon(&mut self, time: Value) {
        (self.horizon, self.steady) = (time, false);
    }

    /// Has the dataflow compute the stepped relations at `time`, or at none if that is the start of time.
    pub fn set_clock(&mut self, time: Value) {
        let Some(clock) = self.shared.search.clock else { return };
        let new = (time != Value::START_OF_TIME)
            .then(|| Reading { now: time, previous: self.last.clone() });
        if self.clock == new {
            return;
        }
        let (old, key) = (std::mem::replace(&mut self.clock, new), self.partition.key);
        let (shared, partition, timeline) = (self.shared, &mut self.partition, &self.timeline);
        let keys = usize::from(key.is_some());
        for (reading, sign) in [(&old, -Weight::ONE), (&self.clock, Weight::ONE)] {
            let Some(Reading { now, previous }) = reading else { continue };
            let (now, key) = (*now, key.unwrap_or(*now));
            partition.update(clock.now, &[now, key][..1 + keys], sign);
            timeline.visit(now, |rel, row, diff| {
                slice(shared, partition, Moment::Now, rel, row, sign * diff)
            });
            previous.for_each(|previous, condition| {
                let (row, sign) = (&[now, previous, key][..2 + keys], sign * condition.weight());
                if let Some(tick) = clock.tick {
                    partition.update(tick, row, sign);
                }
                if previous == Value::START_OF_TIME {
                    return;
                }
                partition.update(clock.step, row, sign);
                if shared.search.slices.iter().any(|slice| slice.at == Moment::Previous) {
                    timeline.visit(previous, |rel, row, diff| {
                        slice(shared, partition, Moment::Previous, rel, row, sign * diff)
                    });
                }
            });
        }
    }

    #[inline]
    pub(super) fn carry(&mut self, signal: SignalId, row: &[Value], diff: Weight) {
        let Signal::State { previous, decides, .. } = *self.shared.search.signal(signal) else {
            return;
        };
        self.partition.update(previous, row, diff);
        if let Some(carried) = &mut self.carried {
            let mut row = Row::from_slice(row);
            self.shared.plan.relations[previous]
                .partition
                .into_iter()
                .for_each(|at| row[at] = Value::NULL);
            carried.part(decides).add(signal.0, &row, diff.word());
        }
    }

    /// Moves the position to `time`, whose facts have been kept. `last` is the last timestamp up to it.
    #[inline]
    pub(super) fn pass(&mut self, time: Value, last: Previous) {
        let (position, last) =
            (self.position.replace(time), std::mem::replace(&mut self.last, last));
        self.steady = true;
        self.push(TrailEntry::Closed(position, last));
    }

    /// Keeps a fact of a closed timestamp for the model.
    pub(super) fn record(&mut self, outputs: &mut Outputs, fact: Fact, condition: Condition) {
        if self.trail.is_none() {
            self.found.settle(&fact);
        } else if condition.is_satisfiable() {
            self.push(TrailEntry::Recorded(fact.tag, fact.row.clone(), condition.weight()));
            outputs.records.add(fact, condition.weight());
        }
    }

    /// Reports the faults from the position through `time`, which a path has really reached.
    pub fn collect_warnings(&self, time: Value) {
        let Shared { plan, search, .. } = self.shared;
        if plan.warnings.is_empty() {
            return;
        }
        for fact in self.partition.outputs.borrow().notes.during(Period::new(self.position, time)) {
            let rel = search.relation_of(fact.tag);
            if let (Some((_, rule)), Some(reason)) =
                (plan.warnings.iter().find(|it| it.0 == rel), fact.row.last())
            {
                note_warning(&mut self.partition.batch.warnings.borrow_mut(), *rule, *reason);
            }
        }
    }

    /// The model's facts and edits in a period that is closed.
    pub fn label(&self, period: Period) -> Vec<Fact> {
        self.partition.outputs.borrow().records.during(period).cloned().collect()
    }

    /// Whether the input has the fact, as edited so far.
    pub fn has(&self, fact: &Fact) -> bool {
        let given = self.was_given(fact);
        given != self.partition.outputs.borrow().records.contains(&self.edit_record(fact, given))
    }

    pub fn was_given(&self, fact: &Fact) -> bool {
        let rows = &self.partition.batch.inputs[fact.tag];
        let at = bisect(0..rows.len(), |at| rows.row(at) < &fact.row[..]);
        at < rows.len() && rows.row(at) == &fact.row[..]
    }

    /// How an edit of the fact is recorded.
    fn edit_record(&self, fact: &Fact, given: bool) -> Fact {
        let editable = self.shared.plan.edits.iter().find(|it| it.rel == fact.tag);
        let tag = editable.map_or(fact.tag, |it| if given { it.removed } else { it.added });
        Fact { tag, ..fact.clone() }
    }

    /// [`Self::feed`]s a fact as a repair.
    pub fn edit(&mut self, fact: &Fact, diff: i64) {
        self.edits.add(fact.tag, &fact.row, diff);
        let given = self.was_given(fact);
        self.toggle(fact, given, Weight::new(if given { -diff } else { diff }));
        self.rewind_for(fact);
    }

    /// Has the input differ from what was `given` in this fact, by `diff` more than it did. The
    /// caller must go back to before the fact, unless this changes no event set that is left.
    pub fn toggle(&mut self, fact: &Fact, given: bool, diff: Weight) {
        self.change(fact, if given { -diff } else { diff });
        self.partition.outputs.borrow_mut().records.add(self.edit_record(fact, given), diff);
    }

    /// Adds a fact that the input lacks, or removes one that it has, and goes back to before it.
    pub fn feed(&mut self, fact: &Fact, diff: i64) {
        self.change(fact, Weight::new(diff));
        self.rewind_for(fact);
    }

    fn rewind_for(&mut self, fact: &Fact) {
        let steps = self.shared.search.clock.is_some();
        self.rewind(if steps {
            self.timeline.start_of_change(fact.time)
        } else {
            Value::START_OF_TIME
        });
    }

    pub fn change(&mut self, fact: &Fact, diff: Weight) {
        let search = self.shared.search;
        self.steady = false;
        if fact.time != Value::START_OF_TIME && (search.clock.is_some() || search.is_conditional) {
            self.timeline.edit(fact, diff);
        }
        if let Some(Reading { now, previous }) = &self.clock {
            let mut update = |at: Moment, time: Value, condition: Condition| {
                if time == fact.time {
                    let diff = diff * condition.weight();
                    slice(self.shared, &mut self.partition, at, fact.tag, &fact.row, diff);
                }
            };
            update(Moment::Now, *now, Condition::TRUE);
            previous.for_each(|time, condition| update(Moment::Previous, time, condition));
        }
        self.partition.update(fact.tag, &fact.row, diff);
    }
}

/// Updates the inputs that hold the facts of `rel` at the moment `at`.
#[inline]
fn slice(
    shared: &Shared,
    partition: &mut Partition,
    at: Moment,
    rel: RelId,
    row: &[Value],
    diff: Weight,
) {
    for slice in shared.slices[rel].iter().filter(|slice| slice.at == at) {
        partition.update(slice.input, &row[1..], diff);
    }
}
