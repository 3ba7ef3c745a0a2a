//! From the command line to a result: compile, read, run.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use hindlog_calendar::zone::Zone;
use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::ir::program::Program;
use hindlog_data::control::Control;
use hindlog_data::history::History;
use hindlog_data::outcome::{Outcome, Show};
use hindlog_data::peers::Peers;
use hindlog_engine::cluster::Cluster;
use hindlog_engine::dataflow::profile::Profile;
use hindlog_engine::pipeline::{Evidence, Settings};
use hindlog_files::read;
use hindlog_files::write;

use super::arguments::{JobArguments, ProgramArguments};
use super::console::{Reported, complain, report, report_error};
use crate::Compiler;
use crate::api::job::{Answer, Job};
use crate::api::reading::Receipt;
use crate::api::schema::{optional_in_a_trace, optional_inputs};
use crate::api::summary::ColumnKinds;

pub fn compile(job: &JobArguments) -> Result<Program, Reported> {
    let input = &job.input;
    if input.until.is_some() && input.until().is_none() {
        return Err(complain(Diagnostic::error(
            "the clocks of `--timezone` never showed the time of `--until`",
        )));
    }
    let program = compile_in(input.written_zone().cloned(), &job.program)?;
    if input.timezone.as_ref().is_some_and(|zone| !zone.is_utc()) && !input.timezone_everywhere {
        let warning = |what: &str| {
            Diagnostic::warning(format!(
                "{what} has no offset, and is in UTC: `--timezone` is for files only"
            ))
            .help("write its offset, or give `--timezone-everywhere`")
        };
        let until = input.until.and_then(|it| it.zoneless).map(|_| warning("`--until`"));
        let written = program
            .zoneless
            .first()
            .map(|span| warning("a datetime").at(*span, "this is the first"));
        report(&program.sources, until.iter().chain(&written));
    }
    Ok(program)
}

/// `zone` is that of the program's datetimes that have no offset.
pub fn compile_in(zone: Option<Zone>, arguments: &ProgramArguments) -> Result<Program, Reported> {
    let compiler = arguments
        .programs
        .iter()
        .fold(Compiler::new(), Compiler::file)
        .zone(zone)
        .goal(arguments.goal.clone());
    let mut compiler =
        arguments.constants.iter().fold(compiler, |it, (name, value)| it.constant(name, value));
    let program = compiler.check().map_err(|it| report_error(&it))?;
    report(&program.sources, &program.warnings);
    Ok(program)
}

pub fn request(program: &Program, job: &JobArguments) -> read::Request {
    let optional = match job.input.directory {
        Some(_) => optional_inputs(program),
        None => optional_in_a_trace(program),
    };
    read::Request {
        directory: job.input.directory.clone(),
        files: (job.input.files.iter())
            .flat_map(|(names, file)| {
                names.split(',').map(move |it| (it.trim().into(), file.into()))
            })
            .collect(),
        optional,
        programs: program.sources.files().iter().map(|file| PathBuf::from(&file.name)).collect(),
    }
}

/// The data files and the program's, whether or not a run got to read them.
pub fn files(program: &Program, job: &JobArguments) -> Vec<PathBuf> {
    let request = request(program, job);
    [read::files(&program.relations, &request), request.programs].concat()
}

pub fn options(program: &Program, job: &JobArguments, control: &Control) -> read::Options {
    read::Options {
        threads: job.settings().workers,
        time: program.time_kind,
        encoding: job.input.encoding,
        escape_formulas: !job.input.no_formula_escape,
        zone: job.input.timezone.clone(),
        year: job.input.year,
        ascending: job.input.ascending,
        nulls: job.input.nulls.clone(),
        has_quotes: !job.input.no_quotes,
        raw_text: job.input.raw_text,
        folder_cells: Vec::new(),
        records_before: Vec::new(),
        file_order: job.input.file_order,
        skip_bad_rows: job.input.skip_bad_rows || job.input.save_bad_rows.is_some(),
        traced: false,
        lists_names: false,
        cancel: control.flag(),
        bytes_read: Arc::clone(&control.done),
        peers: None,
    }
}

/// Reads this process's share of the input, which is all of it without a cluster. The receipt has
/// the program's files too, since no result may overwrite them either.
pub fn read(
    program: &Arc<Program>,
    arguments: &JobArguments,
    request: read::Request,
    control: &Arc<Control>,
    cluster: Option<Arc<Cluster>>,
) -> Result<(Job, Receipt), Vec<Diagnostic>> {
    let peers = cluster.clone().map(|it| it as Arc<dyn Peers>);
    let options = read::Options { peers, ..options(program, arguments, control) };
    control.begin("reading", read::total_bytes(&program.relations, &request).unwrap_or(0));
    let (mut log, programs) = (crate::Program::of(program).log(), request.programs.clone());
    let mut receipt = log.read_files(request, &options, control).map_err(|it| it.diagnostics)?;
    receipt.files.extend(programs);
    if cluster.as_ref().is_none_or(|it| it.leads())
        && let Some(path) = &arguments.input.save_bad_rows
    {
        write::save_bad_rows(&receipt.skipped, path, &receipt.files)
            .map_err(|error| vec![error])?;
        receipt.files.push(path.clone());
    }
    let (settings, until) = (arguments.settings(), arguments.input.until());
    Ok((Job { log, settings, until, control: Arc::clone(control), cluster }, receipt))
}

pub struct Done {
    pub outcome: Outcome,
    pub evidence: Option<Evidence>,
    pub histories: Vec<History>,
    pub warnings: Vec<Diagnostic>,
    pub files: Vec<PathBuf>,
    /// The number of input rows.
    pub events: u64,
    pub unmatched: u64,
    pub kinds: ColumnKinds,
    pub phases: Vec<(&'static str, Duration)>,
}

pub fn compute(
    cluster: Option<Arc<Cluster>>,
    program: &Arc<Program>,
    arguments: &JobArguments,
    settings: Settings,
    control: &Arc<Control>,
    profile: Option<Arc<Profile>>,
) -> Result<Done, Vec<Diagnostic>> {
    let started = Instant::now();
    if settings.bounds && settings.show != Show::Possible {
        let error = Diagnostic::error("`--bounds` needs `--show possible`");
        return Err(vec![error.help("the least and the greatest value are both possible ones")]);
    }
    let (job, Receipt { files, unmatched, .. }) =
        read(program, arguments, request(program, arguments), control, cluster)?;
    let (mut warnings, mut phases) =
        (job.log.readings.warnings(), vec![("reading", started.elapsed())]);
    let answer = Job { settings, ..job }.run(profile).map_err(|it| it.diagnostics)?;
    let errors = answer.strictly();
    let Answer { run, kinds, rows: events } = answer;
    warnings.extend(run.advice);
    if arguments.question.strict && !errors.is_empty() {
        return Err([warnings, errors].concat());
    }
    warnings.extend(run.faults);
    phases.extend(run.phases);
    Ok(Done {
        outcome: run.outcome,
        evidence: run.evidence,
        histories: run.histories,
        warnings,
        files,
        events,
        unmatched,
        kinds,
        phases,
    })
}
