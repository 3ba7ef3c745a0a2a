//! Why partitions have no model, or no answer.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use hindlog_compiler::constant::Const;
use hindlog_compiler::plan::{Partitioning, Plan};
use hindlog_compiler::request::Request;
use hindlog_compiler::rewrite::ground::Purpose;
use hindlog_data::history::Atom;
use hindlog_data::inputs::Inputs;
use hindlog_data::outcome::{Rejection, Runaway};
use hindlog_data::value::{Value, View, show_fact};

use itertools::Itertools;

use super::{Pipeline, Settings};
use crate::answer::time_of;
use crate::dataflow::Environment;
use crate::search::fact::Fact;
use crate::search::{self, Clash, DeadEnd, Entanglement, Findings, Found, NO_ROOM};

/// How many rejections are looked into for the facts that caused them.
pub const EXPLAINED: usize = 5;

/// The most input rows for which a page has the facts behind each failure. There can
/// be as many ways to fail as there are pairs of rows.
const WITNESSED_ROWS: usize = 5_000;

pub(super) fn with_witnesses(request: Request, settings: &Settings) -> Request {
    let is_small = request.sizes.iter().sum::<usize>() <= WITNESSED_ROWS;
    Request { witnesses: (settings.page && is_small).then_some(Const::Null), ..request }
}

impl Pipeline<'_> {
    pub(super) fn rejections(&self, plan: &Plan, findings: &Findings) -> Vec<Rejection> {
        let mut rejected: Vec<_> = findings
            .rejected
            .iter()
            .filter_map(|(key, it)| Some((*key, it, it.furthest.as_ref()?)))
            .collect();
        if plan.partitioning == Partitioning::Inferred {
            rejected.sort_by_key(|(.., end)| end.time);
            rejected.truncate(1);
        }
        let first = || rejected.iter().take(EXPLAINED);
        let clashes = BTreeMap::from_iter(
            first().filter_map(|(key, ..)| Some((*key, self.clashes(plan, *key)?))),
        );
        let explained = Vec::from_iter(
            first().filter(|it| !clashes.contains_key(&it.0)).map(|(key, _, end)| (*key, end.time)),
        );
        let witnesses = self.witnesses(plan, &explained).unwrap_or_default();
        let show = |fact: &Fact| {
            let mut row = fact.row.clone();
            row.iter_mut()
                .take(usize::from(fact.time != Value::START_OF_TIME))
                .for_each(|it| *it = time_of(plan, *it));
            show_fact(plan.relations[fact.tag].shown_name(), &row)
        };
        let signed = |(fact, diff): &(Fact, i64)| {
            format!("{}{}", if *diff > 0 { '+' } else { '-' }, show(fact))
        };
        let rejection = |(key, found, end): (Option<Value>, &Found, &DeadEnd)| Rejection {
            partition: key.filter(|_| plan.partitioning == Partitioning::Declared),
            time: Some(time_of(plan, end.time)).filter(|time| *time != Value::START_OF_TIME),
            rule: self.program.sources.location(end.rule),
            facts: witnesses.get(&key).into_iter().flatten().map(show).collect(),
            tried: found
                .tried
                .iter()
                .map(|it| it.iter().map(signed).collect::<Vec<_>>().join(", "))
                .collect(),
            clashes: clashes.get(&key).cloned().unwrap_or_default(),
            revisions: found.revisions,
            help: found.crowded.then_some(NO_ROOM),
        };
        rejected.into_iter().map(rejection).collect()
    }

    /// Instances of constraints and choices that cannot all be met. `None` where one failure tells as much.
    fn clashes(&self, plan: &Plan, key: Option<Value>) -> Option<Vec<String>> {
        let is_groundable = self.cluster.is_none() && plan.scale.is_none();
        let residue = is_groundable.then(|| self.ground(plan, key, Purpose::Explanation))??;
        let show = |atoms: &[Atom], between: &str| {
            atoms
                .iter()
                .map(|it| show_fact(plan.relations[it.rel].shown_name(), &it.row))
                .join(between)
        };
        let describe = |Clash { rule, alternatives, facts }: &Clash| {
            let place = self.program.sources.location(*rule);
            match (show(alternatives, " or "), show(facts, ", ")) {
                (choice, _) if !choice.is_empty() => format!("{place} chooses {choice}"),
                (_, facts) if facts.is_empty() => place,
                (_, facts) => format!("{place} on {facts}"),
            }
        };
        let clashes = search::clashes(&residue, &self.environment.control)?;
        (clashes.len() > 1).then(|| clashes.iter().map(describe).dedup().collect())
    }

    pub(super) fn describe_runaway(&self, plan: &Plan, runaway: &search::Runaway) -> Runaway {
        let mut limit = runaway.cause.limit(&self.program.sources);
        if let Some(tangle) = &runaway.entanglement {
            limit.message =
                format!("{}. {}", limit.message, self.describe_entanglement(plan, tangle));
        }
        Runaway {
            partition: runaway.key,
            limit,
            bound: self.settings.cheapest.then_some(runaway.bound),
        }
    }

    pub(super) fn describe_entanglement(&self, plan: &Plan, tangle: &Entanglement) -> String {
        let show = |(fact, removes): &(Fact, Option<bool>)| {
            let sign = removes.map_or("", |removes| if removes { "-" } else { "+" });
            format!("`{sign}{}`", show_fact(plan.relations[fact.tag].shown_name(), &fact.row))
        };
        let examples = Vec::from_iter(tangle.examples.iter().map(show)).join(", ");
        let mut text = format!("{} repairs and choices depend on one another", tangle.size);
        if let Some(rule) = tangle.rule {
            text += &format!(" through the rule at {}", self.program.sources.location(rule));
        }
        if tangle.since != Value::START_OF_TIME {
            text += &format!(", from time {} on", tangle.since);
        }
        format!(
            "{text}: {examples}{}",
            if tangle.size > tangle.examples.len() { " and more" } else { "" }
        )
    }

    /// Searches the given partitions again, with failures that carry their facts. A plain search
    /// does not, since there may be far more ways to fail than failures.
    fn witnesses(
        &self,
        plan: &Plan,
        ends: &[(Option<Value>, Value)],
    ) -> Option<BTreeMap<Option<Value>, Vec<Fact>>> {
        let latest = match ends.iter().map(|end| end.1).max()?.view() {
            View::Int(time) => Const::Int(time),
            View::Datetime(micros) => Const::Datetime(micros),
            _ => Const::Null,
        };
        let keys: HashSet<Value> = ends.iter().filter_map(|end| end.0).collect();
        let mut tables = self.inputs_of(plan, &keys);
        if let Some(cluster) = self.cluster {
            tables = cluster.fetch(keys, tables).ok()?;
        }
        // This search is no part of the run's figures.
        let control = Arc::new(self.environment.control.aside());
        let aside = Pipeline {
            inputs: &Inputs { tables, ..self.inputs.clone() },
            cluster: None,
            request: Request { witnesses: Some(latest), warnings: false, ..self.request.clone() },
            environment: Environment { control, profile: None, ..self.environment.clone() },
            ..*self
        };
        let prepared = aside.prepare().ok()?;
        let findings = aside.search(&prepared.plan, &prepared.tables)?;
        let facts = |(key, found): (Option<Value>, Found)| Some((key, found.furthest?.witnesses));
        Some(findings.rejected.into_iter().filter_map(facts).collect())
    }
}
