//! The operators that work on each row by itself.

use differential_dataflow::AsCollection;
use hindlog_data::rows::Rows;
use hindlog_data::value::Value;
use timely::container::NoopBuilder;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::Operator;

use super::arrange::Time;
use super::chunk::{Chunk, Collection, write_chunks};
use crate::operators::map::Mapper;

pub fn map<T: Time>(input: Collection<'_, T>, mut mapper: Mapper) -> Collection<'_, T> {
    each_block(input, move |rows, send| {
        write_chunks(mapper.width(), rows.len(), send, |out| mapper.apply(rows, out))
    })
}

/// Gives each row of an insert-only collection the difference 1.
pub fn counting<T: Time>(input: Collection<'_, T>) -> Collection<'_, T> {
    each_block(input, |rows, send| send(with_count(rows).into()))
}

pub fn with_count(rows: &Rows) -> Rows {
    let mut counted = Rows::with_capacity(rows.width() + 1, rows.len());
    rows.iter().for_each(|row| counted.push_from(row.iter().copied().chain([Value::int(1)])));
    counted
}

fn each_block<T: Time>(
    input: Collection<'_, T>,
    mut apply: impl FnMut(&Rows, &mut dyn FnMut(Chunk)) + 'static,
) -> Collection<'_, T> {
    let stream = input.inner.unary::<NoopBuilder<Chunk>, _, _, _>(Pipeline, "Map", |_, _| {
        move |input, output| {
            input.for_each(|time, chunk| {
                let mut session = output.session_with_builder(&time);
                if let Some(rows) = chunk.0.take() {
                    apply(&rows, &mut |mut chunk| session.give_container(&mut chunk));
                }
            });
        }
    });
    stream.as_collection()
}
