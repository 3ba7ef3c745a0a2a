//! Rows that wait to be sorted.

use std::sync::Arc;

use hindlog_data::rows::Rows;

use super::run::{Run, sort_and_consolidate};

pub struct Buffer {
    rows: Rows,
    /// The size at which to look for repeated rows next.
    threshold: usize,
    counted: bool,
}

const FIRST_THRESHOLD: usize = 1 << 15;

impl Buffer {
    pub fn new(counted: bool) -> Buffer {
        Buffer { rows: Rows::default(), threshold: FIRST_THRESHOLD, counted }
    }

    /// Takes over the block's memory, if it is the first and nothing else holds it.
    pub fn add_block(&mut self, rows: Arc<Rows>) {
        if self.rows.is_empty() {
            self.rows = Arc::unwrap_or_clone(rows);
        } else {
            self.add(&rows);
        }
    }

    #[inline]
    pub fn add(&mut self, rows: &Rows) {
        if self.rows.is_empty() && self.rows.width() != rows.width() {
            self.rows = Rows::new(rows.width());
        }
        if rows.len() <= 2 {
            rows.iter().for_each(|row| self.rows.push(row));
        } else {
            self.rows.reserve_amply(rows.len());
            self.rows.append(rows);
        }
        if self.rows.len() >= self.threshold {
            self.compact();
        }
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// A projection can repeat a few rows millions of times, which need not all be kept.
    #[cold]
    fn compact(&mut self) {
        let before = self.rows.len();
        self.rows = self.take().rows;
        let left = self.rows.len();
        self.threshold =
            if left * 2 < before { left * 4 } else { before * 32 }.max(FIRST_THRESHOLD);
    }

    pub fn take(&mut self) -> Run {
        self.threshold = FIRST_THRESHOLD;
        Run::new(std::mem::take(&mut self.rows), self.counted)
    }

    /// The rows, sorted and each once. Handing them to [`Self::recycle`] spares an allocation.
    #[inline]
    pub fn take_rows(&mut self) -> Rows {
        let mut rows = std::mem::take(&mut self.rows);
        // A lone row can come to nothing too, as the product of conditions that exclude each other.
        let is_nothing = self.counted && rows.values().last().is_some_and(|it| it.word() == 0);
        if rows.len() > 1 || is_nothing {
            sort_and_consolidate(&mut rows, self.counted);
        }
        rows
    }

    #[inline]
    pub fn recycle(&mut self, mut rows: Rows) {
        if self.threshold == FIRST_THRESHOLD {
            rows.truncate(0);
            self.rows = rows;
        }
        self.threshold = FIRST_THRESHOLD;
    }
}
