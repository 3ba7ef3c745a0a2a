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

#[test]
fn check_suggests_a_partition_only_where_the_rules_keep_to_one() {
    let check = |other: &str| {
        let rule = format!("fail(-e(T, K)) :- e(T, K), e(S, {other}), S < T.");
        Folder::new(&format!("#event e(time, k). {rule}")).hindlog("check p.dl")
    };
    check("K").exits(0).says("consider `#partition k.`");
    assert_eq!(check("L").clean(), "");
}
