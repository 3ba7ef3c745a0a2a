//! Certain and possible rows of a program with instants.
//!
//! The place of an instant means something only within one model, and results show just its real
//! time. So rows are compared across models as they are shown.

use foldhash::HashMap;
use hindlog_compiler::plan::{Changes, Output, Plan, Source};
use hindlog_compiler::scale::Scale;
use hindlog_data::outcome::Modality;
use hindlog_data::rows::Rows;
use hindlog_data::value::{Instant, Value, View, compare_rows};

use super::listing::{Judge, Tally};
use crate::diagram::{Condition, Weight};
use crate::search::fact::Row;

/// `known` has the sets and compounds that were met before, since a term may repeat them without end.
fn shown(value: Value, known: &mut HashMap<Value, Value>) -> Value {
    if let Some(&shown) = known.get(&value) {
        return shown;
    }
    let mut all = |parts: &[Value]| Vec::from_iter(parts.iter().map(|it| shown(*it, known)));
    let shown = match value.view() {
        View::Compound(name, args) => Value::compound(name, &all(args)).unwrap_or(value),
        View::Set(members) => Value::set(all(members)).unwrap_or(value),
        _ => return value.real(),
    };
    known.insert(value, shown);
    shown
}

fn real_stamp(stamp: Value) -> Value {
    stamp.shifted(-Scale::offset(stamp.word()))
}

/// A row that has times, and no stamps, as it is shown.
pub fn shown_row(row: &[Value]) -> Row {
    let mut known = HashMap::default();
    row.iter().map(|value| shown(*value, &mut known)).collect()
}

/// Makes one row of those that are shown alike, which holds where any of them does. It keeps its
/// instants if they all lie on the same sides. The first `stamps` columns have stamps.
pub fn merge_alike<'r>(
    rows: impl Iterator<Item = (&'r [Value], Condition)>,
    stamps: usize,
) -> Vec<(Row, Condition)> {
    let sides = |row: &'r [Value]| {
        let of_stamps = row[..stamps].iter().map(|it| Scale::offset(it.word()));
        of_stamps.chain(row[stamps..].iter().map(|it| Instant::from(*it).offset)).map(i64::signum)
    };
    let mut groups = HashMap::<Row, (Option<&[Value]>, Condition)>::default();
    for (row, condition) in rows {
        let mut key = shown_row(row);
        key[..stamps].iter_mut().for_each(|stamp| *stamp = real_stamp(*stamp));
        let (first, holds) = groups.entry(key).or_insert((Some(row), condition));
        let agreeing = first.filter(|first| sides(first).eq(sides(row)));
        *first = agreeing.map(|first| std::cmp::min_by(first, row, |a, b| compare_rows(a, b)));
        *holds = *holds | condition;
    }
    groups.into_iter().map(|(key, (first, holds))| (first.map_or(key, Row::from), holds)).collect()
}

/// As [`Tally::summarise`].
pub fn summarise(
    tally: &Tally,
    plan: &Plan,
    output: &Output,
    modality: Modality,
    judge: &mut Judge,
    out: &mut Rows,
) {
    match output.source {
        Source::Rows(rel) => {
            let stamps = usize::from(plan.relations[output.rel].class.is_timed());
            for (row, holds) in merge_alike(tally.of(rel), stamps) {
                if judge(holds).meets(modality) {
                    out.push(&row);
                }
            }
        }
        Source::Intervals(changes) => {
            for (subject, marks) in marks(tally, changes, judge) {
                for ends in spans(marks, &mut |holds| judge(holds).meets(modality)) {
                    out.push_joined(&ends, &subject, None);
                }
            }
        }
    }
}

struct Mark {
    stamp: Value,
    change: Weight,
    /// The models in which an interval begins here.
    begins: Condition,
}

fn marks(tally: &Tally, changes: Changes, judge: &mut Judge) -> HashMap<Row, Vec<Mark>> {
    let mut marks = HashMap::<Row, Vec<Mark>>::default();
    tally.stretches(changes, judge, |subject, from, until, holds| {
        let (own, begins) = (marks.entry(shown_row(subject)).or_default(), Condition::FALSE);
        own.push(Mark { stamp: from, change: holds.weight(), begins });
        if until != Value::NULL {
            own.push(Mark { stamp: until, change: -holds.weight(), begins });
        }
    });
    for (row, begins) in tally.of(changes.begins) {
        let own = marks.entry(shown_row(&row[1..])).or_default();
        own.push(Mark { stamp: row[0], change: Weight::ZERO, begins });
    }
    marks
}

/// A fact covers a real time if it holds after the last timestamp there. One that begins and ends
/// beside a real time covers nothing, and has an empty span of its own.
fn spans(mut marks: Vec<Mark>, meets: &mut dyn FnMut(Condition) -> bool) -> Vec<[Value; 2]> {
    marks.sort_by_key(|mark| mark.stamp);
    let (mut spans, mut since, mut sum) = (Vec::new(), None, Weight::ZERO);
    for beside in marks.chunk_by(|a, b| real_stamp(a.stamp) == real_stamp(b.stamp)) {
        let first = beside[0].stamp;
        let is_one_stamp = beside.iter().all(|mark| mark.stamp == first);
        let stamp = if is_one_stamp { first } else { real_stamp(first) };
        sum = beside.iter().fold(sum, |sum, mark| sum + mark.change);
        if meets(sum.is_positive()) {
            since = since.or(Some(stamp));
            continue;
        }
        spans.extend(since.take().map(|from| [from, stamp]));
        if meets(beside.iter().fold(sum.is_positive(), |any, mark| any | mark.begins)) {
            spans.push([stamp, stamp]);
        }
    }
    spans.extend(since.map(|from| [from, Value::NULL]));
    spans
}
