//! One run: plans the program for its input, and takes it through the stages.

mod rejections;
mod settings;
mod view;

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use hindlog_compiler::check::kinds;
use hindlog_compiler::constant::Const;
use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::lower;
use hindlog_compiler::plan::Plan;
use hindlog_compiler::program::Program;
use hindlog_compiler::request::{Request, Rewrite};
use hindlog_compiler::schema::Relation;
use hindlog_compiler::source::Span;
use num_bigint::BigUint;

use crate::answer::Product;
use crate::cluster::Cluster;
use crate::control::{Cause, Control, Halted};
use crate::dataflow::profile::Profile;
use crate::dataflow::{Blueprint, Environment, run_once};
use crate::history::History;
use crate::inputs::Inputs;
use crate::outcome::Outcome;
use crate::page::{self, Evidence};
use crate::rows::Table;
use crate::search::{self, Findings, Interruption, Policy, note_warning};
use crate::value::{Value, View};
pub use settings::{Settings, Show};

/// How many rejections are looked into for the facts that caused them.
pub const EXPLAINED: usize = 5;
/// The most input rows for which the tree of revisions has the facts behind each failure. There can
/// be as many ways to fail as there are pairs of rows.
const WITNESSED_ROWS: usize = 5_000;

pub struct Run {
    pub outcome: Outcome,
    /// Matches that these files' contents can never satisfy, and a well-founded model's faults.
    pub advice: Vec<Diagnostic>,
    /// One for each rule in which an operation had no value.
    pub faults: Vec<Diagnostic>,
    /// If the settings ask for them, in the order of their partitions.
    pub histories: Vec<History>,
    /// The number of models of each partition that was repaired or is ambiguous.
    pub counts: Vec<(Value, BigUint)>,
    /// If the settings ask for them, partitions with their first deadline beyond the horizon.
    pub alarms: Vec<(Value, Value)>,
    pub evidence: Option<Evidence>,
    pub phases: Vec<(&'static str, Duration)>,
}

/// Why an operation had no value, by rule.
type Reasons = BTreeMap<Span, Value>;

struct Runner<'a> {
    program: &'a Program,
    inputs: &'a Inputs,
    settings: &'a Settings,
    cluster: Option<&'a Cluster>,
    request: Request,
    environment: Environment,
    histories: Vec<History>,
    counts: Vec<(Value, BigUint)>,
    alarms: Vec<(Value, Value)>,
    inconsistencies: Vec<Diagnostic>,
    evidence: Option<Evidence>,
    phases: Vec<(&'static str, Duration)>,
}

/// The plan that a run of these inputs starts with.
pub fn request(program: &Program, inputs: &Inputs, settings: &Settings) -> Request {
    let rows: usize = inputs.tables.iter().map(Table::len).sum();
    Request {
        witnesses: (settings.trace && rows <= WITNESSED_ROWS).then_some(Const::Null),
        observed: Some(inputs.observe(program)),
        sizes: inputs.tables.iter().map(Table::len).collect(),
        form: (settings.show != Show::Count).then_some(settings.form),
        open_ended: inputs.open_ended,
        without: settings.without.clone(),
        alarms: settings.alarms,
        extreme_times: inputs.has_extreme_times(program),
        ..Request::new(inputs.time)
    }
}

pub(crate) fn environment(
    inputs: &Inputs,
    settings: &Settings,
    control: &Arc<Control>,
    profile: Option<Arc<Profile>>,
) -> Environment {
    environment_for(inputs.tables.iter().map(Table::len).sum(), settings, control, profile)
}

pub(crate) fn environment_for(
    rows: usize,
    settings: &Settings,
    control: &Arc<Control>,
    profile: Option<Arc<Profile>>,
) -> Environment {
    let max_facts = (20_000_000 + 100 * rows) / settings.workers;
    Environment {
        control: Arc::clone(control),
        workers: settings.workers,
        waves: 1,
        max_rounds: settings.max_rounds.unwrap_or(250_000 + rows as u64),
        max_facts: if settings.max_rounds.is_some() { usize::MAX } else { max_facts },
        profile,
    }
}

pub(crate) fn policy(settings: &Settings, request: &Request) -> Policy {
    let Settings { show, models, fewest_edits, max_revisions, merge_after, .. } = *settings;
    Policy {
        max_revisions,
        merge_after: request.uses(Rewrite::Merging).then_some(merge_after),
        enough: models.filter(|_| show == Show::Models && !fewest_edits),
        fewest_edits,
        trace: settings.trace,
        live: false,
    }
}

/// The input that the partitions `keys` read.
pub(crate) fn inputs_of(plan: &Plan, inputs: &Inputs, keys: &HashSet<Value>) -> Vec<Table> {
    let own = |(table, relation): (&Table, &Relation)| match relation.partition {
        Some(at) => table.filtered(|row| keys.contains(&row[at])),
        None => table.clone(),
    };
    inputs.tables.iter().zip(&plan.relations).map(own).collect()
}

/// Runs the fixed stage, and gives the inputs and its outputs, by relation.
pub(crate) fn derive(
    plan: &Plan,
    inputs: &[Table],
    environment: &Environment,
) -> Result<Vec<Table>, Halted> {
    let mut tables = inputs.to_vec();
    tables.resize(plan.relations.len(), Table::default());
    let results =
        run_once(&Blueprint::new(&plan.fixed, &plan.relations, &tables, environment), &tables)?;
    plan.fixed.outputs.iter().zip(results).for_each(|((rel, _), table)| tables[*rel] = table);
    Ok(tables)
}

pub(crate) fn fault_warning((rule, reason): (Span, Value)) -> Option<Diagnostic> {
    let View::Text(reason) = reason.view() else { return None };
    Some(Diagnostic::warning(&*reason).at(rule, "a solution of this rule was dropped"))
}

pub fn run(
    program: &Program,
    inputs: &Inputs,
    settings: &Settings,
    control: &Arc<Control>,
    profile: Option<Arc<Profile>>,
) -> Result<Run, Diagnostic> {
    lead(None, program, inputs, settings, control, profile)
}

/// Runs as process 0 of `cluster`, if there is one. `inputs` are then this process's share.
pub fn lead(
    cluster: Option<&Cluster>,
    program: &Program,
    inputs: &Inputs,
    settings: &Settings,
    control: &Arc<Control>,
    profile: Option<Arc<Profile>>,
) -> Result<Run, Diagnostic> {
    let mut request = request(program, inputs, settings);
    cluster.map_or(Ok(()), |cluster| cluster.complete(&mut request))?;
    let environment = match cluster {
        Some(cluster) => cluster.environment(&request, settings, profile),
        None => environment(inputs, settings, control, profile),
    };
    let advice: Vec<Diagnostic> = request
        .observed
        .iter()
        .flat_map(|it| kinds::warnings_given(program, inputs.time, it))
        .chain(inputs.mistaken_variables(program))
        .collect();
    let mut runner = Runner {
        program,
        inputs,
        settings,
        cluster,
        request,
        environment,
        histories: Vec::new(),
        counts: Vec::new(),
        alarms: Vec::new(),
        inconsistencies: Vec::new(),
        evidence: None,
        phases: Vec::new(),
    };
    loop {
        let Some((outcome, warnings)) = runner.attempt()? else {
            runner.request.merge_repairs = true;
            continue;
        };
        if control.is_faulted() && !runner.request.warnings && outcome.limit.is_none() {
            runner.request.warnings = true;
            continue;
        }
        let faults = inputs
            .warnings
            .iter()
            .cloned()
            .chain(warnings.into_iter().filter_map(fault_warning))
            .collect();
        return Ok(Run {
            outcome,
            advice: [advice, runner.inconsistencies].concat(),
            faults,
            histories: runner.histories,
            counts: runner.counts,
            alarms: runner.alarms,
            evidence: runner.evidence,
            phases: runner.phases,
        });
    }
}

impl Runner<'_> {
    fn timed<T>(&mut self, phase: &'static str, work: impl FnOnce(&Self) -> T) -> T {
        self.environment.control.begin(phase, 0);
        let started = Instant::now();
        let result = work(self);
        match self.phases.iter_mut().find(|it| it.0 == phase) {
            Some(known) => known.1 += started.elapsed(),
            None => self.phases.push((phase, started.elapsed())),
        }
        result
    }

