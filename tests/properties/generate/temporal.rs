//! Atoms placed in time, in the many spellings that mean the same.

use fastrand::Rng;

use super::schema::{Relation, Type};
use super::scope::{Layer, Moment, Scope};
use super::{Clock, Generator, Keying};

/// How far from a known time an atom is looked for.
#[derive(Clone, Copy, PartialEq)]
pub enum Reach {
    Same,
    Step,
    Offset,
    Window,
    Ever,
}

impl Reach {
    pub fn some(rng: &mut Rng, few: bool) -> Vec<Reach> {
        use Reach::{Ever, Offset, Same, Step, Window};
        let mut reaches = vec![Step, Step, Offset, Window, Window, Window, Ever, Ever, Ever];
        if few {
            rng.shuffle(&mut reaches);
            reaches.truncate(rng.usize(1..=2));
        }
        reaches.extend(vec![Same; reaches.len().div_ceil(4)]);
        reaches
    }
}

/// Where one time lies relative to another.
#[derive(Clone)]
pub struct Direction {
    pub from: Moment,
    /// Only reports look ahead.
    ahead: bool,
    strict: bool,
    gap: u8,
}

impl Direction {
    fn earlier(&self) -> bool {
        self.from.earlier || self.strict || self.gap > 0
    }

    /// The two times, the earlier first.
    fn ends<'a>(&self, near: &'a str, far: &'a str) -> (&'a str, &'a str) {
        if self.ahead { (near, far) } else { (far, near) }
    }
}

