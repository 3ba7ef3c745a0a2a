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

use std::collections::BTreeMap;
use std::ops::Bound::{Excluded, Unbounded};

use foldhash::HashMap;
use hindlog_compiler::plan::{Merges, Moment, Signal, SignalId};
use hindlog_compiler::schema::RelId;
use hindlog_data::bisect::bisect;
use hindlog_data::value::Value;

use super::fact::{Fact, Fingerprint, Period, Row};
use super::partition::{Outputs, Partition, StateChange};
use super::timeline::Timeline;
use super::{Found, Interruption, Shared, note_warning};

/// The time that is being closed, and the timestamp before it.
#[derive(Clone, Copy, PartialEq)]
struct Reading {
    now: Value,
    previous: Option<Value>,
}

enum TrailEntry {
    /// A fact put into an input.
    Fed(RelId, Row),
    Decided(Fact),
    /// A fact kept in the records or the notes after the clock has moved on.
    Recorded(Fact),
    Noted(Fact<SignalId>),
    /// A deadline put on the timeline.
    Scheduled(Value),
    /// A change handed from a state to the one before.
    Carried(StateChange),
    /// The position before a timestamp was closed.
    Closed(Option<Value>),
}

pub struct Cursor<'a> {
    pub partition: Partition<'a>,
    pub shared: &'a Shared<'a>,
    pub found: Found,
    /// The last time that is closed. `None` before the static layer is.
    pub position: Option<Value>,
    /// Whether each atom that was decided is true, and which gates are open.
    pub decisions: HashMap<Fact, bool>,
    /// The net edits.
    pub edits: Fingerprint,
    /// Only kept if there is a clock, or if repairs are merged.
    pub timeline: Timeline<'a>,
    /// How many obligations of the path have each deadline. Only kept if there is a clock.
    pub deadlines: BTreeMap<Value, i64>,
    /// The time up to which those are timestamps.
    horizon: Value,
    clock: Option<Reading>,
    /// Whether nothing has been taken back or edited since the position was closed.
    steady: bool,
    /// The facts that are carried from the last timestamp.
    pub state: Fingerprint,
    /// `None` if the search never goes back.
    trail: Option<Vec<TrailEntry>>,
}

/// Adds to the count at a time, which is forgotten at zero.
pub fn count(counts: &mut BTreeMap<Value, i64>, time: Value, diff: i64) {
    let count = counts.entry(time).or_default();
    *count += diff;
    if *count == 0 {
        counts.remove(&time);
    }
}

