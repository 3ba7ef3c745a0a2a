//! Scans a relation that is kept as spans `(from, until, X..)` as if it had a row for each timestamp.

use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use foldhash::HashMap;
use hindlog_compiler::plan::Direction;
use hindlog_data::bisect::bisect;
use hindlog_data::compute::index::{Index, Ordered, Visit};
use hindlog_data::value::Value;
use hindlog_data::window::Window;

use crate::search::fact::Row;

/// The timestamps of each partition, in order.
pub type Timelines = HashMap<Option<Value>, Vec<Value>>;

pub struct SpanIndex {
    /// Each key has its spans in the order of their starts.
    index: Index,
    /// A binary tree over the index's rows, with the latest end below each node. Node 1 is the root.
    ends: Vec<Value>,
    /// The partition's column in a row without `until`.
    partition: Option<usize>,
    timelines: Arc<Timelines>,
}

impl SpanIndex {
    pub fn new(index: Index, partition: Option<usize>, timelines: Arc<Timelines>) -> SpanIndex {
        let leaves = index.rows().len().next_power_of_two();
        let mut ends = vec![Value::START_OF_TIME; 2 * leaves];
        for (end, span) in ends[leaves..].iter_mut().zip(index.rows().iter()) {
            *end = if span[1] == Value::NULL { Value::END_OF_TIME } else { span[1] };
        }
        for node in (1..leaves).rev() {
            ends[node] = ends[2 * node].max(ends[2 * node + 1]);
        }
        SpanIndex { index, ends, partition, timelines }
    }

    /// The first of `places` whose span ends after `time`.
    fn first_ending_after(&self, places: Range<usize>, time: Value) -> Option<usize> {
        let leaves = self.ends.len() / 2;
        let mut node = leaves + places.clone().next()?;
        while self.ends[node] <= time {
            // On to the largest subtree that starts just to the right.
            node += 1;
            node >>= node.trailing_zeros();
            if node == 1 {
                return None;
            }
        }
        while node < leaves {
            node = 2 * node + usize::from(self.ends[2 * node] <= time);
        }
        Some(node - leaves).filter(|place| *place < places.end)
    }

    fn latest_end(&self, places: Range<usize>) -> Value {
        let leaves = self.ends.len() / 2;
        let (mut low, mut high, mut latest) =
            (leaves + places.start, leaves + places.end, Value::START_OF_TIME);
        while low < high {
            latest = latest.max(self.ends[low]).max(self.ends[high - 1]);
            (low, high) = (low.div_ceil(2), high / 2);
        }
        latest
    }

    /// Those of `places`, which have one key, whose spans start by `time`.
    fn started_by(&self, places: &Range<usize>, time: Value) -> Range<usize> {
        places.start..bisect(places.clone(), |at| self.index.rows().row(at)[0] <= time)
    }

    fn timeline(&self, place: usize) -> &[Value] {
        let key = self.partition.map(|at| self.index.rows().row(place)[at + 1]);
        self.timelines.get(&key).map_or(&[], Vec::as_slice)
    }

    /// The spans among `places` that overlap `times`.
    fn overlapping(&self, places: &Range<usize>, times: Window) -> impl Iterator<Item = usize> {
        let Range { start, end } = self.started_by(places, times.high);
        let next = move |from: usize| self.first_ending_after(from..end, times.low);
        std::iter::successors(next(start), move |place| next(place + 1))
    }

    /// The start of the span of this key that holds `time`.
    pub fn since(&self, key: &[Value], time: Value) -> Option<Value> {
        let place =
            self.overlapping(&self.index.places(key), Window { low: time, high: time }).next()?;
        Some(self.index.rows().row(place)[0])
    }

