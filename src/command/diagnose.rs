//! `hindlog diagnose`.

use hindlog_tools::diagnose::{self, Diagnoses, Options};

use super::arguments::{DiagnoseArguments, JobArguments, ReportFormat};
use super::console::{Reported, print, report};
use super::run::report_limit;
use super::watchdog::Watchdog;
use super::{Status, job};

pub fn diagnose(arguments: &DiagnoseArguments) -> Result<Status, Reported> {
    let job = JobArguments::plain(&arguments.program, &arguments.input, &arguments.resources);
    let watchdog = Watchdog::start(&job.resources);
    let program = job::compile(&job)?;
    let revision = program.revision().map_err(|error| report(&program.sources, [&error]))?;
    let options = Options { two_valued: arguments.two_valued, smallest: arguments.smallest };
    let found = watchdog.supervise(move |control| {
        let (program, sources) = (&revision.program, &revision.program.sources);
        let loaded = job::load(program, &job, control)?;
        report(sources, loaded.warnings.iter().chain(&loaded.inputs.warnings));
        Ok::<_, Vec<_>>(diagnose::diagnose(
            &revision,
            &loaded.inputs,
            &job.settings(),
            options,
            control,
        ))
    });
    let limit = watchdog.control.cause().map(|cause| cause.limit(&program.sources));
    let found = match found {
        Some(Err(errors)) if limit.is_none() => return Err(report(&program.sources, &errors)),
        found => found.and_then(Result::ok).unwrap_or_default(),
    };
    let diagnoses = Diagnoses { program: &program, found: &found, limit: limit.as_ref() };
    print(&if arguments.format == ReportFormat::Json {
        diagnoses.json()
    } else {
        diagnoses.text()
    })?;
    if let Some(limit) = &limit {
        report_limit(limit);
    }
    Ok(match limit {
        Some(_) => Status::Limited,
        None if found.is_empty() => Status::NoModel,
        None => Status::Success,
    })
}
