//! What calamine does not tell of an OpenDocument workbook: its merged cells, and how large it is.
//!
//! Such a file writes a run of equal cells or rows once, so that a few bytes can stand for gigabytes.

use std::io::{BufReader, Read};

use calamine::Dimensions;
use foldhash::HashMap;
use quick_xml::XmlVersion;
use quick_xml::events::{BytesStart, Event};

use crate::error::Result;
use crate::source::{Reading, unpack};

/// The merged ranges of each sheet, by its name.
pub type MergedRanges = HashMap<String, Vec<Dimensions>>;

/// Finds the merged ranges in `content.xml`. It fails if the cells, with their runs written out, are over the limit.
/// Any other fault is left to calamine.
pub fn survey(content: impl Read, reading: &Reading) -> Result<MergedRanges> {
    let mut reader = quick_xml::Reader::from_reader(BufReader::new(content));
    reader.config_mut().expand_empty_elements = true;
    reader.config_mut().check_end_names = false;
    let mut survey = SheetSurvey::default();
    let mut buffer = Vec::new();
    let mut cell_buffer = Vec::new();
    while let Ok(event) = reader.read_event_into(&mut buffer)
        && event != Event::Eof
    {
        let Event::Start(tag) = event else { continue };
        match tag.name().as_ref() {
            "table:table" => survey.start_sheet(&tag),
            "table:table-row" => {
                reading.budget.check()?;
                survey.start_row(&tag);
            }
            "table:table-cell" | "table:covered-table-cell" => {
                let Ok(inside) = reader.read_to_end_into(tag.name(), &mut cell_buffer) else { break };
                survey.add_cell(&tag, inside.end - inside.start, reading)?;
            }
            _ => {}
        }
        buffer.clear();
    }
    Ok(survey.merged)
}

#[derive(Default)]
struct SheetSurvey {
    merged: MergedRanges,
    /// The bytes of the cells so far, with their runs written out.
    size: u64,
    sheet: String,
    /// The row that is being read, how many rows it stands for, and its next column.
    row: u32,
    row_copies: u32,
    column: u32,
}

impl SheetSurvey {
    fn start_sheet(&mut self, tag: &BytesStart) {
        self.sheet = attribute(tag, "table:name").unwrap_or_default();
        self.row = 0;
        self.row_copies = 0;
    }

    fn start_row(&mut self, tag: &BytesStart) {
        self.row = self.row.saturating_add(self.row_copies);
        self.row_copies = count(tag, "table:number-rows-repeated");
        self.column = 0;
    }

    fn add_cell(&mut self, tag: &BytesStart, inner_bytes: u64, reading: &Reading) -> Result<()> {
        let run = count(tag, "table:number-columns-repeated");
        let columns = self.column..self.column.saturating_add(run);
        self.column = columns.end;
        if !has_value(tag) {
            return Ok(());
        }
        let written = tag.len() as u64 + inner_bytes;
        let copies = u64::from(run) * u64::from(self.row_copies.max(1));
        self.size = self.size.saturating_add(written.saturating_mul(copies));
        unpack::admit(self.size, reading)?;
        let span = count(tag, "table:number-rows-spanned");
        if span > 1 {
            let last_row = self.row.saturating_add(span - 1);
            let range = |column| Dimensions { start: (self.row, column), end: (last_row, column) };
            self.merged.entry(self.sheet.clone()).or_default().extend(columns.map(range));
        }
        Ok(())
    }
}

fn has_value(cell: &BytesStart) -> bool {
    let tells = |name: &str| name.starts_with("office:") || name == "table:formula";
    cell.attributes().with_checks(false).flatten().any(|attribute| tells(attribute.key.as_ref()))
}

fn attribute(tag: &BytesStart, name: &str) -> Option<String> {
    Some(tag.try_get_attribute(name).ok()??.normalized_value(XmlVersion::Implicit1_0).ok()?.into_owned())
}

/// The count in an attribute, which is 1 unless it is given.
fn count(tag: &BytesStart, name: &str) -> u32 {
    let count = attribute(tag, name).and_then(|count| count.parse::<u64>().ok());
    count.map_or(1, |count| count.try_into().unwrap_or(u32::MAX))
}
