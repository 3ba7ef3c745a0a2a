//! Later heads, starts, intervals in reports, and fluents with one value at a time.

use serde_json::{Value as Json, json};

use crate::folder::{Folder, run};

/// The rows of `relation` in the only model.
#[track_caller]
fn rows(program: &str, relation: &str) -> Json {
    let answer: Json = serde_json::from_str(&run(program, "--format json").clean()).unwrap();
    assert_eq!(answer["count"], "1");
    answer["models"][0]["relations"][relation].clone()
}

const FINES: &str = "#event fine(time, who). #fluent barred(time, who). fine(1, a). fine(100, b).
initiate barred(T, X) :- fine(T, X).
";

#[test]
fn a_state_expires_at_a_time_that_no_event_has() {
    let program = format!("{FINES}terminate barred(T + 4, X) :- fine(T, X).");
    assert_eq!(rows(&program, "barred"), json!([[1, 5, "a"], [100, null, "b"]]));
    let later = run(&program, "--until 200 --format json").exits(0).json();
    assert_eq!(later["models"][0]["relations"]["barred"][1], json!([100, 104, "b"]));
}

#[test]
fn a_now_that_keeps_a_head_from_its_time_draws_a_warning() {
    let program = format!("{FINES}terminate barred(T + 4, X) :- fine(T, X), now(T + 4).");
    run(&program, "").exits(0).says("p.dl:3").says("drop it");
}

const TURNS: &str = "#event turn(start, finish, bus). #fluent turning(time, bus).
initiate turning(S, B) :- turn(S, _, B).
terminate turning(E, B) :- turn(S, E, B).
";

#[test]
fn a_row_may_have_a_start_and_an_end() {
    let program = format!("{TURNS}turn(3, 8, a). turn(20, 25, b).");
    assert_eq!(rows(&program, "turning"), json!([[3, 8, "a"], [20, null, "b"]]));
}

#[test]
fn a_head_before_its_rule_is_an_error() {
    let ran = run(&format!("{TURNS}turn(9, 8, a)."), "").exits(2).says("p.dl:3").says("is earlier");
    assert_eq!(ran.stdout, "");
    run(&format!("{TURNS}turn(9, soon, a)."), "").exits(2).says("not a time");
    run(&format!("{FINES}terminate barred(T - 4, X) :- fine(T, X)."), "").exits(2).says("earlier");
}

const LIGHTS: &str = "#event press(time). #event tick(time). #timed enters(time, state).
enters(T, amber) :- press(T).
enters(T + 10, red) :- enters(T, amber), not (enters(S, _), T < S, S < T + 10).
press(1). press(20). press(25). tick(50).
";

#[test]
fn a_state_times_out_unless_it_changed() {
    let expected = json!([[1, "amber"], [11, "red"], [20, "amber"], [25, "amber"], [35, "red"]]);
    assert_eq!(rows(LIGHTS, "enters"), expected);
}

#[test]
fn a_later_head_is_explained_by_the_rule_as_written() {
    let folder = Folder::new(LIGHTS);
    let proof = folder.hindlog("why p.dl enters(11,red)").clean();
    assert!(
        proof.contains("p.dl:3") && proof.contains("press(1)") && !proof.contains('@'),
        "{proof}"
    );
    let absence = folder.hindlog("why p.dl enters(30,red)").clean();
    assert!(absence.contains("enters(25, amber)") && !absence.contains('@'), "{absence}");
}

#[test]
fn a_rule_may_not_look_beyond_its_head() {
    run(&LIGHTS.replace("S < T + 10", "S < T + 11 + 1"), "").exits(2).says("p.dl:3");
}

const LAMPS: &str = "#event on(time, x). #event off(time, x). #fluent lit(time, x).
initiate lit(T, X) :- on(T, X).
terminate lit(T, X) :- off(T, X).
on(1, a). off(9, a). on(4, b). on(6, b). off(7, b). on(12, a).
";

