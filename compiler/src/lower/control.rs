//! Turns choices and constraints into plain rules whose facts the driver reads.
//!
//! `a | b :- B` becomes `@choice(a, b) :- B`. The driver answers through the input `a@picked`,
//! with `a :- @choice(a, _), a@picked`, and learns from `a@held` which offered atoms hold.

use std::collections::BTreeMap;

use super::Lowering;
use crate::constant::Const;
use crate::function::{Aggregator, Comparison, Func};
use crate::ir::graph::{Dependencies, marked};
use crate::ir::logic::{
    Atom, Expr, Head, Lit, Literal, Quantity, Rule, Var, Vars, When, direct_vars,
};
use crate::ir::program::{END, INITIATED};
use crate::plan::{Choice, Editable, Failure, Gate, Signal};
use crate::schema::{Class, RelId};
use crate::source::Span;

#[derive(Clone, Copy)]
struct FailureTraits {
    lasting: bool,
    commutes: bool,
}

/// Whether a constraint that applies goes on applying, whatever else is chosen at its time. The
/// `unsteady` relations can lose facts by a choice.
fn is_lasting(rule: &Rule, chosen: &[bool], unsteady: &[bool]) -> bool {
    let reads = |literal: &Literal, marked: &[bool]| {
        let mut found = false;
        literal.visit_atoms(&mut |atom, _, _| found |= marked[atom.rel] && !atom.when.is_earlier());
        found
    };
    let grows = |literal: &Literal| {
        !reads(literal, if literal.as_atom().is_some() { unsteady } else { chosen })
    };
    let is_only_exceeded = |count: Var| {
        let exceeds = |it: &Literal| matches!(it.lit, Lit::Compare(Comparison::Gt | Comparison::Ge, Expr::Var(left), _) if left == count);
        rule.occurrences()[count] == 2 && rule.body.iter().any(exceeds)
    };
    rule.body.iter().all(|literal| match &literal.lit {
        Lit::Aggregate(it) if it.aggregator == Aggregator::Count && is_only_exceeded(it.result) => {
            it.bodies.iter().flatten().all(grows)
        }
        _ => grows(literal),
    })
}

