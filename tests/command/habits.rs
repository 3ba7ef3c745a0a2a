//! Habits from SQL, Prolog, Soufflé and clingo are named, whether or not the program is accepted.

use crate::folder::{Folder, run};

const DOOR: &str = "#event door(time, room, action).\n";
const VISITS: &str = "door(1, lab, open). door(4, lab, close).\n";

#[test]
fn a_compound_that_reads_as_a_call_warns_and_stays_a_term() {
    let program = format!("{DOOR}{VISITS} n(R, count(T)) :- door(T, R, open).");
    let ran = run(&program, "--format facts").exits(0).says("`N = count{ X : p(Key, X) }`");
    assert_eq!(ran.headlines(), ["warning: `count(...)` builds a term, and computes nothing"]);
    assert_eq!(ran.stdout, "n(lab, count(1)).\n");
    let cases = [
        ("q(sum(X)) :- p(X).", "`N = sum{"),
        ("q(A) :- p(X), A = avg(X).", "`N = avg{"),
        ("q(mean(X)) :- p(X).", "`N = avg{"),
        ("q :- p(X), count(X) > 1.", "`N = count{"),
        ("q(upper(X)) :- p(X).", "`@upper(...)`"),
        ("q(Y) :- p(X), Y = substr(X, 1).", "`@substring(...)`"),
        ("q(Y) :- p(X), Y = greatest(X, 1).", "`max(...)`"),
        ("q(Y) :- p(X), Y = mod(X, 2).", "`X mod 2`"),
        ("q(Y) :- p(X), Z = X * 2, Y = sqrt(Z).", "`@sqrt(...)`"),
        ("q(Y) :- Y = sign(2).", "there is no `sign`"),
        ("q(median(X)) :- p(X).", "`N = median{"),
        ("q(S) :- S = set{ round(X) : p(X) }.", "`@round(...)`"),
    ];
    for (rule, help) in cases {
        run(&format!("p(4). {rule}"), "").exits(0).says("builds a term").says(help);
    }
}

#[test]
fn a_compound_that_is_plainly_data_does_not_warn() {
    for rules in [
        "e(sqrt(2)). e(sqrt(X)) :- p(X).",
        "q(count(X)) :- p(X). r(X) :- q(count(X)).",
        "q(count(X)) :- p(X). r(X) :- q(C), C = count(X).",
        "q(sum(X, X)) :- p(X).",
        "q(count(N)) :- N = count{ p(_) }.",
        "q(count(0)) :- p(_).",
        "q(int(X)) :- p(X). q(word(X)) :- p(X).",
        "q(log(X)) :- p(X).",
        "q(L) :- p(X), L = list(X).",
        "upper(a). q(upper(X)) :- upper(X).",
        "#event e(time). #timed q(time, what: term). e(1). q(T, day(X)) :- e(T), p(X).",
    ] {
        run(&format!("p(4). {rules}"), "").clean();
    }
}

#[test]
fn a_value_with_a_capital_warns_and_stays_a_variable() {
    let expected = ["warning: `Open` is a variable, and stands only once in this rule"];
    let ran = run(&format!("{DOOR}{VISITS} opened(T) :- door(T, _, Open)."), "--format facts");
    assert_eq!(ran.headlines(), expected);
    assert_eq!(ran.says("write `open`").stdout, "opened(1).\nopened(4).\n");
    for rules in [
        "a(T) :- door(T, _, open). b(T) :- door(T, _, Open).",
        "a(T) :- door(T, _, A), A in {open, shut}. b(T) :- door(T, _, Open).",
        "a(T) :- door(T, _, A), A != open. b(T) :- door(T, _, A), A = Open.",
        "door(1, lab, open). a(A) :- door(_, _, A). b :- not a(Open).",
        "a(T, open) :- door(T, _, _). b(N) :- N = count{ a(_, Open) }.",
    ] {
        let ran = Folder::new(&format!("{DOOR}{rules}")).hindlog("check p.dl").exits(0);
        assert_eq!(ran.headlines(), expected, "{rules}");
    }
}

#[test]
fn a_value_with_a_capital_is_found_in_the_files() {
    let ran = |name: &str| {
        Folder::new(&format!("{DOOR} q(T) :- door(T, _, {name})."))
            .with("in/door.csv", "time,room,action\n1,lab,Open\n2,lab,force_shut\n3,lab,action\n")
            .run("-F in --strict")
    };
    ran("Open").exits(0).says("write `\"Open\"`");
    ran("ForceShut").exits(0).says("write `force_shut`");
    for deliberate in ["_Open", "Lab", "Action", "What"] {
        ran(deliberate).clean();
    }
    run("p(a, x1). q :- p(A, X1).", "").clean();
}

#[test]
fn a_variable_in_lower_case_is_named() {
    let ran = run(&format!("{DOOR}{VISITS} opened(t, r) :- door(t, r, open)."), "").exits(2);
    assert_eq!(ran.headlines(), ["error: `t` is text, and cannot be a time"]);
    ran.says("a variable starts with a capital letter: write `T`");
    run("p(1). q(Who) :- p(who).", "").exits(2).says("a capital letter: write `Who`");
    for rule in ["path(x, y) :- edge(x, y).", "start(from) :- edge(from, _)."] {
        let program = format!("#table edge(from, to). edge(a, b). {rule}");
        run(&program, "").exits(0).says("is text, not a variable");
    }
    for rule in ["q(a) :- edge(a, _).", "q(\"x\") :- edge(\"x\", _).", "q(bob) :- edge(bob, _)."] {
        run(&format!("edge(a, b). {rule}"), "").clean();
    }
}

