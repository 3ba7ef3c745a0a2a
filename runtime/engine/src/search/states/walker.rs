//! Takes the cursor to any closed stretch of a revised log, and asks what the next timestamp comes to.
//!
//! The stretches are a tree of *steps*. The cursor stands at one of them, with just the edits on the
//! way there made, and goes to another through the last step that the two have in common.

use std::cell::RefCell;
use std::rc::Rc;

use foldhash::HashMap;
use hindlog_compiler::cost::Cost;
use hindlog_compiler::ir::logic::Sign;
use hindlog_compiler::plan::States;
use hindlog_compiler::scale::Scale;
use hindlog_data::control::Cause;
use hindlog_data::value::Value;
use smallvec::SmallVec;

use super::log::{self, Edit, Event, EventId, Moment, START, SetId, Time};
use super::memory::{Mark, Memory, Readable};
use super::{Memo, Sharing};
use crate::diagram::Weight;
use crate::search::closing::{Repair, Verdict};
use crate::search::cursor::Cursor;
use crate::search::fact::{Fact, Fingerprint, Period};
use crate::search::{DeadEnd, Interruption};

/// For each fork of a path in turn, whether it takes the second way.
pub type Branches = SmallVec<[bool; 16]>;

/// `None` is where nothing is closed.
pub type Place = Option<StepId>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct StepId(u32);

/// A timestamp that is closed, with the deadlines before it, and with all after it if it `is_last`.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Step {
    pub moment: Moment,
    pub is_last: bool,
    pub branches: Branches,
}

struct Link {
    step: Step,
    parent: Place,
    depth: u32,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Question {
    state: Fingerprint,
    moment: Moment,
    is_last: bool,
}

/// What a timestamp comes to, on all the paths through it.
pub struct Transition {
    pub passages: Vec<Passage>,
    pub offers: Vec<Rc<Offer>>,
    pub dead_end: Option<DeadEnd>,
}

/// A path that does not fail.
pub struct Passage {
    pub branches: Branches,
    pub cost: Cost,
    pub readable: Readable,
}

/// A repair that applies. Where rules see only order, its times are relative to `time`.
pub struct Offer {
    pub time: Time,
    /// In time order, with removals last.
    pub edits: SmallVec<[Edit; 2]>,
    pub cost: Cost,
    pub is_optional: bool,
    pub cause: DeadEnd,
}

/// What the cursor must take back to be before a step.
struct Frame {
    place: Place,
    time: Time,
    trail: usize,
    memory: Mark,
    /// The facts in which it differs from the given log, and whether each was given.
    edits: Vec<(Fact, bool)>,
}

pub struct Walker<'a> {
    pub cursor: Cursor<'a>,
    pub states: States,
    pub memo: &'a RefCell<Memo>,
    pub(super) sharing: Sharing,
    /// The log as it was given, and the timestamp of each of its moments.
    pub given: Vec<Moment>,
    stamps: Vec<Value>,
    /// How many timestamps the dataflow has closed.
    pub closed: usize,
    links: Vec<Link>,
    frames: Vec<Frame>,
    memory: Memory,
    goes_on: bool,
    /// The answers that no other partition can use.
    transitions: HashMap<Question, Rc<Transition>>,
}

pub fn no_room() -> Interruption {
    let message = "a repair needs more than 1,023 instants beside one time".into();
    let help = Some("see that each repair removes its own cause, or ask for `--cheapest`".into());
    Interruption::Limit(Cause { message, rule: None, help })
}

impl<'a> Walker<'a> {
    pub fn new(mut cursor: Cursor<'a>, states: States, memo: &'a RefCell<Memo>) -> Self {
        cursor.carried = Some(Readable::default());
        let (links, frames, memory, transitions, given) = Default::default();
        let (sharing, stamps) = (Sharing::of(cursor.shared, states), vec![START.real]);
        let mut walker = Walker {
            cursor,
            states,
            memo,
            sharing,
            given,
            stamps,
            closed: 0,

            links,
            frames,
            memory,
            goes_on: false,
            transitions,
        };
        let events = memo.borrow_mut().catalogue.set_id(Default::default());
        walker.given.push(Moment { time: START, events });
        for at_once in walker.cursor.timeline.given().chunk_by(|a, b| a.time == b.time) {
            let events = at_once.iter().filter(|it| it.is_event);
            let events =
                SmallVec::from_iter(events.map(|it| walker.event_id(it.rel as usize, it.row)));
            if !events.is_empty() {
                let number = Value::int(walker.given.len() as i64);
                let real = if states.sees_order_only { number } else { at_once[0].time };
                let events = memo.borrow_mut().catalogue.set_id(events);
                walker.given.push(Moment { time: Time { real, offset: 0 }, events });
                walker.stamps.push(at_once[0].time);
            }
        }
        walker
    }

