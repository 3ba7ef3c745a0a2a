//! Fingerprints the sources, by which the processes of a cluster know that they are one build.

use std::path::Path;
use std::{fs, io};

use xxhash_rust::xxh3::Xxh3;

const SOURCES: [&str; 8] = [
    "Cargo.lock",
    "src",
    "calendar/src",
    "compiler/src",
    "runtime/data/src",
    "runtime/engine/src",
    "runtime/files/src",
    "runtime/tools/src",
];

fn add(path: &Path, hash: &mut Xxh3) -> io::Result<()> {
    if path.is_file() {
        // A checkout on Windows may have other line ends.
        hash.update(&Vec::from_iter(fs::read(path)?.into_iter().filter(|byte| *byte != b'\r')));
        return Ok(());
    }
    let mut entries = path.read_dir()?.map(|it| Ok(it?.path())).collect::<io::Result<Vec<_>>>()?;
    entries.retain(|it| it.is_dir() || it.extension().is_some_and(|it| it == "rs"));
    entries.sort();
    entries.iter().try_for_each(|entry| add(entry, hash))
}

fn main() -> io::Result<()> {
    let mut hash = Xxh3::new();
    // A published package has only its own, and its lock file names the others.
    for source in SOURCES.map(Path::new).into_iter().filter(|it| it.exists()) {
        println!("cargo::rerun-if-changed={}", source.display());
        add(source, &mut hash)?;
    }
    println!("cargo::rustc-env=HINDLOG_BUILD={:016x}", hash.digest());
    Ok(())
}
