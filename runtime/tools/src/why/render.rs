//! An explanation as text, or as JSON.

use std::cell::RefCell;

use foldhash::HashMap;
use hindlog_compiler::constant::format_datetime;
use hindlog_compiler::ir::program::Program;
use hindlog_compiler::source::Span;
use hindlog_compiler::syntax;
use hindlog_data::history::{Atom, Origin};
use hindlog_data::value::{View, show_fact};
use hindlog_files::write::harmless;
use serde::Serialize;
use serde_json::{Value as Json, json};

use super::{Explanation, Obstacle, ProofStep, Reason, Verdict};

/// Of a longer chain of repairs, the text gives only the last so many.
const REPAIRS_SHOWN: usize = 10;
/// Deeper steps are indented no further.
const MAX_INDENT: usize = 24;

pub struct Explainer<'a> {
    program: &'a Program,
    /// `FILE:LINE` of an input row.
    locate: &'a dyn Fn(&Atom) -> Option<String>,
    /// `FILE:LINE` and the text of each rule that has come up. A long proof has few.
    places: RefCell<HashMap<Span, String>>,
    sources: RefCell<HashMap<Span, String>>,
}

/// A step as JSON has it. Which members it has depends on `how`.
#[derive(Default, Serialize)]
struct JsonStep<'a> {
    fact: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    given: Option<&'a [String]>,
    how: &'static str,
    /// It is `null` for a row that came through a pipe.
    #[serde(skip_serializing_if = "Option::is_none")]
    place: Option<Option<String>>,
    premises: &'a [usize],
    #[serde(skip_serializing_if = "Option::is_none")]
    repairs: Option<Json>,
    #[serde(skip_serializing_if = "Option::is_none")]
    with: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    without: Option<Vec<String>>,
}

#[derive(Serialize)]
struct JsonProof<'a> {
    fact: String,
    holds: bool,
    shortest: bool,
    steps: Vec<JsonStep<'a>>,
}

impl<'a> Explainer<'a> {
    pub fn new(program: &'a Program, locate: &'a dyn Fn(&Atom) -> Option<String>) -> Self {
        Explainer { program, locate, places: RefCell::default(), sources: RefCell::default() }
    }

    fn fact(&self, atom: &Atom) -> String {
        show_fact(self.program.relations[atom.rel].shown_name(), &atom.row)
    }

