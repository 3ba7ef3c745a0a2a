//! The form for people: each model's edits, then its facts.

use std::io::{self, Write};

use hindlog_compiler::cost::Cost;
use hindlog_data::outcome::{Content, Listing, Model, Partition, Timing};
use hindlog_data::value::{Value, show_fact};
use num_bigint::BigUint;
use num_traits::{One, Zero};

use super::{Out, Summary, cell, rejection, runaway, table};

/// More rejected partitions than this are only counted, unless partitions are what is shown.
const REJECTIONS_SHOWN: usize = 10;

/// `2,796,203`, or `about 4.83e872` beyond 15 digits.
pub fn readable_count(count: &BigUint) -> String {
    let digits = count.to_string();
    if digits.len() > 15 {
        return format!("about {}.{}e{}", &digits[..1], &digits[1..3], digits.len() - 1);
    }
    let mut grouped = String::new();
    for (index, digit) in digits.char_indices() {
        grouped.extend((index > 0 && (digits.len() - index).is_multiple_of(3)).then_some(','));
        grouped.push(digit);
    }
    grouped
}

fn counted(count: &BigUint, noun: &str) -> String {
    format!("{} {noun}{}", readable_count(count), if count.is_one() { "" } else { "s" })
}

fn costing(cost: Option<Cost>) -> String {
    cost.map(|cost| format!(", at cost {cost}")).unwrap_or_default()
}

pub fn write(content: Content, summary: &mut Summary, out: &mut Out) -> io::Result<()> {
    // What is shown is all that the other partitions have, whatever became of the runaways.
    let (complete, cost) = (summary.exact && !summary.was_stopped, costing(summary.cost));
    let at_least = if complete { "" } else { "at least " };
    let total = format!("{at_least}{}{cost}", counted(&summary.count, "model"));
    let mut page = Page { out, started: false };
    let mut rejections = REJECTIONS_SHOWN;
    match content {
        Content::Count => return write_count(summary, page.out),
        Content::Partitions(partitions) => {
            rejections = usize::MAX;
            page.partitions(&partitions, complete)?;
            page.paragraph(&format!("In all, {total}."))?;
        }
        Content::Certain(_) if summary.was_stopped => {
            page.paragraph("The search did not finish, so nothing is known to be certain.")?;
        }
        _ if summary.count.is_zero() && summary.is_complete() => page.paragraph("No model.")?,
        _ if summary.count.is_zero() => page.paragraph("No model was found so far.")?,
        Content::Certain(model) => {
            page.paragraph(&format!("Certain: what holds in every model ({total})"))?;
            page.model(&model, "  ")?;
        }
        Content::Possible(model) => {
            page.paragraph(&format!("Possible: what holds in at least one model ({total})"))?;
            page.model(&model, "  ")?;
        }
        Content::Models { models, more } => {
            let (headed, mut shown) = (summary.may_branch || summary.cost.is_some(), 0);
            let of = format!("{at_least}{}{cost}", readable_count(&summary.count));
            for (number, model) in summary.draw(models) {
                if headed {
                    page.paragraph(&format!("Model {number} of {of}"))?;
                }
                page.model(&model, if headed { "  " } else { "" })?;
                shown = number;
            }
            if more {
                page.paragraph(&format!(
                    "Shown: {shown} of {total}. `-n N` shows more; `--show certain` shows what \
                     all have in common."
                ))?;
            }
        }
    }
    page.rejections(summary, rejections)?;
    page.runaways(summary, rejections)?;
    match &summary.limit {
        Some(limit) => page.paragraph(&format!("INCOMPLETE: {}", cell::harmless(&limit.message))),
        None => Ok(()),
    }
}

/// The first line is the number alone, for a script to take.
fn write_count(summary: &Summary, out: &mut Out) -> io::Result<()> {
    let (count, readable) = (&summary.count, readable_count(&summary.count));
    match &summary.limit {
        None => writeln!(out, "{count}")?,
        Some(it) => {
            writeln!(out, "at least {count} (INCOMPLETE: {})", cell::harmless(&it.message))?
        }
    }
    if readable.starts_with("about") {
        writeln!(out, "({readable})")?;
    }
    summary.cost.iter().try_for_each(|cost| writeln!(out, "(at cost {cost})"))
}

struct Page<'a, 'b> {
    out: &'a mut Out<'b>,
    started: bool,
}

impl Page<'_, '_> {
    /// Writes the first line of a paragraph.
    fn paragraph(&mut self, line: &str) -> io::Result<()> {
        let gap = if std::mem::replace(&mut self.started, true) { "\n" } else { "" };
        writeln!(self.out, "{gap}{line}")
    }

