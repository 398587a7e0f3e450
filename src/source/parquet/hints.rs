//! What a writer says of its columns in the footer, where Parquet has no type for them.
//!
//! A duration or a period is stored as a bare count, and a 128-bit integer as bytes. Only the Arrow schema that
//! the writer leaves in the footer tells them from integers and bytes.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use foldhash::HashSet;
use parquet::errors::ParquetError;
use parquet::file::metadata::FileMetaData;
use polars_arrow_format::ipc::planus::ReadAsRoot;
use polars_arrow_format::ipc::{DateUnit, FieldRef, MessageHeaderRef, MessageRef, TimeUnit, TypeRef};
use serde_json::Value;

use super::meaning::{DAY, Meaning, Period, SECOND};

/// What comes before the length of an Arrow message. Writers before Arrow 0.15 leave it out.
const CONTINUATION: [u8; 4] = [0xFF; 4];

/// The limit on nesting, since the fields of a damaged schema may contain themselves.
const DEEPEST: usize = 200;

type HintResult<T> = Result<T, Box<dyn std::error::Error>>;

#[derive(Clone)]
pub enum WriterHint {
    Known(Meaning),
    /// Periods of pandas with this frequency, which cannot be printed here.
    UnknownPeriod(String),
}

/// The hint of each leaf of the file's schema, if it has one.
pub fn of_leaves(file: &FileMetaData) -> Result<Vec<Option<WriterHint>>, ParquetError> {
    let mut hints = vec![None; file.schema_descr().num_columns()];
    if let Some(encoded) = entry(file, "ARROW:schema") {
        add_arrow_hints(encoded, file, &mut hints)
            .map_err(|error| ParquetError::General(format!("its Arrow schema is damaged: {error}")))?;
    }
    Ok(hints)
}

/// The columns of which pandas says that they hold durations. fastparquet stores those as times of day.
pub fn timedeltas(file: &FileMetaData) -> HashSet<String> {
    let pandas: Value = entry(file, "pandas").and_then(|text| text.parse().ok()).unwrap_or_default();
    let columns = pandas["columns"].as_array().into_iter().flatten();
    let timedeltas = columns.filter(|column| column["pandas_type"] == "timedelta64");
    timedeltas.filter_map(|column| column["field_name"].as_str().map(String::from)).collect()
}

fn entry<'a>(file: &'a FileMetaData, key: &str) -> Option<&'a str> {
    file.key_value_metadata()?.iter().find(|entry| entry.key == key)?.value.as_deref()
}

fn add_arrow_hints(encoded: &str, file: &FileMetaData, hints: &mut [Option<WriterHint>]) -> HintResult<()> {
    let bytes = BASE64_STANDARD.decode(encoded)?;
    let message = bytes.strip_prefix(&CONTINUATION).unwrap_or(&bytes).get(4..).ok_or("it is too short")?;
    let Some(MessageHeaderRef::Schema(arrow)) = MessageRef::read_as_root(message)?.header()? else {
        return Err("it is another kind of message".into());
    };
    let schema = file.schema_descr();
    let mut leaves_of = vec![Vec::new(); schema.root_schema().get_fields().len()];
    for leaf in 0..schema.num_columns() {
        leaves_of[schema.get_column_root_idx(leaf)].push(leaf);
    }
    for (field, leaves) in arrow.fields()?.into_iter().flatten().zip(leaves_of) {
        let field = field?;
        // A tool that changes the columns of a file may copy the footer's entries as they were.
        let name = leaves.first().map(|&leaf| schema.get_column_root(leaf).name());
        if name.is_none() || field.name()? != name {
            continue;
        }
        let mut found = Vec::new();
        collect(field, 0, leaves.len(), &mut found)?;
        if found.len() == leaves.len() {
            for (leaf, hint) in leaves.into_iter().zip(found) {
                hints[leaf] = hint;
            }
        }
    }
    Ok(())
}

/// Adds the hint of each leaf of a field, in Parquet's order. It stops once there are more than `expected`.
fn collect(
    field: FieldRef,
    depth: usize,
    expected: usize,
    found: &mut Vec<Option<WriterHint>>,
) -> HintResult<()> {
    if depth > DEEPEST {
        return Err("it is nested too deeply".into());
    }
    let Some(children) = field.children()?.filter(|children| !children.is_empty()) else {
        found.push(hint(field)?);
        return Ok(());
    };
    // Runs are written out, so Parquet has no leaf for their ends.
    let has_run_ends = matches!(field.type_(), Ok(Some(TypeRef::RunEndEncoded(_))));
    for child in children.iter().skip(usize::from(has_run_ends)) {
        if found.len() > expected {
            break;
        }
        collect(child?, depth + 1, expected, found)?;
    }
    Ok(())
}

fn hint(leaf: FieldRef) -> HintResult<Option<WriterHint>> {
    if attribute(leaf, "ARROW:extension:name")? == Some("pandas.period") {
        let details: Value = attribute(leaf, "ARROW:extension:metadata")?.unwrap_or_default().parse()?;
        return Ok(Some(period(details["freq"].as_str().unwrap_or_default())));
    }
    // A type that is newer than this reader is no damage.
    let meaning = match leaf.type_().unwrap_or_default() {
        Some(TypeRef::Duration(duration)) => Meaning::Duration { unit: nanoseconds(duration.unit()?) },
        Some(TypeRef::Int(integer)) if integer.bit_width()? == 128 => {
            Meaning::WideInteger { is_signed: integer.is_signed()? }
        }
        // Arrow's Rust writer stores these as bare counts, where the others convert them.
        Some(TypeRef::Timestamp(stamp)) if stamp.unit()? == TimeUnit::Second => {
            Meaning::Instant { unit: SECOND }
        }
        Some(TypeRef::Time(time)) if time.unit()? == TimeUnit::Second => Meaning::TimeOfDay { unit: SECOND },
        Some(TypeRef::Date(date)) if date.unit()? == DateUnit::Millisecond => {
            Meaning::Instant { unit: nanoseconds(TimeUnit::Millisecond) }
        }
        _ => return Ok(None),
    };
    Ok(Some(WriterHint::Known(meaning)))
}

fn attribute<'a>(field: FieldRef<'a>, key: &str) -> HintResult<Option<&'a str>> {
    for pair in field.custom_metadata()?.into_iter().flatten() {
        let pair = pair?;
        if pair.key()? == Some(key) {
            return Ok(pair.value()?);
        }
    }
    Ok(None)
}

/// The hint for periods of pandas. Each frequency also has the name that it had before pandas 2.2.
fn period(frequency: &str) -> WriterHint {
    WriterHint::Known(match frequency {
        "Y-DEC" | "A-DEC" => Meaning::Period(Period::Year),
        "Q-DEC" => Meaning::Period(Period::Quarter),
        "M" => Meaning::Period(Period::Month),
        "D" => Meaning::Instant { unit: DAY },
        "h" | "H" => Meaning::Instant { unit: 3600 * SECOND },
        "min" | "T" => Meaning::Instant { unit: 60 * SECOND },
        "s" | "S" => Meaning::Instant { unit: SECOND },
        _ => return WriterHint::UnknownPeriod(frequency.to_owned()),
    })
}

fn nanoseconds(unit: TimeUnit) -> i128 {
    match unit {
        TimeUnit::Second => SECOND,
        TimeUnit::Millisecond => 1_000_000,
        TimeUnit::Microsecond => 1000,
        TimeUnit::Nanosecond => 1,
    }
}
