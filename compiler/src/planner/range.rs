//! Reads comparisons as the ends of a range of timestamps.

use super::Planner;
use super::flow::followed_by;
use crate::function::{Arithmetic, Comparison, Func};
use crate::ir::linear::Linear;
use crate::ir::logic::{Expr, Lit, Literal, Var, Vars};
use crate::plan::Bound;
use crate::request::Rewrite;
use crate::schema::TimeKind;

/// The largest constant offset that cannot carry an ordinary time out of its kind.
const MAX_OFFSET: i128 = 1 << 56;

/// An inclusive end: a timestamp, shifted.
#[derive(Clone, Debug)]
pub struct End {
    pub base: Expr,
    pub offset: i64,
}

/// What some comparisons say of one timestamp, the `point`.
#[derive(Clone, Debug)]
pub struct Range {
    pub point: Var,
    pub low: Vec<End>,
    pub high: Vec<End>,
    /// The comparisons that the range stands for.
    pub used: Vec<usize>,
}

impl Range {
    pub fn over(point: Var) -> Range {
        Range { point, low: Vec::new(), high: Vec::new(), used: Vec::new() }
    }

    pub fn sides(&self) -> usize {
        usize::from(!self.low.is_empty()) + usize::from(!self.high.is_empty())
    }

    fn add(&mut self, comparison: Comparison, end: End) {
        let shifted = |by| End { offset: end.offset + by, ..end.clone() };
        match comparison {
            Comparison::Lt => self.high.push(shifted(-1)),
            Comparison::Le => self.high.push(end),
            Comparison::Gt => self.low.push(shifted(1)),
            _ => self.low.push(end),
        }
    }

    /// The columns of the side that has the ends: `keys`, the ends, and what is left of `rest`.
    pub fn layout(
        range: Option<&Range>,
        keys: Vec<Expr>,
        rest: Vec<Expr>,
    ) -> (Vec<Expr>, [Option<Bound>; 2]) {
        let tightest = |ends: &[End], func| match ends {
            [] => None,
            [only] => Some(only.clone()),
            _ => {
                let shift = |end: &End| Expr::Call(Func::Shift(end.offset), vec![end.base.clone()]);
                Some(End { base: Expr::Call(func, ends.iter().map(shift).collect()), offset: 0 })
            }
        };
        let low = range.and_then(|range| tightest(&range.low, Func::LatestStamp));
        let high = range.and_then(|range| tightest(&range.high, Func::EarliestStamp));
        let (first, mut columns) = (keys.len(), keys);
        let mut place = |end: End| {
            let known = columns.get(first) == Some(&end.base);
            columns.extend((!known).then_some(end.base));
            Bound { column: if known { first } else { columns.len() - 1 }, offset: end.offset }
        };
        let high = high.map(&mut place);
        let low = low.map(&mut place);
        (followed_by(columns, rest), [low, high])
    }
}

impl Planner<'_> {
    /// The range with the most ends that `literals` give one of `points`, in terms of `known`.
    pub(super) fn best_range(
        &self,
        points: &Vars,
        known: &Vars,
        literals: &[Literal],
    ) -> Option<Range> {
        let ranges =
            points.intersection(&self.stamps).map(|&point| self.range(point, known, literals));
        ranges.filter(|range| range.sides() > 0).min_by_key(|range| 2 - range.sides())
    }

    pub(super) fn range(&self, point: Var, known: &Vars, literals: &[Literal]) -> Range {
        let mut range = Range::over(point);
        for (index, literal) in literals.iter().enumerate().filter(|_| self.uses(Rewrite::Ordered))
        {
            let mut others = literal.vars();
            if !others.remove(&point) || others.is_empty() || !others.is_subset(known) {
                continue;
            }
            let ends = match &literal.lit {
                Lit::Compare(comparison, a, b) if comparison.orders() => {
                    self.end(point, *comparison, a, b)
                }
                Lit::Test(Expr::Call(Func::CompareStamps(comparison), args)) => {
                    stamp_end(point, *comparison, &args[0], &args[1])
                }
                _ => None,
            };
            if let Some((comparison, end)) = ends {
                range.add(comparison, end);
                range.used.push(index);
            }
        }
        range
    }

    /// `a comparison b`, as `point comparison end`.
    fn end(
        &self,
        point: Var,
        comparison: Comparison,
        a: &Expr,
        b: &Expr,
    ) -> Option<(Comparison, End)> {
        if let Some(difference) =
            Linear::difference(a, b).filter(|it| it.constant.abs() < MAX_OFFSET)
        {
            let constant = difference.constant as i64;
            let other = match difference.as_difference() {
                Some((Some(a), Some(b))) if a == point => Some((comparison, b, -constant)),
                Some((Some(a), Some(b))) if b == point => Some((comparison.flipped(), a, constant)),
                _ => None,
            };
            let whole = || a.is_bound(&self.stamps) && b.is_bound(&self.stamps);
            if let Some((comparison, base, offset)) = other.filter(|_| whole()) {
                return Some((comparison, End { base: Expr::Var(base), offset }));
            }
        }
        let (comparison, a, b) = if a.vars().contains(&point) {
            (comparison, a, b)
        } else {
            (comparison.flipped(), b, a)
        };
        let is_point = |it: &Expr| it.as_var() == Some(point);
        let is_stamp = |it: &Expr| it.as_var().is_some_and(|var| self.stamps.contains(&var));
        let (comparison, minus, args) = match a {
            Expr::Var(_) => (comparison, false, vec![b]),
            Expr::Call(Func::Arithmetic(op), terms) => match (op, &terms[0], &terms[1]) {
                (Arithmetic::Sub, x, y) if is_point(x) && is_stamp(y) => {
                    (comparison, false, vec![y, b])
                }
                (Arithmetic::Sub, x, y) if is_stamp(x) && is_point(y) => {
                    (comparison.flipped(), true, vec![x, b])
                }
                (Arithmetic::Sub, x, y) if is_point(x) && is_stamp(b) => {
                    (comparison, false, vec![b, y])
                }
                (Arithmetic::Add, x, y) if is_point(x) && is_stamp(b) => {
                    (comparison, true, vec![b, y])
                }
                (Arithmetic::Add, x, y) if is_point(y) && is_stamp(b) => {
                    (comparison, true, vec![b, x])
                }
                _ => return None,
            },
            _ => return None,
        };
        if args.iter().any(|arg| arg.vars().contains(&point)) {
            return None;
        }
        let datetime = self.catalogue.request.time == TimeKind::Datetime;
        let base = Expr::Call(
            Func::StampBound { comparison, minus, datetime },
            args.into_iter().cloned().collect(),
        );
        let upper = matches!(comparison, Comparison::Lt | Comparison::Le);
        Some((if upper { Comparison::Le } else { Comparison::Ge }, End { base, offset: 0 }))
    }
}

fn stamp_end(point: Var, comparison: Comparison, a: &Expr, b: &Expr) -> Option<(Comparison, End)> {
    let (comparison, other) = match (a.as_var() == Some(point), b.as_var() == Some(point)) {
        (true, false) => (comparison, b),
        (false, true) => (comparison.flipped(), a),
        _ => return None,
    };
    match other {
        Expr::Call(Func::Shift(offset), base) => {
            Some((comparison, End { base: base[0].clone(), offset: *offset }))
        }
        _ => Some((comparison, End { base: other.clone(), offset: 0 })),
    }
}
