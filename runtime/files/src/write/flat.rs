//! An outcome as one sequence of rows, for the formats that do not nest.
//!
//! A lone relation is written plain. Otherwise each row has a [`Label`] that says where it belongs.

use std::io;

use hindlog_data::outcome::{Content, Listing, Model, Partition};
use hindlog_data::value::Value;

use super::{Options, Summary, sections};

/// The columns of a label, where rows are a table.
pub const LABELS: [&str; 4] = ["partition", "model", "kind", "relation"];

#[derive(Clone, Copy)]
pub struct Label {
    pub partition: Option<Value>,
    pub model: Option<usize>,
    pub kind: &'static str,
}

pub trait Sink {
    fn plain(&mut self, listing: &Listing) -> io::Result<()>;

    fn count(&mut self, summary: &Summary) -> io::Result<()>;

    /// Comes before all labelled rows. Every model has the same listings as the `first`.
    fn begin(&mut self, partitioned: bool, numbered: bool, first: &Model) -> io::Result<()>;

    fn partition(&mut self, partition: &Partition) -> io::Result<()>;

    fn labelled(&mut self, label: Label, listing: &Listing) -> io::Result<()>;

    fn end(&mut self, summary: &Summary) -> io::Result<()>;
}

pub fn write(
    content: Content,
    summary: &mut Summary,
    options: &Options,
    sink: &mut impl Sink,
) -> io::Result<()> {
    let none = Model::default();
    match content {
        Content::Count => return sink.count(summary),
        Content::Certain(model) | Content::Possible(model) => return lone(&model, summary, sink),
        Content::Models { models, .. } if !summary.numbers_models(options) => {
            let model = summary.draw(models).next().map_or(none, |(_, model)| model);
            return lone(&model, summary, sink);
        }
        Content::Models { models, .. } => {
            let mut models = summary.draw(models).peekable();
            sink.begin(false, true, models.peek().map_or(&none, |(_, model)| model))?;
            models.try_for_each(|(number, model)| labelled(None, Some(number), &model, sink))?;
        }
        Content::Partitions(partitions) => {
            let first = partitions.iter().find_map(|partition| partition.models.first());
            sink.begin(true, true, first.unwrap_or(&none))?;
            for partition in &partitions {
                sink.partition(partition)?;
                for (number, model) in (1..).zip(&partition.models) {
                    labelled(Some(partition.key), Some(number), model, sink)?;
                }
            }
        }
    }
    sink.end(summary)
}

/// An incomplete result is never plain, since that form could not say so.
fn lone(model: &Model, summary: &Summary, sink: &mut impl Sink) -> io::Result<()> {
    let listings: Vec<&Listing> = sections(model).into_iter().flat_map(|(_, it)| it).collect();
    match listings[..] {
        [only] if model.relations.len() == 1 && summary.limit.is_none() => sink.plain(only),
        _ => {
            sink.begin(false, false, model)?;
            labelled(None, None, model, sink)?;
            sink.end(summary)
        }
    }
}

fn labelled(
    partition: Option<Value>,
    number: Option<usize>,
    model: &Model,
    sink: &mut impl Sink,
) -> io::Result<()> {
    for (section, listings) in sections(model) {
        for listing in listings.iter().filter(|listing| !listing.rows.is_empty()) {
            sink.labelled(Label { partition, model: number, kind: section.kind }, listing)?;
        }
    }
    Ok(())
}
