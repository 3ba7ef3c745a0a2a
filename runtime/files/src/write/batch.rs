//! A listing as one of Arrow's record batches, with the types that Parquet would have.

use std::sync::Arc;

use arrow_array::builder::LargeStringBuilder;
use arrow_array::{
    ArrayRef, BooleanArray, DurationMicrosecondArray, Float64Array, Int64Array, RecordBatch,
    RecordBatchOptions, TimestampMicrosecondArray,
};
use arrow_schema::{ArrowError, Field, Schema};
use hindlog_compiler::function::Kind;
use hindlog_compiler::schema::{Column, ColumnType};
use hindlog_data::outcome::Listing;
use hindlog_data::value::{Value, View};

use super::{cell, distinct_names, kinds};

/// `expected` has the kind that the rules give each column of the relation.
pub fn to_batch(listing: &Listing, expected: &[Option<Kind>]) -> Result<RecordBatch, ArrowError> {
    let array = |at| array(listing, at, kinds::expected(expected, listing, at));
    let arrays = Vec::from_iter((0..listing.columns.len()).map(array));
    let own = Vec::from_iter(listing.columns.iter().map(|it| Column::named(&it.name)));
    let field =
        |(name, array): (String, &ArrayRef)| Field::new(name, array.data_type().clone(), true);
    let schema =
        Schema::new(Vec::from_iter(distinct_names(&own, &[]).into_iter().zip(&arrays).map(field)));
    let options = RecordBatchOptions::new().with_row_count(Some(listing.rows.len()));
    RecordBatch::try_new_with_options(Arc::new(schema), arrays, &options)
}

fn array(listing: &Listing, at: usize, expected: Option<Kind>) -> ArrayRef {
    let (column, values) = (&listing.columns[at], || listing.rows.iter().map(move |row| row[at]));
    let word = |value: Value| match value.view() {
        View::Int(n) | View::Datetime(n) | View::Duration(n) => Some(n),
        _ => None,
    };
    let float = |value: Value| match value.view() {
        View::Float(x) => Some(x),
        View::Int(n) if n.unsigned_abs() <= 1 << f64::MANTISSA_DIGITS => Some(n as f64),
        _ => None,
    };
    let (truths, present) =
        (["false", "true"].map(Value::text), || values().filter(|it| *it != Value::NULL));
    let may_be_truth = column.is_truth || column.declared.is_none() && present().next().is_some();
    match kinds::common(values(), column.declared, expected) {
        Kind::Int => Arc::new(Int64Array::from_iter(values().map(word))),
        Kind::Float => Arc::new(Float64Array::from_iter(values().map(float))),
        Kind::Datetime => {
            Arc::new(TimestampMicrosecondArray::from_iter(values().map(word)).with_timezone("UTC"))
        }
        Kind::Duration => Arc::new(DurationMicrosecondArray::from_iter(values().map(word))),
        // A mix of integers and floats, where no digit is lost.
        _ if column.declared.is_none()
            && present().next().is_some()
            && present().all(|it| float(it).is_some()) =>
        {
            Arc::new(Float64Array::from_iter(values().map(float)))
        }
        _ if may_be_truth && present().all(|it| truths.contains(&it)) => {
            Arc::new(BooleanArray::from_iter(
                values().map(|it| (it != Value::NULL).then_some(it == truths[1])),
            ))
        }
        _ => {
            let (mut texts, mut text) = (LargeStringBuilder::new(), String::new());
            let push = if column.declared == Some(ColumnType::Term) {
                cell::push_term
            } else {
                cell::push
            };
            for value in values() {
                text.clear();
                push(&mut text, value);
                texts.append_option((value != Value::NULL).then_some(&text));
            }
            Arc::new(texts.finish())
        }
    }
}
