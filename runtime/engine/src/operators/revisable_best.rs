//! The facts of a loop's relation that needs only the best last column for each key, where
//! derivations can be taken back.
//!
//! As in [`super::revisable`], a fact has the depth of its derivation, and is weighed in that round.
//! It goes round wherever no value of its key is as good at that depth or a lesser one. So what has
//! gone round depends only on the input, and a value comes back when those that bettered it go.

use std::collections::BTreeMap;

use foldhash::HashMap;
use hindlog_compiler::function::Extreme;
use hindlog_data::rows::Rows;
use hindlog_data::value::Value;
use smallvec::SmallVec;

use super::improving::{are_rivals, order};
use super::recursion::Facts;
use super::writer::Writer;
use crate::diagram::{Condition, Weight};

type Key = SmallVec<[Value; 3]>;
type Shown = SmallVec<[(Value, Condition); 1]>;

pub struct RevisableBest {
    extreme: Extreme,
    /// Each key's levels, shallowest first.
    levels: HashMap<Key, Vec<Level>>,
    agenda: BTreeMap<u64, Vec<Key>>,
    shown: usize,
}

/// The values of one key at one depth.
#[derive(Default)]
struct Level {
    depth: u64,
    /// The number of derivations of each, in the order of their words.
    counts: SmallVec<[(Value, Weight); 1]>,
    /// The changes to those that are still to be made. The level is on the agenda if `is_due`.
    changes: Vec<(Value, Weight)>,
    is_due: bool,
    shown: Shown,
}

impl Level {
    fn make_changes(&mut self) {
        self.counts.extend(std::mem::take(&mut self.changes));
        self.counts.sort_by_key(|count| count.0);
        self.counts.dedup_by(|next, kept| {
            if next.0 == kept.0 {
                kept.1 += next.1;
            }
            next.0 == kept.0
        });
        self.counts.retain(|count| count.1 != Weight::ZERO);
    }

    /// The values that are to go round, each with where it does.
    fn wanted(&self, shallower: &[Level], extreme: Extreme) -> Shown {
        let mut values: SmallVec<[_; 8]> = self.counts.iter().copied().collect();
        values.sort_by(|a, b| order(extreme, a.0, b.0));
        let mut wanted = Shown::new();
        for (value, count) in values {
            let mut own = count.is_positive();
            for &(other, holds) in shallower.iter().rev().flat_map(|it| &it.shown).chain(&wanted) {
                if are_rivals(value, other) && order(extreme, other, value).is_le() {
                    own = own & !holds;
                }
                if own == Condition::FALSE {
                    break;
                }
            }
            wanted.extend(own.is_satisfiable().then_some((value, own)));
        }
        wanted
    }
}

impl RevisableBest {
    pub fn new(extreme: Extreme) -> RevisableBest {
        RevisableBest { extreme, levels: HashMap::default(), agenda: BTreeMap::new(), shown: 0 }
    }
}

impl Facts for RevisableBest {
    fn receive(&mut self, rows: &Rows, _: u64) {
        for row in rows.iter() {
            let [key @ .., value, depth, diff] = row else { continue };
            let (key, depth) = (Key::from_slice(key), depth.word() as u64);
            let levels = self.levels.entry(key.clone()).or_default();
            let at = levels.binary_search_by_key(&depth, |it| it.depth).unwrap_or_else(|at| {
                levels.insert(at, Level { depth, ..Level::default() });
                at
            });
            levels[at].changes.push((*value, Weight::new(diff.word())));
            if !std::mem::replace(&mut levels[at].is_due, true) {
                self.agenda.entry(depth).or_default().push(key);
            }
        }
    }

    fn due(&self) -> Option<u64> {
        self.agenda.keys().next().copied()
    }

    fn settle(&mut self, round: u64, out: &mut Writer) {
        for key in self.agenda.remove(&round).into_iter().flatten() {
            let Some(levels) = self.levels.get_mut(&key) else { continue };
            let at = levels.partition_point(|it| it.depth < round);
            let (shallower, rest) = levels.split_at_mut(at);
            let Some((level, deeper)) = rest.split_first_mut() else { continue };
            level.is_due = false;
            level.make_changes();
            let wanted = level.wanted(shallower, self.extreme);
            if wanted != level.shown {
                self.shown = self.shown + wanted.len() - level.shown.len();
                let before = std::mem::replace(&mut level.shown, wanted);
                let now = &level.shown;
                for (these, others, sign) in
                    [(&before, now, -Weight::ONE), (now, &before, Weight::ONE)]
                {
                    for (value, holds) in these.iter().filter(|it| !others.contains(it)) {
                        let diff = (sign * holds.weight()).as_column();
                        out.push_joined(
                            &key,
                            &[*value, Value::from_word(round as i64)],
                            Some(diff),
                        );
                    }
                }
                for level in deeper.iter_mut().filter(|it| !it.is_due) {
                    level.is_due = true;
                    self.agenda.entry(level.depth).or_default().push(key.clone());
                }
            }
            if level.counts.is_empty() {
                levels.remove(at);
                if levels.is_empty() {
                    self.levels.remove(&key);
                }
            }
        }
    }

    fn len(&self) -> usize {
        self.shown
    }
}
