//! The alternatives that are left, as a product of independent groups of variables.

use std::cell::RefCell;

use hindlog_data::value::Value;
use smallvec::SmallVec;

use super::resolve::Transition;
use crate::diagram::{
    Condition, Part, Price, Prices, Variable, Weight, cheapest, deeper, independent_parts,
};

/// A group with more variables than this is never taken apart again.
pub const SMALL: usize = 64;

/// A condition is simplified by so many of its groups, the latest first.
const SIMPLIFIED: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct GroupId(u32);

#[derive(Clone)]
pub struct Group {
    pub variables: Vec<Variable>,
    pub has_choices: bool,
    /// The event sets that have a path which has not failed.
    pub sets: Condition,
    /// What the repairs to each of those cost, if only the cheapest models are wanted.
    pub price: Price,
    /// The same with any values for the loose variables. No repair of this phase leads out of it.
    pub reachable: Condition,
    /// The variables that stay free in that from one phase to the next.
    pub foreseen: Vec<Variable>,
    /// For a group with choices, the paths that have not failed by each time. A repair that reaches
    /// back brings the later ones to life again.
    pub paths: Vec<(Value, Condition)>,
    /// The repairs that apply on some paths of an event set that lives on through others.
    pub standing: Vec<Transition>,
    /// The last time at which such a repair was followed by the loss of an event set.
    pub last_loss: Option<Value>,
}

impl Group {
    pub fn of_edits(variables: Vec<Variable>, sets: Condition) -> Group {
        let (foreseen, paths, standing) = Default::default();
        Group {
            variables,
            has_choices: false,
            sets,
            price: Price::FREE,
            reachable: sets,
            foreseen,
            paths,
            standing,
            last_loss: None,
        }
    }

    /// Has only the foreseen variables be free.
    pub fn tighten(&mut self) {
        self.reachable = self.foreseen.iter().fold(self.sets, |sets, it| sets.for_some(*it));
    }

    /// `None` is after every time.
    pub fn paths_before(&self, time: Option<Value>) -> Condition {
        let end = self.paths.partition_point(|it| time.is_none_or(|time| it.0 < time));
        self.paths[..end].last().map_or(Condition::TRUE, |it| it.1)
    }

    pub fn models(&self) -> Condition {
        self.sets & self.paths_before(None)
    }

    /// The group's models, in independent parts.
    pub fn parts(&self, fewest_edits: bool) -> Vec<Part> {
        let mut variables = self.variables.clone();
        variables.sort_by_cached_key(|it| it.level());
        let mut models = self.models();
        if fewest_edits {
            let edits = variables.iter().filter(|it| !it.is_choice());
            models =
                cheapest(models, edits.fold(Weight::ZERO, |sum, it| sum + it.is(true).weight()));
        }
        match variables.len() {
            3..=SMALL => independent_parts(models, &variables),
            _ => vec![Part { variables, models }],
        }
    }

    /// Takes in another group's variables and past. The cost is that of the other, and of the time since it began.
    fn absorb(&mut self, other: Group) {
        let start = other.paths.first().map(|it| it.0);
        let mut times = Vec::from_iter(other.paths.iter().map(|it| it.0));
        let kept = self.paths.partition_point(|it| start.is_none_or(|start| it.0 < start));
        times.extend(self.paths[kept..].iter().map(|it| it.0));
        times.sort_unstable();
        times.dedup();
        let through = |group: &Group, time: Value| {
            group.paths[..group.paths.partition_point(|it| it.0 <= time)]
                .last()
                .map_or(Condition::TRUE, |it| it.1)
        };
        let both = Vec::from_iter(
            times.into_iter().map(|time| (time, through(self, time) & through(&other, time))),
        );
        self.paths.truncate(kept);
        self.paths.extend(both);
        self.variables.extend(other.variables);
        self.foreseen.extend(other.foreseen);
        self.standing.extend(other.standing);
        self.has_choices |= other.has_choices;
        self.last_loss = self.last_loss.max(other.last_loss);
    }
}

