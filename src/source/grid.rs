//! Rows of typed cells that have their header among them, as those of a sheet do.

use std::collections::VecDeque;

use super::lines::on_line;
use super::notes::Tally;
use super::records::{Cell, Sink};
use super::sample::{SAMPLE_ROWS, SampleRow};
use super::{Reading, footer, header, titles};
use crate::error::Result;

pub(super) struct Row<'a> {
    pub line: usize,
    pub cells: Vec<Cell<'a>>,
}

pub(super) fn sample<'r>(rows: impl IntoIterator<Item = &'r Row<'r>>, reading: &Reading) -> Vec<SampleRow> {
    let mut sample: Vec<SampleRow> = Vec::new();
    for &Row { line, ref cells } in rows {
        let after_gap = sample.last().is_some_and(|above| above.line + 1 < line);
        let cells = cells.iter().map(|cell| cell.spelling(reading.options).trim().to_owned()).collect();
        sample.push(SampleRow { cells, line, after_gap, is_prose: false });
    }
    sample
}

pub(super) fn pour<'a>(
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
    found.notes.into_iter().for_each(|(topic, note)| sink.note(topic, note));
    let (repeatable, width) = (found.repeatable.map(|at| &head[at].cells), sink.start(found.headings)?.len());

    let mut repeats = Tally::default();
    let mut give = |Row { line, cells }: Row, sink: &mut dyn Sink| {
        let spelt = cells.iter().map(|cell| cell.spelling(options));
        if cells.len() > width || (cells.len() < width && !options.pad) {
            let what = format!("the row has {} cells, but the first has {width}", cells.len());
            let help = "complete the row; if the cells at its end are missing, add `with (pad = true)`";
            return Err(on_line(reading.shown, line, what).help(help).into());
        } else if repeatable.is_some_and(|header| spelt.zip(header).all(|(cell, name)| cell.trim() == name)) {
            repeats.add(line);
            return Ok(());
        }
        sink.row(line, &cells)
    };
    // Any of the last rows may prove to be a footer.
    let mut last = VecDeque::new();
    for row in first.into_iter().skip(found.body).map(Ok).chain(rows) {
        last.push_back(row?);
        if last.len() > footer::MOST_ROWS {
            last.pop_front().map_or(Ok(()), |row| give(row, sink))?;
        }
    }
    let tail = sample(&last, reading);
    let body = tail.len() - footer::count(&tail, width, reading);
    last.into_iter().take(body).try_for_each(|row| give(row, sink))?;
    sink.note("footer", footer::note(&tail[body..], reading.shown));
    sink.note("repeats", header::repeats_note(repeats, reading.shown));
    Ok(())
}
