//! Makes a set of a collection outside any loop.

use hindlog_data::value::Value;

use super::join::Update;
use super::writer::Writer;

/// Passes on a row that gains its first derivation, or loses its last. It had `before` of them.
#[inline]
pub fn count((row, diff): Update, before: i64, counted: bool, out: &mut Writer) {
    let change = i64::from(before + diff > 0) - i64::from(before > 0);
    if change != 0 {
        out.push_joined(row, &[], counted.then_some(Value::from_word(change)));
    }
}
