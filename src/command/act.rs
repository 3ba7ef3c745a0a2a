//! `hindlog act`.

use std::collections::VecDeque;
use std::io::{ErrorKind, IsTerminal, Write};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::time::Duration;

use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::program::Program;
use hindlog_compiler::schema::{Class, TimeKind};
use hindlog_runtime::act::{self, Arrival, Event, Obstacle, Report, Surroundings, Unmet};
use hindlog_runtime::control::{Cause, Control};
use hindlog_runtime::inputs::time_kind;
use hindlog_runtime::outcome::{Limit, Listing, Model, Outcome};
use hindlog_runtime::read;
use hindlog_runtime::rows::Table;
use hindlog_runtime::value::{Value, show_fact};
use hindlog_runtime::write::{self, Format};

use super::arguments::{self, ActArguments, JobArguments};
use super::console::{Reported, complain, print, remark, report};
use super::feed::{self, Message};
use super::run::report_limit;
use super::watchdog::Watchdog;
use super::{Status, job};

/// How often a wait for input looks whether the run was stopped.
const IDLE: Duration = Duration::from_millis(50);
/// More goals than this are only counted.
const MAX_NAMED: usize = 20;

struct Terminal<'a> {
    program: &'a Program,
    control: &'a Control,
    options: read::Options,
    /// `None` unless events come on standard input.
    input: Option<Receiver<Message>>,
    lines: VecDeque<(u64, Result<Vec<u8>, &'static str>)>,
    /// The trace by relation, if it is written at the end. Otherwise it is printed as it grows.
    kept: Option<Vec<Table>>,
    /// Why the input or the output broke off.
    broken: Option<Diagnostic>,
}

pub fn act(arguments: &ActArguments) -> Result<Status, Reported> {
    let job = JobArguments::plain(&arguments.program, &arguments.input, &arguments.resources);
    let watchdog = Watchdog::start(&job.resources);
    if arguments.stdin && job.input.files.iter().any(|(_, file)| file == "-") {
        return Err(complain(Diagnostic::error(
            "`--stdin` and `-i NAME=-` cannot both read standard input",
        )));
    }
    arguments.output.iter().try_for_each(|it| write::mark_unfinished(it)).map_err(complain)?;
    let (program, control) = (job::compile(&job.program)?, &watchdog.control);
    let agent = program.agent().map_err(|error| report(&program.sources, [&error]))?;
    let mut request = job::request(&program, &job);
    let may_lack = |rel: &usize| {
        program.reactive.actions.contains(rel) || arguments.stdin && program.is_timed(*rel)
    };
    request.optional.extend((0..program.relations.len()).filter(may_lack));
    let loaded = job::load_share(None, &agent.program, &job, control, request);
    let loaded = loaded.map_err(|errors| report(&program.sources, &errors))?;
    report(&program.sources, loaded.warnings.iter().chain(&loaded.inputs.warnings));

    let default = if arguments.output.is_some() { Format::Csv } else { Format::Facts };
    let format = arguments.format.unwrap_or(default);
    // A folder gets the tables too, so that it is all that `run` needs.
    let is_written = |rel: usize| {
        let relation = &program.relations[rel];
        let wanted = relation.class == Class::Event
            || relation.class == Class::Table && arguments.output.is_some();
        wanted && !relation.is_internal()
    };
    let start = |(table, rel): (&Table, _)| {
        if program.is_timed(rel) { Table::default() } else { table.clone() }
    };
    let given = loaded.inputs.tables.iter().zip(0..program.relations.len());
    let (sender, receiver) = sync_channel(64);
    let mut terminal = Terminal {
        program: &program,
        control,
        options: job::options(&program, &job, control),
        input: arguments.stdin.then(|| feed::standard_input(sender)).map(|()| receiver),
        lines: VecDeque::new(),
        kept: (format != Format::Facts || arguments.output.is_some())
            .then(|| given.map(start).collect()),
        broken: None,
    };
    let options = act::Options {
        tick: arguments.tick,
        until: job.input.until,
        max_cycles: arguments.max_cycles,
        max_steps: arguments.max_steps,
        control: Arc::clone(control),
    };
    let done = act::act(&agent, loaded.inputs, &job.settings(), &options, &mut terminal)
        .map_err(complain)?;
    if let Some(error) = terminal.broken {
        return Err(complain(error));
    }
    report(&program.sources, &done.warnings);
    let limit = control.cause().map(|cause| cause.limit(&program.sources));
    if let Some(tables) = terminal.kept {
        let written = tables.iter().enumerate().filter(|(rel, _)| is_written(*rel));
        let relations: Vec<Listing> =
            written.map(|(rel, table)| Listing::of(&program.relations[rel], table)).collect();
        if matches!(
            format,
            Format::Csv | Format::Tsv | Format::Parquet | Format::Json | Format::Jsonl
        ) {
            report(
                &program.sources,
                &Vec::from_iter(relations.iter().filter_map(Listing::needs_types)),
            );
        }
        let outcome = Outcome::single(Model { relations, ..Model::default() }, limit.clone());
        let options = write::Options {
            escape_formulas: !job.input.no_formula_escape,
            terminal: arguments.output.is_none() && std::io::stdout().is_terminal(),
            inputs: loaded.files,
            ..write::Options::new(format)
        };
        super::run::deliver(outcome, &options, arguments.output.as_deref())?;
    } else if limit.is_some() {
        print("% incomplete")?;
    }
    Ok(conclude(&program, &done, limit))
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
    let end = done.end.map(|time| format!(", until {time}")).unwrap_or_default();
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
        complain(Diagnostic::error(message).note("the trace ends before that"));
    }
    limit.iter().for_each(report_limit);
    match limit {
        Some(_) => Status::Limited,
        None if done.rejection.is_some() || !failed.is_empty() => Status::NoModel,
        None => Status::Success,
    }
}

