//! What a run is asked for.

use hindlog_compiler::request::{Form, Rewrite};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Show {
    Models,
    Count,
    Certain,
    Possible,
    Partitions,
}

#[derive(Clone, Debug)]
pub struct Settings {
    pub show: Show,
    /// How many models to list. `None` for all.
    pub models: Option<u64>,
    pub form: Form,
    pub fewest_edits: bool,
    pub workers: usize,
    pub without: Vec<Rewrite>,
    pub max_revisions: Option<u64>,
    pub max_rounds: Option<u64>,
    pub max_listed: u64,
    pub merge_after: u64,
    /// Whether to keep the tree of revisions.
    pub trace: bool,
    /// Whether to keep what a page is drawn from. It takes the tree of revisions with it.
    pub page: bool,
    /// Whether to find each partition's first deadline beyond the horizon.
    pub alarms: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Settings {
            show: Show::Models,
            models: Some(10),
            form: Form::Natural,
            fewest_edits: false,
            workers: std::thread::available_parallelism().map_or(1, usize::from),
            without: Vec::new(),
            max_revisions: None,
            max_rounds: None,
            max_listed: 100_000,
            merge_after: 32,
            trace: false,
            page: false,
            alarms: false,
        }
    }
}
