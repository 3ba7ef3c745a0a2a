//! Python functions that rules call.

use std::collections::HashMap;
use std::sync::Mutex;

use hindlog::{Compiler, Value};
use pyo3::prelude::*;
use pyo3::types::PyString;

use crate::call::{Calls, from_json, lock, to_json};
use crate::values::{Makers, truth};

/// About how many bytes one function's remembered results may take.
const MOST_REMEMBERED: usize = 32 << 20;
/// What an entry takes beside its text.
const ENTRY: usize = 128;

/// As `hindlog.job.Function` has it.
#[derive(FromPyObject)]
pub struct Function {
    name: String,
    /// By parameter, whether `true` and `false` stay text.
    are_text: Vec<bool>,
    is_condition: bool,
    call: Py<PyAny>,
    /// Gives the JSON of a result.
    encode: Py<PyAny>,
}

/// A function is pure, and a log's values repeat, so most calls need not wait for the GIL.
#[derive(Default)]
struct Memo {
    /// By the JSON of the arguments.
    results: HashMap<String, Value>,
    bytes: usize,
}

impl Memo {
    fn insert(&mut self, args: String, result: &Value) {
        if self.bytes > MOST_REMEMBERED {
            *self = Memo::default();
        }
        self.bytes += ENTRY + args.len() + to_json(result).len();
        self.results.insert(args, result.clone());
    }
}

impl Function {
    pub fn add_to(self, compiler: Compiler, calls: &Calls) -> Compiler {
        let (name, arity, is_condition) =
            (self.name.clone(), self.are_text.len(), self.is_condition);
        let (calls, memo) = (calls.clone(), Mutex::<Memo>::default());
        let call = move |args: Vec<Value>| {
            let key = to_json(&args);
            if let Some(known) = lock(&memo).results.get(&key) {
                return Some(known.clone());
            }
            if calls.has_raised() {
                return None;
            }
            let result = Python::attach(|py| self.apply(py, &args));
            let result = result.map_err(|error| calls.raise(error)).ok()?;
            lock(&memo).insert(key, &result);
            Some(result)
        };
        if is_condition {
            compiler.condition(&name, arity, move |args| call(args) == Some(Value::Int(1)))
        } else {
            compiler.function(&name, arity, call)
        }
    }

    /// A condition gives 1 or 0.
    fn apply(&self, py: Python, args: &[Value]) -> PyResult<Value> {
        let is_truth = |(arg, is_text): (&Value, &bool)| !is_text && truth(arg).is_some();
        let truths = Vec::from_iter(args.iter().zip(&self.are_text).map(is_truth));
        let result = self.call.bind(py).call1(Makers::new(py)?.row(args, &truths)?)?;
        if self.is_condition {
            return Ok(Value::Int(result.is_truthy()?.into()));
        }
        if let Ok(text) = result.cast_exact::<PyString>() {
            return Ok(Value::Text(text.extract()?));
        }
        from_json(&self.encode.bind(py).call1((result,))?.extract::<String>()?)
    }
}
