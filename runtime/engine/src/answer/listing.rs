//! Facts to the rows of the output.

use std::collections::BTreeMap;
use std::sync::Arc;

use hindlog_compiler::plan::{Changes, Output, Part, Plan, Source};
use hindlog_compiler::schema::{Column, RelId};
use hindlog_data::outcome::{Doubts, Listing, Modality, Model, Timing};
use hindlog_data::rows::Rows;
use hindlog_data::value::Value;

use crate::diagram::{Condition, Weight};
use crate::search::fact::Fact;

/// Facts by relation, each with its condition. One that is open must hold in some models, not all.
#[derive(Default)]
pub struct Tally<'a>(BTreeMap<RelId, Vec<(&'a [Value], Condition)>>);

/// Tells whether a condition holds in all models, in none or in some, as `Space::judge` does.
pub type Judge<'j> = dyn FnMut(Condition) -> Condition + 'j;

impl<'a> Tally<'a> {
    pub fn of_facts(facts: impl IntoIterator<Item = &'a Fact>) -> Self {
        let mut tally = Tally::default();
        facts.into_iter().for_each(|fact| tally.add(fact.tag, &fact.row, Condition::TRUE));
        tally
    }

    pub fn add(&mut self, rel: RelId, row: &'a [Value], condition: Condition) {
        self.0.entry(rel).or_default().push((row, condition));
    }

    pub fn of(&self, rel: RelId) -> impl Iterator<Item = (&'a [Value], Condition)> {
        self.0.get(&rel).into_iter().flatten().copied()
    }

    /// Adds to `out` the rows, or the spans of time, of facts that are not open.
    pub fn select(&self, source: Source, out: &mut Rows) {
        self.summarise(source, Modality::Certain, &mut |condition| condition, out);
    }

    /// Adds to `out` the rows, or the spans of time, that all models have or that some do.
    pub fn summarise(&self, source: Source, modality: Modality, judge: &mut Judge, out: &mut Rows) {
        match source {
            Source::Rows(rel) => {
                self.of(rel).filter(|it| it.1.meets(modality)).for_each(|it| out.push(it.0))
            }
            Source::Intervals(changes) => {
                let mut span: Option<(&[Value], [Value; 2])> = None;
                let mut finish = |span: Option<(&[Value], [Value; 2])>| {
                    span.into_iter()
                        .for_each(|(subject, ends)| out.push_joined(&ends, subject, None))
                };
                self.stretches(changes, judge, |subject, from, until, holds| match &mut span {
                    _ if !holds.meets(modality) => {}
                    Some((own, [_, end])) if *end == from && *own == subject => *end = until,
                    _ => finish(span.replace((subject, [from, until]))),
                });
                finish(span);
            }
        }
    }

    /// Visits each fact of a state with the times from which and until which it holds under one
    /// condition. `until` is `null` if it holds to the end.
    pub fn stretches(
        &self,
        changes: Changes,
        judge: &mut Judge,
        mut visit: impl FnMut(&'a [Value], Value, Value, Condition),
    ) {
        let begins = self.of(changes.begins).map(|(row, it)| (row, it.weight()));
        let ends = self.of(changes.ends).map(|(row, it)| (row, -it.weight()));
        let mut marks = Vec::from_iter(begins.chain(ends).map(|(row, it)| (&row[1..], row[0], it)));
        marks.sort_unstable_by(|a, b| a.0.cmp(b.0).then_with(|| a.1.total_cmp(b.1)));
        for history in marks.chunk_by(|a, b| a.0 == b.0) {
            let (subject, mut since, mut holds) = (history[0].0, Value::NULL, Condition::FALSE);
            for at_once in history.chunk_by(|a, b| a.1 == b.1) {
                let sum = at_once.iter().fold(holds.weight(), |sum: Weight, mark| sum + mark.2);
                let next = if sum.is_open() { judge(sum.is_positive()) } else { sum.is_positive() };
                if next != holds {
                    if holds.is_satisfiable() {
                        visit(subject, since, at_once[0].1, holds);
                    }
                    (since, holds) = (at_once[0].1, next);
                }
            }
            if holds.is_satisfiable() {
                visit(subject, since, Value::NULL, holds);
            }
        }
    }
}

/// The additions and then the removals, as outputs.
pub fn edits(plan: &Plan) -> Vec<Output> {
    let edits = |rel, rows| Output { rel, source: Source::Rows(rows), part: Part::True };
    let added = plan.edits.iter().map(|it| edits(it.rel, it.added));
    added.chain(plan.edits.iter().map(|it| edits(it.rel, it.removed))).collect()
}

/// The listings of a model, in order: the additions, the removals, and the outputs.
pub fn outputs(plan: &Plan) -> Vec<Output> {
    [&edits(plan)[..], &plan.outputs].concat()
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
        let times = match timing {
            Timing::Timeless => 0,
            Timing::Points => 1,
            Timing::Intervals => 2,
        };
        let rows = super::stamps::unstamp_rows(plan, rows, times);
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
