//! Finds a proof of the least height.
//!
//! It gathers the derivations of the fact, then those of their premises, and so on, until no proof
//! that it has not seen can be lower than the lowest that it has.

use std::collections::VecDeque;
use std::ops::ControlFlow::{Break, Continue};

use foldhash::{HashMap, HashSet};
use hindlog_compiler::ir::logic::{Head, Literal, Rule, When};
use hindlog_compiler::ir::program::{END, Fact, START};
use hindlog_compiler::source::Span;
use hindlog_data::compute::bindings::Bindings;
use hindlog_data::compute::expression::evaluate_ground;
use hindlog_data::history::Atom;
use hindlog_data::inputs::as_declared;
use itertools::Itertools;

use super::replay::Model;
use super::unify::{ground, unify};
use super::wording::Wording;
use super::{ProofStep, Reason, Verdict, candidates};

/// With this many derivations gathered, the lowest proof so far will do.
const ENOUGH: usize = 200_000;

enum Basis<'p> {
    Given,
    Since,
    Rule(&'p Rule, Bindings),
}

struct Derivation<'p> {
    fact: usize,
    basis: Basis<'p>,
    premises: Vec<usize>,
}

#[derive(Default)]
struct Gathered<'p> {
    facts: Vec<Atom>,
    places: HashMap<Atom, usize>,
    derivations: Vec<Derivation<'p>>,
}

/// Whether the rule's solution only carries the fact over from the timestamp before.
fn carries(rule: &Rule, bindings: &Bindings, fact: &Atom) -> bool {
    let before =
        rule.positives().filter(|atom| atom.rel == fact.rel && atom.when == When::Previous);
    before.map(|atom| ground(atom, bindings)).any(|held| held.row[1..] == fact.row[1..])
}

/// The obligation in place of the compiler's own fact about its deadline.
fn as_raised(model: &Model, fact: Atom) -> Atom {
    let mut obligations = model.program.reactive.obligations.iter();
    let raised = obligations.find_map(|it| {
        let row = match fact.rel {
            rel if rel == it.due => fact.row.split_first(),
            rel if rel == it.deadline => fact.row.split_last(),
            _ => None,
        };
        Some(Atom { rel: it.raised, row: row?.1.to_vec() })
    });
    raised.unwrap_or(fact)
}

impl<'p> Gathered<'p> {
    fn place(&mut self, fact: Atom) -> usize {
        *self.places.entry(fact).or_insert_with_key(|fact| {
            self.facts.push(fact.clone());
            self.facts.len() - 1
        })
    }

    fn expand(&mut self, model: &'p Model, place: usize) {
        let (fact, mut derivable) = (self.facts[place].clone(), false);
        for rule in model.program.written_rules() {
            for head in rule.head.derived() {
                derivable |= head.rel == fact.rel;
                let Some(bindings) = unify(rule, head, &fact) else { continue };
                model.solver.solve(rule, &rule.body, &bindings, &mut |solution| {
                    let since = if carries(rule, solution, &fact) {
                        model.facts().since(&fact)
                    } else {
                        None
                    };
                    let premises: Vec<Atom> = match since {
                        Some(since) => {
                            vec![Atom { row: [&[since], &fact.row[1..]].concat(), ..fact.clone() }]
                        }
                        None => rule
                            .positives()
                            .filter(|it| {
                                it.rel > END && model.program.relations[it.rel].name != START
                            })
                            .map(|it| as_raised(model, ground(it, solution)))
                            .collect(),
                    };
                    let mut premises: Vec<usize> =
                        premises.into_iter().map(|premise| self.place(premise)).collect();
                    let mut seen = HashSet::default();
                    if premises.len() > 1 {
                        premises.retain(|premise| seen.insert(*premise));
                    }
                    let given = premises
                        .iter()
                        .all(|&it| model.program.relations[self.facts[it].rel].class.is_input());
                    let basis = if since.is_some() {
                        Basis::Since
                    } else {
                        Basis::Rule(rule, solution.clone())
                    };
                    self.derivations.push(Derivation { fact: place, basis, premises });
                    // No other solution of this rule can be lower than one that rests on inputs alone.
                    if given { Break(()) } else { Continue(()) }
                });
            }
        }
        if !derivable {
            self.derivations.push(Derivation {
                fact: place,
                basis: Basis::Given,
                premises: Vec::new(),
            });
        }
    }

    /// For each fact, the height of its lowest proof and that proof's last derivation.
    fn lowest(&self) -> Vec<Option<(usize, usize)>> {
        let mut users = vec![Vec::new(); self.facts.len()];
        let mut missing: Vec<usize> = self.derivations.iter().map(|it| it.premises.len()).collect();
        for (index, derivation) in self.derivations.iter().enumerate() {
            derivation.premises.iter().for_each(|&premise| users[premise].push(index));
        }
        let mut ready: VecDeque<_> =
            (0..missing.len()).filter(|&it| missing[it] == 0).map(|it| (0, it)).collect();
        let mut best = vec![None; self.facts.len()];
        while let Some((height, index)) = ready.pop_front() {
            let fact = self.derivations[index].fact;
            if best[fact].is_none() {
                best[fact] = Some((height, index));
                for &user in &users[fact] {
                    missing[user] -= 1;
                    ready.extend((missing[user] == 0).then_some((height + 1, user)));
                }
            }
        }
        best
    }
}

