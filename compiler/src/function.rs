//! The operations that expressions are made of.

use std::any::Any;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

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

    pub fn orders(self) -> bool {
        !matches!(self, Self::Eq | Self::Ne)
    }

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
}

macro_rules! builtins {
    ($($variant:ident $name:literal $arity:expr => $gives:expr,)*) => {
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

            pub fn gives(self) -> Gives {
                use {Gives::*, Kind::*};
                match self { $(Builtin::$variant => $gives),* }
            }
        }
    };
}

builtins! {
    Abs "abs" 1..=1 => Same,
    Min "min" 2..=usize::MAX => Same,
    Max "max" 2..=usize::MAX => Same,
    Size "size" 1..=1 => Value(Int),
    Concat "@concat" 1..=usize::MAX => Value(Text),
    Lower "@lower" 1..=1 => Value(Text),
    Upper "@upper" 1..=1 => Value(Text),
    Trim "@trim" 1..=1 => Value(Text),
    Length "@length" 1..=1 => Value(Int),
    Substring "@substring" 2..=3 => Value(Text),
    Replace "@replace" 3..=3 => Value(Text),
    Split "@split" 3..=3 => Value(Text),
    StartsWith "@starts_with" 2..=2 => Truth,
    EndsWith "@ends_with" 2..=2 => Truth,
    Contains "@contains" 2..=2 => Truth,
    Matches "@matches" 2..=2 => Truth,
    Capture "@capture" 2..=3 => Value(Text),
    Union "@union" 2..=2 => Value(Set),
    Intersection "@intersection" 2..=2 => Value(Set),
    Difference "@difference" 2..=2 => Value(Set),
    Subset "@subset" 2..=2 => Truth,
    Year "@year" 1..=1 => Value(Int),
    Month "@month" 1..=1 => Value(Int),
    Day "@day" 1..=1 => Value(Int),
    Hour "@hour" 1..=1 => Value(Int),
    Minute "@minute" 1..=1 => Value(Int),
    Second "@second" 1..=1 => Value(Int),
    Weekday "@weekday" 1..=1 => Value(Int),
    Truncate "@truncate" 2..=2 => Value(Datetime),
    Epoch "@epoch" 1..=1 => Value(Int),
    Seconds "@seconds" 1..=1 => Value(Float),
    ToDatetime "@datetime" 1..=1 => Value(Datetime),
    ToDuration "@duration" 1..=1 => Value(Duration),
    ToInt "@int" 1..=1 => Value(Int),
    ToFloat "@float" 1..=1 => Value(Float),
    ToText "@text" 1..=1 => Value(Text),
    Round "@round" 1..=1 => Value(Int),
    Floor "@floor" 1..=1 => Value(Int),
    Ceil "@ceil" 1..=1 => Value(Int),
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
    /// The first argument is an integer from the second to the third.
    Within,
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
    /// One more than the greatest argument: the depth of a derivation.
    Deeper,
    /// The argument's value or, if it has none, the reason as a value.
    Catch,
    /// The reason why the argument has no value. It has none itself if all is well.
    Fault,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
pub enum Aggregator {
    Count,
    Sum,
    Avg,
    Min,
    Max,
    Set,
}

impl Aggregator {
    pub const ALL: [Aggregator; 6] =
        [Self::Count, Self::Sum, Self::Avg, Self::Min, Self::Max, Self::Set];

    pub fn name(self) -> &'static str {
        match self {
            Self::Count => "count",
            Self::Sum => "sum",
            Self::Avg => "avg",
            Self::Min => "min",
            Self::Max => "max",
            Self::Set => "set",
        }
    }
}
