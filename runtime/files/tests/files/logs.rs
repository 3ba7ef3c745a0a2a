//! The logs of servers: raw text, records of several lines, and logfmt.

use hindlog_files::read::Options;

use crate::inputs::{load, load_folder, read, read_with, shown};

const WORDS: &str = r#"#event e(time, m) matching "^(?<time>\\d+)[ ,](?<m>[^!]*)$".
#event loud(time) matching "^(?<time>\\d+) .*!"."#;

pub const TRACES: &str =
    r#"#event e(time, m) starting "^\\d+ " matching "(?s)^(?<time>\\d+) ERROR (?<m>.*)"."#;
pub const LOGFMT: &str =
    "time=7 who=bob msg=\"a \\\"b\\\" = c\" retry\n\n who=\"42\" time=8 url=/?x=1\n";

#[test]
fn a_bad_byte_does_not_stop_a_raw_log() {
    let file = b"1 caf\xc3\xa9\n2 caf\xe9\n3 ok\n";
    for (encoding, second) in [(None, "é"), ("utf-8".parse().ok(), "\u{fffd}")] {
        let (loaded, warnings) =
            load(WORDS, "in.log", file, &Options { encoding, ..Options::default() }).unwrap();
        assert_eq!(shown(&loaded), format!("(1, \"café\") (2, \"caf{second}\") (3, ok)"));
        assert!(
            warnings.iter().any(|it| it.starts_with("in.log:2: this line has bytes")),
            "{warnings:?}"
        );
    }
}

#[test]
fn the_lines_that_no_relation_takes_are_counted() {
    let file = format!("1 a\n2 b!\n\nnoise\n{}more\n", "3 c\nnoise\n4 d!\n".repeat(40_000));
    let options = Options { threads: 3, ..Options::default() };
    let inputs = [("e", "in.log"), ("loud", "in.log")];
    let (loaded, said) =
        load_folder(WORDS, &[("in.log", file.as_bytes())], &inputs, &options).unwrap();
    assert_eq!(
        (loaded.unmatched, said),
        (40_002, vec!["in.log:4: no `matching` takes this line, nor 40001 more".into()])
    );
}

#[test]
fn matching_is_applied_to_a_table_only_if_asked() {
    let file = "time,m\n1,a\n2,b!\n";
    let (loaded, warnings) = load(WORDS, "in.csv", file, &Options::default()).unwrap();
    assert!(loaded.rows == 2 && warnings.iter().any(|it| it.contains("`matching` is not applied")));
    assert_eq!(
        read_with(WORDS, "in.csv", file, &Options { raw_text: true, ..Options::default() }),
        "(1, a)"
    );
}

#[test]
fn a_record_may_have_several_lines() {
    let record = "1 ERROR boom\r\n  at f\r\n\r\n  at g\r\n2 INFO fine\r\n  really\r\n";
    assert_eq!(read(TRACES, "in.log", record), r#"(1, "boom\n  at f\n\n  at g")"#);
    let many = read_with(
        TRACES,
        "in.log",
        record.repeat(30_000),
        &Options { threads: 3, ..Options::default() },
    );
    assert_eq!(many, vec![read(TRACES, "in.log", record); 30_000].join(" "));
}

#[test]
fn logfmt_goes_by_its_keys() {
    let program = "#event e(time, who, msg, retry).";
    for name in ["in.logfmt", "in.log"] {
        assert_eq!(
            read(program, name, LOGFMT),
            r#"(7, bob, "a \"b\" = c", true) (8, "42", null, null)"#
        );
    }
    assert_eq!(
        load_folder(program, &[("e.log", LOGFMT.as_bytes())], &[], &Options::default())
            .unwrap()
            .0
            .rows,
        2
    );
    assert_eq!(
        read("#event e(time).", "in.logfmt", "time=1 m=\"open\npanic: oh\ntime=1 time=2\n"),
        "in.logfmt:1: a quote in this line is never closed\n\
         in.logfmt:2: this line has no `key=value`: \"panic: oh\"\n\
         in.logfmt:3: this line names `time` more than once"
    );
}
