//! A literal as the user wrote it, with values in place of its bound variables.

use hindlog_compiler::logic::{Atom, Expr, Lit, Literal, Rule};
use hindlog_compiler::program::{END, Program};
use hindlog_compiler::syntax;

use super::matcher::Bindings;
use crate::value::Value;

pub fn literal(program: &Program, rule: &Rule, literal: &Literal, bindings: &Bindings) -> String {
    let show = |atom: &Atom| {
        let arg = |arg: &Expr| match arg {
            Expr::Var(var) if bindings[*var] != Value::NOTHING => bindings[*var].to_string(),
            Expr::Var(var) => rule.vars[*var].name.clone().unwrap_or_else(|| "_".into()),
            Expr::Const(constant) => constant.to_string(),
            Expr::Call(..) => "_".into(),
        };
        let relation = &program.relations[atom.rel];
        let shown = atom.args.len() - usize::from(atom.rel <= END && relation.partition.is_some());
        let args: Vec<String> = atom.args[..shown].iter().map(arg).collect();
        if args.is_empty() {
            relation.shown_name().into()
        } else {
            format!("{}({})", relation.shown_name(), args.join(", "))
        }
    };
    let written = || {
        let value_of = |name: &str| {
            let mut named = literal.vars().into_iter().chain(0..bindings.len());
            let var =
                named.find(|&var| name != "_" && rule.vars[var].name.as_deref() == Some(name))?;
            Some(bindings[var])
                .filter(|value| *value != Value::NOTHING)
                .map(|value| value.to_string())
        };
        syntax::substitute(program.sources.text(literal.span), value_of)
    };
    match &literal.lit {
        Lit::Atom(atom) => show(atom),
        // Only a fluent's frame rule has the place of the whole rule for each literal.
        Lit::Not(_) if literal.span == rule.span => "not terminated at that time".into(),
        Lit::Aggregate(aggregate) if bindings[aggregate.result] != Value::NOTHING => {
            format!("{} gives {}", written(), bindings[aggregate.result])
        }
        Lit::Compare(_, a, b) => {
            let computed = [a, b]
                .into_iter()
                .filter_map(Expr::as_var)
                .find(|&var| rule.vars[var].name.is_none());
            match computed.map(|var| (bindings[var], rule.vars[var].span == literal.span)) {
                Some((value, true)) if value != Value::NOTHING => {
                    format!("{} = {value}", written())
                }
                Some((value, false)) if value != Value::NOTHING => {
                    format!("{}, where it gives {value}", written())
                }
                _ => written(),
            }
        }
        _ => written(),
    }
}
