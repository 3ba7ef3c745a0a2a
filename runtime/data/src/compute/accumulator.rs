//! The state of an aggregate, as values enter and leave it.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use foldhash::HashMap;
use hindlog_compiler::function::{Aggregator, Kind};
use hindlog_compiler::ir::logic::Mode;
use hindlog_compiler::plan::Gives;
use smallvec::SmallVec;

use super::sum::Sum;
use crate::value::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct InOrder(Value);

impl Ord for InOrder {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.total_cmp(other.0)
    }
}

impl PartialOrd for InOrder {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

#[derive(Clone, Debug)]
pub enum Accumulator {
    Rows(i64),
    Distinct(HashMap<SmallVec<[Value; 2]>, i64>),
    Sum(Sum),
    /// Each value, with how often it is there.
    Ordered(BTreeMap<InOrder, i64>),
    /// The least and the greatest value. Nothing can be taken out.
    Extremes(Option<(InOrder, InOrder)>),
}

impl Accumulator {
    pub fn new(gives: &Gives, shrinks: bool) -> Accumulator {
        match gives {
            Gives::Count(Some(_)) => Self::Distinct(HashMap::default()),
            Gives::Value(Aggregator::Sum | Aggregator::Avg, ..) => Self::Sum(Sum::default()),
            Gives::Value(Aggregator::Min | Aggregator::Max, ..) if !shrinks => Self::Extremes(None),
            Gives::Value(..) => Self::Ordered(BTreeMap::new()),
            _ => Self::Rows(0),
        }
    }

    pub fn can_shrink(&self) -> bool {
        !matches!(self, Self::Extremes(_))
    }

    /// Adds a solution if `times` is 1, and takes it out if it is -1.
    #[inline]
    pub fn add(&mut self, gives: &Gives, register: impl Fn(usize) -> Value, times: i64) {
        match (self, gives) {
            (Self::Distinct(counts), Gives::Count(Some(registers))) => {
                let key: SmallVec<_> = registers.iter().map(|&at| register(at)).collect();
                let count = counts.entry(key.clone()).or_default();
                *count += times;
                if *count == 0 {
                    counts.remove(&key);
                }
            }
            (Self::Sum(sum), Gives::Value(_, at, _)) => sum.add(register(*at), times),
            (_, Gives::Value(Aggregator::Min | Aggregator::Max, at, _))
                if register(*at) == Value::NULL => {}
            (Self::Ordered(counts), Gives::Value(_, at, _)) => {
                let key = InOrder(register(*at));
                let count = counts.entry(key).or_default();
                *count += times;
                if *count == 0 {
                    counts.remove(&key);
                }
            }
            (Self::Extremes(ends), Gives::Value(_, at, _)) => {
                let new = InOrder(register(*at));
                *ends =
                    Some(ends.map_or((new, new), |(least, most)| (least.min(new), most.max(new))));
            }
            (Self::Rows(rows), _) => *rows += times,
            _ => unreachable!("the accumulator was made for `gives`"),
        }
    }

    /// The aggregate's value, or a mark for none.
    pub fn result(&self, gives: &Gives) -> Value {
        let (aggregator, mode) = match *gives {
            Gives::Value(aggregator, _, mode) => (aggregator, mode),
            _ => (Aggregator::Count, Mode::Plain { zero: Kind::Int }),
        };
        let extreme = |ends: Option<(InOrder, InOrder)>| match (ends, mode, aggregator) {
            (None, Mode::OrEndOfTime, Aggregator::Max) => Some(Value::DAWN),
            (None, Mode::OrEndOfTime, _) => Some(Value::DUSK),
            (None, ..) => Some(Value::NOTHING),
            // Values of a kind lie together, so these two compare only if all do.
            (Some((least, most)), ..) => least
                .0
                .compare(most.0)
                .map(|_| if aggregator == Aggregator::Min { least.0 } else { most.0 }),
        };
        let value = match self {
            Self::Rows(rows) => Some(Value::int(*rows)),
            Self::Distinct(counts) => Some(Value::int(counts.len() as i64)),
            Self::Sum(sum) if aggregator == Aggregator::Avg => sum.mean(),
            Self::Sum(sum) => {
                sum.total(if let Mode::Plain { zero } = mode { zero } else { Kind::Int })
            }
            Self::Ordered(counts) if aggregator == Aggregator::Set => {
                Value::set(counts.keys().map(|it| it.0).collect()).or(Some(Value::TOO_DEEP))
            }
            Self::Ordered(counts) => {
                extreme(counts.keys().next().copied().zip(counts.keys().next_back().copied()))
            }
            Self::Extremes(ends) => extreme(*ends),
        };
        match (value, mode) {
            (None, Mode::Fault) => Value::caught(&self.fault(aggregator)),
            (_, Mode::Fault) => Value::NOTHING,
            (value, _) => value.unwrap_or(Value::FAULT),
        }
    }

    fn fault(&self, aggregator: Aggregator) -> String {
        let why = match self {
            Self::Sum(_) => "its values overflow, or are not all numbers or all durations",
            _ => "its values cannot all be compared",
        };
        format!("`{}` has no value: {why}", aggregator.name())
    }
}
