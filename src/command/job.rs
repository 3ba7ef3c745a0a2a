//! From the command line to a result: compile, read, run.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use hindlog_calendar::zone::Zone;
use hindlog_compiler::diagnostic::{Diagnostic, Severity};
use hindlog_compiler::ir::program::Program;
use hindlog_data::control::Control;
use hindlog_data::history::{Atom, History};
use hindlog_data::inputs::Inputs;
use hindlog_data::outcome::{Outcome, Show};
use hindlog_data::peers::Peers;
use hindlog_engine::cluster::Cluster;
use hindlog_engine::dataflow::profile::Profile;
use hindlog_engine::pipeline::{Evidence, Settings};
use hindlog_files::read;
use hindlog_files::write;

use super::arguments::{JobArguments, ProgramArguments};
use super::console::{Reported, complain, report};
use super::ties;
use crate::Compiler;
use crate::api::job::{Job, optional_inputs};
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
    let program = compiler.check().map_err(|it| report(&it.sources, &it.diagnostics))?;
    report(&program.sources, &program.warnings);
    Ok(program)
}

pub struct Loaded {
    pub inputs: Inputs,
    /// The data files and the program's.
    pub files: Vec<PathBuf>,
    pub warnings: Vec<Diagnostic>,
    /// For each relation, how many records its files have.
    pub records: Vec<u64>,
    /// The lines of raw logs that no relation took.
    pub unmatched: u64,
}

pub fn request(program: &Program, job: &JobArguments) -> read::Request {
    let mut optional = optional_inputs(program);
    // A trace need not have every action.
    if job.input.directory.is_none() {
        optional.extend(&program.reactive.actions);
    }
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

/// `FILE:LINE` of each of `rows`, but for those that came through a pipe.
pub fn locate(
    program: &Program,
    job: &JobArguments,
    control: &Control,
    rows: &[&Atom],
) -> Vec<Option<String>> {
    let rows: Vec<_> = rows.iter().map(|atom| (atom.rel, &atom.row[..])).collect();
    let origins = read::origins(
        &program.relations,
        &request(program, job),
        &options(program, job, control),
        &rows,
    );
    let place = |origin: read::Origin| format!("{}:{}", origin.file.display(), origin.line);
    origins.unwrap_or_default().into_iter().map(|origin| origin.map(place)).collect()
}

pub fn load(
    program: &Program,
    job: &JobArguments,
    control: &Control,
) -> Result<Loaded, Vec<Diagnostic>> {
    load_share(None, program, job, control, request(program, job))
}

/// Loads the start of a log that goes on, so that no relation needs a file.
pub fn load_some(
    program: &Program,
    job: &JobArguments,
    control: &Control,
) -> Result<Loaded, Vec<Diagnostic>> {
    let optional = (0..program.relations.len()).collect();
    load_share(None, program, job, control, read::Request { optional, ..request(program, job) })
}

/// This process's share of the input, which is all of it without a cluster.
pub fn load_share(
    cluster: Option<&Arc<Cluster>>,
    program: &Program,
    job: &JobArguments,
    control: &Control,
    request: read::Request,
) -> Result<Loaded, Vec<Diagnostic>> {
    let leads = cluster.is_none_or(|it| it.leads());
    let peers = cluster.map(|it| Arc::clone(it) as Arc<dyn Peers>);
    let options = read::Options { peers, ..options(program, job, control) };
    control.begin("reading", read::total_bytes(&program.relations, &request).unwrap_or(0));
    let mut loaded = read::load(&program.relations, &request, &options)?;
    loaded.refuse_untyped_decimals(program)?;
    let mut files = [loaded.files, request.programs].concat();
    if leads && let Some(path) = &job.input.save_bad_rows {
        write::save_bad_rows(&loaded.skipped, path, &files).map_err(|error| vec![error])?;
        files.push(path.clone());
    }
    for (relation, &count) in program.relations.iter().zip(&loaded.merged).filter(|it| *it.1 > 0) {
        let rows = if count == 1 { "row equals" } else { "rows equal" };
        let message =
            format!("in `{}`, {count} {rows} an earlier one, and merged with it", relation.name);
        let note = Diagnostic::new(Severity::Note, message);
        loaded.warnings.push(note.help("a column `row = @row` keeps equal rows apart"));
    }
    if !job.input.file_order {
        loaded.warnings.extend(ties::note(program, &loaded.tables));
    }
    let inputs = Inputs::share(program, loaded.tables, loaded.time, job.input.until(), leads)?;
    let (records, unmatched) = (loaded.records, loaded.unmatched);
    Ok(Loaded { inputs, files, warnings: loaded.warnings, records, unmatched })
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
    cluster: Option<&Arc<Cluster>>,
    program: &Program,
    job: &JobArguments,
    settings: &Settings,
    control: &Arc<Control>,
    profile: Option<Arc<Profile>>,
) -> Result<Done, Vec<Diagnostic>> {
    let started = Instant::now();
    if settings.bounds && settings.show != Show::Possible {
        let error = Diagnostic::error("`--bounds` needs `--show possible`");
        return Err(vec![error.help("the least and the greatest value are both possible ones")]);
    }
    let Loaded { inputs, files, mut warnings, unmatched, .. } =
        load_share(cluster, program, job, control, request(program, job))?;
    let rows = inputs.rows(program);
    let events = cluster.map_or(Ok(rows), |it| it.sum(rows)).map_err(|error| vec![error])? as u64;
    let mut phases = vec![("reading", started.elapsed())];
    let (run, kinds) = Job { program, settings, control, cluster, profile }
        .run(&inputs)
        .map_err(|error| vec![error])?;
    warnings.extend(run.advice);
    if job.question.strict && !run.faults.is_empty() {
        let strictly = |fault| {
            Diagnostic { severity: Severity::Error, ..fault }.note("--strict makes this an error")
        };
        return Err(warnings.into_iter().chain(run.faults.into_iter().map(strictly)).collect());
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
