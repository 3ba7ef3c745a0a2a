//! Runs a stage once, on all workers.

use std::sync::Arc;
use std::time::{Duration, Instant};

use hindlog_data::control::Halted;
use hindlog_data::rows::{Rows, Table};
use hindlog_data::threads::{Alarm, cannot_start};
use timely::communication::{AllocatorBuilder, initialize_from};
use timely::worker::Worker;
use timely::{CommunicationConfig, WorkerConfig};

use super::Blueprint;
use super::chunk::Chunk;
use super::map::with_count;
use super::narrow::NarrowLoops;
use super::render::{Ports, render};

/// How long a worker waits for its peers before it looks whether the run was stopped.
const PATIENCE: Duration = Duration::from_millis(20);

/// Gives a table for each of the stage's outputs. `tables` holds its inputs, by relation.
///
/// The stage starts again whenever one of its loops turns out to be long and narrow.
pub fn run_once(blueprint: &Blueprint, tables: &[Table]) -> Result<Vec<Table>, Halted> {
    let Blueprint { stage, environment, .. } = blueprint;
    if stage.outputs.is_empty() {
        return Ok(Vec::new());
    }
    let config = match environment.workers {
        1 => CommunicationConfig::Thread,
        workers => CommunicationConfig::Process(workers),
    };
    let rows = stage.inputs().map(|rel| tables[rel].len()).sum();
    let narrow = Arc::new(NarrowLoops::new(rows));
    let blueprint =
        Blueprint { narrow: environment.fusion.then(|| narrow.clone()), ..blueprint.clone() };
    loop {
        let built = config.clone().try_build();
        let (builders, _) = built.map_err(|it| cannot_start(&environment.control, &it))?;
        let outputs = run_on(builders, &blueprint, tables);
        if outputs.is_ok() || environment.control.is_stopped() || !narrow.fuse_found() {
            return outputs;
        }
    }
}

/// `builders` are this process's workers, which may have peers in other processes.
pub(crate) fn run_on(
    builders: Vec<AllocatorBuilder>,
    blueprint: &Blueprint,
    tables: &[Table],
) -> Result<Vec<Table>, Halted> {
    let Blueprint { stage, environment, .. } = blueprint;
    let mut outputs = vec![Table::default(); stage.outputs.len()];
    let (blueprint, tables) = (blueprint.clone(), tables.to_vec());
    let workers = initialize_from(builders, Box::new(()), move |allocator| {
        let mut worker = Worker::new(WorkerConfig::default(), allocator, Some(Instant::now()));
        work(&mut worker, &blueprint, &tables)
    });
    for part in workers.map_err(|cause| cannot_start(&environment.control, &cause))?.join() {
        for (output, rows) in part.unwrap_or_else(|cause| panic!("a worker failed: {cause}"))? {
            outputs[output].add(if stage.counted { Arc::new(without_count(&rows)) } else { rows });
        }
    }
    Ok(outputs)
}

fn work(
    worker: &mut Worker,
    blueprint: &Blueprint,
    tables: &[Table],
) -> Result<Vec<(usize, Arc<Rows>)>, Halted> {
    let control = &blueprint.environment.control;
    let workers = blueprint.environment.workers;
    let _alarm = Alarm(control);
    let Ports { inputs, sink } = render(blueprint, worker);
    let mut inputs: Vec<_> = inputs.into_iter().map(|(rel, input)| (&tables[rel], input)).collect();
    // Small tables go first, so that what is joined to them need not wait in memory.
    inputs.sort_by_key(|(table, _)| table.len());
    for (table, mut input) in inputs {
        for block in table.blocks().iter().skip(worker.index() % workers).step_by(workers) {
            control.check()?;
            let rows = if blueprint.stage.counted {
                Arc::new(with_count(block))
            } else {
                Arc::clone(block)
            };
            input.send_batch(&mut Chunk(Some(rows)));
            worker.step();
        }
    }
    while worker.step_or_park(Some(PATIENCE)) {
        control.check()?;
        if blueprint.narrow.as_ref().is_some_and(|narrow| narrow.is_found()) {
            return Err(Halted);
        }
    }
    control.check().map(|()| sink.take().rows)
}

/// The outputs are sets, and a first epoch takes nothing back.
fn without_count(rows: &Rows) -> Rows {
    let mut plain = Rows::with_capacity(rows.width() - 1, rows.len());
    rows.iter().for_each(|row| plain.push(&row[..row.len() - 1]));
    plain
}
