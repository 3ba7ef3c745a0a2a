//! An answer that follows a changing log.

use std::sync::Mutex;
use std::time::Duration;

use hindlog::{Cancel, Change, Error, Row, Value, Watch};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use serde_json::{Value as Json, json};

use crate::answer::{rejection_json, runaway_json};
use crate::call::{Calls, exception, from_json, lock};

#[pyclass(frozen)]
pub struct Session {
    /// `None` once it is finished.
    watch: Mutex<Option<Watch>>,
    cancel: Cancel,
    timeout: Option<Duration>,
    calls: Calls,
}

fn finished() -> PyErr {
    PyValueError::new_err("this session is finished")
}

fn change_json(change: &Change) -> Result<Json, Error> {
    let row = |kind: &str, row: &Row, change: &i8| {
        Ok(
            json!({"kind": kind, "relation": row.relation(), "row": row.get::<Vec<Value>>()?, "change": change}),
        )
    };
    Ok(match change {
        Change::Fact(it, change) => row("fact", it, change)?,
        Change::Added(it, change) => row("added", it, change)?,
        Change::Removed(it, change) => row("removed", it, change)?,
        Change::Rejected(it, change) => {
            json!({"kind": "rejected", "what": rejection_json(it)?, "change": change})
        }
        Change::Runaway(it, change) => {
            json!({"kind": "runaway", "what": runaway_json(it)?, "change": change})
        }
        Change::Cost(cost) => json!({"kind": "cost", "what": cost}),
        Change::Count(count) => json!({"kind": "count", "what": count}),
        Change::Warning(text) => json!({"kind": "warning", "what": text}),
        _ => json!({"kind": "other"}),
    })
}

impl Session {
    pub fn new(watch: Watch, cancel: Cancel, timeout: Option<Duration>, calls: Calls) -> Session {
        Session { watch: Mutex::new(Some(watch)), cancel, timeout, calls }
    }

    /// The lock is taken without the GIL, which a run under it may need for a function.
    fn change(
        &self,
        py: Python,
        change: impl FnOnce(&mut Watch) -> Result<(), Error> + Send,
    ) -> PyResult<()> {
        py.detach(|| lock(&self.watch).as_mut().map(change))
            .ok_or_else(finished)?
            .map_err(exception)
    }
}

#[pymethods]
impl Session {
    fn insert(&self, py: Python, relation: &str, row: &str) -> PyResult<()> {
        let row: Json = from_json(row)?;
        self.change(py, |watch| watch.insert(relation, &row))
    }

    fn retract(&self, py: Python, relation: &str, row: &str) -> PyResult<()> {
        let row: Json = from_json(row)?;
        self.change(py, |watch| watch.retract(relation, &row))
    }

    fn until(&self, py: Python, time: &str) -> PyResult<()> {
        let time: Value = from_json(time)?;
        self.change(py, |watch| watch.until(time))
    }

    fn close(&self, py: Python) {
        py.detach(|| drop(lock(&self.watch).take()));
    }

    fn settle(&self, py: Python, is_last: bool) -> PyResult<String> {
        let changes = self.calls.run(py, &self.cancel, self.timeout, || {
            let mut watch = lock(&self.watch);
            let changes = if is_last {
                watch.take().map(Watch::finish)
            } else {
                watch.as_mut().map(Watch::settle)
            };
            changes
                .map(|changes| changes?.iter().map(change_json).collect::<Result<Json, _>>())
                .transpose()
        })?;
        Ok(changes.ok_or_else(finished)?.to_string())
    }
}
