//! A comparison on the result of `latest`, `earliest`, `min` or `max`.

use crate::folder::run;

fn idle(body: &str) -> String {
    format!(
        "#event login(time). #event probe(time). #timed idle(time).
         idle(T) :- probe(T), {body}.
         login(1). probe(2). login(9). probe(0)."
    )
}

#[test]
fn a_bound_on_the_latest_does_not_keep_it_from_the_future() {
    for body in [
        "latest(login(S)), S < T",
        "M = max{ S : login(S) }, M <= T",
        "not (latest(login(S)), S < T)",
        "earliest(login(S), S > T), S - T < 3",
    ] {
        run(&idle(body), "").exits(2).says("this rule looks ahead in time");
    }
    run(&idle("latest(login(S)), S < T"), "").says("move the bound on `S` inside");
}

#[test]
fn a_bound_on_the_earliest_does() {
    for body in ["earliest(login(S)), S < T", "M = min{ S : login(S) }, M <= T"] {
        assert_eq!(run(&idle(body), "--format facts").clean().trim(), "idle(2).");
    }
}

#[test]
fn paths_that_differ_before_the_window_of_a_minimum_stay_apart() {
    let program =
        "#event reading(time). #event review(time). #timed alarm(time). #timed test(time).
        alarm(T) xor test(T) :- reading(T).
        fail() :- review(T), N = min{ S : alarm(S), S < T }, T - N < 3.
        reading(4). reading(11). review(12).";
    assert_eq!(run(program, "--show count --format json").json()["count"], "3");
}
