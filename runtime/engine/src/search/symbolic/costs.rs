//! The cheapest of the alternatives that a symbolic search has left.
//!
//! Each group has a *price*: for each of its event sets, the least that a route of repairs to it
//! costs. The repairs of different groups can be interleaved, so their prices add up. `#cost`s are
//! kept as facts with conditions, and added at the end.

use foldhash::HashMap;
use hindlog_compiler::cost::{Cost, Payer};
use hindlog_compiler::plan::{Signal, SignalId};
use hindlog_compiler::source::Span;
use hindlog_data::value::Value;
use petgraph::unionfind::UnionFind;

use super::super::Interruption;
use super::super::fact::{Fact, Period};
use super::super::repair::cost_of;
use super::checks::STEPS_EACH;
use super::groups::Group;
use super::resolve::{Resolution, net_edits};
use super::{Looseness, Symbolic};
use crate::diagram::{self, Condition, Part, Price, Prices};

impl Symbolic<'_> {
    /// Keeps the `#cost`s of `time` among the model's facts, so that going back takes them back too.
    pub(super) fn record_costs(&mut self, time: Value, exists: Condition) {
        let (shared, outputs) = (self.cursor.shared, self.cursor.partition.outputs);
        let mut costs = Vec::new();
        for (fact, count) in outputs.borrow().control.counted(Period::at(time)) {
            let Signal::Cost(rule) = *shared.search.signal(fact.tag) else { continue };
            diagram::spend(-STEPS_EACH);
            if shared.policy.cheapest
                || cost_of(shared.payload(fact)[0], Payer::Model, rule).is_err()
            {
                let own =
                    Fact { time, tag: shared.search.relation_of(fact.tag), row: fact.row.clone() };
                costs.push((own, self.groups.simplify(count.is_positive() & exists)));
            }
        }
        for (fact, condition) in costs {
            self.cursor.record(&mut outputs.borrow_mut(), fact, condition);
        }
    }

    /// The amount and the rule, if the fact is a `#cost`.
    pub(super) fn as_cost(&self, fact: &Fact) -> Option<(Value, Span)> {
        let (shared, relation) = (self.cursor.shared, &self.cursor.shared.plan.relations[fact.tag]);
        let mut signals =
            (0..shared.search.signals.len()).map(SignalId).filter(|_| shared.has_costs);
        let own = signals.find(|it| shared.search.relation_of(*it) == fact.tag)?;
        let Signal::Cost(rule) = *shared.search.signal(own) else { return None };
        let first =
            usize::from(relation.class.is_timed()) + usize::from(relation.partition.is_some());
        Some((fact.row[first], rule))
    }

    /// Lowers the price of each event set that is reached to that of its cheapest route.
    pub(super) fn relax(&self, found: &mut Resolution) {
        let (prices, mut before) = (&mut *self.groups.prices.borrow_mut(), Price::NEVER);
        while before != found.price && diagram::spend(found.transitions.len() as i64) {
            before = found.price;
            for transition in &found.transitions {
                let Ok(repair) = &*transition.repair else { continue };
                let mut price = prices.only(found.price, transition.applies).plus(repair.cost);
                for (fact, is_there) in net_edits(repair) {
                    let Some(edit) = self.edits.get(fact) else {
                        price = prices.only(price, (is_there == self.was_given(fact)).into());
                        continue;
                    };
                    if edit.looseness == Looseness::Loose {
                        price = prices.forget(price, edit.variable);
                    }
                    price = prices.only(price, edit.variable.is(is_there != edit.given));
                }
                found.price = prices.min(found.price, price);
            }
        }
    }

    /// The models of least cost, and that cost.
    pub(super) fn cheapest(
        &mut self,
        mut payments: Vec<((Value, Span), Condition)>,
    ) -> Result<(Vec<Part>, Cost), Interruption> {
        payments.sort_by_cached_key(|(_, condition)| condition.level());
        let ids = self.groups.ids();
        let places: HashMap<_, usize> = ids.iter().copied().zip(0..).collect();
        let (mut joined, mut total, mut open) = (UnionFind::new(ids.len()), Cost::ZERO, Vec::new());
        for ((amount, rule), condition) in payments {
            let read = self.groups.read_by(condition, usize::MAX);
            let models = || Condition::all(read.iter().map(|&id| self.groups.get(id).models()));
            match (cost_of(amount, Payer::Model, rule), read.first()) {
                (Err(error), _) if (models() & condition).is_satisfiable() => return Err(error),
                (Err(_), _) | (Ok(Cost::ZERO), _) => {}
                (Ok(cost), None) => total += cost,
                (Ok(cost), Some(first)) => {
                    read.iter().for_each(|id| _ = joined.union(places[first], places[id]));
                    open.push((places[first], condition, cost));
                }
            }
        }
        let mut sums = vec![Sum::default(); ids.len()];
        for (place, &id) in ids.iter().enumerate() {
            sums[joined.find_mut(place)].groups.push(self.groups.get(id));
        }
        for (place, condition, cost) in open {
            sums[joined.find_mut(place)].payments.push((condition, cost));
        }
        let (mut parts, policy) = (Vec::new(), self.cursor.shared.policy);
        for sum in sums.into_iter().filter(|it| !it.groups.is_empty()) {
            let variables = sum.groups.iter().flat_map(|it| it.variables.iter().copied()).collect();
            let (models, cost) = sum.least(&mut self.groups.prices.borrow_mut());
            parts.extend(Group::of_edits(variables, models).parts(policy.fewest_edits));
            total += cost;
        }
        Ok((parts, total))
    }
}

/// Groups that `#cost`s tie together, with those.
#[derive(Clone, Default)]
struct Sum<'g> {
    groups: Vec<&'g Group>,
    payments: Vec<(Condition, Cost)>,
}

impl Sum<'_> {
    fn least(mut self, prices: &mut Prices) -> (Condition, Cost) {
        // What is added above all that is there leaves that as it is.
        self.groups.sort_by_cached_key(|it| it.variables.iter().map(|it| it.level()).max());
        let repairs = self.groups.iter().fold(Price::FREE, |sum, it| prices.add(sum, it.price));
        let paid =
            self.payments.iter().fold(Price::FREE, |sum, it| prices.add_where(sum, it.0, it.1));
        let price = prices.only(repairs, Condition::all(self.groups.iter().map(|it| it.models())));
        let price = prices.add(price, paid);
        (prices.cheapest(price), price.least())
    }
}
