//! Has rules read a state from where it begins and ends, and never from a row for each timestamp.
//!
//! In general `p(S, X)` becomes a span of `X` and a timestamp `S` inside it. But mostly `S` is only
//! bounded, as in `not (p(S, X), T - 10 <= S, S <= T)`, or maximised, as by `latest`. Then a few
//! *candidates* for `S` will do. The last time in a window at which `X` held is either the window's
//! last timestamp, or the last of a span that has ended. Likewise the first is either the window's
//! first timestamp, or the start of a span. So the body becomes one alternative for each candidate.

use std::collections::BTreeMap;

use super::Lowering;
use super::strata::{Stepped, is_anchored};
use super::timeline::extreme;
use crate::constant::Const;
use crate::function::{Aggregator, Comparison, Func, Kind};
use crate::ir::graph::Dependencies;
use crate::ir::linear::Linear;
use crate::ir::logic::{
    Aggregate, Atom, Expr, Lit, Literal, Mode, Rule, Var, Vars, When, bind_all, direct_vars,
};
use crate::ir::program::{END, NOW, STEP, timeline_atom, was};
use crate::plan::Past;
use crate::request::Rewrite;
use crate::schema::{Class, RelId};

/// A body with more atoms to rewrite than this would have too many alternatives.
const MAX_ATOMS: usize = 3;

type Body = Vec<Literal>;

/// Where a state's intervals come from.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Source {
    /// Spans for the whole log at once.
    Spans,
    /// The recorded changes of a stepped relation, for a report.
    Recorded,
    /// The driver, which gives a stepped rule the timestamps before its own.
    Driver,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum View {
    Spans,
    Begins,
    Lasts,
}

struct Rewriter<'a, 'b> {
    lowering: &'a mut Lowering<'b>,
    stepped: &'a Stepped,
    /// The relations that were spans from the start.
    spans: BTreeMap<RelId, RelId>,
    views: BTreeMap<(RelId, Source, View), RelId>,
    graph: Dependencies,
    /// The rule in hand, without its body.
    rule: Rule,
    /// If it waits for an event, a variable for the timestamp before its own.
    previous: Option<Var>,
}

/// An atom of a state whose time is only bounded, and perhaps ordered.
struct Bounded {
    /// The atom's place in its body.
    place: usize,
    atom: Atom,
    source: Source,
    time: Var,
    lowers: Body,
    uppers: Body,
}

impl Lowering<'_> {
    pub(super) fn read_intervals(&mut self, stepped: &Stepped) {
        let (spans, views, graph) = (self.spans.clone(), BTreeMap::new(), self.dependencies());
        let rules = std::mem::take(&mut self.program.rules);
        let Some(rule) = rules.first().cloned() else { return };
        let mut rewriter =
            Rewriter { lowering: self, stepped, spans, views, graph, rule, previous: None };
        for mut rule in rules {
            let previous = is_anchored(&rule, &stepped.anchored).then(|| rule.fresh());
            let body = std::mem::take(&mut rule.body);
            let needed: Vars = rule.head.vars().collect();
            (rewriter.rule, rewriter.previous) = (rule, previous);
            let mut bodies = rewriter.alternatives(body, &Vars::from_iter(previous), &needed);
            for body in &mut bodies {
                rewriter.read_spans(body, &Vars::new());
                rewriter.bind_previous(body);
            }
            for body in bodies {
                rewriter.lowering.program.rules.push(Rule { body, ..rewriter.rule.clone() });
            }
        }
    }
}

fn compare(comparison: Comparison, a: Var, b: Var) -> Lit {
    Lit::Compare(comparison, Expr::Var(a), Expr::Var(b))
}

fn at_time(atom: &Atom, time: Var) -> Atom {
    let mut atom = atom.clone();
    atom.args[0] = Expr::Var(time);
    atom
}