impl<'a> Cursor<'a> {
    pub fn new(partition: Partition<'a>, timeline: Timeline<'a>) -> Self {
        let Shared { plan, search, policy, .. } = partition.batch.shared;
        let goes_back = policy.live || search.has_choices || !plan.edits.is_empty();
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
            state: Fingerprint::default(),
            trail: goes_back.then(|| Vec::with_capacity(32)),
        }
    }

    #[inline]
    fn push(&mut self, entry: TrailEntry) {
        if let Some(trail) = &mut self.trail {
            trail.push(entry);
        }
    }

    /// Puts a fact into an input, for this path.
    fn put(&mut self, rel: RelId, row: Row) {
        self.partition.update(rel, &row, 1);
        self.push(TrailEntry::Fed(rel, row));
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
            Some(TrailEntry::Fed(rel, row)) => self.partition.update(rel, &row, -1),
            Some(TrailEntry::Decided(atom)) => _ = self.decisions.remove(&atom),
            Some(TrailEntry::Recorded(fact)) => outputs.borrow_mut().records.add(fact, -1),
            Some(TrailEntry::Noted(fact)) => outputs.borrow_mut().notes.add(fact, -1),
            Some(TrailEntry::Scheduled(time)) => count(&mut self.deadlines, time, -1),
            Some(TrailEntry::Carried(change)) => {
                self.carry(change.signal, &change.row, -change.diff);
                outputs.borrow_mut().changes.push(change);
            }
            Some(TrailEntry::Closed(before)) => self.position = before,
            None => {}
        }
    }

    /// Takes back all that was done at `time` or later.
    pub fn rewind(&mut self, time: Value) {
        loop {
            let last = self.trail.as_ref().and_then(|trail| trail.last());
            let at_boundary = matches!(last, None | Some(TrailEntry::Closed(_)));
            if at_boundary && self.position.is_none_or(|position| position < time) {
                return;
            }
            self.undo();
        }
    }

    /// Decides an atom, or opens a gate. One that is true is fed to its input.
    pub fn decide(&mut self, atom: Fact, truth: bool) {
        if truth {
            self.put(atom.tag, atom.row.clone());
        }
        self.decisions.insert(atom.clone(), truth);
        self.push(TrailEntry::Decided(atom));
    }

    /// The next time to close, which is `None` at the end of the log.
    pub async fn next_time(&mut self) -> Result<Option<Value>, Interruption> {
        let Some(position) = self.position else { return Ok(Some(Value::START_OF_TIME)) };
        if self.shared.search.clock.is_some() {
            let event = self.timeline.after(position);
            if self.deadlines.is_empty() {
                return Ok(event);
            }
            let deadlines = self.deadlines.range((Excluded(position), Unbounded));
            let deadline = deadlines.map(|it| *it.0).next().filter(|it| *it <= self.horizon);
            return Ok(event.into_iter().chain(deadline).min());
        }
        // With time as a column, only the times of failures and choices need a look.
        self.partition.settle().await?;
        let outputs = self.partition.outputs.borrow();
        Ok(outputs
            .control
            .during(Period::new(Some(position), Value::END_OF_TIME))
            .next()
            .map(|fact| fact.time))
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
        let previous = self.position.filter(|it| *it != Value::START_OF_TIME);
        let new = (time != Value::START_OF_TIME).then_some(Reading { now: time, previous });
        let (old, key) = (std::mem::replace(&mut self.clock, new), self.partition.key);
        if old == new {
            return;
        }
        let (shared, partition) = (self.shared, &mut self.partition);
        let keys = usize::from(key.is_some());
        for (reading, sign) in [(old, -1), (new, 1)] {
            let Some(Reading { now, previous }) = reading else { continue };
            let key = key.unwrap_or(now);
            partition.update(clock.now, &[now, key][..1 + keys], sign);
            if let Some(tick) = clock.tick {
                partition.update(
                    tick,
                    &[now, previous.unwrap_or(Value::START_OF_TIME), key][..2 + keys],
                    sign,
                );
            }
            self.timeline.visit(now, |rel, row, diff| {
                slice(shared, partition, Moment::Now, rel, row, sign * diff)
            });
            let Some(previous) = previous else { continue };
            partition.update(clock.step, &[now, previous, key][..2 + keys], sign);
            if shared.search.slices.iter().any(|slice| slice.at == Moment::Previous) {
                self.timeline.visit(previous, |rel, row, diff| {
                    slice(shared, partition, Moment::Previous, rel, row, sign * diff)
                });
            }
        }
    }

    fn carry(&mut self, signal: SignalId, row: &[Value], diff: i64) {
        if let Signal::State { previous, .. } = self.shared.search.signal(signal) {
            self.partition.update(*previous, row, diff);
        }
        if self.shared.search.merges != Merges::Nothing {
            self.state.add(signal.0, row, diff);
        }
    }

    /// Leaves `time` behind, with all that holds at it.
    pub fn commit(&mut self, time: Value) {
        if self.shared.search.clock.is_some() && time != Value::START_OF_TIME {
            self.keep_stamped(time);
            self.carry_state(time);
        }
        let before = self.position.replace(time);
        self.steady = true;
        self.push(TrailEntry::Closed(before));
    }

    /// Keeps a fact of a closed timestamp for the model.
    fn record(&mut self, outputs: &mut Outputs, fact: Fact) {
        if self.trail.is_none() {
            return self.found.settle(&fact);
        }
        outputs.records.add(fact.clone(), 1);
        self.push(TrailEntry::Recorded(fact));
    }

    /// The dataflow takes a stepped fact back when the clock moves on. Recording it keeps it.
    fn keep_stamped(&mut self, time: Value) {
        let mut outputs = self.partition.outputs.borrow_mut();
        if outputs.records.may_have(time) {
            for fact in Vec::from_iter(outputs.records.during(Period::at(time)).cloned()) {
                self.record(&mut outputs, fact);
            }
        }
        if !outputs.notes.may_have(time) {
            return;
        }
        for fact in Vec::from_iter(outputs.notes.during(Period::at(time)).cloned()) {
            match *self.shared.search.signal(fact.tag) {
                Signal::History(past) => self.put(past, fact.row),
                Signal::Deadline => {
                    let deadline = fact.row[fact.row.len() - 1];
                    count(&mut self.deadlines, deadline, 1);
                    self.push(TrailEntry::Scheduled(deadline));
                }
                Signal::Memory(_) => {
                    outputs.notes.add(fact.clone(), 1);
                    self.push(TrailEntry::Noted(fact));
                }
                _ => {}
            }
        }
    }

    /// Makes the state at `time` the previous state, and notes where its facts begin and end.
    fn carry_state(&mut self, time: Value) {
        let mut outputs = self.partition.outputs.borrow_mut();
        let mut changes = std::mem::take(&mut outputs.changes);
        changes.sort_unstable();
        changes.dedup_by(|next, kept| {
            let same = next.signal == kept.signal && next.row == kept.row;
            kept.diff += if same { next.diff } else { 0 };
            same
        });
        for change in changes.drain(..).filter(|change| change.diff != 0) {
            let Signal::State { changes: recorded, past, .. } =
                self.shared.search.signal(change.signal)
            else {
                continue;
            };
            self.carry(change.signal, &change.row, change.diff);
            let at = |time: Value| {
                let mut row = Row::from_slice(&[time]);
                row.extend_from_slice(&change.row);
                row
            };
            let begins = change.diff > 0;
            if let Some(recorded) = recorded {
                let tag = if begins { recorded.begins } else { recorded.ends };
                self.record(&mut outputs, Fact { time, tag, row: at(time) });
            }
            if let Some(input) = if begins { past.begins } else { past.ends } {
                self.put(input, at(time));
            }
            if let (Some(input), Some(last), false) = (past.lasts, self.position, begins) {
                self.put(input, at(last));
            }
            self.push(TrailEntry::Carried(change));
        }
        outputs.changes = changes;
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
        let (record, given) = self.edit_record(fact);
        given != self.partition.outputs.borrow().records.contains(&record)
    }

    /// How an edit of the fact is recorded, and whether the fact was given.
    fn edit_record(&self, fact: &Fact) -> (Fact, bool) {
        let rows = &self.partition.batch.inputs[fact.tag];
        let at = bisect(0..rows.len(), |at| rows.row(at) < &fact.row[..]);
        let given = at < rows.len() && rows.row(at) == &fact.row[..];
        let editable = self.shared.plan.edits.iter().find(|it| it.rel == fact.tag);
        let tag = editable.map_or(fact.tag, |it| if given { it.removed } else { it.added });
        (Fact { tag, ..fact.clone() }, given)
    }

    /// [`Self::feed`]s a fact as a repair.
    pub fn edit(&mut self, fact: &Fact, diff: i64) {
        self.feed(fact, diff);
        let (record, given) = self.edit_record(fact);
        self.partition.outputs.borrow_mut().records.add(record, if given { -diff } else { diff });
        self.edits.add(fact.tag, &fact.row, diff);
    }

    /// Adds a fact that the input lacks, or removes one that it has, and goes back to before it.
    pub fn feed(&mut self, fact: &Fact, diff: i64) {
        let stepping = self.shared.search.clock.is_some();
        self.steady = false;
        if fact.time != Value::START_OF_TIME
            && (stepping || self.shared.search.merges == Merges::Repairs)
        {
            self.timeline.edit(fact, diff);
        }
        if let Some(Reading { now, previous }) = self.clock {
            for (at, time) in [(Moment::Now, Some(now)), (Moment::Previous, previous)] {
                if time == Some(fact.time) {
                    slice(self.shared, &mut self.partition, at, fact.tag, &fact.row, diff);
                }
            }
        }
        // An edit at the end of the log can move `end`, from or to the timestamp before.
        let from = match self.timeline.after(fact.time) {
            _ if !stepping => Value::START_OF_TIME,
            Some(_) => fact.time,
            None => self.timeline.before(fact.time).unwrap_or(fact.time),
        };
        self.rewind(from);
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
    diff: i64,
) {
    for slice in shared.slices[rel].iter().filter(|slice| slice.at == at) {
        partition.update(slice.input, &row[1..], diff);
    }
}
