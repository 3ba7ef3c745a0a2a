//! Values, each one machine word.
//!
//! An integer from -2^62 up is its own word. The words below hold everything else:
//!
//! | words, counted from `i64::MIN` | hold |
//! |---|---|
//! | 0 to 4 | `null`, and four marks that only expressions see |
//! | from 2^57 | a caught fault: the address of its description |
//! | from 2^58 | an address in the [`intern`] table, with its kind and 21 bits of the content's hash |
//! | from 2^59 | text of up to seven bytes |
//! | from 2^60 | a datetime |
//! | from 2^61 | a duration |
//!
//! Equal values are equal words, and timestamps are in order as words. The order of other words
//! depends on what was interned first, so it may serve an index but never a result: results use
//! [`Value::total_cmp`].

mod addresses;
mod instant;
mod intern;
mod order;
mod reclaim;
mod size;
mod store;

use std::fmt;
use std::ops::Deref;

use hindlog_compiler::constant::{self, Const, DURATION_LIMIT};
use hindlog_compiler::function::Kind;

pub use instant::Instant;
pub use intern::{PendingTexts, depth, prefetch};
pub use order::compare_rows;
pub use reclaim::{Survivors, interned, sweeps};
pub use size::MAX_REPEATED;

const FAULTS: i64 = i64::MIN + (1 << 57);
const INTERNED: i64 = i64::MIN + (1 << 58);
const SHORT_TEXT: i64 = i64::MIN + (1 << 59);
const DATETIMES: i64 = i64::MIN + (1 << 60);
const DURATIONS: i64 = i64::MIN + (1 << 61);
const INTEGERS: i64 = i64::MIN + (1 << 62);
const DATETIME_LIMIT: i64 = 1 << 59;
const SHORT_TEXT_BYTES: usize = 7;

/// How deep sets and compounds may nest. Comparing and printing recurse on them.
pub const MAX_DEPTH: u16 = 1000;

/// The derived order is that of the words. See the module's comment.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Value(i64);

/// A value taken apart.
#[derive(Clone, Copy, Debug)]
pub enum View {
    Null,
    Int(i64),
    Float(f64),
    Text(Text),
    /// Microseconds since 1970, in UTC.
    Datetime(i64),
    /// Microseconds.
    Duration(i64),
    Compound(&'static str, &'static [Value]),
    /// The members, in [`Value::total_cmp`]'s order.
    Set(&'static [Value]),
}

/// A value's text. It dereferences to `str`.
#[derive(Clone, Copy, Debug)]
pub enum Text {
    /// The bytes, and last their count.
    Short([u8; 8]),
    Long(&'static str),
}

impl Deref for Text {
    type Target = str;

    #[inline]
    fn deref(&self) -> &str {
        match self {
            Text::Short(bytes) => str::from_utf8(&bytes[..bytes[7].into()]).unwrap_or_default(),
            Text::Long(text) => text,
        }
    }
}

impl Value {
    pub const NULL: Value = Value(i64::MIN);
    /// The time of what is static: before every timestamp.
    pub const START_OF_TIME: Value = Value(i64::MIN);
    /// After every timestamp, wherever the ordered operators are in use.
    pub const END_OF_TIME: Value = Value(i64::MAX);
    /// No value, and nothing to warn of: a false condition, an operation on `null`.
    pub const NOTHING: Value = Value(i64::MIN + 1);
    /// No value, which deserves a warning.
    pub const FAULT: Value = Value(i64::MIN + 2);
    /// Values that are beyond the limits.
    pub const TOO_DEEP: Value = Value(i64::MIN + 3);
    pub const TOO_LONG: Value = Value(i64::MIN + 4);

    #[inline]
    pub fn int(n: i64) -> Value {
        if n >= INTEGERS { Value(n) } else { intern::int(n) }
    }

    /// `None` unless the float is finite. The two zeros are one value.
    pub fn float(x: f64) -> Option<Value> {
        x.is_finite().then(|| intern::float((x + 0.0).to_bits()))
    }

