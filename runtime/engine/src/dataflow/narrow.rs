//! Loops that go through very many rounds of very few rows, as along a chain.
//!
//! Only running a loop shows that. The stage then starts again, with that loop as one timely
//! operator which calls its kernels fused.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError};

use differential_dataflow::AsCollection;
use hindlog_compiler::plan::{NodeId, Op};
use timely::dataflow::Scope;
use timely::dataflow::operators::generic::builder_rc::OperatorBuilder;

use super::Blueprint;
use super::chunk::{Chunk, Collection, by_key, write_chunks};
use super::fused::Fused;
use super::map::with_count;

/// A round on timely costs about as much as deriving this many rows.
const ROUND: usize = 100;

/// No loop is narrow before this many rounds.
const ROUNDS: usize = 500;

const NONE: usize = usize::MAX;

/// What the workers have learnt of a stage's loops.
pub struct NarrowLoops {
    /// The stage's input rows, which starting again would go through again.
    rows: usize,
    found: AtomicUsize,
    fused: Mutex<BTreeSet<usize>>,
}

impl NarrowLoops {
    pub fn new(rows: usize) -> NarrowLoops {
        NarrowLoops { rows, found: NONE.into(), fused: Mutex::default() }
    }

    pub fn is_found(&self) -> bool {
        self.found.load(Relaxed) != NONE
    }

    /// Has the loop that was found be fused from now on. `false` if none was.
    pub fn fuse_found(&self) -> bool {
        let scope = self.found.swap(NONE, Relaxed);
        scope != NONE && self.fused.lock().unwrap_or_else(PoisonError::into_inner).insert(scope)
    }

    pub fn is_fused(&self, scope: usize) -> bool {
        self.fused.lock().unwrap_or_else(PoisonError::into_inner).contains(&scope)
    }
}

/// One worker's count of a loop's rounds and rows.
pub struct Pace {
    loops: Arc<NarrowLoops>,
    scope: usize,
    rounds: usize,
    rows: usize,
}

impl Pace {
    pub fn new(loops: Arc<NarrowLoops>, scope: usize) -> Pace {
        Pace { rows: loops.rows / 8, loops, scope, rounds: 0 }
    }

    pub fn count_rows(&mut self, rows: usize) {
        self.rows += rows;
    }

    /// The loop is narrow once its rounds have cost more than all that starting again would repeat.
    pub fn count_round(&mut self) {
        self.rounds += 1;
        if self.rounds >= ROUNDS && self.rounds * ROUND > self.rows {
            self.loops.found.store(self.scope, Relaxed);
        }
    }
}

/// Runs a loop fused, on one worker, once all its input has come. Gives its finished relations.
pub fn fused_loop<'s>(
    blueprint: &Blueprint,
    index: usize,
    scope: Scope<'s, u64>,
    outside: &BTreeMap<NodeId, Collection<'s, u64>>,
) -> Vec<Collection<'s, u64>> {
    let (stage, spec) = (&blueprint.stage, &blueprint.stage.loops[index]);
    let (counted, keeps_counts) = (stage.counted, stage.counted || spec.alternates());
    let result =
        |member| stage.nodes.iter().position(|node| node.op == Op::Result { scope: index, member });
    let results: Vec<Option<NodeId>> = (0..spec.bodies.len()).map(result).collect();
    let mut fused = Fused::of_loop(blueprint, index, &results);

    let mut builder = OperatorBuilder::new("Fused".into(), scope);
    let sources = stage.entering(index).into_iter();
    let mut inputs: Vec<_> =
        sources.map(|id| (id, builder.new_input(outside[&id].clone().inner, by_key(0)))).collect();
    let (mut outputs, streams): (Vec<_>, Vec<_>) =
        results.iter().map(|_| builder.new_output::<Chunk>()).unzip();
    builder.build(move |mut capabilities| {
        move |frontiers| {
            for (id, input) in &mut inputs {
                input.for_each(|_, chunk| match chunk.0.take() {
                    Some(rows) if counted => fused.feed(*id, &rows),
                    Some(rows) => fused.feed(*id, &with_count(&rows)),
                    None => {}
                });
            }
            if capabilities.is_empty() || !frontiers.iter().all(|it| it.is_empty()) {
                return;
            }
            // A halt is in the run's control, where the worker finds it.
            _ = fused.settle(|member, rows| {
                let mut output = outputs[member].activate();
                let width = rows.width() - usize::from(!keeps_counts);
                let send = |mut chunk| output.give(&capabilities[member], &mut chunk);
                write_chunks(width, rows.len(), send, |out| {
                    rows.iter().for_each(|row| out.push_joined(&row[..width], &[], None));
                });
            });
            capabilities.clear();
        }
    });
    streams.into_iter().map(AsCollection::as_collection).collect()
}
