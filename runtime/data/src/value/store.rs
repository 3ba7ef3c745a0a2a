//! Where interned objects lie. Each thread fills a slab of its own, so that none waits for another.

use std::cell::UnsafeCell;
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
    Text(Box<str>),
    /// `name` is the address of a text. `parts` are the compound itself, and then its arguments.
    Compound {
        name: u32,
        parts: Box<[Value]>,
        depth: u16,
    },
    Set {
        members: Box<[Value]>,
        depth: u16,
    },
}

impl Stored {
    pub fn text(text: &str) -> Stored {
        if text.len() > INLINE {
            return Stored::Text(text.into());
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

/// It is read without a lock or a count of references, since sorting and writing text do little else.
struct Entry(UnsafeCell<OnceLock<Stored>>);

// SAFETY: threads share only the `OnceLock`, but in `free`, whose caller keeps all others out.
#[allow(unsafe_code)]
unsafe impl Sync for Entry {}

#[repr(align(64))]
struct Slab([Entry; SLAB as usize]);

static SLABS: boxcar::Vec<Box<Slab>> = boxcar::Vec::new();
/// What has been freed, and what the threads that have ended left of their slabs.
static LEFT_OVER: Mutex<Vec<Range<u32>>> = Mutex::new(Vec::new());

#[inline]
fn cell(address: u32) -> &'static UnsafeCell<OnceLock<Stored>> {
    &SLABS[(address / SLAB) as usize].0[(address % SLAB) as usize].0
}

#[inline]
#[allow(unsafe_code)]
fn entry(address: u32) -> &'static OnceLock<Stored> {
    // SAFETY: only `free` takes an entry as mutable, and no reference to it is in use by then.
    unsafe { &*cell(address).get() }
}

/// `None` if the object has been freed.
#[inline]
pub fn get(address: u32) -> Option<&'static Stored> {
    entry(address).get()
}

#[inline]
pub fn at(address: u32) -> &'static Stored {
    get(address).expect("an address is in use only while its object is stored")
}

/// One more than the greatest address.
pub fn capacity() -> usize {
    SLABS.count() * SLAB as usize
}

/// Drops the objects at these addresses, and lets others take their places.
///
/// # Safety
///
/// No reference into them may be used again, and no other thread may be using the store.
#[allow(unsafe_code)]
pub unsafe fn free(mut addresses: Vec<u32>) {
    addresses.sort_unstable();
    for &address in &addresses {
        // SAFETY: the caller vouches that this is the only reference.
        unsafe { (*cell(address).get()).take() };
    }
    let mut vacant = LEFT_OVER.lock().unwrap_or_else(PoisonError::into_inner);
    let runs = addresses.chunk_by(|a, b| a + 1 == *b && b % SLAB != 0);
    vacant.extend(runs.map(|run| run[0]..run[0] + run.len() as u32));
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
            let entries = [const { Entry(UnsafeCell::new(OnceLock::new())) }; SLAB as usize];
            let slab = SLABS.push(Box::new(Slab(entries)));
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
