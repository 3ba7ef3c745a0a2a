//! Models, and their rows.

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_data::control::Control;
use hindlog_data::outcome::{self, Content, Limit, Listing};
use hindlog_data::rows::Rows;
use hindlog_data::threads::STACK;
use serde::de::DeserializeOwned;

use super::error::{Error, ErrorKind};
use super::heap::{Pin, Root};
use super::rows;
use super::schema::{self, Column};
use super::summary::{Rejection, Runaway, Summary};

/// One model, or what all or any of them hold. Rows are in time order.
#[derive(Clone)]
pub struct Model {
    facts: outcome::Model,
    summary: Arc<Summary>,
    root: Root,
}

/// One of the parts of a [`Model`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Part {
    /// The outputs.
    Facts,
    /// The rows that repairs added to inputs.
    Added,
    /// The rows that repairs removed from inputs.
    Removed,
    /// The rows of outputs that a well-founded model leaves undefined.
    Undefined,
    /// The rows of `p` that are true, and that `-p` has too.
    Contradictions,
    /// The true rows that rest on a contradiction.
    Tainted,
}

impl Part {
    const ALL: [Part; 6] = [
        Part::Facts,
        Part::Added,
        Part::Removed,
        Part::Undefined,
        Part::Contradictions,
        Part::Tainted,
    ];

    fn of(self, model: &outcome::Model) -> &[Listing] {
        match (self, &model.doubts) {
            (Part::Facts, _) => &model.relations,
            (Part::Added, _) => &model.added,
            (Part::Removed, _) => &model.removed,
            (_, None) => &[],
            (Part::Undefined, Some(doubts)) => &doubts.undefined,
            (Part::Contradictions, Some(doubts)) => &doubts.contradictions,
            (Part::Tainted, Some(doubts)) => &doubts.tainted,
        }
    }
}

impl Model {
    /// The facts must be under a pin.
    pub(super) fn new(facts: outcome::Model, summary: Arc<Summary>) -> Model {
        let root = Root::of_listings(Part::ALL.into_iter().flat_map(|part| part.of(&facts)));
        Model { facts, summary, root }
    }

    pub(super) fn of_all(content: Content, summary: Summary) -> Result<Model, Error> {
        summary.require_model()?;
        let (Content::Certain(facts) | Content::Possible(facts)) = content else {
            unreachable!("a run gives the content that was asked for")
        };
        Ok(Model::new(facts, Arc::new(summary)))
    }

    /// The number of models, the warnings, and the rest of what its run found.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// Under [`Options::cheapest`](crate::Options::cheapest), what this model costs, as all others do.
    pub fn cost(&self) -> Option<f64> {
        self.summary.cost()
    }

    /// The partitions that this leaves out because they have no model.
    pub fn rejected(&self) -> &[Rejection] {
        self.summary.rejected()
    }

    /// The partitions that this leaves out because they were given up.
    pub fn runaways(&self) -> &[Runaway] {
        self.summary.runaways()
    }

    /// The warnings of its run.
    pub fn warnings(&self) -> &[String] {
        self.summary.warnings()
    }

    /// A table for each relation that can have rows in this part.
    pub fn tables(&self, part: Part) -> Vec<Table> {
        let table = |listing: &Listing| {
            let (mut listing, inherited) =
                (listing.clone(), self.summary.columns.get(&listing.name));
            // From the end, since `from` and `until` may stand in place of the time.
            for (column, typed) in
                listing.columns.iter_mut().rev().zip(inherited.into_iter().flatten().rev())
            {
                (column.declared, column.is_truth) = (typed.declared, typed.is_truth);
            }
            Table { listing, summary: Arc::clone(&self.summary), _root: self.root.clone() }
        };
        part.of(&self.facts).iter().map(table).collect()
    }

    fn rows_of<T: DeserializeOwned>(&self, part: Part, relation: &str) -> Result<Vec<T>, Error> {
        let find = |part: Part| part.of(&self.facts).iter().find(|it| it.name == relation);
        let what = match (part, find(part)) {
            (_, Some(listing)) => return typed_rows(listing),
            (Part::Added | Part::Removed, None) => "edited by any repair",
            _ if find(Part::Facts).is_some() => return Ok(Vec::new()),
            _ => "an output of the program",
        };
        Err(Error::new(ErrorKind::Input, format!("`{relation}` is not {what}")))
    }

    /// The rows of an output. A fluent has `from` and `until` in place of its time.
    pub fn rows<T: DeserializeOwned>(&self, relation: &str) -> Result<Vec<T>, Error> {
        self.rows_of(Part::Facts, relation)
    }

    /// The rows of an output that a well-founded model leaves undefined.
    pub fn undefined<T: DeserializeOwned>(&self, relation: &str) -> Result<Vec<T>, Error> {
        self.rows_of(Part::Undefined, relation)
    }

    /// The rows of an output `p` that are true, and that `-p` has too.
    pub fn contradictions<T: DeserializeOwned>(&self, relation: &str) -> Result<Vec<T>, Error> {
        self.rows_of(Part::Contradictions, relation)
    }

    /// The true rows of an output that rest on a contradiction.
    pub fn tainted<T: DeserializeOwned>(&self, relation: &str) -> Result<Vec<T>, Error> {
        self.rows_of(Part::Tainted, relation)
    }

    /// The rows that repairs added to an input.
    pub fn added<T: DeserializeOwned>(&self, relation: &str) -> Result<Vec<T>, Error> {
        self.rows_of(Part::Added, relation)
    }

