//! The crates that decode binary formats assert some things that a damaged file can break.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

thread_local! {
    static DECODING: Cell<bool> = const { Cell::new(false) };
}

/// Whether a panic on this thread will become an error, so that a panic hook can keep quiet.
pub fn is_decoding() -> bool {
    DECODING.get()
}

/// `None` if `work` panics.
pub fn guarded<T>(work: impl FnOnce() -> T) -> Option<T> {
    DECODING.set(true);
    let result = catch_unwind(AssertUnwindSafe(work));
    DECODING.set(false);
    result.ok()
}
