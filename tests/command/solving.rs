//! Classic problems at sizes that listing could never finish, with their known answers.

use serde_json::json;

use crate::folder::run;

fn count(program: &str) -> String {
    run(program, "--show count").clean().lines().next().unwrap().into()
}

const QUEENS: &str = "#const n = 8.
1 { queen(R, C) : C in 1..n } 1 :- R in 1..n.
fail() :- queen(R, C), queen(S, D), R < S, (C = D ; abs(C - D) = S - R).";

#[test]
fn queens_are_counted_and_a_large_board_is_not() {
    assert_eq!(count(QUEENS), "92");
    let large = run(QUEENS, "-c n=24 -n 1 --format json").exits(0).json();
    assert_eq!(large["models"][0]["relations"]["queen"].as_array().unwrap().len(), 24);
    assert_eq!([&large["complete"], &large["limit"]], [&json!(false), &json!(null)]);
}

/// Without the loop's check, covers by several cycles would count too.
#[test]
fn facts_that_only_support_one_another_are_false() {
    let tours = "node(X) :- X in 1..7.
        1 { next(X, Y) : node(Y), X != Y } 1 :- node(X).
        seen(Y) :- next(1, Y) ; seen(X), next(X, Y).
        fail() :- node(X), not seen(X).";
    assert_eq!(count(tours), "720");
}

#[test]
fn a_tree_is_counted_by_its_components() {
    let tree = "edge(X / 2 * 37 mod 211, X * 37 mod 211) :- X in 2..100.
        1 { colour(X, C) : C in 1..3 } 1 :- edge(X, _) ; edge(_, X).
        fail() :- edge(X, Y), colour(X, C), colour(Y, C).";
    assert_eq!(count(tree), (3u128 << 99).to_string());
}

#[test]
fn the_cheapest_cover_of_a_cycle_takes_every_other_node() {
    let cover = "edge(X * 17 mod 41, (X + 1) * 17 mod 41) :- X in 0..40.
        in(X) | in(Y) :- edge(X, Y).
        #cost 1 :- in(_).";
    let found = run(cover, "--cheapest --show count --format json").exits(0).json();
    assert_eq!([&found["cost"], &found["count"]], [&json!(21), &json!("41")]);
}

#[test]
fn no_model_names_a_few_rules_and_facts_that_clash() {
    let program = "edge(X, X + 1) :- X in 1..60. edge(30, 32).
        c(X, red) xor c(X, blue) :- edge(X, _) ; edge(_, X).
        fail() :- edge(X, Y), c(X, C), c(Y, C).";
    let said = run(program, "").exits(1).says("p.dl:2 chooses c(31, red) or c(31, blue)");
    let said = said.says("p.dl:3 on edge(30, 32), c(30, red), c(32, red)").stderr;
    assert_eq!(said.matches("p.dl:").count(), 10, "{said}");
}

#[test]
fn too_few_candidates_let_a_repair_apply() {
    let program = "#event lost(time). #table open(case). #timed owner(time, case). lost(1).
        1 { owner(T, C) : open(C) } 1 :- lost(T).
        fail(-lost(T)) :- lost(T), not open(_).";
    assert_eq!(
        run(program, "--format json").json()["models"][0]["removed"],
        json!({"lost": [[1]]})
    );
}

#[test]
fn candidates_may_not_depend_on_their_choice() {
    run("q(1). q(X + 1) :- p(X), X < 3.\n{ p(X) : q(X) }.", "")
        .exits(2)
        .says("p.dl:2")
        .says("depend on what it chooses");
}
