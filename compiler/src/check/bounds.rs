//! What a body's comparisons prove of the order of its times.

use std::collections::BTreeMap;

use crate::function::{Aggregator, Comparison};
use crate::linear::Linear;
use crate::logic::{Expr, Lit, Literal, Var, Vars, When};
use crate::program::{Program, STEP};

/// Weights count in these parts of a tick, so that `<` can weigh a little less than `<=`.
const PARTS: i128 = 1 << 20;

/// What the comparisons in scope say of differences. `None` is the number zero.
#[derive(Clone, Default)]
pub struct Bounds {
    /// `(a, b, w)` says that `a - b <= w`.
    edges: Vec<(Option<Var>, Option<Var>, i128)>,
    /// The variables that hold timestamps, which are whole numbers.
    whole: Vars,
    /// The arguments of each `step`.
    steps: Vec<(Expr, Expr)>,
    /// Each `D = T - S`, so that a bound on `D` relates the two.
    differences: Vec<(Expr, Expr)>,
}

impl Bounds {
    /// These bounds and those that `body` adds.
    pub fn within(&self, body: &[Literal], program: &Program) -> Bounds {
        let mut bounds = self.clone();
        for atom in body.iter().filter_map(Literal::as_atom).filter(|it| program.is_timed(it.rel)) {
            let composite = program.reactive.composites.get(&atom.rel);
            let times = if atom.rel == STEP || composite.is_some() { 2 } else { 1 };
            if let (Some(longest), [end, start, ..]) = (composite, &atom.args[..]) {
                bounds.compare(Comparison::Le, start, end);
                longest.iter().for_each(|longest| bounds.limit(end, start, *longest));
            }
            bounds.whole.extend(atom.args.iter().take(times).filter_map(Expr::as_var));
        }
        for literal in body {
            if let Lit::Compare(Comparison::Eq, a, b) = &literal.lit {
                let names = |(name, value): &(&Expr, &Expr)| {
                    name.as_var().is_some() && value.vars().len() == 2
                };
                bounds.differences.extend(
                    [(a, b), (b, a)].into_iter().filter(names).map(|(a, b)| (a.clone(), b.clone())),
                );
            }
        }
        for literal in body {
            match &literal.lit {
                Lit::Compare(comparison, a, b) => {
                    let spelt = |side: &Expr| {
                        bounds.differences.iter().find(|it| it.0 == *side).map(|it| it.1.clone())
                    };
                    if let spelt @ ((Some(_), _) | (_, Some(_))) = (spelt(a), spelt(b)) {
                        bounds.compare(
                            *comparison,
                            spelt.0.as_ref().unwrap_or(a),
                            spelt.1.as_ref().unwrap_or(b),
                        );
                    }
                    bounds.compare(*comparison, a, b);
                }
                Lit::Range(var, first, last) => {
                    bounds.compare(Comparison::Le, first, &Expr::Var(*var));
                    bounds.compare(Comparison::Le, &Expr::Var(*var), last);
                }
                Lit::Atom(atom) if atom.rel == STEP => {
                    bounds.compare(Comparison::Lt, &atom.args[1], &atom.args[0]);
                    bounds.steps.push((atom.args[0].clone(), atom.args[1].clone()));
                }
                // The least or greatest value is one of the values, and has their bounds.
                Lit::Aggregate(it)
                    if matches!(it.aggregator, Aggregator::Min | Aggregator::Max) =>
                {
                    if let ([body], Some(value)) = (&it.bodies[..], it.value) {
                        bounds.edges = bounds.within(body, program).edges;
                        bounds.compare(Comparison::Eq, &Expr::Var(it.result), &Expr::Var(value));
                    }
                }
                _ => {}
            }
        }
        bounds
    }

    /// Adds `a <= b + most`.
    fn limit(&mut self, a: &Expr, b: &Expr, most: i64) {
        let Some(difference) = Linear::difference(a, b) else { return };
        let weight = (i128::from(most) - difference.constant) * PARTS;
        self.edges.extend(difference.as_difference().map(|(a, b)| (a, b, weight)));
    }

    /// The variables that hold timestamps.
    pub fn stamps(&self) -> &Vars {
        &self.whole
    }

    fn compare(&mut self, comparison: Comparison, a: &Expr, b: &Expr) {
        match comparison {
            Comparison::Ne => {}
            Comparison::Eq => {
                self.compare(Comparison::Le, a, b);
                self.compare(Comparison::Le, b, a);
            }
            Comparison::Gt | Comparison::Ge => self.compare(comparison.flipped(), b, a),
            Comparison::Lt | Comparison::Le => {
                let Some(difference) = Linear::difference(a, b) else { return };
                let Some((a, b)) = difference.as_difference() else { return };
                let whole = a.iter().chain(&b).all(|var| self.whole.contains(var));
                let less = i128::from(comparison == Comparison::Lt) * if whole { PARTS } else { 1 };
                self.edges.push((a, b, -difference.constant * PARTS - less));
            }
        }
    }

    /// The most that the timestamp `a` can exceed `b` by.
    pub fn excess(&self, a: &Expr, b: &Expr) -> Option<i128> {
        let difference = Linear::difference(a, b)?;
        let (to, from) = difference.as_difference()?;
        let mut reached = BTreeMap::from([(from, 0)]);
        for _ in 0..self.edges.len() {
            let mut changed = false;
            for (a, b, weight) in &self.edges {
                let Some(sum) = reached.get(b).map(|base| base + weight) else { continue };
                if reached.get(a).is_none_or(|known| sum < *known) {
                    reached.insert(*a, sum);
                    changed = true;
                }
            }
            if !changed {
                break;
            }
        }
        Some(reached.get(&to)?.div_euclid(PARTS) + difference.constant)
    }

    pub fn not_after(&self, a: &Expr, b: &Expr) -> bool {
        a == b || self.excess(a, b).is_some_and(|excess| excess <= 0)
    }

    pub fn before(&self, a: &Expr, b: &Expr) -> bool {
        self.excess(a, b).is_some_and(|excess| excess < 0)
    }

    pub fn equal(&self, a: &Expr, b: &Expr) -> bool {
        self.not_after(a, b) && self.not_after(b, a)
    }

    /// Those of `times` that can be the latest.
    pub fn latest_of<'e>(&self, times: impl Iterator<Item = &'e Expr>) -> Vec<&'e Expr> {
        let mut ends: Vec<&Expr> = Vec::new();
        for time in times {
            if !ends.iter().any(|end| self.not_after(time, end)) {
                ends.retain(|end| !self.not_after(end, time));
                ends.push(time);
            }
        }
        ends
    }

    pub fn when(&self, at: &Expr, time: &Expr) -> Option<When> {
        if at == time {
            return Some(When::Now);
        }
        if self.steps.iter().any(|(now, previous)| now == time && previous == at) {
            return Some(When::Previous);
        }
        let latest = self.excess(at, time).filter(|excess| *excess <= 0)?;
        let within = self.excess(time, at).and_then(|span| i64::try_from(span.max(0)).ok());
        Some(When::Past { strictly: latest < 0, within })
    }
}
