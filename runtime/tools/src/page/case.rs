//! One partition, or a whole log, with its first few models.

use hindlog_compiler::plan::Output;
use hindlog_compiler::schema::RelId;
use hindlog_data::history::{Atom, Breach, History};
use hindlog_data::outcome::Modality;
use hindlog_data::rows::Rows;
use hindlog_data::value::{Value, compare_rows};
use hindlog_engine::answer::{Factor, Selection, Tally, edits, no_rows};
use hindlog_files::write::readable_count;
use num_bigint::BigUint;
use serde_json::{Value as Json, json};

use super::excerpt::{Excerpt, windows};
use super::wording::{Wording, text};
use super::{Evidence, revisions};

const MOST_MODELS: usize = 6;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Status {
    Rejected,
    Ambiguous,
    Repaired,
    Unfinished,
    Unchanged,
}

impl Status {
    pub const ALL: [Status; 5] =
        [Self::Rejected, Self::Ambiguous, Self::Repaired, Self::Unfinished, Self::Unchanged];

    pub fn name(self) -> &'static str {
        ["rejected", "ambiguous", "repaired", "unfinished", "unchanged"][self as usize]
    }
}

/// A fact, and whether it was added or removed.
pub type Edit = (Atom, bool);

/// What a model has beyond the rows that are common, or what all models have.
pub struct Facts {
    pub edits: Vec<Edit>,
    /// For each relation that is drawn.
    pub rows: Vec<Rows>,
}

impl Facts {
    /// `fill` adds rows to those of each output: the additions, the removals, and what is drawn.
    fn new(evidence: &Evidence, fill: impl FnOnce(&[Output], &mut [Rows])) -> Facts {
        let plan = &evidence.product.plan;
        let outputs = [&edits(plan)[..], &plan.drawn].concat();
        let mut edited = Vec::from_iter(outputs.iter().map(|it| no_rows(plan, it)));
        fill(&outputs, &mut edited);
        let (rows, mut edits) = (edited.split_off(2 * plan.edits.len()), Vec::new());
        for (place, (output, rows)) in outputs.iter().zip(&edited).enumerate() {
            let edit = |row: &[Value]| {
                (Atom { rel: output.rel, row: row.to_vec() }, place < plan.edits.len())
            };
            edits.extend(rows.iter().map(edit));
        }
        edits.sort_by(|a: &Edit, b| compare_rows(&a.0.row, &b.0.row).then(a.0.rel.cmp(&b.0.rel)));
        Facts { edits, rows }
    }
}

pub struct Case<'a> {
    pub key: Option<Value>,
    /// Whether it is one independent group of a whole log's alternatives, and the key its number.
    pub is_question: bool,
    /// The events of the whole log that come before and after those that it has.
    pub omitted: [usize; 2],
    pub status: Status,
    pub log: Vec<(RelId, &'a [Value])>,
    /// For each relation that is drawn, the rows that no choice or repair touches.
    pub common: Vec<Rows>,
    pub factors: Vec<&'a Factor>,
    pub histories: Vec<&'a History>,
    /// Why it was rejected.
    pub breaches: Vec<&'a Breach>,
}

