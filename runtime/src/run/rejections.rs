//! Why partitions have no model.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use hindlog_compiler::constant::Const;
use hindlog_compiler::lower;
use hindlog_compiler::plan::{Partitioning, Plan};
use hindlog_compiler::request::Request;

use super::{EXPLAINED, Runner, derive, inputs_of};
use crate::dataflow::Environment;
use crate::outcome::Rejection;
use crate::search::fact::Fact;
use crate::search::{DeadEnd, Findings, Found};
use crate::value::{Value, View, show_fact};

impl Runner<'_> {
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
        let explained: Vec<_> =
            rejected.iter().take(EXPLAINED).map(|(key, _, end)| (*key, end.time)).collect();
        let witnesses = self.witnesses(plan, &explained).unwrap_or_default();
        let show = |fact: &Fact| show_fact(plan.relations[fact.tag].shown_name(), &fact.row);
        let signed = |(fact, diff): &(Fact, i64)| {
            format!("{}{}", if *diff > 0 { '+' } else { '-' }, show(fact))
        };
        let rejection = |(key, found, end): (Option<Value>, &Found, &DeadEnd)| Rejection {
            partition: key.filter(|_| plan.partitioning == Partitioning::Declared),
            time: Some(end.time).filter(|time| *time != Value::DAWN),
            rule: self.program.sources.location(end.rule),
            facts: witnesses.get(&key).into_iter().flatten().map(show).collect(),
            tried: found
                .tried
                .iter()
                .map(|it| it.iter().map(signed).collect::<Vec<_>>().join(", "))
                .collect(),
            revisions: found.revisions,
        };
        rejected.into_iter().map(rejection).collect()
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
        let mut inputs = inputs_of(plan, self.inputs, &keys);
        if let Some(cluster) = self.cluster {
            inputs = cluster.fetch(keys, inputs).ok()?;
        }
        let plan = lower::plan(
            self.program,
            &Request { witnesses: Some(latest), warnings: false, ..self.request.clone() },
        );
        // This search is no part of the run's figures.
        let environment = Environment {
            control: Arc::new(self.environment.control.aside()),
            profile: None,
            ..self.environment.clone()
        };
        let aside = Runner {
            environment,
            request: self.request.clone(),
            histories: Vec::new(),
            counts: Vec::new(),
            alarms: Vec::new(),
            inconsistencies: Vec::new(),
            evidence: None,
            phases: Vec::new(),
            ..*self
        };
        let findings = aside.search(&plan, &derive(&plan, &inputs, &aside.environment).ok()?)?;
        let facts = |(key, found): (Option<Value>, Found)| Some((key, found.furthest?.witnesses));
        Some(findings.rejected.into_iter().filter_map(facts).collect())
    }
}
