//! Sorting many blocks of rows into one.

use std::sync::Arc;

use crate::rows::Rows;

/// All the rows of `blocks` in the order of their words.
pub fn gather_sorted(mut blocks: Vec<Arc<Rows>>) -> Rows {
    let mut rows = match blocks.len() {
        0 => return Rows::default(),
        1 => Arc::unwrap_or_clone(blocks.remove(0)),
        _ => {
            let mut rows =
                Rows::with_capacity(blocks[0].width(), blocks.iter().map(|it| it.len()).sum());
            blocks.into_iter().for_each(|block| rows.append(&block));
            rows
        }
    };
    rows.sort_by_words();
    rows
}