#[derive(Default)]
pub struct Groups {
    groups: Vec<Option<Group>>,
    pub prices: RefCell<Prices>,
    /// By variable.
    owners: Vec<GroupId>,
    /// By node, whether all its variables are known to lie in one large group.
    is_enclosed: Vec<bool>,
    /// By node, the last walk that came by.
    visits: Vec<u64>,
    walks: u64,
    /// The time from which the phase in hand looks at everything anew.
    pub from: Option<Value>,
    /// If kept, each group as it was before it changed.
    pub replaced: Option<Vec<(GroupId, Option<Group>)>>,
}

impl Groups {
    pub fn get(&self, id: GroupId) -> &Group {
        self.groups[id.0 as usize].as_ref().expect("a variable's group exists")
    }

    pub fn find(&self, id: GroupId) -> Option<&Group> {
        self.groups.get(id.0 as usize)?.as_ref()
    }

    pub fn owner(&self, variable: Variable) -> GroupId {
        self.owners[variable.index()]
    }

    /// The group that has the variable, unless its phase has been taken back.
    pub fn current_owner(&self, variable: Variable) -> Option<GroupId> {
        Some(self.owner(variable)).filter(|id| self.find(*id).is_some())
    }

    fn slot(&mut self, id: GroupId) -> &mut Option<Group> {
        let slot = &mut self.groups[id.0 as usize];
        if let Some(replaced) = &mut self.replaced {
            replaced.push((id, slot.clone()));
        }
        slot
    }

    pub fn get_mut(&mut self, id: GroupId) -> &mut Group {
        self.slot(id).as_mut().expect("a variable's group exists")
    }

    fn take(&mut self, id: GroupId) -> Group {
        self.slot(id).take().expect("a variable's group exists")
    }

    fn insert(&mut self, group: Group) -> GroupId {
        let id = GroupId(self.groups.len() as u32);
        group.variables.iter().for_each(|it| self.owners[it.index()] = id);
        self.groups.push(None);
        *self.slot(id) = Some(group);
        id
    }

    /// Puts a group back as it was.
    pub fn restore(&mut self, id: GroupId, group: Option<Group>) {
        group.iter().flat_map(|it| &it.variables).for_each(|it| self.owners[it.index()] = id);
        let later = std::mem::replace(&mut self.groups[id.0 as usize], group);
        if later.is_some_and(|it| it.variables.len() > SMALL) {
            self.is_enclosed.clear();
        }
    }

    /// A new edit is not made in any event set, and a new atom is free until it is checked.
    pub fn add(&mut self, variable: Variable, is_choice: bool) {
        self.owners.resize(self.owners.len().max(variable.index() + 1), GroupId(0));
        let sets = if is_choice { Condition::TRUE } else { variable.is(false) };
        self.insert(Group { has_choices: is_choice, ..Group::of_edits(vec![variable], sets) });
    }

    /// Makes one group of several. Its event sets are left for the caller to set.
    pub fn merge(&mut self, members: &[GroupId]) -> Option<GroupId> {
        let largest = *members.iter().max_by_key(|&&id| self.get(id).variables.len())?;
        let mut merged = self.take(largest);
        for &id in members.iter().filter(|&&id| id != largest) {
            let other = self.take(id);
            other.variables.iter().for_each(|it| self.owners[it.index()] = largest);
            merged.absorb(other);
        }
        self.groups[largest.0 as usize] = Some(merged);
        Some(largest)
    }

    /// Takes a small group of edits apart, as far as its event sets are a product.
    pub fn split(&mut self, id: GroupId) {
        let group = self.get(id);
        if group.has_choices || !(2..=SMALL).contains(&group.variables.len()) {
            return;
        }
        let parts = independent_parts(group.sets, &group.variables);
        if parts.len() > 1
            && let Some(prices) = self.shares(group, &parts)
        {
            let whole = self.take(id);
            for (Part { variables, models }, price) in parts.into_iter().zip(prices) {
                let foreseen =
                    whole.foreseen.iter().copied().filter(|it| variables.contains(it)).collect();
                let mut group = Group { foreseen, price, ..Group::of_edits(variables, models) };
                group.tighten();
                self.insert(group);
            }
        }
    }

