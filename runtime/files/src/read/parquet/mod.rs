//! Parquet, read column by column. A row's number stands in for its line.

mod column;
mod source;

use std::cell::Cell;
use std::fs::File;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering;

use ::parquet::errors::{ParquetError, Result as Decoded};
use ::parquet::file::reader::{FileReader, Length, SerializedFileReader};

use super::findings::{Fault, Findings};
use super::pieces;
use super::records::{Collector, Datum, is_named, lacks_names};
use super::stream::{Stream, unreadable};
use source::Source;

/// The rows that are decoded at a time, which are few enough to stay in the cache.
const BATCH: usize = 1 << 10;
/// The fewest rows in a piece that is cut from a row group, and the most pieces of one group.
const PIECE: i64 = 1 << 18;
const MAX_PIECES: i64 = 64;

thread_local! {
    static DECODING: Cell<bool> = const { Cell::new(false) };
}

/// Whether a panic on this thread will become an error, so that a panic hook can keep quiet.
pub fn is_decoding_parquet() -> bool {
    DECODING.get()
}

/// `bytes` is what `stream` has given so far.
pub fn read(
    mut stream: Stream,
    mut bytes: Vec<u8>,
    mut rows: Collector,
) -> Result<Findings, Fault> {
    let source = match &stream.on_disk {
        Some(path) => File::open(path).and_then(Source::on_disk).map_err(unreadable)?,
        None => {
            // The index is at the end, so all of a pipe or an archive is read first.
            while !stream.ended() {
                stream.fill(&mut bytes, 1 << 20)?;
            }
            Source::in_memory(std::mem::take(&mut bytes))
        }
    };
    let mut uncounted = match stream.on_disk {
        Some(_) => source.len().saturating_sub(bytes.len() as u64),
        None => 0,
    };
    let file = decode(|| SerializedFileReader::new(source))?;
    let places = places(&file, &rows)?;
    let columns = file.metadata().file_metadata().schema_descr().columns().iter();
    columns.filter(|it| it.max_rep_level() == 0).for_each(|it| rows.offer(&it.path().string()));
    let groups = file.metadata().row_groups().iter().enumerate();
    let all: Vec<Piece> = groups.flat_map(|(at, group)| pieces_of(at, group.num_rows())).collect();
    // The progress is that through the rows, as most bytes may never be read.
    let (bytes_read, share) = (&rows.options.bytes_read, uncounted / (all.len() as u64).max(1));
    let counted = all.iter().inspect(|_| {
        bytes_read.fetch_add(share, Ordering::Relaxed);
        uncounted -= share;
    });
    pieces::read_all(counted, &mut rows, |piece, rows| {
        decode(|| read_piece(&file, piece, &places, rows))
    })?;
    bytes_read.fetch_add(uncounted, Ordering::Relaxed);
    Ok(rows.into_findings())
}

/// The decoders assert some things that a damaged file can break.
fn decode<T>(work: impl FnOnce() -> Decoded<T>) -> Result<T, Fault> {
    DECODING.set(true);
    let result = catch_unwind(AssertUnwindSafe(work));
    DECODING.set(false);
    result.unwrap_or_else(|_| Err(inconsistent())).map_err(damaged)
}

fn damaged(error: ParquetError) -> Fault {
    Fault::new(format!("cannot read this Parquet file: {error}"))
}

fn inconsistent() -> ParquetError {
    ParquetError::General("its pages do not agree with its index".into())
}

/// The file's column for each name.
fn places(file: &impl FileReader, rows: &Collector) -> Result<Vec<usize>, Fault> {
    let columns = file.metadata().file_metadata().schema_descr().columns();
    let paths: Vec<String> = columns.iter().map(|it| it.path().string()).collect();
    let place = |name: &String| {
        let exact = paths.contains(name);
        let fits =
            |&at: &usize| if exact { paths[at] == *name } else { is_named(&paths[at], name) };
        match (0..paths.len()).filter(fits).collect::<Vec<_>>()[..] {
            [] => Err(lacks_names(&[format!("`{name}`")], rows.relation, &paths)),
            [at] if columns[at].max_rep_level() == 0 => Ok(at),
            [_] => Err(Fault::new(format!("column `{name}` is in a list, which cannot be read"))),
            _ => Err(Fault::new(format!("this file names `{name}` more than once"))),
        }
    };
    rows.names.iter().map(place).collect()
}

/// Some rows of a row group, which one thread reads.
struct Piece {
    group: usize,
    rows: Range<i64>,
}

/// A large group is cut up, though each of its pieces has to skip the pages before its own.
fn pieces_of(group: usize, rows: i64) -> impl Iterator<Item = Piece> {
    let count = (rows / PIECE).clamp(1, MAX_PIECES);
    let start = move |piece| if piece == count { rows } else { rows / count * piece };
    (0..count).map(move |piece| Piece { group, rows: start(piece)..start(piece + 1) })
}

fn read_piece(
    file: &impl FileReader,
    piece: &Piece,
    places: &[usize],
    rows: &mut Collector,
) -> Decoded<()> {
    let schema = file.metadata().file_metadata().schema_descr();
    let group = file.get_row_group(piece.group)?;
    let mut columns = Vec::new();
    for &at in places {
        let chunk = group.metadata().column(at);
        let start = chunk.dictionary_page_offset().unwrap_or(chunk.data_page_offset());
        if start < 0 || chunk.compressed_size() < 0 {
            return Err(inconsistent());
        }
        columns.push(column::open(group.get_column_reader(at)?, schema.column(at)));
    }
    let (start, end) = (usize::try_from(piece.rows.start)?, usize::try_from(piece.rows.end)?);
    columns.iter_mut().try_for_each(|column| column.skip(start))?;
    let (width, mut left) = (columns.len(), end - start);
    while left > 0 && !rows.is_done() {
        let count = left.min(BATCH);
        let mut data = vec![Datum::Absent; count * width];
        for (at, column) in columns.iter_mut().enumerate() {
            column.read(data[at..].iter_mut().step_by(width))?;
        }
        for row in 0..count {
            if rows.found.is_hopeless() {
                break;
            }
            rows.found.lines += 1;
            rows.add(rows.found.lines, &data[row * width..][..width], None);
        }
        left -= count;
    }
    Ok(())
}
