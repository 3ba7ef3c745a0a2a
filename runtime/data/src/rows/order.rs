//! Sorting rows into the order of output, on several threads.
//!
//! It is a sample sort. Splitters from a sample share the rows out to buckets that fit the cache.
//! Each bucket is sorted by words, which brings equal values together, so that only distinct ones
//! have to be looked up and compared.

use std::ops::Range;

use super::sort::sort_words;
use super::{Rows, Table, same};
use crate::parallel;
use crate::value::{Value, compare_rows};

/// The rows in a bucket, as long as there are no more than `MAX_BUCKETS`.
const BUCKET: usize = 1 << 14;
const MAX_BUCKETS: usize = 1 << 10;
/// The rows that are sampled for each bucket.
const OVERSAMPLING: usize = 16;
/// Up to this many rows are sorted by insertion.
const FEW: usize = 6;

/// The distinct rows of `table`, in the order of output.
pub fn distinct_in_order(table: &Table, width: usize, threads: usize) -> Rows {
    let len = table.len();
    if width == 0 || len < 2 * BUCKET {
        let mut rows = table.to_rows(width);
        rows.sort_by_values();
        rows.dedup();
        return rows;
    }
    let splitters = splitters(table, (len / BUCKET).min(MAX_BUCKETS));
    let blocks = table.blocks().iter().flat_map(|it| it.values().chunks(Table::BLOCK * width));
    let blocks: Vec<&[Value]> = blocks.collect();
    let shares = blocks.chunks(blocks.len().div_ceil(threads.max(1)));
    let shares = parallel::map(shares, threads, |blocks| Share::new(blocks, width, &splitters));

    // Zeroed words come untouched from the system, so the threads share the cost of the pages.
    let mut values: Vec<Value> = vec![0; len * width].into_iter().map(Value::from_word).collect();
    let sizes: Vec<usize> = (0..=splitters.len())
        .map(|bucket| shares.iter().map(|share| share.counts[bucket] * width).sum())
        .collect();
    let mut targets: Vec<Vec<&mut [Value]>> = shares.iter().map(|_| Vec::new()).collect();
    for (bucket, values) in split(&mut values, sizes.iter().copied()).enumerate() {
        let parts = split(values, shares.iter().map(|share| share.counts[bucket] * width));
        targets.iter_mut().zip(parts).for_each(|(targets, part)| targets.push(part));
    }
    parallel::map(shares.iter().zip(targets), threads, |(share, to)| share.scatter(width, to));

    let kept = parallel::map(split(&mut values, sizes.iter().copied()), threads, |bucket| {
        sort_values(bucket, width);
        dedup(bucket, width)
    });
    let (mut start, mut end) = (0, 0);
    for (size, kept) in sizes.into_iter().zip(kept) {
        if start > end {
            values.copy_within(start..start + kept, end);
        }
        (start, end) = (start + size, end + kept);
    }
    values.truncate(end);
    Rows::from_values(width, end / width, values)
}

/// The first row of each bucket but the first.
fn splitters(table: &Table, buckets: usize) -> Vec<&[Value]> {
    let (step, mut next) = (table.len() / (buckets * OVERSAMPLING), 0);
    let mut sample = Vec::new();
    for block in table.blocks() {
        while next < block.len() {
            sample.push(block.row(next));
            next += step;
        }
        next -= block.len();
    }
    sample.sort_unstable_by(|a, b| compare_rows(a, b));
    sample.into_iter().step_by(OVERSAMPLING).skip(1).collect()
}

fn split(
    mut values: &mut [Value],
    sizes: impl Iterator<Item = usize>,
) -> impl Iterator<Item = &mut [Value]> {
    sizes.map_while(move |size| values.split_off_mut(..size))
}

/// The rows that one thread takes to their buckets.
struct Share<'a> {
    blocks: &'a [&'a [Value]],
    /// By row.
    buckets: Vec<u16>,
    /// By bucket.
    counts: Vec<usize>,
}

impl<'a> Share<'a> {
    fn new(blocks: &'a [&'a [Value]], width: usize, splitters: &[&[Value]]) -> Share<'a> {
        let mut buckets = Vec::with_capacity(blocks.iter().map(|it| it.len() / width).sum());
        let (mut counts, mut bucket) = (vec![0; splitters.len() + 1], 0);
        for block in blocks {
            for row in block.chunks_exact(width) {
                let is_reached = |splitter: &&[Value]| compare_rows(splitter, row).is_le();
                // Results come in long runs, so the last row's bucket is tried first.
                if !splitters[..bucket].last().is_none_or(is_reached)
                    || splitters.get(bucket).is_some_and(is_reached)
                {
                    bucket = splitters.partition_point(is_reached);
                }
                buckets.push(bucket as u16);
                counts[bucket] += 1;
            }
        }
        Share { blocks, buckets, counts }
    }

    /// `targets` has just the room for this share's rows in each bucket.
    fn scatter(&self, width: usize, mut targets: Vec<&mut [Value]>) {
        let (mut filled, mut buckets) = (vec![0; targets.len()], self.buckets.iter());
        for block in self.blocks {
            for (row, &bucket) in block.chunks_exact(width).zip(&mut buckets) {
                let bucket = usize::from(bucket);
                targets[bucket][filled[bucket]..][..width].copy_from_slice(row);
                filled[bucket] += width;
            }
        }
    }
}

