//! Rows on their way into a table. Their texts are interned in batches, which is far quicker.

use hindlog_data::rows::{Rows, Table};
use hindlog_data::value::{PendingTexts, Value};

pub struct Blocks {
    /// The row being read.
    pub row: Vec<Value>,
    block: Rows,
    /// The rows in a full block.
    size: usize,
    texts: PendingTexts,
}

impl Blocks {
    /// `at_most` is the number of rows to come, if it is known.
    pub fn new(width: usize, at_most: Option<usize>) -> Blocks {
        // Blocks of one size, so that the last is not mostly empty.
        let size = at_most.map(|rows| rows.div_ceil(rows.div_ceil(Table::BLOCK)));
        Blocks {
            row: vec![Value::int(0); width],
            block: Rows::with_capacity(width, size.unwrap_or(0)),
            size: size.unwrap_or(Table::BLOCK),
            texts: PendingTexts::default(),
        }
    }

    /// The value for `text` in this row's `column`. It may be a stand-in, which is replaced later.
    #[inline]
    pub fn text(&mut self, column: usize, text: &str) -> Value {
        self.texts.defer(self.block.values().len() + column, text)
    }

    #[inline]
    pub fn accept(&mut self, table: &mut Table) {
        self.block.push(&self.row);
        if self.block.len() == self.size {
            self.end_block(table);
        } else if self.texts.is_full() {
            self.texts.intern_into(self.block.values_mut());
        }
    }

    pub fn reject(&mut self) {
        self.texts.forget_from(self.block.values().len());
    }

    /// How many more rows the block takes.
    pub fn room(&self) -> usize {
        self.size - self.block.len()
    }

    /// Adds `count` rows whose columns `fill` sets, unless it gives up. There must be room for them.
    pub fn fill(
        &mut self,
        count: usize,
        fill: impl FnOnce(&mut Strips) -> Option<()>,
    ) -> Option<()> {
        let (before, start) = (self.block.len(), self.block.values().len());
        self.block.resize(before + count, Value::int(0));
        let filled = fill(&mut Strips { blocks: self, start });
        if filled.is_none() {
            self.block.truncate(before);
            self.reject();
        }
        filled
    }

    pub fn end_if_full(&mut self, table: &mut Table) {
        if self.room() == 0 {
            self.end_block(table);
        }
    }

    pub fn end_block(&mut self, table: &mut Table) {
        self.texts.intern_into(self.block.values_mut());
        // A copy has no spare room.
        table.add(self.block.clone());
        self.block.truncate(0);
    }
}

/// The rows of a block that are being filled, a column at a time.
pub struct Strips<'b> {
    blocks: &'b mut Blocks,
    /// The place of their first value.
    start: usize,
}

impl Strips<'_> {
    pub fn column(&mut self, column: usize) -> Strip<'_> {
        let Blocks { block, texts, .. } = self.blocks;
        Strip {
            width: block.width(),
            place: self.start + column,
            values: block.values_mut(),
            texts,
        }
    }
}

/// One column of those rows, which is filled from the top.
pub struct Strip<'b> {
    values: &'b mut [Value],
    width: usize,
    place: usize,
    texts: &'b mut PendingTexts,
}

impl Strip<'_> {
    /// The value for `text` in the next cell. It may be a stand-in, which is replaced later.
    #[inline]
    pub fn text(&mut self, text: &str) -> Value {
        self.texts.defer(self.place, text)
    }

    #[inline]
    pub fn push(&mut self, value: Value) {
        self.values[self.place] = value;
        self.place += self.width;
        if self.texts.is_full() {
            self.texts.intern_into(self.values);
        }
    }
}
