//! Performing actions to meet the reactive rules, over a log that is known beforehand.

use std::sync::Arc;

use hindlog_compiler::ir::program::Program;
use hindlog_compiler::schema::{Class, TimeKind};
use hindlog_data::outcome::{self, Listing, Outcome, Show};
use hindlog_data::rows::Table;
use hindlog_data::value::{self, View, show_fact};
use hindlog_files::write::describe_rejection;
use hindlog_tools::act::{self, AgentEnvironment, Arrival, Event, Refused, Unmet};

use super::error::{Error, ErrorKind, rendered};
use super::log::Log;
use super::model::Model;
use super::options::Options;
use super::rows;
use super::summary::Summary;
use super::value::Value;

/// The most nodes of one goal's tree in one cycle, unless the command is told otherwise.
pub const MAX_STEPS: u64 = 100_000;

/// How to act. Each setting is as the option of that name of `hindlog act`.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ActOptions {
    tick: Option<Value>,
    max_cycles: Option<u64>,
    refuses_events: bool,
}

impl ActOptions {
    /// The defaults.
    pub fn new() -> ActOptions {
        ActOptions::default()
    }

    /// How long a goal waits after a timestamp or a refusal.
    pub fn tick(self, span: impl Into<Value>) -> ActOptions {
        ActOptions { tick: Some(span.into()), ..self }
    }

    /// Makes it an error to need more cycles than this.
    pub fn max_cycles(self, cycles: u64) -> ActOptions {
        ActOptions { max_cycles: Some(cycles), ..self }
    }

    /// Leaves out an event that breaks a constraint. Otherwise that is an error, of the kind [`ErrorKind::NoModel`].
    pub fn refuse_events(self) -> ActOptions {
        ActOptions { refuses_events: true, ..self }
    }
}

/// What came of acting. Goals and events are named in the program's syntax.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trace {
    /// Its facts are the events and the actions.
    pub events: Model,
    /// How many goals were achieved.
    pub achieved: usize,
    /// The goals that cannot be met.
    pub failed: Vec<String>,
    /// The goals that were still open at the end.
    pub open: Vec<String>,
    /// The events that were left out.
    pub refused: Vec<String>,
}

struct Recorder<'a> {
    program: &'a Program,
    tables: Vec<Table>,
    refused: Vec<String>,
}

impl AgentEnvironment for Recorder<'_> {
    fn receive(&mut self, _: Option<TimeKind>, _: Option<value::Value>) -> Option<Arrival> {
        None
    }

    fn record(&mut self, events: &[Event]) {
        events.iter().for_each(|(rel, row)| self.tables[*rel].push(row));
    }

    fn refuse(&mut self, refused: &Refused) {
        self.refused.push(refused.name(self.program));
    }

    fn waits_long(&mut self, _: value::Value) {}
}

impl Log {
    /// Performs actions to meet the reactive rules, with this log's events as the external ones.
    pub fn act(&self, how: &ActOptions, options: &Options) -> Result<Trace, Error> {
        let program = &*self.program.0;
        let error = |kind, error| Error::of(kind, vec![error], &program.sources);
        self.ask(Show::Models, options, |mut job| {
            let agent = program.agent().map_err(|it| error(ErrorKind::Program, it))?;
            let is_span =
                |span: value::Value| matches!(span.view(), View::Int(1..) | View::Duration(1..));
            let acting = act::Options {
                tick: how
                    .tick
                    .as_ref()
                    .map(|it| rows::option_of(it, "a span of time", is_span))
                    .transpose()?,
                until: job.until,
                max_cycles: how.max_cycles,
                max_steps: MAX_STEPS,
                refuses_events: how.refuses_events,
                control: Arc::clone(&job.control),
            };
            let tables = vec![Table::default(); program.relations.len()];
            let (inputs, mut recorder) = (
                job.take_inputs(&agent.program)?,
                Recorder { program, tables, refused: Vec::new() },
            );
            let done = act::act(&agent, inputs, &job.settings, &acting, &mut recorder);
            let done = done.map_err(|it| error(ErrorKind::Input, it))?;
            job.check_limits()?;
            done.rejection
                .map_or(Ok(()), |it| Err(error(ErrorKind::NoModel, describe_rejection(&it))))?;
            done.warnings
                .iter()
                .find(|it| it.is_error())
                .map_or(Ok(()), |it| Err(error(ErrorKind::Program, it.clone())))?;

            let events = program
                .relations
                .iter()
                .zip(&recorder.tables)
                .filter(|it| it.0.class == Class::Event && !it.0.is_internal());
            let facts = outcome::Model {
                relations: events.map(|(it, table)| Listing::of(it, table)).collect(),
                ..Default::default()
            };
            let summary = Summary::new(
                &mut Outcome::single(Default::default(), None),
                rendered(&[self.readings.warnings(), done.warnings].concat(), &program.sources),
            );
            let name = |Unmet { obligation: (rel, row), .. }: &Unmet| {
                show_fact(&program.relations[*rel].name, row)
            };
            Ok(Trace {
                events: Model::new(facts, Arc::new(summary)),
                achieved: done.achieved,
                failed: done.failed.iter().map(|it| name(&it.0)).collect(),
                open: done.open.iter().map(name).collect(),
                refused: recorder.refused,
            })
        })
    }
}
