//! Plans a body to be run for one question at a time, against finished relations.
//!
//! The whole body becomes the steps of one map, with each atom a scan of an ordered index. Steps go
//! depth first, so whoever asks can stop at the first solution.

use std::collections::{BTreeMap, BTreeSet};

use super::flow::Flow;
use super::range::End;
use super::{Catalogue, Goal, Planner};
use crate::function::{Aggregator, Comparison, Func};
use crate::ir::graph::Dependencies;
use crate::ir::logic::{Aggregate, Atom, Expr, Lit, Literal, Rule, Var, Vars, direct_vars};
use crate::ir::program::{END, Program};
use crate::plan::{Direction, Gives, Scan, Step, Tally};
use crate::request::Request;

/// Each variable of the rule is the register of its own number.
pub struct TopDown {
    pub steps: Vec<Step>,
    /// The body's literals in the order in which they run. Only [`Narrowing::Off`] gives them.
    pub literals: Vec<Planned>,
}

pub struct Planned {
    /// Its place in the body.
    pub place: usize,
    /// The number of steps up to its last.
    pub steps: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Narrowing {
    /// Comparisons and `not`s narrow the times at which an atom is scanned.
    On,
    /// Each literal of the body itself runs in its turn, so that it can be told which one fails.
    Off,
}

/// Plans `body`, which is that of `rule` or is nested in it. `program` has only plain heads.
pub fn top_down(
    program: &Program,
    request: &Request,
    rule: &Rule,
    body: &[Literal],
    given: &Vars,
    narrowing: Narrowing,
) -> TopDown {
    let graph = Dependencies::all(program.relations.len(), &program.rules);
    let catalogue = Catalogue::new(program, request, &graph, &BTreeSet::new(), None, &[], &[]);
    let goal = Goal {
        within: &[],
        outputs: Vec::new(),
        sets: &[],
        counted: false,
        lookup: &|_| true,
        generative: &BTreeMap::new(),
        pruned: &BTreeMap::new(),
        unique: &BTreeSet::new(),
        held: &BTreeMap::new(),
    };
    let mut planner = Planner::new(&catalogue, &goal);
    planner.rule = rule.clone();
    if !program.has_instants {
        planner.stamps = catalogue.stamps_of(rule);
    }
    let mut flow = Flow::over_variables(given);
    let literals = planner.steps_of(&mut flow, body.to_vec(), narrowing, None);
    TopDown { steps: flow.steps, literals }
}

/// Tests come first, then the atom with the fewest unknown arguments.
fn next(pending: &[Literal], bound: &Vars, scope: &Vars) -> Option<usize> {
    let rank = |literal: &Literal| match &literal.lit {
        Lit::Atom(atom) => {
            let unknown = atom.args.iter().filter(|arg| !arg.is_bound(bound)).count();
            let blind = unknown > 0 && unknown == atom.args.len();
            Some((usize::from(unknown > 0) + usize::from(blind), unknown, atom.rel > END))
        }
        _ if !literal.is_ready(bound, scope) => None,
        Lit::Range(var, ..) | Lit::Member(var, _) if !bound.contains(var) => Some((3, 0, false)),
        Lit::Not(_) | Lit::Aggregate(_) => Some((0, 1, false)),
        _ => Some((0, 0, false)),
    };
    let ranked = pending.iter().enumerate().filter_map(|(at, literal)| Some((rank(literal)?, at)));
    ranked.min().map(|(_, at)| at)
}

impl Planner<'_> {
    /// Adds the steps of `pending`. `first` is an atom to start with, and the way to scan it.
    fn steps_of(
        &mut self,
        flow: &mut Flow,
        mut pending: Vec<Literal>,
        narrowing: Narrowing,
        mut first: Option<(usize, Direction)>,
    ) -> Vec<Planned> {
        // Instants are not in order as words, so no scan can go by ranges of them.
        let narrows = narrowing == Narrowing::On && !self.catalogue.program.has_instants;
        let mut scope = &flow.bound() | &direct_vars(&pending);
        let (mut places, mut planned) = (Vec::from_iter(0..pending.len()), Vec::new());
        loop {
            let (bound, ordered) = (flow.bound(), first.take());
            let Some(at) = ordered.map(|it| it.0).or_else(|| next(&pending, &bound, &scope)) else {
                return planned;
            };
            if let (Some(atom), true, None) = (pending[at].as_atom(), narrows, ordered)
                && let Some(between) =
                    self.between(&(&atom.vars().collect() - &bound), &pending, &bound, &scope)
            {
                scope.insert(self.bound_by_nearest(&mut pending, between));
                continue;
            }
            let literal = pending.remove(at);
            match &literal.lit {
                Lit::Atom(atom) => {
                    let bounds = if narrows { &pending[..] } else { &[] };
                    self.scan_index(flow, atom, bounds, ordered.map(|it| it.1));
                }
                Lit::Not(body) => {
                    let mut inner = flow.clone();
                    self.steps_of(&mut inner, body.clone(), Narrowing::On, None);
                    flow.require(inner, false);
                }
                Lit::Aggregate(aggregate) => self.fold(flow, aggregate),
                test => flow.apply(test),
            }
            if narrowing == Narrowing::Off {
                planned.push(Planned { place: places.remove(at), steps: flow.steps.len() });
            }
        }
    }

