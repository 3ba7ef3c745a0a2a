//! The solutions of a body on a set of facts.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::syntax::{Atom, Body, Literal, Term};
use super::value::{self, Name, Value};
use super::{Budget, Outcome, Refusal, function};

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Fact {
    pub relation: Name,
    pub row: Rc<[Value]>,
}

pub type Facts = BTreeSet<Fact>;

/// The value of each of a rule's variables, so far.
pub type Assignment = Vec<Option<Value>>;

pub fn evaluate(term: &Term, assignment: &Assignment) -> Option<Value> {
    match term {
        Term::Variable(variable) => assignment[*variable].clone(),
        Term::Constant(value) => Some(value.clone()),
        Term::Compound(name, args) => {
            Some(Value::Compound(Rc::new((name.clone(), evaluate_all(args, assignment)?))))
        }
        Term::Set(members) => Some(Value::set(evaluate_all(members, assignment)?)),
        Term::Apply(operator, args) => value::apply(operator, &reals(args, assignment)?),
        Term::Call(name, args) if ["before", "after"].contains(&&**name) => {
            let time = evaluate(args.first()?, assignment)?;
            Some(time.at_place(time.time()?.beside(if **name == *"after" { 1 } else { -1 }).place))
        }
        Term::Call(name, args) => function::call(name, &reals(args, assignment)?),
    }
}

fn reals(terms: &[Term], assignment: &Assignment) -> Option<Vec<Value>> {
    terms.iter().map(|term| Some(evaluate(term, assignment)?.real())).collect()
}

fn evaluate_all(terms: &[Term], assignment: &Assignment) -> Option<Vec<Value>> {
    terms.iter().map(|term| evaluate(term, assignment)).collect()
}

pub fn ground(atom: &Atom, assignment: &Assignment) -> Option<Fact> {
    let row = evaluate_all(&atom.args, assignment)?.into();
    Some(Fact { relation: atom.relation.clone(), row })
}

fn bind(term: &Term, value: &Value, assignment: &mut Assignment) -> bool {
    match (term, value) {
        (Term::Variable(variable), _) => {
            assignment[*variable].get_or_insert_with(|| value.clone()) == value
        }
        (Term::Compound(name, args), Value::Compound(compound)) => {
            *name == compound.0 && bind_all(args, &compound.1, assignment)
        }
        _ => evaluate(term, assignment).as_ref() == Some(value),
    }
}

fn bind_all(terms: &[Term], values: &[Value], assignment: &mut Assignment) -> bool {
    terms.len() == values.len()
        && terms.iter().zip(values).all(|(term, value)| bind(term, value, assignment))
}

fn matched(term: &Term, value: &Value, assignment: &Assignment) -> Option<Assignment> {
    let mut extended = assignment.clone();
    bind(term, value, &mut extended).then_some(extended)
}

pub struct Solver<'a> {
    pub facts: &'a Facts,
    pub budget: &'a Budget,
}

