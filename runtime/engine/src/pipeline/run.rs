//! A whole run: as many attempts as it takes to find a plan that will do, and then the outcome.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use hindlog_compiler::analyse::kinds::Observed;
use hindlog_compiler::cost::Cost;
use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::plan::Plan;
use hindlog_data::control::{Cause, Control, Halted};
use hindlog_data::history::History;
use hindlog_data::outcome::{Count, Outcome};
use hindlog_data::rows::Table;
use hindlog_data::value::Value;

use super::stamps::unstamp_history;
use super::{Evidence, Pipeline, advice, fault_warnings};
use crate::answer::Product;
use crate::search::{Findings, Interruption, note_warning};

pub struct Run {
    pub outcome: Outcome,
    /// What the input shows to be amiss in the program, and a well-founded model's contradictions.
    pub advice: Vec<Diagnostic>,
    /// One for each rule in which an operation had no value.
    pub faults: Vec<Diagnostic>,
    /// If the settings ask for them, in the order of their partitions.
    pub histories: Vec<History>,
    /// The number of models and the cost of each partition that was repaired, is ambiguous or has a cost.
    pub counts: Vec<(Value, Count, Cost)>,
    /// If the settings ask for them, partitions with their first deadline beyond the horizon.
    pub next_deadlines: Vec<(Value, Value)>,
    pub evidence: Option<Evidence>,
    /// The kinds in the input's columns.
    pub observed: Option<Observed>,
    pub phases: Vec<(&'static str, Duration)>,
}

/// What came of running one plan.
struct Attempt {
    plan: Plan,
    tables: Vec<Table>,
    findings: Option<Findings>,
}

/// The time that each phase has taken, over all attempts.
struct Stopwatch {
    control: Arc<Control>,
    phases: Vec<(&'static str, Duration)>,
}

impl Stopwatch {
    fn time<T>(&mut self, phase: &'static str, work: impl FnOnce() -> T) -> T {
        self.control.begin(phase, 0);
        let started = Instant::now();
        let result = work();
        match self.phases.iter_mut().find(|(known, _)| *known == phase) {
            Some((_, total)) => *total += started.elapsed(),
            None => self.phases.push((phase, started.elapsed())),
        }
        result
    }
}

impl Pipeline<'_> {
    /// In a cluster, this is the work of process 0.
    pub fn run(mut self) -> Result<Run, Diagnostic> {
        let inputs = &self.stamp_inputs()?;
        Pipeline { inputs, ..self }.run_stamped()
    }

    fn run_stamped(mut self) -> Result<Run, Diagnostic> {
        let control = Arc::clone(&self.environment.control);
        let mut stopwatch = Stopwatch { control: Arc::clone(&control), phases: Vec::new() };
        loop {
            let attempt = self.attempt(&mut stopwatch)?;
            let cause = match attempt.findings.as_ref().and_then(|it| it.interruption.clone()) {
                Some(Interruption::WantsConditions | Interruption::TooMany) => {
                    self.request.conditional = true;
                    continue;
                }
                Some(Interruption::Error(error)) => return Err(error),
                Some(Interruption::Limit(cause)) => Some(cause),
                Some(Interruption::Halted | Interruption::Enough) | None => {
                    control.cause().cloned()
                }
            };
            let run = self.conclude(attempt, cause, &mut stopwatch);
            // Only a run that has met an operation without a value pays for the rules that find it.
            if control.is_faulted() && !self.request.warnings && run.outcome.limit.is_none() {
                self.request.warnings = true;
                continue;
            }
            if let Some(error) = run.faults.iter().find(|it| it.is_error()) {
                return Err(error.clone());
            }
            return Ok(Run { phases: stopwatch.phases, ..run });
        }
    }

