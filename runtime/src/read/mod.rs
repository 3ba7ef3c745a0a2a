//! Files to rows.
//!
//! [`load`] finds each relation's files (`locate`), opens them (`stream`), turns their bytes into
//! UTF-8 (`encoding`) and hands them to the reader of their `format`. Every reader gives back
//! `findings`: rows, and faults with their lines. What holds for all formats is checked here.

mod cell;
mod clock;
mod delimited;
mod encoding;
pub(crate) mod escape;
mod facts;
mod findings;
mod format;
mod ground;
mod locate;
mod stream;
mod time;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use hindlog_compiler::diagnostic::{Diagnostic, Severity};
use hindlog_compiler::schema::{RelId, Relation, TimeKind};

use crate::rows::Table;
pub use cell::parse_time;
use clock::Clock;
pub use encoding::Encoding;
use findings::{Findings, MAX_FAULTS};

/// Where the input is.
#[derive(Clone, Debug, Default)]
pub struct Request {
    /// `-F`: each relation without one of `files` is read from `NAME.EXT` in here.
    pub directory: Option<PathBuf>,
    /// `-i`: a relation's name and a file for it. `-` is standard input.
    pub files: Vec<(String, PathBuf)>,
    /// The relations that need no file: the program states their facts, or a repair adds some.
    pub optional: Vec<RelId>,
    /// The program's own files, which `directory` may hold and which are not data.
    pub programs: Vec<PathBuf>,
}

#[derive(Clone, Debug)]
pub struct Options {
    pub threads: usize,
    /// The program's kind of time, if the program settles it.
    pub time: Option<TimeKind>,
    /// The encoding of files without a byte-order mark. `None` works it out.
    pub encoding: Option<Encoding>,
    /// Whether `'=1` in a CSV file is the text `=1`, as the CSV writer means it.
    pub escape_formulas: bool,
    /// Setting this makes [`load`] fail promptly.
    pub cancel: Arc<AtomicBool>,
    /// Counts up while the files are read, to [`total_bytes`].
    pub bytes_read: Arc<AtomicU64>,
}

impl Default for Options {
    fn default() -> Self {
        Options {
            threads: 1,
            time: None,
            encoding: None,
            escape_formulas: true,
            cancel: Arc::default(),
            bytes_read: Arc::default(),
        }
    }
}

impl Options {
    fn cancelled(&self) -> bool {
        self.cancel.load(Ordering::Relaxed)
    }
}

#[derive(Debug, Default)]
pub struct Loaded {
    /// By [`RelId`], with the rows in the order of their files. Equal rows are not yet merged.
    pub tables: Vec<Table>,
    /// The program's kind of time, or else that of the events read.
    pub time: Option<TimeKind>,
    pub rows: u64,
    /// By [`RelId`]: whether a file was read for the relation.
    pub sourced: Vec<bool>,
    /// The files that were read. Standard input is not among them.
    pub files: Vec<PathBuf>,
    pub warnings: Vec<Diagnostic>,
}

/// Reads every `#event` and `#table`. The result does not depend on the number of threads.
pub fn load(
    relations: &[Relation],
    request: &Request,
    options: &Options,
) -> Result<Loaded, Vec<Diagnostic>> {
    let (inputs, warnings) = locate::inputs(relations, request)?;
    let mut loaded = Loaded {
        tables: vec![Table::default(); relations.len()],
        sourced: vec![false; relations.len()],
        warnings,
        ..Loaded::default()
    };
    let mut clock = Clock::new(options.time);
    let mut errors = Vec::new();
    for input in &inputs {
        let name = input.name();
        let feeds = |relation: &str| {
            let mut twins = inputs.iter().filter(|other| other.path == input.path);
            twins.any(|twin| relations[twin.relation].name == relation)
        };
        let mut found = format::read(input, &relations[input.relation], &feeds, options)
            .unwrap_or_else(Findings::from);
        if options.cancelled() {
            return Err(vec![Diagnostic::error(format!("{name}: reading was interrupted"))]);
        }
        clock.check(&name, &mut found);
        found.faults.sort_by_key(|fault| fault.line);
        found.faults.truncate(MAX_FAULTS);
        errors.extend(found.faults.iter().map(|it| it.diagnostic(Severity::Error, &name)));
        if let Some(last) = errors.last_mut().filter(|_| found.is_hopeless()) {
            last.notes.push(format!("{name} was not checked beyond these {MAX_FAULTS} errors"));
        }
        let warnings = found.warnings.iter().map(|it| it.diagnostic(Severity::Warning, &name));
        loaded.warnings.extend(warnings);
        loaded.rows += found.table.len() as u64;
        loaded.tables[input.relation].extend(found.table);
        loaded.sourced[input.relation] = true;
        if !input.is_stdin() && !loaded.files.contains(&input.path) {
            loaded.files.push(input.path.clone());
        }
    }
    loaded.time = clock.kind();
    if errors.is_empty() { Ok(loaded) } else { Err(errors) }
}

/// How many bytes [`load`] will read, unless some come from a pipe.
pub fn total_bytes(relations: &[Relation], request: &Request) -> Option<u64> {
    let (inputs, _) = locate::inputs(relations, request).ok()?;
    let size = |input: &locate::Input| {
        let file = input.path.metadata().ok()?;
        (file.is_file() && !input.is_stdin()).then_some(file.len())
    };
    inputs.iter().map(size).sum()
}
