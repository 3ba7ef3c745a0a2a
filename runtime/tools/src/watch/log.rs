//! The input as it stands, by partition.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};

use foldhash::{HashMap, HashSet};
use hindlog_compiler::analyse::kinds::Observed;
use hindlog_compiler::ir::logic::Sign;
use hindlog_compiler::ir::program::Program;
use hindlog_compiler::schema::RelId;
use hindlog_data::inputs::is_extreme;
use hindlog_data::rows::Table;
use hindlog_data::value::{Survivors, Value, show_fact};
use hindlog_engine::search::fact::Row;

use super::kind_counts::KindCounts;

/// A row that was added or withdrawn.
pub struct Update {
    pub rel: RelId,
    pub row: Row,
    pub sign: Sign,
}

/// How the events are kept.
#[derive(Clone, Copy, PartialEq)]
pub enum Layout {
    Whole,
    /// As a whole, and final up to a span before the latest event.
    Recent(i64),
    ByPartition,
    /// Also in the order of the partitions' last events, so that idle ones can be retired.
    ByPartitionAndAge,
}

#[derive(Default)]
pub struct Pending {
    /// Whether something that all partitions share has changed.
    pub everything: bool,
    /// Not kept if `everything` has changed.
    pub updates: Vec<Update>,
    pub count: usize,
    /// Whether deadlines may have passed without an event.
    pub horizon_moved: bool,
}

#[derive(Default)]
struct Partition {
    rows: HashSet<(RelId, Row)>,
    latest: Option<Value>,
}

/// The keys of the partitions that are closed. Their text need not stay interned.
#[derive(Default)]
struct Retired {
    words: HashSet<Value>,
    fingerprints: HashSet<u128>,
}

impl Retired {
    fn insert(&mut self, key: Value) {
        _ = match key.is_interned() {
            true => self.fingerprints.insert(key.fingerprint()),
            false => self.words.insert(key),
        };
    }

    fn contains(&self, key: Value) -> bool {
        match key.is_interned() {
            true => !self.fingerprints.is_empty() && self.fingerprints.contains(&key.fingerprint()),
            false => self.words.contains(&key),
        }
    }

    fn is_empty(&self) -> bool {
        self.words.is_empty() && self.fingerprints.is_empty()
    }
}

#[derive(Default)]
pub struct Log {
    /// The tables, and the events too unless the log is kept by partition.
    shared: Vec<HashSet<Row>>,
    /// The same as tables, until one changes.
    shared_tables: Vec<OnceCell<Table>>,
    by_partition: bool,
    partitions: HashMap<Value, Partition>,
    /// The partitions by their latest time, if idle ones are to be found.
    by_time: Option<BTreeSet<(Value, Value)>>,
    latest: Option<Value>,
    /// How long before the latest event another may come, if that is bounded.
    lateness: Option<i64>,
    has_deadlines: bool,
    /// The number of events at each time, if the last of them is needed.
    times: Option<BTreeMap<Value, i64>>,
    /// The time up to which no event comes or goes any more.
    final_time: Option<Value>,
    last_retired: Option<Value>,
    retired: Retired,
    extreme: bool,
    kind_counts: KindCounts,
    pending: Pending,
}

impl Pending {
    pub fn partitions(&self, program: &Program) -> BTreeSet<Value> {
        let keys =
            self.updates.iter().filter_map(|it| Some(it.row[program.relations[it.rel].partition?]));
        keys.collect()
    }
}

impl Log {
    pub fn new(program: &Program, tables: &[Table], layout: Layout) -> Log {
        let (shared, shared_tables) = tables.iter().map(|_| Default::default()).unzip();
        let has_deadlines = program.reactive.horizon.is_some();
        let lateness = if let Layout::Recent(span) = layout { Some(span) } else { None };
        let counts_times = if lateness.is_some() { program.reads_end() } else { has_deadlines };
        let mut log = Log {
            shared,
            shared_tables,
            by_partition: matches!(layout, Layout::ByPartition | Layout::ByPartitionAndAge),
            kind_counts: KindCounts::new(program),
            has_deadlines,
            times: counts_times.then(BTreeMap::new),
            by_time: (layout == Layout::ByPartitionAndAge).then(BTreeSet::new),
            ..Log::default()
        };
        log.touch_all();
        for (rel, table) in tables.iter().enumerate() {
            table.iter().for_each(|row| _ = log.update(program, rel, row, Sign::Add));
        }
        // The log to start from is in no order, so none of it is late.
        log.lateness = lateness;
        log.latest.into_iter().for_each(|time| log.reach(time));
        log
    }

