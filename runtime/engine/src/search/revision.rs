//! Goes through the event sets that repairs lead to.
//!
//! An event set is the edits that make it from its parent, and is known again by the fingerprint
//! of its net edits. Going from one to another applies only the edits between them.

use foldhash::HashSet;
use hindlog_compiler::ir::logic::Sign;
use hindlog_data::history::{Attempt, Origin};

use super::closing::Repair;
use super::cursor::Cursor;
use super::fact::{Fact, Fingerprint};
use super::paths::{self, Effort};
use super::{Interruption, Method};

/// How many of a partition's repairs are kept for the message about its rejection.
pub const SHOWN: usize = 5;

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
    current: usize,
}

impl Revisions {
    fn depth(&self, set: usize) -> usize {
        set.checked_sub(1).map_or(0, |at| self.sets[at].depth)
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
            cursor.charge(repair.cause.rule, repairs.len())?;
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
            new.push(self.sets.len());
        }
        Ok(new)
    }
}

/// Lists the models, depth first. Each partition decides for itself when that is too much, since
/// the symbolic search finds them in another order.
pub async fn search(cursor: &mut Cursor<'_>, method: Method) -> Result<(), Interruption> {
    let (mut revisions, mut waiting) = (Revisions::default(), Vec::new());
    let mut effort = Effort::new(method);
    if let Method::Listing(Some(patience)) = method {
        cursor.most_forks = Some(patience.forks as usize);
    }
    loop {
        let before = cursor.found.listing.count();
        let repairs = paths::explore(cursor, &mut effort).await?;
        cursor.found.conclude(revisions.current, cursor.found.listing.count() > before);
        let new = revisions.revise(&repairs, cursor)?;
        effort.fork(cursor, new.len().saturating_sub(1))?;
        waiting.extend(new.into_iter().rev());
        let Some(next) = waiting.pop() else { return Ok(()) };
        effort.spend(cursor)?;
        revisions.go_to(next, cursor);
    }
}
