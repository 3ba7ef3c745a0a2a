//! A goal's tree. It is expanded depth first and in the order written, until a branch has actions that
//! are permitted. Only that branch is kept for the next cycle.
//!
//! An atom is first matched with what has happened, so a plan goes on from where it is. Only if no
//! such branch can still succeed is an action done anew, a composite event opened, or anything else
//! awaited.

use std::ops::ControlFlow::{Break, Continue};
use std::rc::Rc;

use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::ir::logic::{Atom, Expr, Vars};
use hindlog_compiler::ir::program::{END, STEP};
use hindlog_compiler::rewrite::reactive::agent::{Agent, Question};
use hindlog_data::compute::bindings::visit_test;
use hindlog_data::control::Halted;
use hindlog_data::value::Value;

use super::agenda::Goal;
use super::branch::{Branch, Task};
use super::expansion::Expansion;
use super::windows::{Constraints, NEVER, Window, Windows, number};
use super::world::{Event, World};
use super::{Clock, Obstacle, Options};

/// How often a composite event may be opened inside an equal one, as left recursion needs.
const REPEATS: usize = 2;
/// How many composite events may be open at once.
const DEPTH: usize = 1000;

/// What becomes of a branch's actions.
#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    /// The first are taken, untried.
    Propose,
    /// Each set is tried on the dataflow, and the first that is permitted stays.
    Try,
    /// None are chosen. The tree only shows whether the goal can still be met.
    Check,
}

pub struct Tree<'t, 'a, 'b> {
    pub agent: &'t Agent,
    pub world: &'t mut World<'a, 'b>,
    pub options: &'t Options,
    pub clock: Clock,
    pub mode: Mode,
    pub steps: u64,
    /// The sets of actions that were tried in vain, each with the constraint that refused it.
    pub refused: Vec<(Vec<Event>, Obstacle)>,
}

type Expanded = Result<Expansion, Halted>;

