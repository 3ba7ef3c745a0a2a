//! Reads reactive rules: the relations that each declares, and the sides of its consequent.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::declare::{Names, undeclared};
use super::normalise::{Checked, Normaliser};
use crate::analyse::safety;
use crate::diagnostic::Diagnostic;
use crate::ir::program::Program;
use crate::ir::reactive::Obligation;
use crate::load::Text;
use crate::schema::{Class, Column, RelId, Relation};
use crate::source::Span;
use crate::syntax::tree::{Atom, Body, BodyKind, Head, Rule, Term, TermKind};
use crate::syntax::walk::{Depth, Part};

const FORM: &str = "a reactive rule is written `name(T, X): antecedent => consequent.`";

fn parts(rule: &Rule) -> Option<(&Atom, &Body)> {
    match &rule.head {
        Head::Atom(name) => Some((name, rule.consequent.as_ref()?)),
        _ => None,
    }
}

pub fn declare(
    text: &Text,
    names: &mut Names,
    program: &mut Program,
    errors: &mut Vec<Diagnostic>,
) {
    for rule in &text.rules {
        let Some((name, _)) = parts(rule) else { continue };
        let raised = raised(rule, name, names, program);
        match raised.and_then(|raised| statuses(raised, rule.span, text, names, program)) {
            Ok(obligation) => program.reactive.obligations.push(obligation),
            Err(error) => errors.push(*error),
        }
    }
    if !program.reactive.obligations.is_empty() {
        program.horizon();
    }
}

/// The relation that the rule's name stands for, which `#timed` may have declared.
fn raised(rule: &Rule, name: &Atom, names: &mut Names, program: &mut Program) -> Checked<RelId> {
    let refuse = |label: &str, help: &str| {
        let error = Diagnostic::error(format!("`{}` cannot name this reactive rule", name.name));
        Err(error.at(name.span, label).help(help).into())
    };
    let reactive = &program.reactive;
    match names.get(&name.name) {
        Some(rel) if reactive.obligations.iter().any(|it| it.raised == rel) => {
            return refuse("another has that name", "join the two with `;`, or rename one");
        }
        Some(rel) => {
            let special = reactive.is_status(rel) || reactive.composites.contains_key(&rel);
            let free = program.relations[rel].class == Class::Timed && !special;
            return if free { Ok(rel) } else { refuse("it is another kind of relation", FORM) };
        }
        None if name.name.starts_with('-') => return refuse("it has a minus", FORM),
        None if name.args.is_empty() => return refuse("it has no column for the time", FORM),
        None => {}
    }
    let mut relation = Relation { class: Class::Timed, ..undeclared(&name.name, name) };
    relation.columns[0] = Column::named("time");
    for (at, arg) in name.args.iter().enumerate().skip(1) {
        let free = |it: &&str| relation.columns.iter().all(|column| column.name != *it);
        let sources = columns_of(arg, rule, names, program);
        let key = sources.iter().find(|it| Some(**it) == program.partition.as_deref());
        if let Some(source) = key.copied().or_else(|| sources.iter().copied().find(free)) {
            relation.columns[at] = Column::named(source);
            relation.partition = relation.partition.or(key.map(|_| at));
        }
    }
    let keyless = program.partition.as_ref().filter(|_| relation.partition.is_none());
    let help =
        keyless.map(|key| format!("give it the `{key}` of an event, or declare it with `#timed`"));
    let rel = program.add(relation);
    names.insert(name.name.clone(), rel);
    help.map_or(Ok(rel), |help| refuse("it has no column for the partition", &help))
}

/// The names of the declared columns in which a variable stands.
fn columns_of<'p>(arg: &Term, rule: &Rule, names: &Names, program: &'p Program) -> Vec<&'p str> {
    let TermKind::Variable(variable) = &arg.kind else { return Vec::new() };
    let mut found = Vec::new();
    rule.walk(Depth::Direct, &mut |part| {
        let Part::Atom(atom) = part else { return };
        let columns = names.get(&atom.name).map_or(&[][..], |it| &program.relations[it].columns);
        let places = atom.args.iter().zip(columns);
        let own =
            places.filter(|(it, _)| matches!(&it.kind, TermKind::Variable(it) if it == variable));
        found.extend(own.map(|(_, column)| column.name.as_str()));
    });
    found
}

