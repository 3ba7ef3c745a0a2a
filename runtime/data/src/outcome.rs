//! What a run found, in the shape that was asked for. Writers read nothing else.

use std::sync::Arc;

use hindlog_compiler::cost::Cost;
use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::schema::{Column, Relation};
use num_bigint::BigUint;

use crate::rows::{Rows, Table, in_order};
use crate::value::{Value, View};

impl From<Cost> for Value {
    fn from(cost: Cost) -> Value {
        cost.to_int().map(Value::int).or(Value::float(cost.to_float())).unwrap_or(Value::NULL)
    }
}

/// A number of models.
pub type Count = BigUint;

/// What a run is asked to show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Show {
    Models,
    Count,
    Certain,
    Possible,
    Partitions,
}

/// Which facts a summary of the models has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Modality {
    /// Those of every model.
    Certain,
    /// Those of some model.
    Possible,
}

/// One relation's rows, distinct and in the order of output, which is time order.
#[derive(Clone, Debug)]
pub struct Listing {
    /// With its minus, for `-p`.
    pub name: String,
    /// In interval form, `from` and `until` stand in place of the time.
    pub columns: Vec<Column>,
    pub timing: Timing,
    pub rows: Arc<Rows>,
}

impl Listing {
    /// The rows of `table` as points.
    pub fn of(relation: &Relation, table: &Table) -> Listing {
        let timing = if relation.class.is_timed() { Timing::Points } else { Timing::Timeless };
        let rows = in_order(table.to_rows(relation.arity()));
        Listing { name: relation.name.clone(), columns: relation.columns.clone(), timing, rows }
    }

    /// A warning if a column without a type has values that a file's cells would not give back.
    pub fn needs_types(&self) -> Option<Diagnostic> {
        let is_plain = |at: usize| {
            let values = || {
                self.rows
                    .iter()
                    .map(move |row| row[at].view())
                    .filter(|it| !matches!(it, View::Null))
            };
            let is_word = |it: View| matches!(it, View::Text(text) if text.parse::<f64>().is_err());
            let is_text = |it: View| matches!(it, View::Text(text) if !text.is_empty());
            values().all(|it| matches!(it, View::Int(_)))
                || values().all(is_text) && values().any(is_word)
        };
        let untyped =
            self.columns.iter().enumerate().skip(usize::from(self.timing != Timing::Timeless));
        let (_, column) =
            untyped.filter(|it| it.1.declared.is_none()).find(|it| !is_plain(it.0))?;
        let message = format!(
            "the column `{}` of `{}` will not read back as the same values",
            column.name, self.name
        );
        Some(
            Diagnostic::warning(message)
                .help("declare its type, such as `term`, or write `--format facts`"),
        )
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timing {
    Timeless,
    /// The first column is the time.
    Points,
    /// The first two columns are `from` and `until`, which is `null` while the fact still holds.
    Intervals,
}

/// One model, or what all or any of the models hold.
#[derive(Clone, Debug, Default)]
pub struct Model {
    /// One listing for each relation that a repair can edit, even if it is empty.
    pub added: Vec<Listing>,
    pub removed: Vec<Listing>,
    /// One listing for each output relation, even if it is empty.
    pub relations: Vec<Listing>,
    /// Only a well-founded model has these.
    pub doubts: Option<Doubts>,
}

/// Each has a listing for each relation that can have such facts, even if it is empty.
#[derive(Clone, Debug, Default)]
pub struct Doubts {
    pub undefined: Vec<Listing>,
    /// The facts of `p` that `-p` has too, whether or not either is an output.
    pub contradictions: Vec<Listing>,
    /// The true facts that rest on a contradiction.
    pub tainted: Vec<Listing>,
}

/// Why a partition, or an unpartitioned log, has no model.
#[derive(Clone, Debug)]
pub struct Rejection {
    /// `None` where the whole input has no model.
    pub partition: Option<Value>,
    /// Where the path that got furthest ended. `None` if a static rule ended it.
    pub time: Option<Value>,
    /// `FILE:LINE` of the rule that ended it.
    pub rule: String,
    /// The facts that made the rule apply, in the program's syntax. Given for the first few only.
    pub facts: Vec<String>,
    /// Where there are choices, instances of rules that cannot all be met in the log as it was given.
    pub clashes: Vec<String>,
    /// The first few repairs that were tried, as `+e(1, a), -f(2)`.
    pub tried: Vec<String>,
    /// How many revised logs were tried in all.
    pub revisions: u64,
    /// What may have kept the repairs from working.
    pub help: Option<&'static str>,
}

/// A partition whose search reached a limit. It is left out, as a rejected one is.
#[derive(Clone, Debug)]
pub struct Runaway {
    pub partition: Value,
    pub limit: Limit,
    /// Under `--cheapest`, what its models cost at least.
    pub bound: Option<Cost>,
}

/// A partition that was repaired or is ambiguous, or an independent group of alternatives.
#[derive(Clone, Debug)]
pub struct Partition {
    pub key: Value,
    /// Whether it is such a group, and the key its number.
    pub is_question: bool,
    pub count: BigUint,
    /// Under `--cheapest`, that of each of its models. A question has none of its own.
    pub cost: Option<Cost>,
    /// As many of its own models as were asked for.
    pub models: Vec<Model>,
    pub more: bool,
}

pub enum Content {
    /// The models, made one at a time, and whether `-n` leaves some out.
    /// An error ends them, and leaves the result incomplete.
    Models {
        models: Box<dyn Iterator<Item = Result<Model, Limit>> + Send>,
        more: bool,
    },
    Count,
    Certain(Model),
    Possible(Model),
    Partitions(Vec<Partition>),
}

/// The limit that cut a run short.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Limit {
    /// What happened, naming the rule where one is to blame.
    pub message: String,
    /// The way out.
    pub help: Option<String>,
}

pub struct Outcome {
    /// A lower bound if there is a `limit`, or if it is not `exact`.
    pub count: BigUint,
    /// `false` if the search ended once it had more models than were asked for.
    pub exact: bool,
    /// Under `--cheapest`, that of each model, if one is known.
    pub cost: Option<Cost>,
    /// The limit that ended the whole search.
    pub limit: Option<Limit>,
    /// In the order of their keys. All else here is of the other partitions.
    pub runaways: Vec<Runaway>,
    /// Whether the program has a choice or a repair, whatever this input made of it.
    pub may_branch: bool,
    /// In the order of their keys.
    pub rejected: Vec<Rejection>,
    pub content: Content,
}

impl Outcome {
    /// One model, of a program that can have no other.
    pub fn single(model: Model, limit: Option<Limit>) -> Outcome {
        let content = Content::Models { models: Box::new([Ok(model)].into_iter()), more: false };
        let (cost, runaways, rejected) = Default::default();
        Outcome {
            count: 1u8.into(),
            exact: true,
            cost,
            limit,
            runaways,
            may_branch: false,
            rejected,
            content,
        }
    }

