//! Rewrites terms into core expressions.

use super::normalise::{Checked, Conjunction, Normaliser};
use crate::constant::{Const, DURATION_LIMIT, parse_datetime_in};
use crate::diagnostic::Diagnostic;
use crate::function::{Arithmetic, Builtin, Check, Comparison, Func, Gives};
use crate::ir::logic::{Expr, Lit, Var};
use crate::source::Span;
use crate::syntax::MAX_NESTING;
use crate::syntax::advice::aggregate_advice;
use crate::syntax::tree::{Term, TermKind};
use crate::syntax::walk::{Depth, Part};

impl<'a> Normaliser<'a> {
    /// Aggregates, and computed parts of compounds, become literals in `out`.
    pub fn expr(&mut self, term: &'a Term, out: &mut Conjunction) -> Checked<Expr> {
        Ok(match &term.kind {
            TermKind::Variable(name) => Expr::Var(self.variable(name, term.span)),
            TermKind::Const(constant) => Expr::Const(constant.clone()),
            TermKind::Word(word) => self.word(word, term.span, out)?,
            TermKind::Set(members) => Expr::Call(Func::Set, self.exprs(members, out)?),
            TermKind::Negate(inner) => match self.expr(inner, out)? {
                Expr::Const(Const::Int(n)) if n != i64::MIN => Expr::Const(Const::Int(-n)),
                Expr::Const(Const::Duration(n)) => Expr::Const(Const::Duration(-n)),
                inner => Expr::Call(Func::Negate, vec![inner]),
            },
            TermKind::Arithmetic(op, a, b) => {
                arithmetic(*op, self.expr(a, out)?, self.expr(b, out)?)
            }
            TermKind::Aggregate(written) => Expr::Var(self.aggregate(written, term.span, out)?),
            TermKind::Apply(name, args)
                if name.starts_with('@') || Builtin::named(name).is_some() =>
            {
                self.call(name, args, term.span, false, out)?
            }
            TermKind::Apply(name, args) => {
                let mut parts = self.exprs(args, out)?;
                for (part, arg) in parts.iter_mut().zip(args) {
                    if !part.is_pattern() && !part.vars().is_empty() {
                        *part = Expr::Var(self.bind(part.clone(), arg.span, out));
                    }
                }
                Expr::Call(Func::Compound(name.clone()), parts)
            }
        })
    }

    fn exprs(&mut self, terms: &'a [Term], out: &mut Conjunction) -> Checked<Vec<Expr>> {
        terms.iter().map(|term| self.expr(term, out)).collect()
    }

    pub fn bind(&mut self, expr: Expr, span: Span, out: &mut Conjunction) -> Var {
        let var = self.fresh(None, span);
        out.push(Lit::Compare(Comparison::Eq, Expr::Var(var), expr).spanning(span));
        var
    }

    /// A variable that equals the term.
    pub fn named(&mut self, term: &'a Term, out: &mut Conjunction) -> Checked<Var> {
        let expr = self.expr(term, out)?;
        Ok(expr.as_var().unwrap_or_else(|| self.bind(expr, term.span, out)))
    }

    /// A variable or a constant that equals the term.
    pub fn simple(&mut self, term: &'a Term, out: &mut Conjunction) -> Checked<Expr> {
        Ok(match self.expr(term, out)? {
            call @ Expr::Call(..) => Expr::Var(self.bind(call, term.span, out)),
            simple => simple,
        })
    }

    fn word(&mut self, word: &'a str, span: Span, out: &mut Conjunction) -> Checked<Expr> {
        let Some((defined, value)) = self.text.constants.get(word) else {
            return Ok(Expr::Const(Const::Text(word.into())));
        };
        let mut ground = true;
        value.walk(Depth::All, &mut |_: Part| ground = false);
        self.budget = self.budget.saturating_sub(1);
        let fault = if !ground {
            "has a variable or an aggregate in it"
        } else if self.expanding.contains(&word) {
            "is defined by itself"
        } else if self.expanding.len() > MAX_NESTING / 10 || self.budget == 0 {
            "is built from too many others"
        } else {
            self.expanding.push(word);
            let expr = self.expr(value, out);
            self.expanding.pop();
            return expr;
        };
        let error = Diagnostic::error(format!("the constant `{word}` {fault}"));
        Err(error.at(*defined, "defined here").at(span, "used here").into())
    }

    pub fn condition(&mut self, term: &'a Term, out: &mut Conjunction) -> Checked<Expr> {
        match &term.kind {
            TermKind::Apply(name, args) => self.call(name, args, term.span, true, out),
            _ => self.expr(term, out),
        }
    }

