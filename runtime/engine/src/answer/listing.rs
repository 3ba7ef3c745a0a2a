//! Facts to the rows of the output.

use std::collections::BTreeMap;
use std::sync::Arc;

use hindlog_compiler::plan::{Output, Part, Plan, Source};
use hindlog_compiler::schema::{Column, RelId};
use hindlog_data::outcome::{Doubts, Listing, Model, Timing};
use hindlog_data::rows::Rows;
use hindlog_data::value::Value;

/// Facts by relation, each with the number of sampled models that have it.
#[derive(Default)]
pub struct Tally<'a>(BTreeMap<RelId, Vec<(&'a [Value], i64)>>);

impl<'a> Tally<'a> {
    pub fn add(&mut self, rel: RelId, row: &'a [Value], weight: i64) {
        self.0.entry(rel).or_default().push((row, weight));
    }

    fn of(&self, rel: RelId) -> impl Iterator<Item = (&'a [Value], i64)> {
        self.0.get(&rel).into_iter().flatten().copied()
    }

    /// Adds to `out` the rows, or the spans of time, that at least `least` models have.
    pub fn select(&self, source: Source, least: i64, out: &mut Rows) {
        match source {
            Source::Rows(rel) if least == 1 => self.of(rel).for_each(|(row, _)| out.push(row)),
            Source::Rows(rel) => {
                let mut rows: Vec<_> = self.of(rel).collect();
                rows.sort_unstable();
                for same in rows.chunk_by(|a, b| a.0 == b.0) {
                    if same.iter().map(|it| it.1).sum::<i64>() >= least {
                        out.push(same[0].0);
                    }
                }
            }
            Source::Intervals(changes) => {
                let ends = self.of(changes.ends).map(|(row, weight)| (row, -weight));
                let marks =
                    self.of(changes.begins).chain(ends).map(|(row, it)| (&row[1..], row[0], it));
                spans(marks.collect(), least, out);
            }
        }
    }
}

/// Each mark is a fact, a time, and how many more models have the fact from then on.
fn spans(mut marks: Vec<(&[Value], Value, i64)>, least: i64, out: &mut Rows) {
    marks.sort_unstable();
    for history in marks.chunk_by(|a, b| a.0 == b.0) {
        let mut span = |from, until| {
            out.push_from([from, until].into_iter().chain(history[0].0.iter().copied()))
        };
        let (mut holding, mut since) = (0, None);
        for at_once in history.chunk_by(|a, b| a.1 == b.1) {
            holding += at_once.iter().map(|mark| mark.2).sum::<i64>();
            if holding >= least {
                since.get_or_insert(at_once[0].1);
            } else if let Some(from) = since.take() {
                span(from, at_once[0].1);
            }
        }
        since.into_iter().for_each(|from| span(from, Value::NULL));
    }
}

/// The listings of a model, in order: the additions, the removals, and the outputs.
pub fn outputs(plan: &Plan) -> Vec<Output> {
    let edits = |rel, rows| Output { rel, source: Source::Rows(rows), part: Part::True };
    let added = plan.edits.iter().map(|it| edits(it.rel, it.added));
    let removed = plan.edits.iter().map(|it| edits(it.rel, it.removed));
    added.chain(removed).chain(plan.outputs.iter().copied()).collect()
}

pub fn no_rows(plan: &Plan, output: &Output) -> Rows {
    Rows::new(
        plan.relations[output.rel].arity()
            + usize::from(matches!(output.source, Source::Intervals(_))),
    )
}

/// `rows` has an entry for each of [`outputs`]. One that is `None` is left out.
pub fn model(plan: &Plan, rows: impl IntoIterator<Item = Option<Arc<Rows>>>) -> Model {
    let mut model = Model { doubts: plan.wellfounded.then(Doubts::default), ..Model::default() };
    for (index, (output, rows)) in outputs(plan).into_iter().zip(rows).enumerate() {
        let (Some(rows), relation) = (rows, &plan.relations[output.rel]) else { continue };
        let mut columns = relation.columns.clone();
        let timing = match output.source {
            Source::Intervals(_) => {
                let end =
                    |name: &str| Column { declared: columns[0].declared, ..Column::named(name) };
                let ends = [end("from"), end("until")];
                columns.splice(..1, ends);
                Timing::Intervals
            }
            Source::Rows(_) if relation.class.is_timed() => Timing::Points,
            Source::Rows(_) => Timing::Timeless,
        };
        let section = match (index.checked_div(plan.edits.len()), output.part, &mut model.doubts) {
            (Some(0), ..) => &mut model.added,
            (Some(1), ..) => &mut model.removed,
            (_, Part::True, _) => &mut model.relations,
            (_, Part::Undefined, Some(doubts)) => &mut doubts.undefined,
            (_, Part::Contradiction, Some(doubts)) => &mut doubts.contradictions,
            (_, Part::Tainted, Some(doubts)) => &mut doubts.tainted,
            _ => continue,
        };
        section.push(Listing { name: relation.name.clone(), columns, timing, rows });
    }
    model
}
