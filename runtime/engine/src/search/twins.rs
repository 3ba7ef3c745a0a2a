//! Searches just one of the partitions that the search cannot tell apart.
//!
//! A log of a million cases may have only some hundred sequences of events. A partition's *shape* is what
//! the search is fed of it, with each value of a [ranked](Role::Ranked) column replaced by its rank.
//! *Twins* have one shape, and so the same models in the same order, but for those values.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use foldhash::{HashMap, HashSet};
use hindlog_compiler::function::Kind;
use hindlog_compiler::plan::{Domain, Partitioning, Role, Roles};
use hindlog_compiler::schema::RelId;
use hindlog_data::rows::Table;
use hindlog_data::value::Value;
use smallvec::SmallVec;

use super::fact::Fact;
use super::{Findings, Found, Models, Shared, batching};

/// A longer partition is unlikely to have a twin.
const MOST_ROWS: usize = 1_000;
/// The rows of all shapes that one thread remembers.
const MOST_REMEMBERED: usize = 500_000;
/// Looking at a partition takes about as long as the simplest search, so a thread does it only while it
/// has credit. It earns the time that twins save, and this share of the time in which it does not look.
const RECOVERY: u32 = 50;
const FIRST_CREDIT: Duration = Duration::from_millis(60);
const MOST_CREDIT: Duration = Duration::from_millis(300);

/// What came of a partition's search.
#[derive(Default)]
struct Outcome {
    /// Its facts, if it has one model and no edit.
    plain: Vec<Fact>,
    models: Option<Models>,
    rejection: Option<Found>,
}

struct Partition {
    key: Value,
    rows: usize,
    shape: Box<[Value]>,
    /// The values of its ranked columns, by domain and then in order. A value's rank is its place here.
    values: Vec<(Domain, Value)>,
}

/// What the searches of one thread have found.
pub(super) struct Twins<'a> {
    shared: &'a Shared<'a>,
    roles: &'a Roles,
    /// By shape, with ranks in place of values. `None` where each twin must be searched by itself.
    known: HashMap<Box<[Value]>, Option<Outcome>>,
    remembered: usize,
    searched: Effort,
    credit: Duration,
}

/// The time that the searches of some partitions took.
#[derive(Default)]
struct Effort {
    partitions: usize,
    time: Duration,
}

impl Effort {
    fn measure(&mut self, partitions: usize, search: impl FnOnce() -> Findings) -> Findings {
        let started = Instant::now();
        let findings = search();
        self.time += started.elapsed();
        self.partitions += partitions;
        findings
    }
}

/// Whether a value stands for itself in any column. The two ends of time do.
fn is_fixed(value: Value) -> bool {
    value == Value::NULL || value == Value::END_OF_TIME
}

impl<'a> Twins<'a> {
    pub fn new(shared: &'a Shared<'a>) -> Option<Self> {
        let Shared { plan, search, policy, .. } = shared;
        // Without `#partition`, the user's limit is on the revisions of all keys together.
        let counts_all =
            policy.max_revisions.is_some() && plan.partitioning == Partitioning::Inferred;
        let roles = search.roles.as_ref().filter(|_| !policy.trace && !counts_all)?;
        Some(Twins {
            shared,
            roles,
            known: HashMap::default(),
            remembered: 0,
            searched: Effort::default(),
            credit: FIRST_CREDIT,
        })
    }

