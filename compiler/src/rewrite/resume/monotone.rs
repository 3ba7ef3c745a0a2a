//! Comparisons that can only turn one way as a time grows.

use crate::constant::Const;
use crate::function::{Arithmetic, Builtin, Comparison, Func};
use crate::ir::logic::{Expr, Lit, Var};

/// How a comparison bounds a variable. An upper bound that fails goes on failing as the variable
/// grows, and a lower one that holds goes on holding.
#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Lower,
    Upper,
}

impl Side {
    pub fn opposite(self) -> Side {
        if self == Side::Lower { Side::Upper } else { Side::Lower }
    }
}

/// 1 if the expression never falls as `var` grows, -1 if it never rises, and 0 if it lacks `var`.
fn slope(expr: &Expr, var: Var) -> Option<i8> {
    let Expr::Call(func, args) = expr else { return Some(i8::from(*expr == Expr::Var(var))) };
    let slopes: Vec<i8> = args.iter().map(|arg| slope(arg, var)).collect::<Option<_>>()?;
    let is_positive = |it: &Expr| matches!(it, Expr::Const(Const::Int(1..) | Const::Duration(1..)));
    match func {
        _ if slopes.iter().all(|it| *it == 0) => Some(0),
        Func::Arithmetic(Arithmetic::Add) => together(slopes[0], slopes[1]),
        Func::Arithmetic(Arithmetic::Sub) => together(slopes[0], -slopes[1]),
        Func::Arithmetic(Arithmetic::Mul | Arithmetic::Div) | Func::Builtin(Builtin::Truncate) => {
            is_positive(&args[1]).then_some(slopes[0])
        }
        Func::Builtin(Builtin::Epoch | Builtin::Seconds) => Some(slopes[0]),
        _ => None,
    }
}

fn together(a: i8, b: i8) -> Option<i8> {
    (a * b >= 0).then_some((a + b).signum())
}

pub fn side(lit: &Lit, var: Var) -> Option<Side> {
    let (low, high) = match lit {
        Lit::Compare(Comparison::Lt | Comparison::Le, low, high)
        | Lit::Compare(Comparison::Gt | Comparison::Ge, high, low) => (low, high),
        _ => return None,
    };
    match together(slope(low, var)?, -slope(high, var)?)? {
        1 => Some(Side::Upper),
        -1 => Some(Side::Lower),
        _ => None,
    }
}

/// A comparison with `value` in the place of `var`. Any other literal stays as it is.
pub fn substituted(lit: &Lit, var: Var, value: &Expr) -> Lit {
    fn within(expr: &Expr, var: Var, value: &Expr) -> Expr {
        match expr {
            Expr::Call(func, args) => {
                Expr::Call(func.clone(), args.iter().map(|it| within(it, var, value)).collect())
            }
            _ if *expr == Expr::Var(var) => value.clone(),
            _ => expr.clone(),
        }
    }
    match lit {
        Lit::Compare(comparison, a, b) => {
            Lit::Compare(*comparison, within(a, var, value), within(b, var, value))
        }
        _ => lit.clone(),
    }
}

/// The orderings that a comparison implies, where its sides can be ordered.
pub fn orderings(lit: &Lit) -> Vec<Lit> {
    match lit {
        Lit::Compare(Comparison::Eq, a, b) => {
            [(a, b), (b, a)].map(|(a, b)| Lit::Compare(Comparison::Le, a.clone(), b.clone())).into()
        }
        Lit::Compare(..) => vec![lit.clone()],
        _ => Vec::new(),
    }
}
