//! Turns `latest` over a state into windows, where a rule that holds between events only bounds the
//! time that it finds.
//!
//! ```text
//! cold(T, X) :- known(T, X), latest(on(S, X), S <= T), T - S > 5.
//! ```
//!
//! While `on` holds, `S` is new at every timestamp. But the latest time is before `T - 5` just if
//! there is such a time and no later one, and those two windows change only at their ends.

use std::collections::BTreeMap;

use super::Lowering;
use super::intervals::{Bound, bound_on};
use super::strata::{Stepped, is_anchored};
use crate::function::{Aggregator, Comparison};
use crate::ir::logic::{Atom, Expr, Lit, Literal, Mode, Rule, Var, Vars};
use crate::ir::program::END;
use crate::request::Rewrite;

/// `result = max{ V : p(S, ..), S < T, V = S }`, which is how `latest` begins.
struct Search {
    result: Var,
    atom: Atom,
    time: Var,
    bounds: Vec<Literal>,
}

impl Lowering<'_> {
    pub(super) fn bound_latest(&mut self, stepped: &Stepped) {
        if !self.request.uses(Rewrite::Intervals) {
            return;
        }
        for rule in &mut self.program.rules {
            let is_stepped = rule.target().is_some_and(|rel| stepped.relations.contains(&rel));
            let Some(Expr::Var(now)) = rule.time else { continue };
            while is_stepped
                && !is_anchored(rule, &stepped.anchored)
                && let Some(rewritten) =
                    (0..rule.body.len()).find_map(|at| as_windows(rule, at, now, stepped))
            {
                *rule = rewritten;
            }
        }
    }
}

/// The other variable, if the literal equates two and one of them is `var`.
fn equated(literal: &Literal, var: Var) -> Option<Var> {
    match literal.lit {
        Lit::Compare(Comparison::Eq, Expr::Var(a), Expr::Var(b)) if a == var => Some(b),
        _ => None,
    }
}

fn only_bounds(literal: &Literal, time: Var, now: Var) -> bool {
    bound_on(literal, time).is_some() && literal.vars() == Vars::from([time, now])
}

fn search(literal: &Literal, now: Var) -> Option<Search> {
    let Lit::Aggregate(aggregate) = &literal.lit else { return None };
    let ([body], Aggregator::Max, Some(value), Mode::Plain { .. }) =
        (&aggregate.bodies[..], aggregate.aggregator, aggregate.value, aggregate.mode)
    else {
        return None;
    };
    let (copy, body) = body.split_last()?;
    let time = equated(copy, value)?;
    let (bounds, others): (Vec<Literal>, Vec<Literal>) =
        body.iter().cloned().partition(|it| only_bounds(it, time, now));
    let [Literal { lit: Lit::Atom(atom), .. }] = &others[..] else { return None };
    let is_timed_once = atom.args.first() == Some(&Expr::Var(time))
        && atom.vars().filter(|var| *var == time).count() == 1;
    is_timed_once.then(|| Search { result: aggregate.result, atom: atom.clone(), time, bounds })
}

/// The rule without the `latest` that starts at `place`, if it can do without.
fn as_windows(rule: &Rule, place: usize, now: Var, stepped: &Stepped) -> Option<Rule> {
    let search = search(&rule.body[place], now)?;
    let uses = rule.occurrences();
    if search.atom.rel <= END || !stepped.is_lasting(search.atom.rel) || uses[search.result] != 2 {
        return None;
    }
    let mut rest = rule.body.clone();
    let span = rest.remove(place).span;
    let copy = rest.iter().position(|it| equated(it, search.result).is_some())?;
    let time = equated(&rest.remove(copy), search.result)?;
    let (bounds, mut rest): (Vec<Literal>, Vec<Literal>) =
        rest.into_iter().partition(|it| only_bounds(it, time, now));
    let fetched = rest
        .iter()
        .filter_map(Literal::as_atom)
        .find(|it| it.rel == search.atom.rel && it.args.first() == Some(&Expr::Var(time)))?;
    let is_unused = |arg: &Expr| arg.as_var().is_some_and(|var| uses[var] == 1);
    let mut columns = fetched.args.iter().zip(&search.atom.args).skip(1);
    let fetches_nothing = columns.all(|(a, b)| a == b || is_unused(a) && is_unused(b));
    if !fetches_nothing || uses[time] != bounds.len() + 2 {
        return None;
    }

    let mut rule = rule.clone();
    for bound in bounds {
        let Lit::Compare(comparison, a, b) = bound.lit.clone() else { return None };
        let mut beyond = Lit::Compare(comparison, a, b).spanning(span);
        beyond.rename(&mut |var| *var = if *var == time { search.time } else { *var });
        let is_own = search.bounds.iter().any(|own| is_same_comparison(own, &beyond));
        if is_own || bound_on(&bound, time) == Some(Bound::Lower) {
            rest.push(bound);
            continue;
        }
        if let Lit::Compare(comparison, ..) = &mut beyond.lit {
            *comparison = comparison.negated();
        }
        let mut later = vec![Lit::Atom(search.atom.clone()).spanning(span), beyond];
        later.extend(search.bounds.iter().cloned());
        let mut own = BTreeMap::new();
        for literal in &mut later {
            literal.rename(&mut |var| {
                if *var == search.time || uses[*var] == 1 {
                    *var = *own.entry(*var).or_insert_with(|| rule.fresh());
                }
            });
        }
        rest.push(Lit::Not(later).spanning(span));
    }
    Some(Rule { body: rest, ..rule })
}

fn is_same_comparison(a: &Literal, b: &Literal) -> bool {
    match (&a.lit, &b.lit) {
        (Lit::Compare(x, a, b), Lit::Compare(y, c, d)) => (x, a, b) == (y, c, d),
        _ => false,
    }
}
