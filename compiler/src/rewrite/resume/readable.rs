//! Keeps, for an atom that no window bounds, the facts that can be in a solution after the cut.
//!
//! The rule for them has each condition that such a fact must meet, as far as the log up to the cut
//! decides it. One of these must be among them, or the facts would pile up:
//!
//! | condition | as in | a fact goes when |
//! |---|---|---|
//! | expiry | `grant(S, X, Days), T <= S + Days` | the bound on `T` has passed |
//! | refutation | `open(S, X), not (close(M, X), S < M, M <= T)` | the `not` has failed for good |
//! | anchor | that `close`, or the reply to an obligation | no earlier fact that it needs is kept |
//! | [dominance](super::dominance) | `latest(level(S, X, V), S < T)` | another does all that it can do |

use super::seeds::report;
use super::{Checked, Resumer, needs_the_past};
use crate::analyse::bounds::Bounds;
use crate::constant::Const;
use crate::diagnostic::Diagnostic;
use crate::function::{Comparison, Extreme};
use crate::ir::logic::{Aggregate, Atom, Expr, Lit, Literal, Rule, Var, Vars, direct_vars};
use crate::schema::{Class, RelId};
use crate::source::Span;

/// A kept relation that has the solution's own row, if `time` is not after the cut.
#[derive(Clone)]
struct Anchor {
    atom: Atom,
    time: Expr,
    /// Whether it can stay for ever, whatever else happens.
    is_first: bool,
}

/// What holds of every solution of a body, and of the bodies around it.
#[derive(Clone)]
pub struct Scope<'r> {
    pub body: &'r [Literal],
    /// The aggregate that `body` is a side of.
    pub owner: Option<&'r Aggregate>,
    /// The variables of the head and of the bodies around it.
    pub outer: Vars,
    pub bounds: Bounds,
    /// The comparisons, the tests and the static atoms.
    pub conditions: Vec<&'r Literal>,
    anchors: Vec<Anchor>,
}

/// Adds the rules that keep what one rule can read.
pub struct Keeper<'a> {
    pub resumer: &'a mut Resumer,
    /// The rule without its body. It gains the variables that those rules need.
    pub rule: Rule,
    pub time: Option<Expr>,
    pub lag: i64,
    /// How often each variable occurs.
    pub uses: Vec<usize>,
    /// Views that others stand in for.
    replaced: Vec<(RelId, RelId)>,
}

/// The atom whose time a `min` or a `max` orders.
struct Search<'r> {
    atom: &'r Atom,
    kept: RelId,
    result: Var,
    /// The variables that it is given, if it has no condition but on its time.
    keys: Option<Vars>,
}

impl Resumer {
    pub(super) fn keep_readable(
        &mut self,
        rule: &mut Rule,
        time: Option<&Expr>,
        lag: i64,
    ) -> Checked<()> {
        if !rule.reads().iter().any(|read| self.views.contains_key(&read.0.rel)) {
            return Ok(());
        }
        let scope = Scope {
            body: &rule.body,
            owner: None,
            outer: rule.head.vars().collect(),
            bounds: Bounds::of(&rule.body, &self.program),
            conditions: Vec::new(),
            anchors: Vec::new(),
        };
        let mut keeper = Keeper {
            resumer: self,
            rule: Rule { body: Vec::new(), ..rule.clone() },
            time: time.cloned(),
            lag,
            uses: rule.occurrences(),
            replaced: Vec::new(),
        };
        let first = keeper.resumer.program.rules.len();
        keeper.body(scope)?;
        for (view, other) in keeper.replaced {
            for rule in self.program.rules[first..].iter_mut().chain([&mut *rule]) {
                rule.edit_atoms(|atom| atom.rel = if atom.rel == view { other } else { atom.rel });
            }
        }
        Ok(())
    }
}

impl<'r> Scope<'r> {
    pub fn vars(&self) -> Vars {
        &self.outer | &direct_vars(self.body)
    }

    /// Whether the variable is the aggregate's value, or is only copied to that.
    pub fn is_ordered(&self, var: Var) -> bool {
        self.owner.is_some_and(|it| it.aggregator.extreme().is_some() && it.value == Some(var))
            || self.body.iter().any(|it| self.copies_to_value(it, var))
    }

    pub fn copies_to_value(&self, literal: &Literal, var: Var) -> bool {
        let extreme = self.owner.filter(|it| it.aggregator.extreme().is_some());
        let Some(value) = extreme.and_then(|it| it.value) else { return false };
        let readers = self.body.iter().filter(|it| it.vars().contains(&value));
        let Lit::Compare(Comparison::Eq, Expr::Var(to), Expr::Var(from)) = literal.lit else {
            return false;
        };
        (to, from) == (value, var) && readers.count() == 1 && !self.outer.contains(&value)
    }
}

