//! What later rules can read of the facts that differ between paths.
//!
//! For each atom that looks back at such a relation, a relation here holds the facts that match
//! it, cut down to the columns that its rule uses. Paths that agree on those have one future.

use super::Lowering;
use super::lookback::lookbacks;
use super::outputs::is_interval;
use super::strata::Stepped;
use crate::function::Comparison;
use crate::ir::graph::marked;
use crate::ir::logic::{Atom, Expr, Head, Lit, Rule, Var, When};
use crate::ir::program::END;
use crate::plan::{Merges, Reach, Signal};
use crate::request::Rewrite;
use crate::schema::RelId;

impl Lowering<'_> {
    pub(super) fn add_memory(&mut self) {
        let varying = match (self.chosen.is_empty(), self.request.merge_repairs) {
            _ if !self.request.uses(Rewrite::Merging) => return,
            (false, _) => {
                self.merges = Merges::Choices;
                self.chosen.clone()
            }
            (true, true) => {
                self.merges = Merges::Repairs;
                let edited = self.edits.iter().map(|editable| editable.rel);
                marked(&self.dependencies().downstream(edited)).collect()
            }
            (true, false) => return,
        };
        let mut wanted: Vec<(Atom, Vec<Var>, Reach)> = Vec::new();
        let own = |rule: &&Rule| {
            rule.time.is_some()
                && rule.target().is_none_or(|rel| rel > END && !self.twins.contains(&rel))
        };
        for rule in self.program.rules.iter().filter(own) {
            wanted.extend(
                lookbacks(rule)
                    .into_iter()
                    .map(|(atom, reach, used)| self.canonical(atom, &used, reach)),
            );
        }
        // An interval's ends are found by looking one step back.
        for &rel in self.program.outputs.iter().filter(|&&rel| is_interval(self, rel)) {
            let atom = Atom::over(rel, 0..self.program.relations[rel].arity());
            wanted.push(self.canonical(&atom, &Vec::from_iter(atom.vars()), Reach::Previous));
        }
        // Static facts are chosen first, and every later rule can read them.
        let timed_reads = self.program.rules.iter().filter(own).flat_map(|rule| rule.reads());
        let statics: Vec<_> =
            timed_reads.filter(|it| !self.program.is_timed(it.0.rel)).map(|it| it.0.rel).collect();
        let mut remembered = Vec::new();
        for rel in statics.into_iter().filter(|rel| varying.contains(rel)) {
            let atom = Atom::over(rel, 0..self.program.relations[rel].arity());
            wanted.push((atom.clone(), atom.vars().collect(), Reach::All));
        }
        for memory in wanted {
            if varying.contains(&memory.0.rel) && !remembered.contains(&memory) {
                self.remember(&memory.0, &memory.1, memory.2);
                remembered.push(memory);
            }
        }
    }

    /// The driver compares the state that it carries in any case. A memory of it would be stamped
    /// anew, whole, at every timestamp.
    pub(super) fn drop_memory_of_states(&mut self, stepped: &Stepped) {
        let is_previous =
            |(_, signal): &&(RelId, Signal)| matches!(signal, Signal::Memory(Reach::Previous));
        let previous: Vec<RelId> = self.signals.iter().filter(is_previous).map(|it| it.0).collect();
        let is_carried = |rule: &mut Rule| {
            rule.target().is_some_and(|rel| previous.contains(&rel))
                && rule
                    .positives()
                    .all(|atom| atom.rel > END && stepped.relations.contains(&atom.rel))
        };
        for rule in self.program.rules.extract_if(.., is_carried) {
            self.signals.retain(|(rel, _)| Some(*rel) != rule.target());
        }
    }

    /// The atom with each variable numbered by its first column, and those of `used` but for the time
    /// and the partition, which every memory has.
    fn canonical(&self, atom: &Atom, used: &[Var], mut reach: Reach) -> (Atom, Vec<Var>, Reach) {
        let partition = self.program.relations[atom.rel].partition;
        let first = |var: Var| (1..atom.args.len()).find(|&at| atom.args[at] == Expr::Var(var));
        let rename = |(at, arg): (usize, &Expr)| match arg {
            _ if at == 0 || Some(at) == partition => Expr::Var(at),
            Expr::Var(var) => Expr::Var(first(*var).unwrap_or(at)),
            constant => constant.clone(),
        };
        let columns = |vars: &[Var]| -> Vec<Var> {
            vars.iter().filter_map(|&var| first(var)).filter(|&at| Some(at) != partition).collect()
        };
        if let Reach::Latest { keys } = &mut reach {
            *keys = usize::from(partition.is_some()) + columns(&used[..*keys]).len();
        }
        let args = atom.args.iter().enumerate().map(rename).collect();
        (Atom::new(atom.rel, args).at(When::Now), columns(used), reach)
    }

    fn remember(&mut self, atom: &Atom, kept: &[Var], reach: Reach) {
        let mut rule = self.program.rule_for(atom.rel).with(Lit::Atom(atom.clone()));
        let payload = kept.iter().copied().map(Expr::Var).collect::<Vec<_>>();
        if reach == Reach::Ever {
            let mut before = atom.clone().at(When::Past { strictly: true, within: None });
            let shared = |var: &Var| kept.contains(var) || Some(*var) == rule.partition;
            let local: Vec<bool> = (0..atom.args.len()).map(|var| !shared(&var)).collect();
            let fresh: Vec<Var> = local.iter().map(|_| rule.fresh()).collect();
            for arg in &mut before.args {
                arg.rename(&mut |var| *var = if local[*var] { fresh[*var] } else { *var });
            }
            let earlier = Lit::Compare(Comparison::Lt, before.args[0].clone(), Expr::Var(0));
            let span = rule.span;
            rule = rule
                .with(Lit::Not([Lit::Atom(before), earlier].map(|it| it.spanning(span)).into()));
        }
        rule.head = Head::Stop;
        let (rel, rule) = self.signalling("memory", rule, payload);
        self.signals.push((rel, Signal::Memory(reach)));
        self.program.rules.push(rule);
    }
}
