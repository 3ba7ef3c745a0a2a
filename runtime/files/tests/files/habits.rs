//! What pandas, R, Python and databases write, and what would be misread in silence.

use hindlog_files::read::Options;

use crate::inputs::{errors, load, read, read_with, rows, shown, warned};

#[test]
fn typed_columns_take_what_pandas_writes() {
    let program = "#event e(time, id: int, x: float, wait: duration, ok: bool).";
    let file = ",time,id,x,wait,ok\n0,1,7.0,NaN,0 days 00:01:30,True\n1,2,,NA,,\n2,3,<NA>,1,-1 days +23:59:59.5,f\n";
    assert_eq!(
        rows(program, file),
        "(1, 7, null, 90s, true) (2, null, null, null, null) (3, null, 1.0, -500ms, false)"
    );
    assert_eq!(
        rows("#table t(d: duration).", "d\n\"1 day, 2:00:00\"\n100:00:00\n3 days\nNaT\nP-1DT23H\n"),
        "(26h) (100h) (3d) (null) (-1h)"
    );
    assert!(errors("#table t(n: int).", "n\n7.5\n7.000\n").len() == 2);
    assert!(errors("#table t(ok: bool).", "ok\nmaybe\n")[0].ends_with("not a truth value"));
    assert_eq!(
        read("#table t(ok: bool).", "in.jsonl", "{\"ok\": 1}\n{\"ok\": false}\n{\"ok\": null}"),
        "(true) (false) (null)"
    );
}

#[test]
fn text_that_looks_like_something_else_draws_a_warning() {
    for (cell, why) in [
        ("True", "neither `true` nor `false`"),
        ("NaN", "not `null`"),
        ("18446744073709551615", "64 bits"),
    ] {
        let file = format!("x\n1\n{cell}\n");
        let (read, warnings) = warned("#table t(x).", &file);
        assert_eq!(read, format!("(1) (\"{cell}\")"));
        assert!(warnings[0].starts_with("in.csv:3") && warnings[0].ends_with(why), "{warnings:?}");
        assert_eq!(rows("#table t(x: text).", &file), format!("(\"1\") (\"{cell}\")"));
    }
    let json = "{\"x\": \"True\"}\n{\"x\": 18446744073709551615}";
    let warnings = load("#table t(x).", "in.jsonl", json, &Options::default()).unwrap().1;
    assert!(matches!(&warnings[..], [only] if only.starts_with("in.jsonl:2")), "{warnings:?}");
}

#[test]
fn the_user_names_the_words_for_null() {
    let options = &Options { nulls: vec!["-".into(), "NA".into()], ..Options::default() };
    let program = "#table t(a, b: text, c: int).";
    assert_eq!(
        read_with(program, "in.csv", "a,b,c\nNA,-,-\nx,\"NA\",1\n", options),
        "(null, null, null) (x, \"NA\", 1)"
    );
    assert_eq!(read_with(program, "in.logfmt", "a=NA b=- c=2", options), "(null, null, 2)");
}

#[test]
fn json_may_have_the_numbers_that_python_writes() {
    let record = r#"{"a": NaN, "b": -Infinity, "c": "NaN \" NaN"}"#;
    for file in [record.into(), format!("[{record}]")] {
        assert_eq!(read("#table t(a, c).", "in.json", &file), r#"(null, "NaN \" NaN")"#);
        assert!(read("#table t(b).", "in.json", &file).ends_with("not a float"));
    }
}

#[test]
fn a_stray_quote_that_swallows_rows_draws_a_warning() {
    let (program, file) = (
        "#event e(time, m: text).",
        "time\tm\n1\t\"red shoes\n2\tsocks\n3\tmonitor 27\"\n4\that\n",
    );
    let warnings = load(program, "in.tsv", file, &Options::default()).unwrap().1;
    assert_eq!(warnings, ["in.tsv:2: a quoted cell takes in lines that look like whole rows"]);
    let (loaded, warnings) =
        load(program, "in.tsv", file, &Options { has_quotes: false, ..Options::default() })
            .unwrap();
    assert_eq!(
        (shown(&loaded).as_str(), warnings.len()),
        (r#"(1, "\"red shoes") (2, socks) (3, "monitor 27\"") (4, hat)"#, 0)
    );
    assert_eq!(rows(program, "time,m\n1,\"two\nlines\"\n"), r#"(1, "two\nlines")"#);
}

#[test]
fn xes_keeps_the_kind_of_a_float() {
    let log = |values: &[&str]| {
        let event = |value| format!("<event><float key=\"a\" value=\"{value}\"/></event>");
        format!("<log><trace>{}</trace></log>", String::from_iter(values.iter().map(event)))
    };
    assert_eq!(
        read("#table t(a).", "in.xes", log(&["100", "100.0", "NaN"])),
        "(100.0) (100.0) (null)"
    );
    assert_eq!(
        read("#table t(a).", "in.xes", log(&["INF"])),
        "in.xes:1: column `a` holds an infinite number"
    );
}

#[test]
fn xml_of_another_kind_is_an_error() {
    let file = "<?xml version=\"1.0\"?>\n<log>\n<record><millis>1</millis></record></log>";
    assert_eq!(
        read("#table t(millis).", "in.xml", file),
        "in.xml:3: this XML is not XES: it holds \"record\", and no event of XES"
    );
}
