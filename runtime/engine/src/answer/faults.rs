//! The warnings of a well-founded model: its contradictions, and the constraints that it violates.

use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::plan::{Output, Part};
use hindlog_data::rows::in_order;
use hindlog_data::value::show_fact;

use super::Product;
use super::views::common_rows;

impl Product {
    /// One for each relation and constraint that has such facts in some model.
    pub fn inconsistencies(&self) -> Vec<Diagnostic> {
        let outputs = self.plan.outputs.iter().filter(|_| self.inhabited);
        let faulty = outputs.filter(|it| matches!(it.part, Part::Contradiction | Part::Violation));
        faulty.filter_map(|output| self.inconsistency(output)).collect()
    }

    fn inconsistency(&self, output: &Output) -> Option<Diagnostic> {
        let (mut rows, source) = (common_rows(self, output), output.source.relations());
        let facts = self.factors.iter().map(|it| &it.models);
        let facts = facts.flat_map(|it| it.sure.iter().chain(it.open.iter().map(|it| &it.0)));
        facts.filter(|fact| source.contains(&fact.tag)).for_each(|fact| rows.push(&fact.row));
        let (rows, relation) = (in_order(rows), &self.plan.relations[output.rel]);
        let first = rows.iter().next()?;
        let more =
            if rows.len() > 1 { format!(", and {} more", rows.len() - 1) } else { String::new() };
        let message = if output.part == Part::Contradiction {
            let fact = show_fact(&relation.name, first);
            format!("a contradiction: `{fact}` and `-{fact}` both hold{more}")
        } else {
            let bindings = relation
                .columns
                .iter()
                .zip(first)
                .map(|(it, value)| format!("{} = {value}", it.name));
            let with = if first.is_empty() { "" } else { " with " };
            format!(
                "a requirement is violated{with}{}{more}",
                bindings.collect::<Vec<_>>().join(", ")
            )
        };
        Some(Diagnostic::warning(message).at(relation.span, "here"))
    }
}
