//! The stream that a result goes to, with the threads that spell its rows.

use std::io::{self, BufWriter, Write};
use std::ops::Range;

use hindlog_data::parallel::map_in_order;
use hindlog_data::rows::Rows;
use hindlog_data::value::{Value, prefetch};

/// The rows that a thread spells at a time.
const PIECE: usize = 1 << 12;
/// A piece is cut short at this many bytes, so that long rows do not pile up in memory.
const MAX_BYTES: usize = 1 << 22;
/// The rows whose values are fetched together.
const FETCHED: usize = 64;

pub struct Out<'a> {
    stream: BufWriter<&'a mut dyn Write>,
    pub threads: usize,
}

pub fn buffered(
    stream: &mut dyn Write,
    threads: usize,
    write: impl FnOnce(&mut Out) -> io::Result<()>,
) -> io::Result<()> {
    let mut out = Out { stream: BufWriter::with_capacity(1 << 16, stream), threads };
    write(&mut out)?;
    out.flush()
}

/// The places of `len` rows, in pieces that are worth a thread's turn.
pub fn pieces(len: usize) -> impl Iterator<Item = Range<usize>> {
    (0..len).step_by(PIECE).map(move |start| start..len.min(start + PIECE))
}

impl Out<'_> {
    /// Writes, in order, what `spell` appends for each row and its place.
    pub fn rows(
        &mut self,
        rows: &Rows,
        spell: impl Fn(&mut String, usize, &[Value]) + Sync,
    ) -> io::Result<()> {
        let spell_piece = |mut left: Range<usize>| {
            let mut text = String::with_capacity(left.len() * rows.width() * 16);
            while text.len() < MAX_BYTES
                && let Some(index) = left.next()
            {
                if index % FETCHED == 0 {
                    let end = left.end.min(index + FETCHED);
                    prefetch(&rows.values()[index * rows.width()..end * rows.width()]);
                }
                spell(&mut text, index, rows.row(index));
            }
            (text, left)
        };
        map_in_order(pieces(rows.len()), self.threads, spell_piece, |spelt| {
            for (mut text, mut left) in spelt {
                self.stream.write_all(text.as_bytes())?;
                while !left.is_empty() {
                    (text, left) = spell_piece(left);
                    self.stream.write_all(text.as_bytes())?;
                }
            }
            Ok(())
        })
    }
}

impl Write for Out<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.stream.write(bytes)
    }

    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.stream.write_all(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.stream.flush()
    }
}
