//! Counts and sums that are made in parts, before their rows are sorted.
//!
//! An aggregate takes each solution once, so its rows are in general sorted to find the repeats.
//! Where they are known to have none, each worker can add up its own by key, and sort only the totals.

use std::collections::BTreeSet;

use super::Planner;
use crate::function::{Aggregator, Kind};
use crate::ir::logic::Mode;
use crate::plan::{Fold, Gives, NodeId, Op, Pairing, Step};
use crate::request::Rewrite;

impl Planner<'_> {
    /// The probe over partial totals that gives what this one would, if there is one.
    pub(super) fn combined(&mut self, pairing: Pairing, fold: &Fold) -> Option<Op> {
        let is_bulk = !self.goal.counted && self.recursive.is_empty();
        if !is_bulk
            || pairing.has_range()
            || !fold.filter.is_empty()
            || !self.uses(Rewrite::Combining)
        {
            return None;
        }
        let (keys, left) = (pairing.keys, self.stage.nodes[pairing.left].width);
        let (summed, mode) = match fold.gives {
            Gives::Count(None) => (None, Mode::Plain { zero: Kind::Int }),
            Gives::Value(Aggregator::Sum, register, mode) => {
                (Some(keys + register.checked_sub(left)?), mode)
            }
            _ => return None,
        };
        let Op::Arrange { input, .. } = self.stage.nodes[pairing.right].op else { return None };
        self.unique_columns(input)?;
        let totals = self.node(Op::Combine { input, keys, summed }, keys + 2);
        let right = self.node(Op::Arrange { input: totals, keys }, keys + 2);
        let gives = Gives::Value(Aggregator::Sum, left + 1, mode);
        Some(Op::Probe(Pairing { right, ..pairing }, Fold::unfiltered(gives)))
    }

    /// Columns in which any two rows of an insert-only node differ, if it is known to have no repeats.
    fn unique_columns(&self, id: NodeId) -> Option<BTreeSet<usize>> {
        let node = &self.stage.nodes[id];
        let width = |id: NodeId| self.stage.nodes[id].width;
        match &node.op {
            Op::Input(_) | Op::Union(_) | Op::Recur { .. } | Op::Combine { .. } => None,
            Op::Unit | Op::Distinct(_) | Op::Result { .. } | Op::Join(_) => {
                Some((0..node.width).collect())
            }
            Op::Arrange { input, .. } => {
                self.unique_columns(*input).or(Some((0..node.width).collect()))
            }
            Op::Probe(pairing, fold) => {
                let mut columns = self.unique_columns(pairing.left)?;
                // The left row decides the nearest time, but several right rows may be at it.
                if let Gives::Nearest { .. } = fold.gives {
                    columns.extend(width(pairing.left) + 1..node.width);
                }
                Some(columns)
            }
            Op::Map(input, calculation) => {
                let keeps_count = |step: &Step| {
                    matches!(step, Step::Test(_) | Step::Match(..) | Step::Exists(..))
                };
                if !calculation.steps.iter().all(keeps_count) {
                    return None;
                }
                let place =
                    |column| calculation.output.iter().position(|it| it.as_var() == Some(column));
                self.unique_columns(*input)?.into_iter().map(place).collect()
            }
        }
    }
}
