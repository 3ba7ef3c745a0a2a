//! When a partition's search has run away, and what to tell the user then.

use std::cell::Cell;
use std::sync::atomic::Ordering::Relaxed;

use hindlog_compiler::plan::Partitioning;
use hindlog_compiler::source::Span;
use hindlog_data::control::Cause;

use super::Interruption;
use super::cursor::Cursor;

/// Unless the user sets a limit, a partition may make this many revisions, and more for each event.
const REVISIONS: u64 = 100_000;
const REVISIONS_PER_EVENT: u64 = 4;
/// The search over states counts the timestamps that it closes, and needs many for each event.
const STEPS_PER_EVENT: u64 = 200;

/// Once so many partitions have run away, the result is incomplete anyway, and the others get less time.
const RUNAWAYS: usize = 2;
const HASTE: u64 = 50;

pub const NO_ROOM: &str =
    "a midpoint has no room between two adjacent times; add the event at `@before(T)`";

pub struct Allowance {
    /// What the partition may spend whatever its size.
    pub base: u64,
    /// The rule of the last repair.
    rule: Option<Span>,
    /// A rule whose midpoint fell on a timestamp.
    pub crowded: Cell<Option<Span>>,
}

impl Default for Allowance {
    fn default() -> Self {
        Allowance { base: REVISIONS, rule: None, crowded: Cell::new(None) }
    }
}

impl Cursor<'_> {
    /// Counts a revision against the user's limit. `rivals` is the number of repairs that applied with it.
    pub(super) fn count_revision(&mut self, rule: Span, rivals: usize) -> Result<(), Interruption> {
        let shared = self.shared;
        let made = match shared.plan.partitioning {
            Partitioning::Declared => self.found.revisions,
            _ => shared.revisions.fetch_add(1, Relaxed) as u64,
        };
        self.allowance.rule = Some(rule);
        if shared.policy.max_revisions.is_some_and(|most| made >= most) {
            return Err(self.runaway(made, rivals));
        }
        self.found.revisions += 1;
        shared.blueprint.environment.control.revisions.fetch_add(1, Relaxed);
        Ok(())
    }

    /// The same, and against the default limit too.
    pub(super) fn charge(&mut self, rule: Span, rivals: usize) -> Result<(), Interruption> {
        self.count_revision(rule, rivals)?;
        if self.exceeds(self.found.revisions, REVISIONS_PER_EVENT) {
            return Err(self.runaway(self.found.revisions, rivals));
        }
        Ok(())
    }

    /// Ends a search over states that has done too much `work`, or whose run was stopped.
    #[inline]
    pub(super) fn spend(&self, work: usize) -> Result<(), Interruption> {
        self.partition.check()?;
        if self.exceeds(work as u64, STEPS_PER_EVENT) {
            return Err(self.runaway(self.found.revisions, 1));
        }
        Ok(())
    }

    #[inline]
    fn exceeds(&self, spent: u64, per_event: u64) -> bool {
        let (shared, base) = (self.shared, self.allowance.base);
        let base = if shared.runaways.load(Relaxed) < RUNAWAYS { base } else { base / HASTE };
        let events = || (self.partition.batch.sizes)(self.partition.key) as u64;
        spent > base && shared.policy.max_revisions.is_none() && spent > base + per_event * events()
    }

    fn runaway(&self, made: u64, rivals: usize) -> Interruption {
        let (shared, crowded) = (self.shared, self.allowance.crowded.get());
        let Some(rule) = crowded.or(self.allowance.rule) else {
            let message =
                "the choices have too many ways to go on that later rules tell apart".into();
            let help = Some("any `--max-revisions` lifts this limit".into());
            return Interruption::Limit(Cause { message, rule: None, help });
        };
        let mut help = match shared.plan.partitioning {
            _ if crowded.is_some() => NO_ROOM,
            Partitioning::None if rivals > 3 => {
                "many repairs apply at one time, and every subset of them is tried; if they concern \
                 separate keys, declare `#partition`, or else raise --max-revisions"
            }
            _ => "see that each repair removes its own cause, or raise --max-revisions",
        }
        .to_string();
        if shared.policy.fewest_edits && !shared.policy.cheapest {
            help += ". `--fewest-edits` only filters a finished search; `--cheapest` ends wherever there is a model";
        } else if !shared.policy.cheapest {
            help += ". `--cheapest` ends wherever there is a model";
        }
        let message = format!("was still repairing the log after {made} revisions");
        Interruption::Limit(Cause::in_rule(rule, message, &help))
    }
}
