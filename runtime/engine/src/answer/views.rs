//! Reads models, certain and possible facts, and partitions off a product.

use std::collections::HashMap;
use std::sync::Arc;

use hindlog_compiler::plan::{Output, Plan, Reports, Source};
use hindlog_compiler::schema::RelId;
use hindlog_compiler::source::Span;
use hindlog_data::control::{Cause, Halted};
use hindlog_data::outcome::{Content, Limit, Modality, Model, Partition};
use hindlog_data::rows::{Rows, Table, in_order};
use hindlog_data::value::Value;
use num_bigint::BigUint;

use super::ahead::{self, ReportsAhead};
use super::listing::{self, Tally, no_rows};
use super::reports::{self, Reported, Reporter, differing};
use super::selection::Selection;
use super::{Factor, Product, at_once};
use crate::dataflow::Environment;
use crate::diagram::Condition;

pub struct Viewer<'a> {
    pub product: Arc<Product>,
    pub environment: &'a Environment,
    /// The most models to go through for a report that differs between them.
    pub max_listed: u64,
    /// Whether the reports of models may wait until those are drawn.
    pub defers_reports: bool,
    /// Whether the counts and sums of reports are wanted only at their least and greatest.
    pub bounds: bool,
    /// Whether reports may run on all models at once.
    pub conditions: bool,
    /// The faults that reports have met, with their rules.
    pub warnings: Vec<(Span, Value)>,
}

/// Whether reports are computed. They need whole models, which a stopped run may lack.
#[derive(Clone, Copy, PartialEq)]
pub enum WithReports {
    Yes,
    No,
}

impl WithReports {
    fn of(self, plan: &Plan) -> Option<&Reports> {
        match self {
            WithReports::Yes => plan.reports.as_ref(),
            WithReports::No => None,
        }
    }
}

/// The reports of the models that are listed.
enum OfModels {
    Same(Reported),
    Differing(ReportsAhead),
}

/// The rows that every model has for an output, unsorted.
pub fn common_rows(product: &Product, output: &Output) -> Rows {
    if let Source::Rows(rel) = output.source {
        return product.common[rel].to_rows(product.plan.relations[rel].arity());
    }
    let (mut tally, mut rows) = (Tally::default(), no_rows(&product.plan, output));
    for rel in output.source.relations() {
        product.common[rel].iter().for_each(|row| tally.add(rel, row, Condition::TRUE));
    }
    tally.select(output.source, &mut rows);
    rows
}

/// The common rows of an output and `more`, in the order of output.
fn with_common_rows(product: &Product, output: &Output, more: Rows, workers: usize) -> Arc<Rows> {
    let (width, mut table) = (more.width(), Table::default());
    match output.source {
        Source::Rows(rel) => table.clone_from(&product.common[rel]),
        Source::Intervals(_) => table.add(common_rows(product, output)),
    }
    table.add(more);
    table.in_order(width, workers)
}

/// The factor's entry, without its models.
fn partition(factor: &Factor, wanted: Option<u64>) -> Partition {
    let (key, count) = (factor.key.unwrap_or(Value::NULL), factor.models.count.clone());
    let more = wanted.is_some_and(|wanted| count > wanted.into());
    let cost = Some(factor.models.cost);
    Partition { key, is_question: false, more, count, cost, models: Vec::new() }
}

/// The place of an output among those of the report stage.
fn report_place(product: &Product, output: &Output) -> Option<usize> {
    product.plan.reports.as_ref()?.once.outputs.iter().position(|(rel, _)| *rel == output.rel)
}

