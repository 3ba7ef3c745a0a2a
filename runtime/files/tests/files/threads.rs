//! What is read and written does not depend on the number of threads.

use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use hindlog_data::outcome::Listing;
use hindlog_data::rows::Rows;
use hindlog_data::value::Value;
use hindlog_files::read::Options;
use hindlog_files::write::{self, Format};
use parquet::data_type::Int64Type;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use crate::inputs::load;
use crate::outcomes::{bytes, listing, only, sole};

const EVENT: &str = "#event e(time, name, row = @row).";
const MATCHED: &str =
    r#"#event e(time, name, row = @row) matching "^(?<time>\\S+) saw (?<name>\\S+)"."#;
const RECORDS: usize = 60_000;

fn on(threads: usize) -> Options {
    Options { threads, ..Options::default() }
}

fn gzip(text: &str) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(text.as_bytes()).unwrap();
    packer.finish().unwrap()
}

/// One log in each format, with the program that reads it. Record `n` is on line `2 * n`.
fn logs(time: impl Fn(usize) -> String) -> Vec<(&'static str, &'static str, Vec<u8>)> {
    let records = |spell: fn(&str, String) -> String, between: &str| {
        let name = |n| if n == 50_000 { "2.5".into() } else { format!("name-{}", n % 999) };
        (1..=RECORDS).map(|n| spell(&time(n), name(n))).collect::<Vec<_>>().join(between)
    };
    let object = |time: &str, name| format!("\r\n{{\"time\": \"{time}\", \"name\": \"{name}\"}}");
    let event = |time: &str, name| {
        let time = format!(r#"<string key="time" value="{time}"/>"#);
        format!("\n<event>{time}<string key=\"name\" value=\"{name}\"/></event>")
    };
    vec![
        (EVENT, "in.jsonl", records(object, "\n").into()),
        (EVENT, "in.jsonl.gz", gzip(&records(object, "\n"))),
        (EVENT, "in.json", format!("[{}]", records(object, ",\n")).into()),
        (EVENT, "in.xes.gz", gzip(&format!("<log>{}</log>", records(event, "\n")))),
        (MATCHED, "in.log", records(|time, name| format!("\n{time} saw {name}"), "\r\n").into()),
    ]
}

#[test]
fn rows_keep_their_order_their_numbers_and_their_warnings() {
    let time = |n: usize| if n.is_multiple_of(25_000) { "soon".into() } else { n.to_string() };
    for (program, name, file) in logs(time) {
        for threads in [1, 4] {
            let options = Options { skip_bad_rows: true, ..on(threads) };
            let (loaded, warnings) = load(program, name, &file, &options).unwrap();
            let kept = (1..=RECORDS as i64).filter(|n| n % 25_000 != 0).map(Value::int);
            let numbers = loaded.tables[0].iter().map(|row| (row[0], row[2]));
            assert!(numbers.eq(kept.map(|n| (n, n))), "{name} on {threads}");
            let skipped: Vec<u64> = loaded.skipped.iter().map(|it| it.line).collect();
            assert_eq!(skipped, [50_000, 100_000], "{name} on {threads}");
            let decimal = format!("{name}:100000: column `name` holds \"2.5\"");
            assert!(warnings.len() == 2 && warnings[0].starts_with(&decimal), "{warnings:?}");
        }
    }
}

#[test]
fn nothing_counts_beyond_the_tenth_error() {
    // The last date would show that the day comes first, and is in the piece of the tenth error.
    let time = |n: usize| match n {
        1 => "03/04/2024".into(),
        50_001 => "13/04/2024".into(),
        _ if n.is_multiple_of(5_000) => "soon".into(),
        _ => "2024-01-01".to_string(),
    };
    for (program, name, file) in logs(time) {
        for threads in [1, 4] {
            let errors = load(program, name, &file, &on(threads)).unwrap_err();
            let error =
                |n| format!("{name}:{n}0000: column `time` holds \"soon\", which is not a time");
            assert!(errors[0].starts_with(&format!("{name}:2: ")), "{errors:?}");
            assert_eq!(errors[1..], (1..10).map(error).collect::<Vec<_>>());
        }
    }
}

#[test]
fn a_key_is_found_in_any_piece_and_a_lacking_one_lists_those_of_the_first_record() {
    let file = "{\"time\": 1}\n".repeat(100_000) + "{\"time\": 2, \"late\": 3}\n";
    for threads in [1, 4] {
        let (loaded, _) = load("#event e(time, late).", "in.jsonl", &file, &on(threads)).unwrap();
        assert_eq!(loaded.tables[0].iter().last(), Some(&[2, 3].map(Value::int)[..]));
        assert_eq!(
            load("#event e(time, never).", "in.jsonl", &file, &on(threads)).unwrap_err(),
            ["in.jsonl: this file lacks `never`, which `e` needs; it has \"time\""]
        );
    }
}

#[test]
fn undecodable_bytes_and_a_cut_archive_are_found_in_a_late_piece() {
    let text = "{\"time\": 1, \"name\": \"é\"}\n".repeat(50_000);
    let (garbled, packed) = ([text.as_bytes(), b"\xff\n"].concat(), gzip(&text));
    for threads in [1, 4] {
        let errors = load(EVENT, "in.jsonl", &garbled, &on(threads)).unwrap_err();
        assert!(errors[0].starts_with("in.jsonl:50001: this line has bytes"), "{errors:?}");
        let cut = &packed[..packed.len() - 20];
        let errors = load(EVENT, "in.jsonl.gz", cut, &on(threads)).unwrap_err();
        assert!(errors[0].starts_with("in.jsonl.gz: this archive is cut short"), "{errors:?}");
    }
}

#[test]
fn one_large_row_group_is_shared_out() {
    let times: Vec<Option<i64>> = (1..800_000).map(|n| (n % 300_001 > 0).then_some(n)).collect();
    let levels: Vec<i16> = times.iter().map(|it| it.is_some().into()).collect();
    let present: Vec<i64> = times.into_iter().flatten().collect();
    let schema = parse_message_type("message m { optional int64 time; }").unwrap();
    let properties = WriterProperties::default();
    let mut file = SerializedFileWriter::new(Vec::new(), schema.into(), properties.into()).unwrap();
    let mut group = file.next_row_group().unwrap();
    let mut column = group.next_column().unwrap().unwrap();
    column.typed::<Int64Type>().write_batch(&present, Some(&levels), None).unwrap();
    column.close().unwrap();
    group.close().unwrap();
    let file = file.into_inner().unwrap();
    for threads in [1, 4] {
        let options = Options { skip_bad_rows: true, ..on(threads) };
        let (loaded, _) =
            load("#event e(time, row = @row).", "in.parquet", &file, &options).unwrap();
        assert!(loaded.tables[0].iter().eq(present.iter().map(|&n| [Value::int(n); 2])));
        let skipped: Vec<u64> = loaded.skipped.iter().map(|it| it.line).collect();
        assert_eq!(skipped, [300_001, 600_002]);
        assert_eq!(options.bytes_read.load(Ordering::Relaxed), file.len() as u64);
    }
}

#[test]
fn a_large_result_is_the_same_on_any_number_of_threads_and_reads_back() {
    let program = "#event e(time: int, name: text, by: term).";
    let (mut rows, long) = (Rows::new(3), Value::text(&"long ".repeat(100_000)));
    for n in 0..140_000 {
        let name = match n {
            5_000..5_020 => long,
            _ if n % 7 == 0 => Value::NULL,
            _ => Value::text(&format!("say \"{}\"", n % 5_000)),
        };
        let by = Value::compound("f", &[Value::int(n % 9), Value::text("A b")]).unwrap();
        rows.push(&[Value::int(n), name, Value::set(vec![by]).unwrap()]);
    }
    let all = Listing { rows: Arc::new(rows), ..listing(program, "") };
    for (name, format) in Format::NAMES {
        let [one, several] = [1, 3].map(|threads| {
            let options = write::Options { threads, ..write::Options::new(format) };
            bytes(sole(only(all.clone())), &options)
        });
        assert!(one == several, "{name}");
        if !matches!(format, Format::Text | Format::Json) {
            let (loaded, _) = load(program, &format!("in.{name}"), several, &on(3)).unwrap();
            assert!(loaded.tables[0].iter().eq(all.rows.iter()), "{name}");
        }
    }
}
