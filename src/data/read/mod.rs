//! Reading data files into tables.
//!
//! Each source splits its file into a `Draft` of untyped words; `infer` chooses the notation of each
//! column; the draft is then converted. Nothing is guessed: a file with two readings is refused.

mod dates;
mod delimited;
mod draft;
mod encoding;
mod header;
mod infer;
mod input;
mod layout;
mod lines;
mod notation;
mod numbers;
mod options;
mod part;
mod scan;
mod stored;

use std::path::Path;

use unicode_normalization::UnicodeNormalization;

use self::draft::Draft;
use self::input::{Format, Store};
pub use self::lines::Lines;
pub use self::notation::Notation;
pub use self::numbers::Mark;
pub use self::options::{Options, Setting};
pub use self::stored::{Stored, StoredColumn};
use super::{Pool, Table, Type};
use crate::budget::Budget;
use crate::error::Result;

/// A column that the program asks for.
#[derive(Clone, Debug)]
pub struct Wanted {
    pub name: String,
    pub declared: Option<Type>,
}

pub struct Request<'a> {
    /// `-` is standard input.
    pub path: &'a Path,
    /// The file's name in messages.
    pub shown: &'a str,
    /// `None` takes every column of the file.
    pub columns: Option<&'a [Wanted]>,
    pub options: &'a Options,
}

pub struct LoadedColumn {
    pub name: String,
    /// `None` if it is not declared and has no values.
    pub kind: Option<Type>,
    /// For a column found to be text, the cell that decided it: ``pay.csv:4 holds "12oo"``.
    pub evidence: Option<String>,
}

pub struct Loaded {
    pub columns: Vec<LoadedColumn>,
    /// The rows in the file's order, duplicates included.
    pub table: Table,
    pub lines: Lines,
    /// What the user should hear, such as the title rows that were skipped.
    pub notes: Vec<String>,
}

/// What every stage of one load needs to know.
#[derive(Clone, Copy)]
struct Reading<'a> {
    shown: &'a str,
    columns: Option<&'a [Wanted]>,
    options: &'a Options,
    stored: Option<&'a Stored>,
    budget: &'a Budget,
}

impl Reading<'_> {
    fn has_header(&self) -> bool {
        self.options.header.unwrap_or(true)
    }
}

pub fn load(request: &Request, pool: &Pool, budget: &Budget) -> Result<Loaded> {
    let Request { path, shown, columns, options } = *request;
    let reading = Reading { shown, columns, options, stored: None, budget };
    load_from(Store::open(path, shown, budget)?, path, reading, pool)
}

fn load_from(store: Store, path: &Path, reading: Reading, pool: &Pool) -> Result<Loaded> {
    let (bytes, _) = store.read(reading.shown, reading.budget)?;
    let format = Format::of(&bytes, path);
    let decoded = encoding::decode(bytes, reading.options.encoding, reading.shown)?;
    let layout = layout::find(&decoded.text, decoded.start, format, &reading)?;
    let picks = header::pick(&layout.headings, &reading)?;
    let draft =
        delimited::read(&decoded.text, &layout, picks, delimited::chunk_bytes(&decoded.text), &reading)?;
    drop(decoded.text);
    let choices = infer::choose(&draft, layout.dialect.delimiter == b';', &reading)?;
    let Draft { columns: drafts, rows, lines } = draft;
    let (mut columns, mut table) = (Vec::new(), Table { columns: Vec::new(), len: rows });
    for (column, choice) in drafts.into_iter().zip(choices) {
        let kind = choice.notation.as_ref().map(Notation::kind);
        if kind.is_some() || !column.pick.unnamed {
            columns.push(LoadedColumn { name: column.pick.name.clone(), kind, evidence: choice.evidence });
            let notation = choice.notation.unwrap_or(Notation::plain(Type::Text));
            table.columns.push(column.into_values(&notation, &lines, &reading, pool)?);
        }
    }
    Ok(Loaded { columns, table, lines, notes: decoded.note.into_iter().chain(layout.note).collect() })
}

/// The text of a program file, whatever its encoding, with `\n` for line ends.
pub fn program_text(path: &Path) -> Result<String> {
    let (shown, budget) = (&path.display().to_string(), &Budget::default());
    let (bytes, _) = Store::open(path, shown, budget)?.read(shown, budget)?;
    let decoded = encoding::decode(bytes, None, shown)?;
    Ok(decoded.text[decoded.start..].replace("\r\n", "\n").replace('\r', "\n"))
}

/// The relation that a file given on the command line becomes, or `None` if it is a program.
pub fn relation_name(path: &Path) -> Option<String> {
    if path == Path::new("-") {
        return Some("stdin".to_owned());
    }
    let (stem, format) = Format::of_name(path);
    format.map(|_| stem.nfc().collect())
}
