//! Reads a program's files and their includes, and sorts the statements by kind.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use hindlog_calendar::zone::Zone;

use crate::constant::{Const, parse_datetime, parse_datetime_in};
use crate::diagnostic::Diagnostic;
use crate::function::Extreme;
use crate::source::{Source, Sources, Span};
use crate::syntax;
use crate::syntax::tree::{Atom, Declaration, Name, Purpose, Rule, Statement, Term, TermKind};
use crate::syntax::walk::{Depth, Part};

const MAX_INCLUDE_DEPTH: usize = 64;

#[derive(Default)]
pub struct Text {
    pub declarations: Vec<Declaration>,
    pub rules: Vec<Rule>,
    /// `None` without an `#output`.
    pub outputs: Option<Vec<Name>>,
    pub constants: HashMap<String, (Span, Term)>,
    pub partition: Option<Name>,
    pub wellfounded: bool,
    /// Each `#least` and `#greatest`.
    pub best: Vec<(Extreme, Atom)>,
    /// The goal of a query, which may pass values to rules that do not bind them.
    pub goal: Option<Atom>,
    /// Each `-p` that is named anywhere.
    pub negated: HashSet<String>,
    /// That of the datetimes which are written without an offset. `None` for UTC.
    pub zone: Option<Zone>,
}

struct Gatherer<'a> {
    text: Text,
    sources: &'a mut Sources,
    errors: &'a mut Vec<Diagnostic>,
    seen: HashSet<PathBuf>,
}

pub fn gather(
    files: Vec<Source>,
    constants: &[(String, String)],
    goal: Option<&str>,
    zone: Option<Zone>,
    sources: &mut Sources,
    errors: &mut Vec<Diagnostic>,
) -> Text {
    let text = Text { zone, ..Text::default() };
    let mut gatherer = Gatherer { text, sources, errors, seen: HashSet::new() };
    files.into_iter().for_each(|file| gatherer.file(file, 0));
    constants.iter().for_each(|(name, value)| gatherer.override_constant(name, value));
    let mut text = gatherer.text;
    let goal = goal.map(|goal| parse_goal(goal, gatherer.sources)).transpose();
    text.goal = goal.map_err(|error| gatherer.errors.push(*error)).unwrap_or_default();
    text.wellfounded |= text.rules.iter().any(|rule| rule.purpose != Purpose::Plain);
    let mut note = |name: &String| text.negated.extend(name.starts_with('-').then(|| name.clone()));
    text.outputs.iter().flatten().for_each(|name| note(&name.text));
    for rule in &text.rules {
        rule.walk(Depth::All, &mut |part| {
            if let Part::Atom(atom) = part {
                note(&atom.name);
            }
        });
    }
    text
}