    /// The price of each part, if the group's is their sum.
    fn shares(&self, group: &Group, parts: &[Part]) -> Option<Vec<Price>> {
        if group.price == Price::FREE {
            return Some(vec![Price::FREE; parts.len()]);
        }
        let prices = &mut *self.prices.borrow_mut();
        let share = |part: &Part| {
            let others = group.variables.iter().filter(|it| !part.variables.contains(it));
            others.fold(group.price.above_least(), |price, it| prices.forget(price, *it))
        };
        let mut shares = Vec::from_iter(parts.iter().map(share));
        shares[0] = shares[0].plus(group.price.least());
        let sum = shares.iter().fold(Price::FREE, |sum, share| prices.add(sum, *share));
        (sum == group.price).then_some(shares)
    }

    pub fn ids(&self) -> Vec<GroupId> {
        (0..self.groups.len() as u32).map(GroupId).filter(|id| self.find(*id).is_some()).collect()
    }

    /// Has a variable that was loose or foreseen keep to the values that the event sets give it.
    pub fn fix(&mut self, variable: Variable) {
        let id = self.owner(variable);
        if self.get(id).reachable != self.get(id).sets || !self.get(id).foreseen.is_empty() {
            let group = self.get_mut(id);
            group.foreseen.retain(|it| *it != variable);
            group.tighten();
        }
    }

    pub fn parts(&self, fewest_edits: bool) -> Vec<Part> {
        self.groups.iter().flatten().flat_map(|it| it.parts(fewest_edits)).collect()
    }

    /// All the variables of the groups that have any of these.
    pub fn variables_with(&self, members: &[Variable]) -> Vec<Variable> {
        let mut ids = Vec::from_iter(members.iter().filter_map(|it| self.current_owner(*it)));
        ids.sort_unstable();
        ids.dedup();
        ids.into_iter().flat_map(|id| self.get(id).variables.iter().copied()).collect()
    }

    /// The groups that the condition depends on, or about the first `most` of them.
    pub fn read_by(&mut self, condition: Condition, most: usize) -> SmallVec<[GroupId; 4]> {
        self.begin_walk();
        self.walk_on(condition, most)
    }

    pub fn begin_walk(&mut self) {
        self.walks += 1;
    }

    /// As [`Groups::read_by`], but a part that the walk has met before gives only one of its groups.
    /// That is enough to tell which conditions touch, and takes linear time for those that share much.
    pub fn walk_on(&mut self, condition: Condition, most: usize) -> SmallVec<[GroupId; 4]> {
        let mut found = SmallVec::new();
        self.walk(condition, most, &mut found);
        found.sort_unstable();
        found.dedup();
        found
    }

    /// Says whether all the condition's variables lie in one large group. Remembering that spares a
    /// long chain being walked to its end at every timestamp.
    fn walk(
        &mut self,
        condition: Condition,
        most: usize,
        found: &mut SmallVec<[GroupId; 4]>,
    ) -> bool {
        let (Some(top), node) = (condition.top(), condition.node()) else { return true };
        if self.visits.len() <= node || self.is_enclosed.len() <= node {
            self.visits.resize(self.visits.len().max(2 * node), 0);
            self.is_enclosed.resize(self.is_enclosed.len().max(2 * node), false);
        }
        let owner = self.owner(top);
        if !found.iter().rev().take(SIMPLIFIED).any(|it| *it == owner) {
            found.push(owner);
        }
        let is_known = std::mem::replace(&mut self.visits[node], self.walks) == self.walks;
        if is_known || self.is_enclosed[node] || found.len() >= most {
            return self.is_enclosed[node];
        }
        let mut is_enclosed = self.get(owner).variables.len() > SMALL;
        for side in condition.branches(top) {
            let is_own = side.top().is_none_or(|it| self.owner(it) == owner);
            is_enclosed &= deeper(|| self.walk(side, most, found)) && is_own;
        }
        self.is_enclosed[node] = is_enclosed;
        is_enclosed
    }

    /// A condition that is the same in every alternative that can still come about.
    #[inline]
    pub fn simplify(&mut self, condition: Condition) -> Condition {
        if !condition.is_open() {
            return condition;
        }
        self.read_by(condition, SIMPLIFIED).into_iter().fold(condition, |condition, id| {
            let group = self.get(id);
            condition.within(group.reachable & group.paths_before(self.from))
        })
    }
}
