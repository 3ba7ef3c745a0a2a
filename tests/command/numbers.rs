//! Ranks, quantiles, and the least or greatest value through a recursion.

use std::io::Write;

use crate::folder::{Folder, run};

const ROADS: &str =
    "edge(a, b, 4). edge(a, c, 1). edge(c, b, 1). edge(b, a, 0). #least far(_, D). far(a, 0).";
const ONWARD: &str = "far(Y, D + W) :- far(X, D), edge(X, Y, W).";

fn facts(program: &str) -> String {
    run(program, "--format facts").clean().replace('\n', " ")
}

/// Testing each pair of these would take hours.
#[test]
fn counting_the_smaller_values_is_a_sort() {
    let program = "#const n = 200000. #output middle.
        d(I, (I * 7919) mod 1000003) :- I in 1..n.
        middle(M, A, B) :- M = min{ D : d(_, D), 2 * count{ d(_, E), E <= D } >= n },
                           A = median{ D : d(_, D) }, rank(n / 2, d(_, B) by B).";
    let mut values = Vec::from_iter((1..=200_000u64).map(|i| i * 7919 % 1_000_003));
    values.sort_unstable();
    assert_eq!(facts(program), format!("middle({0}, {0}, {0}). ", values[99_999]));
}

#[test]
fn a_top_in_a_window_is_found_before_its_rows() {
    let program = "#event e(time, key, value). #timed f(time, since).
        f(T, S) :- e(T, K, _), top(3, e(S, K, V), T - 5000 <= S, S <= T by V).";
    let shown = Folder::new(program).hindlog("plan p.dl").clean();
    assert!(
        shown.find("top on K, in a window").unwrap() < shown.find("join e").unwrap(),
        "{shown}"
    );
}

#[test]
fn a_running_top_never_pairs_all_events() {
    for key in ["V", "V / 2"] {
        let program = format!(
            "#event bid(time, value). #timed lead(time, since).
            lead(T, S) :- bid(T, _), top(1, bid(S, V), S <= T by {key} desc).
            #output total. total(N, Sum) :- N = count{{ lead(_, _) }}, Sum = sum{{ T - S : lead(T, S) }}."
        );
        let value = |time: u32| if time.is_multiple_of(10) { time + 2 } else { 0 };
        let rows: String = (0..100_000).map(|time| format!("{time},{}\n", value(time))).collect();
        let folder = Folder::new(&program).with("in/bid.csv", &format!("time,value\n{rows}"));
        assert_eq!(folder.run("-F in --format facts").clean(), "total(100000, 450000).\n");
    }
}

#[test]
fn ties_share_a_rank_and_null_comes_last() {
    let scores = "s(a, 5). s(b, 7). s(c, 7). s(d, null). #output r.";
    let ranked = |body: &str| facts(&format!("{scores} r(X, R) :- {body}."));
    assert_eq!(ranked("rank(R, s(X, V) by V desc)"), "r(a, 3). r(b, 1). r(c, 1). r(d, 4). ");
    assert_eq!(ranked("rank(R, s(X, V) by V, X desc)"), "r(a, 1). r(b, 3). r(c, 2). r(d, 4). ");
    assert_eq!(ranked("top(1, s(X, R) by R desc)"), "r(b, 7). r(c, 7). ");
    assert_eq!(ranked("top(2, s(X, R) by R * 2)"), "r(a, 5). r(b, 7). r(c, 7). ");
}

#[test]
fn the_new_words_are_not_reserved() {
    let program = "#const median = 2. #const step = 3. #output r, a.
        top(1, by). rank(by mod 2, by) :- top(0, _). step(desc). list(quantile(1)).
        r(X, Y) :- top(X, by), step(Y), list(quantile(X)), not rank(by, by).
        r(X, least) :- X in 1..step step step - 1.
        median { a(1); a(2) }.";
    let ran = run(program, "--format facts").exits(0);
    assert_eq!(ran.stdout, "% model 1\nr(1, desc).\nr(1, least).\nr(3, least).\na(1).\na(2).\n");
}

#[test]
fn a_bad_argument_is_an_error_if_it_is_a_constant_and_else_a_warning() {
    for (literal, status, message) in [
        ("X = quantile(95){ V : p(V) }", 2, "a number from 0 to 1"),
        ("X = quantile{ V : p(V) }", 2, "`quantile(0.9){ V : body }`"),
        ("X = quantile(F){ V : p(V) }", 2, "nothing gives `F` a value"),
        ("X = sum{ V : p(V) by V }", 2, "only `list`, `top` and `rank`"),
        ("top(-1, p(X) by X)", 2, "an integer from 0 up"),
        ("top(p(X) by X)", 2, "`top` starts with how many"),
        ("rank(X, p(_) by Y)", 2, "nothing gives `Y` a value"),
        ("X in 1..5 step 0", 2, "above zero"),
        ("p(N), X in 1..5 step -N", 0, "a step is above zero"),
        ("p(F), X = quantile(F){ V : p(V) }", 0, "its fraction is not a number from 0 to 1"),
        ("p(N), top(-N, p(X) by X)", 0, "not an integer from 0 up"),
        ("X = median{ V : V in {1, a} }", 0, "cannot all be compared"),
        ("X = variance{ V : V in {1s, 2s} }", 0, "only a standard deviation"),
        ("p(N), X = count{ w(V), V < N }", 0, "`a < 2` has no value"),
        ("p(N), X = @sqrt(-N)", 0, "the number is negative"),
        ("p(N), X = @pow(N, -1)", 0, "no negative power"),
        ("p(N), X = @shift_left(N, 64)", 0, "0 to 63 bits"),
    ] {
        let program = format!("p(2). w(a). w(X) :- X in 1..20. q(X) :- {literal}.");
        run(&program, "").exits(status).says(message).says("p.dl:1");
    }
}