impl Generator<'_> {
    pub(super) fn has_clock(&self, scope: &Scope) -> bool {
        self.uses_clock && (scope.layer == Layer::Timed || self.profile.keying != Keying::Partition)
    }

    pub(super) fn direction(&mut self, scope: &Scope) -> Direction {
        let from =
            if self.chance(0.75) { scope.moments[0].clone() } else { self.pick(&scope.moments) };
        Direction {
            from,
            ahead: scope.layer == Layer::Report && self.chance(0.6),
            strict: self.chance(0.55),
            gap: self.pick(&[0, 0, 0, 0, 0, 0, 1, 2]),
        }
    }

    fn timed_relation(&mut self, scope: &Scope, earlier: bool) -> Relation {
        let earlier = earlier && self.through_time;
        if earlier && scope.layer == Layer::Timed && self.chance(0.3) {
            let own = |r: &Relation| r.is_timed() && r.level == scope.level;
            if self.relations.iter().any(own) {
                return self.relation(own);
            }
        }
        self.relation(|relation| relation.is_timed() && scope.can_read(relation, earlier))
    }

    pub(super) fn timed_source(&mut self, scope: &mut Scope) {
        if scope.moments.is_empty() || scope.layer == Layer::Report && self.chance(0.25) {
            let relation = self.timed_relation(scope, false);
            let args = self.pattern(scope, &relation);
            let time = if self.chance(0.4) { "_".into() } else { moment(scope, false) };
            return scope.push(relation.atom(&time, &args));
        }
        let direction = self.direction(scope);
        let from = &direction.from.name;
        let reach = match self.pick(&self.reaches.clone()) {
            Reach::Step if !self.has_clock(scope) => Reach::Window,
            reach => reach,
        };
        let earlier = match reach {
            Reach::Same => direction.from.earlier,
            Reach::Step | Reach::Offset => true,
            Reach::Window | Reach::Ever => direction.earlier(),
        };
        let relation = self.timed_relation(scope, earlier);
        let args = self.pattern(scope, &relation);
        let sign = if direction.ahead { '+' } else { '-' };
        let time = match reach {
            Reach::Same => from.clone(),
            Reach::Step if self.chance(0.6) => {
                return scope.push(format!("was {}", relation.atom(from, &args)));
            }
            Reach::Step => {
                let time = moment(scope, true);
                let (before, after) = direction.ends(from, &time);
                scope.push(format!("step({after}, {before})"));
                time
            }
            Reach::Offset if self.chance(0.75) => format!("{from} {sign} {}", self.span(1..=2)),
            Reach::Offset => {
                let time = moment(scope, true);
                scope.push(format!("{time} = {from} {sign} {}", self.span(1..=2)));
                time
            }
            Reach::Window | Reach::Ever => {
                let time = moment(scope, earlier);
                scope.push(relation.atom(&time, &args));
                return self.place(scope, &time, &direction, reach == Reach::Window);
            }
        };
        scope.push(relation.atom(&time, &args));
    }

    /// `low + gap < high`, or `<=`, with the offset on either side and either side first.
    fn order(&mut self, (low, high): (&str, &str), strict: bool, gap: u8) -> String {
        let span = self.clock.span(gap);
        match gap {
            0 => self.either_way(low, high, strict),
            _ if self.chance(0.5) => self.either_way(&format!("{low} + {span}"), high, strict),
            _ => self.either_way(low, &format!("{high} - {span}"), strict),
        }
    }

    fn either_way(&mut self, low: &str, high: &str, strict: bool) -> String {
        let or_equal = if strict { "" } else { "=" };
        if self.chance(0.65) {
            format!("{low} <{or_equal} {high}")
        } else {
            format!("{high} >{or_equal} {low}")
        }
    }

    pub(super) fn place(&mut self, scope: &mut Scope, time: &str, at: &Direction, window: bool) {
        let (low, high) = at.ends(&at.from.name, time);
        scope.push(self.order((low, high), at.strict, at.gap));
        if !window {
            return;
        }
        let width = if self.chance(0.2) {
            let key = self.leaf(scope, Type::Key);
            let width =
                scope.fresh(if self.clock == Clock::Integers { Type::Int } else { Type::Duration });
            scope.push(format!("width({key}, {width})"));
            width
        } else {
            self.span(at.gap + 1..=at.gap + 6)
        };
        let (small, large) = match self.rng.usize(..4) {
            0 => (high.into(), format!("{low} + {width}")),
            1 => (format!("{high} - {low}"), width),
            _ => (format!("{high} - {width}"), low.into()),
        };
        let strict = self.chance(0.35);
        scope.push(self.either_way(&small, &large, strict));
    }

    /// The previous or next event, or a question to the clock.
    pub(super) fn shape_in_time(&mut self, scope: &mut Scope) {
        if !self.reaches.contains(&Reach::Ever) {
            return self.timed_source(scope);
        }
        match self.rng.usize(..20) {
            0..8 => self.nothing_in_between(scope),
            8..14 => self.latest(scope),
            14 if self.has_clock(scope) => {
                let time = self.pick(&scope.moments).name;
                let literal = self.pick(&["not end(@)", "end(@)", "step(@, _)", "not step(@, _)"]);
                scope.push(literal.replace('@', &time));
            }
            _ => self.extreme_time(scope),
        }
    }

    fn nothing_in_between(&mut self, scope: &mut Scope) {
        let before = scope.clone();
        let direction = self.direction(scope);
        let relation = self.timed_relation(scope, direction.earlier());
        let args = self.pattern(scope, &relation);
        let time = moment(scope, direction.earlier());
        scope.push(relation.atom(&time, &args));
        let window = self.chance(0.15);
        self.place(scope, &time, &direction, window);

        let mut inner = scope.inner();
        let mut near = direction.clone();
        if self.chance(0.25) {
            (near.strict, near.gap) = (self.chance(0.5), self.pick(&[0, 0, 1]));
        }
        let between = moment(&mut inner, near.earlier());
        let same = inner.can_read(&relation, near.earlier()) && self.chance(0.65);
        let atom = if same {
            relation.atom(&between, &self.echo(&args, &before))
        } else {
            let other = self.timed_relation(&inner, near.earlier());
            other.atom(&between, &self.pattern(&mut inner, &other))
        };
        inner.push(atom);
        self.place(&mut inner, &between, &near, false);
        let (strict, gap) = (same || self.chance(0.6), u8::from(self.chance(0.08)));
        inner.push(self.order(direction.ends(&between, &time), strict, gap));
        self.conditions(&mut inner, &[0, 0, 0, 0, 0, 1]);
        if self.chance(0.12) {
            self.test(&mut inner);
        }
        self.negate(scope, &inner);
    }

    fn latest(&mut self, scope: &mut Scope) {
        let direction = self.direction(scope);
        let mut inside = Scope { recursive: false, ..scope.sibling() };
        let relation = self.timed_relation(&inside, direction.earlier());
        let args = self.pattern(&mut inside, &relation);
        let time = moment(&mut inside, direction.earlier());
        inside.push(relation.atom(&time, &args));
        inside.settled = 1;
        let window = self.chance(0.3);
        self.place(&mut inside, &time, &direction, window);
        match self.rng.usize(..10) {
            0 | 1 => self.test(&mut inside),
            2 => self.negation(&mut inside),
            _ => {}
        }
        let nearest = self.chance(0.75);
        let word = if nearest == direction.ahead { "earliest" } else { "latest" };
        scope.shuffle(self.rng);
        scope.push(format!("{word}({})", inside.text(self.rng)));
        scope.settled = scope.literals.len();
        (scope.variables, scope.names_used) = (inside.variables, inside.names_used);
        self.bound_result(scope, &time);
        if self.chance(0.25) {
            self.restate(scope, &time, &direction);
        }
    }

    /// `S = max{ R : p(R), R < T }`, and perhaps what `p` said then.
    fn extreme_time(&mut self, scope: &mut Scope) {
        let direction = self.direction(scope);
        let mut inner = scope.inner();
        let relation = self.timed_relation(&inner, direction.earlier());
        let args = self.pattern(&mut inner, &relation);
        let each = moment(&mut inner, direction.earlier());
        inner.push(relation.atom(&each, &args));
        let window = self.chance(0.25);
        self.place(&mut inner, &each, &direction, window);
        self.conditions(&mut inner, &[0, 0, 0, 1]);
        let function = if self.chance(0.75) == direction.ahead { "min" } else { "max" };
        let time = scope.computed(Type::Time);
        scope.push(format!("{time} = {function}{{ {each} : {} }}", inner.text(self.rng)));
        self.bound_result(scope, &time);
        if self.chance(0.5) {
            self.restate(scope, &time, &direction);
            let mut again = self.whole(scope, &relation);
            for (new, old) in again.iter_mut().zip(&args) {
                if scope.has(old) && new != old {
                    scope.variables.retain(|variable| variable.name != *new);
                    new.clone_from(old);
                }
            }
            scope.push(relation.atom(&time, &again));
        }
    }

    /// Bounds the winner in a way of its own, which the other solutions need not meet.
    fn bound_result(&mut self, scope: &mut Scope, time: &str) {
        if self.profile.result_bounds && self.chance(0.7) {
            let (direction, window) = (self.direction(scope), self.chance(0.5));
            self.place(scope, time, &direction, window);
        }
    }

    /// A comparison proves nothing outside its brackets, so say it again where atoms can use it.
    fn restate(&mut self, scope: &mut Scope, time: &str, direction: &Direction) {
        self.place(scope, time, direction, false);
        scope.moments.push(Moment { name: time.into(), earlier: direction.earlier() });
    }
}

/// A new time variable, which the caller must bind and place.
pub fn moment(scope: &mut Scope, earlier: bool) -> String {
    let name = scope.fresh(Type::Time);
    scope.moments.push(Moment { name: name.clone(), earlier });
    name
}
