//! Merged cells. A value that is merged down several rows belongs to each of them.
//!
//! A value that is merged across columns stays in the first: it is a title, a heading over several, or one remark.

use calamine::Dimensions;
use foldhash::HashMap;

use super::book::PlacedCell;
use crate::source::notes::RowTally;

/// Copies each merged value down, into the rows that have something of their own. `cells` are in the order of
/// their lines, and stay so. The tally counts the ranges that were filled.
pub fn fill(cells: &mut Vec<PlacedCell>, mut ranges: Vec<Dimensions>) -> RowTally {
    ranges.retain(|range| range.end.0 > range.start.0);
    ranges.sort_by_key(|range| range.start);
    let mut tally = RowTally::default();
    let mut copies = Vec::new();
    let mut last_line_of_column = HashMap::default();
    for Dimensions { start, end } in ranges {
        let first = start.0 as usize + 1;
        let last = end.0 as usize + 1;
        let column = start.1 as usize;
        // Only a damaged file has ranges that overlap.
        let reached = last_line_of_column.entry(column).or_insert(0);
        if *reached >= first {
            continue;
        }
        *reached = last;
        let [from, to] = [first, last + 1].map(|line| cells.partition_point(|cell| cell.line < line));
        let mut rows = cells[from..to].chunk_by(|a, b| a.line == b.line);
        let top =
            rows.next().and_then(|row| row.iter().find(|cell| (cell.line, cell.column) == (first, column)));
        let Some(top) = top else { continue };
        let before = copies.len();
        copies.extend(rows.map(|row| PlacedCell { line: row[0].line, ..top.clone() }));
        if copies.len() > before {
            tally.add(first);
        }
    }
    // A copy comes after any value that the range hides, and so replaces it.
    cells.append(&mut copies);
    cells.sort_by_key(|cell| cell.line);
    tally
}
