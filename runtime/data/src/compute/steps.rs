//! Runs a plan's steps on one row at a time.

use std::ops::ControlFlow::{self, Break, Continue};
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashSet;
use hindlog_compiler::ir::logic::Expr;
use hindlog_compiler::plan::{self, Direction, Gives};
use hindlog_compiler::schema::RelId;
use hindlog_compiler::source::Span;
use smallvec::SmallVec;

use super::accumulator::Accumulator;
use super::builtin::MAX_TEXT;
use super::expression::{Code, SWALLOWED};
use super::index::{Index, Ordered};
use super::range;
use super::tallies::{Key, Results, Tallied, Tallies};
use crate::control::{Cause, Control};
use crate::value::{MAX_DEPTH, Value, View};
use crate::window::Window;

/// The most integers that `X in A..B` may run through.
const MAX_RANGE: i128 = 1 << 31;

enum Step {
    Test(Code),
    Match(Code, Pattern),
    Each(usize, Code),
    /// The first, the last and perhaps the step.
    Range(usize, Vec<Code>),
    Lookup(Arc<Index>, Vec<Code>, Vec<(usize, Pattern)>),
    Exists(bool, Vec<Step>),
    /// Whether an index has the key, or lacks it.
    HasKey(bool, Arc<Index>, Vec<Code>),
    Scan(Box<Scan>),
    Aggregate(Box<Aggregate>),
}

struct Scan {
    index: Rc<dyn Ordered>,
    key: Vec<Code>,
    low: Code,
    high: Code,
    order: Option<Direction>,
    columns: Vec<(usize, Pattern)>,
}

struct Aggregate {
    gives: Gives,
    distinct: Vec<usize>,
    bodies: Vec<Vec<Step>>,
    first_only: bool,
    given: Vec<usize>,
    known: Option<Arc<Results>>,
    result: Pattern,
}

/// Gives a relation's index by some of its columns.
pub type Indexer<'a> = dyn Fn(RelId, &[usize]) -> Rc<dyn Ordered> + 'a;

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
    pub rule: Span,
}

struct Compiler<'a> {
    indexes: &'a [Arc<Index>],
    tallies: Option<&'a Tallies>,
    indexer: Option<&'a Indexer<'a>>,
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

    fn exists(&mut self, wanted: bool, steps: &[plan::Step]) -> Step {
        let binds =
            |(_, pattern): &(usize, plan::Pattern)| matches!(pattern, plan::Pattern::Bind(_));
        match steps {
            [plan::Step::Exists(inner, steps)] => self.exists(wanted == *inner, steps),
            [plan::Step::Lookup { index, key, columns }] if columns.iter().all(binds) => {
                Step::HasKey(wanted, Arc::clone(&self.indexes[*index]), codes(key))
            }
            _ => Step::Exists(wanted, self.steps(steps)),
        }
    }

    fn steps(&mut self, steps: &[plan::Step]) -> Vec<Step> {
        let step = |step: &plan::Step| match step {
            plan::Step::Test(test) => Step::Test(test.into()),
            plan::Step::Match(expr, pattern) => Step::Match(expr.into(), self.pattern(pattern)),
            plan::Step::Each(register, set) => Step::Each(self.register(*register), set.into()),
            plan::Step::Range(register, first, last, step) => {
                let ends = [first, last].into_iter().chain(step).map(Code::from).collect();
                Step::Range(self.register(*register), ends)
            }
            plan::Step::Lookup { index, key, columns } => Step::Lookup(
                Arc::clone(&self.indexes[*index]),
                codes(key),
                columns.iter().map(|(at, pattern)| (*at, self.pattern(pattern))).collect(),
            ),
            plan::Step::Exists(wanted, inner) => self.exists(*wanted, inner),
            plan::Step::Scan(scan) => Step::Scan(Box::new(Scan {
                index: self.indexer.expect("only a question has scans")(scan.rel, &scan.keys),
                key: codes(&scan.key),
                low: scan.low.as_ref().map_or(Code::Const(Value::START_OF_TIME), Code::from),
                high: scan.high.as_ref().map_or(Code::Const(Value::END_OF_TIME), Code::from),
                order: scan.order,
                columns: scan.columns.iter().map(|(at, it)| (*at, self.pattern(it))).collect(),
            })),
            plan::Step::Aggregate(tally, result) => Step::Aggregate(Box::new(Aggregate {
                gives: tally.gives.clone(),
                distinct: tally.distinct.clone(),
                bodies: tally.bodies.iter().map(|body| self.steps(body)).collect(),
                first_only: tally.first_only,
                given: tally.given.clone(),
                known: self.tallies.filter(|_| tally.is_remembered).map(|it| it.of(tally)),
                result: self.pattern(result),
            })),
        };
        steps.iter().map(step).collect()
    }
}

pub fn codes(exprs: &[Expr]) -> Vec<Code> {
    exprs.iter().map(Code::from).collect()
}

