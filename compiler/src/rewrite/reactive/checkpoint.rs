//! A state holds only at timestamps, so a consequent that waits to look at one needs a timestamp there.
//!
//! That is the first time that it allows, and for `now` the last as well. Between those, only an
//! event can matter.

use super::disjunct::Disjunct;
use crate::analyse::bounds::Bounds;
use crate::analyse::deadline::{Limits, extreme, first_stamp};
use crate::diagnostic::Diagnostic;
use crate::function::{Builtin, Comparison, Func};
use crate::ir::graph::Dependencies;
use crate::ir::logic::{Atom, Expr, Head, Lit, Literal, Rule, Vars, When};
use crate::ir::program::{NOW, Program, STEP};
use crate::schema::RelId;

pub struct States<'a> {
    program: &'a Program,
    reads_timeline: Vec<bool>,
    /// Whether a relation can hold at a timestamp with no event.
    is_state: Vec<bool>,
}

/// A part of a disjunct that can hold before the rest does.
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
    fn state_reads<'r>(&self, rule: &'r Rule, bounds: &Bounds) -> Vec<(RelId, &'r Expr)> {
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
    pub fn checkpoints(&self, disjunct: &Disjunct, checkpoint: RelId) -> Vec<Rule> {
        let (mut rules, mut seen) = (Vec::new(), Vec::new());
        for (rel, time) in self.state_reads(disjunct.rule, &disjunct.bounds) {
            let leads =
                |it: &Atom| self.is_event(it) && disjunct.bounds.not_after(&it.args[0], time);
            let is_table = |it: &Atom| !self.program.is_timed(it.rel);
            let prefixes = [
                Prefix::of(disjunct, |_| false),
                Prefix::of(disjunct, leads),
                Prefix::of(disjunct, |it| leads(it) || is_table(it)),
            ];
            let times = |prefix: &Prefix| {
                let stamps = disjunct.bounds.stamps();
                let mut limits =
                    Limits::new(self.program, &disjunct.rule.body, &prefix.known, stamps);
                let first = limits.earliest(time).map(|it| first_stamp(it, false));
                let last = if rel == NOW { limits.latest(time) } else { None };
                let past = Vec::from_iter(prefix.times(self.program));
                Vec::from_iter(first.into_iter().chain(last).filter_map(|it| ahead(it, &past)))
            };
            // The shortest prefix that gives the same times sets them soonest.
            let wanted = times(&prefixes[2]);
            let prefix =
                prefixes[..2].iter().find(|it| times(it) == wanted).unwrap_or(&prefixes[2]);
            for value in wanted {
                let key = (value, prefix.known.clone());
                if !seen.contains(&key) {
                    rules.extend(self.set_at(disjunct, prefix, &key.0, checkpoint));
                    seen.push(key);
                }
            }
        }
        rules
    }

    /// `checkpoint(E, X.., value) :- prefix.`, for each time `E` that can be its latest.
    fn set_at(
        &self,
        disjunct: &Disjunct,
        prefix: &Prefix,
        value: &Expr,
        checkpoint: RelId,
    ) -> Vec<Rule> {
        let rule_at = |end: &Expr| {
            let (body, time) = (prefix.body.clone(), Some(end.clone()));
            let mut rule = Rule { body, time, ..disjunct.rule.clone() };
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
            let mut args = [&disjunct.raised.args[..], std::slice::from_ref(&at)].concat();
            args[0] = end.clone();
            rule.head = Head::Atom(Atom::new(checkpoint, args));
            let value = Expr::Call(Func::Builtin(Builtin::Max), vec![end.clone(), value.clone()]);
            rule.with(Lit::Compare(Comparison::Eq, at, value))
        };
        disjunct.bounds.latest_of(prefix.times(self.program)).into_iter().map(rule_at).collect()
    }

    /// Warns of a wait that starts at a state, since each timestamp would call for another.
    pub fn wait_in(&self, disjunct: &Disjunct) -> Option<Diagnostic> {
        let (bounds, since) = (&disjunct.bounds, disjunct.since());
        let is_free = |time: &&Expr| {
            bounds
                .excess(time, since)
                .zip(bounds.excess(since, time))
                .is_none_or(|(a, b)| a + b > 0)
        };
        let state_reads = self.state_reads(disjunct.rule, &disjunct.bounds);
        let starts =
            state_reads.iter().filter(|it| self.is_state[it.0]).map(|it| it.1).filter(is_free);
        let help = "measure the wait from an event, or from the obligation's time";
        missed_wait(disjunct.rule, bounds, &state_reads, starts, help)
    }

    /// Warns of the waits in composite events, whose rules add no timestamps.
    pub fn waits_in_composites(&self) -> Vec<Diagnostic> {
        let composites = &self.program.reactive.composites;
        let defines = |rule: &&Rule| rule.target().is_some_and(|it| composites.contains_key(&it));
        let wait = |rule: &Rule| {
            let bounds = Bounds::of(&rule.body, self.program);
            let timed = rule.positives().filter(|it| self.program.is_timed(it.rel));
            let help = "wait in the consequent of a reactive rule, which adds the timestamp";
            missed_wait(
                rule,
                &bounds,
                &self.state_reads(rule, &bounds),
                timed.map(|it| &it.args[0]),
                help,
            )
        };
        self.program.rules.iter().filter(defines).filter_map(wait).collect()
    }
}

fn missed_wait<'e>(
    rule: &Rule,
    bounds: &Bounds,
    state_reads: &[(RelId, &Expr)],
    mut starts: impl Iterator<Item = &'e Expr>,
    help: &str,
) -> Option<Diagnostic> {
    let follows = |start: &Expr, time: &Expr| {
        bounds.before(start, time) && bounds.excess(time, start).is_some()
    };
    starts.find(|start| state_reads.iter().any(|it| it.0 != STEP && follows(start, it.1)))?;
    let warning = Diagnostic::warning("this waits for a time that may be no timestamp")
        .at(rule.head_span, "its state or `now` holds only if something else happens then");
    Some(warning.help(help))
}

impl Prefix {
    /// The obligation, the atoms that it `takes`, and the comparisons that can then be made.
    fn of(disjunct: &Disjunct, takes: impl Fn(&Atom) -> bool) -> Prefix {
        let is_taken = |atom: &Atom| atom == disjunct.raised || takes(atom);
        let atoms = disjunct.rule.positives().filter(|it| is_taken(it));
        let given: Vars = atoms.flat_map(Atom::vars).collect();
        let (body, known) = disjunct.part(|literal| match &literal.lit {
            Lit::Atom(atom) => is_taken(atom),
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
