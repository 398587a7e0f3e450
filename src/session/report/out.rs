//! Where results go, and in what format.

use std::io::{self, BufWriter, Write};

use clap::ValueEnum;
use rayon::prelude::*;

use super::json::Json;
use super::printable;
use crate::hint::Wording;
use crate::session::{Heading, ResultTable};
use crate::source::write::FormulaEscaper;
use crate::table::Datum;

/// A writer of results. Each kind of result has its method, in the file about that kind.
pub struct Out {
    writer: BufWriter<Box<dyn Write>>,
    medium: Medium,
    pub wording: Wording,
    pub format: Format,
    pub ranges: Ranges,
    pub formulas: FormulaEscaper,
}

/// How the text is going to be read.
#[derive(Clone, Copy)]
pub enum Medium {
    /// A file or a pipe, which gets everything, exactly.
    File,
    /// A page with this many columns, on which long results are cut as on a terminal.
    #[cfg(feature = "python")]
    Page(usize),
    /// A terminal, whose width may change between results.
    Terminal { width: fn() -> usize, has_colour: bool },
}

/// What every command can write.
#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
pub enum Format {
    #[default]
    Table,
    Csv,
    Json,
}

#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
pub enum Ranges {
    /// One column, as [low, high]
    #[default]
    Pair,
    /// Two plain columns, NAME_low and NAME_high
    Split,
}

/// Appends the text of the item with some number.
type WriteItem<'a> = dyn Fn(&mut Vec<u8>, usize, &FormulaEscaper) + Sync + 'a;

#[derive(Clone, Copy)]
pub enum Style {
    Bold = 1,
    Dim = 2,
    Green = 32,
    Yellow = 33,
    Blue = 34,
    Cyan = 36,
}

impl Style {
    pub fn paint(self, text: &str) -> String {
        format!("\x1b[{}m{text}\x1b[0m", self as u8)
    }
}

impl Out {
    pub fn new(writer: Box<dyn Write>, medium: Medium, format: Format, wording: Wording) -> Out {
        let writer = BufWriter::new(writer);
        Out {
            writer,
            medium,
            wording,
            format,
            ranges: Ranges::default(),
            formulas: FormulaEscaper::default(),
        }
    }

    /// Sends all later results to another writer.
    pub fn redirect(&mut self, writer: Box<dyn Write>, medium: Medium) {
        self.writer = BufWriter::new(writer);
        self.medium = medium;
    }

    /// How many columns a line may have. In a file nothing is cut to fit.
    pub fn width(&self) -> Option<usize> {
        match self.medium {
            Medium::File => None,
            #[cfg(feature = "python")]
            Medium::Page(width) => Some(width),
            Medium::Terminal { width, .. } => Some(width()),
        }
    }

    /// How many of `count` items to show: `most` on a terminal, and all of them elsewhere.
    pub fn room(&self, count: usize, most: usize) -> usize {
        if self.width().is_some() { count.min(most) } else { count }
    }

    pub fn paint(&self, style: Style, text: &str) -> String {
        if let Medium::Terminal { has_colour: true, .. } = self.medium {
            style.paint(text)
        } else {
            text.into()
        }
    }

    pub fn bytes(&mut self, bytes: &[u8]) -> io::Result<()> {
        if !matches!(self.medium, Medium::Terminal { .. }) || self.format != Format::Csv {
            return self.writer.write_all(bytes);
        }
        // CSV is exact everywhere but on a terminal, which the text in it could steer.
        let lines: Vec<String> = String::from_utf8_lossy(bytes).split('\n').map(printable).collect();
        self.writer.write_all(lines.join("\n").as_bytes())
    }

    /// Writes a line that is known to be safe to show.
    pub fn raw(&mut self, line: &str) -> io::Result<()> {
        writeln!(self.writer, "{line}")
    }

    /// Writes a line that may hold the user's text.
    pub fn line(&mut self, line: &str) -> io::Result<()> {
        self.raw(&printable(line))
    }

    pub fn styled(&mut self, style: Style, line: &str) -> io::Result<()> {
        self.raw(&self.paint(style, &printable(line)))
    }

    /// Writes a record of CSV, in which an empty cell is null.
    pub fn record(&mut self, cells: &[&str]) -> io::Result<()> {
        let mut line = Vec::new();
        let data = cells.iter().map(|&cell| if cell.is_empty() { Datum::Null } else { Datum::Text(cell) });
        self.formulas.record(&mut line, data);
        self.bytes(&line)
    }

    /// Writes a table as CSV.
    pub fn records(&mut self, table: &ResultTable) -> io::Result<()> {
        self.record(&titles(table))?;
        self.many(table.len, |text, at, formulas| {
            table.visit(at, |cells| formulas.record(text, cells.iter().cloned()))
        })
    }

    /// Writes `count` items in order. Their text is made on all threads.
    pub fn many(
        &mut self,
        count: usize,
        write_item: impl Fn(&mut Vec<u8>, usize, &FormulaEscaper) + Sync,
    ) -> io::Result<()> {
        self.many_in_batches(count, &write_item)
    }

    /// The body of [`Out::many`]. It is not generic, and so is compiled once.
    fn many_in_batches(&mut self, count: usize, write_item: &WriteItem) -> io::Result<()> {
        const BATCHES_AT_ONCE: usize = 32;
        // A few items may each be long, as the violations of large groups are.
        let batch_size = (count / 128).clamp(1, 2048);
        for first in (0..count).step_by(BATCHES_AT_ONCE * batch_size) {
            let formulas = &self.formulas;
            let batch = |start: usize| {
                let mut text = Vec::with_capacity(16 * batch_size);
                for at in start..count.min(start + batch_size) {
                    write_item(&mut text, at, formulas);
                }
                text
            };
            let items = first..count.min(first + BATCHES_AT_ONCE * batch_size);
            let texts: Vec<Vec<u8>> = if count < BATCHES_AT_ONCE {
                items.map(batch).collect()
            } else {
                items.into_par_iter().step_by(batch_size).map(batch).collect()
            };
            for text in &texts {
                self.bytes(text)?;
            }
        }
        Ok(())
    }

    /// Writes `mark`, and then a member of a JSON object whose value is a list that may be long.
    pub fn member(&mut self, mark: &str, key: &str, items: &[impl Json + Sync]) -> io::Result<()> {
        self.bytes(format!("{mark}\"{key}\": [").as_bytes())?;
        self.many(items.len(), |text, at, _| {
            text.extend_from_slice(if at > 0 { b", " } else { b"" });
            items[at].write(text);
        })?;
        self.bytes(b"]")
    }

    /// Sets one of several results apart from the one before.
    pub fn heading(&mut self, at: usize, title: &str) -> io::Result<()> {
        if at > 0 && self.format != Format::Json {
            self.raw("")?;
        }
        if self.format == Format::Table { self.styled(Style::Bold, title) } else { Ok(()) }
    }

    /// Writes a result that is one word or number.
    pub fn single(&mut self, name: &str, value: &str) -> io::Result<()> {
        match self.format {
            Format::Table => self.line(value),
            Format::Csv => self.raw(&format!("{name}\n{value}")),
            Format::Json => self.raw(&format!("{{\"{name}\": \"{value}\"}}")),
        }
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

/// The header of a table in CSV.
pub(super) fn titles(table: &ResultTable) -> Vec<&'static str> {
    let title = |heading: &Heading| match *heading {
        Heading::Plain(title) | Heading::Count(title) | Heading::Flag(title) => title,
        Heading::File => "file",
        Heading::Line => "line",
    };
    table.headings.iter().map(title).collect()
}
