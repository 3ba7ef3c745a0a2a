//! Rows of one width, flat in memory.

mod order;
mod sort;

use std::sync::Arc;

use crate::value::Value;

/// Rows side by side in one allocation. The width may be zero.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Rows {
    width: usize,
    len: usize,
    values: Vec<Value>,
}

impl Rows {
    pub fn new(width: usize) -> Rows {
        Rows::with_capacity(width, 0)
    }

    pub fn with_capacity(width: usize, rows: usize) -> Rows {
        Rows { width, len: 0, values: Vec::with_capacity(width * rows) }
    }

    /// `values` are `len` rows of `width`.
    pub fn from_values(width: usize, len: usize, values: Vec<Value>) -> Rows {
        debug_assert_eq!(values.len(), len * width);
        Rows { width, len, values }
    }

    /// Makes room for `more` rows. Memory that is never written is never used, so it takes plenty:
    /// each time the rows are moved, they are there twice.
    pub fn reserve_amply(&mut self, more: usize) {
        let needed = self.values.len() + more * self.width;
        if needed > self.values.capacity()
            && self
                .values
                .try_reserve_exact(needed * if needed > 1 << 16 { 15 } else { 2 })
                .is_err()
        {
            self.values.reserve(more * self.width);
        }
    }

    #[inline]
    pub fn width(&self) -> usize {
        self.width
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline]
    pub fn row(&self, index: usize) -> &[Value] {
        &self.values[index * self.width..][..self.width]
    }

    #[inline]
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &[Value]> + ExactSizeIterator + Clone {
        (0..self.len).map(|index| self.row(index))
    }

    /// All values, row after row.
    #[inline]
    pub fn values(&self) -> &[Value] {
        &self.values
    }

    pub fn values_mut(&mut self) -> &mut [Value] {
        &mut self.values
    }

    #[inline]
    pub fn push(&mut self, row: &[Value]) {
        self.push_joined(row, &[], None);
    }

    /// Adds the row that `first`, `second` and `last` make.
    #[inline]
    pub fn push_joined(&mut self, first: &[Value], second: &[Value], last: Option<Value>) {
        // For a few words, a loop beats a call to `memcpy`.
        first.iter().for_each(|value| self.values.push(*value));
        second.iter().for_each(|value| self.values.push(*value));
        last.into_iter().for_each(|value| self.values.push(value));
        self.len += 1;
    }

    /// Adds the rows from `start` to `end` of `other`.
    #[inline]
    pub fn append_range(&mut self, other: &Rows, start: usize, end: usize) {
        self.values.extend_from_slice(&other.values[start * self.width..end * self.width]);
        self.len += end - start;
    }

    #[inline]
    pub fn push_from(&mut self, row: impl IntoIterator<Item = Value>) {
        row.into_iter().for_each(|value| self.values.push(value));
        self.len += 1;
        debug_assert_eq!(self.values.len(), self.len * self.width);
    }

    pub fn append(&mut self, other: &Rows) {
        debug_assert!(self.width == other.width || other.is_empty());
        self.values.extend_from_slice(&other.values);
        self.len += other.len;
    }

    /// New rows have `value` in every column.
    pub fn resize(&mut self, len: usize, value: Value) {
        self.len = len;
        self.values.resize(len * self.width, value);
    }

    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
        self.values.truncate(self.len * self.width);
    }

    /// Gives back memory if the rows are fewer than half of `before`.
    pub fn trim(&mut self, before: usize) {
        if before > 16 + 2 * self.len {
            self.values.shrink_to_fit();
        }
    }

    pub fn retain(&mut self, mut keep: impl FnMut(&[Value]) -> bool) {
        let (width, mut kept) = (self.width, 0);
        for index in 0..self.len {
            if keep(self.row(index)) {
                self.move_row(index, kept, width);
                kept += 1;
            }
        }
        self.truncate(kept);
    }

    /// Sorts by words: quick, but in an order that must not reach a result.
    pub fn sort_by_words(&mut self) {
        sort::sort_by_words(self);
    }

    /// Sorts into the order of output.
    pub fn sort_by_values(&mut self) {
        order::sort_values(&mut self.values, self.width);
    }

    pub fn sort_wide(&mut self, order: fn(&[Value], &[Value]) -> std::cmp::Ordering) {
        let mut rows: Vec<&[Value]> = self.iter().collect();
        rows.sort_unstable_by(|a, b| order(a, b));
        self.values = rows.concat();
    }

    /// Drops each row that equals the one before it.
    pub fn dedup(&mut self) {
        let (width, mut kept) = (self.width, self.len.min(1));
        for index in 1..self.len {
            if !same(self.row(index), self.row(kept - 1)) {
                self.move_row(index, kept, width);
                kept += 1;
            }
        }
        self.truncate(kept);
    }

    #[inline]
    pub fn move_row(&mut self, from: usize, to: usize, width: usize) {
        if from != to {
            (0..width).for_each(|column| {
                self.values[to * width + column] = self.values[from * width + column]
            });
        }
    }
}

