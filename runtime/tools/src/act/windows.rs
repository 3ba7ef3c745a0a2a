//! When the times of a branch can be: the bounds that its comparisons put on their differences.
//!
//! Comparisons of any other form are left out, so a window may be too wide but never too narrow.

use std::collections::BTreeMap;

use hindlog_compiler::function::{Arithmetic, Comparison, Func};
use hindlog_compiler::ir::logic::{Expr, Lit, Var, Vars};
use hindlog_compiler::ir::program::{Program, STEP};
use hindlog_data::value::{Value, View};

use super::branch::Branch;

/// Beyond every time, and far from overflowing.
pub const NEVER: i128 = 1 << 100;

/// A slot, or with `None` the number zero.
type Point = Option<Var>;

pub struct Network<'b> {
    branch: &'b Branch,
    /// `(a, b, w)` says that `a - b <= w`.
    edges: Vec<(Point, Point, i128)>,
}

pub struct Windows<'b> {
    branch: &'b Branch,
    /// The least of each point's negation, and the most of each point.
    ends: [BTreeMap<Point, i128>; 2],
}

/// In ticks or microseconds.
pub fn number(value: Value) -> Option<i128> {
    match value.view() {
        View::Int(n) | View::Datetime(n) | View::Duration(n) => Some(n.into()),
        _ => None,
    }
}

impl<'b> Network<'b> {
    pub fn new(branch: &'b Branch, program: &Program) -> Self {
        let mut network = Network { branch, edges: Vec::new() };
        for test in &branch.tests {
            match &test.lit {
                Lit::Compare(Comparison::Eq, a, b) => {
                    [(a, b), (b, a)].into_iter().for_each(|(a, b)| network.order(a, b, false))
                }
                Lit::Compare(it @ (Comparison::Lt | Comparison::Le), a, b)
                | Lit::Compare(it @ (Comparison::Gt | Comparison::Ge), b, a) => {
                    network.order(a, b, matches!(it, Comparison::Lt | Comparison::Gt))
                }
                _ => {}
            }
        }
        for atom in branch.atoms() {
            let composite = program.reactive.composites.get(&atom.rel);
            if composite.is_some() || atom.rel == STEP {
                network.order(&atom.args[1], &atom.args[0], atom.rel == STEP);
            }
            if let Some(&Some(longest)) = composite {
                network.limit(&[(&atom.args[0], 1), (&atom.args[1], -1)], longest.into(), false);
            }
        }
        network
    }

    fn order(&mut self, low: &Expr, high: &Expr, strictly: bool) {
        self.limit(&[(low, 1), (high, -1)], 0, strictly);
    }

    pub fn at_least(&mut self, time: &Expr, least: i128) {
        self.limit(&[(time, -1)], -least, false);
    }

    /// Adds that the sum of the signed `terms` is at most `most`, or below it.
    fn limit(&mut self, terms: &[(&Expr, i64)], mut most: i128, strictly: bool) {
        let mut factors = BTreeMap::new();
        if terms.iter().any(|(term, sign)| self.add(term, *sign, &mut factors, &mut most).is_none())
        {
            return;
        }
        factors.retain(|_, factor| *factor != 0);
        let with = |sign| factors.iter().find(|it| *it.1 == sign).map(|it| *it.0);
        let (a, b) = (with(1), with(-1));
        if a.iter().chain(&b).count() == factors.len() {
            let whole = factors.keys().all(|slot| self.branch.stamps.contains(slot));
            self.edges.push((a, b, most - i128::from(strictly && whole)));
        }
    }

    fn add(
        &self,
        term: &Expr,
        sign: i64,
        factors: &mut BTreeMap<Var, i64>,
        most: &mut i128,
    ) -> Option<()> {
        match (term, self.branch.value(term)) {
            (_, value) if !value.is_missing() => *most -= i128::from(sign) * number(value)?,
            (Expr::Var(slot), _) => *factors.entry(*slot).or_default() += sign,
            (Expr::Call(Func::Arithmetic(op @ (Arithmetic::Add | Arithmetic::Sub)), args), _) => {
                self.add(&args[0], sign, factors, most)?;
                self.add(
                    &args[1],
                    if *op == Arithmetic::Add { sign } else { -sign },
                    factors,
                    most,
                )?;
            }
            _ => return None,
        }
        Some(())
    }

    /// The slots that cannot be before one of `times`.
    pub fn not_before<'e>(&self, times: impl Iterator<Item = &'e Expr>) -> Vars {
        let unbound = times.filter(|time| self.branch.value(time).is_missing());
        let mut slots: Vars = unbound.filter_map(Expr::as_var).collect();
        loop {
            let later = self.edges.iter().filter_map(|&(a, b, weight)| {
                (weight <= 0 && slots.contains(&a?)).then_some(b?).filter(|b| !slots.contains(b))
            });
            let later: Vec<Var> = later.collect();
            if later.is_empty() {
                return slots;
            }
            slots.extend(later);
        }
    }

    /// `None` if no times meet all the bounds.
    pub fn solve(&self) -> Option<Windows<'b>> {
        Some(Windows { branch: self.branch, ends: [self.distances(false)?, self.distances(true)?] })
    }

    fn distances(&self, upward: bool) -> Option<BTreeMap<Point, i128>> {
        let mut reached = BTreeMap::from([(None, 0)]);
        for _ in 0..=self.edges.len() {
            let mut changed = false;
            for &(a, b, weight) in &self.edges {
                let (from, to) = if upward { (b, a) } else { (a, b) };
                let Some(sum) = reached.get(&from).map(|base| base + weight) else { continue };
                if reached.get(&to).is_none_or(|known| sum < *known) {
                    reached.insert(to, sum);
                    changed = true;
                }
            }
            if !changed || reached[&None] < 0 {
                return (!changed).then_some(reached);
            }
        }
        None
    }
}

impl Windows<'_> {
    /// The first and the last time that `time` can be.
    pub fn of(&self, time: &Expr) -> (i128, i128) {
        let end = |side: usize| self.ends[side].get(&time.as_var()).copied().unwrap_or(NEVER);
        match self.branch.value(time) {
            value if value.is_missing() => (-end(0), end(1)),
            value => number(value).map_or((NEVER, -NEVER), |at| (at, at)),
        }
    }
}
