//! The schema that Arrow's writers keep in a Parquet file, since Parquet has no type for durations.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use hindlog_compiler::syntax::MAX_NESTING;
use polars_arrow_format::ipc::planus::ReadAsRoot;
use polars_arrow_format::ipc::{FieldRef, MessageHeaderRef, MessageRef, TimeUnit, TypeRef};

/// Its key among the file's metadata. The value is an IPC message in base 64.
pub const KEY: &str = "ARROW:schema";
/// A message starts with this, and then its length.
pub const CONTINUATION: [u8; 4] = [0xff; 4];

/// For each column in the file's order, the nanoseconds in its unit if it is a duration.
pub fn duration_units(stored: &str) -> Option<Vec<Option<i64>>> {
    let bytes = BASE64_STANDARD.decode(stored).ok()?;
    let message = if bytes.starts_with(&CONTINUATION) { bytes.get(8..)? } else { &bytes };
    let MessageHeaderRef::Schema(schema) =
        MessageRef::read_as_root(message).ok()?.header().ok()??
    else {
        return None;
    };
    // Offsets in a damaged message can name one field many times, which a sound one has no room for.
    let (mut units, mut budget) = (Vec::new(), bytes.len());
    for field in schema.fields().ok()?? {
        add(field.ok()?, 0, &mut budget, &mut units)?;
    }
    Some(units)
}

fn add(
    field: FieldRef,
    depth: usize,
    budget: &mut usize,
    units: &mut Vec<Option<i64>>,
) -> Option<()> {
    *budget = budget.checked_sub(1).filter(|_| depth < MAX_NESTING)?;
    if let Some(children) = field.children().ok()?.filter(|it| !it.is_empty()) {
        return children
            .into_iter()
            .try_for_each(|child| add(child.ok()?, depth + 1, budget, units));
    }
    units.push(match field.type_().ok()?? {
        TypeRef::Duration(it) => Some(match it.unit().ok()? {
            TimeUnit::Second => 1_000_000_000,
            TimeUnit::Millisecond => 1_000_000,
            TimeUnit::Microsecond => 1_000,
            TimeUnit::Nanosecond => 1,
        }),
        _ => None,
    });
    Some(())
}
