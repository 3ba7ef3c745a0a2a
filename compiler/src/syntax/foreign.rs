//! Comments and aggregates of other languages. The parser stops some way past where they start.

use super::advice::{aggregate_advice, aggregator_for, ranking_advice, spelling};
use super::token::{self, Reader};
use crate::diagnostic::{Diagnostic, nearest};
use crate::function::Aggregator;
use crate::source::Span;

impl Reader<'_> {
    /// A `--` or `#` comment on the line where parsing stopped, at the offset `stop` or before it.
    pub fn foreign_comment(&self, stop: usize) -> Option<Diagnostic> {
        let line = self.text[..stop].rfind('\n').map_or(0, |at| at + 1);
        let mut rest = token::blank(&self.text[line..]);
        let stopped = self.offset(token::blank(&self.text[stop..]));
        while !rest.is_empty() && self.offset(rest) <= stopped {
            let start = self.offset(rest);
            // `X --1` and `X --Y` subtract.
            let is_dashes = rest.strip_prefix("--").is_some_and(|after| {
                start == stopped
                    || after.starts_with(|c: char| c.is_whitespace() || c.is_lowercase())
            });
            // `# event` is a directive.
            if is_dashes || rest.starts_with("# ") && stop <= start + 1 {
                let mark = if is_dashes { "--" } else { "#" };
                let span = Span { file: self.file, start, end: start + mark.len() };
                let error = Diagnostic::error(format!("`{mark}` does not start a comment"));
                return Some(error.at(span, "here").help("a comment starts with `%` or `//`"));
            }
            rest = token::blank(&rest[token::length(rest)..]);
        }
        None
    }

    /// `mode{ .. }`, `COUNT(X)`, `count(*)` or `sum X : { .. }`, at the offset `stop`.
    pub fn foreign_aggregate(&self, stop: usize) -> Option<Diagnostic> {
        let (before, rest) = self.text.split_at(stop);
        let before = before.trim_end();
        let (word, after) = rest.split_at(token::length(rest));
        let mark = |end: usize, name: &str| Span { file: self.file, start: end - name.len(), end };
        let last = token::last_word(before);
        let on_one_line = !self.text[before.len()..stop].contains('\n');
        let has_body = word == "{" && on_one_line && last.starts_with(char::is_alphabetic);
        let is_directive = before[..before.len() - last.len()].ends_with('#');
        if has_body && !is_directive && Aggregator::named(last).is_none() {
            return Some(unknown_aggregate(last, mark(before.len(), last)));
        }
        let call = before.strip_suffix(last).filter(|_| last.eq_ignore_ascii_case("distinct"));
        let call = call.or((word == "*").then_some(before));
        let is_shouted = word.chars().all(char::is_uppercase);
        let opens_body = |text| token::eat(text, ":").and_then(|it| token::eat(it, "{")).is_some();
        let (name, end) = match call.and_then(|it| it.trim_end().strip_suffix('(')) {
            Some(head) => (token::last_word(head), head.trim_end().len()),
            None if is_shouted && after.starts_with('(') => (word, stop + word.len()),
            None if opens_body(rest) || opens_body(after) => (last, before.len()),
            None => return None,
        };
        let meant = aggregator_for(name)?.name();
        let error = Diagnostic::error(format!("this is not how `{meant}` is written"));
        Some(error.at(mark(end, name), "here").help(aggregate_advice(meant)))
    }
}

fn unknown_aggregate(name: &str, span: Span) -> Diagnostic {
    let known = Vec::from_iter(Aggregator::written().map(Aggregator::name));
    let near = || nearest(name, known.iter().copied()).and_then(Aggregator::named);
    let help = match (ranking_advice(name), aggregator_for(name).or_else(near)) {
        (Some(advice), _) => advice.into(),
        (_, Some(meant)) => format!("write `{}{{ ... }}`", spelling(meant)),
        _ => format!("the aggregates are `{}`", known.join("`, `")),
    };
    Diagnostic::error(format!("there is no aggregate `{name}`")).at(span, "here").help(help)
}
