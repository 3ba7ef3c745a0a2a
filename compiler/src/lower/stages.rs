//! Shares the rules out among the stages, and has each stage planned.

use std::collections::{BTreeMap, BTreeSet};

use super::Lowering;
use crate::ir::graph::{Dependencies, marked};
use crate::ir::logic::{Atom, Expr, Rule};
use crate::ir::program::END;
use crate::plan::{Partitioning, Plan, ReportScope, Reports, Search, Signal, Stage};
use crate::planner::{Catalogue, Feed, Goal};
use crate::request::Rewrite;
use crate::schema::{Class, RelId};

/// The most rows of a table that are worth copying to every worker as a lookup.
const LOOKUP_ROWS: usize = 200_000;

impl Lowering<'_> {
    pub(super) fn into_plan(mut self, partitioning: Partitioning) -> Plan {
        let graph = self.dependencies();
        let count = self.program.relations.len();
        let mut derived = vec![false; count];
        self.program.rules.iter().filter_map(Rule::target).for_each(|rel| derived[rel] = true);
        let mut by_driver: BTreeSet<RelId> = BTreeSet::new();
        for (_, signal) in &self.signals {
            if let Signal::State { changes: Some(changes), .. } = signal {
                by_driver.extend([changes.begins, changes.ends]);
            }
        }
        let varying = graph.downstream(self.driven.union(&by_driver).copied());
        let controlled = self.request.live
            || self
                .signals
                .iter()
                .any(|it| matches!(it.1, Signal::Failure(_) | Signal::Choice(_) | Signal::Cost(_)));
        // Unless a path can fail, a report that nothing changes need not wait for the search.
        let is_report = |rel: RelId| self.program.relations[rel].class == Class::Report;
        let late: Vec<bool> =
            (0..count).map(|rel| is_report(rel) && (controlled || varying[rel])).collect();
        let revised: Vec<bool> = (0..count).map(|rel| varying[rel] && !late[rel]).collect();

        let outputs = self.outputs.iter().flat_map(|output| output.source.relations());
        let mut wanted: BTreeSet<RelId> = outputs.collect();
        wanted.extend(self.warnings.iter().map(|it| it.0).filter(|&rel| late[rel]));
        let catalogue = Catalogue::new(
            &self.program,
            self.request,
            &graph,
            &self.driven,
            self.clock,
            &self.slices,
            &self.feeds(),
        );
        let lookups = self.request.uses(Rewrite::Lookups);
        let is_static = |rel: RelId| {
            let relation = &self.program.relations[rel];
            lookups && !varying[rel] && relation.class.is_static()
        };
        let stage = |within: &[bool],
                     outputs: Vec<RelId>,
                     sets: &[RelId],
                     counted,
                     lookup: &dyn Fn(RelId) -> bool| {
            let (generative, unique, held) = (&self.generative, &self.unique, &self.held);
            catalogue.plan(&Goal {
                within,
                outputs,
                sets,
                counted,
                lookup,
                generative,
                pruned: &self.pruned,
                unique,
                held,
            })
        };
        let insert_only = self.request.uses(Rewrite::InsertOnly);

        let reported: Vec<RelId> = wanted.iter().copied().filter(|&rel| late[rel]).collect();
        let reports = (!reported.is_empty()).then(|| {
            let once = stage(&late, reported.clone(), &reported, !insert_only, &is_static);
            let repeatedly = stage(&late, reported.clone(), &reported, true, &is_static);
            wanted.extend(once.reads().chain(repeatedly.reads()));
            let scopes = self.report_scopes(&reported, &late, &graph);
            let needs_partition = |rule: &Rule| {
                rule.target().is_none_or(|rel| !late[rel])
                    || rule.positives().any(|it| late[it.rel] || self.program.is_timed(it.rel))
            };
            let is_separable = scopes.iter().all(|scope| scope.partition.is_some())
                && self.program.rules.iter().all(needs_partition);
            Reports { once, repeatedly, scopes, is_separable }
        });

        let mut signals = self.signals.clone();
        let mut early_warnings = self.warnings.iter().map(|it| it.0).filter(|&rel| !late[rel]);
        let search =
            (!signals.is_empty() || self.clock.is_some() || self.request.live).then(|| {
                signals.extend(early_warnings.by_ref().map(|rel| (rel, Signal::Warning)));
                let recorded =
                    wanted.iter().filter(|&&rel| revised[rel] && !by_driver.contains(&rel));
                signals.extend(recorded.map(|&rel| (rel, Signal::Record)));
                let states = signals.iter().filter(|it| matches!(it.1, Signal::State { .. }));
                let states: Vec<RelId> = states.map(|it| it.0).collect();
                let mut stage = stage(
                    &revised,
                    signals.iter().map(|it| it.0).collect(),
                    &states,
                    true,
                    &is_static,
                );
                if let Some(rule) = stage.rules.first_mut() {
                    rule.hazards.extend(self.hazards.iter().cloned());
                }
                let horizon = self.program.reactive.horizon;
                wanted.extend(stage.reads().chain(self.slices.iter().map(|slice| slice.rel)));
                let search = Search {
                    stage,
                    has_choices: !self.chosen.is_empty(),
                    signals: signals.into_iter().map(|it| it.1).collect(),
                    timeline: self.timeline.clone(),
                    horizon,
                    clock: self.clock,
                    slices: self.slices.clone(),
                    gates: self.gates.clone(),
                    is_conditional: self.request.conditional,
                    states: self.states,
                    roles: None,
                    reads_end: !self.request.open_ended
                        && graph.reads.iter().any(|it| it.contains(&END)),
                };
                // The driver converts the stamps of instants by a scale that is the same for all partitions.
                let has_twins = self.request.uses(Rewrite::Twins)
                    && partitioning != Partitioning::None
                    && !self.program.has_instants;
                let roles =
                    has_twins.then(|| search.find_roles(&self.program.relations, &self.edits));
                Search { roles: roles.flatten(), ..search }
            });
        wanted.extend(early_warnings);

        let settled: Vec<bool> = (0..count).map(|rel| !varying[rel] && !late[rel]).collect();
        let computed: Vec<RelId> =
            wanted.into_iter().filter(|&rel| settled[rel] && derived[rel]).collect();
        let small = |rel: RelId| {
            is_static(rel) && !derived[rel] && catalogue.size(rel) <= LOOKUP_ROWS as f64
        };
        let fixed: Stage = stage(&settled, computed.clone(), &computed, !insert_only, &small);
        Plan {
            relations: std::mem::take(&mut self.program.relations),
            partitioning,
            wellfounded: self.program.wellfounded.is_some(),
            fixed,
            search,
            reports,
            outputs: self.outputs,
            drawn: Vec::new(),
            edits: self.edits,
            warnings: self.warnings,
            scale: self.request.scale.clone(),
        }
    }

    fn feeds(&self) -> Vec<Feed> {
        let mut feeds =
            Vec::from_iter(self.slices.iter().map(|it| Feed { input: it.input, source: it.rel }));
        for (source, signal) in &self.signals {
            let mut inputs = Vec::new();
            match signal {
                Signal::History(past) => inputs.push(*past),
                Signal::State { previous, changes, past, .. } => {
                    inputs.extend(
                        [Some(*previous), past.begins, past.ends, past.lasts].into_iter().flatten(),
                    );
                    inputs.extend(changes.iter().flat_map(|it| [it.begins, it.ends]));
                }
                _ => {}
            }
            feeds.extend(inputs.into_iter().map(|input| Feed { input, source: *source }));
        }
        feeds
    }

    fn report_scopes(
        &self,
        reports: &[RelId],
        late: &[bool],
        graph: &Dependencies,
    ) -> Vec<ReportScope> {
        let columns = self.partition_columns(late);
        let scope = |&rel: &RelId| ReportScope {
            reads: marked(&graph.upstream_within([rel], late))
                .filter(|&read| !late[read])
                .collect(),
            partition: columns.get(&rel).and_then(|candidates| candidates.first().copied()),
        };
        reports.iter().map(scope).collect()
    }

    /// For each report, the columns that name the one partition that a row comes from.
    fn partition_columns(&self, late: &[bool]) -> BTreeMap<RelId, Vec<usize>> {
        let relations = &self.program.relations;
        let all = |rel: RelId| (rel, (0..relations[rel].arity()).collect());
        let mut columns: BTreeMap<RelId, Vec<usize>> = marked(late).map(all).collect();
        loop {
            let mut narrowed = columns.clone();
            for rule in &self.program.rules {
                let head = &rule.head.derived()[0];
                let Some(candidates) = narrowed.get_mut(&head.rel) else { continue };
                let keeps_to = |key: &Expr, atom: &Atom| match columns.get(&atom.rel) {
                    Some(places) => places.iter().any(|&at| atom.args[at] == *key),
                    None if !self.program.is_timed(atom.rel) => true,
                    None => relations[atom.rel].partition.is_some_and(|at| atom.args[at] == *key),
                };
                candidates
                    .retain(|&at| rule.reads().iter().all(|read| keeps_to(&head.args[at], read.0)));
            }
            if narrowed == columns {
                return columns;
            }
            columns = narrowed;
        }
    }
}
