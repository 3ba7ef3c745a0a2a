//! The certain or the possible facts of a log that goes on. A fact is judged again only when its
//! condition changes, or the alternatives of a variable in it do.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};
use hindlog_compiler::plan::{Changes, Plan, Source};
use hindlog_compiler::schema::{Class, RelId};
use hindlog_data::control::Halted;
use hindlog_data::outcome::Modality;
use hindlog_data::rows::Table;
use hindlog_data::value::Value;

use super::fact::{Fact, Row};
use super::symbolic::{Live, MOST_STEPS};
use crate::dataflow::{Blueprint, Environment, Session};
use crate::diagram::{self, Condition, Space, Variable, Weight};

/// A row, or for an output in interval form the relation of beginnings and a row without its time.
type Subject = (RelId, Row);

/// A time at which a subject begins or ends in some model. A plain row has just one.
#[derive(Clone, Copy)]
struct Mark {
    change: Weight,
    /// Where the subject holds from here on.
    holds: Condition,
    /// What has been given out for this time: a beginning (1), an end (-1) or neither.
    shown: i64,
}

pub struct Summary<'a> {
    plan: &'a Plan,
    modality: Modality,
    reports: Option<Session>,
    subjects: HashMap<Subject, BTreeMap<Value, Mark>>,
    /// The subjects whose judgement rests on each variable, with the time from which it does.
    readers: HashMap<Variable, HashMap<Subject, Value>>,
}

fn note(times: &mut HashMap<Subject, Value>, subject: Subject, time: Value) {
    times.entry(subject).and_modify(|known| *known = time.min(*known)).or_insert(time);
}

impl<'a> Summary<'a> {
    pub fn new(
        plan: &'a Plan,
        tables: &[Table],
        environment: &Environment,
        modality: Modality,
    ) -> Self {
        let reports = plan.reports.as_ref().map(|reports| {
            let blueprint =
                Blueprint::new(&reports.repeatedly, &plan.relations, tables, environment);
            let mut session = Session::conditional(&blueprint, None);
            let is_recorded = |rel: &RelId| {
                plan.relations[*rel].class == Class::Event
                    || plan.edits.iter().any(|it| it.rel == *rel)
            };
            for rel in reports.repeatedly.inputs().filter(|rel| !is_recorded(rel)) {
                tables[rel].iter().for_each(|row| session.update(rel, row, 1));
            }
            session
        });
        Summary {
            plan,
            modality,
            reports,
            subjects: HashMap::default(),
            readers: HashMap::default(),
        }
    }

    fn intervals(&self, rel: RelId) -> Option<Changes> {
        self.plan.outputs.iter().find_map(|output| match output.source {
            Source::Intervals(it) if it.begins == rel || it.ends == rel => Some(it),
            _ => None,
        })
    }

    /// Gives the facts that have come (1) or gone (-1). `changed` are the variables whose groups have.
    pub fn update(
        &mut self,
        live: &Live,
        mut records: Vec<(Fact, Weight)>,
        changed: HashSet<Variable>,
    ) -> Result<Vec<(Fact, i64)>, Halted> {
        diagram::allow(MOST_STEPS);
        if let (Some(session), Some(reports)) = (&mut self.reports, &self.plan.reports) {
            records
                .iter()
                .for_each(|(fact, diff)| session.update(fact.tag, &fact.row, diff.word()));
            session.settle(|output, row, diff| {
                records.push((
                    Fact::timeless(reports.repeatedly.outputs[output].0, row),
                    Weight::new(diff),
                ))
            })?;
        }
        let mut stale = HashMap::default();
        for readers in changed.iter().filter_map(|variable| self.readers.remove(variable)) {
            readers.into_iter().for_each(|(subject, time)| note(&mut stale, subject, time));
        }
        for (Fact { tag, row, .. }, diff) in records {
            let (subject, time, diff) = match self.intervals(tag) {
                Some(it) => (
                    (it.begins, row[1..].into()),
                    row[0],
                    if tag == it.begins { diff } else { -diff },
                ),
                None => ((tag, row), Value::START_OF_TIME, diff),
            };
            let blank = Mark { change: Weight::ZERO, holds: Condition::FALSE, shown: 0 };
            self.subjects
                .entry(subject.clone())
                .or_default()
                .entry(time)
                .or_insert(blank)
                .change += diff;
            note(&mut stale, subject, time);
        }

        let mut read = HashSet::default();
        for (subject, &from) in &stale {
            let Some(marks) = self.subjects.get(subject) else { continue };
            let before =
                marks.range(..from).next_back().map(|(time, mark)| (*time, mark.holds.weight()));
            for (time, weight) in
                before.into_iter().chain(marks.range(from..).map(|it| (*it.0, it.1.change)))
            {
                for variable in weight.variables() {
                    note(self.readers.entry(variable).or_default(), subject.clone(), time);
                    read.insert(variable);
                }
            }
        }
        let (mut space, mut changes) = (live.space(read.into_iter()), Vec::new());
        stale
            .into_iter()
            .for_each(|(subject, from)| self.judge(subject, from, &mut space, &mut changes));
        Ok(changes)
    }

    fn judge(
        &mut self,
        subject: Subject,
        from: Value,
        space: &mut Space,
        changes: &mut Vec<(Fact, i64)>,
    ) {
        let (intervals, (rel, row)) = (self.intervals(subject.0), &subject);
        let is_warning = self.plan.warnings.iter().any(|it| it.0 == *rel);
        let modality = if is_warning { Modality::Possible } else { self.modality };
        let Some(marks) = self.subjects.get_mut(&subject) else { return };
        let mut holds = marks.range(..from).next_back().map_or(Condition::FALSE, |it| it.1.holds);
        let mut spent = Vec::new();
        for (&time, mark) in marks.range_mut(from..) {
            let before = i64::from(holds.meets(modality));
            holds = space.judge((holds.weight() + mark.change).is_positive());
            let shown = i64::from(holds.meets(modality)) - before;
            for (edge, diff) in [(mark.shown, -1), (shown, 1)]
                .into_iter()
                .filter(|it| it.0 != 0 && shown != mark.shown)
            {
                let fact = match intervals {
                    Some(it) => Fact::timed(
                        if edge > 0 { it.begins } else { it.ends },
                        &[&[time], &row[..]].concat(),
                    ),
                    None => Fact::timeless(*rel, row),
                };
                changes.push((fact, diff));
            }
            (mark.holds, mark.shown) = (holds, shown);
            spent.extend((mark.change == Weight::ZERO).then_some(time));
        }
        spent.iter().for_each(|time| _ = marks.remove(time));
        if marks.is_empty() {
            self.subjects.remove(&subject);
        }
    }
}
