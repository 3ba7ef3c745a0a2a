//! What a well-founded program may not do.

use crate::diagnostic::Diagnostic;
use crate::ir::graph::Dependencies;
use crate::ir::logic::Head;
use crate::ir::program::{END, Program};
use crate::ir::wellfounded::visit_reads;
use crate::schema::RelId;

pub fn check(program: &Program, errors: &mut Vec<Diagnostic>) {
    let Some(wellfounded) = &program.wellfounded else { return };
    if let Some(timed) = program.relations[END + 1..].iter().find(|it| it.class.is_timed()) {
        let error =
            Diagnostic::error("a well-founded program has no time").at(timed.span, "this is timed");
        errors.push(
            error
                .note("`#revisable` and `#constraint` make a program well-founded too")
                .help("read a log as a `#table`, with the time as a plain column"),
        );
    }
    let (undefinable, coherent) = (program.undefinable(), program.coherent_dependencies());
    let revisable = coherent.downstream(wellfounded.revisables.keys().copied());
    let plain = Dependencies::all(program.relations.len(), &program.rules);
    let denied = plain.downstream(program.complements().into_iter().flat_map(<[RelId; 2]>::from));
    for rule in &program.rules {
        if matches!(rule.head, Head::Choice { .. }) {
            let error = Diagnostic::error("a well-founded program has no choices")
                .at(rule.head_span, "here");
            errors.push(error.help("`a :- not b.` and `b :- not a.` leave both undefined"));
        }
        let lists_instances = wellfounded.revisables.values().any(|&it| rule.target() == Some(it));
        visit_reads(&rule.body, &mut |rel, span, _, aggregated| {
            let (reader, help) = match &rule.head {
                _ if aggregated => {
                    ("an aggregate", "aggregate over relations that are true or false")
                }
                _ if lists_instances => {
                    ("`#revisable`", "list the instances from tables and facts")
                }
                Head::Fail(_) | Head::Stop => {
                    ("`fail` or `stop`", "write it as `#constraint ... => fail.`")
                }
                Head::Cost { .. } => ("`#cost`", "put a cost on relations that are true or false"),
                _ => return,
            };
            let cyclic = rule.target().is_some_and(|head| coherent.together(head, rel));
            let why = match (cyclic, revisable[rel], undefinable[rel]) {
                (true, ..) => "depends on this rule",
                (_, true, _) => "a revision can change",
                (.., true) => "can be undefined",
                _ if lists_instances && denied[rel] => "can be contradictory",
                _ => return,
            };
            let name = &program.relations[rel].name;
            errors.push(
                Diagnostic::error(format!("{reader} cannot read `{name}`, which {why}"))
                    .at(span, "read here")
                    .help(help),
            );
        });
    }
}
