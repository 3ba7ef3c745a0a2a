//! The operator that adds up each worker's own rows. Its stage is insert-only, and has one timestamp.

use differential_dataflow::AsCollection;
use timely::container::NoopBuilder;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::Operator;

use super::arrange::Time;
use super::chunk::{Chunk, Collection, write_chunks};
use crate::operators::combine::Combiner;

pub fn combine<T: Time>(
    input: Collection<'_, T>,
    keys: usize,
    summed: Option<usize>,
) -> Collection<'_, T> {
    let worker = input.scope().worker();
    let mut combiner = Combiner::new(keys, summed, worker.index(), worker.peers());
    let stream = input.inner.unary_frontier::<NoopBuilder<Chunk>, _, _, _>(
        Pipeline,
        "Combine",
        |capability, _| {
            let mut capability = Some(capability);
            move |(input, frontier), output| {
                let Some(time) = &capability else { return };
                let mut session = output.session_with_builder(time);
                write_chunks(
                    keys + 2,
                    0,
                    |mut chunk| session.give_container(&mut chunk),
                    |out| {
                        input.for_each(|_, chunk| {
                            if let Some(rows) = chunk.0.take() {
                                combiner.add(&rows, out);
                            }
                        });
                        if frontier.is_empty() {
                            combiner.flush(out);
                        }
                    },
                );
                drop(session);
                if frontier.is_empty() {
                    capability = None;
                }
            }
        },
    );
    stream.as_collection()
}