impl Case<'_> {
    pub fn new(evidence: &Evidence, key: Option<Value>, status: Status) -> Self {
        let (log, factors, histories, breaches) = Default::default();
        Case {
            key,
            is_question: false,
            omitted: [0, 0],
            status,
            log,
            common: Facts::new(evidence, |_, _| {}).rows,
            factors,
            histories,
            breaches,
        }
    }

    pub fn put_in_order(&mut self) {
        self.log.sort_unstable_by(|a, b| {
            (a.1[0], a.0).cmp(&(b.1[0], b.0)).then_with(|| compare_rows(a.1, b.1))
        });
        self.log.dedup();
        self.breaches.sort_by_key(|end| end.time);
    }

    fn models(&self, evidence: &Evidence) -> Vec<Facts> {
        let (mut selection, mut models) = (Selection::first(&self.factors), Vec::new());
        loop {
            let tally = Tally::of_facts(selection.facts(&self.factors));
            models.push(Facts::new(evidence, |outputs, rows| {
                outputs
                    .iter()
                    .zip(rows)
                    .for_each(|(output, rows)| tally.select(output.source, rows))
            }));
            drop(tally);
            if models.len() == MOST_MODELS || !selection.next(&self.factors, 0..self.factors.len())
            {
                return models;
            }
        }
    }

    fn summary(&self, evidence: &Evidence, modality: Modality) -> Facts {
        Facts::new(evidence, |outputs, rows| {
            self.factors.iter().for_each(|factor| factor.summarise(outputs, modality, rows))
        })
    }

    /// The times worth a look: where it was rejected, edited, or left a choice.
    fn focus(&self, evidence: &Evidence, possible: &[Edit]) -> Vec<Value> {
        let timed = |atom: &&Atom| evidence.product.plan.relations[atom.rel].class.is_timed();
        let mut times: Vec<Value> = self.breaches.iter().filter_map(|end| end.time).collect();
        times.extend(possible.iter().map(|it| &it.0).filter(timed).map(|atom| atom.row[0]));
        if times.is_empty() {
            times.extend(self.factors.iter().flat_map(|it| &it.models.open).map(|it| it.0.time));
        }
        times.sort_unstable();
        times
    }

    pub fn describe(&self, evidence: &Evidence, wording: &mut Wording) -> Json {
        let inhabited = !matches!(self.status, Status::Rejected | Status::Unfinished);
        let models = if inhabited { self.models(evidence) } else { Vec::new() };
        let count: BigUint = self.factors.iter().map(|it| &it.models.count).product();
        let count = count * u8::from(inhabited);
        let more = count > models.len().into();
        let possible =
            if inhabited { self.summary(evidence, Modality::Possible).edits } else { Vec::new() };
        // A search that stopped early cannot say what its other models hold.
        let settled =
            inhabited && evidence.exact && !self.factors.iter().any(|it| it.models.is_sample);
        let certain = (settled && more).then(|| self.summary(evidence, Modality::Certain));
        let causes = revisions::Causes::new(&self.histories, &models, evidence);
        let excerpt = Excerpt {
            evidence,
            case: self,
            models: &models,
            certain: certain.as_ref(),
            possible: &possible,
            causes: &causes,
            settled,
        };
        let most = if self.is_question {
            1
        } else if self.key.is_some() {
            3
        } else {
            30
        };
        let windows = windows(&self.log, &self.focus(evidence, &possible), most);
        let excerpts: Vec<Json> = windows.iter().map(|it| excerpt.describe(it, wording)).collect();
        let own_cost = |total| {
            if self.key.is_some() {
                self.factors.iter().map(|it| it.models.cost).sum()
            } else {
                total
            }
        };
        let cost = evidence.cost.filter(|_| inhabited && !self.is_question).map(own_cost);
        let runaway =
            evidence.runaways.iter().find(|it| Some(it.partition) == self.key && !inhabited);
        json!({
            "key": self.key.map(text),
            "status": self.status.name(),
            "question": self.is_question,
            "events": self.log.len() + self.omitted[0] + self.omitted[1],
            "count": readable_count(&count),
            "more": more,
            "cost": cost.map(|it| it.to_string()),
            "runaway": runaway.map(|it| json!({"message": it.limit.message, "bound": it.bound.map(|it| it.to_string())})),
            "edits": models.iter().map(|it| it.edits.len()).collect::<Vec<_>>(),
            "end": self.breaches.first().map(|end| wording.breach(end)),
            "excerpts": excerpts,
            "trees": if self.is_question { Vec::new() } else { causes.trees(wording) },
            "attempts": self.histories.iter().map(|it| it.attempts.len()).sum::<usize>(),
        })
    }
}
