//! Putting a page in place, whole or not at all.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use hindlog_compiler::diagnostic::Diagnostic;

use super::SIGNATURE;

fn failed(path: &Path) -> impl Fn(io::Error) -> Diagnostic {
    move |error| Diagnostic::error(format!("cannot write {}: {error}", path.display()))
}

fn in_the_way(path: &Path, why: &str) -> Diagnostic {
    Diagnostic::error(format!("the page would replace {}, {why}", path.display()))
        .help("move it away, or give `--html` another name")
}

/// Only an earlier page or an empty file is replaced, so a mistyped name costs nothing.
fn check_replaceable(path: &Path) -> Result<(), Diagnostic> {
    let metadata = match fs::metadata(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
        other => other.map_err(failed(path))?,
    };
    let is_page = || {
        let mut start = [0; SIGNATURE.len()];
        let read = File::open(path).and_then(|mut file| file.read_exact(&mut start));
        read.is_ok() && start == SIGNATURE.as_bytes()
    };
    match metadata.is_file() && (metadata.len() == 0 || is_page()) {
        true => Ok(()),
        false => Err(in_the_way(path, "which is not a page that hindlog wrote")),
    }
}

fn draft_of(path: &Path) -> PathBuf {
    path.with_file_name(format!(".hindlog-page-{}", std::process::id()))
}

/// Finds out before the work is done whether the page can be written.
pub fn check_place(path: &Path) -> Result<(), Diagnostic> {
    check_replaceable(path)?;
    let draft = draft_of(path);
    File::create_new(&draft).map(drop).and_then(|()| fs::remove_file(&draft)).map_err(failed(path))
}

pub fn save(html: &str, path: &Path, inputs: &[PathBuf]) -> Result<(), Diagnostic> {
    let target = path.canonicalize().unwrap_or_else(|_| path.into());
    if inputs.iter().flat_map(fs::canonicalize).any(|input| input == target) {
        return Err(in_the_way(path, "which is an input of this run"));
    }
    check_replaceable(path)?;
    let draft = draft_of(&target);
    let written = File::create_new(&draft).and_then(|mut file| file.write_all(html.as_bytes()));
    let placed = written.and_then(|()| fs::rename(&draft, &target));
    placed.inspect_err(|_| _ = fs::remove_file(&draft)).map_err(failed(path))
}
