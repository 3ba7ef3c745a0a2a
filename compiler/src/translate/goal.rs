//! Reads the goal of a query.

use super::declare::Names;
use super::normalise::{Checked, Normaliser};
use crate::diagnostic::Diagnostic;
use crate::ir::logic::Expr;
use crate::ir::program::{END, Goal, Program};
use crate::load::Text;
use crate::syntax::tree::Atom;
use crate::syntax::walk::Depth;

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
