//! Solutions in the order of their keys: the state of a quantile, a list, a `top` or a rank.

use std::cmp::Ordering;

use hindlog_compiler::constant::{Const, DURATION_LIMIT};
use hindlog_compiler::function::{Aggregator, Comparison, LIST, Order};
use hindlog_compiler::ir::logic::Expr;
use hindlog_compiler::plan::Sorting;
use smallvec::SmallVec;

use super::arithmetic::number;
use super::tree::Tree;
use crate::bisect::bisect;
use crate::value::{Value, View};

pub type Keys = SmallVec<[Value; 2]>;

/// The order of `by`: that of output or its reverse for each key, with `null` last either way.
pub fn compare(orders: &[Order], own: &[Value], others: &[Value]) -> Ordering {
    let Some(at) = (0..orders.len()).find(|&at| own[at] != others[at]) else {
        return Ordering::Equal;
    };
    match (own[at], others[at], orders[at]) {
        (Value::NULL, ..) => Ordering::Greater,
        (_, Value::NULL, _) => Ordering::Less,
        (a, b, Order::Ascending | Order::Carried) => a.total_cmp(b),
        (a, b, Order::Descending) => b.total_cmp(a),
    }
}

/// The top bits of a prefix are its class. `<` compares only within each of the first four.
const CLASS_SHIFT: u32 = 61;
const COMPARABLE: u64 = 4;
const NULLS: u64 = 7;

#[derive(Clone, Debug)]
struct Entry {
    /// Where two prefixes differ, they are in the order of the keys. That spares looking those up.
    prefix: u64,
    keys: Keys,
}

fn prefix(value: Value, order: Order) -> u64 {
    let of_float = |x: f64| (if x < 0.0 { !x.to_bits() } else { x.to_bits() | 1 << 63 }) >> 3;
    let (class, rest): (u64, u64) = match value.view() {
        View::Null => return NULLS << CLASS_SHIFT,
        View::Int(n) => (0, of_float(n as f64)),
        View::Float(x) => (0, of_float(x)),
        View::Text(text) => {
            let byte = |at| text.as_bytes().get(at).copied().unwrap_or(0);
            (1, u64::from_be_bytes(std::array::from_fn(byte)) >> 3)
        }
        View::Datetime(micros) => (2, (micros + DURATION_LIMIT) as u64),
        View::Duration(micros) => (3, (micros + DURATION_LIMIT) as u64),
        View::Compound(..) => (4, 0),
        View::Set(_) => (5, 0),
    };
    match order {
        Order::Ascending | Order::Carried => class << CLASS_SHIFT | rest,
        Order::Descending => (6 << CLASS_SHIFT) - (class << CLASS_SHIFT | rest),
    }
}

impl Entry {
    #[inline]
    fn compare(&self, other: &Entry, orders: &[Order]) -> Ordering {
        self.prefix.cmp(&other.prefix).then_with(|| compare(orders, &self.keys, &other.keys))
    }
}

#[derive(Clone, Debug)]
pub struct Sorted {
    orders: SmallVec<[Order; 8]>,
    entries: Tree<Entry>,
    /// The number of keys that are not just carried.
    deciding: usize,
    /// If given, only so many of the first are kept, with their ties, so nothing can be taken out.
    most: Option<usize>,
    skips_null: bool,
}

impl Sorted {
    pub fn new(sorting: &Sorting, shrinks: bool) -> Sorted {
        let most = match (sorting.aggregator, &sorting.argument) {
            (Aggregator::Top, Some(Expr::Const(Const::Int(most)))) if !shrinks => {
                Some(*most as usize)
            }
            _ => None,
        };
        Sorted {
            orders: sorting.keys.iter().map(|key| key.1).collect(),
            entries: Tree::default(),
            deciding: sorting.keys.iter().filter(|key| key.1 != Order::Carried).count(),
            most,
            skips_null: sorting.aggregator == Aggregator::Median
                || sorting.aggregator.takes_fraction(),
        }
    }

