//! Every function, and the edges of each kind of value.

use serde_json::json;

use crate::folder::run;

const WHEN: &str = "#const t = @datetime(\"2024-03-01T08:30:15.25+01:00\").";

/// Each line is an expression, `=>`, and its value as a CSV cell.
fn assert_values(table: &str) {
    for (expression, value) in table.lines().filter_map(|line| line.split_once("=>")) {
        let ran = run(&format!("{WHEN} r(X) :- X = {expression}."), "--format csv");
        assert_eq!(ran.clean(), format!("x\n{}\n", value.trim()), "{expression}");
    }
}

#[test]
fn text_and_sets() {
    assert_values(
        r#"size("hé") => 2
        @length("hé") => 2
        @concat(a, 1, 2.0, f(x), 90s) => a12.0f(x)90s
        @lower("ÉA") => éa
        @upper("ß") => SS
        @trim(" a ") => a
        @replace(aXa, a, b) => bXb
        @substring("héllo", 1) => éllo
        @substring(hello, 1, 2) => el
        @substring(hi, 5) => ""
        @split("a,b", ",", 1) => b
        @capture(ab12, "[0-9]+") => 12
        @capture(ab12, "(?<w>[a-z]+)([0-9])", w) => ab
        @capture(ab12, "([a-z]+)([0-9])", 2) => 1
        size({1, 1, 2}) => 2
        @union({1}, {2}) => "{1, 2}"
        @intersection({1, 2}, {2}) => {2}
        @difference({1, 2}, {2}) => {1}"#,
    );
}

#[test]
fn numbers() {
    assert_values(
        r#"-7 / 2 => -3
        -7 mod 2 => -1
        7.5 mod 2 => 1.5
        0.1 + 0.2 => 0.30000000000000004
        abs(-3) => 3
        min(1, 2.0) => 1.0
        max(3, 2.5) / 2 => 1.5
        max(1, 2.5, 3) => 3.0
        max(3, 2) => 3
        max{ V : V in {3, 2.5} } => 3
        min{ V : V in {1, 1.0} } => 1
        max{ V : V in {1, 1.0} } => 1.0
        sum{ max(V, 0.5) : V in 1..0 } => 0.0
        max(a, b) => b
        @int("12") => 12
        @int(-2.7) => -2
        @float("2.5") => 2.5
        size(@text(1.0)) => 3
        @round(2.5) => 3
        @floor(-2.5) => -3
        @ceil(2.1) => 3"#,
    );
}

#[test]
fn powers_angles_and_bits() {
    assert_values(
        "@sqrt(3 * 3 + 4 * 4) => 5.0
        @pow(2, 62) => 4611686018427387904
        @pow(-1, 99999999999) => -1
        @pow(2, -1.0) => 0.5
        @ln(@exp(2)) => 2.0
        @log10(1000) + @log2(8) => 6.0
        @round(1000 * (@sin(@pi() / 6) + @cos(@pi()) + @tan(@pi() / 4))) => 500
        @round((@asin(1) + @acos(-1) + @atan(1) + @atan2(-1, 0)) / @pi() * 180) => 225
        @bit_and(12, 10) => 8
        @bit_or(12, 10) => 14
        @bit_xor(12, 10) => 6
        @bit_count(@bit_not(1)) => 63
        @shift_left(3, 63) => -9223372036854775808
        @shift_right(-7, 1) => -4",
    );
}

#[test]
fn quantiles_variances_and_lists() {
    assert_values(
        "median{ V : V in 1..4 } => 2
        median{ V : V in {b, null, a, c} } => b
        quantile(0.07){ V : V in 1..100 } => 7
        quantile(2 / 3.0){ V : V in 1..3 } => 2
        quantile(0){ V : V in {3, 2.5} } => 2.5
        quantile_cont(0.5){ V : V in 1..4 } => 2.5
        quantile_cont(0.25){ V : V in {t, t + 1h} } => 2024-03-01T07:45:15.250Z
        variance{ V : V in 1..4 } => 1.6666666666666667
        variance{ 9000000000000000000 + V : V in 1..3 } => 1.0
        variance_pop{ V : V in {0.5, 1e15, 1e15 + 1}, V > 1 } => 0.25
        stddev{ V * 1s : V in {1, 3, 5} } => PT2S
        stddev_pop{ V : V in {1e300, -1e300} } => 1e300
        @join(list{ V mod 3 : V in 1..5 by V desc }, x) => 2x1x0x2x1
        @arity(list{ V : V in 1..0 }) => 0
        @nth(list{ V : V in {null, b, 1} }, 1) => b
        @join({b, a}, x) => axb
        sum{ V : V in -3..9 step 5 } => 6
        count{ D in t..t + 1d step 5h } => 5",
    );
}

