//! Arrangements: differential's shared indexes, over flat rows.

use std::marker::PhantomData;
use std::rc::Rc;

use differential_dataflow::batcher::{Batcher, Extract};
use differential_dataflow::lattice::Lattice;
use differential_dataflow::operators::arrange::arrangement::arrange_core;
use differential_dataflow::operators::arrange::{Arranged, TraceAgent};
use differential_dataflow::trace::implementations::spine_fueled::Spine;
use differential_dataflow::trace::{Span, TraceReader};
use timely::progress::frontier::AntichainRef;
use timely::progress::{Antichain, Timestamp};

use super::batch::Batch;
use super::chunk::{Chunk, Collection, by_key};
use crate::operators::buffer::Buffer;
use crate::operators::run::Run;

pub trait Time: Timestamp + Lattice {}
impl<T: Timestamp + Lattice> Time for T {}

pub type Trace<T> = TraceAgent<Spine<Batch<T>>>;
pub type Arrangement<'scope, T> = Arranged<'scope, Trace<T>>;

pub fn arrange<T: Time>(
    input: Collection<'_, T>,
    keys: usize,
    counted: bool,
) -> Arrangement<'_, T> {
    arrange_core(input.inner, by_key(keys), "Arrange", |_, _| {
        Sealer(Buffer::new(counted), PhantomData)
    })
}

struct Sealer<T>(Buffer, PhantomData<T>);

impl<T: Time> Batcher<Chunk> for Sealer<T> {
    fn insert(&mut self, chunk: &mut Chunk) {
        if let Some(rows) = chunk.0.take() {
            self.0.add_block(rows);
        }
    }
}

impl<T: Time> Extract for Sealer<T> {
    type Time = T;
    type Output = Batch<T>;

    fn extract<'a>(
        &'a mut self,
        _: AntichainRef<'_, T>,
    ) -> (Option<Batch<T>>, AntichainRef<'a, T>) {
        (Batch::new(self.0.take()), AntichainRef::new(&[]))
    }
}

/// One operator's view of an arrangement: what it has dealt with, and what is new.
pub struct Reader<T: Time> {
    trace: Trace<T>,
    seen: Antichain<T>,
    received: Option<Antichain<T>>,
    new: Vec<Rc<Run>>,
}

/// An arrangement's runs from before the present timestamp, and those of it.
pub struct Update {
    pub old: Vec<Rc<Run>>,
    pub new: Vec<Rc<Run>>,
}

impl<T: Time> Reader<T> {
    pub fn new(trace: Trace<T>) -> Self {
        Reader { trace, seen: Antichain::from_elem(T::minimum()), received: None, new: Vec::new() }
    }

    pub fn receive(&mut self, spans: &mut Vec<Span<T, Batch<T>>>) {
        for span in spans.drain(..) {
            self.received = Some(span.upper().clone());
            self.new.extend(span.inner.map(|batch| batch.0));
        }
    }

    pub fn update(&mut self) -> Update {
        let old = self
            .trace
            .batches_through(self.seen.borrow())
            .expect("`seen` is a boundary of the trace");
        if let Some(upper) = self.received.take() {
            self.seen = upper;
        }
        Update {
            old: old.into_iter().map(|batch| batch.0).collect(),
            new: std::mem::take(&mut self.new),
        }
    }

    /// Lets the spine merge all that has been dealt with.
    pub fn release(&mut self) {
        if self.received.is_none() {
            self.trace.advance_upper(&mut self.seen);
            self.trace.set_physical_compaction(self.seen.borrow());
        }
    }
}

/// Gives the runs that the arrangement has whenever it is called, and holds back none of its merges.
pub fn runs_of<T: Time>(mut trace: Trace<T>) -> impl Fn() -> Vec<Rc<Run>> {
    trace.set_physical_compaction(AntichainRef::new(&[]));
    move || {
        let mut runs = Vec::new();
        trace.map_spans(|span| runs.extend(span.inner.as_ref().map(|batch| Rc::clone(&batch.0))));
        runs
    }
}
