//! The operator that makes a set of a collection outside any loop.

use differential_dataflow::AsCollection;
use timely::container::NoopBuilder;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::Operator;

use super::arrange::{Reader, Time, arrange};
use super::chunk::{Chunk, Collection, write_chunks};
use crate::operators::distinct;

pub fn distinct<T: Time>(
    input: Collection<'_, T>,
    width: usize,
    counted: bool,
) -> Collection<'_, T> {
    let arranged = arrange(input, width, counted);
    let mut reader = Reader::new(arranged.trace);
    let stream = arranged.stream.unary_frontier::<NoopBuilder<Chunk>, _, _, _>(
        Pipeline,
        "Distinct",
        |_, _| {
            move |(input, _), output| {
                input.for_each(|time, spans| {
                    reader.receive(spans);
                    let update = reader.update();
                    let mut session = output.session_with_builder(&time);
                    for new in &update.new {
                        let send = |mut chunk| session.give_container(&mut chunk);
                        write_chunks(new.rows.width(), new.len(), send, |out| {
                            let mut places = vec![0; update.old.len()];
                            for index in 0..new.len() {
                                let (row, mut before) = (new.data(index), 0);
                                for (old, place) in update.old.iter().zip(&mut places) {
                                    let found = old.seek(*place, row);
                                    *place = found.end;
                                    before += found.map(|at| old.diff(at)).sum::<i64>();
                                }
                                distinct::count((row, new.diff(index)), before, counted, out);
                            }
                        });
                    }
                });
                reader.release();
            }
        },
    );
    stream.as_collection()
}
