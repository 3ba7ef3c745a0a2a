//! A body that holds wherever some choices could make the given one hold.
//!
//! An open `not` is left out. So is an open aggregate that is only compared with known values. Any other
//! open aggregate takes each value that it could have, and is then one that is compared with that.

use std::collections::BTreeMap;

use crate::constant::Const;
use crate::function::{Aggregator, Arithmetic, Builtin, Comparison, Func, Kind};
use crate::ir::logic::{
    Aggregate, Expr, Lit, Literal, Mode, Rule, Var, Vars, bind_all, direct_vars,
};

/// The most values that a sum may be given one by one.
const MOST_TOTALS: i64 = 10_000;

pub struct Relaxed {
    pub body: Vec<Literal>,
    pub open: Vec<Open>,
    /// Bodies that hold where a sum has more values than it is given.
    pub overflows: Vec<Vec<Literal>>,
}

/// A literal that reads an open relation. An aggregate has the tests of its result.
pub struct Open {
    pub literal: Literal,
    pub tests: Vec<(Comparison, Var)>,
}

struct Relaxer<'a> {
    rule: &'a mut Rule,
    is_open: &'a [bool],
    found: Relaxed,
    given: &'a Vars,
    scope: Vars,
}

/// The `used` variables keep their values. `None` if an open aggregate cannot be relaxed.
pub fn relax(
    rule: &mut Rule,
    body: &[Literal],
    given: &Vars,
    used: &Vars,
    is_open: &[bool],
) -> Option<Relaxed> {
    let found = Relaxed { body: Vec::new(), open: Vec::new(), overflows: Vec::new() };
    let mut relaxer = Relaxer { rule, is_open, found, given, scope: given | &direct_vars(body) };
    let (mut used, mut aggregates) = (used.clone(), Vec::new());
    for literal in body {
        let mut reads_open = false;
        literal.visit_atoms(&mut |atom, _, _| reads_open |= is_open[atom.rel]);
        if !reads_open || literal.as_atom().is_some() {
            relaxer.found.body.push(literal.clone());
        }
        match &literal.lit {
            _ if !reads_open => continue,
            Lit::Aggregate(aggregate) => aggregates.push((literal, aggregate)),
            _ => relaxer.found.open.push(Open { literal: literal.clone(), tests: Vec::new() }),
        }
        used.extend(literal.shared(&relaxer.scope));
    }
    while !aggregates.is_empty() {
        let bound = relaxer.bound().0;
        let ready = aggregates.iter().position(|it| it.0.is_ready(&bound, &relaxer.scope))?;
        let (literal, aggregate) = aggregates.remove(ready);
        let has_form = matches!(
            aggregate.aggregator,
            Aggregator::Count | Aggregator::Sum | Aggregator::Min | Aggregator::Max
        );
        if !has_form
            || aggregate.aggregator == Aggregator::Sum
                && aggregate.mode != (Mode::Plain { zero: Kind::Int })
        {
            return None;
        }
        let tests = match relaxer.take_tests(aggregate.result, &bound, &used) {
            Some(tests) => tests,
            None => relaxer.enumerate(aggregate, literal)?,
        };
        relaxer.found.open.push(Open { literal: literal.clone(), tests });
    }
    Some(relaxer.found)
}

fn int(n: i64) -> Expr {
    Expr::Const(Const::Int(n))
}

