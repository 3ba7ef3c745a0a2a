//! Every variable must be bound by a positive literal of its own body.

use crate::diagnostic::{Diagnostic, nearest};
use crate::ir::logic::{Lit, Literal, Rule, Var, Vars, bind_all, direct_vars};

/// Whether all of `rules`, the sides of one written rule, are safe.
pub fn check(rules: &[Rule], errors: &mut Vec<Diagnostic>) -> bool {
    check_given(rules, &Vars::new(), errors)
}

pub fn is_safe(rule: &Rule) -> bool {
    is_safe_given(rule, Vars::new())
}

pub fn is_safe_given(rule: &Rule, given: Vars) -> bool {
    check_given(std::slice::from_ref(rule), &given, &mut Vec::new())
}

/// The same, where the variables in `given` have values from the start.
pub fn check_given(rules: &[Rule], given: &Vars, errors: &mut Vec<Diagnostic>) -> bool {
    let before = errors.len();
    // A variable that stands directly in one side of a `;` is shared in the others too.
    let mut scope: Vars = rules.iter().flat_map(|rule| direct_vars(&rule.body)).collect();
    scope.extend(rules[0].head.vars());
    for rule in rules {
        let mut checker = Checker { rule, errors, sides: rules.len() > 1 };
        let wanted: Vars = rule.head.vars().collect();
        checker.body(&rule.body, given.clone(), &scope, &wanted);
    }
    errors.len() == before
}

struct Checker<'a> {
    rule: &'a Rule,
    errors: &'a mut Vec<Diagnostic>,
    /// Whether the body in hand is one of several.
    sides: bool,
}

impl Checker<'_> {
    fn body(&mut self, body: &[Literal], mut bound: Vars, scope: &Vars, wanted: &Vars) {
        let ran = bind_all(body, &mut bound, scope);
        let mut needed = wanted | &direct_vars(body);
        body.iter().for_each(|literal| needed.extend(literal.shared(scope)));
        let unbound: Vec<Var> = needed.difference(&bound).copied().collect();
        if !unbound.is_empty() || ran.len() < body.len() {
            return self.report(body, &bound, &unbound);
        }
        for (index, literal) in body.iter().enumerate() {
            let mut inner = scope.clone();
            literal.bodies().iter().for_each(|side| inner.extend(direct_vars(side)));
            let mut wanted = Vars::new();
            if let Lit::Aggregate(aggregate) = &literal.lit {
                wanted.extend(&aggregate.distinct);
            }
            // `not (A ; B)` has become neighbours with one span.
            let twin = |other: usize| body.get(other).is_some_and(|it| it.span == literal.span);
            let sides = literal.bodies().len() > 1 || twin(index + 1);
            let outer = std::mem::replace(&mut self.sides, sides);
            for side in literal.bodies() {
                self.body(side, bound.clone(), &inner, &wanted);
            }
            self.sides = outer;
        }
    }

    fn report(&mut self, body: &[Literal], bound: &Vars, unbound: &[Var]) {
        let vars = &self.rule.vars;
        let mut named: Vec<Var> =
            unbound.iter().copied().filter(|&it| vars[it].name.is_some()).collect();
        // `Y = X + 1` leaves `Y` unbound only because `X` is.
        let follows = |var: &Var| {
            body.iter().any(|literal| match &literal.lit {
                Lit::Compare(crate::function::Comparison::Eq, a, b) => {
                    a.as_var() == Some(*var) && b.as_var().is_none_or(|it| vars[it].name.is_none())
                }
                _ => false,
            })
        };
        if !named.iter().all(follows) {
            named.retain(|var| !follows(var));
        }
        if named.is_empty() {
            let error = Diagnostic::error("the literals of this rule wait for one another");
            self.errors.push(error.at(self.rule.span, "no order binds every variable"));
        }
        for var in named {
            let name = vars[var].name.as_deref().unwrap_or("_");
            let known = bound.iter().filter_map(|&it| vars[it].name.as_deref());
            let mentions = |literal: &&Literal| literal.vars().contains(&var);
            let nested = body.iter().filter(mentions).any(|literal| !literal.bodies().is_empty());
            let help = match nearest(name, known).filter(|other| *other != name) {
                Some(meant) if name.len() > 2 => format!("did you mean `{meant}`?"),
                _ if self.sides => format!("every side of the `;` must bind `{name}`"),
                _ if name == "_" => "`_` stands for any value only in an atom of the body".into(),
                _ if self.rule.body.is_empty() => format!(
                    "a word with a capital is a variable; as text it stands in quotes: `\"{name}\"`"
                ),
                _ if nested => format!(
                    "a `not` or an aggregate binds nothing outside itself; add an atom that binds `{name}`"
                ),
                _ => {
                    format!("add an atom that has `{name}` as an argument, or write `{name} = ...`")
                }
            };
            let error = Diagnostic::error(format!("nothing gives `{name}` a value"))
                .at(vars[var].span, "no positive literal binds this variable");
            self.errors.push(error.help(help));
        }
    }
}
