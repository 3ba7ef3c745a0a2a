//! Finds the external events that break a constraint.

use hindlog_data::control::Halted;
use hindlog_data::outcome::Rejection;

use super::Refused;
use super::world::{Event, World, in_order};

impl World<'_, '_> {
    /// Leaves in the world as many of the events that are happening as it can, and gives the others.
    pub fn sift(&mut self) -> Result<Vec<Refused>, Halted> {
        let events = in_order(self.happening.iter().cloned());
        self.withdraw(&events);
        let mut refused = Vec::new();
        self.admit_by_halves(&events, &mut refused)?;
        // Some events are permitted only beside others, which may have come after them.
        while refused.len() > 1 {
            let (before, waiting) = (refused.len(), std::mem::take(&mut refused));
            let events = Vec::from_iter(waiting.into_iter().map(|it| it.event));
            self.admit_all_but_one(&events, &mut refused)?;
            if refused.len() == before {
                break;
            }
        }
        if let [Refused { event, .. }] = &refused[..]
            && self.admit(std::slice::from_ref(event))?.is_none()
        {
            refused.clear();
        }
        Ok(refused)
    }

    /// Adds the events, unless they break a constraint.
    fn admit(&mut self, events: &[Event]) -> Result<Option<Rejection>, Halted> {
        let added = self.add(events.iter().cloned());
        let rejection = self.settle()?;
        if rejection.is_some() {
            self.withdraw(&added);
        }
        Ok(rejection)
    }

    fn admit_by_halves(
        &mut self,
        events: &[Event],
        refused: &mut Vec<Refused>,
    ) -> Result<(), Halted> {
        match (self.admit(events)?, events) {
            (None, _) | (_, []) => {}
            (Some(Rejection { rule, .. }), [event]) => {
                refused.push(Refused { event: event.clone(), rule })
            }
            _ => {
                let (first, second) = events.split_at(events.len() / 2);
                self.admit_by_halves(first, refused)?;
                self.admit_by_halves(second, refused)?;
            }
        }
        Ok(())
    }

    fn admit_all_but_one(
        &mut self,
        events: &[Event],
        refused: &mut Vec<Refused>,
    ) -> Result<(), Halted> {
        for odd in (0..events.len()).rev().take(MAX_TRIES) {
            if self.admit(&[&events[..odd], &events[odd + 1..]].concat())?.is_none() {
                return self.admit_by_halves(&events[odd..=odd], refused);
            }
        }
        self.admit_by_halves(events, refused)
    }
}

/// Each try feeds all the other events, so trying every one would take quadratic time.
const MAX_TRIES: usize = 100;
