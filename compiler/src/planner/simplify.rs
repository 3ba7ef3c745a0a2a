//! Brings different spellings of one rule to the same form.

use super::Planner;
use crate::constant::Const;
use crate::function::{Aggregator, Comparison};
use crate::ir::linear::Linear;
use crate::ir::logic::{Aggregate, Atom, Expr, Lit, Literal, Var, Vars, direct_vars, edit_bodies};
use crate::ir::program::STEP;

impl Planner<'_> {
    pub(super) fn simplify(&mut self) {
        let mut body = std::mem::take(&mut self.rule.body);
        edit_bodies(&mut body, &mut |body| merge_steps(body));
        for (from, to) in merge_equal(&mut body, &Vars::new(), &self.stamps) {
            let args = self.rule.head_atoms_mut().into_iter().flat_map(|atom| &mut atom.args);
            args.for_each(|arg| arg.rename(&mut |var| *var = if *var == from { to } else { *var }));
        }
        self.rule.body = body;
        let (uses, stamps) = (self.rule.occurrences(), &self.stamps);
        edit_bodies(&mut self.rule.body, &mut |body| {
            counts_to_existence(body, &uses);
            body.iter_mut().for_each(|literal| negate_comparison(literal, stamps));
            inline_differences(body, stamps);
        });
        // Where times are extreme, the difference itself can overflow and drop the solution.
        if self.catalogue.request.extreme_times {
            return;
        }
        let uses = self.rule.occurrences();
        edit_bodies(&mut self.rule.body, &mut |body| {
            body.iter_mut().for_each(|literal| drop_idle_differences(literal, &uses, stamps));
        });
    }
}

/// A timestamp has one before it, however often `was` asks.
fn merge_steps(body: &mut [Literal]) {
    let mut steps: Vec<Atom> = Vec::new();
    for literal in body {
        let Some(step) = literal.as_atom().filter(|atom| atom.rel == STEP).cloned() else {
            continue;
        };
        match steps.iter().find(|it| it.args[0] == step.args[0] && it.args[2..] == step.args[2..]) {
            Some(first) => {
                literal.lit =
                    Lit::Compare(Comparison::Eq, step.args[1].clone(), first.args[1].clone())
            }
            None => steps.push(step),
        }
    }
}

/// Replaces a variable by another that it equals, innermost bodies first. Gives the replacements
/// made in `body` itself.
fn merge_equal(body: &mut Vec<Literal>, outer: &Vars, stamps: &Vars) -> Vec<(Var, Var)> {
    let scope = outer | &direct_vars(body);
    for literal in body.iter_mut() {
        // The sides of an aggregate's `;` must go on binding the same variables.
        let [inner] = literal.bodies_mut() else { continue };
        for (from, to) in merge_equal(inner, &scope, stamps) {
            literal.rename(&mut |var| *var = if *var == from { to } else { *var });
        }
    }
    let mut merged = Vec::new();
    loop {
        let found = body.iter().enumerate().find_map(|(index, literal)| {
            let Lit::Compare(Comparison::Eq, Expr::Var(a), Expr::Var(b)) = literal.lit else {
                return None;
            };
            let may_go = |from, to| {
                !outer.contains(&from) && (stamps.contains(&to) || !stamps.contains(&from))
            };
            [(a, b), (b, a)]
                .into_iter()
                .find(|&(from, to)| may_go(from, to))
                .map(|pair| (index, pair))
        });
        let Some((index, (from, to))) = found else { return merged };
        // An aggregate that reads the variable which its result is compared with must keep both.
        let reads_own_result = |literal: &Literal| match &literal.lit {
            Lit::Aggregate(it) if it.result == from || it.result == to => {
                it.bodies
                    .iter()
                    .flatten()
                    .any(|inner| !inner.vars().is_disjoint(&Vars::from([from, to])))
                    || it.distinct.contains(&from)
                    || it.distinct.contains(&to)
                    || [from, to].iter().any(|var| it.argument == Some(Expr::Var(*var)))
            }
            _ => false,
        };
        if body.iter().any(reads_own_result) {
            return merged;
        }
        body.remove(index);
        body.iter_mut()
            .for_each(|it| it.rename(&mut |var| *var = if *var == from { to } else { *var }));
        merged.push((from, to));
    }
}

