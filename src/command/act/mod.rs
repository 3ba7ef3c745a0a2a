//! `hindlog act`.

mod terminal;
mod trace;

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::mpsc::sync_channel;

use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::ir::program::Program;
use hindlog_data::outcome::Limit;
use hindlog_data::rows::Table;
use hindlog_data::value::show_fact;
use hindlog_files::write;
use hindlog_tools::act::{self, Obstacle, Report, Unmet};
use hindlog_tools::page;

use super::arguments::{ActArguments, JobArguments};
use super::console::{Reported, complain, print, remark, report, report_error};
use super::run::report_limit;
use super::watchdog::Watchdog;
use super::{Status, feed, job};
use terminal::Terminal;
use trace::Trace;

/// More goals than this are only counted.
const MAX_NAMED: usize = 20;

pub fn act(arguments: &ActArguments) -> Result<Status, Reported> {
    let job = JobArguments::plain(&arguments.program, &arguments.input, &arguments.resources);
    let watchdog = Watchdog::start(&job.resources);
    if arguments.stdin && job.input.files.iter().any(|(_, file)| file == "-") {
        return Err(complain(Diagnostic::error(
            "`--stdin` and `-i NAME=-` cannot both read standard input",
        )));
    }
    if let Some(folder) = &arguments.output {
        write::mark_unfinished(folder).map_err(complain)?;
    }
    if let Some(file) = &arguments.html {
        page::check_place(file).map_err(complain)?;
    }
    let (program, control) = (Arc::new(job::compile(&job)?), &watchdog.control);
    let agent = program.agent().map_err(|error| report(&program.sources, [&error]))?;
    let mut request = job::request(&program, &job);
    let may_lack = |rel: &usize| {
        program.reactive.actions.contains(rel) || arguments.stdin && program.is_timed(*rel)
    };
    request.optional.extend((0..program.relations.len()).filter(may_lack));
    let read = job::read(&program, &job, request, control, None);
    let (mut asked, receipt) = read.map_err(|errors| report(&program.sources, &errors))?;
    let inputs = asked.take_inputs(&agent.program).map_err(|error| report_error(&error))?;
    report(&program.sources, asked.log.readings.warnings().iter().chain(&inputs.warnings));

    let prints = trace::is_printed(arguments);
    let start = |(table, rel): (&Table, _)| {
        if program.is_timed(rel) { Table::default() } else { table.clone() }
    };
    let given = inputs.tables.iter().zip(0..program.relations.len());
    let (sender, receiver) = sync_channel(64);
    let mut terminal = Terminal {
        program: &program,
        control,
        options: job::options(&program, &job, control),
        input: arguments.stdin.then(|| feed::standard_input(sender)).map(|()| receiver),
        lines: VecDeque::new(),
        kept: (!prints || arguments.html.is_some()).then(|| given.map(start).collect()),
        prints,
        broken: None,
        skipped: false,
    };
    let options = act::Options {
        tick: arguments.tick,
        until: asked.until,
        max_cycles: arguments.max_cycles,
        max_steps: arguments.max_steps,
        refuses_events: arguments.refuse_events,
        control: Arc::clone(control),
    };
    let done =
        act::act(&agent, inputs, &asked.settings, &options, &mut terminal).map_err(complain)?;
    if let Some(error) = terminal.broken {
        return Err(complain(error));
    }
    report(&program.sources, &done.warnings);
    let limit = || control.cause().map(|cause| cause.limit(&program.sources));
    if prints && control.is_stopped() {
        print("% incomplete")?;
    }
    if let Some(tables) = terminal.kept {
        let trace = Trace { program: &program, tables, end: done.end, files: receipt.files };
        if !prints {
            trace.write(arguments, limit())?;
        }
        if let Some(file) = &arguments.html {
            trace.draw(file, &job, control)?;
        }
    }
    let status = conclude(&program, &done, limit());
    let is_misused = terminal.skipped || done.warnings.iter().any(Diagnostic::is_error);
    Ok(if is_misused { Status::BadInput } else { status })
}

fn conclude(program: &Program, done: &Report, limit: Option<Limit>) -> Status {
    let name = |Unmet { obligation: (rel, row), obstacle }: &Unmet| {
        let why = match obstacle {
            Some(Obstacle::Refused(rule)) => format!("refused by the constraint at {rule}"),
            Some(Obstacle::Awaited(rel)) => {
                format!("waiting for `{}`, which is no action", program.relations[*rel].name)
            }
            None => "with no action that it could take yet".into(),
        };
        format!("{}, {why}", show_fact(&program.relations[*rel].name, row))
    };
    let failed = done.failed.iter().map(|(goal, time)| format!("failed at {time}: {}", name(goal)));
    let open = done.open.iter().map(|goal| format!("still open: {}", name(goal)));
    failed.take(MAX_NAMED).chain(open.take(MAX_NAMED)).for_each(|line| remark(&line));
    let Report { cycles, achieved, failed, open, .. } = done;
    let cycles = format!("{cycles} cycle{}", if *cycles == 1 { "" } else { "s" });
    let mut end = String::new();
    if let Some(time) = done.end {
        end.push_str(", until ");
        // As `--until` takes it.
        write::push_cell(&mut end, time);
    }
    remark(&format!(
        "goals: {achieved} achieved, {} failed, {} open, in {cycles}{end}",
        failed.len(),
        open.len()
    ));
    if let Some(rejection) = &done.rejection {
        let when = rejection.time.map_or(String::new(), |time| format!(" at {time}"));
        let message = format!(
            "the constraint at {} applies{when}, with or without the actions",
            rejection.rule
        );
        let mut error = Diagnostic::error(message);
        if !rejection.facts.is_empty() {
            let events = rejection.facts[..rejection.facts.len().min(MAX_NAMED)].join(", ");
            error = error
                .note(format!("it would not apply without {events}"))
                .help("--refuse-events leaves such events out, and goes on");
        }
        complain(error.note("the trace ends before that"));
    }
    if let Some(limit) = &limit {
        report_limit(limit);
    }
    match limit {
        Some(_) => Status::Limited,
        None if done.rejection.is_some() || !failed.is_empty() => Status::NoModel,
        None => Status::Success,
    }
}
