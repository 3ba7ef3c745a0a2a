//! Weights and conditions, with their arithmetic and logic.

use std::ops::{Add, AddAssign, BitAnd, BitOr, Mul, Neg, Not, RangeInclusive, Sub};

use hindlog_data::value::Value;
use serde::{Deserialize, Serialize};

use super::nodes::{Level, Link, Variable};
use super::with;

/// Plain weights lie in this range, and stay at its end if a sum is too great.
const PLAIN: RangeInclusive<i64> = -(1 << 60)..=1 << 60;
/// An open weight is this, with a link in the next 28 bits and an offset in the low 32.
const OPEN: i64 = 1 << 62;

/// A row's count or difference: a *plain* number, or an *open* one that depends on variables.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Weight(i64);

impl Weight {
    pub const ZERO: Weight = Weight(0);
    pub const ONE: Weight = Weight(1);

    /// The weight that kernels hold as this word. A small number is its own word.
    #[inline]
    pub const fn new(word: i64) -> Weight {
        Weight(word)
    }

    #[inline]
    pub fn word(self) -> i64 {
        self.0
    }

    #[inline]
    pub fn as_column(self) -> Value {
        Value::from_word(self.0)
    }

    #[inline]
    pub fn is_open(self) -> bool {
        self.0 >= OPEN
    }

    /// Whether the row is there whatever the variables are.
    #[inline]
    pub fn is_plainly_positive(self) -> bool {
        (1..OPEN).contains(&self.0)
    }

    #[inline]
    pub(super) fn parts(self) -> (Link, i64) {
        match self.is_open() {
            true => (Link(((self.0 - OPEN) >> 32) as u32), i64::from(self.0 as i32)),
            false => (Link::ZERO, self.0),
        }
    }

    #[inline]
    pub(super) fn from_parts(link: Link, offset: i64) -> Weight {
        match link {
            Link::ZERO => Weight(offset),
            _ => Weight(OPEN | i64::from(link.0) << 32 | i64::from(offset as u32)),
        }
    }

    /// Where it is more than nothing.
    #[inline]
    pub fn is_positive(self) -> Condition {
        match self.is_open() {
            true => Condition(with(|store| store.positive(self))),
            false => Condition::from(self.0 > 0),
        }
    }

    /// The least and the greatest value, for any values of the variables.
    pub fn range(self) -> (i64, i64) {
        if self.is_open() { with(|store| store.nodes.range(self)) } else { (self.0, self.0) }
    }

    pub fn may_be_negative(self) -> bool {
        self.range().0 < 0
    }

    /// The variable that is tested first.
    #[inline]
    pub fn top(self) -> Option<Variable> {
        if self.is_open() { with(|store| store.nodes.top(self)) } else { None }
    }

    #[cold]
    fn add_slowly(self, other: Weight) -> Weight {
        if self.is_open() || other.is_open() {
            return with(|store| store.add(self, other));
        }
        Weight((self.0 + other.0).clamp(*PLAIN.start(), *PLAIN.end()))
    }
}

impl Add for Weight {
    type Output = Weight;

    /// No sum with an open word looks plain, so one test serves both.
    #[inline]
    fn add(self, other: Weight) -> Weight {
        let sum = self.0.wrapping_add(other.0);
        if PLAIN.contains(&sum) { Weight(sum) } else { self.add_slowly(other) }
    }
}

impl AddAssign for Weight {
    #[inline]
    fn add_assign(&mut self, other: Weight) {
        *self = *self + other;
    }
}

impl Neg for Weight {
    type Output = Weight;

    #[inline]
    fn neg(self) -> Weight {
        let (link, offset) = self.parts();
        Weight::from_parts(link.negated_if(true), -offset)
    }
}

impl Sub for Weight {
    type Output = Weight;

    #[inline]
    fn sub(self, other: Weight) -> Weight {
        self + -other
    }
}

impl Mul for Weight {
    type Output = Weight;

