//! Where interned objects lie. Each thread fills a slab of its own, so that none waits for another.

use std::ops::Range;
use std::sync::{Mutex, OnceLock, PoisonError};

use super::{Instant, Value};

const SLAB: u32 = 1 << 10;
/// The longest text that lies in its entry, which spares a reader one cache miss.
const INLINE: usize = 22;

pub enum Stored {
    Int(i64),
    Float(u64),
    Instant(Instant),
    Inline {
        len: u8,
        bytes: [u8; INLINE],
    },
    Text(&'static str),
    /// `name` is the address of a text. `parts` are the compound itself, and then its arguments.
    Compound {
        name: u32,
        parts: &'static [Value],
        depth: u16,
    },
    Set {
        members: &'static [Value],
        depth: u16,
    },
}

impl Stored {
    pub fn text(text: &str) -> Stored {
        if text.len() > INLINE {
            return Stored::Text(Box::leak(text.into()));
        }
        let mut bytes = [0; INLINE];
        bytes[..text.len()].copy_from_slice(text.as_bytes());
        Stored::Inline { len: text.len() as u8, bytes }
    }

    #[inline]
    pub fn as_bytes(&self) -> Option<&[u8]> {
        match self {
            Stored::Inline { len, bytes } => Some(&bytes[..usize::from(*len)]),
            Stored::Text(text) => Some(text.as_bytes()),
            _ => None,
        }
    }

    /// Empty unless this is text.
    #[inline]
    pub fn as_str(&self) -> &str {
        match self {
            Stored::Text(text) => text,
            _ => self.as_bytes().and_then(|it| str::from_utf8(it).ok()).unwrap_or_default(),
        }
    }
}

#[repr(align(64))]
struct Slab([OnceLock<Stored>; SLAB as usize]);

static SLABS: boxcar::Vec<Box<Slab>> = boxcar::Vec::new();
/// What the threads that have ended left of their slabs.
static LEFT_OVER: Mutex<Vec<Range<u32>>> = Mutex::new(Vec::new());

#[inline]
fn entry(address: u32) -> &'static OnceLock<Stored> {
    &SLABS[(address / SLAB) as usize].0[(address % SLAB) as usize]
}

#[inline]
pub fn at(address: u32) -> &'static Stored {
    entry(address).get().expect("an address is given out only once its object is stored")
}

/// The addresses that one thread may fill.
#[derive(Default)]
pub struct Vacancies(Range<u32>);

impl Vacancies {
    /// Stores what `object` makes of its own address, and gives that address.
    #[inline]
    pub fn fill(&mut self, object: impl FnOnce(u32) -> Stored) -> u32 {
        if self.0.is_empty() {
            self.renew();
        }
        let address = self.0.start;
        self.0.start += 1;
        entry(address).get_or_init(|| object(address));
        address
    }

    #[cold]
    fn renew(&mut self) {
        let left = LEFT_OVER.lock().unwrap_or_else(PoisonError::into_inner).pop();
        self.0 = left.unwrap_or_else(|| {
            let slab = SLABS.push(Box::new(Slab([const { OnceLock::new() }; SLAB as usize])));
            let end = u32::try_from((slab + 1) * SLAB as usize);
            let end = end.expect("2^32 distinct values take over 100 GB");
            end - SLAB..end
        });
    }
}

impl Drop for Vacancies {
    fn drop(&mut self) {
        if !self.0.is_empty() {
            LEFT_OVER.lock().unwrap_or_else(PoisonError::into_inner).push(self.0.clone());
        }
    }
}