    pub fn size(&self) -> usize {
        self.entries.len()
    }

    pub fn can_shrink(&self) -> bool {
        self.most.is_none()
    }

    fn entry(&self, keys: Keys) -> Entry {
        Entry { prefix: prefix(keys[0], self.orders[0]), keys }
    }

    fn before(&self, entry: &Entry) -> usize {
        self.entries.count(&|it| it.compare(entry, &self.orders).is_lt())
    }

    /// Adds a solution if `times` is 1, and takes it out if it is -1.
    pub fn add(&mut self, keys: Keys, times: i64) {
        if self.skips_null && keys[0] == Value::NULL {
            return;
        }
        let entry = self.entry(keys);
        if times > 0 { self.insert(entry) } else { self.entries.remove(self.before(&entry)) }
    }

    fn insert(&mut self, entry: Entry) {
        if let Some(most) = self.most.filter(|most| *most <= self.size()) {
            // A tie adds nothing, unless it carries something.
            let carries = self.deciding < self.orders.len();
            let order = most
                .checked_sub(1)
                .map(|last| entry.compare(self.entries.get(last), self.deciders()));
            if !order.is_some_and(|it| it.is_lt() || it.is_eq() && carries) {
                return;
            }
        }
        self.entries.insert(entry, &|a, b| a.compare(b, &self.orders).is_le());
        if let Some(most) = self.most {
            (self.reach(most)..self.size()).rev().for_each(|at| self.entries.remove(at));
        }
    }

    fn deciders(&self) -> &[Order] {
        &self.orders[..self.deciding]
    }

    /// How many solutions must be looked at, to see all that rank among the first `count`.
    fn reach(&self, count: usize) -> usize {
        if count == 0 || count >= self.size() || self.deciding == self.orders.len() {
            return count.min(self.size());
        }
        let last = self.entries.get(count - 1);
        self.entries.count(&|it| it.compare(last, self.deciders()).is_le())
    }

    /// The keys of all solutions, in order.
    pub fn all_keys(&self) -> Keys {
        let mut all = Keys::new();
        self.entries.for_each(&mut |entry| all.extend_from_slice(&entry.keys));
        all
    }

    /// How many solutions sort before `point`.
    pub fn count_before(&self, point: Keys) -> usize {
        self.before(&self.entry(point))
    }

    /// How many of the values, which ascend, have `value comparison point`, and whether all could be compared.
    pub fn count_compared(&self, comparison: Comparison, point: Value) -> (usize, bool) {
        let own = prefix(point, Order::Ascending);
        let below = |class: u64| self.entries.count(&|it| it.prefix >> CLASS_SHIFT < class);
        let class = own >> CLASS_SHIFT;
        if class >= COMPARABLE {
            return (0, class == NULLS || below(NULLS) == 0);
        }
        let is_upper = matches!(comparison, Comparison::Gt | Comparison::Ge);
        let lower = if is_upper { comparison.negated() } else { comparison };
        let split = self.entries.count(&|it| match it.prefix.cmp(&own) {
            Ordering::Equal => it.keys[0].compare(point).is_some_and(|order| lower.accepts(order)),
            order => order.is_lt(),
        });
        let (start, end) = (below(class), below(class + 1));
        (if is_upper { end - split } else { split - start }, end - start == below(NULLS))
    }

