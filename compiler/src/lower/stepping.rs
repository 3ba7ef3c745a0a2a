//! Rewrites the stepped relations to hold only what is true at the clock's time.
//!
//! `p@now` is `p` without its time, so a fact that goes on holding costs nothing when the clock
//! moves. The driver feeds it back as `p@previous` and, for rules that look further back, feeds
//! `p@past`. `p` itself is `p@now` stamped with the clock's time.
//!
//! Each atom reads the view that its `when` names. That is exact because `when` comes from bounds
//! outside which no fact can change the rule's result, and because the rule keeps its comparisons:
//! a view only has to hold at least the facts within those bounds.

use std::collections::BTreeMap;

use super::Lowering;
use super::strata::{Stepped, is_anchored};
use crate::ir::logic::{Atom, Expr, Head, Lit, Literal, Rule, When, edit_bodies};
use crate::ir::program::{NOW, STEP, timeline_atom};
use crate::plan::{Clock, Moment, Signal, Slice};
use crate::request::Rewrite;
use crate::schema::{Class, RelId, Relation};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum View {
    Now,
    Previous,
    Past,
    PastAndNow,
}

struct Stepper<'a, 'b> {
    lowering: &'a mut Lowering<'b>,
    stepped: &'a Stepped,
    clock: Clock,
    /// Marks the relations whose facts the driver knows without asking the dataflow.
    known: Vec<bool>,
    views: BTreeMap<(RelId, View), RelId>,
}

impl Lowering<'_> {
    pub(super) fn step(&mut self, stepped: &Stepped) {
        if stepped.relations.is_empty() {
            return;
        }
        let [now, step] = [NOW, STEP].map(|rel| self.program.add_like(rel, "clock", Class::Timed));
        let clock = *self.clock.insert(Clock { now, step, tick: self.tick });
        self.driven.extend([now, step]);
        let varying = self.dependencies().downstream(self.driven.iter().copied());
        let is_known = |(relation, varies): (&Relation, bool)| {
            self.request.uses(Rewrite::Slices) && (relation.class == Class::Event || !varies)
        };
        let known = self.program.relations.iter().zip(varying).map(is_known).collect();
        let rules = std::mem::take(&mut self.program.rules);
        let mut stepper = Stepper { lowering: self, stepped, clock, known, views: BTreeMap::new() };
        for mut rule in rules {
            if rule.target().is_some_and(|rel| stepped.relations.contains(&rel)) {
                stepper.rule(&mut rule);
            }
            stepper.lowering.program.rules.push(rule);
        }
        for &rel in &stepped.relations {
            stepper.stamp(rel);
            if stepper.lowering.changes.contains_key(&rel)
                || stepper.lowering.pasts.contains_key(&rel)
            {
                stepper.view(rel, View::Previous);
            }
        }
    }
}

impl Stepper<'_, '_> {
    fn rule(&mut self, rule: &mut Rule) {
        let Some(Expr::Var(time)) = rule.time else { return };
        let internal = |rel: RelId| self.lowering.program.relations[rel].name.starts_with('@');
        let stamped = rule.target().is_some_and(|rel| internal(rel) && !self.is_read(rel));
        if let (Head::Atom(head), false) = (&mut rule.head, stamped) {
            head.rel = self.view(head.rel, View::Now);
            head.args.remove(0);
        }
        let anchored = is_anchored(rule, &self.stepped.anchored);
        let mut body = std::mem::take(&mut rule.body);
        edit_bodies(&mut body, &mut |body| {
            body.iter_mut().for_each(|it| self.literal(it, rule, anchored))
        });
        rule.body = body;
        let (uses, clock) = (rule.occurrences(), self.clock);
        let previous: Vec<RelId> =
            self.views.iter().filter(|it| it.0.1 == View::Previous).map(|it| *it.1).collect();
        edit_bodies(&mut rule.body, &mut |body| {
            // A fact at the previous timestamp shows that there is one.
            let implied =
                body.iter().filter_map(Literal::as_atom).any(|it| previous.contains(&it.rel));
            let idle = |atom: &Atom| {
                atom.rel == clock.step && atom.args[1].as_var().is_some_and(|it| uses[it] == 1)
            };
            body.retain(|literal| !(implied && literal.as_atom().is_some_and(idle)));
        });
        if uses[time] > 0 {
            let mut clocks = rule.body.iter_mut().filter_map(|literal| match &mut literal.lit {
                Lit::Atom(atom) if clock.has(atom.rel) => Some(atom),
                _ => None,
            });
            match clocks.next() {
                Some(atom) => atom.args[0] = Expr::Var(time),
                None => {
                    let now = timeline_atom(clock.now, &[time], rule.partition);
                    rule.body.push(Lit::Atom(now).spanning(rule.span));
                }
            }
        }
    }

    /// Whether rules read `rel`, one of the compiler's. If not, its rules can stamp it themselves.
    fn is_read(&self, rel: RelId) -> bool {
        let signal = self.lowering.signals.iter().find(|signal| signal.0 == rel);
        let warning = self.lowering.warnings.iter().any(|warning| warning.0 == rel);
        !warning && signal.is_none_or(|signal| matches!(signal.1, Signal::Choice(_)))
    }

