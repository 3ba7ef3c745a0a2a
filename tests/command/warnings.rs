//! Warnings: where they come, where they do not, and `--strict`.

use crate::folder::run;

#[test]
fn an_operation_without_a_value_gives_its_reason() {
    let cases = [
        ("1 / 0", "division by zero"),
        ("1h / 0s", "division by zero"),
        ("1e300 * 1e300", "overflow"),
        ("@datetime(0) + 9999999d + 9999999d", "overflow"),
        ("@int(1e30)", "overflow"),
        ("a + 1", "it is given text and an integer"),
        ("@replace(a, b, 1)", "it is given text, text and an integer"),
        ("@int(\"2.5\")", "the text is not an integer of 64 bits"),
        ("@float(nan)", "the text is not a finite number"),
        ("@substring(hi, -1)", "a position or length is negative"),
        ("@split(ab, \"\", 0)", "the separator is empty"),
        ("@capture(ab, \"(a)\", 5)", "the pattern has no such group"),
        ("@capture(ab, @trim(\"(\"))", "the pattern is not a regular expression"),
        ("@truncate(@datetime(0), 0s)", "the unit must be above zero"),
    ];
    for (expression, reason) in cases {
        let ran = run(&format!("r(X) :- X = {expression}."), "--format csv").exits(0);
        assert_eq!(ran.says(&format!("has no value: {reason}\n")).stdout, "x\n");
    }
}

#[test]
fn a_rule_warns_once_and_strict_makes_it_an_error() {
    let program = "p(0, a). p(0, b). p(2, c). q(Y) :- p(X, _), Y = 4 / X.";
    let ran = run(program, "--format csv").exits(0);
    assert_eq!(ran.headlines(), ["warning: `4 / 0` has no value: division by zero"]);
    assert_eq!(ran.stdout, "y\n2\n");
    let ran = run(program, "--strict").exits(2);
    assert_eq!(ran.headlines(), ["error: `4 / 0` has no value: division by zero"]);
    assert_eq!(ran.stdout, "");
}

#[test]
fn a_solution_that_is_ruled_out_anyway_does_not_warn() {
    for body in
        ["X != 0, Y = 4 / X", "Y = 4 / X, X > 0", "Y = 4 / X, ok(X)", "Y = 4 / X, not no(X)"]
    {
        let program = format!("p(0). p(2). ok(2). no(0). q(Y) :- p(X), {body}.");
        assert_eq!(run(&program, "--strict --format csv").clean(), "y\n2\n");
    }
}

#[test]
fn nothing_past_a_failure_warns() {
    let program = "#event e(time, v). #timed q(time, v). e(1, 1). e(2, 0).
        fail :- e(T, 1). q(T, 1 / X) :- e(T, X).";
    let expected = ["error: there is no model: the rule at p.dl:2 applies at 1"];
    assert_eq!(run(program, "--strict").exits(1).headlines(), expected);
}

#[test]
fn a_match_that_cannot_hold_warns() {
    run("#table p(x: float). p(1). q :- p(X), X = 1.", "")
        .exits(0)
        .says("a float is matched against an integer");
}

#[test]
fn a_match_that_holds_on_one_side_of_a_semicolon_does_not_warn() {
    let ran = |rule: &str| run(&format!("whole(1). part(2.5). {rule}"), "--format facts");
    for rule in [
        "top(Z) :- Z = max{ X : whole(X) ; part(X) }.",
        "top(X) :- (whole(X) ; part(X)), X = 2.5.",
        "top(X) :- (whole(X) ; part(X)), not whole(X).",
        "top(Y) :- part(Y), not ((whole(X) ; part(X)), X > Y).",
        "top(X) :- latest(whole(X) ; part(X)).",
    ] {
        assert_eq!(ran(rule).clean(), "top(2.5).\n", "{rule}");
    }
    for rule in [
        "n(N) :- N = count{ whole(X), X = 2.5 ; part(X) }.",
        "n(X) :- (whole(X) ; part(X)), X = a.",
        "n(X) :- whole(X), (X = 1 ; X = 2.5).",
        "n(X) :- whole(X), X = max(X, 0.5).",
    ] {
        assert_eq!(ran(rule).headlines(), ["warning: this can never hold"], "{rule}");
    }
}

#[test]
fn a_join_that_misses_a_number_by_its_kind_warns() {
    let ran = |facts: &str| {
        let rules = "#table a(id). #table b(id). c(X) :- b(X). lost(X) :- a(X), not c(X).";
        run(&format!("{rules} {facts}"), "")
    };
    let warnings = [
        (
            "a(\"2\"). a(\"1\"). a(x). b(2). b(1). b(x).",
            "`1` in `id` of `b`",
            "`\"1\"` in `id` of `a`",
        ),
        ("a(1). a(3). b(1). b(3.0).", "`3` in `id` of `a`", "`3.0` in `id` of `b`"),
    ];
    for (facts, one, other) in warnings {
        assert_eq!(ran(facts).headlines(), [format!("warning: {one} does not equal {other}")]);
    }
    ran("a(7). a(x). b(\"007\"). b(7.5). b(\"8\").").clean();
    run("#table a(id). a(1). a(1.0). copy(X) :- a(X).", "").clean();
}

#[test]
fn null_with_a_capital_warns() {
    for body in ["a(I, NULL)", "a(I, K), K = None"] {
        run(&format!("a(1, x). o(I) :- {body}."), "").exits(0).says("write `null`");
    }
}

#[test]
fn a_time_that_is_compared_with_text_is_not_misquoted() {
    let program = r#"#event a(time). a(@datetime("2021-01-01")). o(T) :- a(T), T > "2020-01-01"."#;
    let warning = "warning: `... > \"2020-01-01\"` has no value: text is no datetime; put it in `@datetime(...)`";
    assert_eq!(run(program, "").headlines(), [warning]);
}

#[test]
fn a_relation_and_its_negation_may_hold_different_kinds() {
    run("p(1). -p(a).", "").clean();
}

#[test]
fn a_fault_on_either_side_of_a_semicolon_warns() {
    for sides in ["word(X) ; whole(X)", "whole(X) ; word(X)"] {
        let program = format!("word(a). whole(1). q :- not (({sides}), X > 3).");
        run(&program, "").exits(0).says("has no value");
    }
}

#[test]
fn a_misspelt_variable_warns_although_the_rule_is_valid() {
    let program = |name| format!("p(a). r(b). q(Who) :- p(Who), not r({name}).");
    let ran = run(&program("Woh"), "").exits(0).says("did you mean `Who`?");
    assert_eq!(ran.headlines(), ["warning: `Woh` stands only once in this rule"]);
    for deliberate in ["_Woh", "Who2", "WhoB", "Other", "X"] {
        run(&program(deliberate), "").clean();
    }
}
