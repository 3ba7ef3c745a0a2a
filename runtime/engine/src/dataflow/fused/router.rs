//! Takes a node's rows through the maps that read them, to the tasks that keep them.

use std::ops::Range;

use hindlog_compiler::plan::NodeId;
use hindlog_data::rows::Rows;

use super::TaskId;
use crate::dataflow::profile::FusedMeter;
use crate::operators::buffer::Buffer;
use crate::operators::map::Mapper;
use crate::operators::recursion::Facts;
use crate::operators::writer::Writer;

#[derive(Clone, Copy)]
pub enum Target {
    Map(usize),
    Inbox(TaskId),
    /// The rows are what the rules of a loop's relation derive.
    Member {
        scope: usize,
        member: usize,
    },
    /// The rows enter an alternating loop, which must start again.
    Restart {
        scope: usize,
    },
    /// The rows count for the rule at this place in the stage.
    Rule(usize),
}

/// Where a kernel writes the rows of a node.
pub struct Outlet {
    pub node: NodeId,
    pub rows: Rows,
}

pub struct Map {
    pub mapper: Mapper,
    pub outlet: Outlet,
}

#[derive(Default)]
pub struct LoopState {
    pub task: TaskId,
    pub round: u64,
    pub members: Vec<Box<dyn Facts>>,
}

pub struct Router {
    /// By node, its stretch of `targets`. Numbers beyond the stage's nodes stand for joins' raw pairs.
    pub ranges: Vec<Range<usize>>,
    pub targets: Vec<Target>,
    /// A map is taken out while it runs.
    pub maps: Vec<Option<Box<Map>>>,
    pub inboxes: Vec<Buffer>,
    /// A bit for each task that has something to do.
    pub waiting: Vec<u64>,
    pub loops: Vec<LoopState>,
    pub meter: FusedMeter,
}

impl Router {
    pub fn send(&mut self, node: NodeId, rows: &Rows) {
        for at in self.ranges[node].clone() {
            match self.targets[at] {
                Target::Map(place) => {
                    let mut map = self.maps[place].take().expect("a map does not read itself");
                    let Map { mapper, outlet } = &mut *map;
                    self.write(outlet, |out| mapper.apply(rows, out));
                    self.maps[place] = Some(map);
                }
                Target::Inbox(task) => {
                    self.inboxes[task].add(rows);
                    self.wake(task);
                }
                Target::Member { scope, member } => {
                    let state = &mut self.loops[scope];
                    state.members[member].receive(rows, state.round);
                    self.wake(self.loops[scope].task);
                }
                Target::Restart { scope } => {
                    self.loops[scope].members.iter_mut().for_each(|facts| facts.restart());
                    self.wake(self.loops[scope].task);
                }
                Target::Rule(rule) => self.meter.count(rule, rows.len()),
            }
        }
    }

    #[inline]
    fn wake(&mut self, task: TaskId) {
        self.waiting[task / 64] |= 1 << (task % 64);
    }

    /// The first of `tasks` that has something to do, which it then no longer has.
    #[inline]
    pub fn next_waiting(&mut self, tasks: Range<TaskId>) -> Option<TaskId> {
        let mut from = tasks.start;
        while from < tasks.end {
            let later = self.waiting[from / 64] >> (from % 64);
            if later != 0 {
                let task =
                    Some(from + later.trailing_zeros() as usize).filter(|it| *it < tasks.end)?;
                self.waiting[task / 64] &= !(1 << (task % 64));
                return Some(task);
            }
            from = (from / 64 + 1) * 64;
        }
        None
    }

    /// Lends `work` a writer, and sends all that it writes.
    #[inline]
    pub fn write(&mut self, outlet: &mut Outlet, work: impl FnOnce(&mut Writer)) {
        self.write_some(outlet, work);
        self.flush(outlet);
    }

    /// The same, but what does not fill a block waits for [`Self::flush`].
    #[inline]
    pub fn write_some(&mut self, outlet: &mut Outlet, work: impl FnOnce(&mut Writer)) {
        let node = outlet.node;
        self.meter.switch(Some(node));
        let mut send = |rows: &mut Rows| {
            self.send(node, rows);
            self.meter.switch(Some(node));
            rows.truncate(0);
        };
        work(&mut Writer::new(&mut outlet.rows, &mut send));
    }

    #[inline]
    pub fn flush(&mut self, outlet: &mut Outlet) {
        if !outlet.rows.is_empty() {
            self.send(outlet.node, &outlet.rows);
            outlet.rows.truncate(0);
        }
    }
}
