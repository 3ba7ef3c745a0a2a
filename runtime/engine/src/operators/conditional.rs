//! A probe's answers where some right rows hold only under conditions.
//!
//! If `ann` is in a room for certain and `bob` under `x`, the head count is 1 under `not x` and 2
//! under `x`. The certain rows are answered as always, and the open ones then split that answer.

use std::cell::RefCell;
use std::ops::ControlFlow::{self, Break, Continue};
use std::rc::Rc;

use foldhash::HashMap;
use hindlog_compiler::plan::{Gives, Pairing};
use hindlog_data::compute::accumulator::Accumulator;
use hindlog_data::value::Value;
use hindlog_data::window::Window;

use super::counts::Counts;
use super::distribution::{Distribution, Solution, extremes};
use super::fold::{Folder, Slider};
use super::group::{Ends, Group};
use super::index::Found;
use super::writer::Writer;
use crate::diagram::{Condition, Culprit, Space, Weight, blame, spend};

/// A key with fewer open rows than this keeps no running totals.
const FEW: usize = 16;

/// The right rows of one key.
pub struct Mixed<'a> {
    pub certain: Certain<'a>,
    /// Each ends with its condition.
    pub open: Found<'a>,
}

/// A group without its open rows.
pub struct Certain<'a>(pub Found<'a>);

