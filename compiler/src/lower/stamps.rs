//! Has a program with instants keep [stamps](crate::scale) in its time columns.
//!
//! Each variable in such a column gets a *twin* for its stamp, and itself keeps the time for
//! arithmetic and for other columns:
//!
//! ```text
//! gap(T, T - S) :- e(T), e(S), S < T.
//! gap(T', T - S) :- e(T'), e(S'), S' < T', T = time(T'), S = time(S').
//! ```
//!
//! The time of an edit stays a time, since the driver has to check it and to place it.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Lowering;
use crate::function::{Comparison, Func};
use crate::ir::linear::Linear;
use crate::ir::logic::{
    Aggregate, Expr, Lit, Literal, Rule, Var, Vars, When, direct_vars, edit_bodies,
};
use crate::ir::ordering::Ordering;
use crate::ir::program::Program;
use crate::scale::{Conversion, Scale};

type Twins = BTreeMap<Var, Var>;

struct Stamper<'a> {
    program: &'a Program,
    scale: &'a Arc<Scale>,
    rule: &'a mut Rule,
    /// Whether some times are compared through arithmetic, which does not see instants.
    computes: bool,
}

impl Lowering<'_> {
    pub(super) fn use_stamps(&mut self) {
        let scale = &self.request.scale.clone().unwrap_or_else(|| Arc::new(Scale::new(Vec::new())));
        let mut rules = std::mem::take(&mut self.program.rules);
        for rule in &mut rules {
            let mut body = std::mem::take(&mut rule.body);
            let mut stamper = Stamper { program: &self.program, scale, rule, computes: false };
            let twins = stamper.body(&mut body, &Vars::new(), Twins::new());
            let computes = stamper.computes;
            rule.body = body;
            if let Some(Expr::Var(time)) = rule.time {
                set_time(rule, Expr::Var(twins[&time]), computes);
            }
            drop_unused_times(rule);
        }
        self.program.rules = rules;
        self.program.has_instants = false;
    }
}

fn set_time(rule: &mut Rule, time: Expr, computes: bool) {
    if !rule.head.is_constraint() {
        rule.head_atoms_mut().into_iter().for_each(|atom| atom.args[0] = time.clone());
    }
    // `S <= T + 0` lets an instant see the real time beside it, which may be its future.
    let bound = |literal: &Literal| {
        let atom = literal.as_atom().filter(|_| computes)?;
        let When::Past { strictly, .. } = atom.when else { return None };
        let order = if strictly { Comparison::Lt } else { Comparison::Le };
        Some(Lit::Compare(order, atom.args[0].clone(), time.clone()).spanning(literal.span))
    };
    edit_bodies(&mut rule.body, &mut |body| {
        body.extend(Vec::from_iter(body.iter().filter_map(bound)))
    });
    rule.time = Some(time);
}

fn drop_unused_times(rule: &mut Rule) {
    let uses = rule.occurrences();
    let is_idle = |literal: &Literal| match literal.lit {
        Lit::Compare(_, Expr::Var(time), Expr::Call(Func::Convert(Conversion::ToTime, _), _)) => {
            uses[time] == 1
        }
        _ => false,
    };
    edit_bodies(&mut rule.body, &mut |body| body.retain(|literal| !is_idle(literal)));
}