/// Sorts rows of `width` into the order of output.
pub fn sort_values(values: &mut [Value], width: usize) {
    if width > 0 {
        sort_words(values, width);
        reorder(values, width, 0);
    }
}

/// The rows are in the order of their words, and agree in the columns before `column`.
fn reorder(values: &mut [Value], width: usize, column: usize) {
    if values.len() <= FEW * width {
        return insertion_sort(values, width);
    }
    if column == width {
        return;
    }
    let (mut start, mut is_sorted) = (0, true);
    while start < values.len() {
        let end = run_end(values, width, column, start);
        if end > start + width {
            reorder(&mut values[start..end], width, column + 1);
        }
        is_sorted = is_sorted
            && values
                .get(end + column)
                .is_none_or(|&it| values[start + column].total_cmp(it).is_le());
        start = end;
    }
    if is_sorted {
        return;
    }
    let (mut runs, mut start) = (Vec::<(Value, Range<usize>)>::new(), 0);
    while start < values.len() {
        let end = run_end(values, width, column, start);
        runs.push((values[start + column], start..end));
        start = end;
    }
    runs.sort_unstable_by(|a, b| a.0.total_cmp(b.0));
    let (before, mut start) = (values.to_vec(), 0);
    for (_, run) in runs {
        let end = start + run.len();
        values[start..end].copy_from_slice(&before[run]);
        start = end;
    }
}

/// Where the rows end that agree in `column` with the one at `start`.
#[inline]
fn run_end(values: &[Value], width: usize, column: usize, start: usize) -> usize {
    let mut end = start + width;
    while values.get(end + column) == Some(&values[start + column]) {
        end += width;
    }
    end
}

fn insertion_sort(values: &mut [Value], width: usize) {
    let mut next = width;
    while next < values.len() {
        let mut at = next;
        while at > 0 {
            let (earlier, later) = values[at - width..at + width].split_at_mut(width);
            if compare_rows(earlier, later).is_le() {
                break;
            }
            earlier.swap_with_slice(later);
            at -= width;
        }
        next += width;
    }
}

/// Moves the distinct rows to the front, and gives the number of their values.
fn dedup(values: &mut [Value], width: usize) -> usize {
    let mut kept = width.min(values.len());
    for at in (width..values.len()).step_by(width) {
        if !same(&values[kept - width..kept], &values[at..]) {
            if at > kept {
                values.copy_within(at..at + width, kept);
            }
            kept += width;
        }
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    fn any(random: &mut fastrand::Rng, range: i64) -> Value {
        let n = random.i64(-range..=range);
        let value = match random.u8(..10) {
            0 => None,
            1 => Value::float(n as f64 / 2.0),
            2 => Some(Value::text(&format!("{n}"))),
            3 => Some(Value::text(&format!("{n} is longer"))),
            4 => Value::datetime(n),
            5 => Value::duration(n),
            6 => Value::compound("f", &[Value::int(n)]).and_then(|it| Value::set(vec![it])),
            7 => Some(Value::int(i64::MIN + n.abs())),
            _ => Some(Value::int(n)),
        };
        value.unwrap_or(Value::NULL)
    }

    #[test]
    fn agrees_with_sorting_by_comparison_on_any_number_of_threads() {
        let mut random = fastrand::Rng::with_seed(5);
        let large = 3 * BUCKET + 11;
        for (width, len, range) in
            [(0, 3, 1), (2, 5, 9), (3, 900, 2), (1, large, 0), (3, large, 400), (9, large, 1)]
        {
            let mut expected: Vec<Vec<Value>> =
                (0..len).map(|_| (0..width).map(|_| any(&mut random, range)).collect()).collect();
            let table: Table = expected.iter().map(Vec::as_slice).collect();
            expected.sort_by(|a, b| compare_rows(a, b));
            expected.dedup();
            for threads in [1, 3] {
                let rows = distinct_in_order(&table, width, threads);
                assert!(rows.iter().eq(&expected), "{len} rows of {width} on {threads}");
            }
        }
    }
}
