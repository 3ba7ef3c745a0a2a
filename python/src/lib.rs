//! The module `hindlog._native`, which the Python package wraps.
//!
//! Tables cross by Arrow's C stream interface. Settings, single rows and small answers cross as JSON.

mod answer;
mod call;
mod function;
mod log;
mod session;
mod settings;
mod values;

use std::ffi::OsString;

use pyo3::prelude::*;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Runs the command, and gives its exit status.
#[pyfunction]
fn main(py: Python, launcher: Vec<OsString>, words: Vec<OsString>) -> i32 {
    py.detach(|| hindlog::main_as(launcher, words))
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<log::Log>()?;
    module.add_class::<answer::Models>()?;
    module.add_class::<answer::Model>()?;
    module.add_class::<answer::Table>()?;
    module.add_class::<session::Session>()?;
    module.add_function(wrap_pyfunction!(main, module)?)
}
