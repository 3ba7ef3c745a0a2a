//! The operators of one dataflow.

use std::collections::BTreeSet;
use std::ops::Range;

use serde::Serialize;

use crate::constant::Const;
use crate::function::{Aggregator, Comparison, Extreme, Func, Order};
use crate::ir::logic::{Aggregate, Expr, Mode, Var};
use crate::schema::RelId;
use crate::source::Span;

/// An index into a stage's nodes. A node reads only earlier ones.
pub type NodeId = usize;
/// A place for one value while a row is worked on. A row's columns come first.
pub type Register = usize;

#[derive(Clone, Debug, Default, Serialize)]
pub struct Stage {
    /// Whether rows can be taken back, and so carry a count.
    pub counted: bool,
    pub nodes: Vec<Node>,
    pub loops: Vec<Loop>,
    /// The tables that steps look rows up in: a relation, and its key columns.
    pub indexes: Vec<(RelId, Vec<usize>)>,
    pub outputs: Vec<(RelId, NodeId)>,
    pub rules: Vec<RulePlan>,
}

impl Stage {
    /// The relations that are fed to the dataflow.
    pub fn inputs(&self) -> impl Iterator<Item = RelId> {
        self.nodes.iter().filter_map(|node| match node.op {
            Op::Input(rel) => Some(rel),
            _ => None,
        })
    }

    /// The nodes outside a loop whose rows go into it. An arrangement is made again inside.
    pub fn entering(&self, scope: usize) -> BTreeSet<NodeId> {
        let inside = self.nodes.iter().filter(|node| node.scope == Some(scope));
        let read = inside.flat_map(|node| node.op.inputs()).chain(self.loops[scope].bodies.clone());
        let source = |id: NodeId| match self.nodes[id].op {
            Op::Arrange { input, .. } => input,
            _ => id,
        };
        read.filter(|&id| self.nodes[id].scope.is_none()).map(source).collect()
    }

    /// An arrangement of a loop's relation with its columns as they are, and the number of its keys.
    pub fn arrangement_of(&self, scope: usize, member: usize) -> Option<(NodeId, usize)> {
        self.nodes.iter().enumerate().find_map(|(id, node)| match node.op {
            Op::Arrange { input, keys: keys @ 1.. } => {
                (self.nodes[input].op == Op::Recur { scope, member }).then_some((id, keys))
            }
            _ => None,
        })
    }

    /// The maps that read the node, if nothing else does.
    pub fn maps_reading(&self, node: NodeId) -> Option<Vec<(NodeId, &Calculation)>> {
        if self.outputs.iter().any(|(_, output)| *output == node)
            || self.loops.iter().any(|it| it.bodies.contains(&node))
        {
            return None;
        }
        let readers =
            self.nodes.iter().enumerate().filter(|(_, it)| it.op.inputs().contains(&node));
        readers
            .map(|(id, it)| if let Op::Map(_, map) = &it.op { Some((id, map)) } else { None })
            .collect()
    }

    /// Whether anything may tell the node's rows apart by one of these columns.
    pub fn reads_columns(&self, node: NodeId, columns: Range<Register>) -> bool {
        let reads = |map: &Calculation| columns.clone().any(|column| map.reads(column));
        self.maps_reading(node).is_none_or(|maps| maps.iter().any(|it| reads(it.1)))
    }

    /// If a count is only compared with numbers, the least value that is above them all.
    pub fn count_limit(&self, node: NodeId) -> Option<i64> {
        let (result, mut limit) = (self.nodes[node].width - 1, 0);
        for (_, calculation) in self.maps_reading(node)? {
            if calculation.output.iter().any(|it| it.vars().contains(&result)) {
                return None;
            }
            for step in calculation.steps.iter().filter(|step| step.reads(result)) {
                limit = limit.max(step.compared_number()?.checked_add(1)?);
            }
        }
        Some(limit)
    }

    /// Whether a `not`, an aggregate or a loop reads what comes of the node's rows.
    pub fn is_probed(&self, node: NodeId) -> bool {
        let mut reached = BTreeSet::from([node]);
        for (id, reader) in self.nodes.iter().enumerate() {
            if reader.op.inputs().iter().any(|input| reached.contains(input)) {
                reached.insert(id);
            }
        }
        let probes = |it: &Node| matches!(&it.op, Op::Probe(it, _) if reached.contains(&it.right));
        self.nodes.iter().any(probes)
            || self.loops.iter().flat_map(|it| &it.bodies).any(|body| reached.contains(body))
    }

    /// The relations that the stage needs, as inputs or as lookups.
    pub fn reads(&self) -> impl Iterator<Item = RelId> {
        self.inputs().chain(self.indexes.iter().map(|index| index.0))
    }
}

