//! Columns of values to a Parquet file, whose row groups are encoded on all threads.

use std::io::{self, Write};
use std::ops::Range;
use std::sync::Arc;

use ::parquet::basic::{Compression, LogicalType, Repetition, TimeUnit, Type as Physical};
use ::parquet::column::writer::{ColumnCloseResult, ColumnWriterImpl};
use ::parquet::data_type::{ByteArray, ByteArrayType, DataType, DoubleType, Int64Type};
use ::parquet::errors::Result as Encoded;
use ::parquet::file::properties::{EnabledStatistics, WriterProperties, WriterPropertiesBuilder};
use ::parquet::file::writer::{SerializedFileWriter, SerializedPageWriter, TrackedWrite};
use ::parquet::schema::types::{ColumnDescPtr, Type};
use bytes::Bytes;
use hindlog_compiler::function::Kind;
use hindlog_compiler::schema::ColumnType;
use hindlog_data::parallel::{self, map_in_order};
use hindlog_data::rows::Rows;
use hindlog_data::value::{Value, View, prefetch};

use crate::write::{Out, cell, kinds};

const ROW_GROUP: usize = 1 << 17;
/// The values that are converted at a time, which are few enough to stay in the cache.
const BATCH: usize = 1 << 10;

/// The values at `place` in `rows`.
pub struct Column {
    pub name: String,
    pub declared: Option<ColumnType>,
    /// What the rules would give it, should it have no value.
    pub expected: Option<Kind>,
    pub rows: Arc<Rows>,
    pub place: usize,
}

/// One column of one row group.
struct Chunk {
    bytes: Bytes,
    summary: ColumnCloseResult,
}

pub fn write(columns: &[Column], out: &mut Out) -> io::Result<()> {
    let len = columns.first().map_or(0, |it| it.rows.len());
    let threads = if len > ROW_GROUP { out.threads } else { 1 };
    let kinds = parallel::map(columns.iter(), threads, Column::kind);
    let mut file = begin(columns, &kinds).map_err(io::Error::other)?;
    let descriptors = file.schema_descr().columns().to_vec();
    let encode = |start: usize| {
        let rows = start..len.min(start + ROW_GROUP);
        let chunk = |at: usize| columns[at].encode(rows.clone(), kinds[at], &descriptors[at]);
        (0..columns.len()).map(chunk).collect::<Encoded<Vec<Chunk>>>()
    };
    map_in_order((0..len).step_by(ROW_GROUP), threads, encode, |groups| {
        for chunks in groups {
            chunks.and_then(|chunks| append(&mut file, chunks)).map_err(io::Error::other)?;
            // The writer counts its own offsets, so its buffer can be emptied.
            out.write_all(file.inner())?;
            file.inner_mut().clear();
        }
        out.write_all(&file.into_inner().map_err(io::Error::other)?)
    })
}

fn properties() -> WriterPropertiesBuilder {
    WriterProperties::builder().set_compression(Compression::SNAPPY)
}

fn begin(columns: &[Column], kinds: &[Kind]) -> Encoded<SerializedFileWriter<Vec<u8>>> {
    let fields = columns.iter().zip(kinds).map(|(column, kind)| column.schema(*kind));
    let schema = Type::group_type_builder("schema").with_fields(fields.collect::<Encoded<_>>()?);
    let named = columns.iter().map(|column| column.name.as_str()).zip(kinds.iter().copied());
    let arrow = kinds.contains(&Kind::Duration).then(|| vec![super::arrow::schema(named)]);
    let properties = properties().set_key_value_metadata(arrow).build();
    SerializedFileWriter::new(Vec::new(), schema.build()?.into(), properties.into())
}

fn append(file: &mut SerializedFileWriter<Vec<u8>>, chunks: Vec<Chunk>) -> Encoded<()> {
    let mut group = file.next_row_group()?;
    for Chunk { bytes, summary } in chunks {
        group.append_column(&bytes, summary)?;
    }
    group.close().map(drop)
}

impl Column {
    fn values(&self, rows: Range<usize>) -> impl Iterator<Item = Value> {
        rows.map(|row| self.rows.row(row)[self.place])
    }

