//! What the sources that give rows of typed cells share. A source knows only [`Sink`].

use std::borrow::Cow;

use super::lines::in_file;
use super::notation::dates;
use super::pick::Pick;
use super::{DecimalMark, Options, Reading};
use crate::error::Result;
use crate::syntax::names;

#[derive(Clone, Debug, Default, Hash, PartialEq)]
pub enum RawCell<'a> {
    #[default]
    Null,
    Integer(i64),
    /// A number spelled with a decimal point and no groups.
    Number(Cow<'a, str>),
    /// A string of a server or a frame, which is never a number unless its column is declared so.
    String(Cow<'a, str>),
    /// A cell whose spelling decides its type, as that of every string of a file does.
    Plain(Cow<'a, str>),
    /// What the source knows to be a date, in ISO 8601. The option `date_format` does not change its value.
    Date(Cow<'a, str>),
}

impl RawCell<'_> {
    /// A float stands for the shortest decimal that gives it back.
    pub fn float<F: Copy + Into<f64> + ToString>(float: F) -> RawCell<'static> {
        match float.into() {
            wide if wide.is_nan() => RawCell::Null,
            wide if wide.is_infinite() => RawCell::Plain(float.to_string().into()),
            _ => RawCell::Number(float.to_string().into()),
        }
    }

    pub fn boolean(truth: bool) -> RawCell<'static> {
        RawCell::Plain(if truth { "true" } else { "false" }.into())
    }

    /// Bytes that are no text, in hexadecimal as PostgreSQL prints them.
    pub fn binary(bytes: &[u8]) -> RawCell<'static> {
        RawCell::String(format!("\\x{}", hex::encode(bytes)).into())
    }

    pub fn uuid(bytes: [u8; 16]) -> RawCell<'static> {
        let hex = hex::encode(bytes);
        RawCell::Plain([&hex[..8], &hex[8..12], &hex[12..16], &hex[16..20], &hex[20..]].join("-").into())
    }

    pub fn into_owned(self) -> RawCell<'static> {
        match self {
            RawCell::Null => RawCell::Null,
            RawCell::Integer(integer) => RawCell::Integer(integer),
            RawCell::Number(digits) => RawCell::Number(digits.into_owned().into()),
            RawCell::String(text) => RawCell::String(text.into_owned().into()),
            RawCell::Plain(text) => RawCell::Plain(text.into_owned().into()),
            RawCell::Date(text) => RawCell::Date(text.into_owned().into()),
        }
    }

    /// What a CSV file with these options would have in its place.
    pub(super) fn spelling(&self, options: &Options) -> Cow<'_, str> {
        match self {
            RawCell::Null => "".into(),
            RawCell::Integer(integer) => integer.to_string().into(),
            RawCell::Number(digits) if options.decimal == Some(DecimalMark::Comma) => {
                digits.replace('.', ",").into()
            }
            RawCell::Number(text) | RawCell::String(text) | RawCell::Plain(text) | RawCell::Date(text) => {
                Cow::Borrowed(text)
            }
        }
    }

    /// The cell's word in a column. Unless the column is declared `text`, a date is written so that the option
    /// `date_format` reads it as the same date.
    #[inline]
    pub(super) fn word(&self, is_text: bool, options: &Options) -> Cow<'_, str> {
        if let RawCell::Date(iso) = self
            && let Some(pattern) = options.date_pattern()
            && !is_text
            && !options.is_null(iso)
        {
            return dates::unambiguous_iso(iso, &pattern);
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

/// What a source feeds its rows into.
pub trait Sink {
    /// Names the member, sheet or table that is read. An archive or a file that may hold several calls it first.
    fn table(&mut self, _name: &str) {}

    /// Takes a note for the user, under its topic.
    fn note(&mut self, _topic: &'static str, _note: Option<String>) {}

    /// Takes the line on which the table begins. A source that may have titles calls it before `start`.
    fn begins_on(&mut self, _line: usize) {}

    /// Takes the headings, once and before any row. It returns for each column whether that is needed; the others
    /// may be left null.
    fn start(&mut self, headings: Vec<String>) -> Result<Vec<bool>>;

    /// After `start`, the columns that the relation takes, for a source whose cells depend on the declared types.
    fn picks(&self) -> Vec<Pick>;

    /// Takes a row, which `line` places in messages. Cells missing at the end are null.
    fn row(&mut self, line: usize, cells: &[RawCell]) -> Result<()>;
}

/// The number of the table, sheet or member to read among the `known` ones: the one that `option` has `named`, or
/// else the one that is named like the relation, or else the only one.
pub fn choose(known: &[String], named: Option<&str>, option: &str, reading: &Reading) -> Result<usize> {
    let shown = reading.shown;
    let known = known.iter().map(String::as_str);
    if let Some(name) = named.or(reading.options.relation.as_deref())
        && let Ok(found) = names::find(name, known.clone())
    {
        return Ok(found);
    }
    if let Some(name) = named {
        return Err(in_file(shown, format!("there is no {option} `{name}`")).near(name, known).into());
    }
    let quoted: Vec<String> = known.take(30).map(crate::syntax::quote).collect();
    match &quoted[..] {
        [] => Err(in_file(shown, format!("it has no {option} to read")).into()),
        [_] => Ok(0),
        [first, ..] => {
            let problem = in_file(shown, format!("it has more than one {option}: {}", quoted.join(", ")));
            Err(problem.help(format!("say which, as in `with ({option} = {first})`")).into())
        }
    }
}
