//! The table of values that do not fit in a word. It is shared by all threads, and only grows until
//! it is [swept](super::Survivors).

use std::cell::RefCell;
use std::hint::black_box;
use std::ops::Range;

use smallvec::SmallVec;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::addresses::Addresses;
use super::store::{self, Stored, Vacancies};
use super::{INTERNED, Instant, SHORT_TEXT, SHORT_TEXT_BYTES, Text, Value, View};

// The kinds, in the order in which `Value::kind` reads them.
const INT: i64 = 0;
const FLOAT: i64 = 1;
const TEXT: i64 = 2;
const COMPOUND: i64 = 3;
const SET: i64 = 4;
/// A set of one compound, as most evidence is, has the address of that compound and no entry.
const SINGLETON: i64 = 5;
const INT_INSTANT: i64 = 6;
const DATETIME_INSTANT: i64 = 7;

#[derive(Default)]
struct Local {
    addresses: Addresses,
    vacancies: Vacancies,
}

thread_local! {
    static LOCAL: RefCell<Local> = RefCell::default();
}

pub fn int(n: i64) -> Value {
    let hash = xxh3_64_with_seed(&n.to_le_bytes(), 1);
    let is_it = |it: &Stored| matches!(*it, Stored::Int(other) if other == n);
    LOCAL.with_borrow_mut(|local| local.intern(INT, hash, is_it, |_| Stored::Int(n)))
}

pub fn float(bits: u64) -> Value {
    let hash = xxh3_64_with_seed(&bits.to_le_bytes(), 2);
    let is_it = |it: &Stored| matches!(*it, Stored::Float(other) if other == bits);
    LOCAL.with_borrow_mut(|local| local.intern(FLOAT, hash, is_it, |_| Stored::Float(bits)))
}

pub fn instant(instant: Instant) -> Value {
    let kind = if instant.real.plain_int().is_some() { INT_INSTANT } else { DATETIME_INSTANT };
    let hash = hash_over(instant.offset as u64, &[instant.real]);
    let is_it = |it: &Stored| matches!(*it, Stored::Instant(other) if other == instant);
    LOCAL.with_borrow_mut(|local| local.intern(kind, hash, is_it, |_| Stored::Instant(instant)))
}

#[inline]
pub fn as_instant(value: Value) -> Option<Instant> {
    if value.tag() < Some(INT_INSTANT) {
        return None;
    }
    if let Stored::Instant(instant) = *store::at(value.address()) { Some(instant) } else { None }
}

pub fn text(text: &str) -> Value {
    LOCAL.with_borrow_mut(|local| local.text(text, hash_text(text)))
}

#[inline]
fn hash_text(text: &str) -> u64 {
    xxh3_64(text.as_bytes())
}

pub fn compound(name: &str, args: &[Value], depth: u16) -> Value {
    LOCAL.with_borrow_mut(|local| {
        let name = local.text(name, hash_text(name));
        let hash = hash_over(name.stable_hash(), args);
        let name = name.address();
        let is_it = |it: &Stored| {
            matches!(*it, Stored::Compound { name: other, ref parts, .. }
                if other == name && parts[1..] == *args)
        };
        local.intern(COMPOUND, hash, is_it, |own| {
            let parts = [own].into_iter().chain(args.iter().copied()).collect();
            Stored::Compound { name, parts, depth }
        })
    })
}

pub fn set(members: &[Value], depth: u16) -> Value {
    if let [only] = *members
        && only.tag() == Some(COMPOUND)
    {
        return Value(only.0 + ((SINGLETON - COMPOUND) << 32));
    }
    let is_it =
        |it: &Stored| matches!(*it, Stored::Set { members: ref other, .. } if **other == *members);
    let new = |_| Stored::Set { members: members.into(), depth };
    LOCAL.with_borrow_mut(|local| local.intern(SET, hash_over(4, members), is_it, new))
}

