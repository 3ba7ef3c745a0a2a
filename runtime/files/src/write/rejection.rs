//! Why a log or a partition has no model, in words and as a table.

use std::sync::Arc;

use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::schema::Column;
use hindlog_data::outcome::{Listing, Rejection, Timing};
use hindlog_data::rows::Rows;
use hindlog_data::value::Value;

use super::cell::harmless;
use super::{readable_count, table};

const CLASHES_SHOWN: usize = 30;

/// The message for standard error.
pub fn describe_rejection(rejection: &Rejection) -> Diagnostic {
    let Rejection { partition, time, rule, facts, clashes, tried, revisions, help } = rejection;
    let subject = match partition {
        Some(key) => format!("partition {key} has no model and is left out"),
        None => "there is no model".into(),
    };
    let when = time.map_or("before any event".into(), |time| format!("at {}", table::show(time)));
    let cause = format!("the rule at {} applies {when}", harmless(rule));
    let mut message = Diagnostic {
        help: help.map(Into::into),
        ..Diagnostic::error(format!("{subject}: {cause}"))
    };
    let lines = |items: &[String]| -> String {
        items.iter().map(|item| format!("\n  {}", harmless(item))).collect()
    };
    if !facts.is_empty() {
        message =
            message.note(format!("on the path that got furthest, these hold:{}", lines(facts)));
    }
    if !clashes.is_empty() {
        let shown = &clashes[..clashes.len().min(CLASHES_SHOWN)];
        let rest = match clashes.len() - shown.len() {
            0 => String::new(),
            more => format!("\n  and {} more", readable_count(&more.into())),
        };
        message = message.note(format!("no choices meet all of these:{}{rest}", lines(shown)));
    }
    let count = readable_count(&(*revisions).into());
    let logs = if *revisions == 1 { "log was" } else { "logs were" };
    match (revisions, tried.len() as u64) {
        (0, _) => message.note("no repair was tried"),
        (_, 0) => message.note(format!("{count} repaired {logs} tried in vain")),
        (_, shown) => {
            let which = if shown < *revisions { ", starting with" } else { "" };
            message.note(format!("{count} repaired {logs} tried in vain{which}:{}", lines(tried)))
        }
    }
}

pub fn listing<'a>(rejections: impl Iterator<Item = &'a Rejection>) -> Listing {
    let mut rows = Rows::new(3);
    for Rejection { partition, time, rule, .. } in rejections {
        rows.push(&[
            partition.unwrap_or(Value::NULL),
            time.unwrap_or(Value::NULL),
            Value::text(rule),
        ]);
    }
    Listing {
        // No relation can have this name.
        name: "rejected-partitions".into(),
        columns: ["partition", "time", "rule"].map(Column::named).into(),
        timing: Timing::Timeless,
        rows: Arc::new(rows),
    }
}
