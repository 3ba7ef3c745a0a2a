//! What a body proves about the times of its atoms, relative to the rule's time.

use std::collections::BTreeMap;

use super::layers::Program;
use super::syntax::{Kind, Literal, Term};
use super::value::{Name, Value};

/// One atom of a body.
pub struct Read {
    pub relation: Name,
    /// Inside `not`, an aggregate, `latest` or `earliest`.
    pub negative: bool,
    /// The most by which the atom's time can exceed the rule's, if that is bounded.
    pub lead: Option<i64>,
}

/// `low <= high + slack`, of two variables.
#[derive(Clone, Copy)]
struct Bound {
    low: usize,
    high: usize,
    slack: i64,
}

pub fn reads(program: &Program, body: &[Literal], time: Option<usize>) -> Vec<Read> {
    reads_within(program, body, time, None)
}

fn reads_within(
    program: &Program,
    body: &[Literal],
    time: Option<usize>,
    enclosing: Option<&[Bound]>,
) -> Vec<Read> {
    let mut bounds = enclosing.unwrap_or_default().to_vec();
    for literal in body {
        match literal {
            Literal::Compare("<", a, b) => bounds.extend(bound(a, b, -1)),
            Literal::Compare("<=", a, b) => bounds.extend(bound(a, b, 0)),
            Literal::Compare("=", a, b) => {
                bounds.extend(bound(a, b, 0).into_iter().chain(bound(b, a, 0)));
            }
            Literal::Atom(atom) if program.kind(&atom.relation) == Kind::Clock => {
                if let [time, before] = &atom.args[..] {
                    bounds.extend(bound(before, time, -1));
                }
            }
            _ => {}
        }
    }
    let leads = leads(&bounds, time);
    let mut reads = Vec::new();
    for literal in body {
        if let Literal::Atom(atom) = literal {
            let first = atom.args.first().and_then(offset);
            let lead = first.and_then(|(variable, by)| Some(leads.get(&variable)? + by));
            reads.push(Read {
                relation: atom.relation.clone(),
                negative: enclosing.is_some(),
                lead,
            });
        }
        for inner in literal.inner() {
            reads.extend(reads_within(program, inner, time, Some(&bounds)));
        }
    }
    reads
}

/// Shortest paths from the rule's time.
fn leads(bounds: &[Bound], time: Option<usize>) -> BTreeMap<usize, i64> {
    let mut leads: BTreeMap<_, _> = time.into_iter().map(|time| (time, 0)).collect();
    for Bound { low, high, slack } in bounds.iter().cycle().take(bounds.len().pow(2)) {
        if let Some(lead) = leads.get(high).map(|lead| lead + slack) {
            leads.entry(*low).and_modify(|old| *old = lead.min(*old)).or_insert(lead);
        }
    }
    leads
}

fn bound(low: &Term, high: &Term, slack: i64) -> Option<Bound> {
    let ((low, low_by), (high, high_by)) = (offset(low)?, offset(high)?);
    Some(Bound { low, high, slack: slack + high_by - low_by })
}

/// The term as a variable plus a constant.
fn offset(term: &Term) -> Option<(usize, i64)> {
    let (operator, args) = match term {
        Term::Variable(variable) => return Some((*variable, 0)),
        Term::Apply(operator, args) => (*operator, &args[..]),
        _ => return None,
    };
    let (rest, sign, by) = match (operator, args) {
        ("+", [rest, Term::Constant(Value::Int(by))]) => (rest, 1, by),
        ("+", [Term::Constant(Value::Int(by)), rest]) => (rest, 1, by),
        ("-", [rest, Term::Constant(Value::Int(by))]) => (rest, -1, by),
        _ => return None,
    };
    let (variable, already) = offset(rest)?;
    Some((variable, already + sign * i64::from(i32::try_from(*by).ok()?)))
}
