//! The search of choices by a solver, for programs without repairs.
//!
//! 1. The dataflow grounds what depends on choices, which leaves a `residue`.
//! 2. That is `encode`d as a formula, whose solutions the [solver](crate::solver) finds and counts.
//! 3. A few of them stand for all: the first ones, or enough to show of each output whether it is
//!    certain or possible. The dataflow `replay`s those for their facts, and so checks them too.

mod aggregate;
mod encode;
mod refute;
mod replay;
mod residue;

use hindlog_compiler::cost::Cost;
use hindlog_compiler::ir::logic::{Head, Rule};
use hindlog_compiler::plan::Partitioning;
use hindlog_compiler::rewrite::ground::Purpose;
use hindlog_data::outcome::Modality;
use hindlog_data::value::Value;
use num_bigint::BigUint;

use super::cursor::Cursor;
use super::{Interruption, Wanted};
use crate::solver::{Budget, Enumeration, GaveUp, Lit, Solver, count};
use encode::{Encoder, Unfit};
pub use refute::{Clash, clashes};
use residue::AtomId;
pub use residue::Residue;

/// Grounds one partition, or the whole log. `None` if that cannot be done.
pub type Grounder<'a> = dyn Fn(Option<Value>, Purpose) -> Option<Residue> + Sync + 'a;

/// The work for a count that is only shown beside the answer, and more for each literal of the formula.
const COUNTING: i64 = 6_000_000;
const COUNTING_PER_LITERAL: i64 = 400;
/// With patience, the work for a count or a summary before other methods get their turn.
const TRIAL: i64 = 60_000_000;
/// Replaying an atom takes as long as so many steps of the solver.
const REPLAYING: usize = 200;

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

/// The offered atoms that hold in one model.
type Picks = Vec<AtomId>;

struct Problem<'a> {
    encoder: Encoder<'a>,
    ample: Budget<'a>,
    trial: Budget<'a>,
}

/// An `is_trial` gives way to other methods where they may well be better.
pub async fn search(cursor: &mut Cursor<'_>, is_trial: bool) -> Result<(), Interruption> {
    let (shared, key) = (cursor.shared, cursor.partition.key);
    let (wanted, control) = (shared.policy.wanted, &*shared.blueprint.environment.control);
    let purpose =
        if matches!(wanted, Wanted::Summary(_)) { Purpose::Outputs } else { Purpose::Models };
    let residue = shared.grounder.and_then(|ground| ground(key, purpose)).ok_or(Unfit)?;
    // What has no partition is searched by itself.
    let counts = |rule: &Rule| key.is_none() || rule.time.is_some();
    let encoder = Encoder::new(&residue, false, counts)?;
    let scaled = |base: i64| base + COUNTING_PER_LITERAL * encoder.formula.size as i64;
    let [ample, trial, mut counting] =
        [Budget::AMPLE, if is_trial { scaled(TRIAL) } else { Budget::AMPLE }, scaled(COUNTING)]
            .map(|left| Budget { left, control });
    let mut problem = Problem { encoder, ample, trial };
    if shared.policy.cheapest {
        let Problem { encoder: Encoder { formula, costs, .. }, ample, trial } = &mut problem;
        // Diagrams find the cheapest path through a long chain at once, where bounds close in slowly.
        let least = formula.keep_cheapest(costs, if is_trial { trial } else { ample })?;
        cursor.found.cost = Cost::of_units(least.unwrap_or(0));
    }
    let is_across = shared.plan.reports.is_some() && shared.plan.partitioning != Partitioning::None;
    let listed = match wanted {
        Wanted::Models(wanted) => wanted.map(|it| it.saturating_add(1)),
        Wanted::Summary(_) if is_across => None,
        Wanted::Summary(_) | Wanted::Count => Some(2),
    };
    let mut models = problem.first_models(listed)?;
    if models.is_empty() {
        return reject(cursor, &residue, counts, &mut problem.ample).await;
    }
    let is_all = listed.is_none_or(|most| (models.len() as u64) < most);
    let total = match wanted {
        _ if is_all => None,
        Wanted::Count => Some(Ok(count(&problem.encoder.formula, &mut problem.trial)?)),
        _ => Some(count(&problem.encoder.formula, &mut counting)),
    };
    if let (Wanted::Summary(modality), false) = (wanted, is_all) {
        problem.add_witnesses(modality, &mut models)?;
    }
    for picks in &models {
        let is_model = replay::replay(cursor, picks.iter().map(|&id| &residue.atoms[id])).await?;
        debug_assert!(is_model, "the dataflow refuses a model of the solver's");
        if !is_model {
            return Err(Interruption::TooMany);
        }
    }
    cursor.found.total = total.map(|it: Result<BigUint, GaveUp>| it.ok());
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
    let picks = picks(&encoder, &solver);
    let fails =
        has_path && !replay::replay(cursor, picks.iter().map(|&id| &residue.atoms[id])).await?;
    debug_assert!(fails, "the dataflow finds a model where the solver has none");
    if fails { Ok(()) } else { Err(Interruption::TooMany) }
}

fn picks(encoder: &Encoder, solver: &Solver) -> Picks {
    encoder.offered.iter().filter(|it| solver.holds(it.1)).map(|it| it.0).collect()
}

impl Problem<'_> {
    fn first_models(&mut self, most: Option<u64>) -> Result<Vec<Picks>, GaveUp> {
        let (mut solver, mut enumeration, mut models) =
            (Solver::new(&self.encoder.formula), Enumeration::default(), Vec::new());
        while most != Some(models.len() as u64) && enumeration.next(&mut solver, &mut self.ample)? {
            models.push(picks(&self.encoder, &solver));
            if most.is_none() {
                self.trial.spend(REPLAYING * self.encoder.offered.len())?;
            }
        }
        Ok(models)
    }

    /// Adds models until each output that can be true is so in one of them, or each that can be false.
    fn add_witnesses(
        &mut self,
        modality: Modality,
        models: &mut Vec<Picks>,
    ) -> Result<(), Interruption> {
        let (residue, mut wanted) = (self.encoder.residue, Vec::<Lit>::new());
        for id in (0..residue.atoms.len())
            .filter(|&id| residue.grounding.shown.contains(&residue.atoms[id].rel))
        {
            let lit = self.encoder.atom(id)?;
            wanted.push(if modality == Modality::Possible { lit } else { !lit });
        }
        let mut solver = Solver::new(&self.encoder.formula);
        while solver.solve_for_any(&wanted, &mut self.ample)? {
            self.trial.spend(REPLAYING * self.encoder.offered.len())?;
            wanted.retain(|it| !solver.holds(*it));
            let picks = picks(&self.encoder, &solver);
            if !models[..2].contains(&picks) {
                models.push(picks);
            }
        }
        Ok(())
    }
}