/// `count{ B } = 0` is `not B`.
fn counts_to_existence(body: &mut Vec<Literal>, uses: &[usize]) {
    use Comparison::{Eq, Le, Lt};
    let says_none = |literal: &Literal, count: Var| {
        let Lit::Compare(comparison, a, b) = &literal.lit else { return false };
        [(*comparison, a, b), (comparison.flipped(), b, a)].into_iter().any(|form| {
            matches!(
                form,
                (Eq | Le, _, Expr::Const(Const::Int(0))) | (Lt, _, Expr::Const(Const::Int(1)))
            ) && form.1.as_var() == Some(count)
        })
    };
    let mut index = 0;
    while let Some(literal) = body.get(index).cloned() {
        index += 1;
        let Lit::Aggregate(count) = literal.lit else { continue };
        let test = body.iter().position(|other| says_none(other, count.result));
        if let (Aggregator::Count, 2, Some(test)) = (count.aggregator, uses[count.result], test) {
            body.remove(test.max(index - 1));
            body.remove(test.min(index - 1));
            body.extend(count.bodies.into_iter().map(|side| Lit::Not(side).spanning(literal.span)));
            index = 0;
        }
    }
}

/// `not S <= T` is `S > T`, since timestamps can always be compared.
fn negate_comparison(literal: &mut Literal, stamps: &Vars) {
    if let Lit::Not(body) = &literal.lit
        && let [Literal { lit: Lit::Compare(comparison, a, b), .. }] = &body[..]
        && comparison.orders()
        && [a, b].iter().all(|side| side.as_var().is_some_and(|var| stamps.contains(&var)))
    {
        literal.lit = Lit::Compare(comparison.negated(), a.clone(), b.clone());
    }
}

/// `(D, T - S)` for `D = T - S`, or any such sum of timestamps and constants.
fn difference<'a>(
    literal: &'a Literal,
    body: &[Literal],
    stamps: &Vars,
) -> Option<(Var, &'a Expr)> {
    let Lit::Compare(Comparison::Eq, a, b) = &literal.lit else { return None };
    let in_atom =
        |var| body.iter().filter_map(Literal::as_atom).flat_map(Atom::vars).any(|it| it == var);
    [(a, b), (b, a)].into_iter().find_map(|(name, value)| {
        let temporal =
            value.as_var().is_none() && Linear::of(value).is_some() && value.is_bound(stamps);
        Some((
            name.as_var().filter(|&var| temporal && !in_atom(var) && !stamps.contains(&var))?,
            value,
        ))
    })
}

/// A difference that an aggregate no longer uses would still have each pair of rows tested.
fn drop_idle_differences(literal: &mut Literal, uses: &[usize], stamps: &Vars) {
    let Lit::Aggregate(Aggregate { bodies, distinct, .. }) = &mut literal.lit else { return };
    let [body] = &mut bodies[..] else { return };
    let idle = |literal: &Literal, body: &[Literal], distinct: &[Var]| {
        let (name, value) = difference(literal, body, stamps)?;
        let mut own = body
            .iter()
            .filter_map(Literal::as_atom)
            .flat_map(Atom::vars)
            .filter(|it| value.vars().contains(it));
        let plain = Linear::of(value).is_some_and(|it| {
            it.constant == 0 && it.factors.len() == 2 && it.as_difference().is_some()
        });
        (plain
            && uses[name] == 2
            && distinct.contains(&name)
            && own.all(|it| distinct.contains(&it)))
        .then_some(name)
    };
    while let Some((at, name)) =
        (0..body.len()).find_map(|at| Some((at, idle(&body[at], body, distinct)?)))
    {
        body.remove(at);
        distinct.retain(|var| *var != name);
    }
}

/// With `D = T - S`, `D < 60` bounds `S`.
fn inline_differences(body: &mut [Literal], stamps: &Vars) {
    let definitions = body.iter().filter_map(|literal| difference(literal, body, stamps));
    let definitions: Vec<(Expr, Expr)> =
        definitions.map(|(name, value)| (Expr::Var(name), value.clone())).collect();
    for literal in body {
        if let Lit::Compare(comparison, a, b) = &mut literal.lit
            && comparison.orders()
        {
            for side in [a, b] {
                if let Some((_, value)) = definitions.iter().find(|(name, _)| name == side) {
                    *side = value.clone();
                }
            }
        }
    }
}
