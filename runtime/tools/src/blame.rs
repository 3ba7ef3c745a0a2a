//! Which rule made each edit.

use foldhash::HashMap;
use hindlog_compiler::ir::logic::{Expr, Rule, Sign};
use hindlog_compiler::ir::program::Program;
use hindlog_compiler::source::Span;
use hindlog_data::compute::bindings::value;
use hindlog_data::history::{Atom, History};
use hindlog_data::value::Instant;
use smallvec::SmallVec;

/// More than one rule only where repairs of several were made in one step, and each could be it.
pub type Rules = SmallVec<[Span; 1]>;

pub struct Blame(HashMap<(Atom, bool), Rules>);

/// How many instants stand beside a time differs from one event set to the next.
fn by_side(atom: &Atom) -> Atom {
    let by_side = |Instant { real, offset }| Instant { real, offset: offset.signum() }.into();
    Atom { rel: atom.rel, row: atom.row.iter().map(|&it| by_side(it.into())).collect() }
}

fn can_make(rule: &Rule, (atom, is_added): &(Atom, bool)) -> bool {
    let fits = |(arg, it): (&Expr, _)| !arg.vars().is_empty() || value(arg, &Vec::new()) == it;
    rule.head.edits().iter().any(|(sign, edit)| {
        (*sign == Sign::Add, edit.rel) == (*is_added, atom.rel)
            && edit.args.iter().zip(atom.row.iter().copied()).all(fits)
    })
}

impl Blame {
    /// Where several repairs make one edit, the first that leads straight to a model is taken.
    pub fn new(program: &Program, histories: &[History]) -> Blame {
        let mut rules = HashMap::default();
        let attempts = || histories.iter().flat_map(|it| &it.attempts);
        for origin in attempts()
            .filter(|it| it.has_model)
            .chain(attempts())
            .filter_map(|it| it.origin.as_ref())
        {
            let is_whole = |rule: &Rule| {
                rule.span == origin.breach.rule && origin.edits.len() <= rule.head.edits().len()
            };
            for edit in &origin.edits {
                rules.entry((by_side(&edit.0), edit.1)).or_insert_with(|| {
                    if program.rules.iter().any(is_whole) {
                        return [origin.breach.rule].into();
                    }
                    let mut spans: Rules = program
                        .rules
                        .iter()
                        .filter(|it| can_make(it, edit))
                        .map(|it| it.span)
                        .collect();
                    spans.dedup();
                    spans
                });
            }
        }
        Blame(rules)
    }

    pub fn rules(&self, atom: &Atom, is_added: bool) -> &[Span] {
        self.0.get(&(by_side(atom), is_added)).map_or(&[], |it| it)
    }
}
