//! What can be told of a residue that has no model.

use foldhash::HashSet;
use hindlog_compiler::ir::logic::{self, Head};
use hindlog_compiler::source::Span;
use hindlog_data::control::Control;
use hindlog_data::history::Atom;

use super::encode::{Encoder, Requirement};
use super::residue::{Instance, Residue, ground};
use crate::solver::{Answer, Budget, GaveUp, Lit, Solver};

/// The work that may go into finding a reason, and as much again into making it smaller.
const EFFORT: i64 = 20_000_000;

/// An instance of a constraint or a choice.
pub struct Clash {
    pub rule: Span,
    /// What a choice is between.
    pub alternatives: Vec<Atom>,
    /// The positive atoms of its body.
    pub facts: Vec<Atom>,
}

/// Leaves the solver with a path that fails no earlier than any other. The encoder must have switches.
pub fn furthest_path(
    requirements: &[Requirement],
    solver: &mut Solver,
    budget: &mut Budget,
) -> Result<bool, GaveUp> {
    let mut times = Vec::from_iter(requirements.iter().filter_map(|it| it.time));
    times.sort_unstable();
    times.dedup();
    let mut reaches = |at: usize| {
        let earlier =
            requirements.iter().filter(|it| it.time < times.get(at).copied() || it.time.is_none());
        Ok(matches!(
            solver.solve(&Vec::from_iter(earlier.map(|it| it.switch)), budget)?,
            Answer::Solution
        ))
    };
    let (mut reached, mut unreached) = (0, times.len());
    while reached + 1 < unreached {
        let middle = reached.midpoint(unreached);
        if reaches(middle)? { reached = middle } else { unreached = middle }
    }
    reaches(reached)
}

/// A small set of instances that cannot all be met. `None` if they can, or if that takes long to find out.
pub fn clashes(residue: &Residue, control: &Control) -> Option<Vec<Clash>> {
    let encoder =
        Encoder::new(residue, true, |rule| !matches!(rule.head, Head::Cost { .. })).ok()?;
    let (requirements, mut solver) = (encoder.requirements?, Solver::new(&encoder.formula));
    let switches = Vec::from_iter(requirements.iter().map(|it| it.switch));
    let Ok(Answer::Core(core)) = solver.solve(&switches, &mut Budget { left: EFFORT, control })
    else {
        return None;
    };
    let core =
        HashSet::<Lit>::from_iter(solver.shrink(core, &mut Budget { left: EFFORT, control }));
    let mut instances = Vec::from_iter(
        requirements.iter().filter(|it| core.contains(&it.switch)).map(|it| it.instance),
    );
    instances.dedup();
    let clash = |instance: Instance| {
        let (rule, bindings) =
            (&residue.grounding.rules[instance.rule].rule, residue.bindings(instance));
        let is_users = |rel: usize| !residue.grounding.program.relations[rel].is_internal();
        let fact =
            |atom: &logic::Atom| Atom { rel: atom.rel, row: ground(atom, &bindings).to_vec() };
        let facts = rule.positives().filter(|it| is_users(it.rel)).map(fact).collect();
        Clash {
            rule: rule.span,
            alternatives: rule.head.derived().iter().map(fact).collect(),
            facts,
        }
    };
    Some(instances.into_iter().map(clash).collect())
}
