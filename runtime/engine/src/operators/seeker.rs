//! The rows of one key, across the runs of an arrangement.

use std::ops::{ControlFlow, Range};
use std::rc::Rc;

use hindlog_compiler::plan::Pairing;
use hindlog_data::bisect::bisect;
use hindlog_data::rows::same;
use hindlog_data::value::Value;
use hindlog_data::window::Window;
use smallvec::SmallVec;

use super::group::{Ends, Group};
use super::run::{BLOCK, Run};

/// Finds keys in ascending order.
pub struct Seeker<'a> {
    /// Each run, and its rows that have not been passed.
    runs: SmallVec<[(&'a Run, Range<usize>); 8]>,
}

impl<'a> Seeker<'a> {
    pub fn new(runs: &'a [Rc<Run>]) -> Self {
        Seeker { runs: runs.iter().map(|run| (&**run, 0..run.len())).collect() }
    }

    /// Looks only at these rows of each run.
    pub fn confine(&mut self, rows: Range<usize>) {
        self.runs.iter_mut().for_each(|(run, left)| *left = rows.start..rows.end.min(run.len()));
    }

    /// The least key that has not been passed.
    #[inline]
    pub fn peek(&self, keys: usize) -> Option<&'a [Value]> {
        self.runs
            .iter()
            .filter(|(_, left)| !left.is_empty())
            .map(|(run, left)| run.key(left.start, keys))
            .min()
    }

    #[inline]
    pub fn seek(&mut self, key: &[Value]) -> RunGroup<'a> {
        let mut group = RunGroup { parts: SmallVec::new(), column: key.len() };
        for (run, left) in &mut self.runs {
            let rows = run.seek_in(left.clone(), key);
            left.start = rows.end;
            if !rows.is_empty() {
                group.parts.push((*run, rows));
            }
        }
        group
    }
}

#[derive(Clone)]
pub struct RunGroup<'a> {
    parts: SmallVec<[(&'a Run, Range<usize>); 2]>,
    /// The first column after the key.
    column: usize,
}

impl<'a> RunGroup<'a> {
    pub fn with(&self, other: &RunGroup<'a>) -> RunGroup<'a> {
        let parts = self.parts.iter().chain(&other.parts).cloned().collect();
        RunGroup { parts, column: self.column }
    }

    /// The `rows` of one run, which have one key of `keys` columns.
    #[inline]
    pub fn of(run: &'a Run, rows: Range<usize>, keys: usize) -> RunGroup<'a> {
        let mut parts = SmallVec::new();
        parts.push((run, rows));
        RunGroup { parts, column: keys }
    }
}

/// Those of `rows`, which have one key, whose `column` lies in the window.
#[inline(always)]
fn within(window: Window, run: &Run, mut rows: Range<usize>, column: usize) -> Range<usize> {
    if window.low != Value::START_OF_TIME {
        rows.start = bisect(rows.clone(), |index| run.at(index, column) < window.low);
    }
    if window.high != Value::END_OF_TIME {
        rows.end = bisect(rows.clone(), |index| run.at(index, column) <= window.high);
    }
    rows
}

impl<'a> Group<'a> for RunGroup<'a> {
    #[inline]
    fn keys(&self) -> usize {
        self.column
    }

    #[inline]
    fn is_empty(&self) -> bool {
        self.parts.is_empty()
    }

    #[inline]
    fn size(&self) -> usize {
        self.parts.iter().map(|(_, rows)| rows.len()).sum()
    }

    #[inline]
    fn updates(&self, window: Window, mut visit: impl FnMut(&'a [Value], i64)) {
        for (run, rows) in &self.parts {
            for at in within(window, run, rows.clone(), self.column) {
                visit(run.data(at), run.diff(at));
            }
        }
    }

    fn consolidated(&self, mut visit: impl FnMut(&'a [Value], i64)) {
        _ = self.scan(Window::ALL, false, |row| {
            visit(row, self.weight(row));
            ControlFlow::<()>::Continue(())
        });
    }

    fn with_ends(&self, pairing: &Pairing, ends: Ends, mut visit: impl FnMut(&'a [Value], i64)) {
        // The rows may not be in the order of their low ends, so skip the blocks that all start too late.
        let unsorted = pairing.low.filter(|low| low.column != pairing.keys);
        for (run, rows) in &self.parts {
            let first = |index| run.at(index, self.column);
            let mut index = bisect(rows.clone(), |at| ends.is_too_early(pairing, first(at)));
            let end = bisect(index..rows.end, |at| !ends.is_too_late(pairing, first(at)));
            while index < end {
                let block = index..end.min((index / BLOCK + 1) * BLOCK);
                let starts_too_late = block.len() == BLOCK
                    && unsorted.is_some_and(|low| {
                        run.minima().row(index / BLOCK)[low.column].shifted(low.offset)
                            > ends.lows.high
                    });
                index = block.end;
                if starts_too_late {
                    continue;
                }
                for at in block {
                    if ends.admit(Window::of(pairing, run.data(at))) {
                        visit(run.data(at), run.diff(at));
                    }
                }
            }
        }
    }

    fn weight(&self, row: &[Value]) -> i64 {
        let weights = self.parts.iter().map(|(run, rows)| {
            let at = bisect(rows.clone(), |at| run.data(at) < row);
            if at < rows.end && same(run.data(at), row) { run.diff(at) } else { 0 }
        });
        weights.sum()
    }

    #[inline]
    fn count(&self, window: Window) -> Option<usize> {
        match &self.parts[..] {
            [] => Some(0),
            [(run, rows)] => Some(within(window, run, rows.clone(), self.column).len()),
            _ => None,
        }
    }

    #[inline]
    fn scan<B>(
        &self,
        window: Window,
        backward: bool,
        mut visit: impl FnMut(&'a [Value]) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        if let [(run, rows)] = &self.parts[..] {
            let mut rows = within(window, run, rows.clone(), self.column).map(|at| run.data(at));
            return if backward {
                rows.rev().try_for_each(visit)
            } else {
                rows.try_for_each(visit)
            };
        }
        let narrowed = self
            .parts
            .iter()
            .map(|(run, rows)| (*run, within(window, run, rows.clone(), self.column)));
        let mut parts: SmallVec<[_; 8]> = narrowed.collect();
        let head = |rows: &Range<usize>| if backward { rows.end - 1 } else { rows.start };
        loop {
            parts.retain(|part| !part.1.is_empty());
            let heads = parts.iter().map(|(run, rows)| run.data(head(rows)));
            let Some(row) = (if backward { heads.max() } else { heads.min() }) else {
                return ControlFlow::Continue(());
            };
            let mut weight = 0i64;
            for (run, rows) in
                parts.iter_mut().filter(|(run, rows)| same(run.data(head(rows)), row))
            {
                weight = weight.saturating_add(run.diff(head(rows)));
                _ = if backward { rows.next_back() } else { rows.next() };
            }
            if weight > 0 {
                visit(row)?;
            }
        }
    }
}
