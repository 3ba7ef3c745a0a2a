//! What a run keeps of its search, for those who show more than its outcome.

use std::collections::HashSet;
use std::sync::Arc;

use hindlog_compiler::cost::Cost;
use hindlog_compiler::schema::{Class, RelId};
use hindlog_data::history::{Breach, History};
use hindlog_data::inputs::Inputs;
use hindlog_data::rows::Table;
use hindlog_data::value::Value;

use super::stamps::unstamp_breach;
use crate::answer::{Product, time_of, with_times};
use crate::search::{DeadEnd, Findings, Found};

pub struct Evidence {
    pub product: Arc<Product>,
    /// The events as they were given.
    pub log: Vec<(RelId, Table)>,
    pub histories: Vec<History>,
    /// Each with the end of its furthest path.
    pub rejected: Vec<(Option<Value>, Option<Breach>)>,
    pub unfinished: HashSet<Value>,
    /// Whether no limit cut the search short.
    pub finished: bool,
    /// Whether the product has every model.
    pub exact: bool,
    /// That of each model, if only the cheapest were asked for.
    pub cost: Option<Cost>,
}

impl Evidence {
    pub(super) fn new(
        product: Arc<Product>,
        inputs: &Inputs,
        histories: Vec<History>,
        findings: Option<&Findings>,
        finished: bool,
    ) -> Evidence {
        let plan = &product.plan;
        let tables = inputs.tables.iter().enumerate();
        let log = tables.filter(|(rel, _)| plan.relations[*rel].class == Class::Event);
        let log = log.map(|(rel, table)| match plan.scale {
            Some(_) => (rel, with_times(table, |it| time_of(plan, it))),
            None => (rel, table.clone()),
        });
        let end = |(key, found): &(_, Found)| {
            let mut breach = found.furthest.as_ref().map(DeadEnd::breach);
            breach.iter_mut().for_each(|it| unstamp_breach(plan, it));
            (*key, breach)
        };
        Evidence {
            log: log.collect(),
            rejected: findings.iter().flat_map(|it| &it.rejected).map(end).collect(),
            unfinished: findings.iter().flat_map(|it| &it.unfinished).copied().collect(),
            exact: finished && !findings.is_some_and(|it| it.truncated),
            product: product.unstamped(),
            cost: None,
            histories,
            finished,
        }
    }
}
