//! Partitions that look alike, and what tells them apart after all.

use crate::folder::run;

const EITHER: &str = "#timed a(time, case). #timed b(time, case). #partition case.";
const COMPARED: &str = "#event e(time, case, x, y).
a(T, C) xor b(T, C) :- e(T, C, _, _).  fail() :- a(T, C), e(T, C, X, Y), X < Y.";

#[test]
fn cases_with_one_order_of_events_are_searched_once() {
    let log = String::from_iter((1..=50).map(|it| format!("e({it}, c{it}, {it}, {}). ", it * it)));
    let ran =
        run(&format!("{EITHER}{COMPARED}{log}"), "--show count --format csv --stats").exits(0);
    let twins = ran.stderr.lines().find_map(|line| line.strip_prefix("twin partitions"));
    // Only in the first is `x` not less than `y`.
    assert_eq!((twins.map(str::trim), &*ran.stdout), (Some("48"), "count,complete\n2,true\n"));
}

#[test]
fn a_float_may_be_above_the_greatest_integer() {
    let log = format!("e(1, 1, 1.5, {0}). e(1, 2, 1e30, {0}).", i64::MAX);
    let ran = run(&format!("{EITHER}{COMPARED}{log}"), "--show count --format json");
    assert_eq!(ran.exits(0).json()["count"], "2");
}

#[test]
fn a_warning_quotes_the_least_values_of_all_partitions() {
    let log = "e(1, 1, f(8), f(9)). e(1, 2, f(1), f(2)).";
    run(&format!("{EITHER}{COMPARED}{log}"), "--show count").exits(0).says("f(1) < f(2)");
}

#[test]
fn a_report_that_starts_from_a_table_sees_every_partition() {
    let rules =
        "#event e(time, case). a(T, C) xor b(T, C) :- e(T, C). known(1). known(2). #output free.
free(C, 1) :- known(C).  free(C, I + 1) :- free(C, I), not a(I, C), not b(I, C).";
    let log = String::from_iter((1..=20).map(|case| format!("e(3, {case}). ")));
    let ran = run(&format!("{EITHER}{rules}{log}"), "--show certain --format json -w 2");
    assert_eq!(ran.exits(0).json()["certain"]["relations"]["free"].as_array().unwrap().len(), 6);
}
