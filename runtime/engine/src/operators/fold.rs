//! Answers a probe's question for one left row.
//!
//! Left rows come in the order of their windows, so an aggregate slides along: each right row
//! enters and leaves it once, however wide the windows are.

use std::ops::ControlFlow::{self, Break, Continue};

use hindlog_compiler::function::{Aggregator, Comparison, Kind};
use hindlog_compiler::ir::logic::Mode;
use hindlog_compiler::plan::{Fold, Gives, Pairing, Ranking, Sorting};
use hindlog_data::compute::accumulator::Accumulator;
use hindlog_data::compute::expression::{Code, truth};
use hindlog_data::compute::sorted::Keys;
use hindlog_data::compute::steps::{Steps, codes};
use hindlog_data::value::Value;
use hindlog_data::window::Window;

use super::group::Group;

/// So few rows are compared one by one, and not ranked.
const FEW: usize = 8;

pub struct Folder {
    pub pairing: Pairing,
    pub gives: Gives,
    pub filter: Steps,
    pub left_width: usize,
    /// Whether the answer depends on more of the left row than its key and its window.
    pub per_pair: bool,
    shrinks: bool,
    registers: Vec<Value>,
    /// What a slider holds: the aggregate itself, or the rows in order if they are ranked.
    slides: Gives,
    rank: Option<Rank>,
}

/// A count of the rows on one side of a point. See [`Ranking`].
struct Rank {
    point: Vec<Code>,
    comparison: Option<Comparison>,
}

/// An aggregate over a window of one key's rows.
pub struct Slider {
    window: Window,
    accumulator: Accumulator,
    result: Option<Value>,
}

impl Folder {
    pub fn new(
        pairing: Pairing,
        fold: &Fold,
        filter: Steps,
        left_width: usize,
        counted: bool,
    ) -> Folder {
        let gives = fold.gives.clone();
        let reads_left = match &gives {
            Gives::Count(Some(registers)) => registers.iter().any(|&at| at < left_width),
            Gives::Value(_, at, _) => *at < left_width,
            Gives::Sorted(sorting) => sorting.keys.iter().any(|key| key.0 < left_width),
            _ => false,
        };
        let (per_pair, shrinks) =
            (reads_left || !filter.is_empty(), counted || pairing.low.is_some());
        let registers = vec![Value::NULL; filter.registers];
        let (slides, rank) = match &fold.ranking {
            Some(Ranking { keys, point, comparison }) => {
                let (aggregator, mode) = (Aggregator::Count, Mode::Plain { zero: Kind::Int });
                let sorting = Sorting { aggregator, keys: keys.clone(), argument: None, mode };
                (
                    Gives::Sorted(Box::new(sorting)),
                    Some(Rank { point: codes(point), comparison: *comparison }),
                )
            }
            None => (gives.clone(), None),
        };
        Folder { pairing, gives, filter, left_width, per_pair, shrinks, registers, slides, rank }
    }

    /// Whether the answer is a column of the output.
    pub fn adds_column(&self) -> bool {
        !matches!(self.gives, Gives::Present | Gives::Absent)
    }

