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
use super::fact::{Fingerprint, Period};
use super::graph::{SINK, SOURCE};
use super::revision::Revisions;
use super::walker::Walker;

/// A live event set, which also stands for those that were merged with it.
#[derive(Clone)]
struct Lead {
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
    leads: Vec<Option<Lead>>,
    /// The leads that fail, earliest first.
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
    fn add(&mut self, lead: Lead) {
        self.failing
            .extend(lead.failure.as_ref().map(|(time, _)| Reverse((*time, self.leads.len()))));
        self.leads.push(Some(lead));
        self.live += 1;
    }

    /// The latest time that lies after all edits so far, and before all failures and their repairs.
    fn quiet_time(&self) -> Option<Value> {
        let (last_edit, Reverse((first, _))) = (self.last_edit?, self.failing.peek()?);
        if self.live < 2 || *first <= last_edit {
            return None;
        }
        let failures = self.leads.iter().flatten().filter_map(|lead| lead.failure.as_ref());
        let next = failures.map(|(time, repairs)| reach(repairs).fold(*time, Value::min)).min()?;
        (next > last_edit).then(|| next.shifted(-1)).filter(|cut| cut.is_timestamp())
    }
}

fn reach(repairs: &[Repair]) -> impl Iterator<Item = Value> {
    repairs.iter().flat_map(|repair| &repair.edits).map(|(_, fact)| fact.time)
}

/// Closes the timestamps through `limit`, and gives the first failure.
pub async fn walk(
    walker: &mut Walker<'_>,
    limit: Value,
) -> Result<Option<(Value, Rc<[Repair]>)>, Interruption> {
    while let Some(time) = walker.next_time().await?.filter(|time| *time <= limit) {
        match walker.close(time).await? {
            Verdict::Failed(repairs) => return Ok(Some((time, repairs.into()))),
            _ => walker.commit(time),
        }
    }
    walker.rest().await?;
    walker.collect_warnings(limit);
    Ok(None)
}

pub async fn search(walker: &mut Walker<'_>) -> Result<(), Interruption> {
    let (mut revisions, mut segment) = (Revisions::default(), Segment::default());
    let (mut checkpoints, mut uncut) = (Vec::<Checkpoint>::new(), Vec::<(Value, Value)>::new());
    let failure = walk(walker, Value::DUSK).await?;
    walker.found.conclude(0, failure.is_none());
    segment.add(Lead { set: 0, node: SOURCE, memory: Fingerprint::default(), failure });
    loop {
        let allowed = |cut: &Value| !uncut.iter().any(|(from, to)| (from..=to).contains(&cut));
        if let Some(cut) = segment.quiet_time().filter(allowed) {
            let (edges, sets) = (walker.found.graph.edges.len(), revisions.len());
            let mut before =
                Segment { cut: segment.cut, last_edit: segment.last_edit, ..Segment::default() };
            segment.leads.iter().flatten().for_each(|lead| before.add(lead.clone()));
            segment = merge(&before, cut, &mut revisions, walker).await?;
            checkpoints.push(Checkpoint { cut, before, edges, sets });
        }
        let Some(Reverse((time, index))) = segment.failing.pop() else { break };
        if let Some(reached) = repair(&mut segment, index, &mut revisions, walker).await? {
            uncut.push((reached, time));
            while let Some(checkpoint) = checkpoints.pop_if(|it| it.cut >= reached) {
                walker.found.graph.edges.truncate(checkpoint.edges);
                revisions.forget(checkpoint.sets);
                segment = checkpoint.before;
            }
        }
    }
    for lead in segment.leads.into_iter().flatten() {
        revisions.go_to(lead.set, walker);
        walk(walker, Value::DUSK).await?;
        let label = walker.label(Period(segment.cut, Value::DUSK));
        walker.found.graph.connect(lead.node, SINK, label);
    }
    Ok(())
}

/// Replaces a failing lead by its revisions. Gives the time that they reach, if that is not after the cut.
async fn repair(
    segment: &mut Segment,
    index: usize,
    revisions: &mut Revisions,
    walker: &mut Walker<'_>,
) -> Result<Option<Value>, Interruption> {
    let Some(Lead { set, node, memory, failure: Some((_, repairs)) }) = segment.leads[index].take()
    else {
        return Ok(None);
    };
    segment.live -= 1;
    let cut = segment.cut;
    if let Some(reached) = reach(&repairs).min().filter(|time| Some(*time) <= cut) {
        return Ok(Some(reached));
    }
    segment.last_edit = segment.last_edit.max(reach(&repairs).max());
    revisions.go_to(set, walker);
    for set in revisions.revise(&repairs, walker)? {
        revisions.go_to(set, walker);
        // With nothing left after the cut, `end` would move to before it.
        if cut.is_some_and(|cut| walker.event_after(cut).is_none()) {
            return Ok(cut);
        }
        let failure = walk(walker, Value::DUSK).await?;
        walker.found.conclude(set, failure.is_none());
        segment.add(Lead { set, node, memory, failure });
    }
    Ok(None)
}

async fn merge(
    old: &Segment,
    cut: Value,
    revisions: &mut Revisions,
    walker: &mut Walker<'_>,
) -> Result<Segment, Interruption> {
    let (mut new, mut nodes) =
        (Segment { cut: Some(cut), ..Segment::default() }, HashMap::default());
    for lead in old.leads.iter().flatten() {
        revisions.go_to(lead.set, walker);
        walker.rewind(cut.shifted(1));
        walk(walker, cut).await?;
        let period = Period(old.cut, cut);
        let memory = lead.memory.and(walker.lasting_memory(period));
        let key = memory.and(walker.recent_memory(cut));
        let node = *nodes.entry(key).or_insert_with(|| {
            let node = walker.found.graph.node(cut);
            new.add(Lead { node, memory, ..lead.clone() });
            node
        });
        let label = walker.label(period);
        walker.found.graph.connect(lead.node, node, label);
    }
    Ok(new)
}
