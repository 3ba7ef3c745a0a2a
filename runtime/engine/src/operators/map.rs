//! Runs steps on each row.

use std::ops::ControlFlow;

use hindlog_data::compute::expression::Code;
use hindlog_data::compute::steps::Steps;
use hindlog_data::rows::Rows;
use hindlog_data::value::Value;

use super::writer::Writer;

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

    /// The width of the output, with its difference.
    pub fn width(&self) -> usize {
        self.output.len() + usize::from(self.counted)
    }

    pub fn apply(&mut self, rows: &Rows, writer: &mut Writer) {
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