    fn call(
        &mut self,
        name: &str,
        args: &'a [Term],
        span: Span,
        as_condition: bool,
        out: &mut Conjunction,
    ) -> Checked<Expr> {
        let error = |message: String| Box::new(Diagnostic::error(message).at(span, "here"));
        let host = self.program.hosts.iter().find(|host| host.name == name);
        let (func, arity, is_condition) = match (host, Builtin::named(name)) {
            (Some(host), _) => {
                (Func::Host(host.clone()), host.arity..=host.arity, host.is_condition)
            }
            (_, Some(it)) => (Func::Builtin(it), it.arity(), it.gives() == Gives::Truth),
            _ => {
                let hosts = self.program.hosts.iter().map(|host| host.name.as_str());
                let known = hosts.chain(Builtin::ALL.iter().map(|builtin| builtin.name()));
                let error = error(format!("there is no function `{name}`"));
                return Err(error
                    .suggest(name, known, "docs/language.md and docs/numbers.md list the functions")
                    .into());
            }
        };
        if !arity.contains(&args.len()) {
            let wanted = match (*arity.start(), *arity.end()) {
                (least, usize::MAX) => format!("{least} or more arguments"),
                (1, 1) => "1 argument".to_string(),
                (least, most) if least == most => format!("{least} arguments"),
                (least, most) => format!("{least} or {most} arguments"),
            };
            let mut error = error(format!("`{name}` takes {wanted}, not {}", args.len()));
            if matches!(func, Func::Builtin(Builtin::Min | Builtin::Max)) {
                error.help = Some(aggregate_advice(name));
            }
            return Err(error);
        }
        match (is_condition, as_condition) {
            (true, false) => {
                return Err(error(format!("`{name}` is a condition, and has no value")));
            }
            (false, true) => {
                let error = error(format!("`{name}` gives a value, and is no condition"));
                return Err(error
                    .help(format!("compare it, or bind it: `X = {name}(...)`"))
                    .into());
            }
            _ => {}
        }
        let args = self.exprs(args, out)?;
        match (&func, &args[..]) {
            (Func::Builtin(Builtin::ToDatetime), [Expr::Const(Const::Text(text))]) => {
                match parse_datetime_in(text, self.text.zone.as_ref()) {
                    Some(micros) => return Ok(Expr::Const(Const::Datetime(micros))),
                    None => {
                        let error = error(format!("{text:?} is not a datetime"));
                        return Err(error.help("write it as \"2024-03-01T08:00:00+01:00\"").into());
                    }
                }
            }
            (Func::Builtin(builtin), [_, Expr::Const(Const::Text(pattern)), ..])
                if builtin.check() == Check::SecondIsPattern =>
            {
                if let Err(cause) = regex::Regex::new(pattern) {
                    let error = error("this is not a regular expression".into());
                    return Err(error.note(cause.to_string()).into());
                }
            }
            _ => {}
        }
        Ok(Expr::Call(func, args))
    }
}

/// Folds constant offsets, so that `T - 2 * 60` is seen to lie before `T`.
fn arithmetic(op: Arithmetic, a: Expr, b: Expr) -> Expr {
    use Arithmetic::{Add, Div, Mod, Mul, Sub};
    use Const::{Duration, Int};
    let apply = |a: i64, b: i64| match op {
        Add => a.checked_add(b),
        Sub => a.checked_sub(b),
        Mul => a.checked_mul(b),
        Div => a.checked_div(b),
        Mod => a.checked_rem(b),
    };
    let folded = match (op, &a, &b) {
        (_, Expr::Const(Int(a)), Expr::Const(Int(b))) => apply(*a, *b).map(Int),
        (Add | Sub, Expr::Const(Duration(a)), Expr::Const(Duration(b)))
        | (Mul | Div, Expr::Const(Duration(a)), Expr::Const(Int(b)))
        | (Mul, Expr::Const(Int(a)), Expr::Const(Duration(b))) => {
            apply(*a, *b).filter(|n| n.unsigned_abs() < DURATION_LIMIT as u64).map(Duration)
        }
        (Div, Expr::Call(Func::Arithmetic(Add), ends), Expr::Const(Int(2))) => {
            return Expr::Call(Func::Midpoint, ends.clone());
        }
        _ => None,
    };
    folded.map_or_else(|| Expr::Call(Func::Arithmetic(op), vec![a, b]), Expr::Const)
}
