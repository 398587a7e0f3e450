//! The options of `with (…)`. An [`Options`] holds only values that make sense.

use std::path::Path;

use encoding_rs::Encoding;

use super::input::FileFormat;
use super::lines::in_file;
use super::notation::{DecimalMark, dates};
use crate::error::{Problem, Result};
use crate::syntax::{declaring, names};
use crate::table::Type;

/// The value of one option, as written in `with (name = value)`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Setting {
    Text(String),
    Count(usize),
    Flag(bool),
    List(Vec<String>),
    Pairs(Vec<(String, String)>),
}

/// A last column that says where each row is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum AddedColumn {
    File,
    Line,
}

impl AddedColumn {
    pub fn option(self) -> &'static str {
        match self {
            AddedColumn::File => "file",
            AddedColumn::Line => "line",
        }
    }

    pub fn kind(self) -> Type {
        match self {
            AddedColumn::File => Type::Text,
            AddedColumn::Line => Type::Number,
        }
    }
}

/// The mark around a cell that holds a delimiter.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Quote {
    Double,
    Single,
    None,
}

/// How a cell holds a quote.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Escape {
    Doubled,
    /// After a backslash, which is an ordinary character outside quotes.
    BackslashInQuotes,
    /// After a backslash, which may also come before a delimiter or a line end outside quotes.
    Backslash,
}

/// What the members of a JSON object are, in the words of pandas.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Orient {
    Columns,
    /// Rows, each under its label.
    Index,
    /// The lists `columns`, `data` and perhaps `index`.
    Split,
    /// The cells of one row.
    Lines,
}

/// How to read a file. What is not set is detected.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub(super) delimiter: Option<u8>,
    pub(super) quote: Option<Quote>,
    pub(super) escape: Option<Escape>,
    /// How many rows the header has.
    pub(super) header: Option<usize>,
    pub(super) pad: bool,
    /// Whether footers and repeated headers are rows like any other.
    pub(super) all_rows: bool,
    pub(super) skip: Option<usize>,
    pub(super) encoding: Option<&'static Encoding>,
    pub(super) null: Vec<String>,
    pub(super) keep_spaces: bool,
    pub(super) decimal: Option<DecimalMark>,
    pub(super) date_format: Option<String>,
    pub(super) pivot: Option<i16>,
    pub(super) orient: Option<Orient>,
    pub(super) member: Option<String>,
    pub(super) sheet: Option<Setting>,
    pub(super) table: Option<String>,
    pub(super) rename: Vec<(String, String)>,
    pub(super) folder: Option<String>,
    /// The added columns with their names, in the order in which they were written.
    pub(super) added: Vec<(AddedColumn, String)>,
    pub(super) relation: Option<String>,
    /// Whether the columns that are not asked for are kept too.
    pub(super) is_open: bool,
    /// Whether frames are read, and not files.
    pub(super) is_for_frames: bool,
    /// The columns that take the type of those that they refer to. A cell that does not fit stays text.
    pub referring: Vec<(String, Type)>,
}

/// What a task needs of a column.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Need {
    /// The column is left unread, and holds nulls.
    Nothing,
    /// Only whether two of its cells are equal.
    Equality,
    Values,
}

/// What is needed of each column, by its name. Nothing is needed of a column that is not listed.
pub type Needs = std::collections::BTreeMap<String, Need>;

impl Options {
    /// Names the relation, for hints and so that a table or sheet of the same name is taken among several.
    /// With `is_open`, the relation keeps the columns that it does not declare.
    pub fn for_relation(&mut self, name: &str, is_open: bool) {
        self.relation = Some(name.to_owned());
        self.is_open = is_open;
    }

    /// Whether the user can give options, so that a hint may name one. A frame has no `with`.
    pub(super) fn can_be_given(&self) -> bool {
        !self.is_for_frames
    }

    /// Appends the columns that another `with` of the relation adds.
    pub fn add_columns_of(&mut self, other: &Options) -> Result<(), Problem> {
        for (added, name) in &other.added {
            let clash = self.added.iter().find(|(kind, known)| (kind == added) != (known == name));
            let message = match clash {
                Some((kind, known)) if kind == added => {
                    format!("the option `{}` calls one column both `{known}` and `{name}`", added.option())
                }
                Some(_) => format!("the options `file` and `line` both call their column `{name}`"),
                None => {
                    if self.adds(*added).is_none() {
                        self.added.push((*added, name.clone()));
                    }
                    continue;
                }
            };
            return Err(Problem::new("option", message).help("each adds one column to the whole relation"));
        }
        Ok(())
    }

