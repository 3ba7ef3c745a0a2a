//! Proofs of facts, and what stands in the way of others.

use std::fmt;

use hindlog_compiler::ir::program::Program;
use hindlog_data::history::Atom;
use hindlog_data::outcome::Show;
use hindlog_tools::why::{self, Explainer, Failure, Verdict};

use super::error::{Error, ErrorKind};
use super::job::Job;
use super::log::Log;
use super::options::Options;

/// Why a fact holds in a model, or why it does not. It displays as `hindlog why` prints it.
#[derive(Clone, Debug)]
pub struct Explanation {
    holds: bool,
    text: String,
    json: String,
}

impl Explanation {
    /// Whether the fact holds.
    pub fn holds(&self) -> bool {
        self.holds
    }

    /// What `hindlog why --format json` prints.
    pub fn json(&self) -> &str {
        &self.json
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl Job {
    /// `program` is the doubled form, in which `fact` was parsed. `word` gives the answer its form.
    pub fn explain<T>(
        mut self,
        program: &Program,
        fact: Atom,
        model: u64,
        word: impl FnOnce(&Explainer, &why::Explanation) -> T,
    ) -> Result<T, Error> {
        let inputs = self.take_inputs(program)?;
        let explanation =
            match why::explain(program, &inputs, &self.settings, &self.control, fact, model) {
                Ok(explanation) => explanation,
                Err(Failure::NoModel(rejection)) => {
                    return Err(self.error(ErrorKind::NoModel, rejection));
                }
                Err(Failure::Limit(limit)) => return Err(Error::limit(limit)),
                Err(Failure::Error(error)) => {
                    self.check_limits()?;
                    return Err(self.error(ErrorKind::Input, error));
                }
            };
        drop(inputs);
        let places = self.log.readings.places(program, &explanation.rows_read(), &self.control);
        Ok(word(&Explainer::new(program, &|row| places.get(row).cloned()), &explanation))
    }
}

impl Log {
    /// Explains a fact such as `late(7, a)` in the model of that number, counting from 1. A `_` stands for any value.
    ///
    /// The files that the log was read from are read again, to name the line of each row that the proof rests on.
    pub fn why(&self, fact: &str, model: u64, options: &Options) -> Result<Explanation, Error> {
        if model == 0 {
            return Err(Error::new(ErrorKind::Input, "models are counted from 1"));
        }
        self.ask(Show::Models, options, |job| {
            let program = self.program.0.doubled();
            let fact =
                why::parse_fact(&program, fact).map_err(|it| job.error(ErrorKind::Input, it))?;
            job.explain(&program, fact, model, |explainer, explanation| Explanation {
                holds: matches!(explanation.verdict, Verdict::Holds { .. }),
                text: explainer.text(explanation),
                json: explainer.json(explanation),
            })
        })
    }
}
