//! Expressions, and the arguments of atoms in bodies and heads.

use super::schema::{Kind, Relation, Type};
use super::scope::{Layer, Scope};
use super::{Generator, Keying};

impl Generator<'_> {
    /// Favours the newest, so that what a literal binds gets used.
    pub(super) fn variable(&mut self, scope: &Scope, of: Type) -> Option<String> {
        let all: Vec<_> = scope.variables.iter().filter(|variable| variable.of == of).collect();
        let newest = *all.last()?;
        Some(if self.chance(0.4) { newest } else { self.pick(&all) }.name.clone())
    }

    pub(super) fn leaf(&mut self, scope: &Scope, of: Type) -> String {
        let variable = self.variable(scope, of).filter(|_| self.chance(0.8));
        variable.unwrap_or_else(|| self.constant(of))
    }

    pub(super) fn expression(&mut self, scope: &Scope, of: Type) -> String {
        if self.profile.functions
            && self.chance(0.7)
            && let Some(call) = self.call(scope, of)
        {
            return call;
        }
        let (a, b) = (self.leaf(scope, of), self.leaf(scope, of));
        let (key, int) = (self.leaf(scope, Type::Key), self.leaf(scope, Type::Int));
        match (of, self.rng.usize(..10)) {
            (Type::Int, _) => self.arithmetic(scope),
            (Type::Float, 0..3) => format!("{a} {} {b}", self.pick(&["+", "-", "*", "/"])),
            (Type::Float, 3..6) => format!("{int} {} {a}", self.pick(&["+", "-", "*"])),
            (Type::Float, 6) => format!("abs({a})"),
            (Type::Float | Type::Key | Type::Time, 7) => {
                format!("{}({a}, {b})", self.pick(&["min", "max"]))
            }
            (Type::Time, 0..3) => format!("{a} {} {}", self.pick(&["+", "-"]), self.span(1..=2)),
            (Type::Set, 0..8) => format!("{{{key}, {}}}", self.leaf(scope, Type::Key)),
            (Type::Pair, 0..8) => format!("pair({key}, {int})"),
            _ => a,
        }
    }

    fn arithmetic(&mut self, scope: &Scope) -> String {
        let (a, b) = (self.leaf(scope, Type::Int), self.leaf(scope, Type::Int));
        let operator = self.pick(&["+", "+", "-", "-", "*", "/", "mod"]);
        let special = self.pick(&[Type::Time, Type::Time, Type::Set, Type::Mixed]);
        match (special, self.variable(scope, special), self.rng.usize(..10)) {
            (Type::Time, Some(time), 0..5) => match self.variable(scope, Type::Time) {
                Some(other) if other != time => self.clock.ticks_between(&time, &other),
                _ => self.clock.phase(&time),
            },
            (Type::Set, Some(set), _) => format!("size({set})"),
            (Type::Mixed, Some(mixed), _) => format!("{mixed} {operator} {b}"),
            (_, _, 5) => format!("{}({a}, {b})", self.pick(&["min", "max"])),
            (_, _, 6) => format!("abs({a} - {b})"),
            (_, _, 7) => format!("({}) {operator} {b}", self.arithmetic(scope)),
            (_, _, 8) => format!("{a} {} {}", self.pick(&["+", "-"]), self.arithmetic(scope)),
            _ => format!("{a} {operator} {b}"),
        }
    }

    /// Arguments for a body atom. They join with, bind, ignore or test each column.
    pub(super) fn pattern(&mut self, scope: &mut Scope, relation: &Relation) -> Vec<String> {
        let before = scope.clone();
        let keyed = scope.keyed && relation.kind != Kind::Table;
        let implied = self.profile.keying == Keying::Partition && scope.layer == Layer::Timed;
        let mut args = Vec::new();
        for &column in &relation.columns {
            args.push(match column {
                Type::Case if keyed && implied && scope.has("C") && self.chance(0.15) => "_".into(),
                Type::Case if keyed => {
                    scope.bind("C", Type::Case);
                    "C".into()
                }
                Type::Pair if self.chance(0.5) => {
                    let key = self.argument(scope, &before, Type::Key);
                    format!("pair({key}, {})", self.argument(scope, &before, Type::Int))
                }
                _ => self.argument(scope, &before, column),
            });
        }
        args
    }

    fn argument(&mut self, scope: &mut Scope, before: &Scope, of: Type) -> String {
        let is_key = matches!(of, Type::Key | Type::Case);
        let joined = before.variables.iter().filter(|variable| variable.of == of).count() > 0
            && !(is_key && scope.variables.len() == before.variables.len() && self.chance(0.1));
        match self.rng.usize(..100) {
            0..55 if is_key && joined => self.variable(before, of).unwrap(),
            0..10 if joined && of != Type::Time => self.variable(before, of).unwrap(),
            55..58 if is_key => self.variable(scope, of).unwrap_or_else(|| scope.fresh(of)),
            58..63 if of != Type::Time => self.constant(of),
            63..67 if joined && of == Type::Int => self.arithmetic(before),
            67..80 => "_".into(),
            _ => scope.fresh(of),
        }
    }

    /// Arguments that name every column, so that a head can repeat the atom.
    pub(super) fn whole(&mut self, scope: &mut Scope, relation: &Relation) -> Vec<String> {
        let mut args = Vec::new();
        for &column in &relation.columns {
            if column == Type::Case && scope.keyed {
                scope.bind("C", column);
                args.push("C".into());
            } else {
                args.push(scope.fresh(column));
            }
        }
        args
    }

    /// The same arguments, with most of what they bound after `before` turned into `_`.
    pub(super) fn echo(&mut self, args: &[String], before: &Scope) -> Vec<String> {
        let mut keep = |arg: &str| before.has(arg) || arg == "C" || self.chance(0.25);
        args.iter().map(|arg| if keep(arg) { arg.clone() } else { "_".into() }).collect()
    }

    /// Arguments for a head. It may add literals, to give a column a value or to bound it.
    pub(super) fn results(&mut self, scope: &mut Scope, relation: &Relation) -> Vec<String> {
        let mut args: Vec<String> = Vec::new();
        for &column in &relation.columns {
            if column == Type::Case && scope.keyed {
                args.push("C".into());
                continue;
            }
            if scope.recursive {
                args.push(self.finite(scope, column));
                continue;
            }
            let mut unused = scope.clone();
            unused.variables.retain(|variable| !args.contains(&variable.name));
            if self.profile.empty_sums
                && self.chance(0.7)
                && let Some(total) = self.total(scope, column)
            {
                args.push(total);
                continue;
            }
            if self.profile.functions
                && self.chance(0.6)
                && let Some(call) = self.call(scope, column)
            {
                args.push(call);
                continue;
            }
            let measure = matches!(column, Type::Int | Type::Float | Type::Set | Type::Duration);
            let arg = match self.variable(&unused, column) {
                Some(variable) if self.chance(if measure { 0.7 } else { 0.92 }) => variable,
                _ if measure && self.chance(0.6) => self.aggregate(scope, column),
                _ => self.expression(scope, column),
            };
            args.push(arg);
        }
        args
    }

    /// A term with finitely many values however often the rule feeds itself.
    pub(super) fn finite(&mut self, scope: &mut Scope, of: Type) -> String {
        if of == Type::Int && self.chance(0.3) {
            let value = self.arithmetic(scope);
            return self.bounded(scope, &value);
        }
        let mut stored = scope.clone();
        stored.variables.retain(|variable| !variable.computed);
        self.leaf(&stored, of)
    }

    pub(super) fn bounded(&mut self, scope: &mut Scope, value: &str) -> String {
        match self.rng.usize(..4) {
            0 => format!("({value}) mod {}", self.rng.u8(3..6)),
            1 => format!("min(abs({value}), 4)"),
            2 => {
                scope.push(format!("abs({value}) < 6"));
                value.into()
            }
            _ => {
                let result = scope.computed(Type::Int);
                scope.push(format!("{result} = {value}"));
                scope.push(format!("-3 <= {result}"));
                scope.push(format!("{result} <= 6"));
                result
            }
        }
    }
}
