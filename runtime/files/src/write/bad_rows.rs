//! The rows that reading skipped, as CSV.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::schema::Column;
use hindlog_data::outcome::{Listing, Timing};
use hindlog_data::rows::Rows;
use hindlog_data::value::Value;

use super::csv::Csv;
use super::flat::Sink;
use super::{Format, Options, buffered};
use crate::read::BadRow;

/// It also tells an earlier run's file from one of the user's.
const HEADER: &str = "file,line,cause,row";

/// Writes the file whole or not at all. It replaces only a file of its own kind that is no input.
pub fn save_bad_rows(rows: &[BadRow], path: &Path, inputs: &[PathBuf]) -> Result<(), Diagnostic> {
    let failed =
        |cause: io::Error| Diagnostic::error(format!("cannot write {}: {cause}", path.display()));
    let is_ours = |file: fs::Metadata| {
        let mut start = [0; HEADER.len()];
        file.is_file()
            && File::open(path).and_then(|mut it| it.read_exact(&mut start)).is_ok()
            && start == HEADER.as_bytes()
            && inputs.iter().all(|input| input.canonicalize().ok() != path.canonicalize().ok())
    };
    if path.symlink_metadata().is_ok_and(|file| !is_ours(file)) {
        return Err(
            failed(ErrorKind::AlreadyExists.into()).help("give `--save-bad-rows` another file")
        );
    }
    let mut table = Rows::new(4);
    for BadRow { file, line, cause, text } in rows {
        table.push(&[
            Value::text(file),
            Value::int(*line as i64),
            Value::text(cause),
            Value::text(text),
        ]);
    }
    let columns = HEADER.split(',').map(Column::named).collect();
    let listing =
        Listing { name: String::new(), columns, timing: Timing::Timeless, rows: Arc::new(table) };
    let draft = path.with_file_name(format!(".hindlog-bad-rows-{}", std::process::id()));
    let written = File::create(&draft).and_then(|mut file| {
        buffered(&mut file, 1, |out| Csv::new(&Options::new(Format::Csv), out).plain(&listing))?;
        fs::rename(&draft, path)
    });
    written.inspect_err(|_| _ = fs::remove_file(&draft)).map_err(failed)
}
