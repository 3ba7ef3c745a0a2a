//! Closes one timestamp: makes the choices that are forced, and says what is left to do.
//!
//! Branching is on head atoms, true or false, so no model is reached twice. A path on which an atom
//! holds although it was decided false repeats another, and is dropped.

use foldhash::HashSet;
use hindlog_compiler::ir::logic::Quantity;
use hindlog_compiler::plan::{Choice, Signal, SignalId};
use hindlog_compiler::source::Span;
use hindlog_data::value::{Value, compare_rows};

use super::DeadEnd;
use super::Interruption;
use super::cursor::Cursor;
use super::fact::{Fact, Period};
pub use super::repair::Repair;

/// Making repairs one at a time takes time quadratic in their number.
const TRACED_SINGLY: usize = 1000;

pub enum Verdict {
    Closed,
    /// Both truth values of the atom are open. The one given goes first.
    Branch(Fact, bool),
    /// The path ends here.
    Failed(Vec<Repair>),
}

/// One instance of a rule with a choice.
struct Disjunction<'a> {
    choice: &'a Choice,
    fact: &'a Fact<SignalId>,
    /// The distinct atoms that neither hold nor are false.
    open: Vec<Fact>,
    held: usize,
}

enum Next {
    Verdict(Verdict),
    Decide(Vec<Fact>, bool),
}

