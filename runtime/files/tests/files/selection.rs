//! Which rows are taken, and what is known of their places.

use std::collections::HashSet;

use hindlog_data::value::{Value, show_fact};
use hindlog_files::read::{self, Options, Request, origins, parse_line};

use crate::inputs::{declare, load, read, read_with, shown};

#[test]
fn a_type_column_selects_before_cells_are_typed() {
    let program = r#"#event e(time, n: int, row = @row) where "type" = "in"."#;
    assert_eq!(read(program, "in.csv", "Type,time,n\nout,x,y\nin,7,1\n"), "(7, 1, 2)");
    let file = "{\"type\": \"out\"}\n{\"type\": \"in\", \"time\": 7, \"n\": 1}";
    assert_eq!(read(program, "in.jsonl", file), "(7, 1, 2)");
    assert!(read(program, "in.csv", "time,n\n7,1\n").contains("the header lacks `type`"));
}

#[test]
fn row_numbers_run_on_across_pieces_and_can_be_the_time() {
    let file = format!("x\n{}", "same\n".repeat(300_000));
    let options = Options { threads: 3, ..Options::default() };
    let (loaded, _) = load("#event e(n = @row, x).", "in.csv", file, &options).unwrap();
    assert!(loaded.tables[0].iter().map(|row| row[0]).eq((1..=300_000).map(Value::int)));
}

#[test]
fn equal_rows_are_counted_exactly() {
    let mut random = fastrand::Rng::with_seed(5);
    for round in 0..60 {
        let (times, count) = (random.u32(1..2000), random.usize(1..3000));
        let mut rows: Vec<_> = (0..count).map(|_| (random.u32(..times), random.u8(..3))).collect();
        if round % 2 == 0 {
            rows.sort_by_key(|row| row.0);
        }
        let file: String = rows.iter().map(|(a, b)| format!("{a},{b}\n")).collect();
        let (loaded, _) = load("#event e(a, b).", "in.csv", file, &Options::default()).unwrap();
        assert_eq!(loaded.merged, [count - rows.iter().collect::<HashSet<_>>().len()]);
    }
}

#[test]
fn bad_rows_can_be_skipped_but_a_stray_quote_cannot() {
    let (program, options) =
        ("#event e(t, x).", Options { skip_bad_rows: true, ..Options::default() });
    let file = format!("t,x\n1,a\n{}2\n3,c\n", "soon,b\n".repeat(20));
    let (loaded, _) = load(program, "in.csv", file, &options).unwrap();
    assert_eq!((shown(&loaded).as_str(), loaded.skipped.len()), ("(1, a) (3, c)", 21));
    assert_eq!((loaded.skipped[20].line, loaded.skipped[20].text.as_str()), (23, "2"));
    let read = |name, file| read_with(program, name, file, &options);
    assert_eq!(read("in.jsonl", "{\"t\": 1, \"x\n{\"t\": 2, \"x\": 3}"), "(2, 3)");
    assert_eq!(
        read("in.csv", "t,x\n1,\"a\n2,b\n"),
        "in.csv:2: a quote in this row is never closed"
    );
}

#[test]
fn file_order_needs_room_and_datetimes() {
    let options = Options { file_order: true, ..Options::default() };
    let read = |file| read_with("#event e(t).", "in.csv", file, &options);
    assert!(read("t\n1\n").contains("needs datetimes"));
    assert!(read("t\n2024-01-01\n2024-01-01\n2024-01-01T00:00:00.000001\n").contains("no room"));
}

#[test]
fn a_rows_line_is_found_by_reading_again() {
    let (folder, relations) = (tempfile::tempdir().unwrap(), declare("#event e(t, x)."));
    for (name, file) in [
        ("e.csv", "t,x\n1,\"a\nb\"\n2,c\n"),
        ("e.json", "[\n{\"t\": 1,\n\"x\": 1},\n{\"t\": 2, \"x\": \"c\"}]"),
        ("e.dl", "e(1, a).\n\n% c\ne(2, c)."),
    ] {
        let path = folder.path().join(name);
        std::fs::write(&path, file).unwrap();
        let request = Request { files: vec![("e".into(), path.clone())], ..Request::default() };
        let rows = [2, 3].map(|time| [Value::int(time), Value::text("c")]);
        let found =
            origins(&relations, &request, &Options::default(), &[(0, &rows[0]), (0, &rows[1])]);
        assert_eq!(found.unwrap(), [Some(read::Origin { file: path, line: 4 }), None]);
    }
}

#[test]
fn a_live_line_is_typed_as_a_file_is() {
    let relations = declare("#table a(x). #event e(time, v: float).");
    let parse = |line| match parse_line(&relations, line, ("feed", 9), &Options::default()) {
        Ok(row) => row.map(|(rel, row)| show_fact(&relations[rel].name, &row)).unwrap_or_default(),
        Err(error) => error.message,
    };
    assert_eq!(parse("e(7, 2)."), "e(7, 2.0)");
    assert_eq!(parse(r#"{"relation": "e", "time": 7, "v": 2}"#), "e(7, 2.0)");
    assert_eq!(parse(r#"{"relation": "e", "row": {"time": 7}}"#), "e(7, null)");
    assert_eq!(parse("% nothing"), "");
    assert_eq!(parse("e(7, x)."), "feed:9: column `v` holds \"x\", which is not a float");
    assert_eq!(parse("b(1)."), "feed:9: `b` is not an `#event` or a `#table`");
    assert_eq!(parse("a(1). a(2)."), "feed:9: a line holds one fact, or one JSON object");
}