fn is_extreme(literal: &Literal) -> bool {
    matches!(&literal.lit, Lit::Aggregate(it) if it.aggregator.extreme().is_some())
}

impl Keeper<'_> {
    /// Gives the atoms of the body that have views, with the relations of what is kept for them.
    fn body<'r>(&mut self, mut scope: Scope<'r>) -> Checked<Vec<(&'r Atom, RelId)>> {
        for literal in scope.body {
            match &literal.lit {
                Lit::Compare(..) | Lit::Test(_) => scope.conditions.push(literal),
                Lit::Atom(atom) if self.resumer.is_static(atom) => scope.conditions.push(literal),
                Lit::Atom(atom) => scope.anchors.extend(self.origin_of(atom)),
                _ => {}
            }
        }
        let (mut kept, mut searches) = (Vec::new(), Vec::new());
        let (mut waiting, nested): (Vec<&Literal>, Vec<&Literal>) =
            scope.body.iter().partition(|it| it.bodies().is_empty() || is_extreme(it));
        waiting.retain(|it| it.as_atom().is_none_or(|it| self.resumer.views.contains_key(&it.rel)));
        // An atom may have to wait for the one that anchors it.
        while let Some(first) = waiting.first().copied() {
            let (before, mut failed) = (waiting.len(), Vec::new());
            for literal in waiting {
                let Some(atom) = literal.as_atom() else {
                    searches.extend(self.nested(literal, &mut scope)?);
                    continue;
                };
                match self
                    .fetch(atom, &searches, &scope)
                    .or_else(|| self.atom(atom, literal.span, &scope))
                {
                    Some(anchor) => {
                        kept.push((atom, anchor.atom.rel));
                        scope.anchors.push(anchor);
                    }
                    None => failed.push(literal),
                }
            }
            if failed.len() == before {
                return Err(self.refusal(first));
            }
            waiting = failed;
        }
        for literal in nested {
            self.nested(literal, &mut scope)?;
        }
        Ok(kept)
    }

    fn refusal(&self, literal: &Literal) -> Box<Diagnostic> {
        let program = &self.resumer.program;
        let name = literal.as_atom().map_or("", |it| program.relations[it.rel].shown_name());
        let help = match self.time {
            Some(_) => {
                "bound how far it looks back, as in `T - 100 <= S`, ask only for the `latest`, or carry the result in a `#fluent`"
            }
            None => "give the report a time column, and bound the times of its atoms around that",
        };
        let label = format!("every `{name}` may matter here, however old");
        needs_the_past().at(literal.span, label).help(help).into()
    }

    /// The anchor of an atom that comes of something earlier: a timer that was set, or an interval
    /// that began.
    fn origin_of(&mut self, atom: &Atom) -> Option<Anchor> {
        let program = &self.resumer.program;
        let timer = program.reactive.timers().find(|it| it.due == atom.rel);
        let edges = program.edges.iter().find(|it| it.intervals == atom.rel).copied();
        let is_present = self.resumer.date_of(atom) == self.time.as_ref();
        let atom = match (timer, edges) {
            (Some(timer), _) if is_present => Atom::new(
                self.resumer.points(timer.set),
                [&atom.args[1..], &atom.args[..1]].concat(),
            ),
            (_, Some(edges)) => {
                let [begins, _] = self.resumer.intervals(edges.fluent);
                Atom::new(begins.kept, [&atom.args[..1], &atom.args[2..]].concat())
            }
            _ => return None,
        };
        Some(Anchor { time: atom.args[0].clone(), atom, is_first: false })
    }

    /// A `min` or a `max` of times anchors what is read at its result, or later.
    fn nested<'r>(
        &mut self,
        literal: &'r Literal,
        scope: &mut Scope<'r>,
    ) -> Checked<Option<Search<'r>>> {
        let owner = if let Lit::Aggregate(it) = &literal.lit { Some(it) } else { None };
        let (given, mut searches) = (scope.vars(), Vec::new());
        for body in literal.bodies() {
            let bounds = scope.bounds.inside(&literal.lit, body, &self.resumer.program);
            let inner = Scope { body, owner, outer: given.clone(), bounds, ..scope.clone() };
            let kept = self.body(inner.clone())?;
            let time = |atom: &Atom| self.resumer.date_of(atom).and_then(Expr::as_var);
            searches.extend(
                kept.into_iter().find(|it| time(it.0).is_some_and(|it| inner.is_ordered(it))),
            );
        }
        let Some(owner) = owner.filter(|it| it.bodies.len() == searches.len()) else {
            return Ok(None);
        };
        let in_all = |var: &&Var| searches.iter().all(|it| it.0.vars().any(|own| own == **var));
        let keys = Vec::from_iter(given.iter().filter(in_all).map(|&var| Expr::Var(var)));
        let found = self.add_report("found", 1 + keys.len());
        for &(atom, kept) in &searches {
            let head = Vec::from_iter(self.resumer.date_of(atom).into_iter().chain(&keys).cloned());
            self.add_rule(
                Atom::new(found, head),
                vec![Lit::Atom(Atom::new(kept, atom.args.clone()))],
            );
        }
        let time = Expr::Var(owner.result);
        scope.anchors.push(Anchor {
            atom: Atom::new(found, [std::slice::from_ref(&time), &keys].concat()),
            time,
            is_first: owner.aggregator.extreme() == Some(Extreme::Least),
        });
        let [(atom, kept)] = searches[..] else { return Ok(None) };
        let time = self.resumer.date_of(atom).and_then(Expr::as_var);
        let is_plain =
            atom.vars().all(|var| given.contains(&var) || Some(var) == time || self.uses[var] == 1);
        Ok(Some(Search { atom, kept, result: owner.result, keys: is_plain.then_some(given) }))
    }

    /// Has an atom that only fetches the row which a search has found read the search's view. The
    /// planner can then tell that they are one.
    fn fetch(&mut self, atom: &Atom, searches: &[Search], scope: &Scope) -> Option<Anchor> {
        let time = self.resumer.date_of(atom)?;
        let search = searches.iter().find(|search| {
            let is_among = |(own, its): (&Expr, &Expr)| {
                let is_free = |var| search.keys.as_ref().is_some_and(|keys| !keys.contains(&var));
                own == its || its.as_var().is_some_and(is_free)
            };
            search.keys.is_some()
                && self.resumer.origin(atom.rel) == self.resumer.origin(search.atom.rel)
                && scope.bounds.equal(time, &Expr::Var(search.result))
                && atom.args.iter().zip(&search.atom.args).all(is_among)
        })?;
        self.replaced.push((atom.rel, search.atom.rel));
        let is_first =
            scope.anchors.iter().any(|it| it.is_first && it.time == Expr::Var(search.result));
        Some(Anchor {
            atom: Atom::new(search.kept, atom.args.clone()),
            time: time.clone(),
            is_first,
        })
    }

    /// `None`, and nothing is added, unless what would be kept for the atom is bounded.
    fn atom(&mut self, atom: &Atom, span: Span, scope: &Scope) -> Option<Anchor> {
        let time = self.resumer.date_of(atom)?.clone();
        let times = self.resumer.times_up_to(atom);
        let precedes = |it: &&Anchor| times.iter().any(|own| scope.bounds.not_after(&it.time, own));
        let anchors = Vec::from_iter(scope.anchors.iter().filter(precedes));
        let mut body = vec![Lit::Atom(atom.clone()), self.resumer.up_to(&time, self.lag)];
        body.extend(anchors.iter().map(|it| Lit::Atom(it.atom.clone())));
        let bound = self.add_conditions(&mut body, &time, scope);

        let expiries = self.expiries(&bound, scope);
        let refuted = |literal| Some((literal, self.refutation(literal, &bound, scope)?));
        let (written, refutations): (Vec<_>, Vec<_>) =
            scope.body.iter().filter_map(refuted).unzip();
        let ends = !expiries.is_empty()
            || written.iter().any(|it| self.may_fail_later(it, &time, scope))
            || anchors.iter().any(|it| !it.is_first);
        let is_single =
            time.as_var().is_none() || anchors.iter().any(|it| scope.bounds.equal(&it.time, &time));
        let dominance = self.dominance(atom, scope);
        if !ends && !is_single && dominance.is_none() {
            return None;
        }
        body.extend(expiries.into_iter().chain(refutations));

        let kept = self.resumer.define_view(atom.rel, self.lag, (!ends).then_some(span));
        let is_searched = time.as_var().is_some_and(|var| scope.is_ordered(var));
        let is_read = |arg: &Expr| {
            is_searched || *arg == time || arg.as_var().is_none_or(|var| self.uses[var] > 1)
        };
        let null = Expr::Const(Const::Null);
        let head = Atom::new(
            kept,
            atom.args.iter().map(|it| if is_read(it) { it } else { &null }).cloned().collect(),
        );
        let is_first = !ends && dominance.as_ref().is_none_or(|it| it.prefers == Extreme::Least);
        let alternatives = dominance.map_or(vec![Vec::new()], |it| self.undominated(atom, &it));
        for alternative in alternatives {
            self.add_rule(head.clone(), [alternative, body.clone()].concat());
        }
        Some(Anchor { atom: Atom::new(kept, atom.args.clone()), time, is_first })
    }

    pub fn add_report(&mut self, name: &str, arity: usize) -> RelId {
        let program = &mut self.resumer.program;
        let rel = program.add_plain(format!("{name}@"), Class::Report, arity, self.rule.span);
        program.scaffolds.insert(rel);
        rel
    }

    pub fn add_rule(&mut self, head: Atom, body: Vec<Lit>) {
        self.resumer.program.rules.push(report(&self.rule, head, body));
    }
}
