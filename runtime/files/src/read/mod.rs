//! Files to rows.
//!
//! [`load`] finds each relation's files (`locate`), opens them (`stream`), turns their bytes into
//! UTF-8 (`encoding`) and hands them to the reader of their `format`. Every reader gives back
//! `findings`: rows, and faults with their lines. Most make them through `records`,
//! from `pieces` that are read on all threads.
//! What holds for all formats is checked here.

mod blocks;
mod calendar;
mod cell;
mod clock;
mod dates;
mod delimited;
mod encoding;
pub(crate) mod escape;
mod facts;
mod findings;
mod format;
mod ground;
mod json;
mod lines;
mod live;
mod locate;
mod origin;
mod others;
mod parquet;
mod pieces;
mod plain;
mod records;
mod repeats;
mod stream;
mod ties;
mod time;
mod xes;

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use hindlog_compiler::analyse::computed;
use hindlog_compiler::diagnostic::{Diagnostic, Severity};
use hindlog_compiler::ir::program::Program;
use hindlog_compiler::schema::{Column, RelId, Relation, TimeKind};
use hindlog_data::peers::Peers;
use hindlog_data::rows::Table;

pub use calendar::Zone;
pub use cell::parse_time;
use clock::Clock;
pub use encoding::Encoding;
use findings::{Fault, Findings, MAX_FAULTS};
pub use ground::value as ground_value;
pub use live::{LineReader, parse_line};
use locate::Input;
pub use locate::named as input_named;
pub use origin::{Origin, origins};
pub use others::{OtherColumns, other_columns};
pub use parquet::is_decoding_parquet;
use stream::Stream;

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
    /// The zone of datetimes without an offset. `None` for UTC.
    pub zone: Option<Zone>,
    /// The year of dates whose declared format has none.
    pub year: Option<i32>,
    /// Whether events with equal datetimes are set a microsecond apart, in their file's order.
    pub file_order: bool,
    /// Whether a bad row goes to [`Loaded::skipped`], and is no error.
    pub skip_bad_rows: bool,
    /// Whether readers note where each row is. It is set wherever that is needed.
    pub traced: bool,
    /// Whether readers note the names of all a file's columns, and not just enough for a message.
    pub lists_names: bool,
    /// Setting this makes [`load`] fail promptly.
    pub cancel: Arc<AtomicBool>,
    /// Counts up while the files are read, to [`total_bytes`].
    pub bytes_read: Arc<AtomicU64>,
    /// The processes that read the same files now. Each gets a share of the rows.
    pub peers: Option<Arc<dyn Peers>>,
}

