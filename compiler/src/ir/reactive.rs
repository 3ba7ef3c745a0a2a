//! What a program says beyond its rules: obligations, composite events and actions.

use std::collections::{BTreeMap, BTreeSet};

use crate::ir::logic::Rule;
use crate::schema::RelId;

#[derive(Clone, Debug, Default)]
pub struct Reactive {
    /// One for each reactive rule, in the order written.
    pub obligations: Vec<Obligation>,
    /// The events that `act` may perform.
    pub actions: BTreeSet<RelId>,
    /// Each composite event, with the longest that it can last if its rules bound that.
    pub composites: BTreeMap<RelId, Option<i64>>,
    /// An input that holds the time up to which deadlines pass. Of several rows the latest counts.
    pub horizon: Option<RelId>,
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

impl Reactive {
    /// The relations whose last column goes on the timeline.
    pub fn timestamps(&self) -> impl Iterator<Item = RelId> {
        self.obligations.iter().flat_map(|it| [it.deadline, it.checkpoint])
    }

    /// Whether the compiler alone gives the relation its rules.
    pub fn is_status(&self, rel: RelId) -> bool {
        self.obligations.iter().any(|it| [it.fulfilled, it.violated, it.pending].contains(&rel))
    }
}