/// How one rule is computed, in words.
#[derive(Clone, Debug, Serialize)]
pub struct RulePlan {
    pub span: Span,
    pub head: RelId,
    /// The node that gives the head's rows.
    pub node: NodeId,
    pub stratum: usize,
    pub recursive: bool,
    pub operators: Vec<String>,
    /// What will take quadratic time.
    pub hazards: Vec<(Span, String)>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Node {
    pub op: Op,
    pub width: usize,
    /// The loop that the node is in.
    pub scope: Option<usize>,
    /// The first rule that needed it.
    pub rule: Option<usize>,
}

/// Relations that are defined by one another.
///
/// In a counted loop their rows have one more column inside it: the derivation's depth.
#[derive(Clone, Debug, Serialize)]
pub struct Loop {
    /// For each relation, the node that unites its rules.
    pub bodies: Vec<NodeId>,
    /// The rule that makes new values, if the loop might therefore never end.
    pub generative: Option<Span>,
    /// For each relation that is a copy held between phases, what it holds. It has no depth.
    pub held: Vec<Option<Phase>>,
    /// For each relation that needs only its best last column for each of the others', which that is.
    pub pruned: Vec<Option<Extreme>>,
}

impl Loop {
    /// Whether it is an alternating fixpoint. That is counted, whatever its stage is.
    pub fn alternates(&self) -> bool {
        self.held.iter().any(Option::is_some)
    }
}

/// The two halves of a step of the alternating fixpoint.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub enum Phase {
    Possible,
    True,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
pub enum Op {
    Input(RelId),
    /// One row of no columns.
    Unit,
    Map(NodeId, Calculation),
    Union(Vec<NodeId>),
    Distinct(NodeId),
    /// Counts rows, or adds up their column `summed`, by their first `keys` columns and in parts.
    /// Gives the key, a serial number and a partial total.
    Combine {
        input: NodeId,
        keys: usize,
        summed: Option<usize>,
    },
    /// Sorts rows into an index, shared out among the workers by the first `keys` columns.
    Arrange {
        input: NodeId,
        keys: usize,
    },
    /// Gives the left row, then the right row without its key.
    Join(Pairing),
    /// Gives the left row, then what [`Fold`] makes of its right rows.
    Probe(Pairing, Fold),
    /// A loop's relation as it stands after the last round.
    Recur {
        scope: usize,
        member: usize,
    },
    /// A loop's finished relation.
    Result {
        scope: usize,
        member: usize,
    },
}

impl Op {
    pub fn inputs(&self) -> Vec<NodeId> {
        match self {
            Op::Input(_) | Op::Unit | Op::Recur { .. } | Op::Result { .. } => Vec::new(),
            Op::Map(input, _)
            | Op::Distinct(input)
            | Op::Combine { input, .. }
            | Op::Arrange { input, .. } => vec![*input],
            Op::Union(inputs) => inputs.clone(),
            Op::Join(pairing) | Op::Probe(pairing, _) => vec![pairing.left, pairing.right],
        }
    }
}

/// Pairs the rows of two arrangements that have equal keys.
///
/// With a bound, the right row's first column after the key is a timestamp that must lie in the
/// range. The left row's first column after the key is then `high`'s, or else `low`'s.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
pub struct Pairing {
    pub left: NodeId,
    pub right: NodeId,
    pub keys: usize,
    pub low: Option<Bound>,
    pub high: Option<Bound>,
}

impl Pairing {
    #[inline]
    pub fn has_range(&self) -> bool {
        self.low.is_some() || self.high.is_some()
    }
}

/// An inclusive end of a range: a column of the left row, shifted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
pub struct Bound {
    pub column: usize,
    pub offset: i64,
}

/// The registers are the left row, the right row without its key, and what `filter` binds.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
pub struct Fold {
    pub filter: Vec<Step>,
    pub gives: Gives,
    /// Present if it counts rows, and the filter says no more than this.
    pub ranking: Option<Ranking>,
}

impl Fold {
    pub fn unfiltered(gives: Gives) -> Fold {
        Fold { filter: Vec::new(), gives, ranking: None }
    }
}

/// Says of a right row where it lies, compared with a point that the left row gives.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
pub struct Ranking {
    /// Of the right row.
    pub keys: Vec<(Register, Order)>,
    /// Over the left row, for each key.
    pub point: Vec<Expr>,
    /// How the one key compares with the point. Without it, the keys sort before the point.
    pub comparison: Option<Comparison>,
}

/// An aggregate that keeps its solutions in order.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
pub struct Sorting {
    pub aggregator: Aggregator,
    /// The last is the value, if it takes one.
    pub keys: Vec<(Register, Order)>,
    /// A constant, or a register of the left row.
    pub argument: Option<Expr>,
    pub mode: Mode,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
pub enum Gives {
    /// Nothing more, and the left row only if it has a right row.
    Present,
    Absent,
    /// The last or first timestamp in the range: the previous or next event.
    Edge {
        last: bool,
        or_end_of_time: bool,
    },
    /// Each right row at that timestamp, without its key.
    Nearest {
        last: bool,
    },
    /// The number of right rows, or of the distinct values in these registers.
    Count(Option<Vec<Register>>),
    Value(Aggregator, Register, Mode),
    Sorted(Box<Sorting>),
}

impl Gives {
    /// For an aggregate that has a value to take. `register` finds those of its variables.
    pub fn of_values(aggregate: &Aggregate, register: impl Fn(Var) -> Register) -> Option<Gives> {
        let Aggregate { aggregator, mode, .. } = *aggregate;
        let value = register(aggregate.value?);
        if !aggregator.sorts() {
            return Some(Gives::Value(aggregator, value, mode));
        }
        let mut keys = Vec::from_iter(aggregate.keys.iter().map(|key| (register(key.0), key.1)));
        if aggregator != Aggregator::Top {
            keys.push((value, Order::Ascending));
        }
        let mut argument = aggregate.argument.clone();
        argument.iter_mut().for_each(|it| it.rename(&mut |var| *var = register(*var)));
        Some(Gives::Sorted(Box::new(Sorting { aggregator, keys, argument, mode })))
    }

