//! Logs that are long enough to fill blocks, slide windows and merge runs, which the generated
//! programs' few events never do. Ordered operators must agree with plain joins, datetimes with
//! integers, and updates with a run from scratch.

use std::collections::BTreeSet;
use std::process::Command;

use fastrand::Rng;
use hindlog::{Change, Options, Program};
use serde_json::Value as Json;

const DECLARATIONS: &str =
    "#event e(time, key, kind, n). #timed out(time, key, value). #output out.";

/// `near` and `far` are spans of time.
const RULES: [&str; 16] = [
    "out(T, K, N) :- e(T, K, a, _), latest(e(S, K, b, N), S < T).",
    "out(T, K, N) :- e(T, K, _, _), e(S, K, _, N), S < T, not (e(M, K, _, _), S < M, M < T).",
    "out(T, K, N) :- e(T, K, a, _), e(S, K, a, N), S <= T, not (e(M, K, b, _), S < M, M <= T).",
    "out(T, K, 0) :- e(T, K, a, _), not (e(S, K, b, 3), T - near <= S, S < T).",
    "out(T, K, N) :- e(T, K, a, N), e(S, K, b, N), S < T - far.",
    "out(T, K, N) :- e(T, K, a, _), N = count{ e(S, K, _, _), T - far <= S, S <= T }.",
    "out(T, K, N) :- e(T, K, a, _), N = count{ V : e(S, K, b, V), T - S < far, S < T }.",
    "out(T, K, N) :- e(T, K, a, _), N = sum{ V : e(S, _, _, V), S < T }.",
    "out(T, K, N) :- e(T, K, a, _), N = avg{ V : e(S, K, _, V), S + far > T, S <= T - near }.",
    "out(T, K, N) :- e(T, K, a, _), N = min{ V : e(S, K, b, V), T - far <= S, S <= T }.",
    "out(T, K, N) :- e(T, K, a, W), N = max{ V : e(S, K, _, V), S >= T - near * W, S < T }.",
    "out(T, K, N) :- e(T, K, a, V), N = count{ e(S, K, b, W), W > V, T - near <= S, S <= T }.",
    "out(T, K, N) :- e(T, K, _, _), step(T, P), e(P, _, _, N).",
    "out(T, K, 0) :- e(T, K, a, _), not (out(S, K, _), T - near <= S, S < T).",
    "#fluent f(time, key, n). initiate f(T, K, N) :- e(T, K, b, N). terminate f(T, K, _) :- e(T, K, _, 0).
     out(T, K, N) :- e(T, K, a, _), was f(T, K, N).",
    "out(T, K, N) :- e(T, K, b, N). out(T, K, N) :- e(T, K, a, N), out(S, K, N), T - far <= S, S < T.",
];

type Event = (i64, String, &'static str, i64);

/// Most events have one key.
fn events(count: usize, seed: u64) -> Vec<Event> {
    let mut rng = Rng::with_seed(seed);
    let mut event = || {
        let key = format!("key number {}", rng.u8(..12).saturating_sub(8));
        (rng.i64(0..2 * count as i64), key, ["a", "b"][rng.usize(..2)], rng.i64(0..20))
    };
    let events: BTreeSet<Event> = (0..count).map(|_| event()).collect();
    let mut events = Vec::from_iter(events);
    rng.shuffle(&mut events);
    events
}

fn program(rule: &str, unit: &str) -> String {
    format!("#const near = 20{unit}. #const far = 400{unit}. {DECLARATIONS} {rule}")
}

fn clock(second: i64) -> String {
    format!("2024-03-01T{:02}:{:02}:{:02}Z", second / 3600, second / 60 % 60, second % 60)
}

fn run(text: &str, events: &[Event], time: fn(i64) -> String, options: &[&str]) -> Vec<Json> {
    let folder = tempfile::tempdir().unwrap();
    let rows: String = events
        .iter()
        .map(|(at, key, kind, n)| format!("{},{key},{kind},{n}\n", time(*at)))
        .collect();
    std::fs::write(folder.path().join("e.csv"), format!("time,key,kind,n\n{rows}")).unwrap();
    std::fs::write(folder.path().join("p.dl"), text).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_hindlog"));
    command
        .current_dir(folder.path())
        .args(["run", "p.dl", "-F", ".", "--format", "json"])
        .args(options);
    let output = command.output().unwrap();
    assert!(output.status.success(), "{text}\n{}", String::from_utf8_lossy(&output.stderr));
    let answer: Json = serde_json::from_slice(&output.stdout).unwrap();
    answer["models"][0]["relations"]["out"].as_array().unwrap().clone()
}

#[test]
fn every_plan_and_either_kind_of_time_gives_the_same_rows() {
    for (seed, rule) in (0..).zip(RULES) {
        let (events, plain) = (events(700, seed), |time: i64| time.to_string());
        let mut rows = run(&program(rule, ""), &events, plain, &["-w", "3"]);
        assert!(rows.len() > 20, "{rule}");
        for rewrite in ["ordered", "columns"] {
            assert!(
                rows == run(&program(rule, ""), &events, plain, &["--without", rewrite]),
                "{rewrite}: {rule}"
            );
        }
        rows.iter_mut().for_each(|row| row[0] = clock(row[0].as_i64().unwrap()).into());
        assert!(rows == run(&program(rule, "s"), &events, clock, &[]), "datetimes: {rule}");
    }
}

#[test]
fn single_updates_to_a_long_log_agree_with_a_run_from_scratch() {
    for (seed, rule) in (100..).zip(RULES) {
        let (program, options) = (Program::compile(&program(rule, "")).unwrap(), Options::new());
        let (mut present, mut rng) = (events(1200, seed), Rng::with_seed(seed));
        let mut absent = present.split_off(1100);
        let mut watch = program.log().watch_certain(&options).unwrap();
        present.iter().for_each(|event| watch.insert("e", event).unwrap());
        let mut rows = BTreeSet::new();
        for _ in 0..30 {
            for _ in 0..rng.usize(1..3) {
                if rng.bool() {
                    present.extend(absent.pop());
                    watch.insert("e", present.last().unwrap()).unwrap();
                } else {
                    watch.retract("e", &present.swap_remove(rng.usize(..present.len()))).unwrap();
                }
            }
            for change in watch.settle().unwrap() {
                if let Change::Fact(row, change) = change {
                    let row = row.get::<Json>().unwrap().to_string();
                    assert!(
                        if change > 0 { rows.insert(row) } else { rows.remove(&row) },
                        "{rule}"
                    );
                }
            }
        }
        let mut log = program.log();
        present.iter().for_each(|event| log.insert("e", event).unwrap());
        let fresh = log.certain(&options).unwrap().rows::<Json>("out").unwrap();
        assert!(rows == fresh.iter().map(Json::to_string).collect(), "{rule}");
    }
}

#[test]
fn a_running_sum_carries_on_across_many_blocks() {
    let mut events = events(100_000, 7);
    let rule = "out(T, all, N) :- e(T, _, _, _), N = sum{ V : e(S, _, _, V), S <= T }.";
    let rows = run(&program(rule, ""), &events, |time| time.to_string(), &["-w", "2"]);
    events.sort();
    let mut total = 0;
    let sums = events.chunk_by(|a, b| a.0 == b.0).map(|at_once| {
        total += at_once.iter().map(|event| event.3).sum::<i64>();
        serde_json::json!([at_once[0].0, "all", total])
    });
    assert!(sums.eq(rows));
}
