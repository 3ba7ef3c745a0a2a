//! Goes through the event sets that repairs lead to.
//!
//! An event set is the edits that make it from its parent, and is known again by the fingerprint
//! of its net edits. Going from one to another applies only the edits between them.

use std::sync::atomic::Ordering::Relaxed;

use foldhash::HashSet;
use hindlog_compiler::ir::logic::Sign;
use hindlog_compiler::plan::{Merges, Partitioning};
use hindlog_data::control::Cause;
use hindlog_data::history::{Attempt, Origin};
use hindlog_data::value::Value;

use super::closing::Repair;
use super::cursor::Cursor;
use super::fact::{Fact, Fingerprint};
use super::{Found, Interruption, paths, segments};

/// How many of a partition's repairs are kept for the message about its rejection.
const SHOWN: usize = 5;

struct Revision {
    parent: usize,
    depth: usize,
    changes: Vec<(Fact, i64)>,
}

/// The event sets met so far. The given one is number 0.
#[derive(Default)]
pub struct Revisions {
    sets: Vec<Revision>,
    tried: Option<HashSet<Fingerprint>>,
    order: Vec<Fingerprint>,
    current: usize,
}

impl Revisions {
    fn depth(&self, set: usize) -> usize {
        set.checked_sub(1).map_or(0, |at| self.sets[at].depth)
    }

    pub fn len(&self) -> usize {
        self.sets.len()
    }

    /// Lets the sets after the first `len` be tried again.
    pub fn forget(&mut self, len: usize) {
        let tried = self.tried.get_or_insert_default();
        self.order[len..].iter_mut().for_each(|it| _ = tried.remove(&std::mem::take(it)));
    }

    pub fn go_to(&mut self, target: usize, cursor: &mut Cursor) {
        let (mut from, mut to, mut down) = (self.current, target, Vec::new());
        while from != to {
            if self.depth(from) >= self.depth(to) {
                let set = &self.sets[from - 1];
                set.changes.iter().for_each(|(fact, diff)| cursor.edit(fact, -diff));
                from = set.parent;
            } else {
                down.push(to);
                to = self.sets[to - 1].parent;
            }
        }
        for set in down.into_iter().rev() {
            self.sets[set - 1].changes.iter().for_each(|(fact, diff)| cursor.edit(fact, *diff));
        }
        self.current = target;
    }

    /// The sets that `repairs` make of the current one, but for those that were tried before.
    pub fn revise(
        &mut self,
        repairs: &[Repair],
        cursor: &mut Cursor,
    ) -> Result<Vec<usize>, Interruption> {
        let mut new = Vec::new();
        for repair in repairs {
            // Removals come first, and so win over additions of the same fact.
            let mut wanted: Vec<&(Sign, Fact)> = repair.edits.iter().collect();
            wanted.sort_by_key(|(sign, _)| *sign == Sign::Add);
            let mut seen = HashSet::default();
            wanted.retain(|(sign, fact)| {
                seen.insert(fact) && cursor.has(fact) == (*sign == Sign::Remove)
            });
            let signed = |(sign, fact): &(Sign, Fact)| {
                (fact.clone(), if *sign == Sign::Add { 1 } else { -1 })
            };
            let changes: Vec<(Fact, i64)> = wanted.into_iter().map(signed).collect();
            let mut edits = cursor.edits;
            changes.iter().for_each(|(fact, diff)| edits.add(fact.tag, &fact.row, *diff));
            if edits == Fingerprint::default() || !self.tried.get_or_insert_default().insert(edits)
            {
                continue;
            }
            charge(cursor, repair, repairs.len())?;
            if cursor.shared.policy.trace {
                let edits = changes.iter().map(|(fact, diff)| (fact.into(), *diff > 0)).collect();
                let origin = Origin { parent: self.current, breach: repair.cause.breach(), edits };
                cursor.found.attempts.push(Attempt { origin: Some(origin), ..Attempt::default() });
            }
            if cursor.found.tried.len() < SHOWN {
                cursor.found.tried.push(changes.clone());
            }
            self.sets.push(Revision {
                parent: self.current,
                depth: self.depth(self.current) + 1,
                changes,
            });
            self.order.push(edits);
            new.push(self.sets.len());
        }
        Ok(new)
    }
}

/// Counts a revision against the limit. `rivals` is the number of repairs that applied with it.
fn charge(cursor: &mut Cursor, repair: &Repair, rivals: usize) -> Result<(), Interruption> {
    let (shared, allowance) = (cursor.shared, &cursor.partition.batch.allowance);
    let made = shared.revisions.fetch_add(1, Relaxed) as u64;
    let within = shared.policy.max_revisions.map_or(allowance.get() > 0, |most| made < most);
    if !within {
        let message = format!("was still repairing the log after {made} revisions");
        let help = match shared.plan.partitioning {
            Partitioning::None if rivals > 3 => {
                "many repairs apply at one time, and every subset of them is tried; if they concern \
                 separate keys, declare `#partition`, or else raise --max-revisions"
            }
            _ => "see that each repair removes its own cause, or raise --max-revisions",
        };
        return Err(Interruption::Limit(Cause::in_rule(repair.cause.rule, message, help)));
    }
    allowance.set(allowance.get().saturating_sub(1));
    cursor.found.revisions += 1;
    shared.blueprint.environment.control.revisions.fetch_add(1, Relaxed);
    Ok(())
}

/// Searches depth first until the partition has met many ambiguous repairs, and then starts again
/// with merging. Each partition makes that switch for itself, since the two searches find the
/// models in different orders.
pub async fn search(cursor: &mut Cursor<'_>) -> Result<(), Interruption> {
    let (mut revisions, mut waiting) = (Revisions::default(), Vec::new());
    let (mut effort, mut ambiguities) = (0, 0);
    let search = cursor.shared.search;
    let merge_after = cursor.shared.policy.merge_after.filter(|_| !search.has_choices);
    loop {
        let edges = cursor.found.graph.edges.len();
        let repairs = paths::explore(cursor, &mut effort).await?;
        cursor.found.conclude(revisions.current, cursor.found.graph.edges.len() > edges);
        let new = revisions.revise(&repairs, cursor)?;
        ambiguities += u64::from(new.len() > 1);
        if merge_after.is_some_and(|after| ambiguities > after) {
            if search.merges != Merges::Repairs {
                return Err(Interruption::WantsMerging);
            }
            revisions.go_to(0, cursor);
            cursor.rewind(Value::START_OF_TIME);
            cursor.found = Found::new(cursor.shared.policy.trace);
            return segments::search(cursor).await;
        }
        waiting.extend(new.into_iter().rev());
        let Some(next) = waiting.pop() else { return Ok(()) };
        paths::spend(cursor, &mut effort)?;
        revisions.go_to(next, cursor);
    }
}
