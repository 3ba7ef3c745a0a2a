//! The command line: the subcommands, and their own options.

mod job;
mod values;

use std::path::PathBuf;
use std::time::Duration;

use clap::{Arg, Args, Parser, Subcommand, ValueEnum};
use hindlog_data::value::Value;
use hindlog_files::write::Format;

use job::{InputArguments, QuestionArguments};
pub use job::{JobArguments, ProgramArguments, ResourceArguments, Show};
pub use values::time;
use values::{assignment, duration, span};

const EXAMPLES: &str = "\
Examples:
  hindlog run rules.dl -F data                   the first ten models of the log in data/
  hindlog run rules.dl -i login=auth.csv -D out  write CSV files to out/
  hindlog run rules.dl -F data --show certain    what holds in every model
  hindlog run rules.dl -i act=log.xes.gz --repaired act -n 1 --format csv
                                                 write the log as its repairs leave it
  hindlog query rules.dl 'path(a, X)' -F data    only the rows that match a goal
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

/// Subcommands share groups of options. Those that do nothing in one are parsed there, but not listed.
fn hiding(names: &'static [&'static str]) -> impl Fn(Arg) -> Arg {
    move |option| match option.get_long() {
        Some(name) if names.contains(&name) => option.hide(true),
        _ => option,
    }
}

/// `watch` has only two of the values of `--show`, and another default.
fn certain_or_possible(show: Arg) -> Arg {
    show.help("certain or possible [default: certain]")
        .hide_possible_values(true)
        .hide_default_value(true)
}

#[derive(Subcommand)]
pub enum Command {
    /// Compute the possible models of a log
    #[command(after_help = EXAMPLES)]
    Run(RunArguments),
    /// Print the rows that match a goal, computing only what it needs
    #[command(override_usage = "hindlog query [OPTIONS] <PROGRAM.dl>... <GOAL>", after_help = GOALS)]
    #[command(mut_args = hiding(&["repaired", "keep-columns", "mark-added"]))]
    Query(RunArguments),
    /// List the minimal sets of changes that remove all contradictions and violations
    #[command(
        after_help = "`--max-revisions` counts the sets of changes that are looked at, and is 1,000,000 here."
    )]
    #[command(mut_args = hiding(&["until", "file-order", "max-listed"]))]
    Diagnose(DiagnoseArguments),
    /// Check a program without running it
    Check(ProgramArguments),
    /// Read events as they come, and print what changes in the answer
    #[command(mut_args = hiding(&["until", "models", "bounds", "strict"]), mut_arg("show", certain_or_possible))]
    Watch(WatchArguments),
    /// Perform actions to meet the reactive rules, and write the trace
    #[command(mut_args = hiding(&["max-revisions", "max-listed"]))]
    Act(ActArguments),
    /// Explain why a fact holds in a model, or why it does not
    Why(WhyArguments),
    /// Show each rule's stratum and operators, and warn of what will be quadratic
    #[command(mut_args = hiding(&["models", "fewest-edits", "bounds", "strict", "timeout", "max-memory", "max-revisions", "max-rounds", "max-listed"]))]
    Plan(PlanArguments),
    /// Run a program several times, and report its throughput and memory
    Bench(BenchArguments),
    /// Print a script that makes a shell complete hindlog's options
    Completions { shell: clap_complete::Shell },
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
    /// text, json, jsonl, csv, tsv, parquet, facts or xes [default: text, or csv with -D]
    #[arg(long, help_heading = "Output")]
    pub format: Option<Format>,
    /// Write this #event or #table as the repairs leave it, in place of the outputs and edits
    #[arg(long, value_name = "NAME", value_delimiter = ',', help_heading = "Output")]
    pub repaired: Vec<String>,
    /// With --repaired, keep the columns of the input files that are not declared
    #[arg(long, requires = "repaired", help_heading = "Output")]
    pub keep_columns: bool,
    /// With --repaired, say of each row whether a repair added it, and which rule's
    #[arg(long, requires = "repaired", help_heading = "Output")]
    pub mark_added: bool,
    /// In CSV, write every datetime with six digits of a second, so that pandas parses the column
    #[arg(long, help_heading = "Output")]
    pub fixed_fractions: bool,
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
    /// For people, or as data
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
    /// While the input is silent, move time on to the wall clock's, less this delay, such as 5s
    #[arg(long, value_name = "DELAY", value_parser = duration, help_heading = "Input")]
    pub wall_clock: Option<Duration>,
    /// Forget the past: how late an event may come, or how long a partition may be idle, such as 500 or 3d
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
    /// Leave out an external event that breaks a constraint, and go on
    #[arg(long, help_heading = "Input")]
    pub refuse_events: bool,
    /// Write a file for each event and table to DIR
    #[arg(short = 'D', long = "output", value_name = "DIR", help_heading = "Output")]
    pub output: Option<PathBuf>,
    /// facts, text, json, jsonl, csv, tsv or parquet [default: facts, or csv with -D]
    #[arg(long, help_heading = "Output")]
    pub format: Option<Format>,
    /// Also write a page with the trace's timeline, states and obligations
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub html: Option<PathBuf>,
    #[command(flatten)]
    pub resources: ResourceArguments,
    /// Stop after this many cycles [default: 10,000 that act with no external event between them]
    #[arg(long, value_name = "N", help_heading = "Resources")]
    pub max_cycles: Option<u64>,
    /// Stop if one goal's tree has more nodes than this in one cycle
    #[arg(long, value_name = "N", default_value_t = crate::api::act::MAX_STEPS, help_heading = "Resources")]
    pub max_steps: u64,
}

#[derive(Args)]
pub struct DiagnoseArguments {
    #[command(flatten)]
    pub program: ProgramArguments,
    /// Leave no assumption undefined
    #[arg(long)]
    pub two_valued: bool,
    /// Only the diagnoses with the smallest difference
    #[arg(long)]
    pub smallest: bool,
    /// For people, or as data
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
    /// Number only the models of least cost
    #[arg(long)]
    pub cheapest: bool,
    /// For people, or as data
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
                cheapest: self.cheapest,
                ..Default::default()
            },
            resources: self.resources.clone(),
        }
    }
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
