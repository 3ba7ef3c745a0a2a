//! Whether the rules of a program without `#partition` keep to one key all the same.

use crate::ir::logic::{Expr, Head};
use crate::ir::program::{END, Program};

/// A column by which an unpartitioned program could be partitioned, as every timed rule keeps to it.
pub fn candidate(program: &Program) -> Option<&str> {
    let branches = |head: &Head| matches!(head, Head::Choice { .. }) || !head.edits().is_empty();
    let static_branch =
        program.rules.iter().any(|rule| rule.time.is_none() && branches(&rule.head));
    if program.partition.is_some() || static_branch {
        return None;
    }
    let timed = || program.relations[END + 1..].iter().filter(|it| it.class.is_timed());
    let mut columns = timed().next()?.columns[1..].iter().map(|column| column.name.as_str());
    columns.find(|name| {
        let place = |rel: usize| {
            let columns = &program.relations[rel].columns;
            (1..columns.len()).find(|&at| columns[at].name == *name)
        };
        let everywhere =
            timed().all(|it| it.columns[1..].iter().any(|column| column.name == *name));
        everywhere
            && program.rules.iter().filter(|rule| rule.time.is_some()).all(|rule| {
                let atoms = rule.reads().into_iter().map(|read| read.0).chain(rule.head.atoms());
                let mut keys = atoms
                    .filter(|atom| atom.rel > END && program.is_timed(atom.rel))
                    .map(|atom| place(atom.rel).map(|at| &atom.args[at]));
                let first = keys.next().flatten();
                matches!(first, Some(Expr::Var(_))) && keys.all(|key| key == first)
            })
    })
}
