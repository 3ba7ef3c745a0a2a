//! A propositional solver with clauses, linear constraints and loops of supports.
//!
//! It knows nothing of rules. A [`Formula`] is built from gates and requirements. The [`Solver`] finds
//! solutions by conflict-driven clause learning, and [`count`] counts them by components with a cache.
//! Both work through one `propagate`. That is why no SAT crate stands here: counting needs the same
//! linear constraints and loops as solving does, and no clause that was learnt.

mod activity;
mod circuit;
mod components;
mod dissect;
mod formula;
mod learn;
mod loops;
mod propagate;
mod questions;

use hindlog_data::control::Control;

pub use circuit::{Best, Circuit};
pub use components::{cheapest, count};
pub use formula::{Formula, Lit, Loop, Support, Term};
pub use learn::{Answer, Solver};
pub use questions::Enumeration;

/// The allowance is spent, or the run was stopped.
#[derive(Debug)]
pub struct GaveUp;

/// How much work may still be done, counted in visits to constraints, so that no answer depends on the clock.
pub struct Budget<'a> {
    pub left: i64,
    pub control: &'a Control,
}

impl Budget<'_> {
    pub const AMPLE: i64 = i64::MAX / 4;

    #[inline]
    pub fn spend(&mut self, work: usize) -> Result<(), GaveUp> {
        self.left -= work as i64;
        if self.left < 0 || self.control.is_stopped() { Err(GaveUp) } else { Ok(()) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Some gates, sums and requirements, with a test of them that is literal.
    fn random_formula(random: &mut fastrand::Rng) -> (Formula, Vec<Lit>, Vec<u32>) {
        let mut formula = Formula::new();
        let inputs = Vec::from_iter((0..9).map(|_| formula.variable()));
        let table = |at: usize| Vec::from_iter((0..512).map(|row| row >> at & 1 == 1));
        let mut known = Vec::from_iter(inputs.iter().copied().zip((0..9).map(table)));
        let mut solutions = Vec::from_iter(0..512u32);
        for step in 0..random.usize(5..40) {
            let pick = |_| {
                let ((lit, values), flip) =
                    (known[random.usize(..known.len())].clone(), random.bool());
                let values = Vec::from_iter(values.into_iter().map(|it| it != flip));
                (Term { lit: if flip { !lit } else { lit }, weight: random.i128(-2..5) }, values)
            };
            let parts = Vec::from_iter((0..2 + step % 5).map(pick));
            let (lits, least) = (parts.iter().map(|it| it.0.lit), random.i128(0..6));
            let sum = |row: usize| {
                parts.iter().filter(|it| it.1[row]).map(|it| it.0.weight).sum::<i128>()
            };
            match step % 3 {
                0 => known.push((
                    formula.and(lits),
                    (0..512).map(|row| parts.iter().all(|it| it.1[row])).collect(),
                )),
                1 => known.push((
                    formula.at_least(parts.iter().map(|it| it.0), least),
                    (0..512).map(|row| sum(row) >= least).collect(),
                )),
                _ => {
                    formula.require(lits);
                    solutions.retain(|&row| parts.iter().any(|it| it.1[row as usize]));
                }
            }
        }
        (formula, inputs, solutions)
    }

    #[test]
    fn solutions_agree_with_truth_tables() {
        let (mut random, control, mut sizes) =
            (fastrand::Rng::with_seed(1), Control::default(), Vec::new());
        for _ in 0..400 {
            let (formula, inputs, solutions) = random_formula(&mut random);
            let budget = &mut Budget { left: Budget::AMPLE, control: &control };
            assert_eq!(count(&formula, budget).unwrap(), solutions.len().into());
            let (mut solver, mut enumeration, mut found) =
                (Solver::new(&formula), Enumeration::default(), Vec::new());
            while enumeration.next(&mut solver, budget).unwrap() {
                found.push((0..9).map(|at| u32::from(solver.holds(inputs[at])) << at).sum::<u32>());
            }
            found.sort_unstable();
            assert_eq!(found, solutions);
            let costs =
                Vec::from_iter(inputs.iter().map(|&lit| Term { lit, weight: random.i128(0..9) }));
            let cost = |row: &u32| {
                (0..9).map(|at| costs[at].weight * i128::from(row >> at & 1)).sum::<i128>()
            };
            let (mut formula, least) = (formula, solutions.iter().map(cost).min());
            let (best, circuit) = super::cheapest(&formula, &costs, budget).unwrap();
            let row = |lits: Vec<Lit>| {
                (0..9).map(|at| u32::from(lits.contains(&inputs[at])) << at).sum::<u32>()
            };
            let mut found = Vec::from_iter(
                (0..u64::try_from(&best.count).unwrap())
                    .map(|it| row(circuit.solution(best.node, it))),
            );
            found.sort_unstable();
            assert_eq!(
                found,
                Vec::from_iter(solutions.iter().copied().filter(|it| Some(cost(it)) == least))
            );
            assert_eq!(formula.keep_cheapest(&costs, budget).unwrap(), least);
            let cheapest = solutions.iter().filter(|it| Some(cost(it)) == least).count();
            assert_eq!(count(&formula, budget).unwrap(), cheapest.into());
            sizes.push(solutions.len());
        }
        assert!(
            sizes.contains(&0) && sizes.iter().filter(|it| (2..200).contains(*it)).count() > 50
        );
    }
}
