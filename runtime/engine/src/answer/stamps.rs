//! Times in place of the [stamps](hindlog_compiler::scale) that a program with instants runs on.

use std::sync::Arc;

use hindlog_compiler::plan::Plan;
use hindlog_data::rows::{Rows, Table};
use hindlog_data::value::Value;

/// The time that a timestamp of the dataflow stands for.
pub fn time_of(plan: &Plan, stamp: Value) -> Value {
    plan.scale.as_ref().map_or(stamp, |scale| stamp.to_time(scale))
}

/// The rows, with `convert` applied to their first `times` columns.
fn convert_rows(rows: &Rows, times: usize, convert: impl Fn(Value) -> Value) -> Rows {
    let mut values = rows.values().to_vec();
    for row in values.chunks_exact_mut(rows.width().max(1)) {
        row[..times].iter_mut().for_each(|time| *time = convert(*time));
    }
    Rows::from_values(rows.width(), rows.len(), values)
}

pub fn with_times(table: &Table, convert: impl Fn(Value) -> Value) -> Table {
    let mut converted = Table::default();
    table.blocks().iter().for_each(|rows| converted.add(convert_rows(rows, 1, &convert)));
    converted
}

/// Stamps are in the order of their times, so the rows stay in order.
pub fn unstamp_rows(plan: &Plan, rows: Arc<Rows>, times: usize) -> Arc<Rows> {
    match plan.scale {
        Some(_) if times > 0 => Arc::new(convert_rows(&rows, times, |it| time_of(plan, it))),
        _ => rows,
    }
}
