//! Rules that keep to one partition.

use super::normalise::{Checked, Normaliser};
use crate::diagnostic::Diagnostic;
use crate::syntax::tree::{self, Term, TermKind};
use crate::syntax::walk::{Depth, Part};

/// Finds the one variable that a timed rule uses for the partition.
pub(super) fn bind<'a>(normaliser: &mut Normaliser<'a>, rule: &'a tree::Rule) -> Checked<()> {
    let (program, names) = (normaliser.program, normaliser.names);
    let Some(column) = &program.partition else { return Ok(()) };
    let is_timed = |atom: &tree::Atom| names.get(&atom.name).is_some_and(|it| program.is_timed(it));
    let constraint =
        matches!(rule.head, tree::Head::Fail(_) | tree::Head::Stop | tree::Head::Cost(_));
    let (mut timed, mut places) = (false, Vec::<&Term>::new());
    rule.walk(Depth::All, &mut |part| {
        if let Part::Atom(atom) = part {
            timed |= is_timed(atom);
            let relation = names.get(&atom.name).map(|rel| &program.relations[rel]);
            let at =
                relation.filter(|it| it.arity() == atom.args.len()).and_then(|it| it.partition);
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