    pub fn event_id(&self, rel: usize, row: &[Value]) -> EventId {
        let (relation, mut row) =
            (&self.cursor.shared.plan.relations[rel], SmallVec::from_slice(row));
        let blank = relation.class.is_timed().then_some(0).into_iter().chain(relation.partition);
        blank.for_each(|at| row[at] = Value::NULL);
        self.memo.borrow_mut().catalogue.event_id(Event { rel, row })
    }

    pub fn fact(&self, event: EventId, time: Value) -> Fact {
        let Event { rel, mut row } = self.memo.borrow().catalogue.event(event).clone();
        let relation = &self.cursor.shared.plan.relations[rel];
        let key = relation.partition.zip(self.cursor.partition.key);
        let own = relation.class.is_timed().then_some((0, time));
        own.into_iter().chain(key).for_each(|(at, value)| row[at] = value);
        Fact { time, tag: rel, row }
    }

    /// The timestamp that the dataflow has for a time whose instant is numbered.
    pub fn stamp(&self, time: Time) -> Value {
        let number = time.real.plain_int().filter(|_| self.states.sees_order_only);
        number.map_or(time.real, |it| self.stamps[it as usize]).shifted(time.offset)
    }

    /// Where rules see only order, the stamp must be a given timestamp or an instant beside one.
    pub fn time(&self, stamp: Value) -> Time {
        let has_offset = self.cursor.shared.plan.scale.is_some() && stamp != START.real;
        let offset = if has_offset { Scale::offset(stamp.word()) } else { 0 };
        let real = stamp.shifted(-offset);
        match self.stamps.binary_search(&real) {
            Ok(at) => Time { offset, ..self.given[at].time },
            Err(_) => Time { real, offset },
        }
    }

    pub fn extend(&mut self, parent: Place, step: Step) -> Place {
        self.links.push(Link { step, parent, depth: self.depth(parent) + 1 });
        Some(StepId(self.links.len() as u32 - 1))
    }

    fn depth(&self, place: Place) -> u32 {
        place.map_or(0, |it| self.links[it.0 as usize].depth)
    }

    /// What `moment` comes to after `place`, where later rules can read `state`.
    pub async fn transition(
        &mut self,
        place: Place,
        state: Fingerprint,
        moment: Moment,
        is_last: bool,
    ) -> Result<Rc<Transition>, Interruption> {
        let time = if self.sharing == Sharing::OneTime { moment.time } else { START };
        let question = Question { state, moment: Moment { time, ..moment }, is_last };
        let known = match self.sharing {
            Sharing::All => self.memo.borrow().transitions.get(&question).cloned(),
            _ => self.transitions.get(&question).cloned(),
        };
        if let Some(transition) = known {
            return Ok(transition);
        }
        let transition = Rc::new(Box::pin(self.try_all_paths(place, moment, is_last)).await?);
        match self.sharing {
            Sharing::All => {
                self.memo.borrow_mut().transitions.insert(question, Rc::clone(&transition))
            }
            _ => self.transitions.insert(question, Rc::clone(&transition)),
        };
        Ok(transition)
    }

