//! A residue as a formula that has one solution for each model.
//!
//! An atom holds if a plain rule's body does, and only if some rule's body does. That is Clark's
//! completion. It would let atoms support one another, so each cycle of atoms is also a [`Loop`].

use std::rc::Rc;

use foldhash::HashMap;
use hindlog_compiler::cost::{Cost, Payer};
use hindlog_compiler::ir::logic::{Head, Quantity, Rule};
use hindlog_compiler::rewrite::ground::{Instances, Part};
use hindlog_compiler::schema::RelId;
use hindlog_compiler::source::Span;
use hindlog_data::compute::bindings::{Bindings, value};
use hindlog_data::value::{Value, compare_rows};
use petgraph::graph::DiGraph;

use super::aggregate::Elements;
use super::residue::{AtomId, Instance, Residue};
use crate::diagram::deeper;
use crate::search::fact::Row;
use crate::search::repair::cost_of;
use crate::solver::{Formula, Lit, Loop, Support, Term};

/// A formula with more literals than this would take gigabytes.
const LARGEST: usize = 60_000_000;

/// The residue is too large, or has a value that a rule would warn of or refuse.
pub struct Unfit;

#[derive(Clone, Copy)]
enum Status {
    Unseen,
    /// Its supports are being encoded, and it has a variable if one of them has come back to it.
    Pending(Option<Lit>),
    Known(Lit),
}

/// An instance of a constraint or a choice, which holds only while `switch` does.
pub struct Requirement {
    pub instance: Instance,
    pub switch: Lit,
    /// The time at which a path fails that breaks it. `None` if what breaks it is no path at all.
    pub time: Option<Value>,
}

pub struct Encoder<'a> {
    pub residue: &'a Residue,
    pub formula: Formula,
    atoms: Vec<Status>,
    /// The atoms that choices offer, with their literals.
    pub offered: Vec<(AtomId, Lit)>,
    pub costs: Vec<Term>,
    /// Kept only if they are to have switches.
    pub requirements: Option<Vec<Requirement>>,
    /// By table and the end of their rows, which is 0 if there are none.
    absences: HashMap<(RelId, usize), Lit>,
    pub(super) elements: HashMap<(RelId, Vec<usize>), Rc<Elements>>,
}

impl<'a> Encoder<'a> {
    /// Encodes all that decides which models there are. `counts` says which constraints and costs do.
    pub fn new(
        residue: &'a Residue,
        has_switches: bool,
        counts: impl Fn(&Rule) -> bool,
    ) -> Result<Self, Unfit> {
        let (offered, costs, absences, elements) = Default::default();
        let (atoms, requirements) =
            (vec![Status::Unseen; residue.atoms.len()], has_switches.then(Vec::new));
        let mut encoder = Encoder {
            residue,
            formula: Formula::new(),
            atoms,
            offered,
            costs,
            requirements,
            absences,
            elements,
        };
        encoder.define_variables()?;
        let mut payments = Vec::new();
        for (at, ground) in
            residue.grounding.rules.iter().enumerate().filter(|it| counts(&it.1.rule))
        {
            for instance in
                residue.instances(at).filter(|_| !matches!(ground.rule.head, Head::Atom(_)))
            {
                encoder.impose(instance, &mut payments)?;
            }
        }
        // The sides of a `;` pay once for a solution that they share.
        payments.sort_by(|a: &Payment, b| {
            a.rule.cmp(&b.rule).then_with(|| compare_rows(&a.solution, &b.solution))
        });
        for same in payments.chunk_by(|a, b| (a.rule, &a.solution) == (b.rule, &b.solution)) {
            let lit = encoder.formula.or(same.iter().map(|it| it.body));
            encoder.costs.push(Term { lit, weight: same[0].cost.units() });
        }
        Ok(encoder)
    }

    /// The offered atoms that hold in a solution.
    pub fn picks(&self, holds: impl Fn(Lit) -> bool) -> Vec<AtomId> {
        self.offered.iter().filter(|it| holds(it.1)).map(|it| it.0).collect()
    }