    fn literal(&mut self, literal: &mut Literal, rule: &mut Rule, anchored: bool) {
        let Lit::Atom(atom) = &mut literal.lit else { return };
        match atom.when {
            When::Now if atom.rel <= STEP => {
                atom.rel = if atom.rel == NOW { self.clock.now } else { self.clock.step };
                // A nested body that has a time of its own takes it from this atom.
                if Some(&atom.args[0]) == rule.time.as_ref() || atom.rel == self.clock.step {
                    atom.args[0] = Expr::Var(rule.fresh());
                }
            }
            // A rule that waits for an event can look this up when one comes.
            When::Previous if anchored && !self.stepped.relations.contains(&atom.rel) => {}
            When::Now | When::Previous => {
                atom.rel = self.view(
                    atom.rel,
                    if atom.when == When::Now { View::Now } else { View::Previous },
                );
                atom.args.remove(0);
            }
            When::Past { strictly, .. } if self.stepped.relations.contains(&atom.rel) => {
                if self.stepped.is_lasting(atom.rel) {
                    let why = "to read this at any earlier time, it is stored for every timestamp; `was` costs nothing";
                    self.lowering.hazards.push((literal.span, why.into()));
                }
                atom.rel =
                    self.view(atom.rel, if strictly { View::Past } else { View::PastAndNow });
            }
            When::Past { .. } | When::Anytime => {}
        }
    }

    fn view(&mut self, rel: RelId, view: View) -> RelId {
        if let Some(&known) = self.views.get(&(rel, view)) {
            return known;
        }
        let program = &mut self.lowering.program;
        let new = match view {
            View::Past => program.add_like(rel, "past", Class::Timed),
            View::PastAndNow => program.add_like(rel, "so_far", Class::Timed),
            View::Now | View::Previous => {
                let new = program.add_like(
                    rel,
                    if view == View::Now { "now" } else { "previous" },
                    Class::Static,
                );
                let relation = &mut program.relations[new];
                relation.columns.remove(0);
                relation.partition = relation.partition.map(|at| at - 1);
                new
            }
        };
        self.views.insert((rel, view), new);
        match (view, self.stepped.relations.contains(&rel)) {
            (View::Now, true) => {}
            (View::Previous, true) => {
                let (now, changes) =
                    (self.view(rel, View::Now), self.lowering.changes.get(&rel).copied());
                self.lowering.driven.insert(new);
                let past = self.lowering.pasts.get(&rel).copied().unwrap_or_default();
                let decides = !self.lowering.bystanders.contains(&rel);
                self.lowering
                    .signals
                    .push((now, Signal::State { previous: new, changes, past, decides }));
            }
            (View::Past, _) => {
                self.lowering.driven.insert(new);
                self.lowering.signals.push((rel, Signal::History(new)));
            }
            (View::PastAndNow, _) => {
                let past = self.view(rel, View::Past);
                [past, rel].into_iter().for_each(|from| self.lowering.add_copy(new, from));
            }
            (View::Now | View::Previous, false) => self.slice(rel, new, view),
        }
        new
    }

    /// `p@now(X..) :- clock(T), p(T, X..).`, or the same at the timestamp before. The driver feeds
    /// the facts that it knows, which spares indexing them all by time.
    fn slice(&mut self, rel: RelId, slice: RelId, view: View) {
        if self.known[rel] {
            let at = if view == View::Now { Moment::Now } else { Moment::Previous };
            self.lowering.driven.insert(slice);
            return self.lowering.slices.push(Slice { rel, input: slice, at });
        }
        let mut rule = self.lowering.program.rule_for(rel);
        let (arity, now) = (rule.vars.len(), rule.fresh());
        let clock = match view {
            View::Now => timeline_atom(self.clock.now, &[0], rule.partition),
            _ => timeline_atom(self.clock.step, &[now, 0], rule.partition),
        };
        rule.head = Head::Atom(Atom::over(slice, 1..arity));
        self.lowering.unique.insert(slice);
        self.lowering
            .program
            .rules
            .push(rule.with(Lit::Atom(clock)).with(Lit::Atom(Atom::over(rel, 0..arity))));
    }

    /// `p(T, X..) :- p@now(X..), clock(T).`
    fn stamp(&mut self, rel: RelId) {
        let Some(&now) = self.views.get(&(rel, View::Now)) else { return };
        let rule = self.lowering.program.rule_for(rel);
        let (state, clock) = (
            Atom::over(now, 1..rule.vars.len()),
            timeline_atom(self.clock.now, &[0], rule.partition),
        );
        self.lowering.unique.insert(rel);
        self.lowering.program.rules.push(rule.with(Lit::Atom(state)).with(Lit::Atom(clock)));
        if let Some(span) = self.lowering.generative.get(&rel).copied() {
            self.lowering.generative.insert(now, span);
        }
        if let Some(extreme) = self.lowering.pruned.get(&rel).copied() {
            self.lowering.pruned.insert(now, extreme);
        }
    }
}
