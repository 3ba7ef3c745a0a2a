//! Files to rows.
//!
//! [`load`] finds each relation's files (`locate`), opens them (`stream`), turns their bytes into
//! UTF-8 (`encoding`) and hands them to the reader of their `format`. Every reader gives back
//! `findings`: rows, and faults with their lines. Most make them through `records`,
//! from `pieces` that are read on all threads.
//! What holds for all formats is checked here.

mod archive;
pub(crate) mod arrow;
#[cfg(feature = "arrow")]
mod batches;
mod blocks;
mod cell;
mod clock;
mod columns;
mod dates;
mod delimited;
mod duration;
mod encoding;
pub(crate) mod escape;
mod facts;
mod findings;
mod follow;
mod format;
mod ground;
mod guard;
mod habits;
mod json;
mod lines;
mod live;
mod loaded;
mod locate;
mod logfmt;
mod ocel;
mod origin;
mod others;
mod parquet;
mod paths;
mod pieces;
mod plain;
mod raw;
mod records;
mod repeats;
mod souffle;
mod stream;
mod ties;
mod typed;
mod workbook;
mod xes;
mod xml;

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use hindlog_calendar::zone::Zone;
use hindlog_compiler::diagnostic::{Diagnostic, Severity};
use hindlog_compiler::schema::{Column, RelId, Relation, TimeKind};
use hindlog_data::peers::Peers;
use hindlog_data::rows::Table;

#[cfg(feature = "arrow")]
pub use batches::{load_batches, typed_columns};
use cell::Field;
pub use cell::{parse_time, wanted_names};
use clock::Clock;
use dates::years::Years;
pub use duration::parse as parse_duration;
pub use encoding::Encoding;
use findings::{Fault, Findings, MAX_FAULTS};
pub use follow::{Follower, Growth};
pub use ground::value as ground_value;
pub use guard::is_decoding;
pub use live::{LineReader, parse_line};
pub use loaded::{BadRow, Loaded};
use locate::Input;
pub use locate::named as input_named;
pub use origin::{Origin, origins};
pub use others::{OtherColumns, other_columns};
use stream::Stream;

/// Where the input is.
#[derive(Clone, Debug, Default)]
pub struct Request {
    /// `-F`: each relation without one of `files` is read from `NAME.EXT` in here.
    pub directory: Option<PathBuf>,
    /// `-i`: a relation's name and a file, a folder or a glob for it. `-` is standard input.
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
    /// The year of the first date whose declared format has none.
    pub year: Option<i32>,
    /// Whether such dates never go back, so that each step back passes New Year.
    pub ascending: bool,
    /// The words that mean `null`.
    pub nulls: Vec<String>,
    /// Whether a cell of CSV or TSV may stand in quotes.
    pub has_quotes: bool,
    /// Whether `matching` applies to a file of any extension.
    pub raw_text: bool,
    /// The keys and values of the folders that the file in hand is in. It is set for each file.
    pub folder_cells: Vec<(String, String)>,
    /// By relation, how many records came before these files, which `@row` counts on from.
    pub records_before: Vec<u64>,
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
            ascending: false,
            nulls: Vec::new(),
            has_quotes: true,
            raw_text: false,
            folder_cells: Vec::new(),
            records_before: Vec::new(),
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
    fn is_null(&self, text: &str) -> bool {
        self.nulls.iter().any(|word| word == text.trim())
    }

    fn folder_cell(&self, name: &str) -> Option<&str> {
        self.folder_cells.iter().find(|it| records::is_named(&it.0, name)).map(|it| it.1.as_str())
    }

    /// The options for reading one file for one relation.
    fn for_file(&self, path: &Path, relation: &Relation) -> Options {
        let numbered = relation.columns.iter().any(|column| column.is_row_number);
        let lacks_year = |field: &Field| field.format.as_ref().is_some_and(|it| it.1.lacks_year());
        // These need all of a file's rows in one place.
        let is_whole = self.file_order
            || relation.columns.first().is_some_and(|column| column.is_row_number)
            || Field::all(relation, self).iter().any(lacks_year);
        Options {
            traced: self.traced || self.file_order || numbered,
            peers: self.peers.clone().filter(|_| !is_whole),
            folder_cells: paths::folder_cells(path),
            ..self.clone()
        }
    }

    fn cancelled(&self) -> bool {
        self.cancel.load(Ordering::Relaxed)
    }
}

/// Reads every `#event` and `#table`. The result does not depend on the number of threads.
pub fn load(
    relations: &[Relation],
    request: &Request,
    options: &Options,
) -> Result<Loaded, Vec<Diagnostic>> {
    let (inputs, warnings) = locate::inputs(relations, request)?;
    let (read, time) = read_inputs(relations, &inputs, options)?;
    let mut loaded = assemble(relations, &inputs, read, options);
    loaded.warnings.splice(..0, warnings);
    let mut files = HashSet::new();
    let paths = inputs.iter().filter(|input| !input.is_stdin() && files.insert(&input.path));
    loaded.files = paths.map(|input| input.path.clone()).collect();
    for (table, relation) in loaded.tables.iter_mut().zip(relations) {
        loaded.merged.push(match &options.peers {
            Some(peers) => settle(&**peers, table, relation).map_err(|error| vec![error])?,
            None => repeats::count(table, options.threads),
        });
    }
    Ok(Loaded { time, ..loaded })
}

