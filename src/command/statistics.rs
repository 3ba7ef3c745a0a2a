//! The figures of a run: `--stats` and `--profile`.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use hindlog_compiler::diagnostic::printable;
use hindlog_compiler::source::{Sources, Span};
use hindlog_data::control::Control;
use hindlog_data::outcome::Count;
use hindlog_engine::dataflow::profile::Cost;
use hindlog_files::write::readable_count;

pub struct Statistics {
    pub events: u64,
    /// The lines of raw logs that no relation took.
    pub unmatched: u64,
    derived: u64,
    revisions: u64,
    twins: u64,
    models: String,
    phases: Vec<(&'static str, Duration)>,
    pub total: Duration,
}

pub fn grouped(number: u64) -> String {
    readable_count(&number.into())
}

pub fn megabytes(bytes: u64) -> String {
    format!("{} MB", grouped(bytes.div_ceil(1_000_000)))
}

/// A line such as `MemTotal: 123 kB` of one of Linux's files, in bytes.
fn kernel_figure(file: &str, name: &str) -> Option<u64> {
    let text = std::fs::read_to_string(file).ok()?;
    let line = text.lines().find_map(|line| line.strip_prefix(name))?;
    Some(line.split_whitespace().next()?.parse::<u64>().ok()? * 1024)
}

/// `None` where the system does not tell.
pub fn peak_memory() -> Option<u64> {
    kernel_figure("/proc/self/status", "VmHWM:")
}

impl Statistics {
    pub fn gather(
        events: u64,
        costs: &BTreeMap<Span, Cost>,
        control: &Control,
        models: &Count,
        phases: Vec<(&'static str, Duration)>,
        started: Instant,
    ) -> Statistics {
        let (derived, revisions) =
            (costs.values().map(|cost| cost.rows).sum(), control.revisions.load(Relaxed));
        Statistics {
            events,
            unmatched: 0,
            derived,
            revisions,
            twins: control.twins.load(Relaxed),
            models: readable_count(models),
            phases,
            total: started.elapsed(),
        }
    }

    pub fn text(&self) -> String {
        let seconds = |time: Duration| format!("{:.3} s", time.as_secs_f64());
        let mut lines = vec![
            ("events read".to_string(), grouped(self.events)),
            ("facts derived".into(), grouped(self.derived)),
            ("revisions".into(), grouped(self.revisions)),
            ("models".into(), self.models.clone()),
        ];
        if self.twins > 0 {
            lines.insert(3, ("twin partitions".into(), grouped(self.twins)));
        }
        if self.unmatched > 0 {
            lines.insert(1, ("lines unmatched".into(), grouped(self.unmatched)));
        }
        lines.extend(
            self.phases.iter().map(|(phase, time)| (format!("time {phase}"), seconds(*time))),
        );
        lines.push(("time in all".into(), seconds(self.total)));
        lines.push((
            "events per second".into(),
            grouped((self.events as f64 / self.total.as_secs_f64()) as u64),
        ));
        lines.push(("peak memory".into(), peak_memory().map_or("unknown".into(), megabytes)));
        lines
            .iter()
            .map(|(name, value)| format!("{name:<18}{value:>16}"))
            .collect::<Vec<_>>()
            .join("\n")
    }
}

/// The rules, slowest first.
pub fn profile(costs: &BTreeMap<Span, Cost>, sources: &Sources) -> String {
    let mut costs: Vec<_> = costs.iter().collect();
    costs.sort_by_key(|(_, cost)| std::cmp::Reverse(cost.time));
    let mut text = format!("{:>10}{:>14}  rule", "time", "rows");
    for (&span, cost) in costs {
        let rule = if span.is_nowhere() {
            "the timeline".into()
        } else {
            let words: Vec<&str> = sources.text(span).split_whitespace().collect();
            format!(
                "{}  {}",
                sources.location(span),
                words.join(" ").chars().take(60).collect::<String>()
            )
        };
        text += &format!(
            "\n{:>8.3} s{:>14}  {}",
            cost.time.as_secs_f64(),
            grouped(cost.rows),
            printable(&rule)
        );
    }
    text
}