impl Stamper<'_> {
    fn convert(&self, conversion: Conversion, expr: Expr) -> Expr {
        Expr::Call(Func::Convert(conversion, Arc::clone(self.scale)), vec![expr])
    }

    /// The variables of `body` that are sure to hold timestamps, given that `known` do.
    fn times(&self, body: &[Literal], outer: &Vars, mut known: Vars) -> Vars {
        let scope = outer | &direct_vars(body);
        for literal in body {
            match &literal.lit {
                Lit::Atom(atom) => {
                    known.extend(self.program.times_of(atom).iter().filter_map(Expr::as_var))
                }
                Lit::Aggregate(it) if self.picks_time(it, &scope) => _ = known.insert(it.result),
                _ => {}
            }
        }
        let equated = |known: &Vars| {
            body.iter().find_map(|literal| match literal.lit {
                Lit::Compare(Comparison::Eq, Expr::Var(a), Expr::Var(b)) => {
                    (known.contains(&a) != known.contains(&b)).then_some([a, b])
                }
                _ => None,
            })
        };
        while let Some(pair) = equated(&known) {
            known.extend(pair);
        }
        known
    }

    /// Whether it is the least or the greatest of some timestamps.
    fn picks_time(&self, aggregate: &Aggregate, scope: &Vars) -> bool {
        let ([body], Some(value)) = (&aggregate.bodies[..], aggregate.value) else { return false };
        aggregate.aggregator.extreme().is_some()
            && !scope.contains(&value)
            && self.times(body, scope, Vars::new()).contains(&value)
    }

    /// `outer` has the variables of the bodies around, and `twins` their twins.
    fn body(&mut self, body: &mut Vec<Literal>, outer: &Vars, mut twins: Twins) -> Twins {
        let (scope, mut added) = (outer | &direct_vars(body), Vec::new());
        let mut own = self.times(body, outer, twins.keys().copied().collect());
        own.retain(|time| !twins.contains_key(time));
        twins.extend(own.iter().map(|&time| (time, self.rule.fresh())));
        for literal in body.iter_mut() {
            self.literal(&mut literal.lit, &scope, &twins, &mut added);
        }
        for time in own {
            let is_given = |literal: &Literal| match &literal.lit {
                Lit::Atom(atom) => atom.vars().any(|var| var == time),
                Lit::Compare(Comparison::Eq, a, b) => [a, b].contains(&&Expr::Var(time)),
                _ => false,
            };
            let (stamp, value) = (Expr::Var(twins[&time]), Expr::Var(time));
            if outer.contains(&time) || body.iter().any(is_given) {
                let made = self.convert(Conversion::ToStamp, value.clone());
                added.push(Lit::Compare(Comparison::Eq, stamp.clone(), made));
            }
            if !outer.contains(&time) {
                added.push(Lit::Compare(
                    Comparison::Eq,
                    value,
                    self.convert(Conversion::ToTime, stamp),
                ));
            }
        }
        body.extend(added.into_iter().map(|lit| lit.spanning(self.rule.span)));
        twins
    }

    fn literal(&mut self, lit: &mut Lit, scope: &Vars, twins: &Twins, added: &mut Vec<Lit>) {
        match lit {
            Lit::Atom(atom) => {
                let count = self.program.times_of(atom).len();
                for arg in &mut atom.args[..count] {
                    let stamp =
                        Expr::Var(arg.as_var().map_or_else(|| self.rule.fresh(), |it| twins[&it]));
                    if let constant @ Expr::Const(_) = std::mem::replace(arg, stamp.clone()) {
                        let made = self.convert(Conversion::ToStamp, constant);
                        added.push(Lit::Compare(Comparison::Eq, stamp, made));
                    }
                }
            }
            Lit::Compare(_, Expr::Var(a), Expr::Var(b))
                if twins.contains_key(a) && twins.contains_key(b) =>
            {
                (*a, *b) = (twins[a], twins[b])
            }
            Lit::Not(body) => _ = self.body(body, scope, twins.clone()),
            Lit::Aggregate(aggregate) => self.aggregate(aggregate, scope, twins),
            _ => {
                for ordering in Ordering::of_literal(lit, self.program) {
                    added.extend(self.range(&ordering, twins).into_iter().flatten());
                }
            }
        }
    }

    fn aggregate(&mut self, aggregate: &mut Aggregate, scope: &Vars, twins: &Twins) {
        let picks_time = self.picks_time(aggregate, scope);
        let sides = aggregate.bodies.iter_mut().map(|it| self.body(it, scope, twins.clone()));
        let [inner] = &Vec::from_iter(sides)[..] else { return };
        let twin = |var: Var| inner.get(&var).copied().unwrap_or(var);
        if picks_time {
            (aggregate.result, aggregate.value) =
                (twins[&aggregate.result], aggregate.value.map(twin));
        }
        let operands = Vars::from_iter(aggregate.operands());
        let others = aggregate.distinct.iter_mut().filter(|it| !operands.contains(it));
        others.for_each(|var| *var = twin(*var));
    }

    /// What `T - 5 <= S` implies of the two stamps, either way round, so that an index can be used.
    fn range(&mut self, ordering: &Ordering, twins: &Twins) -> Option<[Lit; 2]> {
        let sides = [&ordering.low, &ordering.high];
        let is_computed = sides.iter().any(|it| matches!(it, Expr::Call(Func::Arithmetic(_), _)));
        self.computes |=
            is_computed && sides.iter().any(|it| it.vars().iter().any(|it| twins.contains_key(it)));
        let difference = Linear::difference(&ordering.low, &ordering.high)?;
        let (Some(low), Some(high)) = difference.as_difference()? else { return None };
        let ticks = i64::try_from(difference.constant).ok()?;
        let (low, high) = (Expr::Var(*twins.get(&low)?), Expr::Var(*twins.get(&high)?));
        let most = self.convert(Conversion::Greatest(ticks.checked_neg()?), high.clone());
        let least = self.convert(Conversion::Least(ticks), low.clone());
        Some([Lit::Compare(Comparison::Le, low, most), Lit::Compare(Comparison::Ge, high, least)])
    }
}
