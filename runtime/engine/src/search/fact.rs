//! Facts as the driver keeps them: by time.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::ops::Bound::{Excluded, Included, Unbounded};

use hindlog_data::value::Value;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

pub type Row = SmallVec<[Value; 4]>;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Fact {
    /// [`Value::DAWN`] for a static fact.
    pub time: Value,
    /// The relation, or the signal.
    pub tag: usize,
    pub row: Row,
}

impl Fact {
    pub fn new(tag: usize, timed: bool, row: &[Value]) -> Fact {
        Fact { time: if timed { row[0] } else { Value::DAWN }, tag, row: Row::from_slice(row) }
    }
}

/// Stands for a set of facts: the sum of their 128-bit hashes. Two different sets among even 2^40
/// are equal here with a chance below 2^-48.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Fingerprint(u128);

impl Fingerprint {
    pub fn add(&mut self, tag: usize, row: &[Value], times: i64) {
        let mut bytes = SmallVec::<[u8; 64]>::from_slice(&tag.to_le_bytes());
        row.iter().for_each(|value| bytes.extend_from_slice(&value.word().to_le_bytes()));
        let hash = xxhash_rust::xxh3::xxh3_128(&bytes);
        self.0 = self.0.wrapping_add(hash.wrapping_mul(i128::from(times) as u128));
    }

    pub fn and(self, other: Fingerprint) -> Fingerprint {
        Fingerprint(self.0.wrapping_add(other.0))
    }
}

/// The timestamps after the first (`None` to take in the static facts too), through the second.
#[derive(Clone, Copy, Debug)]
pub struct Period(pub Option<Value>, pub Value);

impl Period {
    pub fn at(time: Value) -> Period {
        Period(time.word().checked_sub(1).map(Value::from_word), time)
    }
}

/// Facts in time order, each with the number of reasons for it.
#[derive(Default)]
pub struct Ledger {
    facts: BTreeMap<Fact, i64>,
    /// The facts that came (1) and went (-1), if anyone asks.
    journal: Option<Vec<(Fact, i64)>>,
}

impl Ledger {
    pub fn add(&mut self, fact: Fact, diff: i64) {
        match self.facts.entry(fact) {
            Entry::Vacant(entry) => {
                self.journal.iter_mut().for_each(|journal| journal.push((entry.key().clone(), 1)));
                entry.insert(diff);
            }
            Entry::Occupied(entry) if *entry.get() == -diff => {
                let (fact, _) = entry.remove_entry();
                self.journal.iter_mut().for_each(|journal| journal.push((fact.clone(), -1)));
            }
            Entry::Occupied(entry) => *entry.into_mut() += diff,
        }
    }

    pub fn keep_journal(&mut self) {
        self.journal.get_or_insert_default();
    }

    pub fn take_journal(&mut self) -> Vec<(Fact, i64)> {
        self.journal.as_mut().map(std::mem::take).unwrap_or_default()
    }

    pub fn contains(&self, fact: &Fact) -> bool {
        self.facts.contains_key(fact)
    }

    pub fn is_empty(&self) -> bool {
        self.facts.is_empty()
    }

    /// The facts through `time`, latest first.
    pub fn back_from(&self, time: Value) -> impl Iterator<Item = &Fact> {
        self.facts
            .range(..Fact { time, tag: usize::MAX, row: Row::new() })
            .rev()
            .map(|(fact, _)| fact)
    }

    pub fn during(&self, Period(after, through): Period) -> impl Iterator<Item = &Fact> {
        let first = |time, tag| Fact { time, tag, row: Row::new() };
        let start =
            after.map_or(Included(first(Value::DAWN, 0)), |time| Excluded(first(time, usize::MAX)));
        let facts = self.facts.range((start, Unbounded)).map(|(fact, _)| fact);
        facts.take_while(move |fact| fact.time <= through)
    }
}
