//! The options that subcommands share: what to compute, from what, and within which limits.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueEnum};
use hindlog_calendar::zone::Zone;
use hindlog_compiler::request::{Form, Rewrite};
use hindlog_data::outcome;
use hindlog_data::value::Value;
use hindlog_engine::pipeline::Settings;
use hindlog_files::read::Encoding;

use super::values::{Moment, assignment, duration, how_many, moment, rewrites, size};

#[derive(Args, Clone)]
pub struct ProgramArguments {
    /// The files of the program
    #[arg(required = true, value_name = "PROGRAM.dl")]
    pub programs: Vec<PathBuf>,
    /// Override a #const
    #[arg(short, long = "const", value_name = "NAME=VALUE", value_parser = assignment)]
    pub constants: Vec<(String, String)>,
    /// The goal, if the subcommand is `query`.
    #[arg(skip)]
    pub goal: Option<String>,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Input")]
pub struct InputArguments {
    /// Read each #event and #table from DIR/NAME.EXT
    #[arg(short = 'F', long = "facts", value_name = "DIR")]
    pub directory: Option<PathBuf>,
    /// Read a relation from a file, a folder or a glob, or several with `A,B=FILE`; `-` is standard input
    #[arg(short = 'i', long = "input", value_name = "NAME=FILE", value_parser = assignment)]
    pub files: Vec<(String, String)>,
    /// Drop later events, and give the answer as it stood at this time
    #[arg(long, value_name = "TIME", allow_hyphen_values = true, value_parser = moment)]
    pub until: Option<Moment>,
    /// The encoding of files that have no byte-order mark
    #[arg(long, value_name = "NAME")]
    pub encoding: Option<Encoding>,
    /// The zone of datetimes in files that have no offset, such as Europe/Berlin [default: UTC]
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true)]
    pub timezone: Option<Zone>,
    /// Use that zone also for datetimes without an offset in the program, -c and --until
    #[arg(long, requires = "timezone")]
    pub timezone_everywhere: bool,
    /// The year of the first date whose declared format has none
    #[arg(long, value_parser = clap::value_parser!(i32).range(1000..=9999))]
    pub year: Option<i32>,
    /// Dates without a year never go back, so every step back passes New Year
    #[arg(long)]
    pub ascending: bool,
    /// Read this word as null, such as NA or -
    #[arg(long = "null", value_name = "WORD", allow_hyphen_values = true)]
    pub nulls: Vec<String>,
    /// In CSV and TSV, read a double quote as an ordinary character
    #[arg(long)]
    pub no_quotes: bool,
    /// Apply `matching` to every file of its relation, whatever the extension
    #[arg(long)]
    pub raw_text: bool,
    /// Order events with equal datetimes as their file does, a microsecond apart
    #[arg(long)]
    pub file_order: bool,
    /// Leave out rows that cannot be read, and count them
    #[arg(long)]
    pub skip_bad_rows: bool,
    /// Skip bad rows, and write them to a CSV file with their lines and causes
    #[arg(long, value_name = "FILE")]
    pub save_bad_rows: Option<PathBuf>,
    /// In CSV, neither write nor read the apostrophe that keeps `=1+1` from being a formula
    #[arg(long)]
    pub no_formula_escape: bool,
}

impl InputArguments {
    /// The zone of the datetimes that the user writes, unless that is UTC.
    pub fn written_zone(&self) -> Option<&Zone> {
        self.timezone.as_ref().filter(|_| self.timezone_everywhere)
    }

    /// `None` also for a time that the zone's clocks skipped.
    pub fn until(&self) -> Option<Value> {
        let until = self.until?;
        match until.zoneless.zip(self.written_zone()) {
            Some((stamp, zone)) => Value::datetime(zone.instant(stamp)?.micros),
            None => Some(until.in_utc),
        }
    }

    pub fn names_files(&self) -> bool {
        self.directory.is_some() || !self.files.is_empty()
    }
}

#[derive(Clone, Copy, Default, ValueEnum)]
pub enum Show {
    /// The models, each with its edits
    #[default]
    Models,
    /// The exact number of models
    Count,
    /// The facts and edits in every model
    Certain,
    /// The facts and edits in at least one model
    Possible,
    /// Each partition that was repaired, is ambiguous or was rejected, or each independent group of alternatives
    Partitions,
}

