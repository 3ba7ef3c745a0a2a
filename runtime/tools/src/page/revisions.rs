//! The trees of revisions, and the repair behind each edit of a model.

use std::collections::HashMap;

use hindlog_compiler::ir::logic::Rule;
use hindlog_data::history::{History, Origin};
use hindlog_data::value::Value;
use hindlog_engine::pipeline::Evidence;
use hindlog_engine::search::fact::Fingerprint;
use serde_json::{Value as Json, json};

use super::case::{Edit, Facts};
use super::wording::{Wording, text};

const MOST_ATTEMPTS: usize = 40;
const MOST_EDITS: usize = 8;

pub struct Causes<'a> {
    histories: &'a [&'a History],
    /// For each model, the repairs on the way to it.
    chains: Vec<HashMap<&'a Edit, &'a Origin>>,
    /// The first repair that made each edit. A model of merged histories has no chain of its own.
    anywhere: HashMap<&'a Edit, &'a Origin>,
    /// The models' numbers, by history and attempt.
    models: HashMap<(usize, usize), Vec<usize>>,
}

fn note(net: &mut Fingerprint, (atom, added): &Edit) {
    net.add(atom.rel, &atom.row, if *added { 1 } else { -1 });
}

/// The net edits of each attempt.
fn fingerprints(history: &History) -> Vec<Fingerprint> {
    let mut all: Vec<Fingerprint> = Vec::new();
    for origin in history.attempts.iter().map(|it| it.origin.as_ref()) {
        let mut net = origin.map(|it| all[it.parent]).unwrap_or_default();
        origin.iter().flat_map(|it| &it.edits).for_each(|edit| note(&mut net, edit));
        all.push(net);
    }
    all
}

fn edits_of(origin: &Origin) -> impl Iterator<Item = (&Edit, &Origin)> {
    origin.edits.iter().map(move |edit| (edit, origin))
}

fn bare((atom, added): &Edit, wording: &Wording) -> Json {
    json!({"added": added, "rel": atom.rel, "row": wording.row(atom)})
}

impl<'a> Causes<'a> {
    pub fn new(histories: &'a [&'a History], models: &[Facts], evidence: &Evidence) -> Self {
        let relations = &evidence.product.plan.relations;
        let by_key = |model: &Facts| {
            let mut nets = HashMap::<Option<Value>, Fingerprint>::new();
            for edit in &model.edits {
                let key = relations[edit.0.rel].partition.map(|at| edit.0.row[at]);
                note(nets.entry(key).or_default(), edit);
            }
            nets
        };
        let nets: Vec<_> = models.iter().map(by_key).collect();
        let chains = vec![HashMap::new(); models.len()];
        let mut causes =
            Causes { histories, chains, anywhere: HashMap::new(), models: HashMap::new() };
        for (index, history) in histories.iter().enumerate() {
            let origins = history.attempts.iter().rev().filter_map(|it| it.origin.as_ref());
            causes.anywhere.extend(origins.flat_map(edits_of));
            let known = fingerprints(history);
            for (model, nets) in nets.iter().enumerate() {
                let net = nets.get(&history.partition).copied().unwrap_or_default();
                let Some(attempt) = known.iter().position(|it| *it == net) else { continue };
                causes.models.entry((index, attempt)).or_default().push(model + 1);
                causes.chains[model].extend(history.chain(attempt).into_iter().flat_map(edits_of));
            }
        }
        causes
    }

    pub fn edit(&self, model: usize, edit: &Edit, wording: &mut Wording) -> Json {
        let mut described = bare(edit, wording);
        let origin = self.chains[model].get(edit).or_else(|| self.anywhere.get(edit));
        described["cause"] = origin.map(|it| cause(it, wording)).into();
        described
    }

    /// The first attempts. A parent comes before its children, so these are still trees.
    pub fn trees(&self, wording: &mut Wording) -> Vec<Json> {
        let (mut trees, mut room) = (Vec::new(), MOST_ATTEMPTS);
        for (index, history) in self.histories.iter().enumerate() {
            let mut nodes = Vec::new();
            for (at, attempt) in history.attempts.iter().enumerate().take(room) {
                let origin = attempt.origin.as_ref();
                let edits = origin.map_or(&[][..], |it| &it.edits);
                nodes.push(json!({
                    "parent": origin.map(|it| it.parent),
                    "cause": origin.map(|it| cause(it, wording)),
                    "edits": edits.iter().take(MOST_EDITS).map(|it| bare(it, wording)).collect::<Vec<_>>(),
                    "omitted": edits.len().saturating_sub(MOST_EDITS),
                    "fits": attempt.has_model,
                    "models": self.models.get(&(index, at)),
                    "failure": attempt.failure.as_ref().map(|it| wording.breach(it)),
                }));
            }
            room -= nodes.len();
            if !nodes.is_empty() {
                trees.push(json!({"key": history.partition.map(text), "nodes": nodes}));
            }
        }
        trees
    }
}

/// Repairs that cannot affect one another are made in one step, which names only the first.
fn cause(origin: &Origin, wording: &mut Wording) -> Json {
    let explains = |rule: &Rule| {
        rule.span == origin.breach.rule && origin.edits.len() <= rule.head.edits().len()
    };
    let mut cause = wording.breach(&origin.breach);
    if !wording.program.rules.iter().any(explains) {
        cause["joint"] = true.into();
    }
    cause
}
