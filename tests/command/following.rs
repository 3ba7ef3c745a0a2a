//! `watch --follow` through rotation and truncation.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::Write;

use crate::folder::Folder;
use crate::live::Watching;

/// Reads answers until they have had all these rows of `e`, and no other.
#[track_caller]
fn expect(watching: &mut Watching, rows: &[&str]) {
    let line = |row| format!("{{\"relation\": \"e\", \"row\": {row}, \"change\": 1}}");
    let mut missing = BTreeSet::from_iter(rows.iter().map(line));
    while !missing.is_empty() {
        watching.2.clear();
        watching.answer().iter().for_each(|it| assert!(missing.remove(it), "{it}"));
        assert!(!watching.2.is_empty(), "the output ended without {missing:?}");
    }
}

fn append(folder: &Folder, name: &str, text: &str) {
    let mut file =
        File::options().create(true).append(true).open(folder.path().join(name)).unwrap();
    file.write_all(text.as_bytes()).unwrap();
}

#[test]
fn a_rotated_file_is_followed_by_its_name() {
    let folder = Folder::new("#event e(time). #output e.").with("a.log", "e(1).\n");
    let mut watching = Watching::start(&folder, &["--follow", "a.log", "--timeout", "60"]);
    expect(&mut watching, &["[1]"]);
    fs::rename(folder.path().join("a.log"), folder.path().join("a.log.1")).unwrap();
    append(&folder, "a.log.1", "e(2).");
    append(&folder, "a.log", "e(3).\n");
    expect(&mut watching, &["[2]", "[3]"]);
    append(&folder, "a.log.1", "\ne(4).\n");
    expect(&mut watching, &["[4]"]);
}

#[test]
fn a_truncated_file_loses_no_row_that_its_copy_has() {
    let folder = Folder::new("#event e(n = @row, x). #output e.").with("e.csv", "y,x\n0,open\n");
    let mut watching = Watching::start(&folder, &["--follow", "e=e.csv", "--timeout", "60"]);
    expect(&mut watching, &["[1, \"open\"]"]);
    append(&folder, "e.csv.1", "y,x\n0,open\n0,late\n");
    fs::write(folder.path().join("e.csv"), "0,a row that is longer than the file was\n").unwrap();
    expect(&mut watching, &["[2, \"late\"]", "[3, \"a row that is longer than the file was\"]"]);
}

#[test]
fn files_cut_at_random_places_add_up_to_a_run() {
    let program = "#event e(n = @row, day: datetime, x). #output e.";
    for seed in 0..3 {
        let mut random = fastrand::Rng::with_seed(seed);
        let rows = (0..20).map(|at| format!("\"{}\n\";{:02}/04/2024\n", random.u8(..3), at + 1));
        let text = format!("x;day\n{}", String::from_iter(rows));
        let folder = Folder::new(program).with("whole.csv", &text).with("e.csv", "");
        let whole = folder.run("-i e=whole.csv --format json").exits(0).json();
        let spelt = |row: &serde_json::Value| row.to_string().replace(',', ", ");
        let rows = Vec::from_iter(
            whole["models"][0]["relations"]["e"].as_array().unwrap().iter().map(spelt),
        );
        let mut watching = Watching::start(&folder, &["--follow", "e=e.csv", "--timeout", "60"]);
        let mut rest = text.as_str();
        while !rest.is_empty() {
            let (piece, after) = rest.split_at(rest.len().min(random.usize(1..60)));
            append(&folder, "e.csv", piece);
            // This only makes it likely that the pieces are read apart.
            std::thread::sleep(std::time::Duration::from_millis(25));
            rest = after;
        }
        expect(&mut watching, &Vec::from_iter(rows.iter().map(String::as_str)));
    }
}
