//! What a plan is made for, beyond the program itself.

use std::sync::Arc;

use crate::analyse::kinds::Observed;
use crate::constant::Const;
use crate::scale::Scale;
use crate::schema::{Class, RelId, TimeKind};

/// An optimisation. Switching one off changes no answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rewrite {
    /// Comparisons of times become ranges in an index.
    Ordered,
    /// Small static relations become hash lookups.
    Lookups,
    /// Equal operators are built once.
    Sharing,
    /// Unused relations and columns are dropped.
    Pruning,
    /// Atoms are joined in the cheapest order, not as written.
    JoinOrder,
    /// Time is a column wherever a relation is not recursive through it.
    Columns,
    /// A simple fluent is computed as spans, for the whole log at once.
    Spans,
    /// What never changes is computed without counting derivations.
    InsertOnly,
    /// Many alternatives are evaluated at once, as rows with conditions.
    Merging,
    /// Keys that no rule connects are searched apart.
    Separation,
    /// Kernels are called in a fixed order, without timely, where epochs or rounds are small.
    Fusion,
    /// The driver feeds each timestamp's events, which are then not looked up by the clock.
    Slices,
    /// A rule that reads a state at earlier times reads where it began and ended.
    Intervals,
    /// Literals that share no variable with the rest of their body are tested once.
    Independence,
    /// Rows that are known to have no repeats are counted and summed before they are sorted.
    Combining,
    /// The rows before a value are counted in a tree, and not one by one.
    Ranking,
    /// Routes of revisions that leave later rules the same to read go on as one.
    States,
    /// Where rules see only the order of events, a step is worked out once for all times and partitions.
    Variants,
    /// Of the partitions that the search cannot tell apart, only one is searched.
    Twins,
    /// Alternatives that are too many to list are held together in diagrams.
    Diagrams,
    /// Choices that are too many to list are grounded, and given to a solver.
    Solving,
    /// A query derives only what its goal needs.
    Demand,
}

impl Rewrite {
    pub const NAMES: [(&str, Rewrite); 22] = [
        ("ordered", Self::Ordered),
        ("lookups", Self::Lookups),
        ("sharing", Self::Sharing),
        ("pruning", Self::Pruning),
        ("join-order", Self::JoinOrder),
        ("columns", Self::Columns),
        ("spans", Self::Spans),
        ("insert-only", Self::InsertOnly),
        ("merging", Self::Merging),
        ("separation", Self::Separation),
        ("fusion", Self::Fusion),
        ("slices", Self::Slices),
        ("intervals", Self::Intervals),
        ("independence", Self::Independence),
        ("combining", Self::Combining),
        ("ranking", Self::Ranking),
        ("states", Self::States),
        ("variants", Self::Variants),
        ("twins", Self::Twins),
        ("diagrams", Self::Diagrams),
        ("solving", Self::Solving),
        ("demand", Self::Demand),
    ];
}

/// How timed relations are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Form {
    /// Intervals for fluents, and points for the rest.
    #[default]
    Natural,
    Points,
    Intervals,
}

impl Form {
    pub fn gives_intervals(self, class: Class) -> bool {
        matches!(
            (class, self),
            (Class::Fluent, Form::Natural | Form::Intervals) | (Class::Timed, Form::Intervals)
        )
    }
}

#[derive(Clone, Debug)]
pub struct Request {
    pub time: TimeKind,
    /// The kinds and the number of rows in each input, once the files are read.
    pub observed: Option<Observed>,
    pub sizes: Vec<usize>,
    /// `None` if no relation is to be written.
    pub form: Option<Form>,
    /// The log may go on, so `end` never holds.
    pub open_ended: bool,
    pub without: Vec<Rewrite>,
    /// Some time is so late that an offset could overflow, which ranges would not notice.
    pub extreme_times: bool,
    /// Derive a warning wherever an operation has no value.
    pub warnings: bool,
    /// Have failures up to this time, or all if it is `null`, carry the facts that caused them.
    pub witnesses: Option<Const>,
    /// A table of times, at which failures also carry the facts that caused them.
    pub explained: Option<RelId>,
    /// Plan the search for rows that hold under conditions.
    pub conditional: bool,
    /// Only the models of least cost are wanted.
    pub cheapest: bool,
    /// For a program with instants, how the input's times have been turned into stamps.
    pub scale: Option<Arc<Scale>>,
    /// Events come and go while the search stage runs.
    pub live: bool,
    /// Have the search find each partition's first deadline beyond the horizon.
    pub next_deadlines: bool,
    /// Also give the relations that a page draws.
    pub draws: bool,
    /// Inputs of a well-founded program that change while the search stage runs.
    pub revised: Vec<RelId>,
}

impl Request {
    pub fn new(time: TimeKind) -> Request {
        Request {
            time,
            observed: None,
            sizes: Vec::new(),
            form: Some(Form::Natural),
            open_ended: false,
            without: Vec::new(),
            extreme_times: false,
            warnings: false,
            witnesses: None,
            explained: None,
            conditional: false,
            cheapest: false,
            scale: None,
            live: false,
            next_deadlines: false,
            draws: false,
            revised: Vec::new(),
        }
    }

    pub fn uses(&self, rewrite: Rewrite) -> bool {
        let needs_ranges =
            matches!(rewrite, Rewrite::Ordered | Rewrite::Spans | Rewrite::Intervals);
        !(self.without.contains(&rewrite) || needs_ranges && self.extreme_times)
    }
}
