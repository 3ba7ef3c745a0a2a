//! What a run keeps of its search, for those who show more than its outcome.

use std::collections::HashSet;
use std::sync::Arc;

use hindlog_compiler::cost::Cost;
use hindlog_compiler::schema::{Class, RelId};
use hindlog_data::history::{Breach, History};
use hindlog_data::inputs::Inputs;
use hindlog_data::outcome::Runaway;
use hindlog_data::rows::Table;
use hindlog_data::value::Value;

use crate::answer::Product;
use crate::search::{DeadEnd, Findings, Found};

/// Its times are as the dataflow has them, which [`time_of`](crate::answer::time_of) turns into those to show.
pub struct Evidence {
    pub product: Arc<Product>,
    /// The events as they were given.
    pub log: Vec<(RelId, Table)>,
    pub histories: Vec<History>,
    /// Each with the end of its furthest path.
    pub rejected: Vec<(Option<Value>, Option<Breach>)>,
    pub unfinished: HashSet<Value>,
    pub runaways: Vec<Runaway>,
    /// Whether no limit cut the search short.
    pub finished: bool,
    /// Whether the product's count is that of all models, and whether it holds only some of them.
    pub exact: bool,
    pub is_sample: bool,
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
        let end = |(key, found): &(_, Found)| (*key, found.furthest.as_ref().map(DeadEnd::breach));
        Evidence {
            log: log.map(|(rel, table)| (rel, table.clone())).collect(),
            rejected: findings.iter().flat_map(|it| &it.rejected).map(end).collect(),
            unfinished: findings.iter().flat_map(|it| &it.unfinished).copied().collect(),
            exact: finished && !findings.is_some_and(|it| it.truncated),
            is_sample: product.factors.iter().any(|it| it.models.is_sample),
            product,
            cost: None,
            runaways: Vec::new(),
            histories,
            finished,
        }
    }
}