    fn rule(&self, instance: Instance) -> &'a Rule {
        &self.residue.grounding.rules[instance.rule].rule
    }

    fn premises(&self, instance: Instance) -> Vec<AtomId> {
        let (parts, bindings) = (
            &self.residue.grounding.rules[instance.rule].body.parts,
            self.residue.bindings(instance),
        );
        let id = |part: &Part| {
            if let Part::Atom(atom) = part { self.residue.id(atom, &bindings) } else { None }
        };
        parts.iter().filter_map(id).collect()
    }

    fn cycles(&self) -> Vec<Vec<AtomId>> {
        let mut graph = DiGraph::<(), (), u32>::new();
        for (id, atom) in self.residue.atoms.iter().enumerate() {
            let premises = atom.supports.iter().flat_map(|it| self.premises(*it));
            graph.extend_with_edges(premises.map(|premise| (id as u32, premise as u32)));
        }
        let mut cycles = petgraph::algo::kosaraju_scc(&graph);
        cycles.retain(|it| it.len() > 1 || graph.contains_edge(it[0], it[0]));
        cycles.into_iter().map(|cycle| cycle.into_iter().map(|it| it.index()).collect()).collect()
    }

    /// Gives a variable to each atom that is no function of those before it: those offered, and those of cycles.
    fn define_variables(&mut self) -> Result<(), Unfit> {
        let (atoms, cycles, mut variables) = (&self.residue.atoms, self.cycles(), Vec::new());
        let is_offered = |id: &AtomId| {
            atoms[*id].supports.iter().any(|it| matches!(self.rule(*it).head, Head::Choice { .. }))
        };
        let offered = Vec::from_iter((0..atoms.len()).filter(is_offered));
        for &id in offered.iter().chain(cycles.iter().flatten()) {
            if let Status::Unseen = self.atoms[id] {
                let lit = self.formula.variable();
                self.atoms[id] = Status::Known(lit);
                variables.push((id, lit));
            }
        }
        self.offered = variables[..offered.len()].to_vec();
        for (id, lit) in variables {
            let bodies = self.bodies(id)?;
            self.complete(id, lit, &bodies);
        }
        for cycle in cycles {
            let (places, mut whole) =
                (HashMap::<_, usize>::from_iter(cycle.iter().copied().zip(0..)), Loop::default());
            for (head, &id) in cycle.iter().enumerate() {
                whole.atoms.push(self.atom(id)?);
                for (instance, body) in atoms[id].supports.iter().zip(self.bodies(id)?) {
                    let premises = self
                        .premises(*instance)
                        .iter()
                        .filter_map(|it| places.get(it).copied())
                        .collect();
                    whole.supports.push(Support { head, premises, body });
                }
            }
            self.formula.loops.push(whole);
        }
        Ok(())
    }

    fn complete(&mut self, id: AtomId, lit: Lit, bodies: &[Lit]) {
        for (instance, &body) in self.residue.atoms[id].supports.iter().zip(bodies) {
            if let Head::Atom(_) = self.rule(*instance).head {
                self.formula.require([!body, lit]);
            }
        }
        self.formula.require(bodies.iter().copied().chain([!lit]));
    }

    /// One for each of the atom's supports.
    fn bodies(&mut self, id: AtomId) -> Result<Vec<Lit>, Unfit> {
        let residue = self.residue;
        let body = |instance: &Instance| {
            let lits = self.conjuncts(
                &residue.grounding.rules[instance.rule].body,
                &mut residue.bindings(*instance),
            )?;
            Ok(self.formula.and(lits))
        };
        residue.atoms[id].supports.iter().map(body).collect()
    }

    pub fn atom(&mut self, id: AtomId) -> Result<Lit, Unfit> {
        match &mut self.atoms[id] {
            Status::Known(lit) => return Ok(*lit),
            Status::Pending(lit) => return Ok(*lit.get_or_insert_with(|| self.formula.variable())),
            unseen => *unseen = Status::Pending(None),
        }
        let bodies = deeper(|| self.bodies(id))?;
        let lit = match self.atoms[id] {
            Status::Pending(Some(lit)) => {
                self.complete(id, lit, &bodies);
                lit
            }
            _ => self.formula.or(bodies),
        };
        self.atoms[id] = Status::Known(lit);
        Ok(lit)
    }

    /// What must all hold for the instance that `bindings` has.
    fn conjuncts(&mut self, body: &Instances, bindings: &mut Bindings) -> Result<Vec<Lit>, Unfit> {
        if self.formula.size > LARGEST {
            return Err(Unfit);
        }
        let mut lits = Vec::new();
        for part in &body.parts {
            match part {
                Part::Atom(atom) => {
                    lits.push(self.atom(self.residue.id(atom, bindings).ok_or(Unfit)?)?)
                }
                Part::Not(inner) => lits.push(self.absence(inner, bindings)?),
                Part::Aggregate(threshold) => lits.extend(self.threshold(threshold, bindings)?),
            }
        }
        Ok(lits)
    }

    /// Binds a row of a nested body, and gives whether it holds.
    pub(super) fn nested(
        &mut self,
        body: &Instances,
        row: usize,
        bindings: &mut Bindings,
    ) -> Result<Lit, Unfit> {
        self.residue.bind(body, row, bindings);
        let lits = self.conjuncts(body, bindings)?;
        Ok(self.formula.and(lits))
    }

    fn absence(&mut self, body: &Instances, bindings: &mut Bindings) -> Result<Lit, Unfit> {
        let rows = self.residue.rows_within(body, bindings);
        let key = (body.table, rows.end);
        if let Some(known) = self.absences.get(&key) {
            return Ok(*known);
        }
        let found: Vec<Lit> =
            rows.map(|row| self.nested(body, row, bindings)).collect::<Result<_, _>>()?;
        let lit = !self.formula.or(found);
        self.absences.insert(key, lit);
        Ok(lit)
    }

    /// What lets an instance off.
    fn waiver(&mut self, instance: Instance, time: Option<Value>) -> Lit {
        let Some(requirements) = &mut self.requirements else { return Lit::FALSE };
        let switch = self.formula.variable();
        requirements.push(Requirement { instance, switch, time });
        !switch
    }

    fn impose(&mut self, instance: Instance, payments: &mut Vec<Payment>) -> Result<(), Unfit> {
        let (residue, rule) = (self.residue, self.rule(instance));
        if let Head::Choice { quantity: Quantity::Any { .. }, .. } = rule.head {
            return Ok(());
        }
        let mut bindings = residue.bindings(instance);
        let lits = self.conjuncts(&residue.grounding.rules[instance.rule].body, &mut bindings)?;
        let time = Some(rule.time.as_ref().map_or(Value::START_OF_TIME, |it| value(it, &bindings)));
        match &rule.head {
            Head::Cost { .. } => {
                let solution: Row =
                    rule.head.payment().map(|it| value(it, &bindings)).chain(time).collect();
                let cost = cost_of(solution[0], Payer::Model, rule.span).map_err(|_| Unfit)?;
                payments.push(Payment {
                    rule: rule.span,
                    solution,
                    cost,
                    body: self.formula.and(lits),
                });
            }
            Head::Choice { atoms, quantity } => {
                let heads =
                    atoms.iter().map(|atom| self.atom(residue.id(atom, &bindings).ok_or(Unfit)?));
                let mut heads: Vec<Lit> = heads.collect::<Result<_, _>>()?;
                heads.sort_unstable();
                heads.dedup();
                let (body, waiver) = (self.formula.and(lits), self.waiver(instance, None));
                self.formula.require(heads.iter().copied().chain([!body, waiver]));
                if *quantity == Quantity::ExactlyOne {
                    let waiver = self.waiver(instance, time);
                    let escape = self.formula.or([!body, waiver]);
                    self.formula.require_at_most_one(&heads, escape);
                }
            }
            _ => {
                let waiver = self.waiver(instance, time);
                self.formula.require(lits.into_iter().map(|it| !it).chain([waiver]));
            }
        }
        Ok(())
    }
}

struct Payment {
    rule: Span,
    solution: Row,
    cost: Cost,
    body: Lit,
}
