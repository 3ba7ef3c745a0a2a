//! The command line.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum};
use hindlog_compiler::constant::Const;
use hindlog_compiler::request::{Form, Rewrite};
use hindlog_compiler::syntax::{self, tree::TermKind};
use hindlog_runtime::read::{self, Encoding, Zone};
use hindlog_runtime::run::{self, Settings};
use hindlog_runtime::value::Value;
use hindlog_runtime::write::Format;

const EXAMPLES: &str = "\
Examples:
  hindlog run rules.dl -F data                   the first ten models of the log in data/
  hindlog run rules.dl -i login=auth.csv -D out  write CSV files to out/
  hindlog run rules.dl -F data --show certain    what holds in every model
  hindlog run rules.dl -i act=log.xes.gz --repaired act -n 1 --format csv
                                                 write the log as its repairs leave it
  hindlog check rules.dl                         find mistakes without running

Exit status: 0 a model, 1 no model or a rejected partition, 2 bad input, 3 a limit was reached.";

const GOALS: &str = "\
The goal comes last, and is one atom, as in 'path(a, X)'. Put `--` before one that starts with a minus.";

/// Every plausible history of an event log, with the repairs behind each.
#[derive(Parser)]
#[command(version, after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Compute the possible models of a log
    #[command(after_help = EXAMPLES)]
    Run(RunArguments),
    /// Print the rows that match a goal, computing only what it needs
    #[command(override_usage = "hindlog query [OPTIONS] <PROGRAM.dl>... <GOAL>", after_help = GOALS)]
    Query(RunArguments),
    /// List the minimal revisions that remove all contradictions and violations
    Diagnose(DiagnoseArguments),
    /// Check a program without running it
    Check(ProgramArguments),
    /// Read events as they come, and print what changes in the answer
    Watch(WatchArguments),
    /// Perform actions to meet the reactive rules, and write the trace
    Act(ActArguments),
    /// Explain why a fact holds in a model, or why it does not
    Why(WhyArguments),
    /// Show each rule's stratum and operators, and warn of what will be quadratic
    Plan(PlanArguments),
    /// Run a program several times, and report its throughput and memory
    Bench(BenchArguments),
    /// Print a script that makes a shell complete hindlog's options
    Completions { shell: clap_complete::Shell },
}

#[derive(Args, Clone)]
pub struct ProgramArguments {
    /// The files of the program
    #[arg(required = true, value_name = "PROGRAM.dl")]
    pub programs: Vec<PathBuf>,
    /// Override a #const
    #[arg(short, long = "const", value_name = "NAME=VALUE", value_parser = assignment)]
    pub constants: Vec<(String, String)>,
    /// That of a query.
    #[arg(skip)]
    pub goal: Option<String>,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Input")]
pub struct InputArguments {
    /// Read each #event and #table from DIR/NAME.EXT
    #[arg(short = 'F', long = "facts", value_name = "DIR")]
    pub directory: Option<PathBuf>,
    /// Read a relation from a file, or several with `A,B=FILE`; `-` is standard input
    #[arg(short = 'i', long = "input", value_name = "NAME=FILE", value_parser = assignment)]
    pub files: Vec<(String, String)>,
    /// Drop later events, and give the answer as it stood at this time
    #[arg(long, value_name = "TIME", allow_hyphen_values = true, value_parser = time)]
    pub until: Option<Value>,
    /// The encoding of files that have no byte-order mark
    #[arg(long, value_name = "NAME")]
    pub encoding: Option<Encoding>,
    /// The zone of datetimes in files that have no offset, such as Europe/Berlin [default: UTC]
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true)]
    pub timezone: Option<Zone>,
    /// The year of dates whose declared format has none
    #[arg(long, value_parser = clap::value_parser!(i32).range(1000..=9999))]
    pub year: Option<i32>,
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
    /// Each partition that was repaired, is ambiguous or was rejected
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
    /// Stop after trying this many repaired logs [default: 100,000, and 4 more for each event]
    #[arg(long, value_name = "N")]
    pub max_revisions: Option<u64>,
    /// Stop a recursion that makes new values after this many rounds [default: 250,000, and 1 more for each input row]
    #[arg(long, value_name = "N")]
    pub max_rounds: Option<u64>,
    /// Refuse a report that must be computed for more models than this
    #[arg(long, value_name = "N", default_value_t = Settings::default().max_listed)]
    pub max_listed: u64,
    /// Switch off an optimisation, or `all`. For testing: the names may change
    #[arg(long, hide = true, value_parser = rewrites)]
    pub without: Vec<&'static [(&'static str, Rewrite)]>,
    /// Merge repair histories after this many ambiguous repairs. For testing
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

