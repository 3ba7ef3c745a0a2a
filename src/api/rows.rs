//! Rows to and from serde's types, by way of the command's JSON. All of this needs a pin.

use hindlog_calendar::iso;
use hindlog_compiler::function::Kind;
use hindlog_compiler::ir::program::Program;
use hindlog_compiler::schema::{Column, RelId, TimeKind};
use hindlog_data::threads::STACK;
use hindlog_data::value::{MAX_REPEATED, Value, View, depth};
use hindlog_files::read;
use hindlog_files::write::json_value;
use serde::de::value::{MapDeserializer, SeqDeserializer};
use serde::de::{DeserializeOwned, IntoDeserializer, Visitor};
use serde::{Deserializer, Serialize};
use serde_json::{Map, Value as Json, json};

use super::error::{Error, ErrorKind};
use super::value::TAGGED;

/// Values that nest deeper than this get a stack of their own, as the caller's may be small.
const SHALLOW: u16 = 16;

/// `None` if the relation's `where` leaves the row out. `number` is the row's `@row`.
pub fn read(
    program: &Program,
    options: &read::Options,
    time: Option<TimeKind>,
    relation: &str,
    row: &impl Serialize,
    number: u64,
) -> Result<Option<(RelId, Vec<Value>)>, Error> {
    let input = |error| Error::of(ErrorKind::Input, vec![error], &program.sources);
    let rel = read::input_named(&program.relations, relation).map_err(input)?;
    let row = match serde_json::to_value(row)
        .map_err(|it| Error::new(ErrorKind::Input, it.to_string()))?
    {
        Json::Object(members) if !is_one_value(&members, &program.relations[rel].columns) => {
            Json::Object(by_file_names(members, &program.relations[rel])?)
        }
        row @ Json::Array(_) => row,
        value => json!([value]),
    };
    let line = Json::from_iter([("relation", relation.into()), ("row", row)]).to_string();
    let options = read::Options { time, ..options.clone() };
    let parse = || read::parse_line(&program.relations, &line, ("row", number), &options);
    let is_deep =
        line.bytes().filter(|byte| *byte == b'[' || *byte == b'(').count() > SHALLOW.into();
    if is_deep { stacker::grow(STACK, parse) } else { parse() }.map_err(input)
}

/// Whether these are the members of a datetime or a duration, and not a row.
fn is_one_value(members: &Map<String, Json>, columns: &[Column]) -> bool {
    let is_tag = |key: &String| ["datetime", "duration"].contains(&key.as_str());
    matches!(columns, [only] if members.len() == 1 && members.keys().all(|key| is_tag(key) && key != only.name_in_files() && *key != only.name))
}

/// Gives each member that has a column's own name the name which that has in files. It is an
/// error if a column is lacking while a member is left over.
fn by_file_names(
    mut members: Map<String, Json>,
    relation: &hindlog_compiler::schema::Relation,
) -> Result<Map<String, Json>, Error> {
    let columns = || relation.columns.iter().filter(|it| !it.is_row_number);
    let leads_to = |key: &str, name: &str| {
        key.eq_ignore_ascii_case(name)
            || name.split(['.', '[']).next().is_some_and(|it| key.eq_ignore_ascii_case(it))
    };
    for column in columns() {
        if !members.keys().any(|key| leads_to(key, column.name_in_files()))
            && columns().all(|other| other.name_in_files() != column.name)
            && let Some(value) = members.remove(&column.name)
        {
            members.insert(column.name_in_files().into(), value);
        }
    }
    let names = || columns().filter(|it| it.parts.is_empty()).map(Column::name_in_files);
    let lacking = names().find(|name| !members.keys().any(|key| leads_to(key, name)));
    let others = relation.columns.iter().flat_map(|it| it.parts.iter().chain([&it.name]));
    let others = Vec::from_iter(
        others.chain(relation.filter.wanted.iter().map(|it| &it.0)).map(String::as_str),
    );
    let spare = members
        .keys()
        .find(|key| !names().chain(others.iter().copied()).any(|name| leads_to(key, name)));
    let is_left_out = relation
        .filter
        .wanted
        .as_ref()
        .is_some_and(|(name, text)| members.get(name).is_some_and(|it| it != text));
    match lacking.zip(spare).filter(|_| !is_left_out) {
        Some((name, key)) => Err(Error::new(
            ErrorKind::Input,
            format!(
                "this row lacks `{name}`, which `{}` has, and has `{key}`, which it does not",
                relation.name
            ),
        )),
        None => Ok(members),
    }
}

/// With `is_tagged`, as [`crate::Value`] has it.
fn json_of(value: Value, is_tagged: bool) -> Json {
    let all = |values: &[Value]| values.iter().map(|it| json_of(*it, is_tagged)).collect::<Json>();
    match value.view() {
        View::Null => Json::Null,
        View::Int(n) => n.into(),
        View::Float(x) => x.into(),
        View::Text(text) => (*text).into(),
        View::Datetime(micros) if is_tagged => json!({"datetime": micros}),
        View::Duration(micros) if is_tagged => json!({"duration": micros}),
        View::Datetime(_) | View::Duration(_) => json_value(value).trim_matches('"').into(),
        View::Set(members) => Json::from_iter([("set", all(members))]),
        View::Compound(name, args) => Json::from_iter([("term", name.into()), ("args", all(args))]),
    }
}

