//! What a search over states has to tell of its failures and repairs.

use foldhash::{HashMap, HashSet};
use hindlog_compiler::ir::logic::Sign;
use hindlog_data::history::{Atom, Attempt, Origin};

use super::log::{START, Time, numbered, unnumbered};
use super::revise::Made;
use super::walker::Walker;
use crate::search::fact::Fact;
use crate::search::revision::SHOWN;
use crate::search::{DeadEnd, Models};

/// So many models get a chain of their own in the tree of revisions.
const CHAINS: usize = 6;

/// It has no time or key of any one partition, so that all with the same events can use it.
#[derive(Default)]
pub struct Account {
    /// The furthest dead end of all event sets, and that of the given one.
    pub furthest: Option<(Time, DeadEnd)>,
    pub given: Option<(Time, DeadEnd)>,
    pub revisions: u64,
    /// The first few repairs that were made.
    pub tried: Vec<Made>,
    /// Those on the routes to the models.
    pub repairs: Vec<Made>,
}

/// An instant is shown by its side alone, so any place on that side will do.
fn placed(walker: &Walker, time: Time, end: &DeadEnd) -> DeadEnd {
    DeadEnd { time: walker.stamp(numbered(time, None).unwrap_or(time)), ..end.clone() }
}

impl Account {
    pub fn note(&mut self, time: Time, end: &DeadEnd, is_given: bool) {
        for known in
            [Some(&mut self.furthest), is_given.then_some(&mut self.given)].into_iter().flatten()
        {
            if known.as_ref().is_none_or(|(at, it)| (*at, it.real) < (time, end.real)) {
                *known = Some((time, end.clone()));
            }
        }
    }

    pub fn count(&mut self, made: &Made) {
        self.revisions += 1;
        self.tried.extend((self.tried.len() < SHOWN).then(|| made.clone()));
    }

    pub fn report(&self, walker: &mut Walker) {
        let signed = |made: &Made| {
            let edits = made.edits.iter().map(|edit| {
                let fact = walker.fact(edit.event, walker.stamp(edit.time));
                let is_flipped = edit.time == START && walker.cursor.was_given(&fact);
                (fact, if is_flipped { -edit.sign.diff() } else { edit.sign.diff() })
            });
            edits.collect()
        };
        let tried = self.tried.iter().map(signed).collect();
        let [furthest, given] = [&self.furthest, &self.given]
            .map(|it| it.as_ref().map(|(time, end)| placed(walker, *time, end)));
        let found = &mut walker.cursor.found;
        (found.tried, found.furthest, found.revisions) = (tried, furthest, self.revisions);
        if let Some(attempt) = found.attempts.first_mut() {
            attempt.failure = given.filter(|end| end.real).map(|end| end.breach());
        }
    }

    /// Enters the net edits of the first models in the tree of revisions, each under a repair that
    /// makes it. Any other edit hangs from the root.
    pub fn trace(&self, walker: &mut Walker, models: &Models) {
        if walker.cursor.found.attempts.is_empty() {
            return;
        }
        let (mut attempts, mut model) =
            (std::mem::take(&mut walker.cursor.found.attempts), models.first());
        let (mut children, mut traced) = (HashMap::default(), HashSet::default());
        for _ in 0..CHAINS {
            let mut parent = 0;
            for origin in self.origins(walker, models.facts(&model)) {
                traced.extend(origin.edits.iter().cloned());
                parent = *children.entry((parent, origin.edits.clone())).or_insert_with(|| {
                    attempts.push(Attempt {
                        origin: Some(Origin { parent, ..origin }),
                        ..Attempt::default()
                    });
                    attempts.len() - 1
                });
            }
            attempts[parent].has_model = true;
            if !models.next(&mut model) {
                break;
            }
        }
        for mut origin in self.origins(walker, models.open.iter().map(|it| &it.0)) {
            origin.edits.retain(|edit| !traced.contains(edit));
            attempts.extend(
                (!origin.edits.is_empty())
                    .then(|| Attempt { origin: Some(origin), ..Attempt::default() }),
            );
        }
        walker.cursor.found.attempts = attempts;
    }

    /// The edits among `facts`, by the repairs that make them, in time order.
    fn origins<'f>(&self, walker: &Walker, facts: impl Iterator<Item = &'f Fact>) -> Vec<Origin> {
        let mut makers = HashMap::default();
        for (at, made) in self.repairs.iter().enumerate().rev() {
            makers
                .extend(made.edits.iter().map(|it| ((unnumbered(it.time), it.event, it.sign), at)));
        }
        let mut edits = Vec::new();
        for fact in facts {
            let mut editables = walker.cursor.shared.plan.edits.iter();
            let Some(editable) = editables.find(|it| [it.added, it.removed].contains(&fact.tag))
            else {
                continue;
            };
            let (time, is_added) = (walker.time(fact.time), fact.tag == editable.added);
            let sign = if is_added || time == START { Sign::Add } else { Sign::Remove };
            let maker =
                makers.get(&(unnumbered(time), walker.event_id(editable.rel, &fact.row), sign));
            edits.extend(maker.map(|&at| {
                (fact.time, at, (Atom { rel: editable.rel, row: fact.row.to_vec() }, is_added))
            }));
        }
        edits.sort_by_key(|it| (it.0, it.1));
        let mut origins: Vec<(usize, Origin)> = Vec::new();
        for (_, at, edit) in edits {
            let made = &self.repairs[at];
            match origins
                .iter_mut()
                .rev()
                .take(CHAINS)
                .find(|it| it.0 == at && it.1.edits.len() < made.edits.len())
            {
                Some((_, origin)) => origin.edits.push(edit),
                None => {
                    let breach = placed(walker, made.time, &made.offer.cause).breach();
                    origins.push((at, Origin { parent: 0, breach, edits: vec![edit] }));
                }
            }
        }
        origins.into_iter().map(|it| it.1).collect()
    }
}
