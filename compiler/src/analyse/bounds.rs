//! What a body's comparisons prove of the order of its times.
//!
//! In `late(T) :- ship(T), not (pay(S), S < D), D = T - 2`, the bounds inside the `not` prove
//! `S <= T - 3`. So `pay` is read only before `T`, which makes the rule a timed one, lets it stand
//! in a cycle, and tells the search how much of the past it must remember.
//!
//! The invariant: an assignment that breaks the bounds of a body cannot change whether the rule
//! applies. Facts outside the bounds may therefore be missing, or belong to another path.

use crate::analyse::difference::{Constraint, Network};
use crate::function::{Comparison, Extreme};
use crate::ir::linear::Linear;
use crate::ir::logic::{Aggregate, Expr, Lit, Literal, Var, Vars, When, direct_vars};
use crate::ir::ordering::Ordering;
use crate::ir::program::{Program, STEP};

/// Weights count in these parts of a tick, so that `<` can weigh a little less than `<=`.
const PARTS: i128 = 1 << 20;

/// The variables of witnesses are numbered from here, beyond those of any rule.
const FIRST_WITNESS: Var = Var::MAX / 2;

/// What the comparisons in scope say of differences.
#[derive(Clone, Default)]
pub struct Bounds {
    /// Its points are variables, and `None` for the number zero.
    network: Network<Option<Var>>,
    /// The variables of the body and of those around it.
    scope: Vars,
    /// The variables that hold timestamps, which are whole numbers.
    whole: Vars,
    /// Whether instants can lie between those numbers.
    is_dense: bool,
    steps: Vec<TimelineStep>,
    /// Each `D = T - S`, so that a bound on `D` relates the two.
    definitions: Vec<Definition>,
    /// How many variables witnesses have taken.
    witnesses: usize,
}

#[derive(Clone)]
struct TimelineStep {
    now: Expr,
    previous: Expr,
}

#[derive(Clone)]
struct Definition {
    name: Expr,
    value: Expr,
}

impl Bounds {
    /// The bounds of a rule's own body.
    pub fn of(body: &[Literal], program: &Program) -> Bounds {
        Bounds { is_dense: program.has_instants, ..Bounds::default() }.and(body, program)
    }

    /// The bounds inside `body`, which is nested in `literal`.
    ///
    /// The enclosing bounds hold there too, as they speak only of variables that the nested body
    /// is given. Of its result, a `min` or a `max` may assume one thing: `R = min{ V : B }` holds
    /// just if `R = min{ V : B, V <= R }` does. So `earliest(p(S)), S < T` reads only before `T`,
    /// and `latest(p(S), S < T), T - S < 3` only three ticks back. The opposite bounds do not pass:
    /// whether the latest `p` is before `T` depends on every `p` after it.
    pub fn inside(&self, literal: &Lit, body: &[Literal], program: &Program) -> Bounds {
        let mut bounds = self.and(body, program);
        if let Some((aggregate, value)) = as_extreme(literal)
            && let Some(extreme) = aggregate.aggregator.extreme()
        {
            let (value, result) = (Expr::Var(value), Expr::Var(aggregate.result));
            bounds.add(&match extreme {
                Extreme::Least => Ordering::not_after(&value, &result),
                Extreme::Greatest => Ordering::not_after(&result, &value),
            });
        }
        bounds
    }

    /// The bounds that `body` would have if all comparisons on the result of `literal` stood inside
    /// it. They are not sound, and serve only to word an error.
    pub fn if_moved_inside(&self, literal: &Lit, body: &[Literal], program: &Program) -> Bounds {
        let mut bounds = self.and(body, program);
        if let Some((aggregate, value)) = as_extreme(literal) {
            bounds.equate(aggregate.result, value);
        }
        bounds
    }

    fn and(&self, body: &[Literal], program: &Program) -> Bounds {
        let mut bounds = self.clone();
        bounds.scope.extend(direct_vars(body));
        for literal in body {
            match &literal.lit {
                Lit::Atom(atom) => {
                    bounds.whole.extend(program.times_of(atom).iter().filter_map(Expr::as_var));
                    if let (STEP, [now, previous, ..]) = (atom.rel, &atom.args[..]) {
                        let step = TimelineStep { now: now.clone(), previous: previous.clone() };
                        bounds.steps.push(step);
                    }
                }
                Lit::Compare(Comparison::Eq, a, b) => {
                    for (name, value) in [(a, b), (b, a)] {
                        if name.as_var().is_some() && value.vars().len() == 2 {
                            let (name, value) = (name.clone(), value.clone());
                            bounds.definitions.push(Definition { name, value });
                        }
                    }
                }
                _ => {}
            }
        }
        for literal in body {
            for ordering in Ordering::of_literal(&literal.lit, program) {
                bounds.add(&ordering);
                if let Some(spelt_out) = bounds.spelt_out(&ordering) {
                    bounds.add(&spelt_out);
                }
            }
            if let Some((aggregate, value)) = as_extreme(&literal.lit) {
                bounds.add_witness(aggregate, value, program);
            }
        }
        bounds
    }