impl Viewer<'_> {
    pub fn nothing(&self) -> Model {
        let plan = &self.product.plan;
        listing::model(
            plan,
            listing::outputs(plan).iter().map(|it| Some(Arc::new(no_rows(plan, it)))),
        )
    }

    fn note_warnings(&mut self, reported: &Reported) {
        let plan = &self.product.plan;
        for ((rel, _), rows) in plan.reports.iter().flat_map(|it| &it.once.outputs).zip(reported) {
            let rules = plan.warnings.iter().filter(|warning| warning.0 == *rel);
            self.warnings.extend(rules.zip(rows.iter()).map(|(warning, row)| (warning.1, row[0])));
        }
    }

    fn refuse(&self, report: RelId, help: &str) -> Halted {
        let relation = &self.product.plan.relations[report];
        let message = format!(
            "gives a report that differs between models in so many ways that it must be computed model by model, and there are more than {} models",
            self.max_listed
        );
        self.environment.control.stop(Cause::in_rule(relation.span, message, help));
        Halted
    }

    /// The first `wanted` models, or all. They are made one at a time, but their reports now, unless
    /// those may wait.
    pub fn models(&mut self, wanted: Option<u64>, count: &BigUint) -> Result<Content, Halted> {
        let product = Arc::clone(&self.product);
        let shown = u64::try_from(count).unwrap_or(u64::MAX).min(wanted.unwrap_or(u64::MAX));
        let mut reports = match &product.plan.reports {
            Some(reports) if shown > 0 => self.reports_of_models(reports, shown)?,
            _ => OfModels::Same(Vec::new()),
        };
        let outputs = listing::outputs(&product.plan);
        let workers = self.environment.workers;
        let sorted = |it| with_common_rows(&product, it, no_rows(&product.plan, it), workers);
        let common: Vec<Arc<Rows>> = outputs.iter().map(sorted).collect();
        let (mut selection, control) =
            (Selection::first(&product.factors), Arc::clone(&self.environment.control));
        let models = (0..shown).map(move |index| {
            if index > 0 {
                selection.next(&product.factors, 0..product.factors.len());
            }
            let reported = match &mut reports {
                OfModels::Same(reported) => reported.clone(),
                OfModels::Differing(ahead) => ahead.take()?,
            };
            let tally = Tally::of_facts(selection.facts(&product.factors));
            let rows = outputs.iter().zip(&common).map(|(output, common)| {
                if let Some(place) = report_place(&product, output) {
                    return Some(Arc::clone(&reported[place]));
                }
                let mut rows = no_rows(&product.plan, output);
                tally.select(output.source, &mut rows);
                if rows.is_empty() {
                    return Some(Arc::clone(common));
                }
                let mut table = Table::default();
                table.add(Arc::clone(common));
                table.add(rows);
                Some(table.in_order(common.width(), workers))
            });
            Ok(listing::model(&product.plan, rows))
        });
        // A stop during writing ends it at once. After an earlier stop, 10,000 models are still written.
        let stopped_before = control.is_stopped();
        let models = models.zip(0..).map(move |(model, index)| match (model, control.cause()) {
            (Ok(model), None) => Ok(model),
            (Ok(model), Some(_)) if stopped_before && index < 10_000 => Ok(model),
            (Ok(_) | Err(Halted), cause) => Err(cause.map_or_else(
                || Limit { message: "its reports were given up".into(), help: None },
                |cause| cause.limit(&Default::default()),
            )),
        });
        Ok(Content::Models { models: Box::new(models), more: *count > shown.into() })
    }

    fn reports_of_models(&mut self, reports: &Reports, shown: u64) -> Result<OfModels, Halted> {
        let product = Arc::clone(&self.product);
        let varies = |&at: &usize| !differing(&product, &reports.scopes[at].reads).is_empty();
        let Some(varying) = (0..reports.scopes.len()).find(|at| shown > 1 && varies(at)) else {
            let reported = reports::of_first(&product, reports, self.environment)?;
            self.note_warnings(&reported);
            return Ok(OfModels::Same(reported));
        };
        // Only the reports that are computed now add to the run's warnings.
        let mut ahead = ReportsAhead::new(&product, self.environment, shown);
        match (self.defers_reports, shown <= self.max_listed) {
            (true, true) => ahead.compute(shown, ahead::ROWS)?,
            (true, false) => ahead.compute(ahead::FEW, 0)?,
            (false, true) => ahead.compute(shown, usize::MAX)?,
            (false, false) => {
                let help = "ask for fewer models with -n, or raise --max-listed";
                return Err(self.refuse(reports.once.outputs[varying].0, help));
            }
        }
        ahead.ready.iter().for_each(|reported| self.note_warnings(reported));
        Ok(OfModels::Differing(ahead))
    }

    pub fn summary(
        &mut self,
        modality: Modality,
        with_reports: WithReports,
    ) -> Result<Model, Halted> {
        let product = Arc::clone(&self.product);
        let outputs = listing::outputs(&product.plan);
        let mut rows: Vec<Rows> =
            outputs.iter().map(|output| no_rows(&product.plan, output)).collect();
        for factor in &product.factors {
            match product.plan.scale {
                Some(_) => factor.summarise_as_shown(&product.plan, &outputs, modality, &mut rows),
                None => factor.summarise(&outputs, modality, &mut rows),
            }
        }
        let reports = with_reports.of(&product.plan);
        let reported =
            reports.map(|reports| self.summary_of_reports(reports, modality)).transpose()?;
        let rows = outputs.iter().zip(rows).map(|(output, rows)| {
            match (report_place(&product, output), &reported) {
                (Some(place), Some(reported)) => Some(Arc::clone(&reported[place])),
                _ => Some(with_common_rows(&product, output, rows, self.environment.workers)),
            }
        });
        Ok(listing::model(&product.plan, rows))
    }

    fn summary_of_reports(
        &mut self,
        reports: &Reports,
        modality: Modality,
    ) -> Result<Reported, Halted> {
        let product = Arc::clone(&self.product);
        let varies = |at: &usize| !differing(&product, &reports.scopes[*at].reads).is_empty();
        let Some(varying) = (0..reports.scopes.len()).find(varies) else {
            let reported = reports::of_first(&product, reports, self.environment)?;
            self.note_warnings(&reported);
            return Ok(reported
                .into_iter()
                .map(|rows| reports::once_each(&product, rows))
                .collect());
        };
        let at_once = self
            .conditions
            .then(|| at_once::summarise(&product, reports, self.environment, self.bounds));
        let summaries = match at_once.flatten() {
            Some(summaries) => summaries,
            None => {
                self.environment.control.check()?;
                let among = differing(&product, &Vec::from_iter(reports.repeatedly.reads()));
                let counts = among.iter().map(|&at| product.factors[at].models.count.clone());
                if self.bounds || crate::search::product(counts.collect()) > self.max_listed.into()
                {
                    let help = "ask for just the bounds of a count or a sum with `--show possible --bounds`, \
                        leave the report out of `#output`, or raise --max-listed";
                    return Err(self.refuse(reports.once.outputs[varying].0, help));
                }
                reports::of_each(&product, reports, self.environment, &among)?
            }
        };
        self.note_warnings(&summaries.possible);
        Ok(match modality {
            Modality::Certain => summaries.certain,
            Modality::Possible => summaries.possible,
        })
    }

    /// Each independent group of alternatives of a log without partitions, with its first `wanted` models.
    pub fn questions(&self, wanted: Option<u64>) -> Result<Vec<Partition>, Halted> {
        let (product, mut questions) = (&self.product, Vec::new());
        let (plan, outputs) = (&product.plan, listing::outputs(&product.plan));
        for factor in product.questions(&plan.outputs) {
            let (mut question, mut model) = (partition(&factor, wanted), factor.models.first());
            for _ in 0..wanted.unwrap_or(u64::MAX) {
                self.environment.control.check()?;
                let tally = Tally::of_facts(factor.models.facts(&model));
                let rows = |output: &Output| {
                    let mut rows = no_rows(plan, output);
                    tally.select(output.source, &mut rows);
                    report_place(product, output).is_none().then(|| in_order(rows))
                };
                question.models.push(listing::model(plan, outputs.iter().map(rows)));
                if !factor.models.next(&mut model) {
                    break;
                }
            }
            questions.push(Partition { is_question: true, cost: None, ..question });
        }
        Ok(questions)
    }

    /// Each partition that was repaired or is ambiguous, with its first `wanted` models.
    pub fn partitions(
        &mut self,
        wanted: Option<u64>,
        with_reports: WithReports,
    ) -> Result<Vec<Partition>, Halted> {
        let product = Arc::clone(&self.product);
        let (plan, factors, outputs) =
            (&product.plan, &product.factors, listing::outputs(&product.plan));
        let reports = if factors.is_empty() { None } else { with_reports.of(plan) };
        // The column of each listing that names the partition.
        let column = |output: &Output| match report_place(&product, output) {
            Some(place) => reports?.scopes[place].partition,
            None => plan.relations[output.rel]
                .partition
                .map(|at| at + no_rows(plan, output).width() - plan.relations[output.rel].arity()),
        };
        let places: HashMap<Value, usize> =
            factors.iter().zip(0..).filter_map(|(it, at)| Some((it.key?, at))).collect();
        let share_out = |output: &Output, rows: &Rows| {
            let mut parts = vec![no_rows(plan, output); factors.len()];
            let owner = |row: &[Value]| places.get(&row[column(output)?]).copied();
            rows.iter()
                .filter_map(|row| Some((owner(row)?, row)))
                .for_each(|(at, row)| parts[at].push(row));
            parts
        };
        let mut own: Vec<Vec<Rows>> =
            outputs.iter().map(|it| share_out(it, &common_rows(&product, it))).collect();
        let mut partitions = Vec::from_iter(factors.iter().map(|it| partition(it, wanted)));
        let (mut selection, mut going) =
            (Selection::first(factors), (0..factors.len()).collect::<Vec<_>>());
        let mut reporter =
            reports.map(|reports| Reporter::new(&product, reports, self.environment));
        for round in 0..wanted.unwrap_or(u64::MAX) {
            if round > 0 && with_reports == WithReports::Yes {
                self.environment.control.check()?;
            }
            if let Some(reporter) = &mut reporter {
                reporter.show(&selection, |_, _, _| {})?;
                let reported = reporter.reported();
                self.note_warnings(&reported);
                for (output, own) in outputs.iter().zip(&mut own) {
                    if let Some(at) = report_place(&product, output) {
                        *own = share_out(output, &reported[at]);
                    }
                }
            }
            for &at in &going {
                let tally = Tally::of_facts(factors[at].models.facts(&selection.0[at]));
                let rows = outputs.iter().zip(&own).map(|(output, own)| {
                    let mut rows = own[at].clone();
                    tally.select(output.source, &mut rows);
                    column(output).map(|_| in_order(rows))
                });
                partitions[at].models.push(listing::model(plan, rows));
            }
            if !selection.next_of_each(factors, &mut going) {
                break;
            }
        }
        Ok(partitions)
    }
}
