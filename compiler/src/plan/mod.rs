//! The plan: plain data that says which operators to build and what their outputs mean.
//!
//! A run has up to three stages. The *fixed* stage computes, once, all that no choice, repair or
//! step of the clock can change. The *search* stage is a dataflow that the driver revises. The
//! *report* stage runs on finished models.

mod describe;
mod operator;
mod roles;

use std::collections::BTreeSet;
use std::sync::Arc;

use serde::Serialize;

use crate::ir::logic::{Quantity, Sign};
use crate::scale::Scale;
use crate::schema::{RelId, Relation};
use crate::source::Span;
pub use operator::*;
pub use roles::{Domain, Role, Roles};

#[derive(Clone, Debug, Serialize)]
pub struct Plan {
    /// The program's relations, under the same numbers, and then the compiler's.
    pub relations: Vec<Relation>,
    pub partitioning: Partitioning,
    pub wellfounded: bool,
    pub fixed: Stage,
    pub search: Option<Search>,
    pub reports: Option<Reports>,
    pub outputs: Vec<Output>,
    /// What a page draws, if one was asked for. It may have relations that are not written.
    pub drawn: Vec<Output>,
    pub edits: Vec<Editable>,
    /// The relations of warnings, whose last column says what had no value, with their rules.
    pub warnings: Vec<(RelId, Span)>,
    /// Present if the time columns hold stamps.
    #[serde(skip)]
    pub scale: Option<Arc<Scale>>,
}

impl Plan {
    /// Whether the relation records what repairs have added or removed.
    pub fn is_edit(&self, rel: RelId) -> bool {
        self.edits.iter().any(|it| it.added == rel || it.removed == rel)
    }

    /// The relations that the answer is read from, beside what the search finds.
    pub fn shown(&self) -> BTreeSet<RelId> {
        let reports =
            self.reports.iter().flat_map(|it| it.once.reads().chain(it.repeatedly.reads()));
        let outputs = self.outputs.iter().chain(&self.drawn).flat_map(|it| it.source.relations());
        let mut shown: BTreeSet<RelId> = reports.chain(outputs).collect();
        // What repairs edit comes out of the search, as it stands in each model.
        for editable in &self.edits {
            shown.remove(&editable.rel);
        }
        shown
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub enum Partitioning {
    None,
    /// By `#partition`: a part without a model is left out.
    Declared,
    /// By the compiler, as no rule connects the keys: a part without a model leaves none at all.
    Inferred,
}

#[derive(Clone, Debug, Serialize)]
pub struct Search {
    pub stage: Stage,
    /// What each of the stage's outputs tells the driver, in the same order.
    pub signals: Vec<Signal>,
    /// The inputs whose timestamps make up the timeline.
    pub timeline: Vec<RelId>,
    /// The input that holds the time up to which deadlines are on the timeline.
    pub horizon: Option<RelId>,
    /// Present if some relations are computed one timestamp at a time.
    pub clock: Option<Clock>,
    /// The inputs that hold a relation's facts at the clock's time, or at the timestamp before.
    pub slices: Vec<Slice>,
    /// In the order of their levels.
    pub gates: Vec<Gate>,
    pub has_choices: bool,
    /// Whether it is planned for rows that hold under conditions.
    pub is_conditional: bool,
    pub reads_end: bool,
    /// Present if the search may go from state to state.
    pub states: Option<States>,
    /// Present if there may be partitions that it cannot tell apart.
    #[serde(skip)]
    pub roles: Option<Roles>,
}

/// What the search over states needs to know of the rules that choose, fail or cost.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct States {
    /// An input that keeps `end` from holding. It has the partition, if there is one.
    pub goes_on: RelId,
    /// Whether the [`Signal::Memory`]s have all that later rules can read of the past.
    pub merges: bool,
    /// Whether those rules see the order of times, and nothing else of them.
    pub sees_order_only: bool,
    /// Whether they treat all partitions alike.
    pub ignores_key: bool,
    pub has_deadlines: bool,
    /// Whether no other search can follow the program's repairs.
    pub is_needed: bool,
}

/// How much of a relation's past a rule can tell apart. See `lower/lookback.rs`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub enum Reach {
    Previous,
    /// So many ticks.
    Window(i64),
    Ever,
    Tally,
    /// The last facts for each value of the first `keys` columns after the time and the partition.
    Latest {
        keys: usize,
        with_time: bool,
    },
    All,
}

/// One of the search stage's outputs, by its place among them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SignalId(pub usize);

impl Search {
    #[inline]
    pub fn signal(&self, id: SignalId) -> &Signal {
        &self.signals[id.0]
    }

    /// The relation whose rows the signal has.
    #[inline]
    pub fn relation_of(&self, id: SignalId) -> RelId {
        self.stage.outputs[id.0].0
    }

    /// The relations that the search needs, from the input or from the fixed stage.
    pub fn reads(&self) -> impl Iterator<Item = RelId> {
        let sliced = self.slices.iter().map(|slice| slice.rel);
        self.stage.reads().chain(self.timeline.iter().copied()).chain(sliced)
    }
}

