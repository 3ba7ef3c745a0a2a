//! The solutions of a body so far: a node's rows, and the steps still to be done to each.

use std::collections::BTreeMap;

use super::Planner;
use crate::function::{Comparison, Func};
use crate::ir::logic::{Atom, Expr, Lit, Var, Vars};
use crate::plan::{Calculation, NodeId, Op, Pattern, Register, Step};

#[derive(Clone, Debug)]
pub struct Flow {
    pub node: NodeId,
    pub steps: Vec<Step>,
    registers: BTreeMap<Var, Register>,
    /// The node's width, and the first register that is free.
    width: usize,
    next: Register,
    /// Whether each variable is the register of its own number, in place of the next free one.
    by_variable: bool,
}

impl Flow {
    /// The rows of `node`, whose columns hold `columns`. Only those that are variables are named.
    pub fn new(node: NodeId, columns: &[Expr]) -> Flow {
        let named = columns.iter().enumerate().filter_map(|(at, it)| Some((it.as_var()?, at)));
        Flow {
            node,
            steps: Vec::new(),
            registers: named.rev().collect(),
            width: columns.len(),
            next: columns.len(),
            by_variable: false,
        }
    }

    /// Steps that start from the values of `given`, and from no node.
    pub fn over_variables(given: &Vars) -> Flow {
        let registers = given.iter().map(|&var| (var, var)).collect();
        Flow { registers, by_variable: true, ..Flow::new(0, &[]) }
    }

    /// Whether the steps use registers beyond the node's columns.
    pub fn has_bound(&self) -> bool {
        self.next > self.width || self.steps.iter().any(|step| matches!(step, Step::Exists(..)))
    }

    /// The same steps on a node that has `columns` from `first` on, and this one's before.
    pub fn widened(&self, node: NodeId, first: usize, columns: &[Expr]) -> Flow {
        let width = first + columns.len();
        let mut flow = Flow { node, width, next: width, ..self.clone() };
        flow.registers
            .extend(columns.iter().zip(first..).filter_map(|(it, at)| Some((it.as_var()?, at))));
        flow
    }

    pub fn bound(&self) -> Vars {
        self.registers.keys().copied().collect()
    }

    /// Those of `vars` that are bound, in the order of their registers.
    pub fn among(&self, vars: &Vars) -> Vec<Expr> {
        let mut found: Vec<_> = self.registers.iter().filter(|it| vars.contains(it.0)).collect();
        found.sort_by_key(|it| it.1);
        found.into_iter().map(|it| Expr::Var(*it.0)).collect()
    }

    pub fn register(&self, var: Var) -> Register {
        self.registers[&var]
    }

    pub fn bind(&mut self, var: Var) -> Register {
        let register = if self.by_variable { var } else { self.next };
        self.registers.insert(var, register);
        self.next += 1;
        register
    }

    /// A register that no variable has.
    pub fn reserve(&mut self) -> Register {
        self.next += 1;
        self.next - 1
    }

    /// The expression over registers.
    pub fn compile(&self, expr: &Expr) -> Expr {
        let mut expr = expr.clone();
        expr.rename(&mut |var| *var = self.register(*var));
        expr
    }

    /// Matching against the pattern binds what `expr` leaves unbound.
    pub fn pattern(&mut self, expr: &Expr) -> Pattern {
        match expr {
            Expr::Var(var) if !self.registers.contains_key(var) => Pattern::Bind(self.bind(*var)),
            Expr::Call(Func::Compound(name), parts) if expr.is_pattern() => Pattern::Compound(
                name.clone(),
                parts.iter().map(|part| self.pattern(part)).collect(),
            ),
            _ => Pattern::Equal(self.compile(expr)),
        }
    }

