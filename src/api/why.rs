//! Proofs of facts, and what stands in the way of others.

use std::fmt;
use std::sync::Arc;

use hindlog_data::control::Control;
use hindlog_data::outcome::Show;
use hindlog_tools::why::{self, Explainer, Failure, Verdict};

use super::error::{Error, ErrorKind};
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

impl Log {
    /// Explains a fact such as `late(7, a)` in the model of that number, counting from 1. A `_` stands for any value.
    pub fn why(&self, fact: &str, model: u64, options: &Options) -> Result<Explanation, Error> {
        let control = Arc::<Control>::default();
        options.limits.supervise(&control, |pin| {
            let program = self.program.0.doubled();
            let error = |kind, error| Error::of(kind, vec![error], &program.sources);
            let fact = why::parse_fact(&program, fact).map_err(|it| error(ErrorKind::Input, it))?;
            if model == 0 {
                return Err(Error::new(ErrorKind::Input, "models are counted from 1"));
            }
            let (inputs, settings) =
                (self.inputs(&program, options, pin)?, options.showing(Show::Models));
            let explanation = why::explain(&program, &inputs, &settings, &control, fact, model)
                .map_err(|failure| match failure {
                    Failure::Error(it) => error(ErrorKind::Input, it),
                    Failure::NoModel(it) => error(ErrorKind::NoModel, it),
                    Failure::Limit(limit) => Error::limit(limit),
                })?;
            let explainer = Explainer::new(&program, &|_| None);
            let holds = matches!(explanation.verdict, Verdict::Holds { .. });
            Ok(Explanation {
                holds,
                text: explainer.text(&explanation),
                json: explainer.json(&explanation),
            })
        })
    }
}
