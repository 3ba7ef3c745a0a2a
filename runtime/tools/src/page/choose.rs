//! Counts the partitions, and takes those that most need attention.

use foldhash::{HashMap, HashSet};
use hindlog_compiler::plan::{Partitioning, Source};
use hindlog_data::value::Value;
use hindlog_engine::answer::{Factor, Selection, common_rows};
use hindlog_engine::pipeline::Evidence;
use hindlog_files::write::readable_count;
use serde_json::{Value as Json, json};

use super::case::{Case, Status};
use super::excerpt::{MARGIN, SHORT_LOG};
use super::wording::Wording;

/// Each status has its own allowance, so that many of one do not crowd out the others.
const MOST_BYTES: usize = 1_500_000;

fn most_partitions(status: Status) -> usize {
    if matches!(status, Status::Unchanged | Status::Unfinished) { 100 } else { 1000 }
}

/// The summary, and the cases in order of urgency.
pub fn summarise(evidence: &Evidence, wording: &mut Wording) -> (Json, Vec<Json>) {
    let product = &*evidence.product;
    let events: usize = evidence.log.iter().map(|(_, table)| table.len()).sum();
    let by_key = evidence.rejected.iter().all(|(key, _)| key.is_some())
        && match product.plan.partitioning {
            Partitioning::None => false,
            Partitioning::Declared => true,
            // A short log reads better whole, with its models numbered as in the output.
            Partitioning::Inferred => events > SHORT_LOG,
        };
    let statuses = if by_key { statuses(evidence) } else { HashMap::default() };
    let has_questions = !by_key && product.inhabited && evidence.exact;
    let questions = if has_questions { product.questions(&product.plan.drawn) } else { Vec::new() };
    let mut cases = if by_key { partitions(evidence, &statuses) } else { vec![whole(evidence)] };
    fill(evidence, &mut cases);
    if questions.len() > 1 {
        let shown = questions.iter().take(most_partitions(Status::Ambiguous));
        let own = Vec::from_iter(shown.map(|it| question(evidence, &cases[0], it)));
        cases.extend(own);
    }
    let (mut spent, mut shown) = (HashMap::<Status, usize>::default(), Vec::new());
    for case in &cases {
        let spent = spent.entry(case.status).or_default();
        if *spent < MOST_BYTES {
            let described = case.describe(evidence, wording);
            *spent += described.to_string().len();
            shown.push(described);
        }
    }
    let total = |status: Status| {
        (status.name().to_string(), statuses.values().filter(|it| **it == status).count().into())
    };
    let [added, removed] = edits_of_first_model(evidence);
    let summary = json!({
        "events": events,
        "count": readable_count(&product.count()),
        "finished": evidence.finished,
        "exact": evidence.exact,
        "questions": (questions.len() > 1).then_some(questions.len()),
        "added": added,
        "removed": removed,
        "partitions": by_key.then(|| Json::Object(Status::ALL.into_iter().map(total).collect())),
    });
    (summary, shown)
}

fn edits_of_first_model(evidence: &Evidence) -> [usize; 2] {
    let (product, mut counts) = (&evidence.product, [0, 0]);
    if !product.inhabited {
        return counts;
    }
    for fact in Selection::first(&product.factors).facts(&product.factors) {
        counts[0] += usize::from(product.plan.edits.iter().any(|it| it.added == fact.tag));
        counts[1] += usize::from(product.plan.edits.iter().any(|it| it.removed == fact.tag));
    }
    counts
}

fn statuses(evidence: &Evidence) -> HashMap<Value, Status> {
    let (product, mut statuses) = (&evidence.product, HashMap::default());
    // A run that was stopped before its search has no list of what is open.
    let searched = evidence.finished || !evidence.unfinished.is_empty() || product.inhabited;
    let plain = if searched { Status::Unchanged } else { Status::Unfinished };
    for (rel, table) in &evidence.log {
        let Some(at) = product.plan.relations[*rel].partition else { continue };
        table.iter().for_each(|row| _ = statuses.insert(row[at], plain));
    }
    for factor in &product.factors {
        let status =
            if factor.models.is_ambiguous() { Status::Ambiguous } else { Status::Repaired };
        statuses.extend(factor.key.map(|key| (key, status)));
    }
    statuses.extend(evidence.unfinished.iter().map(|key| (*key, Status::Unfinished)));
    statuses.extend(evidence.rejected.iter().filter_map(|it| Some((it.0?, Status::Rejected))));
    statuses
}

