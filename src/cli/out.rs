//! Where results go, and how that place likes them.

use std::io::{self, BufWriter, IsTerminal, Write};

use rayon::prelude::*;

use super::args::{Format, Ranges};
use super::json::Json;
use super::{has_colour, printable, say};
use crate::source::write::Formulas;
use crate::table::Datum;

pub struct Out {
    writer: BufWriter<Box<dyn Write>>,
    pub format: Format,
    pub ranges: Ranges,
    is_terminal: bool,
    /// The columns of a place that is no terminal, and is read like one.
    page_width: Option<usize>,
    pub formulas: Formulas,
}

type Spell<'a> = dyn Fn(&mut Vec<u8>, usize, &Formulas) + Sync + 'a;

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
    pub fn stdout(format: Format, ranges: Ranges, escapes: bool) -> Out {
        let (writer, formulas) = (BufWriter::new(Box::new(io::stdout()) as _), Formulas::new(escapes));
        Out { writer, format, ranges, is_terminal: io::stdout().is_terminal(), page_width: None, formulas }
    }

    #[cfg(feature = "python")]
    pub fn page(writer: impl Write + 'static, format: Format, page_width: Option<usize>) -> Out {
        let (writer, (ranges, formulas)) = (BufWriter::new(Box::new(writer) as _), Default::default());
        Out { writer, format, ranges, is_terminal: false, page_width, formulas }
    }

    /// Sends results to a file, or back to standard output.
    pub fn redirect(&mut self, file: Option<std::fs::File>) {
        self.is_terminal = file.is_none() && io::stdout().is_terminal();
        self.writer =
            BufWriter::new(file.map_or_else(|| Box::new(io::stdout()) as _, |file| Box::new(file) as _));
    }

    /// The columns of the terminal. Elsewhere nothing is cut to fit.
    pub fn width(&self) -> Option<usize> {
        let of_terminal = || terminal_size::terminal_size().map_or(80, |(width, _)| width.0.into());
        self.is_terminal.then(of_terminal).or(self.page_width)
    }

    /// How many of `count` items to show: `most` on a terminal, and all of them elsewhere.
    pub fn room(&self, count: usize, most: usize) -> usize {
        if self.width().is_some() { count.min(most) } else { count }
    }

    pub fn paint(&self, style: Style, text: &str) -> String {
        if self.is_terminal && has_colour(true) { style.paint(text) } else { text.into() }
    }

    pub fn bytes(&mut self, bytes: &[u8]) -> io::Result<()> {
        if !self.is_terminal || self.format != Format::Csv {
            return self.writer.write_all(bytes);
        }
        // CSV is exact everywhere but on a terminal, which the text in it could steer.
        let lines: Vec<String> = String::from_utf8_lossy(bytes).split('\n').map(printable).collect();
        self.writer.write_all(lines.join("\n").as_bytes())
    }

    /// A line that is safe to show as it is.
    pub fn raw(&mut self, line: &str) -> io::Result<()> {
        writeln!(self.writer, "{line}")
    }

    pub fn line(&mut self, line: &str) -> io::Result<()> {
        self.raw(&printable(line))
    }

    pub fn styled(&mut self, style: Style, line: &str) -> io::Result<()> {
        self.raw(&self.paint(style, &printable(line)))
    }

    pub fn record(&mut self, cells: &[&str]) -> io::Result<()> {
        let mut line = Vec::new();
        let data = cells.iter().map(|&cell| if cell.is_empty() { Datum::Null } else { Datum::Text(cell) });
        self.formulas.record(&mut line, data);
        self.bytes(&line)
    }

    /// Writes `count` items in order, spelling them on all threads.
    pub fn many(
        &mut self,
        count: usize,
        spell: impl Fn(&mut Vec<u8>, usize, &Formulas) + Sync,
    ) -> io::Result<()> {
        self.many_in_batches(count, &spell)
    }

    /// It is not generic, and so is compiled once.
    fn many_in_batches(&mut self, count: usize, spell: &Spell) -> io::Result<()> {
        // A few items may each be long, as the violations of large groups are.
        let (size, batches) = ((count / 128).clamp(1, 2048), 32);
        for wave in (0..count).step_by(batches * size) {
            let formulas = &self.formulas;
            let batch = |start: usize| {
                let mut text = Vec::with_capacity(16 * size);
                (start..count.min(start + size)).for_each(|at| spell(&mut text, at, formulas));
                text
            };
            let starts = wave..count.min(wave + batches * size);
            let texts: Vec<Vec<u8>> = if count < 32 {
                starts.map(batch).collect()
            } else {
                starts.into_par_iter().step_by(size).map(batch).collect()
            };
            texts.iter().try_for_each(|text| self.bytes(text))?;
        }
        Ok(())
    }

    /// After `mark`, a member of a JSON object whose value is a list that may be long.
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

    /// A result that is one word or number.
    pub fn single(&mut self, name: &str, value: &str) -> io::Result<()> {
        match self.format {
            Format::Table => self.line(value),
            Format::Csv => self.raw(&format!("{name}\n{value}")),
            Format::Json => self.raw(&format!("{{\"{name}\": \"{value}\"}}")),
        }
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()?;
        if self.formulas.take_seen() {
            say(
                "warning: a spreadsheet would run some of this text as a formula; --escape-formulas prevents that",
            );
        }
        Ok(())
    }
}
