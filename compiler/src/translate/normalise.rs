//! Rewrites a body into core literals: one conjunction for each way through its `;`s.

use std::collections::HashMap;

use super::declare::Names;
use crate::constant::Const;
use crate::diagnostic::Diagnostic;
use crate::function::{Aggregator, Comparison, Kind, Repeats, Takes};
use crate::ir::logic::{
    Aggregate, Atom, Expr, Lit, Literal, Mode, Var, Variable, Vars, direct_vars,
};
use crate::ir::program::{END, Program, STEP};
use crate::load::Text;
use crate::source::Span;
use crate::syntax::tree::{self, Body, BodyKind, Term};
use crate::syntax::walk::{Depth, Part};

/// The most literals that one rule may become.
const MAX_LITERALS: usize = 20_000;
/// The longest conjunction. Planning one takes time quadratic in its length.
const MAX_CONJUNCTION: usize = 1_000;

pub type Checked<T> = Result<T, Box<Diagnostic>>;
pub type Conjunction = Vec<Literal>;

/// The state of one rule's translation.
pub struct Normaliser<'a> {
    pub text: &'a Text,
    pub names: &'a Names,
    pub program: &'a Program,
    pub vars: Vec<Variable>,
    /// The names that stand directly in each enclosing body, and their variables once met.
    scopes: Vec<HashMap<&'a str, Option<Var>>>,
    /// The partition of a timed rule, which `_` also means in that column.
    pub partition: Option<Var>,
    /// The constants being expanded, to catch one that is defined by itself.
    pub expanding: Vec<&'a str>,
    pub budget: usize,
}

impl<'a> Normaliser<'a> {
    pub fn new(text: &'a Text, names: &'a Names, program: &'a Program) -> Self {
        let (vars, scopes, expanding) = (Vec::new(), Vec::new(), Vec::new());
        Self { text, names, program, vars, scopes, partition: None, expanding, budget: 1_000_000 }
    }

    pub fn fresh(&mut self, name: Option<&str>, span: Span) -> Var {
        self.vars.push(Variable { name: name.map(String::from), span });
        self.vars.len() - 1
    }

