//! The values of a JSON text. Each is kept as a slice of the text, so numbers stay exact and lines can be found.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::error::{Error, Result};
use crate::source::lines::{count_line_ends, excerpt, on_line};
use crate::source::records::RawCell;
use crate::source::{Reading, nested};

/// How deeply lists and objects may be nested in one cell.
const MOST_NESTING: usize = 128;

/// What Python writes for the floats that JSON lacks, each with the JSON that reads as it does in other formats.
const FLOATS: [(&str, &str); 3] = [("NaN", "null"), ("Infinity", "\"inf\""), ("-Infinity", "\"-inf\"")];

/// The text with [`FLOATS`] replaced outside its strings. Its lines stay where they are.
pub fn strict(text: &str) -> Cow<'_, str> {
    if !text.contains("NaN") && !text.contains("Infinity") {
        return text.into();
    }
    let mut strict = String::new();
    let mut copied = 0;
    let mut at = 0;
    let mut is_quoted = false;
    while let Some(&byte) = text.as_bytes().get(at) {
        let float = || FLOATS.into_iter().find(|(word, _)| text[at..].starts_with(word));
        match byte {
            b'"' => is_quoted = !is_quoted,
            b'\\' => at += 1,
            b'N' | b'I' | b'-' if !is_quoted && let Some((word, replacement)) = float() => {
                strict.extend([&text[copied..at], replacement]);
                at += word.len();
                copied = at;
                continue;
            }
            _ => {}
        }
        at += 1;
    }
    (strict + &text[copied..]).into()
}

#[derive(Clone, Copy)]
pub struct JsonFile<'a> {
    pub text: &'a str,
    pub reading: &'a Reading<'a>,
}

impl<'a> JsonFile<'a> {
    pub fn cell(&self, value: &'a RawValue) -> Result<RawCell<'a>> {
        let written = value.get();
        Ok(match written.as_bytes().first() {
            None | Some(b'n') => RawCell::Null,
            Some(b'"') => RawCell::Plain(self.parse::<JsonString>(value)?.0),
            Some(b't' | b'f') => RawCell::boolean(written == "true"),
            Some(b'[' | b'{') => RawCell::Plain(self.canonical(value, 1)?.into()),
            Some(_) => written.parse().map_or(RawCell::Number(written.into()), RawCell::Integer),
        })
    }

    /// A value in canonical form, so that indentation, escapes and the order of keys make no difference.
    fn canonical(&self, value: &'a RawValue, depth: usize) -> Result<String> {
        let inner = |part| self.canonical(part, depth + 1);
        Ok(match value.get().as_bytes().first() {
            Some(b'[' | b'{') if depth > MOST_NESTING => {
                let line = count_line_ends(&self.text[..self.offset(value)]) + 1;
                let what = format!("a value is nested deeper than the limit of {MOST_NESTING} levels");
                return Err(on_line(self.reading.shown, line, what).into());
            }
            Some(b'[') => {
                let items = self.parse::<Vec<&RawValue>>(value)?.into_iter().map(inner);
                nested::list(&items.collect::<Result<Vec<_>>>()?)
            }
            Some(b'{') => {
                let member = |(JsonString(key), part)| Ok((nested::string(&key), inner(part)?));
                nested::object(
                    self.parse::<Members>(value)?.0.into_iter().map(member).collect::<Result<_>>()?,
                )
            }
            Some(b'"') => nested::string(&self.parse::<JsonString>(value)?.0),
            Some(b'-' | b'0'..=b'9') => nested::number(value.get()).into_owned(),
            _ => value.get().to_owned(),
        })
    }

    /// Where a value starts. It must be a slice of this file's text.
    pub fn offset(&self, value: &RawValue) -> usize {
        value.get().as_ptr().addr() - self.text.as_ptr().addr()
    }

    pub fn parse<T: Deserialize<'a>>(&self, value: &'a RawValue) -> Result<T> {
        serde_json::from_str(value.get()).map_err(|error| self.malformed(self.offset(value), &error))
    }

    /// The message for an error of the parser, which was given the text from `offset` on.
    pub fn malformed(&self, offset: usize, error: &serde_json::Error) -> Error {
        let line = count_line_ends(&self.text[..offset]) + error.line().max(1);
        let message = error.to_string();
        let cause = excerpt(message.rsplit_once(" at line ").map_or(&message, |(cause, _)| cause));
        on_line(self.reading.shown, line, format!("this JSON cannot be read: {}", cause.trim_matches('"')))
            .help("a file holds one list of objects, or one object on each line, in strict JSON")
            .into()
    }
}

/// A string, borrowed unless it has escapes.
#[derive(serde::Deserialize)]
pub struct JsonString<'a>(#[serde(borrow)] pub Cow<'a, str>);

/// An object's members in order. Unlike a map, it keeps a key that occurs twice.
pub struct Members<'a>(pub Vec<(JsonString<'a>, &'a RawValue)>);

impl<'a> Deserialize<'a> for Members<'a> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Members(Vec::new()))
    }
}

impl<'a> Visitor<'a> for Members<'a> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}
