//! A program that goes on from a *cut*: a time up to which the log is final.
//!
//! ```text
//! alarm(T, U) :- login(T, U), N = count{ failed(S, U), T - 60 <= S, S < T }, N > 4.
//! ```
//!
//! With the last cut at 100 and the next at 500, this becomes
//!
//! ```text
//! alarm(T, U) :- login(T, U), N = count{ failed(S, U), T - 60 <= S, S < T }, N > 4, T > 100.
//! kept(S, U)  :- failed(S, U), 440 < S, S <= 500.
//! ```
//!
//! The rows that one run *keeps* are the *seeds* of the next, which gets only those and the events
//! after its cut. The invariant: whatever those events are, each rule has the same solutions after
//! the cut as it would have on the whole log. Every seed is a true fact at a real timestamp, but for
//! `null` in columns that no later rule reads.
//!
//! | a rule reads | what is kept | module |
//! |---|---|---|
//! | a window, or the timestamp before | the relation's facts there, or a state's intervals | [`seeds`] |
//! | a timer | those that are still to come due | [`seeds`] |
//! | any earlier time | for that one atom, the facts that can still matter to it | [`readable`] |

mod conditions;
mod dating;
mod dominance;
mod moments;
mod monotone;
mod readable;
mod seeds;
mod views;

use std::collections::BTreeMap;

use crate::constant::Const;
use crate::diagnostic::Diagnostic;
use crate::function::Comparison;
use crate::ir::graph::Dependencies;
use crate::ir::logic::{Atom, Expr, Head, Lit, Rule, When};
use crate::ir::program::{END, NOW, Program, STEP, was};
use crate::request::Form;
use crate::schema::{Class, RelId, TimeKind};
use crate::source::Span;
pub use dating::Dating;
use seeds::{Carrier, Window};

/// The cuts are in ticks, or in microseconds since 1970.
#[derive(Clone, Copy)]
pub struct Cuts {
    pub time: TimeKind,
    /// The one that the seeds are from. `None` at the start of the log.
    pub last: Option<i64>,
    pub next: i64,
}

/// A report of what is kept, and the input that takes its rows in the next run.
#[derive(Clone, Copy)]
pub struct Carried {
    pub kept: RelId,
    pub seed: RelId,
    /// The atom that it is for, if it has a row for each key that there ever was.
    pub by_key: Option<Span>,
}

pub struct Resumed {
    /// It has the relations of the original first, and the same others for any cuts.
    pub program: Program,
    pub carried: Vec<Carried>,
    /// For each output whose rows become final, when they do. It can have other rows than the
    /// original's that are final at the last cut.
    pub datings: BTreeMap<RelId, Dating>,
}

struct Resumer {
    program: Program,
    cuts: Cuts,
    form: Form,
    /// Those of the reports.
    datings: BTreeMap<RelId, Dating>,
    /// Marks the relations that can hold at a timestamp where nothing happened to them.
    lasting: Vec<bool>,
    /// Marks those that depend on a state which is carried through time.
    stateful: Vec<bool>,
    /// How far before the cut each relation is read.
    windows: BTreeMap<RelId, Window>,
    carriers: BTreeMap<RelId, Carrier>,
    /// The relation that each view is of.
    views: BTreeMap<RelId, RelId>,
    /// By lag, a state that holds after the last cut.
    guards: BTreeMap<i64, RelId>,
    carried: Vec<Carried>,
}

type Checked<T> = Result<T, Box<Diagnostic>>;

