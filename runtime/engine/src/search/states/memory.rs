//! What later rules can read of the timestamps that are closed, as a fingerprint.

use foldhash::HashMap;
use hindlog_compiler::plan::{Reach, Signal, SignalId};
use hindlog_data::value::Value;

use crate::search::Shared;
use crate::search::fact::{Fact, Fingerprint, Row};

/// Two fingerprints: of what choices, failures and costs can read, and of what only outputs can.
#[derive(Clone, Copy, Default)]
pub struct Readable {
    pub deciding: Fingerprint,
    pub others: Fingerprint,
}

impl Readable {
    pub fn part(&mut self, decides: bool) -> &mut Fingerprint {
        if decides { &mut self.deciding } else { &mut self.others }
    }
}

/// The facts that are remembered under one key, and their time.
#[derive(Clone, Copy)]
struct Entry {
    time: Value,
    facts: Fingerprint,
}

enum Change {
    Entry((SignalId, Row), Option<Entry>),
    Window(SignalId),
}

#[derive(Clone, Copy)]
pub struct Mark {
    changes: usize,
    lasting: Readable,
}

#[derive(Default)]
pub struct Memory {
    /// All but the previous timestamp and the windows.
    pub lasting: Readable,
    entries: HashMap<(SignalId, Row), Entry>,
    /// For each window, the real time of each fact, with the sum of all the facts through it.
    windows: HashMap<SignalId, Vec<(i64, Fingerprint)>>,
    changes: Vec<Change>,
}

fn real(shared: &Shared, time: Value) -> i64 {
    shared.plan.scale.as_ref().and_then(|it| it.real(time.word())).unwrap_or(time.word())
}

impl Memory {
    pub fn mark(&self) -> Mark {
        Mark { changes: self.changes.len(), lasting: self.lasting }
    }

    pub fn undo_to(&mut self, mark: Mark) {
        self.lasting = mark.lasting;
        for change in self.changes.drain(mark.changes..).rev() {
            match change {
                Change::Entry(key, Some(entry)) => _ = self.entries.insert(key, entry),
                Change::Entry(key, None) => _ = self.entries.remove(&key),
                Change::Window(signal) => _ = self.windows.entry(signal).or_default().pop(),
            }
        }
    }

    /// Takes in the notes of a timestamp that is closed. Gives those that only the next can read.
    pub fn add<'f>(
        &mut self,
        shared: &Shared,
        notes: impl Iterator<Item = &'f Fact<SignalId>>,
    ) -> Readable {
        let mut previous = Readable::default();
        for fact in notes {
            let Signal::Memory { reach, decides } = *shared.search.signal(fact.tag) else {
                continue;
            };
            let (payload, tag) = (shared.payload(fact), fact.tag.0);
            match reach {
                Reach::Previous => previous.part(decides).add(tag, payload, 1),
                Reach::Tally => self.lasting.part(decides).add(tag, payload, 1),
                Reach::All => self.lasting.part(decides).add(tag, &fact.row, 1),
                Reach::Ever => self.replace(fact, payload, payload, decides),
                Reach::Latest { keys, with_time } => {
                    let row = if with_time { &fact.row } else { payload };
                    self.replace(fact, &payload[..keys], row, decides)
                }
                Reach::Window(_) => {
                    let window = self.windows.entry(fact.tag).or_default();
                    let mut sum = window.last().map_or(Fingerprint::default(), |it| it.1);
                    sum.add(tag, &fact.row, 1);
                    window.push((real(shared, fact.time), sum));
                    self.changes.push(Change::Window(fact.tag));
                }
            }
        }
        previous
    }

    /// Remembers `row` under `key`, in place of the rows of earlier times.
    fn replace(&mut self, fact: &Fact<SignalId>, key: &[Value], row: &[Value], decides: bool) {
        let key = (fact.tag, Row::from_slice(key));
        let old = self.entries.get(&key).copied();
        let mut facts =
            old.filter(|it| it.time == fact.time).map(|it| it.facts).unwrap_or_default();
        facts.add(fact.tag.0, row, 1);
        let lasting = self.lasting.part(decides);
        *lasting = lasting.with(facts).without(old.map(|it| it.facts).unwrap_or_default());
        self.entries.insert(key.clone(), Entry { time: fact.time, facts });
        self.changes.push(Change::Entry(key, old));
    }

    /// All that rules after `time` can read. `recent` has what they can read of `time` alone.
    pub fn readable(&self, shared: &Shared, time: Value, recent: [Readable; 2]) -> Readable {
        let mut all = self.lasting;
        for part in recent {
            all = Readable {
                deciding: all.deciding.with(part.deciding),
                others: all.others.with(part.others),
            };
        }
        for (&signal, window) in &self.windows {
            let Signal::Memory { reach: Reach::Window(width), decides } =
                *shared.search.signal(signal)
            else {
                continue;
            };
            // A later instant can have the same real time, and a strict bound was rounded down.
            let first = real(shared, time)
                .saturating_sub(width)
                .saturating_add(if shared.plan.scale.is_some() { -1 } else { 1 });
            let sum = |end: usize| window[..end].last().map(|it| it.1).unwrap_or_default();
            let inside = sum(window.len()).without(sum(window.partition_point(|it| it.0 < first)));
            *all.part(decides) = all.part(decides).with(inside);
        }
        all
    }
}