    /// Adds the step for a literal that reads no relation and is ready.
    pub fn apply(&mut self, lit: &Lit) {
        let bound = self.bound();
        let step = match (lit, as_test(lit).filter(|test| test.is_bound(&bound))) {
            (Lit::Compare(Comparison::Eq, a, b), _) => {
                let takes_apart =
                    |it: &Expr| !it.is_bound(&bound) || it.is_pattern() && it.as_var().is_none();
                let (from, to) = if takes_apart(a) && b.is_bound(&bound) { (b, a) } else { (a, b) };
                Step::Match(self.compile(from), self.pattern(to))
            }
            (_, Some(test)) => Step::Test(self.compile(&test)),
            (Lit::Member(var, set), _) => {
                let set = self.compile(set);
                Step::Each(self.bind(*var), set)
            }
            (Lit::Range(var, first, last, step), _) => {
                let (first, last) = (self.compile(first), self.compile(last));
                let step = step.as_ref().map(|it| self.compile(it));
                Step::Range(self.bind(*var), first, last, step)
            }
            _ => unreachable!("the literal is ready, and reads no relation"),
        };
        self.steps.push(step);
    }

    /// Adds a step that asks whether `inner`, which continues this flow, has a solution.
    pub fn require(&mut self, inner: Flow, wanted: bool) {
        self.steps.push(Step::Exists(wanted, inner.steps[self.steps.len()..].to_vec()));
    }
}

/// The literal as a condition on variables that are all bound.
pub fn as_test(lit: &Lit) -> Option<Expr> {
    let (func, args) = match lit {
        Lit::Test(test) => return Some(test.clone()),
        Lit::Compare(comparison, a, b) => (Func::Compare(*comparison), vec![a.clone(), b.clone()]),
        Lit::Member(var, set) => (Func::Member, vec![Expr::Var(*var), set.clone()]),
        Lit::Range(var, first, last, step) => {
            let args = [Expr::Var(*var), first.clone(), last.clone()];
            (Func::Within, args.into_iter().chain(step.clone()).collect())
        }
        Lit::Atom(_) | Lit::Not(_) | Lit::Aggregate(_) => return None,
    };
    Some(Expr::Call(func, args))
}

impl Planner<'_> {
    pub(super) fn scan(&mut self, atom: &Atom) -> Flow {
        let mut flow = Flow::new(self.relation(atom.rel), &atom.args);
        for (column, arg) in atom.args.iter().enumerate() {
            if arg.as_var().is_none_or(|var| flow.register(var) != column) {
                flow.steps.push(Step::Match(Expr::Var(column), Pattern::Equal(flow.compile(arg))));
            }
        }
        flow
    }

    /// `None` if the flow's node already has these columns.
    pub(super) fn projection(&self, flow: &Flow, columns: &[Expr]) -> Option<Op> {
        let output: Vec<Expr> = columns.iter().map(|column| flow.compile(column)).collect();
        let unchanged =
            (0..flow.width).map(Expr::Var).eq(output.iter().cloned()) && flow.steps.is_empty();
        (!unchanged).then(|| Op::Map(flow.node, Calculation { steps: flow.steps.clone(), output }))
    }

    pub(super) fn project(&mut self, flow: &Flow, columns: &[Expr]) -> NodeId {
        self.projection(flow, columns).map_or(flow.node, |op| self.node(op, columns.len()))
    }

    /// The rows of all of `flows`.
    pub(super) fn arrange(&mut self, flows: &[Flow], columns: &[Expr], keys: usize) -> NodeId {
        let parts = flows.iter().map(|flow| self.project(flow, columns)).collect();
        let input = self.union(parts);
        self.node(Op::Arrange { input, keys }, columns.len())
    }
}

/// `first`, then those of `rest` that it lacks.
pub fn followed_by(first: impl IntoIterator<Item = Expr>, rest: Vec<Expr>) -> Vec<Expr> {
    let mut columns: Vec<Expr> = first.into_iter().collect();
    let rest: Vec<Expr> = rest.into_iter().filter(|it| !columns.contains(it)).collect();
    columns.extend(rest);
    columns
}
