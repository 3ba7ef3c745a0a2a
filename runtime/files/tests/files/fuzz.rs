//! Sound files and programs, mutated at random, give rows or errors and never a panic.
//!
//! `HINDLOG_FUZZ_ROUNDS` and `HINDLOG_FUZZ_SEED` make for a longer search.

use std::panic::{AssertUnwindSafe, catch_unwind};

use hindlog_compiler::compile::compile;
use hindlog_compiler::source::Source;
use hindlog_files::read::{Options, parse_line};

use crate::forms::{XES, gzip, parquet};
use crate::inputs::{declare, load};
use crate::lakes::{brotli, bzip2, xz, zip};
use crate::logs::{LOGFMT, TRACES};
use crate::workbooks::{SHEET, workbook};
use crate::{nested, ocel};

const PIECES: &str = "\"|,|;|\n|\r|\t| |{|}|[|]|(|)|<|>|/|.|-|:|%|\\|&|é|\u{feff}|0|9999999999999999999|\
    1e999|null|PT1S|@row|13/01/2024|2024-03-31 02:30|<event>|</trace>|\\ud800|not |:-|X|%Y|%s|%.f|%Z|=|NaN|[]| days |24:00| CET";

const PROGRAM: &str = r#"#event e(t: datetime("%d/%m/%Y"), k = "K", n = @row) where "a" = "b".
#table r(x: float) matching "(?<x>.+)". #fluent f(t, k). #timed p(t, k). #const c = 5m.
#partition k. initiate f(T, K) :- e(T, K, _), not (e(S, K, 1), T - c <= S, S < T).
p(T, K) | -p(T, K) :- was f(T, K), latest(e(S, K, N), S < T), N in 1..3.
fail(+e(T, K, 0)) :- p(T, K), forall(r(X) => X > 1.5).
q(pair(N, {a})) :- N = sum{ X : r(X) }, (N > 2 ; @matches("a", "b")). /* end */"#;

fn mutate(seed: &[u8], random: &mut fastrand::Rng) -> Vec<u8> {
    let (mut bytes, pieces) = (seed.to_vec(), PIECES.split('|').collect::<Vec<_>>());
    for _ in 0..random.u8(1..5) {
        let start = random.usize(..=bytes.len());
        let end = bytes.len().min(start + random.usize(..12));
        match random.u8(..12) {
            0..4 if start < end => bytes[start] = random.u8(..),
            4 | 5 => _ = bytes.drain(start..end),
            6 => _ = bytes.splice(start..start, bytes[start..end].repeat(random.usize(..300))),
            7 => bytes.truncate(start),
            _ => _ = bytes.splice(start..start, random.choice(&pieces).unwrap().bytes()),
        }
    }
    bytes
}

fn fuzz(seed: &[u8], attempt: impl Fn(&[u8], &mut fastrand::Rng) + Sync) {
    let setting = |name, usual| std::env::var(name).map_or(usual, |it| it.parse().unwrap());
    let search = || {
        let mut random = fastrand::Rng::with_seed(setting("HINDLOG_FUZZ_SEED", 1));
        for _ in 0..setting("HINDLOG_FUZZ_ROUNDS", 1000) {
            let bytes = mutate(seed, &mut random);
            let survived = catch_unwind(AssertUnwindSafe(|| attempt(&bytes, &mut random)));
            assert!(survived.is_ok(), "{}", bytes.escape_ascii());
        }
    };
    let thread = std::thread::Builder::new().stack_size(hindlog_data::threads::STACK);
    std::thread::scope(|scope| thread.spawn_scoped(scope, search).unwrap().join().unwrap());
}

fn reader(name: &str, programs: &[&str], seed: &[u8]) {
    packed_reader(name, programs, seed, <[u8]>::to_vec);
}

/// `pack` makes a file of the mutated bytes, so that its checksums hold.
fn packed_reader(name: &str, programs: &[&str], seed: &[u8], pack: fn(&[u8]) -> Vec<u8>) {
    assert!(load(programs[0], name, pack(seed), &Options::default()).unwrap().0.rows > 0);
    fuzz(seed, |bytes, random| {
        let options = Options {
            skip_bad_rows: random.bool(),
            file_order: random.u8(..4) == 0,
            zone: random.bool().then(|| "Europe/Berlin".parse().unwrap()),
            ..Options::default()
        };
        match load(random.choice(programs).unwrap(), name, pack(bytes), &options) {
            Ok((loaded, _)) => assert!(loaded.tables[0].iter().all(|row| row[0].is_timestamp())),
            Err(errors) => assert!(errors[0].starts_with(name), "{errors:?}"),
        }
    });
}

const EVENTS: [&str; 5] = [
    "#event e(time, who).",
    "#event e(time: datetime, who: term, n = @row).",
    "#event e(n = @row, time: datetime(\"%d/%m/%Y %H:%M\"), who: float).",
    "#event e(time: datetime(\"epoch ms\"), who: duration).",
    "#event e(time) where \"who\" = \"bob\".",
];

