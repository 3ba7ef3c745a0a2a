//! Expressions as sums of variables and a constant, which is how rules speak of time.

use std::collections::BTreeMap;

use crate::constant::Const;
use crate::function::{Arithmetic, Func};
use crate::ir::logic::{Expr, Var};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Linear {
    /// Each variable's factor, which is never zero.
    pub factors: BTreeMap<Var, i64>,
    /// In ticks or microseconds.
    pub constant: i128,
}

impl Linear {
    pub fn of(expr: &Expr) -> Option<Linear> {
        let mut sum = Linear::default();
        sum.add(expr, 1)?;
        Some(sum)
    }

    /// `a - b`.
    pub fn difference(a: &Expr, b: &Expr) -> Option<Linear> {
        let mut sum = Linear::of(a)?;
        sum.add(b, -1)?;
        Some(sum)
    }

    fn add(&mut self, expr: &Expr, sign: i64) -> Option<()> {
        match expr {
            Expr::Var(var) => {
                let factor = self.factors.remove(var).unwrap_or(0) + sign;
                self.factors.extend((factor != 0).then_some((*var, factor)));
            }
            Expr::Const(Const::Int(n) | Const::Duration(n) | Const::Datetime(n)) => {
                self.constant += i128::from(*n) * i128::from(sign);
            }
            Expr::Call(Func::Arithmetic(op @ (Arithmetic::Add | Arithmetic::Sub)), args) => {
                self.add(&args[0], sign)?;
                self.add(&args[1], if *op == Arithmetic::Add { sign } else { -sign })?;
            }
            _ => return None,
        }
        Some(())
    }

    /// `(a, b)` if this is `a - b + constant`, where `None` stands for zero.
    pub fn as_difference(&self) -> Option<(Option<Var>, Option<Var>)> {
        let with = |wanted| self.factors.iter().find(|(_, factor)| **factor == wanted);
        let (a, b) = (with(1).map(|(var, _)| *var), with(-1).map(|(var, _)| *var));
        (a.iter().chain(&b).count() == self.factors.len()).then_some((a, b))
    }
}
