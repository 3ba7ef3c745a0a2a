//! The ordered operator: negation, previous and next event, and aggregates, per key and window.
//!
//! A new left row is answered from the right side as it stands. A change on the right answers again
//! just the left rows whose answer it can alter: [`Prober::before_change`] finds those with their old
//! answers, and [`Prober::after_change`] gives out the differences.

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;

use foldhash::HashMap;
use hindlog_compiler::plan::Gives;
use hindlog_data::control::Control;
use hindlog_data::value::Value;
use hindlog_data::window::Window;

use super::conditional::{Mixed, Question, Splitter};
use super::fold::{Folder, Slider};
use super::group::{Ends, Group};
use super::index::Found;
use super::join::Update;
use super::writer::Writer;
use crate::diagram::Weight;

/// A key with more right rows than this keeps its slider until it is next asked for.
const LARGE: usize = 64;

/// How many rows that are going are passed over, in search of one that stays.
const SKIPPED: usize = 16;

pub struct Prober {
    pub folder: Folder,
    pub splitter: Splitter,
    counted: bool,
    control: Arc<Control>,
    /// The slider of the key in hand, and those of the large keys.
    slider: Option<Slider>,
    sliders: HashMap<Box<[Value]>, Option<Slider>>,
    /// The left rows that the change in hand can alter, each followed by its count and its old answer.
    affected: Vec<Value>,
}

impl Prober {
    pub fn new(folder: Folder, counted: bool, control: Arc<Control>) -> Prober {
        let (splitter, sliders, affected) = Default::default();
        Prober { folder, splitter, counted, control, slider: None, sliders, affected }
    }

    /// Whether changes on the right matter even to keys without a left row.
    #[inline]
    pub fn has_sliders(&self) -> bool {
        !self.sliders.is_empty()
    }

    /// Starts on a key.
    #[inline]
    pub fn open(&mut self, key: &[Value]) {
        if self.has_sliders() {
            self.slider = self.sliders.get_mut(key).and_then(Option::take);
        }
    }

