//! Reactive rules under `run`, `watch` and `why`.

use serde_json::{Value as Json, json};

use crate::folder::{Folder, run};

const EVENTS: &str = "#event order(time, id, due). #event ship(time, id).\n";

fn relations(rules: &str, options: &str) -> Json {
    let ran = run(&format!("{EVENTS}{rules}"), &format!("--format json {options}")).exits(0);
    ran.json()["models"][0]["relations"].clone()
}

#[test]
fn a_silent_partition_times_out_by_the_whole_log() {
    let rules = "#partition id. ships(T, O): order(T, O, _) => ship(S, O), T < S, S <= T + 3.
        order(1, a, 0). order(2, b, 0). ship(5, b). order(4, c, 0).";
    let found = relations(rules, "");
    assert_eq!(found["ships_violated"], json!([[4, 1, "a"]]));
    assert_eq!(found["ships_pending"], json!([[4, "c", 7]]));
    assert_eq!(
        found["ships_fulfilled"],
        json!([[5, 2, "b", {"set": [{"term": "ship", "args": [5, "b"]}]}]])
    );
    assert_eq!(relations(rules, "--until 7")["ships_violated"], json!([[4, 1, "a"], [7, 4, "c"]]));
    assert_eq!(relations(rules, "--until 3")["ships_pending"], json!([[1, "a", 4], [2, "b", 5]]));
}

#[test]
fn a_deadline_is_the_last_time_that_the_bounds_allow() {
    for (bound, due, deadline) in [
        ("S < Due", "20", json!(19)),
        ("S <= Due, S <= T + 5", "20", json!(15)),
        ("S < Due", "20.5", json!(20)),
        ("T - S >= -4", "0", json!(14)),
        ("D = S - T, D < Due * 2", "3", json!(15)),
        ("S in T..Due", "12", json!(12)),
        ("S <= Due", "null", json!(null)),
        ("T < S", "0", json!(null)),
    ] {
        let rules = format!(
            "ships(T, O, Due): order(T, O, Due) => ship(S, O), {bound}. order(10, a, {due})."
        );
        assert_eq!(relations(&rules, "")["ships_pending"][0][3], deadline, "{bound}");
    }
    let dated = r#"ships(T, O): order(T, O, _) => ship(S, O), S < T + 3d. order(@datetime("2024-03-01"), a, 0)."#;
    assert_eq!(relations(dated, "")["ships_pending"][0][2], "2024-03-03T23:59:59.999999Z");
}

#[test]
fn a_quiet_time_fulfils_an_alternative_before_the_deadline() {
    let rules = "calm(T): order(T, _, _) => now(D), D = T + 3, not (ship(S, _), T < S, S <= D) ; ship(T + 10, a).
        order(1, a, 0). ship(50, a).";
    assert_eq!(relations(rules, "")["calm_fulfilled"], json!([[4, 1, {"set": []}]]));
}

const LAMP: &str = "#fluent lit(time). initiate lit(T) :- order(T, _, _).
    terminate lit(T) :- ship(T, off). order(0, a, 6). ship(3, a). ship(9, off). ship(90, z). wait(a, 7).";

#[test]
fn a_state_is_read_at_the_first_time_that_any_bound_allows() {
    for (consequent, time) in [
        ("ship(S, O), T < S, S <= T + 5, now(E), E = S + 10, not (ship(U, O), S < U, U <= E)", 13),
        ("ship(S, O), T < S, S <= T + 5, lit(E), E - S >= 3, E <= S + 20", 6),
        ("ship(S, O), S <= T + 5, lit(E), S < E, T < E, E <= 20", 4),
        ("lit(E), E > Due, E <= T + 20", 7),
        ("lit(E), E >= Due - 1.5, E <= T + 20", 5),
        ("lit(E), E in T + 2..T + 20", 2),
        ("lit(E), E >= 8, E <= 20", 8),
        ("wait(O, W), lit(E), E >= T + W, E <= T + 20", 7),
        ("now(S), S = T + 2, lit(E), E = S + 3", 5),
        ("lit(S), T < S, S <= T + 5, lit(E), E = S + 3", 4),
    ] {
        let rule = format!("{EVENTS}{LAMP} r(T, O, Due): order(T, O, Due) => {consequent}.");
        let ran = run(&rule, "--format json");
        assert_eq!(ran.json()["models"][0]["relations"]["r_fulfilled"][0][0], time, "{consequent}");
        ran.clean();
    }
}

