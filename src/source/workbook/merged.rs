//! Merged cells. A value that is merged down several rows belongs to each of them.
//!
//! One that is merged across columns stays in the first: it is a title, a heading over several, or one remark.

use calamine::Dimensions;
use foldhash::HashMap;

use super::book::Placed;
use crate::source::notes::Tally;

/// Copies each merged value down, into the rows that have something of their own. `cells` are in the order of
/// their lines, and stay so. Gives the ranges that it filled.
pub fn fill(cells: &mut Vec<Placed>, mut ranges: Vec<Dimensions>) -> Tally {
    ranges.retain(|range| range.end.0 > range.start.0);
    ranges.sort_by_key(|range| range.start);
    let (mut tally, mut copies, mut ends) = (Tally::default(), Vec::new(), HashMap::default());
    for Dimensions { start, end } in ranges {
        let (first, last, column) = (start.0 as usize + 1, end.0 as usize + 1, start.1 as usize);
        // Only a damaged file has ranges that overlap.
        let reached = ends.entry(column).or_insert(0);
        if *reached >= first {
            continue;
        }
        *reached = last;
        let [from, to] = [first, last + 1].map(|line| cells.partition_point(|cell| cell.line < line));
        let mut rows = cells[from..to].chunk_by(|a, b| a.line == b.line);
        let top =
            rows.next().and_then(|row| row.iter().find(|cell| (cell.line, cell.column) == (first, column)));
        let (Some(top), before) = (top, copies.len()) else { continue };
        copies.extend(rows.map(|row| Placed { line: row[0].line, ..top.clone() }));
        if copies.len() > before {
            tally.add(first);
        }
    }
    // A copy comes after any value that the range hides, and so replaces it.
    cells.append(&mut copies);
    cells.sort_by_key(|cell| cell.line);
    tally
}
