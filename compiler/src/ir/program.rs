//! A program that has passed every check.

use std::collections::{BTreeMap, BTreeSet};

use crate::diagnostic::Diagnostic;
use crate::function::{Extreme, Host};
use crate::ir::graph::Dependencies;
use crate::ir::logic::{Atom, Expr, Head, Lit, Rule, Var, When};
use crate::ir::reactive::Reactive;
use crate::ir::singleton::Singleton;
use crate::ir::wellfounded::WellFounded;
use crate::schema::{Class, Column, RelId, Relation, TimeKind};
use crate::source::{Sources, Span};

/// The built-in relations. In a partitioned program each has the partition as its last column.
pub const NOW: RelId = 0;
pub const STEP: RelId = 1;
pub const END: RelId = 2;

/// The suffix of the relations that `terminate` rules derive.
pub const TERMINATED: &str = "terminated";
/// The suffix of those that `initiate` rules derive, for a fluent with one value at a time.
pub const INITIATED: &str = "initiated";

/// The name of the events that rules with no timed atom are run at.
pub const START: &str = "@start";

/// A fact that the program states. Its arguments have no variables.
#[derive(Clone, Debug)]
pub struct Fact {
    pub rel: RelId,
    pub args: Vec<Expr>,
    pub span: Span,
}

/// The event that a rule with no timed atom is run at, in a partitioned program.
#[derive(Clone, Debug)]
pub struct Start {
    /// It has the time alone, and each key is added to it.
    pub fact: Fact,
    /// The table and the column that have the keys. `None` for those of the log.
    pub keys: Option<(RelId, usize)>,
}

/// The reports that say where a fluent's intervals begin and end.
#[derive(Clone, Copy, Debug)]
pub struct Edges {
    pub fluent: RelId,
    pub began: RelId,
    pub ended: RelId,
    /// `(from, until, X..)`
    pub intervals: RelId,
}

/// A `#least` or `#greatest`: the relation has one value in `column` for each of the others'.
#[derive(Clone, Copy, Debug)]
pub struct Best {
    pub extreme: Extreme,
    pub column: usize,
    pub span: Span,
}

/// An atom whose arguments are values, variables, or compounds of them.
#[derive(Clone, Debug)]
pub struct Goal {
    pub rel: RelId,
    pub args: Vec<Expr>,
    pub vars: usize,
    pub span: Span,
}

#[derive(Clone, Debug, Default)]
pub struct Program {
    pub sources: Sources,
    pub relations: Vec<Relation>,
    pub rules: Vec<Rule>,
    /// Facts go only to relations that no rule derives: `p@stated` takes those of a derived `p`.
    pub facts: Vec<Fact>,
    pub starts: Vec<Start>,
    /// The datetimes that are written without an offset.
    pub zoneless: Vec<Span>,
    /// For each fluent that a report reads as intervals.
    pub edges: Vec<Edges>,
    pub outputs: Vec<RelId>,
    pub best: BTreeMap<RelId, Best>,
    /// Once those are rewritten, each relation of candidates, with the one that takes the best of them.
    pub candidates: BTreeMap<RelId, (RelId, Best)>,
    /// The name of the column that `#partition` gives.
    pub partition: Option<String>,
    /// `None` where only the data can tell.
    pub time_kind: Option<TimeKind>,
    pub warnings: Vec<Diagnostic>,
    /// The variables that draw a warning if the input has a value of their name.
    pub singletons: Vec<Singleton>,
    pub hosts: Vec<Host>,
    pub reactive: Reactive,
    /// That of a query. Its rules need be safe only once [`Self::for_goal`] has guarded them.
    pub goal: Option<Goal>,
    pub wellfounded: Option<WellFounded>,
    /// Relations of the compiler's own that hold more than can be true, and so give no warnings.
    pub scaffolds: BTreeSet<RelId>,
    /// Whether each sum has its zero. If not, the plan takes it from the input that it is made for.
    pub has_zeros: bool,
    /// Whether a repair adds at `@before` or `@after`, so that times can lie between ticks.
    pub has_instants: bool,
}

/// A program that did not pass.
#[derive(Clone, Debug)]
pub struct Refusal {
    pub sources: Sources,
    pub diagnostics: Vec<Diagnostic>,
}

impl Program {
    pub fn find(&self, name: &str) -> Option<RelId> {
        self.relations.iter().position(|relation| relation.name == name)
    }

    /// Whether there can be several models.
    pub fn may_branch(&self) -> bool {
        let branches =
            |head: &Head| matches!(head, Head::Choice { .. }) || !head.edits().is_empty();
        self.rules.iter().any(|rule| branches(&rule.head))
    }

