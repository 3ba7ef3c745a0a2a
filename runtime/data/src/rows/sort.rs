//! Sorting rows by their words: a radix sort, from the first column's highest bits down.
//!
//! Each pass spreads the rows over the range that their column really has, and skips the columns
//! in which they all agree.

use super::Rows;
use crate::value::Value;

/// Fewer rows than this are sorted by comparison.
const FEW: usize = 48;
/// More rows than this are moved in place, which is slower than through a copy but needs no memory.
const MANY: usize = 1 << 18;
const MAX_BITS: u32 = 11;

pub fn sort_by_words(rows: &mut Rows) {
    let width = rows.width();
    sort_words(rows.values_mut(), width);
}

/// Sorts rows of `width`.
pub fn sort_words(values: &mut [Value], width: usize) {
    macro_rules! by_width {
        ($($n:literal)*) => {
            match width {
                0 => {}
                $($n => sort::<$n>(values.as_chunks_mut().0, 0, &mut Vec::new()),)*
                _ => sort_wide(values, width),
            }
        };
    }
    by_width!(1 2 3 4 5 6 7 8);
}

fn sort_wide(values: &mut [Value], width: usize) {
    let mut rows: Vec<&[Value]> = values.chunks_exact(width).collect();
    rows.sort_unstable();
    let sorted = rows.concat();
    values.copy_from_slice(&sorted);
}

/// Which bits of which column a pass goes by.
#[derive(Clone, Copy)]
struct Digit {
    column: usize,
    least: i64,
    shift: u32,
    buckets: usize,
}

impl Digit {
    /// `None` if the rows are all equal from `first` on.
    fn choose<const N: usize>(rows: &[[Value; N]], first: usize) -> Option<Digit> {
        (first..N).find_map(|column| {
            let (mut least, mut most) = (i64::MAX, i64::MIN);
            for row in rows {
                (least, most) = (least.min(row[column].word()), most.max(row[column].word()));
            }
            let (range, bits) = (most.abs_diff(least), (rows.len().ilog2() - 1).min(MAX_BITS));
            let shift = (range.checked_ilog2()? + 1).saturating_sub(bits);
            Some(Digit { column, least, shift, buckets: (range >> shift) as usize + 1 })
        })
    }

    #[inline]
    fn of<const N: usize>(self, row: &[Value; N]) -> usize {
        (row[self.column].word().wrapping_sub(self.least) as u64 >> self.shift) as usize
    }
}

/// The rows agree in the columns before `column`.
fn sort<const N: usize>(rows: &mut [[Value; N]], column: usize, scratch: &mut Vec<[Value; N]>) {
    if column == N || rows.is_sorted() {
        return;
    }
    if rows.len() < FEW {
        return rows.sort_unstable();
    }
    let Some(digit) = Digit::choose(rows, column) else { return };
    let mut places = vec![0; digit.buckets];
    rows.iter().for_each(|row| places[digit.of(row)] += 1);
    places.iter_mut().fold(0, |sum, place| sum + std::mem::replace(place, sum));
    if rows.len() > MANY {
        permute(rows, digit, &mut places);
    } else {
        scratch.clear();
        scratch.extend_from_slice(rows);
        for row in scratch.iter() {
            let place = &mut places[digit.of(row)];
            rows[*place] = *row;
            *place += 1;
        }
    }
    places.into_iter().fold(0, |start, end| {
        if end > start + 1 {
            sort(&mut rows[start..end], digit.column + usize::from(digit.shift == 0), scratch);
        }
        end
    });
}

/// Swaps each row into its bucket. `places` goes from the buckets' starts to their ends.
///
/// It sweeps over the misplaced rows again and again, where following each row that a swap brings
/// in would wait for one cache miss after another.
fn permute<const N: usize>(rows: &mut [[Value; N]], digit: Digit, places: &mut [usize]) {
    let mut open: Vec<(usize, usize)> =
        places[1..].iter().copied().chain([rows.len()]).enumerate().collect();
    while !open.is_empty() {
        for &(bucket, end) in &open {
            for at in places[bucket]..end {
                let place = &mut places[digit.of(&rows[at])];
                rows.swap(at, *place);
                *place += 1;
            }
        }
        open.retain(|&(bucket, end)| places[bucket] < end);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_sorting_by_comparison() {
        let mut random = fastrand::Rng::with_seed(7);
        for (width, len) in [(1, 30), (2, 5_000), (3, MANY + 9), (5, 20_000), (9, 500)] {
            let mut word = |column| match (column + len) % 3 {
                0 => random.i64(-3..3),
                1 => random.i64(..),
                _ => random.i64(0..2) << 60 | random.i64(0..999),
            };
            let mut expected: Vec<Vec<Value>> = (0..len)
                .map(|_| (0..width).map(|at| Value::from_word(word(at))).collect())
                .collect();
            let table: crate::rows::Table = expected.iter().map(Vec::as_slice).collect();
            expected.sort();
            let mut rows = table.to_rows(width);
            sort_by_words(&mut rows);
            assert!(rows.values() == expected.concat(), "{len} rows of {width}");
        }
    }
}
