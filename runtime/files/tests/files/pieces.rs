//! Files that are parsed in many pieces.

use std::fmt::Write;
use std::sync::atomic::Ordering;

use hindlog_data::rows::Table;
use hindlog_data::value::Value;
use hindlog_files::read::Options;

use crate::inputs::load;

const NOTE: &str = "#event note(time, text: text).";

fn on(threads: usize) -> Options {
    Options { threads, ..Options::default() }
}

/// Some megabytes in which most line breaks are quoted, and what follows them looks like a row.
fn treacherous_notes() -> (String, Vec<[Value; 2]>) {
    let mut random = fastrand::Rng::with_seed(3);
    let (mut file, mut rows) = (String::from("time,text\r\n"), Vec::new());
    for time in 0..100_000 {
        let parts = ["\n1,a", "\r\n2,\"b\"", "\"", ",", "é", " "];
        let mut text: String = (0..6).map(|_| random.choice(parts).unwrap()).collect();
        if time == 50_000 {
            text = text.repeat(100_000);
        }
        if random.u8(..5) == 0 {
            text = "a 5\" pipe".into();
            write!(file, "{time},{text}\r\n").unwrap();
        } else {
            write!(file, "{time},\"{}\"\r\n", text.replace('"', "\"\"")).unwrap();
        }
        rows.push([Value::int(time), Value::text(&text)]);
    }
    (file, rows)
}

#[test]
fn quoted_line_breaks_survive_any_cut() {
    let (file, rows) = treacherous_notes();
    let utf16: Vec<u8> = file.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for (bytes, threads) in [(file.as_bytes(), 1), (file.as_bytes(), 5), (&utf16, 2)] {
        let options = on(threads);
        let (loaded, _) = load(NOTE, "in.csv", bytes, &options).unwrap();
        assert!(loaded.tables[0].iter().eq(&rows));
        assert!(loaded.tables[0].blocks().iter().all(|block| block.len() <= Table::BLOCK));
        assert_eq!(options.bytes_read.load(Ordering::Relaxed), bytes.len() as u64);
    }
}

#[test]
fn lines_are_counted_across_pieces() {
    let (file, _) = treacherous_notes();
    let line = file.matches('\n').count() + 1;
    assert_eq!(
        load(NOTE, "in.csv", file + "late,x\n", &on(3)).unwrap_err(),
        [format!("in.csv:{line}: column `time` holds \"late\", which is not a time")]
    );
}

#[test]
fn the_first_ten_errors_are_reported_on_any_number_of_threads() {
    let row = |line| if line % 20_000 == 0 { "x,bad\n" } else { "1,a good row\n" };
    let file: String = (1..400_000).map(row).collect();
    let error = |n| format!("in.csv:{n}0000: column `time` holds \"x\", which is not a time");
    for threads in [1, 4] {
        let expected: Vec<String> = (1..=10).map(|n| error(2 * n)).collect();
        assert_eq!(load(NOTE, "in.csv", &file, &on(threads)).unwrap_err(), expected);
    }
}

#[test]
fn a_stray_quote_does_not_swallow_a_large_file() {
    let file = format!("time,text\n1,a\n2,b\n3,\"c\n{}", "4,d\n".repeat(20 << 20));
    let errors = load(NOTE, "in.csv", file, &on(2)).unwrap_err();
    assert_eq!(errors, ["in.csv:4: this row is longer than 64 MiB"]);
}
