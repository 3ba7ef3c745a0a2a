//! One cycle: reduce the goals, choose among their actions, and update the state.

use hindlog_compiler::rewrite::reactive::agent::Agent;
use hindlog_data::control::{Cause, Halted};
use hindlog_data::outcome::Rejection;
use hindlog_data::value::show_fact;
use itertools::Itertools;

use super::agenda::Agenda;
use super::branch::Branch;
use super::tree::{Mode, Tree};
use super::world::{Event, World, in_order};
use super::{AgentEnvironment, Clock, Options, Refused};

/// How many groups of refused goals are tried in a row, as there are exponentially many.
const GROUPS: usize = 1000;

pub struct Cycles<'t, 'a, 'b> {
    pub agent: &'t Agent,
    pub options: &'t Options,
    pub world: World<'a, 'b>,
    pub agenda: Agenda<'t>,
    pub clock: Clock,
}

/// What one goal would do in the coming cycle.
struct Proposal {
    /// The goal's number.
    goal: usize,
    actions: Vec<Event>,
    branch: Box<Branch>,
}

impl<'a, 'b> Cycles<'_, 'a, 'b> {
    /// Gives all that happens at `time`, or the constraint that no choice of actions can satisfy.
    pub fn run(
        &mut self,
        time: i128,
        external: Vec<Event>,
        environment: &mut dyn AgentEnvironment,
    ) -> Result<Result<Vec<Event>, Rejection>, Halted> {
        // No cycle was needed in between, so nothing happened there.
        (self.clock.now, self.clock.next) = (time - 1, time);
        let awake = self
            .agenda
            .open
            .iter()
            .filter(|(_, goal)| goal.blocked || goal.wake.is_some_and(|at| at <= time));
        let awake: Vec<usize> = awake.map(|(number, _)| *number).collect();
        let mut dead = Vec::new();
        let mut proposals = self.reduce(&awake, Mode::Propose, &mut dead)?;
        dead.drain(..).for_each(|number| self.agenda.fail(number, self.clock.time(time)));
        self.world.advance(self.clock.time(time));
        self.world.add(external);
        // All at once comes first, since some actions are permitted only together.
        let mut permitted = self.attempt(&Vec::from_iter(&proposals))?;
        if !permitted && let Some(mut rejection) = self.world.settle()? {
            let refused = self.world.sift()?;
            let is_mended = self.world.settle()?.is_none();
            if !(is_mended && self.options.refuses_events) {
                let name = |it: &Refused| it.name(&self.agent.program);
                rejection.facts = refused.iter().filter(|_| is_mended).map(name).collect();
                return Ok(Err(rejection));
            }
            refused.iter().for_each(|it| environment.refuse(it));
            permitted = self.attempt(&Vec::from_iter(&proposals))?;
        }
        if !permitted {
            self.world.settle()?;
            let mut refused = proposals;
            let numbers = Vec::from_iter(refused.iter().map(|it| it.goal));
            proposals = self.reduce(&numbers, Mode::Try, &mut dead)?;
            if self.agent.needs_concurrent_actions {
                refused
                    .retain(|it| proposals.binary_search_by_key(&it.goal, |it| it.goal).is_err());
                while let Some(group) = self.permitted_group(&refused)? {
                    proposals.extend(refused.extract_if(.., |it| group.contains(&it.goal)));
                    dead.retain(|number| !group.contains(number));
                }
            }
            for number in dead {
                self.agenda.fail(number, self.clock.time(time));
            }
        }
        for Proposal { goal: number, branch, .. } in proposals {
            self.agenda.open.entry(number).and_modify(|goal| goal.plan = Some(branch.afterwards()));
        }
        let (new_facts, events) =
            (self.world.take_new_facts(), in_order(self.world.happening.drain()));
        self.agenda.update(&new_facts, self.clock.time(time));
        if !new_facts.is_empty() || !events.is_empty() {
            self.reschedule()?;
        }
        Ok(Ok(events))
    }

    /// Leaves the actions in the world if they break no constraint, and their branches survive them.
    fn attempt(&mut self, group: &[&Proposal]) -> Result<bool, Halted> {
        let added = self.world.add(group.iter().flat_map(|it| it.actions.iter().cloned()));
        let mut permitted = self.world.settle()?.is_none();
        for Proposal { branch, .. } in group {
            permitted = permitted && self.tree(Mode::Check).survives(branch)?;
        }
        if !permitted {
            self.world.withdraw(&added);
        }
        Ok(permitted)
    }

    /// The smallest group of goals, and of those the oldest, that can act beside what is happening.
    fn permitted_group(&mut self, refused: &[Proposal]) -> Result<Option<Vec<usize>>, Halted> {
        for group in refused.iter().powerset().skip(1).take(GROUPS) {
            if self.attempt(&group)? {
                let (numbers, wake) =
                    (group.iter().map(|it| it.goal), self.clock.next + self.clock.tick);
                for number in numbers.clone() {
                    let goal = self.agenda.open.entry(number);
                    goal.and_modify(|goal| (goal.wake, goal.blocked) = (Some(wake), false));
                }
                return Ok(Some(numbers.collect()));
            }
        }
        self.world.settle().map(|_| None)
    }

    /// A new timestamp can affect any goal, so each is woken a tick later, or sooner if its window ends first.
    fn reschedule(&mut self) -> Result<(), Halted> {
        let (mut open, soon) =
            (std::mem::take(&mut self.agenda.open), self.clock.next + self.clock.tick);
        self.clock.now = self.clock.next;
        let checked = open.values_mut().try_for_each(|goal| {
            let own =
                if self.clock.tick > 1 { self.tree(Mode::Check).goal(goal)?.wake } else { None };
            goal.wake = goal.wake.into_iter().chain(own).chain([soon]).min();
            Ok(())
        });
        self.agenda.open = open;
        checked
    }

    fn tree(&mut self, mode: Mode) -> Tree<'_, 'a, 'b> {
        let Cycles { agent, options, clock, .. } = *self;
        Tree { agent, world: &mut self.world, options, clock, mode, steps: 0, refused: Vec::new() }
    }

    /// Expands the goals' trees, oldest first. Those that can no longer be met are added to `dead`.
    fn reduce(
        &mut self,
        goals: &[usize],
        mode: Mode,
        dead: &mut Vec<usize>,
    ) -> Result<Vec<Proposal>, Halted> {
        let mut proposals = Vec::new();
        for &number in goals {
            let Some(mut goal) = self.agenda.open.remove(&number) else { continue };
            let expansion = self.tree(mode).goal(&goal);
            let obligation = goal.obligation.clone();
            if let Ok(expansion) = &expansion {
                let acts = expansion.acting.is_some().then_some(self.clock.next + self.clock.tick);
                goal.wake = acts.or(expansion.wake);
                goal.blocked = expansion.refused && expansion.acting.is_none();
                goal.obstacle = expansion.obstacle.clone().or(goal.obstacle);
            }
            self.agenda.open.insert(number, goal);
            let expansion = expansion?;
            if expansion.is_dead() {
                dead.push(number);
            } else if expansion.truncated && expansion.acting.is_none() {
                return Err(self.give_up(&obligation));
            }
            proposals.extend(expansion.acting.map(|(actions, branch)| Proposal {
                goal: number,
                actions,
                branch,
            }));
        }
        Ok(proposals)
    }

    fn give_up(&self, (rel, row): &Event) -> Halted {
        let (relation, most) = (&self.agent.program.relations[*rel], self.options.max_steps);
        let goal = show_fact(&relation.name, row);
        let message =
            format!("needs more than {most} steps, or 1,000 nested events, to reduce `{goal}`");
        let help = "see that each recursive composite event ends, or raise --max-steps";
        self.options.control.stop(Cause::in_rule(relation.span, message, help));
        Halted
    }
}