/// An input that the driver keeps equal to the facts of `rel` at one time, without that time.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Slice {
    pub rel: RelId,
    pub input: RelId,
    pub at: Moment,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub enum Moment {
    Now,
    Previous,
}

/// Inputs that the driver gives a state's closed past, as far as rules read it.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Past {
    /// Each fact with the timestamp at which it began to hold.
    pub begins: Option<RelId>,
    /// Each fact with the timestamp at which it no longer held, and with the last at which it did.
    pub ends: Option<RelId>,
    pub lasts: Option<RelId>,
}

/// Inputs that hold one row for each partition: `(T)` and `(T, P)`, then the partition.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Clock {
    pub now: RelId,
    pub step: RelId,
    /// As `step`, but it has a row at the first timestamp too, where `P` is the start of time.
    pub tick: Option<RelId>,
}

impl Clock {
    pub fn has(&self, rel: RelId) -> bool {
        rel == self.now || rel == self.step || Some(rel) == self.tick
    }
}

/// An input that holds back a recursion which might not end until the choices below it are made.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Gate {
    pub rel: RelId,
    pub level: usize,
}

/// Failures and choices have the time and the partition first, where they have them.
#[derive(Clone, Debug, Serialize)]
pub enum Signal {
    Failure(Failure),
    Choice(Choice),
    /// The atoms that hold, of those that some choice offers. The argument is their `picked`.
    Held(RelId),
    Warning,
    /// Facts that belong to the model.
    Record,
    /// The facts at the clock's time, without it. The driver feeds them back as `previous`.
    State {
        previous: RelId,
        changes: Option<Changes>,
        past: Past,
        /// Whether a choice, a failure or a cost can depend on it.
        decides: bool,
    },
    /// Facts that later rules can read, cut down to the columns that they use.
    Memory {
        reach: Reach,
        decides: bool,
    },
    /// What a model pays, and then what tells the payments apart.
    Cost(Span),
    /// Facts that the driver feeds back, once their timestamp is closed.
    History(RelId),
    /// An obligation was raised whose deadline, the last column, is later.
    Deadline,
}

/// Where a state's facts are recorded as they begin and cease to hold.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Changes {
    pub begins: RelId,
    pub ends: RelId,
}

#[derive(Clone, Debug, Serialize)]
pub struct Failure {
    pub rule: Span,
    pub stop: bool,
    /// Further choices cannot make it go away.
    pub lasting: bool,
    /// Its repairs cannot affect one another or any other, so all can be made at once.
    pub commutes: bool,
    /// Whether it only offers its repair, and the path goes on.
    pub is_optional: bool,
    pub has_cost: bool,
    /// Whether it computes a midpoint, for which two times may leave no room.
    pub has_midpoint: bool,
    /// The columns hold the arguments of the edits, then those of the witnesses, and last any cost.
    pub edits: Vec<(Sign, RelId)>,
    pub witnesses: Vec<RelId>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Choice {
    pub rule: Span,
    /// Choices of one timestamp are made from the lowest level up.
    pub level: usize,
    pub quantity: Quantity,
    /// For each atom of the head, its relation.
    pub atoms: Vec<RelId>,
    /// For each atom of the head, the input that makes it true. The columns hold their arguments,
    /// and then under an upper bound what its offers have in common.
    pub picked: Vec<RelId>,
}

/// An input that repairs edit, and where its net edits are recorded.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Editable {
    pub rel: RelId,
    pub added: RelId,
    pub removed: RelId,
}

#[derive(Clone, Debug, Serialize)]
pub struct Reports {
    /// For one model.
    pub once: Stage,
    /// For going from model to model. It has the same inputs and outputs.
    pub repeatedly: Stage,
    pub scopes: Vec<ReportScope>,
    /// Whether some partitions can be run without the others: each row comes from one, and none
    /// is derived for a partition that has no facts.
    pub is_separable: bool,
}

/// What one of the report stage's outputs depends on.
#[derive(Clone, Debug, Serialize)]
pub struct ReportScope {
    pub reads: Vec<RelId>,
    /// The column that names the partition, if each row depends on that partition alone.
    pub partition: Option<usize>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Output {
    pub rel: RelId,
    pub source: Source,
    pub part: Part,
}

/// Which of a relation's facts an output has. All but the first are for well-founded programs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub enum Part {
    True,
    Undefined,
    /// True, and so is the explicit negation.
    Contradiction,
    /// True and also false, which only a contradiction brings about.
    Tainted,
    /// The bindings that violate a general constraint.
    Violation,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub enum Source {
    Rows(RelId),
    Intervals(Changes),
}

impl Source {
    pub fn relations(self) -> Vec<RelId> {
        match self {
            Source::Rows(rel) => vec![rel],
            Source::Intervals(changes) => vec![changes.begins, changes.ends],
        }
    }
}
