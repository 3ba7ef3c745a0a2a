//! `watch --retire` without partitions: what is too late, what is refused, and long streams.

use std::collections::BTreeSet;
use std::io::Write;

use serde_json::{Value as Json, json};

use crate::folder::Folder;
use crate::live::Watching;

const EVENTS: &str = "#event login(time, session, user). #event logout(time, session). #event request(time, session, bytes).\n";
const OPEN: &str = "#fluent open(time, session).
                    initiate open(T, X) :- login(T, X, _).  terminate open(T, X) :- logout(T, X).";

#[test]
fn an_event_may_be_as_late_as_the_span_and_no_later() {
    let folder = Folder::new(
        "#event e(time). #table t(x). #timed gap(time, size). gap(T, T - P) :- step(T, P).",
    );
    let mut watching = Watching::start(&folder, &["--retire", "10"]);
    watching.answer();
    let gap = |time, size, change| {
        format!(r#"{{"relation": "gap", "row": [{time}, {size}], "change": {change}}}"#)
    };
    assert_eq!(watching.send("e(1).\ne(30).\n"), [gap(30, 29, 1)]);
    assert_eq!(watching.2, r#"{"count": "1", "final": 19}"#);
    let lines = "e(19).\ne(20).\nretract e(1).\nt(1).\n";
    assert_eq!(watching.send(lines), [gap(30, 29, -1), gap(20, 19, 1), gap(30, 10, 1)]);
    let errors = watching.end().1;
    for told in
        ["<stdin>:3: 19 is too late", "<stdin>:5: 1 is too late", "<stdin>:6: a table cannot"]
    {
        assert!(errors.contains(told), "{errors}");
    }
}

#[test]
fn a_failure_can_be_mended_until_it_is_final_and_leaves_final_rows_alone() {
    let folder =
        Folder::new("#event e(time). #event ok(time). seen(T) :- ok(T). :- e(T), not ok(T).");
    let mut watching = Watching::start(&folder, &["--retire", "5"]);
    watching.answer();
    let seen =
        |time, change| format!(r#"{{"relation": "seen", "row": [{time}], "change": {change}}}"#);
    assert_eq!(watching.send("ok(1).\nok(10).\n"), [seen(1, 1), seen(10, 1)]);
    assert_eq!(watching.send("e(11).\n")[0], seen(10, -1));
    assert_eq!(watching.send("ok(11).\nok(50).\n")[..3], [seen(10, 1), seen(11, 1), seen(50, 1)]);
    watching.send("e(51).\nok(90).\n");
    assert_eq!(watching.send("ok(99).\n"), [""; 0]);
    assert_eq!(watching.2, r#"{"count": "0"}"#);
}

#[test]
fn a_program_that_needs_all_of_the_past_is_told_which_rule_does() {
    for (rule, label) in [
        ("p(T, N) :- logout(T, X), N = count{ request(S, X, _), S < T }.", "every `request`"),
        ("p(T, S) :- logout(T, X), login(S, X, _), S < T.", "every `login`"),
        ("total(N) :- N = count{ logout(_, _) }.", "every `logout`"),
        ("r(T, X): login(T, X, _) => logout(S, X), S <= T + 5.", "every `logout`"),
        ("p(T, a) | p(T, b) :- logout(T, _).", "may rule out"),
        ("fail(-logout(T, X)) :- logout(T, X), login(T, X, _).", "a repair may revise"),
        ("q(T) :- logout(T, _). q(S) :- q(T), login(S, _, _), S = T - 1.", "depends on itself"),
    ] {
        let folder = Folder::new(&format!("{EVENTS}#timed p(time, x).\n{rule}"));
        folder
            .hindlog("watch p.dl --retire 5")
            .exits(2)
            .says("all of the past")
            .says("p.dl:3:")
            .says(label);
    }
}

/// Sessions with long new ids, some of whose events are a little late.
fn stream(sessions: i64) -> String {
    let (mut random, mut events) = (fastrand::Rng::with_seed(1), Vec::new());
    for start in 0..sessions {
        let (id, end) = (format!("a_session_with_a_long_name_{start}"), start + random.i64(1..40));
        events.push((start, format!("login({start}, {id}, u{})", random.u8(..20))));
        events.push((end, format!("logout({end}, {id})")));
        for _ in 0..random.u8(..3) {
            let time = random.i64(start..end + 3);
            events.push((time, format!("request({time}, {id}, {})", random.u8(..30))));
        }
    }
    events.sort_by_cached_key(|(time, _)| time + random.i64(0..=5));
    events.into_iter().map(|(_, event)| event + ".\n").collect()
}

/// The rows that the changes add up to.
fn watched(folder: &Folder, lines: &str) -> BTreeSet<String> {
    let mut child = folder.start(&["watch", "p.dl", "--retire", "5"]);
    let mut input = child.stdin.take().unwrap();
    let output = std::thread::scope(|scope| {
        scope.spawn(move || input.write_all(lines.as_bytes()).unwrap());
        child.wait_with_output().unwrap()
    });
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && !errors.contains("error"), "{errors}");
    let mut rows = BTreeSet::new();
    for line in String::from_utf8(output.stdout).unwrap().lines() {
        let line: Json = serde_json::from_str(line).unwrap();
        let row = json!([line["relation"], line["row"]]).to_string();
        match line["change"].as_i64() {
            Some(1) => assert!(rows.insert(row), "{line}"),
            Some(_) => assert!(rows.remove(&row), "{line}"),
            None => {}
        }
    }
    rows
}

/// The stream is long enough for several cuts, and for its text to be freed and its room used again.
#[test]
fn a_long_stream_adds_up_to_a_run() {
    let rules = format!(
        "{EVENTS}{OPEN} #timed alarm(time, kind, subject).
         #output alarm, long, stay, late, unclosed, served_violated, served_pending, ends_pending.
         served(T, X, B): request(T, X, B) => logout(S, X), T < S, S <= T + B.
         ends(T, X): login(T, X, _) => logout(S, X), T < S.
         alarm(T, since, X) :- request(T, X, _), not (login(S, X, _), S <= T, not (logout(M, X), S < M, M <= T)).
         alarm(T, again, pair(U, X)) :- login(T, _, U), latest(login(S, X, U), not request(S, X, _), S < T), T - S > 90.
         alarm(T, record, B) :- request(T, _, B), B > max{{ C : request(S, _, C), S < T }}.
         alarm(T, tumbling, N) :- logout(T, _), T mod 500 = 9, N = count{{ login(S, _, _), S / 20 = T / 20, S <= T }}.
         alarm(T + B, timeout, X) :- request(T, X, B), B > 27, not (logout(S, X), T < S, S <= T + B).
         alarm(T, brief, X) :- logout(T, X), step(T, P), step(P, Q), step(Q, R), login(R, X, _).
         long(F, U, X, N) :- open(F, U, X), U - F > 37, N = count{{ request(S, X, _), F <= S, S <= U }}.
         stay(W, X, U - F) :- open(F, U, X), login(F, X, W), U - F > 38.
         late(T, X) :- request(T, X, 0), not (logout(S, X), T < S, S <= T + 20).
         unclosed(X) :- login(S, X, _), not (logout(M, X), S < M)."
    );
    let mut events = stream(50_000);
    events += "login(50040, last, u1).\nrequest(50040, last, 9).\n";
    let folder = Folder::new(&rules).with("events.dl", &events);
    let run = folder.run("events.dl --format json").exits(0).json();
    let relations = run["models"][0]["relations"].as_object().unwrap();
    assert!(relations.len() == 8 && relations.values().all(|rows| *rows != json!([])));
    let rows = relations.iter().flat_map(|(name, rows)| {
        rows.as_array().unwrap().iter().map(move |row| json!([name, row]).to_string())
    });
    let (found, wanted) = (watched(&folder, &events), BTreeSet::from_iter(rows));
    assert_eq!(Vec::from_iter(found.symmetric_difference(&wanted).take(5)), [""; 0]);
}

#[test]
fn keys_that_pile_up_draw_one_warning() {
    let rule = "new(T, X) :- logout(T, X), not (login(S, X, _), S < T).";
    let logins: String = (0..110_000).map(|time| format!("{time},{time},u\n")).collect();
    let folder = Folder::new(&format!("{EVENTS}{rule}"))
        .with("login.csv", &format!("time,session,user\n{logins}"));
    let ran = folder.hindlog("watch p.dl --retire 5 -i login=login.csv").exits(0).says("p.dl:2:");
    assert_eq!(ran.stderr.matches("facts are kept for this").count(), 1, "{}", ran.stderr);
}

#[test]
fn a_closed_partition_is_known_after_its_text_is_freed() {
    let folder = Folder::new(
        "#event visit(time, who). #partition who. #timed odd(time, who). odd(T, W) :- visit(T, W), T < 0.",
    );
    let mut watching = Watching::start(&folder, &["--retire", "10"]);
    watching.answer();
    for round in 0..200 {
        let times = round * 100..(round + 1) * 100;
        watching.send(
            &times.map(|time| format!("visit({time}, a_long_name_{time}).\n")).collect::<String>(),
        );
    }
    watching.send("visit(20000, a_long_name_7).\nvisit(20000, a_long_name_19999).\n");
    let errors = watching.end().1;
    assert!(errors.contains("a_long_name_7 was retired") && !errors.contains("19999"), "{errors}");
}
