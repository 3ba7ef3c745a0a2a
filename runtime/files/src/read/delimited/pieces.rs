//! A stream cut into pieces that each end with a record.

use memchr::{memchr, memrchr2};

use super::record::{Dialect, closing_quote};
use crate::read::encoding::Decoder;
use crate::read::findings::Fault;
use crate::read::lines::{MAX_RECORD, too_long};

/// Small enough to stay in the cache from reading to parsing.
const PIECE: usize = 1 << 19;

pub struct Pieces<'a, 'b> {
    decoder: &'a mut Decoder<'b>,
    dialect: Dialect,
    /// What was read beyond the last piece. `None` once there is no more to give.
    rest: Option<Vec<u8>>,
}

impl<'a, 'b> Pieces<'a, 'b> {
    /// `head` starts with a record, and is followed by what `decoder` gives.
    pub fn new(decoder: &'a mut Decoder<'b>, head: Vec<u8>, dialect: Dialect) -> Self {
        Pieces { decoder, dialect, rest: Some(head) }
    }

    fn complete(&mut self, piece: &mut Vec<u8>) -> Result<(), Fault> {
        loop {
            self.decoder.fill(piece, PIECE.max(piece.len()))?;
            if self.decoder.ended() {
                return Ok(());
            }
            if let Some(end) = last_record_end(piece, self.dialect) {
                self.rest = Some(piece.split_off(end));
                return Ok(());
            }
            if piece.len() >= MAX_RECORD {
                return Err(too_long().help("look for a quote that is never closed").at(1));
            }
        }
    }
}

/// A fault is the last piece.
impl Iterator for Pieces<'_, '_> {
    type Item = Result<Vec<u8>, Fault>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut piece = self.rest.take()?;
        Some(self.complete(&mut piece).map(|()| piece))
    }
}

/// Just past the last line break outside quotes. Only quotes are visited, so this is far quicker
/// than parsing, which matters as one thread does it at a time. It must agree with `Records`.
pub fn last_record_end(bytes: &[u8], Dialect { separator, has_quotes }: Dialect) -> Option<usize> {
    // A final CR may be half of a CR LF.
    let bytes = bytes.strip_suffix(b"\r").unwrap_or(bytes);
    let (mut at, mut end) = (0, None);
    loop {
        let quote = memchr(b'"', &bytes[at..]).filter(|_| has_quotes).map(|found| at + found);
        let outside = &bytes[at..quote.unwrap_or(bytes.len())];
        end = memrchr2(b'\n', b'\r', outside).map(|found| at + found + 1).or(end);
        let Some(quote) = quote else { return end };
        let before = bytes[..quote].iter().rfind(|&&byte| byte != b' ');
        let opens = before.is_none_or(|byte| [separator, b'\n', b'\r'].contains(byte));
        match if opens { closing_quote(bytes, quote) } else { Some(quote) } {
            Some(last) => at = last + 1,
            None => return end,
        }
    }
}
