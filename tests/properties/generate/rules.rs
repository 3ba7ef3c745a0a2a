//! The rules that derive relations.

use super::schema::{Group, Kind, Relation, Type};
use super::scope::{Layer, Moment, Scope};
use super::temporal::moment;
use super::{Generator, Keying};

impl Generator<'_> {
    pub(super) fn define(&mut self, group: &Group) {
        if group.chosen {
            for _ in 0..self.pick(&[1, 1, 1, 2]) {
                self.choice(group);
            }
        }
        for member in &group.members {
            let counts: &[usize] = if group.chosen { &[0, 0, 0, 1] } else { &[1, 1, 2] };
            for index in 0..self.pick(counts) {
                self.plain_rule(member, group.recursive && index > 0);
            }
            if group.recursive {
                self.closure_rule(member, group);
            }
            if member.kind == Kind::Timed && self.uses_clock && self.chance(self.profile.frames) {
                self.frame_rule(member);
            }
            if member.kind == Kind::Fluent {
                for _ in 0..self.pick(&[0, 1, 1, 1, 1, 2]) {
                    self.terminate_rule(member);
                }
            }
            if self.chance(if member.kind == Kind::Fluent { 0.35 } else { 0.1 }) {
                let count = self.rng.usize(1..=2);
                self.facts(member, if member.kind == Kind::Report { 0 } else { count });
            }
        }
        if let Some(negation) = &group.negation {
            let mut scope = self.body(Scope::of_rule_for(negation), &[0, 1, 1]);
            let args = self.results(&mut scope, negation);
            if self.chance(if group.chosen { 0.3 } else { 0.85 }) {
                scope.push(format!("not {}", group.members[0].atom("T", &args)));
            }
            self.rule(&negation.atom("T", &args), &scope);
        }
    }

    pub(super) fn rule(&mut self, head: &str, body: &Scope) {
        let rule = format!("{head} :- {}.", body.text(self.rng));
        self.statements.push(rule.trim_start().into());
    }

    fn derive(&mut self, relation: &Relation, args: &[String], body: &Scope) {
        let word = if relation.kind == Kind::Fluent { "initiate " } else { "" };
        self.rule(&format!("{word}{}", relation.atom("T", args)), body);
    }

    /// Readies a scope for its first atom, which binds `T` and `C` where the rule has them.
    pub(super) fn begin(&mut self, scope: &mut Scope, first: &Relation) {
        let has_case = first.columns.contains(&Type::Case);
        scope.keyed = has_case && (scope.layer == Layer::Timed || self.chance(0.7));
        scope.keyed &= first.kind != Kind::Table;
        if first.is_timed() {
            scope.bind("T", Type::Time);
            scope.moments.push(Moment { name: "T".into(), earlier: false });
        }
    }

    pub(super) fn begin_with(&mut self, scope: &mut Scope, first: &Relation) {
        self.begin(scope, first);
        let args = self.pattern(scope, first);
        let was = first.is_timed() && self.has_clock(scope) && self.chance(0.05);
        scope.push(format!("{}{}", if was { "was " } else { "" }, first.atom("T", &args)));
    }

    pub(super) fn body(&mut self, mut scope: Scope, conditions: &[usize]) -> Scope {
        let is_static = scope.layer == Layer::Static;
        let timed = scope.layer == Layer::Timed || !is_static && self.chance(0.75);
        let first = self.relation(|r| r.is_timed() == timed && scope.can_read(r, false));
        if scope.layer == Layer::Timed && self.uses_clock && self.chance(0.15) {
            self.begin(&mut scope, &first);
            let literal = match self.rng.usize(..6) {
                0 => "end(T)".into(),
                1 => format!("step(T, {})", moment(&mut scope, true)),
                _ => "now(T)".to_string(),
            };
            scope.push(literal);
            if scope.keyed {
                scope.bind("C", Type::Case);
            }
            if self.profile.keying == Keying::Undeclared {
                scope.push("vip(C)");
            }
            self.source(&mut scope);
        } else {
            self.begin_with(&mut scope, &first);
        }
        self.conditions(&mut scope, conditions);
        scope
    }

    fn plain_rule(&mut self, relation: &Relation, recursive: bool) {
        let scope = Scope { recursive, ..Scope::of_rule_for(relation) };
        let counts: &[usize] =
            if relation.kind == Kind::Fluent { &[0, 0, 0, 1, 1] } else { &[0, 1, 1, 1, 1, 2, 2] };
        let mut scope = self.body(scope, counts);
        let args = self.results(&mut scope, relation);
        self.derive(relation, &args, &scope);
    }

    fn choice(&mut self, group: &Group) {
        let mut scope = Scope::of_rule_for(&group.members[0]);
        if self.profile.rare_faults && scope.layer == Layer::Timed {
            let fault = self.relation(|relation| relation.name == "fault");
            self.begin_with(&mut scope, &fault);
            self.conditions(&mut scope, &[0, 0, 0, 1]);
        } else {
            scope.recursive = group.recursive && self.chance(0.4);
            scope = self.body(scope, &[0, 0, 1, 1]);
        }
        let mut atoms = Vec::new();
        for relation in group.members.iter().cycle().take(self.pick(&[2, 2, 2, 2, 3])) {
            atoms.push(relation.atom("T", &self.results(&mut scope, relation)));
        }
        // The language does not say what `a xor a` means, so those atoms must differ by name.
        let exclusive = atoms.len() == group.members.len() && self.chance(0.5);
        self.rule(&atoms.join(if exclusive { " xor " } else { " | " }), &scope);
    }

    /// Follows a link from one key of a member of the group, perhaps counting the steps.
    fn closure_rule(&mut self, relation: &Relation, group: &Group) {
        let mut scope = Scope { recursive: true, ..Scope::of_rule_for(relation) };
        let known = self.pick(&group.members);
        self.begin(&mut scope, &known);
        let known_args = self.whole(&mut scope, &known);
        scope.push(known.atom("T", &known_args));
        let Some(&last_key) = known.positions(Type::Key).last() else { return };

        let is_link = |r: &Relation| {
            r.positions(Type::Key).len() >= 2
                && scope.can_read(r, false)
                && (known.is_timed() || !r.is_timed())
        };
        let changing =
            self.relations.iter().any(|r| is_link(r) && r.is_timed()) && self.chance(0.7);
        let link = self.relation(|r| is_link(r) && (r.is_timed() || !changing));
        let mut link_args = self.whole(&mut scope, &link);
        let mut ends = link.positions(Type::Key);
        self.rng.shuffle(&mut ends);
        scope.variables.retain(|variable| variable.name != link_args[ends[0]]);
        link_args[ends[0]].clone_from(&known_args[last_key]);
        if link.kind == Kind::Event && self.chance(0.7) {
            let time = moment(&mut scope, false);
            scope.push(link.atom(&time, &link_args));
            scope.push(format!("{time} <= T"));
            if self.chance(0.5) {
                scope.push(format!("T - {} <= {time}", self.span(2..=6)));
            }
        } else {
            scope.push(link.atom("T", &link_args));
        }
        self.conditions(&mut scope, &[0, 0, 0, 1]);

        let mut args = Vec::new();
        for &column in &relation.columns {
            let carried = known.positions(column).first().map(|&at| known_args[at].clone());
            args.push(match (column, carried) {
                (Type::Int, Some(int)) if self.chance(0.8) => {
                    let next = format!("{int} + {}", self.pick(&["1", "1", "2"]));
                    self.bounded(&mut scope, &next)
                }
                (_, Some(carried)) => carried,
                (_, None) => self.finite(&mut scope, column),
            });
        }
        if let Some(&at) = relation.positions(Type::Key).last() {
            args[at].clone_from(&link_args[ends[1]]);
        }
        self.derive(relation, &args, &scope);
    }

    /// Carries facts from one timestamp to the next, unless something ends or changes them.
    fn frame_rule(&mut self, relation: &Relation) {
        let mut scope = Scope::of_rule_for(relation);
        self.begin(&mut scope, relation);
        let mut args = self.whole(&mut scope, relation);
        if self.chance(0.5) {
            scope.push(format!("was {}", relation.atom("T", &args)));
        } else {
            let before = moment(&mut scope, true);
            scope.push(format!("step(T, {before})"));
            scope.push(relation.atom(&before, &args));
        }
        for _ in 0..self.pick(&[0, 1, 1, 1, 1, 2]) {
            let mut inner = scope.inner();
            let cause = self.relation(|r| r.is_timed() && inner.can_read(r, false));
            let cause_args = self.pattern(&mut inner, &cause);
            inner.push(cause.atom("T", &cause_args));
            if self.chance(0.2) {
                let held = self.pattern(&mut inner, relation);
                inner.push(format!("was {}", relation.atom("T", &held)));
            }
            self.conditions(&mut inner, &[0, 0, 0, 0, 1]);
            self.negate(&mut scope, &inner);
        }
        self.conditions(&mut scope, &[0, 0, 0, 1]);
        if let Some(&at) = relation.positions(Type::Int).first().filter(|_| self.chance(0.3)) {
            let change =
                if self.chance(0.5) { self.aggregate(&mut scope, Type::Int) } else { "1".into() };
            args[at] = format!("{} + {change}", args[at]);
        }
        self.derive(relation, &args, &scope);
    }

    fn terminate_rule(&mut self, fluent: &Relation) {
        let mut scope = self.body(Scope::of_rule_for(fluent), &[0, 0, 0, 1]);
        let mut args = Vec::new();
        if self.uses_clock && self.chance(0.3) {
            args = self.pattern(&mut scope, fluent);
            scope.push(format!("was {}", fluent.atom("T", &args)));
            self.conditions(&mut scope, &[0, 1]);
        } else {
            for &column in &fluent.columns {
                let wild = self.chance(if column == Type::Key { 0.25 } else { 0.7 });
                args.push(match column {
                    Type::Case => "C".into(),
                    _ if wild => "_".into(),
                    _ => self.leaf(&scope, column),
                });
            }
        }
        self.rule(&format!("terminate {}", fluent.atom("T", &args)), &scope);
    }
}
