//! Makes a set of a collection outside any loop.

use super::join::Update;
use super::writer::Writer;
use crate::diagram::Weight;

/// Passes on a row that gains its first derivation, or loses its last. It had `before` of them.
#[inline]
pub fn count((row, diff): Update, before: i64, counted: bool, out: &mut Writer) {
    let before = Weight::new(before);
    let change =
        (before + Weight::new(diff)).is_positive().weight() - before.is_positive().weight();
    if change != Weight::ZERO {
        out.push_joined(row, &[], counted.then_some(change.as_column()));
    }
}
