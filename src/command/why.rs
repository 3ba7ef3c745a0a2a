//! `hindlog why`.

use std::sync::Arc;

use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_tools::why;

use super::arguments::{ReportFormat, WhyArguments};
use super::console::{Reported, complain, print, report, report_error};
use super::run::report_limit;
use super::watchdog::Watchdog;
use super::{Status, job};
use crate::ErrorKind;

pub fn why(arguments: &WhyArguments) -> Result<Status, Reported> {
    let watchdog = Watchdog::start(&arguments.resources);
    let (given, control) = (arguments.job(), &watchdog.control);
    let missing = || complain(Diagnostic::error("`why` needs a program, and then a fact"));
    let fact = arguments.fact().ok_or_else(missing)?;
    let program = Arc::new(job::compile(&given)?);
    let (doubled, sources) = (program.doubled(), &program.sources);
    let fact = why::parse_fact(&doubled, fact).map_err(complain)?;
    let read = job::read(&program, &given, job::request(&program, &given), control, None);
    let job = match (read, control.cause()) {
        (Ok((job, _)), _) => job,
        (Err(errors), None) => return Err(report(sources, &errors)),
        (Err(_), Some(cause)) => {
            report_limit(&cause.limit(sources));
            return Ok(Status::Limited);
        }
    };
    report(sources, &job.log.readings.warnings());
    let explained = job.explain(&doubled, fact, arguments.model, |explainer, explanation| {
        report(sources, &explanation.warnings);
        match arguments.format {
            ReportFormat::Text => explainer.text(explanation),
            ReportFormat::Json => explainer.json(explanation),
        }
    });
    let error = match explained {
        Ok(text) => return print(&text).map(|()| Status::Success),
        Err(error) => error,
    };
    report_error(&error);
    Ok(match error.kind() {
        ErrorKind::NoModel => Status::NoModel,
        ErrorKind::Limit => Status::Limited,
        _ => Status::BadInput,
    })
}
