//! Paths with `[]`, as in `Records[].eventTime`, which give a row for each element of an array.

use serde_json::value::RawValue;

use super::object::Object;
use super::{datum, document, is_text};
use crate::read::encoding::line_breaks;
use crate::read::findings::Fault;
use crate::read::records::{Collector, Data, Datum};

const EACH: &str = "[]";

/// Within how many brackets of a record its rows lie.
pub fn depth(names: &[String]) -> usize {
    let depth = |name: &String| {
        let (arrays, _) = name.rsplit_once(EACH)?;
        Some(arrays.matches('.').count() + arrays.matches(EACH).count() + 2)
    };
    names.iter().filter_map(depth).max().unwrap_or(0)
}

/// What is left of a column's path, and the column's place among the names.
type Path<'n> = (usize, &'n str);

/// Its elements, and the paths into each.
type Array<'j, 'n> = (Vec<&'j RawValue>, Vec<Path<'n>>);

struct Walk<'r, 'c, 'j> {
    rows: &'r mut Collector<'c>,
    record: &'j str,
    data: Data<'j>,
    /// How far into the record its lines have been counted, and the line there.
    counted: usize,
    line: u64,
}

pub fn add(rows: &mut Collector, line: u64, record: &str) {
    let object = match Object::parse(record) {
        Ok(object) => object,
        Err(fault) => match document::without_nan(record) {
            Some(record) => return add(rows, line, &record),
            None => return rows.refuse(line, fault, record),
        },
    };
    let names = rows.names.clone();
    let paths = Vec::from_iter(names.iter().map(String::as_str).enumerate());
    let data = Data::from_elem(Datum::Absent, names.len());
    Walk { rows, record, data, counted: 0, line }.descend(record, &object, &paths);
}

impl<'j> Walk<'_, '_, 'j> {
    /// Adds the rows in `json`, whose members are those of `object`.
    fn descend(&mut self, json: &'j str, object: &Object<'j>, paths: &[Path]) {
        let start = json.as_ptr().addr() - self.record.as_ptr().addr();
        self.line += line_breaks(&self.record.as_bytes()[self.counted..start]);
        self.counted = start;
        match self.fill(json, object, paths) {
            Err(fault) => self.rows.refuse(self.line, fault, json),
            Ok(None) => self.rows.add(self.line, &self.data, Some(json)),
            Ok(Some((elements, deeper))) => {
                for element in elements.into_iter().map(RawValue::get) {
                    if self.rows.is_done() {
                        break;
                    }
                    self.descend(element, &Object::of(element), &deeper);
                }
            }
        }
    }

    /// Sets the columns that `json` has itself. Gives the array that the others lie in, if any do.
    fn fill<'n>(
        &mut self,
        json: &'j str,
        object: &Object<'j>,
        paths: &[Path<'n>],
    ) -> Result<Option<Array<'j, 'n>>, Fault> {
        let (mut array, mut deeper) = (None, Vec::new());
        let part = |path: &str| if path.is_empty() { Ok(Some(json)) } else { object.at(path) };
        for &(at, path) in paths {
            // A key may itself have brackets, as those of a web form do.
            match (part(path)?, path.split_once(EACH)) {
                (None, Some((above, _))) if *array.get_or_insert(above) != above => {
                    let fault = Fault::new(
                        "these columns lie in two arrays, of which neither is in the other",
                    );
                    return Err(fault.help("declare a relation for each array"));
                }
                (None, Some((_, below))) => {
                    deeper.push((at, below.strip_prefix('.').unwrap_or(below)))
                }
                (own, _) => {
                    self.data[at] =
                        own.map_or(Datum::Absent, |it| datum(it, is_text(self.rows, at)))
                }
            }
        }
        let Some(array) = array else { return Ok(None) };
        let elements = match part(array)? {
            None => {
                self.rows.miss();
                Vec::new()
            }
            Some("null") => Vec::new(),
            Some(json) => serde_json::from_str(json)
                .map_err(|_| Fault::new(format!("`{array}` is not an array")))?,
        };
        Ok(Some((elements, deeper)))
    }
}
