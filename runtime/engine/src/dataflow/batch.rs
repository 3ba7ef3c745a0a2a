//! A sorted run as a batch of differential's spine.

use std::marker::PhantomData;
use std::rc::Rc;

use differential_dataflow::lattice::Lattice;
use differential_dataflow::trace::implementations::spine_fueled::{Merger, SpineBatch};
use timely::progress::Timestamp;
use timely::progress::frontier::AntichainRef;

use crate::operators::run::{Merge, Run};

/// A run in a trace of timestamp `T`.
pub struct Batch<T>(pub Rc<Run>, PhantomData<T>);

impl<T> Clone for Batch<T> {
    fn clone(&self) -> Self {
        Batch(self.0.clone(), PhantomData)
    }
}

impl<T> Batch<T> {
    pub fn new(run: Run) -> Option<Self> {
        (run.len() > 0).then(|| Batch(run.into(), PhantomData))
    }
}

impl<T: Timestamp + Lattice> SpineBatch for Batch<T> {
    type Time = T;
    type Merger = Merge;

    fn len(&self) -> usize {
        self.0.len()
    }
}

impl<T: Timestamp + Lattice> Merger<Batch<T>> for Merge {
    fn new(a: &Batch<T>, b: &Batch<T>, _: AntichainRef<T>) -> Merge {
        Merge::new(&a.0, &b.0)
    }

    fn work(&mut self, a: &Batch<T>, b: &Batch<T>, fuel: &mut isize) {
        Merge::work(self, &a.0, &b.0, fuel);
    }

    fn done(self) -> Option<Batch<T>> {
        Batch::new(self.finish())
    }
}
