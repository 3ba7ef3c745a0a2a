//! Joins that miss rows because one number is held as two kinds of value.
//!
//! An id is the integer `7` in a CSV file, the text `"7"` in a frame, and the float `7.0` where pandas
//! has met a gap. Where each column holds one kind, the compiler's own warning covers that.

use std::collections::BTreeSet;

use foldhash::HashMap;
use hindlog_compiler::analyse::joins::{self, Place};
use hindlog_compiler::analyse::kinds::{Observed, Sort};
use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::ir::program::Program;
use hindlog_data::inputs::Inputs;
use hindlog_data::value::{Value, View};

/// A value in a column.
#[derive(Clone, Copy)]
struct Sighting {
    place: Place,
    value: Value,
}

pub fn warnings(program: &Program, inputs: &Inputs, observed: &Observed) -> Vec<Diagnostic> {
    if !observed.iter().flatten().any(|sort| *sort == Sort::Mixed) {
        return Vec::new();
    }
    let is_mixed = |&(rel, at): &Place| {
        observed.get(rel).and_then(|sorts| sorts.get(at)) == Some(&Sort::Mixed)
    };
    let shown = |Sighting { place: (rel, at), value }| {
        let relation = &program.relations[rel];
        format!("`{value}` in `{}` of `{}`", relation.columns[at].name, relation.name)
    };
    let joins = joins::of_inputs(program).into_iter().filter(|it| it.0.iter().any(is_mixed));
    let warnings = joins.filter_map(|(columns, rule)| {
        let [one, other] = least_clash(&columns, inputs)?.map(shown);
        let warning = Diagnostic::warning(format!("{one} does not equal {other}"))
            .at(rule, "this rule matches those columns")
            .help("declare the columns with one type, as in `id: text` or `id: int`");
        Some(warning)
    });
    warnings.collect()
}

/// The whole number that a text or a float stands for.
fn in_disguise(value: Value) -> Option<i64> {
    match value.view() {
        View::Text(text) => text.parse().ok().filter(|n: &i64| n.to_string() == *text),
        View::Float(x) => Some(x as i64).filter(|n| *n as f64 == x),
        _ => None,
    }
}

/// The least integer that the columns also hold as another kind, and that other value.
fn least_clash(columns: &BTreeSet<Place>, inputs: &Inputs) -> Option<[Sighting; 2]> {
    let cells = || {
        columns.iter().flat_map(|&place| {
            let rows = inputs.tables.get(place.0).into_iter().flat_map(|table| table.iter());
            rows.map(move |row| Sighting { place, value: row[place.1] })
        })
    };
    let mut disguised = HashMap::<i64, Sighting>::default();
    for cell in cells() {
        if let Some(n) = in_disguise(cell.value) {
            disguised.entry(n).or_insert(cell);
        }
    }
    if disguised.is_empty() {
        return None;
    }
    let clashes =
        cells().filter_map(|cell| Some([cell, *disguised.get(&cell.value.plain_int()?)?]));
    clashes.min_by_key(|[integer, _]| integer.value)
}
