//! Which columns hold truth values, and which hold text that only looks like them.
//!
//! To the rules `true` is text, but to a program that embeds them the two differ. A derived column takes
//! after the declared columns that it is copied from.

use crate::constant::Const;
use crate::ir::logic::{Expr, Head, Rule};
use crate::ir::program::Program;
use crate::schema::{Column, ColumnType};

/// In order, so that a column with two origins is as the greater.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Origin {
    None,
    Truth,
    Text,
    Unknown,
}

fn declared(column: &Column) -> Option<Origin> {
    column.declared.map(|declared| match declared {
        _ if column.is_truth => Origin::Truth,
        ColumnType::Text => Origin::Text,
        _ => Origin::Unknown,
    })
}

fn origin(arg: &Expr, rule: &Rule, origins: &[Vec<Origin>]) -> Origin {
    match arg {
        Expr::Const(Const::Null) => Origin::None,
        Expr::Const(Const::Text(text)) if text == "true" || text == "false" => Origin::Truth,
        Expr::Const(Const::Text(_)) => Origin::Text,
        Expr::Var(_) => {
            let cells = rule.positives().flat_map(|atom| atom.args.iter().zip(&origins[atom.rel]));
            cells.filter(|cell| cell.0 == arg).map(|cell| *cell.1).min().unwrap_or(Origin::Unknown)
        }
        Expr::Const(_) | Expr::Call(..) => Origin::Unknown,
    }
}

/// The columns of each relation, in which those that come only from `text` or `bool` are declared so too.
/// `given` has the columns of each relation with what else is known of their types.
pub fn inherited(program: &Program, given: &[Vec<Column>]) -> Vec<Vec<Column>> {
    let mut columns = Vec::from_iter(program.relations.iter().map(|it| it.columns.clone()));
    let mut origins =
        Vec::from_iter(program.relations.iter().zip(given).map(|(relation, given)| {
            let undeclared = if relation.class.is_input() { Origin::Unknown } else { Origin::None };
            Vec::from_iter(given.iter().map(|it| declared(it).unwrap_or(undeclared)))
        }));
    let stated = Rule::new(Head::Stop, 0, Default::default());
    let facts = program.facts.iter().map(|fact| (&stated, fact.rel, &fact.args));
    let rules = program.rules.iter();
    let heads =
        rules.flat_map(|rule| rule.head.derived().iter().map(move |it| (rule, it.rel, &it.args)));
    let heads = Vec::from_iter(heads.chain(facts));
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for &(rule, rel, args) in &heads {
            for (at, arg) in
                args.iter().enumerate().filter(|it| columns[rel][it.0].declared.is_none())
            {
                let found = origin(arg, rule, &origins);
                changed |= found > origins[rel][at];
                origins[rel][at] = found.max(origins[rel][at]);
            }
        }
    }
    for (column, origin) in columns.iter_mut().flatten().zip(origins.concat()) {
        if let Origin::Truth | Origin::Text = origin {
            (column.declared, column.is_truth) = (Some(ColumnType::Text), origin == Origin::Truth);
        }
    }
    columns
}
