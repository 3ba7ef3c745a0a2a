//! One question to a log. The library's methods and the command's subcommands all ask through it.
//!
//! They differ in what they do at a limit: the library gives an error, and the command shows what is known.

use std::sync::Arc;

use hindlog_compiler::diagnostic::{Diagnostic, Severity};
use hindlog_compiler::ir::program::Program;
use hindlog_compiler::plan::Plan;
use hindlog_data::control::Control;
use hindlog_data::inputs::Inputs;
use hindlog_data::outcome::Outcome;
use hindlog_data::peers::Peers;
use hindlog_data::value::Value;
use hindlog_engine::cluster::Cluster;
use hindlog_engine::dataflow::profile::Profile;
use hindlog_engine::pipeline::{Pipeline, Run, Settings};
use hindlog_tools::query;

use super::error::{Error, ErrorKind};
use super::heap::Pin;
use super::log::Log;
use super::summary::{ColumnKinds, column_kinds};

/// It must not outlive the [`Pin`] that it was made under, and neither may its answer.
pub struct Job {
    pub log: Log,
    pub settings: Settings,
    pub until: Option<Value>,
    pub control: Arc<Control>,
    /// The processes that have the other shares of the log.
    pub cluster: Option<Arc<Cluster>>,
}

pub struct Answer {
    pub run: Run,
    pub kinds: ColumnKinds,
    /// The number of input rows, in all processes.
    pub rows: u64,
}

impl Answer {
    /// An error for each rule in which an operation had no value.
    pub fn strictly(&self) -> Vec<Diagnostic> {
        let error = |fault: &Diagnostic| {
            Diagnostic { severity: Severity::Error, ..fault.clone() }
                .note("--strict makes this an error")
        };
        self.run.faults.iter().map(error).collect()
    }
}

impl Job {
    pub(super) fn program(&self) -> Arc<Program> {
        Arc::clone(&self.log.program.0)
    }

    pub(super) fn error(&self, kind: ErrorKind, error: Diagnostic) -> Error {
        Error::of(kind, vec![error], &self.log.program.0.sources)
    }

    /// The input of `program`, which is the log's own or a form of it. The log is left empty, so
    /// that it does not keep the rows that a run is done with.
    pub fn take_inputs(&mut self, program: &Program) -> Result<Inputs, Error> {
        let own = std::mem::take(&mut *self.log.tables.tables(&Pin::new()));
        let leads = self.cluster.as_ref().is_none_or(|it| it.leads());
        Inputs::share(program, self.log.moved(&own, program), self.log.time, self.until, leads)
            .map_err(|errors| Error::of(ErrorKind::Input, errors, &program.sources))
    }

    /// Hands `work` the pipeline, and the number of input rows in all processes.
    fn with_pipeline<T>(
        mut self,
        work: impl FnOnce(Pipeline, &Inputs, u64) -> Result<T, Diagnostic>,
    ) -> Result<T, Error> {
        let program = self.program();
        let inputs = self.take_inputs(&program)?;
        let (pipeline, rows) = (
            Pipeline::new(&program, &inputs, &self.settings, &self.control),
            inputs.rows(&program),
        );
        let done = match &self.cluster {
            Some(cluster) => cluster
                .sum(rows)
                .and_then(|rows| work(pipeline.across(cluster)?, &inputs, rows as u64)),
            None => work(pipeline, &inputs, rows as u64),
        };
        done.map_err(|error| self.error(ErrorKind::Program, error))
    }

    pub fn run(self, profile: Option<Arc<Profile>>) -> Result<Answer, Error> {
        let program = self.program();
        let given = self.log.readings.columns(&program);
        self.with_pipeline(|pipeline, inputs, rows| {
            let mut run = pipeline.profiled(profile).run()?;
            run.outcome = cut_to_goal(run.outcome, &program);
            let kinds = column_kinds(&program, inputs.time, run.observed.clone(), &given);
            Ok(Answer { run, kinds, rows })
        })
    }

    /// Works for the process that leads the cluster, and gives that one's exit status.
    pub fn follow(self) -> Result<u8, Error> {
        self.with_pipeline(|pipeline, _, _| pipeline.follow())
    }

    pub fn plan(self) -> Result<Plan, Error> {
        self.with_pipeline(|pipeline, _, _| Ok(pipeline.plan()))
    }

    /// An error if a limit has ended the work.
    pub(super) fn check_limits(&self) -> Result<(), Error> {
        let limit = self.control.cause().map(|it| it.limit(&self.log.program.0.sources));
        limit.map_or(Ok(()), |limit| Err(Error::limit(limit)))
    }
}

/// Keeps the rows that match the program's goal, if it has one.
pub fn cut_to_goal(outcome: Outcome, program: &Program) -> Outcome {
    let Some(goal) = &program.goal else { return outcome };
    query::matching(outcome, goal.clone(), program.relations[goal.rel].name.clone())
}
