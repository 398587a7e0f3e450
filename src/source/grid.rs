//! Rows of typed cells that have their header among them, as those of a sheet do.

use std::collections::VecDeque;

use super::lines::on_line;
use super::notes::RowTally;
use super::records::{RawCell, Sink};
use super::sample::{SAMPLE_ROWS, SampleRow};
use super::{Reading, footer, header, titles};
use crate::error::Result;

pub(super) struct Row<'a> {
    pub line: usize,
    pub cells: Vec<RawCell<'a>>,
}

/// Some rows as plain text.
pub(super) fn sample<'r>(rows: impl IntoIterator<Item = &'r Row<'r>>, reading: &Reading) -> Vec<SampleRow> {
    let mut sample: Vec<SampleRow> = Vec::new();
    for &Row { line, ref cells } in rows {
        let after_gap = sample.last().is_some_and(|above| above.line + 1 < line);
        let cells = cells.iter().map(|cell| cell.spelling(reading.options).trim().to_owned()).collect();
        sample.push(SampleRow { cells, line, after_gap, is_prose: false });
    }
    sample
}

/// Gives the sink the headings and the rows of the table, without its titles, its footer and its empty rows.
pub(super) fn feed<'a>(
    rows: impl Iterator<Item = Result<Row<'a>>>,
    reading: &Reading,
    sink: &mut dyn Sink,
) -> Result<()> {
    let options = reading.options;
    let is_filled = |row: &Row| row.cells.iter().any(|cell| !cell.spelling(options).trim().is_empty());
    let mut rows = rows.filter(|row| row.as_ref().map_or(true, is_filled));
    let first: Vec<_> = rows.by_ref().take(SAMPLE_ROWS).collect::<Result<_>>()?;
    let head = sample(&first, reading);
    let titles = titles::count(&head, reading);
    let found = header::find(&head, titles, reading)?;
    if let Some(top) = head.get(titles) {
        sink.begins_on(top.line);
    }
    for (topic, note) in found.notes {
        sink.note(topic, note);
    }
    let width = sink.start(found.headings)?.len();
    let repeatable = found.repeatable.map(|at| &head[at].cells[..]);
    let mut body = TableBody { reading, sink, width, repeatable, repeats: RowTally::default() };

    // The last rows are held back, since any of them may prove to be a footer.
    let mut held = VecDeque::new();
    for row in first.into_iter().skip(found.body).map(Ok).chain(rows) {
        held.push_back(row?);
        if held.len() > footer::MOST_ROWS
            && let Some(oldest) = held.pop_front()
        {
            body.push(&oldest)?;
        }
    }
    let tail = sample(&held, reading);
    let before_footer = tail.len() - footer::count(&tail, width, reading);
    for row in held.iter().take(before_footer) {
        body.push(row)?;
    }
    let repeats = body.repeats;
    sink.note("footer", footer::note(&tail[before_footer..], reading.shown));
    sink.note("repeats", header::repeats_note(repeats, reading.shown));
    Ok(())
}

/// Checks the rows under a header, and passes them on.
struct TableBody<'a> {
    reading: &'a Reading<'a>,
    sink: &'a mut dyn Sink,
    width: usize,
    /// The cells of the header, if a row that repeats them is skipped.
    repeatable: Option<&'a [String]>,
    repeats: RowTally,
}

impl TableBody<'_> {
    fn push(&mut self, &Row { line, ref cells }: &Row) -> Result<()> {
        let Reading { shown, options, .. } = *self.reading;
        if cells.len() > self.width || (cells.len() < self.width && !options.pad) {
            let what = format!("the row has {} cells, but the first has {}", cells.len(), self.width);
            let help = "complete the row; if the cells at its end are missing, add `with (pad = true)`";
            return Err(on_line(shown, line, what).help(help).into());
        }
        if let Some(header) = self.repeatable
            && cells.iter().zip(header).all(|(cell, heading)| cell.spelling(options).trim() == heading)
        {
            self.repeats.add(line);
            return Ok(());
        }
        self.sink.row(line, cells)
    }
}
