//! The options of `with (…)`. An [`Options`] holds only values that make sense.

use encoding_rs::Encoding;

use super::input::Format;
use super::lines::in_file;
use super::notation::{Mark, dates};
use crate::error::{Problem, Result};
use crate::syntax::declaring;
use crate::table::Type;

/// Each option, and what it takes.
const OPTIONS: [(&str, &str); 11] = [
    ("delimiter", r#"one punctuation mark, a space or a tab, such as ";" or "\t""#),
    ("header", "true or false"),
    ("skip", "a number of lines"),
    ("encoding", r#"the name of an encoding, such as "utf-8", "windows-1250" or "shift_jis""#),
    ("null", r#"a text or a list of them, such as ["?", "-"]"#),
    ("trim", "true or false"),
    ("decimal", r#""." or ",""#),
    ("date_format", r#"a pattern with a year, a month and a day, such as "%d/%m/%Y""#),
    ("sheet", "the name of a sheet, or its number from 1"),
    ("table", "the name of a table"),
    ("line", r#"the name of a new column, such as "line""#),
];

/// The value of one option, as written in `with (name = value)`.
#[derive(Clone, Debug, PartialEq)]
pub enum Setting {
    Text(String),
    Count(usize),
    Flag(bool),
    List(Vec<String>),
}

/// How to read a file. What is not set is detected.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub(super) delimiter: Option<u8>,
    pub(super) header: Option<bool>,
    pub(super) skip: Option<usize>,
    pub(super) encoding: Option<&'static Encoding>,
    pub(super) null: Vec<String>,
    pub(super) keep_spaces: bool,
    pub(super) decimal: Option<Mark>,
    pub(super) date_format: Option<String>,
    pub(super) sheet: Option<Setting>,
    pub(super) table: Option<String>,
    /// The name of a last column, which holds each row's line.
    pub(super) line: Option<String>,
    pub(super) relation: Option<String>,
    /// Whether the columns that are not asked for are kept too.
    pub(super) is_open: bool,
    /// What is needed of those columns, if not all.
    pub(super) needs: Option<Needs>,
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

    /// Leaves unread what is not needed of the columns that are not declared.
    pub fn for_needs(&mut self, needs: Option<Needs>) {
        self.needs = needs;
    }

    /// Whether the option `null` lists this word.
    pub(super) fn is_null(&self, word: &str) -> bool {
        self.null.iter().any(|marker| marker == word)
    }

    /// The statement that would give a column this type.
    pub(super) fn declaring(&self, column: &str, kind: Type) -> String {
        declaring(self.relation.as_deref().unwrap_or("R"), column, kind)
    }

    /// Fails if an option is set that means nothing for `format`, as the file is then not what was expected.
    pub(super) fn suit(&self, format: Format, shown: &str) -> Result<(), Problem> {
        let misfits = [
            ("sheet", self.sheet.is_some() && format != Format::Xlsx),
            ("table", self.table.is_some() && !matches!(format, Format::Sqlite | Format::Json)),
            ("delimiter", self.delimiter.is_some() && !format.is_delimited()),
            ("skip", self.skip.is_some() && matches!(format, Format::Sqlite | Format::Parquet)),
        ];
        refuse_any(&misfits, |name| {
            in_file(shown, format!("the option `{name}` does not apply to such a file"))
        })
    }

    fn try_set(&mut self, name: &str, value: &Setting) -> Option<()> {
        match (name, value) {
            ("delimiter", Setting::Text(text)) => self.delimiter = Some(delimiter(text)?),
            ("header", &Setting::Flag(flag)) => self.header = Some(flag),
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
            ("line", Setting::Text(name)) if !name.is_empty() => self.line = Some(name.clone()),
            _ => return None,
        }
        Some(())
    }
}

/// Fails on the first of these options that is marked as a misfit.
pub(super) fn refuse_any(misfits: &[(&str, bool)], why: impl Fn(&str) -> Problem) -> Result<(), Problem> {
    misfits.iter().find(|(_, is_misfit)| *is_misfit).map_or(Ok(()), |(name, _)| Err(why(name)))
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
