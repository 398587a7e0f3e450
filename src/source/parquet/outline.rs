//! The columns of a Parquet file, from its footer alone.

use std::fs::File;
use std::path::Path;

use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type as Physical};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::schema::types::Type as Field;

use super::meaning::Meaning;
use super::{decoder, hints};
use crate::error::Result;
use crate::source::Reading;
use crate::source::input::unreadable;
use crate::source::outline::{Address, Location, Native, Outline};

pub fn outline(path: &Path, reading: &Reading) -> Result<Outline> {
    let shown = reading.shown;
    let file = SerializedFileReader::new(File::open(path).map_err(|error| unreadable(shown, &error))?)
        .map_err(|error| decoder::unreadable(shown, &error))?;
    let metadata = file.metadata().file_metadata();
    let fields = metadata.schema().get_fields();
    let mut schema = Vec::from_iter(fields.iter().map(|field| (field.name().to_owned(), native(field))));
    // Spark heeds no hints, and would read the bare counts.
    let hints = hints::of_leaves(metadata).map_err(|error| decoder::unreadable(shown, &error))?;
    for (leaf, (column, hint)) in metadata.schema_descr().columns().iter().zip(hints).enumerate() {
        if hint.is_some() && Meaning::of(column).is_bare() {
            schema[metadata.schema_descr().get_column_root_idx(leaf)].1 = None;
        }
    }
    let mut outline =
        Outline::of_schema(Location::Parquet(vec![Address::File(path.into())]), &schema, reading)?;
    // Spark's own have no nanoseconds to lose.
    let is_of_spark =
        metadata.key_value_metadata().into_iter().flatten().any(|it| it.key.starts_with("org.apache.spark"));
    let is_int96 = |at: usize| fields[at].is_primitive() && fields[at].get_physical_type() == Physical::INT96;
    if let Some(column) = outline.columns.iter().find(|column| !is_of_spark && is_int96(column.position)) {
        outline.notes.push(format!(
            "{shown}: Spark reads the INT96 times of `{}` only to the microsecond",
            column.name
        ));
    }
    Ok(outline)
}

/// `None` for what Spark would print in its own way, or cut to microseconds.
fn native(field: &Field) -> Option<Native> {
    use ConvertedType::*;
    let info = field.get_basic_info();
    if !decoder::is_flat(field) {
        return None;
    }
    match (info.logical_type_ref(), info.converted_type(), field.get_physical_type()) {
        (Some(LogicalType::Timestamp(stamp)), ..) => {
            (stamp.unit != TimeUnit::NANOS).then_some(Native::Instant)
        }
        (_, TIMESTAMP_MILLIS | TIMESTAMP_MICROS, _) => Some(Native::Instant),
        (None, NONE, Physical::INT96) => Some(Native::Instant),
        (_, DATE, _) => Some(Native::Date),
        (_, DECIMAL, _) => Some(Native::Decimal),
        (_, UTF8 | ENUM | JSON, _) | (None, NONE, Physical::BOOLEAN) => Some(Native::Text),
        (_, INT_8 | INT_16 | INT_32 | INT_64 | UINT_8 | UINT_16 | UINT_32 | UINT_64, _)
        | (None, NONE, Physical::INT32 | Physical::INT64) => Some(Native::Integer),
        (None, NONE, Physical::FLOAT) => Some(Native::Float(f32::DIGITS as usize)),
        (None, NONE, Physical::DOUBLE) => Some(Native::Float(f64::DIGITS as usize)),
        _ => None,
    }
}
