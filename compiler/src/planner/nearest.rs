//! Has the search for a previous or next event give that event's row, sparing the join that would
//! fetch it.

use super::Planner;
use super::flow::{Flow, followed_by};
use super::range::{End, Range};
use crate::ir::logic::Expr;
use crate::plan::{Bound, Fold, Gives, Op};

impl Planner<'_> {
    /// `flow` joined with `atom` on `keys` and `range`, if `flow` has just searched the same rows.
    pub(super) fn fetch_nearest(
        &mut self,
        flow: &Flow,
        atom: &Flow,
        keys: &[Expr],
        range: &Range,
    ) -> Option<Flow> {
        let node = self
            .stage
            .nodes
            .last()
            .filter(|node| node.rule == self.stage.rules.len().checked_sub(1))?;
        let Op::Probe(pairing, Fold { filter, gives: Gives::Edge { last, .. }, .. }) = &node.op
        else {
            return None;
        };
        let (pairing, last, found) = (*pairing, *last, node.width - 1);
        let register = |expr: &Expr| expr.as_var().map(|var| flow.register(var));
        let bound = |ends: &[End]| match ends {
            [end] => Some(Bound { column: register(&end.base)?, offset: end.offset }),
            _ => None,
        };
        let (low, high) = (bound(&range.low), bound(&range.high));
        let ((near, far), searched) = match last {
            true => ((low, high), (pairing.low, pairing.high)),
            false => ((high, low), (pairing.high, pairing.low)),
        };
        let at_found = Some(Bound { column: found, offset: 0 });
        let same_rows =
            near == at_found && (far == at_found || far.is_some() && searched == (None, far));
        let same_keys = keys.iter().map(register).eq((0..pairing.keys).map(Some));
        if flow.node + 1 != self.stage.nodes.len()
            || !filter.is_empty()
            || flow.has_bound()
            || !same_rows
            || !same_keys
        {
            return None;
        }
        let columns = followed_by(
            keys.iter().cloned().chain([Expr::Var(range.point)]),
            atom.among(&atom.bound()),
        );
        let input = self
            .projection(atom, &columns)
            .map_or(Some(atom.node), |op| self.built.get(&op).copied())?;
        if self.stage.nodes[pairing.right].op != (Op::Arrange { input, keys: keys.len() }) {
            return None;
        }
        let search = self.stage.nodes.pop()?;
        self.built.remove(&search.op);
        let fold = Fold::unfiltered(Gives::Nearest { last });
        let node = self.node(Op::Probe(pairing, fold), found + columns.len() - keys.len());
        Some(flow.widened(node, found, &columns[keys.len()..]))
    }
}
