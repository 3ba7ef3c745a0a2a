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
fn a_count_across_partitions_needs_no_listing() {
    let program = choices(100) + "n(N) :- N = count{ a(_, _) }. #output n.";
    let all: String = (0..=100).map(|count| format!("{count}\n")).collect();
    assert_eq!(run(&program, "--show possible --format csv").clean(), format!("n\n{all}"));
    assert_eq!(run(&program, "--show certain --format csv").clean(), "n\n");
    run(&program, "-n 1").clean();
}

#[test]
fn a_report_that_only_the_last_model_has_is_not_certain() {
    let program = choices(2) + "n(N) :- N = count{ a(_, _) }. #output n.";
    for options in ["", "--without merging"] {
        assert_eq!(run(&program, &format!("--show certain --format csv {options}")).clean(), "n\n");
    }
}

#[test]
fn a_sum_with_too_many_values_has_bounds() {
    let program = choices(60)
        + "power(0, 1). power(K + 1, 2 * V) :- power(K, V), K < 59.
           total(N) :- N = sum{ V : a(T, K), power(K, V), K > 0 ; e(T, K), power(K, V), K = 0 }. #output total.";
    let bounds = run(&program, "--show possible --bounds --format csv").clean();
    assert_eq!(bounds, format!("n\n1\n{}\n", (1u64 << 60) - 1));
    run(&program, "--show possible --without merging").exits(3).says("--bounds");
    run(&program, "--show certain --bounds").exits(2).says("`--bounds` needs `--show possible`");
}

/// No two neighbours are both `a`, so the count lies between none and half.
#[test]
fn bounds_heed_the_constraints() {
    let facts: String = (1..=41).map(|time| format!("e({time}). ")).collect();
    let program = format!(
        "#event e(time). #timed a(time). #timed b(time). #output n. {facts}
         a(T) xor b(T) :- e(T). fail() :- a(T), was a(T). n(N) :- N = count{{ a(_) }}."
    );
    assert_eq!(run(&program, "--show possible --bounds --format csv").clean(), "n\n0\n21\n");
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

/// Listing these models would take for ever.
#[test]
fn choices_under_a_running_count_and_under_latest_are_not_listed() {
    let readings: String = (1..=60).map(|time| format!("r({time}). ")).collect();
    let count = |rule: &str| {
        let program = format!(
            "#event r(time). #timed m(time, v). m(T, a) xor m(T, b) :- r(T). {rule} {readings}"
        );
        run(&program, "--show count --timeout 60").clean()
    };
    // At most six of sixty, and no two in a row: sums of binomials, and a Fibonacci number.
    assert_eq!(count("fail() :- m(T, b), count{ m(S, b), S < T } >= 6."), "56049058\n");
    assert_eq!(count("fail() :- m(T, b), latest(m(S, V), S < T), V = b."), "4052739537881\n");
}

#[test]
fn ambiguous_repairs_of_one_log_are_not_multiplied_out() {
    let rules = "#event e(time, what).
        fail(+e(T - 1, left)) :- e(T, gap), not was e(T, left), not was e(T, right).
        fail(+e(T - 1, right)) :- e(T, gap), not was e(T, left), not was e(T, right).";
    let gaps: String = (1..=45).map(|n| format!("e({}, gap). ", 10 * n)).collect();
    assert_eq!(
        run(&format!("{rules} {gaps}"), "--show count").clean(),
        format!("{}\n", 1u64 << 45)
    );
}

#[test]
fn forced_repairs_at_one_time_are_made_at_once() {
    let faults: String = (0..=60).map(|n| format!("a(1, {n}). ")).collect();
    let rules = "#event a(time, x). #timed seen(time). seen(T) :- now(T). fail(-a(T, X)) :- a(T, X), X > 0.";
    assert_eq!(run(&format!("{rules} {faults}"), "--show count --max-revisions 1").clean(), "1\n");
}
