//! The binary gives the recorded answer to every program in `tests/cases`.

mod support;

use serde_json::Value as Json;

use support::answer::{self, Answer, Model, Show};
use support::binary;
use support::cases::{self, Case};

#[test]
fn every_case_gives_its_recorded_answer() {
    cases::check_all(|case| match case.expected() {
        Some(expected) => check_models(case, &expected),
        None => check_refusal(case),
    });
}

fn check_refusal(case: &Case) -> Result<(), String> {
    let index = case.text.lines().position(|line| line.contains("error here"));
    let place = format!("{}:{}", case.file_name(), index.ok_or("no line is marked")? + 1);
    let run = binary::run(&case.path, &case.options());
    if run.status == Some(2) && run.stderr.contains(&place) {
        return Ok(());
    }
    Err(format!("wanted exit 2 and {place}, got {:?}\n{}", run.status, run.stderr))
}

fn check_models(case: &Case, expected: &Json) -> Result<(), String> {
    let models = answer::models(expected)?;
    let mut runs = vec![(Show::Models, "1"), (Show::Models, "3"), (Show::Count, "2")];
    if !models.iter().flatten().any(|fact| fact.starts_with("undefined ")) {
        runs.extend([(Show::Certain, "2"), (Show::Possible, "2")]);
    }
    for (show, workers) in runs {
        let mut options = [show.options(), case.options()].concat();
        options.extend(["-w".into(), workers.into()]);
        if !options.iter().any(|option| option == "--intervals") {
            options.push("--points".into());
        }
        let answer = Answer {
            cost: expected["cost"].as_f64(),
            show,
            count: expected["count"].as_str().and_then(|n| n.parse().ok()).ok_or("bad count")?,
            rejected: answer::rejected(expected),
            shown: shown(show, &models),
        };
        let run = binary::run(&case.path, &options);
        answer.check(&run).map_err(|fault| format!("{}: {fault}", options.join(" ")))?;
    }
    Ok(())
}

fn shown(show: Show, models: &[Model]) -> Vec<Model> {
    let each = models.iter().cloned();
    match show {
        Show::Models => each.collect(),
        Show::Count => Vec::new(),
        Show::Certain => vec![each.reduce(|a, b| &a & &b).unwrap_or_default()],
        Show::Possible => vec![each.flatten().collect()],
    }
}
