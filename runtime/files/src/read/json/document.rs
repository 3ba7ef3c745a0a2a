//! JSON that is read as a whole, since its records do not keep to lines.

use crate::read::encoding::{Decoder, line_breaks};
use crate::read::findings::Fault;
use crate::read::lines::{MAX_RECORD, too_long};

/// Follows the strings and brackets of a text, a byte at a time.
#[derive(Default)]
struct Nesting {
    depth: usize,
    in_string: bool,
    is_escaped: bool,
}

impl Nesting {
    #[inline]
    fn pass(&mut self, byte: u8) {
        match byte {
            _ if std::mem::take(&mut self.is_escaped) => {}
            b'"' => self.in_string = !self.in_string,
            b'\\' => self.is_escaped = self.in_string,
            _ if self.in_string => {}
            b'{' | b'[' => self.depth += 1,
            b'}' | b']' => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
    }
}

/// The rest of the file after `bytes`. Its rows lie within `depth` brackets, and one that is too
/// long is refused before it is all in memory.
pub fn gather(decoder: &mut Decoder, mut bytes: Vec<u8>, depth: usize) -> Result<Vec<u8>, Fault> {
    let (mut nesting, mut passed, mut row_start) = (Nesting::default(), 0, 0);
    while !decoder.ended() {
        decoder.fill(&mut bytes, 1 << 20)?;
        for (at, &byte) in bytes.iter().enumerate().skip(passed) {
            if nesting.depth <= depth && !nesting.in_string {
                row_start = at;
            }
            nesting.pass(byte);
        }
        passed = bytes.len();
        if passed - row_start > MAX_RECORD {
            return Err(too_long().at(line_breaks(&bytes[..row_start]) + 1));
        }
    }
    Ok(bytes)
}

/// Python writes `NaN` and `Infinity`, which are not JSON. This gives the text with `null` for the
/// one, and for the other a number that no float holds. `None` if it has neither.
#[cold]
pub fn without_nan(text: &str) -> Option<String> {
    let (mut nesting, mut mended, mut copied) = (Nesting::default(), String::new(), 0);
    for (at, byte) in text.bytes().enumerate() {
        nesting.pass(byte);
        if nesting.in_string || !matches!(byte, b'N' | b'I') || at < copied {
            continue;
        }
        for (word, stand_in) in [("NaN", "null"), ("Infinity", "1e999")] {
            if text[at..].starts_with(word) {
                mended.extend([&text[copied..at], stand_in]);
                copied = at + word.len();
            }
        }
    }
    (copied > 0).then(|| mended + &text[copied..])
}