    /// Whether left rows with one key and one window can differ in their answer, filter aside.
    pub fn has_variable_argument(&self) -> bool {
        matches!(self, Gives::Sorted(it) if matches!(it.argument, Some(Expr::Var(_))))
    }
}

/// What is done to each row. An output column may be without a value; it then matches nothing.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
pub struct Calculation {
    pub steps: Vec<Step>,
    pub output: Vec<Expr>,
}

/// A step goes on to the next any number of times. An expression without a value stops it.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
pub enum Step {
    Test(Expr),
    Match(Expr, Pattern),
    /// Each member of a set.
    Each(Register, Expr),
    /// Each value from the first to the second, by the third. Without that, each integer.
    Range(Register, Expr, Expr, Option<Expr>),
    /// Each row of an index that has this key, with some of its columns put in registers.
    Lookup {
        index: usize,
        key: Vec<Expr>,
        columns: Vec<(usize, Pattern)>,
    },
    /// Goes on once if the steps have a solution (`true`), or if they have none (`false`).
    Exists(bool, Vec<Step>),
    /// Only a question about a finished model has this step.
    Scan(Box<Scan>),
    /// Matches the aggregate with the pattern.
    Aggregate(Box<Tally>, Pattern),
}

/// An aggregate over the solutions of `bodies` that differ in `distinct`, which steps compute for one row.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
pub struct Tally {
    pub gives: Gives,
    pub distinct: Vec<Register>,
    pub bodies: Vec<Vec<Step>>,
    /// Whether each body gives its best solution first.
    pub first_only: bool,
    /// The registers of the outer row that it may read.
    pub given: Vec<Register>,
    /// Whether to keep the result for each value of those.
    pub is_remembered: bool,
}

/// Each row of a relation that has this key, and a time within the bounds.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
pub struct Scan {
    pub rel: RelId,
    /// The columns of the key.
    pub keys: Vec<usize>,
    pub key: Vec<Expr>,
    pub low: Option<Expr>,
    pub high: Option<Expr>,
    /// `None` if the order of times does not matter.
    pub order: Option<Direction>,
    pub columns: Vec<(usize, Pattern)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
pub enum Direction {
    Forward,
    Backward,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
pub enum Pattern {
    Bind(Register),
    Equal(Expr),
    Compound(String, Vec<Pattern>),
}

impl Calculation {
    fn reads(&self, register: Register) -> bool {
        self.output.iter().any(|it| it.vars().contains(&register))
            || self.steps.iter().any(|step| step.reads(register))
    }
}

impl Step {
    /// The integer, if the step only compares a register with one.
    fn compared_number(&self) -> Option<i64> {
        let sides = match self {
            Step::Test(Expr::Call(Func::Compare(_), sides)) => (sides.first()?, sides.get(1)?),
            Step::Match(a, Pattern::Equal(b)) => (a, b),
            _ => return None,
        };
        match sides {
            (Expr::Var(_), Expr::Const(Const::Int(n)))
            | (Expr::Const(Const::Int(n)), Expr::Var(_)) => Some(*n),
            _ => None,
        }
    }

    fn reads(&self, register: Register) -> bool {
        let reads = |expr: &Expr| expr.vars().contains(&register);
        match self {
            Step::Test(expr) | Step::Each(_, expr) => reads(expr),
            Step::Match(expr, pattern) => reads(expr) || pattern.reads(register),
            Step::Range(_, first, last, step) => [first, last].into_iter().chain(step).any(reads),
            Step::Lookup { key, columns, .. } => {
                key.iter().any(reads) || columns.iter().any(|(_, it)| it.reads(register))
            }
            Step::Exists(_, steps) => steps.iter().any(|step| step.reads(register)),
            Step::Aggregate(tally, result) => {
                tally.given.contains(&register) || result.reads(register)
            }
            Step::Scan(_) => true,
        }
    }
}

impl Pattern {
    fn reads(&self, register: Register) -> bool {
        match self {
            Pattern::Bind(_) => false,
            Pattern::Equal(expr) => expr.vars().contains(&register),
            Pattern::Compound(_, parts) => parts.iter().any(|part| part.reads(register)),
        }
    }
}
