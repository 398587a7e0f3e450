//! One sheet of an Excel or OpenDocument workbook.

mod book;
mod calculation;
mod flaws;
mod formats;
mod merged;
mod opendocument;
mod values;

use calamine::{SheetType, SheetVisible};
use foldhash::HashMap;

use self::book::{Book, Contents, MOST_COLUMNS, Padded, Placed};
use self::flaws::Flaw;
use super::grid::{self, Row};
use super::lines::{excerpt, in_file, on_line};
use super::pick::{self, Pick};
use super::records::{self, Cell, Sink};
use super::sample::SAMPLE_ROWS;
use super::{Need, Reading, Setting, unpack};
use crate::error::Result;
use crate::table::Type;

/// How many days later the count from 1904 starts.
const DAYS_TO_1904: f64 = 1462.0;

pub(super) fn pour(bytes: &[u8], reading: &Reading, sink: &mut dyn Sink) -> Result<()> {
    unpack::admit_archive(bytes, reading)?;
    let mut book = Book::open(bytes, reading)?;
    let sheet = choose_sheet(&mut book, reading)?;
    sink.table(&sheet);
    let Contents { mut cells, mut flaws } = book.contents(&sheet, None)?;
    if let Some(far) = cells.iter().find(|cell| cell.column >= MOST_COLUMNS) {
        return Err(on_line(reading.shown, far.line, "the row is too wide").into());
    }
    cells.sort_by_key(|cell| cell.line);
    let merges = merged::fill(&mut cells, book.merged_ranges(&sheet)?).told();
    let what =
        |more| format!("a cell that is merged down several rows{more} gives its value to each of them");
    sink.note("merged", merges.map(|(line, more)| on_line(reading.shown, line, what(more)).message));

    let columns = || cells.iter().map(|cell| cell.column);
    let (left, right) = (columns().min().unwrap_or(0), columns().max().unwrap_or(0));
    for flaw in &mut flaws {
        flaw.column -= left;
    }
    let rows = cells.chunk_by_mut(|a, b| a.line == b.line).map(|found| {
        let mut cells = vec![Cell::Null; right - left + 1];
        found.iter_mut().for_each(|Placed { column, cell, .. }| cells[*column - left] = std::mem::take(cell));
        Ok(Row { line: found[0].line, cells })
    });
    let padded = book.padded(&sheet)?.into_iter();
    let padded =
        padded.filter_map(|Padded { line, column, shown }| Some(((line, column.checked_sub(left)?), shown)));
    let (padded, counts_from_1904) = (padded.collect(), book.counts_from_1904());
    grid::pour(
        rows,
        reading,
        &mut AsDeclared { sink, reading, picks: Vec::new(), padded, flaws, counts_from_1904 },
    )
}

/// Unless one is named, hidden and empty sheets do not count, nor those without the wanted columns.
fn choose_sheet(book: &mut Book, reading: &Reading) -> Result<String> {
    let mut sheets = book.sheets().to_vec();
    let named = match &reading.options.sheet {
        Some(Setting::Text(name)) => Some(name.clone()),
        &Some(Setting::Count(number)) => {
            let missing =
                || in_file(reading.shown, format!("there is no sheet {number}, only {}", sheets.len()));
            Some(sheets.get(number - 1).ok_or_else(missing)?.name.clone())
        }
        _ => {
            sheets
                .retain(|sheet| sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible);
            let promises = sheets.iter().map(|sheet| promise(book, &sheet.name, reading));
            let promises: Vec<_> = promises.collect::<Result<_>>()?;
            let (best, mut promises) = (promises.iter().flatten().max().copied(), promises.into_iter());
            sheets.retain(|_| promises.next().flatten().is_some_and(|promise| Some(promise) == best));
            None
        }
    };
    let mut names: Vec<String> = sheets.into_iter().map(|sheet| sheet.name).collect();
    Ok(names.swap_remove(records::choose(&names, named.as_deref(), "sheet", reading)?))
}

/// Whether a sheet has cells, and if so whether its first rows name the wanted columns.
fn promise(book: &mut Book, sheet: &str, reading: &Reading) -> Result<Option<bool>> {
    let cells = book.contents(sheet, Some(SAMPLE_ROWS))?.cells;
    let words = Vec::from_iter(cells.iter().map(|placed| placed.cell.spelling(reading.options)));
    Ok((!words.is_empty()).then(|| reading.is_named_by(words.iter().map(|word| &**word))))
}

/// Passes rows on, with what the workbook knows of a number whose column is declared to be something else.
/// It stops at a flaw in a column that is used.
struct AsDeclared<'a> {
    sink: &'a mut dyn Sink,
    reading: &'a Reading<'a>,
    /// The columns that may still need it.
    picks: Vec<Pick>,
    /// By line and position.
    padded: HashMap<(usize, usize), String>,
    /// Their columns are positions in the rows.
    flaws: Vec<Flaw>,
    counts_from_1904: bool,
}

impl Sink for AsDeclared<'_> {
    fn note(&mut self, topic: &'static str, note: Option<String>) {
        self.sink.note(topic, note);
    }

    fn begins_on(&mut self, line: usize) {
        self.flaws.retain(|flaw| flaw.line >= line);
    }

    fn start(&mut self, headings: Vec<String>) -> Result<Vec<bool>> {
        let needed = self.sink.start(headings.clone())?;
        let picks = pick::columns(&headings, self.reading)?;
        let used = pick::used(&needed, &picks);
        self.flaws.retain(|flaw| used.get(flaw.column) == Some(&true));
        let problem = |flaw: &Flaw| flaw.problem(self.counts_from_1904, self.reading.shown);
        if let Some(fatal) = self.flaws.iter().find(|flaw| flaw.is_fatal()) {
            return Err(problem(fatal).into());
        }
        self.sink.note("dayless", self.flaws.first().map(|flaw| problem(flaw).message));
        if self.counts_from_1904 || !self.padded.is_empty() {
            self.picks = picks;
        }
        Ok(needed)
    }

    fn row(&mut self, line: usize, cells: &[Cell]) -> Result<()> {
        let (mut cells, Reading { shown, options, .. }) = (std::borrow::Cow::from(cells), *self.reading);
        self.picks.retain(|pick| {
            let (at, padded) = (pick.position, self.padded.get(&(line, pick.position)));
            match (pick.declared, padded, cells.get(at)) {
                (Some(Type::Text), Some(code), Some(_)) => {
                    cells.to_mut()[at] = Cell::Plain(code.clone().into())
                }
                (Some(Type::Date), _, Some(&Cell::Integer(days))) if self.counts_from_1904 => {
                    cells.to_mut()[at] = values::number(days as f64 + DAYS_TO_1904)
                }
                (Some(Type::Date), _, Some(Cell::Number(days))) if self.counts_from_1904 => {
                    cells.to_mut()[at] = values::number(days.parse().unwrap_or(f64::NAN) + DAYS_TO_1904)
                }
                (None, Some(code), _) if pick.need > Need::Nothing => {
                    let (code, text) = (excerpt(code), options.declaring(&pick.name, Type::Text));
                    let what =
                        format!("the cell that shows {code} is read without its zeros; {text} keeps them");
                    self.sink.note("padded", Some(on_line(shown, line, what).message));
                    return false;
                }
                _ => {}
            }
            true
        });
        self.sink.row(line, &cells)
    }
}
