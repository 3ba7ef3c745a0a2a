//! `watch` on generated programs: events come late and are withdrawn, and at every pause the sum of
//! the changes must be the reference's answer for the events so far.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader, Write};
use std::process::{ChildStdout, Command, Stdio};

use fastrand::Rng;
use serde_json::{Value as Json, json};

use crate::campaign::{self, Aim};
use crate::generate::{Profile, Program};
use crate::reference::{self, Form, OPEN, Options, Refusal};
use crate::support::answer::{self, Show};

#[derive(Default)]
pub struct Sum {
    pub facts: BTreeSet<String>,
    rejected: BTreeSet<String>,
    pub count: String,
    /// The line that ended the last answer.
    last: Json,
}

impl Sum {
    /// Takes in one answer.
    pub fn read(&mut self, output: &mut BufReader<ChildStdout>) -> Result<(), String> {
        for line in output.lines() {
            let line: Json = serde_json::from_str(&line.unwrap()).unwrap();
            if let Some(count) = line["count"].as_str() {
                (self.count, self.last) = (count.into(), line.clone());
                return Ok(());
            }
            let sections = [("relation", "relations"), ("added", "added"), ("removed", "removed")];
            let named =
                sections.iter().find_map(|(key, section)| Some((*section, line[key].as_str()?)));
            let (set, entry) = match (named, line.get("rejected")) {
                (Some((section, name)), _) => (
                    &mut self.facts,
                    answer::model(&json!({section: {name: [line["row"]]}}))?.pop_first().unwrap(),
                ),
                (_, Some(partition)) => (&mut self.rejected, answer::spell(partition)),
                _ => continue,
            };
            if !(if line["change"] == 1 { set.insert(entry) } else { set.remove(&entry) }) {
                return Err(format!("this changes nothing: {line}"));
            }
        }
        Err("the output ended".into())
    }

    /// Passes too if the reference finds the program too big.
    fn check(&self, text: &str, options: Options, show: Show) -> Result<bool, String> {
        let solution = match reference::solve_for(text, options) {
            Ok(solution) => solution,
            Err(Refusal::TooBig) => return Ok(false),
            Err(refusal) => return Err(format!("the reference refuses: {refusal:?}")),
        };
        let wanted = solution.answer(show, Form::Default, false);
        answer::check_cost(&self.last, wanted.cost)?;
        if (&self.facts, &self.rejected, &self.count)
            == (&wanted.shown[0], &wanted.rejected, &wanted.count.to_string())
        {
            return Ok(true);
        }
        let facts: Vec<_> = self.facts.symmetric_difference(&wanted.shown[0]).collect();
        Err(format!(
            "count {} for {}, rejected {:?} for {:?}, and these differ: {facts:?}",
            self.count, wanted.count, self.rejected, wanted.rejected
        ))
    }
}

pub fn rules_and_events(program: &Program) -> (String, BTreeSet<String>) {
    let is_event = |fact: &&String| {
        let name = fact.split('(').next().unwrap();
        !fact.contains(":-")
            && program.statements.iter().any(|it| it.starts_with(&format!("#event {name}(")))
    };
    let (events, rules): (Vec<&String>, Vec<&String>) =
        program.statements.iter().partition(is_event);
    // One spelling for each, so that withdrawing an event takes all its copies from the log.
    let events: BTreeSet<String> = events
        .into_iter()
        .map(|it| it.replace("\"a\"", "a").replace("{b, a, b}", "{a, b}"))
        .collect();
    let rules: String = rules.into_iter().map(|rule| format!("{rule}\n")).collect();
    (rules, events)
}

pub fn watch(family: &str, profile: &Profile) {
    let (folder, mut compared) = (tempfile::tempdir().unwrap(), 0);
    for seed in campaign::seeds() {
        let Some((program, _)) = campaign::draw(family, profile, &[(Aim::Output, 0)], seed) else {
            continue;
        };
        let (rules, events) = rules_and_events(&program);
        std::fs::write(folder.path().join("program.dl"), &rules).unwrap();
        let (show, name) =
            if seed % 3 == 0 { (Show::Possible, "possible") } else { (Show::Certain, "certain") };
        let mut child = Command::new(env!("CARGO_BIN_EXE_hindlog"))
            .current_dir(folder.path())
            .args(["watch", "program.dl", "--show", name])
            .args(program.cheapest.then_some("--cheapest"))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let (mut input, mut output) =
            (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()));
        let (mut rng, mut waiting) = (Rng::with_seed(seed), Vec::from_iter(events));
        let (mut log, mut sum, mut sent) = (Vec::<String>::new(), Sum::default(), String::new());
        rng.shuffle(&mut waiting);
        // Alone on its line, each event can be the first to show the kind of a column.
        let sizes = if seed % 4 == 1 { 1..2 } else { 0..5 };
        let mut verify = |log: &[String], until, sent: &str| {
            let options = Options { until, cheapest: program.cheapest };
            let result = sum
                .read(&mut output)
                .and_then(|()| sum.check(&format!("{rules}{}\n", log.join("\n")), options, show));
            compared += usize::from(result.unwrap_or_else(|fault| {
                panic!("seed {seed}, {name}: {fault}\n{rules}\ninput:\n{sent}")
            }));
        };
        verify(&log, Some(OPEN), &sent);
        while !waiting.is_empty() {
            let mut lines = String::new();
            if !log.is_empty() && rng.f64() < 0.4 {
                lines += &format!("retract {}\n", log.swap_remove(rng.usize(..log.len())));
            }
            for event in waiting.split_off(waiting.len().saturating_sub(rng.usize(sizes.clone()))) {
                lines += &format!("{event}\n");
                log.push(event);
            }
            // One short write reaches the reader whole, and so gets one answer.
            input.write_all(format!("{lines}\n").as_bytes()).unwrap();
            sent += &format!("{lines}-- pause\n");
            verify(&log, Some(OPEN), &sent);
        }
        drop(input);
        verify(&log, None, &sent);
        child.wait().unwrap();
    }
    let wanted = 2 * campaign::seeds().count();
    assert!(!campaign::is_large() || compared >= wanted, "only {compared} pauses were compared");
}