/// Quicker than `==`, which calls `memcmp`, for a few words. It looks no further than the shorter.
#[inline]
pub fn same(a: &[Value], b: &[Value]) -> bool {
    a.iter().zip(b).all(|(a, b)| a == b)
}

/// A relation's rows, in blocks that threads can share out. A row may be there twice.
#[derive(Clone, Debug, Default)]
pub struct Table {
    blocks: Vec<Arc<Rows>>,
}

impl Table {
    /// The number of rows in a block that makes a good unit of work.
    pub const BLOCK: usize = 1 << 13;

    pub fn add(&mut self, block: impl Into<Arc<Rows>>) {
        let block = block.into();
        if !block.is_empty() {
            self.blocks.push(block);
        }
    }

    pub fn extend(&mut self, other: Table) {
        self.blocks.extend(other.blocks);
    }

    pub fn push(&mut self, row: &[Value]) {
        match self.blocks.last_mut().filter(|last| last.len() < Self::BLOCK).and_then(Arc::get_mut)
        {
            Some(last) => last.push(row),
            None => {
                let mut block = Rows::new(row.len());
                block.push(row);
                self.add(block);
            }
        }
    }

    pub fn into_blocks(self) -> Vec<Arc<Rows>> {
        self.blocks
    }

    pub fn blocks(&self) -> &[Arc<Rows>] {
        &self.blocks
    }

    pub fn len(&self) -> usize {
        self.blocks.iter().map(|block| block.len()).sum()
    }

    pub fn is_empty(&self) -> bool {
        self.blocks.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = &[Value]> {
        self.blocks.iter().flat_map(|block| block.iter())
    }

    /// The rows that `keep` accepts. Blocks that lose nothing are shared, not copied.
    pub fn filtered(&self, keep: impl Fn(&[Value]) -> bool) -> Table {
        let mut table = Table::default();
        for block in &self.blocks {
            let mut block = Arc::clone(block);
            if !block.iter().all(&keep) {
                Arc::make_mut(&mut block).retain(&keep);
            }
            table.add(block);
        }
        table
    }

    /// Overwrites cells, each given by its row and its column. They come in the order of rows.
    pub fn set_cells(&mut self, cells: impl IntoIterator<Item = (usize, usize, Value)>) {
        let (mut cells, mut start) = (cells.into_iter().peekable(), 0);
        for block in &mut self.blocks {
            let (width, end) = (block.width(), start + block.len());
            while let Some((row, column, value)) = cells.next_if(|cell| cell.0 < end) {
                Arc::make_mut(block).values_mut()[(row - start) * width + column] = value;
            }
            start = end;
        }
    }

    /// The distinct rows, in the order of output.
    pub fn in_order(&self, width: usize, threads: usize) -> Arc<Rows> {
        Arc::new(order::distinct_in_order(self, width, threads))
    }

    /// All rows in one block.
    pub fn to_rows(&self, width: usize) -> Rows {
        let mut rows = Rows::with_capacity(width, self.len());
        self.blocks.iter().for_each(|block| rows.append(block));
        rows
    }
}

impl<'a> FromIterator<&'a [Value]> for Table {
    fn from_iter<I: IntoIterator<Item = &'a [Value]>>(rows: I) -> Table {
        let mut table = Table::default();
        rows.into_iter().for_each(|row| table.push(row));
        table
    }
}

/// The distinct rows, in the order of output.
pub fn in_order(mut rows: Rows) -> Arc<Rows> {
    rows.sort_by_values();
    rows.dedup();
    Arc::new(rows)
}
