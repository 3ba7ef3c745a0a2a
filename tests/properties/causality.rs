//! In a program that is accepted, what holds up to a time does not depend on later events.
//!
//! The programs have bounds that may be too loose, and no repairs, reports or partitions. Runs are
//! compared with each other, so no reasoning about bounds decides what is right, and then with the
//! reference.

use std::fs;
use std::path::Path;

use serde_json::Value as Json;

use crate::campaign;
use crate::comparison::FILE_NAME;
use crate::generate::{Clock, Profile, Program, generate};
use crate::reference::{Form, Refusal, calendar};
use crate::support::answer::{self, Model, Show};
use crate::support::binary::{self, Run};

const REFUSED: Option<i32> = Some(2);

/// Later than every event. It stands in for a plain run, in which `end` would hold.
const BEYOND: i64 = 100;

fn run(path: &Path, program: &Program) -> Run {
    let mut options = Show::Models.options();
    options.push("--points".into());
    options.extend(program.until_option());
    binary::run(path, &options)
}

/// The models, with only their timed facts up to that tick.
fn histories(run: &Run, program: &Program, last: i64) -> Vec<Model> {
    let is_early = |row: &Json| match program.clock {
        Clock::Integers => row[0].as_i64().unwrap() <= last,
        Clock::Datetimes { .. } => {
            let time = calendar::read_datetime(row[0].as_str().unwrap());
            time.unwrap() <= program.clock.time(last)
        }
    };
    let text = program.text();
    let is_timed = |name: &str| {
        let declares = |word| text.contains(&format!("#{word} {}(", name.trim_start_matches('-')));
        ["event", "timed", "fluent"].into_iter().any(declares)
    };
    let mut json: Json = serde_json::from_str(&run.stdout).expect(&run.stderr);
    for model in json["models"].as_array_mut().unwrap() {
        for (name, rows) in model["relations"].as_object_mut().into_iter().flatten() {
            rows.as_array_mut().unwrap().retain(|row| is_timed(name) && is_early(row));
        }
    }
    answer::models(&json).unwrap()
}

pub fn check(family: &str, profile: &Profile) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(FILE_NAME);
    let (mut accepted, mut refused) = (0, 0);
    for seed in campaign::seeds() {
        let mut rng = campaign::rng(family, seed);
        for _ in 0..3 {
            let program = Program { until: Some(BEYOND), ..generate(profile, &mut rng) };
            // What is too big for the reference may be endless.
            let solution = program.solve();
            if matches!(solution, Err(Refusal::TooBig)) {
                continue;
            }
            fs::write(&path, program.text()).unwrap();
            let whole = run(&path, &program);
            let context = format!("seed {seed}\n{}\n{}", program.text(), whole.stderr);
            if whole.status == REFUSED {
                let is_valid = solution.is_ok_and(|solution| !solution.may_look_ahead());
                assert!(!is_valid, "a valid program is refused: {context}");
                refused += 1;
                continue;
            }
            accepted += 1;
            for last in [rng.i64(1..5), rng.i64(5..10)] {
                let cut = run(&path, &Program { until: Some(last), ..program.clone() });
                // Later constraints may rule a history out, but nothing may make a new one.
                let known = histories(&cut, &program, last);
                for history in histories(&whole, &program, last) {
                    assert!(
                        known.contains(&history),
                        "later events change the facts up to tick {last}\n{history:?}\n{known:?}\n{context}"
                    );
                }
            }
            let solution = match solution {
                Ok(solution) => solution,
                // The compiler may prove more than the reference needs to put the rules in strata.
                Err(Refusal::Invalid(_)) => continue,
                Err(refusal) => panic!("{refusal:?}: {context}"),
            };
            let checked = solution.answer(Show::Models, Form::Points, false).check(&whole);
            checked.unwrap_or_else(|difference| panic!("{difference}\n{context}"));
        }
    }
    let wanted = campaign::seeds().count() / 4;
    assert!(
        !campaign::is_large() || accepted.min(refused) >= wanted,
        "{accepted} programs were accepted, and {refused} refused"
    );
}
