//! The ordered operator: negation, previous and next event, and aggregates, per key and window.
//!
//! New left rows are answered from the right side as it now stands. A change on the right answers
//! again just the old left rows whose answer it can alter.

use std::ops::ControlFlow;
use std::sync::Arc;

use differential_dataflow::AsCollection;
use foldhash::HashMap;
use hindlog_compiler::plan::Gives;
use hindlog_data::control::Control;
use hindlog_data::value::Value;
use timely::container::NoopBuilder;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::{CapabilitySet, Operator};

use super::arrange::{Arrangement, Reader, Time, Update};
use super::chunk::{Chunk, Collection, Writer};
use super::fold::{Folder, Slider};
use super::group::{Group, Seeker, Window, asking};

/// A key with more right rows than this keeps its slider for the next turn or timestamp.
const LARGE: usize = 64;

pub struct Prober {
    pub folder: Folder,
    pub width: usize,
    pub counted: bool,
    /// Whether there can be more than one timestamp.
    pub repeats: bool,
    pub control: Arc<Control>,
}

/// The most left rows to answer before the operators downstream get a turn.
const TURN: usize = 1 << 15;

/// The updates of one timestamp.
struct Work {
    left: Update,
    right: Update,
    /// How many new left rows are done. Only an insert-only stage stops part way.
    done: usize,
}

pub fn probe<'s, T: Time>(
    left: Arrangement<'s, T>,
    right: Arrangement<'s, T>,
    mut prober: Prober,
) -> Collection<'s, T> {
    let (mut lefts, mut rights) = (Reader::new(left.trace), Reader::new(right.trace));
    let (mut times, mut sliders, mut work) = (CapabilitySet::new(), HashMap::default(), None);
    let scope = left.stream.scope();
    let stream = left.stream.binary_frontier::<_, NoopBuilder<Chunk>, _, _, _, _>(
        right.stream,
        Pipeline,
        Pipeline,
        "Probe",
        |_, info| {
            let activator = scope.activator_for(info.address);
            move |(left, left_frontier), (right, right_frontier), output| {
                left.for_each(|time, spans| {
                    time.retain_stamp(0).iter().for_each(|time| times.insert(time.clone()));
                    lefts.receive(spans);
                });
                right.for_each(|time, spans| {
                    time.retain_stamp(0).iter().for_each(|time| times.insert(time.clone()));
                    rights.receive(spans);
                });
                let open =
                    |time: &T| left_frontier.less_equal(time) || right_frontier.less_equal(time);
                if !times.is_empty() && !times.iter().any(|time| open(time.time())) {
                    let now = work.get_or_insert_with(|| Work {
                        left: lefts.update(),
                        right: rights.update(),
                        done: 0,
                    });
                    let mut session = output.session_with_builder(&times);
                    let finished =
                        prober.update(now, &mut sliders, |mut it| session.give_container(&mut it));
                    drop(session);
                    if finished {
                        (times, work) = (CapabilitySet::new(), None)
                    } else {
                        activator.activate()
                    }
                }
                if times.is_empty() {
                    lefts.release();
                    rights.release();
                }
            }
        },
    );
    stream.as_collection()
}

