//! The operator that runs steps on each row.

use std::ops::ControlFlow;

use differential_dataflow::AsCollection;
use hindlog_data::compute::expression::Code;
use hindlog_data::compute::steps::Steps;
use hindlog_data::rows::Rows;
use hindlog_data::value::Value;
use timely::container::NoopBuilder;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::Operator;

use super::arrange::Time;
use super::chunk::{Chunk, Collection, Writer};

pub struct Mapper {
    steps: Steps,
    output: Vec<Code>,
    /// The input columns that make the output, if that is all there is to do.
    columns: Option<Vec<usize>>,
    counted: bool,
    registers: Vec<Value>,
}

impl Mapper {
    pub fn new(steps: Steps, output: Vec<Code>, width: usize, counted: bool) -> Mapper {
        let column = |code: &Code| if let Code::Register(at) = code { Some(*at) } else { None };
        let columns = output.iter().map(column).chain(counted.then_some(Some(width))).collect();
        let registers = vec![Value::NULL; steps.registers];
        Mapper {
            columns: if steps.is_empty() { columns } else { None },
            steps,
            output,
            counted,
            registers,
        }
    }

    pub fn apply(&mut self, rows: &Rows, send: impl FnMut(Chunk)) {
        let mut writer =
            Writer::new(self.output.len() + usize::from(self.counted), rows.len(), send);
        if let Some(columns) = &self.columns {
            return rows.iter().for_each(|row| writer.push(columns.iter().map(|&at| row[at])));
        }
        let (steps, width) = (&self.steps, rows.width() - usize::from(self.counted));
        for row in rows.iter() {
            let (data, diff) = row.split_at(width);
            self.registers.iter_mut().zip(data).for_each(|(register, value)| *register = *value);
            _ = steps.run(&mut self.registers, &mut |registers| {
                writer.push(
                    self.output
                        .iter()
                        .map(|it| steps.value(it, registers))
                        .chain(diff.iter().copied()),
                );
                ControlFlow::Continue(())
            });
        }
        steps.finish();
    }
}

pub fn map<T: Time>(input: Collection<'_, T>, mut mapper: Mapper) -> Collection<'_, T> {
    each_block(input, move |rows, send| mapper.apply(rows, send))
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
