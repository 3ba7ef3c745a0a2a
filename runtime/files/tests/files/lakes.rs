//! Folders, globs, Hive's folders and archives.

use std::io::{Cursor, Write};

use hindlog_files::read::Options;
use zip::write::{SimpleFileOptions, ZipWriter};

use crate::forms::{gzip, parquet};
use crate::inputs::{load_folder, read, shown};

pub fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        archive.start_file(*name, SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

pub fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn xz(bytes: &[u8]) -> Vec<u8> {
    let mut encoder =
        lzma_rust2::XzWriter::new(Vec::new(), lzma_rust2::XzOptions::with_preset(0)).unwrap();
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn brotli(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = brotli::CompressorWriter::new(Vec::new(), 4096, 5, 22);
    encoder.write_all(bytes).unwrap();
    encoder.into_inner()
}

/// The rows of `e`, and what is said.
fn found(program: &str, files: &[(&str, &[u8])], path: Option<&str>) -> String {
    let inputs = Vec::from_iter(path.map(|it| ("e", it)));
    match load_folder(program, files, &inputs, &Options::default()) {
        Ok((loaded, said)) => [vec![shown(&loaded)], said].concat().join("\n"),
        Err(errors) => errors.join("\n"),
    }
}

#[test]
fn the_folders_of_a_lake_are_columns() {
    let table = parquet("#table t(time).", "t(1).");
    let files: [(&str, &[u8]); 6] = [
        ("e/region=north/year=2024/part-0.parquet", &table),
        ("e/region=s%2Fw/year=2025/part-0.csv", b"time\n2\n"),
        ("e/region=x/year=2025/own.csv", b"region,time\nown,3\n"),
        ("e/region=y/year=__HIVE_DEFAULT_PARTITION__/a.jsonl", b"{\"time\": 4}"),
        ("e/_SUCCESS", b""),
        ("e/region=y/.a.crc", b"?"),
    ];
    let program = "#event e(time, region, year).";
    for path in [None, Some("e"), Some("e/*"), Some("e/**/*.*")] {
        assert_eq!(
            found(program, &files, path),
            r#"(1, north, 2024) (2, "s/w", 2025) (3, own, 2025) (4, y, null)"#,
            "{path:?}"
        );
    }
    assert_eq!(
        found(r#"#event e(time) where "year" = "2025"."#, &files[1..3], Some("e")),
        "(2) (3)"
    );
    assert_eq!(found(program, &files, Some("e/*.csv")), "e/*.csv: no file matches this");
    let with_notes = [files[0], ("e/README.md", b"Hello")];
    assert!(found(program, &with_notes, Some("e")).ends_with("e/README.md, so that is not read"));
}

#[test]
fn a_glob_reads_a_rotated_log_oldest_first() {
    let (program, old) = (r#"#event e(time, n = @row) matching "(?<time>.+)"."#, gzip(b"1"));
    let files: [(&str, &[u8]); 4] =
        [("e.log", b"4"), ("e.log.1", b"3"), ("e.log.10.gz", &old), ("e.log.2", b"2")];
    assert_eq!(found(program, &files, Some("e.log*")), "(1, 1) (2, 2) (3, 3) (4, 4)");
    assert_eq!(
        found(program, &files, None),
        "(4, 1)\n`-F` passes over the rotated e.log.1, e.log.10.gz, e.log.2"
    );
    assert_eq!(
        found(program, &[("e.log", b"2"), ("e.log-20240301", b"1")], Some("e.log*")),
        "(1, 1) (2, 2)"
    );
}

#[test]
fn each_compression_is_read_whole_or_not_at_all() {
    let program = "#table e(x).";
    for (name, pack) in
        [("e.csv.bz2", bzip2 as fn(&[u8]) -> _), ("e.csv.xz", xz), ("e.csv.br", brotli)]
    {
        let file = pack(b"x\n1\n2\n");
        assert_eq!(found(program, &[(name, &file)], None), "(1) (2)");
        for length in 1..file.len() {
            assert!(
                read(program, name, &file[..length]).contains("cut short or corrupt"),
                "{name} {length}"
            );
        }
    }
    for pack in [bzip2, xz] {
        assert_eq!(read(program, "in", [pack(b"x\n1\n"), pack(b"2\n")].concat()), "(1) (2)");
    }
    let mut long = zstd::Encoder::new(Vec::new(), 1).unwrap();
    long.window_log(28)
        .and_then(|()| long.write_all(b"x\n1\n"))
        .and_then(|()| long.flush())
        .unwrap();
    assert_eq!(read(program, "in.csv.zst", long.finish().unwrap()), "(1)");
}

#[test]
fn the_members_of_a_zip_archive_are_files() {
    let members: [(&str, &[u8]); 4] = [
        ("d/jan.csv", b"x\n1\n"),
        ("d/feb.jsonl", b"{\"x\": 2}"),
        ("README", b"hi"),
        ("__MACOSX/d/jan.csv", b"?"),
    ];
    let files = [("e.zip", &*zip(&members))];
    assert!(
        found("#table e(x).", &files, None)
            .starts_with("(2) (1)\ne.zip: `e` is read from 2 of the members")
    );
    assert_eq!(found(r#"#table e(x) from "*.csv"."#, &files, None), "(1)");
    assert!(
        found(r#"#table e(x) from "mar.csv"."#, &files, None)
            .starts_with("e.zip: this archive has no")
    );
    assert_eq!(read("#table jan(x).", "all.zip", files[0].1), "(1)");
    assert!(
        read("#table jan(x: duration).", "all.zip", files[0].1)
            .starts_with("all.zip/d/jan.csv:2: ")
    );
}

#[test]
fn a_copy_in_a_further_format_is_not_read_twice() {
    assert_eq!(
        found(
            "#table e(x).",
            &[("e.csv", b"x\n1\n"), ("e.xlsx", b"?"), ("e.csv.xz", b"?"), ("e/a.csv", b"?")],
            None
        ),
        "(1)"
    );
}
