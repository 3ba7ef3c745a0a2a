//! The operations that expressions are made of, with the tables of functions and of aggregates.
//!
//! The compiler learns all that it needs of one from its row. `docs/extending.md` adds one of each.

use std::any::Any;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::scale::{Conversion, Scale};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
pub enum Comparison {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

impl Comparison {
    /// The comparison that says the same with its sides swapped.
    pub fn flipped(self) -> Self {
        match self {
            Self::Lt => Self::Gt,
            Self::Le => Self::Ge,
            Self::Gt => Self::Lt,
            Self::Ge => Self::Le,
            same => same,
        }
    }

    /// The comparison that holds of two comparable values exactly where this one does not.
    pub fn negated(self) -> Self {
        match self {
            Self::Eq => Self::Ne,
            Self::Ne => Self::Eq,
            Self::Lt => Self::Ge,
            Self::Le => Self::Gt,
            Self::Gt => Self::Le,
            Self::Ge => Self::Lt,
        }
    }

    #[inline]
    pub fn orders(self) -> bool {
        !matches!(self, Self::Eq | Self::Ne)
    }

    #[inline]
    pub fn accepts(self, order: std::cmp::Ordering) -> bool {
        match self {
            Self::Eq => order.is_eq(),
            Self::Ne => order.is_ne(),
            Self::Lt => order.is_lt(),
            Self::Le => order.is_le(),
            Self::Gt => order.is_gt(),
            Self::Ge => order.is_ge(),
        }
    }

    pub fn symbol(self) -> &'static str {
        match self {
            Self::Eq => "=",
            Self::Ne => "!=",
            Self::Lt => "<",
            Self::Le => "<=",
            Self::Gt => ">",
            Self::Ge => ">=",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
pub enum Arithmetic {
    Add,
    Sub,
    Mul,
    Div,
    Mod,
}

impl Arithmetic {
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Sub => "-",
            Self::Mul => "*",
            Self::Div => "/",
            Self::Mod => "mod",
        }
    }
}

/// The kinds of value that a program can tell apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Kind {
    Int,
    Float,
    Text,
    Datetime,
    Duration,
    Compound,
    Set,
}

impl Kind {
    /// The kind's name with its article, for messages.
    pub fn phrase(self) -> &'static str {
        match self {
            Kind::Int => "an integer",
            Kind::Float => "a float",
            Kind::Text => "text",
            Kind::Datetime => "a datetime",
            Kind::Duration => "a duration",
            Kind::Compound => "a compound",
            Kind::Set => "a set",
        }
    }
}

/// What a built-in gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gives {
    Truth,
    Value(Kind),
    /// A value of its arguments' kind, and a float if one of them is.
    Same,
    /// A value whose kind cannot be told.
    Any,
}

/// What the compiler checks of a built-in's arguments, beyond their number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Check {
    Nothing,
    /// The first must be a datetime, so a program that passes a time has a datetime clock.
    FirstIsDatetime,
    /// The second, if it is a constant, must be a regular expression.
    SecondIsPattern,
    /// It computes with them, so an input column that is passed is likely meant to hold numbers.
    Operands,
}

macro_rules! builtins {
    ($($variant:ident $name:literal $arity:expr, $check:ident => $gives:expr,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
        pub enum Builtin { $($variant),* }

        impl Builtin {
            pub const ALL: &[Builtin] = &[$(Builtin::$variant),*];

            pub fn name(self) -> &'static str {
                match self { $(Builtin::$variant => $name),* }
            }

            pub fn arity(self) -> std::ops::RangeInclusive<usize> {
                match self { $(Builtin::$variant => $arity),* }
            }

            pub fn check(self) -> Check {
                match self { $(Builtin::$variant => Check::$check),* }
            }

            pub fn gives(self) -> Gives {
                use {Gives::*, Kind::*};
                match self { $(Builtin::$variant => $gives),* }
            }
        }
    };
}

