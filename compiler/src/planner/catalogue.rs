//! What the planner knows of each relation: its rules, its likely size, and its timestamps.

use std::collections::BTreeSet;

use super::cardinality::{COUNTED, UNBOUNDED, likely_rows, most_rows};
use crate::function::{Comparison, Func};
use crate::ir::graph::Dependencies;
use crate::ir::logic::{Expr, Lit, Literal, Mode, Rule, Vars, direct_vars};
use crate::ir::program::Program;
use crate::plan::{Clock, Slice};
use crate::request::Request;
use crate::schema::{Class, RelId, Relation};

/// The rows expected of an event at one timestamp.
const EVENT: f64 = 2.0;

/// An input that the driver fills with the rows of `source`. One of the two may have a time before
/// the columns that they share.
pub struct Feed {
    pub input: RelId,
    pub source: RelId,
}

pub struct Catalogue<'a> {
    pub(super) program: &'a Program,
    pub(super) request: &'a Request,
    pub(super) graph: &'a Dependencies,
    pub(super) rules: Vec<Vec<&'a Rule>>,
    clock: Option<Clock>,
    sizes: Vec<f64>,
    /// The most rows that each relation can have, if the sizes of the inputs are right.
    bounds: Vec<f64>,
    /// The columns that hold only timestamps, which are in order as words.
    stamps: Vec<Vec<bool>>,
}

impl<'a> Catalogue<'a> {
    pub fn new(
        program: &'a Program,
        request: &'a Request,
        graph: &'a Dependencies,
        driven: &BTreeSet<RelId>,
        clock: Option<Clock>,
        slices: &[Slice],
        feeds: &[Feed],
    ) -> Self {
        let mut rules = vec![Vec::new(); program.relations.len()];
        for rule in &program.rules {
            rules[rule.head.derived()[0].rel].push(rule);
        }
        let mut catalogue = Catalogue {
            program,
            request,
            graph,
            rules,
            clock,
            sizes: Vec::new(),
            bounds: Vec::new(),
            stamps: Vec::new(),
        };
        catalogue.estimate(driven, slices);
        catalogue.find_stamps(feeds);
        catalogue
    }

    pub fn size(&self, rel: RelId) -> f64 {
        self.sizes[rel]
    }

    pub(super) fn most_rows(&self, rel: RelId) -> f64 {
        self.bounds[rel]
    }

    pub(super) fn has_clock(&self) -> bool {
        self.clock.is_some()
    }

    pub(super) fn is_clock(&self, rel: RelId) -> bool {
        self.clock.is_some_and(|clock| clock.has(rel))
    }

    /// What is stepped is measured at one timestamp of one partition, where an event is rare and a
    /// state need not be.
    fn estimate(&mut self, driven: &BTreeSet<RelId>, slices: &[Slice]) {
        let guess = |(rel, relation): (RelId, &Relation)| match self.request.sizes.get(rel) {
            _ if self.is_clock(rel) || !self.rules[rel].is_empty() => 1.0,
            // It gains a row at every step. A join that started from it would pair each with every deadline.
            _ if driven.contains(&rel) && self.program.reactive.horizon == Some(rel) => 1e12,
            Some(&rows) => rows.max(1) as f64,
            None if driven.contains(&rel) && relation.partition.is_some() => EVENT,
            None if driven.contains(&rel) => 1e4,
            None if relation.class == Class::Event => 1e6,
            None => 100.0,
        };
        self.sizes = self.program.relations.iter().enumerate().map(guess).collect();
        let mut rules: Vec<&Rule> = self.program.rules.iter().collect();
        rules.sort_by_key(|rule| rule.target().map(|rel| self.graph.stratum[rel]));
        let mut momentary = vec![false; self.sizes.len()];
        for slice in slices {
            (self.sizes[slice.input], momentary[slice.input]) = (EVENT, true);
        }
        for rule in rules.iter().chain(&rules) {
            let head = rule.head.derived()[0].rel;
            let sliced = rule.positives().any(|atom| self.is_clock(atom.rel))
                && rule.positives().any(|atom| !self.is_clock(atom.rel))
                && rule.positives().all(|atom| self.program.is_timed(atom.rel));
            let rare = sliced || rule.positives().any(|atom| momentary[atom.rel]);
            // Demand is there to be small.
            let likely = if rare || self.program.relations[head].name.ends_with("@demand") {
                EVENT
            } else if self.is_recursive(rule) && rule.makes_values() {
                likely_rows(rule, &self.sizes).max(COUNTED)
            } else {
                likely_rows(rule, &self.sizes)
            };
            self.sizes[head] = self.sizes[head].max(likely);
            momentary[head] = rare && self.sizes[head] == EVENT;
        }
        self.bounds = self.sizes.clone();
        let mut derived = vec![0.0; self.sizes.len()];
        for rule in rules {
            let head = rule.head.derived()[0].rel;
            if momentary[head] {
                continue;
            }
            let is_open = self.is_recursive(rule) && self.program.relations[head].arity() > 0;
            derived[head] += if is_open { UNBOUNDED } else { most_rows(rule, &self.bounds) };
            self.bounds[head] = derived[head].min(UNBOUNDED).max(self.sizes[head]);
        }
    }

