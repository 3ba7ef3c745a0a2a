//! A stretch of a case that is short enough to draw.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::ops::{Range, RangeInclusive};

use hindlog_compiler::plan::Source;
use hindlog_compiler::schema::RelId;
use hindlog_data::value::{Value, compare_rows};
use hindlog_engine::pipeline::Evidence;
use serde_json::{Value as Json, json};

use super::case::{Case, Edit, Facts};
use super::revisions::Causes;
use super::wording::{Wording, texts};

/// A log of up to so many events is drawn whole.
pub const SHORT_LOG: usize = 120;
/// Otherwise, so many events on either side of a place of interest.
pub const MARGIN: usize = 8;
const MOST_EDITS: usize = 40;
const MOST_SUBJECTS: usize = 60;
const FIRST: Value = Value::NULL;
const LAST: Value = Value::from_word(i64::MAX);

pub struct Window {
    events: Range<usize>,
    times: RangeInclusive<Value>,
}

/// Up to `most` stretches of a sorted log, around the sorted times in `focus`.
pub fn windows(log: &[(RelId, &[Value])], focus: &[Value], most: usize) -> Vec<Window> {
    let time = |at: usize| log[at].1[0];
    let window = |events: Range<usize>| {
        let from = if events.start == 0 { FIRST } else { time(events.start) };
        let through = if events.end == log.len() { LAST } else { time(events.end - 1) };
        Window { events, times: from..=through }
    };
    if log.len() <= SHORT_LOG {
        return vec![window(0..log.len())];
    }
    let mut windows: Vec<Window> = Vec::new();
    for focus in focus {
        if windows.len() < most && !windows.last().is_some_and(|it| it.times.contains(focus)) {
            let at = log.partition_point(|event| event.1[0] < *focus);
            windows.push(window(at.saturating_sub(MARGIN)..log.len().min(at + MARGIN + 1)));
        }
    }
    if windows.is_empty() { vec![window(0..SHORT_LOG)] } else { windows }
}

/// A fact without its time.
type Subject<'a> = (RelId, &'a [Value]);
/// When each subject holds: sorted spans that do not touch. A timeless one holds throughout.
type States<'a> = BTreeMap<Subject<'a>, Vec<(Value, Value)>>;

fn intersect<'a>(mut states: States<'a>, other: &States<'a>) -> States<'a> {
    states.retain(|subject, spans| {
        let theirs = other.get(subject).map_or(&[][..], Vec::as_slice);
        let pairs = spans.iter().flat_map(|a| theirs.iter().map(|b| (a.0.max(b.0), a.1.min(b.1))));
        *spans = pairs.filter(|(from, until)| from < until).collect();
        !spans.is_empty()
    });
    states
}

fn by_value(a: &Subject, b: &Subject) -> Ordering {
    a.0.cmp(&b.0).then_with(|| compare_rows(a.1, b.1))
}

pub struct Excerpt<'a> {
    pub evidence: &'a Evidence,
    pub case: &'a Case<'a>,
    pub models: &'a [Facts],
    /// Given where there are more models than these.
    pub certain: Option<&'a Facts>,
    /// The edits of any model.
    pub possible: &'a [Edit],
    pub causes: &'a Causes<'a>,
    /// Whether it is known what is certain.
    pub settled: bool,
}

impl<'a> Excerpt<'a> {
    fn time_of(&self, (atom, _): &Edit) -> Option<Value> {
        self.evidence.product.plan.relations[atom.rel].class.is_timed().then(|| atom.row[0])
    }

