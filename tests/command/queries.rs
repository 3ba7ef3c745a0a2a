//! `query`: goals, what they leave uncomputed, and rules that only a goal makes safe.

use crate::folder::{Folder, Ran};

fn query(program: &str, goal: &str) -> Ran {
    Folder::new(program).hindlog(&format!("query p.dl --format facts {goal}"))
}

const PATHS: &str = "#const start = a. e(a, b). e(b, c). e(c, c). e(d, pair(a, 1)).
    path(X, Y) :- e(X, Y). path(X, Z) :- path(X, Y), e(Y, Z).";

#[test]
fn a_goal_has_values_variables_and_compounds() {
    for (goal, rows) in [
        ("path(start,X)", "path(a, b).\npath(a, c).\n"),
        ("path(X,X).", "path(c, c).\n"),
        ("path(_,pair(_,2-1))", "path(d, pair(a, 1)).\n"),
        ("e(b,_)", "e(b, c).\n"),
        ("path(c,a)", ""),
    ] {
        assert_eq!(query(PATHS, goal).clean(), rows, "{goal}");
    }
}

#[test]
fn a_bad_goal_is_named() {
    for (goal, message) in [
        ("pth(a,X)", "did you mean `path`?"),
        ("path(a)", "has 2 columns"),
        ("path(X+1,X)", "cannot be a goal"),
        ("path(a,X),e(X,Y)", "<goal>:1"),
        ("", "needs a program, and then a goal"),
    ] {
        query(PATHS, goal).exits(2).says(message);
    }
}

/// `run` never ends on these, as the numbers from 1 have no bound.
#[test]
fn what_the_goal_does_not_need_is_not_derived() {
    let numbers = "from(0, 3). from(1, null). n(K, 0) :- from(K, _).
        n(K, X + 1) :- n(K, X), from(K, Last), X != Last.";
    Folder::new(numbers).run("--max-rounds 100").exits(3);
    let odd = format!("{numbers} gap(K, X) :- from(K, _), X in 2..4, not n(K, X).");
    assert_eq!(query(&odd, "--max-rounds 100 gap(0,X)").clean(), "gap(0, 4).\n");
    let game = format!("#wellfounded. {numbers} w(K, X) :- n(K, X), n(K, X + 1), not w(K, X + 1).");
    assert_eq!(query(&game, "--max-rounds 100 w(0,X)").clean(), "w(0, 0).\nw(0, 2).\n");
}

#[test]
fn demand_does_not_run_away_where_the_program_ends() {
    let program =
        "p(f(f(a))). p(X) :- p(f(X)). stop(3). q(3) :- stop(3). n(0). n(X + 1) :- n(X), not q(X).
        m(X) :- n(X), r(X). r(X) :- X in 2..9.";
    assert_eq!(query(program, "--max-rounds 100 p(a)").clean(), "p(a).\n");
    assert_eq!(query(program, "--max-rounds 100 m(X)").clean(), "m(2).\nm(3).\n");
}

#[test]
fn a_goal_can_make_a_rule_safe() {
    let program = "goal(X) :- r(X, Y) & r(Y, c) & r(X, b).\nr(A, Z) :- p(A, B) & ~q(B, Z).
        p(a, u). p(b, v). p(d, w). q(w, b). q(v, c).";
    Folder::new(program).run("").exits(2).says("nothing gives `Z` a value");
    assert_eq!(query(program, "goal(X)").clean(), "goal(a).\ngoal(b).\n");
    assert_eq!(query(program, "r(X,c)").clean(), "r(a, c).\nr(d, c).\n");
    query(program, "r(a,Z)").exits(2).says("nothing gives `Z` a value").says("p.dl:2");
    let factorial = "f(0, 1). f(N, N * M) :- N > 0, f(N - 1, M).";
    assert_eq!(query(factorial, "f(10,X)").clean(), "f(10, 3628800).\n");
}

const LOW: &str = "m(0). m(1). m(5). low(X) :- m(X), X < 1. high(X) :- m(X), not low(X).";

#[test]
fn a_not_that_rules_out_a_fault_does_so_under_a_goal() {
    for rules in [
        "g(10 / X) :- m(X), not low(X).",
        "g(Y) :- m(X), Y = 10 / X, Y > 0, not low(X).",
        "g(10 / X) :- m(X), 10 / X > 0, not low(X).",
        "c(10 / X) :- m(X), not low(X). h(Y) :- Y in 1..10. g(Y) :- c(Y), h(Y).",
        "part(X, Y) :- Y = 10 / X. g(Y) :- high(X), part(X, Y).",
    ] {
        let shown = query(&format!("{LOW} {rules}"), "--strict g(X)").clean();
        assert_eq!(shown, "g(2).\ng(10).\n", "{rules}");
    }
    query(&format!("{LOW} g(10 / X) :- m(X), not high(X)."), "g(X)").exits(0).says("10 / 0");
}

#[test]
fn the_not_of_a_derived_relation_bounds_what_is_computed() {
    for (rules, rows) in [
        ("up(N) :- high(N). up(N) :- not high(N), up(N + 1). g(2) :- up(2).", "g(2).\n"),
        (
            "f(0, 1). f(N, N * M) :- N != 0, f(N - 1, M). g(Y) :- high(X), f(X - 1, Y).",
            "g(1).\ng(24).\n",
        ),
        ("n(3). n(X + 1) :- n(X), not high(X). ok(X) :- X > 4. g(X) :- n(X), ok(X).", "g(5).\n"),
        ("c(Y) :- m(X), not high(X), Y in 0..X * 1000000000000. g(Y) :- c(Y), low(Y).", "g(0).\n"),
    ] {
        let goal = "--max-rounds 100 --max-memory 1GB g(X)";
        assert_eq!(query(&format!("{LOW} {rules}"), goal).clean(), rows, "{rules}");
    }
}

#[test]
fn a_goal_of_the_wrong_kind_draws_one_warning() {
    let folder =
        Folder::new("#table e(a: text, b). p(X, Y) :- e(X, Y).").with("e.csv", "a,b\n0,x\n");
    for goal in ["e(0,X)", "p(0,X)", "e(X,0)", "p(X,0)"] {
        let ran = folder.hindlog(&format!("query p.dl -F . {goal}")).exits(0);
        assert_eq!(ran.headlines(), ["warning: this can never hold"], "{goal}");
    }
}

#[test]
fn constraints_and_complements_count_whatever_the_goal() {
    query(&format!("{PATHS} :- path(d, _)."), "path(a,X)").exits(1);
    query(&format!("{PATHS} -path(b, c)."), "path(a,X)").exits(1);
    let married =
        "#wellfounded. m(t) :- not m(p). m(p) :- not m(t). -m(X) :- single(X). single(t).";
    assert_eq!(query(married, "m(p)").clean(), "m(p).\n");
    query(&format!("{married} #constraint single(X) => m(X)."), "m(p)")
        .exits(0)
        .says("violated with X = t");
}

#[test]
fn a_time_selects_the_intervals_that_cover_it() {
    let program = "#event put(time, x). #fluent on(time, x). put(1, a). put(5, b).
        initiate on(T, X) :- put(T, X). terminate on(T, _) :- put(T, _).";
    assert_eq!(query(program, "on(3,X)").clean(), "on(1, 5, a).\n");
    assert_eq!(query(program, "--points on(5,X)").clean(), "on(5, b).\n");
}
