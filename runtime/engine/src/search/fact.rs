//! Facts as the driver keeps them: by time.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::hash::Hash;
use std::ops::Bound;

use hindlog_compiler::schema::RelId;
use hindlog_data::value::Value;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::diagram::Weight;

pub type Row = SmallVec<[Value; 4]>;

/// A fact of a relation, or as `Fact<SignalId>` a row of one of the search stage's outputs.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Fact<Tag = RelId> {
    /// [`Value::START_OF_TIME`] for a static fact.
    pub time: Value,
    pub tag: Tag,
    pub row: Row,
}

impl<Tag> Fact<Tag> {
    /// A fact whose first column is its time.
    pub fn timed(tag: Tag, row: &[Value]) -> Self {
        Fact { time: row[0], tag, row: Row::from_slice(row) }
    }

    pub fn timeless(tag: Tag, row: &[Value]) -> Self {
        Fact { time: Value::START_OF_TIME, tag, row: Row::from_slice(row) }
    }
}

/// Stands for a set of facts: the sum of their 128-bit hashes. Two different sets among even 2^40
/// are equal here with a chance below 2^-48.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Fingerprint(u128);

impl Fingerprint {
    /// That of a set with one member.
    pub fn of(member: impl Hash) -> Fingerprint {
        let mut hasher = xxhash_rust::xxh3::Xxh3Default::new();
        member.hash(&mut hasher);
        Fingerprint(hasher.digest128())
    }

    pub fn with(self, other: Fingerprint) -> Fingerprint {
        Fingerprint(self.0.wrapping_add(other.0))
    }

    pub fn without(self, other: Fingerprint) -> Fingerprint {
        Fingerprint(self.0.wrapping_sub(other.0))
    }

    #[inline]
    pub fn add(&mut self, tag: usize, row: &[Value], times: i64) {
        let mut bytes = SmallVec::<[u8; 64]>::from_slice(&tag.to_le_bytes());
        row.iter().for_each(|value| bytes.extend_from_slice(&value.word().to_le_bytes()));
        let hash = xxhash_rust::xxh3::xxh3_128(&bytes);
        self.0 = self.0.wrapping_add(hash.wrapping_mul(i128::from(times) as u128));
    }
}

/// The timestamps after one time, through another.
#[derive(Clone, Copy, Debug)]
pub struct Period {
    /// `None` takes in the static facts too.
    pub after: Option<Value>,
    pub through: Value,
}

impl Period {
    pub fn new(after: Option<Value>, through: Value) -> Period {
        Period { after, through }
    }

    pub fn at(time: Value) -> Period {
        Period::new(time.word().checked_sub(1).map(Value::from_word), time)
    }
}

/// Facts in time order, each with the number of its derivations.
pub struct FactsByTime<Tag = RelId> {
    facts: BTreeMap<Fact<Tag>, Weight>,
    /// No fact is later than this.
    latest: Value,
    /// The facts that came (1) and went (-1), or did so under a condition, if anyone asks.
    journal: Option<Vec<(Fact<Tag>, Weight)>>,
}

impl<Tag> Default for FactsByTime<Tag> {
    fn default() -> Self {
        FactsByTime { facts: BTreeMap::new(), latest: Value::START_OF_TIME, journal: None }
    }
}

impl<Tag: Copy + Ord + Default> FactsByTime<Tag> {
    pub fn add(&mut self, fact: Fact<Tag>, diff: Weight) {
        self.latest = self.latest.max(fact.time);
        if let Some(journal) = &mut self.journal {
            let before = self.facts.get(&fact).copied().unwrap_or_default();
            let change = (before + diff).is_positive().weight() - before.is_positive().weight();
            journal.extend((change != Weight::ZERO).then(|| (fact.clone(), change)));
        }
        match self.facts.entry(fact) {
            Entry::Vacant(_) if diff == Weight::ZERO => {}
            Entry::Vacant(entry) => _ = entry.insert(diff),
            Entry::Occupied(entry) if *entry.get() == -diff => _ = entry.remove(),
            Entry::Occupied(entry) => *entry.into_mut() += diff,
        }
    }

    pub fn into_counted(self) -> impl Iterator<Item = (Fact<Tag>, Weight)> {
        self.facts.into_iter()
    }

    pub fn keep_journal(&mut self) {
        self.journal.get_or_insert_default();
    }

    pub fn take_journal(&mut self) -> Vec<(Fact<Tag>, Weight)> {
        self.journal.as_mut().map(std::mem::take).unwrap_or_default()
    }

    pub fn contains(&self, fact: &Fact<Tag>) -> bool {
        self.facts.contains_key(fact)
    }

    /// `false` is sure, and spares a search.
    #[inline]
    pub fn may_have(&self, time: Value) -> bool {
        time <= self.latest && !self.facts.is_empty()
    }

    /// What comes before every fact at `time`.
    fn least_at(time: Value) -> Fact<Tag> {
        Fact { time, tag: Tag::default(), row: Row::new() }
    }

    /// The facts through `time`, latest first, with their counts.
    pub fn back_from(&self, time: Value) -> impl Iterator<Item = (&Fact<Tag>, Weight)> {
        let next = time.word().checked_add(1).map(|next| Self::least_at(Value::from_word(next)));
        let end = next.as_ref().map_or(Bound::Unbounded, Bound::Excluded);
        self.facts.range((Bound::Unbounded, end)).rev().map(|(fact, count)| (fact, *count))
    }

    pub fn counted(&self, period: Period) -> impl Iterator<Item = (&Fact<Tag>, Weight)> {
        let first = period
            .after
            .map_or(Value::START_OF_TIME, |it| Value::from_word(it.word().saturating_add(1)));
        let is_empty = period.after >= Some(period.through);
        let facts = self.facts.range(Self::least_at(first)..).map(|(fact, count)| (fact, *count));
        facts.take_while(move |(fact, _)| !is_empty && fact.time <= period.through)
    }

    pub fn during(&self, period: Period) -> impl Iterator<Item = &Fact<Tag>> {
        self.counted(period).map(|(fact, _)| fact)
    }
}
