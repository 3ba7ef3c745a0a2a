//! The settings of a run.

use std::time::Duration;

use hindlog_compiler::request::Form;
use hindlog_data::outcome::Show;
use hindlog_engine::pipeline::Settings;

use super::limits::{Cancel, Limits};
use super::value::Value;

/// How to run. The defaults are the command's, but that all models are listed.
#[derive(Clone, Debug)]
#[must_use]
pub struct Options {
    settings: Settings,
    pub(super) limits: Limits,
    pub(super) is_strict: bool,
    pub(super) until: Option<Value>,
}

impl Default for Options {
    fn default() -> Self {
        Options {
            settings: Settings { models: None, ..Settings::default() },
            limits: Limits::default(),
            is_strict: false,
            until: None,
        }
    }
}

impl Options {
    /// The defaults.
    pub fn new() -> Options {
        Options::default()
    }

    /// The number of worker threads, from 1 to 1,024.
    pub fn workers(self, workers: usize) -> Options {
        Options { settings: Settings { workers: workers.clamp(1, 1024), ..self.settings }, ..self }
    }

    /// Lists at most this many models, which lets a long search end early.
    pub fn first(self, models: u64) -> Options {
        Options { settings: Settings { models: Some(models), ..self.settings }, ..self }
    }

    /// Keeps only the models with the fewest net edits, in each partition.
    pub fn fewest_edits(self) -> Options {
        Options { settings: Settings { fewest_edits: true, ..self.settings }, ..self }
    }

    /// Keeps only the models of least cost, in each partition. This ends wherever there is a model.
    pub fn cheapest(self) -> Options {
        Options { settings: Settings { cheapest: true, ..self.settings }, ..self }
    }

    /// Leaves out a partition that reaches a limit of its own, in place of making that an error.
    /// The answer then names it as a [`Runaway`].
    pub fn set_aside_runaways(self) -> Options {
        Options { settings: Settings { sets_aside_runaways: true, ..self.settings }, ..self }
    }

    /// Gives fluents one row for each timestamp, in place of `from` and `until`.
    pub fn points(self) -> Options {
        Options { settings: Settings { form: Form::Points, ..self.settings }, ..self }
    }

    /// Makes it an error to try more repaired logs than this.
    pub fn max_revisions(self, revisions: u64) -> Options {
        Options { settings: Settings { max_revisions: Some(revisions), ..self.settings }, ..self }
    }

    /// Makes it an error for a recursion that makes new values to take more rounds than this.
    pub fn max_rounds(self, rounds: u64) -> Options {
        Options { settings: Settings { max_rounds: Some(rounds), ..self.settings }, ..self }
    }

    /// Makes it an error to have to compute a report model by model, for more models than this at once.
    pub fn max_listed(self, models: u64) -> Options {
        Options { settings: Settings { max_listed: models, ..self.settings }, ..self }
    }

    /// Makes an operation without a value, such as a division by zero, an error of `models`, `count`,
    /// `certain` and `possible`.
    pub fn strict(self) -> Options {
        Options { is_strict: true, ..self }
    }

    /// Gives every timed relation `from` and `until`, in place of its time.
    pub fn intervals(self) -> Options {
        Options { settings: Settings { form: Form::Intervals, ..self.settings }, ..self }
    }

    /// Gives only the least and the greatest possible value of a report's count or sum.
    pub fn bounds(self) -> Options {
        Options { settings: Settings { bounds: true, ..self.settings }, ..self }
    }

    /// Drops later events, and gives the answer as it stood at this time.
    pub fn until(self, time: impl Into<Value>) -> Options {
        Options { until: Some(time.into()), ..self }
    }

    /// Also draws the page of the log and its models, for [`Summary::page`](crate::Summary::page).
    pub fn page(self) -> Options {
        Options { settings: Settings { page: true, trace: true, ..self.settings }, ..self }
    }

    /// Makes it an error for one call to take longer than this.
    pub fn timeout(self, timeout: Duration) -> Options {
        Options { limits: Limits { timeout: Some(timeout), ..self.limits }, ..self }
    }

    /// Makes it an error for the process to grow by more than so many bytes during one call.
    pub fn max_memory(self, bytes: u64) -> Options {
        Options { limits: Limits { memory: Some(bytes), ..self.limits }, ..self }
    }

    /// Lets another thread end the run.
    pub fn cancel_by(self, cancel: &Cancel) -> Options {
        Options { limits: Limits { cancel: Some(cancel.clone()), ..self.limits }, ..self }
    }

    pub(super) fn showing(&self, show: Show) -> Settings {
        Settings {
            show,
            defers_reports: !self.is_strict,
            bounds: self.settings.bounds && show == Show::Possible,
            ..self.settings.clone()
        }
    }
}
