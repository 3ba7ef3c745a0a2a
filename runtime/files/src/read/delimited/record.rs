//! Text to records of cells.
//!
//! The CSV crates do not tell `""` from an empty cell, and take an unclosed quote for a long cell,
//! which swallows rows in silence. This reader does neither.

use std::borrow::Cow;

use crate::read::encoding::line_breaks;
use crate::read::findings::Fault;

#[derive(Clone, Copy, Debug)]
pub struct Cell<'a> {
    /// Without its outer quotes, but with the inner ones still doubled.
    pub raw: &'a str,
    pub quoted: bool,
}

impl<'a> Cell<'a> {
    #[inline(always)]
    pub fn text(self) -> Cow<'a, str> {
        match self.quoted && self.raw.contains('"') {
            true => self.raw.replace("\"\"", "\"").into(),
            false => self.raw.into(),
        }
    }

    #[inline]
    pub fn is_blank(self) -> bool {
        self.raw.bytes().all(|byte| !self.quoted && byte.is_ascii_whitespace())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    Unclosed,
    AfterQuote,
}

impl Flaw {
    pub fn fault(self) -> Fault {
        let message = match self {
            Flaw::Unclosed => "a quote in this row is never closed",
            Flaw::AfterQuote => "a quoted cell in this row goes on after its closing quote",
        };
        Fault::new(message)
            .help("a cell that starts with \" ends with one, and doubles those inside; `--no-quotes` reads quotes as they stand")
    }
}

#[derive(Clone, Copy)]
pub struct Dialect {
    pub separator: u8,
    /// Otherwise a quote is an ordinary character.
    pub has_quotes: bool,
}

pub struct Records<'a> {
    text: &'a str,
    separator: u8,
    has_quotes: bool,
    /// Where the next record starts.
    pub offset: usize,
    /// The line that it starts on.
    pub line: u64,
}

impl<'a> Records<'a> {
    pub fn new(text: &'a str, Dialect { separator, has_quotes }: Dialect) -> Records<'a> {
        Records { text, separator, has_quotes, offset: 0, line: 1 }
    }

    /// Puts the next record in `cells`. After a flaw it goes on with the record that follows.
    #[inline(always)]
    pub fn next(&mut self, cells: &mut Vec<Cell<'a>>) -> Option<Result<(), Flaw>> {
        let bytes = self.text.as_bytes();
        if self.offset >= bytes.len() {
            return None;
        }
        cells.clear();
        let (mut start, mut result) = (self.offset, Ok(()));
        loop {
            let first = start + bytes[start..].iter().take_while(|&&byte| byte == b' ').count();
            let end;
            if bytes.get(first) == Some(&b'"') && self.has_quotes {
                let Some(close) = closing_quote(bytes, first) else {
                    self.offset = bytes.len();
                    return Some(Err(Flaw::Unclosed));
                };
                let raw = &self.text[first + 1..close];
                if memchr::memchr2(b'\n', b'\r', raw.as_bytes()).is_some() {
                    self.line += line_breaks(raw.as_bytes());
                }
                end = self.cell_end(close + 1);
                if bytes[close + 1..end].iter().any(|&byte| byte != b' ') {
                    result = Err(Flaw::AfterQuote);
                }
                cells.push(Cell { raw, quoted: true });
            } else {
                end = self.cell_end(first);
                cells.push(Cell { raw: &self.text[start..end], quoted: false });
            }
            if bytes.get(end) != Some(&self.separator) {
                let ending = if bytes[end..].starts_with(b"\r\n") { 2 } else { 1 };
                self.offset = bytes.len().min(end + ending);
                self.line += 1;
                return Some(result);
            }
            start = end + 1;
        }
    }

    /// The first separator or line break from `at`. Cells are short, so a word at a time beats a
    /// call to `memchr`.
    #[inline]
    fn cell_end(&self, mut at: usize) -> usize {
        const ONES: u64 = u64::MAX / 255;
        let bytes = self.text.as_bytes();
        while let Some(&chunk) = bytes[at..].first_chunk() {
            // The lowest set high bit marks the first byte that equals `byte`.
            let find = |byte: u8| {
                let word = u64::from_le_bytes(chunk) ^ (ONES * u64::from(byte));
                word.wrapping_sub(ONES) & !word
            };
            let found = (find(self.separator) | find(b'\n') | find(b'\r')) & (ONES << 7);
            if found != 0 {
                return at + found.trailing_zeros() as usize / 8;
            }
            at += 8;
        }
        let ends = [self.separator, b'\n', b'\r'];
        at + bytes[at..].iter().take_while(|byte| !ends.contains(byte)).count()
    }
}

/// The quote that closes the one at `open`.
#[inline]
pub fn closing_quote(bytes: &[u8], open: usize) -> Option<usize> {
    let mut at = open + 1;
    loop {
        at += memchr::memchr(b'"', &bytes[at..])?;
        if bytes.get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        at += 2;
    }
}
