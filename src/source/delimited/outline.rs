//! The columns of a delimited file, from its first lines alone.

use std::path::PathBuf;

use super::layout;
use crate::error::Result;
use crate::source::Reading;
use crate::source::input::{Format, Sample};
use crate::source::outline::{Location, Native, OutlinedColumn, refusal, untyped};
use crate::source::pick::{self, Pick};

pub fn outline(
    path: PathBuf,
    sample: &Sample,
    format: Format,
    reading: &Reading,
) -> Result<(Location, Vec<OutlinedColumn>)> {
    let text = sample.text().ok_or_else(|| refusal(reading.shown, "it is not UTF-8 text"))?;
    let layout = layout::find(text, format, reading)?;
    let has_header = layout.header.is_some();
    if layout.body_line != 1 + usize::from(has_header) {
        let problem = refusal(reading.shown, "its table does not start on the first line");
        return Err(problem.help("remove the lines above it").into());
    }
    let column = |pick: Pick| match pick.declared {
        Some(_) => Ok(OutlinedColumn::new(pick, &layout.headings, Native::Text)),
        None => Err(untyped(&pick.name, reading)),
    };
    let columns = pick::columns(&layout.headings, reading)?.into_iter().map(column);
    let (delimiter, width) = (layout.dialect.delimiter.into(), layout.headings.len());
    Ok((Location::Delimited { path, delimiter, has_header, width }, columns.collect::<Result<_, _>>()?))
}
