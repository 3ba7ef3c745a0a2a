//! The subcommands, and what they have in common.

mod act;
mod arguments;
mod bench;
mod cluster;
mod console;
mod diagnose;
mod feed;
mod follow;
mod job;
mod machine;
mod query;
mod repaired;
mod run;
mod statistics;
mod tail;
mod watch;
mod watchdog;
mod why;

use std::ffi::OsString;
use std::sync::Arc;

use clap::Parser;
use hindlog_compiler::analyse::partition;
use hindlog_compiler::diagnostic::{Diagnostic, Severity};
use hindlog_compiler::plan::Partitioning;
use hindlog_engine::pipeline::{Settings, plan_without_input};

use crate::api::heap::Pin;
use arguments::{Arguments, Command, PlanArguments, ProgramArguments};
use console::{Reported, print, report, report_error};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Success = 0,
    NoModel = 1,
    BadInput = 2,
    Limited = 3,
}

/// Runs the command on this process's arguments, and gives its exit status.
pub fn main() -> i32 {
    let own = std::env::current_exe().map(OsString::from).unwrap_or_default();
    main_as(vec![own], std::env::args_os().skip(1).collect())
}

/// Likewise, in a process that is started by the words of `launcher`, as one of Python's is. It ends
/// the process at a limit or a signal, and no other work with the library may go on beside it.
pub fn main_as(launcher: Vec<OsString>, words: Vec<OsString>) -> i32 {
    // The command holds values that it has under no root.
    std::mem::forget(Pin::new());
    // The reader turns a panic in the decoders of Parquet and Excel into an error that names the damaged file.
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !hindlog_files::read::is_decoding() {
            report(panic);
        }
    }));
    let arguments = Arguments::parse_from([OsString::from("hindlog")].iter().chain(&words));
    let thread = std::thread::Builder::new().stack_size(hindlog_data::threads::STACK);
    match thread.spawn(move || execute(arguments, &launcher, &words)).map(|thread| thread.join()) {
        Ok(Ok(status)) => status as i32,
        Ok(Err(_)) => 101,
        Err(error) => machine::no_thread(&error),
    }
}

fn execute(arguments: Arguments, launcher: &[OsString], words: &[OsString]) -> Status {
    let status = match arguments.command {
        Command::Run(arguments) => cluster::run(arguments),
        Command::Query(arguments) => query::query(arguments),
        Command::Diagnose(arguments) => diagnose::diagnose(&arguments),
        Command::Check(arguments) => check(&arguments),
        Command::Why(arguments) => why::why(&arguments),
        Command::Watch(arguments) => watch::watch(&arguments),
        Command::Act(arguments) => act::act(&arguments),
        Command::Plan(arguments) => plan(&arguments),
        Command::Bench(arguments) => bench::bench(&arguments, launcher, words),
        Command::Completions { shell } => completions(shell),
    };
    status.unwrap_or(Status::BadInput)
}

fn completions(shell: clap_complete::Shell) -> Result<Status, Reported> {
    let mut script = Vec::new();
    let mut command = <Arguments as clap::CommandFactory>::command();
    clap_complete::generate(shell, &mut command, "hindlog", &mut script);
    print(String::from_utf8_lossy(&script).trim_end()).map(|()| Status::Success)
}

fn check(arguments: &ProgramArguments) -> Result<Status, Reported> {
    let program = job::compile_in(None, arguments)?;
    let plan = plan_without_input(&program, &Settings::default());
    let searches = program.may_branch() || plan.search.is_some_and(|search| search.clock.is_some());
    if searches && let Some(column) = partition::candidate(&program) {
        let effect = if plan.partitioning == Partitioning::Inferred {
            "a value without a model is then left out, and the others keep theirs"
        } else {
            "each value then has its own timeline and is searched by itself, which is much faster"
        };
        let note =
            Diagnostic::new(Severity::Note, format!("every timed rule keeps to one `{column}`"));
        report(
            &program.sources,
            [&note.help(format!("consider `#partition {column}.`: {effect}"))],
        );
    }
    Ok(Status::Success)
}

fn plan(arguments: &PlanArguments) -> Result<Status, Reported> {
    let (job, program) = (&arguments.job, Arc::new(job::compile(&arguments.job)?));
    let plan = if job.input.names_files() {
        let read = job::read(&program, job, job::request(&program, job), &Arc::default(), None);
        let (job, _) = read.map_err(|errors| report(&program.sources, &errors))?;
        job.plan().map_err(|error| report_error(&error))?
    } else {
        plan_without_input(&program, &job.settings())
    };
    let json = arguments.json.then(|| serde_json::to_string_pretty(&plan).ok()).flatten();
    print(&json.unwrap_or_else(|| plan.describe(&program.sources)))?;
    report(&program.sources, &plan.hazards());
    Ok(Status::Success)
}
