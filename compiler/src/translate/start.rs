//! Rules with a constant time in the head and no timed atom in the body, such as
//! `initiate stock(0, Item, N) :- opening(Item, N).` Each gets an event of its own at that time.

use crate::diagnostic::Diagnostic;
use crate::function::Comparison;
use crate::ir::logic::{Atom, Expr, Lit, Rule};
use crate::ir::program::{Fact, Program, START, Start};
use crate::schema::Class;

/// `time` is that of the head which the rule was written with.
pub fn anchor(rule: &mut Rule, time: &Expr, program: &mut Program) -> Option<Diagnostic> {
    if rule.positives().any(|atom| program.is_timed(atom.rel)) {
        return None;
    }
    let args = Vec::from_iter([time.clone()].into_iter().chain(rule.partition.map(Expr::Var)));
    let value = ground(rule, time)?;
    let rel = program.add_plain(START.into(), Class::Event, args.len(), rule.head_span);
    let fact = Fact { rel, args: vec![value], span: rule.head_span };
    let mut error = None;
    if let Some(key) = args.get(1) {
        program.relations[rel].partition = Some(1);
        let place = |atom: &Atom| Some((atom.rel, atom.args.iter().position(|it| it == key)?));
        let mut places = rule.positives().filter_map(place);
        let keys = places.find(|(rel, _)| program.relations[*rel].class == Class::Table);
        if keys.is_none() && rule.positives().any(|atom| place(atom).is_some()) {
            error = Some(
                Diagnostic::error("the partitions that this starts in must come from an input")
                    .at(rule.head_span, "they are needed before any rule is run")
                    .help("read the key from a `#table`, or from `now` at its first timestamp: `now(T), not step(T, _)`"),
            );
        }
        program.starts.push(Start { fact, keys });
    } else {
        program.facts.push(fact);
    }
    rule.body.push(Lit::Atom(Atom::new(rel, args)).spanning(rule.head_span));
    error
}

/// The time as an expression without variables, if the body makes it one.
fn ground(rule: &Rule, time: &Expr) -> Option<Expr> {
    let defined = rule.body.iter().filter_map(|literal| match &literal.lit {
        Lit::Compare(Comparison::Eq, name, value) if name == time => Some(value),
        _ => None,
    });
    [time].into_iter().chain(defined).find(|it| it.vars().is_empty()).cloned()
}
