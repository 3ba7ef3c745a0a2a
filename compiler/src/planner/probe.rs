//! Plans `not` and aggregates: for each row so far, a question about the rows of a nested body.
//!
//! Where it can, the nested body is computed by itself, and then probed by key and range of time.
//! Otherwise it is computed from the distinct values of the variables that it shares.

use super::Planner;
use super::body::{needed, take};
use super::flow::{Flow, followed_by};
use super::order::ready;
use super::range::Range;
use super::ranking::ranking;
use super::split::Split;
use crate::function::{Comparison, Extreme};
use crate::ir::logic::{Aggregate, Atom, Expr, Lit, Literal, Mode, Vars, direct_vars};
use crate::plan::{Fold, Gives, NodeId, Op, Pairing};
use crate::request::Rewrite;
use crate::source::Span;

#[derive(Clone, Copy)]
enum Question<'a> {
    Exists(bool),
    Aggregate(&'a Aggregate),
}

/// The right side of a probe.
struct Inner {
    node: NodeId,
    /// The outer expressions that the first columns must equal.
    keys: Vec<Expr>,
    /// The other columns.
    columns: Vec<Expr>,
    range: Option<Range>,
    filter: Vec<Literal>,
    /// Whether the filter may have to test many rows of one key.
    tests_many: bool,
}

impl Inner {
    /// Whether the filter is `X != Y` on the only column, which at most one row of a key fails.
    fn passes_all_but_one(&self) -> bool {
        match (&self.filter[..], &self.columns[..]) {
            ([Literal { lit: Lit::Compare(Comparison::Ne, a, b), .. }], [column]) => {
                a == column || b == column
            }
            _ => false,
        }
    }

    /// Whether one outer row can cost as much as all the rows of its key.
    fn scans_key(&self, gives: &Gives) -> bool {
        let stops_early = matches!(gives, Gives::Present | Gives::Absent | Gives::Edge { .. });
        self.tests_many
            && match self.range.as_ref().map_or(0, Range::sides) {
                0 => !(stops_early && self.passes_all_but_one()),
                1 => !stops_early,
                _ => false,
            }
    }
}

