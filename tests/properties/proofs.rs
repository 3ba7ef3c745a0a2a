//! `why` on generated programs: it agrees with `run` on what holds in each model, and each proof
//! is replayed.

use std::collections::{BTreeMap, BTreeSet};
use std::process::Command;

use fastrand::Rng;
use serde_json::Value as Json;
use tempfile::TempDir;

use crate::campaign::{self, Aim};
use crate::comparison::FILE_NAME;
use crate::generate::{Profile, Program};
use crate::reference::Solution;
use crate::support::answer::{self, Model};

/// A program, with the options that `run` and `why` share.
struct Job {
    seed: u64,
    program: Program,
    solution: Solution,
    spellings: BTreeMap<String, String>,
    options: Vec<String>,
    folder: TempDir,
}

impl Job {
    fn draw(family: &str, profile: &Profile, aim: Aim, seed: u64) -> Option<Job> {
        let (program, solution) = campaign::draw(family, profile, &[(aim, 0)], seed)?;
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join(FILE_NAME), program.text()).unwrap();
        let (spellings, options) = (solution.spellings(), program.options());
        Some(Job { seed, program, solution, spellings, options, folder })
    }

    fn context(&self, arguments: &[&str]) -> String {
        format!("seed {}: {:?} {arguments:?}\n{}", self.seed, self.options, self.program.text())
    }

    fn hindlog(&self, subcommand: &str, arguments: &[&str]) -> Json {
        let mut command = Command::new(env!("CARGO_BIN_EXE_hindlog"));
        command.current_dir(self.folder.path()).args([subcommand, FILE_NAME, "--format", "json"]);
        let output = command.args(&self.options).args(arguments).output().unwrap();
        serde_json::from_slice(&output.stdout).unwrap_or_else(|_| {
            panic!("{}\n{}", String::from_utf8_lossy(&output.stderr), self.context(arguments))
        })
    }

    /// The first few that `run` lists, with their facts and added events in the program's syntax.
    fn models(&self, count: &str) -> Vec<Model> {
        let written = |entry: &String| {
            let spelling = self.spellings.get(entry.trim_start_matches("added "));
            spelling.unwrap_or_else(|| panic!("{entry} is false\n{}", self.context(&[]))).clone()
        };
        let facts = |model: &Model| {
            model.iter().filter(|entry| !entry.starts_with("removed ")).map(written).collect()
        };
        let listed = self.hindlog("run", &["--points", "-n", count]);
        answer::models(&listed).unwrap().iter().map(facts).collect()
    }

    /// Checks the explanation of a fact in the model at `index`, and returns its kinds of step.
    fn explain(&self, fact: &str, models: &[Model], index: usize) -> Vec<String> {
        let number = (index + 1).to_string();
        let chosen: &[&str] = if index == 0 { &[] } else { &["--model", &number] };
        let arguments = [chosen, &["--", fact]].concat();
        let why = self.hindlog("why", &arguments);
        let context = format!("{}\n{why:#}", self.context(&arguments));
        let holds = models[index].contains(fact);
        assert_eq!(why["holds"], holds, "`run` disagrees: {context}");
        let has = |key: &str| why[key].as_array().is_some_and(|list| !list.is_empty());
        if !holds {
            let has_reason = has("rules") || has("repairs") || why["remark"].is_string();
            assert!(has_reason, "no reason is given: {context}");
            return Vec::new();
        }
        assert!(has("steps"), "the proof is empty: {context}");
        let steps = why["steps"].as_array().unwrap();
        let replayed = self.solution.replay(steps, self.program.until.is_none());
        replayed.unwrap_or_else(|fault| panic!("{fault}\n{context}"));
        steps.iter().map(|step| step["how"].as_str().unwrap().to_string()).collect()
    }
}

/// `kinds` are the kinds of step that the proofs must have among them.
pub fn replay(family: &str, profile: &Profile, kinds: &[&str]) {
    let mut met = BTreeSet::new();
    for job in campaign::seeds().filter_map(|seed| Job::draw(family, profile, Aim::Output, seed)) {
        let models = job.models("3");
        let facts: BTreeSet<&String> = models.iter().flatten().collect();
        let mut rng = Rng::with_seed(job.seed);
        // One that may rest on an empty sum comes first.
        let has_zero = |fact: &&String| fact.contains(" 0.0") || fact.contains(" 0us");
        let zeros = Vec::from_iter(facts.iter().copied().filter(has_zero));
        let mut asked = Vec::from_iter(rng.choice(zeros));
        asked.extend(rng.choose_multiple(facts, 3 - asked.len()));
        for fact in asked {
            met.extend(job.explain(fact, &models, rng.usize(..models.len())));
        }
    }
    let has_all = kinds.iter().all(|kind| met.contains(*kind));
    assert!(!campaign::is_large() || has_all, "the proofs had only {met:?}");
}

/// `why` searches one partition, and `run` all of them, so they could find different models first.
/// Merging starts after a few repairs, so that it sets in for some partitions and not for others.
pub fn first_model(family: &str, profile: &Profile) {
    let mut asked = 0;
    for seed in campaign::seeds() {
        let Some(mut job) = Job::draw(family, profile, Aim::ManyModels, seed) else { continue };
        let mut rng = Rng::with_seed(seed);
        job.options.push(format!("--merge-after={}", rng.usize(2..=6)));
        let models = job.models("all");
        let Some(first) = models.first() else { continue };
        let is_uncertain = |fact: &&String| models.iter().any(|model| !model.contains(*fact));
        for fact in rng.choose_multiple(first.iter().filter(is_uncertain), 4) {
            job.explain(fact, &models, 0);
            asked += 1;
        }
    }
    let wanted = campaign::seeds().count();
    assert!(!campaign::is_large() || asked >= wanted, "only {asked} facts were asked for");
}
