//! One partition, or a whole log, with its first few models.

use hindlog_compiler::plan::Source;
use hindlog_compiler::schema::RelId;
use hindlog_data::history::{Atom, Breach, History};
use hindlog_data::rows::Rows;
use hindlog_data::value::{Value, compare_rows};
use hindlog_engine::answer::{Factor, Modality, Selection, Tally, no_rows};
use hindlog_engine::search::fact::Fact;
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
    fn empty(evidence: &Evidence) -> Facts {
        let rows = evidence
            .product
            .plan
            .drawn
            .iter()
            .map(|it| no_rows(&evidence.product.plan, it))
            .collect();
        Facts { edits: Vec::new(), rows }
    }

    /// Adds the facts whose weights sum to at least `least`.
    fn add<'a>(
        &mut self,
        evidence: &Evidence,
        facts: impl Iterator<Item = (&'a Fact, i64)>,
        least: i64,
    ) {
        let (plan, mut tally) = (&evidence.product.plan, Tally::default());
        facts.for_each(|(fact, weight)| tally.add(fact.tag, &fact.row, weight));
        for (output, rows) in evidence.product.plan.drawn.iter().zip(&mut self.rows) {
            tally.select(output.source, least, rows);
        }
        for editable in &plan.edits {
            for (source, added) in [(editable.added, true), (editable.removed, false)] {
                let mut rows = Rows::new(plan.relations[editable.rel].arity());
                tally.select(Source::Rows(source), least, &mut rows);
                let edit = |row: &[Value]| (Atom { rel: editable.rel, row: row.to_vec() }, added);
                self.edits.extend(rows.iter().map(edit));
            }
        }
    }

    fn sorted(mut self) -> Facts {
        self.edits.sort_by(|a, b| compare_rows(&a.0.row, &b.0.row).then(a.0.rel.cmp(&b.0.rel)));
        self
    }
}

pub struct Case<'a> {
    pub key: Option<Value>,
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
        Case { key, status, log, common: Facts::empty(evidence).rows, factors, histories, breaches }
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
            let (paths, mut model) =
                (self.factors.iter().zip(&selection.0), Facts::empty(evidence));
            let facts = paths.flat_map(|(factor, path)| factor.graph.facts_on(path));
            model.add(evidence, facts.map(|fact| (fact, 1)), 1);
            models.push(model.sorted());
            if models.len() == MOST_MODELS || !selection.next(&self.factors, 0..self.factors.len())
            {
                return models;
            }
        }
    }

    fn summary(&self, evidence: &Evidence, modality: Modality) -> Facts {
        let mut held = Facts::empty(evidence);
        for graph in self.factors.iter().map(|factor| &factor.graph) {
            let edges = graph.edges.iter().zip(graph.weights());
            let facts =
                edges.flat_map(|(edge, weight)| edge.facts.iter().map(move |it| (it, weight)));
            held.add(evidence, facts, modality.least_weight(graph));
        }
        held.sorted()
    }

    /// The times worth a look: where it was rejected, edited, or left a choice.
    fn focus(&self, evidence: &Evidence, possible: &[Edit]) -> Vec<Value> {
        let timed = |atom: &&Atom| evidence.product.plan.relations[atom.rel].class.is_timed();
        let mut times: Vec<Value> = self.breaches.iter().filter_map(|end| end.time).collect();
        times.extend(possible.iter().map(|it| &it.0).filter(timed).map(|atom| atom.row[0]));
        if times.is_empty() {
            let pairs = self.factors.iter().flat_map(|it| it.graph.edges.windows(2));
            let forks = pairs.filter(|pair| pair[0].from == pair[1].from);
            times.extend(forks.filter_map(|pair| Some(pair[1].facts.first()?.time)));
        }
        times.sort_unstable();
        times
    }

    pub fn describe(&self, evidence: &Evidence, wording: &mut Wording) -> Json {
        let inhabited = !matches!(self.status, Status::Rejected | Status::Unfinished);
        let models = if inhabited { self.models(evidence) } else { Vec::new() };
        let count: BigUint = self.factors.iter().map(|it| it.graph.count()).product();
        let count = count * u8::from(inhabited);
        let more = count > models.len().into();
        let possible =
            if inhabited { self.summary(evidence, Modality::Possible).edits } else { Vec::new() };
        // A search that stopped early cannot say what its other models hold.
        let settled = inhabited && evidence.exact;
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
        let most = if self.key.is_some() { 3 } else { 30 };
        let windows = windows(&self.log, &self.focus(evidence, &possible), most);
        let excerpts: Vec<Json> = windows.iter().map(|it| excerpt.describe(it, wording)).collect();
        json!({
            "key": self.key.map(text),
            "status": self.status.name(),
            "events": self.log.len(),
            "count": readable_count(&count),
            "more": more,
            "edits": models.iter().map(|it| it.edits.len()).collect::<Vec<_>>(),
            "end": self.breaches.first().map(|end| wording.breach(end)),
            "excerpts": excerpts,
            "trees": causes.trees(wording),
            "attempts": self.histories.iter().map(|it| it.attempts.len()).sum::<usize>(),
        })
    }
}
