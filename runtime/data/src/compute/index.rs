//! A static relation as a hash table that all workers share.

use std::ops::{ControlFlow, Range};

use hashbrown::HashTable;
use hindlog_compiler::plan::Direction;
use smallvec::SmallVec;

use crate::bisect::bisect;
use crate::rows::{Rows, Table};
use crate::value::Value;
use crate::window::Window;

#[derive(Debug)]
pub struct Index {
    /// Distinct, and with those of one key together.
    rows: Rows,
    key: Vec<usize>,
    groups: HashTable<(usize, usize)>,
}

#[inline]
pub fn hash_words(values: impl IntoIterator<Item = Value>) -> u64 {
    values.into_iter().fold(0, |hash: u64, value| {
        let product =
            u128::from(hash ^ value.word() as u64 ^ 0x243f_6a88_85a3_08d3) * 0x9e37_79b9_7f4a_7c15;
        product as u64 ^ (product >> 64) as u64
    })
}

impl Index {
    pub fn new(table: &Table, width: usize, key: &[usize]) -> Index {
        let mut rows = table.to_rows(width);
        rows.sort_by_words();
        rows.dedup();
        Index::in_order(rows.iter().collect(), width, key)
    }

    /// Each key has its rows in the order in which they are given. They must be distinct.
    pub fn in_order(mut sorted: Vec<&[Value]>, width: usize, key: &[usize]) -> Index {
        let key_of = |row: &[Value]| key.iter().map(|&at| row[at]).collect::<SmallVec<[_; 4]>>();
        sorted.sort_by_cached_key(|row| key_of(row));
        let (mut rows, mut groups) = (Rows::with_capacity(width, sorted.len()), HashTable::new());
        for group in sorted.chunk_by(|a, b| key_of(a) == key_of(b)) {
            let range = (rows.len(), rows.len() + group.len());
            group.iter().for_each(|row| rows.push(row));
            let hash = |range: &(usize, usize)| hash_words(key_of(rows.row(range.0)));
            groups.insert_unique(hash(&range), range, hash);
        }
        Index { rows, key: key.to_vec(), groups }
    }

    /// All rows, with those of one key together.
    #[inline]
    pub fn rows(&self) -> &Rows {
        &self.rows
    }

    /// Where the rows of a key lie in [`Self::rows`].
    #[inline(always)]
    pub fn places(&self, key: &[Value]) -> Range<usize> {
        let matches = |&(first, _): &(usize, usize)| {
            let row = self.rows.row(first);
            self.key.iter().zip(key).all(|(&at, value)| row[at] == *value)
        };
        let (first, end) =
            self.groups.find(hash_words(key.iter().copied()), matches).copied().unwrap_or((0, 0));
        first..end
    }

    #[inline]
    pub fn get(&self, key: &[Value]) -> impl Iterator<Item = &[Value]> + use<'_> {
        self.places(key).map(|index| self.rows.row(index))
    }
}

pub type Visit<'a> = dyn FnMut(&[Value]) -> ControlFlow<()> + 'a;

/// An index whose rows can be scanned by key and by time, which is their first column.
pub trait Ordered {
    /// Visits the rows until `visit` breaks. With an `order`, their times come in that order.
    fn scan(
        &self,
        key: &[Value],
        times: Window,
        order: Option<Direction>,
        visit: &mut Visit,
    ) -> ControlFlow<()>;
}

/// Each key must have its rows in time order.
impl Ordered for Index {
    fn scan(
        &self,
        key: &[Value],
        times: Window,
        order: Option<Direction>,
        visit: &mut Visit,
    ) -> ControlFlow<()> {
        let mut places = self.places(key);
        if times != Window::ALL {
            places.start = bisect(places.clone(), |at| self.rows.row(at)[0] < times.low);
            places.end = bisect(places.clone(), |at| self.rows.row(at)[0] <= times.high);
        }
        let mut rows = places.map(|at| self.rows.row(at));
        match order {
            Some(Direction::Backward) => rows.rev().try_for_each(visit),
            Some(Direction::Forward) | None => rows.try_for_each(visit),
        }
    }
}
