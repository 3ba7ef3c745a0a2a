//! Reads `#least` and `#greatest`, and checks what they may name.

use super::declare::Names;
use super::normalise::{Checked, Normaliser};
use crate::diagnostic::Diagnostic;
use crate::function::Extreme;
use crate::ir::program::{Best, END, Program};
use crate::load::Text;
use crate::schema::{Class, RelId};
use crate::syntax::tree::{Atom, Head};

pub fn declare(text: &Text, names: &Names, program: &mut Program, errors: &mut Vec<Diagnostic>) {
    for (extreme, atom) in &text.best {
        match read(*extreme, atom, text, names, program) {
            Ok((rel, best)) => _ = program.best.insert(rel, best),
            Err(error) => errors.push(*error),
        }
    }
}

fn read(
    extreme: Extreme,
    atom: &Atom,
    text: &Text,
    names: &Names,
    program: &Program,
) -> Checked<(RelId, Best)> {
    let rel = Normaliser::new(text, names, program).resolve(atom)?;
    let (relation, name, directive) = (&program.relations[rel], &atom.name, extreme.directive());
    let error = |message: String| Diagnostic::error(message).at(atom.span, "here");
    let marked = Vec::from_iter((0..atom.args.len()).filter(|&at| !atom.args[at].is_wildcard()));
    let column = match marked[..] {
        [only] if atom.args[only].as_variable().is_some() => only,
        _ => {
            let error = error(format!("`{directive}` marks one column with a variable"));
            return Err(error
                .help(format!("write `_` for the others: `{directive} distance(_, D).`"))
                .into());
        }
    };
    if let Some(first) = program.best.get(&rel) {
        let error = error(format!("`{name}` has two of `#least` and `#greatest`"));
        return Err(error.at(first.span, "the first").into());
    }
    if program.wellfounded.is_some() {
        let error = error(format!("a well-founded program has no `{directive}`"));
        return Err(error.help("derive all values, and take `min{ .. }` or `max{ .. }`").into());
    }
    if relation.class.is_timed() && column == 0 || relation.partition == Some(column) {
        let error = error(format!("`{directive}` cannot mark the time or the partition"));
        return Err(error.help("`earliest` and `latest` find the first and the last time").into());
    }
    let is_own = |head: &Head| head.atoms().iter().any(|it| it.name == *name);
    let rules = Vec::from_iter(text.rules.iter().filter(|rule| is_own(&rule.head)));
    let is_plain = matches!(relation.class, Class::Static | Class::Timed)
        && rel > END
        && !program.reactive.composites.contains_key(&rel)
        && rules.iter().all(|it| matches!(it.head, Head::Atom(_)) && it.consequent.is_none());
    if !is_plain || rules.iter().all(|rule| rule.body.is_none()) {
        let error = error(format!("`{directive}` needs a relation that plain rules derive"));
        let help = format!("copy `{name}` to a relation of its own, and name that");
        return Err(error.note("it cannot be an input, a fluent or a choice").help(help).into());
    }
    Ok((rel, Best { extreme, column, span: atom.span }))
}
