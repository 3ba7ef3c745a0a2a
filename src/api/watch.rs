//! An answer that follows a changing log.

use std::sync::Arc;

use hindlog_compiler::cost::Cost;
use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::ir::logic::Sign;
use hindlog_compiler::schema::{Column, RelId, TimeKind};
use hindlog_data::control::Control;
use hindlog_data::value::{Survivors, Value};
use hindlog_tools::watch::{Changes, Entry, Failure, Live, Section};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::error::{Error, ErrorKind, rendered};
use super::heap::Root;
use super::job::Job;
use super::limits::Limits;
use super::program::Program;
use super::reading::ReadOptions;
use super::rows;
use super::summary::{Rejection, Runaway};

/// The certain or possible facts of a log, kept up to date.
///
/// ```
/// use hindlog::{Change, Options, Program};
///
/// let program = Program::compile(
///     "#event ping(time).  #timed gap(time, size).  gap(T, T - P) :- step(T, P).",
/// )?;
/// let mut watch = program.log().watch_certain(&Options::new())?;
/// watch.insert("ping", &1)?;
/// watch.insert("ping", &9)?;
/// watch.settle()?;
///
/// watch.insert("ping", &4)?; // late
/// let mut changes = Vec::new();
/// for change in watch.settle()? {
///     if let Change::Fact(row, change) = change {
///         changes.push((row.get::<(i64, i64)>()?, change));
///     }
/// }
/// assert_eq!(changes, [((9, 8), -1), ((4, 3), 1), ((9, 5), 1)]);
/// # Ok::<(), hindlog::Error>(())
/// ```
pub struct Watch {
    program: Program,
    live: Live,
    rows: u64,
    reading: ReadOptions,
    control: Arc<Control>,
    /// Those of each call.
    pub(super) limits: Limits,
    /// As it was last given.
    cost: Option<Cost>,
    /// An error that left the answer half updated.
    broken: Option<Error>,
    /// It comes last, so that it outlives the dataflow.
    root: Root,
}

/// A change of the answer. The number is 1 for what has come, and -1 for what has gone.
#[derive(Clone)]
#[non_exhaustive]
pub enum Change {
    /// A row of an output.
    Fact(Row, i8),
    /// A row that repairs add.
    Added(Row, i8),
    /// A row that repairs remove.
    Removed(Row, i8),
    /// A partition, or the whole log, has no model.
    Rejected(Rejection, i8),
    /// A partition was given up, under [`Options::set_aside_runaways`](crate::Options::set_aside_runaways).
    Runaway(Runaway, i8),
    /// The new cost of each model, under [`Options::cheapest`](crate::Options::cheapest). `None` without a model.
    Cost(Option<f64>),
    /// The new number of models, in decimal.
    Count(String),
    /// A warning. Each is given once.
    Warning(String),
}

/// A row of some relation.
#[derive(Clone)]
pub struct Row {
    program: Program,
    pub(crate) entry: Entry,
    _root: Root,
}

impl Row {
    /// The relation's name.
    pub fn relation(&self) -> &str {
        &self.program.0.relations[self.entry.rel].name
    }

    /// The row as a struct or a tuple.
    pub fn get<T: DeserializeOwned>(&self) -> Result<T, Error> {
        let mut columns = self.program.0.relations[self.entry.rel].columns.clone();
        if self.entry.row.len() > columns.len() {
            columns.splice(..1, ["from", "until"].map(Column::named));
        }
        rows::typed(&columns, &self.entry.row)
    }
}

impl Job {
    /// `warn` is told of the program's facts that were dropped.
    pub fn watch(
        mut self,
        retire: Option<Value>,
        warn: impl FnOnce(&[Diagnostic]),
    ) -> Result<Watch, Error> {
        let (root, program) = (Root::of_everything(), self.program());
        let inputs = self.take_inputs(&program)?;
        warn(&inputs.warnings);
        let live =
            Live::new(program, inputs, self.settings.clone(), Arc::clone(&self.control), retire);
        Ok(Watch {
            live: live.map_err(|error| self.error(ErrorKind::Program, error))?,
            program: self.log.program.clone(),
            rows: self.log.records.iter().copied().max().unwrap_or(0),
            reading: ReadOptions::new(),
            control: self.control,
            limits: Limits::default(),
            cost: None,
            broken: None,
            root,
        })
    }
}

