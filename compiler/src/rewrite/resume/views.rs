//! Finds how far back each atom reads, and gives a *view* to each that no window bounds.
//!
//! A view has its relation's facts after the cut, and before it only those that were kept for its one
//! atom. So what is kept for other atoms can never give this one a solution whose refutation is gone.

use super::seeds::Window;
use super::{Carried, Resumer};
use crate::analyse::bounds::Bounds;
use crate::ir::logic::{Atom, Expr, Lit, Literal, Rule, When};
use crate::ir::program::{END, STEP};
use crate::schema::{Class, RelId};
use crate::source::Span;

/// The rule in hand.
struct Reader<'a> {
    time: Option<&'a Expr>,
    lag: i64,
    /// How often each variable occurs.
    uses: Vec<usize>,
}

impl Resumer {
    pub(super) fn add_views(&mut self, rule: &mut Rule, time: Option<&Expr>, lag: i64) {
        let reader = Reader { time, lag, uses: rule.occurrences() };
        let bounds = Bounds::of(&rule.body, &self.program);
        self.add_views_in(&mut rule.body, &bounds, Vec::new(), &reader);
    }

    /// `previous` has each time that is the timestamp before one in a window, with that window.
    fn add_views_in(
        &mut self,
        body: &mut [Literal],
        bounds: &Bounds,
        mut previous: Vec<(Expr, i64)>,
        reader: &Reader,
    ) {
        for step in body.iter().filter_map(Literal::as_atom).filter(|it| it.rel == STEP) {
            previous
                .extend(self.span_of(step, bounds, reader).map(|it| (step.args[1].clone(), it)));
        }
        for literal in body {
            for side in 0..literal.bodies().len() {
                let bounds = bounds.inside(&literal.lit, &literal.bodies()[side], &self.program);
                self.add_views_in(
                    &mut literal.bodies_mut()[side],
                    &bounds,
                    previous.clone(),
                    reader,
                );
            }
            let Lit::Atom(atom) = &mut literal.lit else { continue };
            // `end` holds only after the cut.
            let Some(time) = self.date_of(atom).filter(|_| atom.rel != END) else { continue };
            let is_read = |arg: &Expr| arg.as_var().is_none_or(|var| reader.uses[var] > 1);
            let columns = (0..atom.args.len()).filter(|&at| is_read(&atom.args[at])).collect();
            let before = previous.iter().find(|it| it.0 == *time).map(|it| it.1);
            let window = match (self.span_of(atom, bounds, reader), before) {
                (Some(span), _) => Window { span, previous: None, columns },
                // A step from there would need one more timestamp.
                (None, Some(span)) if atom.rel != STEP => {
                    Window { span, previous: Some(span), columns }
                }
                (None, _) => {
                    atom.rel = self.add_view(atom.rel, reader.lag);
                    continue;
                }
            };
            self.read_back(atom.rel, window);
        }
    }

    /// How far before the cut the atom can be read, if a constant bounds that.
    fn span_of(&self, atom: &Atom, bounds: &Bounds, reader: &Reader) -> Option<i64> {
        let now = reader.time?;
        let stated = match atom.when {
            When::Now => Some(0),
            When::Past { within, .. } => within,
            When::Previous | When::Anytime => None,
        };
        let proven = self.times_up_to(atom).into_iter().filter_map(|time| {
            if time == now { Some(0) } else { i64::try_from(bounds.excess(now, time)?.max(0)).ok() }
        });
        Some(proven.chain(stated).min()?.saturating_add(reader.lag))
    }

    /// The atom's time, and its other argument that cannot be later, such as the time of the
    /// obligation that it fulfils.
    pub(super) fn times_up_to<'a>(&self, atom: &'a Atom) -> Vec<&'a Expr> {
        let (rel, reactive) = (self.origin(atom.rel), &self.program.reactive);
        let has_start =
            reactive.obligations.iter().any(|it| it.fulfilled == rel || it.violated == rel)
                || reactive.composites.contains_key(&rel)
                || self.program.edges.iter().any(|it| it.intervals == rel);
        if has_start { atom.args[..2].iter().collect() } else { Vec::from_iter(self.date_of(atom)) }
    }

    pub(super) fn origin(&self, rel: RelId) -> RelId {
        self.views.get(&rel).copied().unwrap_or(rel)
    }

    /// Its rules are added once it is known that no other view will do.
    fn add_view(&mut self, rel: RelId, lag: i64) -> RelId {
        let class = if self.program.is_timed(rel) { Class::Timed } else { Class::Report };
        let view = self.add_like(rel, "view", class);
        self.views.insert(view, rel);
        if let Some(&dating) = self.datings.get(&rel) {
            self.datings.insert(view, dating);
        }
        if let Some(&longest) = self.program.reactive.composites.get(&rel) {
            self.program.reactive.composites.insert(view, longest);
        }
        let columns = (0..self.program.relations[rel].arity()).collect();
        self.read_back(rel, Window { span: lag, previous: None, columns });
        view
    }

    /// Gives the view its rules. Returns the relation of what is kept for it.
    pub(super) fn define_view(&mut self, view: RelId, lag: i64, by_key: Option<Span>) -> RelId {
        let rel = self.origin(view);
        let mut rule = self.copy(view, rel);
        let time = self.date_of(&rule.head.derived()[0]).cloned();
        if let Some(time) = time {
            self.guard(&mut rule, time, lag, self.lasting[rel] && self.stateful[rel]);
        }
        self.program.rules.push(rule);
        let Carried { kept, seed, .. } = self.carry(view, by_key);
        self.program.rules.push(self.copy(view, seed));
        kept
    }
}
