//! An [`Outcome`] to a stream or a folder.
//!
//! `text` is for people and `json` keeps the outcome's nesting. The other formats share one flat
//! form (`flat`). A `directory` gets one file for each listing.

mod bad_rows;
#[cfg(feature = "arrow")]
mod batch;
mod cell;
mod csv;
mod directory;
mod facts;
mod flat;
pub mod json;
mod jsonl;
mod kinds;
mod out;
mod parquet;
mod rejection;
mod remarks;
mod runaway;
mod table;
mod text;
mod xes;

use std::collections::{HashMap, HashSet};
use std::io::{self, ErrorKind, Write};
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;

use hindlog_calendar::iso::Fraction;
use hindlog_compiler::cost::Cost;
use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::function::Kind;
use hindlog_compiler::schema::Column;
use hindlog_data::outcome::{Content, Limit, Listing, Model, Outcome, Rejection, Runaway};
use num_bigint::BigUint;

pub use bad_rows::save_bad_rows;
#[cfg(feature = "arrow")]
pub use batch::to_batch;
pub use cell::{harmless, push as push_cell};
pub use directory::{mark_unfinished, to_directory};
pub use json::value as json_value;
use out::{Out, buffered};
pub use rejection::describe_rejection;
pub use remarks::Remarks;
pub use text::readable_count;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Text,
    Json,
    Jsonl,
    Csv,
    Tsv,
    Parquet,
    Facts,
    Xes,
}

impl Format {
    pub const NAMES: [(&str, Format); 8] = [
        ("text", Self::Text),
        ("json", Self::Json),
        ("jsonl", Self::Jsonl),
        ("csv", Self::Csv),
        ("tsv", Self::Tsv),
        ("parquet", Self::Parquet),
        ("facts", Self::Facts),
        ("xes", Self::Xes),
    ];

    fn extension(self) -> &'static str {
        match self {
            Format::Text => "txt",
            Format::Json => "json",
            Format::Jsonl => "jsonl",
            Format::Csv => "csv",
            Format::Tsv => "tsv",
            Format::Parquet => "parquet",
            Format::Facts => "dl",
            Format::Xes => "xes",
        }
    }
}

impl FromStr for Format {
    type Err = String;

    fn from_str(name: &str) -> Result<Format, String> {
        let found = Self::NAMES.iter().find(|(known, _)| *known == name).map(|(_, it)| *it);
        found.ok_or_else(|| format!("expected {}", Self::NAMES.map(|(name, _)| name).join(", ")))
    }
}

#[derive(Clone, Debug)]
pub struct Options {
    pub format: Format,
    /// Whether `-n 1` was asked for, so that models need no numbers.
    pub one_model: bool,
    /// Whether CSV puts an apostrophe before text that a spreadsheet would run.
    pub escape_formulas: bool,
    /// How CSV writes the seconds of a datetime.
    pub fraction: Fraction,
    /// By relation, the kind of each column where the rules tell it. Parquet types empty columns so.
    pub kinds: HashMap<String, Vec<Option<Kind>>>,
    /// It is filled in as the result is written.
    pub remarks: Arc<Remarks>,
    /// Whether the stream is a terminal. CSV then spells out control characters, as the other
    /// formats always do.
    pub terminal: bool,
    /// The files that the run read, which [`to_directory`] never replaces or deletes.
    pub inputs: Vec<PathBuf>,
    /// The name of the partition's column, by which XES gathers events into traces.
    pub case: Option<String>,
    /// The result is the same for any number.
    pub threads: usize,
}

impl Options {
    pub fn new(format: Format) -> Options {
        let inputs = Vec::new();
        Options {
            format,
            one_model: false,
            escape_formulas: true,
            fraction: Fraction::AsNeeded,
            kinds: HashMap::new(),
            remarks: Arc::default(),
            terminal: false,
            inputs,
            case: None,
            threads: 1,
        }
    }
}

/// Writes the outcome, and gives the limit that left it incomplete. A closed pipe is no error.
pub fn to_stream(
    outcome: Outcome,
    options: &Options,
    mut out: impl Write,
) -> Result<Option<Limit>, Diagnostic> {
    let (mut summary, content) = Summary::split(outcome);
    match buffered(&mut out, options.threads, |out| write(content, &mut summary, options, out)) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Diagnostic::error(format!("cannot write the result: {error}")))
        }
        _ => Ok(summary.limit),
    }
}