    /// The least or greatest value is that of one solution, its *witness*, and has that one's
    /// bounds. The witness gets variables of its own, so that what the enclosing body says of the
    /// result is never taken to hold of the aggregate's other solutions.
    fn add_witness(&mut self, aggregate: &Aggregate, mut value: Var, program: &Program) {
        let [body] = &aggregate.bodies[..] else { return };
        let mut body = body.clone();
        let all: Vars = body.iter().flat_map(Literal::vars).chain([value]).collect();
        let local: Vec<Var> = all.difference(&self.scope).copied().collect();
        let first = FIRST_WITNESS + self.witnesses;
        let mut rename = |var: &mut Var| {
            if let Ok(place) = local.binary_search(var) {
                *var = first + place;
            }
        };
        body.iter_mut().for_each(|literal| literal.rename(&mut rename));
        rename(&mut value);
        self.witnesses += local.len();
        let solved = self.and(&body, program);
        (self.network, self.witnesses) = (solved.network, solved.witnesses);
        self.equate(aggregate.result, value);
    }

    fn equate(&mut self, a: Var, b: Var) {
        let (a, b) = (Expr::Var(a), Expr::Var(b));
        self.add(&Ordering::not_after(&a, &b));
        self.add(&Ordering::not_after(&b, &a));
    }

    /// The ordering with each defined side replaced by its definition, if it has such a side.
    fn spelt_out(&self, ordering: &Ordering) -> Option<Ordering> {
        let defined = |side: &Expr| {
            self.definitions.iter().find(|it| it.name == *side).map(|it| it.value.clone())
        };
        match (defined(&ordering.low), defined(&ordering.high)) {
            (None, None) => None,
            (low, high) => Some(Ordering {
                low: low.unwrap_or_else(|| ordering.low.clone()),
                high: high.unwrap_or_else(|| ordering.high.clone()),
                ..*ordering
            }),
        }
    }

    /// An ordering that is not of a difference is left out, which only proves less.
    fn add(&mut self, ordering: &Ordering) {
        let Some(difference) = Linear::difference(&ordering.low, &ordering.high) else { return };
        let Some((a, b)) = difference.as_difference() else { return };
        let whole = !self.is_dense && a.iter().chain(&b).all(|var| self.whole.contains(var));
        let less = match (ordering.strict, whole) {
            (false, _) => 0,
            (true, true) => PARTS,
            (true, false) => 1,
        };
        let most = (i128::from(ordering.slack) - difference.constant) * PARTS - less;
        self.network.constraints.push(Constraint { a, b, most });
    }

    /// The variables that hold timestamps.
    pub fn stamps(&self) -> &Vars {
        &self.whole
    }

    /// The most that the timestamp `a` can exceed the timestamp `b` by.
    pub fn excess(&self, a: &Expr, b: &Expr) -> Option<i128> {
        let difference = Linear::difference(a, b)?;
        let (to, from) = difference.as_difference()?;
        Some(self.network.after(from).most.get(&to)?.div_euclid(PARTS) + difference.constant)
    }

    pub fn not_after(&self, a: &Expr, b: &Expr) -> bool {
        a == b || self.excess(a, b).is_some_and(|excess| excess <= 0)
    }

    pub fn before(&self, a: &Expr, b: &Expr) -> bool {
        self.excess(a, b).is_some_and(|excess| excess < 0)
    }

    pub fn equal(&self, a: &Expr, b: &Expr) -> bool {
        self.not_after(a, b) && self.not_after(b, a)
    }

    /// Those of `times` that can be the latest.
    pub fn latest_of<'e>(&self, times: impl Iterator<Item = &'e Expr>) -> Vec<&'e Expr> {
        let mut ends: Vec<&Expr> = Vec::new();
        for time in times {
            if !ends.iter().any(|end| self.not_after(time, end)) {
                ends.retain(|end| !self.not_after(end, time));
                ends.push(time);
            }
        }
        ends
    }

    /// When an atom whose time is `at` is read by a rule whose time is `time`. `None` if that may
    /// be later.
    pub fn when(&self, at: &Expr, time: &Expr) -> Option<When> {
        if at == time {
            return Some(When::Now);
        }
        if self.steps.iter().any(|step| step.now == *time && step.previous == *at) {
            return Some(When::Previous);
        }
        let latest = self.excess(at, time).filter(|excess| *excess <= 0)?;
        let within = self.excess(time, at).and_then(|span| i64::try_from(span.max(0)).ok());
        Some(When::Past { strictly: latest < 0, within })
    }
}

/// A `min` or a `max`, with the variable that it orders.
fn as_extreme(lit: &Lit) -> Option<(&Aggregate, Var)> {
    match lit {
        Lit::Aggregate(it) if it.aggregator.extreme().is_some() => Some((it, it.value?)),
        _ => None,
    }
}
