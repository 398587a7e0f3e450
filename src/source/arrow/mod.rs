//! Arrow's record batches as a frame.
//!
//! Stretches of rows are decoded on all threads and then interned in order, so the codes do not depend on them.

mod decode;
mod stretch;

use arrow_array::{Array, ArrayRef, RecordBatch};
use arrow_schema::{DataType, Field, Schema};
use rayon::prelude::*;

use super::Storage;
use super::frame::{Frame, FrameColumn};
use super::lines::{in_file, on_line};
use super::naming::is_index;
use crate::budget::Budget;
use crate::error::Result;
use crate::table::{Column, Pool, Type, Value};
use crate::tuning::Threshold;
use stretch::Stretch;

impl Frame {
    pub fn of_arrow(
        shown: &str,
        schema: &Schema,
        batches: &[RecordBatch],
        pool: &Pool,
        budget: &Budget,
    ) -> Result<Frame> {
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
            Frame { shown: shown.into(), is_source: false, columns: Vec::new(), len, notes: Vec::new() };
        // The fewer the stretches, the fewer times a text that recurs is interned.
        let share = len.div_ceil(rayon::current_num_threads()).max(Threshold::PartRows.at_least_one());
        for (at, field) in schema.fields().iter().enumerate().filter(|(_, field)| !is_index(field.name())) {
            let arrays = Vec::from_iter(batches.iter().flat_map(|batch| cut(batch.column(at), share)));
            let cells = frame.cells(field, &arrays, pool, budget)?;
            let (kind, storage) = meaning(values_of(field.data_type()));
            frame.notes.extend(remark(field).map(|what| in_file(shown, what).message));
            frame.columns.push(FrameColumn { name: field.name().clone(), kind, storage, cells });
        }
        if frame.columns.is_empty() {
            Err(in_file(shown, "the frame has no columns").into())
        } else {
            Ok(frame)
        }
    }

    fn cells(&self, field: &Field, arrays: &[ArrayRef], pool: &Pool, budget: &Budget) -> Result<Column> {
        let (name, is_uuid) =
            (field.name().escape_debug(), field.extension_type_name() == Some("arrow.uuid"));
        let refuse = |why: String| {
            in_file(&self.shown, format!("the column `{name}` {why}"))
                .help("convert it, or leave it out")
                .into()
        };
        let decode = |array: &ArrayRef| {
            budget.check()?;
            if is_uuid { decode::uuids(array) } else { decode::stretch(array) }.map_err(refuse)
        };
        let stretches: Vec<Result<Stretch>> = arrays.par_iter().map(decode).collect();
        pool.reserve(stretches.iter().flatten().map(Stretch::distinct_words).sum());
        let mut cells: Vec<Value> = Vec::with_capacity(self.len);
        for stretch in stretches {
            let stretch = budget.check().and(stretch)?;
            if let Some(row) = stretch.first_misfit() {
                let what = match meaning(values_of(field.data_type())).0 {
                    Some(Type::Number) => "is infinite, and so no exact number",
                    _ => "is outside the calendar",
                };
                let problem =
                    on_line(&self.shown, cells.len() + row, format!("the value of `{name}` {what}"));
                return Err(problem.help("make such cells null, or leave the column out").into());
            }
            stretch.intern(pool, &mut cells);
        }
        Ok(Column::new(cells))
    }
}

/// A slice of an array with parts would still have all of those, so such a one stays whole.
fn cut(array: &ArrayRef, share: usize) -> impl Iterator<Item = ArrayRef> {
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

fn meaning(kind: &DataType) -> (Option<Type>, Option<Storage>) {
    use DataType::*;
    match kind {
        Null => (None, None),
        Boolean => (Some(Type::Boolean), None),
        Float16 | Float32 | Float64 => (Some(Type::Number), Some(Storage::Float)),
        Decimal32(_, scale) | Decimal64(_, scale) | Decimal128(_, scale) | Decimal256(_, scale) => {
            (Some(Type::Number), Some(Storage::Decimal { places: (*scale).max(0).cast_unsigned() }))
        }
        Timestamp(unit, zone) => {
            let (unit, zone) = (decode::nanoseconds(*unit), zone.as_deref().map(String::from));
            (Some(Type::Date), Some(Storage::Timestamp { unit, zone }))
        }
        Date32 | Date64 => (Some(Type::Date), None),
        Duration(_) => (Some(Type::Number), None),
        _ => (Some(if kind.is_integer() { Type::Number } else { Type::Text }), None),
    }
}

/// For a type whose values will not look as they did.
fn remark(field: &Field) -> Option<String> {
    let (name, kind) = (field.name().escape_debug(), values_of(field.data_type()));
    match field.extension_type_name().filter(|it| !["arrow.uuid", "arrow.json"].contains(it)) {
        Some(extension) => Some(format!("`{name}` has the type {extension}, and is read as it is stored")),
        None => matches!(kind, DataType::Duration(_))
            .then(|| format!("the durations in `{name}` are read as seconds")),
    }
}
