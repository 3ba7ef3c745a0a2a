//! Searches keys apart where no rule connects them.
//!
//! If every timed rule keeps to one key and none reads the timeline, then a failure of the whole
//! log is a failure of one key at that key's own earliest time, and its repairs touch no other.
//! So the event sets that can be reached without a failure, and their models, are the product of
//! each key's own. That spares the search every interleaving of faults in different keys.

use super::Lowering;
use crate::analyse::partition::candidate;
use crate::ir::logic::{Atom, Expr};
use crate::ir::program::END;
use crate::plan::Partitioning;
use crate::request::{Form, Rewrite};
use crate::schema::{Class, Column};

impl Lowering<'_> {
    pub(super) fn separate(&mut self) -> Partitioning {
        if self.program.partition.is_some() {
            return Partitioning::Declared;
        }
        let program = &self.program;
        let reads = || program.rules.iter().flat_map(|rule| rule.reads());
        let class = |rel: &usize| program.relations[*rel].class;
        let intervals = program.outputs.iter().map(class).any(|class| {
            class == Class::Fluent
                || class == Class::Timed && self.request.form == Some(Form::Intervals)
        });
        // Where a `maybe` applies, and how instants are ordered, depends on the repairs of all keys.
        let uses_timeline =
            intervals || program.needs_states() || reads().any(|read| read.0.rel <= END);
        let graph = self.dependencies();
        let steps = program.rules.iter().any(|rule| {
            let cyclic = |rel| rule.target().is_some_and(|head| graph.together(head, rel));
            rule.reads().iter().any(|(atom, _, negative)| *negative && cyclic(atom.rel))
        });
        let worthwhile = (program.may_branch() || steps) && self.request.uses(Rewrite::Separation);
        let Some(key) = candidate(program).filter(|_| worthwhile && !uses_timeline) else {
            return Partitioning::None;
        };
        let key = key.to_string();
        let program = &mut self.program;
        for (rel, relation) in program.relations.iter_mut().enumerate() {
            if rel <= END {
                relation.columns.push(Column::named(&key));
            }
            if relation.class.is_timed() {
                let columns = &relation.columns;
                relation.partition = (1..columns.len()).rfind(|&at| columns[at].name == key);
            }
        }
        for rule in program.rules.iter_mut().filter(|rule| rule.time.is_some()) {
            let key = |atom: &Atom| {
                program.relations[atom.rel].partition.and_then(|at| Expr::as_var(&atom.args[at]))
            };
            let partition = rule.positives().find_map(key);
            rule.partition = partition;
        }
        program.partition = Some(key);
        Partitioning::Inferred
    }
}
