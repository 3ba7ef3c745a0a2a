//! A timestamp must cost what it touches, and a round of a recursion likewise.

use crate::costs::{derived, measure};
use crate::folder::run;

/// Devices 1 to 300 are switched on in turn, and then 300 events follow that touch one of them.
fn with_devices(rules: &str) -> String {
    let on = (1..=300).map(|n| format!("e({n}, {n}, on)."));
    let later = (301..=600).map(|n| format!("e({n}, 1, {}).", ["ask", "off", "on"][n % 3]));
    format!(
        "#event e(time, id, what). #fluent on(time, id). #timed held(time, id). #timed hit(time).
         #output hit.
         initiate on(T, X) :- e(T, X, on), not was on(T, X).
         terminate on(T, X) :- e(T, X, off).
         hit(T) :- e(T, X, ask), held(T, X).
         {rules} {}",
        String::from_iter(on.chain(later))
    )
}

/// The state has 300 rows at 300 timestamps, so a row for each pair would be 90,000.
#[test]
fn reading_a_state_costs_its_changes() {
    for body in [
        "e(T, X, ask), on(S, X), T - 10 <= S, S <= T",
        "e(T, X, ask), on(S, X), T - 200 <= S, S <= T - 100",
        "e(T, X, ask), not (on(S, X), T - 1 <= S, S < T, X > 1)",
        "e(T, X, ask), latest(on(S, X), S < T), T - S < 3",
        "e(T, X, ask), earliest(on(S, X), S <= T), S = 1",
        "now(T), on(S, X), T - 200 <= S, S <= T",
        "on(T, X), not (e(S, X, ping), T - 100 <= S, S <= T)",
        "on(T, X), e(S, X, _), T - 200 <= S, S <= T",
        "was on(T, X), on(S, X), T - 200 <= S, S < T",
        "on(T, X), latest(e(S, X, on), S <= T), T - S < 250",
        "on(T, X), step(T, P), T - P < 5",
    ] {
        let program = with_devices(&format!("held(T, X) :- {body}."));
        let ran = measure(&program, "run p.dl");
        assert!(ran.stdout.lines().count() >= 100, "{body}: {}", ran.stdout);
        assert!(derived(&ran) < 15_000, "{body}\n{}", ran.stderr);
        let plainly = run(&program, "--format facts --without intervals --without fusion");
        assert_eq!(ran.stdout, plainly.clean(), "{body}");
    }
}

/// Without intervals these take too long for a comparison here, which is left to the property tests.
#[test]
fn a_bounded_latest_and_many_windows_cost_their_changes() {
    for body in [
        "was on(T, X), latest(on(S, X), S <= T), T - S < 5",
        "on(T, X), latest(on(S, X), S < T), T - S < 250, T - S > 0",
        "e(T, X, ask), on(A, X), on(B, X), on(C, X), on(D, X), A < T, B < T - 1, C < T - 2, D < T - 3",
    ] {
        let ran = measure(&with_devices(&format!("held(T, X) :- {body}.")), "run p.dl");
        assert_eq!(ran.stdout.lines().count(), 100, "{body}");
        assert!(derived(&ran) < 15_000, "{body}\n{}", ran.stderr);
    }
}

/// So many rounds have the stage start again with the loop fused.
#[test]
fn long_recursions_give_the_same_answer_fused() {
    let edges = "edge(X, X + 1) :- X in 0..1499.";
    for (rules, last) in [
        ("n(0). n(X + 1) :- n(X), X < 1500. top(M) :- M = max{ X : n(X) }.", "top(1500)."),
        (
            "even(0). odd(Y) :- even(X), edge(X, Y). even(Y) :- odd(X), edge(X, Y).
          top(M) :- M = count{ odd(_) }.",
            "top(750).",
        ),
        (
            "cut(1200). a(0). a(Y) :- a(X), edge(X, Y), not cut(Y).
          b(X) :- a(X), X > 1000. b(Y) :- b(X), edge(Y, X). top(M) :- M = count{ b(_) }.",
            "top(1200).",
        ),
        ("#wellfounded. win(X) :- edge(X, Y), not win(Y). top(X) :- win(X), X < 2.", "top(1)."),
    ] {
        for options in ["-w 1", "-w 3", "--without insert-only", "-w 1 --without fusion"] {
            let ran =
                run(&format!("{edges} {rules} #output top."), &format!("--format facts {options}"));
            assert_eq!(ran.clean().trim(), last, "{rules} {options}");
        }
    }
}
