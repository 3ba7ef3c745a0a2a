//! The relations and rules that `#revisable` and `#constraint` stand for.

use super::normalise::Checked;
use crate::constant::Const;
use crate::diagnostic::Diagnostic;
use crate::ir::logic::{Atom, Expr, Head, Lit, Rule, direct_vars};
use crate::ir::program::Program;
use crate::schema::{Class, Column, RelId, Truth};
use crate::source::Span;

/// Moves the head of a `#revisable` declaration to the relation of its instances.
pub fn as_instance(rel: &mut RelId, args: &mut Vec<Expr>, initial: Truth, program: &mut Program) {
    let known = program.wellfounded.get_or_insert_default().revisables.get(rel).copied();
    let instances = known.unwrap_or_else(|| {
        let instances = program.add_like(*rel, "initial", Class::Static);
        program.relations[instances].columns.push(Column::named("truth"));
        program.wellfounded.get_or_insert_default().revisables.insert(*rel, instances);
        instances
    });
    *rel = instances;
    args.push(Expr::Const(Const::Int(initial as i64)));
}

/// Makes one side of a `#constraint` derive its violations, with the variables that it names.
pub fn as_violation(rule: &mut Rule, consequent: Span, program: &mut Program) {
    let named = |var: usize| Some((var, rule.vars[var].name.as_deref().filter(|it| *it != "_")?));
    let (vars, columns): (Vec<_>, Vec<_>) = direct_vars(&rule.body)
        .into_iter()
        .filter_map(named)
        .map(|(var, name)| (var, Column::named(name)))
        .unzip();
    let rel = program.add_plain("@violation".into(), Class::Static, 0, rule.span);
    program.relations[rel].columns = columns;
    program.wellfounded.get_or_insert_default().constraints.insert(rel, consequent);
    rule.head = Head::Atom(Atom::over(rel, vars));
}

/// `p(X) :- p@initial(X, true).` and `p(X) :- p@initial(X, undefined), u.`, where `u :- not u.`
pub fn define_revisables(program: &mut Program, errors: &mut Vec<Diagnostic>) {
    let revisables = program.wellfounded.iter().flat_map(|it| it.revisables.clone());
    let mut undefined = None;
    for (rel, instances) in revisables.collect::<Vec<_>>() {
        errors.extend(has_no_definition(program, rel).err().map(|error| *error));
        let undefined = *undefined.get_or_insert_with(|| {
            let rel = program.add_plain("@undefined".into(), Class::Static, 0, Span::default());
            let itself = Lit::Atom(Atom::over(rel, [])).spanning(Span::default());
            program.rules.push(program.rule_for(rel).with(Lit::Not(vec![itself])));
            rel
        });
        for truth in [Truth::True, Truth::Undefined] {
            let rule = program.rule_for(rel);
            let mut instance = Atom::over(instances, 0..rule.vars.len());
            instance.args.push(Expr::Const(Const::Int(truth as i64)));
            let doubt = (truth == Truth::Undefined).then(|| Lit::Atom(Atom::over(undefined, [])));
            program.rules.push(doubt.into_iter().fold(rule.with(Lit::Atom(instance)), Rule::with));
        }
    }
}

fn has_no_definition(program: &Program, rel: RelId) -> Checked<()> {
    let rule =
        program.rules.iter().find(|rule| rule.target() == Some(rel)).map(|rule| rule.head_span);
    let fact = program.facts.iter().find(|fact| fact.rel == rel).map(|fact| fact.span);
    let relation = &program.relations[rel];
    let Some(span) = rule.or(fact).or((relation.class != Class::Static).then_some(relation.span))
    else {
        return Ok(());
    };
    let error = Diagnostic::error(format!(
        "`{}` is revisable, so nothing else may define it",
        relation.name
    ));
    Err(error
        .at(span, "defined here")
        .help("give an initial value: `#revisable p(a) = true.`")
        .into())
}
