//! Rows to and from serde's types, by way of the command's JSON.

use hindlog_compiler::ir::program::Program;
use hindlog_compiler::schema::{Column, RelId, TimeKind};
use hindlog_data::value::{Value, View};
use hindlog_files::read;
use hindlog_files::write::json_value;
use serde::de::{DeserializeOwned, Visitor};
use serde::{Deserializer, Serialize};
use serde_json::{Value as Json, json};

use super::error::{Error, ErrorKind};

/// `None` if the relation's `where` leaves the row out. `number` is the row's `@row`.
pub fn read(
    program: &Program,
    time: Option<TimeKind>,
    relation: &str,
    row: &impl Serialize,
    number: u64,
) -> Result<Option<(RelId, Vec<Value>)>, Error> {
    let row = serde_json::to_value(row)
        .map_err(|error| Error::new(ErrorKind::Input, error.to_string()))?;
    let row = if row.is_array() || row.is_object() { row } else { json!([row]) };
    let (line, options) = (
        json!({"relation": relation, "row": row}).to_string(),
        read::Options { time, ..Default::default() },
    );
    let parsed = read::parse_line(&program.relations, &line, ("row", number), &options);
    parsed.map_err(|error| Error::of(ErrorKind::Input, vec![error], &program.sources))
}

fn json_of(value: Value) -> Json {
    let all = |values: &[Value]| values.iter().copied().map(json_of).collect::<Json>();
    match value.view() {
        View::Null => Json::Null,
        View::Int(n) => n.into(),
        View::Float(x) => x.into(),
        View::Text(text) => (*text).into(),
        View::Datetime(_) | View::Duration(_) => json_value(value).trim_matches('"').into(),
        View::Set(members) => json!({"set": all(members)}),
        View::Compound(name, args) => json!({"term": name, "args": all(args)}),
    }
}

/// A host function's result. A sequence is a set.
pub fn value_of(json: &Json) -> Option<Value> {
    let all = |json: &Json| json.as_array()?.iter().map(value_of).collect::<Option<Vec<_>>>();
    match json {
        Json::Null => Some(Value::NULL),
        Json::Bool(truth) => Some(Value::text(&truth.to_string())),
        Json::Number(number) if number.is_f64() => Value::float(number.as_f64()?),
        Json::Number(number) => number.as_i64().map(Value::int),
        Json::String(text) => Some(Value::text(text)),
        Json::Array(_) => Value::set(all(json)?),
        Json::Object(members) => match members.get("set") {
            Some(set) => Value::set(all(set)?),
            None => Value::compound(json["term"].as_str()?, &all(&json["args"])?),
        },
    }
}

pub fn typed<T: DeserializeOwned>(columns: &[Column], row: &[Value]) -> Result<T, Error> {
    T::deserialize(Named { columns, row }).map_err(|error| {
        Error::new(
            ErrorKind::Input,
            format!("the row {row:?} does not fit `{}`: {error}", std::any::type_name::<T>()),
        )
    })
}

/// A row that is an object to what asks for one, and an array to the rest.
struct Named<'a> {
    columns: &'a [Column],
    row: &'a [Value],
}

impl<'de> Deserializer<'de> for Named<'_> {
    type Error = serde_json::Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Self::Error> {
        self.row.iter().copied().map(json_of).collect::<Json>().deserialize_any(visitor)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Self::Error> {
        let members = self
            .columns
            .iter()
            .zip(self.row)
            .map(|(column, value)| (column.name.clone(), json_of(*value)));
        members.collect::<Json>().deserialize_any(visitor)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        _: &[&str],
        visitor: V,
    ) -> Result<V::Value, Self::Error> {
        self.deserialize_map(visitor)
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit
        unit_struct newtype_struct seq tuple tuple_struct enum identifier ignored_any
    }
}
