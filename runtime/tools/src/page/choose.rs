//! Counts the partitions, and takes those that most need attention.

use foldhash::{HashMap, HashSet};
use hindlog_compiler::plan::{Partitioning, Source};
use hindlog_data::value::Value;
use hindlog_engine::answer::{Factor, common_rows};
use hindlog_engine::pipeline::Evidence;
use hindlog_files::write::readable_count;
use serde_json::{Value as Json, json};

use super::case::{Case, Status};
use super::excerpt::{MARGIN, SHORT_LOG};
use super::overview::{Overview, Tally};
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
    let has_questions = !by_key && product.inhabited && evidence.exact && !evidence.is_sample;
    let questions = if has_questions { product.questions(&product.plan.drawn) } else { Vec::new() };
    let overview = Overview::new(evidence, wording);
    let mut cases = if by_key {
        partitions(evidence, &statuses, &overview)
    } else {
        vec![whole(evidence, &overview)]
    };
    fill(evidence, &mut cases);
    if questions.len() > 1 {
        let shown = questions.iter().take(most_partitions(Status::Ambiguous));
        let own = Vec::from_iter(shown.map(|it| question(evidence, &cases[0], it)));
        cases.extend(own);
    }
    let (mut spent, mut shown) = (HashMap::<Status, usize>::default(), Vec::new());
    for case in &cases {
        let spent = spent.entry(case.status).or_default();
        if *spent < MOST_BYTES || overview.dearest().any(|key| Some(key) == case.key) {
            let described = case.describe(evidence, wording);
            *spent += described.to_string().len();
            shown.push(described);
        }
    }
    let total = |status: Status| {
        (status.name().to_string(), statuses.values().filter(|it| **it == status).count().into())
    };
    let Tally { added, removed } = overview.edits;
    let summary = json!({
        "events": events,
        "count": readable_count(&product.count()),
        "finished": evidence.finished,
        "exact": evidence.exact,
        "questions": (questions.len() > 1).then_some(questions.len()),
        "cost": evidence.cost.map(|it| it.to_string()),
    "overview": overview.describe(by_key, evidence.cost.is_some(), wording),
        "added": added,
        "removed": removed,
        "partitions": by_key.then(|| Json::Object(Status::ALL.into_iter().map(total).collect())),
    });
    (summary, shown)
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
        let status = match factor.models.sure.iter().any(|it| product.plan.is_edit(it.tag)) {
            _ if factor.models.is_ambiguous() => Status::Ambiguous,
            true => Status::Repaired,
            false => Status::Unchanged,
        };
        statuses.extend(factor.key.map(|key| (key, status)));
    }
    statuses.extend(evidence.unfinished.iter().map(|key| (*key, Status::Unfinished)));
    statuses.extend(evidence.rejected.iter().filter_map(|it| Some((it.0?, Status::Rejected))));
    statuses
}

fn partitions<'a>(
    evidence: &'a Evidence,
    statuses: &HashMap<Value, Status>,
    overview: &Overview,
) -> Vec<Case<'a>> {
    let mut cases = Vec::new();
    for status in Status::ALL {
        let mut keys: Vec<Value> =
            statuses.iter().filter(|it| *it.1 == status).map(|it| *it.0).collect();
        let (most, order) = (most_partitions(status), |a: &Value, b: &Value| a.total_cmp(*b));
        if keys.len() > most {
            keys.select_nth_unstable_by(most, order);
            keys.truncate(most);
        }
        keys.extend(overview.dearest().filter(|key| statuses.get(key) == Some(&status)));
        keys.sort_unstable_by(order);
        keys.dedup();
        cases.extend(keys.into_iter().map(|key| Case::new(evidence, Some(key), status)));
    }
    cases
}

fn whole<'a>(evidence: &'a Evidence, overview: &Overview) -> Case<'a> {
    let product = &evidence.product;
    let status = match &product.factors[..] {
        _ if !evidence.finished && !product.inhabited => Status::Unfinished,
        _ if !product.inhabited => Status::Rejected,
        factors if factors.iter().any(|it| it.models.is_ambiguous()) => Status::Ambiguous,
        _ if overview.edits.total() == 0 => Status::Unchanged,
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
