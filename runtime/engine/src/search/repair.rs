//! Reads repairs and costs off the dataflow's signals, and checks them.

use foldhash::HashSet;
use hindlog_compiler::cost::{Cost, Payer};
use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::ir::logic::Sign;
use hindlog_compiler::plan::{Failure, Signal, SignalId};
use hindlog_compiler::scale::SPACING;
use hindlog_compiler::source::Span;
use hindlog_data::inputs::time_kind;
use hindlog_data::value::{Value, View, compare_rows, show_fact};

use super::cursor::Cursor;
use super::fact::{Fact, Period};
use super::{DeadEnd, Interruption};

#[derive(Clone, Debug)]
pub struct Repair {
    pub cause: DeadEnd,
    pub edits: Vec<(Sign, Fact)>,
    pub cost: Cost,
    pub is_optional: bool,
}

impl Repair {
    /// Up to `most` repairs of one edit each, as one. An edit that several make is made by the cheapest.
    pub fn of_all(mut repairs: Vec<Repair>, most: usize) -> Repair {
        let mut seen = HashSet::default();
        repairs.sort_by_key(|it| it.cost);
        repairs.retain(|it| seen.len() < most && seen.insert(it.edits.clone()));
        let cost = repairs.iter().map(|it| it.cost).sum();
        let edits = repairs.iter_mut().flat_map(|it| std::mem::take(&mut it.edits)).collect();
        Repair { edits, cost, ..repairs.swap_remove(0) }
    }
}

pub fn cost_of(value: Value, payer: Payer, rule: Span) -> Result<Cost, Interruption> {
    let cost = match value.view() {
        View::Int(n) => Cost::of_int(n),
        View::Float(x) => Cost::of_float(x),
        _ => None,
    };
    cost.filter(|cost| payer.accepts(*cost)).ok_or_else(|| {
        let error = Diagnostic::error(format!("`{value}` cannot be a cost"));
        Interruption::Error(error.at(rule, "this rule gives it").help(payer.range()))
    })
}

impl Cursor<'_> {
    /// The sum of the `#cost`s at `time`.
    pub(super) fn payment(&self, time: Value) -> Result<Cost, Interruption> {
        let (shared, outputs) = (self.shared, self.partition.outputs.borrow());
        if !shared.has_costs {
            return Ok(Cost::ZERO);
        }
        let cost = |fact: &Fact<SignalId>| match shared.search.signal(fact.tag) {
            Signal::Cost(rule) => cost_of(shared.payload(fact)[0], Payer::Model, *rule),
            _ => Ok(Cost::ZERO),
        };
        outputs.control.during(Period::at(time)).map(cost).sum()
    }

    pub(super) fn optional_repairs(&self, time: Value) -> Result<Vec<Repair>, Interruption> {
        let (shared, outputs) = (self.shared, self.partition.outputs.borrow());
        let facts = outputs.control.during(Period::at(time)).take_while(|_| shared.has_optional);
        let mut offered =
            Vec::from_iter(facts.filter_map(|fact| match shared.search.signal(fact.tag) {
                Signal::Failure(failure) if failure.is_optional => Some((failure, fact)),
                _ => None,
            }));
        offered
            .sort_by(|(_, a), (_, b)| a.tag.cmp(&b.tag).then_with(|| compare_rows(&a.row, &b.row)));
        offered.into_iter().map(|(failure, fact)| self.repair(failure, fact)).collect()
    }

    pub(super) fn repair(
        &self,
        failure: &Failure,
        fact: &Fact<SignalId>,
    ) -> Result<Repair, Interruption> {
        let (shared, payload) = (self.shared, self.shared.payload(fact));
        let mut atoms = shared.atoms(failure.edits.iter().map(|edit| edit.1), payload);
        for atom in atoms.iter_mut().filter(|atom| shared.is_timed(atom.tag)) {
            atom.time =
                self.place(atom, fact.time, failure.rule).map_err(|it| Interruption::Error(*it))?;
            if failure.has_midpoint && atom.time.shifted(1) >= fact.time {
                self.allowance.crowded.set(Some(failure.rule));
            }
            atom.row.iter_mut().for_each(|value| *value = value.real());
            atom.row[0] = atom.time;
        }
        let cost = match payload.last().filter(|_| failure.has_cost) {
            Some(cost) => cost_of(*cost, Payer::Repair, failure.rule)?,
            None => Cost::ONE,
        };
        let edits = failure.edits.iter().map(|edit| edit.0).zip(atoms).collect();
        Ok(Repair {
            cause: self.dead_end(failure, fact),
            edits,
            cost,
            is_optional: failure.is_optional,
        })
    }

    /// The timestamp of an event that a rule at `now` edits.
    fn place(&self, edit: &Fact, now: Value, rule: Span) -> Result<Value, Box<Diagnostic>> {
        let (plan, real) = (self.shared.plan, edit.time.real());
        let scale = plan.scale.as_deref();
        let stamp = scale.map_or(Some(edit.time), |scale| edit.time.to_stamp(scale));
        let time = scale.map_or(now, |scale| now.to_time(scale));
        // `@after` gives a stamp that is less than half the spacing away.
        let latest = if scale.is_some() { now.shifted(SPACING / 2) } else { now };
        let (message, label, help) = match stamp {
            _ if !real.is_timestamp() || time_kind(real) != self.shared.time => (
                "a repair edits an event that has no proper time",
                "is not one of this program's times".to_string(),
                "a repair edits events at or before the rule's time",
            ),
            Some(stamp) if stamp <= latest => return Ok(stamp),
            None if real < time.real() => (
                "a repair edits an event that is too far from all others",
                "has no room beside the instants of so long a log".to_string(),
                "add it at `@before(T)`, or use a coarser clock",
            ),
            _ => (
                "a repair edits the future",
                format!("is later than {}, the rule's time", time),
                "a repair edits events at or before the rule's time `T`, or adds one at `@after(T)`",
            ),
        };
        let edit = show_fact(&plan.relations[edit.tag].name, &edit.row);
        Err(Diagnostic::error(message)
            .at(rule, format!("the time of `{edit}` {label}"))
            .help(help)
            .into())
    }

    pub(super) fn dead_end(&self, failure: &Failure, fact: &Fact<SignalId>) -> DeadEnd {
        let relations =
            failure.edits.iter().map(|edit| edit.1).chain(failure.witnesses.iter().copied());
        let witnesses =
            self.shared.atoms(relations, self.shared.payload(fact)).split_off(failure.edits.len());
        DeadEnd { time: fact.time, rule: failure.rule, witnesses, real: true }
    }
}
