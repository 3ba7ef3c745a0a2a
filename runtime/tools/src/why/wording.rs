//! A literal as the user wrote it, with values in place of its bound variables.

use std::fmt::Write;

use foldhash::HashMap;
use hindlog_compiler::ir::logic::{Atom, Expr, Lit, Literal, Rule, Var, Vars};
use hindlog_compiler::ir::program::{END, Program};
use hindlog_compiler::syntax;
use hindlog_data::compute::bindings::Bindings;
use hindlog_data::value::Value;

pub struct Wording<'p> {
    program: &'p Program,
    /// Each literal's text, cut at its variables. A long proof has one literal very many times.
    templates: HashMap<*const Literal, Vec<Piece>>,
}

/// Some text, and the variable that follows it.
struct Piece {
    text: String,
    var: Option<Var>,
}

impl<'p> Wording<'p> {
    pub fn new(program: &'p Program) -> Self {
        Wording { program, templates: HashMap::default() }
    }

    pub fn literal(&mut self, rule: &Rule, literal: &Literal, bindings: &Bindings) -> String {
        let pieces =
            self.templates.entry(literal).or_insert_with(|| template(self.program, rule, literal));
        describe(self.program, rule, literal, pieces, bindings)
    }
}

fn template(program: &Program, rule: &Rule, literal: &Literal) -> Vec<Piece> {
    // The aggregate of a `top` or a `rank` has copies of the variables that the user knows.
    let is_ranking = matches!(&literal.lit, Lit::Aggregate(it) if it.is_ranking());
    let own = if is_ranking { Vars::new() } else { literal.vars() };
    // A program's text has no line break left once it is put on one line.
    let marked = |name: &str| {
        let mut named = own.iter().copied().chain(0..rule.vars.len());
        let var = named.find(|&var| name != "_" && rule.vars[var].name.as_deref() == Some(name))?;
        Some(format!("\n{var}\n"))
    };
    let text = syntax::substitute(program.sources.text(literal.span), marked);
    let parts: Vec<&str> = text.split('\n').collect();
    let piece = |pair: &[&str]| Piece {
        text: pair[0].into(),
        var: pair.get(1).and_then(|it| it.parse().ok()),
    };
    parts.chunks(2).map(piece).collect()
}

fn describe(
    program: &Program,
    rule: &Rule,
    literal: &Literal,
    pieces: &[Piece],
    bindings: &Bindings,
) -> String {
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
        let mut line = String::new();
        for Piece { text, var } in pieces {
            line += text;
            match *var {
                Some(var) if bindings[var] != Value::NOTHING => {
                    _ = write!(line, "{}", bindings[var])
                }
                Some(var) => line += rule.vars[var].name.as_deref().unwrap_or("_"),
                None => {}
            }
        }
        line
    };
    match &literal.lit {
        Lit::Atom(atom) => show(atom),
        // Only what the compiler wrote has the place of the whole rule.
        Lit::Not(body) if literal.span == rule.span => unwritten(program, rule, body).into(),
        Lit::Compare(comparison, a, b) if literal.span == rule.span => {
            let value = |side: &Expr| side.as_var().map(|var| bindings[var]);
            match [a, b].map(|side| value(side).filter(|it| *it != Value::NOTHING)) {
                [Some(a), Some(b)] => format!("{a} {} {b}", comparison.symbol()),
                _ => "these are the facts that fulfil it".into(),
            }
        }
        Lit::Aggregate(aggregate)
            if !aggregate.is_ranking() && bindings[aggregate.result] != Value::NOTHING =>
        {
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

/// What a `not` in a frame rule, or in one that monitors an obligation, stands for.
fn unwritten(program: &Program, rule: &Rule, body: &[Literal]) -> &'static str {
    let (head, read) = (rule.target(), body.iter().find_map(Literal::as_atom).map(|it| it.rel));
    let phrase = program.reactive.obligations.iter().find_map(|it| match (head?, read) {
        (head, _) if head == it.fulfilled => Some("not fulfilled earlier"),
        (head, _) if head == it.violated => Some("not fulfilled by its deadline"),
        (head, _) if head != it.pending => None,
        (_, read) if read == Some(it.fulfilled) => Some("not fulfilled"),
        (_, None) => Some("it has no deadline"),
        _ => Some("its deadline has not passed"),
    });
    phrase.unwrap_or("not terminated at that time")
}