    /// Why the result is incomplete, if it is.
    pub fn shortfall(&self) -> Option<Limit> {
        let (None, [first, others @ ..]) = (&self.limit, &self.runaways[..]) else {
            return self.limit.clone();
        };
        let Runaway { partition, limit, .. } = first;
        let message = match others.len() {
            0 => format!("partition {partition} is left out: {}", limit.message),
            more => {
                format!("{} partitions are left out. In {partition}, {}", more + 1, limit.message)
            }
        };
        Some(Limit { message, help: limit.help.clone() })
    }

    /// Leaves the edits out of every model, so that only its relations are written.
    pub fn without_edits(self) -> Outcome {
        match self.content {
            Content::Partitions(_) => self,
            _ => self.map_models(|model| Model { added: Vec::new(), removed: Vec::new(), ..model }),
        }
    }

    pub fn map_models(self, map: impl Fn(Model) -> Model + Send + 'static) -> Outcome {
        let content = match self.content {
            Content::Models { models, more } => {
                Content::Models { models: Box::new(models.map(move |it| it.map(&map))), more }
            }
            Content::Certain(model) => Content::Certain(map(model)),
            Content::Possible(model) => Content::Possible(map(model)),
            Content::Partitions(partitions) => {
                let mapped = |it: Partition| Partition {
                    models: it.models.into_iter().map(&map).collect(),
                    ..it
                };
                Content::Partitions(partitions.into_iter().map(mapped).collect())
            }
            Content::Count => Content::Count,
        };
        Outcome { content, ..self }
    }

    /// The outcome of a run that was stopped before it knew anything.
    pub fn unknown(show: Show, limit: Limit, may_branch: bool) -> Outcome {
        let content = match show {
            Show::Models => Content::Models { models: Box::new(std::iter::empty()), more: false },
            Show::Count => Content::Count,
            Show::Certain => Content::Certain(Model::default()),
            Show::Possible => Content::Possible(Model::default()),
            Show::Partitions => Content::Partitions(Vec::new()),
        };
        Outcome {
            count: Count::ZERO,
            exact: false,
            cost: None,
            runaways: Vec::new(),
            limit: Some(limit),
            may_branch,
            rejected: Vec::new(),
            content,
        }
    }
}
