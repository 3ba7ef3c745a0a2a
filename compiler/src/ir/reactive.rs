//! What a program says beyond its rules: obligations, composite events, actions and later heads.

use std::collections::{BTreeMap, BTreeSet};

use crate::ir::logic::Rule;
use crate::schema::RelId;
use crate::source::Span;

#[derive(Clone, Debug, Default)]
pub struct Reactive {
    /// One for each reactive rule, in the order written.
    pub obligations: Vec<Obligation>,
    /// The events that `act` may perform.
    pub actions: BTreeSet<RelId>,
    /// Each composite event, with the longest that it can last if its rules bound that.
    pub composites: BTreeMap<RelId, Option<i64>>,
    /// One for each rule whose head lies later than its body.
    pub delays: Vec<Delay>,
    /// `(known since, X.., time)`, for the composite events that wait to look at a state.
    pub checkpoints: Vec<RelId>,
    /// An input that holds the time up to which deadlines pass. Of several rows the latest counts.
    pub horizon: Option<RelId>,
}

/// Facts that are set at one time, and come due at another, which is then a timestamp.
#[derive(Clone, Copy, Debug)]
pub struct Timer {
    /// `(T, X.., time)`
    pub set: RelId,
    /// `(time, T, X..)`, once that time is within the horizon.
    pub due: RelId,
}

/// A rule whose head lies later than its body.
#[derive(Clone, Debug)]
pub struct Delay {
    pub timer: Timer,
    /// The rule in one piece, with `now` at the head's time. It is explained, and never run.
    pub written: Rule,
}

/// A reactive rule `name(T, X..): antecedent => consequent`, and the relations that monitor it.
#[derive(Clone, Debug)]
pub struct Obligation {
    /// `(T, X..)`
    pub raised: RelId,
    /// `(time, T, X.., by)`
    pub fulfilled: RelId,
    /// `(time, T, X..)`
    pub violated: RelId,
    /// `(T, X.., deadline)`
    pub pending: RelId,
    /// `(T, X.., deadline)`
    pub deadline: RelId,
    /// `(known since, X.., time)`, for each time at which the consequent first looks at the state.
    pub checkpoint: RelId,
    /// `(deadline, T, X..)`, once the deadline is within the horizon.
    pub due: RelId,
    /// One body for each side of the consequent's `;`, whose first atom is `raised`.
    pub disjuncts: Vec<Rule>,
}

impl Obligation {
    pub fn timer(&self) -> Timer {
        Timer { set: self.deadline, due: self.due }
    }
}

impl Reactive {
    pub fn timers(&self) -> impl Iterator<Item = Timer> {
        self.obligations.iter().map(Obligation::timer).chain(self.delays.iter().map(|it| it.timer))
    }

    /// The relations whose last column goes on the timeline.
    pub fn timestamps(&self) -> impl Iterator<Item = RelId> {
        let checkpoints = self.obligations.iter().map(|it| it.checkpoint);
        self.timers().map(|it| it.set).chain(checkpoints).chain(self.checkpoints.iter().copied())
    }

    /// Whether rules can add timestamps.
    pub fn moves_timeline(&self) -> bool {
        self.horizon.is_some()
    }

    /// Whether `place` is a head whose time is checked as the program runs.
    pub fn is_later_head(&self, place: Span) -> bool {
        self.delays.iter().any(|it| it.written.head_span == place)
    }

    /// Whether the compiler alone gives the relation its rules.
    pub fn is_status(&self, rel: RelId) -> bool {
        self.obligations.iter().any(|it| [it.fulfilled, it.violated, it.pending].contains(&rel))
    }
}
