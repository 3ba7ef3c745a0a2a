//! The rows of one key, across the runs of an arrangement.

use std::ops::{ControlFlow, Range};
use std::rc::Rc;

use hindlog_compiler::plan::Pairing;
use hindlog_data::rows::same;
use hindlog_data::value::Value;
use smallvec::SmallVec;

use super::batch::{BLOCK, Run, bisect};

/// An inclusive range of timestamps.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Window {
    pub low: Value,
    pub high: Value,
}

impl Window {
    pub const ALL: Window = Window { low: Value::DAWN, high: Value::DUSK };

    /// The range that a left row asks for.
    #[inline]
    pub fn of(pairing: &Pairing, left: &[Value]) -> Window {
        Window {
            low: pairing.low.map_or(Value::DAWN, |it| left[it.column].shifted(it.offset)),
            high: pairing.high.map_or(Value::DUSK, |it| left[it.column].shifted(it.offset)),
        }
    }

    /// Those of `rows`, which have one key, whose `column` lies in the window.
    #[inline]
    pub fn within(self, run: &Run, mut rows: Range<usize>, column: usize) -> Range<usize> {
        if self.low != Value::DAWN {
            rows.start = bisect(rows.clone(), |index| run.at(index, column) < self.low);
        }
        if self.high != Value::DUSK {
            rows.end = bisect(rows.clone(), |index| run.at(index, column) <= self.high);
        }
        rows
    }
}

/// Visits those of the left `rows`, which have one key, whose ends lie in `lows` and `highs`.
pub fn asking(
    run: &Run,
    mut rows: Range<usize>,
    pairing: &Pairing,
    lows: Window,
    highs: Window,
    mut visit: impl FnMut(usize),
) {
    for (bound, allowed) in [(pairing.high, highs), (pairing.low, lows)] {
        if let Some(bound) = bound.filter(|bound| bound.column == pairing.keys) {
            let end = |index| run.at(index, bound.column).shifted(bound.offset);
            rows.start = bisect(rows.clone(), |index| end(index) < allowed.low);
            rows.end = bisect(rows.clone(), |index| end(index) <= allowed.high);
        }
    }
    let Some(low) = pairing.low.filter(|low| low.column != pairing.keys) else {
        return rows.for_each(visit);
    };
    // The rows are not in the order of this end, so skip the blocks that all start too late.
    let mut index = rows.start;
    while index < rows.end {
        let block = index..rows.end.min((index / BLOCK + 1) * BLOCK);
        let least = || run.minima().row(index / BLOCK)[low.column].shifted(low.offset);
        if block.len() < BLOCK || least() <= lows.high {
            let starts = |&at: &usize| {
                (lows.low..=lows.high).contains(&run.at(at, low.column).shifted(low.offset))
            };
            block.clone().filter(starts).for_each(&mut visit);
        }
        index = block.end;
    }
}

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
    pub fn seek(&mut self, key: &[Value]) -> Group<'a> {
        let mut group = Group { parts: SmallVec::new(), column: key.len() };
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

/// A row is in the group if its differences add up to more than nothing.
#[derive(Clone)]
pub struct Group<'a> {
    pub parts: SmallVec<[(&'a Run, Range<usize>); 2]>,
    /// The first column after the key.
    column: usize,
}

impl<'a> Group<'a> {
    pub fn is_empty(&self) -> bool {
        self.parts.is_empty()
    }

    /// The number of updates, which is at least the number of rows.
    pub fn updates(&self) -> usize {
        self.parts.iter().map(|part| part.1.len()).sum()
    }

    pub fn rows(&self) -> impl Iterator<Item = (&'a [Value], i64)> {
        self.parts
            .iter()
            .flat_map(|(run, rows)| rows.clone().map(|at| (run.data(at), run.diff(at))))
    }

    pub fn with(&self, other: &Group<'a>) -> Group<'a> {
        Group {
            parts: self.parts.iter().chain(&other.parts).cloned().collect(),
            column: self.column,
        }
    }

    pub fn weight(&self, row: &[Value]) -> i64 {
        let weights = self.parts.iter().map(|(run, rows)| {
            let at = bisect(rows.clone(), |at| run.data(at) < row);
            if at < rows.end && same(run.data(at), row) { run.diff(at) } else { 0 }
        });
        weights.sum()
    }

    /// The number of rows in the window, if it can be told without visiting them.
    #[inline]
    pub fn count(&self, window: Window) -> Option<usize> {
        match &self.parts[..] {
            [] => Some(0),
            [(run, rows)] => Some(window.within(run, rows.clone(), self.column).len()),
            _ => None,
        }
    }

    /// Visits the rows in the window, in order or against it, until `visit` breaks.
    #[inline]
    pub fn scan<B>(
        &self,
        window: Window,
        backward: bool,
        mut visit: impl FnMut(&'a [Value]) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        if let [(run, rows)] = &self.parts[..] {
            let mut rows = window.within(run, rows.clone(), self.column).map(|at| run.data(at));
            return if backward {
                rows.rev().try_for_each(visit)
            } else {
                rows.try_for_each(visit)
            };
        }
        let narrowed = self
            .parts
            .iter()
            .map(|(run, rows)| (*run, window.within(run, rows.clone(), self.column)));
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

    /// The last or the first timestamp in the window.
    #[inline]
    pub fn edge(&self, window: Window, last: bool) -> Option<Value> {
        self.scan(window, last, |row| ControlFlow::Break(row[self.column])).break_value()
    }
}