    fn search(&self, plan: &Plan, tables: &[Table]) -> Option<Findings> {
        let policy = policy(self.settings, &self.request);
        Some(search::search(
            plan,
            plan.search.as_ref()?,
            tables,
            self.inputs.time,
            policy,
            &self.environment,
        ))
    }

    /// `None` if the search asks for a plan that merges repairs.
    fn attempt(&mut self) -> Result<Option<(Outcome, Reasons)>, Diagnostic> {
        let plan = self.timed("planning", |it| match it.settings.page {
            true => page::plan(it.program, &it.request),
            false => lower::plan(it.program, &it.request),
        });
        let derived = self.timed("deriving", |it| match it.cluster {
            Some(all) => all.derive(&plan, &it.request, &it.inputs.tables, &it.environment).map(Ok),
            None => Ok(derive(&plan, &it.inputs.tables, &it.environment)),
        })?;
        let mut tables =
            derived.clone().unwrap_or_else(|Halted| vec![Table::default(); plan.relations.len()]);
        let mut findings =
            self.timed("searching", |it| derived.ok().and_then(|tables| it.search(&plan, &tables)));
        if let Some(cluster) = self.cluster {
            self.timed("searching", |_| cluster.collect(&plan, &mut tables, findings.as_mut()))?;
        }
        let mut warnings =
            findings.as_mut().map(|it| std::mem::take(&mut it.warnings)).unwrap_or_default();
        for &(rel, rule) in plan.warnings.iter().filter(|_| findings.is_none()) {
            tables[rel]
                .iter()
                .filter_map(<[Value]>::last)
                .for_each(|it| note_warning(&mut warnings, rule, *it));
        }
        let control = Arc::clone(&self.environment.control);
        let cause: Option<Cause> = match findings.as_ref().and_then(|it| it.interruption.clone()) {
            Some(Interruption::WantsMerging) => return Ok(None),
            Some(Interruption::Error(error)) => return Err(error),
            Some(Interruption::Limit(cause)) => Some(cause),
            _ => control.cause().cloned(),
        };
        let rejected = self.timed("searching", |it| {
            findings.as_ref().map(|findings| it.rejections(&plan, findings))
        });
        self.histories =
            findings.as_mut().map(|it| std::mem::take(&mut it.histories)).unwrap_or_default();
        self.alarms = findings.as_ref().map(|it| it.alarms.clone()).unwrap_or_default();
        let mut product = Product::new(plan, tables, findings.as_mut());
        product.inhabited &= findings.is_some() || cause.is_none();
        self.inconsistencies = product.inconsistencies();
        let counts = product.counts();
        self.counts = product
            .factors
            .iter()
            .zip(&counts)
            .filter_map(|(it, count)| Some((it.key?, count.clone())))
            .collect();
        let drawn =
            self.settings.page.then(|| page::claim(&mut product.plan, self.program, &self.request));
        let (count, product) = (product.count(counts), Arc::new(product));
        self.evidence = drawn.map(|drawn| {
            let (product, histories) = (Arc::clone(&product), std::mem::take(&mut self.histories));
            Evidence::new(
                product,
                drawn,
                self.inputs,
                histories,
                findings.as_ref(),
                cause.is_none(),
            )
        });
        let (content, reported) =
            self.timed("reporting", |it| it.view(product, &count, cause.is_none()));
        reported.into_iter().for_each(|(rule, reason)| note_warning(&mut warnings, rule, reason));
        let outcome = Outcome {
            count,
            exact: !findings.is_some_and(|it| it.truncated),
            limit: cause
                .as_ref()
                .or(control.cause())
                .map(|cause| cause.limit(&self.program.sources)),
            may_branch: self.program.may_branch(),
            rejected: rejected.unwrap_or_default(),
            content,
        };
        Ok(Some((outcome, warnings)))
    }
}