    /// Opens a scope for the variables that `walk` meets and no enclosing scope has.
    pub fn open(&mut self, walk: impl FnOnce(&mut dyn FnMut(Part<'a>))) {
        let mut scope = HashMap::new();
        walk(&mut |part| match part {
            Part::Variable(name, _)
                if !self.scopes.iter().any(|outer| outer.contains_key(name)) =>
            {
                scope.insert(name, None);
            }
            _ => {}
        });
        self.scopes.push(scope);
    }

    pub fn close(&mut self) {
        self.scopes.pop();
    }

    pub fn variable(&mut self, name: &'a str, span: Span) -> Var {
        let home = self.scopes.iter().position(|scope| scope.contains_key(name));
        let Some(home) = home.filter(|_| name != "_") else { return self.fresh(Some(name), span) };
        let var = self.scopes[home][name].unwrap_or_else(|| self.fresh(Some(name), span));
        self.scopes[home].insert(name, Some(var));
        var
    }

    /// Makes `name` the partition's variable in the whole rule.
    pub fn partition_by(&mut self, name: Option<&'a str>, span: Span) {
        let var = self.fresh(name, span);
        self.scopes[0].extend(name.map(|name| (name, Some(var))));
        self.partition = Some(var);
    }

    /// The variables of all the bodies that are open.
    pub fn bound_vars(&self) -> Vars {
        self.scopes
            .iter()
            .flat_map(|scope| scope.values().flatten())
            .copied()
            .chain(self.partition)
            .collect()
    }

    /// The variables of the bodies around the innermost one.
    pub fn outer_vars(&self) -> Vars {
        let outer = &self.scopes[..self.scopes.len() - 1];
        outer
            .iter()
            .flat_map(|scope| scope.values().flatten())
            .copied()
            .chain(self.partition)
            .collect()
    }

    /// Extends each of `ways` by `body`.
    pub fn body(
        &mut self,
        body: &'a Body,
        mut ways: Vec<Conjunction>,
    ) -> Checked<Vec<Conjunction>> {
        match &body.kind {
            BodyKind::And(parts) => {
                for part in parts {
                    ways = self.body(part, ways)?;
                }
            }
            BodyKind::Or(sides) => {
                let before = std::mem::take(&mut ways);
                for side in sides {
                    ways.extend(self.body(side, before.clone())?);
                    within_limits(&ways, body.span)?;
                }
            }
            BodyKind::Extreme(which, inner) => {
                let inner = self.body(inner, vec![Vec::new()])?;
                for left in std::mem::take(&mut ways) {
                    ways.extend(self.extreme(*which, &inner, left, body.span)?);
                    within_limits(&ways, body.span)?;
                }
            }
            BodyKind::Ranked(ranked) => {
                ways = self.ranked(ranked, ways, body.span)?;
                within_limits(&ways, body.span)?;
            }
            _ => {
                let mut literals = Vec::new();
                self.literal(body, &mut literals)?;
                ways.iter_mut().for_each(|way| way.extend(literals.iter().cloned()));
                within_limits(&ways, body.span)?;
            }
        }
        Ok(ways)
    }

    fn literal(&mut self, body: &'a Body, out: &mut Conjunction) -> Checked<()> {
        let lit = match &body.kind {
            BodyKind::Atom(atom) => Lit::Atom(self.atom(atom, out)?),
            BodyKind::Was(written) => {
                let mut atom = self.atom(written, out)?;
                if !self.program.is_timed(atom.rel) {
                    let error = Diagnostic::error(format!("`{}` has no time", written.name));
                    let label = "`was` needs an `#event`, `#timed` or `#fluent` relation";
                    return Err(error.at(body.span, label).into());
                }
                let previous = Expr::Var(self.fresh(None, body.span));
                let time = std::mem::replace(&mut atom.args[0], previous.clone());
                let step = self.on_timeline(Atom::new(STEP, vec![time, previous]), body.span)?;
                out.push(Lit::Atom(step).spanning(body.span));
                Lit::Atom(atom)
            }
            BodyKind::Not(inner) => {
                self.open(|mut visit| inner.walk(Depth::Direct, &mut visit));
                let ways = self.body(inner, vec![Vec::new()])?;
                self.scopes.pop();
                out.extend(ways.into_iter().map(|way| Lit::Not(way).spanning(body.span)));
                return Ok(());
            }
            BodyKind::Compare(comparison, a, b) => {
                Lit::Compare(*comparison, self.expr(a, out)?, self.expr(b, out)?)
            }
            BodyKind::Member(member, set) => {
                Lit::Member(self.named(member, out)?, self.expr(set, out)?)
            }
            BodyKind::Range(member, first, last, step) => {
                let (member, first) = (self.named(member, out)?, self.expr(first, out)?);
                let last = self.expr(last, out)?;
                let step = step.as_deref().map(|it| self.step(it, out)).transpose()?;
                Lit::Range(member, first, last, step)
            }
            BodyKind::Condition(call) => Lit::Test(self.condition(call, out)?),
            BodyKind::And(_) | BodyKind::Or(_) | BodyKind::Extreme(..) | BodyKind::Ranked(_) => {
                unreachable!("`body` handles what can have several ways through it")
            }
        };
        out.push(lit.spanning(body.span));
        Ok(())
    }

    fn step(&mut self, term: &'a Term, out: &mut Conjunction) -> Checked<Expr> {
        match self.expr(term, out)? {
            Expr::Const(Const::Int(..=0) | Const::Duration(..=0) | Const::Float(_)) => {
                let error = Diagnostic::error("a step is an integer or a duration, above zero");
                let help = "compute other values from an integer: `I in 0..10, X = 1 - I * 0.1`";
                Err(error.at(term.span, "here").help(help).into())
            }
            step => Ok(step),
        }
    }

    pub fn atom(&mut self, atom: &'a tree::Atom, out: &mut Conjunction) -> Checked<Atom> {
        let rel = self.intervals(atom).map_or_else(|| self.resolve(atom), Ok)?;
        let partition = self.program.relations[rel].partition.zip(self.partition);
        let mut args = Vec::new();
        for (column, arg) in atom.args.iter().enumerate() {
            args.push(match partition {
                Some((at, var)) if at == column => Expr::Var(var),
                _ => self.simple(arg, out)?,
            });
        }
        let core = Atom::new(rel, args);
        if rel <= END { self.on_timeline(core, atom.span) } else { Ok(core) }
    }

    /// The intervals of a fluent, if the atom has a column more than that.
    fn intervals(&self, atom: &tree::Atom) -> Option<usize> {
        let fluent = self.names.get(&atom.name)?;
        let rel = self.program.edges.iter().find(|it| it.fluent == fluent)?.intervals;
        (self.program.relations[rel].arity() == atom.args.len()).then_some(rel)
    }

    pub fn resolve(&self, atom: &tree::Atom) -> Checked<usize> {
        let rel =
            self.names.get(&atom.name).ok_or_else(|| self.names.unknown(&atom.name, atom.span))?;
        let relation = &self.program.relations[rel];
        let arity = relation.arity() - usize::from(rel <= END && relation.partition.is_some());
        if atom.args.len() == arity {
            return Ok(rel);
        }
        let plural = if arity == 1 { "" } else { "s" };
        let mut error = Diagnostic::error(format!("`{}` has {arity} column{plural}", atom.name))
            .at(atom.span, format!("used here with {}", atom.args.len()));
        if rel > END {
            error = error.at(relation.span, format!("{arity} here"));
        }
        Err(error.help("a name has one arity; write `_` for a column that does not matter").into())
    }

    fn on_timeline(&self, mut atom: Atom, span: Span) -> Checked<Atom> {
        if self.program.partition.is_some() && self.partition.is_none() {
            let error = Diagnostic::error("a report cannot use the timeline of a partitioned log")
                .at(span, "each partition has a timeline of its own")
                .help("use `now`, `step`, `end` and `was` in a `#timed` relation, and read that");
            return Err(error.into());
        }
        atom.args.extend(self.partition.map(Expr::Var));
        Ok(atom)
    }

    /// Gives the variable that holds the aggregate's result.
    pub fn aggregate(
        &mut self,
        written: &'a tree::Aggregate,
        span: Span,
        out: &mut Conjunction,
    ) -> Checked<Var> {
        let tree::Aggregate { aggregator, ref argument, ref terms, ref body, ref keys } = *written;
        let argument =
            argument.as_ref().map(|it| self.argument(aggregator, it, out)).transpose()?;
        self.open(|mut visit| written.walk_inside(Depth::Direct, &mut visit));
        let mut bodies = self.body(body, vec![Vec::new()])?;
        let mut computed = Vec::new();
        let values: Vec<Var> =
            terms.iter().map(|term| self.named(term, &mut computed)).collect::<Checked<_>>()?;
        let keys = self.keys(keys, &mut computed)?;
        bodies.iter_mut().for_each(|way| way.extend(computed.iter().cloned()));
        let outer = self.outer_vars();
        self.scopes.pop();
        let by_assignment = aggregator.repeats() == Repeats::PerSolution || terms.is_empty();
        let mut distinct = Vars::from_iter(values.iter().copied());
        distinct.extend(keys.iter().map(|key| key.0));
        if by_assignment {
            let own = |var: &Var| self.vars[*var].name.is_some() && !outer.contains(var);
            distinct.extend(bodies.iter().flat_map(|way| direct_vars(way)).filter(own));
        }
        let result = self.fresh(None, span);
        let aggregate = Aggregate {
            aggregator,
            result,
            value: match aggregator.takes() {
                Takes::Tuple => None,
                Takes::AnyValue | Takes::Operand => values.first().copied(),
            },
            distinct: distinct.into_iter().collect(),
            bodies,
            mode: Mode::Plain { zero: Kind::Int },
            keys,
            argument,
        };
        out.push(Lit::Aggregate(aggregate).spanning(span));
        Ok(result)
    }

    /// `latest(B)` is `M = max{ S : B }, B, S = M`, where the first `B` shares only the inputs.
    fn extreme(
        &mut self,
        aggregator: Aggregator,
        inner: &[Conjunction],
        left: Conjunction,
        span: Span,
    ) -> Checked<Vec<Conjunction>> {
        let inputs = &direct_vars(&left) | &self.outer_vars();
        let (result, value) = (self.fresh(None, span), self.fresh(None, span));
        let equal = |var, time: &Expr| {
            Lit::Compare(Comparison::Eq, Expr::Var(var), time.clone()).spanning(span)
        };
        let (mut bodies, mut ways) = (Vec::new(), Vec::new());
        for way in inner {
            // `was p(T)` puts its `step` first, but its first atom is `p`.
            let written = |literal: &&Literal| match literal.as_atom() {
                Some(atom) if atom.rel == STEP => {
                    atom.vars().all(|it| self.vars[it].span != literal.span)
                }
                atom => atom.is_some(),
            };
            let first = way.iter().find(written).and_then(Literal::as_atom);
            let Some(time) = first.and_then(|atom| atom.args.first()) else {
                let error = Diagnostic::error("`latest` and `earliest` order an atom by its time");
                return Err(error.at(span, "there is no atom with a time in here").into());
            };
            let mut copy = way.clone();
            copy.push(equal(value, time));
            self.rename_apart(&mut copy, &inputs, &mut HashMap::from([(value, value)]));
            bodies.push(copy);
            ways.push([&left[..], way, &[equal(result, time)]].concat());
        }
        let mode = Mode::Plain { zero: Kind::Int };
        let aggregate = Aggregate::extreme(aggregator, result, value, bodies, mode);
        for way in &mut ways {
            way.insert(left.len(), Lit::Aggregate(aggregate.clone()).spanning(span));
        }
        Ok(ways)
    }

    /// Gives `body` variables of its own, but for `inputs`. `renamed` has those that it has got.
    pub fn rename_apart(
        &mut self,
        body: &mut [Literal],
        inputs: &Vars,
        renamed: &mut HashMap<Var, Var>,
    ) {
        for literal in body {
            literal.rename(&mut |var| {
                if !inputs.contains(var) {
                    *var = *renamed.entry(*var).or_insert_with(|| {
                        self.vars.push(self.vars[*var].clone());
                        self.vars.len() - 1
                    });
                }
            });
        }
    }
}

fn size(body: &[Literal]) -> usize {
    body.iter().map(|literal| 1 + literal.bodies().iter().map(|it| size(it)).sum::<usize>()).sum()
}

fn within_limits(ways: &[Conjunction], span: Span) -> Checked<()> {
    let total: usize = ways.iter().map(|way| size(way)).sum();
    if total <= MAX_LITERALS && ways.iter().all(|way| way.len() <= MAX_CONJUNCTION) {
        return Ok(());
    }
    let error = Diagnostic::error("this rule is too large")
        .at(span, "the limit is reached here")
        .note(format!(
            "a body may have {MAX_CONJUNCTION} literals, and {MAX_LITERALS} once each `;` is multiplied out"
        ))
        .help("give a part of the body a relation of its own");
    Err(error.into())
}
