//! The library, as a host program uses it.

use std::collections::BTreeMap;

use hindlog::{Change, Compiler, ErrorKind, Options, Program};
use serde::{Deserialize, Serialize};
use serde_json::{Value as Json, json};

#[derive(Debug, Deserialize, PartialEq, Serialize)]
struct Reading {
    sensor: String,
    time: String,
    value: Option<f64>,
}

fn reading(time: &str, value: Option<f64>) -> Reading {
    Reading { sensor: "007".into(), time: format!("2024-03-01T{time}:00Z"), value }
}

#[test]
fn rows_go_in_and_come_out_by_name_or_by_position() {
    let text = "#event reading(time: datetime, sensor, value: float).  #timed gap(time, size, seen).
                gap(T, T - P, pair(S, {V})) :- reading(T, S, V), step(T, P).  #output reading, gap.";
    let mut log = Program::compile(text).unwrap().log();
    log.insert("reading", &reading("08:00", None)).unwrap();
    log.insert("reading", &("2024-03-01T09:01:00+01:00", "007", 2.5)).unwrap();
    let model = log.certain(&Options::new()).unwrap();
    assert_eq!(
        model.rows::<Reading>("reading").unwrap(),
        [reading("08:00", None), reading("08:01", Some(2.5))]
    );
    let gaps = model.rows::<BTreeMap<String, Json>>("gap").unwrap();
    assert_eq!(gaps[0]["size"], "PT60S");
    assert_eq!(gaps[0]["seen"], json!({"term": "pair", "args": ["007", {"set": [2.5]}]}));
}

#[test]
fn models_are_drawn_lazily() {
    let program =
        Program::compile("#event e(time). #timed a(time). #timed b(time). a(T) xor b(T) :- e(T).");
    let mut log = program.unwrap().log();
    (0..100).for_each(|time| log.insert("e", &time).unwrap());
    let models = log.models(&Options::new().workers(1)).unwrap();
    assert_eq!(models.total(), Some("1267650600228229401496703205376"));
    let chosen: Vec<_> =
        models.take(3).map(|model| model.unwrap().rows::<(i64,)>("b").unwrap()).collect();
    assert_eq!(chosen, [vec![], vec![(0,)], vec![(1,)]]);
    assert_eq!(log.possible(&Options::new()).unwrap().rows::<(i64,)>("b").unwrap().len(), 100);
}

#[test]
fn a_host_function_without_a_value_drops_the_solution() {
    let program = Compiler::new()
        .text("p.dl", "n(4). n(5). n(0). n(a). half(X, @half(X)) :- n(X).")
        .function("half", 1, |(n,): (i64,)| (8 / n > 0 && n % 2 == 0).then_some(n / 2))
        .compile();
    let mut models = program.unwrap().log().models(&Options::new()).unwrap();
    assert!(models.warnings()[0].contains("`@half(0)` has no value"), "{:?}", models.warnings());
    assert_eq!(models.next().unwrap().unwrap().rows::<(i64, i64)>("half").unwrap(), [(4, 2)]);
}

#[test]
fn errors_are_values() {
    let refused = Program::compile("p(a).\nq(X) :- pp(X).").err().unwrap();
    assert_eq!(refused.kind(), ErrorKind::Program);
    assert!(refused.to_string().contains("program.dl:2"), "{refused}");

    let mut log =
        Program::compile("#event e(time). fail(+e(T - 1)) :- e(T), not e(T - 1).").unwrap().log();
    assert_eq!(log.insert("e", &"noon").unwrap_err().kind(), ErrorKind::Input);
    assert_eq!(log.insert("f", &1).unwrap_err().kind(), ErrorKind::Input);
    assert_eq!(log.read("e", "no-such-file.csv").unwrap_err().kind(), ErrorKind::Input);
    log.insert("e", &1).unwrap();
    assert_eq!(log.certain(&Options::new().max_revisions(5)).unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn a_watch_takes_a_rejection_back() {
    let text = "#event e(time, case, n). #partition case. fail() :- e(T, C, 0). #output e.";
    let mut watch = Program::compile(text).unwrap().log().watch_certain(&Options::new()).unwrap();
    let rejections = |changes: Vec<Change>| -> Vec<(Option<String>, Option<i64>, i8)> {
        let rejection = |change| match change {
            Change::Rejected(it, change) => {
                Some((it.partition().unwrap(), it.time().unwrap(), change))
            }
            _ => None,
        };
        changes.into_iter().filter_map(rejection).collect()
    };
    watch.insert("e", &(3, "x", 0)).unwrap();
    assert_eq!(rejections(watch.settle().unwrap()), [(Some("x".into()), Some(3), 1)]);
    assert_eq!(watch.retract("e", &(4, "x", 0)).unwrap_err().kind(), ErrorKind::Input);
    watch.retract("e", &(3, "x", 0)).unwrap();
    assert_eq!(rejections(watch.finish().unwrap()), [(Some("x".into()), Some(3), -1)]);
}

#[test]
fn a_wellfounded_model_has_three_truths() {
    let text =
        "#wellfounded. p(1). p(2) :- not p(2). p(3). -p(3). q(X) :- p(X). r(4).  #output p, q, r.";
    let model = Program::compile(text).unwrap().log().certain(&Options::new()).unwrap();
    assert_eq!(model.rows::<(i64,)>("q").unwrap(), [(1,), (3,)]);
    assert_eq!(model.undefined::<(i64,)>("q").unwrap(), [(2,)]);
    assert_eq!(model.tainted::<(i64,)>("q").unwrap(), [(3,)]);
    assert_eq!(model.contradictions::<(i64,)>("p").unwrap(), [(3,)]);
    assert_eq!(model.undefined::<(i64,)>("r").unwrap(), []);
    assert_eq!(model.undefined::<(i64,)>("s").unwrap_err().kind(), ErrorKind::Input);
}

#[test]
fn the_cheapest_models_have_their_cost_and_name_the_runaways() {
    let text = "#event e(time, k, n). #partition k. e(1, a, 1). e(1, b, -1).
                fail(-e(T, K, N), +e(T, K, N + 1)) :- e(T, K, N), N > 0.
                fail(-e(T, K, -1)) cost 0.5 :- e(T, K, -1).";
    let (log, options) =
        (Program::compile(text).unwrap().log(), Options::new().cheapest().max_revisions(9));
    assert_eq!(log.certain(&options).unwrap_err().kind(), ErrorKind::Limit);
    let models = log.models(&options.set_aside_runaways()).unwrap();
    assert_eq!(models.cost(), Some(0.5));
    let [runaway] = models.runaways() else { panic!("one partition runs away") };
    assert_eq!((runaway.partition::<String>().unwrap(), runaway.bound()), ("a".into(), Some(10.0)));
}
