//! Keeps static tables out of the dataflows of partitions.
//!
//! Each batch of partitions has a dataflow of its own, and so has each partition with many alternatives.
//! A table that such a dataflow scans is loaded again for each, which is quadratic if it has a row
//! for each case. An index is built once and shared, so here tables are only looked up.

use std::collections::BTreeMap;

use super::Planner;
use super::body::needed;
use super::flow::Flow;
use super::split::Split;
use crate::function::Aggregator;
use crate::ir::logic::{Aggregate, Expr, Mode, Var, Vars};
use crate::plan::{Gives, Pattern, Register, Step, Tally};

impl Planner<'_> {
    /// Whether the rule in hand may run in many dataflows.
    pub(super) fn runs_by_partition(&self) -> bool {
        self.goal.counted && self.rule.partition.is_some()
    }

    /// Adds one step that computes an aggregate from lookups. `None` if a probe should.
    pub(super) fn aggregate_by_lookups(
        &mut self,
        flow: &Flow,
        aggregate: &Aggregate,
    ) -> Option<Flow> {
        let is_local = aggregate.bodies.iter().all(|body| self.is_local(body));
        if !self.runs_by_partition() || !is_local || aggregate.mode == Mode::OrEndOfTime {
            return None;
        }
        let bound = flow.bound();
        let asked: Vars = aggregate.distinct.iter().copied().chain(aggregate.value).collect();
        let Split { keys, correlated, .. } = self.split_all(&aggregate.bodies, &bound, &asked)?;
        // No index has a key that is computed from a row, and a probe can count by rank.
        let is_ranked = aggregate.aggregator == Aggregator::Count && !correlated.is_empty();
        if is_ranked || keys.iter().any(|(_, inner)| matches!(inner, Expr::Call(..))) {
            return None;
        }
        self.describe(format!("{} for each row, of:", aggregate.aggregator.name()));
        let described = self.stage.rules.last().map_or(0, |rule| rule.operators.len());

        // The sides of a `;` bind a variable in different registers, so each copies it to a common one.
        let mut start = flow.clone();
        let common: BTreeMap<Var, Register> =
            asked.difference(&bound).map(|&var| (var, start.reserve())).collect();
        let mut bodies = Vec::new();
        for body in &aggregate.bodies {
            let mut side = self.body(Some(start.clone()), body.clone(), &asked);
            let mut steps = side.steps.split_off(flow.steps.len());
            steps.extend(common.iter().map(|(&var, &register)| {
                Step::Match(Expr::Var(side.register(var)), Pattern::Bind(register))
            }));
            bodies.push(steps);
        }
        self.indent_from(described);

        let register = |var: Var| common.get(&var).copied().unwrap_or_else(|| flow.register(var));
        let mut given = needed(&aggregate.bodies.concat(), &asked);
        given.extend(aggregate.argument.iter().flat_map(Expr::vars));
        let tally = Tally {
            gives: Gives::of_values(aggregate, register).unwrap_or(Gives::Count(None)),
            distinct: common.values().copied().collect(),
            bodies,
            first_only: false,
            given: given.intersection(&bound).map(|&var| flow.register(var)).collect(),
            is_remembered: correlated.is_empty(),
        };
        let mut flow = flow.clone();
        let result = flow.pattern(&Expr::Var(aggregate.result));
        flow.steps.push(Step::Aggregate(Box::new(tally), result));
        Some(flow)
    }
}
