//! The sheets of a workbook in any of its formats, as calamine reads them.

use std::io::Cursor;

use calamine::{Data, Dimensions, Reader, Sheet, Sheets, Xls, XlsOptions, Xlsx, XlsxError};
use foldhash::HashSet;

use super::flaws::{Flaw, Kind};
use super::opendocument::{self, MergedRanges};
use super::{calculation, formats, values};
use crate::error::{Problem, Result};
use crate::source::lines::in_file;
use crate::source::records::Cell;
use crate::source::{Options, Reading};

/// Excel's own limit.
pub const MOST_COLUMNS: usize = 16_384;

/// calamine lays each sheet of an xls workbook out as a grid. This allows one full sheet, with its formulas.
const MOST_XLS_CELLS: usize = 2 * 65_536 * 256;

pub struct Book<'a> {
    sheets: Sheets<Cursor<&'a [u8]>>,
    /// Those of an OpenDocument workbook.
    merged: MergedRanges,
    /// Whether the formulas of an xlsx workbook have yet to be calculated.
    is_pending: bool,
    reading: &'a Reading<'a>,
}

/// A cell with a value. Only those are kept, since one stray cell in a far corner would make a grid of billions.
#[derive(Clone)]
pub struct Placed {
    pub line: usize,
    pub column: usize,
    pub cell: Cell<'static>,
}

/// What has been read of a sheet.
#[derive(Default)]
pub struct Contents {
    pub cells: Vec<Placed>,
    pub flaws: Vec<Flaw>,
}

impl Contents {
    fn add(&mut self, line: usize, column: usize, value: Data, options: &Options) {
        if let Data::DateTime(moment) = value
            && moment.is_datetime()
            && moment.as_f64() < 1.0
            && let time = values::spell_duration(moment.as_f64())
            && !options.is_null(&time)
        {
            // A clock shows less than a day, so a count of whole days is a date.
            let kind = if moment.as_f64() <= -1.0 { Kind::Early(time) } else { Kind::Dayless(time) };
            self.flaws.push(Flaw { line, column, kind });
        }
        self.cells.push(Placed { line, column, cell: values::cell(value) });
    }

    /// A formula without a result still takes its place, so that its row and its column are seen.
    fn add_unknown(&mut self, line: usize, column: usize, kind: Kind) {
        self.flaws.push(Flaw { line, column, kind });
        self.cells.push(Placed { line, column, cell: Cell::Integer(0) });
    }

    /// After the last cell. In a column without dates, a time without a day is no flaw.
    fn finish(mut self) -> Contents {
        let dates = self.cells.iter().filter(|placed| matches!(placed.cell, Cell::Date(_)));
        let dated: HashSet<usize> = dates.map(|placed| placed.column).collect();
        self.flaws.retain(|flaw| flaw.is_fatal() || dated.contains(&flaw.column));
        self
    }
}

/// An integer as its format shows it, with zeros in front.
pub struct Padded {
    pub line: usize,
    pub column: usize,
    pub shown: String,
}

fn damaged(error: impl std::fmt::Display, shown: &str) -> Problem {
    in_file(shown, format!("it cannot be read as a workbook: {error}"))
        .help("open it in a spreadsheet, and save it as .xlsx or CSV without a password")
}

