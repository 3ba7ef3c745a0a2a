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

    pub fn end_block(&mut self, table: &mut Table) {
        self.texts.intern_into(self.block.values_mut());
        // A copy has no spare room.
        table.add(self.block.clone());
        self.block.truncate(0);
    }
}
