//! One branch of a goal's tree: what is bound, what is left to reduce, and what lies ahead.

use std::rc::Rc;

use hindlog_compiler::function::Comparison;
use hindlog_compiler::ir::logic::{Atom, Expr, Lit, Literal, Vars};
use hindlog_compiler::ir::program::Program;
use hindlog_compiler::rewrite::reactive::agent::{Clause, Question};
use hindlog_data::compute::bindings::{Bindings, bind, value};
use hindlog_data::value::Value;
use hindlog_engine::search::fact::Row;

#[derive(Clone)]
pub enum Task {
    Reduce(Rc<Atom>),
    /// The end of the innermost open clause.
    Close,
}

/// A clause that is being reduced, with the state of the branch when it was opened.
#[derive(Clone)]
pub struct Frame {
    pub id: usize,
    pub head: Rc<Atom>,
    pub progress: usize,
    pub chosen: usize,
    pub postponed: usize,
    pub awaited: usize,
}

#[derive(Clone, Default)]
pub struct Branch {
    pub slots: Bindings,
    /// The slots that hold timestamps.
    pub stamps: Vars,
    /// The next one is last.
    pub tasks: Vec<Task>,
    pub tests: Vec<Rc<Literal>>,
    pub questions: Vec<Rc<Question>>,
    /// The actions of the coming cycle.
    pub chosen: Vec<Rc<Atom>>,
    /// Actions and composite events that start after the coming cycle.
    pub postponed: Vec<Rc<Atom>>,
    /// What is not known yet, and that this branch does nothing to bring about.
    pub awaited: Vec<Rc<Atom>>,
    /// The composite events that were opened, and so end in the future.
    pub opened: Vec<Rc<Atom>>,
    pub frames: Vec<Frame>,
    /// How many of its actions and composite events have happened, or have a time set.
    pub progress: usize,
    /// The closed frames in which that number grew.
    pub under_way: Vec<usize>,
    /// The actions that are postponed because the preconditions refused them.
    pub blocked: Vec<Rc<Atom>>,
}

fn shift(expr: &Expr, by: usize) -> Expr {
    let mut expr = expr.clone();
    expr.rename(&mut |var| *var += by);
    expr
}

impl Branch {
    pub fn value(&self, expr: &Expr) -> Value {
        value(expr, &self.slots)
    }

    /// The atom's arguments, with `NOTHING` for those that are unbound.
    pub fn pattern(&self, atom: &Atom) -> Row {
        atom.args.iter().map(|arg| self.value(arg)).collect()
    }

    pub fn bound(&self) -> Vars {
        (0..self.slots.len()).filter(|&slot| self.slots[slot] != Value::NOTHING).collect()
    }

    /// The branch in which `args` are `row`.
    pub fn matched(&self, args: &[Expr], row: &[Value]) -> Option<Branch> {
        let mut slots = self.slots.clone();
        let fits = args.iter().zip(row).all(|(arg, value)| bind(arg, *value, &mut slots));
        fits.then(|| Branch { slots, ..self.clone() })
    }

    /// The branch with the body of `clause` in place of `head`.
    pub fn with_clause(&self, head: &Rc<Atom>, clause: &Clause, program: &Program) -> Branch {
        let (mut branch, base) = (self.clone(), self.slots.len());
        branch.slots.resize(base + clause.vars, Value::NOTHING);
        let shifted = |exprs: &[Expr]| exprs.iter().map(|it| shift(it, base)).collect::<Vec<_>>();
        for (outer, own) in head.args.iter().zip(shifted(&clause.head)) {
            let equal = Lit::Compare(Comparison::Eq, outer.clone(), own);
            branch.tests.push(equal.spanning(Default::default()).into());
        }
        for mut test in clause.tests.iter().cloned() {
            test.rename(&mut |var| *var += base);
            branch.tests.push(test.into());
        }
        branch.questions.extend(clause.questions.iter().map(|it| {
            let after =
                it.after.iter().map(|(time, offset)| (shift(time, base), *offset)).collect();
            let result = it.result.as_ref().map(|result| shift(result, base));
            Rc::new(Question { given: shifted(&it.given), result, after, ..*it })
        }));
        branch.tasks.push(Task::Close);
        for atom in clause.atoms.iter().rev().map(|it| Atom::new(it.rel, shifted(&it.args))) {
            branch.stamps.extend(program.times_of(&atom).iter().filter_map(Expr::as_var));
            branch.tasks.push(Task::Reduce(atom.into()));
        }
        branch.frames.push(Frame {
            id: self.next_frame(),
            head: Rc::clone(head),
            progress: self.progress,
            chosen: self.chosen.len(),
            postponed: self.postponed.len(),
            awaited: self.awaited.len(),
        });
        branch.opened.push(Rc::clone(head));
        branch
    }

    /// Frames are numbered along the branch.
    pub fn next_frame(&self) -> usize {
        self.opened.len()
    }

    /// Every atom that has not been matched with a fact.
    pub fn atoms(&self) -> impl Iterator<Item = &Rc<Atom>> {
        let tasks = self.tasks.iter().filter_map(|task| match task {
            Task::Reduce(atom) => Some(atom),
            Task::Close => None,
        });
        tasks.chain(&self.chosen).chain(&self.postponed).chain(&self.awaited).chain(&self.opened)
    }

    /// What is left of the branch once the coming cycle is over.
    pub fn afterwards(&self) -> Branch {
        let left = self.awaited.iter().chain(&self.postponed).rev().cloned();
        let Branch { slots, stamps, tests, questions, .. } = self.clone();
        Branch {
            slots,
            stamps,
            tests,
            questions,
            tasks: left.map(Task::Reduce).collect(),
            ..Branch::default()
        }
    }
}
