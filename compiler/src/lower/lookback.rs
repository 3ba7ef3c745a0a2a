//! How much of the past an atom can tell apart. The less, the more routes have one future.
//!
//! Two routes are merged at time `M` if they agree on each atom's reach. That is exact if, for each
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

/// An atom that looks back, and how far.
pub struct Lookback<'r> {
    pub atom: &'r Atom,
    pub reach: Reach,
    /// Those of its variables that matter. For `Latest`, the keys come first.
    pub used: Vec<Var>,
}

/// A search for the last fact of each key.
struct Latest<'r> {
    searched: &'r Atom,
    keys: Vec<Var>,
    /// The atoms beside it that read the facts which it finds, and no others.
    fetches: Vec<&'r Atom>,
    /// Whether the time that it finds is used for more than that.
    with_time: bool,
}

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
        // The atoms that only fetch what a search for the latest has found.
        let mut fetching: Vec<&Atom> = Vec::new();
        for literal in body {
            let aggregate = if let Lit::Aggregate(it) = &literal.lit { Some(it) } else { None };
            let latest = match aggregate {
                Some(aggregate) => self.latest(literal, aggregate, body),
                None => self.nothing_since(literal, body),
            };
            let Some(Latest { searched, keys, fetches, with_time }) = latest else {
                let owner = aggregate.filter(|it| it.bodies.len() == 1);
                literal.bodies().iter().for_each(|inner| self.body(inner, owner));
                continue;
            };
            let matters = |at: usize| {
                let is_used =
                    |it: &&Atom| it.args[at].as_var().is_none_or(|var| self.uses[var] > 1);
                fetches.iter().any(is_used)
            };
            let others = (1..searched.args.len()).filter(|&at| matters(at));
            let others = others.filter_map(|at| searched.args[at].as_var());
            let used = keys.iter().copied().chain(others.filter(|it| !keys.contains(it))).collect();
            let reach = Reach::Latest { keys: keys.len(), with_time };
            self.found.push(Lookback { atom: searched, reach, used });
            fetching.extend(fetches);
        }
        for atom in body.iter().filter_map(Literal::as_atom) {
            let reach = match atom.when {
                When::Now | When::Anytime => continue,
                When::Previous => Reach::Previous,
                When::Past { .. } if fetching.iter().any(|it| std::ptr::eq(*it, atom)) => continue,
                When::Past { within: Some(window), .. } => Reach::Window(window),
                When::Past { .. } => self.unbounded(atom, body, owner),
            };
            let used = atom.vars().filter(|&var| self.uses[var] > 1).collect();
            self.found.push(Lookback { atom, reach, used });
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

    /// `max{ S : p(S, ..), S < T }`, in `outer`. Any further condition could reject the latest
    /// fact, and so uncover an earlier one.
    fn latest(
        &self,
        literal: &Literal,
        aggregate: &'r Aggregate,
        outer: &'r [Literal],
    ) -> Option<Latest<'r>> {
        let ([body], Aggregator::Max, Some(value)) =
            (&aggregate.bodies[..], aggregate.aggregator, aggregate.value)
        else {
            return None;
        };
        let (searched, at) = past_atom(body)?;
        let is_given = |var: &Var| occurrences(literal, *var) < self.uses[*var];
        let plain =
            body.iter().filter(|it| !self.precedes(it, at) && !equates(it, at, value)).count() == 1;
        let of_time = value == at || body.iter().any(|it| equates(it, at, value));
        if !plain || !of_time || is_given(&at) || is_given(&value) {
            return None;
        }
        let (keys, result) = (Vec::from_iter(searched.vars().filter(is_given)), aggregate.result);
        let (mut fetches, mut time_uses) = (Vec::new(), self.uses[result] - 1);
        for atom in outer.iter().filter_map(Literal::as_atom) {
            let Some(own) = atom.args.first().and_then(Expr::as_var) else { continue };
            let equations = outer.iter().filter(|it| equates(it, own, result)).count();
            if equations > 0 && is_among(atom, searched, &keys) {
                fetches.push(atom);
                let bounds = outer.iter().filter(|it| self.precedes(it, own)).count();
                time_uses += (self.uses[own] - 1 - bounds).saturating_sub(equations);
                time_uses = time_uses.saturating_sub(equations);
            }
        }
        Some(Latest { searched, keys, with_time: time_uses > 0 || fetches.len() > 1, fetches })
    }

    /// `not (p(M, ..), S < M, M < T)`, where `outer` has `p(S, ..), S < T`.
    fn nothing_since(&self, literal: &'r Literal, outer: &'r [Literal]) -> Option<Latest<'r>> {
        let Lit::Not(body) = &literal.lit else { return None };
        let (searched, at) = past_atom(body)?;
        let is_given = |var: &Var| occurrences(literal, *var) < self.uses[*var];
        let mut others = body.iter().filter(|it| it.as_atom().is_none() && !self.precedes(it, at));
        let since = match others.next()?.lit {
            Lit::Compare(Comparison::Lt, Expr::Var(since), Expr::Var(own))
            | Lit::Compare(Comparison::Gt, Expr::Var(own), Expr::Var(since))
                if own == at =>
            {
                since
            }
            _ => return None,
        };
        if body.len() != 3 || !body.iter().any(|it| self.precedes(it, at)) || is_given(&at) {
            return None;
        }
        let keys = Vec::from_iter(searched.vars().filter(is_given));
        let fetch = outer
            .iter()
            .filter_map(Literal::as_atom)
            .find(|atom| is_among(atom, searched, &keys) && atom.args[0] == Expr::Var(since))?;
        let bounds = outer.iter().filter(|it| self.precedes(it, since)).count();
        let with_time = self.uses[since] > 2 + bounds;
        matches!(fetch.when, When::Past { .. }).then(|| Latest {
            searched,
            keys,
            fetches: vec![fetch],
            with_time,
        })
    }
}

/// The first atom of `body` and its time, if it looks back and has no variable twice.
fn past_atom(body: &[Literal]) -> Option<(&Atom, Var)> {
    let atom = body.iter().find_map(Literal::as_atom)?;
    let distinct = atom.vars().all(|var| atom.vars().filter(|it| *it == var).count() == 1);
    let at = atom.args.first()?.as_var()?;
    (distinct && matches!(atom.when, When::Past { .. })).then_some((atom, at))
}

/// Whether each fact that `atom` matches is one that `searched` matches, with the same `keys`.
fn is_among(atom: &Atom, searched: &Atom, keys: &[Var]) -> bool {
    let narrower = |(own, its): (&Expr, &Expr)| {
        own == its || its.as_var().is_some_and(|it| !keys.contains(&it))
    };
    atom.rel == searched.rel && atom.args.iter().zip(&searched.args).all(narrower)
}

fn occurrences(literal: &Literal, var: Var) -> usize {
    let mut count = 0;
    literal.visit(&mut |it| count += usize::from(it == var));
    count
}
