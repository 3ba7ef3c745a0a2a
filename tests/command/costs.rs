//! Rules whose work must grow with their input and their answer, and not with a product of two relations.

use crate::folder::{Folder, Ran};

/// With relations of 300 rows, any cross product has 90,000.
const LINEAR: u64 = 15_000;

pub fn derived(ran: &Ran) -> u64 {
    let line = ran.stderr.lines().find_map(|line| line.strip_prefix("facts derived"));
    line.expect(&ran.stderr).trim().replace(',', "").parse().unwrap()
}

pub fn measure(program: &str, line: &str) -> Ran {
    Folder::new(program).hindlog(&format!("{line} --format facts --stats -w 1")).exits(0)
}

#[test]
fn a_derived_relation_is_not_taken_to_be_small() {
    for active in [
        "active(U) :- U in 1..300.",
        "#const n = 150. active(U) :- U in 1..2 * n.",
        "top(300). active(U) :- top(N), U in 1..N.",
        "active(1). active(U + 1) :- active(U), U < 300.",
        "d(X) :- X in 0..17. active(U) :- d(X), d(Y), U = 18 * X + Y, U in 1..300.",
        "d(g, X) :- X in 0..17. active(U) :- d(G, X), d(G, Y), U = 18 * X + Y, U in 1..300.",
        "d(X) :- X in 0..17. all(S) :- S = set{ U : d(X), d(Y), U = 18 * X + Y }. active(U) :- all(S), U in S, U in 1..300.",
    ] {
        for body in [
            "active(A), active(B), knows(A, B)",
            "active(A), active(B), A != B, knows(A, C), knows(C, B)",
        ] {
            let program = format!(
                "{active} knows(A, B) :- A in 1..300, B = A mod 300 + 1.
                connected(A) :- {body}. #output connected."
            );
            let ran = measure(&program, "run p.dl");
            assert_eq!(ran.stdout.lines().count(), 300, "{program}");
            assert!(derived(&ran) < LINEAR, "{program}\n{}", ran.stderr);
        }
    }
}

#[test]
fn a_cross_product_of_ranges_is_warned_of() {
    let plan = |last: u32| {
        Folder::new(&format!("n(X) :- X in 1..{last}. pair(X, Y) :- n(X), n(Y)."))
            .hindlog("plan p.dl")
    };
    assert_eq!(plan(6000).headlines(), ["warning: this can take quadratic time"]);
    assert_eq!(plan(10).stderr, "");
}

const STAFF: &str = "staff(P) :- P in 1..300. on_call(P) :- P in 1..300. away(P) :- P in 400..700.";

/// Each holds or fails as a whole.
const GUARDS: [(&str, bool); 7] = [
    ("staff(P), on_call(P)", true),
    ("staff(P), away(P)", false),
    ("staff(P), not away(P)", true),
    ("staff(P), Q = P + 1, on_call(Q), away(R), R > 500", true),
    ("P in 1..300, P * P > 100", true),
    ("count{ staff(P), on_call(P) } > 300", false),
    ("not (away(R), staff(P), on_call(P))", false),
];

#[test]
fn literals_that_share_no_variable_are_one_test() {
    let ticks: String = (1..=100).map(|time| format!("tick({time}, {}). ", time % 2)).collect();
    let timed = format!("#event tick(time, k). #timed out(time, k). {ticks}");
    for rules in [
        "n(X) :- X in 1..300. out(X) :- n(X), GUARD.".to_string(),
        "out(0). out(X + 1) :- out(X), X < 300, GUARD.".into(),
        "n(X) :- X in 1..300. out(X) :- n(X), not (n(Y), Y = X + 1, GUARD).".into(),
        "n(X) :- X in 1..300. out(X, N) :- n(X), N = count{ Y : n(Y), Y = X + 1, GUARD }.".into(),
        "#wellfounded. n(X) :- X in 1..100. out(X) :- n(X), n(X + 1), not out(X + 1), GUARD."
            .into(),
        format!("{timed} out(T, K) :- tick(T, K), GUARD."),
        format!("{timed} out(T, K) :- tick(T, K), not was out(T, K), GUARD."),
        format!("{timed} #partition k. out(T, K) :- tick(T, K), not was out(T, K), GUARD."),
    ] {
        for (guard, holds) in GUARDS {
            let with =
                |guard: &str| format!("{rules} {STAFF} #output out.").replace("GUARD", guard);
            let ran = measure(&with(guard), "run p.dl");
            let plain = measure(&with(if holds { "1 < 2" } else { "2 < 1" }), "run p.dl");
            assert_eq!(ran.stdout, plain.stdout, "{}", with(guard));
            assert!(derived(&ran) < derived(&plain) + LINEAR, "{}\n{}", with(guard), ran.stderr);
        }
    }
}

