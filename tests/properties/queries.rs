//! `query` on generated programs gives the rows of `run` that match its goal.

use std::fs;

use fastrand::Rng;
use serde_json::{Value as Json, json};

use crate::campaign::{self, Aim};
use crate::comparison::FILE_NAME;
use crate::generate::Profile;
use crate::support::binary;

/// A value in the program's syntax.
fn written(value: &Json) -> String {
    let list =
        |values: &Json| Vec::from_iter(values.as_array().unwrap().iter().map(written)).join(", ");
    match (value.get("set"), value["term"].as_str()) {
        (Some(members), _) => format!("{{{}}}", list(members)),
        (_, Some(name)) => format!("{name}({})", list(&value["args"])),
        _ => value.to_string(),
    }
}

fn models(document: &Json) -> Vec<&Json> {
    let listed = document["models"].as_array().into_iter().flatten();
    listed.chain(["certain", "possible"].into_iter().filter_map(|key| document.get(key))).collect()
}

pub fn ask(family: &str, profile: &Profile) {
    let (folder, mut narrowed) = (tempfile::tempdir().unwrap(), 0);
    let path = folder.path().join(FILE_NAME);
    for seed in campaign::seeds() {
        let Some((program, _)) = campaign::draw(family, profile, &[(Aim::Output, 0)], seed) else {
            continue;
        };
        fs::write(&path, program.text()).unwrap();
        let mut rng = Rng::with_seed(seed);
        let show = rng.choice(["models", "certain", "possible", "possible"]).unwrap();
        let mut options = ["--show", show, rng.choice(["--points", "--intervals"]).unwrap()]
            .map(String::from)
            .to_vec();
        options.extend(program.until_option());
        let run = binary::run(&path, &options);
        let all: Json = serde_json::from_str(&run.stdout).unwrap();
        let relations = models(&all)
            .first()
            .and_then(|it| it["relations"].as_object().cloned())
            .unwrap_or_default();
        for (name, rows) in rng.choose_multiple(&relations, 2) {
            let sample = rng.choice(rows.as_array().unwrap()).unwrap().as_array().unwrap();
            let declares = |word: &str| {
                program.text().contains(&format!("#{word} {}(", name.trim_start_matches('-')))
            };
            let skipped = usize::from(
                options[2] == "--intervals" && ["timed", "fluent"].into_iter().any(declares),
            );
            // The JSON reader may change the last digit of a long float, and takes a duration for text.
            let is_exact = |at: usize| match &sample[at] {
                Json::String(text) => !text.starts_with("PT"),
                value => !value.is_f64() || value.to_string().len() < 15,
            };
            let is_fixed = |at| at >= 2 * skipped && rng.f64() < 0.6 && is_exact(at);
            let fixed: Vec<bool> = (0..sample.len()).map(is_fixed).collect();
            let arg = |at: usize| if fixed[at] { written(&sample[at]) } else { format!("V{at}") };
            let goal =
                format!("{name}({})", Vec::from_iter((skipped..sample.len()).map(arg)).join(", "));
            let asked = [&options[..], &["--".into(), goal.replace("()", "")]].concat();
            let query = binary::subcommand("query", &path, &asked);
            let context = format!("seed {seed}, {asked:?}\n{}\n{}", program.text(), query.stderr);
            assert_eq!(query.status, run.status, "{context}");
            let found: Json = serde_json::from_str(&query.stdout).unwrap();
            let matching = |model: &Json| {
                let matches =
                    |row: &&Json| (0..sample.len()).all(|at| !fixed[at] || row[at] == sample[at]);
                let rows = Vec::from_iter(
                    model["relations"][name].as_array().into_iter().flatten().filter(matches),
                );
                if rows.is_empty() { json!({}) } else { json!({name: rows}) }
            };
            let expected = Vec::from_iter(models(&all).into_iter().map(matching));
            assert_eq!(
                Vec::from_iter(models(&found).into_iter().map(|it| it["relations"].clone())),
                expected,
                "{context}"
            );
            assert_eq!(
                (&found["count"], &found["rejected"]),
                (&all["count"], &all["rejected"]),
                "{context}"
            );
            narrowed += usize::from(expected[0][name] != *rows);
        }
    }
    let cases = campaign::seeds().count();
    assert!(!campaign::is_large() || 3 * narrowed >= cases, "only {narrowed} goals left rows out");
}
