//! Arrow's schema for a Parquet file, which tells pandas and Polars that some integers are durations.

use ::parquet::file::metadata::KeyValue;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use hindlog_compiler::function::Kind;
use polars_arrow_format::ipc::planus::Builder;
use polars_arrow_format::ipc::{
    Duration, Endianness, Field, FloatingPoint, Int, Message, MessageHeader, MetadataVersion,
    Precision, Schema, TimeUnit, Timestamp, Type, Utf8,
};

use crate::read::arrow::{CONTINUATION, KEY};

fn field((name, kind): (&str, Kind)) -> Field {
    let unit = TimeUnit::Microsecond;
    let type_ = Some(match kind {
        Kind::Int => Type::Int(Box::new(Int { bit_width: 64, is_signed: true })),
        Kind::Float => {
            Type::FloatingPoint(Box::new(FloatingPoint { precision: Precision::Double }))
        }
        Kind::Datetime => {
            Type::Timestamp(Box::new(Timestamp { unit, timezone: Some("UTC".into()) }))
        }
        Kind::Duration => Type::Duration(Box::new(Duration { unit })),
        _ => Type::Utf8(Box::new(Utf8 {})),
    });
    let children = Some(Vec::new());
    Field {
        name: Some(name.into()),
        nullable: true,
        type_,
        dictionary: None,
        children,
        custom_metadata: None,
    }
}

pub fn schema<'a>(columns: impl Iterator<Item = (&'a str, Kind)>) -> KeyValue {
    let fields = Some(columns.map(field).collect());
    let schema =
        Schema { endianness: Endianness::Little, fields, custom_metadata: None, features: None };
    let header = Some(MessageHeader::Schema(Box::new(schema)));
    let message =
        Message { version: MetadataVersion::V5, header, body_length: 0, custom_metadata: None };
    let mut bytes = Builder::new().finish(&message, None).to_vec();
    bytes.resize(bytes.len().next_multiple_of(8), 0);
    let framed = [&CONTINUATION[..], &(bytes.len() as u32).to_le_bytes(), &bytes].concat();
    KeyValue::new(KEY.into(), BASE64_STANDARD.encode(framed))
}
