//! The least changes of assumptions that rid a well-founded model of its faults.

use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::rewrite::wellfounded::revision::Revision;
use hindlog_compiler::schema;
use hindlog_data::outcome::Show;
use hindlog_tools::diagnose::{self, Change};
use serde::Serialize;

use super::error::{Error, ErrorKind};
use super::job::Job;
use super::log::Log;
use super::options::Options;
use super::rows;
use super::value::Value;

/// Which diagnoses are wanted. By default, all minimal ones.
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct DiagnoseOptions {
    pub(crate) two_valued: bool,
    pub(crate) smallest: bool,
}

impl DiagnoseOptions {
    /// The defaults.
    pub fn new() -> DiagnoseOptions {
        DiagnoseOptions::default()
    }

    /// Lets no assumption become undefined.
    pub fn two_valued(self) -> DiagnoseOptions {
        DiagnoseOptions { two_valued: true, ..self }
    }

    /// Keeps only those with the fewest flips.
    pub fn smallest(self) -> DiagnoseOptions {
        DiagnoseOptions { smallest: true, ..self }
    }
}

/// The truth of a fact in a well-founded model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Truth {
    /// It does not hold.
    False,
    /// The rules do not settle it.
    Undefined,
    /// It holds.
    True,
}

/// One `#revisable` fact that a diagnosis changes.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Flip {
    /// The fact's relation.
    pub relation: String,
    /// Its arguments.
    pub row: Vec<Value>,
    /// What it was assumed to be.
    pub from: Truth,
    /// What it is instead.
    pub to: Truth,
}

fn truth(truth: schema::Truth) -> Truth {
    match truth {
        schema::Truth::False => Truth::False,
        schema::Truth::Undefined => Truth::Undefined,
        schema::Truth::True => Truth::True,
    }
}

impl Job {
    /// At a limit, it gives those that are known. `warn` is told of the program's facts that were dropped.
    pub fn diagnose(
        &mut self,
        revision: &Revision,
        DiagnoseOptions { two_valued, smallest }: DiagnoseOptions,
        warn: impl FnOnce(&[Diagnostic]),
    ) -> Result<Vec<Vec<Change>>, Error> {
        let inputs = self.take_inputs(&revision.program)?;
        warn(&inputs.warnings);
        let wanted = diagnose::Options { two_valued, smallest };
        Ok(diagnose::diagnose(revision, &inputs, &self.settings, wanted, &self.control))
    }
}

impl Log {
    /// The diagnoses, smallest first. There is one without flips if nothing is wrong, and none if nothing helps.
    pub fn diagnose(
        &self,
        wanted: DiagnoseOptions,
        options: &Options,
    ) -> Result<Vec<Vec<Flip>>, Error> {
        let program = &self.program.0;
        self.ask(Show::Models, options, |mut job| {
            let revision = program.revision().map_err(|it| job.error(ErrorKind::Program, it))?;
            let found = job.diagnose(&revision, wanted, |_| ())?;
            job.check_limits()?;
            let flip = |Change { literal, from, to }| {
                let relation = program.relations[literal.rel].name.clone();
                Ok(Flip {
                    relation,
                    row: rows::typed(&[], &literal.row)?,
                    from: truth(from),
                    to: truth(to),
                })
            };
            found.into_iter().map(|changes| changes.into_iter().map(flip).collect()).collect()
        })
    }
}
