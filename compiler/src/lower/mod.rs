//! A checked program to a plan.
//!
//! Each pass rewrites the rules into simpler ones, until only plain rules with one head are left
//! and all that is special about time, choices and repairs is in the driver's inputs and signals.

mod alternate;
mod columns;
mod commute;
mod control;
mod deadlines;
mod drawn;
mod independent;
mod intervals;
mod latest;
mod lookback;
mod memory;
mod moving;
mod order_only;
mod outputs;
mod separate;
mod spans;
mod stages;
mod stamps;
mod stepping;
mod strata;
mod timeline;
mod warnings;
mod windows;

use std::collections::{BTreeMap, BTreeSet};

use crate::analyse::kinds::Kinds;
use crate::function::{Comparison, Extreme};
use crate::ir::graph::Dependencies;
use crate::ir::logic::{Atom, Expr, Head, Lit, Rule, When};
use crate::ir::program::{END, Program};
use crate::plan::{
    Changes, Clock, Editable, Gate, Output, Past, Phase, Plan, Signal, Slice, States,
};
use crate::request::{Request, Rewrite};
use crate::schema::{Class, RelId, TimeKind};
use crate::source::Span;

/// The program as rewritten so far, and what the passes have set up for the driver.
struct Lowering<'a> {
    program: Program,
    request: &'a Request,
    signals: Vec<(RelId, Signal)>,
    /// The inputs that the driver changes.
    driven: BTreeSet<RelId>,
    /// Relations whose rules never derive a fact twice.
    unique: BTreeSet<RelId>,
    /// The relations that a choice can change.
    chosen: BTreeSet<RelId>,
    /// Relations that make new values from their own, with the rule that does.
    generative: BTreeMap<RelId, Span>,
    /// Relations that need only their least or greatest last column, for each of the others'.
    pruned: BTreeMap<RelId, Extreme>,
    /// Relations that are kept as changes, or as spans.
    changes: BTreeMap<RelId, Changes>,
    spans: BTreeMap<RelId, RelId>,
    /// The copies that alternating strata hold between phases.
    held: BTreeMap<RelId, Phase>,
    timeline: Vec<RelId>,
    /// The relation of all deadlines, if any rule that is needed has one.
    deadlines: Option<RelId>,
    clock: Option<Clock>,
    /// See [`Clock::tick`].
    tick: Option<RelId>,
    slices: Vec<Slice>,
    /// For each stepped relation that is read as intervals, the inputs that hold its past.
    pasts: BTreeMap<RelId, Past>,
    gates: Vec<Gate>,
    states: Option<States>,
    /// The relations that no choice, failure or cost depends on, if there are `states`.
    bystanders: BTreeSet<RelId>,
    edits: Vec<Editable>,
    outputs: Vec<Output>,
    warnings: Vec<(RelId, Span)>,
    hazards: Vec<(Span, String)>,
}

pub fn plan(program: &Program, request: &Request) -> Plan {
    if request.draws {
        return drawn::plan(program, request);
    }
    let undefinable = program.undefinable();
    let mut program = program.doubled().into_owned();
    program.fix_zeros(request.time, request.observed.as_ref());
    program.separate_candidates();
    let program = &program;
    let stamped = Request { time: TimeKind::Int, ..request.clone() };
    let mut lowering = Lowering {
        program: Program { facts: Vec::new(), sources: Default::default(), ..program.clone() },
        request,
        signals: Vec::new(),
        driven: request.revised.iter().copied().collect(),
        unique: BTreeSet::new(),
        chosen: BTreeSet::new(),
        generative: BTreeMap::new(),
        pruned: program.candidates.iter().map(|(rel, it)| (*rel, it.1.extreme)).collect(),
        changes: BTreeMap::new(),
        spans: BTreeMap::new(),
        held: BTreeMap::new(),
        timeline: (0..program.relations.len())
            .filter(|&rel| program.relations[rel].class == Class::Event)
            .collect(),
        deadlines: None,
        clock: None,
        tick: None,
        slices: Vec::new(),
        pasts: BTreeMap::new(),
        gates: Vec::new(),
        states: None,
        bystanders: BTreeSet::new(),
        edits: Vec::new(),
        outputs: Vec::new(),
        warnings: Vec::new(),
        hazards: Vec::new(),
    };
    let kinds = Kinds::infer(program, request.time, request.observed.as_ref());
    lowering.program.rules.iter_mut().for_each(name_time);
    if request.form.is_none() {
        lowering.program.outputs.clear();
    }
    if program.wellfounded.is_some() && request.revised.is_empty() {
        lowering.add_verdicts(&undefinable);
    }
    lowering.drop_unused();
    let partitioning = lowering.separate();
    let memories = lowering.plan_states();
    if request.warnings {
        lowering.add_warnings(&kinds);
    }
    lowering.add_memories(memories);
    if program.has_instants {
        lowering.use_stamps();
        lowering.request = &stamped;
    }
    lowering.hold_negated();
    lowering.gather_deadlines();
    // Choices can move a timeline that has deadlines on it, so its rules must be there by then.
    if lowering.add_timeline_with_deadlines() {
        lowering.lower_control();
    } else {
        lowering.lower_control();
        lowering.add_timeline();
    }
    lowering.driven.extend(lowering.timeline.iter().filter(|_| request.live));
    lowering.hold_back_end();
    let mut stepped = lowering.choose_stepped();
    lowering.drop_memory_of_states(&mut stepped);
    lowering.add_outputs(&stepped);
    if request.uses(Rewrite::Intervals) {
        lowering.read_edges(&stepped);
    }
    lowering.bound_latest(&stepped);
    lowering.name_windows(&mut stepped);
    lowering.read_intervals(&stepped);
    lowering.read_timeline_off_the_clock(&stepped);
    lowering.localise_clock(&stepped);
    lowering.step(&stepped);
    lowering.name_clock_conditions();
    lowering.signal_deadlines();
    if request.uses(Rewrite::Pruning) {
        lowering.drop_unused_columns();
    }
    if request.uses(Rewrite::Independence) {
        lowering.extract_independent();
    }
    lowering.into_plan(partitioning)
}

