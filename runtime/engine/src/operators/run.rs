//! Sorted runs of rows: what differential's spine holds and merges.

use std::cell::OnceCell;
use std::ops::Range;

use hindlog_data::bisect::gallop;
use hindlog_data::rows::{Rows, same};
use hindlog_data::value::Value;

use crate::diagram::Weight;

/// Rows in a block of [`Run::minima`].
pub const BLOCK: usize = 256;

/// Up to this many rows are sorted by insertion.
const FEW: usize = 12;

/// Distinct rows in the order of their words. A counted row ends with its nonzero difference.
#[derive(Debug, Default)]
pub struct Run {
    pub rows: Rows,
    pub counted: bool,
    minima: OnceCell<Rows>,
}

impl Run {
    /// Sorts `rows`, and makes one of equal rows.
    pub fn new(mut rows: Rows, counted: bool) -> Run {
        let before = rows.len();
        sort_and_consolidate(&mut rows, counted);
        rows.trim(before);
        Run::sorted(rows, counted)
    }

    pub fn sorted(rows: Rows, counted: bool) -> Run {
        Run { rows, counted, minima: OnceCell::new() }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// The row without its difference.
    #[inline]
    pub fn data(&self, index: usize) -> &[Value] {
        let row = self.rows.row(index);
        &row[..row.len() - usize::from(self.counted)]
    }

    #[inline]
    pub fn diff(&self, index: usize) -> i64 {
        if self.counted { self.at(index, self.rows.width() - 1).word() } else { 1 }
    }

    #[inline]
    pub fn at(&self, index: usize, column: usize) -> Value {
        self.rows.values()[index * self.rows.width() + column]
    }

    #[inline]
    pub fn key(&self, index: usize, keys: usize) -> &[Value] {
        &self.rows.values()[index * self.rows.width()..][..keys]
    }

    /// The rows that start with `key`, which lie at `from` or later.
    #[inline]
    pub fn seek(&self, from: usize, key: &[Value]) -> Range<usize> {
        self.seek_in(from..self.len(), key)
    }

    #[inline]
    pub fn seek_in(&self, rows: Range<usize>, key: &[Value]) -> Range<usize> {
        let start = gallop(rows.clone(), |index| self.key(index, key.len()) < key);
        start..gallop(start..rows.end, |index| same(self.key(index, key.len()), key))
    }

    /// For each block of rows, the least value of each column.
    pub fn minima(&self) -> &Rows {
        self.minima.get_or_init(|| {
            let mut minima = Rows::new(self.rows.width());
            for start in (0..self.len()).step_by(BLOCK) {
                let block = start..self.len().min(start + BLOCK);
                let least = |column| block.clone().map(|index| self.at(index, column)).min();
                minima.push_from((0..self.rows.width()).filter_map(least));
            }
            minima
        })
    }

    pub fn merged(&self, other: &Run) -> Run {
        let mut merge = Merge::new(self, other);
        merge.work(self, other, &mut { isize::MAX });
        merge.finish()
    }
}

/// The sum of two differences, as they stand in rows.
#[inline]
pub fn add(a: i64, b: i64) -> i64 {
    (Weight::new(a) + Weight::new(b)).word()
}

#[inline]
pub fn sort_and_consolidate(rows: &mut Rows, counted: bool) {
    if !counted {
        rows.sort_by_words();
        return rows.dedup();
    }
    macro_rules! by_width {
        ($($n:literal)*) => {
            match rows.width() {
                $($n => consolidate_narrow::<$n>(rows),)*
                _ => consolidate(rows),
            }
        };
    }
    by_width!(1 2 3 4 5 6);
}

/// [`consolidate`] for a width that is known when compiling. A step's few rows spend most of their time here.
fn consolidate_narrow<const N: usize>(rows: &mut Rows) {
    if rows.len() > FEW {
        rows.sort_by_words();
    } else {
        let few = rows.values_mut().as_chunks_mut::<N>().0;
        for next in 1..few.len() {
            let (row, mut at) = (few[next], next);
            while at > 0 && few[at - 1] > row {
                few[at] = few[at - 1];
                at -= 1;
            }
            few[at] = row;
        }
    }
    let (sorted, mut kept) = (rows.values_mut().as_chunks_mut::<N>().0, 0);
    for at in 0..sorted.len() {
        let row = sorted[at];
        if kept > 0 && same(&sorted[kept - 1][..N - 1], &row) {
            let sum = add(sorted[kept - 1][N - 1].word(), row[N - 1].word());
            sorted[kept - 1][N - 1] = Value::from_word(sum);
            kept -= usize::from(sum == 0);
        } else if row[N - 1].word() != 0 {
            sorted[kept] = row;
            kept += 1;
        }
    }
    rows.truncate(kept);
}

/// Sorts, adds up the differences of equal rows, and drops the rows that come to nothing.
fn consolidate(rows: &mut Rows) {
    rows.sort_by_words();
    let (width, mut kept, mut index) = (rows.width(), 0, 0);
    while index < rows.len() {
        let (first, mut sum) = (index, rows.row(index)[width - 1].word());
        index += 1;
        while index < rows.len() && same(&rows.row(first)[..width - 1], rows.row(index)) {
            sum = add(sum, rows.row(index)[width - 1].word());
            index += 1;
        }
        if sum != 0 {
            rows.move_row(first, kept, width);
            kept += 1;
            rows.values_mut()[kept * width - 1] = Value::from_word(sum);
        }
    }
    rows.truncate(kept);
}

/// A merge of two runs that can be done a little at a time.
pub struct Merge {
    rows: Rows,
    next: (usize, usize),
    counted: bool,
}

impl Merge {
    pub fn new(a: &Run, b: &Run) -> Merge {
        Merge {
            rows: Rows::with_capacity(a.rows.width(), a.len() + b.len()),
            next: (0, 0),
            counted: a.counted,
        }
    }

    pub fn finish(self) -> Run {
        Run::sorted(self.rows, self.counted)
    }

    pub fn work(&mut self, a: &Run, b: &Run, fuel: &mut isize) {
        let (mut i, mut j) = self.next;
        while *fuel > 0 && i < a.len() && j < b.len() {
            let order = a.data(i).cmp(b.data(j));
            if order.is_ne() {
                self.rows.push(if order.is_lt() { a.rows.row(i) } else { b.rows.row(j) });
            } else if let Some(sum) =
                Some(a.diff(i).saturating_add(b.diff(j))).filter(|sum| *sum != 0)
            {
                self.rows.push_joined(
                    a.data(i),
                    &[],
                    self.counted.then_some(Value::from_word(sum)),
                );
            }
            i += usize::from(order.is_le());
            j += usize::from(order.is_ge());
            *fuel -= 1;
        }
        if *fuel > 0 {
            self.rows.append_range(&a.rows, std::mem::replace(&mut i, a.len()), a.len());
            self.rows.append_range(&b.rows, std::mem::replace(&mut j, b.len()), b.len());
        }
        self.next = (i, j);
    }
}