pub fn prove(model: &Model, fact: &Atom) -> Verdict {
    let mut gathered = Gathered::default();
    gathered.place(fact.clone());
    let (mut expanded, mut depth, mut next_look) = (0, 0, 0);
    let (best, shortest) = loop {
        let layer = std::mem::replace(&mut expanded, gathered.facts.len())..gathered.facts.len();
        layer.for_each(|place| gathered.expand(model, place));
        let exhausted = expanded == gathered.facts.len() || model.control.is_stopped();
        // Looking at every layer of a long chain would take quadratic time.
        if exhausted || gathered.derivations.len() >= next_look {
            next_look = gathered.derivations.len() * 5 / 4;
            let best = gathered.lowest();
            let shortest = exhausted || best[0].is_some_and(|(height, _)| height <= depth + 1);
            if shortest || best[0].is_some() && gathered.derivations.len() > ENOUGH {
                break (best, shortest);
            }
        }
        depth += 1;
    };
    let mut used: Vec<(usize, usize)> = best[0].into_iter().collect();
    let (mut seen, mut next) = (vec![false; best.len()], 0);
    while let Some(&(_, index)) = used.get(next) {
        let premises = gathered.derivations[index].premises.iter();
        used.extend(
            premises
                .filter(|&&it| !std::mem::replace(&mut seen[it], true))
                .filter_map(|&it| best[it]),
        );
        next += 1;
    }
    used.sort_by_key(|(height, _)| std::cmp::Reverse(*height));
    let order: HashMap<usize, usize> =
        used.iter().map(|(_, index)| gathered.derivations[*index].fact).zip(0..).collect();
    let (stated, mut wording) = (stated_facts(model), Wording::new(model.program));
    let step = |&(_, index): &(usize, usize)| {
        let Derivation { fact, basis, premises } = &gathered.derivations[index];
        let fact = gathered.facts[*fact].clone();
        let reason = match basis {
            Basis::Given => source(model, &stated, &fact),
            Basis::Since => Reason::Since(gathered.facts[premises[0]].row[0]),
            Basis::Rule(rule, bindings) => derived(model, &mut wording, rule, bindings, &fact),
        };
        ProofStep {
            fact,
            reason,
            premises: premises.iter().map(|premise| order[premise]).collect(),
        }
    };
    let steps = candidates::as_written(model, used.iter().map(step).collect());
    Verdict::Holds { steps: without_copies(model, steps), shortest }
}

/// Leaves out the compiler's own facts. One that is only copied lends the copy its reason.
fn without_copies(model: &Model, mut steps: Vec<ProofStep>) -> Vec<ProofStep> {
    let internal: Vec<bool> =
        steps.iter().map(|it| model.program.relations[it.fact.rel].is_internal()).collect();
    // Premises come after the step that they serve.
    for index in (0..steps.len()).rev() {
        if let [premise] = steps[index].premises[..]
            && internal[premise]
            && is_copy(model, &steps[index].fact, &steps[premise].fact)
        {
            steps[index].reason = steps[premise].reason.clone();
        }
        if steps[index].premises.iter().any(|&premise| internal[premise]) {
            let shown =
                |&it: &usize| if internal[it] { steps[it].premises.clone() } else { vec![it] };
            let premises = steps[index].premises.iter().flat_map(shown).sorted().dedup().collect();
            steps[index].premises = premises;
        }
    }
    let places: Vec<usize> = internal
        .iter()
        .scan(0, |kept, it| Some(std::mem::replace(kept, *kept + usize::from(!it))))
        .collect();
    steps.retain(|step| !model.program.relations[step.fact.rel].is_internal());
    steps
        .iter_mut()
        .flat_map(|step| &mut step.premises)
        .for_each(|premise| *premise = places[*premise]);
    steps
}

fn is_copy(model: &Model, fact: &Atom, premise: &Atom) -> bool {
    let name = |atom: &Atom| model.program.relations[atom.rel].shown_name();
    name(fact) == name(premise) && fact.row == premise.row
}

/// Where the program first states each of its facts.
fn stated_facts(model: &Model) -> HashMap<Atom, Span> {
    let stated = |fact: &Fact| {
        let columns = &model.program.relations[fact.rel].columns;
        let values = fact.args.iter().zip(columns);
        let row =
            values.map(|(arg, column)| as_declared(column.declared, evaluate_ground(arg).ok()?));
        Some((Atom { rel: fact.rel, row: row.collect::<Option<_>>()? }, fact.span))
    };
    model.program.facts.iter().rev().filter_map(stated).collect()
}

/// The repairs behind an added fact are found later.
fn source(model: &Model, stated: &HashMap<Atom, Span>, fact: &Atom) -> Reason {
    if model.added.contains(fact) {
        return Reason::Added(Vec::new());
    }
    stated.get(fact).map_or(Reason::Read, |span| Reason::Stated(*span))
}

fn derived(
    model: &Model,
    wording: &mut Wording,
    rule: &Rule,
    bindings: &Bindings,
    fact: &Atom,
) -> Reason {
    let alternatives = matches!(rule.head, Head::Choice { .. }).then(|| {
        let others = rule
            .head
            .derived()
            .iter()
            .map(|atom| ground(atom, bindings))
            .filter(|other| other != fact);
        others.map(|other| (other.clone(), model.facts().contains(&other))).collect()
    });
    let relied_on =
        |it: &&Literal| !it.bodies().is_empty() || it.as_atom().is_some_and(|atom| atom.rel <= END);
    let mut conditions: Vec<String> =
        rule.body.iter().filter(relied_on).map(|it| wording.literal(rule, it, bindings)).collect();
    conditions.dedup();
    let is_false = |rel| !model.facts().contains(&Atom { rel, ..fact.clone() });
    let tainted = model.program.possible(fact.rel).is_some_and(is_false);
    conditions.extend(tainted.then(|| "a contradiction, which makes it false as well".into()));
    Reason::Derived { rule: rule.span, alternatives, conditions }
}
