//! Closes one timestamp for all alternatives, and says under which conditions paths end at it.
//!
//! An atom's variable must be true just if the atom is offered and holds, for whatever reason. So
//! each model is exactly one assignment.

use foldhash::HashMap;
use hindlog_compiler::ir::logic::Quantity;
use hindlog_compiler::plan::{Choice, Signal, SignalId};
use hindlog_compiler::source::Span;
use hindlog_data::value::{Value, compare_rows};

use super::super::closing::Repair;
use super::super::fact::{Fact, Period, Row};
use super::super::{DeadEnd, Interruption};
use super::Symbolic;
use super::order::compare_facts;
use crate::diagram::{self, Condition, SMALL_BOUND, Tally};

/// The steps on diagrams that each check and each atom adds to a phase's allowance.
pub const STEPS_EACH: i64 = 300;

/// Among so few candidates, those whose variables are tested first take precedence. Simplifying a
/// condition then keeps them exclusive, and two choices among the same candidates do not have a case
/// for each subset. It takes a number of nodes that is quadratic in the candidates.
const FEW_CANDIDATES: usize = 200;

#[derive(Clone)]
pub struct Check {
    pub time: Value,
    pub applies: Condition,
    pub kind: Kind,
}

#[derive(Clone)]
pub enum Kind {
    /// The assignment is no path. It has the rule, if an `xor` is to blame.
    Invalid(Option<Span>),
    Stop(DeadEnd),
    Fail(DeadEnd),
    /// The error is raised if the repair is ever made.
    Repair(DeadEnd, Result<Repair, Interruption>),
    Warning(Span, Value),
}

impl Check {
    pub fn dead_end(&self) -> Option<DeadEnd> {
        match &self.kind {
            Kind::Stop(end) | Kind::Fail(end) | Kind::Repair(end, _) => Some(end.clone()),
            Kind::Invalid(rule) => rule.map(|rule| DeadEnd {
                time: self.time,
                rule,
                witnesses: Vec::new(),
                real: true,
            }),
            Kind::Warning(..) => None,
        }
    }

    pub fn rule(&self) -> Option<Span> {
        match &self.kind {
            Kind::Stop(end) | Kind::Fail(end) | Kind::Repair(end, _) => Some(end.rule),
            Kind::Invalid(rule) => *rule,
            Kind::Warning(rule, _) => Some(*rule),
        }
    }
}

/// One instance of a rule with a choice.
struct Offer<'a> {
    choice: &'a Choice,
    /// Each once, in the order of their variables.
    atoms: Vec<Fact>,
    applies: Condition,
    /// What it has in common with the offers that share its upper bound.
    bound: (SignalId, Row),
}

impl<'a> Symbolic<'a> {
    /// Adds the checks of `time`, and gives the condition under which it is a timestamp.
    #[inline]
    pub(super) fn close(&mut self, time: Value) -> Result<Condition, Interruption> {
        self.cursor.set_clock(time);
        self.cursor.partition.settle_alone()?;
        let exists = self.groups.simplify(self.cursor.is_timestamp(time));
        let (shared, outputs) = (self.cursor.shared, self.cursor.partition.outputs);
        if outputs.borrow().control.may_have(time) || !shared.search.gates.is_empty() {
            if shared.search.has_choices {
                let offers = self.make_choices(time, exists)?;
                self.check_choices(time, exists, &offers);
            }
            self.check_failures(time, exists);
            if shared.has_costs {
                self.record_costs(time, exists);
            }
        }
        if !shared.plan.warnings.is_empty() {
            self.check_warnings(time, exists);
        }
        Ok(exists)
    }

    pub(super) fn add_check(
        &mut self,
        time: Value,
        applies: Condition,
        kind: impl FnOnce(&Self) -> Kind,
    ) {
        diagram::spend(-STEPS_EACH);
        let applies = self.groups.simplify(applies);
        if applies.is_satisfiable() {
            self.checks.push(Check { time, applies, kind: kind(self) });
        }
    }

