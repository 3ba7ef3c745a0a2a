//! Shares the partitions out among batches.

use std::collections::BTreeSet;

use foldhash::HashMap;
use hindlog_compiler::schema::{RelId, Relation};
use hindlog_data::rows::{Rows, Table};
use hindlog_data::value::Value;

use super::Shared;
use crate::dataflow::route;

/// About this many events make a batch, so that its dataflow stays in the processor's cache.
const EVENTS: usize = 2_500;
/// This many long partitions make a batch, so that an epoch's fixed cost is small beside its work.
const LONG_PARTITIONS: usize = 200;
/// The relations whose rows the partitions need.
pub(super) fn fed(shared: &Shared) -> BTreeSet<RelId> {
    let edited = shared.plan.edits.iter().map(|editable| editable.rel);
    shared
        .search
        .stage
        .inputs()
        .chain(shared.search.timeline.iter().copied())
        .chain(shared.search.slices.iter().map(|slice| slice.rel))
        .chain(edited)
        .collect()
}

/// The number of batches, and the tables of each. They are copied out a wave at a time.
pub(super) fn share_out<'a>(
    shared: &'a Shared,
    tables: &'a [Table],
    statics: &'a [Table],
) -> (usize, impl Iterator<Item = Vec<Table>> + Send + 'a) {
    let events: usize = shared.search.timeline.iter().map(|&rel| tables[rel].len()).sum();
    // Every batch takes in the static relations that are not lookups, so make that worthwhile.
    let copied: usize = shared.search.stage.inputs().map(|rel| statics[rel].len()).sum();
    let count = events.div_ceil(EVENTS.max(copied)).min(1 << 12);
    // The longest work starts first.
    let long = long_partitions(shared, tables, count);
    let ahead = long.values().max().map_or(0, |last| last + 1 - count);
    let (total, fed) = (ahead + count, fed(shared));
    let size = total.div_ceil(shared.blueprint.environment.waves).max(1);
    let wave = move |first: usize| {
        let mut batches = vec![statics.to_vec(); size.min(total - first)];
        for &rel in fed.iter().filter(|&&rel| !tables[rel].is_empty()) {
            let relation = &shared.plan.relations[rel];
            let Some(column) = relation.partition else { continue };
            let expected = tables[rel].len() / count * 9 / 8;
            let mut parts: Vec<Rows> =
                batches.iter().map(|_| Rows::with_capacity(relation.arity(), expected)).collect();
            for row in tables[rel].iter() {
                let own = if long.is_empty() { None } else { long.get(&row[column]) };
                let batch = own
                    .map_or_else(|| ahead + route(&row[column..=column], count), |it| it - count);
                if let Some(part) = parts.get_mut(batch.wrapping_sub(first)) {
                    part.push(row);
                }
            }
            batches.iter_mut().zip(parts).for_each(|(batch, part)| batch[rel].add(part));
        }
        batches
    };
    (total, (0..total).step_by(size).flat_map(wave))
}

/// A batch takes as many epochs as its longest partition, so long partitions are put with their like. Gives
/// those that a sample finds, with their batches, which are numbered from `first`.
fn long_partitions(shared: &Shared, tables: &[Table], first: usize) -> HashMap<Value, usize> {
    let mut sampled = HashMap::<Value, usize>::default();
    for &rel in shared.search.timeline.iter().filter(|_| first > 1) {
        let Some(column) = shared.plan.relations[rel].partition else { continue };
        tables[rel]
            .iter()
            .step_by(31)
            .for_each(|row| *sampled.entry(row[column]).or_default() += 1);
    }
    let mut long: Vec<(Value, usize)> =
        sampled.into_iter().filter(|partition| partition.1 >= 4).collect();
    long.sort_unstable_by(|a, b| b.1.cmp(&a.1).then(a.0.total_cmp(b.0)));
    let together =
        long.len().div_ceil(shared.blueprint.environment.workers).clamp(1, LONG_PARTITIONS);
    long.into_iter().enumerate().map(|(rank, (key, _))| (key, first + rank / together)).collect()
}

pub(super) fn partitions(shared: &Shared, tables: &[Table]) -> Vec<Option<Value>> {
    let mut keys = foldhash::HashSet::default();
    for &rel in &shared.search.timeline {
        let column = shared.plan.relations[rel].partition;
        keys.extend(tables[rel].iter().map(|row| column.map(|at| row[at])));
    }
    let mut keys: Vec<_> = keys.into_iter().collect();
    // Partitions that run in the order of their keys hand the dataflow rows that are already sorted.
    keys.sort_unstable();
    keys
}

/// The rows that these partitions need.
pub(super) fn only(shared: &Shared, tables: &[Table], keys: &[Option<Value>]) -> Vec<Table> {
    let keys = foldhash::HashSet::from_iter(keys.iter().flatten());
    let own = |(table, relation): (&Table, &Relation)| match relation.partition {
        Some(at) => table.filtered(|row| keys.contains(&row[at])),
        None => table.clone(),
    };
    tables.iter().zip(&shared.plan.relations).map(own).collect()
}
