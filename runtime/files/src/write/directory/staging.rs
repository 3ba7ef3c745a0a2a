//! Putting files in place so that a kill, a power cut or a full disk leaves none half written.
//!
//! Files are written to a hidden folder, synced, and renamed into place once all are there. An old
//! result goes only by being replaced, or once all the new ones are in place. Until the last
//! is in place, a marker says that any results in the folder are not to be used.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use hindlog_compiler::diagnostic::Diagnostic;

use super::manifest::{Entry, Hashed, MANIFEST, Manifest};
use crate::write::{Out, Summary, buffered};

const MARKER: &str = "INCOMPLETE";
/// How a marker starts, which tells it from a user's file of the same name.
const SIGNATURE: &str = "hindlog: ";
const UNFINISHED: &str = "the last run did not finish. Results in here may be from an earlier one.";
const HIDDEN: &str = ".hindlog-staging-";

/// Makes the folder, and marks what it holds as out of date until [`super::to_directory`] succeeds.
/// Called before a run, it also finds an unwritable folder before the work is done.
pub fn mark_unfinished(directory: &Path) -> Result<(), Diagnostic> {
    Staging::new(directory).map(drop)
}

fn failed(path: &Path) -> impl Fn(io::Error) -> Diagnostic {
    move |error| Diagnostic::error(format!("cannot write {}: {error}", path.display()))
}

fn in_the_way(path: &Path, why: &str) -> Diagnostic {
    Diagnostic::error(format!("a result would replace {}, {why}", path.display()))
        .help("move it away, or give `-D` another folder")
}

pub struct Staging<'a> {
    directory: &'a Path,
    hidden: PathBuf,
    /// Each is in `hidden`, under its index.
    files: Vec<Entry>,
}

