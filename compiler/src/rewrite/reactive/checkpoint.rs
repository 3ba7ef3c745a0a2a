//! A state holds only at timestamps, so a consequent that waits to look at one needs a timestamp there.
//!
//! That is the first time that it allows, and for `now` the last as well. Between those, only an
//! event can matter.

use super::disjunct::{Disjunct, part};
use crate::analyse::bounds::Bounds;
use crate::analyse::deadline::{Limits, extreme, first_stamp};
use crate::diagnostic::Diagnostic;
use crate::function::{Builtin, Comparison, Func};
use crate::ir::graph::Dependencies;
use crate::ir::logic::{Atom, Expr, Head, Lit, Literal, Rule, Vars, When};
use crate::ir::program::{NOW, Program, STEP};
use crate::ir::reactive::Obligation;
use crate::schema::{Class, RelId};

pub struct States<'a> {
    program: &'a Program,
    reads_timeline: Vec<bool>,
    /// Whether a relation can hold at a timestamp with no event.
    is_state: Vec<bool>,
}

/// A relation that can hold with no event, and the time at which it is read.
type StateRead<'r> = (RelId, &'r Expr);

/// A rule with no head yet, which at `now` asks for a timestamp `at`.
struct Checkpoint {
    rule: Rule,
    now: Expr,
    at: Expr,
}

/// A part of a body that can hold before the rest does.
struct Prefix {
    body: Vec<Literal>,
    known: Vars,
}

impl<'a> States<'a> {
    pub fn new(program: &'a Program) -> Self {
        let graph = Dependencies::all(program.relations.len(), &program.rules);
        let mut is_state = vec![false; program.relations.len()];
        (is_state[NOW], is_state[STEP]) = (true, true);
        let makes_state = |rule: &Rule, is_state: &[bool]| {
            let mut present = rule.positives().filter(|it| it.when == When::Now).peekable();
            rule.head.derived().iter().any(|head| !is_state[head.rel])
                && present.peek().is_some()
                && present.all(|it| is_state[it.rel])
        };
        while let Some(rule) = program.rules.iter().find(|it| makes_state(it, &is_state)) {
            rule.head.derived().iter().for_each(|head| is_state[head.rel] = true);
        }
        States { program, reads_timeline: graph.downstream([NOW, STEP]), is_state }
    }

    fn is_event(&self, atom: &Atom) -> bool {
        self.program.is_timed(atom.rel) && !self.is_state[atom.rel]
    }