impl Prober {
    /// Gives whether the work is finished.
    fn update(
        &mut self,
        work: &mut Work,
        sliders: &mut HashMap<Box<[Value]>, Slider>,
        send: impl FnMut(Chunk),
    ) -> bool {
        let Work { left, right, done } = work;
        let keys = self.folder.pairing.keys;
        let expected = left.new.iter().map(|run| run.len()).sum();
        let mut writer = Writer::new(self.width + usize::from(self.counted), expected, send);
        let [mut old_left, mut new_left, mut old_right, mut new_right] =
            [&left.old, &left.new, &right.old, &right.new].map(|runs| Seeker::new(runs));
        let turn = *done..done.saturating_add(if self.counted || left.new.len() > 1 {
            usize::MAX
        } else {
            TURN
        });
        new_left.confine(turn.clone());
        *done = turn.end;
        // Without old left rows or sliders, a change on the right matters to nothing yet.
        let revises = self.counted && !(left.old.is_empty() && sliders.is_empty());
        let (adds_column, counted) = (self.folder.adds_column(), self.counted);
        let fetches = matches!(self.folder.gives, Gives::Nearest { .. });
        let mut emit = |row: &[Value], answer: Value, right: &Group, diff: i64| {
            let diff = counted.then_some(Value::from_word(diff));
            if answer.is_missing() {
                return;
            }
            if fetches {
                _ = right.scan(Window { low: answer, high: answer }, false, |found| {
                    writer.push_joined(row, &found[keys..], diff);
                    ControlFlow::<()>::Continue(())
                });
            } else {
                writer.push_joined(row, &[answer][..usize::from(adds_column)], diff);
            }
        };
        let mut affected = Vec::new();
        while let Some(key) =
            new_left.peek(keys).into_iter().chain(new_right.peek(keys).filter(|_| revises)).min()
        {
            let (before, changes) = (old_right.seek(key), new_right.seek(key));
            let after = before.with(&changes);
            let mut slider = if sliders.is_empty() { None } else { sliders.remove(key) };
            if revises && !changes.is_empty() {
                self.find_affected(&old_left.seek(key), [&before, &changes, &after], &mut affected);
                let old: Vec<Value> = affected
                    .iter()
                    .map(|it| self.folder.answer(it.0, &before, &mut slider))
                    .collect();
                slider.iter_mut().for_each(|slider| self.folder.revise(slider, &before, &changes));
                for ((row, diff), old) in affected.drain(..).zip(old) {
                    let new = self.folder.answer(row, &after, &mut slider);
                    if new != old || fetches {
                        emit(row, old, &before, -diff);
                        emit(row, new, &after, diff);
                    }
                }
            }
            for (row, diff) in new_left.seek(key).rows().take_while(|_| !self.control.is_stopped())
            {
                emit(row, self.folder.answer(row, &after, &mut slider), &after, diff);
            }
            if let Some(slider) = slider.filter(|_| {
                after.updates() > LARGE && (self.repeats || new_left.peek(keys).is_none())
            }) {
                sliders.insert(key.into(), slider);
            }
        }
        self.folder.filter.finish();
        *done >= expected
    }

    /// Finds the old left rows of a key whose answer the `changes` can alter, in order.
    fn find_affected<'a>(
        &self,
        left: &Group<'a>,
        [before, changes, after]: [&Group; 3],
        found: &mut Vec<(&'a [Value], i64)>,
    ) {
        let pairing = &self.folder.pairing;
        if pairing.low.or(pairing.high).is_none() || changes.updates() * 4 >= left.updates() {
            found.extend(left.rows());
        } else {
            // A row that is there before and after hides the change from windows that reach it.
            let (hides_later, hides_earlier) = match self.folder.gives {
                _ if self.folder.per_pair => (false, false),
                Gives::Present | Gives::Absent => (true, true),
                Gives::Edge { last, .. } | Gives::Nearest { last } => (last, !last),
                _ => (false, false),
            };
            let mut places = Vec::new();
            for (row, _) in changes.rows() {
                let time = row[pairing.keys];
                let nearest = |window, last| [before, after].map(|rows| rows.edge(window, last));
                let (mut lows, mut highs) =
                    (Window { high: time, ..Window::ALL }, Window { low: time, ..Window::ALL });
                if hides_later
                    && let [Some(a), Some(b)] =
                        nearest(Window { low: time.shifted(1), ..highs }, false)
                {
                    highs.high = a.max(b);
                }
                if hides_earlier
                    && let [Some(a), Some(b)] =
                        nearest(Window { high: time.shifted(-1), ..lows }, true)
                {
                    lows.low = a.min(b);
                }
                if pairing.high.is_none() && highs.high != Value::DUSK
                    || pairing.low.is_none() && lows.low != Value::DAWN
                {
                    continue;
                }
                for (part, (run, rows)) in left.parts.iter().enumerate() {
                    asking(run, rows.clone(), pairing, lows, highs, |at| places.push((part, at)));
                }
                if places.len() > 2 * left.updates() {
                    places = left
                        .parts
                        .iter()
                        .enumerate()
                        .flat_map(|(part, it)| it.1.clone().map(move |at| (part, at)))
                        .collect();
                    break;
                }
            }
            places.sort_unstable();
            places.dedup();
            found.extend(
                places
                    .into_iter()
                    .map(|(part, at)| (left.parts[part].0.data(at), left.parts[part].0.diff(at))),
            );
        }
        if left.parts.len() > 1 {
            found.sort_unstable();
            found.dedup_by(|next, kept| {
                kept.1 += if next.0 == kept.0 { next.1 } else { 0 };
                next.0 == kept.0
            });
            found.retain(|it| it.1 != 0);
        }
    }
}
