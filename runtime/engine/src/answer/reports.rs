//! Runs the report stage on one model, or on one after another.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use hindlog_compiler::plan::Reports;
use hindlog_compiler::schema::RelId;
use hindlog_data::control::Halted;
use hindlog_data::rows::{Rows, in_order};

use super::Product;
use super::selection::Selection;
use crate::dataflow::{Blueprint, Environment, Session, run_once};
use crate::search::fact::Row;

/// The rows of each of the stage's outputs.
pub type Reported = Vec<Arc<Rows>>;

/// The factors whose models differ in any of `relations`.
pub fn differing(product: &Product, relations: &[RelId]) -> Vec<usize> {
    let differs = |&at: &usize| {
        let graph = &product.factors[at].graph;
        let weights = graph.weights();
        let mut facts: Vec<_> = (graph.edges.iter().zip(weights))
            .flat_map(|(edge, weight)| edge.facts.iter().map(move |fact| (fact, weight)))
            .filter(|(fact, _)| relations.contains(&fact.tag))
            .collect();
        facts.sort_unstable();
        let everywhere =
            |same: &[(_, i64)]| same.iter().map(|it| it.1).sum::<i64>() == graph.edges.len() as i64;
        !facts.chunk_by(|a, b| a.0 == b.0).all(everywhere)
    };
    (0..product.factors.len())
        .filter(|&at| product.factors[at].graph.is_ambiguous())
        .filter(differs)
        .collect()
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
    shown: Option<Selection>,
    rows: Vec<(usize, HashSet<Row>)>,
    sorted: Vec<Option<Arc<Rows>>>,
}

impl<'a> Reporter<'a> {
    pub fn new(product: &'a Product, reports: &Reports, environment: &Environment) -> Self {
        let (stage, relations) = (&reports.repeatedly, &product.plan.relations);
        let mut session =
            Session::new(&Blueprint::new(stage, relations, &product.common, environment));
        for rel in stage.inputs() {
            product.common[rel].iter().for_each(|row| session.update(rel, row, 1));
        }
        let rows = stage
            .outputs
            .iter()
            .map(|(rel, _)| (relations[*rel].arity(), HashSet::new()))
            .collect();
        Reporter { product, session, shown: None, rows, sorted: vec![None; stage.outputs.len()] }
    }

    /// Goes to a model, and tells of each row that comes (`true`) or goes, with its output's place.
    pub fn show(
        &mut self,
        selection: &Selection,
        mut changed: impl FnMut(usize, &Row, bool),
    ) -> Result<(), Halted> {
        for (at, (factor, new)) in self.product.factors.iter().zip(&selection.0).enumerate() {
            let old = self.shown.as_ref().map_or(&[][..], |shown| &shown.0[at]);
            let same = old.iter().zip(new).take_while(|(a, b)| a == b).count();
            for (path, diff) in [(&old[same..], -1), (&new[same..], 1)] {
                factor
                    .graph
                    .facts_on(path)
                    .for_each(|fact| self.session.update(fact.tag, &fact.row, diff));
            }
        }
        self.shown.get_or_insert(Selection(Vec::new())).0.clone_from(&selection.0);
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
