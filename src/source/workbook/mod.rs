//! One sheet of an Excel or OpenDocument workbook, as rows of typed cells.

mod book;
mod calculation;
mod choice;
mod declared;
mod flaws;
mod formats;
mod merged;
mod opendocument;
mod values;

use self::book::{Book, MOST_COLUMNS, PlacedCell, SheetContents};
use self::declared::DeclaredSink;
use super::Reading;
use super::grid::{self, Row};
use super::lines::on_line;
use super::notes::TallyWording;
use super::records::{RawCell, Sink};
use crate::error::Result;

pub(super) fn feed(bytes: &[u8], reading: &Reading, sink: &mut dyn Sink) -> Result<()> {
    let shown = reading.shown;
    let mut book = Book::open(bytes, reading)?;
    let mut sheet = choice::choose_sheet(&mut book, reading)?;
    let name = sheet.name.clone();
    sink.table(&name);
    let SheetContents { mut cells, mut flaws } = book.contents(&mut sheet, None)?;
    // The sheet may hold a grid as large as the cells.
    drop(sheet);
    if let Some(far) = cells.iter().find(|cell| cell.column >= MOST_COLUMNS) {
        return Err(on_line(shown, far.line, "the row is too wide").into());
    }
    cells.sort_by_key(|cell| cell.line);
    if let Some(TallyWording { line, more }) = merged::fill(&mut cells, book.merged_ranges(&name)?).mention()
    {
        let what = format!("a cell that is merged down several rows{more} gives its value to each of them");
        sink.note("merged", Some(on_line(shown, line, what).message));
    }

    // The table starts at the first column that has a cell, and positions count from there.
    let left = cells.iter().map(|cell| cell.column).min().unwrap_or(0);
    let right = cells.iter().map(|cell| cell.column).max().unwrap_or(0);
    for flaw in &mut flaws {
        flaw.column -= left;
    }
    let mut sink = DeclaredSink::new(sink, reading, flaws, book.counts_from_1904());
    for code in book.padded_integers(&name)? {
        if let Some(position) = code.column.checked_sub(left) {
            sink.add_padded_integer(code.line, position, code.shown);
        }
    }
    let rows = cells.chunk_by_mut(|a, b| a.line == b.line).map(|placed| {
        let mut row = Row { line: placed[0].line, cells: vec![RawCell::Null; right - left + 1] };
        for PlacedCell { column, cell, .. } in placed {
            row.cells[*column - left] = std::mem::take(cell);
        }
        Ok(row)
    });
    grid::feed(rows, reading, &mut sink)
}