impl Gatherer<'_> {
    fn file(&mut self, mut source: Source, depth: usize) {
        source.text = syntax::with_line_feeds(&source.text);
        let identity = Path::new(&source.name).canonicalize();
        if identity.is_ok_and(|identity| !self.seen.insert(identity)) {
            return;
        }
        let file = self.sources.add(&source.name, &source.text);
        for statement in syntax::statements(file, &source.text) {
            match statement {
                Err(error) => self.errors.push(error),
                Ok(Statement::Rule(rule)) => self.text.rules.push(rule),
                Ok(Statement::Declaration(it)) => self.text.declarations.push(it),
                Ok(Statement::Output(names)) => {
                    self.text.outputs.get_or_insert_default().extend(names)
                }
                Ok(Statement::Include(name)) => self.include(&source.name, &name, depth + 1),
                Ok(Statement::Const(name, value)) => self.constant(name, value),
                Ok(Statement::Partition(name)) => self.partition(name),
                Ok(Statement::Wellfounded(_)) => self.text.wellfounded = true,
                Ok(Statement::Best(extreme, atom)) => self.text.best.push((extreme, atom)),
            }
        }
    }

    fn include(&mut self, from: &str, name: &Name, depth: usize) {
        let path = Path::new(from).parent().unwrap_or(Path::new("")).join(&name.text);
        let read = match std::fs::metadata(&path) {
            _ if depth > MAX_INCLUDE_DEPTH => {
                Err(format!("includes nest more than {MAX_INCLUDE_DEPTH} deep"))
            }
            Ok(found) if !found.is_file() => Err("it is not a file".into()),
            _ => Source::read(&path),
        };
        match read {
            Ok(source) => self.file(source, depth),
            Err(cause) => self.errors.push(
                Diagnostic::error(format!("cannot include `{}`: {cause}", path.display()))
                    .at(name.span, "included here")
                    .help("the path is relative to the file that includes it"),
            ),
        }
    }

    fn constant(&mut self, name: Name, value: Term) {
        if !crate::constant::is_word(&name.text) {
            let error = Diagnostic::error("a constant's name is a word in lower case");
            self.errors.push(error.at(name.span, "here"));
        } else if let Some((first, _)) = self.text.constants.get(&name.text) {
            let error = Diagnostic::error(format!("the constant `{}` is defined twice", name.text));
            self.errors.push(error.at(name.span, "again here").at(*first, "first here"));
        } else {
            self.text.constants.insert(name.text, (name.span, value));
        }
    }

    fn partition(&mut self, name: Name) {
        match &self.text.partition {
            Some(first) if first.text != name.text => self.errors.push(
                Diagnostic::error("a program has one `#partition`")
                    .at(name.span, "a second one")
                    .at(first.span, "the first"),
            ),
            _ => self.text.partition = Some(name),
        }
    }

    /// The shell has taken the quotes off, and `2024-03-01` or `order-7` is no subtraction.
    fn plain_value(&self, value: &str) -> Option<Const> {
        let first = value.split(['-', '.']).next()?;
        let is_text = value.starts_with(char::is_alphabetic)
            && value.chars().all(|c| c.is_alphanumeric() || "_-.".contains(c))
            && value != "null"
            && !self.text.constants.contains_key(first);
        let datetime = parse_datetime_in(value, self.text.zone.as_ref());
        datetime.map(Const::Datetime).or(is_text.then(|| Const::Text(value.into())))
    }

    fn override_constant(&mut self, name: &str, value: &str) {
        let file = self.sources.add(format!("-c {name}"), value);
        let span = Span { file, start: 0, end: value.len() };
        let plain = self.plain_value(value).map(|it| Term { kind: TermKind::Const(it), span });
        if plain.is_none() && parse_datetime(value).is_some() {
            let error = Diagnostic::error("the clocks of the time zone never showed this time");
            return self.errors.push(error.at(span, "here"));
        }
        let term = plain.map_or_else(|| syntax::term(file, value), Ok);
        match (term, self.text.constants.get_mut(name)) {
            (Ok(term), Some(constant)) => constant.1 = term,
            (Err(error), _) => self.errors.push(error.help("text with spaces needs double quotes")),
            (_, None) => self.errors.push(
                Diagnostic::error(format!("`-c` sets `{name}`, but there is no such `#const`"))
                    .suggest(
                        name,
                        self.text.constants.keys().map(String::as_str),
                        format!("declare it with `#const {name} = {value}.`"),
                    ),
            ),
        }
    }
}

fn parse_goal(goal: &str, sources: &mut Sources) -> Result<syntax::tree::Atom, Box<Diagnostic>> {
    let text = format!("{}.", goal.trim().trim_end_matches('.'));
    let file = sources.add("<goal>", &text);
    let mut found = syntax::statements(file, &text);
    let first = found.next().and_then(Result::ok);
    match (first.as_ref().and_then(Statement::as_fact), found.next()) {
        (Some(atom), None) => Ok(atom.clone()),
        _ => Err(Diagnostic::error("this goal is not one atom")
            .at(Span { file, start: 0, end: text.len() - 1 }, "here")
            .help("write it as `path(a, X)`; for a conjunction, add a rule and ask for its head")
            .into()),
    }
}