    /// A missing value if the left row is to be dropped.
    #[inline]
    pub fn answer<'a>(
        &mut self,
        left: &[Value],
        right: &impl Group<'a>,
        slider: &mut Option<Slider>,
    ) -> Value {
        let window = Window::of(&self.pairing, left);
        let value = match self.gives {
            Gives::Present | Gives::Absent => {
                let found = self.pairs(left, right, window, false, |_| Break(())).is_break();
                return truth(found == (self.gives == Gives::Present));
            }
            Gives::Edge { last, or_end_of_time } => {
                let (column, mut found) = (self.left_width, None);
                if self.per_pair {
                    _ = self.pairs(left, right, window, last, |registers| {
                        found = Some(registers[column]);
                        Break(())
                    });
                } else {
                    found = right.edge(window, last);
                }
                let end = if last { Value::START_OF_TIME } else { Value::END_OF_TIME };
                return found.unwrap_or(if or_end_of_time { end } else { Value::NOTHING });
            }
            Gives::Nearest { last } => return right.edge(window, last).unwrap_or(Value::NOTHING),
            _ if self.per_pair => match self.ranked(left, right, window, slider) {
                Some(rows) => Value::int(rows),
                None => self.accumulate_pairs(left, right, window).result(&self.gives, left),
            },
            Gives::Count(None) => match right.count(window) {
                Some(rows) => Value::int(rows as i64),
                None => self.slide(left, right, window, slider),
            },
            _ => self.slide(left, right, window, slider),
        };
        if value.is_missing() {
            self.filter.note(value);
        }
        value
    }

    #[inline]
    fn pairs<'a>(
        &mut self,
        left: &[Value],
        right: &impl Group<'a>,
        window: Window,
        backward: bool,
        mut visit: impl FnMut(&[Value]) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        if !self.per_pair {
            return right.scan(window, backward, visit);
        }
        self.registers[..left.len()].copy_from_slice(left);
        right.scan(window, backward, |row| {
            let rest = &row[self.pairing.keys..];
            self.registers[left.len()..][..rest.len()].copy_from_slice(rest);
            self.filter.run(&mut self.registers, &mut visit)
        })
    }

    /// Visits the registers of each solution that a left and a right row have together.
    pub fn solutions(
        &mut self,
        left: &[Value],
        right: &[Value],
        mut visit: impl FnMut(&[Value]) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let rest = &right[self.pairing.keys..];
        self.registers[..left.len()].copy_from_slice(left);
        self.registers[left.len()..][..rest.len()].copy_from_slice(rest);
        self.filter.run(&mut self.registers, &mut visit)
    }

    /// The state of the aggregate for a left row. It is kept in `slider` if it can be, and else in `own`.
    pub fn accumulate<'a, 's>(
        &mut self,
        left: &[Value],
        right: &impl Group<'a>,
        slider: &'s mut Option<Slider>,
        own: &'s mut Option<Accumulator>,
    ) -> &'s Accumulator {
        let window = Window::of(&self.pairing, left);
        if let Some(rows) = self.ranked(left, right, window, slider) {
            return own.insert(Accumulator::Rows(rows));
        }
        if self.per_pair || window.low > window.high {
            return own.insert(self.accumulate_pairs(left, right, window));
        }
        &self.move_slider(right, window, slider).accumulator
    }

    /// The count for a left row, if it can be read off the right rows in order.
    fn ranked<'a>(
        &self,
        left: &[Value],
        right: &impl Group<'a>,
        window: Window,
        slot: &mut Option<Slider>,
    ) -> Option<i64> {
        let rank =
            self.rank.as_ref().filter(|_| right.size() > FEW && window.low <= window.high)?;
        let point: Keys = rank.point.iter().map(|it| it.evaluate(left)).collect();
        if let Some(&lacking) = point.iter().find(|it| it.is_missing() || it.is_caught()) {
            self.filter.note(lacking);
            return Some(0);
        }
        let Accumulator::Sorted(sorted) = &self.move_slider(right, window, slot).accumulator else {
            return None;
        };
        let Some(comparison) = rank.comparison else {
            return Some(sorted.count_before(point) as i64);
        };
        let (rows, all_compare) = sorted.count_compared(comparison, point[0]);
        if !all_compare {
            self.filter.note(Value::FAULT);
        }
        Some(rows as i64)
    }

    fn accumulate_pairs<'a>(
        &mut self,
        left: &[Value],
        right: &impl Group<'a>,
        window: Window,
    ) -> Accumulator {
        let (gives, mut all) = (self.gives.clone(), Accumulator::new(&self.gives, false));
        _ = self.pairs(left, right, window, false, |registers| {
            all.add(&gives, |at| registers[at], 1);
            Continue(())
        });
        all
    }

    fn add(&self, accumulator: &mut Accumulator, row: &[Value], times: i64) {
        accumulator.add(&self.slides, |at| row[at - self.left_width + self.pairing.keys], times);
    }

    fn slide<'a>(
        &self,
        left: &[Value],
        right: &impl Group<'a>,
        to: Window,
        slot: &mut Option<Slider>,
    ) -> Value {
        if to.low > to.high {
            return Accumulator::new(&self.gives, self.shrinks).result(&self.gives, left);
        }
        let slider = self.move_slider(right, to, slot);
        if self.gives.has_variable_argument() {
            return slider.accumulator.result(&self.gives, left);
        }
        *slider.result.get_or_insert_with(|| slider.accumulator.result(&self.gives, left))
    }

    #[inline]
    fn move_slider<'a, 's>(
        &self,
        right: &impl Group<'a>,
        to: Window,
        slot: &'s mut Option<Slider>,
    ) -> &'s mut Slider {
        let sweep = |accumulator: &mut Accumulator, low, high, times| {
            _ = right.scan(Window { low, high }, false, |row| -> ControlFlow<()> {
                self.add(accumulator, row, times);
                Continue(())
            });
        };
        let reusable = |slider: &Slider| {
            let (from, grows) =
                (slider.window, to.low <= slider.window.low && slider.window.high <= to.high);
            from.low <= to.high && to.low <= from.high && (grows || slider.accumulator.can_shrink())
        };
        if !slot.as_ref().is_some_and(reusable) {
            *slot = None;
        }
        let slider = slot.get_or_insert_with(|| {
            let mut accumulator = Accumulator::new(&self.slides, self.shrinks);
            sweep(&mut accumulator, to.low, to.high, 1);
            Slider { window: to, accumulator, result: None }
        });
        let from = std::mem::replace(&mut slider.window, to);
        let (before, after) = (
            |it: Value| Value::from_word(it.word() - 1),
            |it: Value| Value::from_word(it.word() + 1),
        );
        if from.high != to.high {
            let times = if from.high < to.high { 1 } else { -1 };
            sweep(
                &mut slider.accumulator,
                after(from.high.min(to.high)),
                from.high.max(to.high),
                times,
            );
        }
        if from.low != to.low {
            let times = if to.low < from.low { 1 } else { -1 };
            sweep(
                &mut slider.accumulator,
                from.low.min(to.low),
                before(from.low.max(to.low)),
                times,
            );
        }
        if from != to {
            slider.result = None;
        }
        slider
    }

    /// Brings a slider from the rows of `before` to those with `changes` made.
    pub fn revise<'a, 'b>(
        &self,
        slider: &mut Slider,
        before: &impl Group<'a>,
        changes: &impl Group<'b>,
    ) {
        changes.updates(Window::ALL, |row, diff| {
            if slider.window == Window::ALL || slider.window.contains(row[self.pairing.keys]) {
                let weight = before.weight(row);
                let times = i64::from(weight + diff > 0) - i64::from(weight > 0);
                if times != 0 {
                    self.add(&mut slider.accumulator, row, times);
                    slider.result = None;
                }
            }
        });
    }
}
