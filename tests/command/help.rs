//! `--help` lists the options that do something in a subcommand. The others are still accepted.

use std::collections::BTreeSet;

use crate::folder::Folder;

const READING: &str = "const facts input encoding timezone timezone-everywhere year ascending null no-quotes raw-text skip-bad-rows save-bad-rows no-formula-escape workers help";
const LIMITS: &str = "timeout max-memory max-rounds";
const EVENTS: &str = "until file-order";
const QUESTION: &str =
    "show models fewest-edits cheapest bounds points intervals strict max-revisions max-listed";
const OUTPUT: &str =
    "output format fixed-fractions html stats profile hosts process connect-timeout";

fn listed(subcommand: &str) -> BTreeSet<String> {
    let help = Folder::new("").hindlog(&format!("{subcommand} --help")).clean();
    let options = help.lines().map(str::trim_start).filter(|line| line.starts_with('-'));
    let names =
        options.filter_map(|line| line.split(' ').take(2).find_map(|it| it.strip_prefix("--")));
    names.map(String::from).collect()
}

#[test]
fn each_subcommand_lists_just_its_own_options() {
    let watching = "file-order show fewest-edits cheapest points intervals max-revisions max-listed follow wall-clock retire";
    for (subcommand, groups) in [
        (
            "run",
            &[READING, LIMITS, EVENTS, QUESTION, OUTPUT, "repaired keep-columns mark-added"][..],
        ),
        ("query", &[READING, LIMITS, EVENTS, QUESTION, OUTPUT]),
        ("bench", &[READING, LIMITS, EVENTS, QUESTION, "runs format"]),
        ("watch", &[READING, LIMITS, watching]),
        (
            "act",
            &[
                READING,
                LIMITS,
                EVENTS,
                "tick stdin refuse-events output format html max-cycles max-steps",
            ],
        ),
        (
            "why",
            &[
                READING,
                LIMITS,
                EVENTS,
                "model fewest-edits cheapest format max-revisions max-listed",
            ],
        ),
        ("diagnose", &[READING, LIMITS, "two-valued smallest format max-revisions"]),
        ("plan", &[READING, EVENTS, "show cheapest points intervals json"]),
        ("check", &["const help"]),
    ] {
        let expected = groups.iter().flat_map(|it| it.split(' ')).map(String::from).collect();
        assert_eq!(listed(subcommand), expected, "{subcommand}");
    }
}

#[test]
fn watch_lists_only_what_it_can_show() {
    let help = Folder::new("").hindlog("watch --help").clean();
    assert!(help.contains("certain or possible") && !help.contains("partitions"), "{help}");
}

#[test]
fn options_that_are_not_listed_are_accepted_and_change_nothing() {
    let choice = "#event e(time). e(1). a | b.";
    let reactive = "#event e(time). #action a(time). e(1). r(T): e(T) => a(S), T < S, S < T + 3.";
    let revisable = "#wellfounded. #revisable a = true. #constraint a => fail.";
    let limits = "--timeout 0 --max-memory 1 --max-revisions 0 --max-rounds 0 --max-listed 0";
    for (program, line, options) in [
        (choice, "plan p.dl", &*format!("-n 1 --fewest-edits --strict {limits}")),
        (choice, "watch p.dl", "-n 1"),
        (reactive, "act p.dl", "--max-revisions 0 --max-listed 0"),
        (revisable, "diagnose p.dl", "--until 1 --file-order --max-listed 0"),
    ] {
        let folder = Folder::new(program);
        let plain = folder.hindlog(line).exits(0);
        let with = folder.hindlog(&format!("{line} {options}")).exits(0);
        assert!(!plain.stdout.is_empty(), "{line}");
        assert_eq!(without_repeats(&with.stdout), without_repeats(&plain.stdout), "{line}");
        assert_eq!(with.stderr, plain.stderr, "{line}");
    }
}

/// `watch` repeats its count if it answers once before it sees that its input has ended.
fn without_repeats(text: &str) -> Vec<&str> {
    let mut lines: Vec<&str> = text.lines().collect();
    lines.dedup();
    lines
}