impl Tree<'_, '_, '_> {
    /// Goes on with the goal's plan. The whole tree is expanded only if that is refused or cannot be met.
    pub fn goal(&mut self, goal: &Goal) -> Expanded {
        let mut expansion = self.expand_until_progress(goal.plan.clone())?;
        if expansion.acting.is_none() && (expansion.refused || !expansion.live) {
            let (rel, row) = &goal.obligation;
            let root = Branch { slots: row.to_vec(), ..Branch::default() };
            expansion.merge(self.open(&root, &Rc::new(Atom::over(*rel, 0..row.len())))?);
        }
        expansion.live |= expansion.is_idle();
        Ok(expansion)
    }

    /// Whether the rest of a branch can still be met, now that the coming cycle's events are in.
    pub fn survives(&mut self, branch: &Branch) -> Result<bool, Halted> {
        let clock = Clock { now: self.clock.next, ..self.clock };
        let (agent, options) = (self.agent, self.options);
        let mut tree = Tree {
            agent,
            world: self.world,
            options,
            clock,
            mode: Mode::Check,
            steps: 0,
            refused: Vec::new(),
        };
        Ok(!tree.expand(branch.afterwards())?.is_dead())
    }

    fn is_out_of_steps(&self) -> bool {
        self.steps >= self.options.max_steps
    }

    fn expand(&mut self, mut branch: Branch) -> Expanded {
        self.options.control.check()?;
        if self.is_out_of_steps() || branch.frames.len() > DEPTH {
            return Ok(Expansion { live: true, truncated: true, ..Expansion::default() });
        }
        self.steps += 1;
        let mut bound = branch.bound();
        while let Some(at) = branch.tests.iter().position(|it| it.is_ready(&bound, &Vars::new())) {
            let (test, mut solutions) = (branch.tests.remove(at), Vec::new());
            _ = visit_test(&test.lit, &branch.slots, &mut |slots| {
                solutions.push(slots.clone());
                if solutions.len() as u64 > self.options.max_steps {
                    Break(())
                } else {
                    Continue(())
                }
            });
            if solutions.len() != 1 {
                let children =
                    solutions.into_iter().map(|slots| Branch { slots, ..branch.clone() });
                return self.expand_until_progress(children);
            }
            branch.slots = solutions.remove(0);
            test.visit_direct(&mut |slot| _ = bound.insert(slot));
        }
        if let Some(at) =
            branch.questions.iter().position(|it| self.can_answer(it, &branch, &bound))
        {
            let question = branch.questions.remove(at);
            let given: Vec<Value> = question.given.iter().map(|it| branch.value(it)).collect();
            let answer = self.world.ask(&question, &given)?;
            let result = question.result.as_slice();
            return self.expand_until_progress(
                answer.and_then(|row| branch.matched(result, &row[given.len()..])),
            );
        }
        let program = &self.agent.program;
        let is_static = |task: &Task| matches!(task, Task::Reduce(it) if !program.is_timed(it.rel));
        let next = branch.tasks.iter().rposition(is_static).or(branch.tasks.len().checked_sub(1));
        let constraints = self.constraints(&branch);
        let Some(windows) = constraints.solve() else { return Ok(Expansion::default()) };
        let Some(next) = next else { return self.leaf(&branch, &constraints, &windows) };
        let mut rest = branch.clone();
        match rest.tasks.remove(next) {
            Task::Reduce(atom) => self.reduce(rest, atom, &windows),
            Task::Close => self.close(rest, &constraints, &windows),
        }
    }

    fn can_answer(&self, question: &Question, branch: &Branch, bound: &Vars) -> bool {
        let has_passed = |(time, offset): &(Expr, i64)| {
            time.is_bound(bound)
                && number(branch.value(time))
                    .is_none_or(|at| at + i128::from(*offset) <= self.clock.now)
        };
        question.given.iter().all(|it| it.is_bound(bound)) && question.after.iter().all(has_passed)
    }

    fn constraints<'n>(&mut self, branch: &'n Branch) -> Constraints<'n> {
        let Clock { now, next, .. } = self.clock;
        let mut constraints = Constraints::new(branch, &self.agent.program);
        let opened = branch.opened.iter().filter(|it| self.is_composite(it));
        branch
            .awaited
            .iter()
            .chain(opened)
            .for_each(|it| constraints.at_least(&it.args[0], now + 1));
        branch.postponed.iter().for_each(|it| constraints.at_least(self.start(it), next + 1));
        for step in branch.awaited.iter().filter(|atom| atom.rel == STEP) {
            let last = self.world.last_timestamp(self.clock.time(now)).and_then(number);
            if let Some(last) = last {
                constraints.at_least(&step.args[1], last);
            }
        }
        constraints
    }

    fn is_composite(&self, atom: &Atom) -> bool {
        self.agent.program.reactive.composites.contains_key(&atom.rel)
    }

    fn start<'e>(&self, atom: &'e Atom) -> &'e Expr {
        &atom.args[usize::from(self.is_composite(atom))]
    }

    /// Expands each child, until one acts or has a plan under way that its parent had not.
    fn expand_until_progress(&mut self, children: impl IntoIterator<Item = Branch>) -> Expanded {
        let mut all = Expansion::default();
        for child in children {
            let progress = child.progress;
            let own = self.expand(child)?;
            let settles = own.acting.is_some()
                || own.progress > progress
                || own.truncated && self.is_out_of_steps();
            all.merge(own);
            if settles {
                break;
            }
        }
        Ok(all)
    }

    fn reduce(&mut self, mut branch: Branch, atom: Rc<Atom>, windows: &Windows) -> Expanded {
        let (program, Clock { now, next, .. }) = (&self.agent.program, self.clock);
        let window = program.is_timed(atom.rel).then(|| windows.of(&atom.args[0]));
        let past = window
            .map(|Window { first, last }| self.clock.time(first)..=self.clock.time(last.min(now)));
        let rows = self.world.matching(atom.rel, &branch.pattern(&atom), past);
        let (is_action, is_composite) =
            (program.reactive.actions.contains(&atom.rel), self.is_composite(&atom));
        let done = Branch {
            progress: branch.progress + usize::from(is_action || is_composite),
            ..branch.clone()
        };
        let mut all = self
            .expand_until_progress(rows.iter().filter_map(|row| done.matched(&atom.args, row)))?;
        if !all.is_dead() || window.is_none_or(|it| it.last <= now) {
            return Ok(all);
        }
        let is_later = windows.of(self.start(&atom)).first > next;
        if is_composite && !is_later {
            all = self.open(&branch, &atom)?;
            // Its clauses can only wait, but what comes after it may have something to do.
            if all.take_idle(branch.next_frame())
                && all.acting.is_none()
                && all.progress <= branch.progress
            {
                branch.awaited.push(atom);
                all.merge(self.expand(branch)?);
            }
            return Ok(all);
        }
        if is_action && !is_later && self.mode != Mode::Check {
            let chosen = branch.matched(&atom.args[..1], &[self.clock.time(next)]);
            let with_action = |mut child: Branch| {
                child.chosen.push(Rc::clone(&atom));
                child
            };
            all = self.expand_until_progress(chosen.map(with_action))?;
            branch.blocked.extend(all.refused.then(|| Rc::clone(&atom)));
        }
        if is_action || is_composite {
            branch.progress += usize::from(is_later && branch.awaited.is_empty());
            branch.postponed.push(atom);
        } else {
            branch.awaited.push(atom);
        }
        if all.acting.is_none() {
            all.merge(self.expand(branch)?);
        }
        Ok(all)
    }

    /// Tries the clauses for `head`, until one acts or is under way.
    fn open(&mut self, branch: &Branch, head: &Rc<Atom>) -> Expanded {
        let (agent, frame, pattern) = (self.agent, branch.next_frame(), branch.pattern(head));
        let equal = branch
            .frames
            .iter()
            .filter(|it| it.head.rel == head.rel && branch.pattern(&it.head) == pattern);
        let mut all = Expansion::default();
        if equal.count() > REPEATS {
            all.idle.push(frame);
            return Ok(all);
        }
        for clause in agent.clauses.get(&head.rel).into_iter().flatten() {
            let own = self.expand(branch.with_clause(head, clause, &agent.program))?;
            let settles = own.acting.is_some() || own.under_way.contains(&frame);
            all.merge(own);
            if settles {
                break;
            }
        }
        Ok(all)
    }

    fn close(
        &mut self,
        mut branch: Branch,
        constraints: &Constraints,
        windows: &Windows,
    ) -> Expanded {
        let frame = branch.frames.pop().expect("a clause is opened before it is closed");
        let only_postpones =
            branch.postponed.len() > frame.postponed && branch.awaited.len() == frame.awaited;
        if branch.progress > frame.progress {
            branch.under_way.push(frame.id);
        } else if branch.chosen.len() == frame.chosen && !only_postpones {
            let wake = self.wake(&branch, constraints, windows);
            return Ok(Expansion {
                idle: vec![frame.id],
                wake,
                obstacle: awaits(&branch),
                ..Expansion::default()
            });
        }
        self.expand(branch)
    }

    /// When the branch must next be expanded, unless an event comes first: when it can start something,
    /// or when its time is up.
    fn wake(&self, branch: &Branch, constraints: &Constraints, windows: &Windows) -> Option<i128> {
        let Clock { next, tick, .. } = self.clock;
        let ahead = branch.awaited.iter().chain(&branch.postponed);
        let expiries = ahead.map(|atom| windows.of(&atom.args[0]).last.max(next) + 1);
        // No timer is set for what cannot start before an awaited atom, or before a refused action that
        // only an event can permit: that event wakes the goal.
        let stuck = if self.agent.measures_time { &[][..] } else { &branch.blocked };
        let follows =
            constraints.not_before(branch.awaited.iter().chain(stuck).map(|it| &it.args[0]));
        let starts = branch.postponed.iter().map(|atom| self.start(atom));
        let starts = starts.filter(|start| !start.as_var().is_some_and(|it| follows.contains(&it)));
        let starts = starts.map(|start| windows.of(start));
        let starts = starts.map(
            |Window { first, last }| if first > next + 1 { first } else { last.min(next + tick) },
        );
        let retry = (self.agent.measures_time && !branch.blocked.is_empty()).then_some(next + tick);
        expiries.chain(starts).chain(retry).min().filter(|time| *time < NEVER / 2)
    }

    fn leaf(&mut self, branch: &Branch, constraints: &Constraints, windows: &Windows) -> Expanded {
        if branch.chosen.is_empty() {
            let wake = self.wake(branch, constraints, windows);
            let (progress, under_way) = match branch.blocked.is_empty() {
                true => (branch.progress, branch.under_way.clone()),
                false => Default::default(),
            };
            let obstacle = awaits(branch);
            return Ok(Expansion {
                live: true,
                wake,
                progress,
                under_way,
                obstacle,
                ..Expansion::default()
            });
        }
        let actions: Vec<Event> =
            branch.chosen.iter().map(|it| (it.rel, branch.pattern(it))).collect();
        if let Some((rel, _)) = actions.iter().find(|(_, row)| row.iter().any(|it| it.is_missing()))
        {
            if branch.awaited.is_empty() && branch.postponed.is_empty() {
                self.world.warn([unbound(self.agent, *rel)]);
            }
            return Ok(Expansion::default());
        }
        if self.mode == Mode::Try
            && let Err(obstacle) = self.attempt(&actions, branch)?
        {
            return Ok(Expansion { refused: true, obstacle, ..Expansion::default() });
        }
        Ok(Expansion {
            acting: Some((actions, Box::new(branch.clone()))),
            live: true,
            ..Expansion::default()
        })
    }

    /// Leaves the actions in the world if they break no constraint, and the branch survives them.
    fn attempt(
        &mut self,
        actions: &[Event],
        branch: &Branch,
    ) -> Result<Result<(), Option<Obstacle>>, Halted> {
        if let Some((_, obstacle)) = self.refused.iter().find(|it| it.0 == actions) {
            return Ok(Err(Some(obstacle.clone())));
        }
        let added = self.world.add(actions.iter().cloned());
        let refusal = self.world.settle()?.map(|rejection| Obstacle::Refused(rejection.rule));
        if refusal.is_none() && self.survives(branch)? {
            return Ok(Ok(()));
        }
        self.refused.extend(refusal.clone().map(|obstacle| (actions.to_vec(), obstacle)));
        self.world.withdraw(&added);
        self.world.settle().map(|_| Err(refusal.or_else(|| awaits(branch))))
    }
}

fn awaits(branch: &Branch) -> Option<Obstacle> {
    branch.awaited.iter().find(|atom| atom.rel > END).map(|atom| Obstacle::Awaited(atom.rel))
}

fn unbound(agent: &Agent, action: usize) -> Diagnostic {
    let relation = &agent.program.relations[action];
    Diagnostic::warning(format!("a plan needs `{}`, but leaves an argument open", relation.name))
        .at(relation.span, "an action is performed only with all its values")
        .help("bind the argument with a table or a condition")
}
