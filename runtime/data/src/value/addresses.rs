//! The hash table from interned objects to their addresses.
//!
//! Interning waits for memory more than for anything else. So a slot is one word, which costs one
//! cache miss where `hashbrown` has two, and it is read without a lock, so that misses can overlap.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};

const SHARDS: usize = 64;
const FIRST_SLOTS: usize = 16;

/// Open addressing with linear probing. A slot is 0, or a fingerprint above an address.
type Slots = Arc<[AtomicU64]>;

struct Shard {
    slots: Slots,
    filled: usize,
}

/// Each has a cache line to itself.
#[repr(align(64))]
struct Locked(Mutex<Shard>);

static TABLE: LazyLock<[Locked; SHARDS]> = LazyLock::new(|| {
    std::array::from_fn(|_| Locked(Mutex::new(Shard { slots: empty(FIRST_SLOTS), filled: 0 })))
});

fn empty(len: usize) -> Slots {
    (0..len).map(|_| AtomicU64::new(0)).collect()
}

#[inline]
fn shard_of(hash: u64) -> usize {
    (hash >> 32) as usize % SHARDS
}

#[inline]
fn fingerprint(hash: u64) -> u32 {
    hash as u32 | 1
}

/// Where the search for a fingerprint starts.
#[inline]
fn home(slots: &[AtomicU64], fingerprint: u32) -> usize {
    ((u64::from(fingerprint) * slots.len() as u64) >> 32) as usize
}

/// The address that `is_it` accepts, or else the place of the empty slot that ends the search.
#[inline]
fn search(
    slots: &[AtomicU64],
    fingerprint: u32,
    is_it: impl Fn(u32) -> bool,
) -> Result<u32, usize> {
    let mut place = home(slots, fingerprint);
    loop {
        let slot = slots[place].load(Ordering::Acquire);
        if slot == 0 {
            return Err(place);
        }
        if (slot >> 32) as u32 == fingerprint && is_it(slot as u32) {
            return Ok(slot as u32);
        }
        place = (place + 1) & (slots.len() - 1);
    }
}

impl Shard {
    /// Moves the addresses that it `keeps` to `len` new slots.
    #[cold]
    fn rebuild(&mut self, len: usize, mut keeps: impl FnMut(u32) -> bool) {
        let (new, mut filled) = (empty(len), 0);
        for slot in self.slots.iter().map(|it| it.load(Ordering::Relaxed)) {
            if slot != 0
                && keeps(slot as u32)
                && let Err(place) = search(&new, (slot >> 32) as u32, |_| false)
            {
                new[place].store(slot, Ordering::Relaxed);
                filled += 1;
            }
        }
        *self = Shard { slots: new, filled };
    }
}

fn shards() -> impl Iterator<Item = MutexGuard<'static, Shard>> {
    TABLE.iter().map(|it| it.0.lock().unwrap_or_else(PoisonError::into_inner))
}

pub fn count() -> usize {
    shards().map(|shard| shard.filled).sum()
}

/// Leaves room for as many addresses as there were, since as many are likely to come again.
pub fn retain(mut keeps: impl FnMut(u32) -> bool) {
    for mut shard in shards() {
        let len = (2 * shard.filled).next_power_of_two().clamp(FIRST_SLOTS, shard.slots.len());
        shard.rebuild(len, &mut keeps);
    }
}

/// One thread's view of the table. A shard may have been rebuilt since it was seen, so a view can
/// lack an object, and can have an address that is vacant or holds another by now.
pub struct Addresses([Slots; SHARDS]);

impl Default for Addresses {
    fn default() -> Addresses {
        let none = empty(1);
        Addresses(std::array::from_fn(|_| Arc::clone(&none)))
    }
}

impl Addresses {
    /// Brings the first slot of a search into the cache.
    #[inline]
    pub fn touch(&self, hash: u64) {
        let slots = &self.0[shard_of(hash)];
        std::hint::black_box(slots[home(slots, fingerprint(hash))].load(Ordering::Relaxed));
    }

    #[inline]
    pub fn find(&self, hash: u64, is_it: impl Fn(u32) -> bool) -> Option<u32> {
        search(&self.0[shard_of(hash)], fingerprint(hash), is_it).ok()
    }

    /// The address that `is_it` accepts in the table as it is now, or else the `new` one.
    pub fn find_or_add(
        &mut self,
        hash: u64,
        is_it: impl Fn(u32) -> bool,
        new: impl FnOnce() -> u32,
    ) -> u32 {
        let mut shard = TABLE[shard_of(hash)].0.lock().unwrap_or_else(PoisonError::into_inner);
        if shard.filled >= shard.slots.len() / 4 * 3 {
            let len = 2 * shard.slots.len();
            shard.rebuild(len, |_| true);
        }
        let seen = &mut self.0[shard_of(hash)];
        if !Arc::ptr_eq(seen, &shard.slots) {
            *seen = Arc::clone(&shard.slots);
        }
        search(seen, fingerprint(hash), is_it).unwrap_or_else(|place| {
            let address = new();
            let slot = u64::from(fingerprint(hash)) << 32 | u64::from(address);
            seen[place].store(slot, Ordering::Release);
            shard.filled += 1;
            address
        })
    }
}