    /// What `search` would find of the partitions `keys`, which it is given only some of.
    pub fn search(
        &mut self,
        tables: &[Table],
        keys: &[Option<Value>],
        search: impl Fn(&[Table], &[Option<Value>]) -> Findings,
    ) -> Findings {
        let started = Instant::now();
        if self.credit < FIRST_CREDIT / 10 {
            let findings = search(tables, keys);
            self.credit += started.elapsed() / RECOVERY;
            return findings;
        }
        let (partitions, mut shapes) = (self.partitions(tables, keys), HashSet::default());
        let (firsts, twins): (Vec<&Partition>, Vec<&Partition>) = partitions
            .iter()
            .partition(|it| !self.known.contains_key(&it.shape) && shapes.insert(&it.shape));
        let (shared, mut own) = (self.shared, Effort::default());
        let mut search_some = |wanted: Vec<Option<Value>>| match wanted.len() {
            0 => Findings::new(shared.plan),
            count if count == keys.len() => own.measure(count, || search(tables, keys)),
            count => {
                let tables = batching::only(shared, tables, &wanted);
                own.measure(count, || search(&tables, &wanted))
            }
        };
        let waiting = HashSet::from_iter(twins.iter().map(|it| Some(it.key)));
        let mut findings =
            search_some(keys.iter().filter(|key| !waiting.contains(key)).copied().collect());
        if findings.interruption.is_none() {
            self.learn(&firsts, &findings);
        }
        let rest = twins.into_iter().filter(|twin| self.copy(twin, &mut findings).is_none());
        let rest = search_some(rest.map(|it| Some(it.key)).collect());
        findings.absorb(rest);

        let copied = keys.len() - own.partitions;
        shared.blueprint.environment.control.twins.fetch_add(copied as u64, Relaxed);
        self.searched.time += own.time;
        self.searched.partitions += own.partitions;
        let saved =
            self.searched.time.mul_f64(copied as f64 / self.searched.partitions.max(1) as f64);
        let spent = started.elapsed().saturating_sub(own.time);
        self.credit = (self.credit + saved).saturating_sub(spent).min(MOST_CREDIT);
        findings
    }

