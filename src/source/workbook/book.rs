//! The sheets of a workbook in any of its formats, as calamine reads them.

use std::io::Cursor;

use calamine::{Data, Dimensions, Range, Reader, Sheet, Sheets, Xls, XlsOptions, Xlsx, XlsxError};
use foldhash::HashSet;
use zip::ZipArchive;

use super::flaws::{CellFlaw, FlawKind};
use super::opendocument::{self, MergedRanges};
use super::{calculation, formats, values};
use crate::error::{Problem, Result};
use crate::source::lines::in_file;
use crate::source::records::RawCell;
use crate::source::{Options, Reading, unpack};

/// Excel's own limit.
pub const MOST_COLUMNS: usize = 16_384;

/// calamine lays each sheet of an xls workbook out as a grid. This allows one full sheet, with its formulas.
const MOST_XLS_CELLS: usize = 2 * 65_536 * 256;

pub struct Book<'a> {
    sheets: Sheets<Cursor<&'a [u8]>>,
    /// The merged cells of an OpenDocument workbook.
    merged: MergedRanges,
    /// Whether the formulas of an xlsx workbook have yet to be calculated.
    is_pending: bool,
    reading: &'a Reading<'a>,
}

/// One sheet of a book.
pub struct BookSheet {
    pub name: String,
    /// In the formats other than xlsx, calamine gives a sheet only as a copy of its whole grid. That is kept here,
    /// so that a sheet which has been sampled is not copied again to be read.
    grid: Option<Range<Data>>,
}

impl BookSheet {
    pub fn named(name: &str) -> BookSheet {
        BookSheet { name: name.into(), grid: None }
    }

    pub fn free_grid(&mut self) {
        self.grid = None;
    }
}

/// A cell with a value. Only such cells are kept, since a stray cell in a far corner would make a grid of billions.
#[derive(Clone)]
pub struct PlacedCell {
    pub line: usize,
    pub column: usize,
    pub cell: RawCell<'static>,
}

/// What has been read of a sheet.
#[derive(Default)]
pub struct SheetContents {
    pub cells: Vec<PlacedCell>,
    pub flaws: Vec<CellFlaw>,
}

impl SheetContents {
    fn add(&mut self, line: usize, column: usize, value: Data, options: &Options) {
        if let Data::DateTime(moment) = value
            && moment.is_datetime()
            && moment.as_f64() < 1.0
            && let time = values::print_duration(moment.as_f64())
            && !options.is_null(&time)
        {
            // A clock shows less than a day, so a count of whole days is a date.
            let kind = if moment.as_f64() <= -1.0 { FlawKind::Early(time) } else { FlawKind::Dayless(time) };
            self.flaws.push(CellFlaw { line, column, kind });
        }
        self.cells.push(PlacedCell { line, column, cell: values::cell(value) });
    }

    /// A formula without a result still takes its place, so that its row and its column are seen.
    fn add_unknown(&mut self, line: usize, column: usize, kind: FlawKind) {
        self.flaws.push(CellFlaw { line, column, kind });
        self.cells.push(PlacedCell { line, column, cell: RawCell::Integer(0) });
    }

    /// Drops the flaws that prove to be none: in a column without dates, a time without a day is just a time.
    fn finish(mut self) -> SheetContents {
        let dates = self.cells.iter().filter(|placed| matches!(placed.cell, RawCell::Date(_)));
        let dated: HashSet<usize> = dates.map(|placed| placed.column).collect();
        self.flaws.retain(|flaw| flaw.is_fatal() || dated.contains(&flaw.column));
        self
    }
}

/// An integer as its format shows it, with zeros in front.
pub struct PaddedInteger {
    pub line: usize,
    pub column: usize,
    pub shown: String,
}

fn damaged(error: impl std::fmt::Display, shown: &str) -> Problem {
    in_file(shown, format!("it cannot be read as a workbook: {error}"))
        .help("open it in a spreadsheet, and save it as .xlsx or CSV without a password")
}

fn open_sheets<'a>(bytes: &'a [u8], shown: &str) -> Result<Sheets<Cursor<&'a [u8]>>, Problem> {
    let xlsx_error = match Xlsx::new(Cursor::new(bytes)) {
        Ok(xlsx) if !xlsx.sheets_metadata().is_empty() => return Ok(Sheets::Xlsx(xlsx)),
        other => other.err(),
    };
    if bytes.trim_ascii_start().starts_with(b"<") {
        return Err(damaged("it is HTML or XML", shown));
    }
    if bytes.is_empty() {
        return Err(in_file(shown, "the file is empty"));
    }
    if let Some(error @ XlsxError::Password) = &xlsx_error {
        return Err(damaged(error, shown));
    }
    if bytes.starts_with(b"\xD0\xCF\x11\xE0") {
        let mut options = XlsOptions::default();
        options.max_cells = MOST_XLS_CELLS;
        let xls = Xls::new_with_options(Cursor::new(bytes), options);
        return xls.map(Sheets::Xls).map_err(|error| damaged(error, shown));
    }
    // If no format fits, the error of the commonest one says most.
    calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(|error| match xlsx_error {
        Some(xlsx_error) => damaged(xlsx_error, shown),
        None => damaged(error, shown),
    })
}

