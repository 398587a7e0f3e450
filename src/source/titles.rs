//! Titles above a header. A row is passed over as one only on evidence, and always with a note.

use super::Reading;
use super::lines::excerpt;
use super::sample::{SampleRow, names_values};

/// How many of `rows` are titles above the header.
pub(super) fn count(rows: &[SampleRow], reading: &Reading) -> usize {
    if reading.options.skip.is_some() || !reading.has_header {
        return 0;
    }
    if reading.sought().next().is_some()
        && let Some(named) = rows.iter().position(|row| row.names_all(reading))
    {
        // A title may happen to be the name of the only column that is wanted.
        let by_shape = titles_by_shape(rows, reading);
        return if rows[by_shape].names_all(reading) { by_shape } else { named };
    }
    titles_by_shape(rows, reading)
}

/// How many of the first rows may be titles.
const MOST_TITLES: usize = 29;

/// How many of `rows` are titles, judged by their shapes alone.
fn titles_by_shape(rows: &[SampleRow], reading: &Reading) -> usize {
    // Under a first row that names every column, an empty row is only an empty row.
    let names_every_column = |first: &SampleRow| {
        let is_full = first.filled() > 1 && first.cells.last().is_some_and(|last| !last.is_empty());
        is_full && !first.is_remark() && rows.iter().all(|row| row.cells.len() == first.cells.len())
    };
    if rows.first().is_none_or(names_every_column) {
        return 0;
    }
    let mut candidates = 1..rows.len().min(MOST_TITLES + 1);
    if let Some(header) = candidates.clone().find(|&at| follows_titles(rows, at)) {
        return header;
    }
    if reading.options.pad {
        return 0;
    }
    candidates.find(|&at| follows_cut_titles(rows, at)).unwrap_or(0)
}

/// Whether the rows above `at` are titles: narrower than the header, and either single cells or set off by an
/// empty row.
fn follows_titles(rows: &[SampleRow], at: usize) -> bool {
    let above = &rows[..at];
    let header = &rows[at];
    let below = &rows[at + 1..];
    let is_narrow = |row: &SampleRow| row.filled() < header.filled() || row.is_remark();
    let is_single = |row: &SampleRow| (row.filled() == 1 && !row.cells[0].is_empty()) || row.is_remark();
    let is_regular = !below.is_empty() && below.iter().all(|row| row.cells.len() == header.cells.len());
    // Under a title and a gap, the names of columns may well be years.
    let is_set_off = header.after_gap && (header.could_be_header() || (at == 1 && is_single(&above[0])));
    header.filled() > 1
        && !header.is_remark()
        && above.iter().all(is_narrow)
        && (is_set_off || (is_regular && header.could_be_header() && above.iter().all(is_single)))
}

/// Whether the rows above `at` are titles that delimiters have cut into any number of cells. That a row is not as
/// wide as the table does not show this: it must also read as a sentence, or the header must put names above numbers.
fn follows_cut_titles(rows: &[SampleRow], at: usize) -> bool {
    let above = &rows[..at];
    let header = &rows[at];
    let below = &rows[at + 1..];
    let is_misfit =
        |row: &SampleRow| row.cells.len() != header.cells.len() && row.filled() != header.cells.len();
    let is_sentence = |row: &SampleRow| row.is_prose || row.filled() == 1;
    header.filled() > 1
        && header.could_be_header()
        && !below.is_empty()
        && below.iter().all(|row| row.cells.len() == header.cells.len())
        && above.iter().all(is_misfit)
        && ((above.iter().all(is_sentence) && !header.is_prose) || names_values(header, below))
}

/// The note on the titles that were skipped, if there are any.
pub(super) fn note(titles: &[SampleRow], header: &SampleRow, shown: &str) -> Option<String> {
    let first = excerpt(titles.first()?.cells.iter().find(|cell| !cell.is_empty())?);
    let rows =
        if titles.len() == 1 { "1 title row".to_owned() } else { format!("{} title rows", titles.len()) };
    let skipped = format!("{shown}: skipped {rows} ({first}) above the header on line {}", header.line);
    Some(skipped + "; the option `skip` overrides this")
}