    fn offers(&mut self, time: Value, exists: Condition) -> Vec<Offer<'a>> {
        let (shared, mut offers) = (self.cursor.shared, Vec::new());
        for (fact, count) in
            self.cursor.partition.outputs.borrow().control.counted(Period::at(time))
        {
            let Signal::Choice(choice) = shared.search.signal(fact.tag) else { continue };
            diagram::spend(-STEPS_EACH * choice.picked.len() as i64);
            let applies = self.groups.simplify(count.is_positive() & exists);
            if applies.is_satisfiable() {
                let mut atoms = shared.atoms(choice.picked.iter().copied(), shared.payload(fact));
                let arguments: usize = atoms.iter().map(|it| it.row.len()).sum();
                atoms.sort_by(compare_facts);
                atoms.dedup();
                offers.push(Offer {
                    choice,
                    atoms,
                    applies,
                    bound: (fact.tag, shared.payload(fact)[arguments..].into()),
                });
            }
        }
        offers.sort_by(|a, b| {
            let atoms = a.atoms.iter().zip(&b.atoms).map(|(a, b)| compare_facts(a, b));
            atoms.fold(a.choice.level.cmp(&b.choice.level), std::cmp::Ordering::then)
        });
        offers
    }

    /// Feeds the atoms that are offered, from the lowest level up, until no more are.
    fn make_choices(
        &mut self,
        time: Value,
        exists: Condition,
    ) -> Result<Vec<Offer<'a>>, Interruption> {
        loop {
            let offers = self.offers(time, exists);
            let is_new = |offer: &&Offer| {
                offer.atoms.iter().any(|it| !self.cursor.decisions.contains_key(it))
            };
            let level = offers.iter().find(is_new).map(|offer| offer.choice.level);
            match (self.cursor.shut_gate(time, level.unwrap_or(usize::MAX)), level) {
                (Some(gate), _) => self.cursor.decide(gate, true),
                (None, Some(level)) => {
                    let own = Vec::from_iter(offers.iter().filter(|it| it.choice.level == level));
                    self.feed_bounded(time, &own);
                    own.into_iter().for_each(|it| self.feed_atoms(time, it));
                }
                (None, None) => return Ok(offers),
            }
            self.cursor.partition.settle_alone()?;
        }
    }

    fn pick(&mut self, time: Value, atom: &Fact) -> Condition {
        let variable =
            self.picks.get(atom).copied().unwrap_or_else(|| self.add_variable(time, atom, true));
        self.picks.insert(atom.clone(), variable);
        variable.is(true)
    }

    /// Feeds no more atoms than an upper bound allows, even off the paths, where the count of them would
    /// otherwise have a case for each subset. An atom that another offer has too may not count here, and is left.
    fn feed_bounded(&mut self, time: Value, offers: &[&Offer]) {
        if !offers.iter().any(|it| it.choice.quantity.may_be_none()) {
            return;
        }
        let mut owners = HashMap::default();
        for (offer, atom) in
            offers.iter().flat_map(|offer| offer.atoms.iter().map(move |atom| (offer, atom)))
        {
            let owner = owners.entry(atom).or_insert(Some(&offer.bound));
            owner.take_if(|it| **it != offer.bound);
        }
        let mut sizes = HashMap::<_, usize>::default();
        offers.iter().for_each(|offer| *sizes.entry(&offer.bound).or_default() += 1);
        let (few, many): (Vec<&Offer>, Vec<&Offer>) =
            offers.iter().partition(|offer| sizes[&offer.bound] <= FEW_CANDIDATES);
        let mut tallies = HashMap::default();
        for Offer { choice, atoms, bound, .. } in few.into_iter().rev().chain(many) {
            if let (Quantity::Any { at_most: Some(most @ ..=SMALL_BOUND) }, [atom]) =
                (choice.quantity, &atoms[..])
                && owners[atom].is_some()
                && !self.cursor.decisions.contains_key(atom)
            {
                let (own, tally) = (
                    self.pick(time, atom),
                    tallies.entry(bound).or_insert_with(|| Tally::new(most)),
                );
                self.cursor.suppose(atom.clone(), own & !tally.at_least(most));
                tally.add(own);
            }
        }
    }

    /// On a path, each atom is fed just if its variable is true. Off the paths we are free, and have
    /// the head hold there too, so that later rules never meet a choice that came to nothing.
    fn feed_atoms(&mut self, time: Value, offer: &Offer) {
        let is_fresh = offer.atoms.iter().all(|it| !self.cursor.decisions.contains_key(it));
        let mut lacking = Condition::TRUE;
        for (at, atom) in offer.atoms.iter().enumerate() {
            if self.cursor.decisions.contains_key(atom) {
                continue;
            }
            let (own, is_last) = (self.pick(time, atom), at + 1 == offer.atoms.len());
            let on_offer = match (offer.choice.quantity, is_last) {
                (Quantity::ExactlyOne, true) => lacking,
                (Quantity::ExactlyOne, false) => lacking & own,
                (Quantity::AtLeastOne, true) => lacking | own,
                (Quantity::AtLeastOne, false) | (Quantity::Any { .. }, _) => own,
            };
            lacking = lacking & !own;
            let fed = if is_fresh { offer.applies & on_offer | !offer.applies & own } else { own };
            self.cursor.suppose(atom.clone(), fed);
        }
    }

    fn check_choices(&mut self, time: Value, exists: Condition, offers: &[Offer]) {
        let (shared, mut held) = (self.cursor.shared, HashMap::default());
        for (fact, count) in
            self.cursor.partition.outputs.borrow().control.counted(Period::at(time))
        {
            if let Signal::Held(tag) = *shared.search.signal(fact.tag) {
                held.insert(Fact { time, tag, row: fact.row.clone() }, count.is_positive());
            }
        }
        let holds = |atom: &Fact| held.get(atom).map_or(Condition::FALSE, |it| *it & exists);
        for offer in offers.iter().filter(|it| !it.choice.quantity.may_be_none()) {
            let (mut some, mut several) = (Condition::FALSE, Condition::FALSE);
            for own in offer.atoms.iter().map(holds) {
                several = several | some & own;
                some = some | own;
            }
            self.add_check(time, offer.applies & !some, |_| Kind::Invalid(None));
            if offer.choice.quantity == Quantity::ExactlyOne {
                self.add_check(time, offer.applies & several, |_| {
                    Kind::Invalid(Some(offer.choice.rule))
                });
            }
        }
        for (atom, picked) in self.picks_during(time, time) {
            if self.cursor.decisions.contains_key(&atom) {
                let held = holds(&atom);
                self.add_check(time, picked & !held | !picked & held, |_| Kind::Invalid(None));
            }
        }
    }

    /// The atoms from one time through another that have a variable, with the condition that it is true.
    pub(super) fn picks_during(&self, from: Value, through: Value) -> Vec<(Fact, Condition)> {
        let picks = self.picks.range(Fact { time: from, tag: 0, row: Row::new() }..);
        picks
            .take_while(|it| it.0.time <= through)
            .map(|(atom, it)| (atom.clone(), it.is(true)))
            .collect()
    }

    fn check_failures(&mut self, time: Value, exists: Condition) {
        let (shared, outputs) = (self.cursor.shared, self.cursor.partition.outputs.borrow());
        let failure = |(fact, count): (&'_ Fact<SignalId>, _)| match shared.search.signal(fact.tag)
        {
            Signal::Failure(failure) => Some((failure, fact.clone(), count)),
            _ => None,
        };
        let mut failures =
            Vec::from_iter(outputs.control.counted(Period::at(time)).filter_map(failure));
        failures.sort_unstable_by(|a, b| {
            a.1.tag.cmp(&b.1.tag).then_with(|| compare_rows(&a.1.row, &b.1.row))
        });
        for (failure, fact, count) in failures {
            self.add_check(time, diagram::Weight::is_positive(count) & exists, |this| {
                let end = this.cursor.dead_end(failure, &fact);
                match (failure.stop, failure.edits.is_empty()) {
                    (true, _) => Kind::Stop(end),
                    (false, true) => Kind::Fail(end),
                    (false, false) => Kind::Repair(end, this.cursor.repair(failure, &fact)),
                }
            });
        }
    }

    fn check_warnings(&mut self, time: Value, exists: Condition) {
        let (shared, outputs) = (self.cursor.shared, self.cursor.partition.outputs.borrow());
        for (fact, count) in outputs.notes.counted(Period::at(time)) {
            let rel = shared.search.relation_of(fact.tag);
            let warning = shared.plan.warnings.iter().find(|it| it.0 == rel);
            let (Some(&(_, rule)), Some(&reason)) = (warning, fact.row.last()) else { continue };
            // A check ties groups together, which is not worth it for a warning that is given anyway.
            let known = self.cursor.partition.batch.warnings.borrow().get(&rule).copied();
            if known.is_none_or(|known| reason.total_cmp(known).is_lt()) {
                self.add_check(time, count.is_positive() & exists, |_| Kind::Warning(rule, reason));
            }
        }
    }
}
