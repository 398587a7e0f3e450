//! What is remembered of one loaded file so that its rows can be read as they were written.
//!
//! The bytes are not kept. They are read again, and refused if their fingerprint has changed.

use std::borrow::Cow;

use super::delimited::bad_quote;
use super::delimited::layout::Layout;
use super::input::Backing;
use super::lines::in_file;
use super::naming::Names;
use super::open::Unread;
use super::options::Quote;
use super::pick::Pick;
use super::records::{RawCell, Sink};
use super::sources::Member;
use super::{WantedColumn, open, pick};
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
pub enum CopiedRecord<'a> {
    /// The record as it is written, without its line end.
    Verbatim(&'a str),
    Cells(&'a [Cow<'a, str>]),
}

/// Which records of a file are wanted, and the visitor that gets them.
pub(super) struct Replay<'a> {
    pub wanted: Option<&'a [WantedColumn]>,
    pub keep: &'a dyn Fn(usize) -> bool,
    /// Whether records may be passed on as they are written, and not as their cells.
    pub is_verbatim: bool,
    pub budget: &'a Budget,
    /// Gets each record with the number of its row, which the header lacks.
    pub visit: &'a mut dyn FnMut(Option<usize>, CopiedRecord) -> Result<()>,
}

impl ReadFile {
    /// The layout of a file whose delimiter a copy keeps. Soufflé's tabs would promise cells without quotes.
    pub fn quoted_layout(&self) -> Option<&Layout> {
        self.layout.as_ref().filter(|layout| layout.dialect.quote != Quote::None)
    }

    /// Visits the header, and then the rows that are kept. After an error, the caller must discard what it was
    /// given.
    pub fn replay(&self, replay: Replay) -> Result<()> {
        let reading = self.member.reading(replay.wanted, self.is_part, replay.budget);
        let mut picks = Vec::new();
        if self.layout.is_none() && self.rows > 0 {
            picks = pick::of_file(&self.names, &reading)?;
        }
        let mut is_text = vec![false; self.names.unique.len()];
        for pick in &picks {
            is_text[pick.position] = pick.declared == Some(Type::Text);
        }
        let mut copier = Copier { file: self, replay, picks, is_text, row: 0 };
        let opened = open::open(&self.backing, &self.member.path, &reading, &mut copier)?;
        if opened.fingerprint != self.fingerprint {
            return Err(self.changed());
        }
        match (opened.unread, &self.layout) {
            (Unread::Delimited(decoded), Some(layout)) => copier.copy_delimited(decoded.text(), layout)?,
            #[cfg(feature = "parquet")]
            (Unread::Parquet(file), _) => file.feed(&reading, &mut copier)?,
            _ => {}
        }
        if copier.row == self.rows { Ok(()) } else { Err(self.changed()) }
    }

    fn changed(&self) -> Error {
        in_file(&self.member.shown, "the file has changed since it was read").help("load it again").into()
    }
}

/// The sink that passes the records of a file on to the visitor of a replay.
struct Copier<'a, 'r> {
    file: &'a ReadFile,
    replay: Replay<'r>,
    /// The columns that the relation takes from a source of typed cells.
    picks: Vec<Pick>,
    /// For each column of typed cells, whether it is declared `text`.
    is_text: Vec<bool>,
    /// How many rows have been counted.
    row: usize,
}

impl Copier<'_, '_> {
    /// Counts a row, and says whether that row is kept.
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
    fn put(&mut self, record: CopiedRecord) -> Result<()> {
        (self.replay.visit)(self.row.checked_sub(1), record)
    }

    fn put_headings(&mut self, headings: &[String]) -> Result<()> {
        let cells: Vec<Cow<str>> = headings.iter().map(Cow::from).collect();
        self.put(CopiedRecord::Cells(&cells))
    }

    fn copy_delimited(&mut self, text: &str, layout: &Layout) -> Result<()> {
        let is_verbatim = self.replay.is_verbatim && layout.is_regular;
        match layout.header.clone().map(|place| &text[place]) {
            Some(header) if is_verbatim && !header.starts_with('\u{FEFF}') => {
                self.put(CopiedRecord::Verbatim(header))?
            }
            _ => self.put_headings(&layout.headings)?,
        }
        let shown = &self.file.member.shown;
        let mut scanner = layout.scanner(text);
        let mut cells = vec![Cow::from(String::new()); layout.headings.len()];
        while scanner.at < layout.body_end {
            if layout.skips_header(&mut scanner) {
                continue;
            }
            let mut start = scanner;
            let Some(place) = scanner.row().map_err(|fault| bad_quote(fault, scanner, shown))? else {
                continue;
            };
            if !self.keeps_next()? {
                continue;
            }
            if is_verbatim {
                self.put(CopiedRecord::Verbatim(&text[place]))?;
                continue;
            }
            let mut slots = cells.iter_mut();
            let fill = |cell: &str| {
                if let Some(slot) = slots.next() {
                    cell.clone_into(slot.to_mut());
                }
            };
            start.record(fill).map_err(|fault| bad_quote(fault, start, shown))?;
            for missing in slots {
                missing.to_mut().clear();
            }
            self.put(CopiedRecord::Cells(&cells))?;
        }
        Ok(())
    }
}

impl Sink for Copier<'_, '_> {
    fn start(&mut self, headings: Vec<String>) -> Result<Vec<bool>> {
        self.put_headings(&headings)?;
        Ok(vec![true; headings.len()])
    }

    fn picks(&self) -> Vec<Pick> {
        self.picks.clone()
    }

    fn row(&mut self, _: usize, cells: &[RawCell]) -> Result<()> {
        if !self.keeps_next()? {
            return Ok(());
        }
        let options = &self.file.member.options;
        let words = cells.iter().zip(&self.is_text).map(|(cell, &is_text)| cell.word(is_text, options));
        let mut words: Vec<Cow<str>> = words.collect();
        words.resize(self.file.headings.len(), Cow::from(""));
        self.put(CopiedRecord::Cells(&words))
    }
}
