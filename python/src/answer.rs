//! Models and their tables.

use std::ffi::CStr;
use std::sync::Mutex;

use arrow_array::RecordBatchIterator;
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use hindlog::{Cancel, Column, ColumnType, Error, Part, Rejection, Runaway, Summary, Value};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyTuple};
use serde_json::{Value as Json, json};

use crate::call::{Calls, exception, lock};
use crate::values::{Makers, truth};

/// The name of a capsule that holds one of Arrow's streams.
pub const STREAM: &CStr = c"arrow_array_stream";

pub fn rejection_json(it: &Rejection) -> Result<Json, Error> {
    let (partition, time) = (it.partition::<Value>()?, it.time::<Value>()?);
    Ok(json!({"partition": partition, "time": time, "rule": it.rule(), "text": it.to_string()}))
}

pub fn runaway_json(it: &Runaway) -> Result<Json, Error> {
    Ok(json!({"partition": it.partition::<Value>()?, "bound": it.bound(), "reason": it.reason()}))
}

pub fn summary_json(summary: &Summary) -> Result<String, Error> {
    let rejected = summary.rejected().iter().map(rejection_json).collect::<Result<Json, _>>()?;
    let runaways = summary.runaways().iter().map(runaway_json).collect::<Result<Json, _>>()?;
    let all = json!({
        "count": summary.total(),
        "cost": summary.cost(),
        "rejected": rejected,
        "runaways": runaways,
        "warnings": summary.warnings(),
        "page": summary.page(),
    });
    Ok(all.to_string())
}

#[pyclass(frozen)]
pub struct Models {
    models: Mutex<hindlog::Models>,
    summary: Summary,
    calls: Calls,
}

impl Models {
    pub fn new(models: hindlog::Models, calls: Calls) -> Models {
        Models { summary: models.summary().clone(), models: Mutex::new(models), calls }
    }
}

#[pymethods]
impl Models {
    fn summary(&self) -> PyResult<String> {
        summary_json(&self.summary).map_err(exception)
    }

    fn require_model(&self) -> PyResult<()> {
        self.summary.require_model().map_err(exception)
    }

    fn draw(&self, py: Python) -> PyResult<Option<Model>> {
        Ok(self
            .calls
            .run(py, &Cancel::new(), None, || lock(&self.models).next().transpose())?
            .map(Model))
    }
}

#[pyclass(frozen)]
pub struct Model(pub hindlog::Model);

#[pymethods]
impl Model {
    fn summary(&self) -> PyResult<String> {
        summary_json(self.0.summary()).map_err(exception)
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings().to_vec()
    }

    fn tables(&self, part: &str) -> PyResult<Vec<Table>> {
        let part = match part {
            "facts" => Part::Facts,
            "added" => Part::Added,
            "removed" => Part::Removed,
            "undefined" => Part::Undefined,
            "contradictions" => Part::Contradictions,
            "tainted" => Part::Tainted,
            _ => return Err(PyValueError::new_err(format!("a model has no part `{part}`"))),
        };
        Ok(self.0.tables(part).into_iter().map(Table).collect())
    }
}

#[pyclass(frozen)]
pub struct Table(hindlog::Table);

#[pymethods]
impl Table {
    /// Its name, its columns and its number of rows.
    fn describe(&self) -> (&str, Vec<&str>, usize) {
        (self.0.name(), self.0.columns(), self.0.len())
    }

    fn rows<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyTuple>>> {
        let rows = py.detach(|| self.0.rows::<Vec<Value>>()).map_err(exception)?;
        let is_truth = |(at, column): (usize, Column)| {
            matches!(column.declared, None | Some(ColumnType::Bool))
                && rows.iter().all(|row| row[at] == Value::Null || truth(&row[at]).is_some())
        };
        let truths = Vec::from_iter(self.0.schema().into_iter().enumerate().map(is_truth));
        let makers = Makers::new(py)?;
        rows.into_iter().map(|row| makers.row(&row, &truths)).collect()
    }

    fn head(&self, count: usize) -> Table {
        Table(self.0.head(count))
    }

    fn stream<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        let batch = py.detach(|| self.0.to_batch()).map_err(exception)?;
        let schema = batch.schema();
        let stream =
            FFI_ArrowArrayStream::new(Box::new(RecordBatchIterator::new([Ok(batch)], schema)));
        PyCapsule::new_with_value(py, stream, STREAM)
    }
}
