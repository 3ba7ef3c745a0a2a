//! The partitions whose search reached a limit, as a table.

use std::sync::Arc;

use hindlog_compiler::schema::Column;
use hindlog_data::outcome::{Listing, Runaway, Timing};
use hindlog_data::rows::Rows;
use hindlog_data::value::Value;

pub fn listing(runaways: &[Runaway]) -> Listing {
    let mut rows = Rows::new(3);
    for Runaway { partition, limit, bound } in runaways {
        rows.push(&[
            *partition,
            bound.map_or(Value::NULL, Value::from),
            Value::text(&limit.message),
        ]);
    }
    Listing {
        // No relation can have this name.
        name: "runaway-partitions".into(),
        columns: ["partition", "bound", "limit"].map(Column::named).into(),
        timing: Timing::Timeless,
        rows: Arc::new(rows),
    }
}
