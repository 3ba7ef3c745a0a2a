//! Reads the goal of a query.

use super::declare::Names;
use super::gather::Text;
use super::normalise::{Checked, Normaliser};
use crate::demand::Goal;
use crate::diagnostic::Diagnostic;
use crate::logic::Expr;
use crate::program::{END, Program};
use crate::source::{Sources, Span};
use crate::syntax::statements;
use crate::syntax::tree::{Atom, Statement};
use crate::syntax::walk::Depth;

pub fn parse(goal: &str, sources: &mut Sources) -> Checked<Atom> {
    let text = format!("{}.", goal.trim().trim_end_matches('.'));
    let file = sources.add("<goal>", &text);
    let mut found = statements(file, &text);
    let first = found.next().and_then(Result::ok);
    match (first.as_ref().and_then(Statement::as_fact), found.next()) {
        (Some(atom), None) => Ok(atom.clone()),
        _ => Err(Diagnostic::error("this goal is not one atom")
            .at(Span { file, start: 0, end: text.len() - 1 }, "here")
            .help("write it as `path(a, X)`; for a conjunction, add a rule and ask for its head")
            .into()),
    }
}

pub fn translate(atom: &Atom, text: &Text, names: &Names, program: &Program) -> Checked<Goal> {
    let mut normaliser = Normaliser::new(text, names, program);
    normaliser.open(|mut visit| atom.args.iter().for_each(|it| it.walk(Depth::Direct, &mut visit)));
    let (rel, mut computed) = (normaliser.resolve(atom)?, Vec::new());
    let args = atom.args.iter().map(|arg| normaliser.expr(arg, &mut computed));
    let args: Vec<Expr> = args.collect::<Checked<_>>()?;
    let label = match computed.is_empty() && args.iter().all(is_matched) {
        _ if rel <= END => "this is built in; derive a relation from it, and ask for that",
        true => return Ok(Goal { rel, args, vars: normaliser.vars.len(), span: atom.span }),
        false => "its arguments are values, variables, and compounds of them",
    };
    Err(Diagnostic::error("this cannot be a goal").at(atom.span, label).into())
}

fn is_matched(arg: &Expr) -> bool {
    match arg {
        Expr::Call(crate::function::Func::Compound(_), parts) => parts.iter().all(is_matched),
        _ => arg.as_var().is_some() || arg.vars().is_empty(),
    }
}
