//! `hindlog diagnose`.

use std::sync::Arc;

use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_tools::diagnose::Diagnoses;

use super::arguments::{DiagnoseArguments, JobArguments, ReportFormat};
use super::console::{Reported, print, report};
use super::run::report_limit;
use super::watchdog::Watchdog;
use super::{Status, job};
use crate::DiagnoseOptions;

pub fn diagnose(arguments: &DiagnoseArguments) -> Result<Status, Reported> {
    let job = JobArguments::plain(&arguments.program, &arguments.input, &arguments.resources);
    let watchdog = Watchdog::start(&job.resources);
    let program = Arc::new(job::compile(&job)?);
    let revision = program.revision().map_err(|error| report(&program.sources, [&error]))?;
    let wanted = DiagnoseOptions { two_valued: arguments.two_valued, smallest: arguments.smallest };
    let found = watchdog.supervise({
        let program = Arc::clone(&program);
        move |control| {
            let (mut job, _) =
                job::read(&program, &job, job::request(&program, &job), control, None)?;
            let warn = |warnings: &[Diagnostic]| _ = report(&program.sources, warnings);
            warn(&job.log.readings.warnings());
            job.diagnose(&revision, wanted, warn).map_err(|error| error.diagnostics)
        }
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
