//! A stage that is updated epoch by epoch, on one thread.
//!
//! An epoch is often a few rows, and waiting for other workers would cost more than the work. The
//! cores are used by giving each its own session, with its own partitions.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Instant;

use hindlog_compiler::plan::{NodeId, Op};
use hindlog_compiler::schema::RelId;
use hindlog_data::control::{Control, Halted};
use hindlog_data::rows::{Rows, Table};
use hindlog_data::value::Value;
use timely::WorkerConfig;
use timely::communication::allocator::{Allocator, Thread};
use timely::worker::Worker;

use super::Blueprint;
use super::fused::Fused;
use super::render::{Ports, render};
use crate::diagram::Space;

pub struct Session {
    schedule: Schedule,
    /// For each relation that is an input, its place in `inputs`.
    places: Vec<Option<usize>>,
    inputs: Vec<Input>,
    /// The places of the inputs that may have pending rows.
    changed: Vec<usize>,
    control: Arc<Control>,
}

struct Input {
    node: NodeId,
    pending: Rows,
}

enum Schedule {
    Fused(Box<Fused>),
    Timely { ports: Ports, worker: Box<Worker>, epoch: u64 },
}

impl Schedule {
    /// Hands on the input's pending rows.
    fn send(&mut self, place: usize, input: &mut Input) {
        match self {
            Schedule::Fused(fused) => fused.feed(input.node, &input.pending),
            Schedule::Timely { ports, .. } => {
                ports.inputs[place].1.send_batch(&mut input.pending.clone().into())
            }
        }
        input.pending.truncate(0);
    }
}

impl Session {
    pub fn new(blueprint: &Blueprint) -> Session {
        let environment = &blueprint.environment;
        let schedule = if environment.fusion {
            Schedule::Fused(Box::new(Fused::of_stage(blueprint)))
        } else {
            let clock = environment.profile.as_ref().map(|_| Instant::now());
            let allocator = Allocator::Thread(Thread::default());
            let mut worker = Box::new(Worker::new(WorkerConfig::default(), allocator, clock));
            Schedule::Timely { ports: render(blueprint, &mut worker), worker, epoch: 0 }
        };
        Session::with(schedule, blueprint)
    }

    /// A session whose differences may be open weights. It is always fused. With `bounds_in`, the
    /// counts and sums that nothing else asks about have only their bounds in those models.
    pub fn conditional(blueprint: &Blueprint, bounds_in: Option<Rc<RefCell<Space>>>) -> Session {
        let mut fused = Fused::of_stage(blueprint);
        fused.admit_open_rows(blueprint, bounds_in);
        Session::with(Schedule::Fused(Box::new(fused)), blueprint)
    }

    fn with(schedule: Schedule, blueprint: &Blueprint) -> Session {
        let Blueprint { stage, environment, .. } = blueprint;
        let mut places = vec![None; stage.inputs().map(|rel| rel + 1).max().unwrap_or(0)];
        let mut inputs = Vec::new();
        for (node, spec) in stage.nodes.iter().enumerate() {
            if let Op::Input(rel) = spec.op {
                places[rel] = Some(inputs.len());
                inputs.push(Input { node, pending: Rows::new(spec.width + 1) });
            }
        }
        let control = Arc::clone(&environment.control);
        Session { schedule, places, inputs, changed: Vec::new(), control }
    }

    pub fn reads(&self, rel: RelId) -> bool {
        self.places.get(rel).is_some_and(Option::is_some)
    }

    /// Does nothing if the stage does not read `rel`.
    #[inline(always)]
    pub fn update(&mut self, rel: RelId, row: &[Value], diff: i64) {
        if let Some(&Some(place)) = self.places.get(rel) {
            self.push(place, row, diff);
        }
    }

    fn push(&mut self, place: usize, row: &[Value], diff: i64) {
        let input = &mut self.inputs[place];
        if input.pending.is_empty() {
            self.changed.push(place);
        }
        input.pending.push_joined(row, &[], Some(Value::from_word(diff)));
        if input.pending.len() == Table::BLOCK {
            self.schedule.send(place, input);
        }
    }

    /// Adds the rows that `tables` has for the stage's inputs.
    pub fn load(&mut self, tables: &[Table]) {
        for (rel, table) in tables.iter().enumerate() {
            if self.reads(rel) {
                table.iter().for_each(|row| self.update(rel, row, 1));
            }
        }
    }

    /// Works the updates through, and gives each change to an output, with that output's place.
    pub fn settle(&mut self, mut receive: impl FnMut(usize, &[Value], i64)) -> Result<(), Halted> {
        for place in self.changed.drain(..) {
            if !self.inputs[place].pending.is_empty() {
                self.schedule.send(place, &mut self.inputs[place]);
            }
        }
        let mut receive_rows = |output: usize, rows: &Rows| {
            for row in rows.iter() {
                let (data, diff) = row.split_at(row.len() - 1);
                receive(output, data, diff[0].word());
            }
        };
        match &mut self.schedule {
            Schedule::Fused(fused) => fused.settle(receive_rows),
            Schedule::Timely { ports, worker, epoch } => {
                *epoch += 1;
                ports.inputs.iter_mut().for_each(|(_, input)| input.advance_to(*epoch));
                while ports.sink.borrow().epoch < *epoch && worker.step() {
                    self.control.check()?;
                }
                self.control.check()?;
                for (output, rows) in ports.sink.borrow_mut().rows.drain(..) {
                    receive_rows(output, &rows);
                }
                Ok(())
            }
        }
    }
}
