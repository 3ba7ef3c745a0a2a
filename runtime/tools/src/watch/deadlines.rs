//! Which partitions must be run again when time passes, although none of their events has changed.

use std::collections::BTreeSet;

use foldhash::HashMap;
use hindlog_data::value::{Survivors, Value};

/// Each partition's first deadline beyond the horizon.
#[derive(Default)]
pub struct Deadlines {
    by_key: HashMap<Value, Value>,
    by_time: BTreeSet<(Value, Value)>,
    /// The horizon of the last run.
    pub horizon: Option<Value>,
}

impl Deadlines {
    /// Takes the deadlines, as `(key, time)`, from a run of `partitions`, or of all.
    pub fn replace(&mut self, partitions: Option<&[Value]>, deadlines: &[(Value, Value)]) {
        let all = || self.by_key.keys().copied().collect();
        for key in partitions.map_or_else(all, <[Value]>::to_vec) {
            if let Some(time) = self.by_key.remove(&key) {
                self.by_time.remove(&(time, key));
            }
        }
        self.by_key.extend(deadlines.iter().copied());
        self.by_time.extend(deadlines.iter().map(|&(key, time)| (time, key)));
    }

    /// The partitions that have a deadline up to the horizon.
    pub fn due(&self) -> impl Iterator<Item = Value> {
        self.by_time.iter().take_while(|(time, _)| Some(*time) <= self.horizon).map(|(_, key)| *key)
    }

    pub fn keep_values(&self, survivors: &mut Survivors) {
        self.by_time.iter().for_each(|&(time, key)| survivors.keep(&[time, key]));
    }

    pub fn is_pending(&self, key: Value) -> bool {
        self.by_key.contains_key(&key)
    }
}
