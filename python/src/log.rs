//! A program with its input.

use std::path::PathBuf;
use std::sync::Mutex;

use arrow_array::ffi_stream::RecordBatchStreamReader;
use arrow_array::{RecordBatchIterator, RecordBatchReader};
use hindlog::{Cancel, Compiler, Error, Options, Program};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use serde_json::json;

use crate::answer::{Model, Models, STREAM, summary_json};
use crate::call::{Calls, exception, from_json, lock, to_json};
use crate::function::Function;
use crate::session::Session;
use crate::settings::Settings;

#[pyclass(frozen)]
pub struct Log {
    program: Program,
    log: Mutex<hindlog::Log>,
    calls: Calls,
}

fn take_stream(capsule: &Bound<PyCapsule>) -> PyResult<RecordBatchStreamReader> {
    let stream = capsule.pointer_checked(Some(STREAM))?;
    // SAFETY: by Arrow's protocol, a capsule of this name holds a valid stream, which its consumer
    // moves out. There is no other way to take a frame without copying it.
    #[allow(unsafe_code)]
    let reader = unsafe { RecordBatchStreamReader::from_raw(stream.as_ptr().cast()) };
    reader.map_err(|error| PyValueError::new_err(error.to_string()))
}

impl Log {
    /// Asks a question of the log as it is now.
    fn ask<T: Send>(
        &self,
        py: Python,
        settings: &str,
        question: impl FnOnce(hindlog::Log, &Options, &Settings, &Cancel) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        let (settings, cancel) = (from_json::<Settings>(settings)?, Cancel::new());
        let options = settings.running(&cancel)?;
        self.calls.run(py, &cancel, settings.timeout()?, || {
            let log = lock(&self.log).clone();
            question(log, &options, &settings, &cancel)
        })
    }
}

#[pymethods]
impl Log {
    /// Each of `parts` is program text, or else the path of a file.
    #[new]
    fn new(
        py: Python,
        parts: Vec<(Option<String>, PathBuf)>,
        constants: Vec<(String, String)>,
        functions: Vec<Function>,
        goal: Option<String>,
        timezone: Option<String>,
    ) -> PyResult<Log> {
        let calls = Calls::default();
        let compiler = parts.iter().fold(Compiler::new(), |it, (text, path)| match text {
            Some(text) => it.text(&path.to_string_lossy(), text),
            None => it.file(path),
        });
        let compiler =
            constants.iter().fold(compiler, |it, (name, value)| it.constant(name, value));
        let compiler =
            functions.into_iter().fold(compiler, |it, function| function.add_to(it, &calls));
        let compiler = goal.iter().fold(compiler, |it, goal| it.query(goal));
        let compiler =
            timezone.iter().try_fold(compiler, |it, name| it.timezone(name)).map_err(exception)?;
        let program = calls.run(py, &Cancel::new(), None, || compiler.compile())?;
        Ok(Log { log: Mutex::new(program.log()), program, calls })
    }

    /// The program's relations and its warnings.
    fn describe(&self) -> String {
        json!({"relations": self.program.relations(), "warnings": self.program.warnings()})
            .to_string()
    }

    fn read(&self, py: Python, files: Vec<(String, PathBuf)>, settings: &str) -> PyResult<()> {
        let (settings, cancel) = (from_json::<Settings>(settings)?, Cancel::new());
        let files = Vec::from_iter(files.iter().map(|(name, path)| (name.as_str(), path)));
        self.calls.run(py, &cancel, settings.timeout()?, || {
            lock(&self.log).read_with(&files, &settings.reading(&cancel)?)
        })
    }

    /// The streams are the parts of one frame.
    fn read_streams(
        &self,
        py: Python,
        relations: Vec<String>,
        streams: Vec<Bound<PyCapsule>>,
        settings: &str,
    ) -> PyResult<()> {
        let (settings, cancel) = (from_json::<Settings>(settings)?, Cancel::new());
        let parts = streams.iter().map(take_stream).collect::<PyResult<Vec<_>>>()?;
        let first = parts.first().ok_or_else(|| PyValueError::new_err("a frame has no stream"))?;
        let (schema, relations) =
            (first.schema(), Vec::from_iter(relations.iter().map(String::as_str)));
        let reader = RecordBatchIterator::new(
            parts.into_iter().flatten().take_while(|_| !self.calls.has_raised()),
            schema,
        );
        self.calls.run(py, &cancel, settings.timeout()?, || {
            lock(&self.log).read_batches(&relations, reader, &settings.reading(&cancel)?)
        })
    }

    fn query(&self, py: Python, goal: &str) -> PyResult<Log> {
        let log = self.ask(py, "{}", |log, _, _, _| log.query(goal))?;
        Ok(Log { program: self.program.clone(), log: Mutex::new(log), calls: self.calls.clone() })
    }

    fn models(&self, py: Python, settings: &str) -> PyResult<Models> {
        let models = self.ask(py, settings, |log, options, _, _| log.models(options))?;
        Ok(Models::new(models, self.calls.clone()))
    }

    fn count(&self, py: Python, settings: &str) -> PyResult<String> {
        let summary = self.ask(py, settings, |log, options, _, _| log.count(options))?;
        summary_json(&summary).map_err(exception)
    }

    fn summarise(&self, py: Python, is_certain: bool, settings: &str) -> PyResult<Model> {
        self.ask(py, settings, |log, options, _, _| {
            if is_certain { log.certain(options) } else { log.possible(options) }
        })
        .map(Model)
    }

    /// Whether it holds, the text and the JSON.
    fn why(
        &self,
        py: Python,
        fact: &str,
        model: u64,
        settings: &str,
    ) -> PyResult<(bool, String, String)> {
        let explanation =
            self.ask(py, settings, |log, options, _, _| log.why(fact, model, options))?;
        Ok((explanation.holds(), explanation.to_string(), explanation.json().into()))
    }

    fn diagnose(&self, py: Python, settings: &str) -> PyResult<String> {
        self.ask(py, settings, |log, options, settings, _| {
            log.diagnose(settings.diagnosing(), options)
        })
        .map(|it| to_json(&it))
    }

    fn act(&self, py: Python, settings: &str) -> PyResult<(Model, String)> {
        let trace = self
            .ask(py, settings, |log, options, settings, _| log.act(&settings.acting(), options))?;
        let goals = json!({"achieved": trace.achieved, "failed": trace.failed, "open": trace.open, "refused": trace.refused});
        Ok((Model(trace.events), goals.to_string()))
    }

    fn watch(&self, py: Python, is_certain: bool, settings: &str) -> PyResult<Session> {
        let timeout = from_json::<Settings>(settings)?.timeout()?;
        self.ask(py, settings, |log, options, settings, cancel| {
            let watch =
                if is_certain { log.watch_certain(options) } else { log.watch_possible(options) };
            Ok(Session::new(
                watch?.reading_with(&settings.reading(cancel)?),
                cancel.clone(),
                timeout,
                self.calls.clone(),
            ))
        })
    }
}
