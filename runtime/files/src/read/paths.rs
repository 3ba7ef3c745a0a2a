//! From a folder or a glob to files, and what their names and folders say.

use std::cmp::Reverse;
use std::io;
use std::path::{Path, PathBuf};

use percent_encoding::percent_decode_str;

use super::format::{by_extension, has_extension, unpacked_name};

/// What Hive writes for `null` in a folder's name.
const HIVE_NULL: &str = "__HIVE_DEFAULT_PARTITION__";

#[derive(Default)]
pub struct Expansion {
    pub files: Vec<PathBuf>,
    /// The files of a folder whose names tell no format, unlike those of the others.
    pub passed_over: Vec<PathBuf>,
}

/// The files that `path` stands for, with those of a rotated log oldest first. It may be just itself.
pub fn expand(path: &Path) -> io::Result<Expansion> {
    let pattern = path.to_str().filter(|it| it.contains(['*', '?', '[']) && !path.exists());
    let mut found = Expansion::default();
    if let Some(pattern) = pattern {
        let options =
            glob::MatchOptions { require_literal_leading_dot: true, ..Default::default() };
        for entry in glob::glob_with(pattern, options).map_err(io::Error::other)? {
            found.add(entry?)?;
        }
    } else {
        found.add(path.into())?;
    }
    found
        .files
        .sort_by_cached_key(|path| (path.with_file_name(rotation(path).0), rotation(path).1));
    found.files.dedup();
    Ok(found)
}

impl Expansion {
    fn add(&mut self, path: PathBuf) -> io::Result<()> {
        if !path.is_dir() {
            self.files.extend((!is_marker(&path)).then_some(path));
            return Ok(());
        }
        let mut all = Vec::new();
        walk(&path, &mut Vec::new(), &mut all)?;
        all.sort();
        let is_known = |path: &PathBuf| {
            by_extension(Path::new(&rotation(path).0)).is_some() || has_extension(path, &["zip"])
        };
        let (known, others): (Vec<_>, Vec<_>) = all.into_iter().partition(is_known);
        if known.is_empty() { &mut self.files } else { &mut self.passed_over }.extend(others);
        self.files.extend(known);
        Ok(())
    }
}

/// Spark and Hive leave such empty files beside their data.
fn is_marker(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name == "_SUCCESS")
}

/// `above` has the folders that are being walked, since a link may lead back to one.
fn walk(folder: &Path, above: &mut Vec<PathBuf>, files: &mut Vec<PathBuf>) -> io::Result<()> {
    let identity = folder.canonicalize()?;
    if above.contains(&identity) {
        return Ok(());
    }
    above.push(identity);
    for entry in folder.read_dir()? {
        let path = entry?.path();
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        if name.starts_with('.') || name.starts_with('_') && !name.contains('=') {
            continue;
        }
        if path.is_dir() { walk(&path, above, files)? } else { files.push(path) }
    }
    above.pop();
    Ok(())
}

/// A file's place among those of its log, oldest first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub enum Age {
    /// `auth.log.2`
    Counted(Reverse<u32>),
    /// `auth.log-20240301`
    Dated(String),
    Current,
}

/// The name of the log that a file is part of, and its place there.
pub fn rotation(path: &Path) -> (String, Age) {
    let name = unpacked_name(path).to_string_lossy();
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '-');
    let (base, suffix) = name.split_at(stem.strip_suffix('.').unwrap_or(stem).len());
    let count = suffix
        .strip_prefix('.')
        .filter(|it| it.len() <= 3 && (!it.starts_with('0') || it.len() == 1));
    match count.and_then(|it| it.parse().ok()) {
        Some(count) => (base.into(), Age::Counted(Reverse(count))),
        None if suffix.starts_with(['.', '-']) => (base.into(), Age::Dated(suffix.into())),
        None => (name.to_string(), Age::Current),
    }
}

/// The keys and values of the folders `key=value` that a file is in, innermost first.
pub fn folder_cells(path: &Path) -> Vec<(String, String)> {
    let decoded = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
    let folders =
        path.ancestors().skip(1).filter_map(|it| it.file_name()?.to_str()?.split_once('='));
    folders
        .map(|(key, value)| (decoded(key), decoded(if value == HIVE_NULL { "" } else { value })))
        .collect()
}