    /// Makes the added columns those of the whole relation.
    pub fn with_columns_of(self, whole: &Options) -> Options {
        Options { added: whole.added.clone(), ..self }
    }

    /// The name of the added column of this kind, if there is one.
    pub(super) fn adds(&self, added: AddedColumn) -> Option<&str> {
        self.added.iter().find(|(kind, _)| *kind == added).map(|(_, name)| &**name)
    }

    pub fn folder(&self) -> &Path {
        Path::new(self.folder.as_deref().unwrap_or_default())
    }

    /// The number of the pair of `rename` that applies to a heading.
    pub(super) fn renaming(&self, heading: &str) -> Option<usize> {
        let from = || self.rename.iter().map(|(from, _)| from);
        from()
            .position(|from| from == heading)
            .or_else(|| from().position(|from| names::are_alike(from, heading)))
    }

    pub(super) fn renamed<'a>(&'a self, heading: &'a str) -> &'a str {
        self.renaming(heading).map_or(heading, |pair| &self.rename[pair].1)
    }

    pub(super) fn trimmed<'a>(&self, cell: &'a str) -> &'a str {
        if self.keep_spaces { cell } else { cell.trim() }
    }

    pub(super) fn date_pattern(&self) -> Option<dates::DatePattern> {
        self.date_format.clone().map(|format| dates::DatePattern { format, pivot: self.pivot })
    }

    /// Whether the option `null` lists this word.
    pub(super) fn is_null(&self, word: &str) -> bool {
        self.null.iter().any(|marker| marker == word)
    }

    /// The statement that would give a column this type.
    pub(super) fn declaring(&self, column: &str, kind: Type) -> String {
        declaring(self.relation.as_deref().unwrap_or("R"), column, kind)
    }

    /// Fails if an option is set that means nothing for any of the `formats` under its `with`, as the files are
    /// then not what was expected. `shown` is the first of them.
    pub(super) fn suit(&self, formats: &[FileFormat], shown: &str) -> Result<(), Problem> {
        let none = |applies: fn(&FileFormat) -> bool| !formats.iter().any(applies);
        let misfits = [
            ("sheet", self.sheet.is_some() && none(|format| *format == FileFormat::Workbook)),
            (
                "table",
                self.table.is_some()
                    && none(|format| matches!(format, FileFormat::Sqlite | FileFormat::Json)),
            ),
            ("delimiter", self.delimiter.is_some() && none(|format| format.is_delimited())),
            ("quote", self.quote.is_some() && none(|format| format.is_delimited())),
            ("escape", self.escape.is_some() && none(|format| format.is_delimited())),
            ("orient", self.orient.is_some() && none(|format| *format == FileFormat::Json)),
            (
                "skip",
                self.skip.is_some()
                    && none(|format| !matches!(format, FileFormat::Sqlite | FileFormat::Parquet)),
            ),
        ];
        refuse_any(&misfits, |name| {
            in_file(shown, format!("the option `{name}` does not apply to such a file"))
        })
    }

    /// Fails if an option is set that means nothing for a table of `engine`.
    pub(super) fn suit_table(&self, shown: &str, engine: &str) -> Result<(), Problem> {
        let misfits = [
            ("delimiter", self.delimiter.is_some()),
            ("header", self.header.is_some()),
            ("quote", self.quote.is_some()),
            ("escape", self.escape.is_some()),
            ("pad", self.pad),
            ("orient", self.orient.is_some()),
            ("member", self.member.is_some()),
            ("skip", self.skip.is_some()),
            ("encoding", self.encoding.is_some()),
            ("sheet", self.sheet.is_some()),
            ("folder", self.folder.is_some()),
        ];
        refuse_any(&misfits, |name| in_file(shown, format!("the option `{name}` does not apply to {engine}")))
    }
}

/// Fails on the first of these options that is marked as a misfit.
pub(super) fn refuse_any(misfits: &[(&str, bool)], why: impl Fn(&str) -> Problem) -> Result<(), Problem> {
    match misfits.iter().find(|(_, is_misfit)| *is_misfit) {
        Some((name, _)) => Err(why(name)),
        None => Ok(()),
    }
}
