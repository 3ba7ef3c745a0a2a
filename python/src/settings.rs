//! The keyword arguments of the Python functions, as the library's options.

use std::time::Duration;

use hindlog::{ActOptions, Cancel, DiagnoseOptions, Error, Options, ReadOptions, Value};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use serde::Deserialize;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    workers: Option<usize>,
    first: Option<u64>,
    cheapest: bool,
    fewest_edits: bool,
    points: bool,
    intervals: bool,
    bounds: bool,
    set_aside_runaways: bool,
    until: Option<Value>,
    timeout: Option<f64>,
    max_memory: Option<u64>,
    max_revisions: Option<u64>,
    max_rounds: Option<u64>,
    max_listed: Option<u64>,
    strict: bool,
    page: bool,

    timezone: Option<String>,
    encoding: Option<String>,
    year: Option<u16>,
    null: Vec<String>,
    ascending: bool,
    file_order: bool,
    skip_bad_rows: bool,
    no_quotes: bool,
    raw_text: bool,
    no_formula_escape: bool,

    two_valued: bool,
    smallest: bool,
    tick: Option<Value>,
    max_cycles: Option<u64>,
    refuse_events: bool,
}

/// Applies each builder method whose flag is set, or whose value is given.
trait Builder: Sized {
    fn when(self, is_set: bool, set: fn(Self) -> Self) -> Self {
        if is_set { set(self) } else { self }
    }

    fn given<T>(self, value: Option<T>, set: fn(Self, T) -> Self) -> Self {
        value.into_iter().fold(self, set)
    }
}

impl<T> Builder for T {}

impl Settings {
    pub fn timeout(&self) -> PyResult<Option<Duration>> {
        let timeout = self.timeout.map(Duration::try_from_secs_f64).transpose();
        timeout.map_err(|error| PyValueError::new_err(format!("timeout: {error}")))
    }

    pub fn running(&self, cancel: &Cancel) -> PyResult<Options> {
        Ok(Options::new()
            .cancel_by(cancel)
            .given(self.workers, Options::workers)
            .given(self.first, Options::first)
            .given(self.until.clone(), Options::until)
            .given(self.timeout()?, Options::timeout)
            .given(self.max_memory, Options::max_memory)
            .given(self.max_revisions, Options::max_revisions)
            .given(self.max_rounds, Options::max_rounds)
            .given(self.max_listed, Options::max_listed)
            .when(self.strict, Options::strict)
            .when(self.cheapest, Options::cheapest)
            .when(self.fewest_edits, Options::fewest_edits)
            .when(self.points, Options::points)
            .when(self.intervals, Options::intervals)
            .when(self.bounds, Options::bounds)
            .when(self.set_aside_runaways, Options::set_aside_runaways)
            .when(self.page, Options::page))
    }

    pub fn reading(&self, cancel: &Cancel) -> Result<ReadOptions, Error> {
        let options = ReadOptions::new()
            .cancel_by(cancel)
            .given(self.workers, ReadOptions::workers)
            .given(self.year, ReadOptions::year)
            .when(self.ascending, ReadOptions::ascending)
            .when(self.file_order, ReadOptions::file_order)
            .when(self.skip_bad_rows, ReadOptions::skip_bad_rows)
            .when(self.no_quotes, ReadOptions::no_quotes)
            .when(self.raw_text, ReadOptions::raw_text)
            .when(self.no_formula_escape, ReadOptions::no_formula_escape);
        let options = self.null.iter().fold(options, |it, word| it.null(word));
        let options = self.timezone.iter().try_fold(options, |it, name| it.timezone(name))?;
        self.encoding.iter().try_fold(options, |it, name| it.encoding(name))
    }

    pub fn diagnosing(&self) -> DiagnoseOptions {
        DiagnoseOptions::new()
            .when(self.two_valued, DiagnoseOptions::two_valued)
            .when(self.smallest, DiagnoseOptions::smallest)
    }

    pub fn acting(&self) -> ActOptions {
        ActOptions::new()
            .given(self.tick.clone(), ActOptions::tick)
            .given(self.max_cycles, ActOptions::max_cycles)
            .when(self.refuse_events, ActOptions::refuse_events)
    }
}
