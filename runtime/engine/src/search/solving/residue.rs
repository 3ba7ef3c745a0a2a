//! What is left for a solver once the dataflow has grounded the rules: atoms, and the instances that derive them.

use std::ops::Range;
use std::sync::Arc;

use foldhash::HashMap;
use hindlog_compiler::ir::logic::Atom;
use hindlog_compiler::rewrite::ground::{GroundRule, Grounding, Instances};
use hindlog_compiler::schema::RelId;
use hindlog_data::compute::bindings::{Bindings, value};
use hindlog_data::rows::Rows;
use hindlog_data::value::Value;
use smallvec::SmallVec;

use crate::search::fact::Row;

pub type AtomId = usize;

/// A row of a rule's table.
#[derive(Clone, Copy, PartialEq)]
pub struct Instance {
    pub rule: usize,
    pub row: usize,
}

pub struct GroundAtom {
    pub rel: RelId,
    pub row: Row,
    /// The instances that have it in their heads.
    pub supports: SmallVec<[Instance; 1]>,
}

/// Tables are in the order of their values, so nothing here depends on the run.
pub struct Residue {
    pub grounding: Arc<Grounding>,
    tables: HashMap<RelId, Arc<Rows>>,
    /// For the table of a nested body, its rows by their key.
    groups: HashMap<(RelId, Row), Range<usize>>,
    pub atoms: Vec<GroundAtom>,
    ids: HashMap<(RelId, Row), AtomId>,
}

pub fn ground(atom: &Atom, bindings: &Bindings) -> Row {
    atom.args.iter().map(|arg| value(arg, bindings)).collect()
}

impl Residue {
    /// `tables` are the outputs of the grounding's program.
    pub fn new(grounding: Arc<Grounding>, tables: impl Iterator<Item = Arc<Rows>>) -> Residue {
        let tables = grounding.program.outputs.iter().copied().zip(tables).collect();
        let (groups, atoms, ids) = Default::default();
        let mut residue = Residue { grounding: Arc::clone(&grounding), tables, groups, atoms, ids };
        for (at, GroundRule { rule, body, .. }) in grounding.rules.iter().enumerate() {
            residue.group_nested(body);
            for instance in residue.instances(at).filter(|_| rule.target().is_some()) {
                let bindings = residue.bindings(instance);
                for head in rule.head.derived() {
                    let (rel, row, atoms) = (head.rel, ground(head, &bindings), &mut residue.atoms);
                    let id = *residue.ids.entry((rel, row.clone())).or_insert_with(|| {
                        atoms.push(GroundAtom { rel, row, supports: SmallVec::new() });
                        atoms.len() - 1
                    });
                    atoms[id].supports.push(instance);
                }
            }
        }
        residue
    }

    fn group_nested(&mut self, body: &Instances) {
        for inner in body.parts.iter().flat_map(|part| part.bodies()) {
            for (at, row) in self.tables[&inner.table].iter().enumerate() {
                self.groups.entry((inner.table, row[..inner.keys].into())).or_insert(at..at).end =
                    at + 1;
            }
            self.group_nested(inner);
        }
    }

    pub fn is_whole(&self) -> bool {
        self.grounding.overflows.iter().all(|table| self.tables[table].is_empty())
    }

    pub fn instances(&self, rule: usize) -> impl Iterator<Item = Instance> + use<> {
        (0..self.tables[&self.grounding.rules[rule].body.table].len())
            .map(move |row| Instance { rule, row })
    }

    pub fn bindings(&self, instance: Instance) -> Bindings {
        let rule = &self.grounding.rules[instance.rule];
        let mut bindings = vec![Value::NOTHING; rule.vars];
        self.bind(&rule.body, instance.row, &mut bindings);
        bindings
    }

    pub fn bind(&self, body: &Instances, row: usize, bindings: &mut Bindings) {
        for (column, value) in body.columns.iter().zip(self.tables[&body.table].row(row)) {
            if let Some(var) = column.as_var() {
                bindings[var] = *value;
            }
        }
    }

    /// The rows of a nested body that go with the enclosing instance.
    pub fn rows_within(&self, body: &Instances, bindings: &Bindings) -> Range<usize> {
        let key = body.columns[..body.keys].iter().map(|it| value(it, bindings)).collect();
        self.groups.get(&(body.table, key)).cloned().unwrap_or(0..0)
    }

    pub fn id(&self, atom: &Atom, bindings: &Bindings) -> Option<AtomId> {
        self.ids.get(&(atom.rel, ground(atom, bindings))).copied()
    }
}
