//! Windows that move with the clock, in rules that hold between events.
//!
//! In `idle(T, X) :- on(T, X), not (ping(S, X), T - 5 <= S, S <= T)`, giving `T` to the `not` would
//! pair every `on` with the clock, and ask about each again at every timestamp. With a clock of its
//! own, the `not` keeps the pings that are in the window, which change only at its two ends.

use super::Lowering;
use super::strata::{Stepped, is_anchored};
use crate::ir::logic::{Atom, Expr, Lit, Literal, Var, Vars, When, bind_all, direct_vars};
use crate::ir::program::{NOW, timeline_atom};
use crate::request::Rewrite;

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
