//! The search over event sets, for a program without choices, that merges those with one future.
//!
//! It works on the earliest failure first. Where every live event set is past all edits so far, it
//! *cuts* the log: sets that agree on all that later rules can read go on as one. That is exact as
//! long as no later repair reaches back over the cut. If one does, the search returns to before
//! the cut and leaves that stretch of time whole.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::rc::Rc;

use foldhash::HashMap;
use hindlog_data::value::Value;

use super::Interruption;
use super::closing::{Repair, Verdict};
use super::cursor::Cursor;
use super::fact::{Fingerprint, Period};
use super::graph::{SINK, SOURCE};
use super::revision::Revisions;

/// A live event set, which also stands for those that were merged with it.
#[derive(Clone)]
struct Candidate {
    set: usize,
    node: usize,
    /// What rules can read for ever of the time up to the cut.
    memory: Fingerprint,
    /// The time of its first failure, and the repairs. `None` if it is a model.
    failure: Option<(Value, Rc<[Repair]>)>,
}

/// The search since the last cut.
#[derive(Clone, Default)]
struct Segment {
    cut: Option<Value>,
    /// `None` for those that have been dealt with.
    candidates: Vec<Option<Candidate>>,
    /// The candidates that fail, earliest first.
    failing: BinaryHeap<Reverse<(Value, usize)>>,
    live: usize,
    last_edit: Option<Value>,
}

/// What to return to if the cut at `cut` was too early.
struct Checkpoint {
    cut: Value,
    before: Segment,
    edges: usize,
    sets: usize,
}

impl Segment {
    fn add(&mut self, candidate: Candidate) {
        self.failing.extend(
            candidate.failure.as_ref().map(|(time, _)| Reverse((*time, self.candidates.len()))),
        );
        self.candidates.push(Some(candidate));
        self.live += 1;
    }

    /// The latest time that lies after all edits so far, and before all failures and their repairs.
    fn quiet_time(&self) -> Option<Value> {
        let (last_edit, Reverse((first, _))) = (self.last_edit?, self.failing.peek()?);
        if self.live < 2 || *first <= last_edit {
            return None;
        }
        let failures =
            self.candidates.iter().flatten().filter_map(|candidate| candidate.failure.as_ref());
        let next = failures.map(|(time, repairs)| reach(repairs).fold(*time, Value::min)).min()?;
        (next > last_edit).then(|| next.shifted(-1)).filter(|cut| cut.is_timestamp())
    }
}

fn reach(repairs: &[Repair]) -> impl Iterator<Item = Value> {
    repairs.iter().flat_map(|repair| &repair.edits).map(|(_, fact)| fact.time)
}

/// Closes the timestamps through `limit`, and gives the first failure.
pub async fn walk(
    cursor: &mut Cursor<'_>,
    limit: Value,
) -> Result<Option<(Value, Rc<[Repair]>)>, Interruption> {
    while let Some(time) = cursor.next_time().await?.filter(|time| *time <= limit) {
        match cursor.close(time).await? {
            Verdict::Failed(repairs) => return Ok(Some((time, repairs.into()))),
            _ => cursor.commit(time),
        }
    }
    cursor.rest().await?;
    cursor.collect_warnings(limit);
    Ok(None)
}

pub async fn search(cursor: &mut Cursor<'_>) -> Result<(), Interruption> {
    let (mut revisions, mut segment) = (Revisions::default(), Segment::default());
    let (mut checkpoints, mut uncut) = (Vec::<Checkpoint>::new(), Vec::<(Value, Value)>::new());
    let failure = walk(cursor, Value::END_OF_TIME).await?;
    cursor.found.conclude(0, failure.is_none());
    segment.add(Candidate { set: 0, node: SOURCE, memory: Fingerprint::default(), failure });
    loop {
        let allowed = |cut: &Value| !uncut.iter().any(|(from, to)| (from..=to).contains(&cut));
        if let Some(cut) = segment.quiet_time().filter(allowed) {
            let (edges, sets) = (cursor.found.graph.edges.len(), revisions.len());
            let mut before =
                Segment { cut: segment.cut, last_edit: segment.last_edit, ..Segment::default() };
            segment.candidates.iter().flatten().for_each(|candidate| before.add(candidate.clone()));
            segment = merge(&before, cut, &mut revisions, cursor).await?;
            checkpoints.push(Checkpoint { cut, before, edges, sets });
        }
        let Some(Reverse((time, index))) = segment.failing.pop() else { break };
        if let Some(reached) = repair(&mut segment, index, &mut revisions, cursor).await? {
            uncut.push((reached, time));
            while let Some(checkpoint) = checkpoints.pop_if(|it| it.cut >= reached) {
                cursor.found.graph.edges.truncate(checkpoint.edges);
                revisions.forget(checkpoint.sets);
                segment = checkpoint.before;
            }
        }
    }
    for candidate in segment.candidates.into_iter().flatten() {
        revisions.go_to(candidate.set, cursor);
        walk(cursor, Value::END_OF_TIME).await?;
        let label = cursor.label(Period::new(segment.cut, Value::END_OF_TIME));
        cursor.found.graph.connect(candidate.node, SINK, label);
    }
    Ok(())
}

/// Replaces a failing candidate by its revisions. Gives the time that they reach, if that is not after the cut.
async fn repair(
    segment: &mut Segment,
    index: usize,
    revisions: &mut Revisions,
    cursor: &mut Cursor<'_>,
) -> Result<Option<Value>, Interruption> {
    let Some(Candidate { set, node, memory, failure: Some((_, repairs)) }) =
        segment.candidates[index].take()
    else {
        return Ok(None);
    };
    segment.live -= 1;
    let cut = segment.cut;
    if let Some(reached) = reach(&repairs).min().filter(|time| Some(*time) <= cut) {
        return Ok(Some(reached));
    }
    segment.last_edit = segment.last_edit.max(reach(&repairs).max());
    revisions.go_to(set, cursor);
    for set in revisions.revise(&repairs, cursor)? {
        revisions.go_to(set, cursor);
        // With nothing left after the cut, `end` would move to before it.
        if cut.is_some_and(|cut| cursor.timeline.after(cut).is_none()) {
            return Ok(cut);
        }
        let failure = walk(cursor, Value::END_OF_TIME).await?;
        cursor.found.conclude(set, failure.is_none());
        segment.add(Candidate { set, node, memory, failure });
    }
    Ok(None)
}

async fn merge(
    old: &Segment,
    cut: Value,
    revisions: &mut Revisions,
    cursor: &mut Cursor<'_>,
) -> Result<Segment, Interruption> {
    let (mut new, mut nodes) =
        (Segment { cut: Some(cut), ..Segment::default() }, HashMap::default());
    for candidate in old.candidates.iter().flatten() {
        revisions.go_to(candidate.set, cursor);
        cursor.rewind(cut.shifted(1));
        walk(cursor, cut).await?;
        let period = Period::new(old.cut, cut);
        let memory = candidate.memory.and(cursor.lasting_memory(period));
        let key = memory.and(cursor.recent_memory(cut));
        let node = *nodes.entry(key).or_insert_with(|| {
            let node = cursor.found.graph.node(cut);
            new.add(Candidate { node, memory, ..candidate.clone() });
            node
        });
        let label = cursor.label(period);
        cursor.found.graph.connect(candidate.node, node, label);
    }
    Ok(new)
}
