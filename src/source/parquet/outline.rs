//! The columns of a Parquet file, from its footer alone.

use std::fs::File;
use std::path::Path;

use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type as Physical};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::schema::types::Type as Field;

use super::decoder;
use crate::error::Result;
use crate::source::Reading;
use crate::source::input::unreadable;
use crate::source::outline::{Native, OutlinedColumn, refusal, untyped};
use crate::source::pick::{self, Pick};

pub fn outline(path: &Path, reading: &Reading) -> Result<Vec<OutlinedColumn>> {
    let shown = reading.shown;
    let file = SerializedFileReader::new(File::open(path).map_err(|error| unreadable(shown, &error))?)
        .map_err(|error| decoder::unreadable(shown, &error))?;
    let fields = file.metadata().file_metadata().schema().get_fields();
    let headings: Vec<String> = fields.iter().map(|field| field.name().to_owned()).collect();
    let column = |pick: Pick| {
        let refused = |why: &str| refusal(shown, format!("the column `{}` {why}", pick.name));
        let field = fields.get(pick.position).ok_or_else(|| pick::too_narrow(fields.len(), reading))?;
        let native = native(field).ok_or_else(|| {
            refused("has a type that Spark reads differently").help(
                "leave it out of the declaration, or store it as a string, an integer, a decimal, a float, \
                 a date or a timestamp of microseconds",
            )
        })?;
        // Spark and the local reader spell such values differently: `1.0` and `1`.
        let spelling_matters =
            pick.declared.is_some_and(|kind| kind != native.kind()) || !reading.options.null.is_empty();
        match native {
            Native::Text if pick.declared.is_none() => Err(untyped(&pick.name, reading)),
            Native::Decimal | Native::Float(_) | Native::Instant if spelling_matters => {
                Err(refused(&format!("can only be read as a {}, without the option `null`", native.kind())))
            }
            _ => Ok(OutlinedColumn::new(pick, &headings, native)),
        }
    };
    Ok(pick::columns(&headings, reading)?.into_iter().map(column).collect::<Result<_, _>>()?)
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
