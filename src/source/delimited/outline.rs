//! Describes delimited files for an engine that reads them itself. Only the first lines of one file are looked at.

use super::layout;
use crate::error::Result;
use crate::source::Reading;
use crate::source::input::FileFormat;
use crate::source::outline::{self, Address, Location, Outline, refusal};

pub fn outline(files: Vec<Address>, start: &str, format: FileFormat, reading: &Reading) -> Result<Outline> {
    let Reading { shown, options, .. } = *reading;
    let layout = layout::find(start, format, reading)?;
    let has_header = layout.header.is_some();
    let width = layout.width;
    let location = Location::Delimited {
        files,
        delimiter: layout.dialect.delimiter.into(),
        has_header,
        width,
        repeatable: layout.repeatable().map(String::from),
        drops_footers: reading.drops_rows(),
    };
    outline::admit_options(options, &location, shown)?;
    if layout.body_line != 1 + usize::from(has_header) {
        let problem = refusal(shown, "its table does not start on the first line");
        return Err(problem.help("remove the lines above it").into());
    }
    if width > layout.headings.len() {
        return Err(refusal(shown, "its rows end in a delimiter").help("end the header in one too").into());
    }
    let notes = layout.notes.into_iter().filter_map(|(_, note)| note).collect();
    Ok(Outline {
        notes,
        ..Outline::new(location, outline::columns(&layout.headings, reading)?, shown, options)
    })
}
