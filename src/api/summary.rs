//! What a run says beside the facts.

use std::collections::HashMap;
use std::fmt;

use hindlog_compiler::analyse::kinds::{self, Observed, Sort};
use hindlog_compiler::cost::Cost;
use hindlog_compiler::function::Kind;
use hindlog_compiler::ir::program::Program;
use hindlog_compiler::schema::{Column, TimeKind};
use hindlog_compiler::source::Sources;
use hindlog_data::outcome::{self, Outcome};
use hindlog_engine::pipeline::EXPLAINED;
use hindlog_files::write::describe_rejection;
use serde::de::DeserializeOwned;

use super::error::{Error, ErrorKind};
use super::heap::{Pin, Root};
use super::rows;

/// By relation, the kind of each column that has just one.
pub type ColumnKinds = HashMap<String, Vec<Option<Kind>>>;

/// Where no value was observed in a column, its type in `given` counts.
pub fn column_kinds(
    program: &Program,
    time: TimeKind,
    mut observed: Option<Observed>,
    given: &[Vec<Column>],
) -> ColumnKinds {
    for (sorts, columns) in observed.iter_mut().flatten().zip(given) {
        for (sort, column) in sorts.iter_mut().zip(columns).filter(|it| *it.0 == Sort::Empty) {
            *sort = column.declared.map_or(Sort::Empty, kinds::declared_sort);
        }
    }
    let names = program.relations.iter().map(|relation| relation.name.clone());
    names.zip(kinds::of_columns(program, time, observed.as_ref())).collect()
}

/// What a run found, apart from the facts.
#[derive(Clone, Debug, Default)]
pub struct Summary {
    total: Option<String>,
    cost: Option<Cost>,
    rejected: Vec<Rejection>,
    runaways: Vec<Runaway>,
    pub(super) warnings: Vec<String>,
    pub(super) page: Option<String>,
    pub(super) kinds: ColumnKinds,
    /// By relation, its columns with the types that they inherit.
    pub(super) columns: HashMap<String, Vec<Column>>,
}

impl Summary {
    /// Takes the partitions that were left out from `outcome`.
    pub(super) fn new(outcome: &mut Outcome, warnings: Vec<String>) -> Summary {
        let of_rejected = outcome.rejected.iter().flat_map(|it| [it.partition, it.time]).flatten();
        let root =
            Root::of_values(of_rejected.chain(outcome.runaways.iter().map(|it| it.partition)));
        Summary {
            total: outcome.exact.then(|| outcome.count.to_string()),
            cost: outcome.cost,
            rejected: outcome
                .rejected
                .drain(..)
                .map(|it| Rejection { found: it, _root: root.clone() })
                .collect(),
            runaways: outcome
                .runaways
                .drain(..)
                .map(|it| Runaway { found: it, _root: root.clone() })
                .collect(),
            warnings,
            ..Summary::default()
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

    /// The partitions that were left out, or why there is no model.
    pub fn rejected(&self) -> &[Rejection] {
        &self.rejected
    }

    /// The partitions that were given up. The models are those of all the others.
    pub fn runaways(&self) -> &[Runaway] {
        &self.runaways
    }

    /// The warnings of reading and of the run, such as those of operations without a value.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Under [`Options::page`](crate::Options::page), a whole HTML document that works offline.
    pub fn page(&self) -> Option<&str> {
        self.page.as_deref()
    }

    /// An error of the kind [`ErrorKind::NoModel`] that says why, if there is no model.
    pub fn require_model(&self) -> Result<(), Error> {
        if self.total() != Some("0") || self.rejected.is_empty() {
            return Ok(());
        }
        let _pin = Pin::new();
        let reasons = self.rejected.iter().take(EXPLAINED).map(|it| describe_rejection(&it.found));
        Err(Error::of(ErrorKind::NoModel, reasons.collect(), &Sources::default()))
    }
}

/// A partition without a model, or a whole log without one.
#[derive(Clone)]
pub struct Rejection {
    pub(crate) found: outcome::Rejection,
    pub(super) _root: Root,
}

impl Rejection {
    /// The partition, or `None` if the whole log has no model.
    pub fn partition<T: DeserializeOwned>(&self) -> Result<Option<T>, Error> {
        let _pin = Pin::new();
        self.found.partition.map(|key| rows::typed(&[], &[key]).map(|(key,)| key)).transpose()
    }

    /// The time at which the furthest path ended, or `None` if a static rule ended it.
    pub fn time<T: DeserializeOwned>(&self) -> Result<Option<T>, Error> {
        let _pin = Pin::new();
        self.found.time.map(|time| rows::typed(&[], &[time]).map(|(time,)| time)).transpose()
    }

    /// `FILE:LINE` of the rule that ended it.
    pub fn rule(&self) -> &str {
        &self.found.rule
    }
}

/// As the command says it.
impl fmt::Display for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let _pin = Pin::new();
        f.write_str(&describe_rejection(&self.found).render(&Sources::default(), false))
    }
}

impl fmt::Debug for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let _pin = Pin::new();
        f.debug_tuple("Rejection").field(&self.found).finish()
    }
}

/// A partition whose search reached a limit. See [`Options::set_aside_runaways`](crate::Options::set_aside_runaways).
#[derive(Clone)]
pub struct Runaway {
    pub(crate) found: outcome::Runaway,
    pub(super) _root: Root,
}

impl Runaway {
    /// The partition.
    pub fn partition<T: DeserializeOwned>(&self) -> Result<T, Error> {
        let _pin = Pin::new();
        rows::typed(&[], &[self.found.partition]).map(|(key,)| key)
    }

    /// Under [`Options::cheapest`](crate::Options::cheapest), what its models cost at least.
    pub fn bound(&self) -> Option<f64> {
        self.found.bound.map(Cost::to_float)
    }

    /// Which limit it reached, and through which rule.
    pub fn reason(&self) -> &str {
        &self.found.limit.message
    }
}

impl fmt::Debug for Runaway {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let _pin = Pin::new();
        f.debug_tuple("Runaway").field(&self.found).finish()
    }
}