impl Program {
    /// For a program without partitions whose sums have their zeros. `form` is that of its outputs.
    /// The error names a rule that may need all of the past.
    pub fn resumed(&self, form: Form, cuts: Cuts) -> Checked<Resumed> {
        let mut program = Program { singletons: Vec::new(), ..self.clone() };
        let graph = Dependencies::all(program.relations.len(), &program.rules);
        let roots = program.outputs.iter().copied().chain(program.deciding());
        let needed = graph.upstream(roots.chain(program.reactive.timestamps()));
        program.edges.retain(|it| needed[it.intervals]);
        program.rules.retain(|rule| rule.target().is_none_or(|rel| needed[rel]));
        program.rules.iter().try_for_each(refuse_branching)?;
        let mut resumer = Resumer {
            lasting: Vec::new(),
            stateful: Vec::new(),
            program,
            cuts,
            form,
            datings: BTreeMap::new(),
            windows: BTreeMap::new(),
            carriers: BTreeMap::new(),
            views: BTreeMap::new(),
            guards: BTreeMap::new(),
            carried: Vec::new(),
        };
        resumer.date_reports(&graph)?;
        resumer.name_moments();
        (resumer.lasting, resumer.stateful) =
            (lasting(&resumer.program), stateful(&resumer.program));
        let timers = Vec::from_iter(resumer.timers());
        for rule in std::mem::take(&mut resumer.program.rules) {
            resumer.resume(rule)?;
        }
        resumer.keep(&timers);
        let datings =
            self.outputs.iter().filter_map(|&rel| match resumer.is_interval_output(rel) {
                true => Some((rel, Dating { column: 1, lag: 0 })),
                false => Some((rel, resumer.dating(rel)?)),
            });
        let datings = datings.collect();
        Ok(Resumed { program: resumer.program, carried: resumer.carried, datings })
    }
}

fn refuse_branching(rule: &Rule) -> Checked<()> {
    let label = match rule.head {
        Head::Choice { .. } => "any later event may rule out what this chooses",
        _ if !rule.head.edits().is_empty() => "a repair may revise the log at any earlier time",
        _ => return Ok(()),
    };
    let help = "give the program a `#partition`, whose idle cases can be retired";
    Err(needs_the_past().at(rule.head_span, label).help(help).into())
}

fn needs_the_past() -> Diagnostic {
    Diagnostic::error("this rule may need all of the past, so the log cannot be retired")
}

fn lasting(program: &Program) -> Vec<bool> {
    let mut lasting = vec![false; program.relations.len()];
    (lasting[NOW], lasting[STEP]) = (true, true);
    loop {
        let mut rules = program.rules.iter().filter(|rule| lasts(program, rule, &lasting));
        match rules.find_map(|rule| rule.target().filter(|&rel| !lasting[rel])) {
            Some(rel) => lasting[rel] = true,
            None => return lasting,
        }
    }
}

/// Whether a timed rule can apply where nothing happens.
fn lasts(program: &Program, rule: &Rule, lasting: &[bool]) -> bool {
    let is_event = |atom: &Atom| atom.when == When::Now && !lasting[atom.rel];
    rule.time.is_some() && !comes_due(program, rule) && !rule.positives().any(is_event)
}

fn comes_due(program: &Program, rule: &Rule) -> bool {
    program.reactive.timers().any(|it| Some(it.due) == rule.target())
}

fn stateful(program: &Program) -> Vec<bool> {
    let graph = Dependencies::all(program.relations.len(), &program.rules);
    let carried = program.rules.iter().filter_map(|rule| {
        let head = rule.target()?;
        let is_own = |atom: &Atom| atom.when.is_earlier() && graph.together(head, atom.rel);
        rule.reads().iter().any(|read| is_own(read.0)).then_some(head)
    });
    graph.downstream(carried)
}

impl Resumer {
    fn resume(&mut self, mut rule: Rule) -> Checked<()> {
        let class = rule.target().map(|rel| self.program.relations[rel].class);
        let is_static = rule.time.is_none() && class != Some(Class::Report);
        if is_static || self.finds_intervals(&rule) {
            self.program.rules.push(rule);
            return Ok(());
        }
        if let Some(fluent) = self.framed_by(&rule) {
            let ended = self.end_of_seeds(fluent, &rule);
            self.program.rules.push(rule.with(ended));
            return Ok(());
        }
        let (time, lag) = self.time_of(&rule);
        let reads_state = rule.reads().iter().any(|read| self.stateful[read.0.rel]);
        let is_state = reads_state && lasts(&self.program, &rule, &self.lasting);
        if !comes_due(&self.program, &rule) {
            self.add_views(&mut rule, time.as_ref(), lag);
            self.keep_readable(&mut rule, time.as_ref(), lag)?;
        }
        if let Some(time) = time {
            self.guard(&mut rule, time, lag, is_state);
        }
        self.program.rules.push(rule);
        Ok(())
    }

