//! A file's columns, with what it takes to put their lists together and to know their durations.

use ::parquet::basic::{ConvertedType, Repetition};
use ::parquet::file::metadata::FileMetaData;
use ::parquet::schema::types::{ColumnDescPtr, Type};
use hindlog_compiler::syntax::MAX_NESTING;

use crate::read::arrow;

#[derive(Clone)]
pub struct Leaf {
    pub index: usize,
    /// Its path, without the groups that only make a list or a map.
    pub name: String,
    pub descriptor: ColumnDescPtr,
    /// For each list that it is in, outermost first, the definition level at which that has an element.
    pub lists: Vec<i16>,
    /// The nanoseconds in its unit, if Arrow's schema says that it is a duration.
    pub duration_unit: Option<i64>,
}

#[derive(Clone, Default)]
struct Path<'a> {
    names: Vec<&'a str>,
    level: i16,
    lists: Vec<i16>,
}

pub fn leaves(file: &FileMetaData) -> Vec<Leaf> {
    let (schema, mut paths) = (file.schema_descr(), Vec::new());
    schema
        .root_schema()
        .get_fields()
        .iter()
        .for_each(|it| walk(it, Path::default(), true, &mut paths));
    let stored = file.key_value_metadata().into_iter().flatten().find(|it| it.key == arrow::KEY);
    let units = stored.and_then(|it| arrow::duration_units(it.value.as_deref()?));
    let units = units.filter(|it| it.len() == paths.len()).unwrap_or_default();
    let leaf = |(index, (path, descriptor)): (usize, (Path, &ColumnDescPtr))| Leaf {
        index,
        name: path.names.join("."),
        descriptor: descriptor.clone(),
        lists: path.lists,
        duration_unit: units.get(index).copied().flatten(),
    };
    let all = paths.into_iter().zip(schema.columns()).enumerate().map(leaf);
    all.filter(|leaf| leaf.lists.len() < MAX_NESTING).collect()
}

/// Adds the path of each column in `field`, in the file's order.
fn walk<'a>(field: &'a Type, mut path: Path<'a>, is_named: bool, paths: &mut Vec<Path<'a>>) {
    let info = field.get_basic_info();
    let repetition = if info.has_repetition() { info.repetition() } else { Repetition::REQUIRED };
    path.names.extend(is_named.then(|| field.name()));
    path.level = path.level.saturating_add((repetition != Repetition::REQUIRED).into());
    path.lists.extend((repetition == Repetition::REPEATED).then_some(path.level));
    if field.is_primitive() {
        return paths.push(path);
    }
    let is_collection = matches!(info.converted_type(), ConvertedType::LIST | ConvertedType::MAP);
    // A list's repeated group wraps its one element, unless an old writer made it the element.
    let is_wrapper = !is_named
        && repetition == Repetition::REPEATED
        && field.get_fields().len() == 1
        && field.name() != "array"
        && !field.name().ends_with("_tuple");
    for child in field.get_fields() {
        walk(child, path.clone(), !is_collection && !is_wrapper, paths);
    }
}
