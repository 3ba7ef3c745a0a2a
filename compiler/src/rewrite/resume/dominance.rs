//! Facts that another one can stand in for.
//!
//! In `not (ping(S, X), S >= Since, S < T)` the time of a `ping` is only compared, and a later one
//! passes each comparison that an earlier one does. So of those up to the cut, the last for each `X`
//! is enough. The same goes for `latest`, and with the first for `earliest`.

use std::collections::BTreeMap;

use super::monotone::{Side, side};
use super::readable::{Keeper, Scope};
use super::seeds::extreme;
use crate::function::{Aggregator, Comparison, Extreme};
use crate::ir::linear::Linear;
use crate::ir::logic::{Atom, Expr, Lit, Literal, Var, Vars};

pub struct Dominance {
    time: Var,
    pub prefers: Extreme,
    /// The variables on which two facts must agree.
    keys: Vars,
    /// The conditions on the atom's other columns.
    filters: Vec<Lit>,
    /// Bounds such as `S <= T - 5`, as they are just after the cut. Only a fact that already meets
    /// them can stand in for another.
    margins: Vec<Lit>,
    /// A key that is only ordered by a `min` or a `max`, so that its best value is enough.
    value: Option<(Var, Aggregator)>,
}

/// Adds how `body` bounds `time`, where `negated` says whether it is under an odd number of `not`s.
/// `None` if it does more with the time.
fn nested_sides(body: &[Literal], time: Var, negated: bool, sides: &mut Vec<Side>) -> Option<()> {
    for literal in body.iter().filter(|it| it.vars().contains(&time)) {
        match &literal.lit {
            Lit::Not(inner) => nested_sides(inner, time, !negated, sides)?,
            lit => sides.push(side(lit, time).map(|it| if negated { it.opposite() } else { it })?),
        }
    }
    Some(())
}

fn occurrences<'l>(literals: impl IntoIterator<Item = &'l Literal>, var: Var) -> usize {
    let mut count = 0;
    literals
        .into_iter()
        .for_each(|literal| literal.visit(&mut |it| count += usize::from(it == var)));
    count
}

