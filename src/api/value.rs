//! Values whose kind is not known beforehand.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use serde_json::{Value as Json, json};

/// The name by which a row's cell knows that a [`Value`] is asked for.
pub(super) const TAGGED: &str = "hindlog::Value";

/// Any value of the language. It can stand in a row, as in `model.rows::<Vec<Value>>("p")`, and be an
/// argument or the result of a function of your own.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// A missing value.
    Null,
    /// An integer.
    Int(i64),
    /// A finite float.
    Float(f64),
    /// Text.
    Text(String),
    /// Microseconds since 1970, in UTC.
    Datetime(i64),
    /// Microseconds.
    Duration(i64),
    /// A name with arguments.
    Compound(String, Vec<Value>),
    /// Its members, in order.
    Set(Vec<Value>),
}

impl From<i64> for Value {
    fn from(n: i64) -> Value {
        Value::Int(n)
    }
}

impl Value {
    fn of(json: &Json) -> Option<Value> {
        let all = |json: &Json| json.as_array()?.iter().map(Value::of).collect::<Option<Vec<_>>>();
        Some(match json {
            Json::Null => Value::Null,
            Json::Bool(truth) => Value::Text(truth.to_string()),
            Json::Number(number) if number.is_f64() => Value::Float(number.as_f64()?),
            Json::Number(number) => Value::Int(number.as_i64()?),
            Json::String(text) => Value::Text(text.clone()),
            Json::Array(_) => Value::Compound("list".into(), all(json)?),
            Json::Object(members) => match members.iter().next()? {
                (key, set) if key == "set" => Value::Set(all(set)?),
                (key, micros) if key == "datetime" => Value::Datetime(micros.as_i64()?),
                (key, micros) if key == "duration" => Value::Duration(micros.as_i64()?),
                _ => Value::Compound(json["term"].as_str()?.into(), all(&json["args"])?),
            },
        })
    }

    fn json(&self) -> Json {
        let all = |values: &[Value]| values.iter().map(Value::json).collect::<Json>();
        match self {
            Value::Null => Json::Null,
            Value::Int(n) => (*n).into(),
            Value::Float(x) => (*x).into(),
            Value::Text(text) => text.as_str().into(),
            Value::Datetime(micros) => json!({"datetime": micros}),
            Value::Duration(micros) => json!({"duration": micros}),
            Value::Compound(name, args) => {
                Json::from_iter([("term", name.as_str().into()), ("args", all(args))])
            }
            Value::Set(members) => Json::from_iter([("set", all(members))]),
        }
    }
}

/// As the command's JSON, but that a datetime is `{"datetime": N}` and a duration `{"duration": N}`.
impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.json().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Value, D::Error> {
        #[derive(Deserialize)]
        #[serde(rename = "hindlog::Value")]
        struct Tagged(Json);

        let Tagged(json) = Tagged::deserialize(deserializer)?;
        Value::of(&json).ok_or_else(|| de::Error::custom(format!("{json} is not a value")))
    }
}
