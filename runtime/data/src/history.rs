//! The tree of revisions: each event set that a search tried, and what came of it.

use hindlog_compiler::schema::RelId;
use hindlog_compiler::source::Span;
use serde::{Deserialize, Serialize};

use crate::value::Value;

/// A fact of one of the program's relations.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Atom {
    pub rel: RelId,
    pub row: Vec<Value>,
}

/// A constraint that applied.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Breach {
    pub rule: Span,
    /// `None` for a static rule.
    pub time: Option<Value>,
    /// The facts that made it apply. They are left out for a large input.
    pub facts: Vec<Atom>,
}

/// How an event set came from another.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Origin {
    pub parent: usize,
    pub breach: Breach,
    /// Each fact, and whether it was added or removed.
    pub edits: Vec<(Atom, bool)>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Attempt {
    /// `None` for the log as it was given.
    pub origin: Option<Origin>,
    pub has_model: bool,
    /// What ended its furthest failing path.
    pub failure: Option<Breach>,
}

/// The attempts of one partition, or of a log without any. The first is the log as it was given.
///
/// Where event sets with one future were merged, only one of them has children here.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct History {
    /// Also given where the engine searched keys apart of its own accord.
    pub partition: Option<Value>,
    pub attempts: Vec<Attempt>,
}

impl History {
    /// The repairs that lead to an attempt, first to last.
    pub fn chain(&self, attempt: usize) -> Vec<&Origin> {
        let origin = |attempt: usize| self.attempts[attempt].origin.as_ref();
        let mut chain: Vec<_> =
            std::iter::successors(origin(attempt), |it| origin(it.parent)).collect();
        chain.reverse();
        chain
    }
}
