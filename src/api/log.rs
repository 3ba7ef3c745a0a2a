//! A program's input, and the questions that can be asked of it.

use std::path::Path;
use std::sync::Arc;

use hindlog_compiler::request::Form;
use hindlog_compiler::schema::TimeKind;
use hindlog_data::inputs::{Inputs, time_kind};
use hindlog_data::outcome::{Content, Outcome, Show};
use hindlog_data::rows::Table;
use hindlog_engine::pipeline::{Pipeline, Run, Settings};
use hindlog_files::read;
use serde::Serialize;

use super::error::{Error, ErrorKind};
use super::model::{Model, Models, Runaway};
use super::program::Program;
use super::watch::Watch;
use super::{rows, with_room};

/// How to run. The defaults are the command's, but that all models are listed.
#[derive(Clone, Debug)]
#[must_use]
pub struct Options(Settings);

impl Default for Options {
    fn default() -> Self {
        Options(Settings { models: None, ..Settings::default() })
    }
}

impl Options {
    /// The defaults.
    pub fn new() -> Options {
        Options::default()
    }

    /// The number of worker threads, from 1 to 1,024.
    pub fn workers(self, workers: usize) -> Options {
        Options(Settings { workers: workers.clamp(1, 1024), ..self.0 })
    }

    /// Lists at most this many models, which lets a long search end early.
    pub fn first(self, models: u64) -> Options {
        Options(Settings { models: Some(models), ..self.0 })
    }

    /// Keeps only the models with the fewest net edits, in each partition.
    pub fn fewest_edits(self) -> Options {
        Options(Settings { fewest_edits: true, ..self.0 })
    }

    /// Keeps only the models of least cost, in each partition. This ends wherever there is a model.
    pub fn cheapest(self) -> Options {
        Options(Settings { cheapest: true, ..self.0 })
    }

    /// Leaves out a partition that reaches a limit of its own, in place of making that an error.
    /// The answer then names it as a [`Runaway`].
    pub fn set_aside_runaways(self) -> Options {
        Options(Settings { sets_aside_runaways: true, ..self.0 })
    }

    /// Gives fluents one row for each timestamp, in place of `from` and `until`.
    pub fn points(self) -> Options {
        Options(Settings { form: Form::Points, ..self.0 })
    }

    /// Makes it an error to try more repaired logs than this.
    pub fn max_revisions(self, revisions: u64) -> Options {
        Options(Settings { max_revisions: Some(revisions), ..self.0 })
    }

    fn showing(&self, show: Show) -> Settings {
        Settings { show, ..self.0.clone() }
    }
}

/// The events and tables given to a [`Program`]. Each question is a run of its own.
#[derive(Clone)]
pub struct Log {
    program: Program,
    tables: Vec<Table>,
    time: Option<TimeKind>,
}

impl Log {
    pub(super) fn new(program: Program) -> Log {
        Log {
            tables: vec![Table::default(); program.0.relations.len()],
            time: program.0.time_kind,
            program,
        }
    }

    /// Adds a row to an `#event` or a `#table`.
    pub fn insert(&mut self, relation: &str, row: &impl Serialize) -> Result<(), Error> {
        let program = &self.program.0;
        let number = program.find(relation).map_or(0, |rel| self.tables[rel].len() as u64) + 1;
        if let Some((rel, row)) = rows::read(program, self.time, relation, row, number)? {
            self.time = self.time.or(program.is_timed(rel).then(|| time_kind(row[0])));
            self.tables[rel].push(&row);
        }
        Ok(())
    }

    /// Adds the rows of a file in any of the command's formats.
    pub fn read(&mut self, relation: &str, path: impl AsRef<Path>) -> Result<(), Error> {
        let program = &self.program.0;
        let request = read::Request {
            files: vec![(relation.into(), path.as_ref().into())],
            ..Default::default()
        };
        let options = read::Options {
            time: self.time,
            threads: Settings::default().workers,
            ..Default::default()
        };
        let loaded = read::load(&program.relations, &request, &options)
            .and_then(|loaded| loaded.refuse_untyped_decimals(program).map(|()| loaded))
            .map_err(|errors| Error::of(ErrorKind::Input, errors, &program.sources))?;
        self.time = loaded.time.or(self.time);
        self.tables.iter_mut().zip(loaded.tables).for_each(|(table, more)| table.extend(more));
        Ok(())
    }

    fn inputs(&self) -> Result<Inputs, Error> {
        let program = &self.program.0;
        Inputs::new(program, self.tables.clone(), self.time, None)
            .map_err(|it| Error::of(ErrorKind::Input, it, &program.sources))
    }

    fn run(&self, settings: &Settings) -> Result<Run, Error> {
        with_room(|| {
            let program = &self.program.0;
            let run = Pipeline::new(program, &self.inputs()?, settings, &Arc::default()).run();
            let run =
                run.map_err(|error| Error::of(ErrorKind::Program, vec![error], &program.sources))?;
            run.outcome.limit.clone().map_or(Ok(run), |limit| Err(Error::limit(limit)))
        })
    }

    /// The models. Each is put together only when it is asked for, so there may be any number.
    pub fn models(&self, options: &Options) -> Result<Models, Error> {
        self.run(&options.showing(Show::Models)).map(|run| Models::new(run, &self.program))
    }

    /// The facts and edits of every model. Without a model there are none.
    pub fn certain(&self, options: &Options) -> Result<Model, Error> {
        self.summary(&options.showing(Show::Certain))
    }

    /// The facts and edits of at least one model.
    pub fn possible(&self, options: &Options) -> Result<Model, Error> {
        self.summary(&options.showing(Show::Possible))
    }

    fn summary(&self, settings: &Settings) -> Result<Model, Error> {
        let Outcome { content, cost, runaways, .. } = self.run(settings)?.outcome;
        match content {
            Content::Certain(facts) | Content::Possible(facts) => {
                Ok(Model { facts, cost, runaways: runaways.into_iter().map(Runaway).collect() })
            }
            _ => unreachable!("a run gives the content that was asked for"),
        }
    }

    /// Keeps the certain facts up to date, starting from this log.
    pub fn watch_certain(self, options: &Options) -> Result<Watch, Error> {
        Watch::new(
            self.inputs()?,
            self.program,
            options.showing(Show::Certain),
            Arc::default(),
            None,
        )
    }

    /// Keeps the possible facts up to date, starting from this log.
    pub fn watch_possible(self, options: &Options) -> Result<Watch, Error> {
        Watch::new(
            self.inputs()?,
            self.program,
            options.showing(Show::Possible),
            Arc::default(),
            None,
        )
    }
}