/// Makes a timed rule's time a variable.
fn name_time(rule: &mut Rule) {
    if let Some(constant @ Expr::Const(_)) = rule.time.clone() {
        let time = Expr::Var(rule.fresh());
        rule.edit_atoms(|atom| {
            if atom.when == When::Now {
                atom.args[0] = time.clone();
            }
        });
        if !rule.head.is_constraint() {
            rule.head_atoms_mut().into_iter().for_each(|atom| atom.args[0] = time.clone());
        }
        rule.body.push(Lit::Compare(Comparison::Eq, time.clone(), constant).spanning(rule.span));
        rule.time = Some(time);
    }
}

impl Lowering<'_> {
    fn dependencies(&self) -> Dependencies {
        Dependencies::all(self.program.relations.len(), &self.program.rules)
    }

    /// Drops the rules that no output, constraint or choice depends on.
    fn drop_unused(&mut self) {
        let program = &self.program;
        let mut roots = program.outputs.clone();
        roots.extend(self.outputs.iter().flat_map(|output| output.source.relations()));
        roots.extend(program.deciding());
        if !self.request.uses(Rewrite::Pruning) {
            let layered = |rel: &RelId| program.relations[*rel].class != Class::Report;
            roots.extend((0..program.relations.len()).filter(layered));
        }
        let graph = self.dependencies();
        let mut used = graph.upstream(roots.iter().copied());
        if used[..=END].contains(&true) || self.writes_intervals() {
            used = graph.upstream(roots.into_iter().chain(program.reactive.timestamps()));
        }
        self.program.rules.retain(|rule| rule.target().is_none_or(|rel| used[rel]));
    }

    /// Turns `rule` into one that derives a new relation, of its time, partition and `payload`.
    fn signalling(&mut self, name: &str, mut rule: Rule, payload: Vec<Expr>) -> (RelId, Rule) {
        let class = match rule.target().map(|rel| self.program.relations[rel].class) {
            _ if rule.time.is_some() => Class::Timed,
            Some(Class::Report) => Class::Report,
            _ => Class::Static,
        };
        let prefix = rule.time.clone().into_iter().chain(rule.partition.map(Expr::Var));
        let args: Vec<Expr> = prefix.chain(payload).collect();
        let rel = self.program.add_plain(format!("@{name}"), class, args.len(), rule.span);
        self.program.relations[rel].partition = rule.partition.map(|_| 1);
        rule.head = Head::Atom(Atom::new(rel, args));
        (rel, rule)
    }

    /// `to(X..) :- from(X..).`
    fn add_copy(&mut self, to: RelId, from: RelId) {
        let atom = Atom::over(from, 0..self.program.relations[from].arity());
        let when = if self.program.is_timed(from) { When::Now } else { When::Anytime };
        self.program.rules.push(self.program.rule_for(to).with(Lit::Atom(atom.at(when))));
    }
}
