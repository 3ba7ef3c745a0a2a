//! Runs a rule's body against a finished model, for given values of some of its variables.

use std::cell::RefCell;
use std::ops::ControlFlow::{self, Break};
use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashMap;
use hindlog_compiler::ir::logic::{Literal, Rule, Vars, direct_vars};
use hindlog_compiler::ir::program::Program;
use hindlog_compiler::plan::Step;
use hindlog_compiler::planner::{Narrowing, TopDown, top_down};
use hindlog_compiler::request::Request;
use hindlog_data::compute::bindings::{Bindings, Visit};
use hindlog_data::compute::steps::Steps;
use hindlog_data::control::Control;
use hindlog_data::inputs::Inputs;
use hindlog_data::value::Value;
use smallvec::SmallVec;

use super::Finished;

pub struct Solver {
    pub model: Finished,
    /// The program that derived the model.
    program: Program,
    request: Request,
    control: Arc<Control>,
    compiled: RefCell<HashMap<Question, Rc<Compiled>>>,
}

/// A body, known by its place in memory, and which variables are given.
#[derive(PartialEq, Eq, Hash)]
struct Question {
    body: *const [Literal],
    given: SmallVec<[bool; 16]>,
}

struct Compiled {
    steps: Steps,
    /// By variable, whether a solution has its value. Nested bodies leave theirs behind.
    binds: Vec<bool>,
}

/// How far a body that has no solution gets.
pub struct Furthest<'r> {
    pub literal: &'r Literal,
    /// The literals that hold before it, and one solution of them.
    pub held: Vec<&'r Literal>,
    pub bindings: Bindings,
}

fn bound(bindings: &Bindings) -> Vars {
    (0..bindings.len()).filter(|&var| bindings[var] != Value::NOTHING).collect()
}

impl Solver {
    /// `program` has only plain heads, and has derived `model` from `inputs`.
    pub fn new(
        model: Finished,
        program: Program,
        inputs: &Inputs,
        control: &Arc<Control>,
    ) -> Solver {
        let request = Request {
            extreme_times: program.has_instants || inputs.has_extreme_times(&program),
            ..Request::new(inputs.time)
        };
        Solver {
            model,
            program,
            request,
            control: Arc::clone(control),
            compiled: RefCell::default(),
        }
    }

    fn plan(&self, rule: &Rule, body: &[Literal], given: &Vars, narrowing: Narrowing) -> TopDown {
        top_down(&self.program, &self.request, rule, body, given, narrowing)
    }

    fn compile(&self, rule: &Rule, steps: &[Step], binds: &Vars) -> Compiled {
        let index = |rel, keys: &[usize]| self.model.index(rel, keys);
        Compiled {
            steps: Steps::scanning(steps, rule.vars.len(), &index, &self.control, rule.span),
            binds: (0..rule.vars.len()).map(|var| binds.contains(&var)).collect(),
        }
    }

    /// Visits each solution of `body`, which is that of `rule` or lies in it, that extends `bindings`.
    /// The rule must outlive the solver.
    pub fn solve(&self, rule: &Rule, body: &[Literal], bindings: &Bindings, visit: &mut Visit) {
        let question =
            Question { body, given: bindings.iter().map(|it| *it != Value::NOTHING).collect() };
        let compiled = Rc::clone(self.compiled.borrow_mut().entry(question).or_insert_with(|| {
            let given = bound(bindings);
            let plan = self.plan(rule, body, &given, Narrowing::On);
            Rc::new(self.compile(rule, &plan.steps, &(&given | &direct_vars(body))))
        }));
        _ = compiled.run(bindings, visit);
    }

    pub fn first(&self, rule: &Rule, body: &[Literal], bindings: &Bindings) -> Option<Bindings> {
        let mut first = None;
        self.solve(rule, body, bindings, &mut |solution| {
            first = Some(solution.clone());
            Break(())
        });
        first
    }

    /// The first literal of the rule's body that no solution of those before it gets past.
    pub fn furthest<'r>(&self, rule: &'r Rule, bindings: &Bindings) -> Option<Furthest<'r>> {
        let (mut binds, mut held, mut reached) = (bound(bindings), Vec::new(), bindings.clone());
        let plan = self.plan(rule, &rule.body, &binds, Narrowing::Off);
        for planned in &plan.literals {
            let literal = &rule.body[planned.place];
            literal.visit_direct(&mut |var| _ = binds.insert(var));
            let prefix = self.compile(rule, &plan.steps[..planned.steps], &binds);
            let found = prefix.run(bindings, &mut |solution| {
                reached.clone_from(solution);
                Break(())
            });
            if found.is_continue() {
                return Some(Furthest { literal, held, bindings: reached });
            }
            held.push(literal);
        }
        None
    }
}

impl Compiled {
    fn run(&self, bindings: &Bindings, visit: &mut Visit) -> ControlFlow<()> {
        let (mut registers, mut solution) = (bindings.clone(), bindings.clone());
        registers.resize(self.steps.registers, Value::NOTHING);
        self.steps.run(&mut registers, &mut |registers| {
            for ((value, register), binds) in solution.iter_mut().zip(registers).zip(&self.binds) {
                if *binds {
                    *value = *register;
                }
            }
            visit(&solution)
        })
    }
}
