//! Whether a rule takes an input column for a number, however far its values have travelled.

use std::collections::BTreeSet;

use crate::constant::Const;
use crate::function::{Check, Comparison, Func, Takes};
use crate::ir::logic::{Expr, Lit, Literal, Var, Vars};
use crate::ir::program::Program;
use crate::schema::RelId;
use crate::source::Span;

type Columns = BTreeSet<(RelId, usize)>;

/// A place that computes with the column's values, orders them, or matches them with a float.
pub fn numeric_use(program: &Program, rel: RelId, column: usize) -> Option<Span> {
    let mut columns = Columns::from([(rel, column)]);
    loop {
        let known = columns.len();
        for rule in &program.rules {
            let mut trail = Trail { columns: &columns, vars: Vars::new() };
            loop {
                let known = trail.vars.len();
                if let Some(span) = trail.follow(&rule.body) {
                    return Some(span);
                }
                if trail.vars.len() == known {
                    break;
                }
            }
            let mut reached = Vec::new();
            for atom in rule.head.atoms() {
                if atom.args.iter().any(|arg| trail.computes(arg)) {
                    return Some(rule.head_span);
                }
                let carried = (0..atom.args.len()).filter(|&at| trail.carries(&atom.args[at]));
                reached.extend(carried.map(|at| (atom.rel, at)));
            }
            columns.extend(reached);
        }
        if columns.len() == known {
            return None;
        }
    }
}

/// The variables of one rule that hold values from `columns`.
struct Trail<'a> {
    columns: &'a Columns,
    vars: Vars,
}

fn is_float(expr: &Expr) -> bool {
    matches!(expr, Expr::Const(Const::Float(_)))
}

impl Trail<'_> {
    fn carries(&self, expr: &Expr) -> bool {
        expr.as_var().is_some_and(|var| self.vars.contains(&var))
    }

    fn computes(&self, expr: &Expr) -> bool {
        let Expr::Call(func, args) = expr else { return false };
        let numeric = match func {
            Func::Builtin(builtin) => builtin.check() == Check::Operands,
            _ => matches!(
                func,
                Func::Arithmetic(_) | Func::Midpoint | Func::Negate | Func::Precedes(_)
            ),
        };
        args.iter().any(|arg| numeric && self.carries(arg) || self.computes(arg))
    }

    fn follow(&mut self, body: &[Literal]) -> Option<Span> {
        body.iter().find_map(|literal| {
            let inner = literal.bodies().iter().find_map(|inner| self.follow(inner));
            inner.or(self.takes_a_number(&literal.lit).then_some(literal.span))
        })
    }

    fn takes_a_number(&mut self, lit: &Lit) -> bool {
        match lit {
            Lit::Atom(atom) => {
                let args = atom.args.iter().enumerate();
                let args = args.filter(|(at, _)| self.columns.contains(&(atom.rel, *at)));
                self.vars.extend(args.clone().filter_map(|(_, arg)| arg.as_var()));
                args.map(|(_, arg)| arg).any(is_float)
            }
            Lit::Compare(comparison, a, b) => [(a, b), (b, a)].into_iter().any(|(own, other)| {
                if self.carries(own) && *comparison == Comparison::Eq {
                    self.vars.extend(other.as_var());
                }
                let ordered = comparison.orders() && !matches!(other, Expr::Const(Const::Text(_)));
                self.computes(own) || self.carries(own) && (ordered || is_float(other))
            }),
            Lit::Test(expr) | Lit::Member(_, expr) => self.computes(expr),
            Lit::Range(_, a, b, step) => {
                [a, b].into_iter().chain(step).any(|it| self.carries(it) || self.computes(it))
            }
            Lit::Not(_) => false,
            Lit::Aggregate(aggregate) => {
                let operand =
                    aggregate.value.filter(|_| aggregate.aggregator.takes() == Takes::Operand);
                let mut compared =
                    operand.into_iter().chain(aggregate.keys.iter().map(|key| key.0));
                compared.any(|var: Var| self.vars.contains(&var))
            }
        }
    }
}
