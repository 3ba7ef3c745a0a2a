//! Composite events: each has a start in its second column, and its end for its time.

use super::bounds::Bounds;
use crate::diagnostic::Diagnostic;
use crate::ir::logic::{Expr, Rule};
use crate::ir::program::Program;
use crate::schema::RelId;

pub fn declare(rel: RelId, program: &mut Program, errors: &mut Vec<Diagnostic>) {
    let relation = &program.relations[rel];
    if relation.arity() < 2 || relation.partition == Some(1) {
        errors.push(
            Diagnostic::error(format!("`{}` has no column for its start", relation.name))
                .at(relation.span, "here")
                .help("a composite event has its end first, then its start: `(time, start, ...)`"),
        );
    } else {
        program.reactive.composites.insert(rel, None);
    }
}

/// Holds each start to a time of its rule, and finds how long each composite event can last.
pub fn check(program: &mut Program, errors: &mut Vec<Diagnostic>) {
    let composites: Vec<RelId> = program.reactive.composites.keys().copied().collect();
    for (rule, [end, start], bounds) in composites.iter().flat_map(|&it| definitions(program, it)) {
        let is_time = bounds.stamps().iter().any(|&var| bounds.equal(&Expr::Var(var), start));
        let (label, help) = match (is_time, bounds.not_after(start, end)) {
            (true, true) => continue,
            (true, false) => (
                "the start may be after the end",
                "the end comes first, as the time; compare the two",
            ),
            _ => (
                "the second column is not the time of an atom in the body",
                "start with the first event, or with `now(S)`",
            ),
        };
        let error = Diagnostic::error("this composite event has no proper start");
        errors.push(error.at(rule.head_span, label).help(help));
    }
    // Each round bounds those that are made of bounded ones, so recursion leaves no bound.
    for &rel in composites.iter().cycle().take(composites.len().pow(2)) {
        let lengths = definitions(program, rel)
            .map(|(_, [end, start], bounds)| i64::try_from(bounds.excess(end, start)?).ok());
        let lengths: Option<Vec<i64>> = lengths.collect();
        let longest = lengths.map(|all| all.into_iter().fold(0, i64::max));
        program.reactive.composites.insert(rel, longest);
    }
}

fn definitions(program: &Program, rel: RelId) -> impl Iterator<Item = (&Rule, [&Expr; 2], Bounds)> {
    program.rules.iter().flat_map(move |rule| {
        rule.head.derived().iter().filter(move |head| head.rel == rel).map(move |head| {
            (rule, [&head.args[0], &head.args[1]], Bounds::of(&rule.body, program))
        })
    })
}
