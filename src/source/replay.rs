//! What is remembered of one loaded file so that its rows can be read as they were written.
//!
//! The bytes are not kept. They are read again, and refused if their fingerprint has changed.

use std::borrow::Cow;

use super::delimited::bad_quote;
use super::delimited::layout::Layout;
use super::input::Backing;
use super::lines::in_file;
use super::naming::Names;
use super::options::Quote;
use super::records::{Cell, Sink};
use super::sources::Member;
use super::{Wanted, open, pick};
use crate::budget::Budget;
use crate::error::{Error, Result};
use crate::table::Type;

pub(super) struct ReadFile {
    pub member: Member,
    pub is_part: bool,
    pub backing: Backing,
    pub fingerprint: u64,
    pub rows: usize,
    /// `None` unless the file is delimited text.
    pub layout: Option<Layout>,
    pub headings: Vec<String>,
    pub names: Names,
}

/// One record of a file, for copying into a CSV file.
pub enum Record<'a> {
    /// As it is written, without its line end.
    Verbatim(&'a str),
    Cells(&'a [Cow<'a, str>]),
}

/// What is wanted of a file, and who gets it.
pub(super) struct Replay<'a> {
    pub wanted: Option<&'a [Wanted]>,
    pub keep: &'a dyn Fn(usize) -> bool,
    /// Whether records may be passed on as they are written, and not as their cells.
    pub is_verbatim: bool,
    pub budget: &'a Budget,
    /// Gets each record with the number of its row, which the header lacks.
    pub visit: &'a mut dyn FnMut(Option<usize>, Record) -> Result<()>,
}

impl ReadFile {
    /// The layout of a file whose delimiter a copy keeps. Soufflé's tabs would promise cells without quotes.
    pub fn quoted_layout(&self) -> Option<&Layout> {
        self.layout.as_ref().filter(|layout| layout.dialect.quote != Quote::None)
    }

    /// Visits the header, and then the rows that are kept. After an error, discard them all.
    pub fn replay(&self, replay: Replay) -> Result<()> {
        let reading = self.member.reading(replay.wanted, self.is_part, replay.budget);
        let mut is_text = vec![false; self.names.unique.len()];
        if self.layout.is_none() && self.rows > 0 {
            for pick in pick::all(&self.names, &reading)? {
                is_text[pick.position] = pick.declared == Some(Type::Text);
            }
        }
        let mut copier = Copier { file: self, replay, is_text, row: 0 };
        let opened = open::open(&self.backing, &self.member.path, &reading, &mut copier)?;
        if opened.fingerprint != self.fingerprint {
            return Err(self.changed());
        }
        if let Some((decoded, layout)) = opened.delimited.zip(self.layout.as_ref()) {
            copier.delimited(decoded.text(), layout)?;
        }
        if copier.row == self.rows { Ok(()) } else { Err(self.changed()) }
    }

    fn changed(&self) -> Error {
        in_file(&self.member.shown, "the file has changed since it was read").help("load it again").into()
    }
}

struct Copier<'a, 'r> {
    file: &'a ReadFile,
    replay: Replay<'r>,
    /// For each column of typed cells, whether it is declared `text`.
    is_text: Vec<bool>,
    row: usize,
}

impl Copier<'_, '_> {
    /// Counts a row, and says whether it stays.
    fn keeps_next(&mut self) -> Result<bool> {
        if self.row.is_multiple_of(1024) {
            self.replay.budget.check()?;
        }
        if self.row == self.file.rows {
            return Err(self.file.changed());
        }
        self.row += 1;
        Ok((self.replay.keep)(self.row - 1))
    }

    /// Passes on the header or the row just counted.
    fn put(&mut self, record: Record) -> Result<()> {
        (self.replay.visit)(self.row.checked_sub(1), record)
    }

    fn delimited(&mut self, text: &str, layout: &Layout) -> Result<()> {
        let verbatim = self.replay.is_verbatim && layout.is_regular;
        match layout.header.clone().map(|place| &text[place]) {
            Some(header) if verbatim && !header.starts_with('\u{FEFF}') => {
                self.put(Record::Verbatim(header))?
            }
            _ => self.start(layout.headings.clone()).map(drop)?,
        }
        let (mut scanner, shown) = (layout.scanner(text), &self.file.member.shown);
        let mut cells = vec![Cow::from(String::new()); layout.headings.len()];
        while scanner.at < layout.body_end {
            if layout.skips_header(&mut scanner) {
                continue;
            }
            let mut start = scanner;
            let row = scanner.row().map_err(|fault| bad_quote(fault, scanner, shown))?;
            let Some(row) = row.map(|place| &text[place]) else { continue };
            if !self.keeps_next()? {
                continue;
            } else if verbatim {
                self.put(Record::Verbatim(row))?;
                continue;
            }
            let mut slots = cells.iter_mut();
            let fill = |cell: &str| slots.next().into_iter().for_each(|slot| cell.clone_into(slot.to_mut()));
            start.record(fill).map_err(|fault| bad_quote(fault, start, shown))?;
            slots.for_each(|missing| missing.to_mut().clear());
            self.put(Record::Cells(&cells))?;
        }
        Ok(())
    }
}

impl Sink for Copier<'_, '_> {
    fn start(&mut self, headings: Vec<String>) -> Result<Vec<bool>> {
        let cells: Vec<_> = headings.into_iter().map(Cow::from).collect();
        self.put(Record::Cells(&cells)).map(|()| vec![true; cells.len()])
    }

    fn row(&mut self, _: usize, cells: &[Cell]) -> Result<()> {
        if self.keeps_next()? {
            let (options, cells) = (&self.file.member.options, cells.iter().zip(&self.is_text));
            let mut cells = Vec::from_iter(cells.map(|(cell, &is_text)| cell.word(is_text, options)));
            cells.resize(self.file.headings.len(), Cow::from(""));
            self.put(Record::Cells(&cells))?;
        }
        Ok(())
    }
}
