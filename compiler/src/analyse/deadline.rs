//! The first and the last time that a consequent allows, as expressions in what is known before.

use crate::function::{Arithmetic, Builtin, Comparison, Func};
use crate::ir::logic::{Expr, Lit, Literal, Var, Vars};
use crate::ir::ordering::Ordering;
use crate::ir::program::Program;

/// How many comparisons a search may follow. Chains of them can have exponentially many paths.
const EFFORT: usize = 10_000;

pub struct Limits<'a> {
    program: &'a Program,
    body: &'a [Literal],
    known: &'a Vars,
    stamps: &'a Vars,
    /// The variables whose bounds are being sought.
    open: Vec<Var>,
    effort: usize,
    /// Whether bounds from above are sought, or from below.
    above: bool,
}

/// A value, and whether what it bounds never equals it.
type Limit = (Expr, bool);

pub fn last_stamp(bound: Expr, strictly: bool, offset: i64) -> Expr {
    Expr::Call(Func::LastStamp { strictly, offset }, vec![bound])
}

pub fn first_stamp(bound: Expr, strictly: bool) -> Expr {
    last_stamp(bound, !strictly, 1)
}

/// `min(..)` or `max(..)`. `None` of no values.
pub fn extreme(which: Builtin, mut values: Vec<Expr>) -> Option<Expr> {
    values.dedup();
    if values.len() < 2 { values.pop() } else { Some(Expr::Call(Func::Builtin(which), values)) }
}

fn compute(op: Arithmetic, a: &Expr, b: &Expr) -> Expr {
    Expr::Call(Func::Arithmetic(op), vec![a.clone(), b.clone()])
}

/// What `side <= other` (or `>=`, unless `below`) makes `var` at most.
fn isolate(var: Var, side: &Expr, other: Expr, below: bool) -> Option<Expr> {
    use Arithmetic::{Add, Sub};
    let has = |expr: &Expr| expr.vars().contains(&var);
    match side {
        _ if has(&other) => None,
        Expr::Var(it) => (*it == var && below).then_some(other),
        Expr::Call(Func::Arithmetic(op), args) => match (op, &args[0], &args[1]) {
            (Add, x, y) if has(x) => isolate(var, x, compute(Sub, &other, y), below),
            (Add, x, y) => isolate(var, y, compute(Sub, &other, x), below),
            (Sub, x, y) if has(x) => isolate(var, x, compute(Add, &other, y), below),
            (Sub, x, y) => isolate(var, y, compute(Sub, x, &other), !below),
            _ => None,
        },
        _ => None,
    }
}

/// Whether a condition may bound `var` in a way that [`Limits`] cannot solve, as `abs(S - T) < 3` does.
pub fn is_opaque(var: Var, literal: &Literal) -> bool {
    let solves = |side: &Expr, other: &Expr| {
        [true, false].into_iter().any(|below| isolate(var, side, other.clone(), below).is_some())
    };
    literal.vars().contains(&var)
        && match &literal.lit {
            Lit::Compare(comparison, a, b) => {
                *comparison != Comparison::Ne && !solves(a, b) && !solves(b, a)
            }
            Lit::Not(body) => body.iter().all(|it| it.as_atom().is_none()),
            Lit::Member(..) => true,
            _ => false,
        }
}

impl<'a> Limits<'a> {
    pub fn new(
        program: &'a Program,
        body: &'a [Literal],
        known: &'a Vars,
        stamps: &'a Vars,
    ) -> Self {
        Limits { program, body, known, stamps, open: Vec::new(), effort: EFFORT, above: true }
    }

    /// The latest that a timestamp of the body can be.
    pub fn latest(&mut self, time: &Expr) -> Option<Expr> {
        self.above = true;
        self.bound(time).map(|(bound, _)| bound)
    }

    pub fn earliest(&mut self, time: &Expr) -> Option<Expr> {
        self.above = false;
        self.bound(time).map(|(bound, _)| bound)
    }

    fn bound(&mut self, expr: &Expr) -> Option<Limit> {
        match expr {
            _ if expr.is_bound(self.known) => Some((expr.clone(), false)),
            Expr::Var(var) => self.of_variable(*var),
            Expr::Call(Func::Arithmetic(Arithmetic::Add), args) => {
                let (a, b) = (self.bound(&args[0])?, self.bound(&args[1])?);
                Some((compute(Arithmetic::Add, &a.0, &b.0), a.1 || b.1))
            }
            Expr::Call(Func::Arithmetic(Arithmetic::Sub), args) if args[1].is_bound(self.known) => {
                let (a, strictly) = self.bound(&args[0])?;
                Some((compute(Arithmetic::Sub, &a, &args[1]), strictly))
            }
            Expr::Call(func @ Func::LastStamp { .. }, args) => {
                Some((Expr::Call(func.clone(), vec![self.bound(&args[0])?.0]), false))
            }
            _ => None,
        }
    }

    fn of_variable(&mut self, var: Var) -> Option<Limit> {
        self.effort = self.effort.checked_sub(1).filter(|_| !self.open.contains(&var))?;
        self.open.push(var);
        let stated = self.body.iter().flat_map(|literal| self.stated(var, &literal.lit));
        let mut limits = Vec::new();
        for (bound, strictly) in stated.collect::<Vec<_>>() {
            limits.extend(self.bound(&bound).map(|(bound, inner)| (bound, strictly || inner)));
        }
        self.open.pop();
        let stamp = |(bound, strictly)| match self.above {
            true => last_stamp(bound, strictly, 0),
            false => first_stamp(bound, strictly),
        };
        let (values, strictly) = match self.stamps.contains(&var) {
            true => (limits.into_iter().map(stamp).collect(), false),
            false => (limits.iter().map(|it| it.0.clone()).collect(), limits.iter().all(|it| it.1)),
        };
        Some((extreme(if self.above { Builtin::Min } else { Builtin::Max }, values)?, strictly))
    }

    /// What one literal makes `var` at most, or at least.
    fn stated(&self, var: Var, lit: &Lit) -> Vec<Limit> {
        let limit = |Ordering { low, high, slack, strict }| {
            // A slack counts in ticks or in microseconds, so it cannot be written as a sum.
            if slack != 0 {
                let bounds_var = self.above && low.as_var() == Some(var) && low != high;
                return bounds_var.then(|| (last_stamp(high, false, slack), false));
            }
            // A bound from below is the mirror image of one from above.
            let (low, high) = if self.above { (low, high) } else { (high, low) };
            let bound = isolate(var, &low, high.clone(), true);
            bound.or_else(|| isolate(var, &high, low, false)).map(|it| (it, strict))
        };
        Ordering::of_literal(lit, self.program).into_iter().filter_map(limit).collect()
    }
}
