//! The costs of repairs, and `#cost` rules.

use super::normalise::{Checked, Conjunction, Normaliser};
use crate::constant::Const;
use crate::cost::{Cost, Payer};
use crate::diagnostic::Diagnostic;
use crate::ir::logic::{Expr, Head, Rule, Vars, direct_vars};
use crate::syntax::tree::{self, Term};

impl<'a> Normaliser<'a> {
    /// A cost that is a constant is checked here, and any other when its rule applies.
    pub(super) fn cost(
        &mut self,
        term: &'a Term,
        head: &tree::Head,
        out: &mut Conjunction,
    ) -> Checked<Expr> {
        let expr = self.simple(term, out)?;
        let payer = if matches!(head, tree::Head::Cost(_)) { Payer::Model } else { Payer::Repair };
        let Expr::Const(constant) = &expr else { return Ok(expr) };
        let cost = match *constant {
            Const::Int(n) => Cost::of_int(n),
            Const::Float(bits) => Cost::of_float(f64::from_bits(bits)),
            _ => None,
        };
        if cost.is_some_and(|cost| payer.accepts(cost)) {
            return Ok(expr);
        }
        let error = Diagnostic::error(format!("`{constant}` cannot be a cost"));
        Err(error.at(term.span, "here").help(payer.range()).into())
    }
}

/// Has the sides of a `#cost` rule pay for each assignment to the variables that were written. An
/// assignment that two sides share is paid for once.
pub(super) fn name_solutions(sides: &mut [Rule]) {
    if !matches!(sides.first(), Some(Rule { head: Head::Cost { .. }, .. })) {
        return;
    }
    let mut written: Vars = sides.iter().flat_map(|rule| direct_vars(&rule.body)).collect();
    written.retain(|&var| sides[0].vars[var].name.is_some());
    for rule in sides {
        let own = direct_vars(&rule.body);
        let value =
            |var: &_| if own.contains(var) { Expr::Var(*var) } else { Expr::Const(Const::Null) };
        if let Head::Cost { solution, .. } = &mut rule.head {
            *solution = written.iter().map(value).collect();
        }
    }
}
