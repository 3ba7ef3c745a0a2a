//! The columns that a relation's files have beside the declared ones. The files are read again for
//! them, so that no run carries what its rules cannot see.

use foldhash::HashMap;
use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::schema::{Column, RelId, Relation};
use hindlog_data::value::Value;

use super::records::is_named;
use super::{Options, Request, locate, read_inputs};

#[derive(Default)]
pub struct OtherColumns {
    pub names: Vec<String>,
    /// For each row of the relation, those columns of each record that gives it. They end early
    /// where a later file has more.
    pub cells: HashMap<Vec<Value>, Vec<Vec<Value>>>,
}

fn is_declared(relation: &Relation, name: &str) -> bool {
    let has_name = |column: &Column| {
        is_named(name, column.name_in_files())
            || column.parts.iter().any(|part| is_named(name, part))
    };
    relation.columns.iter().any(has_name)
}

/// Those of each of `wanted`, under the `request` and `options` that loaded it.
pub fn other_columns(
    relations: &[Relation],
    request: &Request,
    options: &Options,
    wanted: &[RelId],
) -> Result<Vec<OtherColumns>, Vec<Diagnostic>> {
    let (mut inputs, _) = locate::inputs(relations, request)?;
    if let Some(pipe) = inputs.iter().find(|it| !it.is_file() && wanted.contains(&it.relation)) {
        let message = format!("{}: a pipe cannot be read again for its other columns", pipe.name());
        return Err(vec![Diagnostic::error(message).help("save it as a file")]);
    }
    // The order within a file depends on all the relations that it feeds.
    inputs.retain(|it| it.is_file() && (options.file_order || wanted.contains(&it.relation)));
    let options = Options { bytes_read: Default::default(), ..options.clone() };
    let (listed, _) =
        read_inputs(relations, &inputs, &Options { lists_names: true, ..options.clone() })?;
    for (input, found) in inputs.iter_mut().zip(listed).filter(|it| wanted.contains(&it.0.relation))
    {
        input.others = found.names;
        input
            .others
            .retain(|name| !name.is_empty() && !is_declared(&relations[input.relation], name));
    }
    let (read, _) = read_inputs(relations, &inputs, &options)?;
    let mut all = Vec::from_iter(wanted.iter().map(|_| OtherColumns::default()));
    for (input, found) in inputs.iter().zip(read) {
        let Some(at) = wanted.iter().position(|rel| *rel == input.relation) else { continue };
        let OtherColumns { names, cells } = &mut all[at];
        let new = Vec::from_iter(input.others.iter().filter(|it| !names.contains(it)).cloned());
        names.extend(new);
        let places =
            Vec::from_iter(names.iter().map(|name| input.others.iter().position(|it| it == name)));
        for row in found.table.iter() {
            let (declared, others) = row.split_at(relations[input.relation].arity());
            let own = places.iter().map(|at| at.map_or(Value::NULL, |at| others[at])).collect();
            cells.entry(declared.to_vec()).or_default().push(own);
        }
    }
    Ok(all)
}
