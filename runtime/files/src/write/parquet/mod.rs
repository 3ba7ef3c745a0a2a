//! Parquet, with the rows and columns that CSV would have.

use std::io::{self, Write};
use std::sync::Arc;

use ::parquet::basic::{Compression, LogicalType, Repetition, TimeUnit, Type as Physical};
use ::parquet::data_type::{ByteArray, ByteArrayType, DoubleType, Int64Type};
use ::parquet::errors::Result as Encoded;
use ::parquet::file::properties::WriterProperties;
use ::parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use ::parquet::schema::types::Type;
use hindlog_compiler::function::Kind;
use hindlog_compiler::schema::ColumnType;
use hindlog_data::outcome::{Listing, Model, Partition};
use hindlog_data::value::{Value, View};

use super::flat::{LABELS, Label, Sink};
use super::{Out, Summary, cell, distinct_names, sections};

const ROW_GROUP: usize = 1 << 17;

struct Column {
    name: String,
    declared: Option<ColumnType>,
    values: Vec<Value>,
}

/// A column has one type, so labelled rows are gathered until the end.
pub struct Parquet<'a, 'b> {
    out: &'a mut Out<'b>,
    columns: Vec<Column>,
}

impl<'a, 'b> Parquet<'a, 'b> {
    pub fn new(out: &'a mut Out<'b>) -> Self {
        Parquet { out, columns: Vec::new() }
    }

    fn add(&mut self, name: &str, declared: Option<ColumnType>, values: Vec<Value>) {
        self.columns.push(Column { name: name.into(), declared, values });
    }

    /// Adds `count` rows with this label, and `null` where `listing` has no such column.
    fn extend(&mut self, label: Label, count: usize, listing: Option<&Listing>) {
        let names = listing.map(|it| distinct_names(&it.columns, &LABELS)).unwrap_or_default();
        for Column { name, values, .. } in &mut self.columns {
            let same = match (name.as_str(), listing.zip(names.iter().position(|it| it == name))) {
                (_, Some((listing, at))) => {
                    values.extend(listing.rows.iter().map(|row| row[at]));
                    continue;
                }
                ("partition", _) => label.partition,
                ("model", _) => label.model.map(|number| Value::int(number as i64)),
                ("kind", _) => Some(Value::text(label.kind)),
                ("relation", _) => listing.map(|it| Value::text(&it.name)),
                _ => None,
            };
            values.extend(std::iter::repeat_n(same.unwrap_or(Value::NULL), count));
        }
    }

    fn finish(&mut self) -> io::Result<()> {
        self.out.write_all(&encode(&self.columns).map_err(io::Error::other)?)
    }
}

impl Sink for Parquet<'_, '_> {
    fn plain(&mut self, listing: &Listing) -> io::Result<()> {
        for (at, name) in distinct_names(&listing.columns, &[]).iter().enumerate() {
            self.add(
                name,
                listing.columns[at].declared,
                listing.rows.iter().map(|row| row[at]).collect(),
            );
        }
        if listing.columns.is_empty() {
            self.add("holds", None, vec![Value::text("true"); listing.rows.len()]);
        }
        self.finish()
    }

    fn count(&mut self, summary: &Summary) -> io::Result<()> {
        self.add("count", None, vec![Value::text(&summary.count.to_string())]);
        self.add("complete", None, vec![Value::text(&summary.limit.is_none().to_string())]);
        self.finish()
    }

    fn begin(&mut self, partitioned: bool, numbered: bool, first: &Model) -> io::Result<()> {
        let labels = LABELS.into_iter().zip([partitioned, numbered, true, true]);
        labels.filter(|(_, shown)| *shown).for_each(|(name, _)| self.add(name, None, Vec::new()));
        for listing in sections(first).into_iter().flat_map(|(_, listings)| listings) {
            for name in distinct_names(&listing.columns, &LABELS) {
                if self.columns.iter().all(|column| column.name != name) {
                    self.add(&name, None, Vec::new());
                }
            }
        }
        Ok(())
    }

    fn partition(&mut self, _: &Partition) -> io::Result<()> {
        Ok(())
    }