impl Lowering<'_> {
    pub(super) fn lower_control(&mut self) {
        let count = self.program.relations.len();
        let levels = Dependencies::new(count, &self.program.rules, |atom| !atom.when.is_earlier());
        let choices = self.program.rules.iter().filter(|it| matches!(it.head, Head::Choice { .. }));
        let offered = choices.flat_map(|rule| rule.head.derived()).map(|atom| atom.rel);
        let graph = self.dependencies();
        let chosen = graph.downstream(offered);
        let negates_choice = |rule: &Rule| rule.reads().iter().any(|it| it.2 && chosen[it.0.rel]);
        let negating = self.program.rules.iter().filter(|rule| negates_choice(rule));
        let unsteady = graph.downstream(negating.filter_map(Rule::target));

        let is_recursive = |rule: &&Rule| {
            let is_own =
                |atom: &Atom| rule.target().is_some_and(|head| levels.together(head, atom.rel));
            matches!(rule.head, Head::Choice { .. })
                && rule.positives().any(|it| !it.when.is_earlier() && is_own(it))
        };
        let recursive = self.program.rules.iter().filter(is_recursive).filter_map(Rule::target);
        let recursive = Vec::from_iter(recursive.map(|rel| levels.stratum[rel]));
        let commuting = self.commuting_repairs(&graph);
        let (mut picks, mut costs) = (BTreeMap::new(), BTreeMap::new());
        for (mut rule, commutes) in
            std::mem::take(&mut self.program.rules).into_iter().zip(commuting)
        {
            self.note_generative(&mut rule, &levels, &chosen);
            match &rule.head {
                Head::Atom(_) => self.program.rules.push(rule),
                Head::Choice { .. } => self.choice(rule, &levels, &recursive, &mut picks),
                Head::Cost { .. } => self.cost(rule, &mut costs),
                Head::Fail(_) | Head::Stop => {
                    let lasting = !rule.head.is_optional() && is_lasting(&rule, &chosen, &unsteady);
                    let traits = FailureTraits { lasting, commutes };
                    if let Some(times) = self.request.explained {
                        self.explained_failure(rule.clone(), traits, times);
                    }
                    self.plain_failure(rule, traits);
                }
            }
        }
        self.gates.sort_by_key(|gate| gate.level);
        let picked = picks.into_values().map(|(picked, _)| picked);
        self.chosen = marked(&self.dependencies().downstream(picked)).collect();
    }

    /// A recursion within one timestamp that makes new values may not end. It must not start on
    /// facts that are there only because a choice is still open.
    fn note_generative(&mut self, rule: &mut Rule, levels: &Dependencies, chosen: &[bool]) {
        let Some(head) = rule.target() else { return };
        let recursive = |atom: &Atom| !atom.when.is_earlier() && levels.together(head, atom.rel);
        if !rule.positives().any(recursive) || !rule.makes_values() {
            return;
        }
        self.generative.entry(head).or_insert(rule.span);
        if chosen[head] && self.program.relations[head].class != Class::Report {
            let (rel, gate) = self.signalling("gate", rule.clone(), Vec::new());
            let when = if rule.time.is_some() { When::Now } else { When::Anytime };
            rule.body.push(Lit::Atom(gate.head.derived()[0].clone().at(when)).spanning(rule.span));
            self.driven.insert(rel);
            self.gates.push(Gate { rel, level: levels.stratum[head] });
        }
    }

    /// At the `recursive` levels, a choice can lead to further offers.
    fn choice(
        &mut self,
        rule: Rule,
        levels: &Dependencies,
        recursive: &[usize],
        picks: &mut BTreeMap<RelId, (RelId, RelId)>,
    ) {
        let Head::Choice { atoms, mut quantity } = rule.head.clone() else { return };
        let mut payload = Vec::from_iter(atoms.iter().flat_map(|atom| atom.args.clone()));
        if let Quantity::Any { at_most } = &mut quantity {
            at_most.take_if(|_| recursive.contains(&levels.stratum[atoms[0].rel]));
            // The body's variables tell which offers share a bound.
            let mut body = rule.body.clone();
            body.retain(|it| at_most.is_some() && !rule.head_span.contains(it.span));
            payload.extend(direct_vars(&body).into_iter().map(Expr::Var));
        }
        let (rel, offer) = self.signalling("choice", rule, payload);
        let when = if offer.time.is_some() { When::Now } else { When::Anytime };
        let offered = Lit::Atom(offer.head.derived()[0].clone().at(when));
        let mut choice = Choice {
            rule: offer.span,
            level: levels.stratum[atoms[0].rel],
            quantity,
            atoms: atoms.iter().map(|atom| atom.rel).collect(),
            picked: Vec::new(),
        };
        for atom in &atoms {
            let (picked, held) = *picks.entry(atom.rel).or_insert_with(|| {
                let class = self.program.relations[atom.rel].class;
                let picked = self.program.add_like(atom.rel, "picked", class);
                let held = self.program.add_like(atom.rel, "held", class);
                self.driven.insert(picked);
                self.signals.push((held, Signal::Held(picked)));
                (picked, held)
            });
            choice.picked.push(picked);
            for (to, from) in [(atom.rel, picked), (held, atom.rel)] {
                let head = Head::Atom(Atom::new(to, atom.args.clone()));
                let from = Lit::Atom(Atom::new(from, atom.args.clone()).at(when));
                let rule = Rule { head, body: Vec::new(), ..offer.clone() };
                self.program.rules.push(rule.with(offered.clone()).with(from));
            }
        }
        self.signals.push((rel, Signal::Choice(choice)));
        self.program.rules.push(offer);
    }

    /// The sides of one written rule share a signal, in which their common solutions are one.
    fn cost(&mut self, rule: Rule, known: &mut BTreeMap<(Span, bool), RelId>) {
        let (payload, origin) =
            (rule.head.payment().cloned().collect(), (rule.span, rule.time.is_some()));
        let (own, mut rule) = self.signalling("cost", rule, payload);
        rule.head_atoms_mut()[0].rel = *known.entry(origin).or_insert_with(|| {
            self.signals.push((own, Signal::Cost(origin.0)));
            own
        });
        self.program.rules.push(rule);
    }

    /// The facts that make a constraint apply.
    fn witnesses(&self, rule: &Rule) -> Vec<Atom> {
        let is_users = |atom: &&Atom| {
            let relation = &self.program.relations[atom.rel];
            !relation.is_internal() || relation.name.ends_with(INITIATED)
        };
        rule.positives().filter(is_users).cloned().collect()
    }

    /// A twin of the constraint that applies only at `times`, with its witnesses. It comes first, so
    /// its repairs are those that are kept.
    fn explained_failure(&mut self, mut rule: Rule, traits: FailureTraits, times: RelId) {
        let witnesses = self.witnesses(&rule);
        if let Some(time) = rule.time.clone() {
            rule = rule.with(Lit::Atom(Atom::new(times, vec![time])));
        }
        self.failure(rule, traits, witnesses);
    }

    fn plain_failure(&mut self, mut rule: Rule, traits: FailureTraits) {
        let mut witnesses = Vec::new();
        if let Some(limit) = &self.request.witnesses {
            witnesses = self.witnesses(&rule);
            if let (Some(time), false) = (rule.time.clone(), *limit == Const::Null) {
                rule = rule.with(Lit::Compare(Comparison::Le, time, Expr::Const(limit.clone())));
            }
        }
        self.failure(rule, traits, witnesses);
    }

    fn failure(&mut self, rule: Rule, traits: FailureTraits, witnesses: Vec<Atom>) {
        let FailureTraits { lasting, commutes } = traits;
        let shown: Vec<Atom> = rule.head.atoms().cloned().chain(witnesses).collect();
        let edits: Vec<_> =
            rule.head.edits().iter().map(|(sign, atom)| (*sign, atom.rel)).collect();
        for &(_, rel) in &edits {
            if self.driven.insert(rel) {
                let class = if self.program.is_timed(rel) { Class::Timed } else { Class::Static };
                let [added, removed] =
                    ["added", "removed"].map(|it| self.program.add_like(rel, it, class));
                self.edits.push(Editable { rel, added, removed });
            }
        }
        self.edits.sort_by_key(|editable| editable.rel);
        let witnesses = shown[edits.len()..].iter().map(|atom| atom.rel).collect();
        let stop = matches!(rule.head, Head::Stop);
        let is_midpoint =
            |it: &Literal| matches!(it.lit, Lit::Compare(_, _, Expr::Call(Func::Midpoint, _)));
        let has_midpoint = rule.body.iter().any(is_midpoint);
        let (is_optional, cost) = (rule.head.is_optional(), rule.head.payment().next().cloned());
        let failure = Failure {
            rule: rule.span,
            stop,
            lasting,
            commutes,
            is_optional,
            has_cost: cost.is_some(),
            has_midpoint,
            edits,
            witnesses,
        };
        let mut payload: Vec<Expr> =
            shown.into_iter().flat_map(|atom| atom.args).chain(cost).collect();
        // One row for all the ways to fail at a time would tie their conditions together.
        if self.request.conditional && failure.edits.is_empty() {
            let present = rule
                .positives()
                .filter(|atom| atom.rel > END && !matches!(atom.when, When::Past { .. }));
            let columns = present.flat_map(|atom| {
                atom.args.iter().skip(usize::from(self.program.is_timed(atom.rel)))
            });
            payload.extend(
                columns.filter_map(Expr::as_var).collect::<Vars>().into_iter().map(Expr::Var),
            );
        }
        let (rel, rule) = self.signalling(if stop { "stop" } else { "fail" }, rule, payload);
        self.signals.push((rel, Signal::Failure(failure)));
        self.program.rules.push(rule);
    }
}
