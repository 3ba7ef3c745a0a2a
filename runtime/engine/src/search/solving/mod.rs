//! The search of choices by a solver, for programs without repairs.
//!
//! 1. The dataflow grounds what depends on choices, which leaves a `residue`.
//! 2. That is `encode`d as a formula, whose solutions the [solver](crate::solver) finds and counts.
//! 3. A `sample` of them stands for all: the first ones, or enough to show of each output whether it is
//!    certain or possible. The dataflow `replay`s those for their facts, and so checks them too.

mod aggregate;
mod encode;
mod refute;
mod replay;
mod residue;
mod sample;

use hindlog_compiler::cost::Cost;
use hindlog_compiler::ir::logic::{Head, Rule};
use hindlog_compiler::plan::Partitioning;
use hindlog_compiler::rewrite::ground::Purpose;
use hindlog_data::value::Value;

use super::cursor::Cursor;
use super::{Interruption, Wanted};
use crate::solver::{Budget, GaveUp, Solver};
use encode::{Encoder, Unfit};
pub use refute::{Clash, clashes};
pub use residue::Residue;

/// Grounds one partition, or the whole log. `None` if that cannot be done.
pub type Grounder<'a> = dyn Fn(Option<Value>, Purpose) -> Option<Residue> + Sync + 'a;

impl From<GaveUp> for Interruption {
    fn from(_: GaveUp) -> Interruption {
        Interruption::TooMany
    }
}

impl From<Unfit> for Interruption {
    fn from(_: Unfit) -> Interruption {
        Interruption::TooMany
    }
}

/// A trial gives way to other methods where they may well be better.
pub async fn search(cursor: &mut Cursor<'_>, is_trial: bool) -> Result<(), Interruption> {
    let (shared, key) = (cursor.shared, cursor.partition.key);
    let control = &*shared.blueprint.environment.control;
    let wanted = match shared.policy.wanted {
        // What a report across partitions can hold does not show in any one of them.
        Wanted::Summary(_)
            if shared.plan.reports.is_some() && shared.plan.partitioning != Partitioning::None =>
        {
            Wanted::Models(None)
        }
        wanted => wanted,
    };
    let purpose =
        if matches!(wanted, Wanted::Summary(_)) { Purpose::Outputs } else { Purpose::Models };
    let residue = shared.grounder.and_then(|ground| ground(key, purpose)).ok_or(Unfit)?;
    // What has no partition is searched by itself.
    let counts = |rule: &Rule| key.is_none() || rule.time.is_some();
    let problem =
        sample::Problem::new(Encoder::new(&residue, false, counts)?, wanted, is_trial, control);
    let sample = if shared.policy.cheapest { problem.cheapest()? } else { problem.sample()? };
    if sample.models.is_empty() {
        return reject(cursor, &residue, counts, &mut Budget { left: Budget::AMPLE, control })
            .await;
    }
    for picks in &sample.models {
        let is_model = replay::replay(cursor, picks.iter().map(|&id| &residue.atoms[id])).await?;
        debug_assert!(is_model, "the dataflow refuses a model of the solver's");
        if !is_model {
            return Err(Interruption::TooMany);
        }
    }
    (cursor.found.total, cursor.found.cost) = (sample.total, Cost::of_units(sample.cost));
    cursor.partition.check()
}

/// Has the dataflow find the end of the furthest path.
async fn reject(
    cursor: &mut Cursor<'_>,
    residue: &Residue,
    counts: impl Fn(&Rule) -> bool,
    budget: &mut Budget<'_>,
) -> Result<(), Interruption> {
    let encoder = Encoder::new(residue, true, |rule| {
        counts(rule) && !matches!(rule.head, Head::Cost { .. })
    })?;
    let mut solver = Solver::new(&encoder.formula);
    let has_path = refute::furthest_path(
        encoder.requirements.as_deref().unwrap_or_default(),
        &mut solver,
        budget,
    )?;
    let picks = encoder.picks(|lit| solver.holds(lit));
    let fails =
        has_path && !replay::replay(cursor, picks.iter().map(|&id| &residue.atoms[id])).await?;
    debug_assert!(fails, "the dataflow finds a model where the solver has none");
    if fails { Ok(()) } else { Err(Interruption::TooMany) }
}