/// Depends on content alone.
fn hash_over(seed: u64, parts: &[Value]) -> u64 {
    parts.iter().fold(seed, |hash, it| xxh3_64_with_seed(&it.stable_hash().to_le_bytes(), hash))
}

/// `value` is an address.
pub fn view(value: Value) -> View {
    match *store::at(value.address()) {
        Stored::Int(n) => View::Int(n),
        Stored::Instant(instant) => instant.real.view(),
        Stored::Float(bits) => View::Float(f64::from_bits(bits)),
        Stored::Compound { ref parts, .. } if value.tag() == Some(SINGLETON) => {
            View::Set(&parts[..1])
        }
        Stored::Compound { name, ref parts, .. } => {
            View::Compound(store::at(name).as_str(), &parts[1..])
        }
        Stored::Set { ref members, .. } => View::Set(members),
        ref text => View::Text(Text::Long(text.as_str())),
    }
}

/// The bytes of a value that is interned text.
#[inline]
pub fn bytes(value: Value) -> Option<&'static [u8]> {
    if value.tag() == Some(TEXT) { store::at(value.address()).as_bytes() } else { None }
}

/// Brings values and their parts into the cache, a level at a time. In so short a loop the misses
/// overlap, where a writer would wait for one after another.
pub fn prefetch(values: &[Value]) {
    for value in values.iter().filter(|value| value.is_interned()) {
        black_box(store::at(value.address()));
    }
    let mut nested: SmallVec<[&[Value]; 128]> = SmallVec::new();
    for value in values.iter().filter(|value| value.tag() >= Some(COMPOUND)) {
        match *store::at(value.address()) {
            Stored::Compound { ref parts, .. } => nested.push(&parts[1..]),
            Stored::Set { ref members, .. } => nested.push(members),
            _ => {}
        }
    }
    for parts in &nested {
        black_box(parts.last().copied());
    }
    for part in nested.into_iter().flatten().filter(|part| part.is_interned()) {
        black_box(store::at(part.address()));
    }
}

/// How deep a value nests.
pub fn depth(value: Value) -> u16 {
    let Some(tag @ (COMPOUND | SET | SINGLETON)) = value.tag() else { return 0 };
    match *store::at(value.address()) {
        Stored::Compound { depth, .. } | Stored::Set { depth, .. } => {
            depth + u16::from(tag == SINGLETON)
        }
        _ => 0,
    }
}

impl Value {
    #[inline]
    fn interned(kind: i64, hash: u64, address: u32) -> Value {
        Value(INTERNED + (((hash >> 43 << 3) as i64 | kind) << 32) + i64::from(address))
    }

    #[inline]
    pub(super) fn address(self) -> u32 {
        self.0 as u32
    }

    /// The kind of an interned value.
    #[inline]
    fn tag(self) -> Option<i64> {
        (INTERNED..SHORT_TEXT).contains(&self.0).then_some(self.0 >> 32 & 7)
    }
}

impl Local {
    #[inline]
    fn text(&mut self, text: &str, hash: u64) -> Value {
        let is_it = |it: &Stored| it.as_bytes() == Some(text.as_bytes());
        self.intern(TEXT, hash, is_it, |_| Stored::text(text))
    }

    /// The value of the object that `is_it` knows. If there is none, `new` makes it from its value.
    #[inline]
    fn intern(
        &mut self,
        kind: i64,
        hash: u64,
        is_it: impl Fn(&Stored) -> bool,
        new: impl FnOnce(Value) -> Stored,
    ) -> Value {
        let value = |address| Value::interned(kind, hash, address);
        let is_at = |address| store::get(address).is_some_and(&is_it);
        value(self.addresses.find(hash, is_at).unwrap_or_else(|| {
            let fill = || self.vacancies.fill(|address| new(value(address)));
            self.addresses.find_or_add(hash, is_at, fill)
        }))
    }
}

/// Texts that are interned together, so that their cache misses overlap.
#[derive(Default)]
pub struct PendingTexts {
    joined: String,
    texts: Vec<Pending>,
}

