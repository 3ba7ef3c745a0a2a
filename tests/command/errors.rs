//! A refused program is told where, why and what to do.

use crate::folder::{Folder, run};

#[test]
fn a_misspelt_relation_is_marked_and_corrected() {
    let expected = "\
error: `egde` is neither declared nor defined
 --> p.dl:2:15
  |
2 | path(X, Y) :- egde(X, Y).
  |               ^^^^^^^^^^ no such relation
  |
  = help: did you mean `edge`?

";
    let ran = run("edge(1, 2).\npath(X, Y) :- egde(X, Y).", "").exits(2);
    assert_eq!((&*ran.stdout, &*ran.stderr), ("", expected));
}

#[test]
fn several_errors_come_at_once() {
    let program = "p(1).\nr(X, Y) :- p(X).\ns(X) :- p(X, X).\nu(X) :- p(X), X = @lowr(a).";
    let expected = [
        "error: nothing gives `Y` a value",
        "error: `p` has 1 column",
        "error: there is no function `@lowr`",
    ];
    assert_eq!(run(program, "").exits(2).headlines(), expected);
    let expected = [
        "error: expected a relation's name, found `.`",
        "error: expected `:-` or `.`, found `q`",
        "error: this text has no closing quote on its line",
    ];
    assert_eq!(run(".decl p(x: number)\np(1) q(2).\ns(\"abc).", "").exits(2).headlines(), expected);
}

#[test]
fn each_mistake_gets_its_way_out() {
    let cases = [
        ("a :- not b. b :- c. c :- not a.", "the cycle: a -> not b -> c -> a"),
        ("#event e(t). #timed a(t). a(T) :- e(T), not e(S).", "it lacks the comparison `S <= T`"),
        ("#event e(t: datetime). fail :- e(T), e(S), S < T - 6.", "as in `T - 6h`"),
        ("#event e(t). e(1). e(@datetime(\"2024-01-01\")).", "so give it an integer"),
        ("#event e(t). e(T) :- now(T).", "add the fact by a repair"),
        ("p(a). q(Woh) :- p(Who).", "did you mean `Who`?"),
        ("p(a). q :- p(X), starts_with(X, a).", "the built-in is written `@starts_with`"),
        ("p(@datetime(\"2024-13-01\")).", "\"2024-13-01\" is not a datetime"),
        ("q :- @matches(a, \"(\").", "this is not a regular expression"),
        ("#const a = b. #const b = a. p(a).", "the constant `a` is defined by itself"),
        ("#evnt e(t).", "did you mean `event`?"),
        ("#event e(t: datetim).", "did you mean `datetime`?"),
        ("p(1)\np(2).", "every statement ends with a full stop"),
    ];
    for (program, help) in cases {
        run(program, "").exits(2).says("p.dl:1:").says(help);
    }
}

#[test]
fn habits_from_other_languages_are_translated() {
    let cases = [
        ("q :- 1 == 1.", "equality is written `=`"),
        ("q :- 1 =< 2.", "order `<=` and `>=`"),
        ("q :- 1 <> 2.", "inequality is written `!=`"),
        ("q :- 1 \\= 2.", "inequality is written `!=`"),
        ("q :- !p.", "negation is written `not`"),
        ("q :- \\+ p.", "negation is written `not`"),
        ("q('a').", "straight double quotes"),
        ("q(X) :- X is 1.", "`=` computes and binds"),
        ("q <- p.", "a rule is written `head :- body.`"),
        ("q :- a and b.", "`,` joins the literals"),
        ("a ; b.", "a choice is written `a | b`"),
        ("p(1..3).", "a range stands in a body"),
        ("#show p/1.", "`#output a, b.`"),
        ("q(N) :- N = #count{ X : p(X) }.", "an aggregate has no `#`"),
        (".decl p(x: number)", "directives start with `#`"),
    ];
    for (program, help) in cases {
        run(program, "").exits(2).says(help);
    }
}

#[test]
fn odd_programs_are_answered_or_refused() {
    assert_eq!(run("", "").clean(), "No facts to show.\n");
    let deep = |open: &str| format!("p :- {}", open.repeat(50_000));
    for program in [deep("("), deep("not "), deep("f("), deep("1 + "), "/*".into(), "\0".into()] {
        Folder::new(&program).hindlog("check p.dl").exits(2).says("p.dl:1:");
    }
    Folder::new("").hindlog("run absent.dl").exits(2).says("cannot read the program `absent.dl`");
}