impl<'a> Book<'a> {
    pub fn open(bytes: &'a [u8], reading: &'a Reading<'a>) -> Result<Book<'a>> {
        let mut merged = MergedRanges::default();
        let mut is_pending = false;
        // This looks into a zipped workbook for what calamine does not tell. Any fault is left to calamine.
        if let Ok(mut archive) = ZipArchive::new(Cursor::new(bytes)) {
            let size = archive.decompressed_size().unwrap_or(0);
            unpack::admit(size.try_into().unwrap_or(u64::MAX), reading)?;
            if let Ok(content) = archive.by_name("content.xml") {
                merged = opendocument::survey(content, reading)?;
            }
            if let Ok(workbook) = archive.by_name("xl/workbook.xml") {
                is_pending = calculation::is_pending(workbook);
            }
        }
        Ok(Book { sheets: open_sheets(bytes, reading.shown)?, merged, is_pending, reading })
    }

    pub fn sheets(&self) -> &[Sheet] {
        self.sheets.sheets_metadata()
    }

    /// Whether the workbook counts days from 1904, as Excel for the Mac once did.
    pub fn counts_from_1904(&self) -> bool {
        match &self.sheets {
            Sheets::Xlsx(xlsx) => xlsx.has_1904_epoch(),
            Sheets::Xls(xls) => xls.has_1904_epoch(),
            Sheets::Xlsb(xlsb) => xlsb.has_1904_epoch(),
            Sheets::Ods(_) => false,
        }
    }

    /// The cells of a sheet. With `sample_lines`, it stops after that many lines if it has found a cell, and
    /// overlooks the formulas that have no value.
    pub fn contents(&mut self, sheet: &mut BookSheet, sample_lines: Option<usize>) -> Result<SheetContents> {
        let Reading { shown, budget, options, .. } = *self.reading;
        let mut contents = SheetContents::default();
        let skipped = if sample_lines.is_some() { 0 } else { options.skip.unwrap_or(0) };
        let is_enough = |line: usize, contents: &SheetContents| {
            sample_lines.is_some_and(|most| line > most) && !contents.cells.is_empty()
        };
        let Sheets::Xlsx(xlsx) = &mut self.sheets else {
            let grid = match sheet.grid.take() {
                Some(grid) => grid,
                None => self.sheets.worksheet_range(&sheet.name).map_err(|error| damaged(error, shown))?,
            };
            let (top, left) = grid.start().unwrap_or_default();
            for (row, column, value) in grid.used_cells() {
                let line = top as usize + row + 1;
                if is_enough(line, &contents) {
                    break;
                }
                if line > skipped {
                    contents.add(line, left as usize + column, value.clone(), options);
                }
            }
            sheet.grid = Some(grid);
            return Ok(contents.finish());
        };
        let mut reader = xlsx.worksheet_cells_reader(&sheet.name).map_err(|error| damaged(error, shown))?;
        while let Some(found) = reader.next_cell_with_formula().map_err(|error| damaged(error, shown))? {
            budget.check()?;
            let line = found.pos.0 as usize + 1;
            let column = found.pos.1 as usize;
            match (Data::from(found.value), found.formula) {
                _ if is_enough(line, &contents) => break,
                _ if line <= skipped => {}
                (Data::Empty, Some(formula)) if sample_lines.is_none() => {
                    contents.add_unknown(line, column, FlawKind::Unsaved(formula));
                }
                (Data::Empty, _) => {}
                (value, Some(formula)) if self.is_pending && values::is_placeholder(&value) => {
                    contents.add_unknown(line, column, FlawKind::Uncalculated(formula));
                }
                (value, _) => contents.add(line, column, value, options),
            }
        }
        Ok(contents.finish())
    }

    pub fn merged_ranges(&mut self, sheet: &str) -> Result<Vec<Dimensions>> {
        let shown = self.reading.shown;
        Ok(match &mut self.sheets {
            Sheets::Xlsx(xlsx) => {
                xlsx.merge_cells_by_sheet_name(sheet).map_err(|error| damaged(error, shown))?
            }
            Sheets::Xls(xls) => {
                xls.merge_cells_by_sheet_name(sheet).map_err(|error| damaged(error, shown))?
            }
            Sheets::Xlsb(xlsb) => {
                xlsb.merge_cells_by_sheet_name(sheet).map_err(|error| damaged(error, shown))?
            }
            Sheets::Ods(_) => self.merged.remove(sheet).unwrap_or_default(),
        })
    }

    /// The integers of a sheet that are shown with zeros in front. Only an xlsx workbook tells its formats.
    pub fn padded_integers(&mut self, sheet: &str) -> Result<Vec<PaddedInteger>> {
        let shown = self.reading.shown;
        let mut padded = Vec::new();
        let Sheets::Xlsx(xlsx) = &mut self.sheets else { return Ok(padded) };
        let mut reader = xlsx.worksheet_cells_reader(sheet).map_err(|error| damaged(error, shown))?;
        let masks =
            reader.styles().iter().map(|style| formats::mask(&style.number_format.as_ref()?.format_code));
        let masks: Vec<Option<String>> = masks.collect();
        if masks.iter().all(Option::is_none) {
            return Ok(padded);
        }
        while let Some((cell, style)) =
            reader.next_cell_with_style_id().map_err(|error| damaged(error, shown))?
        {
            self.reading.budget.check()?;
            if let Some(Some(mask)) = masks.get(style)
                && let RawCell::Integer(integer) = values::cell(cell.get_value().clone().into())
                && let Some(shown) = formats::padded(integer, mask)
            {
                let (row, column) = cell.get_position();
                padded.push(PaddedInteger { line: row as usize + 1, column: column as usize, shown });
            }
        }
        Ok(padded)
    }
}