impl Cursor<'_> {
    pub async fn close(&mut self, time: Value) -> Result<Verdict, Interruption> {
        self.set_clock(time);
        loop {
            self.partition.settle().await?;
            // At most timestamps nothing is to be chosen, and nothing fails.
            if self.shared.search.gates.is_empty()
                && !self.partition.outputs.borrow().control.may_have(time)
            {
                self.collect_warnings(time);
                return Ok(Verdict::Closed);
            }
            match self.look(time)? {
                Next::Verdict(verdict) => return Ok(verdict),
                Next::Decide(atoms, truth) => {
                    atoms.into_iter().for_each(|it| self.decide(it, truth))
                }
            }
        }
    }

    /// Closes and commits the timestamps up to the first that fails, on a path without choices.
    pub async fn walk(&mut self) -> Result<(), Interruption> {
        while let Some(time) = self.next_time().await? {
            match self.close(time).await? {
                Verdict::Failed(_) => return Ok(()),
                _ => self.commit(time),
            }
        }
        self.rest().await?;
        self.collect_warnings(Value::END_OF_TIME);
        Ok(())
    }

    /// The first gate at `time`, up to this level, that is still shut.
    pub(super) fn shut_gate(&self, time: Value, level: usize) -> Option<Fact> {
        let is_timed = time != Value::START_OF_TIME;
        let gates = self.shared.search.gates.iter();
        let gates =
            gates.filter(|it| it.level <= level && self.shared.is_timed(it.rel) == is_timed);
        let row = || is_timed.then_some(time).into_iter().chain(self.partition.key).collect();
        let mut gates = gates.map(|gate| Fact { time, tag: gate.rel, row: row() });
        gates.find(|gate| !self.decisions.contains_key(gate))
    }

    fn look(&mut self, time: Value) -> Result<Next, Interruption> {
        let (shared, outputs) = (self.shared, self.partition.outputs.borrow());
        let (mut failures, mut offered, mut held) = (Vec::new(), Vec::new(), None::<HashSet<Fact>>);
        for fact in outputs.control.during(Period::at(time)) {
            match shared.search.signal(fact.tag) {
                Signal::Failure(failure) if !failure.is_optional => failures.push((failure, fact)),
                Signal::Choice(choice) => offered.push((choice, fact)),
                Signal::Held(picked) => {
                    _ = held.get_or_insert_default().insert(Fact {
                        time: fact.time,
                        tag: *picked,
                        row: fact.row.clone(),
                    })
                }
                _ => {}
            }
        }
        let order = |a: &Fact<SignalId>, b: &Fact<SignalId>| {
            a.tag.cmp(&b.tag).then_with(|| compare_rows(&a.row, &b.row))
        };
        failures.sort_unstable_by(|a, b| order(a.1, b.1));
        let repairable = !shared.plan.edits.is_empty();
        let hopeless = failures.iter().find(|(it, _)| it.lasting && (it.stop || !repairable));

        let mut disjunctions = Vec::new();
        for (choice, fact) in offered {
            let mut disjunction = Disjunction { choice, fact, open: Vec::new(), held: 0 };
            let atoms = shared.atoms(choice.picked.iter().copied(), shared.payload(fact));
            for (_, atom) in
                atoms.iter().enumerate().filter(|(at, atom)| !atoms[..*at].contains(atom))
            {
                match (
                    held.as_ref().is_some_and(|held| held.contains(atom)),
                    self.decisions.get(atom),
                ) {
                    (true, Some(false)) => return Ok(self.give_up(time, choice.rule, false)),
                    (true, _) => disjunction.held += 1,
                    (false, None) => disjunction.open.push(atom.clone()),
                    (false, Some(_)) => {}
                }
            }
            disjunctions.push(disjunction);
        }
        let undecided = disjunctions.iter().filter(|disjunction| !disjunction.open.is_empty());
        let first = undecided
            .min_by(|a, b| a.choice.level.cmp(&b.choice.level).then_with(|| order(a.fact, b.fact)));
        let level = first.map_or(usize::MAX, |disjunction| disjunction.choice.level);
        // Each look goes through all offers, so many of them are not worth a first fork.
        let forks = |it: &&Disjunction| {
            it.choice.level == level
                && it.open.len() + usize::from(it.choice.quantity.may_be_none()) > 1
        };
        if self.most_forks.is_some_and(|most| disjunctions.iter().filter(forks).count() > most) {
            return Err(Interruption::TooMany);
        }
        if let Some(gate) = self.shut_gate(time, level) {
            return Ok(Next::Decide(vec![gate], true));
        }
        // Above the level in hand, a disjunction may be there only because a choice is still open.
        let broken = |it: &&Disjunction| {
            it.choice.level <= level
                && match it.choice.quantity {
                    Quantity::Any { .. } => false,
                    Quantity::ExactlyOne if it.held > 1 => true,
                    _ => it.held + it.open.len() == 0,
                }
        };
        if let Some(disjunction) =
            disjunctions.iter().filter(broken).min_by(|a, b| order(a.fact, b.fact))
        {
            return Ok(self.give_up(time, disjunction.choice.rule, disjunction.held > 1));
        }
        let is_met = |it: &&Disjunction| {
            it.choice.level == level && it.choice.quantity == Quantity::ExactlyOne && it.held > 0
        };
        if let (Some(disjunction), None) = (first, hopeless) {
            return Ok(match (disjunction.held, &disjunction.open[..]) {
                (0, [only]) if !disjunction.choice.quantity.may_be_none() => {
                    Next::Decide(vec![only.clone()], true)
                }
                _ if is_met(&disjunction) => {
                    let met = disjunctions.iter().filter(is_met);
                    let rivals = HashSet::from_iter(met.flat_map(|it| &it.open));
                    Next::Decide(rivals.into_iter().cloned().collect(), false)
                }
                (held, open) => Next::Verdict(Verdict::Branch(open[0].clone(), held == 0)),
            });
        }
        if first.is_none() {
            self.collect_warnings(time);
        }
        let stop = hopeless.or_else(|| failures.iter().find(|(failure, _)| failure.stop));
        let Some(&(failure, fact)) = stop.or(failures.first()) else {
            return Ok(Next::Verdict(Verdict::Closed));
        };
        self.found.note(self.dead_end(failure, fact));
        let repairs =
            failures.iter().filter(|(failure, _)| stop.is_none() && !failure.edits.is_empty());
        let commute = repairs.clone().all(|(failure, _)| failure.commutes);
        let mut repairs: Vec<Repair> =
            repairs.map(|(failure, fact)| self.repair(failure, fact)).collect::<Result<_, _>>()?;
        if commute && repairs.len() > 1 {
            // Any one order will do, and in the tree of revisions each edit then has its own cause.
            let is_traced = shared.policy.trace && repairs.len() <= TRACED_SINGLY;
            repairs = vec![Repair::of_all(repairs, if is_traced { 1 } else { usize::MAX })];
        }
        if stop.is_none() {
            repairs.extend(self.optional_repairs(time)?);
        }
        Ok(Next::Verdict(Verdict::Failed(repairs)))
    }

    fn give_up(&mut self, time: Value, rule: Span, real: bool) -> Next {
        self.found.note(DeadEnd { time, rule, witnesses: Vec::new(), real });
        Next::Verdict(Verdict::Failed(Vec::new()))
    }
}