    #[inline]
    pub fn text(text: &str) -> Value {
        if text.len() > SHORT_TEXT_BYTES {
            return intern::text(text);
        }
        let bytes = match (text.as_bytes().first_chunk(), text.as_bytes().last_chunk()) {
            // The two overlap, and agree where they do.
            (Some(head), Some(tail)) => {
                let [head, tail] = [head, tail].map(|it| i64::from(u32::from_le_bytes(*it)));
                head | tail << (8 * (text.len() - 4))
            }
            _ => text.bytes().rev().fold(0, |word, byte| word << 8 | i64::from(byte)),
        };
        Value(SHORT_TEXT + ((text.len() as i64) << 56) + bytes)
    }

    /// `None` beyond some 18,000 years from 1970.
    #[inline]
    pub fn datetime(micros: i64) -> Option<Value> {
        let fits = (-DATETIME_LIMIT..DATETIME_LIMIT).contains(&micros);
        fits.then(|| Value(DATETIMES + DATETIME_LIMIT + micros))
    }

    /// `None` beyond some 36,000 years.
    #[inline]
    pub fn duration(micros: i64) -> Option<Value> {
        let fits = micros.unsigned_abs() < DURATION_LIMIT as u64;
        fits.then(|| Value(DURATIONS + DURATION_LIMIT + micros))
    }

    /// `None` if it would nest deeper than [`MAX_DEPTH`].
    pub fn compound(name: &str, args: &[Value]) -> Option<Value> {
        Some(intern::compound(name, args, depth_over(args)?))
    }

    /// `None` if it would nest deeper than [`MAX_DEPTH`].
    pub fn set(mut members: Vec<Value>) -> Option<Value> {
        members.sort_unstable_by(|a, b| a.total_cmp(*b));
        members.dedup();
        Some(intern::set(&members, depth_over(&members)?))
    }

    #[inline]
    pub fn view(self) -> View {
        match self.0 {
            INTEGERS.. => View::Int(self.0),
            DURATIONS.. => View::Duration(self.0 - DURATIONS - DURATION_LIMIT),
            DATETIMES.. => View::Datetime(self.0 - DATETIMES - DATETIME_LIMIT),
            SHORT_TEXT.. => View::Text(Text::Short((self.0 - SHORT_TEXT).to_le_bytes())),
            FAULTS.. => intern::view(self),
            _ => View::Null,
        }
    }

    /// Those of a compound, or the members of a set in order.
    pub fn parts(self) -> Option<&'static [Value]> {
        if let View::Compound(_, parts) | View::Set(parts) = self.view() {
            Some(parts)
        } else {
            None
        }
    }

    /// The UTF-8 of a text, which is quicker to get than a `str`. A short one is put in `buffer`.
    #[inline]
    pub fn text_bytes(self, buffer: &mut [u8; 8]) -> Option<&[u8]> {
        if !(SHORT_TEXT..DATETIMES).contains(&self.0) {
            return intern::bytes(self);
        }
        *buffer = (self.0 - SHORT_TEXT).to_le_bytes();
        Some(&buffer[..buffer[7].into()])
    }

    /// `None` for `null`.
    #[inline]
    pub fn kind(self) -> Option<Kind> {
        use Kind::{Compound, Datetime, Float, Int, Set, Text};
        const KINDS: [Kind; 8] = [Int, Float, Text, Compound, Set, Set, Int, Datetime];
        Some(match self.0 {
            INTEGERS.. => Kind::Int,
            DURATIONS.. => Kind::Duration,
            DATETIMES.. => Kind::Datetime,
            SHORT_TEXT.. => Kind::Text,
            FAULTS.. => KINDS[(self.0 >> 32) as usize & 7],
            _ => return None,
        })
    }

    /// Whether this can be an event's time: a datetime, or an integer from -2^62 up.
    #[inline]
    pub fn is_timestamp(self) -> bool {
        self.0 >= INTEGERS || (DATETIMES..DURATIONS).contains(&self.0)
    }

    /// The integer, if it is one that needs no lookup.
    #[inline]
    pub fn plain_int(self) -> Option<i64> {
        (self.0 >= INTEGERS).then_some(self.0)
    }

    #[inline]
    pub const fn from_word(word: i64) -> Value {
        Value(word)
    }

    #[inline]
    pub const fn word(self) -> i64 {
        self.0
    }

    /// A timestamp moved by `offset`, stopping at the ends of time.
    #[inline]
    pub fn shifted(self, offset: i64) -> Value {
        if self == Self::START_OF_TIME || self == Self::END_OF_TIME {
            return self;
        }
        Value(self.0.saturating_add(offset))
    }

