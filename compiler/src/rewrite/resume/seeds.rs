//! Keeps what lies in a window before the cut: facts, a state's intervals, timers and timestamps.

use std::collections::BTreeSet;

use super::{Carried, Resumer};
use crate::constant::Const;
use crate::function::{Aggregator, Comparison, Kind};
use crate::ir::logic::{Aggregate, Atom, Expr, Head, Lit, Mode, Rule, When};
use crate::ir::program::{NOW, STEP, was};
use crate::rewrite::intervals;
use crate::schema::{Class, RelId};
use crate::source::Span;

/// What rules can read of a relation, counted back from the cut.
#[derive(Clone, Default)]
pub struct Window {
    pub span: i64,
    /// Also the last timestamp before so long a span.
    pub previous: Option<i64>,
    pub columns: BTreeSet<usize>,
}

#[derive(Clone, Copy)]
pub enum Carrier {
    Points(Carried),
    Intervals { begins: Carried, ends: Carried },
}

impl Resumer {
    pub(super) fn read_back(&mut self, rel: RelId, window: Window) {
        let rel = match self.program.edges.iter().find(|it| it.intervals == rel) {
            Some(edges) => edges.fluent,
            None if rel == STEP => NOW,
            None => rel,
        };
        let known = self.windows.entry(rel).or_default();
        known.span = known.span.max(window.span);
        known.previous = known.previous.max(window.previous);
        known.columns.extend(window.columns);
        // Rows with `null` in place of their keys would compete for the best value.
        if self.program.best.contains_key(&rel) {
            known.columns.extend(0..self.program.relations[rel].arity());
        }
    }

    /// The relations whose last column becomes a timestamp.
    pub(super) fn timers(&self) -> impl Iterator<Item = RelId> {
        let has_rule = |rel: &RelId| self.program.rules.iter().any(|it| it.target() == Some(*rel));
        self.program.reactive.timestamps().filter(has_rule)
    }

    pub(super) fn keep(&mut self, timers: &[RelId]) {
        for &rel in timers {
            let kept = self.points(rel);
            let rule = self.copy(kept, rel);
            let due = Expr::Var(rule.vars.len() - 1);
            self.program
                .rules
                .push(rule.with(self.up_to(&Expr::Var(0), 0)).with(self.after(&due, 0)));
        }
        let outputs = self.program.outputs.iter().filter(|&&rel| self.is_interval_output(rel));
        for rel in Vec::from_iter(outputs.copied()) {
            self.read_back(rel, Window::default());
        }
        let mut timeline = self.windows.remove(&NOW).map(|it| it.span);
        for (rel, window) in std::mem::take(&mut self.windows) {
            let is_state = self.program.relations[rel].class == Class::Fluent
                || self.is_interval_output(rel)
                || self.lasting[rel] && window.span > 0 && !timers.contains(&rel);
            if is_state {
                timeline = timeline.max(Some(window.span));
                self.keep_intervals(rel, window.span);
            } else {
                timeline = timeline.max(window.previous);
                self.keep_points(rel, &window);
            }
        }
        if let Some(span) = timeline {
            self.keep_points(NOW, &Window { span, previous: Some(span), columns: BTreeSet::new() });
        }
    }

    /// Adds a report and an input with the columns of `rel`.
    pub(super) fn carry(&mut self, rel: RelId, by_key: Option<Span>) -> Carried {
        let seed = match self.program.relations[rel].class {
            Class::Event => rel,
            Class::Report => self.add_like(rel, "seed", Class::Static),
            _ => self.add_like(rel, "seed", Class::Event),
        };
        let carried = Carried { kept: self.add_like(rel, "kept", Class::Report), seed, by_key };
        self.carried.push(carried);
        carried
    }

    /// `to(X..) :- from(X..).`
    pub(super) fn copy(&self, to: RelId, from: RelId) -> Rule {
        let atom = Atom::over(from, 0..self.program.relations[from].arity());
        let when = if self.program.is_timed(to) { When::Now } else { When::Anytime };
        self.program.rule_for(to).with(Lit::Atom(atom.at(when)))
    }

    /// The relation of the facts that are kept of `rel`.
    pub(super) fn points(&mut self, rel: RelId) -> RelId {
        if let Some(Carrier::Points(known)) = self.carriers.get(&rel) {
            return known.kept;
        }
        let carried = self.carry(rel, None);
        // An event is on the timeline as it is.
        if carried.seed != rel && rel != NOW {
            self.program.rules.push(self.copy(rel, carried.seed));
        }
        self.carriers.insert(rel, Carrier::Points(carried));
        carried.kept
    }

