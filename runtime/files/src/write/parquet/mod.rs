//! Parquet, with the rows and columns that CSV would have.

mod arrow;
mod encode;

use std::io;
use std::sync::Arc;

use hindlog_compiler::function::Kind;
use hindlog_data::outcome::{Listing, Model, Partition};
use hindlog_data::rows::Rows;
use hindlog_data::value::Value;

use super::flat::{LABELS, Label, Sink};
use super::{Options, Out, Summary, distinct_names, kinds, sections};
use encode::Column;

struct Gathered {
    name: String,
    expected: Option<Kind>,
    values: Vec<Value>,
}

/// A column has one type, so labelled rows are gathered until the end.
pub struct Parquet<'a, 'b> {
    options: &'a Options,
    out: &'a mut Out<'b>,
    columns: Vec<Gathered>,
}

impl<'a, 'b> Parquet<'a, 'b> {
    pub fn new(options: &'a Options, out: &'a mut Out<'b>) -> Self {
        Parquet { options, out, columns: Vec::new() }
    }

    fn add(&mut self, name: &str, values: Vec<Value>) {
        self.columns.push(Gathered { name: name.into(), expected: None, values });
    }

    /// The kind that the rules give a listing's column.
    fn expected(&self, listing: &Listing, place: usize) -> Option<Kind> {
        kinds::expected(self.options.kinds.get(&listing.name)?, listing, place)
    }

    /// Adds `count` rows with this label, and `null` where `listing` has no such column.
    fn extend(&mut self, label: Label, count: usize, listing: Option<&Listing>) {
        let names = listing.map(|it| distinct_names(&it.columns, &LABELS)).unwrap_or_default();
        for Gathered { name, values, .. } in &mut self.columns {
            let same = match (name.as_str(), listing.zip(names.iter().position(|it| it == name))) {
                (_, Some((listing, at))) => {
                    values.extend(listing.rows.iter().map(|row| row[at]));
                    continue;
                }
                ("partition", _) => label.partition,
                ("model", _) => label.model.map(|number| Value::int(number as i64)),
                ("kind", _) => Some(Value::text(label.kind)),
                ("relation", _) => listing.map(|it| Value::text(&it.name)),
                _ => None,
            };
            values.extend(std::iter::repeat_n(same.unwrap_or(Value::NULL), count));
        }
    }

    fn finish(&mut self) -> io::Result<()> {
        let column = |Gathered { name, expected, values }| {
            let rows = Arc::new(Rows::from_values(1, values.len(), values));
            Column { name, declared: None, expected, rows, place: 0 }
        };
        encode::write(&self.columns.drain(..).map(column).collect::<Vec<_>>(), self.out)
    }
}

impl Sink for Parquet<'_, '_> {
    fn plain(&mut self, listing: &Listing) -> io::Result<()> {
        if listing.columns.is_empty() {
            self.add("holds", vec![Value::text("true"); listing.rows.len()]);
            return self.finish();
        }
        let column = |(place, name): (usize, String)| {
            let (declared, rows) = (listing.columns[place].declared, Arc::clone(&listing.rows));
            Column { name, declared, expected: self.expected(listing, place), rows, place }
        };
        let names = distinct_names(&listing.columns, &[]);
        let columns = Vec::from_iter(names.into_iter().enumerate().map(column));
        encode::write(&columns, self.out)
    }

    fn count(&mut self, summary: &Summary) -> io::Result<()> {
        self.add("count", vec![Value::text(&summary.count.to_string())]);
        self.add("complete", vec![Value::text(&summary.limit.is_none().to_string())]);
        summary.cost.into_iter().for_each(|cost| self.add("cost", vec![cost.into()]));
        self.finish()
    }

    fn begin(&mut self, partitioned: bool, numbered: bool, first: &Model) -> io::Result<()> {
        let labels = LABELS.into_iter().zip([partitioned, numbered, true, true]);
        labels.filter(|(_, shown)| *shown).for_each(|(name, _)| self.add(name, Vec::new()));
        for listing in sections(first).into_iter().flat_map(|(_, listings)| listings) {
            for (place, name) in distinct_names(&listing.columns, &LABELS).into_iter().enumerate() {
                if self.columns.iter().all(|column| column.name != name) {
                    let expected = self.expected(listing, place);
                    self.columns.push(Gathered { name, expected, values: Vec::new() });
                }
            }
        }
        Ok(())
    }

    fn partition(&mut self, _: &Partition) -> io::Result<()> {
        Ok(())
    }

    fn labelled(&mut self, label: Label, listing: &Listing) -> io::Result<()> {
        self.extend(label, listing.rows.len(), Some(listing));
        Ok(())
    }

    fn end(&mut self, summary: &Summary) -> io::Result<()> {
        let partitioned = self.columns.first().is_some_and(|it| it.name == "partition");
        for it in summary.rejected_partitions().filter(|_| partitioned) {
            self.extend(Label { partition: it.partition, model: None, kind: "rejected" }, 1, None);
        }
        for it in summary.runaways.iter().filter(|_| partitioned) {
            self.extend(
                Label { partition: Some(it.partition), model: None, kind: "runaway" },
                1,
                None,
            );
        }
        if summary.limit.is_some() {
            self.extend(Label { partition: None, model: None, kind: "incomplete" }, 1, None);
        }
        self.finish()
    }
}
