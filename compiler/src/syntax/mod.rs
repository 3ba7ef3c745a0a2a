//! Text to syntax trees.

pub(crate) mod advice;
mod body;
mod directive;
mod foreign;
mod order;
mod statement;
mod term;
mod token;
pub mod tree;
pub(crate) mod walk;

use crate::diagnostic::Diagnostic;
use crate::source::Span;
use token::{Problem, Reader};
use tree::{Statement, Term};

/// How deep terms and bodies may nest. The passes that follow recurse on them.
pub const MAX_NESTING: usize = 200;

/// The statements of a file, one at a time. After an error it goes on with the next statement.
pub fn statements(file: usize, text: &str) -> impl Iterator<Item = Result<Statement, Diagnostic>> {
    let reader = Reader::new(file, text);
    let mut rest = text.strip_prefix('\u{feff}').unwrap_or(text);
    std::iter::from_fn(move || {
        rest = token::blank(rest);
        if rest.is_empty() {
            return None;
        }
        Some(match reader.statement(rest) {
            Ok((after, statement)) => {
                rest = after;
                Ok(statement)
            }
            Err(error) => {
                let problem = Problem::from(error);
                // Soufflé's directives and other languages' comments have no full stop, so skipping
                // to one would hide the next line.
                let is_directive =
                    rest.strip_prefix('.').is_some_and(|it| it.starts_with(char::is_alphabetic));
                let is_comment = ["--", "# "].iter().any(|it| rest.starts_with(it));
                rest = match is_directive || is_comment {
                    true => rest.split_once('\n').map_or("", |(_, next)| next),
                    false => token::past_statement(problem.rest),
                };
                Err(reader.diagnose(problem))
            }
        })
    })
}

/// Reads text that is one term and nothing else.
pub fn term(file: usize, text: &str) -> Result<Term, Diagnostic> {
    let reader = Reader::new(file, text);
    let (rest, term) = reader.term(text).map_err(|error| reader.diagnose(error.into()))?;
    if token::blank(rest).is_empty() {
        Ok(term)
    } else {
        Err(reader.diagnose(Problem::expected(rest, "the end of the value")))
    }
}

/// Program text on one line and without comments, with what `value_of` gives for each variable.
pub fn substitute(mut text: &str, value_of: impl Fn(&str) -> Option<String>) -> String {
    let mut line = String::new();
    while !text.is_empty() {
        let rest = token::blank(text);
        let (word, after) = rest.split_at(token::length(rest));
        let spaced = rest.len() < text.len() && !line.ends_with('(') && !word.is_empty();
        line.extend(spaced.then_some(' '));
        line += &token::is_variable(word)
            .then(|| value_of(word))
            .flatten()
            .unwrap_or_else(|| word.into());
        text = after;
    }
    line
}

impl Reader<'_> {
    fn diagnose(&self, problem: Problem) -> Diagnostic {
        let rest = token::blank(problem.rest);
        let length = token::length(rest);
        let start = self.offset(rest);
        let mut span = Span { file: self.file, start, end: start + length };
        let found = match &rest[..length] {
            _ if rest.starts_with("/*") => "a comment that is never closed".to_string(),
            "" => "the end of the file".to_string(),
            token => format!("`{}`", token.chars().take(40).collect::<String>()),
        };
        let before = self.offset(problem.rest);
        if let Some(error) = self.foreign_comment(before).or_else(|| self.foreign_aggregate(start))
        {
            return error;
        }
        if !problem.expectation {
            return Diagnostic::error(problem.text).at(span, "here");
        }
        // What is missing at the end of a line belongs to that line.
        let line_ended = rest.is_empty() || self.text[before..start].contains('\n');
        if line_ended && !rest.starts_with("/*") && before < start + usize::from(rest.is_empty()) {
            span = Span { start: before, end: before, ..span };
        }
        let error = Diagnostic::error(format!("expected {}, found {found}", problem.text))
            .at(span, format!("expected {}", problem.text));
        let help = if advice::hides_remainder(&self.text[before..start]) {
            Some("`%` starts a comment; a remainder is written `X mod 2`".into())
        } else if line_ended && problem.text.contains("`.`") {
            Some("every statement ends with a full stop".into())
        } else {
            advice::advice(problem.text, &self.text[..start], rest)
        };
        Diagnostic { help, ..error }
    }
}

/// The text with LF for each line end that is a lone CR. A comment ends at LF only, so it would
/// hide all that follows.
pub fn with_line_feeds(text: &str) -> String {
    let lines = text.split("\r\n").map(|line| line.replace('\r', "\n"));
    Vec::from_iter(lines).join("\r\n")
}