#[test]
fn a_report_reads_intervals() {
    let long = format!("{LAMPS}long(X, F, U) :- lit(F, U, X), U - F > 5.");
    assert_eq!(rows(&long, "long"), json!([["a", 1, 9]]));
    let open = format!("{LAMPS}open(X, F) :- lit(F, null, X).");
    assert_eq!(rows(&open, "open"), json!([["a", 12]]));
    let timed = format!("{LAMPS}#timed long(time). long(F) :- on(F, X), lit(F, U, X), U > F + 5.");
    run(&timed, "").exits(2).says("only a report may read the intervals of `lit`");
}

const MOVES: &str = "#event move(time, who, place).
#fluent at(time, who, place) single place.
initiate at(T, W, P) :- move(T, W, P).
move(1, ann, hall). move(2, bob, hall). move(3, ann, hall). move(5, ann, yard).
";

#[test]
fn a_new_value_ends_the_old_one() {
    let expected =
        json!([[1, 5, "ann", "hall"], [2, null, "bob", "hall"], [5, null, "ann", "yard"]]);
    assert_eq!(rows(MOVES, "at"), expected);
}

#[test]
fn simultaneous_values_are_a_failure_or_a_choice() {
    let clash = format!("{MOVES}move(5, ann, shed).");
    let ran = run(&clash, "").exits(1).says("p.dl:2").says("shed").says("yard");
    assert!(!ran.stderr.contains('@'), "{}", ran.stderr);
    assert_eq!(run(&clash.replace("single", "choose"), "--show count").clean(), "2\n");
    run(&MOVES.replace("single place", "single time"), "").exits(2).says("cannot be the value");
}

#[test]
fn a_state_starts_for_each_row_and_each_key() {
    let stock = "#event sale(time, item). #fluent stock(time, item, n) single n.
        #table opening(item, n). opening(pen, 2). opening(ink, 7). sale(3, pen).
        initiate stock(0, I, N) :- opening(I, N).
        initiate stock(T, I, N - 1) :- sale(T, I), was stock(T, I, N).\n";
    let expected = json!([[0, null, "ink", 7], [0, 3, "pen", 2], [3, null, "pen", 1]]);
    for directive in ["", "#partition item."] {
        let mut found = rows(&format!("{stock}{directive}"), "stock").as_array().unwrap().clone();
        found.sort_by_key(|row| (row[2].to_string(), row[0].as_i64()));
        assert_eq!(Json::from(found), expected, "{directive}");
    }
    let keyed = "#event sale(time, item). #fluent new(time, item). #partition item. sale(3, pen).
        initiate new(0, I). terminate new(T, I) :- sale(T, I).";
    assert_eq!(rows(keyed, "new"), json!([[0, 3, "pen"]]));
}

#[test]
fn a_goal_starts_for_each_row() {
    let program = "#action paint(time, land). land(a). land(b).
        painted(1, X): land(X) => paint(T, X), T > 1.";
    assert_eq!(
        Folder::new(program).hindlog("act p.dl").exits(0).stdout,
        "paint(2, a).\npaint(2, b).\n"
    );
    let idle = Folder::new(&program.replace(": land", ": now(1), land"));
    idle.hindlog("act p.dl").says("drop it");
}

const BIDS: &str = "#event bid(time, who). #action confirm(time, who).
bid(1, a). bid(2, a). bid(2, c). bid(3, b).
confirms(T, P): bid(T, P) => confirm(S, P), T < S.
:- bid(T, P), bid(S, P), S < T.
";

#[test]
fn act_names_an_event_that_breaks_a_constraint_and_can_refuse_it() {
    let folder = Folder::new(BIDS);
    folder.hindlog("act p.dl").exits(1).says("without bid(2, a)").says("--refuse-events");
    let ran = folder
        .hindlog("act p.dl --refuse-events")
        .exits(0)
        .says("refused: bid(2, a), by the constraint at p.dl:4");
    let trace =
        "bid(1, a).\nbid(2, c).\nconfirm(2, a).\nbid(3, b).\nconfirm(3, c).\nconfirm(4, b).\n";
    assert_eq!(ran.stdout, trace);
}
