//! The state of an aggregate, as values enter and leave it.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use foldhash::HashMap;
use hindlog_compiler::function::{Aggregator, Extreme, Kind};
use hindlog_compiler::ir::logic::Mode;
use hindlog_compiler::plan::Gives;
use smallvec::SmallVec;

use super::sorted::Sorted;
use super::spread::{Measure, Spread};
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

/// Each value, with how often it is there.
type Multiset = BTreeMap<InOrder, i64>;

/// [`Self::new`] picks a variant for each aggregate. From then on the variant alone says what is computed.
#[derive(Clone, Debug)]
pub enum Accumulator {
    Rows(i64),
    Distinct(HashMap<SmallVec<[Value; 2]>, i64>),
    Sum(Sum),
    Mean(Sum),
    Spread(Measure, Box<Spread>),
    Members(Multiset),
    Sorted(Box<Sorted>),
    Extreme(Extreme, Multiset),
    /// Keeps just the least and the greatest value, so nothing can be taken out.
    RunningExtreme(Extreme, Option<(InOrder, InOrder)>),
}

/// Two accumulators with one identity have one result, whatever is added to both.
#[derive(PartialEq, Eq, Hash)]
pub enum Identity {
    Count(i64),
    Sum(Sum),
    Spread(Box<Spread>),
    Values(SmallVec<[Value; 2]>),
}

impl Accumulator {
    pub fn identity(&self) -> Identity {
        match self {
            Self::Rows(rows) => Identity::Count(*rows),
            Self::Sum(sum) => Identity::Sum(sum.uncounted()),
            Self::Mean(sum) => Identity::Sum(sum.clone()),
            Self::Spread(_, spread) => Identity::Spread(spread.clone()),
            Self::Sorted(sorted) => Identity::Values(sorted.all_keys()),
            Self::Distinct(counts) => {
                let mut keys = Vec::from_iter(counts.keys());
                keys.sort_unstable();
                Identity::Values(keys.into_iter().flatten().copied().collect())
            }
            Self::Members(values) | Self::Extreme(_, values) => {
                Identity::Values(values.keys().map(|it| it.0).collect())
            }
            Self::RunningExtreme(end, ends) => {
                let value = pick(*end, *ends, Mode::Fault).unwrap_or(Value::FAULT);
                Identity::Values([value].into_iter().collect())
            }
        }
    }

    /// Adds the solutions of `other`, which was made for the same aggregate. This one must not shrink,
    /// or be sorted.
    pub fn absorb(&mut self, other: &Accumulator) {
        match (self, other) {
            (Self::Rows(rows), Self::Rows(more)) => *rows += more,
            (Self::Sum(sum), Self::Sum(more)) | (Self::Mean(sum), Self::Mean(more)) => {
                sum.absorb(more)
            }
            (Self::Spread(_, spread), Self::Spread(_, more)) => spread.absorb(more),
            (Self::Distinct(counts), Self::Distinct(more)) => counts.extend(more.clone()),
            (Self::Members(values), Self::Members(more)) => values.extend(more),
            (Self::RunningExtreme(_, ends), Self::RunningExtreme(_, more)) => {
                more.iter().flat_map(|it| [it.0, it.1]).for_each(|it| widen(ends, it))
            }
            (Self::RunningExtreme(_, ends), Self::Extreme(_, more)) => {
                let outermost = more.keys().next().into_iter().chain(more.keys().next_back());
                outermost.for_each(|it| widen(ends, *it))
            }
            _ => unreachable!("both were made for one aggregate"),
        }
    }

    pub fn new(gives: &Gives, shrinks: bool) -> Accumulator {
        let extreme = |end| {
            if shrinks {
                Self::Extreme(end, Multiset::new())
            } else {
                Self::RunningExtreme(end, None)
            }
        };
        let spread = |measure| Self::Spread(measure, Box::default());
        match gives {
            Gives::Present
            | Gives::Absent
            | Gives::Edge { .. }
            | Gives::Nearest { .. }
            | Gives::Count(None) => Self::Rows(0),
            Gives::Count(Some(_)) => Self::Distinct(HashMap::default()),
            Gives::Sorted(sorting) => Self::Sorted(Box::new(Sorted::new(sorting, shrinks))),
            Gives::Value(aggregator, ..) => match aggregator {
                Aggregator::Count
                | Aggregator::List
                | Aggregator::Median
                | Aggregator::Quantile
                | Aggregator::QuantileCont
                | Aggregator::Top => {
                    unreachable!("it is planned as `Gives::Count` or `Gives::Sorted`")
                }
                Aggregator::Stddev => spread(Measure { of_sample: true, is_root: true }),
                Aggregator::StddevPop => spread(Measure { of_sample: false, is_root: true }),
                Aggregator::Variance => spread(Measure { of_sample: true, is_root: false }),
                Aggregator::VariancePop => spread(Measure { of_sample: false, is_root: false }),
                Aggregator::Sum => Self::Sum(Sum::default()),
                Aggregator::Avg => Self::Mean(Sum::default()),
                Aggregator::Min => extreme(Extreme::Least),
                Aggregator::Max => extreme(Extreme::Greatest),
                Aggregator::Set => Self::Members(Multiset::new()),
            },
        }
    }

    pub fn can_shrink(&self) -> bool {
        match self {
            Self::Rows(_)
            | Self::Distinct(_)
            | Self::Sum(_)
            | Self::Mean(_)
            | Self::Spread(..)
            | Self::Members(_)
            | Self::Extreme(..) => true,
            Self::Sorted(sorted) => sorted.can_shrink(),
            Self::RunningExtreme(..) => false,
        }
    }