struct Pending {
    /// Where its value belongs.
    place: usize,
    within: Range<usize>,
    hash: u64,
    /// The first address with its fingerprint, which is nearly always its own.
    likely: Option<u32>,
}

impl PendingTexts {
    /// The text's value if it needs no interning. Otherwise `null` stands in for it, until
    /// [`PendingTexts::intern_into`] puts it at `place`.
    #[inline]
    pub fn defer(&mut self, place: usize, text: &str) -> Value {
        if text.len() <= SHORT_TEXT_BYTES {
            return Value::text(text);
        }
        let start = self.joined.len();
        self.joined.push_str(text);
        let within = start..self.joined.len();
        self.texts.push(Pending { place, within, hash: hash_text(text), likely: None });
        Value::NULL
    }

    /// Whether more would not stay in the cache.
    #[inline]
    pub fn is_full(&self) -> bool {
        self.texts.len() >= 128 || self.joined.len() >= 1 << 15
    }

    /// Drops the latest texts, whose places are from `place` on.
    pub fn forget_from(&mut self, place: usize) {
        while let Some(last) = self.texts.pop_if(|last| last.place >= place) {
            self.joined.truncate(last.within.start);
        }
    }

    pub fn intern_into(&mut self, values: &mut [Value]) {
        LOCAL.with_borrow_mut(|local| {
            for text in &self.texts {
                local.addresses.touch(text.hash);
            }
            for text in &mut self.texts {
                text.likely = local.addresses.find(text.hash, |_| true);
            }
            for address in self.texts.iter().filter_map(|it| it.likely) {
                black_box(store::get(address));
            }
            for Pending { place, within, hash, likely } in self.texts.drain(..) {
                let bytes = &self.joined.as_bytes()[within.clone()];
                let is_at =
                    |&address: &u32| store::get(address).and_then(Stored::as_bytes) == Some(bytes);
                values[place] = match likely.filter(is_at) {
                    Some(address) => Value::interned(TEXT, hash, address),
                    None => local.text(&self.joined[within], hash),
                };
            }
        });
        self.joined.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parallel;

    #[test]
    fn texts_that_differ_anywhere_stay_apart_on_all_threads() {
        let mut texts = Vec::new();
        for len in 0..40 {
            texts.push("\0".repeat(len));
            texts.extend((0..len).map(|at| format!("{}é{}", "a".repeat(at), "a".repeat(len - at))));
        }
        texts.extend((0..50_000).map(|n| format!("order-{n}")));
        let intern = |turn: usize| {
            if turn.is_multiple_of(2) {
                return texts.iter().map(|it| Value::text(it)).collect();
            }
            let mut pending = PendingTexts::default();
            let mut values: Vec<Value> =
                texts.iter().enumerate().map(|(place, it)| pending.defer(place, it)).collect();
            pending.defer(values.len(), "one that is not wanted");
            pending.forget_from(values.len());
            pending.intern_into(&mut values);
            values
        };
        let all = parallel::map(0..6, 3, intern);
        assert!(all.iter().all(|values| *values == all[0]));
        for (text, value) in texts.iter().zip(&all[0]) {
            assert!(matches!(value.view(), View::Text(it) if *it == **text), "{text:?}");
        }
    }

    #[test]
    fn a_set_of_one_compound_is_a_set_like_any_other() {
        let fact = Value::compound("f", &[Value::int(1)]).unwrap();
        let one = Value::set(vec![fact, fact]).unwrap();
        let nested = Value::set(vec![one]).unwrap();
        let two = Value::set(vec![fact, Value::compound("g", &[]).unwrap()]).unwrap();
        assert_eq!(format!("{one} {nested} {two}"), "{f(1)} {{f(1)}} {f(1), g()}");
        assert_eq!([fact, one, nested, two].map(depth), [1, 2, 3, 2]);
        assert!(one != fact && one.kind() == two.kind() && one.total_cmp(two).is_lt());
    }
}