    fn keep_points(&mut self, rel: RelId, window: &Window) {
        let Some(dating) = self.dating(rel) else { return };
        if window.span <= dating.lag && window.previous.is_none() {
            return;
        }
        let kept = self.points(rel);
        let (mut rule, time) = (self.copy(kept, rel), Expr::Var(dating.column));
        for (at, arg) in rule.head_atoms_mut()[0].args.iter_mut().enumerate() {
            if at != dating.column && !window.columns.contains(&at) {
                *arg = Expr::Const(Const::Null);
            }
        }
        let mut rule = rule.with(self.up_to(&time, dating.lag));
        if window.span > dating.lag {
            self.program.rules.push(rule.clone().with(self.after(&time, window.span)));
        }
        if let Some(span) = window.previous {
            let stamp = rule.fresh();
            let body = [Lit::Atom(Atom::over(NOW, [stamp])), self.up_to(&Expr::Var(stamp), span)];
            let last = extreme(&rule, Aggregator::Max, dating.column, stamp, body.into());
            self.program.rules.push(rule.with(last));
        }
    }

    /// The relations that carry where the intervals of `rel` begin, and where they end.
    pub(super) fn intervals(&mut self, rel: RelId) -> [Carried; 2] {
        if let Some(&Carrier::Intervals { begins, ends }) = self.carriers.get(&rel) {
            return [begins, ends];
        }
        let [begins, ends] = [(); 2].map(|()| self.carry(rel, None));
        self.carriers.insert(rel, Carrier::Intervals { begins, ends });
        if self.program.relations[rel].class == Class::Fluent {
            self.program.rules.push(self.copy(rel, begins.seed));
            return [begins, ends];
        }
        // Only a fluent has a frame rule, so another state's past gets one of its own.
        let past = self.add_like(rel, "before", Class::Timed);
        let mut frame = self.program.rule_for(past);
        let held = Atom::over(past, 0..frame.vars.len());
        let held = was(&held, frame.fresh(), None);
        let ended = self.end_of_seeds(rel, &frame);
        let resumed = Lit::Atom(Atom::over(self.guard_state(0), [0]).at(When::Now));
        let until_cut = Lit::Not(vec![resumed.spanning(frame.span)]);
        self.program.rules.push(held.into_iter().fold(frame, Rule::with).with(ended));
        self.program.rules.push(self.copy(past, begins.seed));
        self.program.rules.push(self.copy(rel, past).with(until_cut));
        [begins, ends]
    }

    /// The literal that stops a frame rule where a kept interval of `rel` ends.
    pub(super) fn end_of_seeds(&mut self, rel: RelId, frame: &Rule) -> Lit {
        let [_, ends] = self.intervals(rel);
        let ended = Atom::new(ends.seed, frame.head.derived()[0].args.clone()).at(When::Now);
        self.read_back(rel, Window::default());
        Lit::Not(vec![Lit::Atom(ended).spanning(frame.span)])
    }

    /// Keeps each interval that reaches into the span, with the time at which it really began.
    fn keep_intervals(&mut self, rel: RelId, span: i64) {
        let [begins, ends] = self.intervals(rel);
        let edges = intervals::edges_of(rel, &mut self.program);
        let time = Expr::Var(0);
        let ended = self.copy(ends.kept, edges.ended);
        self.program.rules.push(ended.with(self.up_to(&time, 0)).with(self.after(&time, span)));

        let mut began = self.copy(begins.kept, edges.began).with(self.up_to(&time, 0));
        let (columns, end) = (1..began.vars.len(), began.fresh());
        let over = [
            Lit::Atom(Atom::over(edges.ended, [end].into_iter().chain(columns))),
            Lit::Compare(Comparison::Lt, time, Expr::Var(end)),
            self.up_to(&Expr::Var(end), span),
        ];
        let over = Lit::Not(over.map(|lit| lit.spanning(began.span)).into());
        self.program.rules.push(began.with(over));
    }
}

/// `result = max{ value : body }`, or `min`, for `rule`.
pub fn extreme(
    rule: &Rule,
    aggregator: Aggregator,
    result: usize,
    value: usize,
    body: Vec<Lit>,
) -> Lit {
    let bodies = vec![body.into_iter().map(|lit| lit.spanning(rule.span)).collect()];
    Lit::Aggregate(Aggregate::extreme(
        aggregator,
        result,
        value,
        bodies,
        Mode::Plain { zero: Kind::Int },
    ))
}

/// A report `head :- body`, with the variables of `rule`.
pub fn report(rule: &Rule, head: Atom, body: Vec<Lit>) -> Rule {
    let empty = Rule { head: Head::Atom(head), body: Vec::new(), time: None, ..rule.clone() };
    let mut report = body.into_iter().fold(empty, Rule::with);
    report.edit_atoms(|atom| atom.when = When::Anytime);
    report
}