    /// The times at which `rule` reads a state that no event of its own comes with.
    fn state_reads<'r>(&self, rule: &'r Rule, bounds: &Bounds) -> Vec<StateRead<'r>> {
        let mut state_reads = Vec::new();
        for atom in rule.positives() {
            let is_composite = self.program.reactive.composites.contains_key(&atom.rel);
            if is_composite && self.reads_timeline[atom.rel] {
                state_reads.push((atom.rel, &atom.args[1]));
            }
            if self.is_state[atom.rel] {
                state_reads.push((atom.rel, &atom.args[0]));
            }
        }
        let is_taken = |time: &Expr| {
            // `was` reads at the timestamp before another atom's.
            rule.positives().any(|it| {
                it.rel == STEP && it.args[1] == *time
                    || self.is_event(it) && bounds.equal(&it.args[0], time)
            })
        };
        state_reads.retain(|(_, time)| !is_taken(time));
        state_reads
    }

    /// The rules for `checkpoint`.
    pub fn checkpoints(&self, disjunct: &Disjunct, obligation: &Obligation) -> Vec<Rule> {
        let Disjunct { rule, bounds, raised, .. } = disjunct;
        let mut found = self.after_events(rule, bounds, Some(raised));
        for (start, read) in self.waits_from_states(disjunct) {
            if self.is_bounded(disjunct, start) {
                found.extend(self.after_state(disjunct, start, read, obligation.fulfilled));
            }
        }
        found.into_iter().map(|it| it.headed(obligation.checkpoint, &raised.args[1..])).collect()
    }

    /// The checkpoints that are measured from events, and from the obligation if there is one.
    fn after_events(&self, rule: &Rule, bounds: &Bounds, raised: Option<&Atom>) -> Vec<Checkpoint> {
        let (mut found, mut seen) = (Vec::new(), Vec::new());
        for read in self.state_reads(rule, bounds) {
            let is_raised = |it: &Atom| Some(it) == raised;
            let leads = |it: &Atom| self.is_event(it) && bounds.not_after(&it.args[0], read.1);
            let is_table = |it: &Atom| !self.program.is_timed(it.rel);
            let prefixes = [
                Prefix::of(rule, is_raised),
                Prefix::of(rule, |it| is_raised(it) || leads(it)),
                Prefix::of(rule, |it| is_raised(it) || leads(it) || is_table(it)),
            ];
            // The shortest prefix that gives the same times sets them soonest.
            let times = |prefix: &Prefix| self.times(rule, bounds, prefix, read);
            let wanted = times(&prefixes[2]);
            let prefix =
                prefixes[..2].iter().find(|it| times(it) == wanted).unwrap_or(&prefixes[2]);
            for value in wanted {
                let key = (value, prefix.known.clone());
                if !seen.contains(&key) {
                    found.extend(self.set_at(rule, bounds, prefix, &key.0));
                    seen.push(key);
                }
            }
        }
        found
    }

    /// Those that are measured from each timestamp `start` at which a state holds, until the
    /// obligation is met.
    fn after_state(
        &self,
        disjunct: &Disjunct,
        start: &Expr,
        read: StateRead,
        fulfilled: RelId,
    ) -> Vec<Checkpoint> {
        let Disjunct { rule, bounds, raised, .. } = disjunct;
        let prefix = Prefix::of(rule, |it| {
            it == *raised || !self.program.is_timed(it.rel) || bounds.not_after(&it.args[0], start)
        });
        let times = self.times(rule, bounds, &prefix, read);
        let mut found =
            Vec::from_iter(times.iter().flat_map(|it| self.set_at(rule, bounds, &prefix, it)));
        for Checkpoint { rule, now, .. } in &mut found {
            let [time, by] = [(); 2].map(|()| Expr::Var(rule.fresh()));
            let args = [std::slice::from_ref(&time), &raised.args, &[by]].concat();
            let met = Atom::new(fulfilled, args).at(When::Past { strictly: false, within: None });
            let body = [Lit::Atom(met), Lit::Compare(Comparison::Le, time, now.clone())];
            let body = body.map(|lit| lit.spanning(rule.span)).into();
            rule.body.push(Lit::Not(body).spanning(rule.span));
        }
        found
    }

    /// The times at which `read` needs a timestamp, as far as `prefix` tells.
    fn times(&self, rule: &Rule, bounds: &Bounds, prefix: &Prefix, read: StateRead) -> Vec<Expr> {
        let mut limits = Limits::new(self.program, &rule.body, &prefix.known, bounds.stamps());
        let first = limits.earliest(read.1).map(|it| first_stamp(it, false));
        let last = if read.0 == NOW { limits.latest(read.1) } else { None };
        let past = Vec::from_iter(prefix.times(self.program));
        first.into_iter().chain(last).filter_map(|it| ahead(it, &past)).collect()
    }

    /// One checkpoint at `value` for each time that can be the prefix's latest.
    fn set_at(
        &self,
        whole: &Rule,
        bounds: &Bounds,
        prefix: &Prefix,
        value: &Expr,
    ) -> Vec<Checkpoint> {
        let rule_at = |end: &Expr| {
            let (body, time) = (prefix.body.clone(), Some(end.clone()));
            let mut rule = Rule { body, time, ..whole.clone() };
            for other in prefix.times(self.program).filter(|other| *other != end) {
                rule = rule.with(Lit::Compare(Comparison::Le, other.clone(), end.clone()));
            }
            let bounds = Bounds::of(&rule.body, self.program);
            rule.edit_atoms(|atom| {
                if self.program.is_timed(atom.rel) {
                    let past = When::Past { strictly: false, within: None };
                    atom.when = bounds.when(&atom.args[0], end).unwrap_or(past);
                }
            });
            let at = Expr::Var(rule.fresh());
            let value = Expr::Call(Func::Builtin(Builtin::Max), vec![end.clone(), value.clone()]);
            let rule = rule.with(Lit::Compare(Comparison::Eq, at.clone(), value));
            Checkpoint { rule, now: end.clone(), at }
        };
        bounds.latest_of(prefix.times(self.program)).into_iter().map(rule_at).collect()
    }

    /// Each time of a state that the obligation does not fix, with a later state that is tied to it.
    fn waits_from_states<'d>(&self, disjunct: &'d Disjunct) -> Vec<(&'d Expr, StateRead<'d>)> {
        let (bounds, since) = (&disjunct.bounds, disjunct.since());
        let is_free = |time: &&Expr| {
            let slack = bounds.excess(time, since).zip(bounds.excess(since, time));
            slack.is_none_or(|(a, b)| a + b > 0)
        };
        let reads = self.state_reads(disjunct.rule, bounds);
        let starts = reads.iter().filter(|it| self.is_state[it.0]).map(|it| it.1).filter(is_free);
        waits(bounds, starts, &reads)
    }

    fn is_bounded(&self, disjunct: &Disjunct, time: &Expr) -> bool {
        let (known, stamps) = (disjunct.given().1, disjunct.bounds.stamps());
        Limits::new(self.program, &disjunct.rule.body, &known, stamps).latest(time).is_some()
    }

    /// Warns of a wait that may start at any later state: each timestamp would call for another.
    pub fn endless_wait(&self, disjunct: &Disjunct) -> Option<Diagnostic> {
        self.waits_from_states(disjunct).iter().find(|it| !self.is_bounded(disjunct, it.0))?;
        let help = "bound the time at which the wait starts, or measure it from an event";
        Some(missed_wait(disjunct.rule, help))
    }
}