    /// The seeds of a state are whole intervals, so these rules are right as they stand.
    fn finds_intervals(&self, rule: &Rule) -> bool {
        let mut own = self.program.edges.iter().flat_map(|it| [it.began, it.ended, it.intervals]);
        own.any(|rel| Some(rel) == rule.target())
    }

    /// The fluent, if this is its frame rule. That has the declaration for its place.
    fn framed_by(&self, rule: &Rule) -> Option<RelId> {
        let (rel, relation) = rule.target().map(|rel| (rel, &self.program.relations[rel]))?;
        let is_frame = relation.class == Class::Fluent && rule.span == relation.span;
        (is_frame && rule.positives().any(|it| it.rel == rel)).then_some(rel)
    }

    /// Has the rule apply only after the last cut, less `lag`.
    fn guard(&mut self, rule: &mut Rule, time: Expr, lag: i64, is_state: bool) {
        let cut = self.cuts.last.map(|cut| self.constant(cut.saturating_sub(lag)));
        let lit = match cut {
            // A comparison would have a stepped rule look at all its rows at every timestamp.
            _ if is_state => Lit::Atom(Atom::new(self.guard_state(lag), vec![time]).at(When::Now)),
            None => return,
            Some(cut) if rule.time.is_some() => Lit::Compare(Comparison::Gt, time, cut),
            // An interval that has not ended has `null` for its time.
            Some(cut) => {
                Lit::Not(vec![Lit::Compare(Comparison::Le, time, cut).spanning(rule.span)])
            }
        };
        rule.body.push(lit.spanning(rule.span));
    }

    fn guard_state(&mut self, lag: i64) -> RelId {
        if let Some(&known) = self.guards.get(&lag) {
            return known;
        }
        let rel = self.add_like(NOW, "resumed", Class::Timed);
        let (mut starts, mut goes_on) = (self.program.rule_for(rel), self.program.rule_for(rel));
        self.guard(&mut starts, Expr::Var(0), lag, false);
        let before = was(&Atom::over(rel, [0]), goes_on.fresh(), None);
        self.program.rules.push(starts.with(Lit::Atom(Atom::over(NOW, [0]).at(When::Now))));
        self.program.rules.push(before.into_iter().fold(goes_on, Rule::with));
        self.guards.insert(lag, rel);
        rel
    }

    /// A time. No event is as early as the least that there is.
    fn constant(&self, ticks: i64) -> Expr {
        Expr::Const(match self.cuts.time {
            TimeKind::Int => Const::Int(ticks.max(-1 << 62)),
            TimeKind::Datetime => Const::Datetime(ticks.max(-1 << 59)),
        })
    }

    /// `time <= cut - before`, for the next cut.
    fn up_to(&self, time: &Expr, before: i64) -> Lit {
        let cut = self.constant(self.cuts.next.saturating_sub(before));
        Lit::Compare(Comparison::Le, time.clone(), cut)
    }

    /// `time > cut - before`, for the next cut.
    fn after(&self, time: &Expr, before: i64) -> Lit {
        let cut = self.constant(self.cuts.next.saturating_sub(before));
        Lit::Compare(Comparison::Gt, time.clone(), cut)
    }

    /// Adds a relation with the columns of `rel`, and with a name that no other has.
    fn add_like(&mut self, rel: RelId, suffix: &str, class: Class) -> RelId {
        let suffix = format!("{suffix}{}", self.program.relations.len());
        let new = self.program.add_like(rel, &suffix, class);
        self.program.scaffolds.insert(new);
        new
    }

    fn is_interval_output(&self, rel: RelId) -> bool {
        let class = self.program.relations[rel].class;
        rel > END && self.form.gives_intervals(class) && self.program.outputs.contains(&rel)
    }
}