impl Terminal<'_> {
    fn stop(&self, message: &str) {
        self.control.stop(Cause { message: message.into(), rule: None, help: None });
    }

    fn line(&mut self) -> Option<(u64, Result<Vec<u8>, &'static str>)> {
        while self.lines.is_empty() && !self.control.is_stopped() {
            match self.input.as_ref()?.recv_timeout(IDLE) {
                Ok(Message::Lines(_, first, lines)) => self.lines.extend((first..).zip(lines)),
                Ok(Message::Broken(_, error)) => {
                    self.broken = Some(Diagnostic::error(format!("cannot read <stdin>: {error}")));
                    self.stop("its input broke off");
                }
                Ok(Message::End) | Err(RecvTimeoutError::Disconnected) => self.input = None,
                Err(RecvTimeoutError::Timeout) => {}
            }
        }
        self.lines.pop_front()
    }

    fn parse(
        &self,
        number: u64,
        line: Result<Vec<u8>, &str>,
        first: Option<Value>,
    ) -> Result<Option<Arrival>, Diagnostic> {
        let refuse = |why: &str| Diagnostic::error(format!("<stdin>:{number}: {why}"));
        let line = String::from_utf8(line.map_err(refuse)?)
            .map_err(|_| refuse("the line is not UTF-8"))?;
        let line = line.trim_start_matches('\u{feff}').trim();
        let promise =
            line.strip_prefix("until ").filter(|rest| !rest.trim_start().starts_with('('));
        let (time, arrival) = match promise {
            Some(time) => {
                let time = arguments::time(time.trim_end_matches('.').trim()).map_err(refuse)?;
                (time, Arrival::Until(time))
            }
            None => match read::parse_line(
                &self.program.relations,
                line,
                ("<stdin>", number),
                &self.options,
            )? {
                None => return Ok(None),
                Some((rel, _)) if !self.program.is_timed(rel) => {
                    return Err(refuse("a table cannot change while acting"));
                }
                Some((rel, row)) => (row[0], Arrival::Event((rel, row.into()))),
            },
        };
        if self.options.time.is_some_and(|kind| kind != time_kind(time)) {
            return Err(refuse(&format!("`{time}` is not a time of the same kind as the others")));
        }
        match arrival {
            _ if first.is_none_or(|first| first <= time) => Ok(Some(arrival)),
            Arrival::Until(_) => Ok(None),
            Arrival::Event(_) => {
                Err(refuse(&format!("{time} has passed; events come in the order of time")))
            }
        }
    }
}

impl Surroundings for Terminal<'_> {
    fn receive(&mut self, kind: Option<TimeKind>, first: Option<Value>) -> Option<Arrival> {
        self.options.time = kind;
        loop {
            let (number, line) = self.line()?;
            match self.parse(number, line, first) {
                Ok(None) => {}
                Ok(arrival) => return arrival,
                Err(error) => _ = complain(error.note("this line is ignored")),
            }
        }
    }

    fn record(&mut self, events: &[Event]) {
        if let Some(tables) = &mut self.kept {
            return events.iter().for_each(|(rel, row)| tables[*rel].push(row));
        }
        let named = events.iter().map(|(rel, row)| (&self.program.relations[*rel], row));
        let shown = named.filter(|(relation, _)| !relation.is_internal());
        let text: String = shown.map(|(it, row)| show_fact(&it.name, row) + ".\n").collect();
        if let Err(error) = std::io::stdout().write_all(text.as_bytes()) {
            let unexpected = error.kind() != ErrorKind::BrokenPipe;
            self.broken =
                unexpected.then(|| Diagnostic::error(format!("cannot write the trace: {error}")));
            self.stop("its output was closed");
        }
    }
}
