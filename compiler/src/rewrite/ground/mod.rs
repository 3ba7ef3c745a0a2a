//! The plain program that lists the instances of the rules which depend on choices.
//!
//! A relation is *open* if a choice can change it. Here it holds every fact that some choices could
//! give it, which `relax` finds by leaving out what more facts could make false. Each body that reads
//! an open relation gets a table with a row for each of its instances. So
//!
//! ```text
//! lonely(X) :- node(X), not (edge(X, Y), picked(Y)).
//! ```
//!
//! has a table of the `X` with `node(X)`, and one of the `X, Y` of the `not`. All that is not open,
//! such as `edge`, is settled by the dataflow, and a solver never sees it.

mod relax;

use crate::function::{Aggregator, Comparison};
use crate::ir::graph::Dependencies;
use crate::ir::logic::{Atom, Expr, Head, Lit, Literal, Rule, Var, Vars, When, direct_vars};
use crate::ir::program::Program;
use crate::schema::{Class, RelId};
use relax::{Open, Relaxed};

pub struct Grounding {
    /// Its outputs are the tables.
    pub program: Program,
    /// The constraints, choices and costs, and the rules that they or the roots depend on.
    pub rules: Vec<GroundRule>,
    /// The outputs of the given program, if those were grounded.
    pub shown: Vec<RelId>,
    /// If one of these tables has a row, a sum has too many values for the others to be whole.
    pub overflows: Vec<RelId>,
}

pub struct GroundRule {
    /// As it was given.
    pub rule: Rule,
    /// The number of variables, with those that the tables add.
    pub vars: usize,
    pub body: Instances,
}

/// A table with a row for each instance of a body, and what must hold of one for the body to hold.
pub struct Instances {
    pub table: RelId,
    pub columns: Vec<Expr>,
    /// So many of the first columns have their values from the enclosing body.
    pub keys: usize,
    pub parts: Vec<Part>,
}

pub enum Part {
    Atom(Atom),
    Not(Instances),
    Aggregate(Threshold),
}

impl Part {
    pub fn bodies(&self) -> &[Instances] {
        match self {
            Part::Atom(_) => &[],
            Part::Not(body) => std::slice::from_ref(body),
            Part::Aggregate(threshold) => &threshold.bodies,
        }
    }
}

/// An aggregate whose result is compared with values that the instance has.
pub struct Threshold {
    pub aggregator: Aggregator,
    pub value: Option<Var>,
    pub distinct: Vec<Var>,
    pub bodies: Vec<Instances>,
    pub tests: Vec<(Comparison, Var)>,
}

/// What a grounding is made for, beyond telling the models.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Models,
    /// The outputs are grounded too.
    Outputs,
    /// An instance of a constraint or a choice has the values of all its positive atoms.
    Explanation,
}

struct Grounder {
    program: Program,
    is_open: Vec<bool>,
    overflows: Vec<RelId>,
}

impl Program {
    /// A repair counts as a plain failure here. `None` if the timeline depends on rules, or if an open
    /// aggregate is one that the solver has no form for. The sums must have their zeros.
    pub fn grounding(&self, purpose: Purpose) -> Option<Grounding> {
        let chosen = self.chosen_relations();
        if chosen.is_empty() || self.reactive.moves_timeline() {
            return None;
        }
        let graph = Dependencies::all(self.relations.len(), &self.rules);
        let shown = if purpose == Purpose::Outputs { self.outputs.clone() } else { Vec::new() };
        let needed = graph.upstream(self.deciding().chain(shown.iter().copied()));
        let program = Program {
            rules: Vec::new(),
            outputs: Vec::new(),
            has_instants: false,
            goal: None,
            ..self.clone()
        };
        let is_open = graph.downstream(chosen);
        // The best of all that could be chosen need not be the best in any model.
        if self.best.keys().chain(self.candidates.keys()).any(|&rel| is_open[rel] && needed[rel]) {
            return None;
        }
        let (mut grounder, mut rules) =
            (Grounder { program, is_open, overflows: Vec::new() }, Vec::new());
        for rule in self
            .rules
            .iter()
            .filter(|it| it.target().is_none_or(|rel| needed[rel]) && !it.head.is_optional())
        {
            if rule.target().is_some_and(|rel| !grounder.is_open[rel]) {
                grounder.program.rules.push(rule.clone());
            } else {
                rules.push(grounder.rule(rule, purpose)?);
            }
        }
        Some(Grounding { program: grounder.program, rules, shown, overflows: grounder.overflows })
    }
}