    fn facts<'f>(&self, atoms: impl IntoIterator<Item = &'f Atom>) -> Vec<String> {
        atoms.into_iter().map(|atom| self.fact(atom)).collect()
    }

    fn place(&self, rule: Span) -> String {
        let place = || self.program.sources.location(rule);
        self.places.borrow_mut().entry(rule).or_insert_with(place).clone()
    }

    fn source(&self, rule: Span) -> String {
        let source = || {
            let text = syntax::substitute(self.program.sources.text(rule), |_| None);
            // The frame rule of a fluent has the place of the fluent's name.
            if text.ends_with('.') {
                text
            } else {
                format!("`{text}` holds on until it is terminated")
            }
        };
        self.sources.borrow_mut().entry(rule).or_insert_with(source).clone()
    }

    fn edits(&self, origin: &Origin) -> Vec<String> {
        origin
            .edits
            .iter()
            .map(|(atom, added)| format!("{}{}", if *added { '+' } else { '-' }, self.fact(atom)))
            .collect()
    }

    pub fn text(&self, explanation: &Explanation) -> String {
        let (mut lines, fact) = (Vec::new(), self.fact(&explanation.fact));
        match &explanation.verdict {
            Verdict::Holds { steps, shortest } => {
                self.proof_lines(steps, &mut lines);
                lines.extend((!shortest).then(|| {
                    (
                        0,
                        "There are too many proofs to be sure that this one is the shortest."
                            .into(),
                    )
                }));
            }
            Verdict::Removed(chain) => {
                lines.push((0, format!("{fact} does not hold: a repair removed it")));
                self.chain_lines(chain, 1, &mut lines);
            }
            Verdict::Lacks { obstacles, remark } => {
                lines.push((
                    0,
                    format!(
                        "{fact} does not hold{}",
                        remark.as_ref().map_or(String::new(), |it| format!(": {it}"))
                    ),
                ));
                obstacles.iter().for_each(|obstacle| self.obstacle_lines(obstacle, &mut lines));
            }
        }
        let (mut text, indent) = (String::new(), "  ".repeat(MAX_INDENT));
        for (depth, line) in lines {
            text.extend([&indent[..2 * depth.min(MAX_INDENT)], &*harmless(&line), "\n"]);
        }
        text.truncate(text.trim_end().len());
        text
    }

    fn proof_lines(&self, steps: &[ProofStep], lines: &mut Vec<(usize, String)>) {
        let (mut stack, mut shown) =
            (Vec::from_iter((!steps.is_empty()).then_some((0, 0))), vec![false; steps.len()]);
        while let Some((index, depth)) = stack.pop() {
            let (step, again) = (&steps[index], std::mem::replace(&mut shown[index], true));
            let fact = self.fact(&step.fact);
            let mut say = |how: String| lines.push((depth, format!("{fact}  {how}")));
            match &step.reason {
                Reason::Read => say(format!(
                    "read from {}",
                    (self.locate)(&step.fact).unwrap_or_else(|| "the input".into())
                )),
                Reason::Stated(span) => say(format!("stated at {}", self.place(*span))),
                _ if again => say("(see above)".into()),
                Reason::Since(time) => say(format!("has held since {time}")),
                Reason::Added(chain) => {
                    say("was added by a repair".into());
                    self.chain_lines(chain, depth + 1, lines);
                }
                Reason::Derived { rule, alternatives, conditions } => {
                    say(format!(
                        "{} by {}",
                        if alternatives.is_some() { "chosen" } else { "derived" },
                        self.place(*rule)
                    ));
                    lines.push((depth + 1, format!("rule: {}", self.source(*rule))));
                    for (other, holds) in alternatives.iter().flatten() {
                        let how = if *holds { "holds as well" } else { "was not chosen" };
                        lines.push((depth + 1, format!("choice: {} {how}", self.fact(other))));
                    }
                    lines.extend(
                        conditions
                            .iter()
                            .map(|condition| (depth + 1, format!("given: {condition}"))),
                    );
                }
            }
            stack.extend(
                step.premises.iter().rev().filter(|_| !again).map(|&premise| (premise, depth + 1)),
            );
        }
    }

    fn chain_lines(&self, chain: &[Origin], depth: usize, lines: &mut Vec<(usize, String)>) {
        let skipped = chain.len().saturating_sub(REPAIRS_SHOWN);
        lines.extend((skipped > 0).then(|| {
            (depth, format!("after {skipped} earlier repairs, which the JSON form lists:"))
        }));
        for (index, origin) in chain.iter().enumerate().skip(skipped) {
            let when = origin.breach.time.map_or(String::new(), |time| format!(" at {time}"));
            lines.push((
                depth,
                format!(
                    "{}. the log failed{when}, by {}",
                    index + 1,
                    self.place(origin.breach.rule)
                ),
            ));
            lines.push((depth + 2, format!("rule: {}", self.source(origin.breach.rule))));
            if !origin.breach.facts.is_empty() {
                lines.push((
                    depth + 2,
                    format!("because: {}", self.facts(&origin.breach.facts).join(", ")),
                ));
            }
            lines.push((depth + 2, format!("repair: {}", self.edits(origin).join(", "))));
        }
    }

    fn obstacle_lines(&self, obstacle: &Obstacle, lines: &mut Vec<(usize, String)>) {
        lines.push((1, format!("{}: {}", self.place(obstacle.rule), self.source(obstacle.rule))));
        let list = |label: &str, atoms: &[Atom]| {
            (!atoms.is_empty()).then(|| (2, format!("{label}: {}", self.facts(atoms).join(", "))))
        };
        lines.extend(list("holds", &obstacle.given));
        lines.push((
            2,
            obstacle
                .literal
                .as_ref()
                .map_or("the body holds, but this model chose otherwise".into(), |it| {
                    format!("fails: {it}")
                }),
        ));
        lines.extend(list("because", &obstacle.against));
    }

    pub fn json(&self, explanation: &Explanation) -> String {
        let mut document = json!({"fact": self.fact(&explanation.fact), "holds": false});
        match &explanation.verdict {
            Verdict::Holds { steps, shortest } => {
                let steps = steps.iter().map(|step| self.step_json(step)).collect();
                let fact = self.fact(&explanation.fact);
                let proof = JsonProof { fact, holds: true, shortest: *shortest, steps };
                return serde_json::to_string(&proof).expect("a proof has only text and numbers");
            }
            Verdict::Removed(chain) => document["repairs"] = self.chain_json(chain),
            Verdict::Lacks { obstacles, remark } => {
                document["remark"] = json!(remark);
                let rule = |it: &Obstacle| json!({"rule": self.place(it.rule), "holds": self.facts(&it.given), "fails": it.literal, "because": self.facts(&it.against)});
                document["rules"] = obstacles.iter().map(rule).collect();
            }
        }
        document.to_string()
    }

    fn step_json<'s>(&self, step: &'s ProofStep) -> JsonStep<'s> {
        let own = JsonStep {
            fact: self.fact(&step.fact),
            premises: &step.premises,
            ..JsonStep::default()
        };
        match &step.reason {
            Reason::Read => JsonStep { how: "read", place: Some((self.locate)(&step.fact)), ..own },
            Reason::Stated(span) => {
                JsonStep { how: "stated", place: Some(Some(self.place(*span))), ..own }
            }
            Reason::Added(chain) => {
                JsonStep { how: "added", repairs: Some(self.chain_json(chain)), ..own }
            }
            Reason::Since(_) => JsonStep { how: "held", ..own },
            Reason::Derived { rule, alternatives, conditions } => {
                let those = |wanted: bool| {
                    let others =
                        alternatives.as_ref()?.iter().filter(|(_, holds)| *holds == wanted);
                    Some(self.facts(others.map(|(other, _)| other)))
                };
                JsonStep {
                    how: if alternatives.is_some() { "chosen" } else { "derived" },
                    place: Some(Some(self.place(*rule))),
                    given: Some(conditions),
                    with: those(true),
                    without: those(false),
                    ..own
                }
            }
        }
    }

    fn chain_json(&self, chain: &[Origin]) -> Json {
        let repair = |origin: &Origin| {
            let time = origin.breach.time.map(|time| match time.view() {
                View::Datetime(micros) => json!(format_datetime(micros)),
                _ => json!(time.plain_int()),
            });
            json!({"rule": self.place(origin.breach.rule), "time": time, "because": self.facts(&origin.breach.facts), "edits": self.edits(origin)})
        };
        chain.iter().map(repair).collect()
    }
}