    fn model(&mut self, model: &Model, indent: &str) -> io::Result<()> {
        let edits = edits(model);
        if !edits.is_empty() {
            self.paragraph(&format!("{indent}Edits"))?;
        }
        for Edit { sign, name, row, .. } in &edits {
            writeln!(self.out, "{indent}  {sign} {}", show_fact(name, row))?;
        }
        let (empty, filled): (Vec<&Listing>, Vec<&Listing>) =
            model.relations.iter().partition(|listing| listing.rows.is_empty());
        filled.iter().try_for_each(|listing| self.listing(listing, None, indent))?;
        let mut names: Vec<&str> = empty.iter().map(|listing| listing.name.as_str()).collect();
        let doubts = model.doubts.iter().flat_map(|it| {
            [
                ("undefined", &it.undefined),
                ("contradictory", &it.contradictions),
                ("tainted by a contradiction", &it.tainted),
            ]
        });
        for (state, listings) in doubts {
            for listing in listings.iter().filter(|listing| !listing.rows.is_empty()) {
                names.retain(|name| *name != listing.name);
                self.listing(listing, Some(state), indent)?;
            }
        }
        match (names.is_empty(), model.relations.is_empty() && edits.is_empty()) {
            (false, _) => self.paragraph(&format!("{indent}No facts of {}.", names.join(", "))),
            (true, true) => self.paragraph(&format!("{indent}No facts to show.")),
            (true, false) => Ok(()),
        }
    }

    /// `state` is that of facts which are not simply true.
    fn listing(&mut self, listing: &Listing, state: Option<&str>, indent: &str) -> io::Result<()> {
        let (name, rows) = (&listing.name, counted(&listing.rows.len().into(), "row"));
        match (listing.columns.is_empty(), state) {
            (true, None) => return self.paragraph(&format!("{indent}{name} holds")),
            (true, Some(state)) => return self.paragraph(&format!("{indent}{name} is {state}")),
            (false, None) => self.paragraph(&format!("{indent}{name} ({rows})"))?,
            (false, Some(state)) => self.paragraph(&format!("{indent}{name}, {state} ({rows})"))?,
        }
        table::write(listing, &format!("{indent}  "), self.out)
    }

    fn partitions(&mut self, partitions: &[Partition], complete: bool) -> io::Result<()> {
        if partitions.is_empty() && complete {
            self.paragraph("No partition was repaired or is ambiguous.")?;
        }
        for Partition { key, is_question, count, cost, models, more } in partitions {
            let shown = if *more { format!(", {} shown", models.len()) } else { String::new() };
            let (key, total) = (table::show(*key), counted(count, "model"));
            let kind = if *is_question { "Question" } else { "Partition" };
            self.paragraph(&format!("{kind} {key}: {total}{}{shown}", costing(*cost)))?;
            for (number, model) in (1..).zip(models) {
                if !count.is_one() {
                    self.paragraph(&format!("  Model {number} of {}", readable_count(count)))?;
                }
                self.model(model, if count.is_one() { "  " } else { "    " })?;
            }
        }
        Ok(())
    }

    fn rejections(&mut self, summary: &Summary, at_most: usize) -> io::Result<()> {
        let shown = rejection::listing(summary.rejected_partitions().take(at_most));
        self.left_out("Rejected", &shown, summary.rejected_partitions().count())
    }

    fn runaways(&mut self, Summary { runaways, .. }: &Summary, at_most: usize) -> io::Result<()> {
        self.left_out(
            "Given up",
            &runaway::listing(&runaways[..at_most.min(runaways.len())]),
            runaways.len(),
        )
    }

    /// `shown` has the first of `total` partitions.
    fn left_out(&mut self, fate: &str, shown: &Listing, total: usize) -> io::Result<()> {
        if total == 0 {
            return Ok(());
        }
        self.paragraph(&format!("{fate} and left out: {}", counted(&total.into(), "partition")))?;
        table::write(shown, "  ", self.out)?;
        if total > shown.rows.len() {
            let rest = readable_count(&(total - shown.rows.len()).into());
            writeln!(self.out, "  and {rest} more, which `--show partitions` lists")?;
        }
        Ok(())
    }
}

struct Edit<'a> {
    /// `null` in a table, which sorts first.
    time: Value,
    sign: char,
    name: &'a str,
    row: &'a [Value],
}

/// In time order across relations, as they would be made to the log.
fn edits(model: &Model) -> Vec<Edit<'_>> {
    let mut edits = Vec::new();
    for (sign, listings) in [('-', &model.removed), ('+', &model.added)] {
        for Listing { name, timing, rows, .. } in listings {
            let time =
                |row: &[Value]| if *timing == Timing::Timeless { Value::NULL } else { row[0] };
            edits.extend(rows.iter().map(|row| Edit { time: time(row), sign, name, row }));
        }
    }
    edits.sort_by(|a, b| a.time.total_cmp(b.time));
    edits
}
