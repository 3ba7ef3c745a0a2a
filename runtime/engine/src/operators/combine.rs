//! Adds up rows by key as they pass, so that a count or a sum has few of them to sort.
//!
//! Each output row is a key, a serial number that keeps equal totals apart, and a total. Only small
//! integers are added here. Any other value goes on by itself, so the final sum is still exact.

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use hindlog_data::compute::index::hash_words;
use hindlog_data::rows::{Rows, same};
use hindlog_data::value::Value;

use super::writer::Writer;

/// With this many keys the totals are sent on, so that the table stays in the cache.
const KEYS: usize = 1 << 14;

/// Two integers within this add up to one that is its own word.
const SMALL: u64 = 1 << 60;

pub struct Combiner {
    keys: usize,
    /// The column to add up. Without one, rows are counted.
    summed: Option<usize>,
    /// Each key, followed by its total.
    totals: Rows,
    places: HashTable<usize>,
    serials: std::iter::StepBy<std::ops::RangeFrom<i64>>,
}

impl Combiner {
    /// For the worker with this `index` among `peers`.
    pub fn new(keys: usize, summed: Option<usize>, index: usize, peers: usize) -> Combiner {
        let serials = (index as i64..).step_by(peers);
        Combiner { keys, summed, totals: Rows::new(keys + 1), places: HashTable::new(), serials }
    }

    pub fn add(&mut self, rows: &Rows, out: &mut Writer) {
        let keys = self.keys;
        for row in rows.iter() {
            let (key, value) = (&row[..keys], self.summed.map_or(Value::int(1), |at| row[at]));
            let Some(number) = value.plain_int().filter(|it| it.unsigned_abs() < SMALL) else {
                out.push_joined(key, &[Value::int(self.serials.next().unwrap_or(0)), value], None);
                continue;
            };
            let (totals, hash) =
                (&mut self.totals, |row: &[Value]| hash_words(row[..keys].iter().copied()));
            let is_key = |place: &usize| same(totals.row(*place), key);
            let is_full =
                match self.places.entry(hash(key), is_key, |place| hash(totals.row(*place))) {
                    Entry::Occupied(place) => {
                        let total = &mut totals.values_mut()[place.get() * (keys + 1) + keys];
                        *total = Value::from_word(total.word() + number);
                        total.word().unsigned_abs() >= SMALL
                    }
                    Entry::Vacant(place) => {
                        place.insert(totals.len());
                        totals.push_joined(key, &[], Some(value));
                        totals.len() == KEYS
                    }
                };
            if is_full {
                self.flush(out);
            }
        }
    }

    pub fn flush(&mut self, out: &mut Writer) {
        for (row, serial) in self.totals.iter().zip(&mut self.serials) {
            out.push_joined(&row[..self.keys], &[Value::int(serial), row[self.keys]], None);
        }
        self.totals.truncate(0);
        self.places.clear();
    }
}