    fn is_recursive(&self, rule: &Rule) -> bool {
        rule.target()
            .is_some_and(|head| rule.positives().any(|it| self.graph.together(head, it.rel)))
    }

    fn find_stamps(&mut self, feeds: &[Feed]) {
        for (rel, relation) in self.program.relations.iter().enumerate() {
            let is_derived = !self.rules[rel].is_empty() || feeds.iter().any(|it| it.input == rel);
            let mut stamps = vec![is_derived; relation.arity()];
            let times = if self.clock.is_some_and(|clock| clock.has(rel) && clock.now != rel) {
                2
            } else {
                1
            };
            if relation.class.is_timed() || self.program.reactive.horizon == Some(rel) {
                stamps[..times].fill(true);
            }
            self.stamps.push(stamps);
        }
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for feed in feeds {
                let source = self.stamps[feed.source].clone();
                for (stamp, theirs) in
                    self.stamps[feed.input].iter_mut().rev().zip(source.iter().rev())
                {
                    changed |= *stamp && !theirs;
                    *stamp &= theirs;
                }
            }
            for rule in &self.program.rules {
                let (vars, head) = (self.stamps_of(rule), &rule.head.derived()[0]);
                let first = usize::from(self.program.is_timed(head.rel));
                for (arg, stamp) in head.args.iter().zip(&mut self.stamps[head.rel]).skip(first) {
                    if *stamp && !arg.as_var().is_some_and(|var| vars.contains(&var)) {
                        (*stamp, changed) = (false, true);
                    }
                }
            }
        }
    }

    /// The variables of `rule` that hold timestamps in every solution of their own body.
    pub(super) fn stamps_of(&self, rule: &Rule) -> Vars {
        let (mut stamps, mut doubtful) = (Vars::new(), Vars::new());
        self.body_stamps(&rule.body, &Vars::new(), &Vars::new(), &mut stamps, &mut doubtful);
        &stamps - &doubtful
    }

    /// The sides of a `;` share their variables' numbers, so one side can cast doubt on another.
    /// `given` are the variables of the enclosing bodies that are known to hold timestamps.
    fn body_stamps(
        &self,
        body: &[Literal],
        outer: &Vars,
        given: &Vars,
        stamps: &mut Vars,
        doubtful: &mut Vars,
    ) {
        let scope = outer | &direct_vars(body);
        let mut own = given.clone();
        for atom in body.iter().filter_map(Literal::as_atom) {
            let columns = atom.args.iter().zip(&self.stamps[atom.rel]).filter(|it| *it.1);
            own.extend(columns.filter_map(|(arg, _)| arg.as_var()));
        }
        for literal in body {
            literal
                .bodies()
                .iter()
                .for_each(|inner| self.body_stamps(inner, &scope, &own, stamps, doubtful));
            let is_stamp =
                |var| own.contains(&var) || stamps.contains(&var) && !doubtful.contains(&var);
            if let Lit::Aggregate(it) = &literal.lit
                && it.aggregator.extreme().is_some()
                && it.mode != Mode::Fault
                && it.value.is_some_and(|value| !scope.contains(&value) && is_stamp(value))
            {
                own.insert(it.result);
            }
        }
        for literal in body.iter().chain(body) {
            let Lit::Compare(Comparison::Eq, a, b) = &literal.lit else { continue };
            for (to, from) in [(a, b), (b, a)] {
                let copied = from.as_var().is_some_and(|var| own.contains(&var));
                if copied || matches!(from, Expr::Call(Func::EarliestStamp | Func::LatestStamp, _))
                {
                    own.extend(to.as_var());
                }
            }
        }
        for var in scope.difference(outer) {
            if own.contains(var) { &mut *stamps } else { &mut *doubtful }.insert(*var);
        }
    }
}
