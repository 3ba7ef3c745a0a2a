//! `--stats`, `--profile`, `bench` and the progress bar. No test depends on a measured figure.

use crate::folder::{Folder, run};

const PROGRAM: &str = "#event e(time, v). #timed q(time, v). e(1, a). e(2, bad). e(3, b).
q(T, V) :- e(T, V).
fail(-e(T, bad)) :- e(T, bad).";

#[test]
fn stats_and_profile_go_to_standard_error() {
    let ran = run(PROGRAM, "--stats --profile").exits(0).says("p.dl:2  q(T, V) :- e(T, V).");
    assert_eq!(ran.stdout, run(PROGRAM, "").clean());
    let figure = |name| ran.stderr.lines().find_map(|line| line.strip_prefix(name)).map(str::trim);
    assert_eq!(["events read", "revisions", "models"].map(figure), ["3", "1", "1"].map(Some));
    for name in ["facts derived", "time reading", "events per second", "peak memory"] {
        assert!(figure(name).is_some(), "{name}");
    }
}

#[test]
fn bench_repeats_the_job() {
    let folder = Folder::new(PROGRAM);
    let figures = folder.hindlog("bench p.dl --runs 3 --format json").exits(0).json();
    assert_eq!(figures["events"], 3);
    assert_eq!(figures["models"], "1");
    assert_eq!(figures["runs"].as_array().unwrap().len(), 3);
    let text = folder.hindlog("bench p.dl --runs 2 -w 2").clean();
    assert_eq!(text.lines().next(), Some("3 events, 2 runs, 2 workers"));
    folder.hindlog("bench p.dl -i e=-").exits(2).says("cannot read standard input");
}

#[cfg(target_os = "linux")]
#[test]
fn a_terminal_shows_progress() {
    use std::io::{Read, Write};
    use std::process::{Command, Stdio};

    let folder = Folder::new(crate::limits::ENDLESS);
    let mut child = Command::new("script")
        .current_dir(folder.path())
        .envs([("TERM", "xterm"), ("SHELL", "/bin/sh"), ("HINDLOG", crate::folder::HINDLOG)])
        .args(["-qec", "exec \"$HINDLOG\" run p.dl -w 1 --timeout 1m", "/dev/null"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .expect("`script`, from util-linux, is installed to provide the terminal");
    let (mut screen, mut shown) = (child.stdout.take().unwrap(), Vec::new());
    let mut byte = [0];
    while !shown.ends_with(b"deriving") {
        screen.read_exact(&mut byte).expect("the bar names the phase");
        shown.push(byte[0]);
    }
    child.stdin.as_mut().unwrap().write_all(b"\x03").unwrap();
    screen.read_to_end(&mut shown).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(3));
}
