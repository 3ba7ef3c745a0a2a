//! Runs the reports once for all models, on facts with their conditions.
//!
//! Where each row of each report comes from one partition, batches of partitions are run apart. They
//! then use all cores, and their diagrams stay small.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

use hindlog_compiler::plan::Reports;
use hindlog_data::outcome::Modality;
use hindlog_data::parallel::map_in_order;
use hindlog_data::rows::Table;

use super::reports::Summaries;
use super::shown::merge_alike;
use super::{Factor, Product};
use crate::dataflow::{Blueprint, Environment, Session, route};
use crate::diagram::{self, Scope, Space, Weight};
use crate::search::fact::Row;

/// The steps on diagrams that a batch may take, beside those for each open fact.
const STEPS: i64 = 40_000_000;
/// About this many facts make a batch.
const FACTS: usize = 10_000;

struct Batch<'a> {
    /// By relation.
    common: Vec<Table>,
    factors: Vec<&'a Factor>,
}

/// One report's rows in one batch.
#[derive(Default)]
struct Judged {
    certain: Table,
    possible: Table,
}

/// `None` if the conditions grow too large. With `bounds`, a count or a sum that nothing else asks
/// about has only its least and greatest value.
pub fn summarise(
    product: &Product,
    reports: &Reports,
    environment: &Environment,
    bounds: bool,
) -> Option<Summaries> {
    let (stage, relations) = (&reports.repeatedly, &product.plan.relations);
    let blueprint = Blueprint::new(stage, relations, &product.common, environment);
    let batches = batches(product, reports, environment.workers);
    let run = |batch: Batch| batch.run(product, blueprint.clone(), bounds);
    let mut all = Vec::from_iter(stage.outputs.iter().map(|_| Judged::default()));
    map_in_order(batches.into_iter(), environment.workers, run, |results| {
        for judged in results {
            for (all, more) in all.iter_mut().zip(judged?) {
                all.certain.extend(more.certain);
                all.possible.extend(more.possible);
            }
        }
        Some(())
    })?;
    let sorted = |((rel, _), Judged { certain, possible }): (&(usize, _), Judged)| {
        let in_order = |table: Table| table.in_order(relations[*rel].arity(), environment.workers);
        (in_order(certain), in_order(possible))
    };
    let (certain, possible) = stage.outputs.iter().zip(all).map(sorted).unzip();
    Some(Summaries { certain, possible })
}

fn batches<'a>(product: &'a Product, reports: &Reports, workers: usize) -> Vec<Batch<'a>> {
    let (relations, factors) = (&product.plan.relations, &product.factors);
    let column = |rel: usize| relations[rel].partition.filter(|_| relations[rel].class.is_timed());
    let facts = || {
        factors
            .iter()
            .flat_map(|it| it.models.sure.iter().chain(it.models.open.iter().map(|it| &it.0)))
    };
    let (shared_out, copied): (Vec<_>, Vec<_>) =
        reports.repeatedly.inputs().partition(|&rel| column(rel).is_some());
    let size =
        |inputs: &[usize]| inputs.iter().map(|&rel| product.common[rel].len()).sum::<usize>();
    let can_split = reports.is_separable
        && factors.iter().all(|factor| factor.key.is_some())
        && facts().all(|fact| column(fact.tag).is_some());
    let rows = size(&shared_out) + facts().count();
    // Every batch takes in the static inputs, so make that worthwhile.
    let count = (rows / FACTS).max(workers).min(rows / size(&copied).max(1));
    if !can_split || count < 2 {
        return vec![Batch { common: product.common.clone(), factors: factors.iter().collect() }];
    }
    let mut statics = vec![Table::default(); relations.len()];
    copied.iter().for_each(|&rel| statics[rel].clone_from(&product.common[rel]));
    let mut batches =
        Vec::from_iter((0..count).map(|_| Batch { common: statics.clone(), factors: Vec::new() }));
    for (rel, at) in shared_out.into_iter().filter_map(|rel| Some((rel, column(rel)?))) {
        for row in product.common[rel].iter() {
            batches[route(&row[at..=at], count)].common[rel].push(row);
        }
    }
    factors.iter().for_each(|it| batches[route(it.key.as_slice(), count)].factors.push(it));
    batches
}

impl Batch<'_> {
    /// The rows of each of the stage's outputs.
    fn run(self, product: &Product, mut blueprint: Blueprint, bounds: bool) -> Option<Vec<Judged>> {
        let run = Arc::clone(&blueprint.environment.control);
        blueprint.environment = blueprint.environment.attempt(STEPS);
        let attempt = &blueprint.environment.control;
        let _scope = Scope::new(Arc::clone(attempt));
        let thawed = Vec::from_iter(self.factors.iter().map(|factor| factor.models.thaw()));
        let space = Rc::new(RefCell::new(Space::new(thawed.iter().flat_map(|it| it.0.clone()))));
        diagram::allow(STEPS + 1_000 * thawed.iter().map(|it| it.1.len() as i64).sum::<i64>());
        let mut session = Session::conditional(&blueprint, bounds.then(|| Rc::clone(&space)));
        session.load(&self.common);
        for (Factor { models, .. }, (_, conditions)) in self.factors.into_iter().zip(thawed) {
            models.sure.iter().for_each(|fact| session.update(fact.tag, &fact.row, 1));
            for ((fact, _), condition) in models.open.iter().zip(conditions) {
                session.update(fact.tag, &fact.row, condition.weight().word());
            }
        }
        let mut counts = vec![HashMap::<Row, Weight>::new(); blueprint.stage.outputs.len()];
        let settled = session.settle(|output, row, diff| {
            *counts[output].entry(row.into()).or_default() += Weight::new(diff)
        });
        let judge = |counts: HashMap<Row, Weight>| {
            let mut rows =
                Vec::from_iter(counts.into_iter().map(|(row, it)| (row, it.is_positive())));
            if product.plan.scale.is_some() {
                rows = merge_alike(rows.iter().map(|(row, holds)| (&row[..], *holds)), 0);
            }
            rows.iter_mut().for_each(|(_, holds)| *holds = space.borrow_mut().judge(*holds));
            let meeting = |modality| {
                rows.iter().filter(|it| it.1.meets(modality)).map(|it| &it.0[..]).collect()
            };
            Judged { certain: meeting(Modality::Certain), possible: meeting(Modality::Possible) }
        };
        let judged = counts.into_iter().map(judge).collect();
        if attempt.is_faulted() {
            run.note_fault();
        }
        settled.and(attempt.check()).ok().map(|()| judged)
    }
}
