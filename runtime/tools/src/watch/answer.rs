//! The answer as it stands, by partition, and how it differs from the one last given.

use foldhash::{HashMap, HashSet};
use hindlog_compiler::cost::Cost;
use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::ir::logic::Sign;
use hindlog_compiler::source::Span;
use hindlog_data::outcome::{Count, Rejection, Runaway};
use hindlog_data::value::{Survivors, Value, compare_rows};
use num_traits::{One, Zero};

use super::engine::Delta;
use super::{Changes, Entry};

/// The rows and the count of one partition, or those that belong to no partition.
#[derive(Default)]
pub struct Part {
    pub entries: HashSet<Entry>,
    /// Zero if it is rejected, or has no events.
    pub count: Count,
    pub cost: Cost,
    pub rejection: Option<Rejection>,
    pub runaway: Option<Runaway>,
}

#[derive(Default)]
pub struct Answer {
    /// By partition. The part that they share is under `None`.
    parts: HashMap<Option<Value>, Part>,
    /// The product of the counts that are not zero, once there is one.
    product: Option<Count>,
    /// The sum of the parts' costs.
    pub cost: Cost,
    /// How many partitions have a model.
    accepted: usize,
    /// The net changes since the last answer.
    entries: HashMap<Entry, Sign>,
    rejections: Vec<(Rejection, Sign)>,
    runaways: Vec<(Runaway, Sign)>,
    /// The count that was last given. While it is zero, the reader holds no entries.
    given: Option<Count>,
    warnings: Vec<Diagnostic>,
    warned: HashSet<Option<Span>>,
}

/// A change cancels the opposite one, if that has not been given yet.
fn note(net: &mut HashMap<Entry, Sign>, entry: &Entry, sign: Sign) {
    if net.remove(entry).is_none() {
        net.insert(entry.clone(), sign);
    }
}

impl Answer {
    pub fn keys(&self) -> impl Iterator<Item = Value> {
        self.parts.keys().flatten().copied()
    }

    pub fn warn(&mut self, warnings: impl IntoIterator<Item = Diagnostic>) {
        let new =
            |warning: &Diagnostic| self.warned.insert(warning.labels.first().map(|label| label.0));
        self.warnings.extend(warnings.into_iter().filter(new));
    }

    pub fn clear(&mut self, key: Option<Value>) {
        self.replace(key, Part::default());
    }

    pub fn replace(&mut self, key: Option<Value>, new: Part) {
        let old = self.parts.remove(&key).unwrap_or_default();
        old.entries
            .difference(&new.entries)
            .for_each(|entry| note(&mut self.entries, entry, Sign::Remove));
        new.entries
            .difference(&old.entries)
            .for_each(|entry| note(&mut self.entries, entry, Sign::Add));
        self.install(key, old, new);
    }

    /// Changes the part that belongs to no partition.
    pub fn amend(&mut self, delta: Delta) {
        let mut old = self.parts.remove(&None).unwrap_or_default();
        let mut entries = std::mem::take(&mut old.entries);
        for (entry, sign) in delta.entries {
            note(&mut self.entries, &entry, sign);
            _ = match sign {
                Sign::Add => entries.insert(entry),
                Sign::Remove => entries.remove(&entry),
            };
        }
        self.warn(delta.warnings);
        self.install(
            None,
            old,
            Part { entries, count: delta.count, rejection: delta.rejection, ..Part::default() },
        );
    }

    fn install(&mut self, key: Option<Value>, old: Part, new: Part) {
        if old.count != new.count {
            let product = self.product.get_or_insert_with(Count::one);
            if old.count > Count::one() {
                *product /= &old.count;
            }
            if new.count > Count::one() {
                *product *= &new.count;
            }
        }
        let has_model = |part: &Part| usize::from(key.is_some() && !part.count.is_zero());
        self.accepted = self.accepted + has_model(&new) - has_model(&old);
        let identity = |part: &Part| part.rejection.as_ref().map(|it| (it.time, it.rule.clone()));
        if identity(&old) != identity(&new) {
            self.rejections.extend(old.rejection.map(|it| (it, Sign::Remove)));
            self.rejections.extend(new.rejection.clone().map(|it| (it, Sign::Add)));
        }
        if old.runaway.is_some() != new.runaway.is_some() {
            self.runaways.extend(old.runaway.map(|it| (it, Sign::Remove)));
            self.runaways.extend(new.runaway.clone().map(|it| (it, Sign::Add)));
        }
        self.cost = self.cost + new.cost - old.cost;
        let is_left_out = new.rejection.is_some() || new.runaway.is_some();
        if is_left_out || !new.entries.is_empty() || !new.count.is_zero() {
            self.parts.insert(key, new);
        }
    }

    /// Frees a partition's rows without withdrawing them. Its count stays in the product.
    pub fn retire(&mut self, key: Value) {
        self.parts.remove(&Some(key));
    }

    pub fn shared_part_has_model(&self) -> bool {
        self.parts.get(&None).is_some_and(|part| !part.count.is_zero())
    }

    /// Why the part that belongs to no partition has no model.
    pub fn failure(&self) -> Option<&Rejection> {
        self.parts.get(&None)?.rejection.as_ref()
    }

    /// All changes must have been taken.
    pub fn keep_values(&self, survivors: &mut Survivors) {
        for (key, part) in &self.parts {
            survivors.keep(key.as_slice());
            survivors.keep(part.rejection.as_ref().and_then(|it| it.time).as_slice());
            part.entries.iter().for_each(|entry| survivors.keep(&entry.row));
        }
    }

    pub fn some_partition_has_model(&self) -> bool {
        self.accepted > 0
    }

    /// The product of the counts of the parts that have a model.
    pub fn product(&self) -> Count {
        self.product.clone().unwrap_or_default()
    }

    /// The changes since the last call, now that the log has `count` models. Nothing more is said of a
    /// row that `is_final`.
    pub fn take_changes(&mut self, count: Count, is_final: impl Fn(&Entry) -> bool) -> Changes {
        let inhabited = !count.is_zero();
        let was_inhabited = self.given.as_ref().is_some_and(|given| !given.is_zero());
        let mut net = std::mem::take(&mut self.entries);
        // Without a model nothing holds, whatever the parts say.
        if inhabited != was_inhabited {
            if inhabited {
                net.clear();
            }
            let all = self.parts.values().flat_map(|part| &part.entries);
            let sign = if inhabited { Sign::Add } else { Sign::Remove };
            all.for_each(|entry| note(&mut net, entry, sign));
        } else if !inhabited {
            net.clear();
        }
        let mut entries: Vec<(Entry, Sign)> =
            net.into_iter().filter(|it| !is_final(&it.0)).collect();
        let rank = |(entry, sign): &(Entry, Sign)| (*sign == Sign::Add, entry.section, entry.rel);
        entries.sort_unstable_by(|a, b| {
            rank(a).cmp(&rank(b)).then_with(|| compare_rows(&a.0.row, &b.0.row))
        });
        let mut rejections = std::mem::take(&mut self.rejections);
        let key = |(rejection, _): &(Rejection, Sign)| rejection.partition.unwrap_or(Value::NULL);
        rejections.sort_by(|a, b| key(a).total_cmp(key(b)));
        let count = (self.given.replace(count.clone()).as_ref() != Some(&count)).then_some(count);
        let mut runaways = std::mem::take(&mut self.runaways);
        runaways.sort_by(|a, b| a.0.partition.total_cmp(b.0.partition));
        Changes {
            entries,
            rejections,
            runaways,
            count,
            warnings: std::mem::take(&mut self.warnings),
        }
    }
}
