//! What later rules can read of a path so far. Paths that agree on it have one future.

use foldhash::HashMap;
use hindlog_compiler::plan::{Merges, Reach, Signal, SignalId};
use hindlog_data::value::Value;

use super::cursor::Cursor;
use super::fact::{Fingerprint, Period};

impl Cursor<'_> {
    /// What rules can read for ever of a period that is closed.
    pub fn lasting_memory(&self, period: Period) -> Fingerprint {
        let mut memory = Fingerprint::default();
        for fact in self.partition.outputs.borrow().notes.during(period) {
            match *self.shared.search.signal(fact.tag) {
                Signal::Memory(Reach::All) => memory.add(fact.tag.0, &fact.row, 1),
                Signal::Memory(Reach::Ever | Reach::Tally) => {
                    memory.add(fact.tag.0, &fact.row[1..], 1)
                }
                _ => {}
            }
        }
        memory
    }

    /// All else that rules after `time` can read of what is closed.
    pub fn recent_memory(&self, time: Value) -> Fingerprint {
        let (outputs, mut memory) = (self.partition.outputs.borrow(), self.state);
        let last = match self.shared.search.merges {
            Merges::Repairs => {
                let deadline = self.deadlines.range(..=time).next_back().map(|(time, _)| *time);
                self.timeline.before(time.shifted(1)).max(deadline).unwrap_or(Value::START_OF_TIME)
            }
            _ => time,
        };
        memory.add(usize::MAX, &[last], 1);
        let coming = self.deadlines.keys().rev().take_while(|deadline| **deadline > time);
        coming.for_each(|deadline| memory.add(usize::MAX, &[*deadline], 1));
        for (signal, kind) in self.shared.search.signals.iter().enumerate() {
            let period = match kind {
                Signal::Memory(Reach::Previous) => Period::at(last),
                Signal::Memory(Reach::Window(width)) => {
                    Period::new(Some(time.shifted(-width)), time)
                }
                &Signal::Memory(Reach::Latest { keys }) => {
                    let mut seen = HashMap::default();
                    for fact in outputs
                        .notes
                        .back_from(time)
                        .map(|(fact, _)| fact)
                        .filter(|it| it.tag == SignalId(signal))
                    {
                        if *seen.entry(&fact.row[1..1 + keys]).or_insert(fact.time) == fact.time {
                            memory.add(signal, &fact.row, 1);
                        } else if keys == usize::from(self.partition.key.is_some()) {
                            break;
                        }
                    }
                    continue;
                }
                _ => continue,
            };
            outputs
                .notes
                .during(period)
                .filter(|it| it.tag == SignalId(signal))
                .for_each(|it| memory.add(signal, &it.row, 1));
        }
        memory
    }
}
