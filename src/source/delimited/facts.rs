//! Notices a Soufflé `.facts` file that is written like CSV, with commas or quotes, as files made by hand often are.

use crate::error::Result;
use crate::source::Reading;
use crate::source::lines::{excerpt, on_line};
use crate::source::sample::SampleRow;

/// A note about the first rows of a `.facts` file. It is an error if they cannot fill the declared columns.
pub fn note(rows: &[SampleRow], reading: &Reading) -> Result<Option<String>> {
    let Some(first) = rows.first() else { return Ok(None) };
    let splits_all =
        |mark: &char| rows.iter().all(|row| row.cells.len() == 1 && row.cells[0].contains(*mark));
    if reading.options.delimiter.is_none()
        && let Some(mark) = [',', ' '].into_iter().find(splits_all)
    {
        return delimiter_note(first, mark, reading);
    }
    if reading.options.quote.is_some() {
        return Ok(None);
    }
    Ok(rows.iter().find_map(|row| quotes_note(row, reading.shown)))
}

/// The note for a file whose cells seem to be separated by `mark`.
fn delimiter_note(first: &SampleRow, mark: char, reading: &Reading) -> Result<Option<String>> {
    let marks = if mark == ' ' { "spaces" } else { "commas" };
    let row = excerpt(&first.cells[0]);
    let what = format!("the row {row} has {marks} but no tabs, which part the cells of a .facts file");
    let problem = on_line(reading.shown, first.line, what);
    let help = format!("add `with (delimiter = \"{mark}\")`");
    match reading.columns.map(<[_]>::len) {
        Some(2..) => Err(problem.help(format!("put tabs between them, or {help}")).into()),
        Some(_) => Ok(None),
        None => Ok(Some(format!("{}; to split it, {help}", problem.message))),
    }
}

/// The note for a row that has a cell in quotes.
fn quotes_note(row: &SampleRow, shown: &str) -> Option<String> {
    let cell =
        row.cells.iter().find(|cell| cell.len() > 1 && cell.starts_with('"') && cell.ends_with('"'))?;
    let help = r#"`with (quote = "\"")` takes them off"#;
    let what = format!("in a .facts file the quotes of {} are part of the cell; {help}", excerpt(cell));
    Some(on_line(shown, row.line, what).message)
}
