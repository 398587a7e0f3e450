//! One sheet of an Excel workbook: the values of its cells, not how they are displayed.

use std::io::Cursor;
use std::ops::Range;

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx, XlsxError};

use super::header::{SAMPLE_ROWS, SampleRow};
use super::lines::{excerpt, in_file, on_line};
use super::records::{self, Cell, Sink};
use super::{Reading, Setting};
use crate::error::{Problem, Result};
use crate::table::Date;

/// Excel's own limit.
const MOST_COLUMNS: usize = 16_384;

/// Below this, a float's shortest decimal is the very integer that it holds.
const EXACT_INTEGERS: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;

/// The numbers of the days up to 9999-12-31. A larger one is no date, whatever its cell's format.
const CALENDAR: Range<f64> = 1.0..2_958_466.0;
const DAY_MILLIS: u64 = 86_400_000;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

pub(super) fn pour(bytes: &[u8], reading: &Reading, sink: &mut dyn Sink) -> Result<Option<String>> {
    let failed = |error| damaged(&error, reading.shown);
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(failed)?;
    let sheet = choose_sheet(&mut workbook, reading)?;
    sink.table(&sheet);
    let mut reader = workbook.worksheet_cells_reader(&sheet).map_err(failed)?;
    // Kept sparse, since one stray cell in a far corner would make a grid of billions.
    let mut cells: Vec<(usize, usize, Cell)> = Vec::new();
    while let Some(found) = reader.next_cell_with_formula().map_err(failed)? {
        reading.budget.check()?;
        let (line, column) = (found.pos.0 as usize + 1, found.pos.1 as usize);
        match (found.value, found.formula) {
            _ if line <= reading.options.skip.unwrap_or(0) => {}
            _ if column >= MOST_COLUMNS => {
                return Err(on_line(reading.shown, line, "the row is too wide").into());
            }
            (DataRef::Empty, Some(formula)) => {
                let what = format!("the formula {} has no saved value", excerpt(&formula));
                return Err(on_line(reading.shown, line, what)
                    .help("open the workbook and save it again")
                    .into());
            }
            (DataRef::Empty, None) => {}
            (value, _) => cells.push((line, column, cell(value))),
        }
    }
    cells.sort_by_key(|&(line, ..)| line);
    let columns = || cells.iter().map(|&(_, column, _)| column);
    let (left, right) = (columns().min().unwrap_or(0), columns().max().unwrap_or(0));
    let rows = cells.chunk_by_mut(|a, b| a.0 == b.0).map(|found| {
        let mut row = vec![Cell::Null; right - left + 1];
        found.iter_mut().for_each(|(_, column, cell)| row[*column - left] = std::mem::take(cell));
        Ok((found[0].0, row))
    });
    records::pour_grid(rows, reading, sink)
}

/// Unless one is named, hidden and empty sheets do not count, nor those without the wanted columns.
fn choose_sheet(workbook: &mut Workbook, reading: &Reading) -> Result<String> {
    let mut sheets = workbook.sheets_metadata().to_vec();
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
            let promises = sheets.iter().map(|sheet| promise(workbook, &sheet.name, reading));
            let promises: Vec<_> =
                promises.collect::<Result<_, _>>().map_err(|error| damaged(&error, reading.shown))?;
            let (best, mut promises) = (promises.iter().flatten().max().copied(), promises.into_iter());
            sheets.retain(|_| promises.next().flatten().is_some_and(|promise| Some(promise) == best));
            None
        }
    };
    let mut names: Vec<String> = sheets.into_iter().map(|sheet| sheet.name).collect();
    Ok(names.swap_remove(records::choose(&names, named.as_deref(), "sheet", reading)?))
}

/// Whether a sheet has cells, and if so whether its first rows name the wanted columns.
fn promise(workbook: &mut Workbook, sheet: &str, reading: &Reading) -> Result<Option<bool>, XlsxError> {
    let mut reader = workbook.worksheet_cells_reader(sheet)?;
    let mut first = SampleRow { cells: Vec::new(), line: 0, after_gap: false };
    while let Some(found) = reader.next_cell()? {
        if found.get_position().0 as usize > SAMPLE_ROWS && !first.cells.is_empty() {
            break;
        } else if *found.get_value() != DataRef::Empty {
            first.cells.push(cell(found.get_value().clone()).spelling(reading.options).into_owned());
        }
    }
    Ok((!first.cells.is_empty()).then(|| first.names_all(reading)))
}

fn damaged(error: &XlsxError, shown: &str) -> Problem {
    in_file(shown, format!("it cannot be read as an xlsx workbook: {error}"))
        .help("save it as .xlsx or CSV, without a password; unpack a zip archive first")
}

fn cell(value: DataRef) -> Cell {
    match value {
        DataRef::Empty => Cell::Null,
        DataRef::Int(integer) => Cell::Integer(integer),
        DataRef::Float(float) => number(float),
        DataRef::Bool(truth) => Cell::boolean(truth),

        DataRef::SharedString(text) => Cell::Plain(text.into()),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            Cell::Plain(text.into())
        }
        DataRef::DateTime(moment) if moment.as_f64().abs() >= EXACT_INTEGERS => number(moment.as_f64()),
        DataRef::DateTime(moment) => Cell::Plain(spell_moment(moment).into()),
        DataRef::Error(error) => Cell::Plain(error.to_string().into()),
    }
}

fn number(float: f64) -> Cell<'static> {
    match float.fract() {
        0.0 if float.abs() < EXACT_INTEGERS => Cell::Integer(float as i64),
        // Rounding could merge two long ids.
        0.0 => Cell::float(float),
        // A spreadsheet keeps 15 digits. Past them, 0.1 + 0.2 would differ from the 0.3 that it shows.
        _ => Cell::float(format!("{float:.14e}").parse().unwrap_or(float)),
    }
}

/// A date in ISO 8601, or a duration or time of day. A spreadsheet keeps them to the millisecond.
fn spell_moment(moment: ExcelDateTime) -> String {
    let days = moment.as_f64();
    if moment.is_duration() || !CALENDAR.contains(&days) {
        return spell_duration(days);
    }
    let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
    let full = format!("{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{milli:03}");
    Date::parse(&full).map_or(full, |date| date.to_string())
}

/// `hh:mm:ss`, and any fraction of a second without its trailing zeros.
fn spell_duration(days: f64) -> String {
    let within_day = (days.abs().fract() * DAY_MILLIS as f64).round();
    let millis = days.abs() as u128 * u128::from(DAY_MILLIS) + within_day as u128;
    let (sign, seconds) = (if days < 0.0 && millis > 0 { "-" } else { "" }, millis / 1000);
    let fraction = format!(".{:03}", millis % 1000);
    let fraction = fraction.trim_end_matches('0').trim_end_matches('.');
    format!("{sign}{:02}:{:02}:{:02}{fraction}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}
