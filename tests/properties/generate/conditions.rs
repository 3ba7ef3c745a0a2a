//! The literals of a body, but for aggregates and the shapes in time.

use super::Generator;
use super::schema::{Relation, Type};
use super::scope::{Layer, Scope};

const DEEPEST: usize = 3;

impl Generator<'_> {
    /// Favours derived relations, so that rules build on each other.
    pub(super) fn relation(&mut self, allowed: impl Fn(&Relation) -> bool) -> Relation {
        let all: Vec<_> = self.relations.iter().filter(|r| allowed(r)).cloned().collect();
        let derived: Vec<_> = all.iter().filter(|relation| relation.level > 0).cloned().collect();
        if !derived.is_empty() && self.chance(0.4) { self.pick(&derived) } else { self.pick(&all) }
    }

    /// A positive atom, with whatever places it in time.
    pub(super) fn source(&mut self, scope: &mut Scope) {
        if scope.layer != Layer::Static && self.chance(0.8) {
            return self.timed_source(scope);
        }
        let relation = self.relation(|r| !r.is_timed() && scope.can_read(r, false));
        let args = self.pattern(scope, &relation);
        scope.push(relation.atom("", &args));
    }

    pub(super) fn conditions(&mut self, scope: &mut Scope, counts: &[usize]) {
        for _ in 0..self.pick(counts) {
            self.condition(scope);
        }
    }

    fn condition(&mut self, scope: &mut Scope) {
        let nests = scope.depth < DEEPEST;
        if nests && !scope.moments.is_empty() && self.chance([0.3, 0.05][scope.depth.min(1)]) {
            return self.shape_in_time(scope);
        }
        if self.profile.functions && self.chance(0.25) {
            return self.function_test(scope);
        }
        match self.rng.usize(..100) {
            0..20 => self.source(scope),
            20..42 if nests => self.negation(scope),
            42..48 if nests => self.forall(scope),
            48..62 if nests => self.aggregate_test(scope),
            62..68 if scope.depth == 0 => self.either(scope),
            68..72 => self.either_binding(scope),
            72..80 => self.binding(scope),
            _ => self.test(scope),
        }
    }

    /// A source and perhaps more, for the inside of a `not` or an aggregate.
    pub(super) fn inner_body(&mut self, scope: &Scope) -> Scope {
        let mut inner = scope.inner();
        self.source(&mut inner);
        self.conditions(&mut inner, &[0, 0, 0, 0, 1, 1]);
        inner
    }

    pub(super) fn negation(&mut self, scope: &mut Scope) {
        // One that shares no variable mostly rules out everything, so try for one that does.
        let mut inner = self.inner_body(scope);
        for _ in 0..3 {
            let mut words = inner.literals.iter().flat_map(|l| l.split(['(', ')', ',', ' ']));
            if !words.any(|word| word != "C" && scope.has(word)) {
                inner = self.inner_body(scope);
            }
        }
        self.negate(scope, &inner);
    }

    pub(super) fn negate(&mut self, scope: &mut Scope, inner: &Scope) {
        let body = inner.text(self.rng);
        let word = if self.chance(0.05) { "~" } else { "not " };
        let bare = inner.literals.len() == 1;
        scope.push(if bare { format!("{word}{body}") } else { format!("{word}({body})") });
    }

    fn forall(&mut self, scope: &mut Scope) {
        let premise = self.inner_body(scope);
        let mut conclusion = premise.inner();
        match self.rng.usize(..5) {
            0 | 1 => self.test(&mut conclusion),
            2 | 3 => self.source(&mut conclusion),
            _ => self.negation(&mut conclusion),
        }
        let (premise, conclusion) = (premise.text(self.rng), conclusion.text(self.rng));
        scope.push(format!("forall({premise} => {conclusion})"));
    }

    /// Sides with variables of their own, which an aggregate would not allow.
    fn either(&mut self, scope: &mut Scope) {
        let mut sides = Vec::new();
        for _ in 0..self.pick(&[2, 2, 2, 3]) {
            let mut side = scope.sibling();
            match self.rng.usize(..4) {
                0 => self.test(&mut side),
                1 => self.negation(&mut side),
                _ => self.source(&mut side),
            }
            if self.chance(0.2) {
                self.test(&mut side);
            }
            scope.names_used = side.names_used;
            sides.push(side.text(self.rng));
        }
        scope.push(format!("({})", sides.join(" ; ")));
    }

    /// Sides that bind the same one variable.
    fn either_binding(&mut self, scope: &mut Scope) {
        let before = scope.clone();
        let of = self.pick(&[Type::Key, Type::Int]);
        let variable = scope.computed(of);
        let moment = before.moments.first();
        let mut sides = Vec::new();
        for _ in 0..2 {
            let relation = self.relation(|r| {
                r.columns.contains(&of)
                    && before.can_read(r, false)
                    && (moment.is_some() || !r.is_timed())
            });
            let mut args = Vec::new();
            for &column in &relation.columns {
                let keyed = column == Type::Case && before.keyed;
                args.push(if keyed { "C".into() } else { self.leaf(&before, column) });
            }
            args[self.pick(&relation.positions(of))].clone_from(&variable);
            sides.push(if self.chance(0.25) {
                format!("{variable} = {}", self.expression(&before, of))
            } else {
                relation.atom(moment.map_or("", |moment| &moment.name), &args)
            });
        }
        scope.push(format!("({})", sides.join(" ; ")));
    }

    fn binding(&mut self, scope: &mut Scope) {
        let of = self.some_type(scope);
        let (value, int) = (self.expression(scope, of), self.leaf(scope, Type::Int));
        let literal = match (of, self.rng.usize(..4)) {
            (Type::Set, 0..3) => {
                format!("{1} in {0}", self.leaf(scope, of), scope.computed(Type::Key))
            }
            (Type::Pair, 0..3) => {
                let pair = self.variable(scope, of).unwrap_or(value);
                format!(
                    "{pair} = pair({}, {})",
                    scope.computed(Type::Key),
                    scope.computed(Type::Int)
                )
            }
            (Type::Key, 0..2) => format!("{} in {{{value}, b}}", scope.computed(of)),
            (Type::Int, 0) => format!("{} in 0..min({int}, 3)", scope.computed(of)),
            (_, 1) => format!("{value} = {}", scope.computed(of)),
            _ => format!("{} = {value}", scope.computed(of)),
        };
        scope.push(literal);
    }

    fn some_type(&mut self, scope: &Scope) -> Type {
        let types = scope.variables.iter().map(|variable| variable.of);
        let mut types: Vec<_> = types.filter(|&of| of != Type::Case).collect();
        types.extend(types.last().copied().or(Some(Type::Int)));
        self.pick(&types)
    }

    pub(super) fn test(&mut self, scope: &mut Scope) {
        let of = self.some_type(scope);
        let subject = self.variable(scope, of).unwrap_or_else(|| self.constant(of));
        self.test_of(scope, &subject, of);
    }

    pub(super) fn test_of(&mut self, scope: &mut Scope, subject: &str, of: Type) {
        let mut others = scope.clone();
        others.variables.retain(|variable| variable.name != subject);
        let other =
            if self.chance(0.25) { self.expression(&others, of) } else { self.leaf(&others, of) };
        let order = self.pick(&["<", "<=", "<=", ">", ">=", ">="]);
        let literal = match (of, self.rng.usize(..10)) {
            (Type::Set, 0..6) => format!("{} in {subject}", self.leaf(scope, Type::Key)),
            (Type::Key, 0) => format!("{subject} in {}", self.leaf(scope, Type::Set)),
            (Type::Int, 0) => format!("{subject} in 0..{}", self.rng.u8(1..4)),
            (Type::Int, 1) => format!("{} {order} {other}", self.expression(scope, of)),
            (Type::Float, 0..3) => format!("{subject} {order} {}", self.leaf(scope, Type::Int)),
            (Type::Int | Type::Mixed, 2) if self.rich_values => format!("{subject} != null"),
            (Type::Time, 0..5) => format!("{} != {}", self.clock.phase(subject), self.rng.u8(0..3)),
            (Type::Time, _) => format!("{subject} {} {other}", self.pick(&["!=", order])),
            (_, 3) => format!("{subject} = {other}"),
            (Type::Set | Type::Pair, _) | (Type::Key, 4..8) | (_, 4) => {
                format!("{subject} != {other}")
            }
            _ => format!("{subject} {order} {other}"),
        };
        scope.push(if self.chance(0.08) { format!("not ({literal})") } else { literal });
    }
}