impl Default for Options {
    fn default() -> Self {
        Options {
            threads: 1,
            time: None,
            encoding: None,
            escape_formulas: true,
            zone: None,
            year: None,
            file_order: false,
            skip_bad_rows: false,
            traced: false,
            lists_names: false,
            cancel: Arc::default(),
            bytes_read: Arc::default(),
            peers: None,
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
    /// By [`RelId`]: how many rows equal an earlier one.
    pub merged: Vec<usize>,
    pub skipped: Vec<BadRow>,
    /// Each untyped column that holds a decimal as text, with the warning that says where.
    pub decimals: Vec<(RelId, usize, Diagnostic)>,
}

/// A row that [`Options::skip_bad_rows`] left out.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BadRow {
    pub file: String,
    pub line: u64,
    pub cause: String,
    pub text: String,
}

impl Loaded {
    /// As text, decimals would drop out of sums, and "9.5" would be more than "10.5".
    pub fn refuse_untyped_decimals(&self, program: &Program) -> Result<(), Vec<Diagnostic>> {
        let errors = self.decimals.iter().filter_map(|(rel, column, warning)| {
            let span = computed::numeric_use(program, *rel, *column)?;
            let name = &program.relations[*rel].columns[*column].name;
            let error = Diagnostic::error(&warning.message).at(span, "this takes it for a number");
            Some(error.help(format!(
                "declare the column `{name}: float`, or `{name}: text` if it is text"
            )))
        });
        let errors: Vec<Diagnostic> = errors.collect();
        if errors.is_empty() { Ok(()) } else { Err(errors) }
    }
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
    let (read, time) = read_inputs(relations, &inputs, options)?;
    for (input, mut found) in inputs.iter().zip(read) {
        if let Some(peers) = options.peers.as_ref().filter(|_| found.shared_rows.is_none()) {
            found.table = peers.share_of(&found.table, relations[input.relation].partition);
        }
        let name = input.name();
        let warn = |fault: &Fault| fault.diagnostic(Severity::Warning, &name);
        loaded.warnings.extend(found.warnings.iter().map(warn));
        for (column, first) in found.decimals {
            let fault = Fault::new(format!("{}, which is read as text", first.cell));
            let warning = warn(&fault.help("declare the column `float` or `text`").at(first.line));
            loaded.warnings.push(warning.clone());
            loaded.decimals.push((input.relation, column, warning));
        }
        if let Some((first, _)) = found.skipped.first() {
            let count = found.skipped.len();
            let rows =
                if count == 1 { "row was skipped:" } else { "rows were skipped, the first since" };
            let message = format!("{count} bad {rows} {}", first.message);
            loaded.warnings.push(warn(&Fault { message, ..first.clone() }));
        }
        loaded.skipped.extend(found.skipped.into_iter().map(|(fault, text)| BadRow {
            file: name.clone(),
            line: fault.line.unwrap_or(0),
            cause: fault.message,
            text,
        }));
        loaded.rows += found.table.len() as u64;
        loaded.tables[input.relation].extend(found.table);
        loaded.sourced[input.relation] = true;
        if !input.is_stdin() && !loaded.files.contains(&input.path) {
            loaded.files.push(input.path.clone());
        }
    }
    for (table, relation) in loaded.tables.iter_mut().zip(relations) {
        loaded.merged.push(match &options.peers {
            Some(peers) => settle(&**peers, table, relation).map_err(|error| vec![error])?,
            None => repeats::count(table, options.threads),
        });
    }
    Ok(Loaded { time, ..loaded })
}

/// Moves each row to the process that has its partition, and counts the repeats among all rows.
fn settle(peers: &dyn Peers, table: &mut Table, relation: &Relation) -> Result<usize, Diagnostic> {
    peers.sum(match relation.partition {
        Some(column) => {
            *table = peers.by_key(std::mem::take(table), column)?;
            repeats::count(table, 1)
        }
        None => repeats::count(&peers.by_key(repeats::hashes(table), 0)?, 1),
    })
}

/// What each input holds, and the kind of time.
fn read_inputs(
    relations: &[Relation],
    inputs: &[Input],
    options: &Options,
) -> Result<(Vec<Findings>, Option<TimeKind>), Vec<Diagnostic>> {
    let (mut clock, mut read) = (Clock::new(options.time), Vec::new());
    let (mut drained, mut records) = (HashMap::new(), vec![0; relations.len()]);
    for input in inputs {
        let (name, relation) = (input.name(), &mut relations[input.relation].clone());
        relation.columns.extend(input.others.iter().map(Column::named));
        let twins = || inputs.iter().filter(|other| other.path == input.path);
        let feeds = |relation: &str| twins().any(|twin| relations[twin.relation].name == relation);
        let numbered = relation.columns.iter().any(|column| column.is_row_number);
        let traced = options.traced || options.file_order || numbered;
        // These need all of a file's rows in one place.
        let by_number = relation.columns.first().is_some_and(|column| column.is_row_number);
        let whole = options.file_order || options.year.is_some() || by_number;
        let peers = options.peers.clone().filter(|_| !whole);
        let options = &Options { traced, peers, ..options.clone() };
        let shared = (!input.is_file() && twins().count() > 1).then(|| {
            let bytes = drained.entry(&input.path).or_insert_with(|| stream::drain(input, options));
            bytes.as_deref().map_err(Fault::clone)
        });
        let mut found = (shared.transpose())
            .and_then(|shared| Stream::open(input, shared, options))
            .and_then(|stream| format::read(stream, &input.path, relation, &feeds, options))
            .unwrap_or_else(Findings::from);
        if options.cancelled() {
            return Err(vec![Diagnostic::error(format!("{name}: reading was interrupted"))]);
        }
        found.review(relation, records[input.relation], options);
        records[input.relation] += found.records;
        clock.check(&name, &mut found);
        read.push(found);
    }
    if options.file_order && read.iter().all(|found| found.faults.is_empty()) {
        ties::order(relations, inputs, &mut read);
    }
    let mut errors = Vec::new();
    for (input, found) in inputs.iter().zip(&mut read) {
        let name = input.name();
        found.faults.sort_by_key(|fault| fault.line);
        found.faults.truncate(MAX_FAULTS);
        errors.extend(found.faults.iter().map(|it| it.diagnostic(Severity::Error, &name)));
        if let Some(last) = errors.last_mut().filter(|_| found.is_hopeless()) {
            last.notes.push(format!("{name} was not checked beyond these {MAX_FAULTS} errors"));
        }
    }
    if errors.is_empty() { Ok((read, clock.kind())) } else { Err(errors) }
}

/// The files that [`load`] will read.
pub fn files(relations: &[Relation], request: &Request) -> Vec<PathBuf> {
    let (inputs, _) = locate::inputs(relations, request).unwrap_or_default();
    inputs.into_iter().map(|input| input.path).collect()
}

/// The files that [`load`] will read, each with its relation.
pub fn sources(relations: &[Relation], request: &Request) -> Vec<(RelId, PathBuf)> {
    let (inputs, _) = locate::inputs(relations, request).unwrap_or_default();
    inputs.into_iter().map(|input| (input.relation, input.path)).collect()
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