#[test]
fn a_recursion_that_is_not_monotone_is_refused() {
    for (rule, label) in [
        ("far(Y, W - D) :- far(X, D), edge(X, Y, W).", "might give a worse one"),
        ("far(Y, D * W) :- far(X, D), edge(X, Y, W).", "might give a worse one"),
        ("far(Y, D mod 2) :- far(X, D), edge(X, Y, _).", "might give a worse one"),
        ("far(Y, W) :- far(X, D), edge(X, Y, W), D > 1.", "might fail this test"),
        ("far(Y, W) :- far(X, D), edge(X, Y, W), not edge(_, _, D).", "might fail this test"),
        ("far(Y, W) :- far(X, 0), edge(X, Y, W).", "might not match"),
        ("far(Y, D) :- far(X, D), edge(X, Y, D).", "might not match"),
        ("via(Y, D) :- far(X, D), edge(X, Y, _). far(Y, D) :- via(Y, D).", "bettered later"),
        ("far(X, D) :- edge(X, _, _), D = min{ E : far(_, E) }.", "must be complete"),
    ] {
        run(&format!("{ROADS}\n{rule}"), "").exits(2).says(label).says("p.dl:2");
    }
}

#[test]
fn only_a_column_of_a_derived_relation_can_be_marked() {
    for (program, message) in [
        ("#least p(X, D). p(1, X) :- X = 1.", "marks one column"),
        ("#least p(D). #greatest p(D). p(X) :- X = 1.", "has two of"),
        ("#least p(D). #table p(d).", "plain rules derive"),
        ("#least p(D). p(1) | p(2).", "plain rules derive"),
        ("#least p(T). #timed p(time). p(T) :- now(T).", "cannot mark the time"),
        ("#least p(D). #wellfounded. p(X) :- X = 1.", "a well-founded program has no"),
    ] {
        run(program, "").exits(2).says(message);
    }
}

#[test]
fn a_cycle_that_always_improves_meets_the_limit() {
    let ran = run(&format!("{ROADS} {ONWARD} edge(b, c, -2)."), "--max-rounds 500");
    assert!(ran.status != Some(0) && format!("{ran:?}").contains("may never end"), "{ran:?}");
}

#[test]
fn a_long_path_is_followed_in_every_mode() {
    let program = "#least far(_, D). #output last. far(0, 0). last(D) :- far(3000, D).
        edge(X, X + 1, 2) :- X in 0..2999. edge(X + 1, X, 0) :- X in 0..2999. edge(X, X + 2, 3) :- X in 0..2998.";
    for options in ["", "-w 3 --without fusion", "--without insert-only"] {
        let ran = run(&format!("{program} {ONWARD}"), &format!("--format facts {options}"));
        assert_eq!(ran.clean(), "last(4500).\n");
    }
}

/// Sending every label at once would derive some 200,000,000 facts, which is beyond the default limit.
#[test]
fn the_least_label_crosses_a_grid_ahead_of_the_others() {
    let program = "#least label(_, L). #output labels.
        link(X, Y) :- X in 0..359999, (Y = X + 600, Y < 360000 ; Y = X + 1, Y mod 600 > 0).
        label(X, X) :- link(X, _).
        label(Y, L) :- label(X, L), (link(X, Y) ; link(Y, X)).
        labels(S) :- S = set{ L : label(_, L) }.";
    assert_eq!(facts(program), "labels({0}). ");
}

#[test]
fn why_names_the_better_value_and_proves_through_a_worse_one() {
    let why = |program: &str, fact: &str| {
        Folder::new(program).hindlog(&format!("why p.dl {fact}")).stdout
    };
    let shown = why(&format!("{ROADS} {ONWARD}"), "far(b,4)");
    assert!(shown.contains("`#least` keeps only far(b, 2)"), "{shown}");
    let shown = why("#least d(D, _). d(9, a). d(max(D - 5, 0), X) :- d(D, X).", "d(0,a)");
    assert!(
        ["d(4, a)", "d(9, a)", "a better value"].iter().all(|it| shown.contains(it)),
        "{shown}"
    );
}

#[test]
fn watch_counts_the_models_of_a_choice_that_nothing_constrains() {
    let folder = Folder::new("#event e(time). #timed p(time). { p(T) } :- e(T).");
    let mut child = folder.start(&["watch", "p.dl"]);
    child.stdin.take().unwrap().write_all(b"e(1).\ne(2).\n").unwrap();
    let shown = String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap();
    assert!(shown.lines().last().unwrap().contains(r#""count": "4""#), "{shown}");
}