    /// Is done with a key, whose right rows are `right`. `returns` says whether it may come again.
    #[inline]
    pub fn close<'a>(&mut self, key: &[Value], right: &impl Group<'a>, returns: bool) {
        if self.slider.is_none() {
            return;
        }
        let slider = self.slider.take();
        if !returns || right.size() <= LARGE {
            self.sliders.remove(key);
        } else if let Some(place) = self.sliders.get_mut(key) {
            *place = slider;
        } else {
            self.sliders.insert(key.into(), slider);
        }
    }

    /// Answers a left row that comes or goes.
    #[inline]
    pub fn left_row<'a>(&mut self, (row, diff): Update, right: &impl Group<'a>, out: &mut Writer) {
        if self.control.is_stopped() {
            return;
        }
        let Gives::Nearest { last } = self.folder.gives else {
            let answer = self.folder.answer(row, right, &mut self.slider);
            return self.emit((row, diff), answer, right, out);
        };
        // One scan finds the nearest time, and the rows at it.
        let (keys, diff, mut nearest) =
            (right.keys(), self.counted.then_some(Value::from_word(diff)), None);
        _ = right.scan(Window::of(&self.folder.pairing, row), last, |found| {
            if *nearest.get_or_insert(found[keys]) != found[keys] {
                return Break(());
            }
            out.push_joined(row, &found[keys..], diff);
            Continue(())
        });
    }

    #[inline]
    fn emit<'a>(
        &self,
        (row, diff): Update,
        answer: Value,
        right: &impl Group<'a>,
        out: &mut Writer,
    ) {
        if answer.is_missing() {
            return;
        }
        let diff = self.counted.then_some(Value::from_word(diff));
        if self.fetches() {
            _ = right.scan(Window { low: answer, high: answer }, false, |found| {
                out.push_joined(row, &found[right.keys()..], diff);
                ControlFlow::<()>::Continue(())
            });
        } else {
            out.push_joined(row, &[answer][..usize::from(self.folder.adds_column())], diff);
        }
    }

    /// Whether the output has the right rows at the answer's time, and not the answer alone.
    #[inline]
    fn fetches(&self) -> bool {
        matches!(self.folder.gives, Gives::Nearest { .. })
    }

    /// Takes note of what `changes` can alter, while the right rows are still those of `before`.
    pub fn before_change<'a, 'b, 'c>(
        &mut self,
        left: &impl Group<'a>,
        before: &impl Group<'b>,
        changes: &impl Group<'c>,
        out: &mut Writer,
    ) {
        let mut note = |this: &mut Prober, row: &[Value], diff: i64| {
            let old = this.folder.answer(row, before, &mut this.slider);
            if this.fetches() {
                this.emit((row, (-Weight::new(diff)).word()), old, before, out);
            }
            this.affected.extend(row.iter().copied().chain([Value::from_word(diff), old]));
        };
        let few_changes = self.folder.pairing.has_range() && changes.size() * 4 < left.size();
        match few_changes.then(|| self.find_affected(left, before, changes)).flatten() {
            Some(rows) => rows.into_iter().for_each(|(row, diff)| note(self, row, diff)),
            None => left.consolidated(|row, diff| note(self, row, diff)),
        }
        if let Some(slider) = &mut self.slider {
            self.folder.revise(slider, before, changes);
        }
    }

    /// Gives out how the answers differ, now that the right rows are those of `after`.
    pub fn after_change<'a>(&mut self, after: &impl Group<'a>, out: &mut Writer) {
        let (mut affected, width) = (std::mem::take(&mut self.affected), self.folder.left_width);
        let mut rest = &affected[..];
        while let Some((entry, later)) = rest.split_at_checked(width + 2) {
            rest = later;
            let (row, diff, old) = (&entry[..width], entry[width].word(), entry[width + 1]);
            let new = self.folder.answer(row, after, &mut self.slider);
            if self.fetches() {
                self.emit((row, diff), new, after, out);
            } else if new != old {
                self.emit((row, (-Weight::new(diff)).word()), old, after, out);
                self.emit((row, diff), new, after, out);
            }
        }
        affected.clear();
        self.affected = affected;
    }

    /// [`Self::left_row`], for a key that has open rows on the right.
    pub fn left_row_of_mixed(&mut self, (row, diff): Update, right: &Mixed, out: &mut Writer) {
        let question = Question { row, weight: Weight::new(diff), retract: false };
        self.splitter.answer(&mut self.folder, &mut self.slider, question, right, out);
    }

    /// [`Self::before_change`], for a key that has or gets open rows. It takes back all the answers
    /// that the change can alter. `touched` has each changed row with -1, and `certain` has how the
    /// certain rows change.
    pub fn before_mixed_change(
        &mut self,
        left: &Found,
        before: &Mixed,
        touched: &Found,
        certain: &Found,
        out: &mut Writer,
    ) {
        let few_changes = self.folder.pairing.has_range() && touched.size() * 4 < left.size();
        let found = few_changes.then(|| self.find_affected(left, &before.certain, touched));
        let mut note = |row: &[Value], diff: i64| {
            let question = Question { row, weight: Weight::new(diff), retract: true };
            self.splitter.answer(&mut self.folder, &mut self.slider, question, before, out);
            self.affected.extend(row.iter().copied().chain([Value::from_word(diff)]));
        };
        match found.flatten() {
            Some(rows) => rows.into_iter().for_each(|(row, diff)| note(row, diff)),
            None => left.consolidated(note),
        }
        if let Some(slider) = &mut self.slider {
            self.folder.revise(slider, &before.certain, certain);
        }
    }

    pub fn after_mixed_change(&mut self, after: &Mixed, out: &mut Writer) {
        let (affected, width) = (std::mem::take(&mut self.affected), self.folder.left_width);
        for entry in affected.chunks(width + 1) {
            self.left_row_of_mixed((&entry[..width], entry[width].word()), after, out);
        }
    }

    /// The left rows whose answer the `changes` can alter, in order. `None` if that may be most of them.
    fn find_affected<'a, 'b, 'c>(
        &self,
        left: &impl Group<'a>,
        before: &impl Group<'b>,
        changes: &impl Group<'c>,
    ) -> Option<Vec<Update<'a>>> {
        let pairing = &self.folder.pairing;
        // A row that is there before and after hides the change from windows that reach it.
        let (hides_later, hides_earlier) = match self.folder.gives {
            _ if self.folder.per_pair => (false, false),
            Gives::Present | Gives::Absent => (true, true),
            Gives::Edge { last, .. } | Gives::Nearest { last } => (last, !last),
            Gives::Count(_) | Gives::Value(..) | Gives::Sorted(_) => (false, false),
        };
        let staying = |window: Window, backward: bool| {
            let mut skipped = 0;
            let found = before.scan(window, backward, |row| {
                skipped += 1;
                if changes.weight(row) >= 0 {
                    Break(Some(row[pairing.keys]))
                } else if skipped == SKIPPED {
                    Break(None)
                } else {
                    Continue(())
                }
            });
            found.break_value().flatten()
        };
        let (mut found, most) = (Vec::<Update>::new(), 2 * left.size());
        changes.updates(Window::ALL, |row, _| {
            let time = row[pairing.keys];
            let mut ends = Ends::covering(time);
            if hides_later && let Some(later) = staying(Window::from(time.shifted(1)), false) {
                ends.highs.high = later;
            }
            if hides_earlier && let Some(earlier) = staying(Window::until(time.shifted(-1)), true) {
                ends.lows.low = earlier;
            }
            let hidden_from_all = pairing.high.is_none() && ends.highs.high != Value::END_OF_TIME
                || pairing.low.is_none() && ends.lows.low != Value::START_OF_TIME;
            if !hidden_from_all && found.len() <= most {
                left.with_ends(pairing, ends, |row, diff| found.push((row, diff)));
            }
        });
        if found.len() > most {
            return None;
        }
        // Several changes can find one update, and several updates can be of one row.
        found.sort_unstable_by_key(|(row, _)| (*row, row.as_ptr()));
        found.dedup_by_key(|(row, _)| row.as_ptr());
        found.dedup_by(|next, kept| {
            kept.1 += if next.0 == kept.0 { next.1 } else { 0 };
            next.0 == kept.0
        });
        found.retain(|(_, diff)| *diff != 0);
        Some(found)
    }
}
