//! A run as one page of HTML.
//!
//! The search leaves its [`Evidence`]. Of that, `choose` takes the partitions that need attention,
//! `case` reads the first models of each off the product, `excerpt` cuts them to size, and
//! `revisions` adds the repairs. `overview` counts them. The result is JSON, from which the scripts here build the page.

mod case;
mod choose;
mod excerpt;
mod file;
mod overview;
mod revisions;
mod wording;

use hindlog_compiler::ir::program::Program;
use hindlog_compiler::schema::{Class, Relation};
use hindlog_data::outcome::Limit;
use hindlog_engine::pipeline::Evidence;
use serde_json::{Value as Json, json};

pub use file::{check_place, save};
use wording::Wording;

/// How every page starts, which tells it from a user's file.
const SIGNATURE: &str = "<!doctype html>\n<!-- Written by hindlog. -->\n";
const FRAME: &str = include_str!("frame.html");
const STYLE: &str = include_str!("style.css");
const SCRIPTS: [&str; 6] = [
    include_str!("elements.js"),
    include_str!("timeline.js"),
    include_str!("models.js"),
    include_str!("tree.js"),
    include_str!("overview.js"),
    include_str!("browse.js"),
];

/// `evidence` is `None` if the run was stopped before it had any.
pub fn render(program: &Program, evidence: Option<&Evidence>, limit: Option<&Limit>) -> String {
    let mut wording = Wording::new(program, evidence.map(|it| &it.product.plan));
    let (summary, cases) =
        evidence.map(|it| choose::summarise(it, &mut wording)).unwrap_or_default();
    let relation = |it: &Relation| {
        let columns: Vec<_> = it.columns.iter().map(|column| &column.name).collect();
        json!({"name": it.name, "columns": columns, "timed": it.class.is_timed(), "key": it.partition})
    };
    let outputs = program.outputs.iter().map(|&rel| &program.relations[rel]);
    let reports = outputs.filter(|it| it.class == Class::Report).map(|it| &it.name);
    let data = json!({
        "programs": program.sources.files().iter().map(|it| &it.name).collect::<Vec<_>>(),
        "partition": program.partition,
        "relations": program.relations.iter().map(relation).collect::<Vec<_>>(),
        "reports": reports.collect::<Vec<_>>(),
        "wellfounded": program.wellfounded.is_some(),
        "limit": limit.map(|it| json!({"message": it.message, "help": it.help})),
        "rules": wording.into_rules(),
        "summary": summary,
        "cases": cases,
    });
    let (data, script) = (escape_for_script(&data), SCRIPTS.concat());
    format!(
        "{SIGNATURE}{FRAME}<style>\n{STYLE}</style>\n\
         <script type=\"application/json\" id=\"data\">{data}</script>\n\
         <script>\n\"use strict\";\n{script}</script>\n"
    )
}

/// JSON in which nothing can end the element that holds it, or start a comment.
fn escape_for_script(data: &Json) -> String {
    let escape = |text: String, c: char| text.replace(c, &format!("\\u{:04x}", u32::from(c)));
    ['<', '\u{2028}', '\u{2029}'].into_iter().fold(data.to_string(), escape)
}