impl<'a> Staging<'a> {
    pub fn new(directory: &'a Path) -> Result<Staging<'a>, Diagnostic> {
        fs::create_dir_all(directory).map_err(failed(directory))?;
        let marker = directory.join(MARKER);
        let mut start = [0; SIGNATURE.len()];
        match File::open(&marker).and_then(|mut file| file.read_exact(&mut start)) {
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            Ok(()) if start == SIGNATURE.as_bytes() => {}
            _ => return Err(in_the_way(&marker, "which hindlog did not write")),
        }
        for entry in directory.read_dir().map_err(failed(directory))?.flatten() {
            if entry.file_name().to_string_lossy().starts_with(HIDDEN) {
                // A run that was killed left this.
                let _ = fs::remove_dir_all(entry.path());
            }
        }
        let hidden = directory.join(format!("{HIDDEN}{}", std::process::id()));
        fs::create_dir(&hidden).map_err(failed(directory))?;
        let staging = Staging { directory, hidden, files: Vec::new() };
        if directory.join(MANIFEST).exists() {
            staging.mark(UNFINISHED)?;
        }
        Ok(staging)
    }

    pub fn add(
        &mut self,
        path: String,
        threads: usize,
        write: impl FnOnce(&mut Out) -> io::Result<()>,
    ) -> Result<(), Diagnostic> {
        let hash = File::create(self.staged(self.files.len())).and_then(|file| {
            let mut file = Hashed::new(file);
            buffered(&mut file, threads, write).map(|()| file.hash())
        });
        let xxh3 = hash.map_err(failed(&self.directory.join(&path)))?;
        self.files.push(Entry { path, xxh3 });
        Ok(())
    }

    pub fn publish(self, summary: &Summary, inputs: &[PathBuf]) -> Result<(), Diagnostic> {
        let stale = self.stale(inputs)?;
        for (index, Entry { path, .. }) in self.files.iter().enumerate() {
            let file = File::options().write(true).open(self.staged(index));
            file.and_then(|it| it.sync_data()).map_err(failed(&self.directory.join(path)))?;
        }
        self.mark(UNFINISHED)?;
        let mut manifest = Manifest {
            count: summary.count.to_string(),
            complete: false,
            more: summary.more,
            // Old and new, so that the next run can clear up after a kill from here on.
            files: [&stale[..], &self.files].concat(),
        };
        self.put(MANIFEST, manifest.to_json())?;
        sync_folder(self.directory);
        for (index, Entry { path, .. }) in self.files.iter().enumerate() {
            let file = self.directory.join(path);
            fs::create_dir_all(file.parent().unwrap_or(self.directory))
                .and_then(|()| fs::rename(self.staged(index), &file))
                .map_err(failed(&file))?;
        }
        let new: HashSet<&str> = self.files.iter().map(|entry| entry.path.as_str()).collect();
        let changed: HashSet<&str> =
            new.iter().flat_map(|path| folders(path)).chain([""]).collect();
        changed.into_iter().for_each(|folder| sync_folder(&self.directory.join(folder)));
        for Entry { path, .. } in stale.iter().filter(|entry| !new.contains(&*entry.path)) {
            let file = self.directory.join(path);
            fs::remove_file(&file).map_err(failed(&file))?;
            // Only an empty folder goes.
            for folder in folders(path) {
                let _ = fs::remove_dir(self.directory.join(folder));
            }
        }
        manifest.files.drain(..stale.len());
        manifest.complete = summary.limit.is_none();
        self.put(MANIFEST, manifest.to_json())?;
        match &summary.limit {
            Some(limit) => self.mark(&format!("these results are incomplete: {}", limit.message)),
            None => fs::remove_file(self.directory.join(MARKER)).map_err(failed(self.directory)),
        }
    }

    /// The earlier results, which are to go. It is an error if anything else is in the way.
    fn stale(&self, inputs: &[PathBuf]) -> Result<Vec<Entry>, Diagnostic> {
        let inputs: HashSet<PathBuf> = inputs.iter().flat_map(fs::canonicalize).collect();
        let is_input = |path: &Path| path.canonicalize().is_ok_and(|path| inputs.contains(&path));
        let earlier =
            Manifest::read(self.directory).map_err(failed(&self.directory.join(MANIFEST)));
        let (mut stale, mut paths) = (earlier?.files, HashSet::new());
        stale.retain(|entry| {
            !is_input(&self.directory.join(&entry.path))
                && entry.is_intact(self.directory)
                && paths.insert(entry.path.clone())
        });
        for Entry { path, .. } in self.files.iter().filter(|entry| !paths.contains(&entry.path)) {
            let above = folders(path).map(|folder| self.directory.join(folder));
            let mut places = above.filter(|it| !it.is_dir()).chain([self.directory.join(path)]);
            if let Some(taken) = places.find(|place| place.symlink_metadata().is_ok()) {
                let why = match is_input(&taken) {
                    true => "which is an input of this run",
                    false => "which hindlog did not write, or which was changed since",
                };
                return Err(in_the_way(&taken, why));
            }
        }
        Ok(stale)
    }

    fn staged(&self, index: usize) -> PathBuf {
        self.hidden.join(index.to_string())
    }

    fn mark(&self, text: &str) -> Result<(), Diagnostic> {
        self.put(MARKER, Ok(format!("{SIGNATURE}{text}\n").into_bytes()))
    }

    fn put(&self, name: &str, bytes: io::Result<Vec<u8>>) -> Result<(), Diagnostic> {
        let (draft, file) = (self.hidden.join(name), self.directory.join(name));
        let written = bytes.and_then(|bytes| {
            let mut file = File::create(&draft)?;
            file.write_all(&bytes).and_then(|()| file.sync_data())
        });
        written.and_then(|()| fs::rename(&draft, &file)).map_err(failed(&file))
    }
}

impl Drop for Staging<'_> {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.hidden);
    }
}

/// Makes the renames in a folder last. Some systems cannot, and the files themselves are whole anyway.
fn sync_folder(folder: &Path) {
    let _ = File::open(folder).and_then(|it| it.sync_all());
}

/// The folders that a relative path goes through, innermost first.
fn folders(path: &str) -> impl Iterator<Item = &str> {
    path.rmatch_indices('/').map(|(at, _)| &path[..at])
}