#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Question")]
pub struct QuestionArguments {
    /// What to show
    #[arg(long, value_enum, default_value = "models")]
    pub show: Show,
    /// How many models to list
    #[arg(short = 'n', long = "models", value_name = "N|all", default_value = "10", value_parser = how_many)]
    pub models: u64,
    /// Keep only the models with the fewest net edits, in each partition
    #[arg(long)]
    pub fewest_edits: bool,
    /// Keep only the models of least cost, in each partition. It ends even where revisions do not
    #[arg(long)]
    pub cheapest: bool,
    /// With `--show possible`, give only the least and the greatest value of a report's count or sum
    #[arg(long)]
    pub bounds: bool,
    /// Write timed relations with one row for each timestamp
    #[arg(long, conflicts_with = "intervals")]
    pub points: bool,
    /// Write timed relations with `from` and `until` in place of the time
    #[arg(long)]
    pub intervals: bool,
    /// Make an operation without a value, such as a division by zero, an error
    #[arg(long)]
    pub strict: bool,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Resources")]
pub struct ResourceArguments {
    /// Worker threads [default: all cores]
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub workers: Option<u16>,
    /// Stop after this long: seconds, or `500ms`, `5m`, `2h`
    #[arg(long, value_name = "DURATION", value_parser = duration)]
    pub timeout: Option<Duration>,
    /// Stop at this much memory, such as `4GB`; a bare number is megabytes [default: 90% of all]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub max_memory: Option<u64>,
    /// Give up a partition after trying this many repaired logs [default: 100,000, and 4 more for each event]
    #[arg(long, value_name = "N")]
    pub max_revisions: Option<u64>,
    /// Stop a recursion that makes new values after this many rounds [default: 4,000,000, and 1 more for each input row]
    #[arg(long, value_name = "N")]
    pub max_rounds: Option<u64>,
    /// Refuse a report that must be computed for more models than this
    #[arg(long, value_name = "N", default_value_t = Settings::default().max_listed)]
    pub max_listed: u64,
    /// Switch off an optimisation, or `all`. For testing: the names may change
    #[arg(long, hide = true, value_parser = rewrites)]
    pub without: Vec<&'static [(&'static str, Rewrite)]>,
    /// Search symbolically after this many forks. For testing
    #[arg(long, hide = true, default_value_t = Settings::default().merge_after)]
    pub merge_after: u64,
}

/// What to compute, from what.
#[derive(Args, Clone)]
pub struct JobArguments {
    #[command(flatten)]
    pub program: ProgramArguments,
    #[command(flatten)]
    pub input: InputArguments,
    #[command(flatten)]
    pub question: QuestionArguments,
    #[command(flatten)]
    pub resources: ResourceArguments,
}

impl JobArguments {
    /// For a subcommand that asks no question about models.
    pub fn plain(
        program: &ProgramArguments,
        input: &InputArguments,
        resources: &ResourceArguments,
    ) -> Self {
        let (program, input, resources) = (program.clone(), input.clone(), resources.clone());
        JobArguments { program, input, question: QuestionArguments::default(), resources }
    }

    pub fn settings(&self) -> Settings {
        let (question, resources) = (&self.question, &self.resources);
        Settings {
            show: match question.show {
                Show::Models => outcome::Show::Models,
                Show::Count => outcome::Show::Count,
                Show::Certain => outcome::Show::Certain,
                Show::Possible => outcome::Show::Possible,
                Show::Partitions => outcome::Show::Partitions,
            },
            models: Some(question.models).filter(|&models| models != u64::MAX),
            form: match (question.points, question.intervals) {
                (true, _) => Form::Points,
                (_, true) => Form::Intervals,
                _ => Form::Natural,
            },
            fewest_edits: question.fewest_edits,
            cheapest: question.cheapest,
            sets_aside_runaways: true,
            bounds: question.bounds,
            workers: resources.workers.map_or_else(|| Settings::default().workers, usize::from),
            without: resources.without.concat().into_iter().map(|(_, rewrite)| rewrite).collect(),
            max_revisions: resources.max_revisions,
            max_rounds: resources.max_rounds,
            max_listed: resources.max_listed,
            defers_reports: false,
            merge_after: resources.merge_after,
            trace: false,
            page: false,
            next_deadlines: false,
        }
    }
}
