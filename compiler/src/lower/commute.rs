//! Finds the repairs that can all be made at once, in place of in every order.
//!
//! A repair is *forced* if it has one edit, at its rule's time, and its body asks of all that can
//! change only that the edit is still to be made. It then applies until it is made. If no other
//! repair and no `stop` can see the edited relations, then from a timestamp at which only forced
//! repairs apply, every order passes through sets at which only the rest of them do, and ends in
//! the same set. None of those between is a model.

use super::Lowering;
use crate::ir::graph::Dependencies;
use crate::ir::logic::{Head, Lit, Literal, Rule, Sign};
use crate::ir::program::{END, NOW, STEP};
use crate::request::Rewrite;

impl Lowering<'_> {
    /// For each rule, whether it is such a repair.
    pub(super) fn commuting_repairs(&self, graph: &Dependencies) -> Vec<bool> {
        let rules = &self.program.rules;
        let edited = rules.iter().flat_map(|rule| rule.head.edits()).map(|(_, atom)| atom.rel);
        let changing = graph.downstream(edited.chain([NOW, STEP, END]));
        let forced: Vec<bool> = rules.iter().map(|rule| is_forced(rule, &changing)).collect();
        let of_forced = rules.iter().zip(&forced).filter(|(_, forced)| **forced);
        let affected = graph.downstream(of_forced.map(|(rule, _)| rule.head.edits()[0].1.rel));
        let interferes = |(rule, forced): (&Rule, &bool)| match &rule.head {
            Head::Choice { .. } => true,
            Head::Fail(repair) if repair.is_optional => true,
            Head::Fail(repair) if repair.edits.is_empty() => false,
            Head::Atom(_) | Head::Cost { .. } => false,
            _ => !forced && rule.reads().iter().any(|read| affected[read.0.rel]),
        };
        let safe =
            self.request.uses(Rewrite::Separation) && !rules.iter().zip(&forced).any(interferes);
        forced.into_iter().map(|forced| forced && safe).collect()
    }
}

fn is_forced(rule: &Rule, changing: &[bool]) -> bool {
    let [(sign, edit)] = rule.head.edits() else { return false };
    let is_edit = |literal: &Literal| {
        literal.as_atom().is_some_and(|it| it.rel == edit.rel && it.args == edit.args)
    };
    let is_due = |literal: &Literal| match (&literal.lit, sign) {
        (Lit::Not(body), Sign::Add) => matches!(&body[..], [only] if is_edit(only)),
        _ => *sign == Sign::Remove && is_edit(literal),
    };
    let changeable = rule.reads().into_iter().filter(|read| changing[read.0.rel]).count();
    let on_time = rule.time.as_ref().is_none_or(|time| edit.args[0] == *time);
    on_time && changeable == 1 && rule.body.iter().any(is_due)
}