impl Grounder {
    fn rule(&mut self, given: &Rule, purpose: Purpose) -> Option<GroundRule> {
        let (mut rule, mut used) = (given.clone(), Vars::new());
        if !matches!(rule.head, Head::Fail(_)) {
            used.extend(rule.head.vars());
        }
        if purpose == Purpose::Explanation && !matches!(rule.head, Head::Atom(_)) {
            used.extend(rule.positives().flat_map(Atom::vars));
        }
        let body = self.instances(&mut rule, &given.body, None, &used)?;
        for head in given.head.derived() {
            let relation = &mut self.program.relations[head.rel];
            if relation.class == Class::Fluent {
                relation.class = Class::Timed;
            }
            let body = vec![read(&rule, body.table, &body.columns)];
            self.program.rules.push(Rule { head: Head::Atom(head.clone()), body, ..rule.clone() });
        }
        Some(GroundRule { rule: given.clone(), vars: rule.vars.len(), body })
    }

    /// `keys` is the atom that gives a nested body its outer values. The table has the `used` variables.
    fn instances(
        &mut self,
        rule: &mut Rule,
        body: &[Literal],
        keys: Option<&Literal>,
        used: &Vars,
    ) -> Option<Instances> {
        let given = keys.iter().flat_map(|it| it.vars()).collect();
        let Relaxed { body: relaxed, open, overflows } =
            relax::relax(rule, body, &given, used, &self.is_open)?;
        let within = |body: Vec<Literal>| keys.cloned().into_iter().chain(body).collect();
        for body in overflows {
            let table = self.table(rule, &with_prefix(rule, []), within(body));
            self.program.outputs.push(table);
            self.overflows.push(table);
        }
        let (scope, mut kept) = (&given | &direct_vars(body), used.clone());
        for Open { literal, tests } in &open {
            kept.extend(literal.shared(&scope).into_iter().chain(tests.iter().map(|it| it.1)));
        }
        let key_columns = keys.and_then(Literal::as_atom).map(|it| it.args.clone());
        let mut columns = key_columns.clone().unwrap_or_else(|| with_prefix(rule, []));
        let own =
            Vec::from_iter(kept.into_iter().map(Expr::Var).filter(|it| !columns.contains(it)));
        columns.extend(own);
        let table = self.table(rule, &columns, within(relaxed));
        self.program.outputs.push(table);
        let mut parts = Vec::new();
        for Open { literal, tests } in open {
            let mut keys = || {
                let shared = with_prefix(rule, literal.shared(&scope));
                let keys = self.table(rule, &shared, vec![read(rule, table, &columns)]);
                read(rule, keys, &shared)
            };
            parts.push(match &literal.lit {
                Lit::Not(inner) => {
                    let keys = keys();
                    Part::Not(self.instances(rule, inner, Some(&keys), &Vars::new())?)
                }
                Lit::Aggregate(it) => {
                    let (keys, used) =
                        (keys(), it.distinct.iter().copied().chain(it.value).collect());
                    let bodies = it
                        .bodies
                        .iter()
                        .map(|inner| self.instances(rule, inner, Some(&keys), &used));
                    let (aggregator, value, distinct) =
                        (it.aggregator, it.value, it.distinct.clone());
                    Part::Aggregate(Threshold {
                        aggregator,
                        value,
                        distinct,
                        bodies: bodies.collect::<Option<_>>()?,
                        tests,
                    })
                }
                _ => Part::Atom(literal.as_atom()?.clone()),
            });
        }
        Some(Instances { table, columns, keys: key_columns.map_or(0, |it| it.len()), parts })
    }

    /// Adds `table(columns) :- body`, in the layer of `rule`.
    fn table(&mut self, rule: &Rule, columns: &[Expr], body: Vec<Literal>) -> RelId {
        let class = match rule.target().map(|rel| self.program.relations[rel].class) {
            _ if rule.time.is_some() => Class::Timed,
            Some(Class::Report) => Class::Report,
            _ => Class::Static,
        };
        let table = self.program.add_plain("@instance".into(), class, columns.len(), rule.span);
        self.program.relations[table].partition = rule.partition.map(|_| 1);
        self.program.rules.push(Rule {
            head: Head::Atom(Atom::new(table, columns.to_vec())),
            body,
            ..rule.clone()
        });
        table
    }
}

/// The rule's time and partition, and then the other variables.
fn with_prefix(rule: &Rule, vars: impl IntoIterator<Item = Var>) -> Vec<Expr> {
    let mut columns =
        Vec::from_iter(rule.time.clone().into_iter().chain(rule.partition.map(Expr::Var)));
    let others = Vec::from_iter(vars.into_iter().map(Expr::Var).filter(|it| !columns.contains(it)));
    columns.extend(others);
    columns
}

fn read(rule: &Rule, table: RelId, columns: &[Expr]) -> Literal {
    let when = if rule.time.is_some() { When::Now } else { When::Anytime };
    Lit::Atom(Atom::new(table, columns.to_vec()).at(when)).spanning(rule.span)
}
