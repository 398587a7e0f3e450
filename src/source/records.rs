//! What the sources that give rows of typed cells share. A source knows only [`Sink`].

use std::borrow::Cow;

use super::lines::in_file;
use super::notation::dates;
use super::{Mark, Options, Reading};
use crate::error::Result;
use crate::syntax::names;

#[derive(Clone, Debug, Default, Hash, PartialEq)]
pub enum Cell<'a> {
    #[default]
    Null,
    Integer(i64),
    /// A number spelled with a decimal point and no groups.
    Number(Cow<'a, str>),
    /// Never a number unless its column is declared so, as befits a server's text columns.
    String(Cow<'a, str>),
    /// Its spelling decides its type. Every string of a file goes here.
    Plain(Cow<'a, str>),
    /// What the source knows to be a date, in ISO 8601. The option `date_format` does not change its value.
    Date(Cow<'a, str>),
}

impl Cell<'_> {
    /// A float stands for the shortest decimal that gives it back.
    pub fn float<F: Copy + Into<f64> + ToString>(float: F) -> Cell<'static> {
        match float.into() {
            wide if wide.is_nan() => Cell::Null,
            wide if wide.is_infinite() => Cell::Plain(float.to_string().into()),
            _ => Cell::Number(float.to_string().into()),
        }
    }

    pub fn boolean(truth: bool) -> Cell<'static> {
        Cell::Plain(if truth { "true" } else { "false" }.into())
    }

    /// Bytes that are no text, in hexadecimal as PostgreSQL prints them.
    pub fn binary(bytes: &[u8]) -> Cell<'static> {
        Cell::String(format!("\\x{}", hex::encode(bytes)).into())
    }

    pub fn uuid(bytes: [u8; 16]) -> Cell<'static> {
        let hex = hex::encode(bytes);
        Cell::Plain([&hex[..8], &hex[8..12], &hex[12..16], &hex[16..20], &hex[20..]].join("-").into())
    }

    pub fn into_owned(self) -> Cell<'static> {
        match self {
            Cell::Null => Cell::Null,
            Cell::Integer(integer) => Cell::Integer(integer),
            Cell::Number(digits) => Cell::Number(digits.into_owned().into()),
            Cell::String(text) => Cell::String(text.into_owned().into()),
            Cell::Plain(text) => Cell::Plain(text.into_owned().into()),
            Cell::Date(text) => Cell::Date(text.into_owned().into()),
        }
    }

    /// What a CSV file with these options would have in its place.
    pub(super) fn spelling(&self, options: &Options) -> Cow<'_, str> {
        match self {
            Cell::Null => "".into(),
            Cell::Integer(integer) => integer.to_string().into(),
            Cell::Number(digits) if options.decimal == Some(Mark::Comma) => digits.replace('.', ",").into(),
            Cell::Number(text) | Cell::String(text) | Cell::Plain(text) | Cell::Date(text) => {
                Cow::Borrowed(text)
            }
        }
    }

    /// Its spelling as a value of a column, which is read by the option `date_format` unless it is declared `text`.
    #[inline]
    pub(super) fn word(&self, is_text: bool, options: &Options) -> Cow<'_, str> {
        if let Cell::Date(iso) = self
            && let Some(pattern) = options.date_pattern()
            && !is_text
            && !options.is_null(iso)
        {
            return dates::shielded(iso, &pattern);
        }
        self.spelling(options)
    }
}

/// The decimal of fewest digits that gives a 16-bit float back. Five always do.
#[cfg(any(feature = "arrow", feature = "parquet"))]
pub fn shortest(half: half::f16) -> f64 {
    let rounded = |places: usize| format!("{:.places$e}", half.to_f64()).parse().ok();
    (0..5).filter_map(rounded).find(|&decimal| half::f16::from_f64(decimal) == half).unwrap_or(half.to_f64())
}

/// What a source pours its rows into.
pub trait Sink {
    /// Comes first, from an archive and from a file that may hold several tables.
    fn table(&mut self, _name: &str) {}

    /// Something that the user should hear, under its topic.
    fn note(&mut self, _topic: &'static str, _note: Option<String>) {}

    /// Comes before `start` from a source that may have titles: the line on which the table begins.
    fn begins_on(&mut self, _line: usize) {}

    /// Comes once, before any row. Says of each column whether it is needed; the others may be left null.
    fn start(&mut self, headings: Vec<String>) -> Result<Vec<bool>>;

    /// `line` places the row in messages. Cells missing at the end are null.
    fn row(&mut self, line: usize, cells: &[Cell]) -> Result<()>;
}

/// Which of a file's tables or sheets to read: the one that `option` names, the only one, or the one
/// named like the relation.
pub fn choose(known: &[String], named: Option<&str>, option: &str, reading: &Reading) -> Result<usize> {
    let known = || known.iter().map(String::as_str);
    let problem = match named.or(reading.options.relation.as_deref()).map(|name| names::find(name, known())) {
        Some(Ok(found)) => return Ok(found),
        _ if let Some(name) = named => {
            in_file(reading.shown, format!("there is no {option} `{name}`")).near(name, known())
        }
        _ => match known().take(30).map(crate::syntax::quote).collect::<Vec<_>>().as_slice() {
            [] => in_file(reading.shown, format!("it has no {option} to read")),
            [_] => return Ok(0),
            all => in_file(reading.shown, format!("it has more than one {option}: {}", all.join(", ")))
                .help(format!("say which, as in `with ({option} = {})`", all[0])),
        },
    };
    Err(problem.into())
}
