//! Compounds that read as calls, such as `count(T)` and `upper(S)`. They compute nothing.

use std::collections::HashSet;

use crate::diagnostic::Diagnostic;
use crate::function::{Builtin, Comparison, LIST};
use crate::ir::program::Program;
use crate::load::Text;
use crate::schema::ColumnType;
use crate::syntax::advice::{aggregate_advice, aggregator_for};
use crate::syntax::tree::{Atom, BodyKind, Rule, Term, TermKind};
use crate::translate::declare::Names;

/// Functions as they are better known elsewhere, with their names here.
const RENAMED: [(&[&str], &str); 12] = [
    (&["len", "strlen", "char_length"], "@length"),
    (&["substr"], "@substring"),
    (&["cat", "strcat"], "@concat"),
    (&["ucase", "toupper", "to_upper", "uppercase"], "@upper"),
    (&["lcase", "tolower", "to_lower", "lowercase"], "@lower"),
    (&["str", "to_string"], "@text"),
    (&["to_number", "to_int", "trunc"], "@int"),
    (&["ceiling"], "@ceil"),
    (&["power"], "@pow"),
    (&["log"], "@ln"),
    (&["greatest"], "max"),
    (&["least"], "min"),
];

/// Functions that there are none of here, with their arities.
const ABSENT: [(&[&str], usize); 2] =
    [(&["sign"], 1), (&["coalesce", "ifnull", "nullif", "datediff"], 2)];

/// In a head, these are more often labels than calls.
const NOUNS: [&str; 12] = [
    "set", "total", "text", "duration", "log", "sign", "power", "cat", "collect", "join", "arity",
    "nth",
];

/// A compound's name and arity.
type Functor<'a> = (&'a str, usize);

pub fn warnings(text: &Text, names: &Names, program: &Program) -> Vec<Diagnostic> {
    let mut uses = Uses { names, program, data: HashSet::new(), suspects: Vec::new() };
    let mut tagged = HashSet::new();
    for atom in text.rules.iter().flat_map(|rule| rule.head.atoms()) {
        let is_tag = |arg| functor(arg).is_some_and(|it| mend(it, program).is_none());
        let columns = (0..atom.args.len()).filter(|&at| is_tag(&atom.args[at]));
        tagged.extend(columns.map(|at| (atom.name.as_str(), at)));
    }
    text.rules.iter().for_each(|rule| uses.rule(rule, &tagged));
    let warning = |term: &Term| {
        let functor = functor(term).filter(|it| !uses.data.contains(it))?;
        let help = mend(functor, program)?;
        let warning = format!("`{}(...)` builds a term, and computes nothing", functor.0);
        Some(Diagnostic::warning(warning).at(term.span, "this is kept as it is written").help(help))
    };
    uses.suspects.iter().copied().filter_map(warning).collect()
}

struct Uses<'a> {
    names: &'a Names,
    program: &'a Program,
    /// The compounds that the program states, matches or uses as labels somewhere.
    data: HashSet<Functor<'a>>,
    suspects: Vec<&'a Term>,
}

impl<'a> Uses<'a> {
    /// `tagged` has the columns in which heads put compounds that are named like no function.
    fn rule(&mut self, rule: &'a Rule, tagged: &HashSet<(&str, usize)>) {
        let variables = Variables::of(rule);
        for atom in rule.head.atoms() {
            for (at, arg) in atom.args.iter().enumerate() {
                let is_data = rule.body.is_none()
                    || tagged.contains(&(atom.name.as_str(), at))
                    || self.holds_terms(atom, at);
                for term in arg.subterms() {
                    let is_noun = functor(term).is_some_and(|it| NOUNS.contains(&it.0));
                    if is_data || variables.are_labelled_by(term) {
                        self.data.extend(functor(term));
                    } else if !is_noun && variables_in(term).next().is_some() {
                        self.suspect(term);
                    }
                }
            }
        }
        for literal in rule.literals() {
            for term in literal.terms().into_iter().flat_map(Term::subterms) {
                let takes_apart = variables_in(term).any(|it| !variables.bound.contains(it));
                if literal.as_atom().is_some() || takes_apart || variables.are_labelled_by(term) {
                    self.data.extend(functor(term));
                } else {
                    self.suspect(term);
                }
            }
        }
    }