/// A sequence is a set.
pub fn value_of(json: &Json) -> Option<Value> {
    let all = |json: &Json| json.as_array()?.iter().map(value_of).collect::<Option<Vec<_>>>();
    match json {
        Json::Null => Some(Value::NULL),
        Json::Bool(truth) => Some(Value::text(&truth.to_string())),
        Json::Number(number) if number.is_f64() => Value::float(number.as_f64()?),
        Json::Number(number) => number.as_i64().map(Value::int),
        Json::String(text) => Some(Value::text(text)),
        Json::Array(_) => Value::set(all(json)?),
        Json::Object(members) => {
            match ["set", "datetime", "duration"].map(|key| members.get(key)) {
                [Some(set), ..] => Value::set(all(set)?),
                [_, Some(micros), _] => Value::datetime(micros.as_i64()?),
                [.., Some(micros)] => Value::duration(micros.as_i64()?),
                _ => Value::compound(json["term"].as_str()?, &all(&json["args"])?),
            }
        }
    }
}

/// A host function's result. It got each datetime or duration as a string, so where it got one, a
/// string of that form is one too.
pub fn result_of(json: &Json, args: &[Value]) -> Option<Value> {
    let Json::String(text) = json else { return value_of(json) };
    let got = |kind| args.iter().any(|arg| arg.kind() == Some(kind));
    let datetime = iso::parse(text).filter(|_| text.ends_with('Z') && got(Kind::Datetime));
    let duration =
        || read::parse_duration(text).filter(|_| text.contains("PT") && got(Kind::Duration));
    let time = datetime
        .and_then(|it| Value::datetime(it.micros()))
        .or_else(|| Value::duration(duration()?));
    time.or_else(|| value_of(json))
}

/// A time or a span that was given as an option.
pub fn option_of(
    value: &crate::Value,
    what: &str,
    fits: impl Fn(Value) -> bool,
) -> Result<Value, Error> {
    let found = serde_json::to_value(value).ok().as_ref().and_then(value_of).filter(|it| fits(*it));
    found.ok_or_else(|| Error::new(ErrorKind::Input, format!("{} is not {what}", json!(value))))
}

/// An error if writing out these values could take the host's memory. It needs room for deep terms.
pub fn check_size(values: &[Value]) -> Result<(), Error> {
    if values.iter().any(|value| value.is_bloated()) {
        let message =
            format!("a term is too large to write out: it repeats over {MAX_REPEATED} parts");
        return Err(Error::new(ErrorKind::Limit, message));
    }
    Ok(())
}

pub fn typed<T: DeserializeOwned>(columns: &[Column], row: &[Value]) -> Result<T, Error> {
    let convert = || {
        check_size(row)?;
        T::deserialize(Named { columns, row }).map_err(|error| {
            let name = std::any::type_name::<T>();
            Error::new(ErrorKind::Input, format!("the row {row:?} does not fit `{name}`: {error}"))
        })
    };
    if row.iter().any(|it| depth(*it) > SHALLOW) {
        stacker::grow(STACK, convert)
    } else {
        convert()
    }
}

/// A row that is an object to what asks for one, and an array to the rest.
struct Named<'a> {
    columns: &'a [Column],
    row: &'a [Value],
}

impl<'de> Deserializer<'de> for Named<'_> {
    type Error = serde_json::Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Self::Error> {
        SeqDeserializer::new(self.row.iter().copied().map(Cell)).deserialize_any(visitor)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Self::Error> {
        // Of columns with one name, the last counts.
        let is_last =
            |at: &usize| self.columns[at + 1..].iter().all(|it| it.name != self.columns[*at].name);
        let members = (0..self.columns.len())
            .filter(is_last)
            .map(|at| (self.columns[at].name.as_str(), Cell(self.row[at])));
        MapDeserializer::new(members).deserialize_any(visitor)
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

/// One value. It is its JSON, but to what asks for a truth value or a [`crate::Value`].
struct Cell(Value);

impl IntoDeserializer<'_, serde_json::Error> for Cell {
    type Deserializer = Cell;

    fn into_deserializer(self) -> Cell {
        self
    }
}

impl<'de> Deserializer<'de> for Cell {
    type Error = serde_json::Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Self::Error> {
        json_of(self.0, false).deserialize_any(visitor)
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Self::Error> {
        match self.0.view() {
            View::Text(text) if ["true", "false"].contains(&&*text) => {
                visitor.visit_bool(*text == *"true")
            }
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Self::Error> {
        if self.0 == Value::NULL { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &str,
        visitor: V,
    ) -> Result<V::Value, Self::Error> {
        match name {
            TAGGED => visitor.visit_newtype_struct(json_of(self.0, true)),
            _ => visitor.visit_newtype_struct(self),
        }
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        name: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Self::Error> {
        json_of(self.0, false).deserialize_enum(name, variants, visitor)
    }

    serde::forward_to_deserialize_any! {
        i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf unit
        unit_struct seq tuple tuple_struct map struct identifier ignored_any
    }
}
