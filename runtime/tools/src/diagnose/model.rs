//! The well-founded model of one revision after another, on a dataflow that is given what differs.

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::HashMap;
use hindlog_compiler::plan::Plan;
use hindlog_compiler::rewrite::wellfounded::revision::Revision;
use hindlog_compiler::schema::{RelId, Truth};
use hindlog_data::control::{Control, Halted};
use hindlog_data::rows::Table;
use hindlog_data::value::Value;
use hindlog_engine::dataflow::{Blueprint, Environment, Session};

use super::causes::{Causes, Claim};
use super::literals::{Flip, Flips, Literals};

/// How many of a revision's faults are traced. One is enough, and more find a smaller conflict.
const TRACED: usize = 32;

/// What the rows of one of the program's outputs are.
#[derive(Clone, Copy)]
enum Meaning {
    True,
    /// The possible facts of this relation.
    Possible(RelId),
    Fault,
}

pub struct Model<'a> {
    pub literals: &'a Literals,
    pub control: Arc<Control>,
    session: Session,
    /// For each output of the session.
    outputs: Vec<(RelId, Option<Meaning>)>,
    flips: Flips,
    values: Values,
}

struct Values {
    causes: Causes,
    /// The nodes of the faults that hold.
    faults: BTreeSet<usize>,
}

impl Values {
    fn receive(&mut self, rel: RelId, meaning: Meaning, row: &[Value], diff: i64) {
        let (node, holds) = match meaning {
            Meaning::Possible(rel) => self.causes.update(rel, Claim::NotFalse, row, diff),
            Meaning::True | Meaning::Fault => self.causes.update(rel, Claim::True, row, diff),
        };
        if let Meaning::Fault = meaning {
            _ = if holds { self.faults.insert(node) } else { self.faults.remove(&node) };
        }
    }
}

impl<'a> Model<'a> {
    pub fn new(
        revision: &Revision,
        literals: &'a Literals,
        plan: &Plan,
        tables: &[Table],
        environment: &Environment,
    ) -> Result<Self, Halted> {
        let stage = &plan.search.as_ref().expect("a live plan has a search").stage;
        let mut session =
            Session::new(&Blueprint::new(stage, &plan.relations, tables, environment));
        stage
            .inputs()
            .for_each(|rel| tables[rel].iter().for_each(|row| session.update(rel, row, 1)));
        let truths = revision
            .possible
            .iter()
            .flat_map(|(&rel, &twin)| [(rel, Meaning::True), (twin, Meaning::Possible(rel))]);
        let meanings: HashMap<RelId, Meaning> =
            truths.chain(revision.faults.iter().map(|&rel| (rel, Meaning::Fault))).collect();
        let mut values =
            Values { causes: Causes::new(revision, literals, tables), faults: BTreeSet::new() };
        // What no revision can change comes from the fixed stage.
        for (&rel, &meaning) in &meanings {
            tables[rel].iter().for_each(|row| values.receive(rel, meaning, row, 1));
        }
        let outputs =
            stage.outputs.iter().map(|(rel, _)| (*rel, meanings.get(rel).copied())).collect();
        environment.control.check()?;
        let mut model = Model {
            literals,
            control: Arc::clone(&environment.control),
            session,
            outputs,
            flips: Flips::new(),
            values,
        };
        (0..)
            .zip(&literals.all)
            .for_each(|(number, literal)| model.set(number, literal.initial, 1));
        Ok(model)
    }

    /// Gives the literal a truth (1), or takes that back (-1).
    fn set(&mut self, number: u32, truth: Truth, diff: i64) {
        let literal = self.literals.get(number);
        if truth != literal.declared {
            let row = [&literal.atom.row[..], &[Value::int(truth as i64)]].concat();
            self.session.update(literal.revised, &row, diff);
        }
    }

    /// For some of the revision's faults, the flips that each rests on. Empty if it has none.
    pub fn faults(&mut self, flips: &[Flip]) -> Result<Vec<Flips>, Halted> {
        let moved: BTreeSet<u32> =
            self.flips.iter().chain(flips).map(|flip| flip.literal).collect();
        for number in moved {
            self.set(number, self.literals.truth(&self.flips, number), -1);
            self.set(number, self.literals.truth(flips, number), 1);
        }
        self.flips = flips.to_vec();
        self.session.settle(|output, row, diff| {
            if let (rel, Some(meaning)) = self.outputs[output] {
                self.values.receive(rel, meaning, row, diff);
            }
        })?;
        let Values { causes, faults } = &mut self.values;
        Ok(faults
            .iter()
            .take(TRACED)
            .map(|&fault| causes.trace(fault, self.literals, flips))
            .collect())
    }
}