builtins! {
    Abs "abs" 1..=1, Operands => Same,
    Min "min" 2..=usize::MAX, Operands => Same,
    Max "max" 2..=usize::MAX, Operands => Same,
    Size "size" 1..=1, Nothing => Value(Int),
    Concat "@concat" 1..=usize::MAX, Nothing => Value(Text),
    Lower "@lower" 1..=1, Nothing => Value(Text),
    Upper "@upper" 1..=1, Nothing => Value(Text),
    Trim "@trim" 1..=1, Nothing => Value(Text),
    Length "@length" 1..=1, Nothing => Value(Int),
    Substring "@substring" 2..=3, Nothing => Value(Text),
    Replace "@replace" 3..=3, Nothing => Value(Text),
    Split "@split" 3..=3, Nothing => Value(Text),
    StartsWith "@starts_with" 2..=2, Nothing => Truth,
    EndsWith "@ends_with" 2..=2, Nothing => Truth,
    Contains "@contains" 2..=2, Nothing => Truth,
    Matches "@matches" 2..=2, SecondIsPattern => Truth,
    Capture "@capture" 2..=3, SecondIsPattern => Value(Text),
    Union "@union" 2..=2, Nothing => Value(Set),
    Intersection "@intersection" 2..=2, Nothing => Value(Set),
    Difference "@difference" 2..=2, Nothing => Value(Set),
    Subset "@subset" 2..=2, Nothing => Truth,
    Year "@year" 1..=1, FirstIsDatetime => Value(Int),
    Month "@month" 1..=1, FirstIsDatetime => Value(Int),
    Day "@day" 1..=1, FirstIsDatetime => Value(Int),
    Hour "@hour" 1..=1, FirstIsDatetime => Value(Int),
    Minute "@minute" 1..=1, FirstIsDatetime => Value(Int),
    Second "@second" 1..=1, FirstIsDatetime => Value(Int),
    Weekday "@weekday" 1..=1, FirstIsDatetime => Value(Int),
    Truncate "@truncate" 2..=2, FirstIsDatetime => Value(Datetime),
    Before "@before" 1..=1, Nothing => Same,
    After "@after" 1..=1, Nothing => Same,
    Epoch "@epoch" 1..=1, FirstIsDatetime => Value(Int),
    Seconds "@seconds" 1..=1, Nothing => Value(Float),
    ToDatetime "@datetime" 1..=1, Nothing => Value(Datetime),
    ToDuration "@duration" 1..=1, Nothing => Value(Duration),
    ToInt "@int" 1..=1, Nothing => Value(Int),
    ToFloat "@float" 1..=1, Nothing => Value(Float),
    ToText "@text" 1..=1, Nothing => Value(Text),
    Round "@round" 1..=1, Nothing => Value(Int),
    Floor "@floor" 1..=1, Nothing => Value(Int),
    Ceil "@ceil" 1..=1, Nothing => Value(Int),
    Sqrt "@sqrt" 1..=1, Operands => Value(Float),
    Pow "@pow" 2..=2, Operands => Same,
    Exp "@exp" 1..=1, Operands => Value(Float),
    Ln "@ln" 1..=1, Operands => Value(Float),
    Log2 "@log2" 1..=1, Operands => Value(Float),
    Log10 "@log10" 1..=1, Operands => Value(Float),
    Pi "@pi" 0..=0, Nothing => Value(Float),
    Sin "@sin" 1..=1, Operands => Value(Float),
    Cos "@cos" 1..=1, Operands => Value(Float),
    Tan "@tan" 1..=1, Operands => Value(Float),
    Asin "@asin" 1..=1, Operands => Value(Float),
    Acos "@acos" 1..=1, Operands => Value(Float),
    Atan "@atan" 1..=1, Operands => Value(Float),
    Atan2 "@atan2" 2..=2, Operands => Value(Float),
    BitAnd "@bit_and" 2..=2, Operands => Value(Int),
    BitOr "@bit_or" 2..=2, Operands => Value(Int),
    BitXor "@bit_xor" 2..=2, Operands => Value(Int),
    BitNot "@bit_not" 1..=1, Operands => Value(Int),
    BitCount "@bit_count" 1..=1, Operands => Value(Int),
    ShiftLeft "@shift_left" 2..=2, Operands => Value(Int),
    ShiftRight "@shift_right" 2..=2, Operands => Value(Int),
    Arity "@arity" 1..=1, Nothing => Value(Int),
    Nth "@nth" 2..=2, Nothing => Any,
    Join "@join" 2..=2, Nothing => Value(Text),
}

impl Builtin {
    pub fn named(name: &str) -> Option<Builtin> {
        Self::ALL.iter().copied().find(|builtin| builtin.name() == name)
    }
}

/// A function or condition of the host program. Its name identifies it.
#[derive(Clone, Debug, Serialize)]
pub struct Host {
    pub name: String,
    pub arity: usize,
    pub is_condition: bool,
    /// Of a type that the runtime knows.
    #[serde(skip)]
    pub function: Arc<dyn Any + Send + Sync>,
}

impl PartialEq for Host {
    fn eq(&self, other: &Host) -> bool {
        self.name == other.name
    }
}

impl Eq for Host {}

impl Hash for Host {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}

