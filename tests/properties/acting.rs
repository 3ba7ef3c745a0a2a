//! `act` on generated programs: the reference, given the trace, must find fulfilled just the goals
//! that were reported as achieved (Kowalski and Sadri, Theorem 7.1).

use std::collections::BTreeSet;
use std::process::Command;

use fastrand::Rng;

use crate::campaign::{is_large, seeds};
use crate::generate::{Profile, generate};
use crate::reference::{self, Form, Refusal};
use crate::support::answer::Show;

const UNTIL: i64 = 24;
const CONSTRAINTS: [&str; 3] = [
    ":- b(T, C, X), a(T - 1, C, X), T > 20.",
    ":- b(T, _, X), b(T, _, Y), X != Y.",
    ":- b(T, C, _), b(T - 1, C, _).",
];

pub fn act(profile: &Profile) {
    let (folder, mut achieved) = (tempfile::tempdir().unwrap(), 0);
    for seed in seeds() {
        let mut rng = Rng::with_seed(seed);
        let mut program = generate(profile, &mut rng);
        program.statements.retain(|it| !it.starts_with("b(") && !it.starts_with("#output"));
        program.statements.extend(CONSTRAINTS.into_iter().filter(|_| rng.bool()).map(String::from));
        let rules = program.text();
        std::fs::write(folder.path().join("p.dl"), rules.replace("#event b(", "#action b("))
            .unwrap();
        let mut command = Command::new(env!("CARGO_BIN_EXE_hindlog"));
        command.current_dir(folder.path()).args(["act", "p.dl", "--until", &UNTIL.to_string()]);
        let output = command.output().unwrap();
        let [trace, report] =
            [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
        let context = format!("seed {seed}\n{rules}\n{trace}\n{report}");
        let solution = match reference::solve(&(rules + &trace), Some(UNTIL)) {
            Ok(solution) => solution,
            Err(Refusal::TooBig) => continue,
            Err(refusal) => panic!("the reference refuses: {refusal:?}\n{context}"),
        };
        let answer = solution.answer(Show::Certain, Form::Points, false);
        assert_eq!(answer.count, 1, "the trace breaks a constraint: {context}");

        let named = |names: [&'static str; 2]| {
            let facts = answer.shown[0].iter().filter_map(|fact| fact.split_once('('));
            facts.filter(move |(name, _)| names.contains(name))
        };
        let instance = |(name, args): (&str, &str)| {
            (
                name.to_string(),
                args.split(", ").skip(1).take(3).map(String::from).collect::<Vec<_>>(),
            )
        };
        let fulfilled =
            BTreeSet::from_iter(named(["r_fulfilled", "s_fulfilled"]).map(instance)).len();
        let summary = report.lines().find_map(|line| line.strip_prefix("goals: ")).expect(&context);
        let counts: Vec<usize> = summary.split(' ').filter_map(|it| it.parse().ok()).collect();
        assert_eq!(counts[0], fulfilled, "{context}");
        assert_eq!(counts[..3].iter().sum::<usize>(), named(["r", "s"]).count(), "{context}");
        assert!(counts[1] >= named(["r_violated", "s_violated"]).count(), "{context}");
        assert_eq!(output.status.code(), Some(i32::from(counts[1] > 0)), "{context}");
        achieved += fulfilled;
    }
    assert!(!is_large() || achieved >= seeds().count(), "only {achieved} goals were achieved");
}
