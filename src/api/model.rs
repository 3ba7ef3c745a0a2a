//! Models, and their rows.

use std::sync::Arc;

use hindlog_compiler::cost::Cost;
use hindlog_data::outcome::{self, Content, Doubts, Limit, Listing};
use hindlog_engine::pipeline::Run;
use serde::de::DeserializeOwned;

use super::error::{Error, ErrorKind, rendered};
use super::program::Program;
use super::rows;

/// One model, or what all or any of them hold. Rows are in time order.
#[derive(Clone, Debug)]
pub struct Model {
    pub(super) facts: outcome::Model,
    pub(super) cost: Option<Cost>,
    pub(super) runaways: Arc<[Runaway]>,
}

fn rows_of<T: DeserializeOwned>(
    listings: &[Listing],
    relation: &str,
    what: &str,
) -> Result<Vec<T>, Error> {
    let unknown = || Error::new(ErrorKind::Input, format!("`{relation}` is not {what}"));
    let listing = listings.iter().find(|listing| listing.name == relation).ok_or_else(unknown)?;
    listing.rows.iter().map(|row| rows::typed(&listing.columns, row)).collect()
}

impl Model {
    /// Under [`Options::cheapest`](crate::Options::cheapest), what this model costs, as all others do.
    pub fn cost(&self) -> Option<f64> {
        self.cost.map(Cost::to_float)
    }

    /// The partitions that this leaves out because they were given up.
    pub fn runaways(&self) -> &[Runaway] {
        &self.runaways
    }

    /// The rows of an output. A fluent has `from` and `until` in place of its time.
    pub fn rows<T: DeserializeOwned>(&self, relation: &str) -> Result<Vec<T>, Error> {
        rows_of(&self.facts.relations, relation, "an output of the program")
    }

    /// The rows of an output that a well-founded model leaves undefined.
    pub fn undefined<T: DeserializeOwned>(&self, relation: &str) -> Result<Vec<T>, Error> {
        self.doubted(relation, |doubts| &doubts.undefined)
    }

    /// The rows of an output `p` that are true, and that `-p` has too.
    pub fn contradictions<T: DeserializeOwned>(&self, relation: &str) -> Result<Vec<T>, Error> {
        self.doubted(relation, |doubts| &doubts.contradictions)
    }

    /// The true rows of an output that rest on a contradiction.
    pub fn tainted<T: DeserializeOwned>(&self, relation: &str) -> Result<Vec<T>, Error> {
        self.doubted(relation, |doubts| &doubts.tainted)
    }

    fn doubted<T: DeserializeOwned>(
        &self,
        relation: &str,
        part: fn(&Doubts) -> &[Listing],
    ) -> Result<Vec<T>, Error> {
        let is_output = self.facts.relations.iter().any(|it| it.name == relation);
        let found = rows_of(
            self.facts.doubts.as_ref().map_or(&[], part),
            relation,
            "an output of the program",
        );
        let has_listing = self.facts.doubts.iter().flat_map(part).any(|it| it.name == relation);
        if is_output && !has_listing { Ok(Vec::new()) } else { found }
    }

    /// The rows that repairs added to an input.
    pub fn added<T: DeserializeOwned>(&self, relation: &str) -> Result<Vec<T>, Error> {
        rows_of(&self.facts.added, relation, "edited by any repair")
    }

    /// The rows that repairs removed from an input.
    pub fn removed<T: DeserializeOwned>(&self, relation: &str) -> Result<Vec<T>, Error> {
        rows_of(&self.facts.removed, relation, "edited by any repair")
    }
}

/// A partition without a model, or a whole log without one.
#[derive(Clone, Debug)]
pub struct Rejection(pub(crate) outcome::Rejection);

impl Rejection {
    /// The partition, or `None` if the whole log has no model.
    pub fn partition<T: DeserializeOwned>(&self) -> Result<Option<T>, Error> {
        self.0.partition.map(|key| rows::typed(&[], &[key]).map(|(key,)| key)).transpose()
    }

    /// The time at which the furthest path ended, or `None` if a static rule ended it.
    pub fn time<T: DeserializeOwned>(&self) -> Result<Option<T>, Error> {
        self.0.time.map(|time| rows::typed(&[], &[time]).map(|(time,)| time)).transpose()
    }

    /// `FILE:LINE` of the rule that ended it.
    pub fn rule(&self) -> &str {
        &self.0.rule
    }
}

/// A partition whose search reached a limit. See [`Options::set_aside_runaways`](crate::Options::set_aside_runaways).
#[derive(Clone, Debug)]
pub struct Runaway(pub(crate) outcome::Runaway);

impl Runaway {
    /// The partition.
    pub fn partition<T: DeserializeOwned>(&self) -> Result<T, Error> {
        rows::typed(&[], &[self.0.partition]).map(|(key,)| key)
    }

    /// Under [`Options::cheapest`](crate::Options::cheapest), what its models cost at least.
    pub fn bound(&self) -> Option<f64> {
        self.0.bound.map(Cost::to_float)
    }

    /// Which limit it reached, and through which rule.
    pub fn reason(&self) -> &str {
        &self.0.limit.message
    }
}

/// The models of a log, in the command's order.
pub struct Models {
    models: Box<dyn Iterator<Item = Result<outcome::Model, Limit>> + Send>,
    total: Option<String>,
    cost: Option<Cost>,
    rejected: Vec<Rejection>,
    runaways: Arc<[Runaway]>,
    warnings: Vec<String>,
}

impl Models {
    pub(super) fn new(run: Run, program: &Program) -> Models {
        let Content::Models { models, .. } = run.outcome.content else {
            unreachable!("a run gives the content that was asked for")
        };
        Models {
            models,
            total: run.outcome.exact.then(|| run.outcome.count.to_string()),
            cost: run.outcome.cost,
            runaways: run.outcome.runaways.into_iter().map(Runaway).collect(),
            rejected: run.outcome.rejected.into_iter().map(Rejection).collect(),
            warnings: rendered(&[run.advice, run.faults].concat(), &program.0.sources),
        }
    }

    /// How many models there are, in decimal, since no integer type holds every count. `None` if
    /// [`Options::first`](crate::Options::first) let the search end early.
    pub fn total(&self) -> Option<&str> {
        self.total.as_deref()
    }

    /// Under [`Options::cheapest`](crate::Options::cheapest), what each model costs, if there is one.
    pub fn cost(&self) -> Option<f64> {
        self.cost.map(Cost::to_float)
    }

    /// The partitions that were given up. The models are those of all the others.
    pub fn runaways(&self) -> &[Runaway] {
        &self.runaways
    }

    /// The partitions that were left out, or why there is no model.
    pub fn rejected(&self) -> &[Rejection] {
        &self.rejected
    }

    /// The run's warnings, such as those of operations without a value.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl Iterator for Models {
    type Item = Result<Model, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let model = |facts| Model { facts, cost: self.cost, runaways: Arc::clone(&self.runaways) };
        Some(self.models.next()?.map(model).map_err(Error::limit))
    }
}
