//! Values, facts and rules as the page's text.

use std::collections::HashMap;

use hindlog_compiler::ir::program::Program;
use hindlog_compiler::plan::Plan;
use hindlog_compiler::source::Span;
use hindlog_data::history::{Atom, Breach};
use hindlog_data::value::Value;
use hindlog_engine::answer::time_of;
use serde_json::{Value as Json, json};

const LONGEST_VALUE: usize = 200;

pub fn text(value: Value) -> String {
    let mut text = value.to_string();
    if let Some((end, _)) = text.char_indices().nth(LONGEST_VALUE) {
        text.replace_range(end.., "…");
    }
    text
}

pub fn texts(row: &[Value]) -> Vec<String> {
    row.iter().copied().map(text).collect()
}

/// Numbers the rules that are mentioned, so that the page holds each once.
pub struct Wording<'a> {
    pub program: &'a Program,
    plan: Option<&'a Plan>,
    numbers: HashMap<Span, usize>,
    rules: Vec<Json>,
}

impl<'a> Wording<'a> {
    pub fn new(program: &'a Program, plan: Option<&'a Plan>) -> Self {
        Wording { program, plan, numbers: HashMap::new(), rules: Vec::new() }
    }

    pub fn time(&self, stamp: Value) -> String {
        text(self.plan.map_or(stamp, |plan| time_of(plan, stamp)))
    }

    pub fn row(&self, atom: &Atom) -> Vec<String> {
        let mut row = texts(&atom.row);
        if self.program.is_timed(atom.rel) {
            row[0] = self.time(atom.row[0]);
        }
        row
    }

    pub fn into_rules(self) -> Vec<Json> {
        self.rules
    }

    pub fn rule(&mut self, span: Span) -> usize {
        let sources = &self.program.sources;
        *self.numbers.entry(span).or_insert_with(|| {
            // The comment above a rule is often the only account of it in plain words.
            let before = sources.text(Span { start: 0, end: span.start, ..span });
            let above = before.rsplit('\n').skip(1).map_while(|it| it.trim().strip_prefix('%'));
            let mut comment: Vec<&str> = above.map(str::trim).collect();
            comment.reverse();
            self.rules.push(json!({
                "place": sources.location(span),
                "text": sources.text(span),
                "comment": comment.join(" "),
            }));
            self.rules.len() - 1
        })
    }

    pub fn breach(&mut self, breach: &Breach) -> Json {
        let relations = &self.program.relations;
        let fact = |atom: &Atom| {
            let name = relations.get(atom.rel)?.shown_name();
            Some(format!("{name}({})", self.row(atom).join(", ")))
        };
        let facts: Vec<String> = breach.facts.iter().filter_map(fact).collect();
        json!({"rule": self.rule(breach.rule), "time": breach.time.map(|it| self.time(it)), "facts": facts})
    }
}
