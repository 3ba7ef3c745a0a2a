//! Cells to values.

use hindlog_compiler::constant::{format_datetime, parse_datetime};
use hindlog_compiler::schema::TimeKind;
use hindlog_data::value::Value;
use hindlog_files::read::{Options, parse_time};

use crate::inputs::{errors, load, rows, warned};

#[test]
fn an_untyped_cell_is_an_integer_only_if_it_prints_back() {
    assert_eq!(
        warned(
            "#table t(k, v).",
            "k,v\n0,-12\n007,+7\n-0,\n9223372036854775808,-9223372036854775808\n"
        )
        .0,
        "(0, -12) (\"007\", \"+7\") (\"-0\", null) (\"9223372036854775808\", -9223372036854775808)"
    );
}

#[test]
fn untyped_cells_that_may_mislead_get_one_warning_each() {
    let (rows, warnings) = warned("#table t(v).", "v\n2.5\n3.5\n a\n");
    assert_eq!(rows, "(\"2.5\") (\"3.5\") (\" a\")");
    assert_eq!(
        warnings,
        [
            "in.csv:4: column `v` holds \" a\", and its outer spaces are kept",
            "in.csv:2: column `v` holds \"2.5\", which is read as text",
        ]
    );
}

#[test]
fn typed_cells_parse_by_type() {
    let program = "#table t(i: int, f: float, s: text, d: duration, x: term).";
    assert_eq!(
        rows(program, "i,f,s,d,x\n007,3,42,P1DT1.5H,\"pair(a, {2, 1})\"\n,1e-3,\"\",-90s,\n"),
        "(7, 3.0, \"42\", 1530m, pair(a, {1, 2})) (null, 0.001, \"\", -90s, null)"
    );
    assert_eq!(
        errors(program, "i,f,s,d,x\n1.5,inf,,P1M,f(X)\n"),
        [
            "in.csv:2: column `i` holds \"1.5\", which is not an integer",
            "in.csv:2: column `f` holds \"inf\", which is not a float",
            "in.csv:2: column `d` holds \"P1M\", which is not a duration",
            "in.csv:2: column `x` holds \"f(X)\", which is not a value",
        ]
    );
}

#[test]
fn semicolons_allow_decimal_commas_but_not_marks_between_thousands() {
    let program = "#table t(k, v: float).";
    assert_eq!(rows(program, "k;v\na;1,5\nb;2\n"), "(a, 1.5) (b, 2.0)");
    assert_eq!(
        errors(program, "k;v\na;1,5\nb;1.234\n"),
        ["in.csv:3: column `v` holds \"1.234\", whose point may mark thousands, \
          since on line 2 column `v` holds \"1,5\""]
    );
}

#[test]
fn datetimes_are_converted_to_utc() {
    for (text, utc) in [
        ("2024-03-01", "2024-03-01T00:00:00Z"),
        ("2024-03-01 08:00", "2024-03-01T08:00:00Z"),
        ("2024-03-01T00:30:00+01:00", "2024-02-29T23:30:00Z"),
        ("2011-10-11 13:45:40.276000+02:00", "2011-10-11T11:45:40.276Z"),
        ("1969-12-31T23:59:59.1234567-0530", "1970-01-01T05:29:59.123456Z"),
        ("2024-03-01 08:00:00,5 UTC", "2024-03-01T08:00:00.500Z"),
    ] {
        assert_eq!(parse_time(text).unwrap().to_string(), format!("@datetime(\"{utc}\")"));
    }
    for text in ["2023-02-29", "2024-03-01T25:00", "03/04/2024", "1.5", "-4611686018427387905", ""]
    {
        assert_eq!(parse_time(text), None, "{text}");
    }
    assert_eq!(parse_time("-40"), Some(Value::int(-40)));
}

#[test]
fn files_and_programs_agree_on_datetimes() {
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..5000 {
        let utc = format_datetime(random.i64(-(1 << 55)..1 << 57));
        let sign = random.choice(['+', '-']).unwrap();
        let text =
            utc.replace('Z', &format!("{sign}{:02}:{:02}", random.u8(..24), random.u8(..60)));
        assert_eq!(parse_time(&text), Value::datetime(parse_datetime(&text).unwrap()), "{text}");
    }
}

#[test]
fn time_is_one_kind_throughout() {
    let program = "#event e(time).";
    assert_eq!(
        errors(program, "time\n2024-03-01\n5\n"),
        ["in.csv:3: column `time` holds \"5\", an integer, but the time at in.csv:2 is a datetime"]
    );
    let options = Options { time: Some(TimeKind::Datetime), ..Options::default() };
    assert_eq!(
        load(program, "in.csv", "time\n5\n", &options).unwrap_err(),
        ["in.csv:2: column `time` holds \"5\", an integer, but the program's time is a datetime"]
    );
    let (loaded, _) = load(program, "in.csv", "time\n5\n", &Options::default()).unwrap();
    assert_eq!(loaded.time, Some(TimeKind::Int));
}

#[test]
fn the_formula_escape_can_be_left_alone() {
    let file = "v\n'=1\n'tis\n";
    assert_eq!(rows("#table t(v).", file), "(\"=1\") (\"'tis\")");
    let options = Options { escape_formulas: false, ..Options::default() };
    let (loaded, _) = load("#table t(v).", "in.csv", file, &options).unwrap();
    assert_eq!(crate::inputs::shown(&loaded), "(\"'=1\") (\"'tis\")");
}