    fn attempt(&self, stopwatch: &mut Stopwatch) -> Result<Attempt, Diagnostic> {
        self.environment.control.twins.store(0, Relaxed);
        let plan = stopwatch.time("planning", || self.plan());
        let derived = match self.cluster {
            Some(cluster) => Ok(stopwatch.time("deriving", || {
                cluster.order_attempt(&self.request, &self.environment)?;
                cluster.derive(&plan, &self.inputs.tables, &self.environment)
            })?),
            None => stopwatch.time("deriving", || self.derive_here(&plan)),
        };
        let (mut tables, mut findings) = match derived {
            Ok(tables) => {
                let findings = stopwatch.time("searching", || self.search(&plan, &tables));
                (tables, findings)
            }
            Err(Halted) => (vec![Table::default(); plan.relations.len()], None),
        };
        if let Some(cluster) = self.cluster {
            stopwatch
                .time("searching", || cluster.collect(&plan, &mut tables, findings.as_mut()))?;
        }
        Ok(Attempt { plan, tables, findings })
    }

    /// `cause` is the limit that cut the attempt short, if one did.
    fn conclude(&self, attempt: Attempt, cause: Option<Cause>, stopwatch: &mut Stopwatch) -> Run {
        let Attempt { plan, tables, mut findings } = attempt;
        let (mut reasons, mut next_deadlines, mut rejected) = Default::default();
        let mut histories = Vec::new();
        match &mut findings {
            Some(findings) => {
                rejected = stopwatch.time("searching", || self.rejections(&plan, findings));
                reasons = std::mem::take(&mut findings.warnings);
                histories = std::mem::take(&mut findings.histories);

                next_deadlines = std::mem::take(&mut findings.next_deadlines);
            }
            None => {
                for &(rel, rule) in &plan.warnings {
                    for reason in tables[rel].iter().filter_map(<[Value]>::last) {
                        note_warning(&mut reasons, rule, *reason);
                    }
                }
            }
        }
        let complete = cause.is_none();
        let mut product = Product::new(plan, tables, findings.as_mut());
        product.inhabited &= findings.is_some() || complete;
        let product = Arc::new(product);

        let keyed = product
            .factors
            .iter()
            .filter_map(|it| Some((it.key?, it.models.count.clone(), it.models.cost)))
            .collect();
        let count = product.count();
        let costs = product
            .factors
            .iter()
            .map(|it| it.models.cost)
            .chain(findings.iter().map(|it| it.shared_cost));
        let cost =
            Some(costs.sum()).filter(|_| self.settings.cheapest && product.inhabited && complete);
        let runaways = findings.iter().flat_map(|it| &it.runaways);
        let runaways: Vec<_> =
            runaways.map(|it| self.describe_runaway(&product.plan, it)).collect();
        let entanglement = findings.as_mut().and_then(|it| it.entanglement.take());
        let tangle = entanglement.map(|it| self.describe_entanglement(&product.plan, &it));
        let evidence = self.settings.page.then(|| {
            let (product, histories) = (Arc::clone(&product), histories.clone());
            let evidence =
                Evidence::new(product, self.inputs, histories, findings.as_ref(), complete);
            Evidence { cost, runaways: runaways.clone(), ..evidence }
        });
        histories.iter_mut().for_each(|history| unstamp_history(&product.plan, history));
        let observed = self.request.observed.iter();
        let mut advice: Vec<_> =
            observed.flat_map(|it| advice(self.program, self.inputs, it)).collect();
        advice.extend(product.inconsistencies());

        let (content, reported) =
            stopwatch.time("reporting", || self.view(product, &count, complete));
        for (rule, reason) in reported {
            note_warning(&mut reasons, rule, reason);
        }
        let cause = cause.as_ref().or(self.environment.control.cause());
        let mut limit = cause.map(|cause| cause.limit(&self.program.sources));
        if let (Some(limit), Some(tangle)) = (&mut limit, tangle) {
            limit.message = format!("{}. {tangle}", limit.message);
        }
        let mut outcome = Outcome {
            count,
            exact: !findings.is_some_and(|it| it.truncated),
            cost,
            limit,
            runaways,
            may_branch: self.program.may_branch(),
            rejected,
            content,
        };
        if !self.settings.sets_aside_runaways {
            outcome.limit = outcome.shortfall();
        }
        let faults = [self.inputs.warnings.clone(), fault_warnings(self.program, reasons)].concat();
        let phases = Vec::new();
        Run {
            outcome,
            advice,
            faults,
            histories,
            counts: keyed,
            next_deadlines,
            evidence,
            observed: self.request.observed.clone(),
            phases,
        }
    }
}
