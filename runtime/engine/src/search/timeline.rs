//! One partition's events in time order, as they were given and as they have been edited.

use std::cell::Cell;
use std::iter::successors;

use hindlog_compiler::schema::RelId;
use hindlog_data::bisect::gallop;
use hindlog_data::value::Value;

use super::fact::{Fact, FactsByTime, Period};
use crate::diagram::{Condition, Weight};

/// A given row of an event, or of a relation that is fed a timestamp at a time.
#[derive(Clone, Copy)]
pub struct Given<'a> {
    pub time: Value,
    pub row: &'a [Value],
    pub rel: u32,
    /// Whether it makes its time a timestamp.
    pub is_event: bool,
}

/// The given rows of a batch's partitions.
pub struct Timelines<'a> {
    /// By partition, and then by time.
    given: Vec<Given<'a>>,
    /// Where each partition's rows end.
    ends: Vec<usize>,
}

impl<'a> Timelines<'a> {
    /// `places` has the partition of each row, of which there are `partitions`.
    pub fn new(mut given: Vec<Given<'a>>, places: &[u32], partitions: usize) -> Self {
        let mut ends = vec![given.len()];
        if partitions > 1 {
            ends = vec![0; partitions];
            places.iter().for_each(|&place| ends[place as usize] += 1);
            ends.iter_mut().fold(0, |start, size| start + std::mem::replace(size, start));
            for (row, &place) in given.clone().into_iter().zip(places) {
                given[ends[place as usize]] = row;
                ends[place as usize] += 1;
            }
        }
        // A stable sort only has to merge the relations, if each is in order.
        ends.iter().fold(0, |start, &end| {
            given[start..end].sort_by_key(|it| it.time);
            end
        });
        Timelines { given, ends }
    }

    pub fn of(&self, place: usize) -> Timeline<'_> {
        let start = place.checked_sub(1).map_or(0, |before| self.ends[before]);
        let given = &self.given[start..self.ends[place]];
        Timeline { given, edits: FactsByTime::default(), finger: Cell::new(0) }
    }
}

/// A time is a timestamp if its given events and its edits add up to more than nothing, or may do so.
pub struct Timeline<'a> {
    /// In time order. An event that can be edited is there once.
    given: &'a [Given<'a>],
    /// The events that were added (1) or removed (-1).
    edits: FactsByTime,
    /// Where the last search of `given` ended. The next mostly ends close by.
    finger: Cell<usize>,
}

impl<'a> Timeline<'a> {
    pub fn given(&self) -> &'a [Given<'a>] {
        self.given
    }

    pub fn edit(&mut self, event: &Fact, diff: Weight) {
        self.edits.add(event.clone(), diff);
    }

    /// The place of the first given row at `time` or later.
    #[inline]
    fn seek(&self, time: Value) -> usize {
        let (given, finger) = (self.given, self.finger.get());
        let place = if finger > 0 && given[finger - 1].time >= time {
            finger - gallop(0..finger, |back| given[finger - 1 - back].time >= time)
        } else {
            gallop(finger..given.len(), |at| given[at].time < time)
        };
        self.finger.set(place);
        place
    }

    #[inline]
    fn given_at(&self, time: Value) -> impl Iterator<Item = &'a Given<'a>> + use<'a> {
        self.given[self.seek(time)..].iter().take_while(move |it| it.time == time)
    }

    /// Visits the rows at `time`. One that was removed is visited with 1, and again with -1.
    #[inline]
    pub fn visit(&self, time: Value, mut visit: impl FnMut(RelId, &[Value], Weight)) {
        self.given_at(time).for_each(|it| visit(it.rel as RelId, it.row, Weight::ONE));
        if self.edits.may_have(time) {
            for (fact, diff) in self.edits.counted(Period::at(time)) {
                visit(fact.tag, &fact.row, diff);
            }
        }
    }

    /// The number of given rows from one time up to another.
    pub fn events_between(&self, from: Value, until: Value) -> usize {
        let first = self.seek(from);
        self.seek(until).saturating_sub(first)
    }

    /// Where some event is at `time`.
    pub fn has_event(&self, time: Value) -> Condition {
        let mut given = self.given_at(time).filter(|it| it.is_event);
        if !self.edits.may_have(time) {
            return given.next().is_some().into();
        }
        let edits = || self.edits.counted(Period::at(time)).map(|(_, diff)| diff);
        let removable = edits().filter(|diff| diff.may_be_negative()).count();
        if given.nth(removable).is_some() {
            return Condition::TRUE;
        }
        let is_there =
            |diff: Weight| if diff.may_be_negative() { diff + Weight::ONE } else { diff };
        Condition::any(edits().map(|diff| is_there(diff).is_positive()))
    }

    fn is_timestamp(&self, time: Value) -> bool {
        self.has_event(time).is_satisfiable()
    }

    /// The time from which an edit at `time` can change what holds. That is earlier if no later
    /// event is sure to be there, since `end` can then move.
    pub fn start_of_change(&self, time: Value) -> Value {
        let is_sure = |it: &Value| self.has_event(*it) == Condition::TRUE;
        if successors(self.after(time), |it| self.after(*it)).any(|it| is_sure(&it)) {
            return time;
        }
        let mut start = time;
        for earlier in successors(self.before(time), |it| self.before(*it)) {
            start = earlier;
            if is_sure(&earlier) {
                break;
            }
        }
        start
    }

    /// The first timestamp after `time`.
    #[inline]
    pub fn after(&self, mut time: Value) -> Option<Value> {
        loop {
            let next = Value::from_word(time.word().checked_add(1)?);
            let given =
                self.given[self.seek(next)..].iter().find(|it| it.is_event).map(|it| it.time);
            if !self.edits.may_have(next) {
                return given;
            }
            let edited = self.edits.during(Period::new(Some(time), Value::END_OF_TIME)).next();
            time = given.into_iter().chain(edited.map(|it| it.time)).min()?;
            if self.is_timestamp(time) {
                return Some(time);
            }
        }
    }

    /// The last timestamp before `time`.
    pub fn before(&self, mut time: Value) -> Option<Value> {
        loop {
            let given = self.given[..self.seek(time)].iter().rfind(|it| it.is_event);
            let edited = self.edits.back_from(Value::from_word(time.word().checked_sub(1)?)).next();
            time = given.map(|it| it.time).max(edited.map(|(it, _)| it.time))?;
            if self.is_timestamp(time) {
                return Some(time);
            }
        }
    }
}
