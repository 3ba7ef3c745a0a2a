//! Reading a column at a time gives what reading a record at a time does.

use std::sync::Arc;

use arrow_array::{
    ArrayRef, BooleanArray, Float64Array, Int64Array, RecordBatch, StringArray, StringViewArray,
    TimestampMicrosecondArray,
};
use fastrand::Rng;
use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_files::read::{Loaded, Options, load_batches};

use crate::forms::parquet;
use crate::inputs::{declare, read_with, shown};

/// A word for `null` that no cell has changes nothing, but has each record prepared by itself.
fn by_records(options: &Options) -> Options {
    Options { nulls: vec!["no cell has this".into()], ..options.clone() }
}

/// The `usual` cells, with a few of the `odd` ones among them.
fn cells<T: Clone>(
    rng: &mut Rng,
    count: usize,
    usual: impl Fn(usize) -> T,
    odd: &[Option<T>],
) -> Vec<Option<T>> {
    let mut cells = Vec::from_iter((0..count).map(|at| Some(usual(at))));
    for _ in 0..*rng.choice(&[0, 0, 1, 3, 40]).unwrap() {
        cells[rng.usize(..count)] = rng.choice(odd).unwrap().clone();
    }
    cells
}

/// An array, and a type that its column may be declared to have.
fn column(rng: &mut Rng, count: usize, is_time: bool) -> (ArrayRef, &'static str) {
    let words =
        |words: &[&str]| Vec::from_iter(words.iter().map(|it| Some(it.to_string())).chain([None]));
    let (array, types): (ArrayRef, &[&str]) = match rng.usize(..if is_time { 3 } else { 6 }) {
        0 => {
            let cells = cells(rng, count, |at| at as i64 / 2, &[None, Some(i64::MIN)]);
            (Arc::new(Int64Array::from(cells)), &["", ": int", ": datetime(\"epoch s\")"])
        }
        1 => {
            let cells = cells(rng, count, |at| at as i64 * 999_999, &[None, Some(i64::MAX)]);
            let array = TimestampMicrosecondArray::from(cells);
            (Arc::new(array.with_timezone_opt(rng.bool().then_some("UTC"))), &["", ": datetime"])
        }
        2 => {
            let usual = |at| format!("2024-03-01T08:{:02}:00", at % 60);
            let cells = cells(rng, count, usual, &words(&["", "7", "soon", "13/03/2024"]));
            (Arc::new(StringArray::from(cells)), &["", ": datetime"])
        }
        3 => {
            let usual = |at| format!("case-{}", at * 7 % 3000);
            let cells = cells(rng, count, usual, &words(&["", "2.5", "True", "NaN", "12"]));
            (Arc::new(StringViewArray::from(cells)), &["", ": text", ": term"])
        }
        4 => {
            let cells = cells(rng, count, |at| at % 3 == 0, &[None]);
            (Arc::new(BooleanArray::from(cells)), &["", ": bool"])
        }
        _ => {
            let odd = [None, Some(0.5), Some(f64::NAN), Some(f64::INFINITY)];
            (
                Arc::new(Float64Array::from(cells(rng, count, |at| at as f64, &odd))),
                &["", ": float", ": int"],
            )
        }
    };
    (array, rng.choice(types).unwrap())
}

fn told(read: Result<Loaded, Vec<Diagnostic>>) -> Result<String, String> {
    let read = read.map_err(|errors| format!("{errors:?}"))?;
    Ok(format!("{} {:?} {:?} {:?}", shown(&read), read.warnings, read.skipped, read.records))
}

#[test]
fn batches_give_the_same_rows_warnings_and_errors() {
    let (mut sound, mut refused) = (0, 0);
    for seed in 0..150 {
        let rng = &mut Rng::with_seed(seed);
        let count = *rng.choice(&[1, 2, 300, 300, 9_000, 34_000]).unwrap();
        let columns = ["time", "x", "y"].map(|name| (name, column(rng, count, name == "time")));
        let declared =
            columns.each_ref().map(|(name, (_, kind))| format!("{name}{kind}")).join(", ");
        let relations =
            declare(&format!("#event e({declared}{}).", [", n = @row", ""][rng.usize(..2)]));
        let whole =
            RecordBatch::try_from_iter(columns.map(|(name, (array, _))| (name, array))).unwrap();
        let size = *rng.choice(&[7, 5_000, count]).unwrap();
        let batches = Vec::from_iter(
            (0..count).step_by(size).map(|at| whole.slice(at, size.min(count - at))),
        );
        let options = Options {
            threads: rng.usize(1..4),
            skip_bad_rows: rng.bool(),
            zone: (rng.usize(..4) == 0).then(|| "Europe/Berlin".parse().unwrap()),
            ..Options::default()
        };
        let load = |batches: &[RecordBatch], options: &Options| {
            told(load_batches(&relations, &[0], "<e>", (&whole.schema(), batches), options))
        };
        let expected = load(
            std::slice::from_ref(&whole),
            &by_records(&Options { threads: 1, ..options.clone() }),
        );
        assert!(load(&batches, &options) == expected, "seed {seed}: {declared}");
        *(if expected.is_ok() { &mut sound } else { &mut refused }) += 1;
    }
    assert!(sound > 50 && refused > 10, "{sound} and {refused}");
}

#[test]
fn parquet_gives_the_same_rows_with_and_without_gaps() {
    for gaps in [1, 7, 2_500, 5_000] {
        let fact = |at: usize| match (at + 1).is_multiple_of(gaps) {
            true => format!("t({at}, null, null). "),
            false => format!("t({at}, \"a long name {}\", {at}.5). ", at % 50),
        };
        let file = parquet("#table t(time, who, x).", &String::from_iter((0..3_000).map(fact)));
        let read = |options: &Options| {
            read_with("#event e(time, who, x, n = @row).", "in", &file, options)
        };
        let rows = read(&Options::default());
        assert!(rows == read(&by_records(&Options::default())), "{gaps}");
        assert_eq!(rows.matches("null, null").count(), 3_000 / gaps);
        assert_eq!(rows.ends_with("(2999, \"a long name 49\", 2999.5, 3000)"), gaps > 1);
    }
}