impl<'a> Book<'a> {
    pub fn open(bytes: &'a [u8], reading: &'a Reading<'a>) -> Result<Book<'a>> {
        let (file, shown) = (Cursor::new(bytes), reading.shown);
        let merged = opendocument::survey(bytes, reading)?;
        let sheets = match Xlsx::new(file.clone()) {
            Ok(xlsx) if !xlsx.sheets_metadata().is_empty() => Sheets::Xlsx(xlsx),
            _ if bytes.trim_ascii_start().starts_with(b"<") => {
                return Err(damaged("it is HTML or XML", shown).into());
            }
            _ if bytes.is_empty() => return Err(in_file(shown, "the file is empty").into()),
            Err(error @ XlsxError::Password) => return Err(damaged(error, shown).into()),
            _ if bytes.starts_with(b"\xD0\xCF\x11\xE0") => {
                let mut options = XlsOptions::default();
                options.max_cells = MOST_XLS_CELLS;
                Sheets::Xls(Xls::new_with_options(file, options).map_err(|error| damaged(error, shown))?)
            }
            // Which format fails, and why, is best told by the commonest.
            xlsx => calamine::open_workbook_auto_from_rs(file).map_err(|error| {
                damaged(xlsx.map_or_else(|it| it.to_string(), |_| error.to_string()), shown)
            })?,
        };
        Ok(Book { sheets, merged, is_pending: calculation::is_pending(bytes), reading })
    }

    pub fn sheets(&self) -> &[Sheet] {
        self.sheets.sheets_metadata()
    }

    /// Whether it counts days from 1904, as Excel for the Mac once did.
    pub fn counts_from_1904(&self) -> bool {
        match &self.sheets {
            Sheets::Xlsx(xlsx) => xlsx.has_1904_epoch(),
            Sheets::Xls(xls) => xls.has_1904_epoch(),
            Sheets::Xlsb(xlsb) => xlsb.has_1904_epoch(),
            Sheets::Ods(_) => false,
        }
    }

    /// The cells of a sheet. With `lines`, it stops after that many if it has found any, and overlooks the formulas
    /// that have no value.
    pub fn contents(&mut self, sheet: &str, lines: Option<usize>) -> Result<Contents> {
        let (Reading { shown, budget, options, .. }, mut contents) = (*self.reading, Contents::default());
        let skipped = options.skip.filter(|_| lines.is_none()).unwrap_or(0);
        let is_enough = |line: usize, contents: &Contents| {
            lines.is_some_and(|most| line > most) && !contents.cells.is_empty()
        };
        let Sheets::Xlsx(xlsx) = &mut self.sheets else {
            let range = self.sheets.worksheet_range(sheet).map_err(|error| damaged(error, shown))?;
            let (top, left) = range.start().unwrap_or_default();
            for (row, column, value) in range.used_cells() {
                let (line, column) = (top as usize + row + 1, left as usize + column);
                if is_enough(line, &contents) {
                    break;
                } else if line > skipped {
                    contents.add(line, column, value.clone(), options);
                }
            }
            return Ok(contents.finish());
        };
        let mut reader = xlsx.worksheet_cells_reader(sheet).map_err(|error| damaged(error, shown))?;
        while let Some(found) = reader.next_cell_with_formula().map_err(|error| damaged(error, shown))? {
            budget.check()?;
            let (line, column) = (found.pos.0 as usize + 1, found.pos.1 as usize);
            match (Data::from(found.value), found.formula) {
                _ if is_enough(line, &contents) => break,
                _ if line <= skipped => {}
                (Data::Empty, Some(formula)) if lines.is_none() => {
                    contents.add_unknown(line, column, Kind::Unsaved(formula));
                }
                (Data::Empty, _) => {}
                (value, Some(formula)) if self.is_pending && values::is_placeholder(&value) => {
                    contents.add_unknown(line, column, Kind::Uncalculated(formula));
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

    /// Only an xlsx workbook tells its formats.
    pub fn padded(&mut self, sheet: &str) -> Result<Vec<Padded>> {
        let (Sheets::Xlsx(xlsx), shown) = (&mut self.sheets, self.reading.shown) else {
            return Ok(Vec::new());
        };
        let mut reader = xlsx.worksheet_cells_reader(sheet).map_err(|error| damaged(error, shown))?;
        let masks =
            reader.styles().iter().map(|style| formats::mask(&style.number_format.as_ref()?.format_code));
        let (masks, mut padded) = (Vec::from_iter(masks), Vec::new());
        while masks.iter().any(Option::is_some)
            && let Some((cell, style)) =
                reader.next_cell_with_style_id().map_err(|error| damaged(error, shown))?
        {
            self.reading.budget.check()?;
            if let Some(Some(mask)) = masks.get(style)
                && let Cell::Integer(integer) = values::cell(cell.get_value().clone().into())
                && let Some(shown) = formats::padded(integer, mask)
            {
                let (row, column) = cell.get_position();
                padded.push(Padded { line: row as usize + 1, column: column as usize, shown });
            }
        }
        Ok(padded)
    }
}
