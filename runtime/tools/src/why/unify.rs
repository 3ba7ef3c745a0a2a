//! Between a rule's atoms and facts.

use hindlog_compiler::ir::logic::{self, Rule};
use hindlog_data::compute::bindings::{Bindings, bind, value};
use hindlog_data::history::Atom;
use hindlog_data::value::Value;

pub fn ground(atom: &logic::Atom, bindings: &Bindings) -> Atom {
    Atom { rel: atom.rel, row: atom.args.iter().map(|arg| value(arg, bindings)).collect() }
}

/// The bindings under which `head` is `fact`, in which `NOTHING` stands for any value.
pub fn unify(rule: &Rule, head: &logic::Atom, fact: &Atom) -> Option<Bindings> {
    if head.rel != fact.rel {
        return None;
    }
    let mut bindings = vec![Value::NOTHING; rule.vars.len()];
    head.args
        .iter()
        .zip(&fact.row)
        .all(|(arg, it)| *it == Value::NOTHING || bind(arg, *it, &mut bindings))
        .then_some(bindings)
}
