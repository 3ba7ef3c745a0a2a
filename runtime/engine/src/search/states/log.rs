//! Events, sets of them and futures as numbers, which are quick to compare and to remember.

use std::cmp::Ordering;
use std::hash::Hash;

use foldhash::HashMap;
use hindlog_compiler::ir::logic::Sign;
use hindlog_compiler::scale::{REACH, SPACING};
use hindlog_compiler::schema::RelId;
use hindlog_data::value::{Instant, Value, compare_rows};
use smallvec::SmallVec;

use crate::search::fact::Row;

/// `real` is a timestamp as the dataflow has it. Where rules see only order it is the number of one
/// of the given timestamps instead, so that it means the same in every partition.
pub type Time = Instant;

pub const START: Time = Time { real: Value::START_OF_TIME, offset: 0 };
pub const NEVER: Time = Time { real: Value::END_OF_TIME, offset: 0 };

/// A row whose time and partition are `null`, or a row of a table.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Event {
    pub rel: RelId,
    pub row: Row,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct EventId(u32);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct SetId(pub u32);

/// `None` is the end of the log.
pub type Future = Option<FutureId>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct FutureId(u32);

pub type EventSet = SmallVec<[EventId; 4]>;

/// A timestamp with its events. The first of a log is at [`START`], and has the rows in which the
/// tables differ from those given.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Moment {
    pub time: Time,
    pub events: SetId,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Edit {
    pub time: Time,
    pub event: EventId,
    pub sign: Sign,
}

struct Numbering<T> {
    items: Vec<T>,
    numbers: HashMap<T, u32>,
}

impl<T> Default for Numbering<T> {
    fn default() -> Self {
        Numbering { items: Vec::new(), numbers: HashMap::default() }
    }
}

impl<T: Clone + Eq + Hash> Numbering<T> {
    fn number(&mut self, item: T) -> u32 {
        *self.numbers.entry(item).or_insert_with_key(|item| {
            self.items.push(item.clone());
            self.items.len() as u32 - 1
        })
    }
}

#[derive(Default)]
pub struct Catalogue {
    events: Numbering<Event>,
    sets: Numbering<EventSet>,
}

impl Catalogue {
    pub fn len(&self) -> usize {
        self.events.items.len() + self.sets.items.len()
    }

    pub fn event_id(&mut self, event: Event) -> EventId {
        EventId(self.events.number(event))
    }

    pub fn event(&self, id: EventId) -> &Event {
        &self.events.items[id.0 as usize]
    }

    pub fn set_id(&mut self, mut events: EventSet) -> SetId {
        events.sort_unstable();
        events.dedup();
        SetId(self.sets.number(events))
    }

    pub fn set(&self, id: SetId) -> &EventSet {
        &self.sets.items[id.0 as usize]
    }

    /// An order that depends on the values alone.
    pub fn compare(&self, a: SetId, b: SetId) -> Ordering {
        let order = |a: &&Event, b: &&Event| a.rel.cmp(&b.rel).then(compare_rows(&a.row, &b.row));
        let [a, b] = [a, b].map(|set| {
            let mut events = Vec::from_iter(self.set(set).iter().map(|it| self.event(*it)));
            events.sort_by(order);
            events
        });
        let differing = a.iter().zip(&b).map(|(a, b)| order(a, b)).find(|it| it.is_ne());
        differing.unwrap_or(a.len().cmp(&b.len()))
    }
}

/// The time with nothing of an instant's place but its side.
pub fn unnumbered(time: Time) -> Time {
    Time { offset: time.offset.signum(), ..time }
}

/// The place that an instant has when it follows `last`. `None` if there is no more room.
pub fn numbered(time: Time, last: Option<Time>) -> Option<Time> {
    let offset = match (time.offset.signum(), last) {
        (0, _) => return Some(time),
        (_, Some(last)) if unnumbered(last) == unnumbered(time) => last.offset + SPACING,
        (1, _) => SPACING,
        _ => SPACING - REACH,
    };
    (offset % REACH != 0).then_some(Time { offset, ..time })
}

/// Lists of moments that share their tails.
#[derive(Default)]
pub struct Futures(Numbering<(Moment, Future)>);

/// A future after a repair.
pub struct Edited {
    pub future: Future,
    /// The time of its first moment that is not before the repair's earliest edit.
    pub resumed: Time,
}

impl Futures {
    pub fn prepend(&mut self, moment: Moment, rest: Future) -> FutureId {
        FutureId(self.0.number((moment, rest)))
    }

    pub fn split(&self, future: FutureId) -> (Moment, Future) {
        self.0.items[future.0 as usize]
    }

    /// Makes the edits, which are in time order with removals last. `last` is the timestamp before the
    /// future. `None` if instants run out of room.
    pub fn edit(
        &mut self,
        mut rest: Future,
        edits: &[Edit],
        last: Option<Time>,
        catalogue: &mut Catalogue,
    ) -> Option<Edited> {
        let (earliest, latest) = (edits[0].time, edits[edits.len() - 1].time);
        let mut front = SmallVec::<[Moment; 8]>::new();
        // The instants that follow an edit beside the same real time are numbered anew.
        while let Some((moment, tail)) = rest.map(|it| self.split(it))
            && (moment.time <= latest || moment.time.real == latest.real && moment.time.offset != 0)
        {
            front.push(moment);
            rest = tail;
        }
        for at_once in edits.chunk_by(|a, b| a.time == b.time) {
            let time = at_once[0].time;
            let place = front.binary_search_by_key(&time, |it| it.time);
            let mut events =
                place.map_or(EventSet::new(), |at| catalogue.set(front.remove(at).events).clone());
            for edit in at_once {
                events.retain(|it| *it != edit.event);
                events.extend((edit.sign == Sign::Add).then_some(edit.event));
            }
            if !events.is_empty() || time == START {
                let (Ok(at) | Err(at)) = place;
                front.insert(at, Moment { time, events: catalogue.set_id(events) });
            }
        }
        let (unchanged, mut last) = (front.partition_point(|it| it.time < earliest), last);
        for moment in &mut front {
            moment.time = *last.insert(numbered(moment.time, last)?);
        }
        let next = front.get(unchanged).copied().or(rest.map(|it| self.split(it).0));
        let future = front.into_iter().rev().fold(rest, |rest, it| Some(self.prepend(it, rest)));
        Some(Edited { future, resumed: next.map_or(NEVER, |it| it.time) })
    }
}
