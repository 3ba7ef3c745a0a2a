//! Walks one path through a lane's timestamps, and back.
//!
//! All that it feeds the dataflow along the path goes on a trail, so that going back is taking
//! those updates back. Edits are not part of a path: they stay until they are edited again.

use std::collections::BTreeMap;
use std::ops::Bound::{Excluded, Unbounded};

use foldhash::HashMap;
use hindlog_compiler::plan::{Merges, Signal};
use hindlog_compiler::schema::RelId;
use hindlog_data::value::Value;

use super::batch::note_warning;
use super::fact::{Fact, Fingerprint, Ledger, Period, Row};
use super::lane::{Found, Lane};
use super::{Interruption, Shared};
use crate::dataflow::bisect;

enum Step {
    /// A fact put into an input.
    Fed(RelId, Row),
    Decided(Fact),
    /// A fact kept in the records or the notes after the clock has moved on.
    Recorded(Fact),
    Noted(Fact),
    /// A deadline put on the timeline.
    Scheduled(Value),
    /// A change handed from a state to the one before.
    Carried(usize, Row, i64),
    /// The position before a timestamp was closed.
    Closed(Option<Value>),
}

pub struct Walker<'a> {
    pub lane: Lane<'a>,
    pub shared: &'a Shared<'a>,
    pub found: Found,
    /// The last time that is closed. `None` before the static layer is.
    pub position: Option<Value>,
    /// Whether each atom that was decided is true, and which gates are open.
    pub decisions: HashMap<Fact, bool>,
    /// The net edits.
    pub edits: Fingerprint,
    /// The number of events at each timestamp. Only kept if it is needed.
    pub timeline: BTreeMap<Value, i64>,
    /// How many obligations of the path have each deadline. Only kept if there is a clock.
    pub deadlines: BTreeMap<Value, i64>,
    /// The time up to which those are timestamps.
    horizon: Value,
    clock: Option<(Value, Option<Value>)>,
    /// Whether nothing has been taken back or edited since the position was closed.
    steady: bool,
    /// The facts that are carried from the last timestamp.
    pub state: Fingerprint,
    trail: Vec<Step>,
}

/// Adds to the count at a time, which is forgotten at zero.
pub fn count(counts: &mut BTreeMap<Value, i64>, time: Value, diff: i64) {
    let count = counts.entry(time).or_default();
    *count += diff;
    if *count == 0 {
        counts.remove(&time);
    }
}

impl<'a> Walker<'a> {
    pub fn new(lane: Lane<'a>, mut times: Vec<Value>) -> Self {
        times.sort_unstable();
        Walker {
            shared: lane.road.shared,
            found: Found::new(lane.road.shared.policy.trace),
            horizon: lane.road.shared.horizon,
            deadlines: BTreeMap::new(),
            lane,
            position: None,
            decisions: HashMap::default(),
            edits: Fingerprint::default(),
            timeline: times.chunk_by(|a, b| a == b).map(|it| (it[0], it.len() as i64)).collect(),
            clock: None,
            steady: false,
            state: Fingerprint::default(),
            trail: Vec::new(),
        }
    }

    fn push(&mut self, step: Step) {
        if self.shared.policy.live
            || self.shared.search.has_choices
            || !self.shared.plan.edits.is_empty()
        {
            self.trail.push(step);
        }
    }

    pub fn mark(&self) -> usize {
        self.trail.len()
    }

    pub fn undo_to(&mut self, mark: usize) {
        while self.trail.len() > mark {
            self.undo();
        }
    }

    fn undo(&mut self) {
        let heard = self.lane.heard;
        self.steady = false;
        match self.trail.pop() {
            Some(Step::Fed(rel, row)) => self.lane.update(rel, &row, -1),
            Some(Step::Decided(atom)) => _ = self.decisions.remove(&atom),
            Some(Step::Recorded(fact)) => heard.borrow_mut().records.add(fact, -1),
            Some(Step::Noted(fact)) => heard.borrow_mut().notes.add(fact, -1),
            Some(Step::Scheduled(time)) => count(&mut self.deadlines, time, -1),
            Some(Step::Carried(signal, row, diff)) => {
                self.carry(signal, &row, -diff);
                heard.borrow_mut().changes.push((signal, row, diff));
            }
            Some(Step::Closed(before)) => self.position = before,
            None => {}
        }
    }

