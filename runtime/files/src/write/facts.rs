//! Facts in the program's syntax. All that is not a fact of a model is a comment.

use std::io::{self, Write};

use hindlog_data::outcome::{Listing, Model, Partition};

use super::flat::{Label, Sink};
use super::{Out, Summary, cell};

pub struct Facts<'a, 'b> {
    out: &'a mut Out<'b>,
    model: Option<usize>,
}

impl<'a, 'b> Facts<'a, 'b> {
    pub fn new(out: &'a mut Out<'b>) -> Self {
        Facts { out, model: None }
    }

    fn rows(&mut self, before: &str, listing: &Listing) -> io::Result<()> {
        self.out.rows(&listing.rows, |text, _, row| {
            text.extend([before, &listing.name]);
            if !row.is_empty() {
                cell::push_terms(text, '(', row, ')');
            }
            text.push_str(".\n");
        })
    }
}

impl Sink for Facts<'_, '_> {
    fn plain(&mut self, listing: &Listing) -> io::Result<()> {
        self.rows("", listing)
    }

    fn count(&mut self, summary: &Summary) -> io::Result<()> {
        writeln!(self.out, "count(\"{}\", {}).", summary.count, summary.limit.is_none())?;
        summary.cost.iter().try_for_each(|cost| writeln!(self.out, "cost({cost})."))
    }

    fn begin(&mut self, _: bool, _: bool, _: &Model) -> io::Result<()> {
        Ok(())
    }

    fn partition(&mut self, partition: &Partition) -> io::Result<()> {
        self.model = None;
        let cost = partition.cost.map(|cost| format!(", at cost {cost}")).unwrap_or_default();
        writeln!(self.out, "% partition {}{cost}", partition.key)
    }

    fn labelled(&mut self, label: Label, listing: &Listing) -> io::Result<()> {
        if let Some(number) = label.model.filter(|&it| self.model.replace(it) != Some(it)) {
            writeln!(self.out, "% model {number}")?;
        }
        match label.kind {
            "fact" => self.rows("", listing),
            kind => self.rows(&format!("% {kind} "), listing),
        }
    }

    fn end(&mut self, summary: &Summary) -> io::Result<()> {
        for key in summary.rejected_partitions().filter_map(|it| it.partition) {
            writeln!(self.out, "% rejected {key}")?;
        }
        summary
            .runaways
            .iter()
            .try_for_each(|it| writeln!(self.out, "% runaway {}", it.partition))?;
        summary.cost.iter().try_for_each(|cost| writeln!(self.out, "% cost {cost}"))?;
        summary.limit.iter().try_for_each(|_| writeln!(self.out, "% incomplete"))
    }
}
