//! What later rules can read of the past, for the search over states.
//!
//! For each atom that looks back, a *memory* holds the facts that match it, cut down to the columns
//! that its rule uses. Routes that agree on those have one future.

use super::Lowering;
use super::lookback::{Lookback, lookbacks};
use super::order_only::{ignores_key, sees_order_only};
use super::outputs::is_interval;
use super::strata::Stepped;
use crate::ir::logic::{Atom, Expr, Head, Lit, Rule, Var, When};
use crate::ir::program::END;
use crate::plan::{Reach, Signal, States};
use crate::request::Rewrite;
use crate::schema::{Class, RelId};

#[derive(PartialEq)]
pub struct Memory {
    /// Each variable is numbered by its first column.
    atom: Atom,
    /// The columns that matter, but for the time and the partition, which every memory has.
    kept: Vec<Var>,
    reach: Reach,
}

/// The memories that decide which models there are, and those that only outputs read.
#[derive(Default)]
pub struct Memories {
    deciding: Vec<Memory>,
    others: Vec<Memory>,
}

impl Lowering<'_> {
    pub(super) fn plan_states(&mut self) -> Memories {
        let (program, mut memories) = (&self.program, Memories::default());
        let has_costs = program.rules.iter().any(|it| matches!(it.head, Head::Cost { .. }));
        let has_rivals = self.request.cheapest && (program.may_branch() || has_costs);
        let is_needed = program.needs_states() && program.may_branch();
        if !has_rivals && !is_needed {
            return memories;
        }
        let roots = program.deciding().chain(program.reactive.timestamps());
        let deciding = self.dependencies().upstream(roots);
        let decides = |rule: &Rule| rule.target().is_none_or(|rel| deciding[rel]);
        for rule in &program.rules {
            let own = if decides(rule) { &mut memories.deciding } else { &mut memories.others };
            own.extend(lookbacks(rule).into_iter().map(|it| self.memory(it)));
        }
        // An interval's ends are found by looking one step back.
        for &rel in program.outputs.iter().filter(|&&rel| is_interval(self, rel)) {
            let atom = &Atom::over(rel, 0..program.relations[rel].arity());
            let used = atom.vars().collect();
            memories.others.push(self.memory(Lookback { atom, reach: Reach::Previous, used }));
        }
        let rules = || program.rules.iter().filter(|it| decides(it) && it.time.is_some());
        let has_choices = program.rules.iter().any(|it| matches!(it.head, Head::Choice { .. }));
        // A repair on a path that has failed stays on offer, with its time, while other paths go on.
        let has_standing = has_choices
            && program.rules.iter().any(|it| !it.head.edits().is_empty() && !it.head.is_optional());
        let has_deadlines = program.reactive.moves_timeline();
        let merges = self.request.uses(Rewrite::States);
        let sees_order_only = merges
            && self.request.uses(Rewrite::Variants)
            && !(has_standing || has_deadlines)
            && rules().all(|rule| sees_order_only(rule, program));
        let ignores_key = rules().all(|rule| ignores_key(rule, program));
        self.bystanders = (0..deciding.len()).filter(|&rel| !deciding[rel]).collect();
        let keys = usize::from(program.partition.is_some());
        let goes_on =
            self.program.add_plain("@goes_on".into(), Class::Static, keys, Default::default());
        self.program.relations[goes_on].partition = (keys > 0).then_some(0);
        self.driven.insert(goes_on);
        self.states = Some(States {
            goes_on,
            merges,
            sees_order_only,
            ignores_key,
            has_deadlines,
            is_needed,
        });
        if merges { memories } else { Memories::default() }
    }

    fn memory(&self, Lookback { atom, mut reach, used }: Lookback) -> Memory {
        let partition = self.program.relations[atom.rel].partition;
        let first = |var: Var| (1..atom.args.len()).find(|&at| atom.args[at] == Expr::Var(var));
        let rename = |(at, arg): (usize, &Expr)| match arg {
            _ if at == 0 || Some(at) == partition => Expr::Var(at),
            Expr::Var(var) => Expr::Var(first(*var).unwrap_or(at)),
            constant => constant.clone(),
        };
        let columns = |vars: &[Var]| -> Vec<Var> {
            vars.iter().filter_map(|&var| first(var)).filter(|&at| Some(at) != partition).collect()
        };
        if let Reach::Latest { keys, .. } = &mut reach {
            *keys = columns(&used[..*keys]).len();
        }
        let args = atom.args.iter().enumerate().map(rename).collect();
        Memory { atom: Atom::new(atom.rel, args).at(When::Now), kept: columns(&used), reach }
    }

    pub(super) fn add_memories(&mut self, Memories { deciding, others }: Memories) {
        let all = Vec::from_iter(deciding.iter().chain(&others));
        for (at, memory) in all.iter().enumerate().filter(|(at, it)| !all[..*at].contains(it)) {
            let rule = self.program.rule_for(memory.atom.rel).with(Lit::Atom(memory.atom.clone()));
            let payload = memory.kept.iter().copied().map(Expr::Var).collect();
            let (rel, rule) = self.signalling("memory", rule, payload);
            let decides = at < deciding.len();
            self.signals.push((rel, Signal::Memory { reach: memory.reach, decides }));
            self.program.rules.push(rule);
        }
    }

    /// Lets the driver close a timestamp as one that others follow, before it has fed those.
    pub(super) fn hold_back_end(&mut self) {
        let Some(States { goes_on, .. }) = self.states else { return };
        for rule in self.program.rules.iter_mut().filter(|rule| rule.target() == Some(END)) {
            let flag = Lit::Atom(Atom::over(goes_on, rule.partition)).spanning(rule.span);
            rule.body.push(Lit::Not(vec![flag]).spanning(rule.span));
        }
    }

    /// The driver compares the state that it carries in any case. A memory of it would be stamped
    /// anew, whole, at every timestamp.
    pub(super) fn drop_memory_of_states(&mut self, stepped: &mut Stepped) {
        let is_previous = |(_, signal): &&(RelId, Signal)| {
            matches!(signal, Signal::Memory { reach: Reach::Previous, .. })
        };
        let previous: Vec<RelId> = self.signals.iter().filter(is_previous).map(|it| it.0).collect();
        let is_carried = |rule: &mut Rule| {
            rule.target().is_some_and(|rel| previous.contains(&rel))
                && rule.positives().all(|it| it.rel > END && stepped.relations.contains(&it.rel))
        };
        let dropped: Vec<Rule> = self.program.rules.extract_if(.., is_carried).collect();
        for memory in dropped.iter().filter_map(Rule::target) {
            self.signals.retain(|(rel, _)| *rel != memory);
            stepped.relations.remove(&memory);
        }
    }
}
