//! What calamine does not tell of an OpenDocument workbook: its merged cells, and how large it is.
//!
//! Such a file writes a run of equal cells or rows once, so that a few bytes can stand for gigabytes.

use std::io::{BufReader, Cursor};

use calamine::Dimensions;
use foldhash::HashMap;
use quick_xml::XmlVersion;
use quick_xml::events::{BytesStart, Event};

use crate::error::Result;
use crate::source::{Reading, unpack};

/// By the name of their sheet.
pub type MergedRanges = HashMap<String, Vec<Dimensions>>;

/// Fails if the cells, with their runs written out, are over the limit. Any other fault is left to calamine.
pub fn survey(bytes: &[u8], reading: &Reading) -> Result<MergedRanges> {
    let (mut merged, mut archive) = (MergedRanges::default(), zip::ZipArchive::new(Cursor::new(bytes)));
    let Some(content) = archive.as_mut().ok().and_then(|it| it.by_name("content.xml").ok()) else {
        return Ok(merged);
    };
    let mut reader = quick_xml::Reader::from_reader(BufReader::new(content));
    let config = reader.config_mut();
    (config.expand_empty_elements, config.check_end_names) = (true, false);
    let (mut buffer, mut inner, mut sheet, mut size) = (Vec::new(), Vec::new(), String::new(), 0_u64);
    // The row that is being read, how many rows it stands for, and its next column.
    let (mut row, mut rows, mut column) = (0_u32, 0, 0_u32);
    while let Ok(event) = reader.read_event_into(&mut buffer)
        && event != Event::Eof
    {
        let Event::Start(tag) = event else { continue };
        match tag.name().as_ref() {
            "table:table" => (sheet, row, rows) = (attribute(&tag, "table:name").unwrap_or_default(), 0, 0),
            "table:table-row" => {
                reading.budget.check()?;
                (row, rows, column) = (row.saturating_add(rows), count(&tag, "table:number-rows-repeated"), 0)
            }
            "table:table-cell" | "table:covered-table-cell" => {
                let Ok(inside) = reader.read_to_end_into(tag.name(), &mut inner) else { break };
                let (run, span) =
                    (count(&tag, "table:number-columns-repeated"), count(&tag, "table:number-rows-spanned"));
                let next = column.saturating_add(run);
                if has_value(&tag) {
                    let written = tag.len() as u64 + (inside.end - inside.start);
                    let copies = u64::from(run) * u64::from(rows.max(1));
                    size = size.saturating_add(written.saturating_mul(copies));
                    unpack::admit(size, reading)?;
                    let down = |at| Dimensions { start: (row, at), end: (row.saturating_add(span - 1), at) };
                    if span > 1 {
                        merged.entry(sheet.clone()).or_default().extend((column..next).map(down));
                    }
                }
                column = next;
            }
            _ => {}
        }
        buffer.clear();
    }
    Ok(merged)
}

fn has_value(cell: &BytesStart) -> bool {
    let tells = |name: &str| name.starts_with("office:") || name == "table:formula";
    cell.attributes().with_checks(false).flatten().any(|attribute| tells(attribute.key.as_ref()))
}

fn attribute(tag: &BytesStart, name: &str) -> Option<String> {
    Some(tag.try_get_attribute(name).ok()??.normalized_value(XmlVersion::Implicit1_0).ok()?.into_owned())
}

fn count(tag: &BytesStart, name: &str) -> u32 {
    let count = attribute(tag, name).and_then(|count| count.parse::<u64>().ok());
    count.map_or(1, |count| count.try_into().unwrap_or(u32::MAX))
}
