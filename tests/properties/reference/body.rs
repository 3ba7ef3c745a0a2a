//! The solutions of a body on a set of facts.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::syntax::{Atom, Body, Key, Literal, Term};
use super::value::{self, Name, Value};
use super::{Budget, Outcome, Refusal, function, order};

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
            Literal::Range(member, low, high, step) => {
                let (mut next, high, step) = (value(low), value(high), value(step));
                let step = step.filter(|step| is_step(next.as_ref(), high.as_ref(), step));
                while let (Some(at), Some(high), Some(step)) =
                    (next.map(|it| it.real()), &high, &step)
                    && value::holds("<=", &at, &high.real())
                {
                    self.budget.spend(1)?;
                    out.extend(matched(member, &at, &given));
                    next = value::apply("+", &[at, step.clone()]);
                }
            }
            Literal::Not(body) => {
                out.extend(self.any_of(body, &given)?.is_empty().then_some(given))
            }
            Literal::Ranked { is_top, place, keys, inputs, body } => {
                let keep = |variable: usize| {
                    given[variable].clone().filter(|_| inputs.contains(&variable))
                };
                let solutions = self.any_of(body, &(0..given.len()).map(keep).collect())?;
                let keyed = with_keys(&solutions, keys);
                self.budget.spend(keyed.len().pow(2))?;
                for (own, solution) in &keyed {
                    let before =
                        keyed.iter().filter(|other| order::of_rows(keys, &other.0, own).is_lt());
                    let (rank, solution) = (before.count() as i64 + 1, merged(solution, &given));
                    out.extend(match is_top {
                        true => {
                            solution.filter(|_| value(place).and_then(|it| it.int()) >= Some(rank))
                        }
                        false => solution.and_then(|it| matched(place, &Value::Int(rank), &it)),
                    });
                }
            }
            Literal::Aggregate { result, function, terms, body, zero, fraction, keys } => {
                let solutions = self.any_of(body, &given)?;
                let values =
                    || Vec::from_iter(solutions.iter().filter_map(|it| evaluate(&terms[0], it)));
                let total = match (*function, fraction) {
                    ("list", _) => {
                        let rows = with_keys(&solutions, keys).into_iter();
                        let rows =
                            rows.filter_map(|(own, it)| Some((own, evaluate(&terms[0], it)?)));
                        Some(order::list(keys, rows.collect()))
                    }
                    ("median", _) => order::quantile(values(), Value::float(0.5), false),
                    (_, Some(fraction)) => {
                        order::quantile(values(), value(fraction), function.ends_with("cont"))
                    }
                    ("stddev" | "stddev_pop" | "variance" | "variance_pop", _) => {
                        order::spread(function, values())?
                    }
                    _ => aggregate(function, terms, zero, &solutions)?,
                };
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

fn is_step(low: Option<&Value>, high: Option<&Value>, step: &Value) -> bool {
    use Value::{Datetime, Duration, Int};
    matches!(
        (low.map(Value::real), high.map(Value::real), step),
        (Some(Int(_)), Some(Int(_)), Int(1..))
            | (Some(Datetime(_)), Some(Datetime(_)), Duration(1..))
            | (Some(Duration(_)), Some(Duration(_)), Duration(1..))
    )
}

/// The solutions whose keys have values, with those.
fn with_keys<'a>(
    solutions: &'a BTreeSet<Assignment>,
    keys: &[Key],
) -> Vec<(Vec<Value>, &'a Assignment)> {
    let keyed = |solution| {
        let values: Option<_> = keys.iter().map(|key| evaluate(&key.term, solution)).collect();
        Some((values?, solution))
    };
    solutions.iter().filter_map(keyed).collect()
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
