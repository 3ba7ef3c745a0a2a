//! Diagnoses, for people and as JSON.

use hindlog_compiler::ir::program::Program;
use hindlog_data::outcome::Limit;
use hindlog_data::value::show_fact;
use hindlog_files::write::harmless;
use hindlog_files::write::json::{comma, string, value};

use super::Change;

pub struct Diagnoses<'a> {
    pub program: &'a Program,
    pub found: &'a [Vec<Change>],
    pub limit: Option<&'a Limit>,
}

impl Diagnoses<'_> {
    fn name(&self, change: &Change) -> &str {
        &self.program.relations[change.literal.rel].name
    }

    pub fn text(&self) -> String {
        let total =
            format!("{}{}", if self.limit.is_some() { "at least " } else { "" }, self.found.len());
        let line = |it: &Change| {
            format!(
                "\n  {}: {} -> {}",
                show_fact(self.name(it), &it.literal.row),
                it.from.name(),
                it.to.name()
            )
        };
        let diagnosis = |(number, changes): (usize, &Vec<Change>)| {
            format!("Diagnosis {number} of {total}{}", changes.iter().map(line).collect::<String>())
        };
        let mut paragraphs: Vec<String> = match self.found {
            [] if self.limit.is_none() => {
                vec!["No revision removes every contradiction and violation.".into()]
            }
            [only] if only.is_empty() => vec!["Nothing needs revising.".into()],
            found => (1..).zip(found).map(diagnosis).collect(),
        };
        paragraphs
            .extend(self.limit.map(|limit| format!("INCOMPLETE: {}", harmless(&limit.message))));
        paragraphs.join("\n\n")
    }

    pub fn json(&self) -> String {
        let change = |it: &Change| {
            let row: Vec<String> = it.literal.row.iter().copied().map(value).collect();
            let (name, row, from, to) =
                (string(self.name(it)), row.join(", "), it.from.name(), it.to.name());
            format!(r#"{{"relation": {name}, "row": [{row}], "from": "{from}", "to": "{to}"}}"#)
        };
        let mut out = format!("{{\"count\": \"{}\",\n \"diagnoses\": [", self.found.len());
        for (index, changes) in self.found.iter().enumerate() {
            out += &format!(
                "{}\n  [{}]",
                comma(index),
                changes.iter().map(change).collect::<Vec<_>>().join(",\n   ")
            );
        }
        let limit = self.limit.map(|limit| format!(", \"limit\": {}", string(&limit.message)));
        out + &format!("],\n \"complete\": {}{}}}", limit.is_none(), limit.unwrap_or_default())
    }
}