    #[inline]
    fn mul(self, other: Weight) -> Weight {
        match (self.0, other.0) {
            (0, _) | (_, 0) => Weight::ZERO,
            (1, _) => other,
            (_, 1) => self,
            (-1, _) => -other,
            (_, -1) => -self,
            _ => with(|store| store.product(self, other)),
        }
    }
}

/// A weight that is 1 where it holds, and 0 elsewhere.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Condition(Weight);

impl From<bool> for Condition {
    #[inline]
    fn from(truth: bool) -> Condition {
        Condition(Weight(i64::from(truth)))
    }
}

impl Condition {
    pub const FALSE: Condition = Condition(Weight::ZERO);
    pub const TRUE: Condition = Condition(Weight::ONE);

    /// The weight must be only ever 0 or 1.
    #[inline]
    pub(crate) fn of(weight: Weight) -> Condition {
        Condition(weight)
    }

    /// `variable` must lie above those of both sides.
    pub fn branch(variable: Variable, if_false: Condition, if_true: Condition) -> Condition {
        Condition(with(|store| store.branch(variable, if_false.0, if_true.0)))
    }

    #[inline]
    pub fn weight(self) -> Weight {
        self.0
    }

    #[inline]
    pub fn is_open(self) -> bool {
        self.0.is_open()
    }

    /// Whether any values of the variables make it hold.
    #[inline]
    pub fn is_satisfiable(self) -> bool {
        self != Condition::FALSE
    }

    pub fn top(self) -> Option<Variable> {
        self.0.top()
    }

    /// Joining conditions in this order puts each on top of those before it, which is cheapest.
    pub fn level(self) -> Option<Level> {
        self.top().map(Variable::level)
    }

    /// The same for a condition and its negation, and small.
    pub fn node(self) -> usize {
        self.0.parts().0.node()
    }

    /// What is left where `variable` is false, and where it is true. No variable above it may occur.
    pub fn branches(self, variable: Variable) -> [Condition; 2] {
        with(|store| store.nodes.branches(self.0, variable).map(Condition))
    }

    pub fn all(conditions: impl IntoIterator<Item = Condition>) -> Condition {
        let mut conditions: smallvec::SmallVec<[Condition; 8]> =
            conditions.into_iter().filter(|it| *it != Condition::TRUE).collect();
        if conditions.len() > 2 {
            conditions.sort_by_cached_key(|it| it.level());
        }
        conditions.into_iter().fold(Condition::TRUE, BitAnd::bitand)
    }

    pub fn any(conditions: impl IntoIterator<Item = Condition>) -> Condition {
        !Condition::all(conditions.into_iter().map(Not::not))
    }

    /// Where it holds for some value of `variable`.
    pub fn for_some(self, variable: Variable) -> Condition {
        Condition(with(|store| store.forget(self.0, variable)))
    }

    /// Where it holds for some values of the variables that are choices.
    pub fn for_some_choice(self) -> Condition {
        Condition(with(|store| store.forget_choices(self.0)))
    }

    /// Where it holds for some values of the variables above `variable`.
    pub fn for_some_above(self, variable: Variable) -> Condition {
        Condition(with(|store| store.forget_above(self.0, variable)))
    }

    /// A condition that is the same wherever `care` holds, and has no new variable. It is true or
    /// false if this one is so throughout `care`. This is Coudert and Madre's *restrict*.
    pub fn within(self, care: Condition) -> Condition {
        Condition(with(|store| store.restrict(self.0, care.0)))
    }
}

impl Not for Condition {
    type Output = Condition;

    #[inline]
    fn not(self) -> Condition {
        Condition(super::store::complement(self.0))
    }
}

impl BitAnd for Condition {
    type Output = Condition;

    #[inline]
    fn bitand(self, other: Condition) -> Condition {
        Condition(self.0.mul(other.0))
    }
}

impl BitOr for Condition {
    type Output = Condition;

    #[inline]
    fn bitor(self, other: Condition) -> Condition {
        !(!self & !other)
    }
}
