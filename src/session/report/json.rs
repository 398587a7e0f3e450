//! JSON, written straight to bytes: numbers stay exact, and a million rows build no tree.

use std::io::Write;
use std::sync::Arc;

pub use crate::session::result_table::file_line;
use crate::session::{Fact, Improvement, Literal, PrintedCell, RangeEnd, Repair, Value, Violation};
use crate::table::{Datum, Number};

/// A value that can append itself as JSON.
pub trait Json {
    fn write(&self, out: &mut Vec<u8>);
}

/// Keys and their values, in order.
pub struct Object<'a>(pub &'a [(&'a str, &'a dyn Json)]);

impl Object<'_> {
    pub fn line(&self) -> Vec<u8> {
        let mut line = Vec::new();
        self.write(&mut line);
        line.push(b'\n');
        line
    }
}

/// A value as JSON, which is also how a program writes it.
pub fn spelt(value: &Value) -> String {
    let mut text = Vec::new();
    value.write(&mut text);
    String::from_utf8_lossy(&text).into_owned()
}

/// Writes the items between brackets.
pub fn sequence<T>(
    out: &mut Vec<u8>,
    brackets: [u8; 2],
    items: impl IntoIterator<Item = T>,
    write: impl Fn(T, &mut Vec<u8>),
) {
    out.push(brackets[0]);
    for (at, item) in items.into_iter().enumerate() {
        out.extend_from_slice(if at > 0 { b", " } else { b"" });
        write(item, out);
    }
    out.push(brackets[1]);
}

impl Json for Object<'_> {
    fn write(&self, out: &mut Vec<u8>) {
        sequence(out, *b"{}", self.0, |(key, value), out| {
            key.write(out);
            out.extend_from_slice(b": ");
            value.write(out);
        });
    }
}

impl<T: Json> Json for Vec<T> {
    fn write(&self, out: &mut Vec<u8>) {
        sequence(out, *b"[]", self, T::write);
    }
}

impl<T: Json> Json for Option<T> {
    fn write(&self, out: &mut Vec<u8>) {
        match self {
            Some(value) => value.write(out),
            None => out.extend_from_slice(b"null"),
        }
    }
}

impl Json for &str {
    fn write(&self, out: &mut Vec<u8>) {
        Datum::Text(self).format(out);
    }
}

impl Json for String {
    fn write(&self, out: &mut Vec<u8>) {
        self.as_str().write(out);
    }
}

impl Json for Arc<str> {
    fn write(&self, out: &mut Vec<u8>) {
        (&**self).write(out);
    }
}

impl Json for bool {
    fn write(&self, out: &mut Vec<u8>) {
        _ = write!(out, "{self}");
    }
}

impl Json for usize {
    fn write(&self, out: &mut Vec<u8>) {
        _ = write!(out, "{self}");
    }
}

impl Json for Datum<'_> {
    fn write(&self, out: &mut Vec<u8>) {
        match self {
            Datum::Number(number) if number.as_integer().is_none() && number.decimal().is_none() => {
                number.to_string().write(out)
            }
            // Any other value is written in a program just as in JSON.
            _ => self.format(out),
        }
    }
}

impl Json for PrintedCell<'_> {
    fn write(&self, out: &mut Vec<u8>) {
        match self {
            PrintedCell::Plain(datum) => datum.write(out),
            PrintedCell::Range(low, high) => sequence(out, *b"[]", [low, high], Datum::write),
            PrintedCell::Within(low, high) => {
                Object(&[("within", &PrintedCell::Range(low.clone(), high.clone()))]).write(out)
            }
        }
    }
}

impl Json for Fact {
    fn write(&self, out: &mut Vec<u8>) {
        let cells = [Datum::Text(self.relation())].into_iter().chain(self.data());
        sequence(out, *b"[]", cells, |datum, out| datum.write(out));
    }
}

impl Json for Repair {
    fn write(&self, out: &mut Vec<u8>) {
        Object(&self.members()).write(out);
    }
}

