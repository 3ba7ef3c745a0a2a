//! An [`Engine`] on a thread of its own, since a timely worker cannot move between threads.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::JoinHandle;

use hindlog_compiler::ir::program::Program;
use hindlog_data::control::{Control, Halted};
use hindlog_data::inputs::Inputs;
use hindlog_data::threads::{STACK, cannot_start};
use hindlog_data::value::Value;
use hindlog_engine::pipeline::Settings;

use super::engine::{Delta, Engine, with_engine};
use super::log::Update;

struct Round {
    updates: Vec<Update>,
    /// The horizon after the updates.
    horizon: Option<Value>,
}

pub struct Incremental {
    rounds: Sender<Round>,
    deltas: Receiver<Delta>,
    thread: Option<JoinHandle<Result<(), Halted>>>,
}

impl Incremental {
    pub fn start(
        program: &Arc<Program>,
        inputs: Inputs,
        settings: &Settings,
        control: &Arc<Control>,
    ) -> Incremental {
        let ((rounds, inbox), (outbox, deltas)) = (channel(), channel());
        let (program, settings, shared) =
            (Arc::clone(program), settings.clone(), Arc::clone(control));
        let work = move || {
            with_engine(&program, inputs, &settings, &shared, |it| serve(it, &inbox, &outbox))
        };
        let thread = std::thread::Builder::new().stack_size(STACK);
        let thread = thread.spawn(work).map_err(|error| cannot_start(control, &error.to_string()));
        Incremental { rounds, deltas, thread: thread.ok() }
    }

    /// Waits until the engine has let go of all its rows.
    pub fn stop(self) {
        drop(self.rounds);
        if let Some(thread) = self.thread {
            _ = thread.join();
        }
    }

    /// The first delta also has the answer for the inputs that it started with. `None` if the
    /// run was stopped, or if the engine has given up on a log with too many alternatives.
    pub fn apply(&mut self, updates: Vec<Update>, horizon: Option<Value>) -> Option<Delta> {
        self.rounds.send(Round { updates, horizon }).ok()?;
        self.deltas.recv().ok()
    }
}

fn serve(
    mut engine: Engine,
    inbox: &Receiver<Round>,
    outbox: &Sender<Delta>,
) -> Result<(), Halted> {
    for Round { updates, horizon } in inbox {
        for Update { rel, row, sign } in updates {
            engine.feed(rel, &row, sign);
        }
        engine.set_horizon(horizon);
        outbox.send(engine.settle()?).map_err(|_| Halted)?;
    }
    Ok(())
}
