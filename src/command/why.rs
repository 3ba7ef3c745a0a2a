//! `hindlog why`.

use std::collections::HashMap;

use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_data::history::Atom;
use hindlog_data::outcome::Limit;
use hindlog_tools::why::{self, Explainer, Failure};

use super::arguments::{ReportFormat, WhyArguments};
use super::console::{Reported, complain, print, report};
use super::run::report_limit;
use super::watchdog::Watchdog;
use super::{Status, job};

pub fn why(arguments: &WhyArguments) -> Result<Status, Reported> {
    let watchdog = Watchdog::start(&arguments.resources);
    let (job, control) = (arguments.job(), &watchdog.control);
    let missing = || complain(Diagnostic::error("`why` needs a program, and then a fact"));
    let fact = arguments.fact().ok_or_else(missing)?;
    let program = job::compile(&job)?.doubled().into_owned();
    let fact = why::parse_fact(&program, fact).map_err(complain)?;
    let explained = job::load(&program, &job, control).map(|loaded| {
        report(&program.sources, &loaded.warnings);
        why::explain(&program, &loaded.inputs, &job.settings(), control, fact, arguments.model)
    });
    let explanation = match (explained, control.cause()) {
        (Ok(Ok(explanation)), _) => explanation,
        (Ok(Err(Failure::NoModel(rejection))), _) => {
            complain(rejection);
            return Ok(Status::NoModel);
        }
        (Ok(Err(Failure::Limit(limit))), _) => return Ok(limited(&limit)),
        (_, Some(cause)) => return Ok(limited(&cause.limit(&program.sources))),
        (Ok(Err(Failure::Error(error))), _) => return Err(report(&program.sources, [&error])),
        (Err(errors), _) => return Err(report(&program.sources, &errors)),
    };
    report(&program.sources, &explanation.warnings);
    let rows = explanation.rows_read();
    let places =
        if rows.is_empty() { Vec::new() } else { job::locate(&program, &job, control, &rows) };
    let places: HashMap<&Atom, Option<String>> = rows.into_iter().zip(places).collect();
    let locate = |row: &Atom| places.get(row).cloned().flatten();
    let explainer = Explainer::new(&program, &locate);
    print(&match arguments.format {
        ReportFormat::Text => explainer.text(&explanation),
        ReportFormat::Json => explainer.json(&explanation),
    })?;
    Ok(Status::Success)
}

fn limited(limit: &Limit) -> Status {
    report_limit(limit);
    Status::Limited
}