impl<'a> Group<'a> for Certain<'a> {
    fn keys(&self) -> usize {
        self.0.keys()
    }

    fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn size(&self) -> usize {
        self.0.size()
    }

    fn updates(&self, window: Window, mut visit: impl FnMut(&'a [Value], i64)) {
        self.0.updates(window, |row, diff| {
            if !Weight::new(diff).is_open() {
                visit(row, diff)
            }
        });
    }

    fn with_ends(&self, _: &Pairing, _: Ends, _: impl FnMut(&'a [Value], i64)) {
        unreachable!("only left rows have ends")
    }

    fn weight(&self, row: &[Value]) -> i64 {
        Some(self.0.weight(row)).filter(|it| !Weight::new(*it).is_open()).unwrap_or(0)
    }

    fn count(&self, _: Window) -> Option<usize> {
        None
    }

    fn scan<B>(
        &self,
        window: Window,
        backward: bool,
        visit: impl FnMut(&'a [Value]) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        self.0.scan(window, backward, visit)
    }
}

impl<'a> Mixed<'a> {
    /// Passing over the open rows in search of a certain one costs their number.
    fn has_certain(&self) -> bool {
        self.certain.size() > self.open.size()
    }

    fn scan_open(
        &self,
        window: Window,
        backward: bool,
        mut visit: impl FnMut(&'a [Value], Condition) -> ControlFlow<()>,
    ) {
        _ = self.open.scan(window, backward, |row| {
            let (row, condition) = row.split_at(row.len() - 1);
            visit(row, Condition::of(Weight::new(condition[0].word())))
        });
    }
}

#[derive(Default)]
pub struct Splitter {
    pub counts: Counts,
    /// If given, a count or a sum has only its least and greatest value in these models.
    pub bounds_in: Option<Rc<RefCell<Space>>>,
    /// For windows with no lower end: by key, what the open rows through each time come to.
    running: HashMap<Box<[Value]>, Vec<(Value, Distribution)>>,
}

/// A left row that comes or goes.
#[derive(Clone, Copy)]
pub struct Question<'a> {
    pub row: &'a [Value],
    pub weight: Weight,
    pub retract: bool,
}

impl Question<'_> {
    fn emit(self, answer: &[Value], condition: Condition, out: &mut Writer) {
        let weight = self.weight * condition.weight();
        if weight != Weight::ZERO {
            let weight = if self.retract { -weight } else { weight };
            out.push_joined(self.row, answer, Some(weight.as_column()));
        }
    }
}

impl Splitter {
    /// Takes note that the open rows of a key change from this one on.
    pub fn invalidate(&mut self, row: &[Value], keys: usize) {
        if let Some(totals) = self.running.get_mut(&row[..keys]) {
            totals.truncate(totals.partition_point(|(time, _)| *time < row[keys]));
        }
    }

    pub fn answer(
        &mut self,
        folder: &mut Folder,
        slider: &mut Option<Slider>,
        question: Question,
        right: &Mixed,
        out: &mut Writer,
    ) {
        if !spend(0) {
            return;
        }
        match folder.gives {
            Gives::Present | Gives::Absent => {
                let wanted = folder.gives == Gives::Present;
                let is_certain = right.has_certain()
                    && folder.answer(question.row, &right.certain, slider).is_missing() != wanted;
                let found = match is_certain {
                    true => Condition::TRUE,
                    false => self.open_part(folder, question.row, right, Some(1)).is_not_empty(),
                };
                question.emit(&[], if wanted { found } else { !found }, out);
            }
            Gives::Edge { last, .. } | Gives::Nearest { last } => {
                nearest(folder, question, right, last, out)
            }
            Gives::Count(_) | Gives::Value(..) | Gives::Sorted(_) => {
                self.aggregate(folder, slider, question, right, out)
            }
        }
        if !spend(0) {
            blame(|| {
                let read = open_solutions(folder, question.row, right, None).into_iter();
                let variables = read.filter_map(|it| it.condition.top()).collect();
                Culprit { rule: folder.filter.rule, variables }
            });
        }
    }

    fn aggregate(
        &mut self,
        folder: &mut Folder,
        slider: &mut Option<Slider>,
        question: Question,
        right: &Mixed,
        out: &mut Writer,
    ) {
        let (gives, mut own) = (folder.gives.clone(), None);
        let mut certain = match right.has_certain() {
            true => folder.accumulate(question.row, &right.certain, slider, &mut own),
            false => own.insert(Accumulator::new(&gives, false)),
        };
        let (mut summed, mut solutions, counted) =
            (&gives, None, Accumulator::Rows(distinct(certain)));
        // Distinct values are counted as rows, each under the condition that any row has it.
        if let (Gives::Count(Some(registers)), Accumulator::Distinct(known)) = (&gives, certain) {
            let mut values = HashMap::<_, Vec<Condition>>::default();
            for solution in open_solutions(folder, question.row, right, None) {
                let key = registers.iter().map(|&at| solution.registers[at]).collect();
                if !known.contains_key::<smallvec::SmallVec<[Value; 2]>>(&key) {
                    values.entry(key).or_default().push(solution.condition);
                }
            }
            let solution =
                |it| Solution { registers: Default::default(), condition: Condition::any(it) };
            solutions = Some(values.into_values().map(solution).collect());
            (summed, certain) = (&Gives::Count(None), &counted);
        }
        let is_running = solutions.is_none() && is_running(folder, right);
        let all = |folder: &mut Folder| {
            solutions.unwrap_or_else(|| open_solutions(folder, question.row, right, None))
        };
        let distribution = match (&self.bounds_in, certain) {
            (Some(space), _) => extremes(
                summed,
                all(folder),
                question.weight.is_positive(),
                &mut space.borrow_mut(),
            ),
            (None, &Accumulator::Rows(certain)) if !is_running => {
                let open = all(folder).into_iter().map(|it| it.condition).collect();
                let cases = self.counts.cases(question.row, certain, open);
                return cases.into_iter().for_each(|(value, it)| question.emit(&[value], it, out));
            }
            (None, _) => self.open_part(folder, question.row, right, self.counts.limit),
        };
        for (accumulator, condition) in distribution.cases.iter() {
            match accumulator.result_with(certain, summed, question.row) {
                value if value.is_missing() => folder.filter.note(value),
                value => question.emit(&[value], *condition, out),
            }
        }
    }

    /// What the open rows in the left row's window come to.
    fn open_part(
        &mut self,
        folder: &mut Folder,
        left: &[Value],
        right: &Mixed,
        limit: Option<i64>,
    ) -> Distribution {
        let (pairing, gives) = (folder.pairing, folder.gives.clone());
        if !is_running(folder, right) {
            return Distribution::of(&gives, open_solutions(folder, left, right, None), limit);
        }
        let (totals, high) = (
            self.running.entry(left[..pairing.keys].into()).or_default(),
            Window::of(&pairing, left).high,
        );
        let known = totals.last().map(|(time, _)| *time);
        if known < Some(high) {
            let low = known.map_or(Value::START_OF_TIME, |it| Value::from_word(it.word() + 1));
            let solutions = open_solutions(folder, left, right, Some(Window { low, high }));
            let time = |it: &Solution| it.registers[left.len()];
            for at_once in solutions.chunk_by(|a, b| time(a) == time(b)) {
                let before =
                    totals.last().map_or_else(|| Distribution::new(&gives), |it| it.1.clone());
                totals.push((time(&at_once[0]), before.with(&gives, at_once.to_vec(), limit)));
            }
        }
        let through = &totals[..totals.partition_point(|(time, _)| *time <= high)];
        through.last().map_or_else(|| Distribution::new(&gives), |it| it.1.clone())
    }
}

/// Whether the windows have no lower end, and enough open rows for running totals to pay.
fn is_running(folder: &Folder, right: &Mixed) -> bool {
    let Pairing { low, high, .. } = folder.pairing;
    !folder.per_pair && low.is_none() && high.is_some() && right.open.size() >= FEW
}

fn distinct(accumulator: &Accumulator) -> i64 {
    if let Accumulator::Distinct(values) = accumulator { values.len() as i64 } else { 0 }
}

/// Those in `window`, or else in the left row's own.
fn open_solutions(
    folder: &mut Folder,
    left: &[Value],
    right: &Mixed,
    window: Option<Window>,
) -> Vec<Solution> {
    let (window, mut solutions) = (window.unwrap_or(Window::of(&folder.pairing, left)), Vec::new());
    right.scan_open(window, false, |row, condition| {
        folder.solutions(left, row, |registers| {
            solutions.push(Solution { registers: registers.into(), condition });
            Continue(())
        })
    });
    solutions
}

/// Goes through the open rows that are nearer than any certain one, until one of them must be there.
fn nearest(folder: &mut Folder, question: Question, right: &Mixed, last: bool, out: &mut Writer) {
    let (keys, fetches) = (folder.pairing.keys, matches!(folder.gives, Gives::Nearest { .. }));
    let none = folder.answer(question.row, &Certain(right.certain.0.emptied()), &mut None);
    let certain = if right.has_certain() {
        folder.answer(question.row, &right.certain, &mut None)
    } else {
        none
    };
    let mut window = Window::of(&folder.pairing, question.row);
    if certain != none {
        *(if last { &mut window.low } else { &mut window.high }) = certain;
    }
    // Where no row is nearer than `time`, and where none is at it either.
    let (mut time, mut reached, mut passed) = (None, Condition::TRUE, Condition::TRUE);
    right.scan_open(window, last, |row, condition| {
        if folder.solutions(question.row, row, |_| Break(())).is_continue() {
            return Continue(());
        }
        if time.replace(row[keys]) != Some(row[keys]) {
            reached = passed;
        }
        match fetches {
            true => question.emit(&row[keys..], reached & condition, out),
            false => question.emit(&[row[keys]], passed & condition, out),
        }
        passed = passed & !condition;
        if reached.is_satisfiable() { Continue(()) } else { Break(()) }
    });
    if certain.is_missing() {
        return;
    } else if !fetches {
        return question.emit(&[certain], passed, out);
    }
    let condition = if time == Some(certain) { reached } else { passed };
    _ = right.certain.scan(Window { low: certain, high: certain }, false, |row| {
        question.emit(&row[keys..], condition, out);
        ControlFlow::<()>::Continue(())
    });
}
