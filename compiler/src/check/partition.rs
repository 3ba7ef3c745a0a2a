//! Rules that keep to one partition.

use super::normalise::{Checked, Normaliser};
use crate::diagnostic::Diagnostic;
use crate::logic::{Expr, Head};
use crate::program::{END, Program};
use crate::syntax::tree::{self, Term, TermKind};
use crate::syntax::walk::{Depth, Part};

/// Finds the one variable that a timed rule uses for the partition.
pub(super) fn bind<'a>(normaliser: &mut Normaliser<'a>, rule: &'a tree::Rule) -> Checked<()> {
    let (program, names) = (normaliser.program, normaliser.names);
    let Some(column) = &program.partition else { return Ok(()) };
    let is_timed = |atom: &tree::Atom| names.get(&atom.name).is_some_and(|it| program.is_timed(it));
    let constraint = matches!(rule.head, tree::Head::Fail(_) | tree::Head::Stop);
    let (mut timed, mut places) = (false, Vec::<&Term>::new());
    rule.walk(Depth::All, &mut |part| {
        if let Part::Atom(atom) = part {
            timed |= is_timed(atom);
            let at = names.get(&atom.name).and_then(|rel| program.relations[rel].partition);
            places.extend(at.and_then(|at| atom.args.get(at)).filter(|term| !term.is_wildcard()));
        }
    });
    if !(constraint && timed || rule.head.atoms().into_iter().any(is_timed)) {
        return Ok(());
    }
    let mut first: Option<(&str, &Term)> = None;
    for term in places {
        let error = Diagnostic::error("this rule reaches across partitions");
        let error = match (&term.kind, first) {
            (TermKind::Variable(name), None) => {
                first = Some((name, term));
                continue;
            }
            (TermKind::Variable(name), Some((same, _))) if name == same => continue,
            (TermKind::Variable(name), Some((same, other))) => error
                .at(term.span, format!("`{column}` is `{name}` here"))
                .at(other.span, format!("and `{same}` here")),
            _ => error.at(term.span, format!("`{column}` must be a variable here")),
        };
        let note =
            format!("with `#partition {column}`, a timed rule uses one variable for that column");
        return Err(error.note(note).help("only a report can compare partitions").into());
    }
    normaliser.partition_by(first.map(|it| it.0), first.map_or(rule.span, |it| it.1.span));
    Ok(())
}

/// A column by which an unpartitioned program could be partitioned, as every timed rule keeps to it.
pub fn candidate(program: &Program) -> Option<&str> {
    let branches = |head: &Head| matches!(head, Head::Choice { .. }) || !head.edits().is_empty();
    let static_branch =
        program.rules.iter().any(|rule| rule.time.is_none() && branches(&rule.head));
    if program.partition.is_some() || static_branch {
        return None;
    }
    let timed = || program.relations[END + 1..].iter().filter(|it| it.class.is_timed());
    let mut columns = timed().next()?.columns[1..].iter().map(|column| column.name.as_str());
    columns.find(|name| {
        let place = |rel: usize| {
            let columns = &program.relations[rel].columns;
            (1..columns.len()).find(|&at| columns[at].name == *name)
        };
        let everywhere =
            timed().all(|it| it.columns[1..].iter().any(|column| column.name == *name));
        everywhere
            && program.rules.iter().filter(|rule| rule.time.is_some()).all(|rule| {
                let atoms = rule.reads().into_iter().map(|read| read.0).chain(rule.head.atoms());
                let mut keys = atoms
                    .filter(|atom| atom.rel > END && program.is_timed(atom.rel))
                    .map(|atom| place(atom.rel).map(|at| &atom.args[at]));
                let first = keys.next().flatten();
                matches!(first, Some(Expr::Var(_))) && keys.all(|key| key == first)
            })
    })
}