    /// Adds a solution if `times` is 1, and takes it out if it is -1.
    #[inline]
    pub fn add(&mut self, gives: &Gives, register: impl Fn(usize) -> Value, times: i64) {
        let value = || {
            let Gives::Value(_, at, _) = gives else { unreachable!("it was made for `gives`") };
            register(*at)
        };
        match self {
            Self::Rows(rows) => *rows += times,
            Self::Distinct(counts) => {
                let Gives::Count(Some(registers)) = gives else {
                    unreachable!("it was made for `gives`")
                };
                let key: SmallVec<_> = registers.iter().map(|&at| register(at)).collect();
                let count = counts.entry(key.clone()).or_default();
                *count += times;
                if *count == 0 {
                    counts.remove(&key);
                }
            }
            Self::Sum(sum) | Self::Mean(sum) => sum.add(value(), times),
            Self::Spread(_, spread) => spread.add(value(), times),
            Self::Sorted(sorted) => {
                let Gives::Sorted(sorting) = gives else { unreachable!("it was made for `gives`") };
                sorted.add(sorting.keys.iter().map(|key| register(key.0)).collect(), times)
            }
            Self::Extreme(..) | Self::RunningExtreme(..) if value() == Value::NULL => {}
            Self::Members(values) | Self::Extreme(_, values) => update(values, value(), times),
            Self::RunningExtreme(_, ends) => widen(ends, InOrder(value())),
        }
    }

    /// The aggregate's value, or a mark for none. `outer` has the registers of its argument.
    pub fn result(&self, gives: &Gives, outer: &[Value]) -> Value {
        match (self, gives) {
            (Self::Sorted(sorted), Gives::Sorted(it)) => {
                marked(sorted.value(None, it, outer), it.aggregator, it.mode)
            }
            (_, &Gives::Value(aggregator, _, mode)) => marked(self.value(mode), aggregator, mode),
            _ => self.value(Mode::Plain { zero: Kind::Int }).unwrap_or(Value::FAULT),
        }
    }

    /// The same, over the solutions of `more` as well. Those may be many.
    pub fn result_with(&self, more: &Accumulator, gives: &Gives, outer: &[Value]) -> Value {
        if let (Self::Sorted(few), Self::Sorted(many), Gives::Sorted(it)) = (self, more, gives) {
            return marked(few.value(Some(many), it, outer), it.aggregator, it.mode);
        }
        let mut all = self.clone();
        all.absorb(more);
        all.result(gives, outer)
    }

    /// An error says why there is none.
    fn value(&self, mode: Mode) -> Result<Value, &'static str> {
        const CANNOT_ADD: &str = "its values overflow, or are not all numbers or all durations";
        match self {
            Self::Rows(rows) => Ok(Value::int(*rows)),
            Self::Distinct(counts) => Ok(Value::int(counts.len() as i64)),
            Self::Sum(sum) => {
                let zero = if let Mode::Plain { zero } = mode { zero } else { Kind::Int };
                sum.total(zero).ok_or(CANNOT_ADD)
            }
            Self::Mean(sum) => sum.mean().ok_or(CANNOT_ADD),
            Self::Spread(measure, spread) => spread.value(*measure),
            Self::Sorted(_) => unreachable!("it was made for `Gives::Sorted`"),
            Self::Members(values) => {
                Ok(Value::set(values.keys().map(|it| it.0).collect()).unwrap_or(Value::TOO_DEEP))
            }
            Self::Extreme(end, values) => {
                let ends = values.keys().next().copied().zip(values.keys().next_back().copied());
                pick(*end, ends, mode)
            }
            Self::RunningExtreme(end, ends) => pick(*end, *ends, mode),
        }
    }
}

fn marked(value: Result<Value, &str>, aggregator: Aggregator, mode: Mode) -> Value {
    match (value, mode) {
        (Ok(_), Mode::Fault) => Value::NOTHING,
        (Err(why), Mode::Fault) => {
            Value::caught(&format!("`{}` has no value: {why}", aggregator.name()))
        }
        (value, Mode::Plain { .. } | Mode::OrEndOfTime) => value.unwrap_or(Value::FAULT),
    }
}

#[inline]
fn widen(ends: &mut Option<(InOrder, InOrder)>, new: InOrder) {
    *ends = Some(ends.map_or((new, new), |(least, most)| (least.min(new), most.max(new))));
}

fn update(values: &mut Multiset, value: Value, times: i64) {
    let count = values.entry(InOrder(value)).or_default();
    *count += times;
    if *count == 0 {
        values.remove(&InOrder(value));
    }
}

fn pick(end: Extreme, ends: Option<(InOrder, InOrder)>, mode: Mode) -> Result<Value, &'static str> {
    let Some((InOrder(least), InOrder(greatest))) = ends else {
        return Ok(match (mode, end) {
            (Mode::OrEndOfTime, Extreme::Least) => Value::END_OF_TIME,
            (Mode::OrEndOfTime, Extreme::Greatest) => Value::START_OF_TIME,
            (Mode::Plain { .. } | Mode::Fault, _) => Value::NOTHING,
        });
    };
    // Values of a kind lie together, so these two compare only if all do.
    least.compare(greatest).ok_or("its values cannot all be compared")?;
    Ok(match end {
        Extreme::Least => least,
        Extreme::Greatest => greatest,
    })
}
