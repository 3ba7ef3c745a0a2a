//! Calls a stage's kernels in a fixed order, and passes over those that have no input.
//!
//! The nodes that keep rows are *tasks*. A changed row is pushed through maps and unions at once,
//! and then waits in the inbox of each task that reads it. When an arrangement's turn comes, its
//! joins and probes meet its changes with the other side as that stands, and the changes are made.
//! Each pair of rows is thus met once: when the later of the two arrives.
//!
//! For `held(P, F) :- open(P, F), not busy(F)`, feeding `open(a, f)` puts `(f, a)` in the inbox of the
//! left arrangement. That task looks `f` up in the index of `busy`, finds nothing, and pushes
//! `(a, f)` on to the inbox of the task that makes `held` a set. No other task runs.

mod build;
mod mixed;
mod router;

use std::ops::Range;
use std::sync::Arc;

use hindlog_compiler::plan::NodeId;
use hindlog_data::control::{Control, Halted};
use hindlog_data::rows::Rows;

use crate::diagram::Weight;
use crate::operators::conditional::{Certain, Mixed};
use crate::operators::distinct;
use crate::operators::group::Group;
use crate::operators::index::{Found, Index, Slice};
use crate::operators::join::{Joiner, Replacement, Update};
use crate::operators::probe::Prober;
use crate::operators::recursion::Guard;
use crate::operators::writer::Writer;
use mixed::RightSide;
use router::{Outlet, Router};

/// A task's place in the order.
type TaskId = usize;

pub struct Fused {
    router: Router,
    tasks: Vec<Task>,
    /// By task. Those of the tasks that keep no rows stay empty.
    indexes: Vec<Index>,
    /// By task, if rows can be open: those of its index that are, for the probes that it is the
    /// right side of. Each has its condition as one more column.
    open: Vec<Index>,
    joins: Vec<Reader<Join>>,
    probes: Vec<Reader<Prober>>,
    control: Arc<Control>,
}

enum Task {
    Arrange(Readers),
    Distinct(Outlet),
    /// Passes on the net changes of a node, such as those of a loop's relation over all its rounds.
    Net(NodeId),
    Loop(Box<Loop>),
    Output(usize),
}

/// The joins and the probes that have an arrangement as their left or their right side.
#[derive(Default)]
struct Readers {
    left_of_joins: Vec<usize>,
    right_of_joins: Vec<usize>,
    left_of_probes: Vec<usize>,
    right_of_probes: Vec<usize>,
}

/// A join or a probe. Its two sides are different tasks.
struct Reader<Kernel> {
    kernel: Kernel,
    left: TaskId,
    right: TaskId,
    outlet: Outlet,
}

struct Join {
    joiner: Joiner,
    /// Whether nothing downstream reads that side's columns, its key aside.
    ignores_left: bool,
    ignores_right: bool,
}

struct Loop {
    scope: usize,
    /// The tasks inside it, which come just before it.
    inside: Range<TaskId>,
    /// For each relation, where its facts go round.
    outlets: Vec<Outlet>,
    guard: Option<Guard>,
}

impl Fused {
    /// Hands on counted rows as if `node` had given them.
    pub fn feed(&mut self, node: NodeId, rows: &Rows) {
        self.router.send(node, rows);
    }

    /// Works through all that was fed, and gives each output's net changes, with its place.
    pub fn settle(&mut self, mut receive: impl FnMut(usize, &Rows)) -> Result<(), Halted> {
        self.run(0..self.tasks.len(), &mut receive)?;
        self.router.meter.switch(None);
        self.control.check()
    }

    fn run(
        &mut self,
        tasks: Range<TaskId>,
        receive: &mut dyn FnMut(usize, &Rows),
    ) -> Result<(), Halted> {
        let mut from = tasks.start;
        while let Some(task) = self.router.next_waiting(from..tasks.end) {
            self.control.check()?;
            from = task + 1;
            let changes = self.router.inboxes[task].take_rows();
            match &mut self.tasks[task] {
                Task::Loop(_) => self.iterate(task, receive)?,
                _ if changes.is_empty() => {}
                Task::Arrange(_) => self.arrange(task, &changes),
                Task::Distinct(outlet) => self.router.write(outlet, |out| {
                    for change in changes.iter() {
                        let (row, diff) = change.split_at(change.len() - 1);
                        let before = self.indexes[task].count(change);
                        distinct::count((row, diff[0].word()), before, true, out);
                    }
                }),
                Task::Net(node) => self.router.send(*node, &changes),
                Task::Output(place) => receive(*place, &changes),
            }
            self.router.inboxes[task].recycle(changes);
        }
        Ok(())
    }

