//! `top` and `rank`, as aggregates over a copy of their body that shares only the inputs.
//!
//! ```text
//! top(3, p(X) by X)     S = top(3){ p(Y) by Y }, X in S, p(X)
//! rank(R, p(X) by X)    p(X), R = 1 + count{ p(Y), Y precedes X }
//! ```
//!
//! So a `top` finds its rows by their keys, and never goes through those that it leaves out.

use std::collections::HashMap;

use super::normalise::{Checked, Conjunction, Normaliser};
use crate::constant::Const;
use crate::diagnostic::Diagnostic;
use crate::function::{Aggregator, Arithmetic, Comparison, Func, LIST, Order};
use crate::ir::logic::{Aggregate, Atom, Expr, Lit, Literal, Var, Vars, direct_vars};
use crate::source::Span;
use crate::syntax::tree::{Ranked, Term};

type Keys = Vec<(Var, Order)>;

/// What the literal becomes, beside its body.
struct Around {
    before: Vec<Lit>,
    after: Vec<Lit>,
}

fn values(keys: &Keys) -> impl Iterator<Item = Expr> {
    keys.iter().map(|key| Expr::Var(key.0))
}

impl<'a> Normaliser<'a> {
    /// Extends each of `ways` by the literal.
    pub fn ranked(
        &mut self,
        ranked: &'a Ranked,
        ways: Vec<Conjunction>,
        span: Span,
    ) -> Checked<Vec<Conjunction>> {
        let (mut given, mut computed, mut extended) = (Vec::new(), Vec::new(), Vec::new());
        let place = match ranked.is_top {
            true => self.argument(Aggregator::Top, &ranked.place, &mut given)?,
            false => self.expr(&ranked.place, &mut given)?,
        };
        let mut sides = self.body(&ranked.body, vec![Vec::new()])?;
        let keys = self.keys(&ranked.keys, &mut computed)?;
        sides.iter_mut().for_each(|side| side.extend(computed.iter().cloned()));
        for left in ways {
            let inputs = &direct_vars(&left) | &self.outer_vars();
            // All solutions agree on a key that is an input.
            let mut keys = keys.clone();
            if keys.iter().any(|key| !inputs.contains(&key.0)) {
                keys.retain(|key| !inputs.contains(&key.0));
            }
            if ranked.is_top {
                keys.extend(self.carried(&sides, &keys, &inputs));
            }
            let copy = self.copy(&sides, &keys, &inputs, span);
            let around = match ranked.is_top {
                true => self.top(copy, &keys, place.clone(), span),
                false => rank(copy, &keys, place.clone(), span),
            };
            let [before, after] = [around.before, around.after]
                .map(|lits| Vec::from_iter(lits.into_iter().map(|lit| lit.spanning(span))));
            extended.extend(
                sides.iter().map(|side| [&left[..], &given, &before, side, &after].concat()),
            );
        }
        Ok(extended)
    }

    /// No index finds a row by a key that is computed, so a `top` then gives the row's variables too.
    fn carried(&self, sides: &[Conjunction], keys: &Keys, inputs: &Vars) -> Keys {
        let keys: Vars = keys.iter().map(|key| key.0).collect();
        let matched = |side: &Conjunction| -> Vars {
            side.iter().filter_map(Literal::as_atom).flat_map(Atom::vars).collect()
        };
        if sides.iter().all(|side| keys.is_subset(&matched(side))) {
            return Keys::new();
        }
        let is_wanted = |var: &Var| {
            self.vars[*var].name.is_some() && !inputs.contains(var) && !keys.contains(var)
        };
        direct_vars(&sides[0])
            .into_iter()
            .filter(is_wanted)
            .map(|var| (var, Order::Carried))
            .collect()
    }

    /// A count of the solutions of `sides`, with variables and keys of its own.
    fn copy(&mut self, sides: &[Conjunction], keys: &Keys, inputs: &Vars, span: Span) -> Aggregate {
        let (mut bodies, mut renamed) = (sides.to_vec(), HashMap::new());
        bodies.iter_mut().for_each(|body| self.rename_apart(body, inputs, &mut renamed));
        let own = |&(var, order): &(Var, Order)| (renamed.get(&var).copied().unwrap_or(var), order);
        let keys: Keys = keys.iter().map(own).collect();
        let mut distinct: Vars = bodies.iter().flat_map(|body| direct_vars(body)).collect();
        distinct.retain(|var| self.vars[*var].name.is_some() && !inputs.contains(var));
        distinct.extend(keys.iter().map(|key| key.0));
        let result = self.fresh(None, span);
        Aggregate { keys, ..Aggregate::count(result, distinct.into_iter().collect(), bodies) }
    }

    fn top(&mut self, copy: Aggregate, keys: &Keys, count: Expr, span: Span) -> Around {
        let (value, admitted) = (copy.keys.first().map(|key| key.0), Expr::Var(copy.result));
        let top = Aggregate { aggregator: Aggregator::Top, value, argument: Some(count), ..copy };
        let mut before = vec![Lit::Aggregate(top)];
        if let [(only, _)] = keys[..] {
            before.push(Lit::Member(only, admitted));
        } else {
            let member = self.fresh(None, span);
            let parts = Expr::Call(Func::Compound(LIST.into()), values(keys).collect());
            before.push(Lit::Member(member, admitted));
            before.push(Lit::Compare(Comparison::Eq, Expr::Var(member), parts));
        }
        Around { before, after: Vec::new() }
    }

    pub fn keys(&mut self, keys: &'a [(Term, Order)], out: &mut Conjunction) -> Checked<Keys> {
        keys.iter().map(|(term, order)| Ok((self.named(term, out)?, *order))).collect()
    }

    /// The fraction of a quantile, or the count of a `top`.
    pub fn argument(
        &mut self,
        aggregator: Aggregator,
        term: &'a Term,
        out: &mut Conjunction,
    ) -> Checked<Expr> {
        let constant = match self.expr(term, out)? {
            Expr::Const(constant) => constant,
            // The equation makes the enclosing body answerable for its variables.
            other => return Ok(Expr::Var(self.bind(other, term.span, out))),
        };
        let fault = match (aggregator, &constant) {
            (Aggregator::Top, Const::Int(0..)) => None,
            (Aggregator::Top, _) => {
                Some("`top` takes a number of rows, which is an integer from 0 up")
            }
            (_, Const::Int(0 | 1)) => None,
            (_, Const::Float(bits)) if (0.0..=1.0).contains(&f64::from_bits(*bits)) => None,
            _ => Some("the fraction of a quantile is a number from 0 to 1"),
        };
        match fault {
            Some(message) => Err(Diagnostic::error(message).at(term.span, "here").into()),
            None => Ok(Expr::Const(constant)),
        }
    }
}

fn rank(mut count: Aggregate, keys: &Keys, rank: Expr, span: Span) -> Around {
    let others = std::mem::take(&mut count.keys);
    let precedes = Func::Precedes(keys.iter().map(|key| key.1).collect());
    let test = Lit::Test(Expr::Call(precedes, values(&others).chain(values(keys)).collect()));
    count.bodies.iter_mut().for_each(|body| body.push(test.clone().spanning(span)));
    let terms = vec![Expr::Var(count.result), Expr::Const(Const::Int(1))];
    let next = Expr::Call(Func::Arithmetic(Arithmetic::Add), terms);
    let after = vec![Lit::Aggregate(count), Lit::Compare(Comparison::Eq, rank, next)];
    Around { before: Vec::new(), after }
}
