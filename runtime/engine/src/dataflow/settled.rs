//! The operator after an alternating loop.

use differential_dataflow::AsCollection;
use timely::container::NoopBuilder;
use timely::dataflow::operators::Operator;

use super::chunk::{Chunk, Collection, by_key, write_chunks};
use crate::operators::buffer::Buffer;

/// Passes on only the net changes of an epoch, so that nothing reads the phases on the way. They
/// lose their differences unless the stage is `counted`.
pub fn settled(input: Collection<'_, u64>, arity: usize, counted: bool) -> Collection<'_, u64> {
    let (mut changes, mut held) = (Buffer::new(true), None);
    let stream = input.inner.unary_frontier::<NoopBuilder<Chunk>, _, _, _>(
        by_key(arity),
        "Settled",
        |_, _| {
            move |(input, frontier), output| {
                input.for_each(|time, chunk| {
                    if let Some(rows) = chunk.0.take() {
                        changes.add_block(rows);
                    }
                    held = Some(time.delayed(time.stamp().expect_singleton(), 0));
                });
                if let Some(time) = held.take_if(|it| !frontier.less_equal(it.time())) {
                    let (rows, mut session) =
                        (changes.take().rows, output.session_with_builder(&time));
                    let width = rows.width().saturating_sub(usize::from(!counted));
                    write_chunks(
                        width,
                        rows.len(),
                        |mut it| session.give_container(&mut it),
                        |out| {
                            rows.iter().for_each(|row| out.push(row[..width].iter().copied()));
                        },
                    );
                }
            }
        },
    );
    stream.as_collection()
}