    /// The rows of a relation that has a partition, each with its key.
    fn own<'t>(
        &self,
        tables: &'t [Table],
        rel: RelId,
    ) -> impl Iterator<Item = (Value, &'t [Value])> + use<'t> {
        let column = self.shared.plan.relations[rel].partition;
        column.into_iter().flat_map(move |at| tables[rel].iter().map(move |row| (row[at], row)))
    }

    /// Those of `keys` that have a shape, in order.
    fn partitions(&self, tables: &[Table], keys: &[Option<Value>]) -> Vec<Partition> {
        let mut rows = HashMap::<Value, Vec<(RelId, &[Value])>>::default();
        for rel in batching::fed(self.shared) {
            self.own(tables, rel)
                .for_each(|(key, row)| rows.entry(key).or_default().push((rel, row)));
        }
        let mut ranks = HashMap::default();
        let partition = |&key: &Value| self.partition(key, rows.get(&key)?, &mut ranks);
        keys.iter().flatten().filter_map(partition).collect()
    }

    /// `None` if it is too long, or if a domain has values of two kinds. `ranks` is only there to be reused.
    fn partition<'r>(
        &self,
        key: Value,
        rows: &[(RelId, &'r [Value])],
        ranks: &mut HashMap<(Domain, Value), usize>,
    ) -> Option<Partition> {
        if rows.len() > MOST_ROWS {
            return None;
        }
        let cells = |&(rel, row): &(RelId, &'r [Value])| {
            self.roles.columns[rel].iter().zip(row.iter().copied())
        };
        let mut has_end = false;
        ranks.clear();
        for (role, value) in rows.iter().flat_map(cells) {
            has_end |= value == Value::END_OF_TIME;
            if let (&Role::Ranked(domain), false) = (role, is_fixed(value)) {
                ranks.insert((domain, value), 0);
            }
        }
        // The end of time is also the greatest integer, and a float may lie on either side of that.
        if has_end && ranks.keys().any(|(_, value)| value.kind() == Some(Kind::Float)) {
            return None;
        }
        let mut values = Vec::from_iter(ranks.keys().copied());
        values.sort_unstable_by(in_order);
        ranks.extend(values.iter().copied().zip(0..));

        let mut shape = Vec::new();
        for of_domain in values.chunk_by(|a, b| a.0 == b.0) {
            let sort = |(_, value): &(Domain, Value)| {
                Some(2 * value.kind()? as i64 + i64::from(value.is_timestamp()))
            };
            let first = sort(&of_domain[0])?;
            shape.push(
                of_domain.iter().all(|it| sort(it) == Some(first)).then(|| Value::int(first))?,
            );
        }
        shape.push(Value::NULL);
        let ranked = |row: &(RelId, &'r [Value])| {
            let cell = |(role, value): (&Role, Value)| match *role {
                Role::Unread => None,
                Role::Ranked(domain) if !is_fixed(value) => {
                    Some(Value::int(ranks[&(domain, value)] as i64))
                }
                Role::Ranked(_) | Role::Literal => Some(value),
            };
            [Value::int(row.0 as i64)].into_iter().chain(cells(row).filter_map(cell)).collect()
        };
        let mut ranked: Vec<SmallVec<[Value; 12]>> = rows.iter().map(ranked).collect();
        ranked.sort_unstable();
        ranked.iter().for_each(|row| shape.extend_from_slice(row));
        Some(Partition { key, rows: rows.len(), shape: shape.into(), values })
    }

    /// Remembers what `findings` has of each of `partitions`.
    fn learn(&mut self, partitions: &[&Partition], findings: &Findings) {
        if self.remembered > MOST_REMEMBERED {
            return;
        }
        let mut outcomes =
            HashMap::from_iter(partitions.iter().map(|it| (it.key, Outcome::default())));
        for rel in 0..findings.plain.len() {
            for (key, row) in self.own(&findings.plain, rel) {
                outcomes.entry(key).and_modify(|it| it.plain.push(self.shared.fact(rel, rel, row)));
            }
        }
        for (key, models) in findings.factors.iter().filter_map(|it| Some((it.0?, &it.1))) {
            outcomes.entry(key).and_modify(|it| it.models = Some(models.clone()));
        }
        for (key, found) in findings.rejected.iter().filter_map(|it| Some((it.0?, &it.1))) {
            outcomes.entry(key).and_modify(|it| it.rejection = Some(found.rejection()));
        }
        // The solver reads the whole input, and not just what the search is fed.
        findings.unfinished.iter().chain(&findings.solved).for_each(|key| _ = outcomes.remove(key));
        for Partition { key, rows, shape, values } in partitions {
            let rank = |domain, value| {
                let rank = values.binary_search_by(|it| in_order(it, &(domain, value))).ok()?;
                Some(Value::int(rank as i64))
            };
            let outcome = outcomes.remove(key).and_then(|it| self.renamed(it, rank));
            self.known.insert(shape.clone(), outcome);
            self.remembered += rows;
        }
    }

    /// Adds what is known of the partition's shape to `findings`. `None` if nothing is.
    fn copy(&self, partition: &Partition, findings: &mut Findings) -> Option<()> {
        let Outcome { plain, models, rejection } = self.known.get(&partition.shape)?.as_ref()?;
        let rejection = rejection.as_ref().map(Found::rejection);
        let outcome = Outcome { plain: plain.clone(), models: models.clone(), rejection };
        let value = |_, rank: Value| Some(partition.values[rank.plain_int()? as usize].1);
        let Outcome { plain, models, rejection } = self.renamed(outcome, value)?;
        plain.iter().for_each(|fact| findings.plain[fact.tag].push(&fact.row));
        findings.factors.extend(models.map(|it| (Some(partition.key), it)));
        findings.accepted += u64::from(rejection.is_none());
        findings.rejected.extend(rejection.map(|it| (Some(partition.key), it)));
        Some(())
    }

    /// Replaces the values of the ranked columns.
    fn renamed(
        &self,
        mut outcome: Outcome,
        rename: impl Fn(Domain, Value) -> Option<Value>,
    ) -> Option<Outcome> {
        let cell = |role: Role, value: &mut Value| {
            if let (Role::Ranked(domain), false) = (role, is_fixed(*value)) {
                *value = rename(domain, *value)?;
            }
            Some(())
        };
        let fact = |fact: &mut Fact| {
            cell(self.roles.time, &mut fact.time)?;
            self.roles.columns[fact.tag]
                .iter()
                .zip(&mut fact.row)
                .try_for_each(|(role, value)| cell(*role, value))
        };
        outcome.plain.iter_mut().try_for_each(fact)?;
        if let Some(Models { sure, open, .. }) = &mut outcome.models {
            sure.iter_mut().chain(open.iter_mut().map(|it| &mut it.0)).try_for_each(fact)?;
        }
        if let Some(Found { furthest, tried, .. }) = &mut outcome.rejection {
            tried.iter_mut().flatten().try_for_each(|(edit, _)| fact(edit))?;
            if let Some(end) = furthest {
                cell(self.roles.time, &mut end.time)?;
                end.witnesses.iter_mut().try_for_each(fact)?;
            }
        }
        Some(outcome)
    }
}

fn in_order(a: &(Domain, Value), b: &(Domain, Value)) -> std::cmp::Ordering {
    a.0.cmp(&b.0).then_with(|| a.1.total_cmp(b.1))
}