    /// Whether this is one of the marks for "no value".
    #[inline]
    pub fn is_missing(self) -> bool {
        (Self::NOTHING.0..=Self::TOO_LONG.0).contains(&self.0)
    }

    /// Whether this is `null`, missing, or a caught fault: nothing to compute with.
    #[inline]
    pub fn is_unusable(self) -> bool {
        self.0 < INTERNED
    }

    /// A fault as a value that a relation can hold. It reads as its description.
    pub fn caught(description: &str) -> Value {
        Value(intern::text(description).0 - INTERNED + FAULTS)
    }

    pub fn is_caught(self) -> bool {
        (FAULTS..INTERNED).contains(&self.0)
    }

    /// Whether the word is an address, which means something only in this process.
    #[inline]
    pub fn is_interned(self) -> bool {
        (FAULTS..SHORT_TEXT).contains(&self.0)
    }

    /// Tells values apart by their content, even after they have been freed.
    pub fn fingerprint(self) -> u128 {
        xxhash_rust::xxh3::xxh3_128(self.to_string().as_bytes())
    }

    /// A hash that is the same in every process, whatever was interned first.
    #[inline]
    pub fn stable_hash(self) -> u64 {
        let word = if self.is_interned() { self.0 >> 32 } else { self.0 };
        let mixed = (word as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (mixed ^ (mixed >> 32)).wrapping_mul(0xd6e8_feb8_6659_fd93)
    }
}

fn depth_over(parts: &[Value]) -> Option<u16> {
    let depth = 1 + parts.iter().map(|part| intern::depth(*part)).max().unwrap_or(0);
    (depth <= MAX_DEPTH).then_some(depth)
}

impl From<&Const> for Value {
    fn from(constant: &Const) -> Value {
        let value = match constant {
            Const::Null => None,
            Const::Int(n) => Some(Value::int(*n)),
            Const::Float(bits) => Value::float(f64::from_bits(*bits)),
            Const::Text(text) => Some(Value::text(text)),
            Const::Datetime(micros) => Value::datetime(*micros),
            Const::Duration(micros) => Value::duration(*micros),
        };
        value.unwrap_or(Value::NULL)
    }
}

/// A fact in the program's syntax, without its full stop.
pub fn show_fact(name: &str, row: &[Value]) -> String {
    let show = |it: &Value| if *it == Value::NOTHING { "_".into() } else { it.to_string() };
    let args: Vec<String> = row.iter().map(show).collect();
    if row.is_empty() { name.into() } else { format!("{name}({})", args.join(", ")) }
}

/// The program's syntax: what is printed reads back as the same value, unless it is an instant or is
/// [bloated](Value::is_bloated).
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.view() {
            View::Compound(name, _) if self.is_bloated() => write!(f, "{name}(...)"),
            View::Set(_) if self.is_bloated() => f.write_str("{...}"),
            _ => write_whole(f, *self),
        }
    }
}

fn write_whole(f: &mut fmt::Formatter, value: Value) -> fmt::Result {
    use fmt::Display;
    if let Some(instant) = value.as_instant() {
        return write!(f, "@{}({})", instant.side(), instant.real);
    }
    match value.view() {
        View::Null => Const::Null.fmt(f),
        View::Int(n) => n.fmt(f),
        View::Float(x) => Const::Float(x.to_bits()).fmt(f),
        View::Text(text) => constant::write_text(f, &text),
        View::Datetime(micros) => Const::Datetime(micros).fmt(f),
        View::Duration(micros) => Const::Duration(micros).fmt(f),
        View::Compound(name, args) => {
            write!(f, "{name}(")?;
            write_list(f, args)?;
            f.write_str(")")
        }
        View::Set(members) => {
            f.write_str("{")?;
            write_list(f, members)?;
            f.write_str("}")
        }
    }
}

/// Writes values with commas between them.
fn write_list(f: &mut fmt::Formatter, values: &[Value]) -> fmt::Result {
    for (index, value) in values.iter().enumerate() {
        f.write_str(if index == 0 { "" } else { ", " })?;
        write_whole(f, *value)?;
    }
    Ok(())
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
