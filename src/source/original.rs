//! What is remembered of a loaded file so that its rows can be copied as they were written.
//!
//! The bytes are not kept. They are read again, and refused if their fingerprint has changed.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use super::delimited::layout::{self, Layout};
use super::input::Backing;
use super::lines::in_file;
use super::pick::Pick;
use super::records::{Cell, Sink};
use super::{Notation, Options, Reading, Request, Stored, StoredColumn, Wanted, open};
use crate::budget::Budget;
use crate::error::{Error, Result};
use crate::syntax::enclose;
use crate::table::{Column, Pool, Type};

#[derive(Clone, Debug)]
pub struct Original {
    pub(super) backing: Backing,
    pub(super) name: PathBuf,
    pub(super) shown: String,
    pub(super) wanted: Option<Vec<Wanted>>,
    pub(super) options: Options,
    pub(super) fingerprint: u64,
    pub(super) rows: usize,
    /// `None` unless the file is delimited text.
    pub(super) layout: Option<Layout>,
    pub(super) headings: Vec<String>,
    /// The loaded columns, each with the notation that it was read in.
    pub(super) columns: Vec<Pick>,
    /// The column that the option `line` adds. A copy has other lines, so it gets this as a last column.
    pub(super) numbers: Option<Column>,
}

/// One record of a file, for copying into a CSV file.
pub enum Record<'a> {
    /// As it is written, without its line end.
    Verbatim(&'a str),
    Cells(&'a [Cow<'a, str>]),
}

impl Original {
    /// `None` for a pipe.
    pub fn path(&self) -> Option<&Path> {
        if let Backing::Disk(path) = &self.backing { Some(path) } else { None }
    }

    pub fn width(&self) -> usize {
        self.headings.len() + usize::from(self.numbers.is_some())
    }

    pub fn line_end(&self) -> &'static str {
        if self.layout.as_ref().is_some_and(|layout| layout.crlf) { "\r\n" } else { "\n" }
    }

    /// How to read a copy, whose loaded columns are to be called `names`.
    pub fn describe(&self, names: &[String]) -> Stored {
        let column = |(Pick { position, notation, .. }, name): (&Pick, &String)| {
            let heading = self.headings.get(*position).unwrap_or(name).clone();
            StoredColumn { name: name.clone(), position: *position, heading, notation: notation.clone() }
        };
        let notation = Some(Notation::plain(Type::Number));
        let line =
            self.numbers.as_ref().map(|_| Pick { notation, ..Pick::new(self.headings.len(), "", None) });
        let verbatim = self.layout.as_ref().filter(|layout| layout.dialect.quoting);
        let delimiter = verbatim.map_or(b',', |layout| layout.dialect.delimiter);
        let columns = self.columns.iter().chain(&line).zip(names).map(column).collect();
        Stored { delimiter, trim: !self.options.keep_spaces, null: self.options.null.clone(), columns }
    }

    /// Visits the header, and then the rows for which `keep` holds. After an error, discard them all.
    pub fn replay(
        &self,
        keep: &dyn Fn(usize) -> bool,
        pool: &Pool,
        budget: &Budget,
        visit: &mut dyn FnMut(Record) -> Result<()>,
    ) -> Result<()> {
        let (shown, columns, options) = (&*self.shown, self.wanted.as_deref(), &self.options);
        let reading = Reading::of(&Request { path: &self.name, shown, columns, options }, budget);
        let mut copier = Copier { original: self, keep, pool, budget, visit, row: 0 };
        let opened = open::open(&self.backing, &self.name, &reading, &mut copier)?;
        if opened.fingerprint != self.fingerprint {
            return Err(self.changed());
        }
        if let Some(((decoded, _), layout)) = opened.delimited.zip(self.layout.as_ref()) {
            copier.delimited(decoded.text(), layout)?;
        }
        if copier.row == self.rows { Ok(()) } else { Err(self.changed()) }
    }

    fn changed(&self) -> Error {
        in_file(&self.shown, "the file has changed since it was read").help("load it again").into()
    }
}

struct Copier<'a> {
    original: &'a Original,
    keep: &'a dyn Fn(usize) -> bool,
    pool: &'a Pool,
    budget: &'a Budget,
    visit: &'a mut dyn FnMut(Record) -> Result<()>,
    row: usize,
}

impl Copier<'_> {
    /// Counts a row, and says whether it stays.
    fn keeps_next(&mut self) -> Result<bool> {
        if self.row.is_multiple_of(1024) {
            self.budget.check()?;
        }
        if self.row == self.original.rows {
            return Err(self.original.changed());
        }
        self.row += 1;
        Ok((self.keep)(self.row - 1))
    }

    /// Passes on the header or the row just counted.
    fn put(&mut self, record: Record) -> Result<()> {
        let Original { numbers, options, layout, .. } = self.original;
        let Some((numbers, name)) = numbers.as_ref().zip(options.line.as_ref()) else {
            return (self.visit)(record);
        };
        let number = self.row.checked_sub(1).map(|row| self.pool.get(numbers[row]));
        let number = number
            .and_then(|number| Notation::plain(Type::Number).spell(&number, |word| options.is_null(word)));
        match record {
            Record::Cells(cells) => {
                (self.visit)(Record::Cells(&[cells, &[number.unwrap_or(name.into())]].concat()))
            }
            Record::Verbatim(text) => {
                let delimiter = layout.as_ref().map_or(',', |layout| layout.dialect.delimiter.into());
                let last = number.unwrap_or_else(|| enclose(name, '"').into());
                (self.visit)(Record::Verbatim(&format!("{text}{delimiter}{last}")))
            }
        }
    }

    fn delimited(&mut self, text: &str, layout: &Layout) -> Result<()> {
        // Without quoting in the source, a quote in a cell means something else in the copy.
        let verbatim = layout.dialect.quoting;
        match layout.header.clone().map(|place| &text[place]) {
            Some(header) if verbatim && !header.starts_with('\u{FEFF}') => {
                self.put(Record::Verbatim(header))?
            }
            _ => self.start(layout.headings.clone()).map(drop)?,
        }
        let mut scanner = layout.scanner(text);
        while !scanner.is_done() {
            let row =
                scanner.row().map_err(|fault| layout::bad_quote(fault, scanner, &self.original.shown))?;
            let Some(row) = row.map(|place| &text[place]) else { continue };
            if !self.keeps_next()? {
                continue;
            }
            if verbatim {
                self.put(Record::Verbatim(row))?;
            } else {
                let cells: Vec<_> = row.split(char::from(layout.dialect.delimiter)).map(Cow::from).collect();
                self.put(Record::Cells(&cells))?;
            }
        }
        Ok(())
    }
}

impl Sink for Copier<'_> {
    fn start(&mut self, headings: Vec<String>) -> Result<Vec<bool>> {
        let cells: Vec<_> = headings.into_iter().map(Cow::from).collect();
        self.put(Record::Cells(&cells)).map(|()| vec![true; cells.len()])
    }

    fn row(&mut self, _: usize, cells: &[Cell]) -> Result<()> {
        if self.keeps_next()? {
            let mut cells: Vec<_> = cells.iter().map(|cell| cell.spelling(&self.original.options)).collect();
            cells.resize(self.original.headings.len(), Cow::from(""));
            self.put(Record::Cells(&cells))?;
        }
        Ok(())
    }
}