    /// The aggregate over these solutions and those of `more`. An error says why there is none.
    pub fn value(
        &self,
        more: Option<&Sorted>,
        sorting: &Sorting,
        registers: &[Value],
    ) -> Result<Value, &'static str> {
        let argument = match &sorting.argument {
            Some(Expr::Var(register)) => Some(registers[*register]),
            Some(Expr::Const(constant)) => Some(constant.into()),
            _ => None,
        };
        let all = Union { few: self, many: more };
        match (sorting.aggregator, argument) {
            (_, Some(Value::NULL)) => Ok(Value::NOTHING),
            (Aggregator::Top, Some(count)) => match count.view() {
                View::Int(count @ 0..) => Ok(all.top(count as usize).unwrap_or(Value::TOO_DEEP)),
                _ => Err("the number of rows is not an integer from 0 up"),
            },
            (Aggregator::List, _) => {
                let values = all.first(usize::MAX).into_iter().map(|keys| keys[keys.len() - 1]);
                Ok(Value::compound(LIST, &Vec::from_iter(values)).unwrap_or(Value::TOO_DEEP))
            }
            (aggregator, fraction) => {
                let fraction = fraction.map_or(Some(0.5), |it| number(it.view()));
                let fraction = fraction.filter(|it| (0.0..=1.0).contains(it));
                let fraction = fraction.ok_or("its fraction is not a number from 0 to 1")?;
                all.quantile(fraction, aggregator == Aggregator::QuantileCont)
            }
        }
    }
}

/// Two sets of solutions as one. It costs the size of the first, so the second is never copied.
struct Union<'a> {
    few: &'a Sorted,
    many: Option<&'a Sorted>,
}

impl Union<'_> {
    /// The keys of the solutions that rank among the first `count`.
    fn first(&self, count: usize) -> Vec<&[Value]> {
        let mut first = Vec::new();
        for part in [self.few].into_iter().chain(self.many) {
            first.extend((0..part.reach(count)).map(|at| &part.entries.get(at).keys[..]));
        }
        if self.many.is_some() {
            first.sort_by(|a, b| compare(&self.few.orders, a, b));
            if let Some(&last) = first.get(count.saturating_sub(1)) {
                first.retain(|keys| compare(self.few.deciders(), keys, last).is_le());
            }
        }
        first
    }

    fn top(&self, count: usize) -> Option<Value> {
        let member = |keys: &[Value]| match keys {
            [only] => Some(*only),
            _ => Value::compound(LIST, keys),
        };
        Value::set(self.first(count).into_iter().map(member).collect::<Option<_>>()?)
    }

    fn nth(&self, place: usize) -> Value {
        let (few, Some(many)) = (&self.few.entries, self.many) else {
            return self.few.entries.get(place).keys[0];
        };
        let place_of = |at: usize| at + many.before(few.get(at));
        let passed = bisect(0..few.len(), |at| place_of(at) < place);
        match passed < few.len() && place_of(passed) == place {
            true => few.get(passed).keys[0],
            false => many.entries.get(place - passed).keys[0],
        }
    }

    fn quantile(&self, fraction: f64, interpolates: bool) -> Result<Value, &'static str> {
        let size = self.few.size() + self.many.map_or(0, Sorted::size);
        if size == 0 {
            return Ok(Value::NOTHING);
        }
        // Values of a kind lie together, so these two compare only if all do.
        self.nth(0).compare(self.nth(size - 1)).ok_or("its values cannot all be compared")?;
        if !interpolates {
            // Dividing, unlike multiplying, finds 7 of 100 to be just 0.07.
            return Ok(
                self.nth(bisect(1..size, |count| (count as f64 / size as f64) < fraction) - 1)
            );
        }
        let place = fraction * (size - 1) as f64;
        let [low, high] = [place.floor(), place.ceil()].map(|at| self.nth(at as usize));
        between(low, high, place.fract()).ok_or("its values overflow, or are text")
    }
}

fn between(low: Value, high: Value, share: f64) -> Option<Value> {
    let part = |low: i64, high: i64| low + ((high - low) as f64 * share).round() as i64;
    match (low.view(), high.view()) {
        (View::Datetime(low), View::Datetime(high)) => Value::datetime(part(low, high)),
        (View::Duration(low), View::Duration(high)) => Value::duration(part(low, high)),
        (low, high) => {
            let (low, high) = (number(low)?, number(high)?);
            Value::float(low + (high - low) * share)
        }
    }
}
