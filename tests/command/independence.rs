//! Faults that do not touch each other add up, in logs without partitions.

use serde_json::json;

use crate::costs::{derived, measure};
use crate::folder::{Folder, run};
use crate::live::Watching;
use crate::page::drawn;

/// Each person's second entry is a fault with two repairs, and all the faults overlap in time.
fn overlapping_faults(people: usize) -> String {
    let entries = (0..people)
        .map(|it| format!("enter({}, {it}). enter({}, {it}). ", 10 * it, 10 * (people + it)));
    format!(
        "#event enter(time, who). #event leave(time, who). #fluent inside(time, who). #timed full(time).
         #output full.
         initiate inside(T, P) :- enter(T, P), not was inside(T, P).
         terminate inside(T, P) :- leave(T, P).
         full(T) :- enter(T, _), count{{ inside(T, _) }} = {people}.
         fail(+leave(T - 1, P)) :- enter(T, P), was inside(T, P).
         fail(-enter(S, P)) :- enter(T, P), was inside(T, P), enter(S, P), S < T. {}",
        String::from_iter(entries)
    )
}

#[test]
fn faults_that_do_not_touch_are_questions_of_their_own() {
    let answer = run(&overlapping_faults(70), "--show partitions --format json").exits(0).json();
    assert_eq!(answer["count"], (1u128 << 70).to_string());
    let questions = answer["partitions"].as_array().unwrap();
    assert_eq!(questions.len(), 70);
    let models = json!([
        {"added": {}, "removed": {"enter": [[20, 2]]}, "relations": {}},
        {"added": {"leave": [[719, 2]]}, "removed": {}, "relations": {}},
    ]);
    assert_eq!(
        questions[2],
        json!({"partition": 3, "count": "2", "more": false, "models": models})
    );
}

#[test]
fn what_reads_many_faults_is_certain_only_if_all_agree() {
    let full = |show: &str| {
        let answer =
            run(&overlapping_faults(70), &format!("--show {show} --format json")).exits(0).json();
        answer[show]["relations"]["full"].as_array().map_or(0, Vec::len)
    };
    assert_eq!((full("certain"), full("possible")), (1, 71));
}

#[test]
fn a_tangle_is_named_when_it_ends_a_run() {
    let readings: String = (1..=40).map(|time| format!("r({time}). ")).collect();
    let program = format!(
        "#event r(time). #event ok(time). #event last(time). last(99). {readings}
         fail(-r(T)) :- r(T), not ok(T). fail(+ok(T)) :- r(T), not ok(T).
         fail() :- last(T), S = set{{ R : r(R), R <= T }}, size(S) = 7."
    );
    run(&program, "--show count --max-revisions 500")
        .exits(3)
        .says("repairs and choices depend on one another through the rule at p.dl:3")
        .says("from time 1 on: `-r(1)`, `+ok(1)`, `-r(2)`, `+ok(2)` and more");
}

#[test]
fn the_page_has_each_question() {
    let data = drawn(&Folder::new(&overlapping_faults(70)), "-n 1", 0);
    assert_eq!(data["summary"]["questions"], 70);
    let third = &data["cases"][3];
    assert_eq!(
        (&third["key"], &third["question"], &third["count"]),
        (&json!("3"), &json!(true), &json!("2"))
    );
    let edit = &third["excerpts"][0]["models"][1]["edits"][0];
    assert_eq!(edit["row"], json!(["719", "2"]));
    assert!(edit["cause"].is_object(), "{edit}");
}

#[test]
fn why_names_the_repair_of_one_fault_among_many() {
    let ran = Folder::new(&overlapping_faults(70)).hindlog("why p.dl enter(20,2) --format json");
    let repairs = ran.json()["repairs"].to_string();
    assert!(repairs.contains("enter(720, 2)") && !repairs.contains(", 3)"), "{repairs}");
}

#[test]
fn watch_gives_only_what_a_new_fault_changes() {
    let folder = Folder::new(&overlapping_faults(70));
    let mut watching = Watching::start(&folder, &["--show", "possible"]);
    assert_eq!(watching.answer().len(), 2 * 70 + 71);
    assert_eq!(watching.send("enter(2000, 70).\n"), Vec::<String>::new());
    let edits = [
        r#"{"added": "leave", "row": [2009, 70], "change": 1}"#,
        r#"{"removed": "enter", "row": [2000, 70], "change": 1}"#,
    ];
    assert_eq!(watching.send("enter(2010, 70).\n"), edits);
    watching.end();
}

/// Each of the 300 repairs reaches 300 events back, so going back for each would close 90,000 timestamps.
#[test]
fn repairs_that_reach_far_back_share_their_way_back() {
    let ran = measure(&overlapping_faults(300), "run p.dl --show count");
    assert!(ran.stdout.contains("2037035976334486086268445688409378161051468393665936250636140449354381299763336706183397376"));
    assert!(derived(&ran) < 40_000, "{}", ran.stderr);
}

#[test]
fn faults_at_one_time_may_share_an_added_timestamp() {
    let faults: String = (0..100).map(|key| format!("e(10, {key}). ")).collect();
    let program = format!(
        "#event e(time, k). #event f(time, k). #timed bad(time, k). f(10, none). {faults}
         bad(T, K) :- e(T, K), not was f(T, K).
         fail(+f(T - 1, K)) :- bad(T, K). fail(-e(T, K)) :- bad(T, K). fail() :- bad(T, _)."
    );
    assert_eq!(
        run(&program, "--show count --format json").json()["count"],
        (1u128 << 100).to_string()
    );
}

#[test]
fn a_run_of_repeats_is_counted() {
    let program = include_str!("../../benches/workloads/repeats/program.dl");
    let events: String = (0..20).map(|n| format!("ev({}, t). ", 100 * n)).collect();
    assert_eq!(
        run(&format!("{program} {events}"), "--show count --fewest-edits").clean(),
        "524288\n"
    );
}

/// Each reading is dropped or kept, and the repair that drops one reaches back into a running count.
#[test]
fn a_running_count_follows_repairs_that_reach_back() {
    let events: String =
        (1..=90).map(|n| format!("r({}). check({}). ", 10 * n, 10 * n + 5)).collect();
    let program = format!(
        "#event r(time). #event check(time). #event kept(time). #timed late(time). #output late. {events}
         fail(-r(T - 5)) :- check(T), r(T - 5), not kept(T - 5).
         fail(+kept(T - 5)) :- check(T), r(T - 5), not kept(T - 5).
         late(T) :- check(T), count{{ r(S), S < T }} > 2.
         fail() :- late(T), T < 500."
    );
    // At most two of the first 49, and any of the other 41.
    let count = (1u128 + 49 + 49 * 48 / 2) << 41;
    for options in ["", "--without columns"] {
        let answer =
            run(&program, &format!("--show possible --format json {options}")).exits(0).json();
        assert_eq!(answer["count"], count.to_string());
        assert_eq!(answer["possible"]["relations"]["late"].as_array().unwrap().len(), 41);
    }
}