    fn kind(&self) -> Kind {
        kinds::common(self.values(0..self.rows.len()), self.declared, self.expected)
    }

    fn schema(&self, kind: Kind) -> Encoded<Arc<Type>> {
        let (physical, logical) = match kind {
            Kind::Int | Kind::Duration => (Physical::INT64, None),
            Kind::Float => (Physical::DOUBLE, None),
            Kind::Datetime => {
                (Physical::INT64, Some(LogicalType::timestamp(true, TimeUnit::MICROS)))
            }
            _ => (Physical::BYTE_ARRAY, Some(LogicalType::String)),
        };
        let builder = Type::primitive_type_builder(&self.name, physical).with_logical_type(logical);
        builder.with_repetition(Repetition::OPTIONAL).build().map(Arc::new)
    }

    fn encode(&self, rows: Range<usize>, kind: Kind, descriptor: &ColumnDescPtr) -> Encoded<Chunk> {
        match kind {
            Kind::Int | Kind::Datetime | Kind::Duration => {
                // Repeats in a sorted column are neighbours, which compress without a dictionary.
                let dictionary = !self.values(rows.clone()).is_sorted();
                let properties = properties().set_dictionary_enabled(dictionary);
                self.encode_as::<Int64Type>(rows, descriptor, properties, words)
            }
            Kind::Float => self.encode_as::<DoubleType>(rows, descriptor, properties(), floats),
            _ => {
                // The least and the greatest text are slow to find, and of use only if it is sorted.
                let is_sorted =
                    self.values(rows.clone()).is_sorted_by(|a, b| a.total_cmp(*b).is_le());
                let statistics =
                    if is_sorted { EnabledStatistics::Page } else { EnabledStatistics::None };
                let properties = properties().set_statistics_enabled(statistics);
                self.encode_as::<ByteArrayType>(rows, descriptor, properties, |it| self.texts(it))
            }
        }
    }

    /// `convert` is given no `null`.
    fn encode_as<T: DataType>(
        &self,
        rows: Range<usize>,
        descriptor: &ColumnDescPtr,
        properties: WriterPropertiesBuilder,
        convert: impl Fn(&[Value]) -> Vec<T::T>,
    ) -> Encoded<Chunk> {
        let mut bytes = TrackedWrite::new(Vec::new());
        let pages = Box::new(SerializedPageWriter::new(&mut bytes));
        let mut writer =
            ColumnWriterImpl::<T>::new(Arc::clone(descriptor), properties.build().into(), pages);
        for start in rows.clone().step_by(BATCH) {
            let mut values: Vec<Value> = self.values(start..rows.end.min(start + BATCH)).collect();
            let levels: Vec<i16> = values.iter().map(|&it| (it != Value::NULL).into()).collect();
            values.retain(|&it| it != Value::NULL);
            writer.write_batch(&convert(&values), Some(&levels), None)?;
        }
        let summary = writer.close()?;
        Ok(Chunk { bytes: bytes.into_inner()?.into(), summary })
    }

    /// They share one allocation.
    fn texts(&self, values: &[Value]) -> Vec<ByteArray> {
        let (mut text, mut lengths) = (String::new(), Vec::with_capacity(values.len()));
        prefetch(values);
        for &value in values {
            let start = text.len();
            match self.declared {
                Some(ColumnType::Term) => cell::push_term(&mut text, value),
                _ => cell::push(&mut text, value),
            }
            lengths.push(text.len() - start);
        }
        let mut bytes = Bytes::from(text);
        lengths.into_iter().map(|length| bytes.split_to(length).into()).collect()
    }
}

fn words(values: &[Value]) -> Vec<i64> {
    let word = |value: &Value| match value.view() {
        View::Int(n) | View::Datetime(n) | View::Duration(n) => Some(n),
        _ => None,
    };
    values.iter().filter_map(word).collect()
}

fn floats(values: &[Value]) -> Vec<f64> {
    let float = |value: &Value| match value.view() {
        View::Float(x) => Some(x),
        _ => None,
    };
    values.iter().filter_map(float).collect()
}
