//! Writes one relation as a CSV file: first the kept rows as they were written, then the other facts.
//!
//! A new value is written in the notation of its column, so that one notation reads each whole column.

use std::borrow::Cow;

use super::edits::{self, Replacement};
use super::formulas::{FormulaEscaper, stands_for_other_than_text};
use super::staging::StagedFile;
use crate::budget::Budget;
use crate::error::{Problem, Result};
use crate::source::delimited::CsvDialect;
use crate::source::{CopiedRecord, Notation, Original, Stored, StoredColumn};
use crate::table::{Datum, Pool, Table, Value};

/// A CSV row needs a cell, so a relation without columns is written with this heading and this cell.
const PLACEHOLDER_HEADING: &str = "holds";
const PLACEHOLDER_CELL: &str = "true";

/// What a relation holds after a repair.
pub struct Contents<'a> {
    pub name: &'a str,
    /// One name for each column, in the order of `Loaded::columns` if there is a file. Any further ones are
    /// added to its rows.
    pub columns: &'a [String],
    /// The files that the relation was loaded from, and a test of whether a row of `Loaded::table` stays.
    pub file: Option<(&'a Original, &'a dyn Fn(usize) -> bool)>,
    /// The columns whose notation in the file no longer applies, since they have another type.
    pub retyped: &'a [usize],
    /// The cells that change, by row and then by column. They include all of a column that is added or retyped.
    pub edits: &'a [NewValue],
    /// The facts that are in no kept row.
    pub extra: &'a Table,
}

/// A cell of a file that changes.
pub struct NewValue {
    pub row: usize,
    pub column: usize,
    pub value: Value,
}

/// Writes the file, and returns how to read it.
pub fn write(
    contents: &Contents,
    file: &mut StagedFile,
    formulas: &FormulaEscaper,
    pool: &Pool,
    budget: &Budget,
) -> Result<Stored> {
    let columns = contents.columns;
    let copy = contents.file.map(|(original, keep)| (original.duplicate(), keep));
    let mut stored =
        copy.as_ref().map_or_else(|| default_format(columns), |(copy, _)| copy.describe(columns));
    let copied_width = copy.as_ref().map_or(columns.len(), |(copy, _)| copy.width());
    let added = add_columns(&mut stored, columns, copied_width);
    for &column in contents.retyped {
        stored.columns[column].notation = None;
    }
    choose_missing_notations(&mut stored, contents, pool);
    choose_guard(&mut stored, contents, pool, budget)?;
    let mut writer = RowWriter {
        relation: contents.name,
        stored: &stored,
        dialect: CsvDialect::standard(stored.delimiter, stored.trim),
        line_end: copy.as_ref().map_or("\n", |(copy, _)| copy.line_end()),
        formulas,
        pool,
        file,
        edits: contents.edits,
        replacements: Vec::new(),
        replaced_headings: Vec::new(),
    };
    let blank_row: Vec<Cow<str>> = match &copy {
        Some((copy, keep)) => {
            copy.replay(*keep, pool, budget, &mut |row, record| match row {
                Some(row) => writer.kept_row(row, record),
                None => writer.header(record, added),
            })?;
            vec!["".into(); copied_width + added.len()]
        }
        None if columns.is_empty() => {
            writer.header(CopiedRecord::Verbatim(PLACEHOLDER_HEADING), &[])?;
            vec![PLACEHOLDER_CELL.into()]
        }
        None => {
            writer.header(CopiedRecord::Cells(&columns.iter().map(Cow::from).collect::<Vec<_>>()), &[])?;
            vec!["".into(); columns.len()]
        }
    };
    writer.new_rows(contents.extra, blank_row, budget)?;
    for Replacement { position, word } in writer.replaced_headings {
        if let Some(column) = stored.columns.iter_mut().find(|column| column.position == position) {
            column.heading = word.into();
        }
    }
    Ok(stored)
}

struct RowWriter<'a, 'f> {
    relation: &'a str,
    stored: &'a Stored,
    dialect: CsvDialect,
    line_end: &'a str,
    formulas: &'a FormulaEscaper,
    pool: &'a Pool,
    file: &'a mut StagedFile<'f>,
    /// The edits of the rows that are still to come.
    edits: &'a [NewValue],
    /// The replacements in the current row. The vector is kept for its capacity.
    replacements: Vec<Replacement<'a>>,
    replaced_headings: Vec<Replacement<'static>>,
}

