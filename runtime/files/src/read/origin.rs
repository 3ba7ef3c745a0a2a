//! Where an input row came from. The files are read again, so that a plain run keeps nothing.

use std::path::PathBuf;

use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::schema::{RelId, Relation};
use hindlog_data::value::Value;

use super::{Options, Request, locate, read_inputs};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Origin {
    pub file: PathBuf,
    /// Where the row starts. In Parquet, the row's number.
    pub line: u64,
}

/// The first place of each of `rows`, under the `request` and `options` that loaded them. `None`
/// for a row that no file has, or that came through a pipe.
pub fn origins(
    relations: &[Relation],
    request: &Request,
    options: &Options,
    rows: &[(RelId, &[Value])],
) -> Result<Vec<Option<Origin>>, Vec<Diagnostic>> {
    let (mut inputs, _) = locate::inputs(relations, request)?;
    // The order within a file depends on all the relations that it feeds.
    inputs.retain(|it| {
        it.is_file() && (options.file_order || rows.iter().any(|row| row.0 == it.relation))
    });
    let options = &Options { traced: true, bytes_read: Default::default(), ..options.clone() };
    let mut wanted: foldhash::HashMap<_, Option<Origin>> =
        rows.iter().map(|&row| (row, None)).collect();
    let read = read_inputs(relations, &inputs, options)?.0;
    for (input, found) in inputs.iter().zip(&read) {
        for (row, place) in found.table.iter().zip(&found.places) {
            if let Some(origin @ None) = wanted.get_mut(&(input.relation, row)) {
                *origin = Some(Origin { file: input.name().into(), line: place.line });
            }
        }
    }
    Ok(rows.iter().map(|row| wanted[row].clone()).collect())
}
