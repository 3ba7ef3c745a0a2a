//! Enters a phase's repairs in the tree of revisions. Each attempt there stands for all the event sets
//! that its repairs lead to, whatever happens in other groups.

use hindlog_data::history::{Attempt, Origin};

use super::Symbolic;
use super::resolve::{Resolution, net_edits};
use crate::diagram::Condition;

/// So many of a cluster's attempts have children. Any other repair that was made hangs from the root.
const EXPANDED: usize = 64;

impl Symbolic<'_> {
    pub(super) fn trace(&mut self, resolution: &Resolution) {
        let (mut waiting, mut seen) = (vec![(0, resolution.start)], resolution.start);
        let mut is_traced = vec![false; resolution.transitions.len()];
        let mut made = resolution.made.clone();
        made.sort_unstable();
        for next in 0..EXPANDED {
            let Some(&(parent, sets)) = waiting.get(next) else { break };
            for &at in &made {
                let new = self.make(resolution, at, sets) & !seen;
                if new.is_satisfiable() {
                    seen = seen | new;
                    is_traced[at] = true;
                    waiting.push((self.add_attempt(resolution, at, parent, new), new));
                }
            }
        }
        for at in made.into_iter().filter(|&at| !is_traced[at] && waiting.len() > EXPANDED) {
            self.add_attempt(resolution, at, 0, self.make(resolution, at, resolution.reached));
        }
    }

    fn make(&self, resolution: &Resolution, at: usize, sets: Condition) -> Condition {
        let transition = &resolution.transitions[at];
        match (&*transition.repair, sets & transition.applies) {
            (Ok(repair), sources) if sources.is_satisfiable() => {
                self.repaired(sources, repair, &mut Vec::new())
            }
            _ => Condition::FALSE,
        }
    }

    fn add_attempt(
        &mut self,
        resolution: &Resolution,
        at: usize,
        parent: usize,
        sets: Condition,
    ) -> usize {
        let attempts = &mut self.cursor.found.attempts;
        let Ok(repair) = &*resolution.transitions[at].repair else { return parent };
        let edits = net_edits(repair).map(|(fact, is_there)| (fact.into(), is_there)).collect();
        attempts[parent].failure.get_or_insert_with(|| repair.cause.breach());
        attempts.push(Attempt {
            origin: Some(Origin { parent, breach: repair.cause.breach(), edits }),
            has_model: (sets & resolution.alive).is_satisfiable(),
            failure: None,
        });
        attempts.len() - 1
    }
}