impl Keeper<'_> {
    pub fn dominance(&self, atom: &Atom, scope: &Scope) -> Option<Dominance> {
        let time = self.resumer.date_of(atom)?.as_var()?;
        let ordering =
            scope.owner.filter(|_| scope.is_ordered(time)).and_then(|it| it.aggregator.extreme());
        let is_counted =
            ordering.is_none() && scope.owner.is_some_and(|it| it.distinct.contains(&time));
        if is_counted
            || scope.outer.contains(&time)
            || atom.vars().filter(|it| *it == time).count() > 1
        {
            return None;
        }
        let columns: Vars = atom.vars().filter(|var| *var != time).collect();
        let is_own = |it: &&Literal| it.as_atom().is_some_and(|it| std::ptr::eq(it, atom));
        let (mut uppers, mut sides, mut filters) = (Vec::new(), Vec::new(), Vec::new());
        for literal in
            scope.body.iter().filter(|it| !is_own(it) && !scope.copies_to_value(it, time))
        {
            let is_test = matches!(literal.lit, Lit::Compare(..) | Lit::Test(_));
            if is_test && literal.vars().is_subset(&columns) {
                filters.push(literal);
            } else if side(&literal.lit, time) == Some(Side::Upper) {
                uppers.push(&literal.lit);
            } else {
                nested_sides(std::slice::from_ref(literal), time, false, &mut sides)?;
            }
        }
        sides.extend(
            ordering.map(|it| if it == Extreme::Greatest { Side::Lower } else { Side::Upper }),
        );
        uppers.retain(|lit| !self.holds_up_to_the_cut(lit, time));
        let own = scope.body.iter().filter(is_own);
        let local = |var: Var| occurrences(own.clone().chain(filters.iter().copied()), var);
        let keys: Vars =
            columns.iter().copied().filter(|&var| self.uses[var] > local(var)).collect();

        let value = scope.owner.filter(|it| {
            it.aggregator.extreme().is_some() && sides.is_empty() && uppers.is_empty()
        });
        let value = value.and_then(|it| Some((it.value?, it.aggregator))).filter(|&(var, _)| {
            keys.contains(&var)
                && !scope.outer.contains(&var)
                && occurrences(scope.body, var) == local(var)
        });
        let (prefers, margins) = match (sides.contains(&Side::Lower), sides.contains(&Side::Upper))
        {
            (false, _) => (Extreme::Least, Vec::new()),
            (true, false) => {
                let known = &keys | &Vars::from([time]);
                let margin =
                    |lit: &Lit| match lit.clone().spanning(self.rule.span).vars().is_subset(&known)
                    {
                        true => Some(lit.clone()),
                        false => self.at_earliest(lit, Side::Lower, &known, scope),
                    };
                (Extreme::Greatest, uppers.into_iter().map(margin).collect::<Option<_>>()?)
            }
            (true, true) => return None,
        };
        let filters = filters.into_iter().map(|it| it.lit.clone()).collect();
        Some(Dominance { time, prefers, keys, filters, margins, value })
    }

    /// Whether this upper bound on `time` says only that it precedes the rule's.
    fn holds_up_to_the_cut(&self, lit: &Lit, time: Var) -> bool {
        let (Lit::Compare(_, a, b), Some(Expr::Var(now))) = (lit, &self.time) else { return false };
        let is_plain = |low: &Expr, high: &Expr| {
            Linear::difference(low, high).is_some_and(|it| {
                it.constant <= 0 && it.as_difference() == Some((Some(time), Some(*now)))
            })
        };
        is_plain(a, b) || is_plain(b, a)
    }

    /// The conditions, one of which a fact meets unless another can stand in for it.
    pub fn undominated(&mut self, atom: &Atom, dominance: &Dominance) -> Vec<Vec<Lit>> {
        let Dominance { time, prefers, keys, filters, margins, value } = dominance;
        let mut rivals =
            vec![Lit::Atom(atom.clone()), self.resumer.up_to(&Expr::Var(*time), self.lag)];
        rivals.extend(filters.iter().chain(margins).cloned());
        // The keys come first, so that a state is asked for its last time, and not for all.
        let known = Atom::over(self.add_report("keys", keys.len()), keys.iter().copied());
        self.add_rule(known.clone(), rivals.clone());
        let aggregator = if *prefers == Extreme::Least { Aggregator::Min } else { Aggregator::Max };
        let mut best = vec![Lit::Atom(known), self.best(aggregator, *time, *time, &rivals, keys)];
        if let Some((var, aggregator)) = *value {
            let (result, keys) = (self.rule.fresh(), keys - &Vars::from([var]));
            let [low, high] =
                if aggregator == Aggregator::Max { [var, result] } else { [result, var] };
            let beaten = [
                self.best(aggregator, result, var, &rivals, &keys),
                Lit::Compare(Comparison::Lt, Expr::Var(low), Expr::Var(high)),
            ];
            best.push(Lit::Not(beaten.map(|lit| lit.spanning(self.rule.span)).into()));
        }
        let too_recent = margins.iter().filter_map(|margin| match margin {
            Lit::Compare(comparison, a, b) => {
                Some(vec![Lit::Compare(comparison.negated(), a.clone(), b.clone())])
            }
            _ => None,
        });
        too_recent.chain([best]).collect()
    }

    /// `result = max{ value : body }`, where all but the `keys` are the aggregate's own.
    fn best(
        &mut self,
        aggregator: Aggregator,
        result: Var,
        mut value: Var,
        body: &[Lit],
        keys: &Vars,
    ) -> Lit {
        let (mut own, span) = (BTreeMap::new(), self.rule.span);
        let mut rename = |var: &mut Var| {
            if !keys.contains(var) {
                *var = *own.entry(*var).or_insert_with(|| self.rule.fresh());
            }
        };
        let mut body = Vec::from_iter(body.iter().map(|lit| lit.clone().spanning(span)));
        body.iter_mut().for_each(|literal| literal.rename(&mut rename));
        rename(&mut value);
        extreme(&self.rule, aggregator, result, value, body.into_iter().map(|it| it.lit).collect())
    }
}
