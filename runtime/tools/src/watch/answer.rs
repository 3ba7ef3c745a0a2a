//! The answer as it stands, by partition, and how it differs from the one last given.

use foldhash::{HashMap, HashSet};
use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::source::Span;
use hindlog_data::outcome::{Count, Rejection};
use hindlog_data::value::{Value, compare_rows};
use num_traits::{One, Zero};

use super::engine::Delta;
use super::{Changes, Entry};

/// One partition's part of the answer. Under `None` is what belongs to none.
#[derive(Default)]
pub struct Part {
    pub entries: HashSet<Entry>,
    /// Zero if it is rejected, or has no events.
    pub count: Count,
    pub rejection: Option<Rejection>,
}

#[derive(Default)]
pub struct Answer {
    parts: HashMap<Option<Value>, Part>,
    /// The product of the counts that are not zero, once there is one.
    product: Option<Count>,
    /// How many partitions have a model.
    accepted: usize,
    /// The net changes since the last answer.
    entries: HashMap<Entry, bool>,
    rejections: Vec<(Rejection, bool)>,
    /// The count that was last given. If it is zero, so were no entries.
    given: Option<Count>,
    warnings: Vec<Diagnostic>,
    warned: HashSet<Option<Span>>,
}

fn note(net: &mut HashMap<Entry, bool>, entry: &Entry, comes: bool) {
    if net.remove(entry).is_none() {
        net.insert(entry.clone(), comes);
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
            .for_each(|entry| note(&mut self.entries, entry, false));
        new.entries.difference(&old.entries).for_each(|entry| note(&mut self.entries, entry, true));
        self.install(key, old, new);
    }

    /// Changes the part that belongs to no partition.
    pub fn amend(&mut self, delta: Delta) {
        let mut old = self.parts.remove(&None).unwrap_or_default();
        let mut entries = std::mem::take(&mut old.entries);
        for (entry, comes) in delta.entries {
            note(&mut self.entries, &entry, comes);
            _ = if comes { entries.insert(entry) } else { entries.remove(&entry) };
        }
        self.warn(delta.warnings);
        let count = u8::from(delta.rejection.is_none()).into();
        self.install(None, old, Part { entries, count, rejection: delta.rejection });
    }

    fn install(&mut self, key: Option<Value>, old: Part, new: Part) {
        if old.count != new.count {
            let product = self.product.get_or_insert_with(Count::one);
            let several = |count: &&Count| **count > Count::one();
            Some(&old.count).filter(several).into_iter().for_each(|count| *product /= count);
            Some(&new.count).filter(several).into_iter().for_each(|count| *product *= count);
        }
        let has_model = |part: &Part| usize::from(key.is_some() && !part.count.is_zero());
        self.accepted = self.accepted + has_model(&new) - has_model(&old);
        let identity = |part: &Part| part.rejection.as_ref().map(|it| (it.time, it.rule.clone()));
        if identity(&old) != identity(&new) {
            self.rejections.extend(old.rejection.map(|it| (it, false)));
            self.rejections.extend(new.rejection.clone().map(|it| (it, true)));
        }
        if !(new.entries.is_empty() && new.count.is_zero() && new.rejection.is_none()) {
            self.parts.insert(key, new);
        }
    }

    /// Forgets a partition's rows. They stand, and so does its part in the count.
    pub fn retire(&mut self, key: Value) {
        self.parts.remove(&Some(key));
    }

    /// `undivided` says that there are no partitions, of which at least one would need a model.
    pub fn changes(&mut self, undivided: bool) -> Changes {
        let shared_holds = self.parts.get(&None).is_some_and(|part| !part.count.is_zero());
        let inhabited = shared_holds && (undivided || self.accepted > 0);
        let count = self.product.clone().filter(|_| inhabited).unwrap_or_default();
        let was_inhabited = self.given.as_ref().is_some_and(|given| !given.is_zero());
        let mut net = std::mem::take(&mut self.entries);
        // Without a model nothing holds, whatever the parts say.
        if inhabited != was_inhabited {
            if inhabited {
                net.clear();
            }
            let all = self.parts.values().flat_map(|part| &part.entries);
            all.for_each(|entry| note(&mut net, entry, inhabited));
        } else if !inhabited {
            net.clear();
        }
        let mut entries: Vec<(Entry, bool)> = net.into_iter().collect();
        let rank = |(entry, comes): &(Entry, bool)| (*comes, entry.section, entry.rel);
        entries.sort_unstable_by(|a, b| {
            rank(a).cmp(&rank(b)).then_with(|| compare_rows(&a.0.row, &b.0.row))
        });
        let mut rejections = std::mem::take(&mut self.rejections);
        let key = |(rejection, _): &(Rejection, bool)| rejection.partition.unwrap_or(Value::NULL);
        rejections.sort_by(|a, b| key(a).total_cmp(key(b)));
        let count = (self.given.replace(count.clone()).as_ref() != Some(&count)).then_some(count);
        Changes { entries, rejections, count, warnings: std::mem::take(&mut self.warnings) }
    }
}
