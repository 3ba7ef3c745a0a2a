//! Runs a plan's steps on one row at a time.

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;

use hindlog_compiler::ir::logic::Expr;
use hindlog_compiler::plan;
use hindlog_compiler::source::Span;
use smallvec::SmallVec;

use super::builtin::MAX_TEXT;
use super::expression::{Code, SWALLOWED};
use super::index::Index;
use crate::control::{Cause, Control};
use crate::value::{MAX_DEPTH, Value, View};

/// The most integers that `X in A..B` may run through.
const MAX_RANGE: i128 = 1 << 31;

enum Step {
    Test(Code),
    Match(Code, Pattern),
    Each(usize, Code),
    Range(usize, Code, Code),
    Lookup(Arc<Index>, Vec<Code>, Vec<(usize, Pattern)>),
    Exists(bool, Vec<Step>),
}

enum Pattern {
    Bind(usize),
    Equal(Code),
    Compound(String, Vec<Pattern>),
}

pub struct Steps {
    steps: Vec<Step>,
    /// The number of registers that the steps use.
    pub registers: usize,
    control: Arc<Control>,
    rule: Span,
}

struct Compiler<'a> {
    indexes: &'a [Arc<Index>],
    registers: usize,
}

impl Compiler<'_> {
    fn register(&mut self, register: usize) -> usize {
        self.registers = self.registers.max(register + 1);
        register
    }

    fn pattern(&mut self, pattern: &plan::Pattern) -> Pattern {
        match pattern {
            plan::Pattern::Bind(register) => Pattern::Bind(self.register(*register)),
            plan::Pattern::Equal(expr) => Pattern::Equal(expr.into()),
            plan::Pattern::Compound(name, parts) => {
                Pattern::Compound(name.clone(), parts.iter().map(|it| self.pattern(it)).collect())
            }
        }
    }

    fn steps(&mut self, steps: &[plan::Step]) -> Vec<Step> {
        let step = |step: &plan::Step| match step {
            plan::Step::Test(test) => Step::Test(test.into()),
            plan::Step::Match(expr, pattern) => Step::Match(expr.into(), self.pattern(pattern)),
            plan::Step::Each(register, set) => Step::Each(self.register(*register), set.into()),
            plan::Step::Range(register, first, last) => {
                Step::Range(self.register(*register), first.into(), last.into())
            }
            plan::Step::Lookup { index, key, columns } => Step::Lookup(
                Arc::clone(&self.indexes[*index]),
                codes(key),
                columns.iter().map(|(at, pattern)| (*at, self.pattern(pattern))).collect(),
            ),
            plan::Step::Exists(wanted, inner) => Step::Exists(*wanted, self.steps(inner)),
        };
        steps.iter().map(step).collect()
    }
}

pub fn codes(exprs: &[Expr]) -> Vec<Code> {
    exprs.iter().map(Code::from).collect()
}

type Emit<'a> = dyn FnMut(&[Value]) -> ControlFlow<()> + 'a;

impl Steps {
    /// The first `width` registers are given.
    pub fn new(
        steps: &[plan::Step],
        width: usize,
        indexes: &[Arc<Index>],
        control: &Arc<Control>,
        rule: Span,
    ) -> Steps {
        let mut compiler = Compiler { indexes, registers: width };
        let steps = compiler.steps(steps);
        Steps { steps, registers: compiler.registers, control: Arc::clone(control), rule }
    }

    pub fn is_empty(&self) -> bool {
        self.steps.is_empty()
    }

    /// Calls `emit` with the registers of each solution, until it breaks.
    #[inline]
    pub fn run(&self, registers: &mut [Value], emit: &mut Emit) -> ControlFlow<()> {
        self.run_from(&self.steps, registers, emit)
    }

    /// Evaluates, and takes note if there is no value.
    #[inline]
    pub fn value(&self, code: &Code, registers: &[Value]) -> Value {
        let value = code.evaluate(registers);
        if value.is_missing() && value != Value::NOTHING {
            self.note(value);
        }
        value
    }

