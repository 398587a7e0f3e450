//! Reading data files into tables.
//!
//! Each source splits its file into a `Draft` of untyped words; `infer` chooses the notation of each
//! column; the draft is then converted. Nothing is guessed: a file with two readings is refused.

mod dates;
mod delimited;
mod draft;
mod encoding;
mod header;
mod headings;
mod infer;
mod input;
mod json;
mod layout;
mod lines;
mod nested;
mod notation;
mod numbers;
mod open;
mod options;
mod origin;
#[cfg_attr(not(all(feature = "parquet", feature = "postgres")), allow(dead_code))]
mod outline;
#[cfg(feature = "parquet")]
mod outline_parquet;
#[cfg(feature = "parquet")]
mod parquet;
mod part;
#[cfg_attr(not(feature = "postgres"), path = "postgres/absent.rs")]
mod postgres;
#[cfg_attr(not(all(feature = "parquet", feature = "postgres")), allow(dead_code))]
mod records;
mod scan;
mod spellings;
#[cfg(feature = "sqlite")]
mod sqlite;
mod stored;
#[cfg(test)]
pub(super) mod tests;
mod words;
pub mod write;
#[cfg(feature = "xlsx")]
mod xlsx;

use std::path::Path;

use unicode_normalization::UnicodeNormalization;

use self::draft::Draft;
use self::encoding::Decoded;
use self::header::Pick;
pub use self::headings::headings;
use self::infer::Choice;
use self::input::{Format, Store};
pub use self::lines::Lines;
pub use self::notation::Notation;
pub use self::numbers::Mark;
use self::open::Opened;
pub use self::open::contains_panics;
pub use self::options::{Need, Needs, Options, Setting, delimiter};
use self::origin::Placed;
pub use self::origin::{Origin, Record};
pub use self::outline::{Location, Native, Outline, OutlinedColumn};
pub use self::postgres::Servers;
use self::records::Builder;
#[cfg_attr(not(feature = "postgres"), allow(unused_imports))]
pub use self::records::{Cell, Sink};
pub use self::spellings::Spelling;
use self::spellings::Spellings;
pub use self::stored::{Stored, StoredColumn};
use crate::budget::Budget;
use crate::error::Result;
use crate::table::{Column, Pool, Table, Type, Value};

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
    /// How far it has been read.
    pub need: Need,
    spellings: Spellings,
}

impl LoadedColumn {
    fn new(name: &str, kind: Option<Type>) -> LoadedColumn {
        LoadedColumn {
            name: name.into(),
            kind,
            evidence: None,
            need: Need::Values,
            spellings: Spellings::default(),
        }
    }
}

impl Loaded {
    fn without_rows(columns: Vec<LoadedColumn>) -> Loaded {
        Loaded {
            table: Table::empty(columns.len()),
            columns,
            lines: Lines::default(),
            notes: Vec::new(),
            origin: None,
        }
    }

    /// Whether its rows are surely those of `other`, in the same order.
    pub fn has_rows_of(&self, other: &Loaded) -> bool {
        let rows = |loaded: &Loaded| loaded.origin.as_ref().map(|origin| (origin.fingerprint, origin.rows));
        rows(self).is_some() && rows(self) == rows(other)
    }
}

pub struct Loaded {
    pub columns: Vec<LoadedColumn>,
    /// The rows in the file's order, duplicates included.
    pub table: Table,
    pub lines: Lines,
    /// What the user should hear, such as the title rows that were skipped.
    pub notes: Vec<String>,
    /// What it takes to copy the rows as they were written, for a file of the user's.
    pub origin: Option<Origin>,
}

/// What every stage of one load needs to know.
#[derive(Clone, Copy)]
struct Reading<'a> {
    shown: &'a str,
    columns: Option<&'a [Wanted]>,
    options: &'a Options,
    stored: Option<&'a Stored>,
    /// Whether the columns that are not needed are looked at all the same.
    splits_all: bool,
    budget: &'a Budget,
}

impl<'a> Reading<'a> {
    fn of(request: &Request<'a>, budget: &'a Budget) -> Reading<'a> {
        let Request { shown, columns, options, .. } = *request;
        Reading { shown, columns, options, stored: None, splits_all: false, budget }
    }

    /// The options for a delimited format. Soufflé's has no header unless they say so.
    fn options_for(&self, format: Format) -> Options {
        let header = self.options.header.or((format == Format::Facts).then_some(false));
        Options { header, ..self.options.clone() }
    }

    fn has_header(&self) -> bool {
        self.options.header.unwrap_or(true)
    }
}

