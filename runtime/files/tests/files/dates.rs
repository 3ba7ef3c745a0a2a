//! Datetimes as people spell them.

use hindlog_files::read::Options;

use crate::inputs::{read, read_with};

fn times(column: &str, cells: &[&str], options: &Options) -> String {
    let file = format!("t\n{}\n", cells.join("\n"));
    let rows = read_with(&format!("#event e(t{column})."), "in.tsv", file, options);
    rows.replace("(@datetime(\"", "").replace("\"))", "")
}

fn zone(name: &str) -> Options {
    Options { zone: Some(name.parse().unwrap()), ..Options::default() }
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
}

#[test]
fn a_format_means_what_it_does_in_python() {
    let berlin = &zone("Europe/Berlin");
    for (format, cell, time) in [
        ("%d.%m.%Y %H:%M:%S.%f%z", "01.03.2024 08:00:00.250Z", "2024-03-01T08:00:00.250Z"),
        ("%Y-%m-%d %H:%M:%S,%f UTC", "2024-03-01 08:00:01,5 UTC", "2024-03-01T08:00:01.500Z"),
        ("%y%m%d %H%M%S%z", "690301 080000+01:30:15", "1969-03-01T06:29:45Z"),
        ("%y/%m/%d", "68/3/1", "2068-02-29T23:00:00Z"),
        ("%Y-%m", "2024-07", "2024-06-30T22:00:00Z"),
        ("%Y %j %I%p", "2023 060 12am", "2023-02-28T23:00:00Z"),
        ("%G-W%V-%uZ", "2025-W01-1Z", "2024-12-30T00:00:00Z"),
        ("%Y %U %aZ", "2024 00 MonZ", "2024-01-01T00:00:00Z"),
        ("%Y %W %wZ", "2024 01 0Z", "2024-01-07T00:00:00Z"),
        ("%d %b %Y %X %Z", "1 JULY 2024 12:00:00 CEST", "2024-07-01T10:00:00Z"),
        ("%Y-%m-%dT%H:%M:%SZ", "2024-03-01T08:00:00Z", "2024-03-01T08:00:00Z"),
        ("%F %T +05:00", "2024-03-01 08:00:00 +05:00", "2024-03-01T03:00:00Z"),
        ("%F %T%.3f %:z", "2024-03-01 08:00:00.120 -01:00", "2024-03-01T09:00:00.120Z"),
        ("%s%.f", "1709280000.5", "2024-03-01T08:00:00.500Z"),
    ] {
        assert_eq!(times(&format!(": datetime({format:?})"), &[cell], berlin), time, "{format}");
    }
    for (format, cell) in
        [("%F %H:%M %p", "2024-03-01 03:00 PM"), ("%T", "08:00:00"), ("%F", "2023-02-29")]
    {
        assert!(
            times(&format!(": datetime({format:?})"), &[cell], berlin).ends_with("not a datetime"),
            "{format}"
        );
    }
}

#[test]
fn the_edges_of_the_calendar_are_read() {
    assert_eq!(
        plain(&["2024-02-29 24:00:00", "2016-12-31T23:59:60Z"]),
        "2024-03-01T00:00:00Z 2017-01-01T00:00:00Z"
    );
    assert!(plain(&["2024-02-29 24:00:01"]).ends_with("not a datetime"));
    assert_eq!(
        plain(&["+12024-02-29T00:00:00Z", "-0001-12-31T00:00:00Z"]),
        "+12024-02-29T00:00:00Z -0001-12-31T00:00:00Z"
    );
    assert_eq!(times("", &["9999-12-31"], &zone("+01:00")), "9999-12-30T23:00:00Z");
    assert_eq!(
        times("", &["9999-07-01", "9999-12-31 23:59:59"], &zone("America/New_York")),
        "9999-07-01T04:00:00Z +10000-01-01T04:59:59Z"
    );
    assert_eq!(times("", &["2018-11-04"], &zone("America/Sao_Paulo")), "2018-11-04T03:00:00Z");
    assert!(
        times(": datetime(\"epoch s\")", &["1709280000123"], &Options::default())
            .ends_with("years from 1970")
    );
}

#[test]
fn the_zone_says_what_its_names_mean() {
    let cells = [
        "2024-03-30 08:00:00 CET",
        "2024-10-27 02:30 CEST",
        "2024-10-27 02:30 CET",
        "Mon Apr  1 08:00:00 CEST 2024",
    ];
    assert_eq!(
        times("", &cells, &zone("Europe/Berlin")),
        "2024-03-30T07:00:00Z 2024-10-27T00:30:00Z 2024-10-27T01:30:00Z 2024-04-01T06:00:00Z"
    );
    assert!(times("", &cells[..1], &zone("Asia/Tokyo")).ends_with("not a time"));
}

#[test]
fn a_date_and_a_time_may_stand_in_two_columns() {
    let program = r#"#event e(time: datetime = "Date" + "Time", m) where "m" = "a"."#;
    for (name, file) in [
        ("in.csv", "Time,m,Date\n08:00:00,a,2024-03-01\n09:00,b,2024-03-01\n"),
        ("in.jsonl", r#"{"Date": "1 Mar 2024", "Time": "8:00 AM", "m": "a"}"#),
    ] {
        assert_eq!(read(program, name, file), r#"(@datetime("2024-03-01T08:00:00Z"), a)"#);
    }
    assert!(read(program, "in.csv", "Date,Time,m\n2024-03-01,,a\n").ends_with("is empty"));
}

#[test]
fn a_zone_applies_where_there_is_no_offset() {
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
