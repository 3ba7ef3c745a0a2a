//! Runs that would never end are stopped, and say that their result is incomplete.

use std::io::{BufRead, BufReader, Read};
use std::process::{Command, Stdio};

use serde_json::json;

use crate::folder::{Folder, HINDLOG, run};

/// Takes years, in constant memory.
pub const ENDLESS: &str = "q :- X in 1..2000000000, Y in 1..2000000000, X * Y = -1.";

#[track_caller]
fn assert_stopped(program: &str, options: &str, reason: &str) {
    let ran = run(program, &format!("{options} --show certain --format json"));
    let answer = ran.exits(3).says(reason).json();
    assert_eq!(answer["complete"], false);
    assert_eq!(answer["certain"], json!({"added": {}, "removed": {}, "relations": {}}));
}

#[test]
fn endless_repairs_name_their_rule() {
    let program = "#event e(time, n). e(0, 0).\nfail(-e(T, N), +e(T, N + 1)) :- e(T, N).";
    let reason = "the rule at p.dl:2 was still repairing the log after 50 revisions";
    assert_stopped(program, "--max-revisions 50", reason);
}

#[test]
fn endless_derivations_name_their_rule() {
    let reason = "the rule at p.dl:2 is still deriving new values after 100 rounds";
    assert_stopped("n(0).\nn(X + 1) :- n(X).", "--max-rounds 100", reason);
    assert_stopped("n(a).\nn(f(X)) :- n(X).", "", "the rule at p.dl:2 builds");
}

#[test]
fn time_and_memory() {
    assert_stopped(ENDLESS, "--timeout 100ms", "it ran for its limit of 100ms");
    assert_stopped("q(X) :- X in 1..2000000000.", "--max-memory 100MB", "more than 100 MB");
}

#[test]
fn a_stopped_run_marks_its_folder() {
    let folder = Folder::new(ENDLESS);
    folder.run("--timeout 100ms -D out").exits(3);
    assert!(folder.read("out/INCOMPLETE").contains("it ran for its limit of 100ms"));
}

#[cfg(unix)]
#[test]
fn ctrl_c_and_sigterm_are_limits() {
    ["INT", "TERM"].into_iter().for_each(assert_interrupted_by);
}

#[cfg(unix)]
fn assert_interrupted_by(signal: &str) {
    // The warning about `w` shows that the handler is in place.
    let folder = Folder::new(&format!("{ENDLESS} p(1). w :- p(X), X = a."));
    let mut child = Command::new(HINDLOG)
        .current_dir(folder.path())
        .args(["run", "p.dl", "--timeout", "5m", "--format", "json"])
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let (mut stderr, mut said) = (BufReader::new(child.stderr.take().unwrap()), String::new());
    stderr.read_line(&mut said).unwrap();
    Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]).status().unwrap();
    stderr.read_to_string(&mut said).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(3));
    let answer: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(answer["complete"], false);
    assert!(said.contains("the result is incomplete: it was interrupted"), "{said}");
}
