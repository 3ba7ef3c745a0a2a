//! `now`, `step` and `end`, as rules over the events. Those that nothing reads are never planned.

use super::Lowering;
use crate::function::{Aggregator, Comparison, Kind};
use crate::ir::logic::{Aggregate, Expr, Head, Lit, Literal, Mode, Var, When};
use crate::ir::program::{END, NOW, STEP, timeline_atom};

/// `result = min{ value : body }`, or `max`.
pub fn extreme(
    aggregator: Aggregator,
    result: Var,
    value: Var,
    body: Vec<Literal>,
    mode: Mode,
) -> Lit {
    Lit::Aggregate(Aggregate::extreme(aggregator, result, value, vec![body], mode))
}

impl Lowering<'_> {
    pub(super) fn add_timeline(&mut self) {
        for &event in &self.timeline {
            let mut rule = self.program.rule_for(event);
            let event = rule.head.derived()[0].clone().at(When::Now);
            rule.head = Head::Atom(timeline_atom(NOW, &[0], rule.partition));
            rule.span = Default::default();
            self.program.rules.push(rule.with(Lit::Atom(event)));
        }
        for rel in [STEP, END].into_iter().filter(|&rel| rel == STEP || !self.request.open_ended) {
            let mut rule = self.program.rule_for(rel);
            let (other, partition, span) = (rule.fresh(), rule.partition, rule.span);
            let now = |time| Lit::Atom(timeline_atom(NOW, &[time], partition));
            let order = if rel == STEP { Comparison::Lt } else { Comparison::Gt };
            let others = [now(other), Lit::Compare(order, Expr::Var(other), Expr::Var(0))];
            let others = others.map(|lit| lit.spanning(span)).to_vec();
            let neighbour = match rel {
                STEP => extreme(Aggregator::Max, 1, other, others, Mode::Plain { zero: Kind::Int }),
                _ => Lit::Not(others),
            };
            self.unique.insert(rel);
            self.program.rules.push(rule.with(now(0)).with(neighbour));
        }
    }
}