fn statuses(
    raised: RelId,
    span: Span,
    text: &Text,
    names: &mut Names,
    program: &mut Program,
) -> Checked<Obligation> {
    let like = program.relations[raised].clone();
    let column = |name: &str| vec![Column::named(name)];
    let instance = [column("since"), like.columns[1..].to_vec()].concat();
    let mut add = |suffix: &str, class, before: Vec<Column>, after: Vec<Column>| {
        let name = format!("{}{suffix}", like.name);
        let defines = |rule: &&Rule| rule.consequent.is_some() && rule.head.atoms()[0].name == name;
        let taken = names.get(&name).map(|rel| program.relations[rel].span);
        if let Some(other) = taken.or(text.rules.iter().find(defines).map(|it| it.head_span)) {
            let error = Diagnostic::error(format!("`{name}` is declared twice"));
            return Err(Box::new(error.at(span, "by this reactive rule").at(other, "and here")));
        }
        let partition =
            like.partition.filter(|_| class != Class::Report).map(|at| at + before.len());
        let columns = [before, instance.clone(), after].concat();
        let relation =
            Relation { name: name.clone(), class, columns, partition, span, ..like.clone() };
        let rel = program.add(relation);
        if !program.relations[rel].is_internal() {
            names.insert(name, rel);
        }
        Ok(rel)
    };
    Ok(Obligation {
        raised,
        fulfilled: add("_fulfilled", Class::Timed, column("time"), column("by"))?,
        violated: add("_violated", Class::Timed, column("time"), Vec::new())?,
        pending: add("_pending", Class::Report, Vec::new(), column("deadline"))?,
        deadline: add("_deadline@", Class::Timed, Vec::new(), column("deadline"))?,
        checkpoint: add("_checkpoint@", Class::Timed, Vec::new(), column("checkpoint"))?,
        due: add("_due@", Class::Timed, column("time"), Vec::new())?,
        disjuncts: Vec::new(),
    })
}

/// Takes in a rule's consequent if it has one, and gives the plain rule or fact that is left.
/// `None` if its name was refused.
pub fn translate<'r>(
    rule: &'r Rule,
    text: &Text,
    names: &Names,
    program: &mut Program,
    errors: &mut Vec<Diagnostic>,
) -> Option<Cow<'r, Rule>> {
    let Some((name, consequent)) = parts(rule) else { return Some(Cow::Borrowed(rule)) };
    let own = |it: &Obligation| program.relations[it.fulfilled].span == rule.span;
    let place = program.reactive.obligations.iter().position(own)?;
    let demand = as_constraint(name, consequent, rule);
    let disjuncts = shares_only_its_columns(name, consequent, rule)
        .and_then(|()| Normaliser::new(text, names, program).sides(&demand));
    match disjuncts {
        Ok(disjuncts) if safety::check(&disjuncts, errors) => {
            program.reactive.obligations[place].disjuncts = disjuncts
        }
        Ok(_) => {}
        Err(error) => errors.push(*error),
    }
    Some(Cow::Owned(Rule { consequent: None, ..rule.clone() }))
}

/// `stop :- name(T, X..), consequent.`, with `_` for each argument that has no variable.
fn as_constraint(name: &Atom, consequent: &Body, rule: &Rule) -> Rule {
    let mut name = name.clone();
    for arg in &mut name.args {
        let mut ground = true;
        arg.walk(Depth::All, &mut |_| ground = false);
        if ground {
            arg.kind = TermKind::Variable("_".into());
        }
    }
    let raised = Body { span: name.span, kind: BodyKind::Atom(name) };
    let body =
        Body { kind: BodyKind::And(vec![raised, consequent.clone()]), span: consequent.span };
    Rule { head: Head::Stop, body: Some(body), consequent: None, ..*rule }
}

fn shares_only_its_columns(name: &Atom, consequent: &Body, rule: &Rule) -> Checked<()> {
    let mut given = BTreeMap::new();
    rule.body.iter().for_each(|body| {
        body.walk(Depth::Direct, &mut |part| {
            if let Part::Variable(variable, span) = part {
                given.entry(variable).or_insert(span);
            }
        })
    });
    given.remove("_");
    let mut unlisted = None;
    for arg in &name.args {
        arg.walk(Depth::All, &mut |part| {
            if let Part::Variable(variable, _) = part {
                given.remove(variable);
            }
        });
    }
    consequent.walk(Depth::All, &mut |part| {
        if let Part::Variable(variable, span) = part {
            unlisted = unlisted.or(given.get(variable).map(|first| (variable, *first, span)));
        }
    });
    let Some((variable, first, second)) = unlisted else { return Ok(()) };
    let error =
        Diagnostic::error(format!("`{variable}` stands on both sides, but not in the name"))
            .at(second, "used here")
            .at(first, "bound here")
            .note("the name's arguments are what an obligation remembers");
    Err(error.help(format!("add `{variable}` to `{}(...)`", name.name)).into())
}