    /// Whether the event sets that repairs reach depend on more than their failures and real
    /// times. Only the search over states can follow those.
    pub fn needs_states(&self) -> bool {
        self.has_instants || self.rules.iter().any(|rule| rule.head.is_optional())
    }

    /// Whether an output, a constraint or a choice needs a relation that depends on its own past.
    pub fn carries_state(&self) -> bool {
        let graph = Dependencies::all(self.relations.len(), &self.rules);
        let needed = graph.upstream(self.outputs.iter().copied().chain(self.deciding()));
        self.rules.iter().filter(|rule| rule.target().is_some_and(|rel| needed[rel])).any(|rule| {
            let is_own =
                |atom: &Atom| rule.target().is_some_and(|head| graph.together(head, atom.rel));
            rule.reads().iter().any(|(atom, ..)| atom.when.is_earlier() && is_own(atom))
        })
    }

    /// The relations that constraints and choices read, and those that are chosen.
    pub(crate) fn deciding(&self) -> impl Iterator<Item = RelId> {
        let rules = self.rules.iter().filter(|rule| !matches!(rule.head, Head::Atom(_)));
        rules.flat_map(|rule| rule.reads().into_iter().map(|read| read.0.rel).chain(rule.target()))
    }

    pub fn reads_end(&self) -> bool {
        self.rules.iter().any(|rule| rule.reads().iter().any(|read| read.0.rel == END))
    }

    pub fn is_timed(&self, rel: RelId) -> bool {
        self.relations[rel].class.is_timed()
    }

    /// The rules as the user thinks of them: one with a later head is in one piece.
    pub fn written_rules(&self) -> impl Iterator<Item = &Rule> {
        self.rules.iter().map(|rule| {
            let mut delays = self.reactive.delays.iter();
            let own = delays.find(|it| rule.positives().any(|atom| atom.rel == it.timer.due));
            own.map_or(rule, |it| &it.written)
        })
    }

    /// The input that says up to what time timers come due. It is added when first asked for.
    pub(crate) fn horizon(&mut self) -> RelId {
        let known = self.reactive.horizon;
        let add = || self.add_plain("@horizon".into(), Class::Static, 1, Span::default());
        let horizon = known.unwrap_or_else(add);
        self.reactive.horizon = Some(horizon);
        horizon
    }

    pub(crate) fn add(&mut self, relation: Relation) -> RelId {
        self.relations.push(relation);
        self.relations.len() - 1
    }

    /// Adds `name@suffix`, with the columns of `rel`.
    pub(crate) fn add_like(&mut self, rel: RelId, suffix: &str, class: Class) -> RelId {
        let like = &self.relations[rel];
        self.add(Relation { name: format!("{}@{suffix}", like.name), class, ..like.clone() })
    }

    pub(crate) fn add_scaffold(&mut self, like: RelId, suffix: &str) -> RelId {
        let rel = self.add_like(like, suffix, Class::Static);
        self.scaffolds.insert(rel);
        rel
    }

    /// Adds a relation of the compiler's own, with nameless columns.
    pub(crate) fn add_plain(
        &mut self,
        name: String,
        class: Class,
        arity: usize,
        span: Span,
    ) -> RelId {
        let columns = vec![Column::named(""); arity];
        self.add(Relation {
            name,
            class,
            columns,
            partition: None,
            filter: Default::default(),
            span,
        })
    }

    /// `head(X0, .., Xn) :-` with nothing yet, timed by `X0` if the relation is timed.
    pub(crate) fn rule_for(&self, rel: RelId) -> Rule {
        let relation = &self.relations[rel];
        let head = Head::Atom(Atom::over(rel, 0..relation.arity()));
        let mut rule = Rule::new(head, relation.arity(), relation.span);
        if relation.class.is_timed() {
            rule.time = Some(Expr::Var(0));
            rule.partition = relation.partition;
        }
        rule
    }
}

/// An atom of `now`, `step` or `end`, in `partition` if there is one.
pub(crate) fn timeline_atom(rel: RelId, times: &[Var], partition: Option<Var>) -> Atom {
    Atom::over(rel, times.iter().copied().chain(partition))
}

/// `step(T, P), rel(P, X..)`, where `atom` is `rel(T, X..)` and `T` is the rule's time.
pub(crate) fn was(atom: &Atom, previous: Var, partition: Option<Var>) -> [Lit; 2] {
    let mut step = timeline_atom(STEP, &[previous, previous], partition).at(When::Now);
    let mut before = atom.clone().at(When::Previous);
    step.args[0] = std::mem::replace(&mut before.args[0], Expr::Var(previous));
    [Lit::Atom(step), Lit::Atom(before)]
}