/// Adds the checkpoints of the composite events that wait for a bounded time after an event.
pub fn add_to_composites(program: &mut Program) {
    let (states, mut found, mut warnings) = (States::new(program), Vec::new(), Vec::new());
    let composites = &program.reactive.composites;
    let defines = |rule: &&Rule| rule.target().is_some_and(|it| composites.contains_key(&it));
    for rule in program.rules.iter().filter(defines) {
        let bounds = Bounds::of(&rule.body, program);
        let reads = states.state_reads(rule, &bounds);
        let has_wait_from = |event: bool| {
            let timed = rule.positives().filter(|it| program.is_timed(it.rel));
            let starts = timed.filter(|it| states.is_event(it) == event).map(|it| &it.args[0]);
            !waits(&bounds, starts, &reads).is_empty()
        };
        if has_wait_from(true) {
            found.extend(states.after_events(rule, &bounds, None));
        } else if has_wait_from(false) {
            warnings.push(missed_wait(rule, "measure the wait from an event"));
        }
    }
    program.warnings.extend(warnings);
    for checkpoint in found {
        let key = Vec::from_iter(checkpoint.rule.partition.map(Expr::Var));
        let span = checkpoint.rule.head_span;
        let name = &program.relations[checkpoint.rule.head.derived()[0].rel].name;
        let rel =
            program.add_plain(format!("{name}_checkpoint@"), Class::Timed, 2 + key.len(), span);
        program.relations[rel].partition = key.first().map(|_| 1);
        program.horizon();
        program.reactive.checkpoints.push(rel);
        program.rules.push(checkpoint.headed(rel, &key));
    }
}

/// Each of `starts`, with the states that are read a bounded time after it.
fn waits<'r>(
    bounds: &Bounds,
    starts: impl Iterator<Item = &'r Expr>,
    reads: &[StateRead<'r>],
) -> Vec<(&'r Expr, StateRead<'r>)> {
    let follows = |(start, (rel, time)): &(&Expr, StateRead)| {
        *rel != STEP && bounds.before(start, time) && bounds.excess(time, start).is_some()
    };
    starts.flat_map(|start| reads.iter().map(move |read| (start, *read))).filter(follows).collect()
}

fn missed_wait(rule: &Rule, help: &str) -> Diagnostic {
    Diagnostic::warning("this waits for a time that may be no timestamp")
        .at(rule.head_span, "its state or `now` holds only if something else happens then")
        .help(help)
}

impl Checkpoint {
    fn headed(self, rel: RelId, columns: &[Expr]) -> Rule {
        let args = [&[self.now], columns, &[self.at]].concat();
        Rule { head: Head::Atom(Atom::new(rel, args)), ..self.rule }
    }
}

impl Prefix {
    /// The atoms that it `takes`, and the comparisons that can then be made.
    fn of(rule: &Rule, takes: impl Fn(&Atom) -> bool) -> Prefix {
        let given: Vars = rule.positives().filter(|it| takes(it)).flat_map(Atom::vars).collect();
        let (body, known) = part(rule, |literal| match &literal.lit {
            Lit::Atom(atom) => takes(atom),
            Lit::Range(member, ..) => given.contains(member),
            _ => literal.bodies().is_empty(),
        });
        Prefix { body, known }
    }

    fn times(&self, program: &Program) -> impl Iterator<Item = &Expr> {
        let atoms = self.body.iter().filter_map(Literal::as_atom);
        atoms.filter(|it| program.is_timed(it.rel)).map(|it| &it.args[0])
    }
}

/// A time, without the parts that only say that it is not before one of `past`.
fn ahead(time: Expr, past: &[&Expr]) -> Option<Expr> {
    match time {
        Expr::Call(Func::Builtin(Builtin::Max), parts) => {
            extreme(Builtin::Max, parts.into_iter().filter_map(|it| ahead(it, past)).collect())
        }
        Expr::Call(Func::LastStamp { strictly: true, offset: 1 }, mut bound) => {
            Some(first_stamp(ahead(bound.pop()?, past)?, false))
        }
        _ => (!past.contains(&&time)).then_some(time),
    }
}
