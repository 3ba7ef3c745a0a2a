//! Decision diagrams: how often a row is derived, as a function of the open alternatives.
//!
//! A *variable* says whether one edit is made, or one atom is chosen. If `x` adds `leave(9, ann)`,
//! that row has the [`Weight`] `x`, and `inside(10, ann)` has `1 - x`. A row that no alternative
//! touches has a plain number, and costs what it does in any other run. A [`Condition`] is a weight
//! that is only ever 0 or 1.
//!
//! The diagrams are reduced, ordered and edge-valued, so equal functions are equal words. A weight
//! lies in a row's last column, where no store can be passed along with it. So each thread has a
//! current store, which a [`Scope`] sets up.

mod decompose;
mod nodes;
mod price;
mod space;
mod store;
mod tally;
mod weight;

use std::cell::RefCell;
use std::sync::Arc;

use hindlog_compiler::source::Span;
use hindlog_data::control::Control;

pub use decompose::{Part, cheapest, count, independent_parts};
pub use nodes::{Frozen, Level, Variable};
pub use price::{Price, Prices};
pub use space::Space;
use store::Store;
pub use tally::{SMALL_BOUND, Tally};
pub use weight::{Condition, Weight};

thread_local! {
    static CURRENT: RefCell<Option<Store>> = const { RefCell::new(None) };
}

/// While it lasts, this thread's weights belong to a store of their own.
pub struct Scope {
    outer: Option<Store>,
}

impl Scope {
    /// `control` is stopped when the diagrams grow beyond what [`allow`] allows. From then on all
    /// results are nonsense.
    pub fn new(control: Arc<Control>) -> Scope {
        Scope { outer: CURRENT.replace(Some(Store::new(control))) }
    }
}

impl Drop for Scope {
    fn drop(&mut self) {
        CURRENT.set(self.outer.take());
    }
}

#[inline]
fn with<T>(work: impl FnOnce(&mut Store) -> T) -> T {
    CURRENT.with_borrow_mut(|store| work(store.as_mut().expect("open weights have a scope")))
}

/// Sets how many more steps the operations may take.
pub fn allow(steps: i64) {
    with(|store| store.allow(steps));
}

/// Counts steps against the allowance, or adds to it if they are negative. `false` once it is spent.
pub fn spend(steps: i64) -> bool {
    with(|store| store.spend(steps))
}

/// The rule that was being computed when the allowance ran out, and the variables that it read.
pub struct Culprit {
    pub rule: Span,
    pub variables: Vec<Variable>,
}

/// Only the first culprit is kept.
pub fn blame(culprit: impl FnOnce() -> Culprit) {
    if with(|store| store.culprit.is_none()) {
        let culprit = culprit();
        with(|store| store.culprit = Some(culprit));
    }
}

pub fn take_culprit() -> Option<Culprit> {
    with(|store| store.culprit.take())
}

/// Recursion follows a diagram down, and one can be as deep as a log is long.
#[inline]
pub fn deeper<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(64 << 10, 16 << 20, work)
}