    pub fn update(
        &mut self,
        program: &Program,
        rel: RelId,
        row: &[Value],
        sign: Sign,
    ) -> Result<(), String> {
        let (relation, row) = (&program.relations[rel], Row::from_slice(row));
        match self.final_time {
            Some(time) if !relation.class.is_timed() => {
                return Err(format!("a table cannot change, as the log is final up to {time}"));
            }
            Some(time) if row[0] <= time => {
                return Err(format!("{} is too late, as the log is final up to {time}", row[0]));
            }
            _ => {}
        }
        let key = if self.by_partition { relation.partition.map(|at| row[at]) } else { None };
        let changed = match key {
            Some(key) if self.is_retired(key) => {
                return Err(format!("partition {key} was retired"));
            }
            Some(key) => self.update_partition(key, Update { rel, row: row.clone(), sign }),
            None if !relation.class.is_timed() && !self.retired.is_empty() => {
                return Err("a table cannot change once partitions that read it are retired".into());
            }
            None => {
                self.shared_tables[rel].take();
                match sign {
                    Sign::Add => self.shared[rel].insert(row.clone()),
                    Sign::Remove => self.shared[rel].remove(&row),
                }
            }
        };
        if !changed {
            return if sign == Sign::Add {
                Ok(())
            } else {
                Err(format!("there is no `{}` to withdraw", show_fact(&relation.name, &row)))
            };
        }
        if let Some(times) = &mut self.times
            && relation.class.is_timed()
        {
            count(times, row[0], sign.diff());
        }
        if relation.class.is_timed() && sign == Sign::Add && self.latest < Some(row[0]) {
            self.reach(row[0]);
        }
        self.kind_counts.count(rel, &row, sign.diff());
        self.extreme |= relation.class.is_timed() && is_extreme(row[0]);
        self.pending.everything |= !relation.class.is_timed();
        self.pending.count += 1;
        if !self.pending.everything {
            self.pending.updates.push(Update { rel, row, sign });
        }
        Ok(())
    }

    /// Gives whether the partition has changed.
    fn update_partition(&mut self, key: Value, Update { rel, row, sign }: Update) -> bool {
        let (partition, time) = (self.partitions.entry(key).or_default(), row[0]);
        let changed = match sign {
            Sign::Add => partition.rows.insert((rel, row)),
            Sign::Remove => partition.rows.remove(&(rel, row)),
        };
        let before = partition.latest;
        if sign == Sign::Add {
            partition.latest = before.max(Some(time));
        }
        let after = if partition.rows.is_empty() { None } else { partition.latest };
        if after.is_none() {
            self.partitions.remove(&key);
        }
        if let Some(by_time) = &mut self.by_time {
            if let Some(time) = before {
                by_time.remove(&(time, key));
            }
            by_time.extend(after.map(|time| (time, key)));
        }
        changed
    }

    /// Makes `time` that of the latest event.
    fn reach(&mut self, time: Value) {
        self.latest = Some(time);
        let Some(too_late) = self.lateness.map(|span| time.shifted(-span).shifted(-1)) else {
            return;
        };
        if too_late.is_timestamp() && too_late.kind() == time.kind() {
            self.final_time = self.final_time.max(Some(too_late));
        }
    }

    /// Takes it that nothing more happens up to `time`.
    pub fn advance(&mut self, time: Value) {
        let before = self.horizon();
        self.final_time = self.final_time.max(Some(time));
        self.latest = self.latest.max(Some(time));
        self.extreme |= is_extreme(time);
        self.pending.horizon_moved |= before != self.horizon();
    }

    pub fn final_time(&self) -> Option<Value> {
        self.final_time
    }

    /// How far time has come, if the program has deadlines.
    pub fn horizon(&self) -> Option<Value> {
        if self.lateness.is_some() {
            return self.latest.filter(|_| self.has_deadlines);
        }
        let last_event = self.times.as_ref()?.keys().next_back().copied();
        last_event.max(self.last_retired).max(self.final_time)
    }

