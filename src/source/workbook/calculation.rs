//! Whether the formulas of an xlsx workbook have yet to be calculated, which calamine does not tell.

use std::io::{BufReader, Read};

use quick_xml::events::{BytesStart, Event};

/// The version of the calculation engine that XlsxWriter claims. A spreadsheet saves its own.
const XLSXWRITER_ENGINE: &str = "124519";

/// Whether `workbook.xml` leaves the calculation to whoever opens the workbook. Any fault is left to calamine.
pub fn is_pending(workbook: impl Read) -> bool {
    let mut reader = quick_xml::Reader::from_reader(BufReader::new(workbook));
    let mut buffer = Vec::new();
    loop {
        match reader.read_event_into(&mut buffer) {
            Ok(Event::Start(tag) | Event::Empty(tag)) if tag.local_name().as_ref() == "calcPr" => {
                // In manual mode, XlsxWriter asks for no calculation on loading.
                let is_manual = has(&tag, "calcOnSave", "0") && has(&tag, "calcId", XLSXWRITER_ENGINE);
                return has(&tag, "fullCalcOnLoad", "1") || has(&tag, "fullCalcOnLoad", "true") || is_manual;
            }
            Ok(Event::Eof) | Err(_) => return false,
            Ok(_) => buffer.clear(),
        }
    }
}

fn has(tag: &BytesStart, name: &str, value: &str) -> bool {
    tag.try_get_attribute(name).ok().flatten().is_some_and(|attribute| attribute.value == value)
}