    /// The comparisons among `bounds` narrow the scan, and are still to be tested.
    fn scan_index(
        &mut self,
        flow: &mut Flow,
        atom: &Atom,
        bounds: &[Literal],
        order: Option<Direction>,
    ) {
        let (bound, is_timed) = (flow.bound(), self.catalogue.program.is_timed(atom.rel));
        let tightest = |ends: &[End], func: Func| {
            let shift = |end: &End| Expr::Call(Func::Shift(end.offset), vec![end.base.clone()]);
            (!ends.is_empty()).then(|| Expr::Call(func, ends.iter().map(shift).collect()))
        };
        let (low, high) = match atom.args.first() {
            Some(Expr::Var(time)) if is_timed && !bound.contains(time) => {
                let range = self.range(*time, &bound, bounds);
                (
                    tightest(&range.low, Func::LatestStamp),
                    tightest(&range.high, Func::EarliestStamp),
                )
            }
            Some(time) if is_timed => (Some(time.clone()), Some(time.clone())),
            _ => (None, None),
        };
        let is_key = |at: &usize| atom.args[*at].is_bound(&bound) && !(is_timed && *at == 0);
        let (keys, free): (Vec<usize>, Vec<usize>) = (0..atom.args.len()).partition(is_key);
        let key = keys.iter().map(|&at| atom.args[at].clone()).collect();
        let columns = free.iter().map(|&at| (at, flow.pattern(&atom.args[at]))).collect();
        let scan = Scan { rel: atom.rel, keys, key, low, high, order, columns };
        flow.steps.push(Step::Scan(Box::new(scan)));
    }

    fn fold(&mut self, flow: &mut Flow, aggregate: &Aggregate) {
        let (mut bodies, mut first_only) = (Vec::new(), true);
        for body in &aggregate.bodies {
            let (mut inner, first) =
                (flow.clone(), self.ordered_atom(aggregate, body, &flow.bound()));
            first_only &= first.is_some();
            self.steps_of(&mut inner, body.clone(), Narrowing::On, first);
            bodies.push(inner.steps.split_off(flow.steps.len()));
        }
        let gives = Gives::of_values(aggregate, |var| var).unwrap_or(Gives::Count(None));
        let (distinct, given) = (aggregate.distinct.clone(), Vec::from_iter(flow.bound()));
        let tally = Tally { gives, distinct, bodies, first_only, given, is_remembered: false };
        let result = flow.pattern(&Expr::Var(aggregate.result));
        flow.steps.push(Step::Aggregate(Box::new(tally), result));
    }

    /// The atom whose time a `min` or a `max` orders. Scanned in that order, the first solution is the best.
    fn ordered_atom(
        &self,
        aggregate: &Aggregate,
        body: &[Literal],
        bound: &Vars,
    ) -> Option<(usize, Direction)> {
        let direction = match aggregate.aggregator {
            Aggregator::Min => Direction::Forward,
            Aggregator::Max => Direction::Backward,
            _ => return None,
        };
        let value = aggregate.value.filter(|_| !self.catalogue.program.has_instants)?;
        let is_value = |time: Var| {
            let copy = |it: &Literal| matches!(it.lit, Lit::Compare(Comparison::Eq, Expr::Var(a), Expr::Var(b)) if (a, b) == (value, time));
            !bound.contains(&time) && (time == value || body.iter().any(copy))
        };
        let program = self.catalogue.program;
        let orders = |atom: &Atom| {
            // Times are in order only within one partition.
            let partition = program.relations[atom.rel].partition;
            program.is_timed(atom.rel)
                && atom.args[0].as_var().is_some_and(is_value)
                && partition.is_none_or(|at| atom.args[at].is_bound(bound))
        };
        Some((body.iter().position(|it| it.as_atom().is_some_and(orders))?, direction))
    }
}