    /// Takes back all that was done at `time` or later.
    pub fn rewind(&mut self, time: Value) {
        loop {
            let at_boundary = matches!(self.trail.last(), None | Some(Step::Closed(_)));
            if at_boundary && self.position.is_none_or(|position| position < time) {
                return;
            }
            self.undo();
        }
    }

    /// Decides an atom, or opens a gate. One that is true is fed to its input.
    pub fn decide(&mut self, atom: Fact, truth: bool) {
        if truth {
            self.lane.update(atom.tag, &atom.row, 1);
            self.push(Step::Fed(atom.tag, atom.row.clone()));
        }
        self.decisions.insert(atom.clone(), truth);
        self.push(Step::Decided(atom));
    }

    /// The next time to close, which is `None` at the end of the log.
    pub async fn next_time(&mut self) -> Result<Option<Value>, Interruption> {
        let Some(position) = self.position else { return Ok(Some(Value::DAWN)) };
        if self.shared.search.clock.is_some() {
            let deadlines = self.deadlines.range((Excluded(position), Unbounded));
            let deadline = deadlines.map(|it| *it.0).next().filter(|it| *it <= self.horizon);
            return Ok(self.event_after(position).into_iter().chain(deadline).min());
        }
        // With time as a column, only the times of failures and choices need a look.
        self.lane.settle().await?;
        let heard = self.lane.heard.borrow();
        Ok(heard.control.during(Period(Some(position), Value::DUSK)).next().map(|fact| fact.time))
    }

    /// Makes the records those of the path so far, where it has gone back and no further.
    pub async fn rest(&mut self) -> Result<(), Interruption> {
        if self.steady {
            return Ok(());
        }
        self.set_clock(Value::DAWN);
        self.lane.settle().await
    }

    pub fn set_horizon(&mut self, time: Value) {
        (self.horizon, self.steady) = (time, false);
    }

    pub fn event_after(&self, time: Value) -> Option<Value> {
        self.timeline.range((Excluded(time), Unbounded)).next().map(|(time, _)| *time)
    }

    pub fn set_clock(&mut self, time: Value) {
        let Some(clock) = self.shared.search.clock else { return };
        let new =
            (time != Value::DAWN).then(|| (time, self.position.filter(|it| *it != Value::DAWN)));
        let (old, key) = (std::mem::replace(&mut self.clock, new), self.lane.key);
        for (reading, diff) in [(old, -1), (new, 1)].into_iter().filter(|_| old != new) {
            let Some((now, previous)) = reading else { continue };
            let mut row = [now; 3];
            let mut feed = |rel, times: &[Value]| {
                row[..times.len()].copy_from_slice(times);
                row[times.len()] = key.unwrap_or(now);
                self.lane.update(rel, &row[..times.len() + usize::from(key.is_some())], diff);
            };
            feed(clock.now, &[now]);
            previous.into_iter().for_each(|previous| feed(clock.step, &[now, previous]));
        }
    }

    fn carry(&mut self, signal: usize, row: &[Value], diff: i64) {
        if let Signal::State { previous, .. } = self.shared.search.signals[signal] {
            self.lane.update(previous, row, diff);
        }
        if self.shared.search.merges != Merges::Nothing {
            self.state.add(signal, row, diff);
        }
    }

    /// Leaves `time` behind, with all that holds at it.
    pub fn commit(&mut self, time: Value) {
        if self.shared.search.clock.is_some() && time != Value::DAWN {
            self.keep_stamped(time);
            self.carry_state(time);
        }
        let before = self.position.replace(time);
        self.steady = true;
        self.push(Step::Closed(before));
    }

