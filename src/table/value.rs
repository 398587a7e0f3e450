//! Cells: the 32-bit code that tables hold, and the datum it stands for.

use std::fmt;

use super::{Date, Number};

/// The code of a datum in a [`Pool`](super::Pool). Equal data have equal codes.
///
/// Small integers are their own code and keep their order. The order of other codes means nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Value(pub u32);

impl Value {
    pub const NULL: Value = Value(u32::MAX);
    pub const ONE: Value = Value(Self::ZERO as u32 + 1);
    const ZERO: i64 = 1 << 30;
    const FIRST_POOLED: u32 = 3 << 30;

    #[inline]
    pub fn small(integer: i64) -> Option<Value> {
        let code = u32::try_from(integer.checked_add(Self::ZERO)?).ok()?;
        (code < Self::FIRST_POOLED).then_some(Value(code))
    }

    #[inline]
    pub fn as_small(self) -> Option<i64> {
        (self.0 < Self::FIRST_POOLED).then(|| i64::from(self.0) - Self::ZERO)
    }

    #[inline]
    pub fn is_null(self) -> bool {
        self == Value::NULL
    }

    #[inline]
    pub fn pooled(slot: usize) -> Value {
        Value(Self::FIRST_POOLED + slot as u32)
    }

    #[inline]
    pub fn slot(self) -> Option<usize> {
        (self.0 >= Self::FIRST_POOLED && !self.is_null()).then(|| (self.0 - Self::FIRST_POOLED) as usize)
    }
}

/// What a cell holds. Null sorts last. It displays as a literal that parses back.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Datum<'a> {
    Number(Number),
    /// Always in Unicode NFC.
    Text(&'a str),
    Date(Date),
    Boolean(bool),
    Null,
}

impl Datum<'_> {
    pub fn kind(&self) -> Option<Type> {
        match self {
            Datum::Number(_) => Some(Type::Number),
            Datum::Text(_) => Some(Type::Text),
            Datum::Date(_) => Some(Type::Date),
            Datum::Boolean(_) => Some(Type::Boolean),
            Datum::Null => None,
        }
    }

    /// Appends what it displays as. Integers and plain text skip the formatting machinery.
    #[inline]
    pub fn spell(&self, out: &mut Vec<u8>) {
        let is_plain = |byte: u8| matches!(byte, b' '..=b'~') && byte != b'"' && byte != b'\\';
        match self {
            Datum::Number(number) if let Some(integer) = number.as_integer() => {
                out.extend_from_slice(itoa::Buffer::new().format(integer).as_bytes());
            }
            Datum::Text(text) if text.bytes().all(is_plain) => {
                [b"\"", text.as_bytes(), b"\""].into_iter().for_each(|part| out.extend_from_slice(part))
            }
            _ => out.extend_from_slice(self.to_string().as_bytes()),
        }
    }

    /// A key that orders data of one type as they are ordered, except that it may tie where they do not.
    pub(super) fn prefix(&self) -> [u64; 2] {
        let signed = |number: i128| number.cast_unsigned() ^ (1 << 127);
        let key = match self {
            Datum::Number(number) => signed(number.fixed_point()),
            Datum::Date(date) => signed(date.0.duration_since(jiff::civil::DateTime::ZERO).as_nanos()),
            Datum::Text(text) => {
                let (mut bytes, len) = ([0; 16], text.len().min(16));
                bytes[..len].copy_from_slice(&text.as_bytes()[..len]);
                u128::from_be_bytes(bytes)
            }
            Datum::Boolean(truth) => u128::from(*truth),
            Datum::Null => u128::MAX,
        };
        [(key >> 64) as u64, key as u64]
    }
}

/// The Boolean that a text spells: `true` or `false`, in any case.
pub fn spelt_truth(text: &str) -> Option<bool> {
    [("true", true), ("false", false)].iter().find(|(word, _)| text.eq_ignore_ascii_case(word)).map(|it| it.1)
}

impl fmt::Display for Datum<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Datum::Number(number) => write!(f, "{number}"),
            Datum::Text(text) => f.write_str(&crate::syntax::quote(text)),
            Datum::Date(date) => write!(f, "\"{date}\""),
            Datum::Boolean(truth) => write!(f, "{truth}"),
            Datum::Null => f.write_str("null"),
        }
    }
}

/// The type of a column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Number,
    Text,
    Date,
    Boolean,
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Type::Number => "number",
            Type::Text => "text",
            Type::Date => "date",
            Type::Boolean => "boolean",
        })
    }
}
