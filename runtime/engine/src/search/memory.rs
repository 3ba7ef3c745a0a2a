//! What later rules can read of a path so far. Paths that agree on it have one future.

use foldhash::HashMap;
use hindlog_compiler::plan::{Merges, Reach, Signal};
use hindlog_data::value::Value;

use super::fact::{Fingerprint, Period};
use super::walker::Walker;

impl Walker<'_> {
    /// What rules can read for ever of a period that is closed.
    pub fn lasting_memory(&self, period: Period) -> Fingerprint {
        let mut memory = Fingerprint::default();
        for fact in self.lane.heard.borrow().notes.during(period) {
            match self.shared.search.signals[fact.tag] {
                Signal::Memory(Reach::All) => memory.add(fact.tag, &fact.row, 1),
                Signal::Memory(Reach::Ever | Reach::Tally) => {
                    memory.add(fact.tag, &fact.row[1..], 1)
                }
                _ => {}
            }
        }
        memory
    }

    /// All else that rules after `time` can read of what is closed.
    pub fn recent_memory(&self, time: Value) -> Fingerprint {
        let (heard, mut memory) = (self.lane.heard.borrow(), self.state);
        let last = match self.shared.search.merges {
            Merges::Repairs => {
                let last =
                    [&self.timeline, &self.deadlines].map(|it| it.range(..=time).next_back());
                last.into_iter().flatten().map(|it| *it.0).max().unwrap_or(Value::DAWN)
            }
            _ => time,
        };
        memory.add(usize::MAX, &[last], 1);
        let coming = self.deadlines.keys().rev().take_while(|deadline| **deadline > time);
        coming.for_each(|deadline| memory.add(usize::MAX, &[*deadline], 1));
        for (signal, kind) in self.shared.search.signals.iter().enumerate() {
            let period = match kind {
                Signal::Memory(Reach::Previous) => Period::at(last),
                Signal::Memory(Reach::Window(width)) => Period(Some(time.shifted(-width)), time),
                &Signal::Memory(Reach::Latest { keys }) => {
                    let mut seen = HashMap::default();
                    for fact in heard.notes.back_from(time).filter(|it| it.tag == signal) {
                        if *seen.entry(&fact.row[1..1 + keys]).or_insert(fact.time) == fact.time {
                            memory.add(signal, &fact.row, 1);
                        } else if keys == usize::from(self.lane.key.is_some()) {
                            break;
                        }
                    }
                    continue;
                }
                _ => continue,
            };
            heard
                .notes
                .during(period)
                .filter(|it| it.tag == signal)
                .for_each(|it| memory.add(signal, &it.row, 1));
        }
        memory
    }
}
