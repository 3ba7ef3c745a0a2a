//! The small core that every rule is rewritten into.
//!
//! Here a body is a conjunction, an atom's arguments are variables or constants, and a variable
//! that is local to a `not` or an aggregate has a number of its own.

use std::collections::BTreeSet;

use crate::constant::Const;
use crate::function::{Aggregator, Comparison, Func, Kind, Order};
use crate::schema::RelId;
use crate::source::Span;
pub use crate::syntax::tree::Sign;

/// An index into a rule's variables. In a plan, a register.
pub type Var = usize;
pub type Vars = BTreeSet<Var>;

#[derive(Clone, Debug, PartialEq, Eq, Hash, serde::Serialize)]
pub enum Expr {
    Var(Var),
    Const(Const),
    Call(Func, Vec<Expr>),
}

/// When an atom of a timed rule holds, compared with the rule's time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum When {
    /// The atom or the rule is not timed.
    Anytime,
    Now,
    /// At the timestamp before.
    Previous,
    /// At most `within` before the rule's time, and if `strictly`, never at it.
    Past {
        strictly: bool,
        within: Option<i64>,
    },
}

impl When {
    pub fn is_earlier(self) -> bool {
        matches!(self, When::Previous | When::Past { strictly: true, .. })
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Atom {
    pub rel: RelId,
    pub args: Vec<Expr>,
    pub when: When,
}

#[derive(Clone, Debug)]
pub struct Aggregate {
    pub aggregator: Aggregator,
    pub result: Var,
    /// What is summed, ordered or collected. `None` for `count`.
    pub value: Option<Var>,
    /// Solutions that agree on these count once.
    pub distinct: Vec<Var>,
    /// The sides of the body's `;`.
    pub bodies: Vec<Vec<Literal>>,
    pub mode: Mode,
    /// The keys after `by`. They are among `distinct`.
    pub keys: Vec<(Var, Order)>,
    /// The fraction of a quantile or the count of a `top`: a constant, or a variable from outside.
    pub argument: Option<Expr>,
}

impl Aggregate {
    /// The least or the greatest `value`.
    pub fn extreme(
        aggregator: Aggregator,
        result: Var,
        value: Var,
        bodies: Vec<Vec<Literal>>,
        mode: Mode,
    ) -> Aggregate {
        let distinct = vec![value];
        Aggregate {
            aggregator,
            value: Some(value),
            mode,
            ..Aggregate::count(result, distinct, bodies)
        }
    }

    pub fn count(result: Var, distinct: Vec<Var>, bodies: Vec<Vec<Literal>>) -> Aggregate {
        Aggregate {
            aggregator: Aggregator::Count,
            result,
            value: None,
            distinct,
            bodies,
            mode: Mode::Plain { zero: Kind::Int },
            keys: Vec::new(),
            argument: None,
        }
    }

    /// The variables whose values it adds, compares or collects.
    pub fn operands(&self) -> impl Iterator<Item = Var> {
        self.value.into_iter().chain(self.keys.iter().map(|key| key.0))
    }

    /// Whether it is the compiler's own part of a `top` or a `rank`.
    pub fn is_ranking(&self) -> bool {
        self.aggregator == Aggregator::Top
            || self.bodies.iter().flatten().any(Literal::is_precedence)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize)]
pub enum Mode {
    /// As the language has it. `zero` is the kind of an empty sum.
    Plain { zero: Kind },
    /// Over timestamps. With no solution, `max` is the start of time and `min` its end.
    OrEndOfTime,
    /// The result is the reason why the plain aggregate has no value.
    Fault,
}

#[derive(Clone, Debug)]
pub enum Lit {
    Atom(Atom),
    /// `=` also binds a variable, or the variables of a compound.
    Compare(Comparison, Expr, Expr),
    /// Holds if the expression has a value.
    Test(Expr),
    Member(Var, Expr),
    /// From the first to the second, by the third.
    Range(Var, Expr, Expr, Option<Expr>),
    Not(Vec<Literal>),
    Aggregate(Aggregate),
}

#[derive(Clone, Debug)]
pub struct Literal {
    pub lit: Lit,
    pub span: Span,
}

/// How many of a choice's atoms hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
pub enum Quantity {
    /// One element of a bounded choice. Its bounds are constraints of their own, so an upper one
    /// that is a constant is here only as a hint.
    Any {
        at_most: Option<usize>,
    },
    AtLeastOne,
    ExactlyOne,
}

impl Quantity {
    pub fn may_be_none(self) -> bool {
        matches!(self, Quantity::Any { .. })
    }
}

#[derive(Clone, Debug)]
pub enum Head {
    Atom(Atom),
    Choice {
        atoms: Vec<Atom>,
        quantity: Quantity,
    },
    Fail(Repair),
    Stop,
    /// A model pays `amount` once for each distinct `solution`.
    Cost {
        amount: Expr,
        solution: Vec<Expr>,
    },
}

#[derive(Clone, Debug, Default)]
pub struct Repair {
    pub edits: Vec<(Sign, Atom)>,
    /// `None` is 1.
    pub cost: Option<Expr>,
    /// Whether it is a `maybe`, which does not end the path.
    pub is_optional: bool,
}

#[derive(Clone, Debug)]
pub struct Variable {
    /// `None` for one that the compiler made.
    pub name: Option<String>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Rule {
    pub head: Head,
    pub body: Vec<Literal>,
    pub vars: Vec<Variable>,
    /// The time of a timed rule.
    pub time: Option<Expr>,
    /// The partition of a timed rule in a partitioned program.
    pub partition: Option<Var>,
    pub span: Span,
    pub head_span: Span,
}

impl Expr {
    pub fn as_var(&self) -> Option<Var> {
        match self {
            Expr::Var(var) => Some(*var),
            _ => None,
        }
    }

    pub fn rename(&mut self, rename: &mut impl FnMut(&mut Var)) {
        match self {
            Expr::Var(var) => rename(var),
            Expr::Const(_) => {}
            Expr::Call(_, args) => args.iter_mut().for_each(|arg| arg.rename(rename)),
        }
    }

    pub fn visit(&self, visit: &mut impl FnMut(Var)) {
        match self {
            Expr::Var(var) => visit(*var),
            Expr::Const(_) => {}
            Expr::Call(_, args) => args.iter().for_each(|arg| arg.visit(visit)),
        }
    }

    pub fn vars(&self) -> Vars {
        let mut vars = Vars::new();
        self.visit(&mut |var| _ = vars.insert(var));
        vars
    }

    pub fn is_bound(&self, bound: &Vars) -> bool {
        match self {
            Expr::Var(var) => bound.contains(var),
            Expr::Const(_) => true,
            Expr::Call(_, args) => args.iter().all(|arg| arg.is_bound(bound)),
        }
    }

    /// Whether matching a value against this binds all of its variables.
    pub fn is_pattern(&self) -> bool {
        match self {
            Expr::Call(Func::Compound(_), args) => args.iter().all(Expr::is_pattern),
            Expr::Call(..) => false,
            _ => true,
        }
    }
}

impl Atom {
    pub fn new(rel: RelId, args: Vec<Expr>) -> Atom {
        Atom { rel, args, when: When::Anytime }
    }

    pub fn over(rel: RelId, vars: impl IntoIterator<Item = Var>) -> Atom {
        Atom::new(rel, vars.into_iter().map(Expr::Var).collect())
    }

    pub fn at(self, when: When) -> Atom {
        Atom { when, ..self }
    }

    pub fn vars(&self) -> impl Iterator<Item = Var> {
        self.args.iter().filter_map(Expr::as_var)
    }
}

impl Lit {
    pub fn spanning(self, span: Span) -> Literal {
        Literal { lit: self, span }
    }
}

impl Literal {
    pub fn as_atom(&self) -> Option<&Atom> {
        match &self.lit {
            Lit::Atom(atom) => Some(atom),
            _ => None,
        }
    }

    /// Whether it is the test with which a `rank` counts the solutions before one.
    pub fn is_precedence(&self) -> bool {
        matches!(self.lit, Lit::Test(Expr::Call(Func::Precedes(_), _)))
    }

    /// The bodies nested in this literal.
    pub fn bodies(&self) -> &[Vec<Literal>] {
        match &self.lit {
            Lit::Not(body) => std::slice::from_ref(body),
            Lit::Aggregate(aggregate) => &aggregate.bodies,
            _ => &[],
        }
    }

    pub fn bodies_mut(&mut self) -> &mut [Vec<Literal>] {
        match &mut self.lit {
            Lit::Not(body) => std::slice::from_mut(body),
            Lit::Aggregate(aggregate) => &mut aggregate.bodies,
            _ => &mut [],
        }
    }

    /// Visits each occurrence of a variable that stands directly in the enclosing body.
    pub fn visit_direct(&self, visit: &mut impl FnMut(Var)) {
        match &self.lit {
            Lit::Atom(atom) => atom.vars().for_each(visit),
            Lit::Compare(_, a, b) => [a, b].into_iter().for_each(|side| side.visit(visit)),
            Lit::Test(expr) => expr.visit(visit),
            Lit::Member(var, set) => {
                visit(*var);
                set.visit(visit);
            }
            Lit::Range(var, first, last, step) => {
                visit(*var);
                [first, last].into_iter().chain(step).for_each(|end| end.visit(visit));
            }
            Lit::Not(_) => {}
            Lit::Aggregate(aggregate) => visit(aggregate.result),
        }
    }

    /// Visits each occurrence of a variable, however deep.
    pub fn visit(&self, visit: &mut impl FnMut(Var)) {
        self.visit_direct(visit);
        if let Lit::Aggregate(aggregate) = &self.lit {
            aggregate.operands().chain(aggregate.distinct.iter().copied()).for_each(&mut *visit);
            aggregate.argument.iter().for_each(|argument| argument.visit(visit));
        }
        self.bodies().iter().flatten().for_each(|inner| inner.visit(visit));
    }

    pub fn vars(&self) -> Vars {
        let mut vars = Vars::new();
        self.visit(&mut |var| _ = vars.insert(var));
        vars
    }

    pub fn rename(&mut self, rename: &mut impl FnMut(&mut Var)) {
        match &mut self.lit {
            Lit::Atom(atom) => atom.args.iter_mut().for_each(|arg| arg.rename(rename)),
            Lit::Compare(_, a, b) => [a, b].into_iter().for_each(|side| side.rename(rename)),
            Lit::Test(expr) => expr.rename(rename),
            Lit::Member(var, set) => {
                rename(var);
                set.rename(rename);
            }
            Lit::Range(var, first, last, step) => {
                rename(var);
                [first, last].into_iter().chain(step).for_each(|end| end.rename(rename));
            }
            Lit::Not(_) => {}
            Lit::Aggregate(aggregate) => {
                rename(&mut aggregate.result);
                aggregate.value.iter_mut().chain(&mut aggregate.distinct).for_each(&mut *rename);
                aggregate.keys.iter_mut().for_each(|key| rename(&mut key.0));
                aggregate.argument.iter_mut().for_each(|argument| argument.rename(rename));
            }
        }
        self.bodies_mut().iter_mut().flatten().for_each(|inner| inner.rename(rename));
    }

    /// The variables of `scope` that a `not` or an aggregate reads.
    pub fn shared(&self, scope: &Vars) -> Vars {
        let mut shared = &self.vars() & scope;
        if let Lit::Aggregate(aggregate) = &self.lit {
            shared.remove(&aggregate.result);
        }
        shared
    }

    /// Whether the literal can run once `bound` is bound. It then binds its direct variables.
    /// `scope` holds the variables of its own body and of those around it.
    pub fn is_ready(&self, bound: &Vars, scope: &Vars) -> bool {
        match &self.lit {
            Lit::Atom(_) => true,
            Lit::Compare(Comparison::Eq, a, b) => [(a, b), (b, a)]
                .iter()
                .any(|(from, to)| from.is_bound(bound) && (to.is_pattern() || to.is_bound(bound))),
            Lit::Compare(_, a, b) => a.is_bound(bound) && b.is_bound(bound),
            Lit::Range(_, a, b, step) => {
                [a, b].into_iter().chain(step).all(|it| it.is_bound(bound))
            }
            Lit::Test(expr) | Lit::Member(_, expr) => expr.is_bound(bound),
            Lit::Not(_) | Lit::Aggregate(_) => self.shared(scope).is_subset(bound),
        }
    }

    /// Visits each atom, with its literal, and whether more facts could make the body false.
    pub fn visit_atoms<'a>(&'a self, visit: &mut impl FnMut(&'a Atom, Span, bool)) {
        match &self.lit {
            Lit::Atom(atom) => visit(atom, self.span, false),
            _ => self.visit_nested_atoms(visit),
        }
    }

    fn visit_nested_atoms<'a>(&'a self, visit: &mut impl FnMut(&'a Atom, Span, bool)) {
        for inner in self.bodies().iter().flatten() {
            match &inner.lit {
                Lit::Atom(atom) => visit(atom, inner.span, true),
                _ => inner.visit_nested_atoms(visit),
            }
        }
    }
}

/// The variables that stand directly in `body`.
pub fn direct_vars(body: &[Literal]) -> Vars {
    let mut vars = Vars::new();
    body.iter().for_each(|literal| literal.visit_direct(&mut |var| _ = vars.insert(var)));
    vars
}

/// Binds all that `body` can bind, atoms first. Gives the literals that ran, in order.
pub fn bind_all(body: &[Literal], bound: &mut Vars, scope: &Vars) -> Vec<usize> {
    let (mut order, mut waiting): (Vec<usize>, Vec<usize>) =
        (0..body.len()).partition(|&index| body[index].as_atom().is_some());
    bound.extend(body.iter().filter_map(Literal::as_atom).flat_map(Atom::vars));
    while let Some(next) = waiting.iter().position(|&index| body[index].is_ready(bound, scope)) {
        let index = waiting.remove(next);
        body[index].visit_direct(&mut |var| _ = bound.insert(var));
        order.push(index);
    }
    order
}

/// Calls `edit` on `body` and on every body nested in it, innermost first.
pub fn edit_bodies(body: &mut Vec<Literal>, edit: &mut impl FnMut(&mut Vec<Literal>)) {
    for literal in body.iter_mut() {
        literal.bodies_mut().iter_mut().for_each(|inner| edit_bodies(inner, edit));
    }
    edit(body);
}

impl Head {
    /// The atoms that the head derives.
    pub fn derived(&self) -> &[Atom] {
        match self {
            Head::Atom(atom) => std::slice::from_ref(atom),
            Head::Choice { atoms, .. } => atoms,
            Head::Fail(_) | Head::Stop | Head::Cost { .. } => &[],
        }
    }

    pub fn edits(&self) -> &[(Sign, Atom)] {
        match self {
            Head::Fail(repair) => &repair.edits,
            _ => &[],
        }
    }

    /// The atoms that the head derives or edits.
    pub fn atoms(&self) -> impl Iterator<Item = &Atom> {
        self.derived().iter().chain(self.edits().iter().map(|(_, atom)| atom))
    }

    /// The cost, and then what else tells the payments of a `#cost` apart.
    pub fn payment(&self) -> impl Iterator<Item = &Expr> {
        let (cost, solution) = match self {
            Head::Fail(repair) => (repair.cost.as_ref(), &[][..]),
            Head::Cost { amount, solution } => (Some(amount), &solution[..]),
            _ => (None, &[][..]),
        };
        cost.into_iter().chain(solution)
    }

    /// Each occurrence of a variable.
    pub fn vars(&self) -> impl Iterator<Item = Var> {
        self.atoms().flat_map(Atom::vars).chain(self.payment().filter_map(Expr::as_var))
    }

    /// Whether the head judges a path, and derives nothing.
    pub fn is_constraint(&self) -> bool {
        matches!(self, Head::Fail(_) | Head::Stop | Head::Cost { .. })
    }

    pub fn is_optional(&self) -> bool {
        matches!(self, Head::Fail(repair) if repair.is_optional)
    }
}

impl Rule {
    /// A rule with no body yet, whose variables `0..vars` are the compiler's.
    pub fn new(head: Head, vars: usize, span: Span) -> Rule {
        let vars = vec![Variable { name: None, span }; vars];
        Rule { head, body: Vec::new(), vars, time: None, partition: None, span, head_span: span }
    }

    pub fn with(mut self, lit: Lit) -> Rule {
        self.body.push(lit.spanning(self.span));
        self
    }

    pub fn fresh(&mut self) -> Var {
        self.vars.push(Variable { name: None, span: self.span });
        self.vars.len() - 1
    }

    /// Every atom of the body, with its place and whether it is under a `not` or an aggregate.
    pub fn reads(&self) -> Vec<(&Atom, Span, bool)> {
        let mut atoms = Vec::new();
        for literal in &self.body {
            literal.visit_atoms(&mut |atom, span, negative| atoms.push((atom, span, negative)));
        }
        atoms
    }

    pub fn head_atoms_mut(&mut self) -> Vec<&mut Atom> {
        match &mut self.head {
            Head::Atom(atom) => vec![atom],
            Head::Choice { atoms, .. } => atoms.iter_mut().collect(),
            Head::Fail(repair) => repair.edits.iter_mut().map(|(_, atom)| atom).collect(),
            Head::Stop | Head::Cost { .. } => Vec::new(),
        }
    }

    /// The relation that the rule derives, or the first of those that it chooses from.
    pub fn target(&self) -> Option<RelId> {
        self.head.derived().first().map(|atom| atom.rel)
    }

    /// The atoms that stand directly in the body.
    pub fn positives(&self) -> impl Iterator<Item = &Atom> {
        self.body.iter().filter_map(Literal::as_atom)
    }

    /// Whether the head has a value that is not copied from an atom of the body.
    pub fn makes_values(&self) -> bool {
        let copied = |var| self.positives().any(|atom| atom.vars().any(|it| it == var));
        !self.head.vars().all(copied)
    }

    pub fn edit_atoms(&mut self, mut edit: impl FnMut(&mut Atom)) {
        edit_bodies(&mut self.body, &mut |body| {
            for literal in body {
                if let Lit::Atom(atom) = &mut literal.lit {
                    edit(atom);
                }
            }
        });
    }

    /// How often each variable occurs, the head included.
    pub fn occurrences(&self) -> Vec<usize> {
        let mut counts = vec![0; self.vars.len()];
        self.head.vars().for_each(|var| counts[var] += 1);
        self.body.iter().for_each(|literal| literal.visit(&mut |var| counts[var] += 1));
        counts
    }
}
