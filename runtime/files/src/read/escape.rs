//! The two escapes of CSV. The writer applies them and the reader undoes them.

/// The first cell of a row that holds nothing but `null`, which would be a blank row otherwise.
pub const ALL_NULL: &str = "\\N";

/// Whether text needs an apostrophe before it: a spreadsheet would run it, or it looks escaped.
#[inline]
pub fn is_formula(text: &str) -> bool {
    let first = text.bytes().find(|&byte| byte != b'\'');
    matches!(first, Some(b'=' | b'+' | b'-' | b'@' | b'\t' | b'\r'))
}

/// The text without the apostrophe that guards a formula, if it has one.
#[inline]
pub fn unguarded(text: &str) -> Option<&str> {
    text.strip_prefix('\'').filter(|rest| is_formula(rest))
}
