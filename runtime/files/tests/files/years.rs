//! Logs whose dates have no year.

use hindlog_files::read::Options;

use crate::inputs::load_folder;

const SYSLOG: &str = r#"#event e(t: datetime("%b %e")) matching "^(?<t>\\w+ \\d+)$".
#event x(t: datetime("%b %e")) matching "^(?<t>\\w+ \\d+) x"."#;

/// The dates of `e`, and what is said of them.
fn dates(logs: &[&str], relations: &[&str], ascending: bool) -> (String, String) {
    let names = ["a.log", "b.log", "c.log"];
    let texts = Vec::from_iter(logs.iter().map(|it| it.replace(", ", "\n")));
    let files = Vec::from_iter(names.into_iter().zip(texts.iter().map(String::as_bytes)));
    let inputs =
        Vec::from_iter(files.iter().flat_map(|file| relations.iter().map(|it| (*it, file.0))));
    let options = Options { year: Some(2023), ascending, ..Options::default() };
    let (loaded, mut said) = match load_folder(SYSLOG, &files, &inputs, &options) {
        Ok(read) => read,
        Err(errors) => return (String::new(), errors.join("\n")),
    };
    said.retain(|it| !it.contains("has no file"));
    let days = loaded.tables[0].iter().map(|row| row[0].to_string()[11..21].to_string());
    (Vec::from_iter(days).join(" "), said.join("\n"))
}

#[test]
fn the_order_of_the_dates_gives_their_years() {
    for (logs, expected, said) in [
        (&["Jan 2, Dec 1"][..], "2023-01-02 2023-12-01", ""),
        (
            &["Dec 31, Jan 1, Dec 31, Feb 29"],
            "2023-12-31 2024-01-01 2023-12-31 2024-02-29",
            "a.log:2: the dates pass",
        ),
        (
            &["Mar 3, Feb 2, Jan 1, Nov 5"],
            "2023-03-03 2023-02-02 2023-01-01 2022-11-05",
            "a.log:4: the dates pass",
        ),
        (
            &["Aug 14, Mar 1"],
            "2023-08-14 2023-03-01",
            "a.log:2: this date is read in 2023, 166 days before",
        ),
        (&["Dec 31", "Jan 1"], "2023-12-31 2024-01-01", "b.log:1: the dates pass"),
        (
            &["Jan 1", "Dec 31"],
            "2023-01-01 2023-12-31",
            "b.log:1: this date is read in 2023, 365 days after",
        ),
        (&["Nov 1, Feb 1", "Nov 2"], "2023-11-01 2024-02-01 2023-11-02", "a.log:2: the dates pass"),
        (&["Feb 29"], "", "a.log:1: this row holds a date that 2023 does not have"),
    ] {
        let read = dates(logs, &["e"], false);
        assert_eq!(read.0, expected, "{logs:?}");
        assert!(
            read.1.starts_with(said) && read.1.is_empty() == said.is_empty(),
            "{logs:?}: {}",
            read.1
        );
    }
}

#[test]
fn the_user_may_say_that_dates_never_go_back() {
    assert_eq!(
        dates(&["Aug 14, Mar 1", "Feb 1"], &["e"], true).0,
        "2023-08-14 2024-03-01 2025-02-01"
    );
}

#[test]
fn the_relations_of_one_file_share_its_years() {
    assert_eq!(dates(&["Dec 30 x, Jan 2"], &["e", "x"], false).0, "2024-01-02");
}