/// The switch shows that the rewrite is what saves the work.
#[track_caller]
fn assert_test_saves_work(program: &str) {
    let on = measure(program, "run p.dl");
    let off = measure(program, "run p.dl --without independence");
    assert!(!on.stdout.is_empty());
    assert_eq!(on.stdout, off.stdout);
    assert!(derived(&on) * 3 < derived(&off), "{}{}", on.stderr, off.stderr);
}

#[test]
fn a_test_is_not_joined_in_the_rounds_of_a_recursion() {
    for ready in ["ready(P) :- staff(P).", "ready(P) :- staff(P), n(0)."] {
        let program = format!(
            "{STAFF} {ready} #output n.\nn(0).\nn(X + 1) :- n(X), X < 50, ready(P), on_call(P)."
        );
        let plan = Folder::new(&program).hindlog("plan p.dl").clean();
        let rule = plan.split("\n\n").find(|it| it.contains("recursive: n (p.dl:3)")).expect(&plan);
        assert!(rule.contains("@exists") && !rule.contains("on_call"), "{plan}");
        assert_eq!(measure(&program, "run p.dl").stdout.lines().count(), 51);
    }
}

#[test]
fn a_test_of_states_is_not_repeated_for_each_change() {
    let events: String = (1..=200).map(|it| format!("add({it}, a, {it}). ")).collect();
    for partition in ["", "#partition k."] {
        assert_test_saves_work(&format!(
            "#event add(time, k, x). #fluent on(time, k, x). #timed lit(time, k, x). {partition} {events}
            initiate on(T, K, X) :- add(T, K, X), not was on(T, K, X).
            lit(T, K, X) :- on(T, K, X), on(T, {key}, Y), on(T, {key}, Y + 1).
            #timed seen(time, k). seen(T, K) :- add(T, K, X), lit(T, K, X). #output seen.",
            key = if partition.is_empty() { "L" } else { "K" },
        ));
    }
}

#[test]
fn a_query_derives_little_more_than_the_whole_run() {
    let crates = "size(X) :- X in 1..300. several(X) :- size(X), X > 1.
        next(A, B) :- size(A), B = A + 1, size(B).
        stack(W, 1, W) :- size(W).
        stack(W, N, Load) :- next(M, N), stack(W, M, Less), Load = Less + W, size(Load).
        near(A, B) :- next(A, B). near(A, B) :- next(B, A).";
    for rules in [
        "even(L) :- several(W), several(N), stack(W, N, L). out(L) :- several(L), not even(L).",
        "out(L) :- several(W), several(N), stack(W, N, L).",
        "out(A) :- several(A), several(B), near(A, B).",
        "out(A) :- size(A), size(B), size(C), near(A, B), near(B, C).",
        "linked(A) :- size(B), size(C), near(B, C), A = B + C. out(A) :- size(A), not linked(A).",
        "out(N) :- N = count{ several(W), several(M), stack(W, M, _) }.",
    ] {
        let program = format!("{crates} {rules} #output out.");
        let (run, query) = (measure(&program, "run p.dl"), measure(&program, "query p.dl out(X)"));
        assert!(!run.stdout.is_empty(), "{rules}");
        assert_eq!(query.stdout, run.stdout, "{rules}");
        assert!(derived(&query) < 3 * derived(&run), "{rules}\n{}{}", run.stderr, query.stderr);
    }
}

#[test]
fn a_query_with_a_value_still_derives_only_its_part() {
    let edges = "e(X, Y) :- X in 1..300, Y = X + 1. start(295). goal(299).";
    for (paths, goal) in [
        ("p(X, Z) :- p(X, Y), e(Y, Z).", "p(295,X)"),
        ("p(X, Z) :- e(X, Y), p(Y, Z).", "p(295,X)"),
        ("p(X, Z) :- p(X, Y), p(Y, Z).", "p(295,X)"),
        ("p(X, Z) :- e(X, Y), p(Y, Z). q(X) :- start(X), goal(Y), p(X, Y).", "q(X)"),
    ] {
        let ran =
            measure(&format!("{edges} p(X, Y) :- e(X, Y). {paths}"), &format!("query p.dl {goal}"));
        assert!(!ran.stdout.is_empty() && derived(&ran) < LINEAR, "{paths}\n{}", ran.stderr);
    }
}
