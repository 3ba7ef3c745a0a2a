//! Tells static relations from reports, and keeps each layer to what it may read and do.

use crate::diagnostic::Diagnostic;
use crate::ir::graph::{Dependencies, marked};
use crate::ir::logic::{Head, Rule};
use crate::ir::program::Program;
use crate::schema::Class;

pub fn assign(program: &mut Program, errors: &mut Vec<Diagnostic>) {
    let count = program.relations.len();
    let pending = program.reactive.obligations.iter().map(|it| it.pending);
    let timed = (0..count).filter(|&rel| program.is_timed(rel)).chain(pending);
    let reaches_time = Dependencies::all(count, &program.rules).downstream(timed);
    for rel in marked(&reaches_time) {
        if program.relations[rel].class == Class::Static {
            program.relations[rel].class = Class::Report;
        }
    }
    let mut rules = std::mem::take(&mut program.rules);
    rules.retain(|rule| fault(program, rule).map(|error| errors.push(error)).is_none());
    program.rules = rules;
}

/// Whether the rule belongs to the timed layer.
pub fn is_timed(program: &Program, rule: &Rule) -> bool {
    if rule.head.is_constraint() {
        rule.reads().iter().any(|read| program.is_timed(read.0.rel))
    } else {
        rule.head.derived().iter().any(|atom| program.is_timed(atom.rel))
    }
}

fn fault(program: &Program, rule: &Rule) -> Option<Diagnostic> {
    let relation = |rel: usize| &program.relations[rel];
    let is_report = |rel: usize| relation(rel).class == Class::Report;
    let declare = |name: &str| format!("declare `{name}` with `#timed`, with the time first");
    let (timed, choice) = (is_timed(program, rule), matches!(rule.head, Head::Choice { .. }));
    let at_head =
        |message: String, label: &str| Diagnostic::error(message).at(rule.head_span, label);

    if let Some(atom) = rule.head.derived().iter().find(|atom| is_report(atom.rel)) {
        let name = &relation(atom.rel).name;
        let what = if choice { "be chosen" } else { "be known false" };
        return (choice || name.starts_with('-')).then(|| {
            at_head(format!("the report `{name}` cannot {what}"), "a report has a plain head")
                .note("an undeclared relation that depends on timed ones is a report")
                .help(declare(name.trim_start_matches('-')))
        });
    }
    if let Some((atom, span, _)) = rule.reads().into_iter().find(|read| is_report(read.0.rel)) {
        let report = relation(atom.rel);
        if program.edges.iter().any(|it| it.intervals == atom.rel) {
            let (name, arity) = (report.shown_name(), report.arity() - 1);
            let error =
                Diagnostic::error(format!("only a report may read the intervals of `{name}`"))
                    .at(
                        span,
                        format!("`{name}` has {arity} columns, and one more reads its intervals"),
                    )
                    .note("an interval's end lies in the future of its start");
            return Some(
                error.help(format!("read `{name}` at one time, or leave the head undeclared")),
            );
        }
        let error =
            Diagnostic::error(format!("only a report may read the report `{}`", report.name))
                .at(span, "read here")
                .at(
                    report.span,
                    "this is undeclared and depends on timed relations, so it is a report",
                )
                .note(
                    "reports are computed last, on each finished model, and may look ahead in time",
                );
        return Some(error.help(declare(&report.name)));
    }
    if let Some((_, atom)) = rule.head.edits().iter().find(|it| program.is_timed(it.1.rel) != timed)
    {
        let name = &relation(atom.rel).name;
        return Some(if timed {
            at_head(format!("a timed repair cannot edit the table `{name}`"), "here")
                .help("a rule over timed relations edits `#event` relations")
        } else {
            at_head(
                format!("a static repair cannot edit the event `{name}`"),
                "this rule has no time",
            )
            .help("add an event to the body, at or after the time of the edit")
        });
    }
    let branches = choice || !rule.head.edits().is_empty();
    (branches && !timed && program.partition.is_some()).then(|| {
        at_head("a partitioned program has no static choices or repairs".into(), "here")
            .note("all partitions share the static relations")
            .help("make this a timed rule, or drop `#partition`")
    })
}
