//! The zero of an empty sum, found by tracing its term back to one value that it could have.

use super::function;
use super::syntax::{Literal, Rule, Source, Term};
use super::value::{self, Name, Value};

/// Rules may be recursive, so the trace has to be cut off.
const DEEPEST: usize = 6;

pub fn settle(source: &mut Source) {
    let mut rules = source.rules.clone();
    for rule in &mut rules {
        settle_body(source, &mut rule.body, &[]);
    }
    source.rules = rules;
}

fn settle_body(source: &Source, conjunction: &mut [Literal], outer: &[Literal]) {
    let scope = [conjunction, outer].concat();
    for literal in conjunction {
        if let Literal::Aggregate { function: "sum", terms, body, zero, .. } = literal {
            let visible = [&body[0][..], &scope].concat();
            *zero = match terms.first().and_then(|term| sample(source, term, &visible, DEEPEST)) {
                Some(Value::Float(_)) => Value::Float(0),
                Some(Value::Duration(_)) => Value::Duration(0),
                _ => Value::Int(0),
            };
        }
        if let Literal::Not(body)
        | Literal::Aggregate { body, .. }
        | Literal::Ranked { body, .. }
        | Literal::Extreme { body, .. } = literal
        {
            body.iter_mut().for_each(|inner| settle_body(source, inner, &scope));
        }
    }
}

fn sample(source: &Source, term: &Term, body: &[Literal], depth: usize) -> Option<Value> {
    let samples = |args: &[Term]| -> Option<Vec<Value>> {
        args.iter().map(|arg| sample(source, arg, body, depth)).collect()
    };
    match term {
        Term::Constant(Value::Null) | Term::Compound(..) | Term::Set(_) => None,
        Term::Constant(value) => Some(value.clone()),
        Term::Apply(operator, args) => value::apply(operator, &samples(args)?),
        Term::Call(name, args) => function::call(name, &samples(args)?),
        Term::Variable(variable) => {
            sample_of_variable(source, *variable, body, depth.checked_sub(1)?)
        }
    }
}

fn sample_of_variable(
    source: &Source,
    variable: usize,
    body: &[Literal],
    depth: usize,
) -> Option<Value> {
    let is_it = |term: &Term| matches!(term, Term::Variable(other) if *other == variable);
    body.iter().find_map(|literal| match literal {
        Literal::Atom(atom) => {
            sample_of_column(source, &atom.relation, atom.args.iter().position(is_it)?, depth)
        }
        Literal::Compare("=", a, b) if is_it(a) => sample(source, b, body, depth),
        Literal::Compare("=", a, b) if is_it(b) => sample(source, a, body, depth),
        Literal::Extreme { body, .. } | Literal::Ranked { body, .. } => {
            sample_of_variable(source, variable, &body[0], depth)
        }
        Literal::Aggregate { result, function, terms, body, .. } if is_it(result) => {
            let value = terms.first().and_then(|term| sample(source, term, &body[0], depth));
            match *function {
                "count" => Some(Value::Int(1)),
                "median" | "quantile" => value,
                "quantile_cont" | "stddev_pop" => Value::float(1.0),
                _ => value::fold(function, vec![value?], &Value::Int(0)).ok()?,
            }
        }
        _ => None,
    })
}

fn sample_of_column(
    source: &Source,
    relation: &Name,
    column: usize,
    depth: usize,
) -> Option<Value> {
    match source.types.get(&(relation.clone(), column)).map(|name| &**name) {
        Some("int") => return Some(Value::Int(1)),
        Some("float") => return Value::float(1.0),
        Some("duration") => return Some(Value::Duration(1)),
        Some("datetime") => return Some(Value::Datetime(1)),
        _ => {}
    }
    let from = |rule: &Rule| {
        let mut heads = rule.atoms.iter().filter(|atom| atom.relation == *relation);
        heads.find_map(|atom| sample(source, atom.args.get(column)?, &rule.body, depth))
    };
    let mut facts = source.rules.iter().filter(|rule| rule.body.is_empty());
    facts.find_map(from).or_else(|| source.rules.iter().find_map(from))
}
