//! The questions of `--show partitions` are independent, and the faults of a family both touch and
//! stay apart.

use std::collections::BTreeSet;

use serde_json::{Value as Json, json};

use crate::campaign::{self, Aim};
use crate::comparison::FILE_NAME;
use crate::generate::Profile;
use crate::reference::Form;
use crate::support::answer::{self, Model, Show};
use crate::support::binary;

/// The people whose events a question's models edit.
fn people(question: &Json) -> BTreeSet<String> {
    let models = question["models"].as_array().unwrap().iter();
    let sections = models.flat_map(|model| [&model["added"], &model["removed"]]);
    let relations = sections.flat_map(|section| section.as_object().unwrap().values());
    relations.flat_map(|rows| rows.as_array().unwrap()).map(|row| row[1].to_string()).collect()
}

pub fn check(family: &str, profile: &Profile) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(FILE_NAME);
    let (mut apart, mut touching) = (0, 0);
    for seed in campaign::seeds() {
        let aims = [(Aim::ManyModels, 0), (Aim::Edits, 0)];
        let Some((program, solution)) = campaign::draw(family, profile, &aims, seed) else {
            continue;
        };
        std::fs::write(&path, program.text()).unwrap();
        let options = ["--show", "partitions", "-n", "all", "--points"].map(String::from);
        let run = binary::run(&path, &options);
        let context = format!("seed {seed}\n{}\n{}{}", program.text(), run.stdout, run.stderr);
        let json: Json = serde_json::from_str(&run.stdout).expect(&context);
        let (questions, all) = (
            json["partitions"].as_array().unwrap(),
            solution.answer(Show::Models, Form::Points, false),
        );
        let count = |it: &Json| it["count"].as_str().unwrap().parse::<usize>().unwrap();
        if all.shown.is_empty() {
            continue;
        }
        assert_eq!(questions.iter().map(count).product::<usize>(), all.shown.len(), "{context}");
        // Each answer to a question is in just as many models as each other one.
        for question in questions {
            let answers: Vec<Model> =
                answer::models(&json!({"models": question["models"]})).unwrap();
            let asked: BTreeSet<&String> = answers.iter().flatten().collect();
            for own in &answers {
                let agrees = |model: &&Model| {
                    asked.iter().all(|it| model.contains(*it) == own.contains(*it))
                };
                let alike = answers.iter().filter(|it| *it == own).count();
                let share = all.shown.len() / answers.len() * alike;
                assert_eq!(all.shown.iter().filter(agrees).count(), share, "{own:?}\n{context}");
            }
        }
        let edited = Vec::from_iter(questions.iter().map(people).filter(|it| !it.is_empty()));
        apart += usize::from(edited.len() > 1);
        touching += usize::from(edited.iter().any(|people| people.len() > 1));
    }
    let wanted = campaign::seeds().count() / 10;
    assert!(
        !campaign::is_large() || apart.min(touching) >= wanted,
        "{apart} programs had faults apart, and {touching} had faults of two people in one question"
    );
}
