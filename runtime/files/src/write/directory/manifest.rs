//! The record of what a run wrote, by which the next run tells its own files from the user's.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Component, Path};

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3;

pub const MANIFEST: &str = ".hindlog.json";

#[derive(Default, Serialize, Deserialize)]
pub struct Manifest {
    pub count: String,
    pub complete: bool,
    pub more: bool,
    pub files: Vec<Entry>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Entry {
    /// From the folder, with `/` between its parts.
    pub path: String,
    pub xxh3: String,
}

impl Manifest {
    /// An empty one where no run has written yet.
    pub fn read(directory: &Path) -> io::Result<Manifest> {
        match fs::read(directory.join(MANIFEST)) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(Manifest::default()),
            bytes => Ok(serde_json::from_slice(&bytes?)?),
        }
    }

    pub fn to_json(&self) -> io::Result<Vec<u8>> {
        Ok(serde_json::to_vec_pretty(self)?)
    }
}

impl Entry {
    /// Whether the file is in the folder just as it was written. Once edited, it is the user's.
    pub fn is_intact(&self, directory: &Path) -> bool {
        let inside =
            Path::new(&self.path).components().all(|it| matches!(it, Component::Normal(_)));
        let path = directory.join(&self.path);
        let hash = || -> io::Result<String> {
            let mut hashed = Hashed::new(io::sink());
            io::copy(&mut File::open(&path)?, &mut hashed)?;
            Ok(hashed.hash())
        };
        inside
            && path.symlink_metadata().is_ok_and(|file| file.is_file())
            && hash().is_ok_and(|hash| hash == self.xxh3)
    }
}

/// A writer that hashes what goes through it.
pub struct Hashed<W> {
    inner: W,
    state: Xxh3,
}

impl<W> Hashed<W> {
    pub fn new(inner: W) -> Self {
        Hashed { inner, state: Xxh3::new() }
    }

    pub fn hash(&self) -> String {
        format!("{:016x}", self.state.digest())
    }
}

impl<W: Write> Write for Hashed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.inner.write(bytes)?;
        self.state.update(&bytes[..written]);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}