/// Where the rows with this key lie. A key of a known length is hashed and compared without a loop.
#[inline]
fn places(index: &Index, key: &[Code], registers: &[Value]) -> Range<usize> {
    match key {
        [a] => index.places(&[a.evaluate(registers)]),
        [a, b] => index.places(&[a.evaluate(registers), b.evaluate(registers)]),
        _ => {
            index.places(&key.iter().map(|it| it.evaluate(registers)).collect::<SmallVec<[_; 4]>>())
        }
    }
}

type Emit<'a> = dyn FnMut(&[Value]) -> ControlFlow<()> + 'a;

impl Steps {
    /// The first `width` registers are given.
    pub fn new(
        steps: &[plan::Step],
        width: usize,
        indexes: &[Arc<Index>],
        tallies: &Tallies,
        control: &Arc<Control>,
        rule: Span,
    ) -> Steps {
        let mut compiler =
            Compiler { indexes, tallies: Some(tallies), indexer: None, registers: width };
        let steps = compiler.steps(steps);
        Steps { steps, registers: compiler.registers, control: Arc::clone(control), rule }
    }

    /// Steps that scan the indexes which `indexer` gives.
    pub fn scanning(
        steps: &[plan::Step],
        width: usize,
        indexer: &Indexer,
        control: &Arc<Control>,
        rule: Span,
    ) -> Steps {
        let mut compiler =
            Compiler { indexes: &[], tallies: None, indexer: Some(indexer), registers: width };
        let steps = compiler.steps(steps);
        Steps { steps, registers: compiler.registers, control: Arc::clone(control), rule }
    }

    #[inline]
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
    #[inline]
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

    #[inline(never)]
    fn scan(
        &self,
        scan: &Scan,
        rest: &[Step],
        registers: &mut [Value],
        emit: &mut Emit,
    ) -> ControlFlow<()> {
        let key: SmallVec<[Value; 4]> = scan.key.iter().map(|it| it.evaluate(registers)).collect();
        let times =
            Window { low: scan.low.evaluate(registers), high: scan.high.evaluate(registers) };
        scan.index.scan(&key, times, scan.order, &mut |row| {
            if self.control.is_stopped() {
                return Break(());
            }
            let fits = scan.columns.iter().all(|(at, it)| self.matches(it, row[*at], registers));
            if fits { self.run_from(rest, registers, emit) } else { Continue(()) }
        })
    }

    #[inline(never)]
    fn aggregate(&self, aggregate: &Aggregate, registers: &mut [Value]) -> bool {
        let value = match &aggregate.known {
            Some(known) => self.recall(aggregate, known, registers),
            None => self.tally(aggregate, registers),
        };
        if value.is_missing() {
            self.note(value);
            return false;
        }
        self.matches(&aggregate.result, value, registers)
    }

    fn recall(&self, aggregate: &Aggregate, known: &Results, registers: &mut [Value]) -> Value {
        let key: Key = aggregate.given.iter().map(|&at| registers[at]).collect();
        if let Some(Tallied { value, is_faulted }) = known.get(&key) {
            if is_faulted {
                self.control.note_fault();
            }
            return value;
        }
        let value = self.tally(aggregate, registers);
        // A lookup ends early once its dataflow is stopped, and other dataflows may go on.
        if !self.control.is_stopped() {
            known.insert(key, Tallied { value, is_faulted: self.control.is_faulted() });
        }
        value
    }

    fn tally(&self, aggregate: &Aggregate, registers: &mut [Value]) -> Value {
        let Aggregate { gives, distinct, bodies, first_only, .. } = aggregate;
        let (mut all, mut seen) = (Accumulator::new(gives, false), HashSet::default());
        for body in bodies {
            _ = self.run_from(body, registers, &mut |solution| {
                let identity =
                    || distinct.iter().map(|&at| solution[at]).collect::<SmallVec<[_; 4]>>();
                if *first_only || seen.insert(identity()) {
                    all.add(gives, |at| solution[at], 1);
                }
                if *first_only { Break(()) } else { Continue(()) }
            });
        }
        all.result(gives, registers)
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
                Step::HasKey(wanted, index, key) => {
                    places(index, key, registers).is_empty() != *wanted
                }
                Step::Aggregate(aggregate) => self.aggregate(aggregate, registers),
                Step::Scan(scan) => return self.scan(scan, rest, registers, emit),
                Step::Each(register, set) => {
                    let set = self.value(set, registers);
                    let View::Set(members) = set.view() else { return self.refuse(&[set]) };
                    return members.iter().try_for_each(|member| {
                        registers[*register] = *member;
                        self.run_from(rest, registers, emit)
                    });
                }
                Step::Range(register, ends) => {
                    let ends: SmallVec<[Value; 3]> =
                        ends.iter().map(|end| self.value(end, registers)).collect();
                    let Some(range) = range::Range::new(&ends) else { return self.refuse(&ends) };
                    if range.steps() > MAX_RANGE {
                        self.stop(format!("runs through a range of over {MAX_RANGE} numbers"));
                    }
                    let mut values = range.values().take_while(|_| !self.control.is_stopped());
                    return values.try_for_each(|value| {
                        registers[*register] = value;
                        self.run_from(rest, registers, emit)
                    });
                }
                Step::Lookup(index, key, columns) => {
                    for row in places(index, key, registers).map(|at| index.rows().row(at)) {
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
