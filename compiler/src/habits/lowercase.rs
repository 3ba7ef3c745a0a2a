//! Variables written in lower case, as in Soufflé, which makes them text.

use std::collections::HashSet;

use crate::constant::Const;
use crate::diagnostic::Diagnostic;
use crate::ir::program::Program;
use crate::load::Text;
use crate::source::Span;
use crate::syntax::tree::{Atom, Body, Rule, Term, TermKind};
use crate::translate::declare::Names;

/// Names the habit in the errors that it has led to.
pub fn explain(text: &Text, names: &Names, program: &Program, errors: &mut Vec<Diagnostic>) {
    for rule in text.rules.iter().filter(|rule| rule.body.is_some()) {
        let is_inside = |error: &Diagnostic| {
            error.labels.first().is_some_and(|(span, _)| {
                span.file == rule.span.file
                    && (rule.span.start..rule.span.end).contains(&span.start)
            })
        };
        if !errors.iter().any(is_inside) {
            continue;
        }
        let is_timed = |atom: &&Atom| names.get(&atom.name).is_some_and(|it| program.is_timed(it));
        let atoms = rule.head.atoms().into_iter().chain(body_atoms(rule));
        let mut times = atoms.filter(is_timed).filter_map(|atom| atom.args.first());
        if let Some((word, span)) = times.find_map(|time| as_word(time, text)) {
            errors.retain(|error| !is_inside(error));
            let error = Diagnostic::error(format!("`{word}` is text, and cannot be a time"));
            errors.push(error.at(span, "this is not a variable").help(mend(word)));
            continue;
        }
        let variables = rule.variables();
        for (word, span) in words(rule, text) {
            let Some(places) = variables.get(capitalised(word).as_str()) else { continue };
            let is_at_variable = |error: &&mut Diagnostic| {
                error.labels.len() == 1 && places.contains(&error.labels[0].0)
            };
            for error in errors.iter_mut().filter(is_at_variable) {
                error.labels.push((span, "this is text, not a variable".into()));
                error.help = Some(mend(word));
            }
        }
    }
}

/// Warns of each rule without variables that repeats a word which is named like one, as `x` is or
/// as its column is, and which no fact has.
pub fn warnings(text: &Text, names: &Names, program: &Program) -> Vec<Diagnostic> {
    let is_ground = |rule: &&Rule| rule.variables().keys().all(|name| *name == "_");
    let rules: Vec<&Rule> =
        text.rules.iter().filter(|it| it.body.is_some()).filter(is_ground).collect();
    if rules.is_empty() {
        return Vec::new();
    }
    let values = values(text);
    let warning = |rule: &Rule| {
        let words = words(rule, text);
        let is_suspect = |word: &str, column: &str| {
            let is_letter = word.chars().filter(|c| c.is_alphabetic()).count() == 1;
            (is_letter || word == column)
                && !values.contains(word)
                && words.iter().filter(|it| it.0 == word).count() > 1
        };
        let (word, span) = body_atoms(rule).find_map(|atom| {
            let relation = &program.relations[names.get(&atom.name)?];
            atom.args.iter().zip(&relation.columns).find_map(|(arg, column)| {
                as_word(arg, text).filter(|(word, _)| is_suspect(word, &column.name))
            })
        })?;
        let help = format!("{}; if the text is meant, write `\"{word}\"`", mend(word));
        let warning = Diagnostic::warning(format!("`{word}` is text, not a variable"));
        Some(warning.at(span, "this matches only itself").help(help))
    };
    rules.into_iter().filter_map(warning).collect()
}

/// The words that the program plainly means as values: those of facts, and of rules with variables.
fn values(text: &Text) -> HashSet<&str> {
    let is_plain =
        |rule: &&Rule| rule.body.is_none() || rule.variables().keys().any(|name| *name != "_");
    let terms = text.rules.iter().filter(is_plain).flat_map(terms);
    let values = terms.filter_map(|term| match &term.kind {
        TermKind::Word(word) | TermKind::Const(Const::Text(word)) => Some(word.as_str()),
        _ => None,
    });
    values.collect()
}

fn body_atoms(rule: &Rule) -> impl Iterator<Item = &Atom> {
    rule.literals().into_iter().filter_map(Body::as_atom)
}

fn terms(rule: &Rule) -> impl Iterator<Item = &Term> {
    let head = rule.head.atoms().into_iter().flat_map(|atom| &atom.args);
    head.chain(rule.literals().into_iter().flat_map(Body::terms)).flat_map(Term::subterms)
}

fn words<'a>(rule: &'a Rule, text: &Text) -> Vec<(&'a str, Span)> {
    terms(rule).filter_map(|term| as_word(term, text)).collect()
}

fn as_word<'a>(term: &'a Term, text: &Text) -> Option<(&'a str, Span)> {
    match &term.kind {
        TermKind::Word(word) if !text.constants.contains_key(word) => Some((word, term.span)),
        _ => None,
    }
}

fn capitalised(word: &str) -> String {
    let mut letters = word.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

fn mend(word: &str) -> String {
    format!("a variable starts with a capital letter: write `{}`", capitalised(word))
}
