//! Calls into the library that leave Python free, and their errors as exceptions.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use hindlog::{Cancel, Error, ErrorKind};
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::json;

/// How often a waiting call lets Python handle its signals.
const TICK: Duration = Duration::from_millis(20);

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn from_json<T: DeserializeOwned>(json: &str) -> PyResult<T> {
    serde_json::from_str(json).map_err(|error| PyValueError::new_err(error.to_string()))
}

pub fn to_json(value: &impl Serialize) -> String {
    serde_json::to_string(value).unwrap_or_default()
}

pub fn exception(error: Error) -> PyErr {
    exception_of(error.kind(), error.to_string(), &error.messages())
}

fn exception_of(kind: ErrorKind, text: String, messages: &impl Serialize) -> PyErr {
    Python::attach(|py| {
        let said = (format!("{kind:?}"), text, to_json(messages));
        let made = py.import("hindlog.errors").and_then(|it| it.call_method1("from_native", said));
        made.map_or_else(|failure| failure, PyErr::from_value)
    })
}

/// What the runs of one program share with its Python functions.
#[derive(Clone, Default)]
pub struct Calls(Arc<Mutex<Option<PyErr>>>);

impl Calls {
    /// Keeps the first exception, which then ends the run.
    pub fn raise(&self, error: PyErr) {
        lock(&self.0).get_or_insert(error);
    }

    pub fn has_raised(&self) -> bool {
        lock(&self.0).is_some()
    }

    /// Runs `work` without the GIL. Ctrl-C, an exception in a function, or the `timeout` uses `cancel`.
    ///
    /// The library has that timeout too, but it cannot see it from within a frame's stream or between calls of a slow function.
    pub fn run<T: Send>(
        &self,
        py: Python,
        cancel: &Cancel,
        timeout: Option<Duration>,
        work: impl FnOnce() -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        let started = Instant::now();
        let result = py.detach(|| {
            std::thread::scope(|scope| {
                let (sender, result) = channel();
                std::thread::Builder::new().spawn_scoped(scope, move || _ = sender.send(work()))?;
                loop {
                    match result.recv_timeout(TICK) {
                        Ok(result) => return Ok(result),
                        Err(RecvTimeoutError::Disconnected) => {
                            return Err(PyRuntimeError::new_err("hindlog has a fault"));
                        }
                        Err(RecvTimeoutError::Timeout) => {}
                    }
                    if let Err(signal) = Python::attach(|py| py.check_signals()) {
                        self.raise(signal);
                    }
                    if let Some(limit) = timeout.filter(|limit| started.elapsed() > *limit && !self.has_raised()) {
                        let text = format!("the result is incomplete: it ran for its limit of {limit:?}");
                        let messages = json!([{"text": text, "file": null, "line": null, "column": null, "notes": [], "help": null}]);
                        self.raise(exception_of(ErrorKind::Limit, format!("error: {text}"), &messages));
                    }
                    if self.has_raised() {
                        cancel.cancel();
                    }
                }
            })
        });
        let raised = lock(&self.0).take();
        raised.map_or(Ok(()), Err)?;
        result?.map_err(exception)
    }
}
