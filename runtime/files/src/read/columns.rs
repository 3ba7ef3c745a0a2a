//! Records that come column by column, as Parquet's and Arrow's do.
//!
//! A column is converted in one loop, which is compiled for its type. That takes only the usual
//! cells, which have no fault and leave nothing to note. Other records are added one by one.

use std::ops::Range;

use hindlog_data::value::Value;

use super::blocks::Strip;
use super::cell::Field;
use super::findings::Findings;
use super::records::{Collector, Data, Datum, usual_value};

/// One column of some records. A function from a record's place to its datum is one.
pub trait Cells<'a> {
    fn at(&self, place: usize) -> Datum<'a>;

    /// Gives up with `None` at the first cell that is not usual.
    fn convert(
        &self,
        places: Range<usize>,
        field: &Field,
        found: &Findings,
        mut strip: Strip,
    ) -> Option<()> {
        for place in places {
            let datum = self.at(place);
            let value = match field.is_truth {
                true => truth(&datum)?,
                false => usual_value(field, &datum, found, |text| strip.text(text))?,
            };
            strip.push(value);
        }
        Some(())
    }
}

impl<'a, F: Fn(usize) -> Datum<'a>> Cells<'a> for F {
    #[inline(always)]
    fn at(&self, place: usize) -> Datum<'a> {
        self(place)
    }
}

pub type Column<'a> = Box<dyn Cells<'a> + 'a>;

/// The value of a cell that the file itself has as a truth value.
#[inline]
fn truth(datum: &Datum) -> Option<Value> {
    match datum {
        Datum::Text(text) if text == "true" || text == "false" => Some(Value::text(text)),
        Datum::Value(Value::NULL) => Some(Value::NULL),
        _ => None,
    }
}

impl Collector<'_> {
    /// Takes `count` records, with a column for each of the names. Each counts as a line.
    pub fn add_columns(&mut self, columns: &[Column], count: usize) {
        let (mut next, mut data) = (0, Data::new());
        while next < count && !self.found.is_hopeless() {
            // The first record shows the kind of time, which is something to note.
            if self.takes_columns && self.found.rows > 0 {
                let end = count.min(next + self.blocks.room());
                // Where one cell is not usual, more are likely, and each attempt would be wasted.
                self.takes_columns = self.add_usual(columns, next..end).is_some();
                if self.takes_columns {
                    next = end;
                    continue;
                }
            }
            data.clear();
            columns.iter().for_each(|column| data.push(column.at(next)));
            self.found.lines += 1;
            self.add(self.found.lines, &data, None);
            next += 1;
        }
    }

    /// Adds all these records, or none.
    fn add_usual(&mut self, columns: &[Column], places: Range<usize>) -> Option<()> {
        let Collector { blocks, fields, found, options, .. } = self;
        blocks.fill(places.len(), |strips| {
            fields.iter().zip(columns).try_for_each(|(field, column)| {
                column.convert(places.clone(), field, found, strips.column(field.column))
            })
        })?;
        blocks.end_if_full(&mut found.table);
        for _ in places {
            (found.lines, found.records) = (found.lines + 1, found.records + 1);
            found.accept(found.lines, options);
        }
        Some(())
    }
}
