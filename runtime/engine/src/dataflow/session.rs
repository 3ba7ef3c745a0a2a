//! A stage that is updated epoch by epoch, on a worker of its own.
//!
//! An epoch is often a few rows, and waiting for other workers would cost more than the work. The
//! cores are used by giving each its own session, with its own partitions.

use std::sync::Arc;
use std::time::Instant;

use hindlog_compiler::schema::RelId;
use hindlog_data::control::{Control, Halted};
use hindlog_data::rows::Rows;
use hindlog_data::value::Value;
use timely::WorkerConfig;
use timely::communication::allocator::{Allocator, Thread};
use timely::worker::Worker;

use super::Blueprint;
use super::render::{Ports, render};

pub struct Session {
    ports: Ports,
    worker: Worker,
    /// For each relation that is an input, its place in `ports` and `pending`.
    places: Vec<Option<usize>>,
    pending: Vec<Rows>,
    epoch: u64,
    control: Arc<Control>,
}

impl Session {
    pub fn new(blueprint: &Blueprint) -> Session {
        let clock = blueprint.environment.profile.as_ref().map(|_| Instant::now());
        let mut worker =
            Worker::new(WorkerConfig::default(), Allocator::Thread(Thread::default()), clock);
        let ports = render(blueprint, &mut worker);
        let mut places =
            vec![None; ports.inputs.iter().map(|input| input.0 + 1).max().unwrap_or(0)];
        ports.inputs.iter().enumerate().for_each(|(place, input)| places[input.0] = Some(place));
        let (pending, control) =
            (vec![Rows::default(); ports.inputs.len()], Arc::clone(&blueprint.environment.control));
        Session { ports, worker, places, pending, epoch: 0, control }
    }

    /// Does nothing if the stage does not read `rel`.
    #[inline]
    pub fn update(&mut self, rel: RelId, row: &[Value], diff: i64) {
        let Some(&Some(place)) = self.places.get(rel) else { return };
        let pending = &mut self.pending[place];
        if pending.is_empty() {
            *pending = Rows::with_capacity(row.len() + 1, 4);
        }
        pending.push_from(row.iter().copied().chain([Value::from_word(diff)]));
    }

    /// Promises that only the relations that `changes` accepts will be updated after this epoch.
    pub fn keep_open(&mut self, changes: impl Fn(RelId) -> bool) {
        self.flush();
        for (rel, input) in &mut self.ports.inputs {
            if !changes(*rel) {
                self.places[*rel] = None;
                *input = Default::default();
            }
        }
    }

    fn flush(&mut self) {
        for ((_, input), pending) in self.ports.inputs.iter_mut().zip(&mut self.pending) {
            if !pending.is_empty() {
                input.send_batch(&mut std::mem::take(pending).into());
            }
        }
    }

    /// Works the updates through, and gives each change to an output, with that output's place.
    pub fn settle(&mut self, mut receive: impl FnMut(usize, &[Value], i64)) -> Result<(), Halted> {
        self.flush();
        self.epoch += 1;
        self.ports.inputs.iter_mut().for_each(|(_, input)| input.advance_to(self.epoch));
        while self.ports.sink.borrow().epoch < self.epoch && self.worker.step() {
            self.control.check()?;
        }
        self.control.check()?;
        for (output, rows) in self.ports.sink.borrow_mut().rows.drain(..) {
            for row in rows.iter() {
                let (data, diff) = row.split_at(row.len() - 1);
                receive(output, data, diff[0].word());
            }
        }
        Ok(())
    }
}
