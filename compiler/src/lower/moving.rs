//! Windows that move with the clock, in rules that hold between events.
//!
//! In `idle(T, X) :- on(T, X), not (ping(S, X), T - 5 <= S, S <= T)`, giving `T` to the `not` would
//! pair every `on` with the clock, and ask about each again at every timestamp. With a clock of its
//! own, the `not` keeps the pings that are in the window, which change only at its two ends.

use super::Lowering;
use super::strata::{Stepped, is_anchored};
use crate::ir::logic::{
    Atom, Expr, Head, Lit, Literal, Rule, Var, Vars, When, bind_all, direct_vars,
};
use crate::ir::program::{NOW, timeline_atom};
use crate::plan::Clock;
use crate::request::Rewrite;
use crate::schema::Class;

impl Lowering<'_> {
    pub(super) fn localise_clock(&mut self, stepped: &Stepped) {
        if !self.request.uses(Rewrite::Intervals) {
            return;
        }
        for rule in &mut self.program.rules {
            let is_stepped = rule.target().is_some_and(|rel| stepped.relations.contains(&rel));
            let Some(Expr::Var(time)) = rule.time else { continue };
            if !is_stepped || is_anchored(rule, &stepped.anchored) {
                continue;
            }
            for index in 0..rule.body.len() {
                if !compares_with(&rule.body[index], time) {
                    continue;
                }
                let (own, span) = (rule.fresh(), rule.body[index].span);
                let clock = timeline_atom(NOW, &[own], rule.partition).at(When::Now);
                let literal = &mut rule.body[index];
                literal.rename(&mut |var| *var = if *var == time { own } else { *var });
                for body in literal.bodies_mut() {
                    body.push(Lit::Atom(clock.clone()).spanning(span));
                }
            }
        }
    }

    /// A condition on the clock alone, such as `step(T, P), T - P < 5`, seldom changes. As a relation of
    /// its own, it spares the rest of its body being paired with each new time.
    pub(super) fn name_clock_conditions(&mut self) {
        let Some(clock) = self.clock.filter(|_| self.request.uses(Rewrite::Intervals)) else {
            return;
        };
        for mut rule in std::mem::take(&mut self.program.rules) {
            let mut body = std::mem::take(&mut rule.body);
            let head = rule.head.vars().collect();
            self.name_conditions_in(&mut body, &head, &rule, clock);
            self.program.rules.push(Rule { body, ..rule });
        }
    }

    /// `outside` holds the variables that something beyond `body` binds or needs.
    fn name_conditions_in(
        &mut self,
        body: &mut Vec<Literal>,
        outside: &Vars,
        rule: &Rule,
        clock: Clock,
    ) {
        let scope = outside | &direct_vars(body);
        for literal in body.iter_mut() {
            let mut outside = scope.clone();
            if let Lit::Aggregate(it) = &literal.lit {
                outside.extend(it.distinct.iter().chain(&it.value));
            }
            for inner in literal.bodies_mut() {
                self.name_conditions_in(inner, &outside, rule, clock);
            }
        }
        let is_clock = |it: &Literal| it.as_atom().is_some_and(|it| clock.has(it.rel));
        let own = |it: &Literal| {
            Vars::from_iter(it.vars().into_iter().filter(|var| Some(*var) != rule.partition))
        };
        let mut times: Vars = body.iter().filter(|it| is_clock(it)).flat_map(own).collect();
        loop {
            let tied = body.iter().map(own).filter(|vars| !vars.is_disjoint(&times));
            let more: Vars = tied.flatten().filter(|var| !times.contains(var)).collect();
            if more.is_empty() {
                break;
            }
            times.extend(more);
        }
        let (condition, rest): (Vec<Literal>, Vec<Literal>) =
            body.iter().cloned().partition(|it| is_clock(it) || !own(it).is_disjoint(&times));
        let is_test = |it: &Literal| it.as_atom().is_none() && it.bodies().is_empty();
        let stands_alone =
            condition.iter().all(|it| is_clock(it) || is_test(it)) && times.is_disjoint(outside);
        if !stands_alone || !condition.iter().any(is_test) || rest.iter().all(is_test) {
            return;
        }
        let rel = self.program.add_plain(
            "@clock".into(),
            Class::Static,
            rule.partition.iter().count(),
            rule.span,
        );
        self.program.relations[rel].partition = rule.partition.map(|_| 0);
        let atom = Atom::over(rel, rule.partition);
        self.program.rules.push(Rule {
            head: Head::Atom(atom.clone()),
            body: condition,
            ..rule.clone()
        });
        *body = rest;
        body.push(Lit::Atom(atom).spanning(rule.span));
    }
}

/// Whether a nested literal has conditions on `time`, and all of them can run without the outer row.
fn compares_with(literal: &Literal, time: Var) -> bool {
    if matches!(&literal.lit, Lit::Aggregate(it) if it.result == time) {
        return false;
    }
    let mut compares = false;
    for body in literal.bodies() {
        let mut own = Vars::from([time]);
        let ran = bind_all(body, &mut own, &(&direct_vars(body) | &literal.vars()));
        for (at, inner) in body.iter().enumerate().filter(|(_, it)| it.vars().contains(&time)) {
            if !ran.contains(&at) {
                return false;
            }
            compares |= inner.as_atom().is_none_or(|atom: &Atom| atom.when != When::Now);
        }
    }
    compares
}
