//! Which sheet of a workbook is read.

use calamine::{SheetType, SheetVisible};

use super::book::{Book, BookSheet};
use crate::error::Result;
use crate::source::lines::in_file;
use crate::source::sample::SAMPLE_ROWS;
use crate::source::{Reading, Setting, records};
use crate::syntax::names;

/// How well a sheet suits the relation, from worst to best.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Suitability {
    Empty,
    HasCells,
    NamesWantedColumns,
}

pub fn choose_sheet(book: &mut Book, reading: &Reading) -> Result<BookSheet> {
    let all = book.sheets();
    let named = match &reading.options.sheet {
        Some(Setting::Text(name)) => Some(name.clone()),
        &Some(Setting::Count(number)) => {
            let missing =
                || in_file(reading.shown, format!("there is no sheet {number}, only {}", all.len()));
            Some(all.get(number - 1).ok_or_else(missing)?.name.clone())
        }
        _ => None,
    };
    let mut sheets = match named {
        Some(_) => all.iter().map(|sheet| BookSheet::named(&sheet.name)).collect(),
        None => best_sheets(book, reading)?,
    };
    let names: Vec<String> = sheets.iter().map(|sheet| sheet.name.clone()).collect();
    Ok(sheets.swap_remove(records::choose(&names, named.as_deref(), "sheet", reading)?))
}

/// The visible worksheets that suit the relation best. An empty sheet is never among them.
fn best_sheets(book: &mut Book, reading: &Reading) -> Result<Vec<BookSheet>> {
    let worksheets = book.sheets().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let visible = worksheets.filter(|sheet| sheet.visible == SheetVisible::Visible);
    let candidates: Vec<BookSheet> = visible.map(|sheet| BookSheet::named(&sheet.name)).collect();
    let relation = reading.options.relation.as_deref();
    let mut best = Vec::new();
    let mut to_match = Suitability::HasCells;
    for mut sheet in candidates {
        let suitability = suitability(book, &mut sheet, reading)?;
        if suitability < to_match {
            continue;
        }
        if suitability > to_match {
            to_match = suitability;
            best.clear();
        }
        // Among several sheets, only one that is named like the relation can be chosen.
        if !best.is_empty() && !relation.is_some_and(|relation| names::are_alike(relation, &sheet.name)) {
            sheet.free_grid();
        }
        best.push(sheet);
    }
    Ok(best)
}

fn suitability(book: &mut Book, sheet: &mut BookSheet, reading: &Reading) -> Result<Suitability> {
    let cells = book.contents(sheet, Some(SAMPLE_ROWS))?.cells;
    let words: Vec<_> = cells.iter().map(|placed| placed.cell.spelling(reading.options)).collect();
    Ok(if words.is_empty() {
        Suitability::Empty
    } else if reading.is_named_by(words.iter().map(|word| &**word)) {
        Suitability::NamesWantedColumns
    } else {
        Suitability::HasCells
    })
}
