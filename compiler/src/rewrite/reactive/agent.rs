//! A program as `act` needs it: consequents and composite events as clauses to reduce goals with.

use std::collections::{BTreeMap, BTreeSet};

use crate::analyse::bounds::Bounds;
use crate::diagnostic::Diagnostic;
use crate::ir::graph::Dependencies;
use crate::ir::logic::{
    Atom, Expr, Head, Lit, Literal, Rule, Var, Vars, When, direct_vars, edit_bodies,
};
use crate::ir::program::{END, NOW, Program, STEP};
use crate::schema::{Class, RelId};

pub struct Agent {
    /// Its outputs are all that goals are reduced against. Its repairs are plain constraints.
    pub program: Program,
    /// For each obligation and each composite event, its alternatives in the order written.
    pub clauses: BTreeMap<RelId, Vec<Clause>>,
    /// Whether time alone can change what is permitted, with no event.
    pub measures_time: bool,
    /// Whether an action can be refused for want of another at the same time.
    pub needs_concurrent_actions: bool,
}

pub struct Clause {
    pub head: Vec<Expr>,
    pub vars: usize,
    /// In the order written.
    pub atoms: Vec<Atom>,
    /// The literals that read no relation.
    pub tests: Vec<Literal>,
    pub questions: Vec<Question>,
}

/// A `not` or an aggregate, which the dataflow evaluates on request.
#[derive(Clone)]
pub struct Question {
    /// The input that takes the values of `given`.
    pub asked: RelId,
    /// The output that has them back if the literal holds, and then the aggregate's result.
    pub answered: RelId,
    pub given: Vec<Expr>,
    pub result: Option<Expr>,
    /// Times, each with an offset, that must have passed before the answer is final.
    pub after: Vec<(Expr, i64)>,
}

impl Program {
    pub fn agent(&self) -> Result<Agent, Diagnostic> {
        let mut program = self.clone();
        // One history is followed, and is never repaired.
        program.rules.retain(|it| !it.head.is_optional() && !matches!(it.head, Head::Cost { .. }));
        program.has_instants = false;
        for rule in &mut program.rules {
            match &mut rule.head {
                Head::Fail(repair) => *repair = Default::default(),
                Head::Choice { .. } => {
                    return Err(Diagnostic::error(
                        "`act` follows one history, so it takes no choices",
                    )
                    .at(rule.head_span, "here")
                    .help("write the alternatives as rules of a `#composite` event"));
                }
                _ => {}
            }
        }
        if self.partition.is_some() {
            let error = Diagnostic::error("`act` has one timeline, so it takes no `#partition`");
            return Err(error.help("put that directive in a file of its own, for `run` alone"));
        }
        if self.reactive.obligations.is_empty() {
            let error =
                Diagnostic::error("this program has no reactive rule, so nothing to act on");
            return Err(error.help("write one as `name(T, X): antecedent => consequent.`"));
        }
        let mut clauses = BTreeMap::<RelId, Vec<Clause>>::new();
        let mut outputs = BTreeSet::from_iter(self.reactive.timestamps());
        for it in &self.reactive.obligations {
            outputs.extend([it.raised, it.fulfilled, it.violated]);
            for disjunct in &it.disjuncts {
                let mut disjunct = disjunct.clone();
                let own =
                    |literal: &Literal| literal.as_atom().is_some_and(|atom| atom.rel == it.raised);
                let Some(Lit::Atom(head)) =
                    disjunct.body.iter().position(own).map(|at| disjunct.body.remove(at).lit)
                else {
                    continue;
                };
                clauses.entry(it.raised).or_default().push(program.clause(&head, &disjunct));
            }
        }
        for &rel in self.reactive.composites.keys() {
            let own = self.written_rules().filter(|rule| rule.target() == Some(rel));
            clauses.insert(rel, own.map(|it| program.clause(&it.head.derived()[0], it)).collect());
        }
        for clause in clauses.values().flatten() {
            outputs.extend(clause.atoms.iter().map(|atom| atom.rel).filter(|&rel| rel != END));
            outputs.extend(clause.questions.iter().map(|question| question.answered));
        }
        outputs.extend(outputs.contains(&STEP).then_some(NOW));
        program.outputs = outputs.into_iter().collect();
        let constraints = program.rules.iter().filter(|rule| rule.head.is_constraint());
        let conditions = clauses.values().flatten().flat_map(|it| {
            it.atoms.iter().map(|atom| atom.rel).chain(it.questions.iter().map(|it| it.answered))
        });
        let conditions = conditions.filter(|rel| !self.reactive.composites.contains_key(rel));
        let read = constraints.flat_map(Rule::reads).map(|read| read.0.rel).chain(conditions);
        let read = Dependencies::all(program.relations.len(), &program.rules).upstream(read);
        let mut deciding =
            program.rules.iter().filter(|it| it.target().is_none_or(|rel| read[rel]));
        let measures_time = deciding.any(|rule| program.measures_time(rule));
        let needs_concurrent_actions = program.needs_concurrent_actions();
        Ok(Agent { program, clauses, measures_time, needs_concurrent_actions })
    }

