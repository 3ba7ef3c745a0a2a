//! Routes of revisions: Dijkstra's algorithm over whole event sets, each with the time from which a
//! `maybe` applies.

use std::collections::{BTreeMap, BTreeSet};

use super::body::{Fact, Facts};
use super::cost::Cost;
use super::search::{MOST_MODELS, Model, Repair, Search};
use super::time::Time;
use super::{Outcome, Refusal};

/// How many of a log's models are audited. They share most of their facts.
const AUDITED: usize = 3;
/// Revisions that are meant to be endless would each use up the whole budget.
const MOST_EVENT_SETS: usize = 120;
const MOST_INSTANTS: usize = 12;

impl Search<'_> {
    pub(super) fn models(&self, original: &Facts) -> Outcome<Vec<Model>> {
        let mut models = Vec::<Model>::new();
        let mut offers = BTreeMap::<Facts, Vec<Repair>>::new();
        let mut tried = BTreeSet::new();
        let mut untried = BTreeSet::from([(0 as Cost, original.clone(), None::<Time>)]);
        while let Some((paid, input, floor)) = untried.pop_first() {
            if self.cheapest && models.iter().any(|model| model.cost < paid) {
                break;
            }
            if !tried.insert((input.clone(), floor)) {
                continue;
            }
            if !offers.contains_key(&input) {
                let mut repairs = Vec::new();
                for (facts, timeline) in self.paths(&input, &mut repairs)? {
                    if models.len() < AUDITED {
                        self.audit(&facts, &timeline, &input)?;
                    }
                    models.push(Model {
                        cost: paid + self.payments(&facts, &timeline)?,
                        facts,
                        added: &input - original,
                        removed: original - &input,
                        timelines: [(self.partition.clone(), timeline)].into(),
                        has_fewest_edits: false,
                    });
                }
                repairs.sort();
                repairs.dedup();
                offers.insert(input.clone(), repairs);
            }
            for repair in offers[&input].iter().filter(|it| !it.is_optional || it.time >= floor) {
                let (revised, floor) = self.revise(&input, repair)?;
                untried.insert((paid + repair.cost, revised, floor));
            }
            let may_be_endless = self.cheapest || self.program.has_optional;
            if models.len() > MOST_MODELS || may_be_endless && offers.len() > MOST_EVENT_SETS {
                return Err(Refusal::TooBig);
            }
        }
        let least = models.iter().map(|model| model.cost).min();
        models.retain(|model| !self.cheapest || Some(model.cost) == least);
        let edits = |model: &Model| model.added.len() + model.removed.len();
        let fewest = models.iter().map(edits).min();
        for model in &mut models {
            model.has_fewest_edits = Some(edits(model)) == fewest;
        }
        Ok(models)
    }

    /// The revised event set, and the time from which a `maybe` applies in it.
    fn revise(&self, input: &Facts, repair: &Repair) -> Outcome<(Facts, Option<Time>)> {
        self.budget.spend(input.len())?;
        let mut revised = input.clone();
        revised.extend(repair.added.iter().cloned());
        revised.retain(|fact| !repair.removed.contains(fact));
        let times: BTreeSet<Time> = revised.iter().filter_map(|fact| self.time(fact)).collect();
        if times.iter().filter(|time| time.place != 0).count() > MOST_INSTANTS {
            return Err(Refusal::TooBig);
        }
        let renumbered = |time: Time| time.among(times.iter().copied());
        let placed = |fact: Fact| match self.time(&fact) {
            Some(time) if time.place != 0 => self.program.moved(&fact, renumbered(time)),
            _ => fact,
        };
        let edits = repair.added.iter().chain(&repair.removed);
        let earliest = edits.map(|fact| self.time(fact)).min().flatten();
        let floor = earliest.filter(|_| self.program.has_optional).map(renumbered);
        Ok((revised.into_iter().map(placed).collect(), floor))
    }
}
