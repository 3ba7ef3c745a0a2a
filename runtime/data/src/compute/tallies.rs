//! The results of aggregates over static tables, which all the dataflows of a stage share.

use std::sync::{Arc, Mutex, PoisonError};

use foldhash::HashMap;
use hindlog_compiler::plan::Tally;
use smallvec::SmallVec;

use crate::value::Value;

/// The values that an aggregate takes from the outer row.
pub type Key = SmallVec<[Value; 2]>;

#[derive(Clone, Copy)]
pub struct Tallied {
    pub value: Value,
    /// Whether an operation may have had no value on the way. Each dataflow must hear of that.
    pub is_faulted: bool,
}

/// Those of one aggregate.
#[derive(Default)]
pub struct Results(Mutex<HashMap<Key, Tallied>>);

impl Results {
    pub fn get(&self, key: &Key) -> Option<Tallied> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).get(key).copied()
    }

    pub fn insert(&self, key: Key, tallied: Tallied) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).insert(key, tallied);
    }
}

#[derive(Default)]
pub struct Tallies(Mutex<HashMap<Tally, Arc<Results>>>);

impl Tallies {
    pub fn of(&self, tally: &Tally) -> Arc<Results> {
        let mut all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        Arc::clone(all.entry(tally.clone()).or_default())
    }
}
