//! `plan` and `check`: the operators follow from what a rule means, however it is spelt.

use crate::folder::{Folder, Ran};

fn plan(body: &str) -> Ran {
    let program = format!("#event e(time, k). #timed f(time, k, v). f(T, K, V) :- {body}.");
    Folder::new(&program).hindlog("plan p.dl")
}

#[track_caller]
fn assert_uses(operators: &[&str], bodies: &[&str]) {
    for body in bodies {
        let shown = plan(body).clean();
        assert!(operators.iter().any(|it| shown.contains(it)), "{body}\n{shown}");
    }
}

#[test]
fn neighbouring_events() {
    assert_uses(
        &["previous event on K", "next event on K"],
        &[
            "e(T, K), e(V, K), V < T, not (e(M, K), V < M, M < T)",
            "not (T > M, e(M, K), M > V), V + 1 <= T, e(V, K), e(T, K)",
            "e(T, K), latest(e(V, K), T > V)",
            "e(T, K), V = max{ M : e(M, K), M < T }",
        ],
    );
}

#[test]
fn partitions_look_tables_up_and_never_scan_them() {
    let rules = "#event e(time, k). #table holds(k, who). #timed by(time, k, who). #partition k.
        1 { by(T, K, W) : holds(K, W) } 1 :- e(T, K).
        fail :- by(T, K, W), W = max{ V : holds(_, V), V < T }.
        fail :- holds(K, 7), by(T, K, 8).";
    let shown = Folder::new(rules).hindlog("plan p.dl").exits(0).stdout;
    assert!(shown.contains("look up holds") && !shown.contains("scan holds"), "{shown}");
}

#[test]
fn windows() {
    assert_uses(
        &["absence on K, in a window"],
        &[
            "e(T, K), V = 0, not (e(S, K), T - 5 <= S, S < T)",
            "e(T, K), V = 0, not (T > S, S + 5 >= T, e(S, K))",
            "e(T, K), V = 0, not (e(S, K), T - S < 5, S < T)",
        ],
    );
    assert_uses(
        &["count on K, in a window"],
        &[
            "e(T, K), V = count{ e(S, K), T - 5 <= S, S <= T }",
            "V = count{ T >= S, T <= S + 5, e(S, K) }, e(T, K)",
        ],
    );
}

#[test]
fn a_quadratic_rule_is_warned_of() {
    let ran = plan("e(T, K), e(V, _), V < T").exits(0);
    assert_eq!(ran.headlines(), ["warning: this can take quadratic time"]);
}

fn plan_rules(rules: &str) -> Ran {
    let declared = "#event e(time, k, v). #event g(time, k, v). #timed f(time, k).";
    Folder::new(&format!("{declared} {rules}")).hindlog("plan p.dl").exits(0)
}

#[test]
fn pairing_with_few_rows_for_a_key_is_not_warned_of() {
    for rules in [
        "f(T, K) :- e(T, K, _), latest(g(L, K, W), L <= T),
            N = sum{ V : e(S, K, V), T - 40 < S, S <= T }, N > W.",
        "f(T, K) :- e(T, K, V), latest(g(L, K, W), L <= T), V > W.",
        "f(T, K) :- e(T, K, V), not (g(T, K, W), W > V).",
        "f(T, K) :- e(T, K, V), was e(T, K, W), W > V.",
        "m(A) :- A = avg{ V : e(_, _, V) }. h(T, A) :- e(T, _, V), m(A), V > A.",
        "m(K, A) :- e(_, K, _), A = avg{ V : e(_, K, V) }. h(T) :- e(T, K, V), m(K, A), V > A.",
        "m(K, M) :- g(_, K, _), M = min{ S : g(S, K, _) }. h(T, M) :- e(T, K, _), m(K, M), M < T.",
        "h(S, T) :- end(T), e(S, _, _), S < T.",
        "b(1). b(5). h(T, N) :- e(T, _, V), N = count{ b(L), L < V }.",
        "b(1). b(5). h(L, N) :- b(L), N = count{ e(_, _, V), L < V }.",
        "h(T) :- e(T, K, V), not (g(_, K, W), W != V).",
    ] {
        assert_eq!(plan_rules(rules).stderr, "", "{rules}");
    }
}

#[test]
fn pairing_many_rows_with_many_is_warned_of() {
    for rules in [
        "h(T, S) :- e(T, K, _), g(S, K, _), S < T.",
        "h(T, S) :- e(T, _, V), g(S, _, W), V * W < 0.",
        "h(T, N) :- e(T, K, V), N = sum{ W : e(_, K, W), W > V }.",
        "h(T, N) :- e(T, K, V), N = count{ e(_, K, W), W != V }.",
        "h(T) :- e(T, K, V), not (e(_, K, W), W < V).",
        "f(T, K) :- e(T, K, V), sum{ W : g(S, K, W), S < T, W > V } > 3.",
        "m(K, M) :- g(T, K, _), M = max{ S : e(S, K, _), S < T }.
            h(T, M) :- e(T, K, _), m(K, M), M < T.",
    ] {
        assert_eq!(
            plan_rules(rules).headlines(),
            ["warning: this can take quadratic time"],
            "{rules}"
        );
    }
}

#[test]
fn check_suggests_a_partition_only_where_the_rules_keep_to_one() {
    let check = |other: &str| {
        let rule = format!("fail(-e(T, K)) :- e(T, K), e(S, {other}), S < T.");
        Folder::new(&format!("#event e(time, k). {rule}")).hindlog("check p.dl")
    };
    check("K").exits(0).says("consider `#partition k.`");
    assert_eq!(check("L").clean(), "");
}
