//! What a run is asked for.

use std::sync::Arc;

use hindlog_compiler::request::{Form, Request, Rewrite};
use hindlog_compiler::schema::TimeKind;
use hindlog_data::control::Control;
use hindlog_data::outcome::Show;

use crate::dataflow::Environment;

#[derive(Clone, Debug)]
pub struct Settings {
    pub show: Show,
    /// How many models to list. `None` for all.
    pub models: Option<u64>,
    pub form: Form,
    pub fewest_edits: bool,
    pub cheapest: bool,
    /// Whether the caller makes do with a result that lacks the partitions that ran away.
    pub sets_aside_runaways: bool,
    /// Whether the counts and sums of reports are wanted only at their least and greatest.
    pub bounds: bool,
    pub workers: usize,
    pub without: Vec<Rewrite>,
    pub max_revisions: Option<u64>,
    pub max_rounds: Option<u64>,
    pub max_listed: u64,
    /// Whether the reports of models, where they are many, may wait until those are drawn.
    pub defers_reports: bool,
    pub merge_after: u64,
    /// Whether to keep the tree of revisions.
    pub trace: bool,
    /// Whether to keep what a page is drawn from. It takes the tree of revisions with it.
    pub page: bool,
    /// Whether to find each partition's first deadline beyond the horizon.
    pub next_deadlines: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Settings {
            show: Show::Models,
            models: Some(10),
            form: Form::Natural,
            fewest_edits: false,
            cheapest: false,
            sets_aside_runaways: false,
            bounds: false,
            workers: std::thread::available_parallelism().map_or(1, usize::from),
            without: Vec::new(),
            max_revisions: None,
            max_rounds: None,
            max_listed: 100_000,
            defers_reports: false,
            merge_after: 32,
            trace: false,
            page: false,
            next_deadlines: false,
        }
    }
}

impl Settings {
    /// What to plan for, before any input is read.
    pub fn request(&self, time: TimeKind) -> Request {
        Request {
            form: (self.show != Show::Count).then_some(self.form),
            without: self.without.clone(),
            next_deadlines: self.next_deadlines,
            draws: self.page,
            cheapest: self.cheapest,
            ..Request::new(time)
        }
    }

    /// The limits grow with the input that `request` is for.
    pub(super) fn environment(&self, request: &Request, control: &Arc<Control>) -> Environment {
        let rows: usize = request.sizes.iter().sum();
        let max_facts = (20_000_000 + 100 * rows) / self.workers;
        Environment {
            control: Arc::clone(control),
            workers: self.workers,
            waves: 1,
            fusion: request.uses(Rewrite::Fusion),
            max_rounds: self.max_rounds.unwrap_or(4_000_000 + rows as u64),
            max_facts: if self.max_rounds.is_some() { usize::MAX } else { max_facts },
            profile: None,
        }
    }
}