    /// Span by span, and each in time order.
    fn scan_spans(
        &self,
        places: &Range<usize>,
        times: Window,
        visit: &mut Visit,
    ) -> ControlFlow<()> {
        for place in self.overlapping(places, times) {
            let (span, timeline) = (self.index.rows().row(place), self.timeline(place));
            let mut row = Row::from_slice(&span[1..]);
            let first = timeline.partition_point(|time| *time < span[0].max(times.low));
            for &time in &timeline[first..] {
                if time > times.high || span[1] != Value::NULL && time >= span[1] {
                    break;
                }
                row[0] = time;
                visit(&row)?;
            }
        }
        ControlFlow::Continue(())
    }

    /// The first or last of `times` that a span among `places` may hold. They are of one partition.
    fn edge(&self, places: &Range<usize>, times: Window, direction: Direction) -> Option<Value> {
        let timeline = self.timeline(places.clone().next()?);
        let time = match direction {
            Direction::Forward => {
                let place = self.overlapping(places, times).next()?;
                let from = self.index.rows().row(place)[0].max(times.low);
                timeline.get(timeline.partition_point(|time| *time < from))
            }
            Direction::Backward => {
                let end = self.latest_end(self.started_by(places, times.high));
                let is_held = |time: &Value| {
                    *time <= times.high && (*time < end || end == Value::END_OF_TIME)
                };
                timeline[..timeline.partition_point(is_held)].last()
            }
        };
        time.copied().filter(|time| (times.low..=times.high).contains(time))
    }
}

impl Ordered for SpanIndex {
    fn scan(
        &self,
        key: &[Value],
        mut times: Window,
        order: Option<Direction>,
        visit: &mut Visit,
    ) -> ControlFlow<()> {
        let places = self.index.places(key);
        let Some(direction) = order else { return self.scan_spans(&places, times, visit) };
        while let Some(time) = self.edge(&places, times, direction) {
            self.scan_spans(&places, Window { low: time, high: time }, visit)?;
            match direction {
                Direction::Forward if time == Value::END_OF_TIME => break,
                Direction::Forward => times.low = time.shifted(1),
                Direction::Backward => times.high = time.shifted(-1),
            }
        }
        ControlFlow::Continue(())
    }
}

#[cfg(test)]
mod tests {
    use hindlog_data::rows::Rows;

    use super::*;

    #[test]
    fn scans_give_the_rows_of_each_timestamp() {
        let (mut random, mut seen) = (fastrand::Rng::with_seed(6), 0);
        let timeline: Vec<Value> = (0..30).map(|n| Value::int(2 * n)).collect();
        let timelines = Arc::new(Timelines::from_iter([(None, timeline.clone())]));
        for _ in 0..300 {
            let (mut spans, mut points) = (Rows::new(4), Vec::new());
            for id in 0..random.i64(0..20) {
                let (from, key) = (random.usize(0..30), Value::int(random.i64(0..2)));
                let until = from + random.usize(1..6);
                let end = timeline.get(until).copied().unwrap_or(Value::NULL);
                spans.push(&[timeline[from], end, key, Value::int(id)]);
                points.extend(
                    timeline[from..until.min(30)].iter().map(|&at| vec![at, key, Value::int(id)]),
                );
            }
            spans.sort_by_words();
            let index = SpanIndex::new(
                Index::in_order(spans.iter().collect(), 4, &[2]),
                None,
                timelines.clone(),
            );
            let (low, high) = (Value::int(random.i64(-2..60)), Value::int(random.i64(0..64)));
            points.retain(|row| row[1] == Value::int(1) && (low..=high).contains(&row[0]));
            points.sort();
            seen += points.len();
            for order in [None, Some(Direction::Forward), Some(Direction::Backward)] {
                let mut found = Vec::new();
                _ = index.scan(&[Value::int(1)], Window { low, high }, order, &mut |row| {
                    found.push(row.to_vec());
                    ControlFlow::Continue(())
                });
                if order == Some(Direction::Backward) {
                    found.reverse();
                }
                assert!(order.is_none() || found.is_sorted_by_key(|row| row[0]));
                found.sort();
                assert_eq!(found, points);
            }
        }
        assert!(seen > 500, "{seen}");
    }
}
