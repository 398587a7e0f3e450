//! The lines that tools and reports put under a table.
//!
//! A row is passed over as a footer only if it cannot be a cut-off record, and always with a note.

use std::sync::LazyLock;

use regex::Regex;

use super::Reading;
use super::lines::excerpt;
use super::sample::SampleRow;
use crate::syntax::list;

/// How many of the last rows are examined.
pub(super) const MOST_ROWS: usize = 20;

/// What sqlcmd, psql, SQL*Plus, Db2 and printed reports end with, and the end-of-file mark of DOS.
/// It is a pattern for Rust and for Java, and is matched in upper or lower case.
pub const USUAL: &str = concat!(
    r"\([0-9]+ (?:rows?|row\(s\))(?: affected)?\)",
    r"|[0-9]+ (?:row|record)(?:s|\(s\))? (?:selected|affected|returned|exported|in set)[ -~]*",
    r"|(?:completion time|elapsed): [0-9][ -~]*",
    r"|page [0-9]+ ?(?:of|/) ?[0-9]+",
    r"|[-*= ]*end of (?:report|file|data)[-*=. ]*",
    r"|\x1A",
);

fn is_usual(line: &str) -> bool {
    static PATTERN: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(&format!("(?i-u)^(?:{USUAL})$")).expect("it is a valid pattern"));
    PATTERN.is_match(line)
}

/// How many of the last `rows`, under a header of `width` cells, are footers.
pub(super) fn count(rows: &[SampleRow], width: usize, reading: &Reading) -> usize {
    if !reading.drops_rows() {
        return 0;
    }
    // In a single column, any line could be a value.
    let is_usual_row = |row: &SampleRow| {
        let is_apart = width > 1 || row.after_gap || row.cells[0].starts_with(['(', '\x1A']);
        is_apart && row.filled() == 1 && row.cells.iter().any(|cell| is_usual(cell))
    };
    let is_short = |row: &SampleRow| row.cells.len() < width && !reading.options.pad;
    let is_words = |row: &SampleRow| {
        is_short(row) && row.cells[0].contains(' ') && row.cells[0].contains(char::is_alphabetic)
    };
    let is_remark = |row: &SampleRow| is_short(row) && (row.is_remark() || row.cells[0].contains(": "));
    let is_surely_footer = |row: &SampleRow| is_usual_row(row) || is_remark(row);
    let candidates = rows.iter().rev().take_while(|row| is_surely_footer(row) || is_words(row)).count();
    // Mere words count as a footer only from a gap on.
    let starts_footer =
        |at: &usize| rows[*at..].iter().take_while(|row| !row.after_gap).all(is_surely_footer);
    (rows.len() - candidates..rows.len()).find(starts_footer).map_or(0, |first| rows.len() - first)
}

/// The note on the footers that were skipped, if there are any.
pub(super) fn note(footers: &[SampleRow], shown: &str) -> Option<String> {
    let text = |row: &SampleRow| excerpt(&list(row.cells.iter().filter(|cell| !cell.is_empty()), ", "));
    let first = text(footers.first()?);
    let more = footers.len() - 1;
    let lines = if more == 0 { first } else { format!("{first} and {more} more") };
    Some(format!(
        "{shown}: skipped the footer under the table ({lines}); `with (all_rows = true)` reads it as rows"
    ))
}