    #[cold]
    pub fn note(&self, missing: Value) {
        let excess = match missing {
            Value::TOO_DEEP => format!("builds a term that is nested over {MAX_DEPTH} deep"),
            Value::TOO_LONG => format!("builds text of over {MAX_TEXT} bytes"),
            Value::FAULT => return self.control.note_fault(),
            _ => return,
        };
        self.stop(excess);
    }

    fn stop(&self, excess: String) {
        self.control.stop(Cause::in_rule(self.rule, excess, "add a condition that bounds it"));
    }

    /// Takes note of the bounds that had no value.
    pub fn finish(&self) {
        if SWALLOWED.take() {
            self.control.note_fault();
        }
    }

    #[inline]
    fn matches(&self, pattern: &Pattern, value: Value, registers: &mut [Value]) -> bool {
        match pattern {
            Pattern::Bind(register) => {
                registers[*register] = value;
                true
            }
            Pattern::Equal(code) => self.value(code, registers) == value,
            Pattern::Compound(name, parts) => self.unpacks(name, parts, value, registers),
        }
    }

    fn unpacks(
        &self,
        name: &str,
        parts: &[Pattern],
        value: Value,
        registers: &mut [Value],
    ) -> bool {
        let View::Compound(actual, args) = value.view() else { return false };
        let fits = actual == name && args.len() == parts.len();
        fits && parts.iter().zip(args).all(|(part, arg)| self.matches(part, *arg, registers))
    }

    /// Ends a step whose operand is of the wrong kind.
    fn refuse(&self, operands: &[Value]) -> ControlFlow<()> {
        if !operands.iter().any(|it| it.is_missing() || *it == Value::NULL) {
            self.note(Value::FAULT);
        }
        Continue(())
    }

    fn run_from(
        &self,
        steps: &[Step],
        registers: &mut [Value],
        emit: &mut Emit,
    ) -> ControlFlow<()> {
        for (index, step) in steps.iter().enumerate() {
            let rest = &steps[index + 1..];
            let holds = match step {
                Step::Test(test) => !self.value(test, registers).is_missing(),
                Step::Match(code, pattern) => {
                    let value = self.value(code, registers);
                    !value.is_missing() && self.matches(pattern, value, registers)
                }
                Step::Exists(wanted, inner) => {
                    self.run_from(inner, registers, &mut |_| Break(())).is_break() == *wanted
                }
                Step::Each(register, set) => {
                    let set = self.value(set, registers);
                    let View::Set(members) = set.view() else { return self.refuse(&[set]) };
                    return members.iter().try_for_each(|member| {
                        registers[*register] = *member;
                        self.run_from(rest, registers, emit)
                    });
                }
                Step::Range(register, first, last) => {
                    let ends = [first, last].map(|end| self.value(end, registers));
                    let [View::Int(first), View::Int(last)] = ends.map(Value::view) else {
                        return self.refuse(&ends);
                    };
                    if i128::from(last) - i128::from(first) > MAX_RANGE {
                        self.stop(format!("runs through a range of over {MAX_RANGE} numbers"));
                    }
                    return (first..=last).take_while(|_| !self.control.is_stopped()).try_for_each(
                        |n| {
                            registers[*register] = Value::int(n);
                            self.run_from(rest, registers, emit)
                        },
                    );
                }
                Step::Lookup(index, key, columns) => {
                    let mut values = SmallVec::<[Value; 4]>::new();
                    key.iter().for_each(|it| values.push(it.evaluate(registers)));
                    for row in index.get(&values) {
                        if self.control.is_stopped() {
                            break;
                        }
                        if columns.iter().all(|(at, it)| self.matches(it, row[*at], registers)) {
                            if rest.is_empty() {
                                emit(registers)
                            } else {
                                self.run_from(rest, registers, emit)
                            }?;
                        }
                    }
                    return Continue(());
                }
            };
            if !holds {
                return Continue(());
            }
        }
        emit(registers)
    }
}
