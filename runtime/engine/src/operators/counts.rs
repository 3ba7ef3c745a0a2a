//! The values of a count over open rows, as far as the rest of its rule can tell them apart.
//!
//! Among fifty people who may be in a room, `N = count{ .. }, N > Most` has 51 values of `N`, but
//! only two outcomes. One value stands for each run of values that the readers treat alike.

use hindlog_data::rows::Rows;
use hindlog_data::value::Value;

use super::map::Mapper;
use super::writer::Writer;
use crate::diagram::{Condition, SMALL_BOUND, Tally, Weight, spend};

#[derive(Default)]
pub struct Counts {
    /// Copies of the maps that read the count, if nothing else does.
    pub readers: Option<Vec<Mapper>>,
    /// No reader tells counts from this one on apart.
    pub limit: Option<i64>,
}

impl Counts {
    /// The values that `left` gets, each with its condition, if `certain` rows are there and `open` ones may be.
    pub fn cases(
        &mut self,
        left: &[Value],
        certain: i64,
        mut open: Vec<Condition>,
    ) -> Vec<(Value, Condition)> {
        open.sort_by_cached_key(|it| it.level());
        let most = certain + open.len() as i64;
        let most = most.min(self.limit.unwrap_or(most).max(certain));
        // The values at which a new run starts.
        let (mut starts, mut outcome) = (Vec::new(), self.outcome(left, certain));
        for value in (certain + 1..=most).take_while(|_| spend(0)) {
            let next = self.outcome(left, value);
            if next.is_none() || next != outcome {
                starts.push(value);
                outcome = next;
            }
        }
        let thresholds: Vec<Condition> = match starts
            .last()
            .map_or(0, |last| (last - certain) as usize)
        {
            bound @ ..=SMALL_BOUND => {
                let mut tally = Tally::new(bound);
                open.into_iter().for_each(|it| tally.add(it));
                starts.iter().map(|value| tally.at_least((value - certain) as usize)).collect()
            }
            _ => {
                let total =
                    open.into_iter().fold(Weight::new(certain), |sum, it| sum + it.weight());
                starts.iter().map(|value| (total - Weight::new(value - 1)).is_positive()).collect()
            }
        };
        let (mut cases, mut first, mut reached) = (Vec::new(), certain, Condition::TRUE);
        for (value, beyond) in starts.into_iter().zip(thresholds) {
            cases.push((Value::int(first), Condition::of(reached.weight() - beyond.weight())));
            (first, reached) = (value, beyond);
        }
        cases.push((Value::int(first), reached));
        cases
    }

    /// All that the readers make of a row with this count.
    fn outcome(&mut self, left: &[Value], count: i64) -> Option<Vec<Value>> {
        let readers = self.readers.as_mut()?;
        let (mut row, mut outcome) = (Rows::new(left.len() + 2), Vec::new());
        row.push_joined(left, &[Value::int(count)], Some(Weight::ONE.as_column()));
        for (reader, place) in readers.iter_mut().zip(0..) {
            let mut rows = Rows::new(reader.width());
            reader.apply(&row, &mut Writer::new(&mut rows, &mut |_| {}));
            outcome
                .extend(rows.iter().flat_map(|it| it.iter().copied().chain([Value::int(place)])));
        }
        Some(outcome)
    }
}
