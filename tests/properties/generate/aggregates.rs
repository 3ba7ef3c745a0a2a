//! Aggregates. In a timed rule the inner body makes them windowed or running.

use super::Generator;
use super::schema::{Kind, Relation, Type};
use super::scope::{Layer, Scope};
use super::temporal::moment;

impl Generator<'_> {
    pub(super) fn aggregate_test(&mut self, scope: &mut Scope) {
        let mut types = vec![Type::Int, Type::Int, Type::Int, Type::Int, Type::Float, Type::Key];
        if self.rich_values {
            types.extend([Type::Set, Type::Float, Type::Mixed]);
        }
        let of = self.pick(&types);
        let result = self.aggregate(scope, of);
        if self.chance(0.7) {
            self.test_of(scope, &result, of);
        }
    }

    /// Adds an aggregate with a result of this type, and returns the variable that has it.
    pub(super) fn aggregate(&mut self, scope: &mut Scope, of: Type) -> String {
        let (function, over) = match of {
            Type::Int => (self.pick(&["count", "count", "sum", "sum", "min", "max"]), of),
            Type::Float if !self.rich_values || self.chance(0.4) => ("avg", Type::Int),
            Type::Float => (self.pick(&["sum", "avg", "min", "max"]), of),
            Type::Set => ("set", Type::Key),
            Type::Mixed | Type::Duration => (self.pick(&["sum", "min", "max"]), of),
            _ => (self.pick(&["min", "max"]), of),
        };
        let function = match (function, over) {
            _ if !self.profile.functions || self.statements.len().is_multiple_of(2) => function,
            ("avg", Type::Int) if scope.variables.len().is_multiple_of(2) => "stddev_pop",
            ("avg", _) => "quantile_cont(0.3)",
            ("min", _) => "median",
            ("max", _) => "quantile(0.75)",
            _ => function,
        };
        for _ in 0..12 {
            let inner = self.inner_body(scope);
            let Some(terms) = self.aggregated(scope, &inner, function, over) else { continue };
            let result = scope.computed(of);
            scope.push(format!("{result} = {function}{{ {terms}{} }}", inner.text(self.rng)));
            // The language leaves open how far the kind of an empty sum is traced through rules.
            match (function, of) {
                ("sum", Type::Float) => scope.push(format!("abs({result}) > 0")),
                ("sum", Type::Duration) => scope.push(format!("abs({result}) > 0s")),
                _ => {}
            }
            return result;
        }
        let value = self.expression(scope, of);
        let result = scope.computed(of);
        scope.push(format!("{result} = {value}"));
        result
    }

    /// Adds a sum, often empty, over an event's column of floats or durations, if there is one.
    pub(super) fn total(&mut self, scope: &mut Scope, of: Type) -> Option<String> {
        let fits = |r: &Relation| r.kind == Kind::Event && r.columns.contains(&of);
        let is_measure = matches!(of, Type::Float | Type::Duration);
        if !is_measure || scope.layer == Layer::Static || !self.relations.iter().any(fits) {
            return None;
        }
        let (relation, mut inner) = (self.relation(fits), scope.inner());
        let mut args = self.pattern(&mut inner, &relation);
        let value = inner.fresh(of);
        args[relation.positions(of)[0]].clone_from(&value);
        let time = moment(&mut inner, false);
        inner.push(relation.atom(&time, &args));
        if !scope.moments.is_empty() {
            let (direction, window) = (self.direction(scope), self.chance(0.4));
            self.place(&mut inner, &time, &direction, window);
        }
        let result = scope.computed(of);
        scope.push(format!("{result} = sum{{ {value} : {} }}", inner.text(self.rng)));
        Some(result)
    }

    /// What stands before the inner body. `None` if that body binds nothing to aggregate.
    fn aggregated(
        &mut self,
        scope: &Scope,
        inner: &Scope,
        function: &str,
        over: Type,
    ) -> Option<String> {
        let mut local = inner.clone();
        local.variables.drain(..scope.variables.len());
        if function == "count" {
            self.rng.shuffle(&mut local.variables);
            let count = self.pick(&[0, 0, 0, 1, 1, 2]);
            let names: Vec<_> = local.variables.into_iter().take(count).map(|v| v.name).collect();
            return Some(if names.is_empty() { String::new() } else { names.join(", ") + " : " });
        }
        let value = self.variable(&local, over)?;
        if over == Type::Int && self.chance(0.2) {
            let operator = self.pick(&["+", "*", "/"]);
            return Some(format!("{} {operator} {value} : ", self.leaf(inner, over)));
        }
        Some(format!("{value} : "))
    }
}
