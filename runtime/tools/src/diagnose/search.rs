//! Goes through revisions by size, branching on the causes of a fault.
//!
//! The `n`th branch bars the flips of those before it, so no revision is met twice. A revision
//! without a fault is minimal unless it includes one that was found earlier.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::atomic::Ordering::Relaxed;

use foldhash::HashSet;
use hindlog_data::control::{Cause, Halted};

use super::Options;
use super::literals::{Flip, Flips, takes};
use super::model::Model;

/// Unless the user sets a limit, so many revisions are looked at.
const REVISIONS: u64 = 1_000_000;
/// How many conflicts are kept. Each revision is held against them all before the dataflow sees it.
const KEPT: usize = 1000;

/// A revision that has all of `taken` and none of `remedies` has a fault.
#[derive(Clone)]
struct Conflict {
    taken: Flips,
    remedies: Flips,
}

struct Candidate {
    flips: Flips,
    /// The branching that it came from, and its place there.
    origin: Option<(Rc<Fork>, usize)>,
}

struct Fork {
    branches: Flips,
    origin: Option<(Rc<Fork>, usize)>,
}

impl Candidate {
    fn barred(&self) -> HashSet<Flip> {
        let forks = std::iter::successors(self.origin.as_ref(), |(fork, _)| fork.origin.as_ref());
        forks.flat_map(|(fork, place)| &fork.branches[..*place]).copied().collect()
    }
}

fn includes(flips: &[Flip], part: &[Flip]) -> bool {
    part.iter().all(|flip| takes(flips, flip))
}

/// Adds the minimal revisions to `found`.
pub fn search(
    mut model: Model,
    Options { smallest, .. }: Options,
    limit: Option<u64>,
    found: &mut Vec<Flips>,
) -> Result<(), Halted> {
    let mut sizes = BTreeMap::from([(0, vec![Candidate { flips: Flips::new(), origin: None }])]);
    let (mut known, literals) = (Vec::<Conflict>::new(), model.literals);
    while let Some((_, candidates)) = sizes.pop_first() {
        if smallest && !found.is_empty() {
            break;
        }
        let smaller = found.len();
        for candidate in candidates {
            let flips = &candidate.flips;
            count_revision(&model, limit)?;
            if found[..smaller].iter().any(|revision| includes(flips, revision)) {
                continue;
            }
            let applies = |it: &&Conflict| {
                includes(flips, &it.taken) && !flips.iter().any(|flip| takes(&it.remedies, flip))
            };
            let conflict = |causes: Flips| {
                let (taken, remedies) = causes.into_iter().partition(|flip| takes(flips, flip));
                Conflict { taken, remedies }
            };
            let mut fresh = Vec::from_iter(literals.unsettled(flips).map(conflict));
            if fresh.is_empty() && !known.iter().any(|it| applies(&it)) {
                fresh = model.faults(flips)?.into_iter().map(conflict).collect();
                known.extend(fresh.iter().take(KEPT - known.len()).cloned());
                if fresh.is_empty() {
                    found.push(candidate.flips);
                    continue;
                }
            }
            if smallest && !found.is_empty() {
                continue;
            }
            let barred = candidate.barred();
            let open = |it: &Conflict| {
                Flips::from_iter(it.remedies.iter().filter(|it| !barred.contains(it)).copied())
            };
            let branches =
                fresh.iter().chain(known.iter().filter(applies)).map(open).min_by_key(Vec::len);
            let fork = Rc::new(Fork {
                branches: branches.unwrap_or_default(),
                origin: candidate.origin.clone(),
            });
            for (place, &flip) in fork.branches.iter().enumerate() {
                let is_barred =
                    |it: &Flip| barred.contains(it) || takes(&fork.branches[..place], it);
                if let Some(flips) =
                    literals.extended(flips, flip).filter(|it| !it.iter().any(is_barred))
                {
                    sizes
                        .entry(flips.len())
                        .or_default()
                        .push(Candidate { flips, origin: Some((Rc::clone(&fork), place)) });
                }
            }
        }
    }
    Ok(())
}

fn count_revision(model: &Model, limit: Option<u64>) -> Result<(), Halted> {
    let tried = model.control.revisions.fetch_add(1, Relaxed);
    if tried >= limit.unwrap_or(REVISIONS) {
        let help = Some("ask for the --smallest diagnoses, or raise --max-revisions".into());
        model.control.stop(Cause {
            message: format!("it was still searching after {tried} revisions"),
            rule: None,
            help,
        });
    }
    model.control.check()
}