/// The rows of all inputs, by relation. `read` has an entry for each input.
fn assemble(
    relations: &[Relation],
    inputs: &[Input],
    read: Vec<Findings>,
    options: &Options,
) -> Loaded {
    let mut loaded = Loaded {
        tables: vec![Table::default(); relations.len()],
        sourced: vec![false; relations.len()],
        records: vec![0; relations.len()],
        ..Loaded::default()
    };
    for twins in locate::by_file(inputs) {
        loaded.count_unmatched(&inputs[twins[0]].name(), twins.iter().map(|&at| &read[at]));
    }
    for (input, mut found) in inputs.iter().zip(read) {
        if let Some(peers) = options.peers.as_ref().filter(|_| found.shared_rows.is_none()) {
            found.table = peers.share_of(&found.table, relations[input.relation].partition);
        }
        loaded.add(input.relation, &input.name(), found);
    }
    loaded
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
    let (files, mut drained, mut read) = (locate::by_file(inputs), HashMap::new(), Vec::new());
    for input in inputs {
        let (relation, twins) = (&mut relations[input.relation].clone(), &files[input.file]);
        relation.columns.extend(input.others.iter().map(Column::named));
        let feeds =
            |name: &str| twins.iter().any(|&twin| relations[inputs[twin].relation].name == name);
        let options = &options.for_file(Path::new(&input.name()), relation);
        let shared = (!input.is_file() && twins.len() > 1).then(|| {
            let bytes = drained.entry(input.file).or_insert_with(|| stream::drain(input, options));
            bytes.as_deref().map_err(Fault::clone)
        });
        let found = (shared.transpose())
            .and_then(|shared| Stream::open(input, shared, options))
            .and_then(|stream| format::read(stream, input.file_name(), relation, &feeds, options));
        if options.cancelled() {
            return Err(vec![Diagnostic::error(format!(
                "{}: reading was interrupted",
                input.name()
            ))]);
        }
        read.push(found.unwrap_or_else(Findings::from));
    }
    let time = review(relations, inputs, &mut read, options)?;
    Ok((read, time))
}

/// Does what takes all the inputs, and gives the kind of time or else their faults.
fn review(
    relations: &[Relation],
    inputs: &[Input],
    read: &mut [Findings],
    options: &Options,
) -> Result<Option<TimeKind>, Vec<Diagnostic>> {
    let (mut years, mut by_file) =
        (Years::default(), Vec::from_iter(locate::by_file(inputs).iter().map(|_| Vec::new())));
    inputs.iter().zip(&mut *read).for_each(|(input, found)| by_file[input.file].push(found));
    for mut twins in by_file {
        years.begin_file();
        years.settle(&mut twins, options);
    }
    let (mut clock, mut records) = (Clock::new(options.time), options.records_before.clone());
    records.resize(relations.len(), 0);
    for (input, found) in inputs.iter().zip(&mut *read) {
        found.review(&relations[input.relation], records[input.relation], options);
        found.warn_if_none_selected(&relations[input.relation]);
        records[input.relation] += found.records;
        clock.check(&input.name(), found);
    }
    if options.file_order && read.iter().all(|found| found.faults.is_empty()) {
        ties::order(relations, inputs, read);
    }
    let mut errors = Vec::new();
    for (input, found) in inputs.iter().zip(&mut *read) {
        let name = input.name();
        found.faults.sort_by_key(|fault| fault.line);
        found.faults.truncate(MAX_FAULTS);
        errors.extend(found.faults.iter().map(|it| it.diagnostic(Severity::Error, &name)));
        if let Some(last) = errors.last_mut().filter(|_| found.is_hopeless()) {
            last.notes.push(format!("{name} was not checked beyond these {MAX_FAULTS} errors"));
        }
    }
    if errors.is_empty() { Ok(clock.kind()) } else { Err(errors) }
}

/// The files that [`load`] will read.
pub fn files(relations: &[Relation], request: &Request) -> Vec<PathBuf> {
    let (inputs, _) = locate::inputs(relations, request).unwrap_or_default();
    inputs.into_iter().map(|input| input.path).collect()
}

/// The files that [`load`] will read, each with its relation.
pub fn sources(relations: &[Relation], request: &Request) -> Vec<(RelId, PathBuf)> {
    let (inputs, _) = locate::inputs(relations, request).unwrap_or_default();
    let mut sources = Vec::from_iter(inputs.into_iter().map(|input| (input.relation, input.path)));
    sources.dedup();
    sources
}

/// How many bytes [`load`] will read, unless some come from a pipe.
pub fn total_bytes(relations: &[Relation], request: &Request) -> Option<u64> {
    let (inputs, _) = locate::inputs(relations, request).ok()?;
    let size = |input: &locate::Input| {
        let file = input.path.metadata().ok()?;
        (file.is_file() && !input.is_stdin())
            .then_some(input.member.as_ref().map_or(file.len(), |it| it.size))
    };
    inputs.iter().map(size).sum()
}
