//! Within one timestamp, no relation may depend on its own absence.
//!
//! An atom that the bounds prove to be earlier is no dependency: its facts are complete by then.

use std::collections::BTreeSet;

use crate::diagnostic::Diagnostic;
use crate::ir::graph::Dependencies;
use crate::ir::logic::{Head, Quantity};
use crate::ir::program::{END, Program, TERMINATED};
use crate::schema::RelId;

pub fn check(program: &Program, errors: &mut Vec<Diagnostic>) {
    let count = program.relations.len();
    let graph = Dependencies::new(count, &program.rules, |atom| !atom.when.is_earlier());
    deadlines_precede_the_end(program, errors);
    conditions_lie_below(program, &graph, errors);
    let mut reported = BTreeSet::new();
    for rule in &program.rules {
        let Some(head) = rule.head.derived().first().map(|atom| atom.rel) else { continue };
        for (atom, span, negative) in rule.reads() {
            let cyclic = negative && !atom.when.is_earlier() && graph.together(head, atom.rel);
            if !cyclic || !reported.insert(graph.stratum[head]) {
                continue;
            }
            let path = graph.path(atom.rel, head);
            let names: Vec<String> = path.iter().map(|&rel| name(program, rel)).collect();
            let cycle = format!("the cycle: {} -> not {}", name(program, head), names.join(" -> "));
            let read = program.relations[atom.rel].shown_name();
            errors.push(if program.relations[atom.rel].name.ends_with(TERMINATED) {
                terminates_itself(program, &path).note(cycle)
            } else {
                let help = if rule.time.is_some() {
                    format!("read `{read}` at an earlier time, as in `was {read}(...)`")
                } else if !program.relations[END + 1..].iter().any(|it| it.class.is_timed()) {
                    format!("define `{read}` without this rule's head, or add `#wellfounded.`, which leaves undefined what such a cycle does not settle")
                } else {
                    format!("define `{read}` without this rule's head, or give each step its own relation")
                };
                Diagnostic::error(format!("`{}` depends on its own absence", name(program, head)))
                    .at(span, format!("`{read}` must be complete before it is negated or aggregated"))
                    .note(cycle)
                    .help(help)
            });
        }
    }
}

/// The candidates of a bounded choice must be known before any of them is chosen.
fn conditions_lie_below(program: &Program, graph: &Dependencies, errors: &mut Vec<Diagnostic>) {
    let elements = program
        .rules
        .iter()
        .filter(|it| matches!(it.head, Head::Choice { quantity: Quantity::Any { .. }, .. }));
    for rules in Vec::from_iter(elements).chunk_by(|a, b| a.span == b.span) {
        let (head, above) =
            (rules[0].head_span, graph.downstream(rules.iter().filter_map(|it| it.target())));
        let mut reads = rules.iter().flat_map(|it| it.reads());

        if let Some((atom, span, _)) = reads.find(|(atom, span, _)| {
            head.contains(*span) && above[atom.rel] && !atom.when.is_earlier()
        }) {
            let name = program.relations[atom.rel].shown_name();
            errors.push(
                Diagnostic::error("the candidates of this choice depend on what it chooses")
                    .at(span, format!("`{name}` must be complete before the choice is made"))
                    .help(format!("move `{name}` to the body, or read it at an earlier time")),
            );
        }
    }
}

/// A deadline can move the end of the timeline, so it cannot depend on where that is.
fn deadlines_precede_the_end(program: &Program, errors: &mut Vec<Diagnostic>) {
    let reads_end = Dependencies::all(program.relations.len(), &program.rules).downstream([END]);
    for obligation in program
        .reactive
        .obligations
        .iter()
        .filter(|it| reads_end[it.deadline] || reads_end[it.checkpoint])
    {
        let raised = &program.relations[obligation.raised];
        errors.push(
            Diagnostic::error(format!("`{}` has a deadline, and depends on `end`", raised.name))
                .at(raised.span, "its deadline is a timestamp, which could come after the end")
                .help("check it with a constraint at `end`, or drop the deadline"),
        );
    }
    let heads = program.reactive.delays.iter().map(|it| (it.timer.set, it.written.head_span));
    let waits = program.reactive.checkpoints.iter().map(|&rel| (rel, program.relations[rel].span));
    for (_, span) in heads.chain(waits).filter(|(rel, _)| reads_end[*rel]) {
        errors.push(
            Diagnostic::error("this lies later than its rule, and depends on `end`")
                .at(span, "its time is a timestamp, which could come after the end")
                .help("derive it at the rule's own time, or in a report"),
        );
    }
}

fn name(program: &Program, rel: RelId) -> String {
    let relation = &program.relations[rel];
    let prefix = if relation.name.ends_with(TERMINATED) { "terminate " } else { "" };
    format!("{prefix}{}", relation.shown_name())
}

/// The negation is in the compiler's frame rule, so the place to mark is in the `terminate` rule.
fn terminates_itself(program: &Program, path: &[RelId]) -> Diagnostic {
    let fluent = program.relations[path[0]].shown_name();
    let read = program.relations[path[1]].shown_name();
    let rules =
        program.rules.iter().filter(|rule| rule.head.derived().iter().any(|it| it.rel == path[0]));
    let mut reads = rules.flat_map(|rule| rule.reads());
    let found = reads.find(|(atom, ..)| atom.rel == path[1] && !atom.when.is_earlier());
    let span = found.map_or(program.relations[path[0]].span, |(_, span, _)| span);
    Diagnostic::error(format!("ending `{fluent}` depends on whether it holds at that same time"))
        .at(span, format!("this reads `{read}` after the change"))
        .help(format!("read the state before the change: `was {read}(...)`"))
}
