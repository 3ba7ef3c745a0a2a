//! When the times of a branch can be: the bounds that its comparisons put on their differences.
//!
//! Comparisons of any other form are left out, so a window may be too wide but never too narrow.

use hindlog_compiler::analyse::difference::{Constraint, Distances, Network};
use hindlog_compiler::constant::Const;
use hindlog_compiler::ir::linear::Linear;
use hindlog_compiler::ir::logic::{Expr, Lit, Var, Vars};
use hindlog_compiler::ir::ordering::Ordering;
use hindlog_compiler::ir::program::Program;
use hindlog_data::value::{Value, View};

use super::branch::Branch;

/// Beyond every time, and far from overflowing.
pub const NEVER: i128 = 1 << 100;

/// An unbound slot, or with `None` the number zero.
type Point = Option<Var>;

/// The difference constraints between a branch's unbound slots.
pub struct Constraints<'b> {
    branch: &'b Branch,
    network: Network<Point>,
}

/// How far each slot can lie before and after zero.
pub struct Windows<'b> {
    branch: &'b Branch,
    before: Distances<Point>,
    after: Distances<Point>,
}

/// The times from `first` to `last`, both included.
#[derive(Clone, Copy)]
pub struct Window {
    pub first: i128,
    pub last: i128,
}

/// In ticks or microseconds.
pub fn number(value: Value) -> Option<i128> {
    match value.view() {
        View::Int(n) | View::Datetime(n) | View::Duration(n) => Some(n.into()),
        _ => None,
    }
}

impl<'b> Constraints<'b> {
    pub fn new(branch: &'b Branch, program: &Program) -> Self {
        let mut constraints = Constraints { branch, network: Network::default() };
        // A range is enumerated once its ends are bound, and bounds nothing before that.
        let comparisons = branch.tests.iter().filter(|it| !matches!(it.lit, Lit::Range(..)));
        let of_tests = comparisons.flat_map(|it| Ordering::of_literal(&it.lit, program));
        let of_atoms = branch.atoms().flat_map(|atom| Ordering::of_atom(atom, program));
        for ordering in of_tests.chain(of_atoms) {
            constraints.network.constraints.extend(constraint(branch, &ordering));
        }
        constraints
    }

    pub fn at_least(&mut self, time: &Expr, least: i128) {
        // `least` may be an end of time, which no constant of a program can hold.
        let positive = Ordering::not_after(&Expr::Const(Const::Int(0)), time);
        if let Some(it) = constraint(self.branch, &positive) {
            self.network.constraints.push(Constraint { most: it.most - least, ..it });
        }
    }

    /// The slots that cannot be before one of `times`.
    pub fn not_before<'e>(&self, times: impl Iterator<Item = &'e Expr>) -> Vars {
        let unbound = times.filter(|time| self.branch.value(time).is_missing());
        let mut slots: Vars = unbound.filter_map(Expr::as_var).collect();
        loop {
            let known = slots.len();
            for &Constraint { a, b, most } in &self.network.constraints {
                if most <= 0 && a.is_some_and(|a| slots.contains(&a)) {
                    slots.extend(b);
                }
            }
            if slots.len() == known {
                return slots;
            }
        }
    }

    /// `None` if no times meet all the bounds.
    pub fn solve(&self) -> Option<Windows<'b>> {
        let before = Some(self.network.before(None)).filter(|it| !it.contradictory)?;
        let after = Some(self.network.after(None)).filter(|it| !it.contradictory)?;
        Some(Windows { branch: self.branch, before, after })
    }
}

/// `None` unless the ordering bounds a difference, once the branch's values are put in.
fn constraint(branch: &Branch, ordering: &Ordering) -> Option<Constraint<Point>> {
    let (low, high) = (substitute(branch, &ordering.low)?, substitute(branch, &ordering.high)?);
    let difference = Linear::difference(&low, &high)?;
    let (a, b) = difference.as_difference()?;
    // Timestamps are whole numbers, so only between those is `<` a tick tighter than `<=`.
    let is_whole = difference.factors.keys().all(|slot| branch.stamps.contains(slot));
    let gap = i128::from(ordering.strict && is_whole);
    Some(Constraint { a, b, most: i128::from(ordering.slack) - difference.constant - gap })
}

/// `expr` with a number for each part that has a value. `None` if such a value is no number.
fn substitute(branch: &Branch, expr: &Expr) -> Option<Expr> {
    let value = branch.value(expr);
    if !value.is_missing() {
        return Some(Expr::Const(Const::Int(number(value)?.try_into().ok()?)));
    }
    let Expr::Call(func, args) = expr else { return Some(expr.clone()) };
    let args = args.iter().map(|arg| substitute(branch, arg)).collect::<Option<_>>()?;
    Some(Expr::Call(func.clone(), args))
}

impl Windows<'_> {
    pub fn of(&self, time: &Expr) -> Window {
        let value = self.branch.value(time);
        if value.is_missing() {
            let most =
                |side: &Distances<Point>| side.most.get(&time.as_var()).copied().unwrap_or(NEVER);
            return Window { first: -most(&self.before), last: most(&self.after) };
        }
        match number(value) {
            Some(at) => Window { first: at, last: at },
            None => Window { first: NEVER, last: -NEVER },
        }
    }
}
