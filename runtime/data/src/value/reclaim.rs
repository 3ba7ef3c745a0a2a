//! Frees the interned values that nothing holds any more.
//!
//! A value is a plain word that is copied freely, so no count says when one has gone. Instead the
//! owner of all rows names the values that it still has, at a moment when no other work is running.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::store::{self, Stored};
use super::{Value, addresses};

static SWEEPS: AtomicUsize = AtomicUsize::new(0);

/// How many values are interned.
pub fn interned() -> usize {
    addresses::count()
}

/// How often values have been freed. A cache whose keys are values is stale once this changes.
pub fn sweeps() -> usize {
    SWEEPS.load(Ordering::Relaxed)
}

/// The values that are to stay.
#[derive(Default)]
pub struct Survivors {
    /// By address.
    is_kept: Vec<bool>,
    visited: usize,
}

impl Survivors {
    /// How many interned values are to stay.
    pub fn count(&self) -> usize {
        self.is_kept.iter().filter(|it| **it).count()
    }

    /// How many values were looked at to find those.
    pub fn visited(&self) -> usize {
        self.visited
    }

    /// Keeps these values, and their parts.
    pub fn keep(&mut self, values: &[Value]) {
        self.visited += values.len();
        for value in values.iter().filter(|value| value.is_interned()) {
            self.keep_address(value.address());
        }
    }

    fn keep_address(&mut self, address: u32) {
        if address as usize >= self.is_kept.len() {
            self.is_kept.resize(store::capacity().max(address as usize + 1), false);
        }
        if std::mem::replace(&mut self.is_kept[address as usize], true) {
            return;
        }
        match store::at(address) {
            Stored::Compound { name, parts, .. } => {
                self.keep_address(*name);
                self.keep(parts);
            }
            Stored::Set { members, .. } => self.keep(members),
            Stored::Int(_)
            | Stored::Float(_)
            | Stored::Instant(_)
            | Stored::Inline { .. }
            | Stored::Text(_) => {}
        }
    }

    /// Frees all other values in the process. Their room goes to those that are interned later.
    ///
    /// # Safety
    ///
    /// No other thread may work with values during the call. Afterwards, none may use a value that
    /// was not kept, or a [`View`](super::View) of one.
    #[allow(unsafe_code)]
    pub unsafe fn free_the_rest(self) {
        let mut dead = Vec::new();
        addresses::retain(|address| {
            let is_kept = self.is_kept.get(address as usize) == Some(&true);
            dead.extend((!is_kept).then_some(address));
            is_kept
        });
        SWEEPS.fetch_add(1, Ordering::Relaxed);
        // SAFETY: the caller's promise is the one that this asks for.
        unsafe { store::free(dead) };
    }
}