    fn labelled(&mut self, label: Label, listing: &Listing) -> io::Result<()> {
        self.extend(label, listing.rows.len(), Some(listing));
        Ok(())
    }

    fn end(&mut self, summary: &Summary) -> io::Result<()> {
        let partitioned = self.columns.first().is_some_and(|it| it.name == "partition");
        for it in summary.rejected_partitions().filter(|_| partitioned) {
            self.extend(Label { partition: it.partition, model: None, kind: "rejected" }, 1, None);
        }
        if summary.limit.is_some() {
            self.extend(Label { partition: None, model: None, kind: "incomplete" }, 1, None);
        }
        self.finish()
    }
}

impl Column {
    /// The kind that all values have. Text stands in for a mix.
    fn kind(&self) -> Kind {
        let mut kinds = self.values.iter().filter_map(|value| value.kind());
        match (kinds.next(), self.declared) {
            (_, Some(ColumnType::Term)) => Kind::Text,
            (Some(first), _) if kinds.all(|kind| kind == first) => first,
            (None, Some(ColumnType::Int)) => Kind::Int,
            (None, Some(ColumnType::Float)) => Kind::Float,
            (None, Some(ColumnType::Datetime)) => Kind::Datetime,
            _ => Kind::Text,
        }
    }

    fn schema(&self, kind: Kind) -> Encoded<Arc<Type>> {
        let (physical, logical) = match kind {
            Kind::Int => (Physical::INT64, None),
            Kind::Float => (Physical::DOUBLE, None),
            Kind::Datetime => {
                (Physical::INT64, Some(LogicalType::timestamp(true, TimeUnit::MICROS)))
            }
            _ => (Physical::BYTE_ARRAY, Some(LogicalType::String)),
        };
        let builder = Type::primitive_type_builder(&self.name, physical).with_logical_type(logical);
        builder.with_repetition(Repetition::OPTIONAL).build().map(Arc::new)
    }

    fn write(&self, start: usize, kind: Kind, out: &mut SerializedColumnWriter) -> Encoded<usize> {
        let values = &self.values[start..self.values.len().min(start + ROW_GROUP)];
        let levels: Vec<i16> = values.iter().map(|&value| (value != Value::NULL).into()).collect();
        let (mut words, mut floats, mut texts) = (Vec::new(), Vec::new(), Vec::new());
        for &value in values {
            match (kind, value.view()) {
                (_, View::Null) => {}
                (Kind::Int, View::Int(n)) | (Kind::Datetime, View::Datetime(n)) => words.push(n),
                (Kind::Float, View::Float(x)) => floats.push(x),
                _ => {
                    let mut text = String::new();
                    match self.declared {
                        Some(ColumnType::Term) => cell::push_term(&mut text, value),
                        _ => cell::push(&mut text, value),
                    }
                    texts.push(ByteArray::from(text.into_bytes()));
                }
            }
        }
        let levels = Some(&levels[..]);
        match kind {
            Kind::Int | Kind::Datetime => {
                out.typed::<Int64Type>().write_batch(&words, levels, None)
            }
            Kind::Float => out.typed::<DoubleType>().write_batch(&floats, levels, None),
            _ => out.typed::<ByteArrayType>().write_batch(&texts, levels, None),
        }
    }
}

fn encode(columns: &[Column]) -> Encoded<Vec<u8>> {
    let columns: Vec<(&Column, Kind)> = columns.iter().map(|it| (it, it.kind())).collect();
    let fields = columns.iter().map(|(column, kind)| column.schema(*kind));
    let schema = Type::group_type_builder("schema").with_fields(fields.collect::<Encoded<_>>()?);
    let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
    let mut file =
        SerializedFileWriter::new(Vec::new(), schema.build()?.into(), properties.into())?;
    for start in (0..columns.first().map_or(0, |it| it.0.values.len())).step_by(ROW_GROUP) {
        let mut group = file.next_row_group()?;
        for (column, kind) in &columns {
            let Some(mut out) = group.next_column()? else { break };
            column.write(start, *kind, &mut out)?;
            out.close()?;
        }
        group.close()?;
    }
    file.into_inner()
}
