//! Datetimes as people spell them.

use hindlog_files::read::Options;

use crate::inputs::read_with;

fn times(column: &str, cells: &[&str], options: &Options) -> String {
    let file = format!("t\n{}\n", cells.join("\n"));
    let rows = read_with(&format!("#event e(t{column})."), "in.tsv", file, options);
    rows.replace("(@datetime(\"", "").replace("\"))", "")
}

fn plain(cells: &[&str]) -> String {
    times(": datetime", cells, &Options::default())
}

#[test]
fn common_spellings_and_epoch_numbers_are_read() {
    for cell in [
        "2024/03/14 15:04",
        "14.03.2024 15:04:00",
        "14/3/2024 15:04",
        "3/14/2024 3:04 PM",
        "14-Mar-2024 15:04",
        "March 14, 2024 3:04:00 pm",
        "14/Mar/2024:16:04:00 +0100",
        "Thu, 14 Mar 2024 15:04:00 GMT",
        "Thu Mar 14 15:04:00 2024",
        "20240314T150400Z",
        "1710428640",
        "1710428640.0",
        "1710428640000",
        "1710428640000000000",
    ] {
        assert_eq!(plain(&[cell]), "2024-03-14T15:04:00Z", "{cell}");
    }
    for cell in ["20240314", "45365", "14/03/24", "31.02.2024", "2024-03-14 15:04 EST"] {
        assert!(plain(&[cell]).ends_with("which is not a datetime"), "{cell}");
    }
}

#[test]
fn the_file_decides_whether_the_day_comes_first() {
    assert_eq!(plain(&["03/04/2024", "13/04/2024"]), "2024-04-03T00:00:00Z 2024-04-13T00:00:00Z");
    assert_eq!(plain(&["03/04/2024", "04/13/2024"]), "2024-03-04T00:00:00Z 2024-04-13T00:00:00Z");
    assert!(plain(&["03/04/2024"]).ends_with("whether the day or the month comes first"));
    assert!(plain(&["13/04/2024", "04/13/2024"]).contains("with the month first, but on line 2"));
    let mut cells = vec!["03/04/2024"; 120_000];
    cells.push("04/13/2024");
    let read = times("", &cells, &Options { threads: 3, ..Options::default() });
    assert_eq!(read.matches("2024-03-04").count(), 120_000);
}

#[test]
fn a_declared_format_settles_it() {
    let options = &Options { year: Some(2023), ..Options::default() };
    let read = |format, cells| times(&format!(": datetime({format:?})"), cells, options);
    assert_eq!(read("%m/%d/%y", &["03/04/24"]), "2024-03-04T00:00:00Z");
    assert_eq!(read("%m/%d/%y", &["2024-03-04T00:00:00Z"]), "2024-03-04T00:00:00Z");
    assert_eq!(read("epoch ms", &["-1500"]), "1969-12-31T23:59:58.500Z");
    assert_eq!(read("%b %e %H:%M", &["Dec  1 06:55"]), "2023-12-01T06:55:00Z");
    assert!(read("%b %e", &["Dec 31", "Jan 1"]).ends_with("seem to pass New Year"));
}

#[test]
fn a_zone_applies_where_there_is_no_offset() {
    let zone = |name: &str| Options { zone: Some(name.parse().unwrap()), ..Options::default() };
    assert_eq!(times("", &["2024-07-01 12:00"], &zone("-05:30")), "2024-07-01T17:30:00Z");
    let berlin = &zone("Europe/Berlin");
    assert_eq!(
        times(
            "",
            &["2024-01-01 12:00", "01.07.2024 12:00", "2024-07-01T12:00Z", "2024-10-27 02:30"],
            berlin
        ),
        "2024-01-01T11:00:00Z 2024-07-01T10:00:00Z 2024-07-01T12:00:00Z 2024-10-27T00:30:00Z"
    );
    assert!(times("", &["2024-03-31 02:30"], berlin).ends_with("the clocks never showed"));
}
