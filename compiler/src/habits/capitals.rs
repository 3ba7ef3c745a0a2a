//! Values written with a capital, such as `Open`, which makes them variables that match anything.

use std::collections::{BTreeMap, BTreeSet};

use crate::analyse::joins::{Copies, Place, places};
use crate::constant::Const;
use crate::function::{Comparison, Func};
use crate::ir::logic::{Expr, Lit, Literal, Var};
use crate::ir::program::Program;
use crate::ir::singleton::Singleton;
use crate::load::Text;

/// Warns where the program itself has the value, and leaves the other variables for the input.
pub fn check(text: &Text, program: &mut Program) {
    let mut singletons = singletons(text, program);
    if singletons.is_empty() {
        return;
    }
    let (copies, values) = (Copies::of(program), values(program));
    let mut warnings = Vec::new();
    singletons.retain_mut(|singleton| {
        copies.add_sources(&mut singleton.columns);
        // `User` in a column `user` is named for the column, even if someone is called `user`.
        let is_named = |&(rel, at): &Place| {
            singleton.spellings.contains(&program.relations[rel].columns[at].name)
        };
        if singleton.columns.iter().any(is_named) {
            return false;
        }
        let value = singleton.spellings.iter().find(|value| {
            singleton.columns.iter().any(|&place| values.contains(&(place, value.as_str())))
        });
        warnings.extend(value.map(|value| singleton.warning(value)));
        value.is_none()
    });
    program.warnings.extend(warnings);
    program.singletons = singletons;
}

fn singletons(text: &Text, program: &Program) -> Vec<Singleton> {
    let mut found = BTreeMap::new();
    for (name, spans) in text.rules.iter().flat_map(|rule| rule.variables()) {
        // `A` and `X1` are variables by custom, whatever the values are.
        let is_word = name.chars().filter(|c| c.is_alphabetic()).count() > 1;
        if let ([span], true) = (&spans[..], is_word && !name.starts_with('_')) {
            let (spellings, columns) = (spellings(name), BTreeSet::new());
            found.insert(*span, Singleton { name: name.into(), span: *span, spellings, columns });
        }
    }
    for rule in &program.rules {
        for (var, variable) in rule.vars.iter().enumerate().filter(|it| it.1.name.is_some()) {
            let Some(singleton) = found.get_mut(&variable.span) else { continue };
            singleton.columns.extend(places(rule, var));
            for (_, other) in compared(&rule.body).into_iter().filter(|it| it.0 == var) {
                singleton
                    .columns
                    .extend(other.as_var().into_iter().flat_map(|it| places(rule, it)));
            }
            singleton.columns.retain(|&(rel, at)| at > 0 || !program.is_timed(rel));
        }
    }
    found.into_values().filter(|it| !it.columns.is_empty()).collect()
}

/// `PayCard` as it is, and as `paycard`, `payCard`, `pay_card`, `"Pay Card"`, `"PAY_CARD"` and so on.
fn spellings(name: &str) -> Vec<String> {
    let (mut parted, mut after_lower) = (String::new(), false);
    for c in name.chars() {
        parted.extend((after_lower && c.is_uppercase()).then_some('_'));
        parted.push(c);
        after_lower = c.is_lowercase();
    }
    let mut letters = name.chars();
    let first = letters.next().into_iter().flat_map(char::to_lowercase);
    let mut all = vec![first.chain(letters).collect()];
    for separator in ["_", "", "-", " "] {
        let joined = parted.replace('_', separator);
        for spelling in [joined.to_lowercase(), joined.to_uppercase(), joined] {
            if !all.contains(&spelling) {
                all.push(spelling);
            }
        }
    }
    all
}

/// Each variable with what `=`, `!=` or `in` compares it to.
fn compared(body: &[Literal]) -> Vec<(Var, &Expr)> {
    let mut pairs = Vec::new();
    for literal in body {
        pairs.extend(literal.bodies().iter().flat_map(|inner| compared(inner)));
        match &literal.lit {
            Lit::Compare(Comparison::Eq | Comparison::Ne, a, b) => {
                pairs.extend(a.as_var().map(|var| (var, b)));
                pairs.extend(b.as_var().map(|var| (var, a)));
            }
            Lit::Member(var, Expr::Call(Func::Set, members)) => {
                pairs.extend(members.iter().map(|member| (*var, member)));
            }
            _ => {}
        }
    }
    pairs
}

/// The text that facts and rules put in each column, or look for in it.
fn values(program: &Program) -> BTreeSet<(Place, &str)> {
    let mut all: Vec<(Place, &Expr)> = Vec::new();
    for fact in &program.facts {
        all.extend(fact.args.iter().enumerate().map(|(at, arg)| ((fact.rel, at), arg)));
    }
    for rule in &program.rules {
        let compared = compared(&rule.body);
        for atom in rule.head.atoms().chain(rule.reads().into_iter().map(|read| read.0)) {
            for (at, arg) in atom.args.iter().enumerate() {
                let others = compared.iter().filter(|it| arg.as_var() == Some(it.0)).map(|it| it.1);
                all.extend(others.chain([arg]).map(|value| ((atom.rel, at), value)));
            }
        }
    }
    let texts = all.into_iter().filter_map(|(place, value)| match value {
        Expr::Const(Const::Text(text)) => Some((place, text.as_str())),
        _ => None,
    });
    texts.collect()
}
