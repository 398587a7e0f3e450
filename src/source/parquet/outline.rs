//! The columns of a Parquet file as Spark would read them, from its footer alone.

use std::path::Path;

use super::file::{ParquetFile, unreadable};
use super::hints;
use super::meaning::Meaning;
use super::schema::is_flat;
use crate::error::Result;
use crate::source::Reading;
use crate::source::outline::{Address, Location, Native, Outline};

pub fn outline(path: &Path, reading: &Reading) -> Result<Outline> {
    let shown = reading.shown;
    let file = ParquetFile::on_disk(path, shown)?;
    let metadata = file.footer.file_metadata();
    let schema = metadata.schema_descr();
    let hints = hints::of_leaves(metadata).map_err(|error| unreadable(shown, &error))?;

    let mut columns: Vec<(String, Option<Native>)> =
        file.headings().into_iter().map(|heading| (heading, None)).collect();
    let mut is_int96 = vec![false; columns.len()];
    for (leaf, (column, hint)) in schema.columns().iter().zip(hints).enumerate() {
        let meaning = Meaning::of(column);
        // Spark heeds no hints, and would read the bare counts.
        let needs_hint = hint.is_some() && meaning.is_bare();
        if is_flat(schema.get_column_root(leaf)) && !needs_hint {
            let position = schema.get_column_root_idx(leaf);
            columns[position].1 = meaning.in_spark();
            is_int96[position] = matches!(meaning, Meaning::LegacyInstant);
        }
    }
    let location = Location::Parquet(vec![Address::File(path.into())]);
    let mut outline = Outline::of_schema(location, &columns, reading)?;

    // The INT96 times that Spark itself wrote have no nanoseconds to lose.
    let mut entries = metadata.key_value_metadata().into_iter().flatten();
    if !entries.any(|entry| entry.key.starts_with("org.apache.spark"))
        && let Some(column) = outline.columns.iter().find(|column| is_int96[column.position])
    {
        let name = &column.name;
        outline
            .notes
            .push(format!("{shown}: Spark reads the INT96 times of `{name}` only to the microsecond"));
    }
    Ok(outline)
}
