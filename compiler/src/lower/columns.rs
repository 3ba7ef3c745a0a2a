//! Blanks the columns of derived relations that nothing reads.
//!
//! A blank column holds `null`, so rows that differed only there become one.

use super::Lowering;
use crate::constant::Const;
use crate::function::{Comparison, Func};
use crate::ir::logic::{Expr, Head, Lit};

impl Lowering<'_> {
    pub(super) fn drop_unused_columns(&mut self) {
        let relations = &self.program.relations;
        let mut used: Vec<Vec<bool>> = relations.iter().map(|it| vec![false; it.arity()]).collect();
        let outputs = self.outputs.iter().flat_map(|output| output.source.relations());
        let signals = self.signals.iter().map(|it| it.0).chain(self.warnings.iter().map(|it| it.0));
        let sliced = self.slices.iter().map(|slice| slice.rel);
        outputs.chain(signals).chain(sliced).for_each(|rel| used[rel].fill(true));
        for (rel, relation) in relations.iter().enumerate() {
            // The driver files a recorded fact by these.
            let time = relation.class.is_timed().then_some(0);
            time.into_iter().chain(relation.partition).for_each(|at| used[rel][at] = true);
        }
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for rule in &self.program.rules {
                let mut uses = rule.occurrences();
                for head in rule.head.derived() {
                    let idle = head.args.iter().zip(&used[head.rel]).filter(|(_, used)| !**used);
                    idle.filter_map(|(arg, _)| arg.as_var()).for_each(|var| uses[var] -= 1);
                }
                for (atom, ..) in rule.reads() {
                    for (arg, used) in atom.args.iter().zip(&mut used[atom.rel]) {
                        if !*used && arg.as_var().is_none_or(|var| uses[var] > 1) {
                            (*used, changed) = (true, true);
                        }
                    }
                }
            }
        }
        for rule in &mut self.program.rules {
            if let Head::Atom(head) = &mut rule.head {
                let idle = head.args.iter_mut().zip(&used[head.rel]).filter(|(_, used)| !**used);
                idle.for_each(|(arg, _)| *arg = Expr::Const(Const::Null));
            }
            // A set that was built only for such a column would still be interned.
            let uses = rule.occurrences();
            rule.body.retain(|literal| match &literal.lit {
                Lit::Compare(Comparison::Eq, Expr::Var(var), Expr::Call(Func::Set, members)) => {
                    uses[*var] > 1 || !members.iter().all(Expr::is_pattern)
                }
                _ => true,
            });
        }
    }
}