impl Solver<'_> {
    /// The literals must be in the order that `binding` gives them.
    pub fn all_of(&self, literals: &[Literal], start: Assignment) -> Outcome<Vec<Assignment>> {
        let mut solutions = vec![start];
        for literal in literals {
            self.budget.spend(solutions.len())?;
            for assignment in std::mem::take(&mut solutions) {
                self.extend(literal, assignment, &mut solutions)?;
            }
        }
        Ok(solutions)
    }

    fn any_of(&self, body: &Body, start: &Assignment) -> Outcome<BTreeSet<Assignment>> {
        let mut solutions = BTreeSet::new();
        for conjunction in body {
            solutions.extend(self.all_of(conjunction, start.clone())?);
        }
        Ok(solutions)
    }

    fn extend(
        &self,
        literal: &Literal,
        given: Assignment,
        out: &mut Vec<Assignment>,
    ) -> Outcome<()> {
        let value = |term| evaluate(term, &given);
        match literal {
            Literal::Atom(atom) => self.scan(atom, &given, out)?,
            Literal::Compare(operator, left, right) => match (value(left), value(right)) {
                (Some(a), Some(b)) => out.extend(value::holds(operator, &a, &b).then_some(given)),
                (Some(a), None) if *operator == "=" => out.extend(matched(right, &a, &given)),
                (None, Some(b)) if *operator == "=" => out.extend(matched(left, &b, &given)),
                _ => {}
            },
            Literal::Member(member, set) => {
                if let Some(Value::Set(set)) = value(set) {
                    out.extend(set.iter().filter_map(|value| matched(member, value, &given)));
                }
            }
            Literal::Range(member, low, high) => {
                if let (Some(Value::Int(low)), Some(Value::Int(high))) = (value(low), value(high)) {
                    for number in low..=high {
                        self.budget.spend(1)?;
                        out.extend(matched(member, &Value::Int(number), &given));
                    }
                }
            }
            Literal::Not(body) => {
                out.extend(self.any_of(body, &given)?.is_empty().then_some(given))
            }
            Literal::Aggregate { result, function, terms, body, zero } => {
                let total = aggregate(function, terms, zero, &self.any_of(body, &given)?)?;
                out.extend(total.and_then(|total| matched(result, &total, &given)));
            }
            Literal::Extreme { latest, time, inputs, body } => {
                // Other variables may have values already, but must not narrow the search.
                let keep = |variable: usize| {
                    given[variable].clone().filter(|_| inputs.contains(&variable))
                };
                let solutions = self.any_of(body, &(0..given.len()).map(keep).collect())?;
                let times = solutions.iter().filter_map(|solution| evaluate(time, solution));
                let best = if *latest {
                    times.max_by_key(Value::time)
                } else {
                    times.min_by_key(Value::time)
                };
                let winners = solutions.iter().filter(|solution| evaluate(time, solution) == best);
                out.extend(winners.filter_map(|winner| merged(winner, &given)));
            }
        }
        Ok(())
    }

    fn scan(&self, atom: &Atom, given: &Assignment, out: &mut Vec<Assignment>) -> Outcome<()> {
        let known: Vec<_> = atom.args.iter().map(|arg| evaluate(arg, given)).collect();
        let prefix: Rc<[Value]> = known.iter().map_while(Option::clone).collect();
        for fact in
            self.facts.range(Fact { relation: atom.relation.clone(), row: prefix.clone() }..)
        {
            if fact.relation != atom.relation || !fact.row.starts_with(&prefix) {
                break;
            }
            self.budget.spend(1)?;
            if known.iter().zip(&*fact.row).all(|(a, b)| a.as_ref().is_none_or(|a| a == b)) {
                let mut extended = given.clone();
                if bind_all(&atom.args, &fact.row, &mut extended) {
                    out.push(extended);
                }
            }
        }
        Ok(())
    }
}

fn merged(left: &Assignment, right: &Assignment) -> Option<Assignment> {
    let agree = |(a, b): (&Option<Value>, &Option<Value>)| {
        (a.is_none() || b.is_none() || a == b).then(|| a.clone().or(b.clone()))
    };
    left.iter().zip(right).map(agree).collect()
}

fn aggregate(
    function: &str,
    terms: &[Term],
    zero: &Value,
    solutions: &BTreeSet<Assignment>,
) -> Outcome<Option<Value>> {
    let rows = solutions.iter().filter_map(|solution| evaluate_all(terms, solution));
    match (function, terms.len()) {
        ("count", 0) => Ok(Some(Value::Int(solutions.len() as i64))),
        ("count", _) => Ok(Some(Value::Int(rows.collect::<BTreeSet<_>>().len() as i64))),
        ("set", 1) => Ok(Some(Value::set(rows.flatten()))),
        (_, 1) => value::fold(function, rows.flatten().collect(), zero),
        _ => Err(Refusal::Invalid(format!("{function} takes one term"))),
    }
}
