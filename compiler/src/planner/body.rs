//! Plans a conjunction, one literal at a time.

use super::Planner;
use super::flow::Flow;
use super::order::ready;
use crate::function::{Aggregator, Comparison, Func};
use crate::ir::logic::{Aggregate, Expr, Lit, Literal, Mode, Var, Vars, direct_vars};
use crate::plan::Op;

/// The variables that `keep` or any of `pending` needs.
pub fn needed(pending: &[Literal], keep: &Vars) -> Vars {
    let mut needed = keep.clone();
    pending.iter().for_each(|literal| literal.visit(&mut |var| _ = needed.insert(var)));
    needed
}

/// Removes and gives the literals at `indices`.
pub fn take(pending: &mut Vec<Literal>, indices: &[usize]) -> Vec<Literal> {
    let mut index = 0..;
    pending.extract_if(.., |_| index.next().is_some_and(|it| indices.contains(&it))).collect()
}

/// A `not` that says only that no event lies beyond a timestamp that is still to be bound.
pub struct Between {
    index: usize,
    /// The comparison inside the `not`, as `event comparison point + offset`.
    test: usize,
    comparison: Comparison,
    event: Var,
    point: Var,
    offset: i64,
}

impl Planner<'_> {
    /// Continues `flow`, or starts one. Of the variables, only `keep` is sure to be there at the end.
    pub(super) fn body(&mut self, flow: Option<Flow>, body: Vec<Literal>, keep: &Vars) -> Flow {
        let inherited = if flow.is_some() { self.applied.clone() } else { Vec::new() };
        let outer = std::mem::replace(&mut self.applied, inherited);
        let flow = self.conjunction(flow, body, keep);
        self.applied = outer;
        flow
    }

    fn conjunction(&mut self, flow: Option<Flow>, mut pending: Vec<Literal>, keep: &Vars) -> Flow {
        let mut scope = direct_vars(&pending);
        scope.extend(flow.iter().flat_map(Flow::bound));
        let mut flow = flow.unwrap_or_else(|| self.start(&mut pending, keep, &scope));
        loop {
            let bound = flow.bound();
            if let Some(index) = ready(&pending, &bound, &scope) {
                let literal = pending.remove(index);
                flow = self.literal(flow, literal.clone(), &needed(&pending, keep));
                self.applied.push(literal);
                continue;
            }
            let Some((index, _)) = self.next(&pending, &bound, keep, &scope) else {
                assert!(pending.is_empty(), "the safety check found an order for this body");
                return flow;
            };
            let Some(atom) = pending[index].as_atom() else {
                flow.apply(&pending.remove(index).lit);
                continue;
            };
            if let Some(part) = self.existential(index, &pending, &bound, keep) {
                let (span, part) = (pending[index].span, take(&mut pending, &part));
                flow = self.exists(flow, part, true, span, &needed(&pending, keep));
            } else if let Some(between) =
                self.between(&(&atom.vars().collect() - &bound), &pending, &bound, &scope)
                // Among open rows, the first or last has as many answers as there are rows.
                && !(self.catalogue.request.conditional && self.catalogue.is_clock(atom.rel))
            {
                scope.insert(self.bound_by_nearest(&mut pending, between));
            } else {
                let literal = pending.remove(index);
                flow = self.join(flow, &literal, &mut pending, keep);
                self.applied.push(literal);
            }
        }
    }

    fn start(&mut self, pending: &mut Vec<Literal>, keep: &Vars, scope: &Vars) -> Flow {
        let first = self.first_atom(pending, keep, scope).map(|index| pending.remove(index));
        self.applied.extend(first.clone());
        match first.as_ref().and_then(Literal::as_atom) {
            Some(atom) => {
                self.describe(format!("scan {}", self.name(atom.rel)));
                self.scan(atom)
            }
            None => Flow::new(self.node(Op::Unit, 0), &[]),
        }
    }

    fn literal(&mut self, mut flow: Flow, literal: Literal, keep: &Vars) -> Flow {
        match literal.lit {
            Lit::Not(body) => self.exists(flow, body, false, literal.span, keep),
            Lit::Aggregate(mut aggregate) if flow.bound().contains(&aggregate.result) => {
                let given = std::mem::replace(&mut aggregate.result, self.rule.fresh());
                let test =
                    Lit::Compare(Comparison::Eq, Expr::Var(given), Expr::Var(aggregate.result));
                let mut flow =
                    self.aggregate(flow, aggregate, literal.span, &(keep | &Vars::from([given])));
                flow.apply(&test);
                flow
            }
            Lit::Aggregate(aggregate) => self.aggregate(flow, aggregate, literal.span, keep),
            lit => {
                flow.apply(&lit);
                flow
            }
        }
    }

    /// The literals that are tied to the atom at `index` by unbound variables, if nothing else
    /// needs those and they compare with what is bound. One solution of them is then enough.
    pub(super) fn existential(
        &self,
        index: usize,
        pending: &[Literal],
        bound: &Vars,
        keep: &Vars,
    ) -> Option<Vec<usize>> {
        let scope = direct_vars(pending);
        let free_in = |literal: &Literal| &(&literal.vars() & &scope) - bound;
        let (mut part, mut free) = (vec![index], free_in(&pending[index]));
        while free.is_disjoint(keep) {
            let tied =
                |at: &usize| !part.contains(at) && !free_in(&pending[*at]).is_disjoint(&free);
            if let Some(next) = (0..pending.len()).find(tied) {
                free.extend(free_in(&pending[next]));
                part.push(next);
                continue;
            }
            let body: Vec<Literal> = part.iter().map(|&at| pending[at].clone()).collect();
            let recursive =
                body.iter().filter_map(Literal::as_atom).any(|it| self.recursive.contains(&it.rel));
            let compares =
                self.split(&body, bound).is_some_and(|split| !split.correlated.is_empty());
            // A join with the clock pairs only the rows that it passes; a test would ask about all again.
            let moves =
                body.iter().filter_map(Literal::as_atom).any(|it| self.catalogue.is_clock(it.rel));
            return (compares && !recursive && !moves && !self.is_local(&body)).then_some(part);
        }
        None
    }

    /// Finds `not (e(M, ..), .., M > S)`, where `S` is one of `points` and all else is bound.
    pub(super) fn between(
        &self,
        points: &Vars,
        pending: &[Literal],
        bound: &Vars,
        scope: &Vars,
    ) -> Option<Between> {
        pending.iter().enumerate().find_map(|(index, literal)| {
            let Lit::Not(body) = &literal.lit else { return None };
            let open = &literal.shared(scope) - bound;
            let point = *open
                .first()
                .filter(|it| open.len() == 1 && points.contains(it) && self.stamps.contains(it))?;
            let mentions: Vec<usize> =
                (0..body.len()).filter(|&at| body[at].vars().contains(&point)).collect();
            let [test] = mentions[..] else { return None };
            let range =
                self.best_range(&(&direct_vars(body) - scope), &open, &body[test..=test])?;
            let (comparison, end) = match (range.low.first(), range.high.first()) {
                (Some(end), _) => (Comparison::Ge, end),
                (_, end) => (Comparison::Le, end?),
            };
            let offset = end.base.as_var().map(|_| end.offset)?;
            Some(Between { index, test, comparison, event: range.point, point, offset })
        })
    }

    /// No event is at or after `S + c` exactly if the last one is before it. So the `not` becomes
    /// a search for the nearest event, and a bound on `S`. Gives that event's variable.
    pub(super) fn bound_by_nearest(&mut self, pending: &mut Vec<Literal>, between: Between) -> Var {
        let literal = pending.remove(between.index);
        let mut bodies = literal.bodies().to_vec();
        bodies[0].remove(between.test);
        let result = self.rule.fresh();
        self.stamps.insert(result);
        let comparison = between.comparison;
        let (aggregator, step) =
            if comparison == Comparison::Ge { (Aggregator::Max, 1) } else { (Aggregator::Min, -1) };
        let nearest =
            Aggregate::extreme(aggregator, result, between.event, bodies, Mode::OrEndOfTime);
        let end = Expr::Call(Func::Shift(step - between.offset), vec![Expr::Var(result)]);
        let test = Expr::Call(Func::CompareStamps(comparison), vec![Expr::Var(between.point), end]);
        pending.extend(
            [Lit::Aggregate(nearest), Lit::Test(test)].map(|lit| lit.spanning(literal.span)),
        );
        result
    }
}