    /// A compound that is named as a relation stands for one of its facts.
    fn suspect(&mut self, term: &'a Term) {
        let Some((name, arity)) = functor(term) else { return };
        if self.names.get(name).is_none_or(|rel| self.program.relations[rel].arity() != arity) {
            self.suspects.push(term);
        }
    }

    fn holds_terms(&self, atom: &Atom, at: usize) -> bool {
        let column =
            self.names.get(&atom.name).and_then(|it| self.program.relations[it].columns.get(at));
        column.is_some_and(|it| it.declared == Some(ColumnType::Term))
    }
}

#[derive(Default)]
struct Variables<'a> {
    /// Those that have a value without any `=` taking a compound apart.
    bound: HashSet<&'a str>,
    /// Those that an `=` gives the result of an aggregate or a function, with its name.
    results: HashSet<(&'a str, &'a str)>,
}

impl<'a> Variables<'a> {
    fn of(rule: &'a Rule) -> Self {
        let mut found = Variables::default();
        for literal in rule.literals() {
            match &literal.kind {
                BodyKind::Atom(atom) | BodyKind::Was(atom) => {
                    found.bound.extend(atom.args.iter().flat_map(variables_in));
                }
                BodyKind::Member(member, _) | BodyKind::Range(member, ..) => {
                    found.bound.extend(variables_in(member));
                }
                BodyKind::Ranked(ranked) => found.bound.extend(ranked.place.as_variable()),
                BodyKind::Compare(Comparison::Eq, a, b) => {
                    for (to, from) in [(a, b), (b, a)] {
                        found.bound.extend(to.as_variable());
                        found.results.extend(to.as_variable().zip(operation(from)));
                    }
                }
                _ => {}
            }
        }
        found.bound.remove("_");
        found
    }

    /// Whether the term is as `count(N)` beside `N = count{ .. }`.
    fn are_labelled_by(&self, term: &Term) -> bool {
        let TermKind::Apply(name, args) = &term.kind else { return false };
        let name = aggregator_for(name).map_or(name.as_str(), |it| it.name());
        args.iter().any(|arg| {
            operation(arg) == Some(name)
                || arg.as_variable().is_some_and(|it| self.results.contains(&(it, name)))
        })
    }
}

fn variables_in(term: &Term) -> impl Iterator<Item = &str> {
    term.subterms().into_iter().filter_map(Term::as_variable)
}

/// The name of the aggregate or the `@` function that gives the term's value.
fn operation(term: &Term) -> Option<&str> {
    match &term.kind {
        TermKind::Aggregate(aggregate) => Some(aggregate.aggregator.name()),
        TermKind::Apply(name, _) => name.strip_prefix('@'),
        _ => None,
    }
}

fn functor(term: &Term) -> Option<Functor<'_>> {
    match &term.kind {
        TermKind::Apply(name, args) if !name.starts_with('@') && Builtin::named(name).is_none() => {
            Some((name, args.len()))
        }
        _ => None,
    }
}

/// What to write for the call that the compound looks like, if it looks like one.
fn mend((name, arity): Functor, program: &Program) -> Option<String> {
    let renamed = RENAMED.iter().find(|(others, _)| others.contains(&name));
    let function = renamed.map_or_else(|| format!("@{name}"), |(_, own)| own.to_string());
    let is_host = program.hosts.iter().any(|it| it.name == function && it.arity == arity);
    if is_host || Builtin::named(&function).is_some_and(|it| it.arity().contains(&arity)) {
        return Some(format!("the function is written `{function}(...)`"));
    }
    if let Some(aggregator) = aggregator_for(name).filter(|_| arity == 1 && name != LIST) {
        return Some(aggregate_advice(aggregator.name()));
    }
    if (name, arity) == ("mod", 2) {
        return Some("a remainder is written `X mod 2`".into());
    }
    let is_absent = ABSENT.iter().any(|(names, wanted)| names.contains(&name) && arity == *wanted);
    is_absent.then(|| {
        format!("there is no `{name}`, and docs/language.md lists what there is; if a term is meant, rename it")
    })
}
