//! A program's input, and the questions that can be asked of it.

use std::collections::HashMap;
use std::sync::Arc;

use hindlog_compiler::analyse::texts;
use hindlog_compiler::ir::program::Program as Checked;
use hindlog_compiler::schema::TimeKind;
use hindlog_data::control::Control;
use hindlog_data::inputs::time_kind;
use hindlog_data::outcome::{Content, Show};
use hindlog_data::rows::Table;
use hindlog_data::value::Value;
use hindlog_tools::page;
use serde::Serialize;

use super::error::{Error, ErrorKind, rendered};
use super::heap::{Pin, Root};
use super::job::{Answer, Job};
use super::limits::Limits;
use super::model::{Model, Models};
use super::options::Options;
use super::program::Program;
use super::reading::Readings;
use super::rows;
use super::summary::Summary;
use super::watch::Watch;

/// The events and tables given to a [`Program`]. Each question is a run of its own.
pub struct Log {
    pub(super) program: Program,
    /// By relation.
    pub(super) tables: Root,
    /// By relation, how many records have come, which is what `@row` counts.
    pub(crate) records: Vec<u64>,
    pub(super) time: Option<TimeKind>,
    pub(crate) readings: Readings,
}

impl Clone for Log {
    fn clone(&self) -> Log {
        self.for_program(self.program.clone())
    }
}

impl Log {
    pub(super) fn new(program: Program) -> Log {
        let count = program.0.relations.len();
        let (tables, records) = (Root::new(vec![Table::default(); count]), vec![0; count]);
        Log { tables, records, time: program.0.time_kind, program, readings: Readings::default() }
    }

    /// Adds a row to an `#event` or a `#table`. A column that it lacks is `null`, but that is an
    /// error if it also has a field that is no column.
    pub fn insert(&mut self, relation: &str, row: &impl Serialize) -> Result<(), Error> {
        let (program, pin) = (&self.program.0, Pin::new());
        let number = program.find(relation).map_or(0, |rel| self.records[rel]) + 1;
        if let Some((rel, row)) =
            rows::read(program, &Default::default(), self.time, relation, row, number)?
        {
            self.time = self.time.or(program.is_timed(rel).then(|| time_kind(row[0])));
            self.tables.tables(&pin)[rel].push(&row);
            self.records[rel] = number;
        }
        Ok(())
    }

    /// What was odd in the files that were read. Every answer has these too.
    pub fn warnings(&self) -> Vec<String> {
        rendered(&self.readings.warnings(), &self.program.0.sources)
    }

    /// For each relation of another form of the program, what this log has under its name.
    pub(super) fn moved<T: Clone + Default>(&self, own: &[T], program: &Checked) -> Vec<T> {
        let inputs = self.program.0.relations.iter().zip(own).filter(|it| it.0.class.is_input());
        let by_name: HashMap<&str, &T> =
            inputs.map(|(relation, it)| (relation.name.as_str(), it)).collect();
        let moved = program.relations.iter().map(|it| by_name.get(it.name.as_str()).copied());
        moved.map(|it| it.cloned().unwrap_or_default()).collect()
    }

    fn for_program(&self, program: Program) -> Log {
        let pin = Pin::new();
        let tables = self.moved(&self.tables.tables(&pin), &program.0);
        let (records, readings) = (self.moved(&self.records, &program.0), self.readings.clone());
        Log { tables: Root::new(tables), records, time: self.time, readings, program }
    }

    /// The same log, whose answers have only the rows that match a goal such as `path(a, X)`.
    /// They compute only what that needs.
    pub fn query(&self, goal: &str) -> Result<Log, Error> {
        Ok(self.for_program(self.program.for_goal(goal)?))
    }

    /// Runs `question` within the limits of `options`, and while its values are pinned.
    pub(super) fn ask<T: Send>(
        &self,
        show: Show,
        options: &Options,
        question: impl FnOnce(Job) -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        let control = Arc::<Control>::default();
        options.limits.supervise(&control, |_| {
            let until =
                options.until.as_ref().map(|it| rows::option_of(it, "a time", Value::is_timestamp));
            question(Job {
                log: self.clone(),
                settings: options.showing(show),
                until: until.transpose()?,
                control: Arc::clone(&control),
                cluster: None,
            })
        })
    }

    fn run<T: Send>(
        &self,
        show: Show,
        options: &Options,
        finish: impl FnOnce(Content, Summary, Arc<Control>) -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        let program = &self.program.0;
        self.ask(show, options, |job| {
            let (draws, control) = (job.settings.page, Arc::clone(&job.control));
            let answer = job.run(None)?;
            let errors = answer.strictly();
            let Answer { mut run, kinds, .. } = answer;
            run.outcome.limit.take().map_or(Ok(()), |limit| Err(Error::limit(limit)))?;
            if options.is_strict && !errors.is_empty() {
                return Err(Error::of(ErrorKind::Program, errors, &program.sources));
            }
            let warnings = [self.readings.warnings(), run.advice, run.faults].concat();
            let mut summary = Summary::new(&mut run.outcome, rendered(&warnings, &program.sources));
            let names = program.relations.iter().map(|it| it.name.clone());
            let columns = texts::inherited(program, &self.readings.columns(program));
            (summary.kinds, summary.columns) = (kinds, names.zip(columns).collect());
            summary.page = draws.then(|| page::render(program, run.evidence.as_ref(), None));
            finish(run.outcome.content, summary, control)
        })
    }

    /// The models. Each is put together only when it is asked for, so there may be any number.
    ///
    /// Where they are many, the warnings cover the reports of only the first. A later model has a warning of its own
    /// once an operation in its reports may have had no value.
    pub fn models(&self, options: &Options) -> Result<Models, Error> {
        let is_one = options.showing(Show::Models).models == Some(1);
        self.run(Show::Models, options, |content, summary, control| {
            Ok(Models::new(content, summary, is_one, control))
        })
    }

    /// The number of models, without any of their facts.
    pub fn count(&self, options: &Options) -> Result<Summary, Error> {
        self.run(Show::Count, options, |_, summary, _| Ok(summary))
    }

    /// The facts and edits of every model. Without a model it is an error, of the kind
    /// [`ErrorKind::NoModel`], since no rows would read as no violations.
    pub fn certain(&self, options: &Options) -> Result<Model, Error> {
        self.run(Show::Certain, options, |content, summary, _| Model::of_all(content, summary))
    }

    /// The facts and edits of at least one model. Without a model it is an error too.
    pub fn possible(&self, options: &Options) -> Result<Model, Error> {
        self.run(Show::Possible, options, |content, summary, _| Model::of_all(content, summary))
    }

    /// Keeps the certain facts up to date, starting from this log.
    pub fn watch_certain(self, options: &Options) -> Result<Watch, Error> {
        self.watch(Show::Certain, options)
    }

    /// Keeps the possible facts up to date, starting from this log.
    pub fn watch_possible(self, options: &Options) -> Result<Watch, Error> {
        self.watch(Show::Possible, options)
    }

    fn watch(self, show: Show, options: &Options) -> Result<Watch, Error> {
        if options.until.is_some() || self.program.0.goal.is_some() {
            return Err(Error::new(ErrorKind::Input, "a watch takes no `until` and no goal"));
        }
        // The limits are those of each later call.
        let mut unlimited = options.clone();
        unlimited.limits = Limits::default();
        let mut watch = self.ask(show, &unlimited, |job| job.watch(None, |_| ()))?;
        watch.limits = options.limits.clone();
        Ok(watch)
    }
}