#[derive(Args, Clone)]
#[command(next_help_heading = "Across machines")]
pub struct ClusterArguments {
    /// Share the run among the processes in FILE, which has one `host:port` a line
    #[arg(long, value_name = "FILE", requires = "process", conflicts_with = "html")]
    pub hosts: Option<PathBuf>,
    /// Which of those this process is, counted from 0. Process 0 writes the result
    #[arg(long, value_name = "K", requires = "hosts")]
    pub process: Option<usize>,
    /// How long to wait for the other processes to start
    #[arg(long, value_name = "DURATION", default_value = "60s", value_parser = duration, requires = "hosts")]
    pub connect_timeout: Duration,
}

#[derive(Args)]
pub struct RunArguments {
    #[command(flatten)]
    pub job: JobArguments,
    #[command(flatten)]
    pub cluster: ClusterArguments,
    /// Write a file for each relation to DIR
    #[arg(short = 'D', long = "output", value_name = "DIR", help_heading = "Output")]
    pub output: Option<PathBuf>,
    /// text, json, jsonl, csv, tsv, parquet or facts [default: text, or csv with -D]
    #[arg(long, help_heading = "Output")]
    pub format: Option<Format>,
    /// Write this #event or #table as the repairs leave it, in place of the outputs and edits
    #[arg(long, value_name = "NAME", value_delimiter = ',', help_heading = "Output")]
    pub repaired: Vec<String>,
    /// Also write a page with the timeline, the models and the repairs
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub html: Option<PathBuf>,
    /// Print figures of the run on standard error
    #[arg(long, help_heading = "Output")]
    pub stats: bool,
    /// Print time and rows by rule on standard error
    #[arg(long, help_heading = "Output")]
    pub profile: bool,
}

#[derive(Args)]
pub struct PlanArguments {
    #[command(flatten)]
    pub job: JobArguments,
    /// Print the whole plan as JSON. Its shape may change
    #[arg(long, help_heading = "Output")]
    pub json: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum ReportFormat {
    Text,
    Json,
}

#[derive(Args)]
pub struct BenchArguments {
    #[command(flatten)]
    pub job: JobArguments,
    /// How many times to run
    #[arg(long, default_value = "5", value_parser = clap::value_parser!(u32).range(1..), help_heading = "Output")]
    pub runs: u32,
    #[arg(long, value_enum, default_value = "text", help_heading = "Output")]
    pub format: ReportFormat,
    /// Do one of the runs, and print its figures
    #[arg(long, hide = true)]
    pub child: bool,
}

#[derive(Args)]
pub struct WatchArguments {
    #[command(flatten)]
    pub job: JobArguments,
    /// Also read a file as it grows: lines as on standard input, or with NAME that relation's rows
    #[arg(long, value_name = "[NAME=]FILE", help_heading = "Input")]
    pub follow: Vec<String>,
    /// Close and forget a partition once it has been idle for this span of event time, such as 500 or 3d
    #[arg(long, value_name = "SPAN", value_parser = span, help_heading = "Resources")]
    pub retire: Option<Value>,
}

#[derive(Args)]
pub struct ActArguments {
    #[command(flatten)]
    pub program: ProgramArguments,
    /// How long a goal waits after a timestamp or a refusal [default: 1, or 1s for datetimes]
    #[arg(long, value_name = "SPAN", value_parser = span)]
    pub tick: Option<Value>,
    #[command(flatten)]
    pub input: InputArguments,
    /// Also read events from standard input, one a line and in the order of time
    #[arg(long, help_heading = "Input")]
    pub stdin: bool,
    /// Write a file for each event and table to DIR
    #[arg(short = 'D', long = "output", value_name = "DIR", help_heading = "Output")]
    pub output: Option<PathBuf>,
    /// facts, text, json, jsonl, csv, tsv or parquet [default: facts, or csv with -D]
    #[arg(long, help_heading = "Output")]
    pub format: Option<Format>,
    #[command(flatten)]
    pub resources: ResourceArguments,
    /// Stop after this many cycles [default: 10,000 that act with no external event between them]
    #[arg(long, value_name = "N", help_heading = "Resources")]
    pub max_cycles: Option<u64>,
    /// Stop if one goal's tree has more nodes than this in one cycle
    #[arg(long, value_name = "N", default_value = "100000", help_heading = "Resources")]
    pub max_steps: u64,
}

#[derive(Args)]
pub struct DiagnoseArguments {
    #[command(flatten)]
    pub program: ProgramArguments,
    /// Leave no revisable literal undefined
    #[arg(long)]
    pub two_valued: bool,
    /// Only the diagnoses with the smallest difference
    #[arg(long)]
    pub smallest: bool,
    #[arg(long, value_enum, default_value = "text")]
    pub format: ReportFormat,
    #[command(flatten)]
    pub input: InputArguments,
    #[command(flatten)]
    pub resources: ResourceArguments,
}

#[derive(Args)]
pub struct WhyArguments {
    /// The files of the program, and then the fact, as in 'unload(45, container, ship)'. Put `--`
    /// before a fact that starts with a minus
    #[arg(required = true, value_name = "PROGRAM.dl... FACT")]
    words: Vec<String>,
    /// Override a #const
    #[arg(short, long = "const", value_name = "NAME=VALUE", value_parser = assignment)]
    pub constants: Vec<(String, String)>,
    /// The model, as `run` numbers them
    #[arg(long, value_name = "K", default_value = "1", value_parser = clap::value_parser!(u64).range(1..))]
    pub model: u64,
    /// Number only the models with the fewest net edits
    #[arg(long)]
    pub fewest_edits: bool,
    #[arg(long, value_enum, default_value = "text")]
    pub format: ReportFormat,
    #[command(flatten)]
    pub input: InputArguments,
    #[command(flatten)]
    pub resources: ResourceArguments,
}

impl WhyArguments {
    pub fn fact(&self) -> Option<&str> {
        self.words[1..].last().map(String::as_str)
    }

