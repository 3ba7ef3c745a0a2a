//! `hindlog bench`. Each run is a process of its own, so that none inherits memory or interned text.

use std::ffi::OsString;
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::time::Instant;

use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_files::write::{self, Format};
use serde_json::{Value, json};

use super::arguments::{BenchArguments, ReportFormat};
use super::console::{Reported, complain, print, remark, report};
use super::run::report_limit;
use super::statistics::{grouped, megabytes, peak_memory};
use super::watchdog::Watchdog;
use super::{Status, job};

/// `launcher` starts this command again, and `words` are those that it was given.
pub fn bench(
    arguments: &BenchArguments,
    launcher: &[OsString],
    words: &[OsString],
) -> Result<Status, Reported> {
    if arguments.child {
        return once(arguments);
    }
    if arguments.job.input.files.iter().any(|(_, file)| file == "-") {
        let error =
            Diagnostic::error("`bench` cannot read standard input, which is gone after one run");
        return Err(complain(error.help("save it to a file")));
    }
    let mut runs = Vec::new();
    for index in 0..arguments.runs {
        let started = Instant::now();
        let mut again = Command::new(launcher.first().cloned().unwrap_or_default());
        again.args(launcher.iter().skip(1)).args(["bench", "--child"]).args(&words[1..]);
        let output = again.stdin(Stdio::null()).output();
        let output = output
            .map_err(|error| complain(Diagnostic::error(format!("cannot start a run: {error}"))))?;
        let figures = if output.status.success() {
            serde_json::from_slice::<Value>(&output.stdout).ok()
        } else {
            None
        };
        if (index == 0 || figures.is_none()) && !output.stderr.is_empty() {
            remark(String::from_utf8_lossy(&output.stderr).trim_end());
        }
        let Some(figures) = figures else {
            return if output.status.code() == Some(Status::Limited as i32) {
                Ok(Status::Limited)
            } else {
                Err(Reported)
            };
        };
        runs.push((started.elapsed().as_secs_f64(), figures));
    }
    let mut seconds: Vec<f64> = runs.iter().map(|run| run.0).collect();
    seconds.sort_by(f64::total_cmp);
    let (least, most) = (seconds[0], seconds[seconds.len() - 1]);
    let median = seconds[(seconds.len() - 1) / 2].midpoint(seconds[seconds.len() / 2]);
    let events = runs[0].1["events"].as_u64().unwrap_or(0);
    let memory = runs.iter().filter_map(|run| run.1["peak_memory_bytes"].as_u64()).max();
    let (rate, workers) = ((events as f64 / median) as u64, arguments.job.settings().workers);
    print(&match arguments.format {
        ReportFormat::Json => json!({
            "events": events,
            "models": runs[0].1["models"],
            "workers": workers,
            "runs": runs.iter().map(|run| run.0).collect::<Vec<_>>(),
            "seconds": {"min": least, "median": median, "max": most},
            "events_per_second": rate,
            "peak_memory_bytes": memory,
        })
        .to_string(),
        ReportFormat::Text => format!(
            "{} events, {} runs, {workers} workers\n\
             time          {median:.3} s median ({least:.3} to {most:.3})\n\
             throughput    {} events per second\n\
             peak memory   {}",
            grouped(events),
            runs.len(),
            grouped(rate),
            memory.map_or("unknown".into(), megabytes),
        ),
    })?;
    Ok(Status::Success)
}

/// Does the whole job, formatting included, and throws the text away.
fn once(arguments: &BenchArguments) -> Result<Status, Reported> {
    let watchdog = Watchdog::start(&arguments.job.resources);
    let program = Arc::new(job::compile(&arguments.job)?);
    let settings = arguments.job.settings();
    let done = job::compute(None, &program, &arguments.job, settings, &watchdog.control, None);
    if let Some(cause) = watchdog.control.cause() {
        report_limit(&cause.limit(&program.sources));
        return Ok(Status::Limited);
    }
    let done = done.map_err(|errors| report(&program.sources, &errors))?;
    report(&program.sources, &done.warnings);
    let models = done.outcome.count.to_string();
    if let Some(limit) =
        write::to_stream(done.outcome, &write::Options::new(Format::Csv), std::io::sink())
            .map_err(complain)?
    {
        report_limit(&limit);
        return Ok(Status::Limited);
    }
    print(
        &json!({"events": done.events, "models": models, "peak_memory_bytes": peak_memory()})
            .to_string(),
    )?;
    Ok(Status::Success)
}
