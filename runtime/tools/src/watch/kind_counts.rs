//! Which kinds of value each column of a changing input holds.

use hindlog_compiler::analyse::kinds::{Observed, Sort};
use hindlog_compiler::function::Kind;
use hindlog_compiler::ir::program::Program;
use hindlog_compiler::schema::RelId;
use hindlog_data::value::Value;

#[derive(Default)]
pub struct KindCounts {
    /// By relation and column, the number of values of each kind.
    columns: Vec<Vec<Vec<(Kind, i64)>>>,
}

impl KindCounts {
    pub fn new(program: &Program) -> KindCounts {
        KindCounts {
            columns: program.relations.iter().map(|it| vec![Vec::new(); it.arity()]).collect(),
        }
    }

    /// Counts a row that comes (1) or goes (-1).
    pub fn count(&mut self, rel: RelId, row: &[Value], diff: i64) {
        for (counts, value) in self.columns[rel].iter_mut().zip(row) {
            let Some(kind) = value.kind() else { continue };
            match counts.iter_mut().find(|(known, _)| *known == kind) {
                Some((_, count)) => *count += diff,
                None => counts.push((kind, diff)),
            }
        }
    }

    pub fn observed(&self) -> Observed {
        let sort = |counts: &Vec<(Kind, i64)>| {
            let present = counts.iter().filter(|(_, count)| *count > 0);
            present.map(|(kind, _)| Sort::Only(*kind)).fold(Sort::Empty, Sort::or)
        };
        self.columns.iter().map(|columns| columns.iter().map(sort).collect()).collect()
    }
}