    pub fn job(&self) -> JobArguments {
        JobArguments {
            program: ProgramArguments {
                programs: self.words[..self.words.len() - 1].iter().map(PathBuf::from).collect(),
                constants: self.constants.clone(),
                goal: None,
            },
            input: self.input.clone(),
            question: QuestionArguments {
                models: self.model,
                fewest_edits: self.fewest_edits,
                ..Default::default()
            },
            resources: self.resources.clone(),
        }
    }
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
                Show::Models => run::Show::Models,
                Show::Count => run::Show::Count,
                Show::Certain => run::Show::Certain,
                Show::Possible => run::Show::Possible,
                Show::Partitions => run::Show::Partitions,
            },
            models: Some(question.models).filter(|&models| models != u64::MAX),
            form: match (question.points, question.intervals) {
                (true, _) => Form::Points,
                (_, true) => Form::Intervals,
                _ => Form::Natural,
            },
            fewest_edits: question.fewest_edits,
            workers: resources.workers.map_or_else(|| Settings::default().workers, usize::from),
            without: resources.without.concat().into_iter().map(|(_, rewrite)| rewrite).collect(),
            max_revisions: resources.max_revisions,
            max_rounds: resources.max_rounds,
            max_listed: resources.max_listed,
            merge_after: resources.merge_after,
            trace: false,
            page: false,
            alarms: false,
        }
    }
}

fn assignment(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("expected a name, `=` and a value")?;
    Ok((name.trim().into(), value.into()))
}

pub fn time(text: &str) -> Result<Value, &'static str> {
    read::parse_time(text).ok_or("expected an integer, or a datetime such as 2024-03-01T08:00:00Z")
}

fn span(text: &str) -> Result<Value, &'static str> {
    match syntax::term(0, text).map(|term| term.kind) {
        Ok(TermKind::Const(span @ (Const::Int(0..) | Const::Duration(0..)))) => Ok((&span).into()),
        _ => Err("expected a number, or a duration such as 3d"),
    }
}

fn how_many(text: &str) -> Result<u64, &'static str> {
    let number = if text == "all" { Some(u64::MAX) } else { text.parse().ok() };
    number.filter(|&number| number > 0).ok_or("expected a positive number, or `all`")
}

fn duration(text: &str) -> Result<Duration, String> {
    match text.parse() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).map_err(|error| error.to_string()),
        Err(_) => humantime::parse_duration(text).map_err(|error| error.to_string()),
    }
}

fn size(text: &str) -> Result<u64, &'static str> {
    let megabytes = parse_size::Config::new().with_default_factor(1_000_000);
    megabytes.parse_size(text).map_err(|_| "expected a size such as 500MB or 4GB")
}

fn rewrites(text: &str) -> Result<&'static [(&'static str, Rewrite)], String> {
    let all: &'static [_] = &Rewrite::NAMES;
    let named = all.chunks(1).find(|one| one[0].0 == text).or((text == "all").then_some(all));
    named.ok_or_else(|| format!("expected all, {}", Rewrite::NAMES.map(|it| it.0).join(", ")))
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    /// clap merges flattened fields of one name, and says so only when built with debug assertions.
    #[test]
    fn no_two_options_share_a_field_name() {
        for command in super::Arguments::command().get_subcommands() {
            let mut seen = std::collections::HashSet::new();
            for option in command.get_arguments() {
                assert!(seen.insert(option.get_id()), "`{}` is there twice", option.get_id());
            }
        }
    }
}
