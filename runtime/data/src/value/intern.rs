//! The table of values that do not fit in a word. It is shared by all threads, and only grows.

use std::cell::RefCell;
use std::sync::{LazyLock, Mutex, PoisonError};

use hashbrown::HashTable;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::{INTERNED, Value};

#[derive(Clone, Copy, PartialEq)]
pub enum Object<'a> {
    Int(i64),
    Float(u64),
    Text(&'a str),
    /// The last field of these two is the depth of nesting.
    Compound(&'a str, &'a [Value], u16),
    Set(&'a [Value], u16),
}

/// What the table holds for an object. Text, by far the most common, sets the size.
enum Stored {
    Text(&'static str),
    Other(&'static Object<'static>),
}

const SHARDS: usize = 64;
const RECENT: usize = 1 << 14;

#[derive(Default)]
#[repr(align(128))]
struct Shard {
    /// 32 bits of each object's hash, and its address.
    addresses: Mutex<HashTable<(u32, u32)>>,
}

static OBJECTS: LazyLock<boxcar::Vec<Stored>> = LazyLock::new(boxcar::Vec::new);
static TABLE: LazyLock<[Shard; SHARDS]> =
    LazyLock::new(|| std::array::from_fn(|_| Shard::default()));

thread_local! {
    /// Logs repeat their names, so most lookups end here, without a lock.
    static CACHE: RefCell<Vec<(u64, Value, &'static str)>> =
        RefCell::new(vec![(0, Value::NULL, ""); RECENT]);
}

impl Object<'_> {
    /// Depends on content alone.
    fn hash(&self) -> u64 {
        let over = |seed: u64, parts: &[Value]| {
            parts.iter().fold(seed, |hash, part| xxh3_64_with_seed(&part.content_hash(), hash))
        };
        match *self {
            Object::Text(text) => xxh3_64(text.as_bytes()),
            Object::Int(n) => xxh3_64_with_seed(&n.to_le_bytes(), 1),
            Object::Float(bits) => xxh3_64_with_seed(&bits.to_le_bytes(), 2),
            Object::Compound(name, args, _) => over(xxh3_64_with_seed(name.as_bytes(), 3), args),
            Object::Set(members, _) => over(4, members),
        }
    }

    fn store(self) -> Stored {
        let text = |text: &str| &*Box::leak(Box::<str>::from(text));
        let other = match self {
            Object::Text(it) => return Stored::Text(text(it)),
            Object::Int(n) => Object::Int(n),
            Object::Float(bits) => Object::Float(bits),
            Object::Compound(name, args, depth) => {
                Object::Compound(text(name), args.to_vec().leak(), depth)
            }
            Object::Set(members, depth) => Object::Set(members.to_vec().leak(), depth),
        };
        Stored::Other(Box::leak(Box::new(other)))
    }
}

impl Value {
    fn content_hash(self) -> [u8; 8] {
        self.stable_hash().to_le_bytes()
    }
}

fn at(address: u32) -> Object<'static> {
    match OBJECTS[address as usize] {
        Stored::Text(text) => Object::Text(text),
        Stored::Other(object) => *object,
    }
}

pub fn lookup(value: Value) -> Object<'static> {
    at(value.0 as u32)
}

pub fn object(object: Object) -> Value {
    let hash = object.hash();
    let Object::Text(text) = object else { return shared(object, hash) };
    CACHE.with_borrow_mut(|cache| {
        let slot = &mut cache[hash as usize % RECENT];
        if slot.0 != hash || slot.2 != text || slot.1 == Value::NULL {
            let value = shared(object, hash);
            if let Object::Text(stored) = lookup(value) {
                *slot = (hash, value, stored);
            }
        }
        slot.1
    })
}

fn shared(object: Object, hash: u64) -> Value {
    let short = hash as u32;
    let spread = |short: u32| u64::from(short).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let shard = &TABLE[(hash >> 32) as usize % SHARDS];
    let mut addresses = shard.addresses.lock().unwrap_or_else(PoisonError::into_inner);
    let entry = addresses.entry(
        spread(short),
        |&(other, address)| other == short && at(address) == object,
        |&(other, _)| spread(other),
    );
    let new = || {
        let address = u32::try_from(OBJECTS.push(object.store()));
        (short, address.expect("2^32 distinct values take over 100 GB"))
    };
    let (_, address) = *entry.or_insert_with(new).get();
    // In the order in which `Value::kind` reads them.
    let kind = match object {
        Object::Int(_) => 0,
        Object::Float(_) => 1,
        Object::Text(_) => 2,
        Object::Compound(..) => 3,
        Object::Set(..) => 4,
    };
    Value(INTERNED + ((hash >> 43 << 3 | kind) << 32) as i64 + i64::from(address))
}
