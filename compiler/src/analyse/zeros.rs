//! The zero of an empty sum, which has the kind of the values that it would add.
//!
//! That kind comes from the whole input. Whoever runs a part of the input, or an edited one, must
//! fix the zeros first, or `0` and `0.0` would differ from run to run.

use super::kinds::{Kinds, Observed};
use crate::function::{Kind, Yields};
use crate::ir::logic::{Lit, Mode, edit_bodies};
use crate::ir::program::Program;
use crate::schema::TimeKind;

impl Program {
    /// Gives each sum the zero that this input calls for, unless it has one. Returns the zeros.
    pub fn fix_zeros(&mut self, time: TimeKind, observed: Option<&Observed>) -> Vec<Kind> {
        let kinds = Kinds::infer(self, time, observed);
        let sorts: Vec<_> = self.rules.iter().map(|rule| kinds.of_vars(rule)).collect();
        let (had_zeros, mut zeros) = (std::mem::replace(&mut self.has_zeros, true), Vec::new());
        for (rule, sorts) in self.rules.iter_mut().zip(sorts) {
            edit_bodies(&mut rule.body, &mut |body| {
                for literal in body {
                    let Lit::Aggregate(sum) = &mut literal.lit else { continue };
                    let (Yields::Total, Mode::Plain { zero }) =
                        (sum.aggregator.yields(), &mut sum.mode)
                    else {
                        continue;
                    };
                    if !had_zeros {
                        *zero = match sum.value.and_then(|value| sorts[value].kind()) {
                            Some(kind @ (Kind::Float | Kind::Duration)) => kind,
                            _ => Kind::Int,
                        };
                    }
                    zeros.push(*zero);
                }
            });
        }
        zeros
    }
}
