//! The options of `with (…)`. An [`Options`] holds only values that make sense.

use std::path::Path;

use encoding_rs::Encoding;
use unicode_normalization::UnicodeNormalization;

use super::input::Format;
use super::lines::in_file;
use super::notation::{Mark, dates};
use crate::error::{Problem, Result};
use crate::syntax::{declaring, names};
use crate::table::Type;

const MOST_HEADER_ROWS: usize = 20;

/// Each option, and what it takes.
const OPTIONS: [(&str, &str); 21] = [
    ("delimiter", r#"one punctuation mark, a space or a tab, such as ";" or "\t""#),
    ("quote", r#""\"", "'", or "" for none"#),
    ("escape", r#""\\" if a backslash comes before a quote in a cell, or "\"" if it is doubled"#),
    ("header", "true, false, or the number of its rows"),
    ("pad", "true or false"),
    ("all_rows", "true or false"),
    ("skip", "a number of lines"),
    ("encoding", r#"the name of an encoding, such as "utf-8", "windows-1250" or "shift_jis""#),
    ("null", r#"a text or a list of them, such as ["?", "-"]"#),
    ("trim", "true or false"),
    ("decimal", r#""." or ",""#),
    ("date_format", r#"a pattern with a year, a month and a day, such as "%d/%m/%Y""#),
    ("pivot", "the first year that two digits can stand for, such as 1930"),
    ("orient", r#""columns", "index", "split" or "lines""#),
    ("member", "the name of a file in a zip archive"),
    ("sheet", "the name of a sheet, or its number from 1"),
    ("table", "the name of a table"),
    ("line", r#"the name of a new column, such as "line""#),
    ("file", r#"the name of a new column, such as "source""#),
    ("rename", r#"headings and their new names, each heading once, such as ["Town" -> "city"]"#),
    ("folder", "the folder that the paths start from"),
];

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
pub(super) enum Added {
    File,
    Line,
}

impl Added {
    pub fn option(self) -> &'static str {
        match self {
            Added::File => "file",
            Added::Line => "line",
        }
    }

    pub fn kind(self) -> Type {
        match self {
            Added::File => Type::Text,
            Added::Line => Type::Number,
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
    /// How many rows it has.
    pub(super) header: Option<usize>,
    pub(super) pad: bool,
    /// Whether footers and repeated headers are rows like any other.
    pub(super) all_rows: bool,
    pub(super) skip: Option<usize>,
    pub(super) encoding: Option<&'static Encoding>,
    pub(super) null: Vec<String>,
    pub(super) keep_spaces: bool,
    pub(super) decimal: Option<Mark>,
    pub(super) date_format: Option<String>,
    pub(super) pivot: Option<i16>,
    pub(super) orient: Option<Orient>,
    pub(super) member: Option<String>,
    pub(super) sheet: Option<Setting>,
    pub(super) table: Option<String>,
    pub(super) rename: Vec<(String, String)>,
    pub(super) folder: Option<String>,
    /// With their names, in the order in which they were written.
    pub(super) added: Vec<(Added, String)>,
    pub(super) relation: Option<String>,
    /// Whether the columns that are not asked for are kept too.
    pub(super) is_open: bool,
    /// The columns that take the type of those that they refer to. A cell that does not fit stays text.
    pub referring: Vec<(String, Type)>,
}

/// What a task needs of a column.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Need {
    /// It is left unread, and holds nulls.
    Nothing,
    /// Only whether two of its cells are equal.
    Equality,
    Values,
}

/// By the name of the column. Nothing is needed of one that is not listed.
pub type Needs = std::collections::BTreeMap<String, Need>;

impl Options {
    /// Sets one option, or says what is wrong with its name or value.
    pub fn set(&mut self, name: &str, value: &Setting) -> Result<(), Problem> {
        let Some((_, expected)) = OPTIONS.iter().find(|(known, _)| *known == name) else {
            let problem = Problem::new("option", format!("there is no option `{name}`"));
            return Err(problem.near(name, OPTIONS.map(|(known, _)| known)));
        };
        self.try_set(name, value)
            .ok_or_else(|| Problem::new("option", format!("the option `{name}` takes {expected}")))
    }

    /// Names the relation, for hints and so that a table or sheet of the same name is taken among several.
    /// With `is_open`, it keeps the columns that it does not declare.
    pub fn for_relation(&mut self, name: &str, is_open: bool) {
        (self.relation, self.is_open) = (Some(name.to_owned()), is_open);
    }

    /// Takes over the columns that another `with` of the relation adds, after those that it has.
    pub fn add_columns_of(&mut self, other: &Options) -> Result<(), Problem> {
        for (added, name) in &other.added {
            let clash = self.added.iter().find(|(kind, known)| (kind == added) != (known == name));
            let message = match clash {
                Some((kind, known)) if kind == added => {
                    format!("the option `{}` calls one column both `{known}` and `{name}`", added.option())
                }
                Some(_) => format!("the options `file` and `line` both call their column `{name}`"),
                None => {
                    self.added.extend(self.adds(*added).is_none().then(|| (*added, name.clone())));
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

    pub(super) fn adds(&self, added: Added) -> Option<&str> {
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

    pub(super) fn date_pattern(&self) -> Option<dates::Pattern> {
        self.date_format.clone().map(|format| dates::Pattern { format, pivot: self.pivot })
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
    pub(super) fn suit(&self, formats: &[Format], shown: &str) -> Result<(), Problem> {
        let none = |fits: fn(&Format) -> bool| !formats.iter().any(fits);
        let misfits = [
            ("sheet", self.sheet.is_some() && none(|format| *format == Format::Workbook)),
            ("table", self.table.is_some() && none(|format| matches!(format, Format::Sqlite | Format::Json))),
            ("delimiter", self.delimiter.is_some() && none(|format| format.is_delimited())),
            ("quote", self.quote.is_some() && none(|format| format.is_delimited())),
            ("escape", self.escape.is_some() && none(|format| format.is_delimited())),
            ("orient", self.orient.is_some() && none(|format| *format == Format::Json)),
            (
                "skip",
                self.skip.is_some() && none(|format| !matches!(format, Format::Sqlite | Format::Parquet)),
            ),
        ];
        refuse_any(&misfits, |name| {
            in_file(shown, format!("the option `{name}` does not apply to such a file"))
        })
    }

    /// The same for a table of `engine`.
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

    fn try_set(&mut self, name: &str, value: &Setting) -> Option<()> {
        match (name, value) {
            ("delimiter", Setting::Text(text)) => self.delimiter = Some(delimiter(text)?),
            ("quote", Setting::Text(mark)) => {
                self.quote =
                    Some(named(mark, [("\"", Quote::Double), ("'", Quote::Single), ("", Quote::None)])?)
            }
            ("escape", Setting::Text(mark)) => {
                self.escape = Some(named(mark, [("\\", Escape::Backslash), ("\"", Escape::Doubled)])?)
            }
            ("header", &Setting::Flag(flag)) => self.header = Some(flag.into()),
            ("header", &Setting::Count(rows @ ..=MOST_HEADER_ROWS)) => self.header = Some(rows),
            ("pad", &Setting::Flag(flag)) => self.pad = flag,
            ("all_rows", &Setting::Flag(flag)) => self.all_rows = flag,
            ("pivot", &Setting::Count(year @ 1000..=9900)) => self.pivot = Some(year as i16),
            ("orient", Setting::Text(name)) => {
                use Orient::*;
                let all = [("columns", Columns), ("index", Index), ("split", Split), ("lines", Lines)];
                self.orient = Some(named(name, all)?)
            }
            ("member", Setting::Text(name)) => self.member = Some(name.clone()),
            ("skip", &Setting::Count(lines)) => self.skip = Some(lines),
            ("encoding", Setting::Text(label)) => self.encoding = Some(encoding(label)?),
            ("null", Setting::Text(marker)) => self.null = vec![marker.clone()],
            ("null", Setting::List(markers)) => self.null = markers.clone(),
            ("trim", &Setting::Flag(flag)) => self.keep_spaces = !flag,
            ("decimal", Setting::Text(mark)) => self.decimal = Some(Mark::named(mark)?),
            ("date_format", Setting::Text(format)) if dates::is_format(format) => {
                self.date_format = Some(format.clone());
            }
            ("sheet", Setting::Text(_) | Setting::Count(1..)) => self.sheet = Some(value.clone()),
            ("table", Setting::Text(table)) => self.table = Some(table.clone()),
            ("line", Setting::Text(name)) if !name.is_empty() => self.added.push((Added::Line, name.clone())),
            ("file", Setting::Text(name)) if !name.is_empty() => self.added.push((Added::File, name.clone())),
            ("rename", Setting::Pairs(pairs)) => self.rename = renames(pairs)?,
            ("rename", Setting::List(none)) if none.is_empty() => {}
            ("folder", Setting::Text(folder)) => self.folder = Some(folder.clone()),
            _ => return None,
        }
        Some(())
    }
}

/// Fails on the first of these options that is marked as a misfit.
pub(super) fn refuse_any(misfits: &[(&str, bool)], why: impl Fn(&str) -> Problem) -> Result<(), Problem> {
    misfits.iter().find(|(_, is_misfit)| *is_misfit).map_or(Ok(()), |(name, _)| Err(why(name)))
}

fn named<T, const N: usize>(name: &str, all: [(&str, T); N]) -> Option<T> {
    all.into_iter().find(|(known, _)| *known == name).map(|(_, value)| value)
}

fn renames(pairs: &[(String, String)]) -> Option<Vec<(String, String)>> {
    let tidy = |name: &String| Some(name.trim().nfc().collect::<String>()).filter(|name| !name.is_empty());
    let pairs: Vec<_> = pairs.iter().map(|(from, to)| tidy(from).zip(tidy(to))).collect::<Option<_>>()?;
    let headings = foldhash::HashSet::from_iter(pairs.iter().map(|(from, _)| from)).len();
    (headings == pairs.len()).then_some(pairs)
}

pub fn delimiter(text: &str) -> Option<u8> {
    match *text.as_bytes() {
        _ if text == "tab" || text == "\\t" => Some(b'\t'),
        [byte] if !byte.is_ascii_alphanumeric() && !b"\"\r\n-".contains(&byte) => Some(byte),
        _ => None,
    }
}

/// The web's labels, and those with a dash or an underscore that other tools use, such as `latin-1`.
fn encoding(label: &str) -> Option<&'static Encoding> {
    let label = label.to_lowercase();
    let known = match label.as_str() {
        "utf-8-sig" => "utf-8",
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        other => other,
    };
    [known.to_owned(), known.replace('_', "-"), known.replace(['-', '_'], "")]
        .iter()
        .find_map(|label| Encoding::for_label_no_replacement(label.as_bytes()))
}
