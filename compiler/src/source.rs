//! Program text, and places in it.

use serde::Serialize;

/// A byte range in one of the [`Sources`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize)]
pub struct Span {
    pub file: usize,
    pub start: usize,
    pub end: usize,
}

impl Span {
    /// From the start of `self` to the end of `last`.
    pub fn through(self, last: Span) -> Span {
        Span { end: last.end, ..self }
    }
}

#[derive(Clone, Debug)]
pub struct Source {
    pub name: String,
    pub text: String,
}

/// The files of one program, in the order in which they were read.
#[derive(Clone, Debug, Default)]
pub struct Sources(Vec<Source>);

impl Sources {
    pub fn add(&mut self, name: impl Into<String>, text: impl Into<String>) -> usize {
        self.0.push(Source { name: name.into(), text: text.into() });
        self.0.len() - 1
    }

    pub fn files(&self) -> &[Source] {
        &self.0
    }

    pub fn text(&self, span: Span) -> &str {
        &self.0[span.file].text[span.start..span.end]
    }

    /// `FILE:LINE`.
    pub fn location(&self, span: Span) -> String {
        let file = &self.0[span.file];
        let line = file.text[..span.start].matches('\n').count() + 1;
        format!("{}:{line}", file.name)
    }
}
