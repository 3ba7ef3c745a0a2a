//! Many models: counting, summarising and reporting on them without listing them.

use serde_json::json;

use crate::folder::run;

fn choices(partitions: usize) -> String {
    let facts: String = (0..partitions).map(|key| format!("e(1, {key}). ")).collect();
    format!(
        "#event e(time, k). #timed a(time, k). #timed b(time, k). #partition k.
        a(T, K) xor b(T, K) :- e(T, K). {facts}"
    )
}

#[test]
fn the_count_is_exact_and_models_are_drawn_lazily() {
    let answer = run(&choices(100), "-n 2 --format json").exits(0).json();
    assert_eq!(answer["count"], (1u128 << 100).to_string());
    assert_eq!((answer["models"].as_array().unwrap().len(), &answer["more"]), (2, &json!(true)));
}

#[test]
fn a_report_within_partitions_needs_no_listing() {
    let program = choices(100) + "r(K) :- (a(_, K) ; b(_, K)), K < 2. #output r.";
    assert_eq!(run(&program, "--show certain --format csv").clean(), "k\n0\n1\n");
}

#[test]
fn a_report_across_partitions_is_listed_or_refused() {
    let report = "n(N) :- N = count{ a(_, _) }. #output n.";
    assert_eq!(run(&(choices(2) + report), "--show possible --format csv").clean(), "n\n0\n1\n2\n");
    let ran = run(&(choices(100) + report), "--show certain --format json")
        .exits(3)
        .says("reads across partitions that are ambiguous")
        .says("more than 100000 models");
    assert_eq!(ran.json()["complete"], false);
    run(&(choices(100) + report), "-n 1").clean();
}

#[test]
fn fewest_edits_keeps_the_least_repaired() {
    let program = "#event e(time, v). e(1, bad).
        fail(-e(T, bad)) :- e(T, bad).  fail(-e(T, bad), +e(T, good)) :- e(T, bad).";
    assert_eq!(run(program, "--show count").clean(), "2\n");
    let models = &run(program, "--fewest-edits --format json").json()["models"];
    assert_eq!(*models, json!([{"added": {}, "removed": {"e": [[1, "bad"]]}, "relations": {}}]));
}

#[test]
fn many_faults_at_one_timestamp_are_not_tried_in_every_order() {
    let facts: String = (0..40).map(|key| format!("e(1, {key}). ")).collect();
    let count = |rules: &str| run(&format!("#event e(time, v). {facts} {rules}"), "--show count");
    assert_eq!(count("fail(-e(T, X)) :- e(T, X).").clean(), "1\n");
    let either = "#event f(time, v).
        fail(+f(T, X)) :- e(T, X), not f(T, X).  fail(-e(T, X)) :- e(T, X), not f(T, X).";
    assert_eq!(count(either).clean(), format!("{}\n", 1u64 << 40));
}
