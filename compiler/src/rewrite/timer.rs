//! Timers, which deadlines and later heads are both made of.
//!
//! ```text
//! due(D, T, X) :- set(T, X, D), D is within the horizon.
//! ```

use crate::function::Comparison;
use crate::ir::logic::{Atom, Expr, Lit, Rule, Var, When};
use crate::ir::program::Program;
use crate::ir::reactive::Timer;
use crate::schema::RelId;

/// `horizon(H), at <= H`
pub fn within_horizon(rule: &mut Rule, horizon: RelId, at: Var) -> [Lit; 2] {
    let last = rule.fresh();
    let within = Lit::Compare(Comparison::Le, Expr::Var(at), Expr::Var(last));
    [Lit::Atom(Atom::over(horizon, [last])), within]
}

/// `was_set` says how long before. The rule cannot show that, as it has no atom at its own time.
pub fn comes_due(program: &Program, timer: Timer, horizon: RelId, was_set: When) -> Rule {
    let mut due = program.rule_for(timer.due);
    let set = Atom::over(timer.set, (1..due.vars.len()).chain([0])).at(was_set);
    let passed = within_horizon(&mut due, horizon, 0);
    passed.into_iter().fold(due.with(Lit::Atom(set)), Rule::with)
}
