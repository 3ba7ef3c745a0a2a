//! Where a kernel puts its output.

use hindlog_data::rows::{Rows, Table};
use hindlog_data::value::Value;

/// Gathers rows in a buffer, and has `send` empty it whenever it holds a block.
pub struct Writer<'a> {
    rows: &'a mut Rows,
    send: &'a mut dyn FnMut(&mut Rows),
}

impl<'a> Writer<'a> {
    #[inline]
    pub fn new(rows: &'a mut Rows, send: &'a mut dyn FnMut(&mut Rows)) -> Self {
        Writer { rows, send }
    }

    #[inline]
    pub fn push(&mut self, row: impl IntoIterator<Item = Value>) {
        self.rows.push_from(row);
        self.send_if_full();
    }

    #[inline]
    pub fn push_joined(&mut self, first: &[Value], second: &[Value], last: Option<Value>) {
        self.rows.push_joined(first, second, last);
        self.send_if_full();
    }

    pub fn push_all(&mut self, rows: &Rows) {
        let mut start = 0;
        while start < rows.len() {
            let end = rows.len().min(start + Table::BLOCK - self.rows.len() % Table::BLOCK);
            self.rows.append_range(rows, start, end);
            self.send_if_full();
            start = end;
        }
    }

    #[inline]
    fn send_if_full(&mut self) {
        if self.rows.len() == Table::BLOCK {
            (self.send)(self.rows);
        }
    }
}
