//! The values of rows, as Python's.

use hindlog::Value;
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyFrozenSet, PyTuple};

pub fn truth(value: &Value) -> Option<bool> {
    if let Value::Text(text) = value { text.parse().ok() } else { None }
}

/// What `hindlog.values` has for making them.
pub struct Makers<'py> {
    term: Bound<'py, PyAny>,
    epoch: Bound<'py, PyAny>,
    microsecond: Bound<'py, PyAny>,
}

impl<'py> Makers<'py> {
    pub fn new(py: Python<'py>) -> PyResult<Self> {
        static MODULE: PyOnceLock<Py<PyModule>> = PyOnceLock::new();
        let import = || py.import("hindlog.values").map(Bound::unbind);
        let module = MODULE.get_or_try_init(py, import)?.bind(py);
        Ok(Makers {
            term: module.getattr("Term")?,
            epoch: module.getattr("EPOCH")?,
            microsecond: module.getattr("MICROSECOND")?,
        })
    }

    /// `truths` marks the columns that hold only truth values.
    pub fn row(&self, row: &[Value], truths: &[bool]) -> PyResult<Bound<'py, PyTuple>> {
        let py = self.term.py();
        let cell = |(value, is_truth): (&Value, &bool)| match is_truth {
            true => truth(value).into_bound_py_any(py),
            false => self.object(value),
        };
        PyTuple::new(py, row.iter().zip(truths).map(cell).collect::<PyResult<Vec<_>>>()?)
    }

    fn tuple(&self, values: &[Value]) -> PyResult<Bound<'py, PyTuple>> {
        let objects = values.iter().map(|it| self.object(it)).collect::<PyResult<Vec<_>>>()?;
        PyTuple::new(self.term.py(), objects)
    }

    /// A term can nest deeper than Python lets its own functions recurse.
    fn object(&self, value: &Value) -> PyResult<Bound<'py, PyAny>> {
        let py = self.term.py();
        match value {
            Value::Null => Ok(py.None().into_bound(py)),
            Value::Int(n) => n.into_bound_py_any(py),
            Value::Float(x) => x.into_bound_py_any(py),
            Value::Text(text) => text.into_bound_py_any(py),
            Value::Datetime(micros) => self.epoch.add(self.microsecond.mul(micros)?),
            Value::Duration(micros) => self.microsecond.mul(micros),
            Value::Compound(name, args) => self.term.call1((name, self.tuple(args)?)),
            Value::Set(members) => Ok(PyFrozenSet::new(py, self.tuple(members)?)?.into_any()),
            other => Err(PyTypeError::new_err(format!("Python has no value for {other:?}"))),
        }
    }
}
