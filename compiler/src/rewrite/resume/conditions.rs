//! What the log up to the cut decides of a body's conditions, for all later times at once.

use super::monotone::{Side, orderings, side, substituted};
use super::readable::{Keeper, Scope};
use crate::function::Comparison;
use crate::ir::logic::{Atom, Expr, Lit, Literal, Vars, bind_all};

impl Keeper<'_> {
    /// Adds the conditions that `body` can decide, and gives the variables that are then bound.
    pub fn add_conditions(&self, body: &mut Vec<Lit>, time: &Expr, scope: &Scope) -> Vars {
        let atoms =
            body.iter().filter_map(|lit| if let Lit::Atom(atom) = lit { Some(atom) } else { None });
        let mut bound: Vars = atoms.flat_map(Atom::vars).collect();
        // A table counts if it has a row's key, or says how long the row lasts.
        let beside_time =
            scope.conditions.iter().map(|it| it.vars()).filter(|it| !it.is_disjoint(&time.vars()));
        let near = beside_time.fold(bound.clone(), |near, vars| &near | &vars);
        let now = self.time.iter().flat_map(Expr::vars).find(|var| !bound.contains(var));
        let is_usable = |literal: &&&Literal| {
            let vars = literal.vars();
            now.is_none_or(|now| !vars.contains(&now))
                && (literal.as_atom().is_none() || !vars.is_disjoint(&near))
        };
        let usable =
            Vec::from_iter(scope.conditions.iter().filter(is_usable).map(|it| (*it).clone()));
        let decided = bind_all(&usable, &mut bound, &scope.vars());
        body.extend(decided.into_iter().map(|at| usable[at].lit.clone()));
        bound
    }

    /// The comparisons that will fail for good once they fail just after the cut.
    pub fn expiries(&self, bound: &Vars, scope: &Scope) -> Vec<Lit> {
        let open = scope.conditions.iter().filter(|it| !it.vars().is_subset(bound));
        let all = open.flat_map(|it| orderings(&it.lit));
        let known = self.time.iter().filter(|now| now.is_bound(bound));
        let is_ahead =
            |now| Lit::Not(vec![self.resumer.up_to(now, self.lag).spanning(self.rule.span)]);
        let bounds = all.filter_map(|lit| self.at_earliest(&lit, Side::Upper, bound, scope));
        bounds.chain(known.map(is_ahead)).collect()
    }

    /// The comparison with each variable that is not `bound` at the least that it can be after the
    /// cut. `None` unless there is such a variable, and the comparison bounds each on this side.
    pub fn at_earliest(&self, lit: &Lit, wanted: Side, bound: &Vars, scope: &Scope) -> Option<Lit> {
        let (now, mut lit) = (self.time.as_ref()?, lit.clone());
        let open = |lit: &Lit| &lit.clone().spanning(self.rule.span).vars() - bound;
        for var in open(&lit) {
            let definition = scope.conditions.iter().find_map(|it| match &it.lit {
                Lit::Compare(Comparison::Eq, a, b) => {
                    [(a, b), (b, a)].into_iter().find(|(name, value)| {
                        **name == Expr::Var(var) && *name != now && value.vars() == now.vars()
                    })
                }
                _ => None,
            });
            if let Some((_, value)) = definition {
                lit = substituted(&lit, var, value);
            }
        }
        let open = Some(open(&lit)).filter(|it| !it.is_empty())?;
        for var in open {
            let is_stamp = scope.bounds.stamps().contains(&var);
            let before = match Expr::Var(var) {
                it if it == *now => 0,
                it => i64::try_from(scope.bounds.excess(now, &it).filter(|_| is_stamp)?.max(0))
                    .ok()?,
            };
            let first = self.resumer.cuts.next.saturating_sub(self.lag).saturating_sub(before) + 1;
            side(&lit, var).filter(|it| *it == wanted)?;
            lit = substituted(&lit, var, &self.resumer.constant(first));
        }
        Some(lit)
    }

    /// A `not` that fails for good once the facts up to the cut make it fail.
    pub fn refutation(&self, literal: &Literal, bound: &Vars, scope: &Scope) -> Option<Lit> {
        let Lit::Not(body) = &literal.lit else { return None };
        let known = bound | &(&literal.vars() - &scope.vars());
        // Nothing is before the end of an interval that is still open, as that is `null`.
        let may_be_null = self.time.iter().any(|now| !now.is_bound(scope.bounds.stamps()));
        let mut settled = Vec::new();
        for inner in body {
            if !inner.vars().is_subset(&known) {
                let earliest = self.at_earliest(&inner.lit, Side::Lower, &known, scope);
                settled.push(earliest.filter(|_| !may_be_null)?);
                continue;
            }
            settled.push(inner.lit.clone());
            match &inner.lit {
                Lit::Not(_) | Lit::Aggregate(_) => return None,
                // The horizon only grows, and is only ever an upper bound.
                Lit::Atom(atom) if self.resumer.program.relations[atom.rel].class.is_static() => {}
                Lit::Atom(atom) => {
                    settled.push(self.resumer.up_to(self.resumer.date_of(atom)?, self.lag))
                }
                _ => {}
            }
        }
        Some(Lit::Not(settled.into_iter().map(|lit| lit.spanning(literal.span)).collect()))
    }

    /// Whether a `not` can hold at `time`, and fail by something later.
    pub fn may_fail_later(&self, literal: &Literal, time: &Expr, scope: &Scope) -> bool {
        let Lit::Not(body) = &literal.lit else { return false };
        let bounds = scope.bounds.inside(&literal.lit, body, &self.resumer.program);
        let mut moving =
            body.iter().filter_map(Literal::as_atom).filter(|it| !self.resumer.is_static(it));
        moving.any(|atom| self.resumer.date_of(atom).is_none_or(|it| !bounds.not_after(it, time)))
    }
}
