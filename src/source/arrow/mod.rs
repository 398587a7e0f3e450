//! Arrow's record batches as a frame.
//!
//! Slices of a column are decoded in parallel and then interned in order, so the codes do not depend on the threads.

mod decode;
mod decoded;

use arrow_array::{Array, ArrayRef, RecordBatch};
use arrow_schema::{DataType, Field, Schema};
use rayon::prelude::*;

use super::Storage;
use super::frame::{DataFrame, FrameColumn};
use super::lines::{in_file, on_line};
use super::naming::is_index;
use crate::budget::Budget;
use crate::error::Result;
use crate::table::{Column, Pool, Type, Value};
use crate::tuning::Threshold;
use decoded::DecodedRows;

impl DataFrame {
    pub fn of_arrow(
        shown: &str,
        schema: &Schema,
        batches: &[RecordBatch],
        pool: &Pool,
        budget: &Budget,
    ) -> Result<DataFrame> {
        let is_alike = |batch: &RecordBatch| {
            let types = batch.columns().iter().map(|array| array.data_type());
            types.eq(schema.fields().iter().map(|field| field.data_type()))
        };
        if !batches.iter().all(is_alike) {
            return Err(in_file(shown, "its batches do not all have the columns of its schema").into());
        }
        super::header::admit(schema.fields().len(), shown)?;
        let len: usize = batches.iter().map(RecordBatch::num_rows).sum();
        let mut frame =
            DataFrame { shown: shown.into(), is_source: false, columns: Vec::new(), len, notes: Vec::new() };
        // The fewer the slices, the fewer times a text that recurs is interned.
        let share = len.div_ceil(rayon::current_num_threads()).max(Threshold::PartRows.at_least_one());
        for (at, field) in schema.fields().iter().enumerate().filter(|(_, field)| !is_index(field.name())) {
            let arrays: Vec<ArrayRef> =
                batches.iter().flat_map(|batch| slices(batch.column(at), share)).collect();
            let cells = frame.cells(field, &arrays, pool, budget)?;
            let kind = kind_of(field);
            let storage = storage_of(field);
            frame.notes.extend(type_note(field).map(|what| in_file(shown, what).message));
            frame.columns.push(FrameColumn { name: field.name().clone(), kind, storage, cells });
        }
        if frame.columns.is_empty() {
            Err(in_file(shown, "the frame has no columns").into())
        } else {
            Ok(frame)
        }
    }

    fn cells(&self, field: &Field, arrays: &[ArrayRef], pool: &Pool, budget: &Budget) -> Result<Column> {
        let name = field.name().escape_debug();
        let is_uuid = field.extension_type_name() == Some("arrow.uuid");
        let refuse = |why: String| {
            in_file(&self.shown, format!("the column `{name}` {why}"))
                .help("convert it, or leave it out")
                .into()
        };
        let decode = |array: &ArrayRef| {
            budget.check()?;
            if is_uuid { decode::uuids(array) } else { decode::rows(array) }.map_err(refuse)
        };
        let outcomes: Vec<Result<DecodedRows>> = arrays.par_iter().map(decode).collect();
        pool.reserve(outcomes.iter().flatten().map(DecodedRows::distinct_words).sum());
        let mut cells: Vec<Value> = Vec::with_capacity(self.len);
        for outcome in outcomes {
            budget.check()?;
            let decoded = outcome?;
            if let Some(row) = decoded.first_misfit() {
                let what = match kind_of(field) {
                    Some(Type::Number) => "is infinite, and so no exact number",
                    _ => "is outside the calendar",
                };
                let problem =
                    on_line(&self.shown, cells.len() + row, format!("the value of `{name}` {what}"));
                return Err(problem.help("make such cells null, or leave the column out").into());
            }
            decoded.intern(pool, &mut cells);
        }
        Ok(Column::new(cells))
    }
}

/// Cuts an array into slices of `share` rows. A nested or encoded array stays whole, since each slice of it would
/// still hold all its inner values.
fn slices(array: &ArrayRef, share: usize) -> impl Iterator<Item = ArrayRef> {
    let kind = array.data_type();
    let has_parts = kind.is_nested() || values_of(kind) != kind;
    let size = if has_parts { array.len().max(1) } else { share };
    (0..array.len()).step_by(size).map(move |start| array.slice(start, size.min(array.len() - start)))
}

/// The type without its encoding.
fn values_of(kind: &DataType) -> &DataType {
    match kind {
        DataType::Dictionary(_, values) => values_of(values),
        DataType::RunEndEncoded(_, values) => values_of(values.data_type()),
        _ => kind,
    }
}

/// The type of a column, which is `None` for Arrow's null type.
fn kind_of(field: &Field) -> Option<Type> {
    match values_of(field.data_type()) {
        DataType::Null => None,
        DataType::Boolean => Some(Type::Boolean),
        DataType::Timestamp(..) | DataType::Date32 | DataType::Date64 => Some(Type::Date),
        DataType::Duration(_) => Some(Type::Number),
        other if other.is_numeric() => Some(Type::Number),
        _ => Some(Type::Text),
    }
}

fn storage_of(field: &Field) -> Option<Storage> {
    use DataType::*;
    match values_of(field.data_type()) {
        Float16 | Float32 | Float64 => Some(Storage::Float),
        Decimal32(_, scale) | Decimal64(_, scale) | Decimal128(_, scale) | Decimal256(_, scale) => {
            Some(Storage::Decimal { places: (*scale).max(0).cast_unsigned() })
        }
        Timestamp(unit, zone) => Some(Storage::Timestamp {
            unit: decode::nanoseconds(*unit),
            zone: zone.as_deref().map(String::from),
        }),
        _ => None,
    }
}

/// A note on a column whose values will not look as they did in the frame.
fn type_note(field: &Field) -> Option<String> {
    let name = field.name().escape_debug();
    if let Some(extension) = field.extension_type_name()
        && !["arrow.uuid", "arrow.json"].contains(&extension)
    {
        return Some(format!("`{name}` has the type {extension}, and is read as it is stored"));
    }
    let is_duration = matches!(values_of(field.data_type()), DataType::Duration(_));
    is_duration.then(|| format!("the durations in `{name}` are read as seconds"))
}