    fn within(&self, window: &Window, edits: &'a [Edit]) -> Vec<&'a Edit> {
        let inside = |it: &&Edit| self.time_of(it).is_none_or(|time| window.times.contains(&time));
        edits.iter().filter(inside).collect()
    }

    /// The timestamps of a window once the edits are made.
    fn timeline(&self, window: &Window, edits: &[&Edit]) -> BTreeSet<Value> {
        let removed = edits.iter().filter(|it| !it.1).map(|it| (it.0.rel, &it.0.row[..]));
        let removed: HashSet<Subject> = removed.collect();
        let kept = self.case.log[window.events.clone()].iter().filter(|it| !removed.contains(it));
        let added = edits.iter().filter(|it| it.1).filter_map(|it| self.time_of(it));
        kept.map(|event| event.1[0]).chain(added).collect()
    }

    /// A fact that is kept as points lasts until the next timestamp of `timeline`.
    fn states(&self, window: &Window, held: &'a Facts, timeline: &BTreeSet<Value>) -> States<'a> {
        let (start, end) = (*window.times.start(), *window.times.end());
        let mut states = States::new();
        for (index, output) in self.evidence.product.plan.drawn.iter().enumerate() {
            let timed = self.evidence.product.plan.relations[output.rel].class.is_timed();
            for row in self.case.common[index].iter().chain(held.rows[index].iter()) {
                let (from, until, rest) = match output.source {
                    Source::Intervals(_) => {
                        let open = row[1] == Value::NULL || row[1] > end;
                        (row[0].max(start), if open { LAST } else { row[1] }, &row[2..])
                    }
                    Source::Rows(_) if !timed => (FIRST, LAST, row),
                    Source::Rows(_) if !window.times.contains(&row[0]) => continue,
                    Source::Rows(_) => {
                        let next = timeline.range(row[0]..).find(|time| **time > row[0]);
                        (row[0], next.copied().unwrap_or(LAST), &row[1..])
                    }
                };
                if from < until && from <= end {
                    states.entry((output.rel, rest)).or_default().push((from, until));
                }
            }
        }
        for spans in states.values_mut() {
            spans.sort_unstable();
            spans.dedup_by(|next, last| {
                let touches = next.0 <= last.1;
                last.1 = if touches { last.1.max(next.1) } else { last.1 };
                touches
            });
        }
        states
    }

    /// The edits and the states of every model.
    fn shared(
        &self,
        window: &Window,
        edits: &[Vec<&'a Edit>],
        states: &[States<'a>],
    ) -> (Vec<&'a Edit>, States<'a>) {
        if let Some(certain) = self.certain {
            // A point is sure to last only until the next time that any model has.
            let mut added = self.within(window, self.possible);
            added.retain(|edit| edit.1);
            let states = self.states(window, certain, &self.timeline(window, &added));
            return (self.within(window, &certain.edits), states);
        }
        let mut common = edits[0].clone();
        for other in &edits[1..] {
            let other: HashSet<_> = other.iter().collect();
            common.retain(|edit| other.contains(edit));
        }
        (common, states[1..].iter().fold(states[0].clone(), intersect))
    }

    pub fn describe(&self, window: &Window, wording: &mut Wording) -> Json {
        let log = &self.case.log[window.events.clone()];
        let edits: Vec<_> = self.models.iter().map(|it| self.within(window, &it.edits)).collect();
        let states = |(model, edits): (_, &Vec<_>)| {
            self.states(window, model, &self.timeline(window, edits))
        };
        let states: Vec<States> = self.models.iter().zip(&edits).map(states).collect();
        let (sure_edits, sure) =
            if self.settled { self.shared(window, &edits, &states) } else { Default::default() };
        let sure_edits: HashSet<_> = sure_edits.into_iter().collect();

        // What differs goes first, and then what changes inside the window.
        let subjects: BTreeSet<&Subject> = states.iter().flat_map(States::keys).collect();
        let rank = |subject: &Subject| {
            let spans = sure.get(subject);
            let steady = spans.is_some_and(|it| it[..] == [(*window.times.start(), LAST)]);
            (states.iter().all(|it| it.get(subject) == spans), steady)
        };
        let mut subjects: Vec<_> = subjects.into_iter().map(|it| (rank(it), it)).collect();
        subjects.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| by_value(a.1, b.1)));
        let omitted = subjects.len().saturating_sub(MOST_SUBJECTS);
        let mut subjects: Vec<_> = subjects.iter().take(MOST_SUBJECTS).map(|it| it.1).collect();
        subjects.sort_unstable_by(|a, b| by_value(a, b));
        let bars = |states: &States| -> Vec<(usize, Value, Value)> {
            let spans = |at: usize| states.get(subjects[at]).into_iter().flatten().take(SHORT_LOG);
            let bars = |at| spans(at).map(move |span| (at, span.0, span.1));
            (0..subjects.len()).flat_map(bars).collect()
        };
        let (bars, sure_bars): (Vec<_>, _) = (states.iter().map(bars).collect(), bars(&sure));

        let mut times: BTreeSet<Value> = log.iter().map(|event| event.1[0]).collect();
        let listed = edits.iter().flat_map(|it| it.iter().take(MOST_EDITS));
        times.extend(listed.filter_map(|it| self.time_of(it)));
        times.extend(bars.iter().flatten().chain(&sure_bars).flat_map(|bar| [bar.1, bar.2]));
        let times: Vec<Value> =
            times.into_iter().filter(|it| ![FIRST, LAST].contains(it)).collect();
        let place = |time: Value| times.partition_point(|it| *it < time);
        let placed = |bars: &[(usize, Value, Value)]| -> Vec<[usize; 3]> {
            bars.iter().map(|bar| [bar.0, place(bar.1), place(bar.2)]).collect()
        };
        let labels = Vec::from_iter(times.iter().map(|it| wording.time(*it)));
        let model = |index: usize| {
            let edit = |edit: &&Edit| {
                let mut described = self.causes.edit(index, edit, wording);
                described["certain"] = sure_edits.contains(edit).into();
                described
            };
            let edits: Vec<Json> = edits[index].iter().take(MOST_EDITS).map(edit).collect();
            json!({"edits": edits, "bars": placed(&bars[index])})
        };
        json!({
            "first": self.case.omitted[0] + window.events.start,
            "times": labels,
            "log": log.iter().map(|it| json!([it.0, place(it.1[0]), texts(&it.1[1..])])).collect::<Vec<_>>(),
            "subjects": subjects.iter().map(|it| json!([it.0, texts(it.1)])).collect::<Vec<_>>(),
            "omitted": omitted,
            "certain": self.settled.then(|| placed(&sure_bars)),
            "models": (0..self.models.len()).map(model).collect::<Vec<_>>(),
        })
    }
}