impl Relaxer<'_> {
    /// The variables that the body binds so far, and its literals that can run.
    fn bound(&self) -> (Vars, Vec<Literal>) {
        let mut bound = self.given.clone();
        let ran = bind_all(&self.found.body, &mut bound, &self.scope);
        (bound, ran.into_iter().map(|at| self.found.body[at].clone()).collect())
    }

    fn push(&mut self, lit: Lit) {
        self.found.body.push(lit.spanning(self.rule.span));
    }

    /// Takes the comparisons of `result` out of the body, if nothing else needs its value.
    fn take_tests(
        &mut self,
        result: Var,
        bound: &Vars,
        used: &Vars,
    ) -> Option<Vec<(Comparison, Var)>> {
        if bound.contains(&result) {
            return Some(vec![(Comparison::Eq, result)]);
        }
        let (mut names, mut rest, mut tests) =
            (Vars::from([result]), self.found.body.clone(), Vec::new());
        while let Some(at) = rest.iter().position(|it| !it.vars().is_disjoint(&names)) {
            let Lit::Compare(comparison, left, right) = rest.remove(at).lit else { return None };
            let is_name = |it: &Expr| it.as_var().is_some_and(|var| names.contains(&var));
            let (comparison, other) = match (is_name(&left), is_name(&right)) {
                (true, false) => (comparison, right),
                (false, true) => (comparison.flipped(), left),
                _ => return None,
            };
            match (comparison, &other) {
                _ if other.is_bound(bound) => tests.push((comparison, other)),
                (Comparison::Eq, Expr::Var(name)) => _ = names.insert(*name),
                _ => return None,
            }
        }
        if !names.is_disjoint(used) {
            return None;
        }
        self.found.body = rest;
        let named = |(comparison, other): (Comparison, Expr)| {
            let var = other.as_var().unwrap_or_else(|| {
                let var = self.rule.fresh();
                self.push(Lit::Compare(Comparison::Eq, Expr::Var(var), other));
                var
            });
            (comparison, var)
        };
        Some(tests.into_iter().map(named).collect())
    }

    /// A copy of the aggregate over relaxed bodies, with variables of its own.
    fn relaxed_copy(&mut self, aggregate: &Aggregate, literal: &Literal) -> Option<Aggregate> {
        let (shared, used) = (
            literal.shared(&self.scope),
            aggregate.distinct.iter().copied().chain(aggregate.value).collect(),
        );
        let mut bodies = Vec::new();
        for body in &aggregate.bodies {
            let relaxed = relax(self.rule, body, &shared, &used, self.is_open)?;
            bodies.push(relaxed.overflows.is_empty().then_some(relaxed.body)?);
        }
        let (mut copy, mut renamed) = (
            Lit::Aggregate(Aggregate { bodies, ..aggregate.clone() }).spanning(literal.span),
            BTreeMap::new(),
        );
        copy.rename(&mut |var| {
            if !shared.contains(var) {
                *var = *renamed.entry(*var).or_insert_with(|| self.rule.fresh());
            }
        });
        let Lit::Aggregate(copy) = copy.lit else { return None };
        Some(copy)
    }

    /// Binds the aggregate's result to each value that it could have.
    fn enumerate(
        &mut self,
        aggregate: &Aggregate,
        literal: &Literal,
    ) -> Option<Vec<(Comparison, Var)>> {
        let (result, mut copy) = (aggregate.result, self.relaxed_copy(aggregate, literal)?);
        match aggregate.aggregator {
            Aggregator::Count => {
                self.push(Lit::Range(result, int(0), Expr::Var(copy.result), None));
                self.push(Lit::Aggregate(copy));
            }
            Aggregator::Sum => {
                let mut gains = self.relaxed_copy(aggregate, literal)?;
                let (least, most) = (Expr::Var(copy.result), Expr::Var(gains.result));
                for (part, sign) in [(&mut copy, Comparison::Lt), (&mut gains, Comparison::Gt)] {
                    let test =
                        Lit::Compare(sign, Expr::Var(part.value?), int(0)).spanning(literal.span);
                    part.bodies.iter_mut().for_each(|body| body.push(test.clone()));
                }
                [copy, gains].into_iter().for_each(|part| self.push(Lit::Aggregate(part)));
                let last = Expr::Call(
                    Func::Arithmetic(Arithmetic::Add),
                    vec![least.clone(), int(MOST_TOTALS)],
                );
                let mut overflow = self.bound().1;
                overflow.push(
                    Lit::Compare(Comparison::Gt, most.clone(), last.clone()).spanning(literal.span),
                );
                self.found.overflows.push(overflow);
                self.push(Lit::Range(
                    result,
                    least,
                    Expr::Call(Func::Builtin(Builtin::Min), vec![most, last]),
                    None,
                ));
            }
            _ => {
                let [body] = &copy.bodies[..] else { return None };
                self.scope.extend(direct_vars(body));
                self.found.body.extend(body.iter().cloned());
                self.push(Lit::Compare(Comparison::Eq, Expr::Var(result), Expr::Var(copy.value?)));
            }
        }
        Some(vec![(Comparison::Eq, result)])
    }
}