#[test]
fn a_foreign_comment_is_one_error() {
    for program in [
        "-- who is there\np(1).",
        "p(1). --note\np(2).",
        "p(1).\nq(X) :- p(X), -- the first\n  p(X).",
        "p(1).\nq(X) :- p(X), -- first\n  p(X).",
        "p(1).\nq(X) :- p(X) -- it's the first\n  , p(X).",
    ] {
        let ran = run(program, "").exits(2).says("a comment starts with `%` or `//`");
        assert_eq!(ran.headlines(), ["error: `--` does not start a comment"], "{program}");
    }
    run("# who is there\np(1).", "").exits(2).says("`#` does not start a comment");
    assert_eq!(run("q(X) :- X = 3 -- 1.", "--format facts").clean(), "q(4).\n");
    run("q(\"-- a\") :- 1 == 1.", "").exits(2).says("equality is written `=`");
}

#[test]
fn a_foreign_aggregate_is_named() {
    let cases = [
        ("product{ X : p(X) }", "the aggregates are `count`, `sum`, `avg`, `min`, `max`, `set`"),
        ("percentile{ X : p(X) }", "write `quantile(0.9){ ... }`"),
        ("argmax{ X : p(X) }", "write `top(1, p(X, V) by V desc)`"),
        ("list{ X : p(X) order by X }", "an order is written `by`"),
        ("COUNT{ X : p(X) }", "write `count{ ... }`"),
        ("total{ X : p(X) }", "write `sum{ ... }`"),
        ("coutn{ X : p(X) }", "write `count{ ... }`"),
        ("COUNT(X)", "`N = count{"),
        ("count(*)", "`N = count{"),
        ("count(distinct X)", "`N = count{"),
        ("count : { p(_) }", "`N = count{"),
        ("mean X : { p(X) }", "`N = avg{"),
        ("max(X), p(X)", "`N = max{"),
    ];
    for (aggregate, help) in cases {
        let ran = run(&format!("p(1). q(N) :- N = {aggregate}."), "").exits(2).says(help);
        assert_eq!(ran.headlines().len(), 1, "{aggregate}");
    }
}

#[test]
fn a_foreign_condition_is_translated() {
    let cases = [
        ("X in (a, b)", "`X in {a, b}`"),
        ("X IN (a, b)", "`X in {a, b}`"),
        ("X in [a, b]", "there are no square brackets"),
        ("X = (a, b)", "there are no tuples"),
        ("X not in {a, b}", "`not X in {a, b}`"),
        ("X IS NOT NULL", "`X != null`"),
        ("X between 1 and 5", "`1 <= X, X <= 5`"),
        ("X like \"a%\"", "`@starts_with`"),
        ("X > 1 AND X < 5", "`,` joins the literals"),
        ("X > 1 && X < 5", "`,` joins the literals"),
        ("X > 1 || X < 5", "`(A ; B)`"),
        ("1 < X < 5", "comparisons do not chain"),
        ("NOT p(X)", "negation is written `not`"),
        ("X % 2 = 0", "`X mod 2`"),
        ("X \\ 2 = 0", "`X mod 2`"),
        ("X ** 2 > 1", "`@pow(X, 2)`"),
        ("|X| > 1", "`abs(X)`"),
        ("X =:= 1", "equality is written `=`"),
        ("X =\\= 1", "inequality is written `!=`"),
        ("!", "there is no cut"),
        ("(X > 1 -> p(X) ; p(2))", "there is no if-then-else"),
        ("p(Y) : p(Y)", "`forall(A => B)`"),
        ("findall(Y, p(Y), L)", "`S = set{ X : p(X) }`"),
        ("member(X, {1})", "`X in {a, b}`"),
        ("p(?y)", "a variable starts with a capital letter"),
    ];
    for (condition, help) in cases {
        run(&format!("p(1). q(X) :- p(X), {condition}."), "").exits(2).says(help);
    }
}

#[test]
fn a_foreign_statement_is_translated() {
    let cases = [
        ("SELECT a FROM p;", "a query is a rule"),
        ("?- p(X).", "`hindlog query`"),
        (":- dynamic p/1.", "needs no such directive"),
        ("p(1). #output p/1.", "without its arity"),
        ("p(1; 2).", "an argument has one value"),
        (":~ p. [1]", "write `#cost C :- body.`"),
        ("#table e(x: number).", "this type is `int`"),
        ("#table e(x: symbol).", "this type is `text`"),
        ("p(X) :- X = 1..3.", "`X in 1..3`"),
        ("Total(1).", "starts in lower case"),
        ("q :- p % done.\nr.", "every statement ends with a full stop"),
        ("# table e(x: txet).", "did you mean `text`?"),
        ("p(Bob).", "`\"Bob\"`"),
    ];
    for (program, help) in cases {
        run(program, "").exits(2).says(help);
    }
}
