//! Arrays in JSON, and lists and durations in Parquet.

use std::sync::Arc;

use hindlog_files::read::Options;
use parquet::basic::Compression;
use parquet::data_type::Int64Type;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use crate::forms;
use crate::inputs::{read, read_with};

pub const TRAIL: &str = r#"{"account": 9, "Records": [
  {"time": 7, "who": {"name": "bob"}, "tags": ["a", "b"]},
  {"time": 8, "tags": []}
]}"#;

#[test]
fn a_path_through_an_array_gives_a_row_for_each_element() {
    let program = r#"#event e(time = "Records[].time", who = "Records[].who.name", account)."#;
    let one_line = TRAIL.replace('\n', "");
    for file in
        [TRAIL, &one_line, &format!("[{TRAIL}]"), &format!("{{\"account\": 1}}\n{one_line}\n")]
    {
        assert_eq!(read(program, "in.json", file), "(7, bob, 9) (8, null, 9)", "{file}");
    }
    assert_eq!(
        read(r#"#event e(time = "Records[].time", tag = "Records[].tags[]")."#, "in.json", TRAIL),
        "(7, a) (7, b)"
    );
    assert_eq!(
        read(program, "in.json", TRAIL.replace('8', "\"x\"")),
        "in.json:3: column `Records[].time` holds \"x\", which is not a time"
    );
}

#[test]
fn a_wrong_path_is_an_error_that_lists_the_right_ones() {
    for path in ["time", "Records.time", "Rows[].time", "Records[].when"] {
        let said = read(&format!("#table e(time = {path:?})."), "in.json", TRAIL);
        assert!(
            said.contains("this file lacks") && said.contains("\"Records[].time\""),
            "{path}: {said}"
        );
    }
    assert!(
        read(r#"#table e(a = "x[].a", b = "y[].b")."#, "in.json", r#"{"x": [], "y": []}"#)
            .contains("two arrays")
    );
}

#[test]
fn only_a_row_is_held_to_the_limit_of_its_length() {
    let (program, element) = (
        r#"#table e(x = "rows[].x")."#,
        format!("{{\"x\": 1, \"y\": \"{}\"}},", "a".repeat(1 << 20)),
    );
    let file = format!("{{\"rows\": [{}{{\"x\": 2}}]}}", element.repeat(66));
    assert!(read(program, "in.json", file).ends_with("(1) (2)"));
    let endless = format!("[\n{{\"x\": \"{}", "a".repeat(70 << 20));
    assert_eq!(
        read_with("#table e(x).", "in.json", endless, &Options::default()),
        "in.json:2: this row is longer than 64 MiB"
    );
}

/// Four rows: `[[1, null], [], null]`, `[]`, `null` and `[[2]]`, compressed with Brotli.
pub fn lists() -> Vec<u8> {
    let schema = "message m { optional group who (LIST) { repeated group list {
        optional group element (LIST) { repeated group list { optional int64 element; } } } } }";
    let properties = WriterProperties::builder()
        .set_compression(Compression::BROTLI(Default::default()))
        .build();
    let schema = Arc::new(parse_message_type(schema).unwrap());
    let mut file = SerializedFileWriter::new(Vec::new(), schema, properties.into()).unwrap();
    let mut group = file.next_row_group().unwrap();
    let mut column = group.next_column().unwrap().unwrap();
    let (levels, repetitions) = ([5, 4, 3, 2, 1, 0, 5], [0, 2, 1, 1, 0, 0, 0]);
    column.typed::<Int64Type>().write_batch(&[1, 2], Some(&levels), Some(&repetitions)).unwrap();
    column.close().and_then(|()| group.close()).unwrap();
    file.into_inner().unwrap()
}

#[test]
fn parquet_lists_are_read_as_json_arrays_are() {
    let json =
        "[{\"who\": [[1, null], [], null]}, {\"who\": []}, {\"who\": null}, {\"who\": [[2]]}]";
    assert!(read("#table t(who).", "in.json", json).starts_with("(list(list(1, null), list"));
    assert_eq!(
        read("#table t(who).", "in.parquet", lists()),
        read("#table t(who).", "in.json", json)
    );
}

#[test]
fn a_duration_keeps_its_type_in_parquet() {
    let file = forms::parquet("#table t(n, wait).", "t(1, 90s). t(2, -1us). t(3, null).");
    assert_eq!(read("#table t(n, wait).", "in.parquet", file), "(1, 90s) (2, -1us) (3, null)");
    let as_text = forms::parquet("#table t(wait).", "t(\"PT90S\").");
    assert_eq!(read("#table t(wait: duration).", "in.parquet", as_text), "(90s)");
}