    /// The dataflow takes back a stepped fact when the clock moves on, so give it a second reason.
    fn keep_stamped(&mut self, time: Value) {
        let mut heard = self.lane.heard.borrow_mut();
        let at = |ledger: &Ledger| match ledger.is_empty() {
            true => Vec::new(),
            false => ledger.during(Period::at(time)).cloned().collect(),
        };
        for fact in at(&heard.records) {
            heard.records.add(fact.clone(), 1);
            self.push(Step::Recorded(fact));
        }
        for fact in at(&heard.notes) {
            match self.shared.search.signals[fact.tag] {
                Signal::History(past) => {
                    self.lane.update(past, &fact.row, 1);
                    self.push(Step::Fed(past, fact.row));
                }
                Signal::Deadline => {
                    let deadline = fact.row[fact.row.len() - 1];
                    count(&mut self.deadlines, deadline, 1);
                    self.push(Step::Scheduled(deadline));
                }
                Signal::Memory(_) => {
                    heard.notes.add(fact.clone(), 1);
                    self.push(Step::Noted(fact));
                }
                _ => {}
            }
        }
    }

    fn carry_state(&mut self, time: Value) {
        let mut heard = self.lane.heard.borrow_mut();
        let mut changes = std::mem::take(&mut heard.changes);
        changes.sort_unstable();
        changes.dedup_by(|next, kept| {
            let same = (next.0, &next.1) == (kept.0, &kept.1);
            kept.2 += if same { next.2 } else { 0 };
            same
        });
        for (signal, row, diff) in changes.drain(..).filter(|change| change.2 != 0) {
            self.carry(signal, &row, diff);
            if let Signal::State { changes: Some(changes), .. } = self.shared.search.signals[signal]
            {
                let tag = if diff > 0 { changes.begins } else { changes.ends };
                let fact = Fact {
                    time,
                    tag,
                    row: std::iter::once(time).chain(row.iter().copied()).collect(),
                };
                heard.records.add(fact.clone(), 1);
                self.push(Step::Recorded(fact));
            }
            self.push(Step::Carried(signal, row, diff));
        }
        heard.changes = changes;
    }

    /// Reports the faults from the position through `time`, which a path has really reached.
    pub fn collect_warnings(&self, time: Value) {
        let Shared { plan, search, .. } = self.shared;
        let heard = self.lane.heard.borrow();
        for fact in heard
            .notes
            .during(Period(self.position, time))
            .take_while(|_| !plan.warnings.is_empty())
        {
            let rel = search.stage.outputs[fact.tag].0;
            if let (Some((_, rule)), Some(reason)) =
                (plan.warnings.iter().find(|it| it.0 == rel), fact.row.last())
            {
                note_warning(&mut self.lane.road.warnings.borrow_mut(), *rule, *reason);
            }
        }
    }

    /// The model's facts and edits in a period that is closed.
    pub fn label(&self, period: Period) -> Vec<Fact> {
        self.lane.heard.borrow().records.during(period).cloned().collect()
    }

    /// Whether the input has the fact, as edited so far.
    pub fn has(&self, fact: &Fact) -> bool {
        let (record, given) = self.edit_record(fact);
        given != self.lane.heard.borrow().records.contains(&record)
    }

    /// How an edit of the fact is recorded, and whether the fact was given.
    fn edit_record(&self, fact: &Fact) -> (Fact, bool) {
        let rows = &self.lane.road.given[fact.tag];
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
        self.lane.heard.borrow_mut().records.add(record, if given { -diff } else { diff });
        self.edits.add(fact.tag, &fact.row, diff);
    }

    /// Adds a fact that the input lacks, or removes one that it has, and goes back to before it.
    pub fn feed(&mut self, fact: &Fact, diff: i64) {
        let stepping = self.shared.search.clock.is_some();
        self.steady = false;
        if fact.time != Value::DAWN && (stepping || self.shared.search.merges == Merges::Repairs) {
            count(&mut self.timeline, fact.time, diff);
        }
        // An edit at the end of the log can move `end`, from or to the timestamp before.
        let at_end = self.event_after(fact.time).is_none();
        let before = self.timeline.range(..fact.time).next_back().filter(|_| at_end);
        self.rewind(if stepping { before.map_or(fact.time, |it| *it.0) } else { Value::DAWN });
        self.lane.update(fact.tag, &fact.row, diff);
    }
}