impl Watch {
    /// Has the cells of later rows read as a file's are under these options, such as a time zone.
    #[must_use]
    pub fn reading_with(self, options: &ReadOptions) -> Watch {
        Watch { reading: options.clone(), ..self }
    }

    /// Adds a row to an input. It may be late.
    pub fn insert(&mut self, relation: &str, row: &impl Serialize) -> Result<(), Error> {
        self.push(relation, row, Sign::Add)
    }

    /// Withdraws a row that the input has.
    pub fn retract(&mut self, relation: &str, row: &impl Serialize) -> Result<(), Error> {
        self.push(relation, row, Sign::Remove)
    }

    /// Promises that no event at or before this time comes or goes any more, so that deadlines up to it pass.
    pub fn until(&mut self, time: impl Into<crate::Value>) -> Result<(), Error> {
        let time = rows::option_of(&time.into(), "a time", Value::is_timestamp)?;
        self.advance(time).map_err(|message| Error::new(ErrorKind::Input, message))
    }

    fn push(&mut self, relation: &str, row: &impl Serialize, sign: Sign) -> Result<(), Error> {
        self.rows += 1;
        let Some((rel, row)) = rows::read(
            &self.program.0,
            &self.reading.options,
            self.time(),
            relation,
            row,
            self.rows,
        )?
        else {
            return Ok(());
        };
        self.update(rel, &row, sign).map_err(|message| Error::new(ErrorKind::Input, message))
    }

    pub(crate) fn update(&mut self, rel: RelId, row: &[Value], sign: Sign) -> Result<(), String> {
        self.live.update(rel, row, sign)
    }

    pub(crate) fn advance(&mut self, time: Value) -> Result<(), String> {
        self.live.advance(time)
    }

    pub(crate) fn final_time(&self) -> Option<Value> {
        self.live.final_time()
    }

    pub(crate) fn has_news(&self) -> bool {
        self.live.has_news()
    }

    pub(crate) fn is_full(&self) -> bool {
        self.live.is_full()
    }

    pub(crate) fn survivors(&mut self) -> Option<Survivors> {
        self.live.survivors()
    }

    pub(crate) fn time(&self) -> Option<TimeKind> {
        self.live.time()
    }

    /// What has changed since the last call, for a log that may go on: `end` does not hold.
    /// What has gone comes before what has come. After an error, every later call gives that error.
    pub fn settle(&mut self) -> Result<Vec<Change>, Error> {
        self.changes(Live::settle)
    }

    /// The last changes, for the log as a whole.
    pub fn finish(mut self) -> Result<Vec<Change>, Error> {
        self.changes(Live::finish)
    }

    fn changes(
        &mut self,
        step: fn(&mut Live) -> Result<Changes, Failure>,
    ) -> Result<Vec<Change>, Error> {
        self.broken.clone().map_or(Ok(()), Err)?;
        let (live, sources) = (&mut self.live, &self.program.0.sources);
        let changes = self.limits.supervise(&self.control, |_| {
            step(live).map_err(|failure| match failure {
                Failure::Error(error) => Error::of(ErrorKind::Program, vec![error], sources),
                Failure::Limit(limit) => Error::limit(limit),
            })
        });
        let Changes { entries, rejections, runaways, count, warnings } =
            changes.inspect_err(|error| self.broken = Some(error.clone()))?;

        let row = |(entry, sign): (Entry, Sign)| {
            let change = match entry.section {
                Section::Fact => Change::Fact,
                Section::Added => Change::Added,
                Section::Removed => Change::Removed,
            };
            change(
                Row { program: self.program.clone(), entry, _root: self.root.clone() },
                sign.diff() as i8,
            )
        };
        let mut changes: Vec<Change> = entries.into_iter().map(row).collect();
        changes.extend(rejections.into_iter().map(|(it, sign): (_, Sign)| {
            Change::Rejected(Rejection { found: it, _root: self.root.clone() }, sign.diff() as i8)
        }));
        changes.extend(runaways.into_iter().map(|(it, sign)| {
            Change::Runaway(Runaway { found: it, _root: self.root.clone() }, sign.diff() as i8)
        }));
        if std::mem::replace(&mut self.cost, self.live.cost()) != self.cost {
            changes.push(Change::Cost(self.cost.map(Cost::to_float)));
        }
        changes.extend(count.map(|count| Change::Count(count.to_string())));
        changes.extend(rendered(&warnings, sources).into_iter().map(Change::Warning));
        Ok(changes)
    }
}