    async fn try_all_paths(
        &mut self,
        place: Place,
        moment: Moment,
        is_last: bool,
    ) -> Result<Transition, Interruption> {
        self.go_to(place).await?;
        self.enter(None, moment, is_last)?;
        self.cursor.found.furthest = None;
        let (mut passages, mut repairs) = (Vec::new(), Vec::new());
        let mut step = Step { moment, is_last, branches: Branches::new() };
        for paths in 0.. {
            if self.cursor.most_forks.is_some_and(|most| paths > most) {
                return Err(Interruption::TooMany);
            }
            passages.extend(self.pass(&mut step, Some(&mut repairs)).await?);
            while step.branches.last() == Some(&true) {
                step.branches.pop();
            }
            let Some(last) = step.branches.last_mut() else { break };
            *last = true;
            self.cursor.spend(self.closed)?;
            self.rewind();
        }
        self.leave();
        let mut offers = Vec::from_iter(repairs.into_iter().map(|it| Rc::new(self.offer(it))));
        let mut seen = foldhash::HashSet::default();
        offers.retain(|it| seen.insert((it.edits.clone(), it.cost, it.is_optional, it.time)));
        Ok(Transition { passages, offers, dead_end: self.cursor.found.furthest.take() })
    }

    fn offer(&self, Repair { cause, edits, cost, is_optional }: Repair) -> Offer {
        let edit = |(sign, fact): &(Sign, Fact)| Edit {
            time: self.time(fact.time),
            event: self.event_id(fact.tag, &fact.row),
            sign: *sign,
        };
        let mut edits: SmallVec<[Edit; 2]> = edits.iter().map(edit).collect();
        edits.sort_by_key(|it| (it.time, it.sign));
        // For a table, the moment holds what differs from the rows given.
        for edit in edits.iter_mut().filter(|it| it.time == START) {
            if self.cursor.was_given(&self.fact(edit.event, START.real)) {
                edit.sign = if edit.sign == Sign::Add { Sign::Remove } else { Sign::Add };
            }
        }
        Offer { time: self.time(cause.time), edits, cost, is_optional, cause }
    }

    /// Takes one step from `place` on a path that is known not to fail. Gives the place after it, what
    /// later rules can read there, and the model's facts and edits.
    pub async fn facts(
        &mut self,
        place: Place,
        step: &Step,
    ) -> Result<(Place, Readable, Vec<Fact>), Interruption> {
        self.go_to(place).await?;
        let (after, next) = (self.cursor.position, self.extend(place, step.clone()));
        self.enter(next, step.moment, step.is_last)?;
        let passage = self.pass(&mut step.clone(), None).await?;
        let mut readable = passage.map(|it| it.readable).unwrap_or_default();
        let mut through = self.stamp(self.last_time());
        // The facts that follow have their times, which depend on how many instants came before.
        readable.others.add(usize::MAX, &[through], 1);
        if step.is_last {
            self.cursor.rest().await?;
            self.cursor.collect_warnings(Value::END_OF_TIME);
            through = Value::END_OF_TIME;
        }
        Ok((next, readable, self.cursor.label(Period::new(after, through))))
    }

    fn last_time(&self) -> Time {
        self.frames.last().map_or(START, |it| it.time)
    }

    async fn go_to(&mut self, mut place: Place) -> Result<(), Interruption> {
        let mut down = Vec::new();
        while let Some(id) = place
            && self.frames.get(self.depth(place) as usize - 1).is_none_or(|it| it.place != place)
        {
            down.push(id);
            place = self.links[id.0 as usize].parent;
        }
        while self.frames.len() > self.depth(place) as usize {
            self.leave();
        }
        for id in down.into_iter().rev() {
            let mut step = self.links[id.0 as usize].step.clone();
            self.enter(Some(id), step.moment, step.is_last)?;
            self.pass(&mut step, None).await?;
        }
        Ok(())
    }

    /// Edits the log so that `moment` comes next.
    fn enter(&mut self, place: Place, moment: Moment, is_last: bool) -> Result<(), Interruption> {
        let last = self.frames.last().map(|it| it.time);
        let time = log::numbered(moment.time, last).ok_or_else(no_room)?;
        let (stamp, mut edits) = (self.stamp(time), Vec::new());
        let first = self.given.partition_point(|it| Some(it.time) <= last);
        let own = self.memo.borrow().catalogue.set(moment.events).clone();
        let mut added = own.clone();
        for given in self.given[first..].iter().take_while(|it| is_last || it.time <= time) {
            if *given == moment {
                added.clear();
                continue;
            }
            let events = self.memo.borrow().catalogue.set(given.events).clone();
            added.retain(|it| given.time != time || !events.contains(it));
            let removed = events.iter().filter(|it| given.time != time || !own.contains(it));
            edits.extend(removed.map(|it| (self.fact(*it, self.stamp(given.time)), true)));
        }
        for fact in added.into_iter().map(|it| self.fact(it, stamp)) {
            let is_given = time == START && self.cursor.was_given(&fact);
            edits.push((fact, is_given));
        }
        edits.iter().for_each(|(fact, given)| self.cursor.toggle(fact, *given, Weight::ONE));
        self.set_goes_on(!is_last && self.given.last().is_some_and(|it| it.time <= time));
        let (trail, memory) = (self.cursor.mark(), self.memory.mark());
        self.frames.push(Frame { place, time, trail, memory, edits });
        Ok(())
    }

