//! Where `@before` and `@after` may stand.

use super::declare::Names;
use super::normalise::Checked;
use crate::diagnostic::Diagnostic;
use crate::ir::program::Program;
use crate::load::Text;
use crate::scale::NESTING;
use crate::source::Span;
use crate::syntax::tree::{Body, Head, Rule, Sign, Term, TermKind};

/// The argument, if the term is an instant. A function of the host hides the built-in.
fn beside<'a>(term: &'a Term, program: &Program) -> Option<&'a Term> {
    let TermKind::Apply(name, args) = &term.kind else { return None };
    let is_hidden = program.hosts.iter().any(|host| host.name == *name);
    args.first().filter(|_| ["@before", "@after"].contains(&name.as_str()) && !is_hidden)
}

fn instants(rule: &Rule, program: &Program) -> Vec<Span> {
    let head = rule.head.atoms().into_iter().flat_map(|atom| &atom.args).chain(rule.head.terms());
    let terms = head.chain(rule.literals().into_iter().flat_map(Body::terms));
    let all = terms.flat_map(Term::subterms);
    all.filter(|term| beside(term, program).is_some()).map(|term| term.span).collect()
}

/// Says whether the rule adds an event at an instant.
pub(super) fn check(rule: &Rule, names: &Names, program: &Program) -> Checked<bool> {
    let mut allowed = Vec::new();
    let edits = if let Head::Fail(repair) = &rule.head { &repair.edits[..] } else { &[] };
    for (_, atom) in edits.iter().filter(|(sign, _)| *sign == Sign::Add) {
        let is_event = names.get(&atom.name).is_some_and(|rel| program.is_timed(rel));
        let time = atom.args.first().filter(|_| is_event);
        let nested = std::iter::successors(time, |term| beside(term, program));
        let spans = Vec::from_iter(nested.map(|term| term.span));
        if spans.len() > NESTING + 1 {
            let error = Diagnostic::error(format!("instants nest at most {NESTING} deep"));
            return Err(error
                .at(spans[0], "here")
                .help("add the events in several repairs")
                .into());
        }
        allowed.extend(spans);
    }
    let found = instants(rule, program);
    if let Some(span) = found.iter().find(|span| !allowed.contains(span)) {
        let error = Diagnostic::error("an instant stands only as the time of an added event");
        let help = "write it as in `fail(+step(@before(T), X))`; to compare times, use `<`";
        return Err(error.at(*span, "here").help(help).into());
    }
    Ok(!found.is_empty())
}

/// Deadlines are computed in ticks of the clock, which instants lie between.
pub(super) fn refuse_with_deadlines(text: &Text, program: &Program) -> Option<Diagnostic> {
    let reactive = &program.reactive;
    if !program.has_instants || reactive.obligations.is_empty() && reactive.composites.is_empty() {
        return None;
    }
    let span = text.rules.iter().flat_map(|rule| instants(rule, program)).next()?;
    let error = Diagnostic::error("instants do not go with reactive rules or composite events");
    Some(error.at(span, "here").help("add the event at a time of the clock, such as `T - 1`"))
}
