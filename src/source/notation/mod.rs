//! How the words of one column are read as values, and how values are written as words.
//!
//! A word is the text of one cell. A word that is written always reads back as the same value.

pub(super) mod amounts;
pub(super) mod dates;
mod likeness;
pub(super) mod numbers;

use std::borrow::Cow;

pub use self::likeness::{Resemblance, likeness};
pub use self::numbers::DecimalMark;
use crate::table::{BOOLEAN_WORDS, Datum, NumberError, Type, parse_boolean_word};

/// The words that are null among numbers or dates, and text elsewhere.
pub const MISSING: [&str; 5] = ["NA", "N/A", "NaN", "NULL", "\\N"];

/// The words that are null, in any case, where a column is declared to hold something other than text.
pub const MISSING_IF_DECLARED: [&str; 12] =
    ["na", "n/a", "nan", "null", "\\n", "none", "n.a.", "#n/a", "<na>", "nat", "-nan", "(null)"];

#[inline]
pub(super) fn is_missing(word: &str) -> bool {
    MISSING.contains(&word)
}

#[inline]
pub(super) fn is_missing_if_declared(word: &str) -> bool {
    !word.ends_with(|c: char| c.is_ascii_digit())
        && MISSING_IF_DECLARED.iter().any(|missing| word.eq_ignore_ascii_case(missing))
}

/// The way in which one column writes its values. A notation reads more words than those from which the type of
/// an undeclared column is inferred.
#[derive(Clone, Debug, PartialEq)]
pub enum Notation {
    Number(DecimalMark),
    /// Dates in the pattern, if there is one, or in ISO 8601.
    Date(Option<dates::DatePattern>),
    Boolean,
    /// A word with the `guard` on both sides stands for what is between. Only the folder of a repair has
    /// a guard, for the texts that would otherwise be trimmed or null.
    Text {
        guard: Option<String>,
    },
}

impl Notation {
    /// The default notation of a type.
    pub fn plain(kind: Type) -> Notation {
        match kind {
            Type::Number => Notation::Number(DecimalMark::Point),
            Type::Date => Notation::Date(None),
            Type::Boolean => Notation::Boolean,
            Type::Text => Notation::Text { guard: None },
        }
    }

    pub fn kind(&self) -> Type {
        match self {
            Notation::Number(_) => Type::Number,
            Notation::Date(_) => Type::Date,
            Notation::Boolean => Type::Boolean,
            Notation::Text { .. } => Type::Text,
        }
    }

    /// Reads a word, which must be in Unicode's normal form NFC.
    #[inline]
    pub(super) fn read<'a>(&self, word: &'a str) -> Result<Datum<'a>, NumberError> {
        match self {
            Notation::Text { guard } => {
                let inner = guard.as_deref().and_then(|guard| word.strip_prefix(guard)?.strip_suffix(guard));
                Ok(Datum::Text(inner.unwrap_or(word)))
            }
            _ if is_missing_if_declared(word) => Ok(Datum::Null),
            Notation::Number(mark) => match numbers::parse(word, *mark) {
                Err(NumberError::Malformed) => amounts::parse(word, *mark).map(Datum::Number),
                plain => plain.map(Datum::Number),
            },
            Notation::Date(pattern) => {
                dates::read(word, pattern.as_ref()).map(Datum::Date).ok_or(NumberError::Malformed)
            }
            Notation::Boolean => parse_boolean_word(word).map(Datum::Boolean).ok_or(NumberError::Malformed),
        }
    }

    /// Converts a word from another notation to this one, and changes it as little as keeps its value: not at all,
    /// or only in its decimal mark, or else wholly.
    pub(super) fn convert<'a>(
        &self,
        word: &'a str,
        from: &Notation,
        reserved: impl Fn(&str) -> bool,
    ) -> Option<Cow<'a, str>> {
        let datum = from.read(word).ok()?;
        let fits = |word: &str| !reserved(word) && self.read(word).as_ref() == Ok(&datum);
        if fits(word) {
            return Some(word.into());
        }
        if let (Notation::Number(from), Notation::Number(to)) = (from, self)
            && let swapped = word.replace(to.name(), "").replace(from.name(), to.name())
            && fits(&swapped)
        {
            return Some(swapped.into());
        }
        self.format(&datum, reserved)
    }

    /// The most natural word that reads back as `datum` and is not `reserved`, if there is one.
    pub fn format<'a>(&self, datum: &Datum<'a>, reserved: impl Fn(&str) -> bool) -> Option<Cow<'a, str>> {
        let fits = |word: &String| !reserved(word) && self.read(word).as_ref() == Ok(datum);
        match (self, datum) {
            (_, Datum::Null) => Some("".into()),
            (Notation::Text { .. }, &Datum::Text(text)) if !reserved(text) => Some(text.into()),
            (Notation::Text { guard: Some(guard) }, Datum::Text(text)) => {
                Some([guard, *text, guard].concat().into())
            }
            (Notation::Number(mark), Datum::Number(number)) => {
                let usual = number.to_string().replace('.', mark.name());
                // `-999` may be the file's word for null, and `-999e0` is not. So zeros are added until a form fits.
                std::iter::successors(Some(usual), |word| {
                    Some(if word.contains('e') { format!("{word}0") } else { format!("{word}e0") })
                })
                .take(8)
                .find(fits)
                .map(Cow::from)
            }
            (Notation::Date(pattern), Datum::Date(date)) => {
                let own = pattern.as_ref().and_then(|pattern| pattern.write(*date));
                own.into_iter().chain([date.to_string(), format!("{}Z", date.0)]).find(fits).map(Cow::from)
            }
            (Notation::Boolean, &Datum::Boolean(truth)) => {
                let words = BOOLEAN_WORDS.iter().map(|pair| pair[usize::from(truth)]);
                words.flat_map(|word| [word.to_owned(), word.to_uppercase()]).find(fits).map(Cow::from)
            }
            _ => None,
        }
    }
}
