//! How much of the past an atom can tell apart. The less, the more paths have one future.
//!
//! Two paths are merged at time `M` if they agree on each atom's reach. That is exact if, for each
//! rule at a time `T > M`, the facts up to `M` can matter only through that reach:
//!
//! | reach | why nothing else matters |
//! |---|---|
//! | `Previous` | the atom's time is the `P` of `step(T, P)`, which is `M` or later |
//! | `Window` | the bounds prove that facts before the window cannot change whether the rule applies |
//! | `Ever` | the time is used only in `S < T` or `S <= T`, which every fact up to `M` passes |
//! | `Tally` | as for `Ever`, but the time also tells solutions apart, so their number matters |
//! | `Latest` | as for `Ever`, but the time is maximised for each key, so a later fact hides an earlier |
//! | `All` | every fact is kept |
//!
//! A variable that stands once cannot matter, so its column is left out.

use crate::function::{Aggregator, Comparison};
use crate::ir::linear::Linear;
use crate::ir::logic::{Aggregate, Atom, Expr, Lit, Literal, Rule, Var, When};
use crate::plan::Reach;

/// An atom that looks back, how far, and which of its variables matter, in order.
pub type Lookback<'r> = (&'r Atom, Reach, Vec<Var>);

struct Finder<'r> {
    time: Var,
    uses: Vec<usize>,
    found: Vec<Lookback<'r>>,
}

pub fn lookbacks(rule: &Rule) -> Vec<Lookback<'_>> {
    let Some(Expr::Var(time)) = rule.time else { return Vec::new() };
    let mut finder = Finder { time, uses: rule.occurrences(), found: Vec::new() };
    finder.body(&rule.body, None);
    finder.found
}

fn equates(literal: &Literal, a: Var, b: Var) -> bool {
    matches!(literal.lit, Lit::Compare(Comparison::Eq, Expr::Var(x), Expr::Var(y)) if (x, y) == (a, b) || (x, y) == (b, a))
}

impl<'r> Finder<'r> {
    /// Whether the literal says only that `at` is before the rule's time, or not after it.
    fn precedes(&self, literal: &Literal, at: Var) -> bool {
        let (a, b) = match &literal.lit {
            Lit::Compare(Comparison::Lt | Comparison::Le, a, b) => (a, b),
            Lit::Compare(Comparison::Gt | Comparison::Ge, a, b) => (b, a),
            _ => return false,
        };
        Linear::difference(a, b).is_some_and(|it| {
            it.constant == 0 && it.as_difference() == Some((Some(at), Some(self.time)))
        })
    }

    /// `owner` is the aggregate that `body` is the one side of.
    fn body(&mut self, body: &'r [Literal], owner: Option<&Aggregate>) {
        let mut latest: Vec<(Var, &Atom, Vec<Var>)> = Vec::new();
        for literal in body {
            let aggregate = if let Lit::Aggregate(it) = &literal.lit { Some(it) } else { None };
            match aggregate.and_then(|it| Some((it.result, self.latest(literal, it)?))) {
                Some((result, (atom, keys))) => {
                    let columns =
                        keys.iter().copied().chain(atom.vars().filter(|var| !keys.contains(var)));
                    self.found.push((atom, Reach::Latest { keys: keys.len() }, columns.collect()));
                    latest.push((result, atom, keys));
                }
                None => {
                    let owner = aggregate.filter(|it| it.bodies.len() == 1);
                    literal.bodies().iter().for_each(|inner| self.body(inner, owner));
                }
            }
        }
        for atom in body.iter().filter_map(Literal::as_atom) {
            // An atom that fetches what `latest` found reads nothing more than that did.
            let fetches = |(result, searched, keys): &(Var, &Atom, Vec<Var>)| {
                let at_result =
                    |at| at == *result || body.iter().any(|it| equates(it, at, *result));
                let narrower = |(own, its): (&Expr, &Expr)| {
                    own == its || its.as_var().is_some_and(|it| !keys.contains(&it))
                };
                atom.rel == searched.rel
                    && atom.args[0].as_var().is_some_and(at_result)
                    && atom.args.iter().zip(&searched.args).all(narrower)
            };
            let reach = match atom.when {
                When::Now | When::Anytime => continue,
                When::Previous => Reach::Previous,
                When::Past { .. } if latest.iter().any(fetches) => continue,
                When::Past { within: Some(window), .. } => Reach::Window(window),
                When::Past { .. } => self.unbounded(atom, body, owner),
            };
            self.found.push((atom, reach, atom.vars().filter(|&var| self.uses[var] > 1).collect()));
        }
    }

    fn unbounded(&self, atom: &Atom, body: &[Literal], owner: Option<&Aggregate>) -> Reach {
        let Some(at) = atom.args[0].as_var() else { return Reach::All };
        let other_uses = self.uses[at] - 1 - body.iter().filter(|it| self.precedes(it, at)).count();
        // Each fact must be a solution of its own: were one of its columns left out of what is
        // counted, two facts at one time would count once, and at two times twice.
        let counts_each = |it: &Aggregate| {
            let local = |var: &Var| {
                body.iter().map(|it| occurrences(it, *var)).sum::<usize>() + 1 >= self.uses[*var]
            };
            it.value != Some(at)
                && it.distinct.contains(&at)
                && atom.vars().filter(local).all(|var| it.distinct.contains(&var))
        };
        match other_uses {
            0 => Reach::Ever,
            1 if owner.is_some_and(counts_each) => Reach::Tally,
            _ => Reach::All,
        }
    }

    /// The atom of `max{ S : p(S, ..), S < T }`, and those of its variables that are given. Any
    /// further condition could reject the latest fact, and so uncover an earlier one.
    fn latest(&self, literal: &Literal, aggregate: &'r Aggregate) -> Option<(&'r Atom, Vec<Var>)> {
        let ([body], Aggregator::Max, Some(value)) =
            (&aggregate.bodies[..], aggregate.aggregator, aggregate.value)
        else {
            return None;
        };
        let atom = body
            .iter()
            .find_map(Literal::as_atom)
            .filter(|it| matches!(it.when, When::Past { .. }))?;
        let at = atom.args[0].as_var()?;
        let is_given = |var: &Var| occurrences(literal, *var) < self.uses[*var];
        let plain =
            body.iter().filter(|it| !self.precedes(it, at) && !equates(it, at, value)).count() == 1;
        let of_time = value == at || body.iter().any(|it| equates(it, at, value));
        let distinct = atom.vars().all(|var| atom.vars().filter(|it| *it == var).count() == 1);
        (plain && of_time && distinct && !is_given(&at) && !is_given(&value))
            .then(|| (atom, atom.vars().filter(is_given).collect()))
    }
}

fn occurrences(literal: &Literal, var: Var) -> usize {
    let mut count = 0;
    literal.visit(&mut |it| count += usize::from(it == var));
    count
}
