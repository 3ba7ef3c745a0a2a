//! Checks a proof, step by step, against the models of the reference evaluator.

use std::cell::Cell;

use serde_json::Value as Json;

use super::body::{Fact, Facts, Solver, ground};
use super::search::Model;
use super::syntax::{Kind, Literal, Rule, STEP};
use super::time::Time;
use super::value::Value;
use super::{Budget, Solution, parse};

fn fact(text: &Json) -> Fact {
    let source = parse::parse(&format!("{}.", text.as_str().unwrap())).unwrap();
    ground(&source.rules[0].atoms[0], &Vec::new()).unwrap()
}

impl Solution {
    /// Passes if every step is sound in one and the same model.
    pub fn replay(&self, steps: &[Json], has_end: bool) -> Result<(), String> {
        let unsound =
            |model| (0..steps.len()).find(|&at| !self.is_sound(steps, at, model, has_end));
        match self.models.iter().map(unsound).collect::<Option<Vec<usize>>>() {
            None => Ok(()),
            Some(faults) => {
                Err(format!("this step is unsound: {}", steps[faults.into_iter().max().unwrap()]))
            }
        }
    }

    fn is_sound(&self, steps: &[Json], at: usize, model: &Model, has_end: bool) -> bool {
        let places = steps[at]["premises"]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| it.as_u64().unwrap() as usize);
        if places.clone().any(|place| place <= at) {
            return false;
        }
        let (claim, premises): (Fact, Facts) =
            (fact(&steps[at]["fact"]), places.map(|it| fact(&steps[it]["fact"])).collect());
        let partition =
            self.program.partition_column(&claim.relation).map(|column| claim.row[column].clone());
        let timeline: Vec<Time> =
            model.timelines.get(&partition).into_iter().flatten().copied().collect();
        let at_time = |time: Time| self.program.moved(&claim, time);
        (model.facts.contains(&claim) || self.program.is_bettered(&claim, &model.facts))
            && match steps[at]["how"].as_str().unwrap() {
                "stated" => self.program.facts.contains(&claim),
                "added" => {
                    let last = steps[at]["repairs"]
                        .as_array()
                        .unwrap()
                        .last()
                        .map(|it| it["edits"].as_array().unwrap());
                    let edit = Json::from(format!("+{}", steps[at]["fact"].as_str().unwrap()));
                    model.added.contains(&claim) && last.is_some_and(|edits| edits.contains(&edit))
                }
                "held" => {
                    let span = premises.first().unwrap().row[0].time().unwrap()
                        ..=claim.row[0].time().unwrap();
                    let mut times = timeline.iter().filter(|time| span.contains(time));
                    premises == Facts::from([at_time(*span.start())])
                        && times.all(|time| model.facts.contains(&at_time(*time)))
                }
                _ => {
                    let mut facts = self.with_clock(&model.facts, &timeline, has_end);
                    // A premise that is bettered later is not in the model, and has its own step.
                    facts.extend(
                        premises
                            .iter()
                            .filter(|it| self.program.is_bettered(it, &model.facts))
                            .cloned(),
                    );
                    let layers =
                        [&self.program.statics, &self.program.timed, &self.program.reports];
                    let mut rules =
                        layers.into_iter().flat_map(|layer| layer.strata.iter().flatten());
                    rules.any(|rule| self.derives(rule, &claim, &premises, &facts, &partition))
                }
            }
    }

    fn with_clock(&self, facts: &Facts, timeline: &[Time], has_end: bool) -> Facts {
        let fact = |name: &str, times: &[Time]| Fact {
            relation: name.into(),
            row: times.iter().map(|&time| self.program.timestamp(time)).collect(),
        };
        let mut all: Facts = timeline.iter().map(|&time| fact("now", &[time])).collect();
        all.extend(
            timeline
                .windows(2)
                .flat_map(|pair| ["step", STEP].map(|name| fact(name, &[pair[1], pair[0]]))),
        );
        all.extend(timeline.last().filter(|_| has_end).map(|&time| fact("end", &[time])));
        let is_clock = |fact: &Fact| self.program.kind(&fact.relation) == Kind::Clock;
        all.retain(is_clock);
        all.extend(facts.iter().filter(|fact| !is_clock(fact)).cloned());
        all
    }

    /// Whether some instance of the rule holds in the model, derives `claim`, and has no positive
    /// atom beyond `premises` and the timeline.
    fn derives(
        &self,
        rule: &Rule,
        claim: &Fact,
        premises: &Facts,
        facts: &Facts,
        partition: &Option<Value>,
    ) -> bool {
        if rule.atoms.iter().all(|atom| atom.relation != claim.relation) {
            return false;
        }
        let mut start = vec![None; rule.variable_count];
        rule.time.into_iter().for_each(|variable| start[variable] = Some(claim.row[0].clone()));
        rule.partition.iter().for_each(|&variable| start[variable] = partition.clone());
        let solutions = Solver { facts, budget: &Budget(Cell::new(usize::MAX)) }
            .all_of(&rule.body, start)
            .unwrap();
        solutions.iter().any(|solution| {
            let is_covered = |literal: &Literal| match literal {
                Literal::Atom(atom) if self.program.kind(&atom.relation) != Kind::Clock => {
                    ground(atom, solution).is_some_and(|it| premises.contains(&it))
                }
                _ => true,
            };
            rule.atoms.iter().any(|atom| ground(atom, solution).as_ref() == Some(claim))
                && rule.body.iter().all(is_covered)
        })
    }
}