/// `body`, with `literals` in place of the one at `place`.
fn replaced(body: &Body, place: usize, literals: impl IntoIterator<Item = Lit>) -> Body {
    let (mut body, span) = (body.clone(), body[place].span);
    body.splice(place..=place, literals.into_iter().map(|lit| lit.spanning(span)));
    body
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Bound {
    Lower,
    Upper,
}

/// How the literal bounds `time`, if it is a comparison that does.
pub(super) fn bound_on(literal: &Literal, time: Var) -> Option<Bound> {
    let (low, high) = match &literal.lit {
        Lit::Compare(Comparison::Lt | Comparison::Le, low, high) => (low, high),
        Lit::Compare(Comparison::Gt | Comparison::Ge, high, low) => (low, high),
        _ => return None,
    };
    match Linear::difference(low, high)?.factors.get(&time) {
        Some(1) => Some(Bound::Upper),
        Some(-1) => Some(Bound::Lower),
        _ => None,
    }
}

/// Whether the literal is a comparison such as `T - 10 <= S`, which holds if `time` is `now`.
fn holds_at(literal: &Literal, time: &Expr, now: Var) -> bool {
    let Lit::Compare(comparison, a, b) = &literal.lit else { return false };
    let (Some(time), Some(difference)) = (time.as_var(), Linear::difference(a, b)) else {
        return false;
    };
    let of_the_two = [(time, now), (now, time)].map(|(a, b)| Some((Some(a), Some(b))));
    comparison.orders()
        && of_the_two.contains(&difference.as_difference())
        && comparison.accepts(difference.constant.cmp(&0))
}

impl Rewriter<'_, '_> {
    fn source(&self, atom: &Atom) -> Option<Source> {
        let (program, request) = (&self.lowering.program, self.lowering.request);
        if self.spans.contains_key(&atom.rel) {
            return Some(Source::Spans);
        }
        if !self.stepped.is_lasting(atom.rel) || request.extreme_times {
            return None;
        }
        let head = self.rule.target()?;
        if program.relations[head].class == Class::Report {
            return (atom.rel > END).then_some(Source::Recorded);
        }
        let reads_past = matches!(atom.when, When::Past { .. }) && atom.rel > END;
        let is_stepped = self.stepped.relations.contains(&head) && self.now().is_some();
        (reads_past && is_stepped && request.uses(Rewrite::Intervals)).then_some(Source::Driver)
    }

    /// Has the clock give the timestamp before, if an alternative has asked for it.
    fn bind_previous(&mut self, body: &mut Body) {
        let is_used = |var: &Var| body.iter().any(|it| it.vars().contains(var));
        let (Some(now), Some(previous)) = (self.now(), self.previous.filter(is_used)) else {
            return;
        };
        let Lowering { tick, program, driven, .. } = &mut *self.lowering;
        let tick = *tick.get_or_insert_with(|| program.add_like(STEP, "tick", Class::Timed));
        driven.insert(tick);
        let atom = timeline_atom(tick, &[now, previous], self.rule.partition);
        body.push(Lit::Atom(atom).spanning(self.rule.span));
    }

    fn now(&self) -> Option<Var> {
        self.rule.time.as_ref()?.as_var()
    }

    /// The relation that has this view of a state. Its rules are added when it is first asked for.
    fn view(&mut self, rel: RelId, source: Source, view: View) -> RelId {
        if let Some(&known) = self.views.get(&(rel, source, view)) {
            return known;
        }
        let arity = self.lowering.program.relations[rel].arity();
        let new = match (source, view) {
            (Source::Spans, View::Spans) => self.spans[&rel],
            (Source::Recorded, View::Spans) => {
                let changes = self.lowering.changes_of(rel);
                let ends = vec![Atom::over(changes.ends, 0..arity)];
                self.lowering.add_span_rule(rel, changes.begins, ends, Class::Report)
            }
            (Source::Driver, View::Spans) => {
                let begins = self.view(rel, source, View::Begins);
                let ends = self.driven(rel, "ended", |past| &mut past.ends);
                self.lowering.add_span_rule(
                    rel,
                    begins,
                    vec![Atom::over(ends, 0..arity)],
                    Class::Timed,
                )
            }
            (Source::Driver, View::Begins) => self.driven(rel, "begun", |past| &mut past.begins),
            (Source::Driver, View::Lasts) => self.driven(rel, "lasts", |past| &mut past.lasts),
            (Source::Recorded, View::Begins) => self.lowering.changes_of(rel).begins,
            (Source::Spans, View::Begins) => {
                let begins = self.lowering.program.add_like(rel, "firsts", Class::Timed);
                let spans = Lit::Atom(Atom::over(self.spans[&rel], 0..=arity));
                let mut rule = self.lowering.program.rule_for(begins).with(spans);
                rule.fresh();
                self.lowering.program.rules.push(rule);
                begins
            }
            // `lasts(L, X..) :- spans(_, X.., U), step(U, L).`
            (Source::Spans | Source::Recorded, View::Lasts) => {
                let spans = self.view(rel, source, View::Spans);
                let program = &mut self.lowering.program;
                let lasts = program.add_like(rel, "lasts", program.relations[spans].class);
                let mut rule = program.rule_for(lasts);
                let (until, from) = (rule.fresh(), rule.fresh());
                let step = timeline_atom(STEP, &[until, 0], program.relations[rel].partition);
                let spans = Atom::over(spans, [from].into_iter().chain(1..=arity));
                program.rules.push(rule.with(Lit::Atom(spans)).with(Lit::Atom(step)));
                lasts
            }
        };
        self.views.insert((rel, source, view), new);
        new
    }

    fn driven(
        &mut self,
        rel: RelId,
        name: &str,
        place: fn(&mut Past) -> &mut Option<RelId>,
    ) -> RelId {
        let input = self.lowering.program.add_like(rel, name, Class::Timed);
        self.lowering.driven.insert(input);
        *place(self.lowering.pasts.entry(rel).or_default()) = Some(input);
        input
    }

    /// Bodies that together have the solutions of `body`, as far as the variables `needed` go.
    /// `outer` holds the variables of the bodies around it.
    fn alternatives(&mut self, mut body: Body, outer: &Vars, needed: &Vars) -> Vec<Body> {
        self.nest_windows(&mut body, outer, needed);
        let scope = outer | &direct_vars(&body);
        body = body.into_iter().flat_map(|literal| self.nested(literal, &scope)).collect();
        let places = self.states_in(&body);
        let mut bodies = vec![body];
        if places.len() > MAX_ATOMS || !self.lowering.request.uses(Rewrite::Intervals) {
            return bodies;
        }
        // From the last, so that the places of the others stay as they are.
        for &place in places.iter().rev() {
            for body in std::mem::take(&mut bodies) {
                match self.bounded(&body, place, outer, needed) {
                    Some(bounded) if bounded.lowers.is_empty() => {
                        bodies.extend(self.firsts(&body, &bounded))
                    }
                    Some(bounded) => bodies.extend(self.lasts(&body, &bounded)),
                    None => bodies.extend(self.now_or_before(&body, place)),
                }
            }
        }
        bodies
    }

    fn states_in(&self, body: &Body) -> Vec<usize> {
        let is_state = |at: &usize| body[*at].as_atom().is_some_and(|it| self.source(it).is_some());
        (0..body.len()).filter(is_state).collect()
    }

    /// The alternatives of a body's windows multiply, but those under `not not` add. So while there
    /// are too many, one that binds nothing is put there.
    fn nest_windows(&self, body: &mut Body, outer: &Vars, needed: &Vars) {
        while let places = self.states_in(body)
            && places.len() > MAX_ATOMS
            && let Some(nested) =
                places.iter().rev().find_map(|&place| self.with_nested(body, place, outer, needed))
        {
            *body = nested;
        }
    }

    fn with_nested(&self, body: &Body, place: usize, outer: &Vars, needed: &Vars) -> Option<Body> {
        let Bounded { atom, time, .. } = self.bounded(body, place, outer, needed)?;
        let (window, mut rest): (Body, Body) =
            body.iter().cloned().partition(|it| it.vars().contains(&time));
        let mut bound = outer.clone();
        bound.extend(rest.iter().filter_map(Literal::as_atom).flat_map(Atom::vars));
        let is_used = |var| needed.contains(&var) || rest.iter().any(|it| it.vars().contains(&var));
        let binds = atom.vars().any(|var| !bound.contains(&var) && is_used(var));
        let is_recursive =
            self.rule.target().is_some_and(|head| self.graph.together(head, atom.rel));
        if binds || is_recursive && !atom.when.is_earlier() {
            return None;
        }
        let span = body[place].span;
        rest.push(Lit::Not(vec![Lit::Not(window).spanning(span)]).spanning(span));
        Some(rest)
    }

    /// The literals that a `not` or an aggregate becomes.
    fn nested(&mut self, literal: Literal, scope: &Vars) -> Body {
        let span = literal.span;
        let lits = match literal.lit {
            Lit::Not(body) => {
                self.alternatives(body, scope, &Vars::new()).into_iter().map(Lit::Not).collect()
            }
            Lit::Aggregate(aggregate) => match self.extreme_time(&aggregate, scope) {
                Some(lits) => lits,
                None => {
                    let needed =
                        aggregate.distinct.iter().copied().chain(aggregate.value).collect();
                    let sides = aggregate.bodies.iter().cloned();
                    let bodies =
                        sides.flat_map(|it| self.alternatives(it, scope, &needed)).collect();
                    vec![Lit::Aggregate(Aggregate { bodies, ..aggregate })]
                }
            },
            other => vec![other],
        };
        lits.into_iter().map(|lit: Lit| lit.spanning(span)).collect()
    }

    /// The greatest or least time of a state is the greatest or least over its candidates. Each gets
    /// an aggregate of its own, since only one with a single body finds its event without a scan.
    fn extreme_time(&mut self, aggregate: &Aggregate, scope: &Vars) -> Option<Vec<Lit>> {
        let (func, end) = match aggregate.aggregator {
            Aggregator::Max => (Func::LatestStamp, Const::Null),
            Aggregator::Min => (Func::EarliestStamp, Const::Int(i64::MAX)),
            _ => return None,
        };
        let ([body], Some(mut time), Mode::Plain { .. }) =
            (&aggregate.bodies[..], aggregate.value, aggregate.mode)
        else {
            return None;
        };
        let mut body = body.clone();
        // `latest` orders a copy of the atom's time.
        if let Some(Lit::Compare(Comparison::Eq, Expr::Var(a), Expr::Var(b))) =
            body.last().map(|it| &it.lit)
            && *a == time
            && !scope.contains(a)
            && body.iter().filter(|it| it.vars().contains(a)).count() == 1
        {
            time = *b;
            body.pop();
        }
        let is_timed_by =
            |it: &Literal| it.as_atom().is_some_and(|it| it.args.first() == Some(&Expr::Var(time)));
        let place = body.iter().position(is_timed_by)?;
        let bounded = self.bounded(&body, place, scope, &Vars::new())?;
        let is_flat = body.iter().all(|it| it.bodies().is_empty());
        let states =
            body.iter().filter_map(Literal::as_atom).filter(|it| self.source(it).is_some());
        if !is_flat || states.count() > 1 || !self.lowering.request.uses(Rewrite::Intervals) {
            return None;
        }
        let bodies = match aggregate.aggregator {
            Aggregator::Max => self.lasts(&body, &bounded),
            _ => self.firsts(&body, &bounded),
        };
        let (mut lits, mut candidates) = (Vec::new(), Vec::new());
        for mut body in bodies {
            // Sibling bodies must not share their own variables, or one's would cast doubt on another's.
            let (mut own, mut time) = (BTreeMap::new(), time);
            let mut rename = |var: &mut Var| {
                if !scope.contains(var) {
                    *var = *own.entry(*var).or_insert_with(|| self.rule.fresh());
                }
            };
            body.iter_mut().for_each(|literal| literal.rename(&mut rename));
            rename(&mut time);
            let result = self.rule.fresh();
            lits.push(extreme(aggregate.aggregator, result, time, body, Mode::OrEndOfTime));
            candidates.push(Expr::Var(result));
        }
        let best = self.rule.fresh();
        lits.push(Lit::Compare(Comparison::Eq, Expr::Var(best), Expr::Call(func, candidates)));
        lits.push(Lit::Compare(Comparison::Ne, Expr::Var(best), Expr::Const(end)));
        lits.push(compare(Comparison::Eq, aggregate.result, best));
        Some(lits)
    }

    /// The atom at `place`, if it is a state's and its time is only compared with what is bound without it.
    fn bounded(&self, body: &Body, place: usize, outer: &Vars, needed: &Vars) -> Option<Bounded> {
        let atom = body[place].as_atom()?;
        let (source, time) = (self.source(atom)?, atom.args[0].as_var()?);
        let is_own = !outer.contains(&time) && !needed.contains(&time) && Some(time) != self.now();
        if !is_own || atom.vars().filter(|var| *var == time).count() > 1 {
            return None;
        }
        let (mut lowers, mut uppers, mut others) = (Body::new(), Body::new(), Body::new());
        for (_, literal) in body.iter().enumerate().filter(|(at, _)| *at != place) {
            if !literal.vars().contains(&time) {
                others.push(literal.clone());
                continue;
            }
            match bound_on(literal, time)? {
                Bound::Lower => lowers.push(literal.clone()),
                Bound::Upper => uppers.push(literal.clone()),
            }
        }
        let mut given = outer.clone();
        bind_all(&others, &mut given, &(outer | &direct_vars(body)));
        given.insert(time);
        let partition = self.lowering.program.relations[atom.rel].partition;
        let is_given = lowers.iter().chain(&uppers).all(|it| it.vars().is_subset(&given))
            && partition.is_none_or(|at| atom.args[at].is_bound(&given));
        is_given.then(|| Bounded { place, atom: atom.clone(), source, time, lowers, uppers })
    }

    /// The alternatives among which is the last time within the bounds.
    fn lasts(&mut self, body: &Body, bounded: &Bounded) -> Vec<Body> {
        let Bounded { place, atom, source, time, uppers, .. } = bounded;
        let lasts = Atom::new(self.view(atom.rel, *source, View::Lasts), atom.args.clone());
        let mut bodies = vec![replaced(body, *place, [Lit::Atom(lasts)])];
        let (Source::Driver, Some(now)) = (source, self.now()) else {
            bodies.push(self.at_edge(body, bounded, Aggregator::Max, uppers));
            return bodies;
        };
        // The driver has not yet seen whether a span ends at the last two timestamps.
        let is_previous = match self.previous {
            Some(previous) => compare(Comparison::Eq, *time, previous),
            None => {
                Lit::Atom(timeline_atom(STEP, &[now, *time], self.rule.partition).at(When::Now))
            }
        };
        let before = was(&at_time(atom, now), self.rule.fresh(), self.rule.partition);
        bodies.insert(0, replaced(body, *place, [is_previous].into_iter().chain(before)));
        // The present comes first, as it mostly decides.
        bodies.splice(..0, self.at_now(body, *place));
        let reaches_now = |literal: &Literal| {
            matches!(&literal.lit, Lit::Compare(_, a, b) if a.as_var().is_some() && b.as_var().is_some())
                && literal.vars().contains(&now)
        };
        if uppers.is_empty() || !uppers.iter().all(reaches_now) {
            bodies.push(self.at_edge(body, bounded, Aggregator::Max, uppers));
        }
        bodies
    }

    /// The alternatives among which is the first time within the bounds.
    fn firsts(&mut self, body: &Body, bounded: &Bounded) -> Vec<Body> {
        let Bounded { place, atom, source, lowers, .. } = bounded;
        let begins = Atom::new(self.view(atom.rel, *source, View::Begins), atom.args.clone());
        let mut bodies = vec![replaced(body, *place, [Lit::Atom(begins)])];
        bodies.extend(self.at_now(body, *place));
        if !lowers.is_empty() {
            bodies.push(self.at_edge(body, bounded, Aggregator::Min, lowers));
        }
        bodies
    }

    /// The alternative whose time is the last or first timestamp within `bounds`.
    fn at_edge(
        &mut self,
        body: &Body,
        bounded: &Bounded,
        which: Aggregator,
        bounds: &Body,
    ) -> Body {
        let Bounded { place, atom, time, .. } = bounded;
        let (stamp, span) = (self.rule.fresh(), body[*place].span);
        let mut within = bounds.clone();
        for literal in &mut within {
            literal.rename(&mut |var| *var = if var == time { stamp } else { *var });
        }
        within.push(Lit::Atom(self.on_timeline(atom, Expr::Var(stamp))).spanning(span));
        let plain = Mode::Plain { zero: Kind::Int };
        let edge = extreme(which, *time, stamp, within, plain);
        let mut body = self.strictly_before(body, *place);
        body.push(edge.spanning(span));
        body
    }

    /// `now(time)`, in the atom's partition.
    fn on_timeline(&self, atom: &Atom, time: Expr) -> Atom {
        let partition = self.lowering.program.relations[atom.rel].partition;
        let args = [time].into_iter().chain(partition.map(|at| atom.args[at].clone()));
        Atom::new(NOW, args.collect()).at(atom.when)
    }

    /// The driver gives only the closed past, so a stepped rule reads its own time apart.
    fn now_or_before(&mut self, body: &Body, place: usize) -> Vec<Body> {
        self.at_now(body, place).into_iter().chain([self.strictly_before(body, place)]).collect()
    }

    /// The atom at `place`, if it comes from the driver and its time can be the rule's own.
    fn may_be_now<'b>(&self, body: &'b Body, place: usize) -> Option<(&'b Atom, Var)> {
        let atom = body[place].as_atom()?;
        let may = self.source(atom) == Some(Source::Driver) && !atom.when.is_earlier();
        if may { Some((atom, self.now()?)) } else { None }
    }

    fn at_now(&self, body: &Body, place: usize) -> Option<Body> {
        let (atom, now) = self.may_be_now(body, place)?;
        let is_now = Lit::Compare(Comparison::Eq, atom.args[0].clone(), Expr::Var(now));
        let mut body = replaced(body, place, [Lit::Atom(at_time(atom, now).at(When::Now)), is_now]);
        body.retain(|literal| !holds_at(literal, &atom.args[0], now));
        Some(body)
    }

    fn strictly_before(&self, body: &Body, place: usize) -> Body {
        let Some((atom, now)) = self.may_be_now(body, place) else { return body.clone() };
        let strict = atom.clone().at(When::Past { strictly: true, within: None });
        let earlier = Lit::Compare(Comparison::Lt, atom.args[0].clone(), Expr::Var(now));
        replaced(body, place, [Lit::Atom(strict), earlier])
    }

    /// Has each atom of a state that is left read a span, and a timestamp inside it. `timestamps`
    /// holds the variables that enclosing atoms keep on the timeline.
    fn read_spans(&mut self, body: &mut Body, timestamps: &Vars) {
        let (mut timestamps, program) = (timestamps.clone(), &self.lowering.program);
        // A time from one partition need not be on another's timeline.
        if program.partition.is_none() || self.rule.partition.is_some() {
            for atom in body.iter().filter_map(Literal::as_atom) {
                if program.is_timed(atom.rel) && self.source(atom).is_none() {
                    let times = if atom.rel == STEP { 2 } else { 1 };
                    timestamps.extend(atom.args[..times].iter().filter_map(Expr::as_var));
                }
            }
        }
        for index in 0..body.len() {
            let Some(atom) = body[index].as_atom().cloned() else { continue };
            let Some(source) = self.source(&atom) else { continue };
            if self.may_be_now(body, index).is_some() {
                continue;
            }
            let (time, span) = (atom.args[0].clone(), body[index].span);
            let (from, until) = (self.rule.fresh(), Expr::Var(self.rule.fresh()));
            let mut read =
                Atom::new(self.view(atom.rel, source, View::Spans), at_time(&atom, from).args);
            read.args.push(until.clone());
            for (order, a, b) in
                [(Comparison::Le, &read.args[0], &time), (Comparison::Lt, &time, &until)]
            {
                let test = Expr::Call(Func::CompareStamps(order), vec![a.clone(), b.clone()]);
                body.push(Lit::Test(test).spanning(span));
            }
            if !time.as_var().is_some_and(|var| timestamps.contains(&var)) {
                body.push(Lit::Atom(self.on_timeline(&atom, time)).spanning(span));
            }
            body[index].lit = Lit::Atom(read);
        }
        for inner in body.iter_mut().flat_map(Literal::bodies_mut) {
            self.read_spans(inner, &timestamps);
        }
    }
}
