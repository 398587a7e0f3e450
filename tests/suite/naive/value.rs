//! Numbers, texts and dates. The texts and the dates are those of two short lists, in ascending order.

use std::fmt::{self, Display, Formatter};

use num_rational::Rational64;

/// Some share more than their first sixteen bytes, and some need quotes or escapes.
const TEXTS: [&str; 8] =
    ["10", "9", "A, \"b\"", "a", "a long text that ends in x", "a long text that ends in y", "z", "é"];
const DATES: [&str; 8] = [
    "0999-12-31",
    "1969-12-31T23:59:59",
    "1970-01-01",
    "2024-02-29",
    "2024-02-29T00:00:00.5",
    "2024-02-29T08:30:00",
    "2024-11-05",
    "2100-01-01",
];

pub type Value = Option<Datum>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Datum {
    Number(Rational64),
    /// A text, or a date in ISO 8601, which orders as its spelling does.
    Quoted(&'static str),
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Type {
    #[default]
    Number,
    Text,
    Date,
}

pub fn number(integer: usize) -> Value {
    Some(Datum::Number((integer as i64).into()))
}

impl Type {
    /// A few values of the type.
    pub fn values(self) -> [Value; 8] {
        match self {
            Type::Number => std::array::from_fn(number),
            Type::Text => TEXTS.map(|text| Some(Datum::Quoted(text))),
            Type::Date => DATES.map(|date| Some(Datum::Quoted(date))),
        }
    }
}

impl Datum {
    /// The text or date that has this spelling.
    pub fn quoted(spelling: &str) -> Datum {
        Datum::Quoted(TEXTS.into_iter().chain(DATES).find(|known| *known == spelling).expect(spelling))
    }

    pub fn as_number(self) -> Rational64 {
        let Datum::Number(number) = self else { panic!("{self} is no number") };
        number
    }

    /// The datum as a cell of a CSV file.
    pub fn cell(self) -> String {
        match self {
            Datum::Number(number) => number.to_string(),
            Datum::Quoted(text) => format!("\"{}\"", text.replace('"', "\"\"")),
        }
    }
}

impl Display for Datum {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Datum::Number(number) if number.is_integer() => write!(f, "{number}"),
            Datum::Number(number) => write!(f, "({number})"),
            Datum::Quoted(text) => write!(f, "{text:?}"),
        }
    }
}

impl Display for Type {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_str(["number", "text", "date"][*self as usize])
    }
}
