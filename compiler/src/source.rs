//! Program text, and places in it.

use serde::{Deserialize, Serialize};

/// A byte range in one of the [`Sources`].
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize,
)]
pub struct Span {
    pub file: usize,
    pub start: usize,
    pub end: usize,
}

impl Span {
    pub fn contains(self, other: Span) -> bool {
        self.file == other.file && self.start <= other.start && other.end <= self.end
    }
}

impl Span {
    /// Whether this is the place of something built in, which no text has.
    pub fn is_nowhere(self) -> bool {
        self == Span::default()
    }
}

#[derive(Clone, Debug)]
pub struct Source {
    pub name: String,
    pub text: String,
}

impl Source {
    /// Reads a file of UTF-8, or of UTF-16 with a byte-order mark. An error is the bare cause.
    pub fn read(path: &std::path::Path) -> Result<Source, String> {
        let bytes = std::fs::read(path).map_err(|error| error.to_string())?;
        let wide = |unit: fn([u8; 2]) -> u16| {
            let (pairs, odd) = bytes[2..].as_chunks();
            let text = String::from_utf16(&pairs.iter().copied().map(unit).collect::<Vec<_>>());
            text.ok().filter(|_| odd.is_empty()).ok_or("it is not valid UTF-16")
        };
        let text = match bytes[..] {
            [0xff, 0xfe, ..] => wide(u16::from_le_bytes)?,
            [0xfe, 0xff, ..] => wide(u16::from_be_bytes)?,
            _ => String::from_utf8(bytes).map_err(|error| {
                let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
                let line = valid.iter().filter(|&&byte| byte == b'\n').count() + 1;
                format!("{}:{line} is not UTF-8; save the file as UTF-8", path.display())
            })?,
        };
        Ok(Source { name: path.display().to_string(), text })
    }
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