#[test]
fn datetimes_and_durations() {
    assert_values(
        "t + 1d => 2024-03-02T07:30:15.250Z
        t - (t - 90s) => PT90S
        (t + (t + 1h)) / 2 => 2024-03-01T08:00:15.250Z
        1h / 30m => 2.0
        1h * 1.5 => PT5400S
        @concat(@year(t), x, @month(t), x, @day(t), x, @weekday(t)) => 2024x3x1x5
        @concat(@hour(t), x, @minute(t), x, @second(t)) => 7x30x15
        @truncate(t, 1d) => 2024-03-01T00:00:00Z
        @epoch(t) => 1709278215
        @seconds(1.5m) => 90.0
        @datetime(86400) => 1970-01-02T00:00:00Z
        @duration(1.5) => PT1.5S",
    );
}

#[test]
fn conditions() {
    let program = r#"w(abc). w(cab).
        r(1, X) :- w(X), @starts_with(X, a).   r(2, X) :- w(X), @ends_with(X, b).
        r(3, X) :- w(X), @contains(X, bc).     r(4, X) :- w(X), not @matches(X, "^a.c$").
        r(5, X) :- w(X), @subset({X}, {abc, d})."#;
    assert_eq!(run(program, "--format csv").clean(), "_1,x\n1,abc\n2,cab\n3,abc\n4,cab\n5,abc\n");
}

#[test]
fn sums_are_exact_and_an_empty_one_is_the_zero_of_its_kind() {
    let program = "#table p(x: float). p(1e100). p(1). p(-1e100).
        r(A, B, C) :- A = sum{ X : p(X) }, B = sum{ X : p(X), X > 1e200 },
                      C = sum{ X * 1s : p(X), X > 1e200 }.";
    assert_eq!(run(program, "--format csv").clean(), "a,b,c\n1.0,0.0,PT0S\n");
}

#[test]
fn null_is_skipped_without_a_warning() {
    let program = "p(null). p(1). p(2). q(X + 1) :- p(X). n(X) :- p(X), X = null.
        s(S, A, C) :- S = sum{ X : p(X) }, A = avg{ X : p(X) }, C = count{ p(_) }.";
    let ran = run(program, "--format json --strict").exits(0);
    let expected = json!({"q": [[2], [3]], "n": [[null]], "s": [[3, 1.5, 3]]});
    assert_eq!(ran.json()["models"][0]["relations"], expected);
}

/// More keys than are added up at a time, totals that outgrow a word, and values of two kinds.
#[test]
fn partial_totals_add_up_exactly() {
    let program = "
        v(I, I mod 20000, 1) :- I in 1..40000.
        v(I, large, 1000000000000000000) :- I in 1..9.
        v(I, cancels, A) :- I in 1..40, A = 1000000000000000000 * (I / 21 * 2 - 1).
        v(I, mixed, A) :- I in 1..4, (I < 4, A = I ; I = 4, A = 0.5).
        key(K) :- v(_, K, _).
        total(K, N, S) :- key(K), N = count{ v(_, K, _) }, S = sum{ A : v(_, K, A) }.
        seen(N, S, Keys) :- total(_, N, S), Keys = count{ total(_, N, S) }.
        #output seen.";
    let expected =
        "seen(2, 2, 20000).\nseen(4, 6.5, 1).\nseen(9, 9000000000000000000, 1).\nseen(40, 0, 1).\n";
    for options in ["-w 1", "-w 3", "--without combining"] {
        assert_eq!(run(program, &format!("--format facts {options}")).clean(), expected);
    }
}