    fn set_goes_on(&mut self, goes_on: bool) {
        if self.cursor.shared.search.reads_end && goes_on != self.goes_on {
            let (partition, diff) = (&mut self.cursor.partition, if goes_on { 1 } else { -1 });
            let key = partition.key;
            partition.update(self.states.goes_on, key.as_slice(), Weight::new(diff));
            self.goes_on = goes_on;
        }
    }

    /// Goes back to just after the last step was entered.
    fn rewind(&mut self) {
        if let Some(frame) = self.frames.last() {
            self.cursor.undo_to(frame.trail);
            self.memory.undo_to(frame.memory);
        }
    }

    fn leave(&mut self) {
        self.rewind();
        for (fact, given) in self.frames.pop().into_iter().flat_map(|it| it.edits) {
            self.cursor.toggle(&fact, given, -Weight::ONE);
        }
    }

    /// Closes the step that was entered. At a fork beyond its branches, it adds the first way to them.
    async fn pass(
        &mut self,
        step: &mut Step,
        mut repairs: Option<&mut Vec<Repair>>,
    ) -> Result<Option<Passage>, Interruption> {
        let (shared, stamp) = (self.cursor.shared, self.stamp(self.last_time()));
        let (mut forks, mut cost, mut previous) = (0, Cost::ZERO, Readable::default());
        loop {
            let next = self.cursor.next_time().await?;
            let time = match next {
                _ if self.cursor.position < Some(stamp) => next.map_or(stamp, |it| it.min(stamp)),
                Some(deadline) if step.is_last => deadline,
                _ => break,
            };
            self.closed += 1;
            loop {
                match self.cursor.close(time).await? {
                    Verdict::Closed => break,
                    Verdict::Branch(atom, truth) => {
                        step.branches.extend((forks == step.branches.len()).then_some(false));
                        self.cursor.decide(atom, truth != step.branches[forks]);
                        forks += 1;
                    }
                    Verdict::Failed(found) => {
                        repairs.into_iter().for_each(|it| it.extend(found.iter().cloned()));
                        return Ok(None);
                    }
                }
            }
            if let Some(repairs) = &mut repairs {
                repairs.extend(self.cursor.optional_repairs(time)?);
                cost += self.cursor.payment(time)?;
            }
            let outputs = self.cursor.partition.outputs.borrow();
            if let Some(before) = Period::at(time).after {
                self.memory
                    .add(shared, outputs.notes.during(Period::new(self.cursor.position, before)));
            }
            previous = self.memory.add(shared, outputs.notes.during(Period::at(time)));
            drop(outputs);
            self.cursor.commit(time);
        }
        Ok(Some(Passage {
            branches: step.branches.clone(),
            cost,
            readable: self.readable(step, stamp, previous),
        }))
    }

    fn readable(&mut self, step: &Step, stamp: Value, previous: Readable) -> Readable {
        let (SetId(events), states) = (step.moment.events, self.states);
        // All rules can read what is static, and without memories nothing may be forgotten.
        if stamp == START.real || !states.merges {
            let branches = step.branches.iter().map(|it| Value::int(i64::from(*it)));
            let row =
                Vec::from_iter([stamp, Value::int(events.into())].into_iter().chain(branches));
            self.memory.lasting.deciding.add(usize::MAX, &row, 1);
        }
        let recent = [previous, self.cursor.carried.unwrap_or_default()];
        let mut readable = self.memory.readable(self.cursor.shared, stamp, recent);
        let last =
            if states.sees_order_only { Value::int((stamp != START.real).into()) } else { stamp };
        readable.deciding.add(usize::MAX - 1, &[last], 1);
        readable
    }
}