    /// The rows that repairs removed from an input.
    pub fn removed<T: DeserializeOwned>(&self, relation: &str) -> Result<Vec<T>, Error> {
        self.rows_of(Part::Removed, relation)
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let _pin = Pin::new();
        stacker::grow(STACK, || {
            f.debug_struct("Model").field("facts", &self.facts).field("cost", &self.cost()).finish()
        })
    }
}

fn typed_rows<T: DeserializeOwned>(listing: &Listing) -> Result<Vec<T>, Error> {
    let _pin = Pin::new();
    // The rows before one that is too large may be nearly so, and would take long.
    stacker::grow(STACK, || rows::check_size(listing.rows.values()))?;
    listing.rows.iter().map(|row| rows::typed(&listing.columns, row)).collect()
}

/// The rows that one relation has in one [`Part`] of a model. It is cheap to clone.
#[derive(Clone)]
pub struct Table {
    listing: Listing,
    #[cfg_attr(not(feature = "arrow"), allow(dead_code))]
    summary: Arc<Summary>,
    _root: Root,
}

impl Table {
    /// The relation's name.
    pub fn name(&self) -> &str {
        &self.listing.name
    }

    /// The names of its columns.
    pub fn columns(&self) -> Vec<&str> {
        self.listing.columns.iter().map(|it| it.name.as_str()).collect()
    }

    /// Its columns, with their types.
    pub fn schema(&self) -> Vec<Column> {
        self.listing.columns.iter().map(schema::column).collect()
    }

    /// The first so many rows.
    pub fn head(&self, count: usize) -> Table {
        let mut rows = Rows::new(self.listing.rows.width());
        rows.append_range(&self.listing.rows, 0, count.min(self.len()));
        Table { listing: Listing { rows: Arc::new(rows), ..self.listing.clone() }, ..self.clone() }
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.listing.rows.len()
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The rows, as structs or tuples.
    pub fn rows<T: DeserializeOwned>(&self) -> Result<Vec<T>, Error> {
        typed_rows(&self.listing)
    }

    /// The rows as Arrow has them. A column of integers, floats, datetimes, durations or truth values
    /// has that type, and a mix of integers and floats is of floats. Any other is text, as in CSV.
    #[cfg(feature = "arrow")]
    pub fn to_batch(&self) -> Result<arrow_array::RecordBatch, Error> {
        let expected = self.summary.kinds.get(self.name()).map_or(&[][..], Vec::as_slice);
        super::limits::with_room(|_| {
            rows::check_size(self.listing.rows.values())?;
            hindlog_files::write::to_batch(&self.listing, expected)
                .map_err(|it| Error::new(ErrorKind::Internal, it.to_string()))
        })
    }
}

type Drawn = Box<dyn Iterator<Item = Result<outcome::Model, Limit>> + Send>;

/// The models of a log, in the command's order.
pub struct Models {
    /// One that was drawn at once.
    first: Option<Result<Model, Error>>,
    /// The answer that they are drawn from cannot name its values, so it keeps them all.
    rest: Option<(Drawn, Root)>,
    summary: Arc<Summary>,
    /// The run's, until it shows that an operation in a later report had no value.
    control: Option<Arc<Control>>,
}

impl Models {
    /// `is_one` says that no more than one is asked for.
    pub(super) fn new(
        content: Content,
        summary: Summary,
        is_one: bool,
        control: Arc<Control>,
    ) -> Models {
        let Content::Models { models, .. } = content else {
            unreachable!("a run gives the content that was asked for")
        };
        control.forget_faults();
        let is_one = is_one || matches!(summary.total(), Some("0" | "1"));
        let mut models = Models {
            first: None,
            rest: Some((models, Root::of_everything())),
            summary: Arc::new(summary),
            control: Some(control),
        };
        if is_one {
            (models.first, models.rest) = (models.next(), None);
        }
        models
    }

    /// The number of models, the warnings, and the rest of what the run found.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// As [`Summary::total`].
    pub fn total(&self) -> Option<&str> {
        self.summary.total()
    }

    /// As [`Summary::cost`].
    pub fn cost(&self) -> Option<f64> {
        self.summary.cost()
    }

    /// As [`Summary::runaways`].
    pub fn runaways(&self) -> &[Runaway] {
        self.summary.runaways()
    }

    /// As [`Summary::rejected`].
    pub fn rejected(&self) -> &[Rejection] {
        self.summary.rejected()
    }

    /// As [`Summary::warnings`].
    pub fn warnings(&self) -> &[String] {
        self.summary.warnings()
    }
}

impl Iterator for Models {
    type Item = Result<Model, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let Some((mut models, root)) = self.rest.take() else { return self.first.take() };
        let facts = match stacker::grow(STACK, || catch_unwind(AssertUnwindSafe(|| models.next())))
        {
            Ok(facts) => facts?,
            Err(panic) => return Some(Err(Error::of_panic(&*panic))),
        };
        self.rest = Some((models, root));
        if self.control.take_if(|it| it.is_faulted()).is_some() {
            let warning = Diagnostic::warning(
                "from this model on, an operation in a report may have no value",
            )
            .help("a strict run of the first so many models names the rule");
            Arc::make_mut(&mut self.summary)
                .warnings
                .push(warning.render(&Default::default(), false));
        }
        Some(facts.map(|facts| Model::new(facts, Arc::clone(&self.summary))).map_err(Error::limit))
    }
}
