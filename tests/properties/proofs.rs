//! `why` on generated programs: each proof is replayed, and what a model lacks has no proof.

use std::collections::BTreeSet;
use std::path::Path;
use std::process::Command;

use fastrand::Rng;
use serde_json::Value as Json;

use crate::campaign::{self, Aim};
use crate::generate::Profile;
use crate::support::answer;

fn hindlog(subcommand: &str, program: &Path, options: &[&str], until: Option<i64>) -> Json {
    let mut command = Command::new(env!("CARGO_BIN_EXE_hindlog"));
    command
        .arg(subcommand)
        .arg(program)
        .args(["--format", "json"])
        .args(until.map(|it| format!("--until={it}")));
    let output = command.args(options).output().unwrap();
    serde_json::from_slice(&output.stdout).unwrap_or_else(|_| json_of_failure(&output))
}

fn json_of_failure(output: &std::process::Output) -> Json {
    serde_json::json!({"status": output.status.code(), "error": String::from_utf8_lossy(&output.stderr)})
}

/// `kinds` are the kinds of step that the proofs must have among them.
pub fn replay(family: &str, profile: &Profile, kinds: &[&str]) {
    let (folder, mut met) = (tempfile::tempdir().unwrap(), BTreeSet::new());
    let path = folder.path().join("program.dl");
    for seed in campaign::seeds() {
        let Some((program, solution)) = campaign::draw(family, profile, &[(Aim::Output, 0)], seed)
        else {
            continue;
        };
        std::fs::write(&path, program.text()).unwrap();
        let models =
            answer::models(&hindlog("run", &path, &["--points", "-n", "3"], program.until))
                .unwrap();
        let facts: BTreeSet<&String> =
            models.iter().flatten().filter(|it| !it.starts_with("removed ")).collect();
        // The JSON's floats were rounded.
        let facts: Vec<&str> =
            facts.into_iter().filter(|it| !it.contains('.')).map(String::as_str).collect();
        let mut rng = Rng::with_seed(seed);
        for _ in 0..facts.len().min(3) {
            let (entry, number) = (facts[rng.usize(..facts.len())], rng.usize(..models.len()));
            let (fact, model) = (entry.trim_start_matches("added "), (number + 1).to_string());
            let why = hindlog("why", &path, &["--model", &model, "--", fact], program.until);
            let context =
                format!("seed {seed}: why {fact} in model {model}\n{}\n{why:#}", program.text());
            assert_eq!(why["holds"], models[number].contains(entry), "{context}");
            if let Some(steps) = why["steps"].as_array() {
                assert!(!steps.is_empty(), "{context}");
                solution
                    .replay(steps, program.until.is_none())
                    .unwrap_or_else(|fault| panic!("{fault}\n{context}"));
                met.extend(steps.iter().map(|step| step["how"].as_str().unwrap().to_string()));
            }
        }
    }
    let enough = campaign::seeds().count() >= 40;
    assert!(!enough || kinds.iter().all(|kind| met.contains(*kind)), "the proofs had only {met:?}");
}