    /// Whether a constraint rests on a `not` or an aggregate over what is being done at its time.
    fn needs_concurrent_actions(&self) -> bool {
        let at_once = |atom: &Atom| !atom.when.is_earlier();
        let graph = Dependencies::new(self.relations.len(), &self.rules, at_once);
        let constraints = self.rules.iter().filter(|rule| rule.head.is_constraint());
        let read = constraints.flat_map(Rule::reads).map(|it| it.0).filter(|it| at_once(it));
        let read = graph.upstream(read.map(|atom| atom.rel));
        let moved = graph.downstream(self.reactive.actions.iter().copied());
        let deciding = self.rules.iter().filter(|it| it.target().is_none_or(|rel| read[rel]));
        let mut reads = deciding.flat_map(Rule::reads);
        reads.any(|(atom, _, negative)| negative && at_once(atom) && moved[atom.rel])
    }

    /// Whether the rule does more with its times than put them in order.
    fn measures_time(&self, rule: &Rule) -> bool {
        let atoms: Vec<&Atom> =
            rule.reads().into_iter().map(|read| read.0).chain(rule.head.atoms()).collect();
        let count =
            |atom: &Atom| usize::from(self.is_timed(atom.rel)) + usize::from(atom.rel == STEP);
        let times: Option<Vars> =
            atoms.iter().flat_map(|it| &it.args[..count(it)]).map(Expr::as_var).collect();
        let Some(times) = times else { return true };
        let is_time = |expr: &Expr| expr.as_var().is_some_and(|var| times.contains(&var));
        let mut measures = atoms.iter().flat_map(|it| &it.args[count(it)..]).any(is_time);
        edit_bodies(&mut rule.body.clone(), &mut |body| {
            measures |= body.iter().any(|literal| match &literal.lit {
                Lit::Atom(_) | Lit::Not(_) => false,
                Lit::Compare(_, a, b) if is_time(a) && is_time(b) => false,
                Lit::Aggregate(it) => it.operands().any(|var| times.contains(&var)),
                _ => !literal.vars().is_disjoint(&times),
            });
        });
        measures
    }

    fn clause(&mut self, head: &Atom, rule: &Rule) -> Clause {
        let scope = &direct_vars(&rule.body) | &head.vars().collect();
        let timed = rule.positives().chain([head]).filter(|atom| self.is_timed(atom.rel));
        let times: Vec<(Expr, i64)> = timed.map(|atom| (atom.args[0].clone(), 0)).collect();
        let (nested, flat): (Vec<_>, Vec<_>) =
            rule.body.iter().partition(|it| !it.bodies().is_empty());
        let question = |literal| self.question(literal, rule, &scope, &times);
        Clause {
            head: head.args.clone(),
            vars: rule.vars.len(),
            atoms: rule.positives().cloned().collect(),
            tests: flat.into_iter().filter(|it| it.as_atom().is_none()).cloned().collect(),
            questions: nested.into_iter().map(question).collect(),
        }
    }

    /// Adds the report `answered(X.., R) :- asked(X..), literal.`
    fn question(
        &mut self,
        literal: &Literal,
        rule: &Rule,
        scope: &Vars,
        times: &[(Expr, i64)],
    ) -> Question {
        let given: Vec<Var> = literal.shared(scope).into_iter().collect();
        let result = if let Lit::Aggregate(it) = &literal.lit { Some(it.result) } else { None };
        let columns: Vec<Var> = given.iter().copied().chain(result).collect();
        let [asked, answered] = [("@asked", given.len()), ("@answered", columns.len())]
            .map(|(name, arity)| self.add_plain(name.into(), Class::Report, arity, literal.span));
        let head = Head::Atom(Atom::over(answered, columns));
        let mut report = Rule { head, body: vec![literal.clone()], time: None, ..rule.clone() };
        report.edit_atoms(|atom| atom.when = When::Anytime);
        self.rules.push(report.with(Lit::Atom(Atom::over(asked, given.iter().copied()))));

        let given: Vec<Expr> = given.into_iter().map(Expr::Var).collect();
        let mut after = Vec::new();
        if self.reaches(literal, &Bounds::default(), &given, &mut after).is_none() {
            after = times.to_vec();
        }
        Question { asked, answered, given, result: result.map(Expr::Var), after }
    }

    /// Adds, for each timed atom in `literal`, a time in `given` that it cannot be later than. The
    /// bounds start empty, as a question may be asked before the clause's own comparisons are.
    fn reaches(
        &self,
        literal: &Literal,
        outer: &Bounds,
        given: &[Expr],
        after: &mut Vec<(Expr, i64)>,
    ) -> Option<()> {
        if let Some(atom) = literal.as_atom().filter(|atom| self.is_timed(atom.rel)) {
            let excess = |time: &Expr| {
                Some((time.clone(), outer.excess(&atom.args[0], time)?.try_into().ok()?))
            };
            after.push(given.iter().filter_map(excess).min_by_key(|it: &(_, i64)| it.1.abs())?);
        }
        literal.bodies().iter().try_for_each(|body| {
            let bounds = outer.inside(&literal.lit, body, self);
            body.iter().try_for_each(|inner| self.reaches(inner, &bounds, given, after))
        })
    }
}