impl<'a> RowWriter<'a, '_> {
    /// The `added` headings are those of the last columns.
    fn header(&mut self, record: CopiedRecord, added: &[String]) -> Result<()> {
        self.replaced_headings = self.formulas.escapes_in(&record, self.dialect, |_, _| false);
        for StoredColumn { heading, position, .. } in
            &self.stored.columns[self.stored.columns.len() - added.len()..]
        {
            let word = self.formulas.escape(heading).unwrap_or_else(|| heading.clone()).into();
            self.replaced_headings.push(Replacement { position: *position, word });
        }
        append_line(self.file, record, &self.replaced_headings, self.dialect, self.line_end)
    }

    /// Copies a row with its edits. The rows must come in order.
    fn kept_row(&mut self, row: usize, record: CopiedRecord) -> Result<()> {
        self.replacements.clear();
        while let [edit, later @ ..] = self.edits
            && edit.row <= row
        {
            self.edits = later;
            if edit.row == row {
                self.replacements.push(self.word_for(edit.column, edit.value)?);
            }
        }
        let escapes = self.formulas.escapes_in(&record, self.dialect, |position, word| {
            let is_edited = self.replacements.iter().any(|edit| edit.position == position);
            is_edited || stands_for_other_than_text(self.stored, position, word)
        });
        self.replacements.extend(escapes);
        append_line(self.file, record, &self.replacements, self.dialect, self.line_end)
    }

    /// Writes facts that have no row yet. `cells` has what goes into the columns that the relation does not use.
    fn new_rows(&mut self, facts: &Table, mut cells: Vec<Cow<'a, str>>, budget: &Budget) -> Result<()> {
        for number in 0..facts.len {
            if number.is_multiple_of(1024) {
                budget.check()?;
            }
            for (column, value) in facts.row(number).enumerate() {
                let Replacement { position, word } = self.word_for(column, value)?;
                cells[position] = word;
            }
            append_line(self.file, CopiedRecord::Cells(&cells), &[], self.dialect, self.line_end)?;
        }
        Ok(())
    }

    /// A new value in the notation of its column.
    fn word_for(&self, column: usize, value: Value) -> Result<Replacement<'a>> {
        let StoredColumn { name, position, notation, .. } = &self.stored.columns[column];
        let Some(notation) = notation else {
            return Ok(Replacement { position: *position, word: "".into() });
        };
        let datum = self.pool.get(value);
        let is_reserved = |word: &str| is_reserved(self.stored, word);
        let word = match datum {
            Datum::Text(text) if let Some(escaped) = self.formulas.escape(text) => {
                notation.format(&Datum::Text(&escaped), is_reserved).map(|word| word.into_owned().into())
            }
            _ => notation.format(&datum, is_reserved),
        };
        let Some(word) = word else {
            let column = format!("the {} column `{name}` of {}", notation.kind(), self.relation);
            return Err(Problem::new("write", format!("{datum} cannot be written in {column}")).into());
        };
        Ok(Replacement { position: *position, word })
    }
}

#[inline]
fn append_line(
    file: &mut StagedFile,
    record: CopiedRecord,
    replacements: &[Replacement],
    dialect: CsvDialect,
    line_end: &str,
) -> Result<()> {
    file.append(|out| {
        edits::record(out, record, replacements, dialect);
        out.extend_from_slice(line_end.as_bytes());
    })
}

/// Whether a word would not be read as the text that it is.
fn is_reserved(stored: &Stored, word: &str) -> bool {
    word.is_empty() || (stored.trim && word.trim() != word) || stored.null.iter().any(|marker| marker == word)
}

/// Each value that is not copied from a file, after the index of its column.
fn new_values<'a>(contents: &Contents<'a>) -> impl Iterator<Item = (usize, Value)> + Clone + use<'a> {
    let edited = contents.edits.iter().map(|edit| (edit.column, edit.value));
    let columns = contents.extra.columns.iter().enumerate();
    edited.chain(columns.flat_map(|(column, values)| values.iter().map(move |&value| (column, value))))
}

/// Puts the columns that a copy lacks after the `width` that it has, and gives their names.
fn add_columns<'n>(stored: &mut Stored, names: &'n [String], width: usize) -> &'n [String] {
    let added = &names[stored.columns.len()..];
    for (name, position) in added.iter().zip(width..) {
        stored.columns.push(StoredColumn {
            name: name.clone(),
            heading: name.clone(),
            position,
            notation: None,
        });
    }
    added
}

/// Gives each column without a notation the plain one for the type of its new values.
fn choose_missing_notations(stored: &mut Stored, contents: &Contents, pool: &Pool) {
    for (column, value) in new_values(contents) {
        let notation = &mut stored.columns[column].notation;
        if notation.is_none() {
            *notation = pool.get(value).kind().map(Notation::plain);
        }
    }
}

/// Gives the text columns a guard, if some new text would not be read back as itself. Such a text is written
/// between more apostrophes than the file has in a row anywhere else.
fn choose_guard(stored: &mut Stored, contents: &Contents, pool: &Pool, budget: &Budget) -> Result<()> {
    let texts = new_values(contents).filter_map(|(_, value)| match pool.get(value) {
        Datum::Text(text) => Some(text),
        _ => None,
    });
    let mut chosen = None;
    if texts.clone().any(|text| is_reserved(stored, text)) {
        let mut longest = longest_run(texts).max(longest_run(&stored.null));
        if let Some((original, keep)) = contents.file {
            original.duplicate().replay(keep, pool, budget, &mut |_, record| {
                longest = longest.max(match record {
                    CopiedRecord::Verbatim(text) => longest_run([text]),
                    CopiedRecord::Cells(words) => longest_run(words.iter().map(|word| &**word)),
                });
                Ok(())
            })?;
        }
        chosen = Some("'".repeat(longest + 1));
    }
    for column in &mut stored.columns {
        if let Some(Notation::Text { guard }) = &mut column.notation {
            guard.clone_from(&chosen);
        }
    }
    Ok(())
}

/// How a relation that had no file is written.
fn default_format(names: &[String]) -> Stored {
    let column =
        |position, name: String| StoredColumn { heading: name.clone(), name, position, notation: None };
    let columns = names.iter().enumerate().map(|(position, name)| column(position, name.clone())).collect();
    Stored { delimiter: b',', trim: false, null: Vec::new(), columns }
}

/// The length of the longest run of apostrophes in any of the texts.
fn longest_run(texts: impl IntoIterator<Item = impl AsRef<[u8]>>) -> usize {
    let longest = |text: &[u8]| text.split(|&byte| byte != b'\'').map(<[u8]>::len).max();
    texts.into_iter().filter_map(|text| longest(text.as_ref())).max().unwrap_or(0)
}
