//! Decides when the interned values that no log or answer holds are freed.
//!
//! All work with values is done under a [`Pin`], and all that is kept from one call to the next is under
//! a [`Root`]. So while there is no pin, the roots have every value that can ever be used again.

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use hindlog_data::outcome::Listing;
use hindlog_data::rows::Table;
use hindlog_data::value::{Survivors, Value, interned};

/// Fewer values than this are not worth a sweep.
const FEW: usize = 4096;

struct Heap {
    pins: usize,
    roots: Vec<Weak<Held>>,
    /// How many values the roots had that were dropped since the last sweep.
    released: usize,
    /// Whether one was dropped since a sweep was last considered.
    is_due: bool,
    /// How many values a sweep would look at, as last counted.
    visited: usize,
    /// How many interned values the last sweep left.
    kept: usize,
}

static HEAP: Mutex<Heap> = Mutex::new(Heap {
    pins: 0,
    roots: Vec::new(),
    released: 0,
    is_due: false,
    visited: 0,
    kept: 0,
});

fn heap() -> MutexGuard<'static, Heap> {
    HEAP.lock().unwrap_or_else(PoisonError::into_inner)
}

/// No value is freed while one exists.
pub struct Pin(());

impl Pin {
    pub fn new() -> Pin {
        heap().pins += 1;
        Pin(())
    }
}

impl Drop for Pin {
    fn drop(&mut self) {
        let mut heap = heap();
        heap.pins -= 1;
        sweep_if_due(heap);
    }
}

struct Held {
    tables: Mutex<Vec<Table>>,
    /// For an owner that cannot name its values.
    _pin: Option<Pin>,
}

#[derive(Clone)]
pub struct Root(Arc<Held>);

impl Root {
    /// The values must be under a pin, or under another root, until this returns.
    pub fn new(tables: Vec<Table>) -> Root {
        let held = Arc::new(Held { tables: Mutex::new(tables), _pin: None });
        let mut heap = heap();
        if heap.roots.len() == heap.roots.capacity() {
            heap.roots.retain(|root| root.strong_count() > 0);
            let alive = heap.roots.len();
            heap.roots.reserve(alive);
        }
        heap.roots.push(Arc::downgrade(&held));
        Root(held)
    }

    pub fn of_listings<'a>(listings: impl IntoIterator<Item = &'a Listing>) -> Root {
        let mut table = Table::default();
        listings.into_iter().for_each(|it| table.add(Arc::clone(&it.rows)));
        Root::new(vec![table])
    }

    pub fn of_values(values: impl IntoIterator<Item = Value>) -> Root {
        let mut table = Table::default();
        values.into_iter().for_each(|value| table.push(&[value]));
        Root::new(vec![table])
    }

    pub fn of_everything() -> Root {
        Root(Arc::new(Held { tables: Mutex::default(), _pin: Some(Pin::new()) }))
    }

    /// The guard must go before the pin does.
    pub fn tables<'a>(&'a self, _: &'a Pin) -> MutexGuard<'a, Vec<Table>> {
        self.0.tables()
    }
}

impl fmt::Debug for Root {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("..")
    }
}

impl Held {
    fn tables(&self) -> MutexGuard<'_, Vec<Table>> {
        self.tables.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        let tables = std::mem::take(&mut *self.tables());
        let own = tables.iter().flat_map(Table::blocks).filter(|it| Arc::strong_count(it) == 1);
        let count: usize = own.map(|it| it.values().len()).sum();
        let mut heap = heap();
        (heap.released, heap.is_due) = (heap.released + count, true);
        sweep_if_due(heap);
    }
}

/// A sweep looks at all that is alive, so it waits until about as much may have died.
fn sweep_if_due(mut heap: MutexGuard<Heap>) {
    if heap.pins > 0 || !std::mem::take(&mut heap.is_due) {
        return;
    }
    let all = interned();
    let may_have_died = heap.released + all.saturating_sub(heap.kept);
    if all < FEW || may_have_died < FEW.max(heap.visited / 2) {
        return;
    }
    let roots = Vec::from_iter(heap.roots.iter().filter_map(Weak::upgrade));
    let size = |root: &Arc<Held>| -> usize {
        root.tables().iter().flat_map(Table::blocks).map(|rows| rows.values().len()).sum()
    };
    heap.visited = roots.iter().map(size).sum();
    if may_have_died >= heap.visited / 2 {
        sweep(&mut heap, &roots);
    }
    // One of these may be the last of its root, whose drop takes the lock.
    drop(heap);
    drop(roots);
}

fn sweep(heap: &mut MutexGuard<Heap>, roots: &[Arc<Held>]) {
    let mut survivors = Survivors::default();
    for root in roots {
        root.tables().iter().flat_map(Table::blocks).for_each(|rows| survivors.keep(rows.values()));
    }
    (heap.released, heap.visited, heap.kept) = (0, survivors.visited(), survivors.count());
    // SAFETY: the caller saw that there is no pin, and none can be made while the heap is locked. So no
    // thread works with values, and all that are used later are under the roots. Without this, ten logs of
    // 100,000 rows with fresh ids take six times the memory of one.
    #[allow(unsafe_code)]
    unsafe {
        survivors.free_the_rest()
    };
}