impl Repair {
    /// A repair that derives nothing has no `derive`, and likewise for `edit` and `merge`.
    pub(super) fn members(&self) -> Vec<(&'static str, &dyn Json)> {
        let mut members: Vec<(_, &dyn Json)> = vec![("delete", &self.delete), ("insert", &self.insert)];
        if !self.derive.is_empty() {
            members.push(("derive", &self.derive));
        }
        if !self.edit.is_empty() {
            members.push(("edit", &self.edit));
        }
        if !self.merge.is_empty() {
            members.push(("merge", &self.merge));
        }
        members
    }
}

/// The `file:line` of a fact, if it was given.
pub fn place(fact: &Fact) -> Option<String> {
    fact.source().map(file_line)
}

impl Json for Literal {
    fn write(&self, out: &mut Vec<u8>) {
        write_with_version(
            &[("fact", &self.fact), ("present", &self.present), ("at", &place(&self.fact))],
            &self.fact,
            out,
        );
    }
}

/// Writes an object about a fact. If that is a version, the object gains its given row and its open columns.
fn write_with_version(members: &[(&str, &dyn Json)], fact: &Fact, out: &mut Vec<u8>) {
    match fact.version_of() {
        Some(given) => {
            Object(&[members, &[("given", &given), ("open", &fact.open_columns())]].concat()).write(out)
        }
        None => Object(members).write(out),
    }
}

impl Json for Value {
    fn write(&self, out: &mut Vec<u8>) {
        let text = self.to_string();
        match (self, Number::parse(&text)) {
            (Value::Null, _) => Datum::Null,
            (Value::Number(_), Ok(number)) => Datum::Number(number),
            (Value::Boolean(truth), _) => Datum::Boolean(*truth),
            _ => Datum::Text(&text),
        }
        .write(out)
    }
}

impl Json for RangeEnd {
    fn write(&self, out: &mut Vec<u8>) {
        let end = if self.is_low { "low" } else { "high" };
        Object(&[("column", &self.column), ("end", &end), ("value", &self.value), ("case", &self.case)])
            .write(out);
    }
}

/// A given row, and one of its versions.
impl Json for (Fact, Fact) {
    fn write(&self, out: &mut Vec<u8>) {
        Object(&[("fact", &self.0), ("at", &place(&self.0)), ("version", &self.1)]).write(out);
    }
}

pub struct FactWithPlace<'a>(pub &'a Fact);

impl Json for FactWithPlace<'_> {
    fn write(&self, out: &mut Vec<u8>) {
        write_with_version(&[("fact", self.0), ("at", &place(self.0))], self.0, out);
    }
}

impl Json for Violation {
    fn write(&self, out: &mut Vec<u8>) {
        struct Sides<'a>(&'a [Vec<Fact>]);
        impl Json for Sides<'_> {
            fn write(&self, out: &mut Vec<u8>) {
                let placed = |fact: &Fact, out: &mut Vec<u8>| FactWithPlace(fact).write(out);
                sequence(out, *b"[]", self.0, |side, out| sequence(out, *b"[]", side, placed));
            }
        }
        let sides = Sides(&self.sides);
        let Violation { constraint, source, missing, derived, .. } = self;
        let members: [(_, &dyn Json); _] = [
            ("constraint", constraint),
            ("at", source),
            ("sides", &sides),
            ("missing", missing),
            ("derived", derived),
        ];
        // A violation of given facts alone has no `derived`.
        Object(&members[..members.len() - usize::from(derived.is_empty())]).write(out);
    }
}

/// The text and the place of a `prefer` statement.
pub struct Stated<'a>(pub &'a (Arc<str>, Arc<str>));

impl Json for Stated<'_> {
    fn write(&self, out: &mut Vec<u8>) {
        Object(&[("preference", &self.0.0), ("at", &self.0.1)]).write(out);
    }
}

impl Json for Improvement {
    fn write(&self, out: &mut Vec<u8>) {
        let worse = Vec::from_iter(self.worse.iter().map(FactWithPlace));
        let preferences = Vec::from_iter(self.preferences.iter().map(Stated));
        Object(&[("better", &FactWithPlace(&self.better)), ("worse", &worse), ("preferences", &preferences)])
            .write(out);
    }
}