fn partitions<'a>(evidence: &'a Evidence, statuses: &HashMap<Value, Status>) -> Vec<Case<'a>> {
    let mut cases = Vec::new();
    for status in Status::ALL {
        let mut keys: Vec<Value> =
            statuses.iter().filter(|it| *it.1 == status).map(|it| *it.0).collect();
        let (most, order) = (most_partitions(status), |a: &Value, b: &Value| a.total_cmp(*b));
        if keys.len() > most {
            keys.select_nth_unstable_by(most, order);
            keys.truncate(most);
        }
        keys.sort_unstable_by(order);
        cases.extend(keys.into_iter().map(|key| Case::new(evidence, Some(key), status)));
    }
    cases
}

fn whole(evidence: &Evidence) -> Case<'_> {
    let product = &evidence.product;
    let status = match &product.factors[..] {
        _ if !evidence.finished && !product.inhabited => Status::Unfinished,
        _ if !product.inhabited => Status::Rejected,
        factors if factors.iter().any(|it| it.models.is_ambiguous()) => Status::Ambiguous,
        _ if edits_of_first_model(evidence) == [0, 0] => Status::Unchanged,
        _ => Status::Repaired,
    };
    Case::new(evidence, None, status)
}

/// One group of alternatives, with the stretch of the `whole` log from just before its first fact.
fn question<'a>(evidence: &Evidence, whole: &Case<'a>, factor: &'a Factor) -> Case<'a> {
    let start = factor.models.open.iter().map(|it| it.0.time).min();
    let first = whole.log.partition_point(|it| Some(it.1[0]) < start).saturating_sub(MARGIN);
    let edits = factor.models.open.iter().filter(|it| evidence.product.plan.is_edit(it.0.tag));
    let end = edits.map(|it| it.0.time).max().or(start);
    let last = whole.log.partition_point(|it| Some(it.1[0]) <= end) + MARGIN;
    let events = first..last.min(whole.log.len()).min(first + SHORT_LOG);
    Case {
        is_question: true,
        omitted: [events.start, whole.log.len() - events.end],
        log: whole.log[events].to_vec(),
        factors: vec![factor],
        histories: whole.histories.clone(),
        ..Case::new(evidence, factor.key, Status::Ambiguous)
    }
}

/// Hands each case its share of the evidence, in one pass over it.
fn fill<'a>(evidence: &'a Evidence, cases: &mut [Case<'a>]) {
    let product = &*evidence.product;
    let places: HashMap<Option<Value>, usize> = cases.iter().map(|it| it.key).zip(0..).collect();
    let whole = places.get(&None).copied();
    let owner = |key: Option<Value>| whole.or_else(|| places.get(&key).copied());
    for (rel, table) in &evidence.log {
        let column = product.plan.relations[*rel].partition;
        for row in table.iter() {
            if let Some(at) = owner(column.map(|at| row[at])) {
                cases[at].log.push((*rel, row));
            }
        }
    }
    for (index, output) in evidence.product.plan.drawn.iter().enumerate() {
        let shift = usize::from(matches!(output.source, Source::Intervals(_)));
        let column = product.plan.relations[output.rel].partition.map(|at| at + shift);
        for row in common_rows(product, output).iter() {
            if let Some(at) = owner(column.map(|at| row[at])) {
                cases[at].common[index].push(row);
            }
        }
    }
    for factor in &product.factors {
        if let Some(at) = owner(factor.key) {
            cases[at].factors.push(factor);
        }
    }
    let failed: HashSet<_> = evidence.rejected.iter().map(|it| it.0).collect();
    for history in &evidence.histories {
        let Some(case) = owner(history.partition).map(|at| &mut cases[at]) else { continue };
        if case.status != Status::Rejected || failed.contains(&history.partition) {
            case.histories.push(history);
        }
    }
    for (key, end) in &evidence.rejected {
        if let Some(at) = owner(*key) {
            cases[at].breaches.extend(end);
        }
    }
    cases.iter_mut().for_each(Case::put_in_order);
}