#[test]
fn a_composite_event_waits_after_an_event() {
    let rules = "#composite calm(time, start). calm(E, S) :- ship(S, a), lit(E), E = S + 3.
        r(T): order(T, _, _) => calm(E, S), T < S, E <= T + 20.";
    let ran = run(&format!("{EVENTS}{LAMP}{rules}"), "--format json");
    assert_eq!(ran.json()["models"][0]["relations"]["r_fulfilled"][0][0], 6);
    ran.clean();
}

#[test]
fn a_wait_that_adds_no_timestamp_draws_a_warning() {
    for rule in [
        "r(T): order(T, _, _) => lit(S), T < S, lit(E), E = S + 3.",
        "#composite calm(time, start). calm(E, S) :- lit(S), now(E), E = S + 3.",
    ] {
        let folder = Folder::new(&format!("{EVENTS}{LAMP}{rule}"));
        folder.hindlog("check p.dl").exits(0).says("may be no timestamp");
    }
}

#[test]
fn a_violation_drives_a_repair() {
    let rules = "ships(T, O): order(T, O, _) => ship(S, O), T < S, S <= T + 3.
        fail(+ship(D, O)) :- ships_violated(D, _, O).  order(1, a, 0). ship(9, b).";
    let model = &run(&format!("{EVENTS}{rules}"), "--format json").json()["models"][0];
    assert_eq!(model["added"]["ship"], json!([[4, "a"]]));
    assert_eq!(model["relations"]["ships_fulfilled"][0][0], 4);
}

#[test]
fn why_gives_the_obligation_behind_a_violation() {
    let rule = "ships(T, O): order(T, O, _) => ship(S, O), T < S, S <= T + 3.";
    let folder = Folder::new(&format!("{EVENTS}{rule}\norder(1, a, 0). ship(9, b)."));
    let shown = folder.hindlog("why p.dl ships_violated(4,1,a)").clean();
    for part in [rule, "not fulfilled by its deadline", "\n  ships(1, a)", "order(1, a, 0)  stated"]
    {
        assert!(shown.contains(part), "{shown}");
    }
}

#[test]
fn a_bound_that_gives_no_deadline_draws_a_warning() {
    let check = |bound: &str| {
        let rules = format!("sla(a, 3). ships(T, O): order(T, O, _) => ship(S, O), {bound}.");
        Folder::new(&format!("{EVENTS}{rules}")).hindlog("check p.dl")
    };
    for bound in [
        "sla(O, L), S <= T + L",
        "not S > T + 3",
        "abs(S - T) <= 3",
        "2 * S <= 2 * T + 6",
        "S / 10 = T / 10",
        "S in {T + 1, T + 2}",
    ] {
        check(bound).exits(0).says("never violated");
    }
    for sound in ["T < S", "S != T", "sla(O, L), S - L > T", "not ship(S, b)", "S * 2 > T, S < 9"] {
        check(sound).clean();
    }
}

#[test]
fn mistakes_are_named() {
    for (rules, message) in [
        ("order(T, O, _) => ship(T, O).", "`order` cannot name this reactive rule"),
        ("order(T, O, _), O != a => ship(T, O).", "starts with its name and a colon"),
        ("r(T) :- order(T, _, _) => ship(T, a).", "starts with its name and a colon"),
        ("r(T): order(T, O, _) => ship(T, O).", "`O` stands on both sides, but not in the name"),
        ("r(T): order(T, _, _) => not (ship(S, _), T < S).", "looks ahead"),
        (
            "r(T): order(T, _, _) => ship(T, a). r(T): ship(T, _) => ship(T, a).",
            "another has that name",
        ),
        (
            "r(T): order(T, _, _) => ship(T, a). r_violated(T, T) :- ship(T, _).",
            "only its reactive rule",
        ),
        ("r(T): end(T) => ship(T + 1, a).", "depends on `end`"),
        ("r(T): order(T, _, _) => ship(T, a). :- r_pending(_, _).", "only a report may read"),
        ("#composite c(time).", "no column for its start"),
        (
            "#composite c(time, start). c(S, E) :- order(S, O, _), ship(E, O), S < E.",
            "no proper start",
        ),
        ("#composite c(time, start). c(1, 0).", "stated as a fact"),
    ] {
        Folder::new(&format!("{EVENTS}{rules}"))
            .hindlog("check p.dl")
            .exits(2)
            .says(message)
            .says("p.dl:2");
    }
}
