//! The repaired log with more columns: those of its files that no rule reads, and marks on added events.

use std::sync::Arc;

use foldhash::HashSet;
use hindlog_compiler::ir::program::Program;
use hindlog_compiler::schema::Column;
use hindlog_data::history::{Atom, History};
use hindlog_data::outcome::{Listing, Model, Outcome};
use hindlog_data::rows::Rows;
use hindlog_data::value::Value;
use hindlog_files::read::OtherColumns;
use itertools::Itertools;

use crate::blame::Blame;

struct Widening {
    program: Arc<Program>,
    others: Vec<OtherColumns>,
    blame: Option<Blame>,
}

/// The program's outputs are inputs, and `others` has an entry for each or none at all. With
/// `histories`, each row says whether it was added, and by which rule.
pub fn widen(
    outcome: Outcome,
    program: Arc<Program>,
    others: Vec<OtherColumns>,
    histories: Option<&[History]>,
) -> Outcome {
    let widening =
        Widening { blame: histories.map(|it| Blame::new(&program, it)), program, others };
    outcome.map_models(move |model| {
        let relations =
            model.relations.iter().map(|it| widening.listing(it, &model.added)).collect();
        Model { relations, ..model }
    })
}

impl Widening {
    fn listing(&self, listing: &Listing, added: &[Listing]) -> Listing {
        let program = &self.program;
        let Some(place) =
            program.outputs.iter().position(|&rel| program.relations[rel].name == listing.name)
        else {
            return listing.clone();
        };
        let (none, blank) = (OtherColumns::default(), [Vec::new()]);
        let others = self.others.get(place).unwrap_or(&none);
        let added = added.iter().filter(|it| it.name == listing.name && self.blame.is_some());
        let added = HashSet::from_iter(added.flat_map(|it| it.rows.iter()));
        let mut columns = listing.columns.clone();
        columns.extend(others.names.iter().map(Column::named));
        let unmarked = columns.len();
        columns.extend(self.blame.iter().flat_map(|_| ["added", "added_by"]).map(Column::named));
        let mut rows = Rows::new(columns.len());
        for row in listing.rows.iter() {
            let marks = self.blame.as_ref().map(|blame| match added.contains(row) {
                true => {
                    let rules =
                        blame.rules(&Atom { rel: program.outputs[place], row: row.to_vec() }, true);
                    let places = rules.iter().map(|it| program.sources.location(*it)).join(" or ");
                    [Value::text("true"), Value::text(&places)]
                }
                false => [Value::text("false"), Value::NULL],
            });
            for cells in others.cells.get(row).map_or(&blank[..], Vec::as_slice) {
                let padded = row.iter().chain(cells).copied().chain(std::iter::repeat(Value::NULL));
                rows.push_from(padded.take(unmarked).chain(marks.into_iter().flatten()));
            }
        }
        Listing { columns, rows: Arc::new(rows), ..listing.clone() }
    }
}
