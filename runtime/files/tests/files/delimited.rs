//! CSV as people save it.

use hindlog_files::read::Options;

use crate::inputs::{errors, load, rows, shown, warned};

const MEAL: &str = "#event meal(time, who).";
const EDGE: &str = "#table edge(src, dst).";
const MEALS: &str = "(7, bob) (8, \"Zoë\")";

#[test]
fn every_spelling_of_a_file_gives_the_same_rows() {
    for file in [
        "time,who\n7,bob\n8,Zoë\n",
        "time,who\n7,bob\n8,Zoë",
        "\u{feff}time,who\r\n7,bob\r\n8,Zoë\r\n",
        "time,who\r7,bob\r8,Zoë\r",
        "time;who\n7;bob\n8;Zoë\n",
        "time\twho\n7\tbob\n8\tZoë\n",
        "sep=:\r\ntime:who\r\n7:bob\r\n8:Zoë\r\n",
        "sep=;\r\n7;bob\r\n8;Zoë\r\n",
        "\n,\ntime,who\n\n7,bob\n,\n  \n8,Zoë\n\n",
        "WHO,note,Time\nbob,\"a,\nb\",7\nZoë,5\" pipe,8\n",
        " time , who \n 7 , bob \n8, \"Zoë\" \n",
        "\"time\",\"who\"\n\"7\",\"bob\"\n\"\",\"\"\n\"8\",\"Zoë\"\n",
        "time,who,\n7,bob\n8,Zoë\n",
        "time,who\n7,bob,\n8,Zoë,\n",
        "7,bob\n8,Zoë\n",
        "7; bob\n8; Zoë\n",
    ] {
        assert_eq!(rows(MEAL, file), MEALS, "{file:?}");
    }
}

#[test]
fn utf16_is_read_with_or_without_its_mark() {
    for text in ["\u{feff}time,who\n7,bob\n8,Zoë\n", "time,who\n7,bob\n8,Zoë\n"] {
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            assert_eq!(rows(MEAL, text.encode_utf16().flat_map(order).collect::<Vec<_>>()), MEALS);
        }
    }
}

#[test]
fn a_code_page_is_guessed_aloud_or_declared() {
    let file = b"time,who\n7,bob\n8,Zo\xeb\n";
    let warning = "in.csv: this file is not UTF-8, and was read as Windows-1252";
    assert_eq!(warned(MEAL, file), (MEALS.into(), vec![warning.into()]));
    let options = Options { encoding: "windows-1251".parse().ok(), ..Options::default() };
    let (loaded, warnings) = load(MEAL, "in.csv", file, &options).unwrap();
    assert_eq!((shown(&loaded).as_str(), warnings.len()), ("(7, bob) (8, \"Zoл\")", 0));
}

#[test]
fn two_encodings_in_one_file_are_refused() {
    let error = "in.csv:3: this line has bytes that do not fit the encoding of the file";
    assert_eq!(errors(MEAL, b"time,who\n7,Zo\xc3\xab\n8,Zo\xeb\n"), [error]);
    assert_eq!(errors(MEAL, b"time,who\n7,Zo\xeb\n8,Zo\xc3\xab\n"), [error]);
}

#[test]
fn a_title_is_left_out_with_a_warning() {
    let warning = "in.csv:3: this is the header, and the rows above it are left out";
    let read = warned(MEAL, "Meals, March\n\ntime;who\n7;bob\n8;Zoë\n");
    assert_eq!(read, (MEALS.into(), vec![warning.into()]));
}

#[test]
fn a_declaration_may_name_the_header() {
    let program = "#event e(time = \"time:timestamp\", name = \"concept:name\").";
    assert_eq!(rows(program, "name,concept:name,time:timestamp\nx,y,1\n"), "(1, y)");
}

#[test]
fn a_header_that_lacks_a_column_lists_its_names() {
    assert_eq!(
        errors(MEAL, "Meals\ntime;person;2024\n7;bob;1\n"),
        [
            "in.csv:2: the header lacks `who`, which `meal` needs; it has \"time\", \"person\", \"2024\""
        ]
    );
    assert_eq!(
        errors(EDGE, "from,to\n1,2\n"),
        ["in.csv:1: the header lacks `src` and `dst`, which `edge` needs; it has \"from\", \"to\""]
    );
    assert_eq!(
        errors(EDGE, "src,dst,src\n1,2,3\n"),
        ["in.csv:1: the header names `src` more than once"]
    );
}

#[test]
fn a_first_row_that_could_be_a_header_is_data_with_a_warning() {
    let warning = "in.csv:1: this row names no column of `edge`, and is data";
    assert_eq!(warned(EDGE, "a,b\nb,c\n"), ("(a, b) (b, c)".into(), vec![warning.into()]));
}

#[test]
fn bad_rows_are_reported_together_with_their_lines() {
    assert_eq!(
        errors(MEAL, "time,who\n1,\"a\nb\"\n2\n3,Smith, J\nsoon,c\n,d\n4,\"e\"f\n5,\"g\n6,h\n"),
        [
            "in.csv:4: this row has 1 cell, not 2: \"2\"",
            "in.csv:5: this row has 3 cells, not 2: \"3\", \"Smith\", \" J\"",
            "in.csv:6: column `time` holds \"soon\", which is not a time",
            "in.csv:7: column `time` is empty",
            "in.csv:8: a quoted cell in this row goes on after its closing quote",
            "in.csv:9: a quote in this row is never closed",
        ]
    );
}

#[test]
fn a_trailing_separator_hides_no_shifted_cell() {
    assert_eq!(
        errors(MEAL, "time,who\n1,a,\n2,Smith, J\n"),
        ["in.csv:3: this row has 3 cells, not 2: \"2\", \"Smith\", \" J\""]
    );
}

#[test]
fn a_file_without_rows_is_an_empty_relation() {
    assert_eq!(rows(MEAL, "time,who\n"), "");
    assert_eq!(warned(MEAL, "").1, ["in.csv: this file is empty, without even a header"]);
}

#[test]
fn other_formats_are_named() {
    assert_eq!(
        errors("#table word(text).", b"\xd0\xcf\x11\xe0"),
        ["in.csv: this file is an old or encrypted workbook, which cannot be read"]
    );
}

#[test]
fn no_jumble_of_syntax_panics() {
    let parts = [
        "\"",
        "\"",
        ",",
        ",",
        ";",
        "\n",
        "\n",
        "\r",
        " ",
        "\t",
        "src",
        "dst",
        "1",
        "é",
        "'",
        "=",
        "sep=",
        "edge(",
        ").",
        "\\N",
        "P",
        "T",
        "2024-01-01",
    ];
    let programs =
        [EDGE, "#event edge(src, dst: duration).", "#table edge(src: term).", "#table edge."];
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..3000 {
        let mut file: Vec<u8> =
            (0..random.usize(..16)).flat_map(|_| random.choice(parts).unwrap().bytes()).collect();
        if random.u8(..8) == 0 {
            file.insert(random.usize(..=file.len()), random.u8(..));
        }
        let read = load(random.choice(programs).unwrap(), "in", &file, &Options::default());
        assert!(read.err().is_none_or(|errors| errors[0].starts_with("in:")), "{file:?}");
    }
}
