//! Changes the right side of probes, for a key that has open rows or gets them.

use std::cell::RefCell;
use std::rc::Rc;

use hindlog_compiler::function::Aggregator;
use hindlog_compiler::plan::Gives;
use hindlog_data::value::Value;

use super::router::Router;
use super::{Fused, Reader, TaskId};
use crate::dataflow::Blueprint;
use crate::diagram::{Space, Weight};
use crate::operators::conditional::{Certain, Mixed};
use crate::operators::counts::Counts;
use crate::operators::group::Group;
use crate::operators::index::{Found, Index, Slice};
use crate::operators::probe::Prober;

impl Fused {
    pub fn admit_open_rows(
        &mut self,
        blueprint: &Blueprint,
        bounds_in: Option<Rc<RefCell<Space>>>,
    ) {
        let stage = &blueprint.stage;
        self.open = self.indexes.iter().map(Index::widened).collect();
        for Reader { kernel, outlet, .. } in &mut self.probes {
            let is_count = matches!(kernel.folder.gives, Gives::Count(_));
            let adds_up =
                is_count || matches!(kernel.folder.gives, Gives::Value(Aggregator::Sum, ..));
            if is_count {
                let mappers = |maps: Vec<_>| {
                    maps.into_iter()
                        .map(|(id, it)| blueprint.mapper(id, outlet.node, it, true))
                        .collect()
                };
                let readers = stage.maps_reading(outlet.node).map(mappers);
                kernel.splitter.counts = Counts { readers, limit: stage.count_limit(outlet.node) };
            }
            if adds_up && !stage.is_probed(outlet.node) {
                kernel.splitter.bounds_in.clone_from(&bounds_in);
            }
        }
    }
}

#[inline]
pub fn is_open(open: &Index, changes: Slice) -> bool {
    changes.rows().any(|(_, diff)| Weight::new(diff).is_open())
        || !open.get(changes.key()).is_empty()
}

pub struct RightSide<'a> {
    pub task: TaskId,
    pub indexes: &'a mut [Index],
    pub open: &'a mut Index,
}

impl RightSide<'_> {
    fn rows(&self, key: &[Value]) -> Mixed<'_> {
        Mixed { certain: Certain(self.indexes[self.task].get(key)), open: self.open.get(key) }
    }

    /// `readers` are the places of its probes.
    #[cold]
    pub fn change(
        self,
        changes: Slice,
        readers: &[usize],
        probes: &mut [Reader<Prober>],
        router: &mut Router,
    ) {
        let (key, before) = (changes.key(), self.rows(changes.key()));
        let (mut touched, mut certain, mut open) = (Vec::new(), Vec::new(), Vec::new());
        for (row, diff) in changes.rows() {
            let old = Weight::new(before.certain.0.weight(row));
            let ends = [(old, -1), (old + Weight::new(diff), 1)];
            let plain = ends.iter().filter(|it| !it.0.is_open()).map(|it| it.0.word() * it.1);
            touched.extend(row.iter().copied().chain([Value::int(-1)]));
            certain.extend(row.iter().copied().chain([Value::from_word(plain.sum())]));
            for (weight, sign) in ends.into_iter().filter(|it| it.0.is_open()) {
                let columns = [weight.is_positive().weight().as_column(), Value::int(sign)];
                open.push(Vec::from_iter(row.iter().copied().chain(columns)));
            }
        }
        let [touched, certain] =
            [&touched, &certain].map(|values| Found::Few(Slice { values, ..changes }));
        for &at in readers {
            let Reader { kernel: prober, left, outlet, .. } = &mut probes[at];
            let left = self.indexes[*left].get(key);
            prober.open(key);
            router.write_some(outlet, |out| {
                prober.before_mixed_change(&left, &before, &touched, &certain, out)
            });
            if let Some(first) = open.first() {
                prober.splitter.invalidate(first, changes.keys);
            }
        }
        self.indexes[self.task].apply(changes.values);
        open.iter().for_each(|change| self.open.apply(change));
        let after = self.rows(key);
        for &at in readers {
            let Reader { kernel: prober, outlet, .. } = &mut probes[at];
            router.write_some(outlet, |out| prober.after_mixed_change(&after, out));
            prober.close(key, &after.certain, true);
        }
    }
}
