//! Joins one more atom to a flow: by a lookup, by equal keys, or by keys and a range of time.

use super::Planner;
use super::body::{needed, take};
use super::flow::{Flow, as_test, followed_by};
use super::range::{End, Range};
use crate::ir::logic::{Atom, Expr, Literal, Vars};
use crate::plan::{Op, Pairing, Step};

const CROSS_PRODUCT: &str = "each of these rows is paired with every row so far";

impl Planner<'_> {
    pub(super) fn join(
        &mut self,
        mut flow: Flow,
        literal: &Literal,
        pending: &mut Vec<Literal>,
        keep: &Vars,
    ) -> Flow {
        let Some(atom) = literal.as_atom() else { return flow };
        let (bound, vars) = (flow.bound(), atom.vars().collect::<Vars>());
        let range = self.best_range(&(&vars - &bound), &bound, pending);
        if (self.goal.lookup)(atom.rel) {
            self.describe(format!("look up {}", self.name(atom.rel)));
            let needed = needed(pending, keep);
            if vars.is_disjoint(&bound)
                && !vars.is_disjoint(&needed)
                && self.multiplies(literal, &[], &flow.among(&bound), &atom.args)
            {
                self.hazard(literal.span, CROSS_PRODUCT);
            }
            self.lookup(&mut flow, atom, &needed);
            return flow;
        }
        let mut other = self.scan(atom);
        let mut keys = other.among(&bound);
        // Lanes feed their rows in the order of their partitions, which then need no sorting.
        keys.sort_by_key(|key| key.as_var() != self.rule.partition);
        if self.catalogue.is_clock(atom.rel) {
            self.found.extend(atom.vars().filter(|var| self.stamps.contains(var)));
        }
        let reverse = self.best_range(&(&bound - &vars), &vars, pending);
        let sides = |range: &Option<Range>| range.as_ref().map_or(0, Range::sides);
        let reversed = sides(&reverse) > sides(&range);
        let mut range = if reversed { reverse } else { range };
        take(pending, range.as_ref().map_or(&[], |range| &range.used));
        // A range of one timestamp can use the index that the timestamp was found with.
        let found =
            keys.iter().position(|key| key.as_var().is_some_and(|it| self.found.contains(&it)));
        if let (None, Some(at), 2..) = (&range, found, keys.len()) {
            let end = End { base: keys.remove(at), offset: 0 };
            range = end.base.as_var().map(|point| Range {
                low: vec![end.clone()],
                high: vec![end],
                ..Range::over(point)
            });
        }
        let own =
            |literal: &mut Literal| as_test(&literal.lit).is_some_and(|test| test.is_bound(&vars));
        pending.extract_if(.., own).for_each(|literal| other.apply(&literal.lit));

        let forward = range.as_ref().filter(|_| !reversed);
        if let Some(fetched) =
            forward.and_then(|range| self.fetch_nearest(&flow, &other, &keys, range))
        {
            return fetched;
        }
        let needed = needed(pending, keep);
        let (left, right) = if reversed { (other, flow) } else { (flow, other) };
        let (left_columns, [low, high]) =
            Range::layout(range.as_ref(), keys.clone(), left.among(&needed));
        let point = range.as_ref().map(|range| Expr::Var(range.point));
        let right_columns = followed_by(keys.iter().cloned().chain(point), right.among(&needed));
        let pairing = Pairing {
            left: self.arrange(&[left], &left_columns, keys.len()),
            right: self.arrange(&[right], &right_columns, keys.len()),
            keys: keys.len(),
            low,
            high,
        };
        let (so_far, joined) = if reversed {
            (&right_columns, &left_columns)
        } else {
            (&left_columns, &right_columns)
        };
        self.describe_join(atom, &keys, sides(&range));
        if let Some(why) = self.join_hazard(atom, &keys, sides(&range))
            && self.multiplies(literal, &keys, so_far, joined)
        {
            self.hazard(literal.span, why);
        }
        let columns = [&left_columns[..], &right_columns[keys.len()..]].concat();
        Flow::new(self.node(Op::Join(pairing), columns.len()), &columns)
    }

    fn describe_join(&mut self, atom: &Atom, keys: &[Expr], sides: usize) {
        let how = ["", ", before or after a time", ", in a range of time"][sides];
        self.describe(format!("join {}{}{how}", self.name(atom.rel), self.on(keys)));
    }

    /// Why the join is quadratic if both of its sides have many rows for a key.
    fn join_hazard(&self, atom: &Atom, keys: &[Expr], sides: usize) -> Option<&'static str> {
        let timed = self.catalogue.program.is_timed(atom.rel);
        let by_time = keys.iter().any(|key| key.is_bound(&self.stamps));
        match sides {
            0 if keys.is_empty() => Some(CROSS_PRODUCT),
            0 if timed && !by_time && self.rule.time.is_some() => {
                Some("nothing narrows this atom's time")
            }
            1 => Some(
                "each row is paired with all earlier or later ones of its key; a window or `latest` would bound it",
            ),
            _ => None,
        }
    }

    /// Whether both the rows so far and those of the atom can be many for one value of `keys`.
    fn multiplies(
        &self,
        literal: &Literal,
        keys: &[Expr],
        so_far: &[Expr],
        joined: &[Expr],
    ) -> bool {
        literal.as_atom().is_some_and(|atom| self.catalogue.is_large(atom.rel))
            && self.catalogue.has_many(std::slice::from_ref(literal), keys, joined)
            && self.has_many_so_far(keys, so_far)
    }

    pub(super) fn has_many_so_far(&self, keys: &[Expr], columns: &[Expr]) -> bool {
        // Under the clock, one row can come and go at every timestamp.
        let is_stepped = self.goal.counted && self.catalogue.has_clock();
        is_stepped || self.catalogue.has_many(&self.applied, keys, columns)
    }

    /// ` on X, Y`, naming those of the keys that the user named.
    pub(super) fn on(&self, keys: &[Expr]) -> String {
        let name = |key: &Expr| {
            key.as_var().and_then(|var| self.rule.vars[var].name.as_deref()).unwrap_or("_")
        };
        let names: Vec<&str> = keys.iter().map(name).collect();
        if names.is_empty() { String::new() } else { format!(" on {}", names.join(", ")) }
    }

    pub(super) fn lookup(&mut self, flow: &mut Flow, atom: &Atom, needed: &Vars) {
        let bound = flow.bound();
        let (keyed, free): (Vec<usize>, Vec<usize>) =
            (0..atom.args.len()).partition(|&at| atom.args[at].is_bound(&bound));
        let key = keyed.iter().map(|&at| flow.compile(&atom.args[at])).collect();
        let index = (atom.rel, keyed);
        if !self.stage.indexes.contains(&index) {
            self.stage.indexes.push(index.clone());
        }
        let index = self.stage.indexes.iter().position(|other| *other == index).unwrap_or(0);
        let mut inner = flow.clone();
        let columns = free.iter().map(|&at| (at, inner.pattern(&atom.args[at]))).collect();
        inner.steps.push(Step::Lookup { index, key, columns });
        if free.iter().any(|&at| atom.args[at].is_bound(needed)) {
            *flow = inner;
        } else {
            flow.require(inner, true);
        }
    }
}