/// An operation. A condition is an operation that has a value exactly where it holds.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
pub enum Func {
    Arithmetic(Arithmetic),
    Negate,
    /// `(A + B) / 2`, which datetimes have although they have no sum.
    Midpoint,
    Builtin(Builtin),
    Host(Host),
    Compound(String),
    Set,
    Compare(Comparison),
    /// The first argument is a member of the second.
    Member,
    /// The first argument is in the range from the second to the third. A fourth is the step.
    Within,
    /// The first half of the arguments sorts strictly before the second, by keys in these orders.
    Precedes(Vec<Order>),
    /// Compares timestamps, either of which may be the start or the end of all time.
    CompareStamps(Comparison),
    /// The least and the greatest of some timestamps, in the same sense.
    EarliestStamp,
    LatestStamp,
    /// A timestamp moved by so many ticks or microseconds. The ends of time stay where they are.
    Shift(i64),
    /// The last timestamp `S` with `S < X` or `S <= X`, or the first with `S > X` or `S >= X`.
    /// `X` is the one argument, or the first plus (or minus) the second.
    StampBound {
        comparison: Comparison,
        minus: bool,
        datetime: bool,
    },
    /// The last timestamp before the argument, or not after it, and then moved by `offset`.
    LastStamp {
        strictly: bool,
        offset: i64,
    },
    /// The first argument, if it is a time after the second. An earlier one is a fault.
    LaterTime,
    /// Goes between times and the stamps of a program with instants.
    Convert(Conversion, #[serde(skip)] Arc<Scale>),
    /// One more than the greatest argument: the depth of a derivation.
    Deeper,
    /// The argument's value or, if it has none, the reason as a value.
    Catch,
    /// The reason why the argument has no value. It has none itself if all is well.
    Fault,
}

/// The direction of a key after `by`. Either has `null` last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
pub enum Order {
    Ascending,
    Descending,
    /// A value that a `top` gives beside its keys. It ascends, and breaks no tie.
    Carried,
}

/// The name of the compounds that `list` gives, and that hold the several keys of a `top`.
pub const LIST: &str = "list";

/// What an aggregate takes before its `:`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Takes {
    /// Any number of terms, of any kinds.
    Tuple,
    /// One term, of any kind.
    AnyValue,
    /// One term, whose values it adds or compares. With the wrong kinds it has no value.
    Operand,
}

/// How often a value counts if several solutions have it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Repeats {
    Once,
    PerSolution,
}

/// What an aggregate gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Yields {
    Always(Kind),
    /// A value of its values' kind, and that kind's zero if there are none.
    Total,
    /// A value of its values' kind, but a float for integers.
    Fraction,
    /// The value at one end of their order. Time bounds and indexes rely on it being just that.
    End(Extreme),
    /// Some other one of its values.
    Member,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub enum Extreme {
    Least,
    Greatest,
}

impl Extreme {
    pub fn directive(self) -> &'static str {
        match self {
            Extreme::Least => "#least",
            Extreme::Greatest => "#greatest",
        }
    }
}

macro_rules! aggregators {
    ($($variant:ident $name:literal $takes:ident, $repeats:ident => $yields:expr,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
        pub enum Aggregator { $($variant),* }

        impl Aggregator {
            pub const ALL: [Aggregator; [$($name),*].len()] = [$(Aggregator::$variant),*];

            pub fn name(self) -> &'static str {
                match self { $(Aggregator::$variant => $name),* }
            }

            pub fn takes(self) -> Takes {
                match self { $(Aggregator::$variant => Takes::$takes),* }
            }

            pub fn repeats(self) -> Repeats {
                match self { $(Aggregator::$variant => Repeats::$repeats),* }
            }

            pub fn yields(self) -> Yields {
                use {Extreme::*, Yields::*};
                match self { $(Aggregator::$variant => $yields),* }
            }
        }
    };
}

aggregators! {
    Count "count" Tuple, Once => Always(Kind::Int),
    Sum "sum" Operand, PerSolution => Total,
    Avg "avg" Operand, PerSolution => Fraction,
    Min "min" Operand, Once => End(Least),
    Max "max" Operand, Once => End(Greatest),
    Set "set" AnyValue, Once => Always(Kind::Set),
    List "list" AnyValue, PerSolution => Always(Kind::Compound),
    Median "median" Operand, PerSolution => Member,
    Quantile "quantile" Operand, PerSolution => Member,
    QuantileCont "quantile_cont" Operand, PerSolution => Fraction,
    Stddev "stddev" Operand, PerSolution => Fraction,
    StddevPop "stddev_pop" Operand, PerSolution => Fraction,
    Variance "variance" Operand, PerSolution => Fraction,
    VariancePop "variance_pop" Operand, PerSolution => Fraction,
    Top "top" Tuple, PerSolution => Always(Kind::Set),
}

impl Aggregator {
    /// Those that are written with braces. `Top` is the set of keys that a `top(...)` lets through.
    pub fn written() -> impl Iterator<Item = Aggregator> {
        Self::ALL.into_iter().filter(|it| *it != Self::Top)
    }

    pub fn named(name: &str) -> Option<Aggregator> {
        Self::written().find(|it| it.name() == name)
    }

    /// Whether it is written with a fraction, as in `quantile(0.9){ .. }`.
    pub fn takes_fraction(self) -> bool {
        matches!(self, Self::Quantile | Self::QuantileCont)
    }

    /// Whether it needs all of its solutions in order.
    pub fn sorts(self) -> bool {
        self.takes_fraction() || matches!(self, Self::List | Self::Median | Self::Top)
    }

    /// The end of the order that it picks, if it picks one.
    pub fn extreme(self) -> Option<Extreme> {
        match self.yields() {
            Yields::End(extreme) => Some(extreme),
            Yields::Always(_) | Yields::Total | Yields::Fraction | Yields::Member => None,
        }
    }
}
