//! Soufflé's `.facts`: tabs between the cells, no header, and no quoting.

use super::findings::{Fault, quoted};
use super::lines::{self, LineFormat};
use super::records::{Collector, Data, Datum};

pub struct Souffle;

impl LineFormat for Souffle {
    fn read(&self, piece: &[u8], rows: &mut Collector) -> Result<(), Fault> {
        if rows.relation.filter.wanted.is_some() {
            return Err(Fault::new("`where` names a column, and this file has no header"));
        }
        let width = rows.names.len();
        lines::each(lines::text(piece, rows)?, rows, |rows, number, line| {
            let cells: Data = line.split('\t').map(|cell| Datum::Cell(cell.into())).collect();
            if cells.len() == width || width == 0 && line == "()" {
                return rows.add(number, &cells, Some(line));
            }
            let message =
                format!("this row has {} cells, not {width}: {}", cells.len(), quoted(line));
            rows.refuse(
                number,
                Fault::new(message).help("`.facts` has tabs between its cells"),
                line,
            );
        })
    }
}
