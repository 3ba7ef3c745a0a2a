//! What a body proves about the times of its atoms, relative to the rule's time.
//!
//! This picks a constraint's time and puts rules in strata. It never limits what a rule reads.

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

/// The most by which each variable can exceed the rule's time.
type Leads = BTreeMap<usize, i64>;

/// The inputs of each `latest` and `earliest` must have been filled in.
pub fn reads(program: &Program, body: &[Literal], time: Option<usize>) -> Vec<Read> {
    reads_within(program, body, time.into_iter().map(|time| (time, 0)).collect(), false)
}

fn reads_within(program: &Program, body: &[Literal], given: Leads, negative: bool) -> Vec<Read> {
    let leads = leads(program, body, given);
    let mut reads = Vec::new();
    for literal in body {
        if let Literal::Atom(atom) = literal {
            let lead = atom.args.first().and_then(|time| lead(time, &leads));
            reads.push(Read { relation: atom.relation.clone(), negative, lead });
        }
        for inner in literal.inner() {
            reads.extend(reads_within(program, inner, passed_in(literal, &leads), true));
        }
    }
    reads
}

/// What is known of a winner says nothing of the solutions that it beat.
fn passed_in(literal: &Literal, leads: &Leads) -> Leads {
    let mut leads = leads.clone();
    if let Literal::Extreme { inputs, .. } | Literal::Ranked { inputs, .. } = literal {
        leads.retain(|variable, _| inputs.contains(variable));
    }
    leads
}

fn leads(program: &Program, body: &[Literal], mut leads: Leads) -> Leads {
    let bounds = bounds(program, body);
    follow(&bounds, &mut leads);
    // A winner is one of the solutions, and has their bounds.
    for literal in body {
        let (winner, each, inner) = match (literal, literal.inner()) {
            (Literal::Extreme { time, .. }, [inner]) => (time, time, inner),
            (Literal::Aggregate { function: "min" | "max", result, terms, .. }, [inner])
                if terms.len() == 1 =>
            {
                (result, &terms[0], inner)
            }
            _ => continue,
        };
        let inside = self::leads(program, inner, passed_in(literal, &leads));
        if let (Term::Variable(winner), Some(lead)) = (winner, lead(each, &inside)) {
            tighten(&mut leads, *winner, lead);
            follow(&bounds, &mut leads);
        }
    }
    leads
}

fn bounds(program: &Program, body: &[Literal]) -> Vec<Bound> {
    let mut bounds = Vec::new();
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
    bounds
}

/// Shortest paths from the rule's time.
fn follow(bounds: &[Bound], leads: &mut Leads) {
    for Bound { low, high, slack } in bounds.iter().cycle().take(bounds.len().pow(2)) {
        if let Some(lead) = leads.get(high).map(|lead| lead.saturating_add(*slack)) {
            tighten(leads, *low, lead);
        }
    }
}

fn tighten(leads: &mut Leads, variable: usize, lead: i64) {
    leads.entry(variable).and_modify(|old| *old = lead.min(*old)).or_insert(lead);
}

fn lead(term: &Term, leads: &Leads) -> Option<i64> {
    let (variable, by) = offset(term)?;
    leads.get(&variable)?.checked_add(by)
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
        ("+", [rest, Term::Constant(Value::Int(by) | Value::Duration(by))]) => (rest, 1, by),
        ("+", [Term::Constant(Value::Int(by) | Value::Duration(by)), rest]) => (rest, 1, by),
        ("-", [rest, Term::Constant(Value::Int(by) | Value::Duration(by))]) => (rest, -1, by),
        _ => return None,
    };
    let (variable, already) = offset(rest)?;
    // Larger offsets could overflow when they are added up.
    (by.unsigned_abs() < 1 << 50).then(|| (variable, already + sign * by))
}
