//! A plan in words, for `hindlog plan`.

use std::fmt::Write;

use super::{Partitioning, Plan, Role, Stage};
use crate::diagnostic::{Diagnostic, printable};
use crate::source::Sources;

impl Plan {
    fn stages(&self) -> impl Iterator<Item = (&'static str, &Stage)> {
        let fixed = ("computed once, for the whole log", &self.fixed);
        let search = self.search.as_ref().map(|search| {
            let title = match (search.clock.is_some(), search.has_choices || !self.edits.is_empty())
            {
                (true, true) => {
                    "kept as changes, one timestamp at a time, and revised by the search"
                }
                (true, false) => "kept as changes, one timestamp at a time",
                (false, _) => "revised by the search",
            };
            (title, &search.stage)
        });
        let reports = self.reports.as_ref().map(|it| ("reports, on each finished model", &it.once));
        [Some(fixed), search, reports].into_iter().flatten().filter(|it| !it.1.rules.is_empty())
    }

    /// Each rule with its stratum and its operators.
    pub fn describe(&self, sources: &Sources) -> String {
        let mut text = String::new();
        if self.partitioning == Partitioning::Inferred {
            text.push_str("No rule connects two keys, so each key is searched by itself.\n\n");
        }
        if let Some(roles) = self.search.as_ref().and_then(|it| it.roles.as_ref()) {
            let times =
                if roles.time == Role::Literal { "at the same times" } else { "in the same order" };
            _ = writeln!(
                text,
                "Of the partitions that have the same events {times}, only one is searched.\n"
            );
        }
        for (title, stage) in self.stages() {
            _ = writeln!(text, "== {title} ({} operators)", stage.nodes.len());
            let mut strata: Vec<usize> = stage.rules.iter().map(|rule| rule.stratum).collect();
            strata.dedup();
            for rule in &stage.rules {
                let stratum = 1 + strata.partition_point(|other| *other < rule.stratum);
                let recursive = if rule.recursive { ", recursive" } else { "" };
                let place = if rule.span.is_nowhere() {
                    "built in".into()
                } else {
                    sources.location(rule.span)
                };
                let head = &self.relations[rule.head].name;
                _ = writeln!(text, "\nstratum {stratum}{recursive}: {head} ({place})");
                rule.operators.iter().for_each(|operator| _ = writeln!(text, "    {operator}"));
            }
            text.push('\n');
        }
        printable(text.trim_end())
    }

    /// A warning for each operator that will take quadratic time on a busy key.
    pub fn hazards(&self) -> Vec<Diagnostic> {
        let rules = self.stages().flat_map(|(_, stage)| &stage.rules);
        let mut hazards: Vec<_> = rules.flat_map(|rule| &rule.hazards).collect();
        hazards.sort();
        hazards.dedup();
        let warn = |(span, why): &(_, String)| {
            Diagnostic::warning("this can take quadratic time").at(*span, why.as_str())
        };
        hazards.into_iter().map(warn).collect()
    }
}