#[test]
fn delimited() {
    let file = b"time;who\n13/01/2024 08:00;bob\n02/01/2024 08:00;\"a\nb\"\n2024-01-05T08:00:00.5+01:00;1,5\n";
    reader("in.csv", &EVENTS, file);
    reader("in.csv.gz", &EVENTS, &gzip(file));
    reader("in.csv.zst", &EVENTS, &zstd::encode_all(&file[..], 1).unwrap());
    reader("in.csv.bz2", &EVENTS, &bzip2(file));
    reader("in.csv.xz", &EVENTS, &xz(file));
    reader("in.csv.br", &EVENTS, &brotli(file));
    reader("in.zip", &EVENTS, &zip(&[("e.csv", file), ("other.csv", b"")]));
}

#[test]
fn dates_and_durations() {
    let programs = [
        r#"#event e(time: datetime = "day" + "clock", wait: duration, ok: bool)."#,
        r#"#event e(time: datetime("%G-W%V-%u %I%p %z") = "week")."#,
        r#"#event e(time: datetime("%j %H:%M:%S.%f %Z") = "ordinal")."#,
    ];
    let file = "day,clock,wait,ok,week,ordinal\n1 Mar 2024,24:00,-1 days +01:02:03.5,T,2024-W09-5 3pm +01:00,366 01:02:03.4 UTC\n";
    reader("in.csv", &programs, file.as_bytes());
}

#[test]
fn workbooks() {
    packed_reader("in.xlsx", &EVENTS, SHEET.as_bytes(), workbook);
    reader("in.xlsx", &EVENTS, &workbook(SHEET.as_bytes()));
}

#[test]
fn object_centric_logs() {
    let programs =
        [EVENTS[0], "#event links(time, object, object_type).", "#event changes(time, value)."];
    reader("in.xmlocel", &programs, ocel::XML.as_bytes());
    reader("in.jsonocel", &programs, ocel::JSON.as_bytes());
}

#[test]
fn json() {
    let record = r#"{"time": 1710428640, "who": {"set": [1.5, {"term": "f", "args": ["\n"]}]}}"#;
    reader("in.jsonl", &EVENTS, format!("{record}\n[8, \"bob\"]\n").as_bytes());
    reader("in.json", &EVENTS, format!("[{record},\n{record}]").as_bytes());
    let paths = [r#"#event e(time = "Records[].time", tag = "Records[].tags[]", account)."#];
    reader("in.json", &paths, nested::TRAIL.as_bytes());
}

#[test]
fn xes() {
    reader("in.xes", &EVENTS, XES.as_bytes());
}

#[test]
fn parquet_files() {
    let facts = r#"e(@datetime("2024-01-01"), bob). e(@datetime("2024-01-02"), null)."#;
    reader("in.parquet", &EVENTS, &parquet(EVENTS[0], facts));
    reader("in.parquet", &EVENTS, &parquet(EVENTS[0], "e(1, 90s)."));
    reader("in.parquet", &["#event e(n = @row, who)."], &nested::lists());
}

#[test]
fn facts() {
    reader("in.dl", &EVENTS, b"e(1, f({2.5, \"a\"})). % b\ne(2, 90s).\n");
    reader("in.facts", &EVENTS, b"1\tbob\n1710428640\tPT1S\n");
}

#[test]
fn raw_logs() {
    let program = r#"#event e(t: datetime("%b %e %T"), x) matching "^(?<t>.{15}) (?<x>.)?"."#;
    reader("in.log", &[program], b"Dec 10 06:55:46 a\r\nDec  1 06:55:46 b\n");
    reader("in.log", &[TRACES], b"1 ERROR a\n  at f\r\n2 INFO b\n");
    reader("in.logfmt", &EVENTS, LOGFMT.as_bytes());
}

#[test]
fn live_lines() {
    let relations = declare(EVENTS[1]);
    for seed in [
        r#"{"relation": "e", "time": "1 May 2024", "who": [1]}"#,
        "e(@datetime(\"2024-01-01\"), a, 1).",
    ] {
        fuzz(seed.as_bytes(), |bytes, _| {
            _ = parse_line(
                &relations,
                &String::from_utf8_lossy(bytes),
                ("in", 1),
                &Options::default(),
            );
        });
    }
}

#[test]
fn programs() {
    let compile =
        |text: String| compile(vec![Source { name: "p.dl".into(), text }], &[], Vec::new(), None);
    compile(PROGRAM.into()).map_err(|it| it.diagnostics).unwrap();
    fuzz(PROGRAM.as_bytes(), |bytes, _| {
        if let Err(refusal) = compile(String::from_utf8_lossy(bytes).into()) {
            assert!(!refusal.diagnostics[0].render(&refusal.sources, false).is_empty());
        }
    });
}
