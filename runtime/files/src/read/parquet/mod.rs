//! Parquet, read column by column. A row's number stands in for its line.

mod column;
mod schema;
mod source;

use std::fs::File;
use std::ops::Range;
use std::sync::atomic::Ordering;

use ::parquet::errors::{ParquetError, Result as Decoded};
use ::parquet::file::reader::{FileReader, Length, SerializedFileReader};

use super::columns::Column;
use super::findings::{Fault, Findings};
use super::guard::guarded;
use super::pieces;
use super::records::{Collector, Datum, is_named, lacks_names};
use super::stream::{Stream, unreadable};
use schema::Leaf;
use source::Source;

/// The rows that are decoded at a time, which are few enough to stay in the cache.
const BATCH: usize = 1 << 10;
/// The fewest rows in a piece that is cut from a row group, and the most pieces of one group.
const PIECE: i64 = 1 << 18;
const MAX_PIECES: i64 = 64;

/// `bytes` is what `stream` has given so far.
pub fn read(mut stream: Stream, bytes: Vec<u8>, mut rows: Collector) -> Result<Findings, Fault> {
    let counted = bytes.len() as u64;
    let source = match &stream.on_disk {
        Some(path) => File::open(path).and_then(Source::on_disk).map_err(unreadable)?,
        // The index is at the end, so all of a pipe or an archive is read first.
        None => Source::in_memory(stream.gather(bytes)?),
    };
    let mut uncounted = match stream.on_disk {
        Some(_) => source.len().saturating_sub(counted),
        None => 0,
    };
    let file = decode(|| SerializedFileReader::new(source))?;
    let leaves = schema::leaves(file.metadata().file_metadata());
    let places = places(&leaves, &rows)?;
    leaves.iter().for_each(|leaf| rows.offer(&leaf.name));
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

fn decode<T>(work: impl FnOnce() -> Decoded<T>) -> Result<T, Fault> {
    guarded(work).unwrap_or_else(|| Err(inconsistent())).map_err(damaged)
}

fn damaged(error: ParquetError) -> Fault {
    Fault::new(format!("cannot read this Parquet file: {error}"))
}

fn inconsistent() -> ParquetError {
    ParquetError::General("its pages do not agree with its index".into())
}

/// The file's column for each name, unless a folder stands in for it.
fn places<'l>(leaves: &'l [Leaf], rows: &Collector) -> Result<Vec<Option<&'l Leaf>>, Fault> {
    let place = |(name, default): (&String, &Option<&str>)| {
        let exact = leaves.iter().any(|leaf| leaf.name == *name);
        let fits =
            |leaf: &&Leaf| if exact { leaf.name == *name } else { is_named(&leaf.name, name) };
        match Vec::from_iter(leaves.iter().filter(fits))[..] {
            [] if default.is_some() => Ok(None),
            [] => {
                let offered = Vec::from_iter(leaves.iter().map(|leaf| leaf.name.clone()));
                Err(lacks_names("file", &[format!("`{name}`")], rows.relation, &offered))
            }
            [leaf] => Ok(Some(leaf)),
            _ => Err(Fault::new(format!("this file names `{name}` more than once"))),
        }
    };
    rows.names.iter().zip(&rows.defaults).map(place).collect()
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
    places: &[Option<&Leaf>],
    rows: &mut Collector,
) -> Decoded<()> {
    let group = file.get_row_group(piece.group)?;
    let mut columns = Vec::new();
    for (at, leaf) in places.iter().enumerate() {
        let Some(leaf) = leaf else { continue };
        let chunk = group.metadata().column(leaf.index);
        let start = chunk.dictionary_page_offset().unwrap_or(chunk.data_page_offset());
        if start < 0 || chunk.compressed_size() < 0 {
            return Err(inconsistent());
        }
        columns.push((at, column::open(group.get_column_reader(leaf.index)?, (*leaf).clone())));
    }
    let (start, end) = (usize::try_from(piece.rows.start)?, usize::try_from(piece.rows.end)?);
    columns.iter_mut().try_for_each(|(_, column)| column.skip(start))?;
    let mut left = end - start;
    while left > 0 && !rows.is_done() {
        let count = left.min(BATCH);
        let mut batch =
            Vec::from_iter(places.iter().map(|_| Box::new(|_| Datum::Absent) as Column));
        for (at, column) in &mut columns {
            batch[*at] = column.read(count)?;
        }
        rows.add_columns(&batch, count);
        left -= count;
    }
    Ok(())
}