impl Planner<'_> {
    pub(super) fn exists(
        &mut self,
        mut flow: Flow,
        body: Vec<Literal>,
        wanted: bool,
        span: Span,
        keep: &Vars,
    ) -> Flow {
        if !self.is_local(&body) {
            return self.probe(flow, &[body], Question::Exists(wanted), span, keep);
        }
        let inner = self.body(Some(flow.clone()), body, &Vars::new());
        flow.require(inner, wanted);
        flow
    }

    pub(super) fn aggregate(
        &mut self,
        flow: Flow,
        aggregate: Aggregate,
        span: Span,
        keep: &Vars,
    ) -> Flow {
        if let Some(flow) = self.aggregate_by_lookups(&flow, &aggregate) {
            return flow;
        }
        let keep = keep | &aggregate.argument.iter().flat_map(Expr::vars).collect();
        self.probe(flow, &aggregate.bodies, Question::Aggregate(&aggregate), span, &keep)
    }

    /// Whether steps alone can run the body: it has only lookups.
    pub(super) fn is_local(&self, body: &[Literal]) -> bool {
        body.iter().all(|literal| match &literal.lit {
            Lit::Atom(atom) => (self.goal.lookup)(atom.rel),
            Lit::Not(inner) => self.is_local(inner),
            Lit::Aggregate(_) => false,
            _ => true,
        })
    }

    fn probe(
        &mut self,
        mut flow: Flow,
        bodies: &[Vec<Literal>],
        question: Question,
        span: Span,
        keep: &Vars,
    ) -> Flow {
        let bound = flow.bound();
        let (asked, value) = match question {
            Question::Exists(_) => (Vars::new(), None),
            Question::Aggregate(it) => {
                (it.distinct.iter().copied().chain(it.value).collect(), it.value)
            }
        };
        let extreme = matches!(question, Question::Aggregate(it)
            if it.aggregator.extreme().is_some() && it.mode != Mode::Fault);
        let edge = value.filter(|it| extreme && self.stamps.contains(it) && !bound.contains(it));
        let outer_description = self.stage.rules.last().map_or(0, |rule| rule.operators.len());
        let inner = match self.split_all(bodies, &bound, &asked) {
            Some(split) => self.alone(split, &bound, &asked, edge),
            None => {
                // With the ranked row among the seeds, each would have its own copy of all the others.
                let (mut bodies, mut filter) = (bodies.to_vec(), Vec::new());
                for body in &mut bodies {
                    filter = body.extract_if(.., |it| it.is_precedence()).collect();
                }
                let shared = &needed(&bodies.concat(), &asked) & &bound;
                let columns = flow.among(&needed(&filter, &(keep | &shared)));
                flow = Flow::new(self.project(&flow, &columns), &columns);
                Inner { filter, ..self.seeded(&flow, &bodies, &shared, &asked, edge) }
            }
        };
        self.indent_from(outer_description);

        let carried = flow.among(&needed(&inner.filter, &(keep | &asked)));
        let (mut columns, [low, high]) =
            Range::layout(inner.range.as_ref(), inner.keys.clone(), carried);
        let keys = inner.keys.len();
        let pairing = Pairing {
            left: self.arrange(&[flow], &columns, keys),
            right: inner.node,
            keys,
            low,
            high,
        };
        let mut pair = Flow::new(inner.node, &[&columns[..], &inner.columns].concat());
        let mut filter = inner.filter.clone();
        while let Some(next) = ready(&filter, &pair.bound(), &Vars::new()) {
            pair.apply(&filter.remove(next).lit);
        }
        let outer_is_many = inner.tests_many && self.has_many_so_far(&inner.keys, &columns);
        let gives = match question {
            Question::Exists(true) => Gives::Present,
            Question::Exists(false) => Gives::Absent,
            Question::Aggregate(it) => {
                columns.push(Expr::Var(it.result));
                self.gives(it, &inner, &pair, &bound, edge)
            }
        };
        let may_rank = gives == Gives::Count(None) && self.uses(Rewrite::Ranking);
        let ranking = if may_rank { ranking(&pair.steps, columns.len() - 1) } else { None };
        let fold = Fold { filter: pair.steps, gives, ranking };
        self.describe_probe(&inner, &fold, outer_description);
        if outer_is_many && fold.ranking.is_none() && inner.scans_key(&fold.gives) {
            self.hazard(span, "a condition in here ties each row to the outer one, so every pair of a key is tested");
        }
        let probe = self.combined(pairing, &fold).unwrap_or(Op::Probe(pairing, fold));
        Flow::new(self.node(probe, columns.len()), &columns)
    }

    fn gives(
        &mut self,
        aggregate: &Aggregate,
        inner: &Inner,
        pair: &Flow,
        bound: &Vars,
        edge: Option<usize>,
    ) -> Gives {
        let Aggregate { aggregator, mode, .. } = *aggregate;
        if edge.is_some_and(|edge| inner.columns.first() == Some(&Expr::Var(edge))) {
            self.found.insert(aggregate.result);
            return Gives::Edge {
                last: aggregator.extreme() == Some(Extreme::Greatest),
                or_end_of_time: mode == Mode::OrEndOfTime,
            };
        }
        if let Some(gives) = Gives::of_values(aggregate, |var| pair.register(var)) {
            return gives;
        }
        let counted: Vars =
            aggregate.distinct.iter().copied().filter(|var| !bound.contains(var)).collect();
        let every_row = inner.columns.iter().all(|column| column.is_bound(&counted));
        Gives::Count((!every_row).then(|| counted.iter().map(|&var| pair.register(var)).collect()))
    }

    fn alone(&mut self, split: Split, bound: &Vars, asked: &Vars, edge: Option<usize>) -> Inner {
        let Split { own, keys, mut correlated } = split;
        let local = &direct_vars(&own[0]) - bound;
        let mut range = self.best_range(&local, bound, &correlated);
        if let Some(edge) = edge.filter(|edge| local.contains(edge)) {
            let ordered = self.range(edge, bound, &correlated);
            range = range.filter(|_| ordered.sides() == 0).or(Some(ordered));
        }
        take(&mut correlated, range.as_ref().map_or(&[], |range| &range.used));
        let point = range.as_ref().map(|range| Expr::Var(range.point));
        let mut wanted = &needed(&correlated, asked) & &local;
        // The event that is found is mostly read next, and with all columns one index serves both.
        let atoms: Vec<&Atom> = own.iter().flatten().filter_map(Literal::as_atom).collect();
        if let (Some(_), [atom]) = (edge, &atoms[..]) {
            wanted.extend(atom.vars().filter(|it| local.contains(it)));
        }
        let (outer, inner): (Vec<Expr>, Vec<Expr>) = keys.into_iter().unzip();
        let keep =
            inner.iter().chain(&point).flat_map(Expr::vars).chain(wanted.iter().copied()).collect();
        let mut flows: Vec<Flow> =
            own.iter().map(|side| self.body(None, side.clone(), &keep)).collect();
        let columns = followed_by(point, flows[0].among(&wanted));
        let all = [&inner[..], &columns].concat();
        // Two keys without a value must not meet as equals.
        for key in inner.iter().filter(|key| matches!(key, Expr::Call(..))) {
            flows.iter_mut().for_each(|flow| flow.apply(&Lit::Test(key.clone())));
        }
        let node = self.arrange(&flows, &all, inner.len());
        let tests_many = !correlated.is_empty()
            && own.iter().any(|side| self.catalogue.has_many(side, &inner, &columns));
        Inner { node, keys: outer, columns, range, filter: correlated, tests_many }
    }

    fn seeded(
        &mut self,
        flow: &Flow,
        bodies: &[Vec<Literal>],
        shared: &Vars,
        asked: &Vars,
        edge: Option<usize>,
    ) -> Inner {
        let keys = flow.among(shared);
        let seeds = self.project(flow, &keys);
        let columns = followed_by(
            edge.map(Expr::Var),
            asked.difference(shared).copied().map(Expr::Var).collect(),
        );
        let all = [&keys[..], &columns].concat();
        let mut sides = Vec::new();
        for body in bodies {
            let side = self.body(Some(Flow::new(seeds, &keys)), body.clone(), &(shared | asked));
            sides.push(side);
        }
        let node = self.arrange(&sides, &all, keys.len());
        Inner { node, keys, columns, range: None, filter: Vec::new(), tests_many: false }
    }

    fn describe_probe(&mut self, inner: &Inner, fold: &Fold, place: usize) {
        let gives = &fold.gives;
        let sides = inner.range.as_ref().map_or(0, Range::sides);
        let what = match gives {
            Gives::Present => "existence",
            Gives::Absent => "absence",
            Gives::Edge { last: true, .. } | Gives::Nearest { last: true } => "previous event",
            Gives::Edge { .. } | Gives::Nearest { .. } => "next event",
            Gives::Count(_) => "count",
            Gives::Value(aggregator, ..) => aggregator.name(),
            Gives::Sorted(sorting) => sorting.aggregator.name(),
        };
        let over = match (sides, gives) {
            (0, _) | (1, Gives::Edge { .. }) => "",
            (1, Gives::Present | Gives::Absent) => ", ever before or after",
            (1, _) => ", running",
            _ => ", in a window",
        };
        let tested = match fold.ranking {
            Some(_) => ", by rank",
            None if inner.filter.is_empty() => "",
            None => ", testing each pair",
        };
        let line = format!("{what}{}{over}{tested}, of:", self.on(&inner.keys));
        if let Some(rule) = self.stage.rules.last_mut() {
            rule.operators.insert(place, line);
        }
    }
}
