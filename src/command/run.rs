//! `hindlog run`.

use std::io::IsTerminal;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use hindlog_calendar::iso::Fraction;
use hindlog_compiler::diagnostic::{Diagnostic, Severity};
use hindlog_compiler::ir::program::Program;
use hindlog_data::outcome::{Limit, Outcome, Runaway};
use hindlog_engine::dataflow::profile::Profile;
use hindlog_engine::pipeline::{EXPLAINED, Settings};
use hindlog_files::write::{self, Format};
use hindlog_tools::page;

use super::arguments::RunArguments;
use super::cluster::Member;
use super::console::{Reported, complain, remark, report, report_error};
use super::job::{self, Done};
use super::statistics::{self, Statistics};
use super::watchdog::Watchdog;
use super::{Status, query, repaired};
use crate::Error;
use crate::api::job::cut_to_goal;

pub fn compile(arguments: &RunArguments) -> Result<Arc<Program>, Reported> {
    let mut program = job::compile(&arguments.job)?;
    if let Some(goal) = program.goal.clone() {
        program = query::restrict(program, &goal, &arguments.job)?;
    }
    repaired::choose_outputs(&mut program, arguments).map_err(complain)?;
    Ok(Arc::new(program))
}

/// Runs alone, or as process 0.
pub fn run(
    arguments: RunArguments,
    watchdog: &Watchdog,
    member: Option<Member>,
) -> Result<Status, Reported> {
    let started = Instant::now();
    // Earlier results are out of date even if the program has a mistake.
    if let Some(folder) = &arguments.output
        && folder.is_dir()
    {
        write::mark_unfinished(folder).map_err(complain)?;
    }
    let program = compile(&arguments)?;
    if let Some(folder) = &arguments.output {
        write::mark_unfinished(folder).map_err(complain)?;
    }
    if let Some(file) = &arguments.html {
        page::check_place(file).map_err(complain)?;
    }
    let profile =
        (arguments.stats || arguments.profile).then(|| Arc::new(Profile::new(arguments.profile)));
    let computed = watchdog.supervise({
        let (program, job, profile) =
            (Arc::clone(&program), arguments.job.clone(), profile.clone());
        let page = arguments.html.is_some();
        let settings = Settings { page, trace: page || arguments.mark_added, ..job.settings() };
        move |control| {
            let cluster = member.map(|it| it.meet(&program, &job)).transpose()?;
            job::compute(cluster, &program, &job, settings, control, profile)
        }
    });
    let stopped = watchdog.control.cause().map(|cause| cause.limit(&program.sources));
    let mut done = match (computed, stopped) {
        (Some(Ok(done)), _) => done,
        (_, Some(limit)) => Done {
            outcome: cut_to_goal(
                Outcome::unknown(arguments.job.settings().show, limit, program.may_branch()),
                &program,
            ),
            evidence: None,
            histories: Vec::new(),
            warnings: Vec::new(),
            files: job::files(&program, &arguments.job),
            events: 0,
            unmatched: 0,
            kinds: Default::default(),
            phases: Vec::new(),
        },
        (errors, None) => {
            return Err(report(
                &program.sources,
                errors.iter().filter_map(|it| it.as_ref().err()).flatten(),
            ));
        }
    };
    report(&program.sources, &done.warnings);
    report_left_out(&done.outcome);
    let (count, failed) = (done.outcome.count.clone(), !done.outcome.rejected.is_empty());

    if !arguments.repaired.is_empty() {
        done.outcome =
            repaired::log(done.outcome, &done.histories, &program, &arguments, &watchdog.control)
                .map_err(|errors| report(&program.sources, &errors))?;
    }
    let writing = Instant::now();
    let default = if arguments.output.is_some() { Format::Csv } else { Format::Text };
    let options = write::Options {
        one_model: arguments.job.question.models == 1,
        escape_formulas: !arguments.job.input.no_formula_escape,
        terminal: arguments.output.is_none() && std::io::stdout().is_terminal(),
        fraction: if arguments.fixed_fractions { Fraction::Six } else { Fraction::AsNeeded },
        kinds: done.kinds,
        inputs: done.files,
        case: program.partition.clone(),
        threads: arguments.job.settings().workers,
        ..write::Options::new(arguments.format.unwrap_or(default))
    };
    watchdog.control.begin("writing", 0);
    let limit = deliver(done.outcome, &options, arguments.output.as_deref())?;
    report(&program.sources, &options.remarks.notes());
    done.phases.push(("writing", writing.elapsed()));
    if let Some(limit) = &limit {
        report_limit(limit);
    }
    if let Some(file) = &arguments.html {
        let drawing = Instant::now();
        let html = page::render(&program, done.evidence.as_ref(), limit.as_ref());
        page::save(&html, file, &options.inputs).map_err(complain)?;
        done.phases.push(("drawing", drawing.elapsed()));
    }

    let costs = profile.map(|profile| profile.costs()).unwrap_or_default();
    if arguments.profile {
        remark(&statistics::profile(&costs, &program.sources));
    }
    if arguments.stats {
        let mut statistics = Statistics::gather(
            done.events,
            &costs,
            &watchdog.control,
            &count,
            done.phases,
            started,
        );
        statistics.unmatched = done.unmatched;
        remark(&statistics.text());
    }
    Ok(match limit {
        Some(_) => Status::Limited,
        None if failed => Status::NoModel,
        None => Status::Success,
    })
}

/// Writes to the folder, or else to standard output. Gives the limit that left the outcome incomplete.
pub fn deliver(
    outcome: Outcome,
    options: &write::Options,
    directory: Option<&Path>,
) -> Result<Option<Limit>, Reported> {
    let written = match directory {
        Some(directory) => write::to_directory(outcome, options, directory),
        None => write::to_stream(outcome, options, std::io::stdout().lock()),
    };
    written.map_err(complain)
}

fn report_left_out(outcome: &Outcome) {
    // A single one is named by the message that the result is incomplete.
    if outcome.runaways.len() > 1 || outcome.limit.is_some() {
        for Runaway { partition, limit, .. } in outcome.runaways.iter().take(EXPLAINED) {
            complain(Diagnostic::error(format!(
                "partition {partition} is left out: {}",
                limit.message
            )));
        }
    }
    outcome
        .rejected
        .iter()
        .take(EXPLAINED)
        .for_each(|it| _ = complain(write::describe_rejection(it)));
    if let more @ 1.. = outcome.rejected.len().saturating_sub(EXPLAINED) {
        let note = Diagnostic::new(Severity::Note, format!("{more} more partitions were rejected"));
        complain(note.help("`--show partitions` lists them all"));
    }
}

pub fn report_limit(limit: &Limit) {
    report_error(&Error::limit(limit.clone()));
}
