//! Runs the report stage on one model, or on one after another.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use hindlog_compiler::plan::Reports;
use hindlog_compiler::schema::RelId;
use hindlog_data::control::Halted;
use hindlog_data::rows::{Rows, in_order};

use super::selection::Selection;
use super::shown::{merge_alike, shown_row};
use super::{Factor, Product};
use crate::dataflow::{Blueprint, Environment, Session, run_once};
use crate::diagram::Condition;
use crate::search::Assignment;
use crate::search::fact::Row;

/// The rows of each of the stage's outputs.
pub type Reported = Vec<Arc<Rows>>;

/// The factors whose models differ in any of `relations`.
pub fn differing(product: &Product, relations: &[RelId]) -> Vec<usize> {
    let differs = |&at: &usize| {
        product.factors[at].models.open.iter().any(|it| relations.contains(&it.0.tag))
    };
    (0..product.factors.len()).filter(differs).collect()
}

/// The certain and the possible rows of each report.
pub struct Summaries {
    pub certain: Reported,
    pub possible: Reported,
}

/// Goes through every combination of the models of the factors `among`.
pub fn of_each(
    product: &Product,
    reports: &Reports,
    environment: &Environment,
    among: &[usize],
) -> Result<Summaries, Halted> {
    let (mut reporter, mut selection) =
        (Reporter::new(product, reports, environment), Selection::first(&product.factors));
    // For each row that some model shows, how many of this model's rows are shown so.
    let mut seen = vec![HashMap::<Row, i64>::new(); reports.scopes.len()];
    let mut always: Option<Vec<HashSet<Row>>> = None;
    loop {
        let mut gone = Vec::new();
        reporter.show(&selection, |output, row, comes| {
            let row = if product.plan.scale.is_some() { shown_row(row) } else { row.clone() };
            gone.extend((!comes).then(|| (output, row.clone())));
            *seen[output].entry(row).or_default() += if comes { 1 } else { -1 };
        })?;
        let always = always
            .get_or_insert_with(|| seen.iter().map(|it| it.keys().cloned().collect()).collect());
        for (output, row) in gone.iter().filter(|(output, row)| seen[*output][row] == 0) {
            always[*output].remove(row);
        }
        if !selection.next(&product.factors, among.iter().copied()) {
            break;
        }
    }
    let (mut certain, mut possible) = (Vec::new(), Vec::new());
    for (((width, _), seen), always) in reporter.rows.iter().zip(&seen).zip(always.iter().flatten())
    {
        certain.push(sorted_rows(*width, always));
        possible.push(sorted_rows(*width, seen.keys()));
    }
    Ok(Summaries { certain, possible })
}

/// The rows of one model's report, without those that are shown as an earlier one is.
pub fn once_each(product: &Product, rows: Arc<Rows>) -> Arc<Rows> {
    if product.plan.scale.is_none() {
        return rows;
    }
    let merged = merge_alike(rows.iter().map(|row| (row, Condition::TRUE)), 0);
    sorted_rows(rows.width(), merged.iter().map(|it| &it.0))
}

/// The reports of the first model, computed on all workers.
pub fn of_first(
    product: &Product,
    reports: &Reports,
    environment: &Environment,
) -> Result<Reported, Halted> {
    let mut tables = product.common.clone();
    for fact in Selection::first(&product.factors).facts(&product.factors) {
        tables[fact.tag].push(&fact.row);
    }
    let relations = &product.plan.relations;
    let results =
        run_once(&Blueprint::new(&reports.once, relations, &tables, environment), &tables)?;
    let outputs = reports.once.outputs.iter().zip(results);
    let workers = environment.workers;
    Ok(outputs.map(|((rel, _), table)| table.in_order(relations[*rel].arity(), workers)).collect())
}

/// The report stage, kept up to date from model to model.
pub struct Reporter<'a> {
    product: &'a Product,
    session: Session,
    /// For each factor, the model that is shown, and which of the open facts it has.
    shown: Vec<(Option<Assignment>, Vec<bool>)>,
    rows: Vec<(usize, HashSet<Row>)>,
    sorted: Vec<Option<Arc<Rows>>>,
}

impl<'a> Reporter<'a> {
    pub fn new(product: &'a Product, reports: &Reports, environment: &Environment) -> Self {
        let (stage, relations) = (&reports.repeatedly, &product.plan.relations);
        let mut session =
            Session::new(&Blueprint::new(stage, relations, &product.common, environment));
        session.load(&product.common);
        let models = || product.factors.iter().map(|factor| &factor.models);
        models().flat_map(|it| &it.sure).for_each(|fact| session.update(fact.tag, &fact.row, 1));
        let shown = models().map(|it| (None, vec![false; it.open.len()])).collect();
        let rows = stage
            .outputs
            .iter()
            .map(|(rel, _)| (relations[*rel].arity(), HashSet::new()))
            .collect();
        Reporter { product, session, shown, rows, sorted: vec![None; stage.outputs.len()] }
    }

    /// Goes to a model, and tells of each row that comes (`true`) or goes, with its output's place.
    pub fn show(
        &mut self,
        selection: &Selection,
        mut changed: impl FnMut(usize, &Row, bool),
    ) -> Result<(), Halted> {
        let factors = self.product.factors.iter().zip(&selection.0).zip(&mut self.shown);
        for ((Factor { models, .. }, new), (old, had)) in factors {
            if old.as_ref() == Some(new) {
                continue;
            }
            let has = models.holding(new);
            for ((fact, _), (has, _)) in
                models.open.iter().zip(has.iter().zip(&*had)).filter(|(_, it)| it.0 != it.1)
            {
                self.session.update(fact.tag, &fact.row, if *has { 1 } else { -1 });
            }
            (*old, *had) = (Some(new.clone()), has);
        }
        let mut net = HashMap::<(usize, Row), i64>::new();
        self.session.settle(|output, row, diff| {
            *net.entry((output, Row::from_slice(row))).or_default() += diff
        })?;
        for ((output, row), diff) in net.into_iter().filter(|(_, diff)| *diff != 0) {
            changed(output, &row, diff > 0);
            self.sorted[output] = None;
            _ = if diff > 0 {
                self.rows[output].1.insert(row)
            } else {
                self.rows[output].1.remove(&row)
            };
        }
        Ok(())
    }

    /// The reports of the model shown. Those that have not changed share their rows.
    pub fn reported(&mut self) -> Reported {
        let sort = |((width, set), sorted): (&(usize, HashSet<Row>), &mut Option<Arc<Rows>>)| {
            Arc::clone(sorted.get_or_insert_with(|| sorted_rows(*width, set)))
        };
        self.rows.iter().zip(&mut self.sorted).map(sort).collect()
    }
}

pub fn sorted_rows<'a>(width: usize, facts: impl IntoIterator<Item = &'a Row>) -> Arc<Rows> {
    let mut rows = Rows::new(width);
    facts.into_iter().for_each(|row| rows.push(row));
    in_order(rows)
}