pub fn load(request: &Request, pool: &Pool, budget: &Budget) -> Result<Loaded> {
    load_from(
        Store::open(request.path, request.shown, budget)?,
        request.path,
        Reading::of(request, budget),
        pool,
    )
}

/// Loads the rows that `pour` gives to a sink, for a source that is no file. `request.path` is unused.
#[cfg_attr(not(feature = "postgres"), allow(dead_code))]
pub fn load_rows(
    request: &Request,
    pool: &Pool,
    budget: &Budget,
    pour: impl FnOnce(&mut dyn Sink) -> Result<()>,
) -> Result<Loaded> {
    let reading = Reading { splits_all: true, ..Reading::of(request, budget) };
    let mut builder = Builder::new(&reading);
    pour(&mut builder)?;
    let choices = infer::choose(&builder.draft, false, &reading)?.expect("every column is split");
    Ok(finish(builder.draft, choices, &reading, pool)?.0)
}

fn load_from(store: Store, name: &Path, reading: Reading, pool: &Pool) -> Result<Loaded> {
    let mut builder = Builder::new(&reading);
    let Opened { delimited, fingerprint, mut notes } = open::open(&store, name, &reading, &mut builder)?;
    let (mut draft, mut headings, mut layout) = (builder.draft, builder.headings, None);
    let options = delimited.as_ref().map(|(_, format)| reading.options_for(*format));
    let reading = Reading { options: options.as_ref().unwrap_or(reading.options), ..reading };
    if let Some((Decoded { text, start, .. }, format)) = delimited {
        let found = layout.insert(layout::find(&text, start, format, &reading)?);
        let picks = header::pick(&found.headings, &reading)?;
        draft = delimited::read(&text, found, picks, delimited::chunk_bytes(&text), &reading)?;
        headings.clone_from(&found.headings);
        notes.extend(found.note.take());
    }
    let semicolons = layout.as_ref().is_some_and(|layout| layout.dialect.delimiter == b';');
    let Some(choices) = infer::choose(&draft, semicolons, &reading)? else {
        drop(draft);
        return load_from(store, name, Reading { splits_all: true, ..reading }, pool);
    };
    let (mut loaded, columns) = finish(draft, choices, &reading, pool)?;
    loaded.notes.splice(..0, notes);
    loaded.origin = reading.stored.is_none().then(|| Origin {
        store,
        name: name.to_owned(),
        shown: reading.shown.to_owned(),
        wanted: reading.columns.map(<[Wanted]>::to_vec),
        options: reading.options.clone(),
        fingerprint,
        rows: loaded.table.len,
        layout,
        headings,
        columns,
        numbers: reading.options.line.as_ref().and(loaded.table.columns.last().cloned()),
    });
    Ok(loaded)
}

/// Converts the columns. Also gives the position and notation of each that is in the file.
fn finish(
    draft: Draft,
    choices: Vec<Choice>,
    reading: &Reading,
    pool: &Pool,
) -> Result<(Loaded, Vec<Placed>)> {
    let mut notes = Vec::from_iter(draft.total_note(reading.shown));
    let Draft { columns: drafts, rows, lines } = draft;
    let (mut columns, mut places, mut table) =
        (Vec::new(), Vec::new(), Table { columns: Vec::new(), len: rows });
    let nulls = std::cell::LazyCell::new(|| Column::new(vec![Value::NULL; rows]));
    for (column, Choice { notation, evidence, note }) in drafts.into_iter().zip(choices) {
        if notation.is_none() && column.pick.unnamed {
            continue;
        }
        let Pick { name, position, unnamed, need, .. } = column.pick.clone();
        if unnamed {
            let (file, hint) = (reading.shown, "if the names are on a lower line, set the option `skip`");
            notes.push(format!("{file}: column {} has no name and is called `{name}`; {hint}", position + 1));
        }
        let (values, spellings) = match &notation {
            Some(notation) => column.into_values(notation, &lines, reading, pool)?,
            None => (Column::clone(&nulls), Spellings::default()),
        };
        table.columns.push(values);
        columns.push(LoadedColumn {
            name,
            kind: notation.as_ref().map(Notation::kind),
            evidence,
            need,
            spellings,
        });
        places.push((position, notation));
        notes.extend(note);
    }
    if let Some(name) = &reading.options.line {
        let (numbers, note) = lines.numbers(rows, name, reading.shown, pool);
        table.columns.push(numbers);
        columns.push(LoadedColumn::new(name, Some(Type::Number)));
        notes.extend(note);
    }
    Ok((Loaded { columns, table, lines, notes, origin: None }, places))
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
