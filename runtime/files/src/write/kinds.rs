//! The one type of a column, for the formats whose columns have one.

use hindlog_compiler::analyse::kinds::declared_sort;
use hindlog_compiler::function::Kind;
use hindlog_compiler::schema::ColumnType;
use hindlog_data::outcome::{Listing, Timing};
use hindlog_data::value::Value;

/// The kind that the rules give a listing's column. `kinds` are those of its relation's columns.
pub fn expected(kinds: &[Option<Kind>], listing: &Listing, place: usize) -> Option<Kind> {
    *kinds.get(if listing.timing == Timing::Intervals { place.saturating_sub(1) } else { place })?
}

/// The kind that all values have. Text stands in for a mix.
pub fn common(
    values: impl Iterator<Item = Value>,
    declared: Option<ColumnType>,
    expected: Option<Kind>,
) -> Kind {
    let mut kinds = values.filter_map(Value::kind);
    match kinds.next().or(declared.and_then(|it| declared_sort(it).kind())).or(expected) {
        _ if declared == Some(ColumnType::Term) => Kind::Text,
        Some(first @ (Kind::Int | Kind::Float | Kind::Datetime | Kind::Duration))
            if kinds.all(|kind| kind == first) =>
        {
            first
        }
        _ => Kind::Text,
    }
}