    fn arrange(&mut self, task: TaskId, changes: &Rows) {
        let Fused { router, tasks, indexes, open, joins, probes, .. } = self;
        let Task::Arrange(readers) = &tasks[task] else { return };
        let keys = indexes[task].keys();
        let groups = || Slice::by_key(changes.values(), changes.width(), keys);
        for &at in &readers.left_of_joins {
            let Reader { kernel, right, outlet, .. } = &mut joins[at];
            if !indexes[*right].is_empty() {
                router.write(outlet, |out| {
                    groups().for_each(|it| kernel.left(it, &indexes[*right].get(it.key()), out));
                });
            }
        }
        for &at in &readers.right_of_joins {
            let Reader { kernel, left, outlet, .. } = &mut joins[at];
            if !indexes[*left].is_empty() {
                router.write(outlet, |out| {
                    groups().for_each(|it| kernel.right(&indexes[*left].get(it.key()), it, out));
                });
            }
        }
        for &at in &readers.left_of_probes {
            let Reader { kernel: prober, right, outlet, .. } = &mut probes[at];
            router.write(outlet, |out| {
                for group in groups() {
                    let open = open.get(*right).map(|it| it.get(group.key()));
                    let right = indexes[*right].get(group.key());
                    prober.open(group.key());
                    match open.filter(|it| !it.is_empty()) {
                        Some(open) => {
                            let mixed = Mixed { certain: Certain(right), open };
                            group.rows().for_each(|row| prober.left_row_of_mixed(row, &mixed, out))
                        }
                        None => group.rows().for_each(|row| prober.left_row(row, &right, out)),
                    }
                    prober.close(group.key(), &right, true);
                }
            });
            prober.folder.filter.finish();
        }
        let may_be_open = !open.is_empty() && !readers.right_of_probes.is_empty();
        for group in groups() {
            let key = group.key();
            if may_be_open && mixed::is_open(&open[task], group) {
                let side = RightSide { task, indexes, open: &mut open[task] };
                side.change(group, &readers.right_of_probes, probes, router);
                continue;
            }
            // The probes that this key matters to, as bits. Beyond 64, one bit stands for several.
            let mut affected = 0u64;
            for (bit, &at) in readers.right_of_probes.iter().enumerate() {
                let Reader { kernel: prober, left, outlet, .. } = &mut probes[at];
                let left = indexes[*left].get(key);
                if !left.is_empty() || prober.has_sliders() {
                    affected |= 1 << (bit % 64);
                    prober.open(key);
                    let (before, changes) = (indexes[task].get(key), Found::Few(group));
                    router.write_some(outlet, |out| {
                        prober.before_change(&left, &before, &changes, out)
                    });
                }
            }
            indexes[task].apply(group.values);
            if affected == 0 {
                continue;
            }
            let after = indexes[task].get(key);
            for (bit, &at) in readers.right_of_probes.iter().enumerate() {
                if affected & 1 << (bit % 64) != 0 {
                    let Reader { kernel: prober, outlet, .. } = &mut probes[at];
                    router.write_some(outlet, |out| prober.after_change(&after, out));
                    prober.close(key, &after, true);
                }
            }
        }
        for &at in &readers.right_of_probes {
            router.flush(&mut probes[at].outlet);
            probes[at].kernel.folder.filter.finish();
        }
    }

    /// Goes through a loop's rounds, skipping those in which no fact is due.
    fn iterate(
        &mut self,
        task: TaskId,
        receive: &mut dyn FnMut(usize, &Rows),
    ) -> Result<(), Halted> {
        loop {
            let Task::Loop(spec) = &mut self.tasks[task] else { return Ok(()) };
            let state = &mut self.router.loops[spec.scope];
            let Some(round) = state.members.iter().filter_map(|facts| facts.due()).min() else {
                state.round = 0;
                self.router.next_waiting(task..task + 1);
                return Ok(());
            };
            state.round = round + 1;
            // All settle before any is sent round, or one could take in a fact of the next round.
            for (facts, outlet) in state.members.iter_mut().zip(&mut spec.outlets) {
                if facts.due() == Some(round) {
                    facts.settle(round, &mut Writer::new(&mut outlet.rows, &mut |_| {}));
                    if let Some(guard) = &spec.guard {
                        guard.check(round, facts.len());
                    }
                }
            }
            spec.outlets.iter_mut().for_each(|outlet| self.router.flush(outlet));
            let inside = spec.inside.clone();
            self.run(inside, receive)?;
            self.control.check()?;
        }
    }
}

/// The two rows of a key's changes, if one takes the place of the other.
#[inline]
fn replacement(changes: Slice) -> Option<Replacement> {
    let mut rows = changes.rows();
    let (first, second) = (rows.next()?, rows.next()?);
    (first.1 == -second.1 && rows.next().is_none()).then_some(Replacement { first, second })
}

/// Where only the sum of a key's changes matters, one row with that sum stands for them all.
#[cold]
fn net(changes: Slice<'_>) -> Option<Update<'_>> {
    let sum = changes.rows().fold(Weight::ZERO, |sum, (_, diff)| sum + Weight::new(diff));
    changes.rows().next().filter(|_| sum != Weight::ZERO).map(|(row, _)| (row, sum.word()))
}

impl Join {
    /// Whether the changes are several rows whose differences nothing downstream could tell apart.
    #[inline]
    fn are_alike(&self, changes: Slice, is_ignored: bool) -> bool {
        is_ignored && changes.values.len() > changes.width && !self.joiner.pairing.has_range()
    }

    #[inline]
    fn left(&self, changes: Slice, right: &Found, out: &mut Writer) {
        if right.is_empty() || self.joiner.control.is_stopped() {
            return;
        }
        match replacement(changes) {
            Some(moved) if self.ignores_left => self.joiner.left_moved(moved, right, out),
            _ if self.are_alike(changes, self.ignores_left) => {
                net(changes).into_iter().for_each(|row| self.joiner.left_row(row, right, out))
            }
            _ => changes.rows().for_each(|row| self.joiner.left_row(row, right, out)),
        }
    }

    #[inline]
    fn right(&self, left: &Found, changes: Slice, out: &mut Writer) {
        if left.is_empty() || self.joiner.control.is_stopped() {
            return;
        }
        match replacement(changes) {
            Some(moved) if self.ignores_right => self.joiner.right_moved(left, moved, out),
            _ if self.are_alike(changes, self.ignores_right) => {
                net(changes).into_iter().for_each(|row| self.joiner.right_row(left, row, out))
            }
            _ => changes.rows().for_each(|row| self.joiner.right_row(left, row, out)),
        }
    }
}
