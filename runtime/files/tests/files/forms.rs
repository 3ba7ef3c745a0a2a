//! JSON, XES, Parquet, Soufflé's facts, raw logs and archives.

use std::io::Write;

use hindlog_files::write::{Format, Options};

use crate::inputs::read;
use crate::outcomes::{bytes, listing, models, only, repaired, sole};

const MEAL: &str = "#event meal(time, who).";

pub const XES: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<log><global scope="event"><string key="who" value="nobody"/></global>
<trace>
<event><int key="time" value="7"/><string key="who" value="R&amp;D"><string key="who" value="x"/></string></event>
<event><int key="time" value="8"/><list key="l"><values><int key="time" value="0"/></values></list></event>
<string key="id" value="c1"/>
</trace>
<trace><event><int key="time" value="9"/><float key="who" value="2.5"/></event></trace></log>"#;

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn parquet(program: &str, facts: &str) -> Vec<u8> {
    bytes(sole(only(listing(program, facts))), &Options::new(Format::Parquet))
}

#[test]
fn json_is_read_in_each_of_its_shapes() {
    for file in [
        "{\"time\": 7, \"who\": \"bob\"}\r\n\r\n{\"Time\": \"8\", \"x\": [1]}",
        "\u{feff}[{\"time\": 7, \"who\": \"b\\u006fb\"},\n {\"time\": 8, \"who\": null}]",
        "{\n \"time\": 7,\n \"who\": \"bob\"\n}\n{\n \"time\": 8\n}\n",
        "[[7, \"bob\"], [8, null]]",
    ] {
        for name in ["in.json", "in"] {
            assert_eq!(read(MEAL, name, file), "(7, bob) (8, null)", "{file}");
        }
    }
}

#[test]
fn json_fields_are_found_by_path_and_keep_their_kinds() {
    let program = r#"#table t(a = "u.name", b = "u.tags.1", c = "x.y", d, e: text, f = "u.tags")."#;
    let file = r#"{"u": {"name": "42", "tags": [true, 2.5]}, "x.y": 1, "d": 12345678901234567890, "e": 1.50}"#;
    assert_eq!(
        read(program, "in.jsonl", file),
        r#"("42", 2.5, 1, "12345678901234567890", "1.50", list(true, 2.5))"#
    );
}

#[test]
fn json_faults_have_their_lines() {
    assert_eq!(
        read(
            MEAL,
            "in.json",
            "[{\"time\": 1, \"who\": 1},\n{\"time\": 1.5},\n{\"time\": 1, \"time\": 2}]"
        ),
        "in.json:2: column `time` holds \"1.5\", which is not a time\n\
         in.json:3: this record names `time` more than once"
    );
    assert_eq!(
        read(MEAL, "in.jsonl", "{\"time\": 1, \"user\": {\"name\": 2}}"),
        "in.jsonl: this file lacks `who`, which `meal` needs; it has \"time\", \"user.name\""
    );
    assert!(
        read(MEAL, "in.json", "[{\"time\": 1},\n{\"ti")
            .starts_with("in.json:2: this is not a JSON")
    );
}

#[test]
fn xes_events_get_their_traces_attributes_and_not_nested_ones() {
    let program = r#"#event e(time, who, case = "case:id")."#;
    assert_eq!(read(program, "in.xes", XES), r#"(7, "R&D", c1) (8, null, c1) (9, 2.5, null)"#);
    assert_eq!(
        read(program, "in.xes", XES.replace("</log>", "")),
        "in.xes:8: this file ends before its `</log>`"
    );
    assert_eq!(
        read(program, "in.xes", XES.replace("\"8\"", "\"x\"")),
        "in.xes:5: column `time` holds \"x\", which is not a time"
    );
}

#[test]
fn parquet_columns_go_by_name() {
    let file = parquet("#table t(x, who, time).", "t(1.5, bob, 7). t(2.5, null, 8).");
    assert_eq!(read(MEAL, "in", &file), "(7, bob) (8, null)");
    assert_eq!(
        read("#table t(y).", "in", &file),
        "in: this file lacks `y`, which `t` needs; it has \"x\", \"who\", \"time\""
    );
    assert!(read(MEAL, "in", &file[..file.len() - 1]).starts_with("in: cannot read this Parquet"));
}

#[test]
fn no_damaged_byte_of_a_parquet_file_is_a_panic() {
    let file = parquet(MEAL, "meal(7, bob). meal(8, null).");
    for (at, byte) in (0..file.len()).flat_map(|at| [0, 0x10, 0x7f, 0xff].map(|byte| (at, byte))) {
        let mut file = file.clone();
        file[at] = byte;
        let read = read(MEAL, "in.parquet", file);
        assert!(read.is_empty() || read.starts_with(['(', 'i']), "{read}");
    }
}

#[test]
fn labelled_rows_are_read_back_by_their_kind() {
    let program = r#"#event u(time, obj, model) where "kind" = "added"."#;
    for format in [Format::Csv, Format::Tsv, Format::Parquet] {
        let file = bytes(models(2, vec![Ok(repaired(4)), Ok(repaired(5))]), &Options::new(format));
        assert_eq!(read(program, "in", file), "(4, box, 1) (5, box, 2)");
    }
}

#[test]
fn souffle_facts_have_no_header_and_no_quotes() {
    let read = |file| read("#table edge(a, b).", "edge.facts", file);
    assert_eq!(read("a\tb\n\"c\t1\n"), r#"(a, b) ("\"c", 1)"#);
    assert_eq!(read("a\tb\tc\n"), r#"edge.facts:1: this row has 3 cells, not 2: "a\tb\tc""#);
}

#[test]
fn a_raw_log_gives_a_row_for_each_line_that_matches() {
    let program = r#"#event e(time, who, n = @row) matching "^(?<time>[^ ]+) in( (?<who>.+))?$"."#;
    assert_eq!(
        read(program, "in.log", "7 in bob\r\nnoise\r\n8 in\r\n"),
        "(7, bob, 1) (8, null, 3)"
    );
    assert_eq!(
        read(program, "in.log", "\nx in\n"),
        "in.log:2: column `time` holds \"x\", which is not a time"
    );
    assert_eq!(
        read(program, "in.log", "x".repeat(65 << 20)),
        "in.log:1: this row is longer than 64 MiB"
    );
}

#[test]
fn an_archive_is_read_whole_or_not_at_all() {
    let zstd = |bytes: &[u8]| zstd::encode_all(bytes, 1).unwrap();
    for (name, pack) in [("in.csv.gz", gzip as fn(&[u8]) -> _), ("in.csv.zst", zstd)] {
        let file = pack(b"time,who\n7,bob\n");
        assert_eq!(read(MEAL, name, [file.clone(), pack(b"8,al\n")].concat()), "(7, bob) (8, al)");
        for length in 0..file.len() {
            assert!(read(MEAL, name, &file[..length]).contains("cut short or corrupt"), "{length}");
        }
    }
    let mut file = gzip(XES.as_bytes());
    let checksum = file.len() - 6;
    file[checksum] ^= 1;
    assert!(read(MEAL, "in.xes.gz", file).contains("cut short or corrupt"));
}