    /// The time up to which all facts are final. `end` may yet hold at the last event that is.
    pub fn cut(&self) -> Option<Value> {
        let time = self.final_time.filter(|it| !self.extreme && !is_extreme(*it))?;
        match &self.times {
            Some(times) => times.range(..=time).next_back().map(|(last, _)| last.shifted(-1)),
            None => Some(time),
        }
    }

    /// Drops the events up to `time`. Their kinds still count.
    pub fn forget(&mut self, program: &Program, time: Value) {
        for rel in (0..self.shared.len()).filter(|&rel| program.is_timed(rel)) {
            self.shared_tables[rel].take();
            let before = self.shared[rel].len();
            self.shared[rel].retain(|row| row[0] > time);
            self.shared[rel].shrink_to(2 * before);
        }
        if let Some(times) = &mut self.times {
            *times = times.split_off(&time.shifted(1));
        }
    }

    /// The number of rows that are in no partition.
    pub fn shared_rows(&self) -> usize {
        self.shared.iter().map(HashSet::len).sum()
    }

    pub fn pending(&self) -> &Pending {
        &self.pending
    }

    pub fn keep_values(&self, survivors: &mut Survivors) {
        self.shared.iter().flatten().for_each(|row| survivors.keep(row));
        self.partitions.values().flat_map(|it| &it.rows).for_each(|(_, row)| survivors.keep(row));
        self.pending.updates.iter().for_each(|update| survivors.keep(&update.row));
    }

    /// The kinds in each column of the whole log, retired partitions included.
    pub fn observed(&self) -> Observed {
        self.kind_counts.observed()
    }

    pub fn touch_all(&mut self) {
        self.pending.everything = true;
    }

    pub fn take_pending(&mut self) -> Pending {
        std::mem::take(&mut self.pending)
    }

    pub fn is_empty(&self) -> bool {
        self.partitions.is_empty() && self.retired.is_empty()
    }

    pub fn has_extreme_times(&self) -> bool {
        self.extreme
    }

    pub fn has(&self, key: Value) -> bool {
        self.partitions.contains_key(&key)
    }

    pub fn is_retired(&self, key: Value) -> bool {
        !self.has(key) && self.retired.contains(key)
    }

    pub fn keys(&self) -> impl Iterator<Item = Value> {
        self.partitions.keys().copied()
    }

    /// The partitions whose last event is more than `span` before the last of all.
    pub fn idle(&self, span: i64) -> Vec<Value> {
        let is_idle =
            |(time, _): &&(Value, Value)| Some(*time) < self.latest.map(|it| it.shifted(-span));
        self.by_time.iter().flatten().take_while(is_idle).map(|(_, key)| *key).collect()
    }

    pub fn retire(&mut self, key: Value) {
        let Partition { rows, latest } = self.partitions.remove(&key).unwrap_or_default();
        if let Some(times) = &mut self.times {
            rows.iter().for_each(|(_, row)| count(times, row[0], -1));
            self.last_retired = self.last_retired.max(rows.iter().map(|(_, row)| row[0]).max());
        }
        if let (Some(by_time), Some(time)) = (&mut self.by_time, latest) {
            by_time.remove(&(time, key));
        }
        self.retired.insert(key);
    }

    /// By relation, what is shared and the events of `partitions`, or of all.
    pub fn tables(&self, partitions: Option<&[Value]>) -> Vec<Table> {
        let table = |(cell, rows): (&OnceCell<Table>, &HashSet<Row>)| {
            cell.get_or_init(|| rows.iter().map(|row| &row[..]).collect()).clone()
        };
        let mut tables: Vec<Table> =
            self.shared_tables.iter().zip(&self.shared).map(table).collect();
        let mut add = |partition: &Partition| {
            partition.rows.iter().for_each(|(rel, row)| tables[*rel].push(row))
        };
        match partitions {
            Some(keys) => keys.iter().filter_map(|key| self.partitions.get(key)).for_each(&mut add),
            None => self.partitions.values().for_each(&mut add),
        }
        tables
    }
}

/// Adds to the count at a time, which is forgotten at zero.
fn count(counts: &mut BTreeMap<Value, i64>, time: Value, diff: i64) {
    let count = counts.entry(time).or_default();
    *count += diff;
    if *count == 0 {
        counts.remove(&time);
    }
}