fn write(
    content: Content,
    summary: &mut Summary,
    options: &Options,
    out: &mut Out,
) -> io::Result<()> {
    match options.format {
        Format::Text => text::write(content, summary, out),
        Format::Json => json::write(content, summary, out),
        Format::Xes => xes::write(content, summary, options, out),
        Format::Jsonl => flat::write(content, summary, options, &mut jsonl::Lines::new(out)),
        Format::Parquet if options.terminal => {
            Err(io::Error::other("Parquet is not for a terminal; redirect it, or give -D"))
        }
        Format::Parquet => {
            flat::write(content, summary, options, &mut parquet::Parquet::new(options, out))
        }
        Format::Facts => flat::write(content, summary, options, &mut facts::Facts::new(out)),
        Format::Csv | Format::Tsv => {
            flat::write(content, summary, options, &mut csv::Csv::new(options, out))
        }
    }
}

/// All of an outcome but its content. Drawing the models may yet add a limit.
struct Summary {
    count: BigUint,
    exact: bool,
    cost: Option<Cost>,
    limit: Option<Limit>,
    /// Whether the limit ended the whole search, and not just that of the `runaways`.
    was_stopped: bool,
    runaways: Vec<Runaway>,
    more: bool,
    may_branch: bool,
    rejected: Vec<Rejection>,
}

impl Summary {
    fn split(outcome: Outcome) -> (Summary, Content) {
        let (limit, was_stopped) = (outcome.shortfall(), outcome.limit.is_some());
        let Outcome { count, exact, cost, runaways, may_branch, rejected, content, .. } = outcome;
        let more = matches!(content, Content::Models { more: true, .. });
        (
            Summary {
                count,
                exact,
                cost,
                limit,
                was_stopped,
                runaways,
                more,
                may_branch,
                rejected,
            },
            content,
        )
    }

    /// Whether `count` is that of all models.
    fn is_complete(&self) -> bool {
        self.exact && self.limit.is_none()
    }

    /// The models with their numbers, up to the first limit.
    fn draw(
        &mut self,
        models: impl Iterator<Item = Result<Model, Limit>>,
    ) -> impl Iterator<Item = (usize, Model)> {
        let noted = |model: Result<Model, Limit>| {
            model.map_err(|limit| self.limit = self.limit.take().or(Some(limit))).ok()
        };
        (1..).zip(models.map_while(noted))
    }

    /// Depends on the program and the options alone, so that scripts can rely on the shape.
    fn numbers_models(&self, options: &Options) -> bool {
        self.may_branch && !options.one_model
    }

    fn rejected_partitions(&self) -> impl Iterator<Item = &Rejection> {
        self.rejected.iter().filter(|rejection| rejection.partition.is_some())
    }
}

/// One of the parts of a model.
#[derive(Clone, Copy)]
struct Section {
    /// Its key in JSON.
    key: &'static str,
    /// What its rows are called in the flat forms.
    kind: &'static str,
    /// Its place in a model's folder.
    folder: &'static str,
}

fn sections(model: &Model) -> Vec<(Section, &[Listing])> {
    let section = |key, kind, folder| Section { key, kind, folder };
    let mut sections = vec![
        (section("added", "added", "added/"), &model.added[..]),
        (section("removed", "removed", "removed/"), &model.removed),
        (section("relations", "fact", ""), &model.relations),
    ];
    sections.extend(model.doubts.iter().flat_map(|it| {
        [
            (section("undefined", "undefined", "undefined/"), &it.undefined[..]),
            (section("contradictions", "contradiction", "contradictions/"), &it.contradictions),
            (section("tainted", "tainted", "tainted/"), &it.tainted),
        ]
    }));
    sections
}

/// The columns' names in files, numbered where they repeat or are `taken`, as in `from_2`.
fn distinct_names(columns: &[Column], taken: &[&str]) -> Vec<String> {
    let mut seen: HashSet<String> = taken.iter().map(|name| name.to_string()).collect();
    let distinct = |column: &Column| {
        let plain = column.name_in_files();
        let (mut name, mut number) = (plain.to_string(), 1);
        while !seen.insert(name.clone()) {
            number += 1;
            name = format!("{plain}_{number}");
        }
        name
    };
    columns.iter().map(distinct).collect()
}
