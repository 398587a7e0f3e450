//! How each engine writes names, values and types. Every name and value of the user's reaches SQL through
//! here.

use super::{Refusable, refusal};
use crate::syntax::{enclose, is_control, list};
use crate::table::{Date, Datum, Number, Type};

/// The digits before and after the point of a number in Spark or DuckDB, which have 38 in all.
pub const WHOLE_DIGITS: usize = 20;
pub const PLACES: usize = 18;

#[derive(Clone, Copy, Debug, Default, PartialEq, clap::ValueEnum)]
#[value(rename_all = "lower")]
pub enum Dialect {
    #[default]
    Postgres,
    Spark,
    DuckDb,
    Sqlite,
}

impl std::fmt::Display for Dialect {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(match self {
            Dialect::Postgres => "PostgreSQL",
            Dialect::Spark => "Spark",
            Dialect::DuckDb => "DuckDB",
            Dialect::Sqlite => "SQLite",
        })
    }
}

impl Dialect {
    pub fn name(self, name: &str) -> String {
        // To SQLite, an unknown name in double quotes is a string rather than an error.
        enclose(name, if matches!(self, Dialect::Spark | Dialect::Sqlite) { '`' } else { '"' })
    }

    /// The name of something that exists. `spark-sql` splits a script into statements and expands `${…}`
    /// with no regard for backquotes, so an unusual name goes in a string.
    pub fn reference(self, parts: &[String]) -> String {
        let name = list(parts.iter().map(|part| self.name(part)), ".");
        let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || "`._ ".contains(c));
        if self == Dialect::Spark && !is_plain { format!("IDENTIFIER({})", self.string(&name)) } else { name }
    }

    /// A string that means the same whatever the server's settings, and shows no invisible characters.
    pub fn string(self, text: &str) -> String {
        match self {
            Dialect::Spark => {
                let is_safe = |c: char| matches!(c, ' '..='~') && !"\\'\"`;$".contains(c);
                format!("'{}'", unicode_escaped(text, is_safe))
            }
            Dialect::Postgres if text.contains(|c| is_invisible(c) || c == '\\') => {
                format!("E{}", enclose(&unicode_escaped(text, |c| !is_invisible(c) && c != '\\'), '\''))
            }
            _ if text.contains(is_invisible) => self.concatenated(text),
            _ => enclose(text, '\''),
        }
    }

    /// A string for the engines that have no escapes. Each run of invisible characters is given by its codes.
    fn concatenated(self, text: &str) -> String {
        let chars: Vec<char> = text.chars().collect();
        let run = |run: &[char]| {
            let codes = run.iter().map(|&c| u32::from(c));
            if !is_invisible(run[0]) {
                enclose(&String::from_iter(run), '\'')
            } else if self == Dialect::Sqlite {
                format!("char({})", list(codes, ", "))
            } else {
                list(codes.map(|code| format!("chr({code})")), " || ")
            }
        };
        let runs = chars.chunk_by(|&a, &b| is_invisible(a) == is_invisible(b));
        format!("({})", list(runs.map(run), " || "))
    }

    pub fn type_name(self, kind: Type) -> String {
        match (kind, self) {
            (Type::Boolean, _) => "boolean".into(),
            (Type::Number, Dialect::Postgres | Dialect::Sqlite) => "numeric".into(),
            (Type::Number, _) => format!("decimal({}, {PLACES})", WHOLE_DIGITS + PLACES),
            (Type::Text, Dialect::Spark) => "string".into(),
            (Type::Text, _) => "text".into(),
            (Type::Date, _) => "timestamp".into(),
        }
    }

    pub fn cast(self, sql: &str, kind: Type) -> String {
        format!("CAST({sql} AS {})", self.type_name(kind))
    }

    /// A number with room for these places, in the engines whose decimals are bounded.
    pub fn decimal(self, sql: &str, places: usize) -> String {
        match self {
            Dialect::Postgres => self.cast(sql, Type::Number),
            Dialect::Sqlite => sql.into(),
            _ => format!("CAST({sql} AS decimal({}, {places}))", WHOLE_DIGITS + PLACES),
        }
    }

    /// The test that a regular expression matches some part of a text. SQLite has no regular expressions.
    pub fn finds(self, text: &str, pattern: &str) -> String {
        let pattern = self.string(pattern);
        match self {
            Dialect::Postgres => format!("({text} ~ {pattern})"),
            Dialect::Spark => format!("({text} RLIKE {pattern})"),
            Dialect::DuckDb | Dialect::Sqlite => format!("regexp_matches({text}, {pattern})"),
        }
    }

    /// Casts a value to the one type that stands for `kind`, in the engines whose `UNION` needs that.
    pub fn typed(self, sql: &str, kind: Type) -> String {
        match self {
            Dialect::Postgres | Dialect::Spark => self.cast(sql, kind),
            Dialect::DuckDb | Dialect::Sqlite => sql.into(),
        }
    }

    /// Text that is compared by its bytes, which in UTF-8 is the order of its code points.
    pub fn binary(self, text: &str) -> String {
        match self {
            Dialect::Postgres | Dialect::DuckDb => format!("{text} COLLATE \"C\""),
            Dialect::Spark => format!("{text} COLLATE UTF8_BINARY"),
            Dialect::Sqlite => format!("{text} COLLATE BINARY"),
        }
    }

    /// Equality under which null equals null.
    pub fn same(self, a: &str, b: &str) -> String {
        match self {
            // PostgreSQL cannot hash `IS NOT DISTINCT FROM`, and arrays compare their nulls as equal.
            Dialect::Postgres => format!("ARRAY[{a}] = ARRAY[{b}]"),
            _ => format!("{a} IS NOT DISTINCT FROM {b}"),
        }
    }

    /// An expression of type `kind` that stops the statement, saying `what` and showing `cell`.
    pub fn fail(self, what: &str, cell: &str, kind: Type) -> String {
        let message = format!("{} || {}", self.string(&format!("{what}: ")), self.cast(cell, Type::Text));
        match self {
            Dialect::Spark => format!("raise_error({message})"),
            Dialect::DuckDb => format!("error({message})"),
            // Plain SQL cannot raise an error, but a cast that fails shows its input, as does a bad path.
            Dialect::Postgres if kind == Type::Text => self.cast(&self.cast(&message, Type::Number), kind),
            Dialect::Postgres => self.cast(&message, kind),
            Dialect::Sqlite => format!("json_extract('0', coalesce({message}, {}))", self.string(what)),
        }
    }

    pub fn literal(self, datum: &Datum) -> Refusable<String> {
        let literal = match datum {
            Datum::Null => Some("NULL".into()),
            Datum::Boolean(truth) => Some(if *truth { "TRUE" } else { "FALSE" }.into()),
            Datum::Number(number) => self.number(number),
            Datum::Date(date) => self.date(*date),
            Datum::Text(text) if self == Dialect::Postgres => {
                (!text.contains('\0')).then(|| self.binary(&self.string(text)))
            }
            Datum::Text(text) => Some(self.string(text)),
        };
        literal.ok_or_else(|| refusal(format!("{self} cannot hold the value {datum} exactly")))
    }

    /// The literal of a number, or `None` if the engine cannot hold it exactly.
    fn number(self, number: &Number) -> Option<String> {
        let decimal = number.decimal()?;
        let unsigned = decimal.trim_start_matches('-');
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let fits = match self {
            Dialect::Postgres => true,
            Dialect::Spark | Dialect::DuckDb => whole.len() <= WHOLE_DIGITS && fraction.len() <= PLACES,
            Dialect::Sqlite => number.as_integer().is_some() || unsigned.len() <= 1 + f64::DIGITS as usize,
        };
        if !fits {
            return None;
        }
        Some(if decimal.starts_with('-') { format!("({decimal})") } else { decimal })
    }

    /// The literal of a date, or `None` if the engine cannot hold it exactly.
    fn date(self, Date(moment): Date) -> Option<String> {
        let (least_nanoseconds, literal) = match self {
            Dialect::Sqlite => (1_000_000, format!("'{moment:.3}'")),
            _ => (1000, format!("TIMESTAMP '{} {}'", moment.date(), moment.time())),
        };
        (moment.year() > 0 && moment.subsec_nanosecond() % least_nanoseconds == 0).then_some(literal)
    }
}

fn is_invisible(c: char) -> bool {
    is_control(c) || (c.is_whitespace() && c != ' ')
}

/// The text with a `\u` escape, in UTF-16, for each character that is not safe.
fn unicode_escaped(text: &str, is_safe: impl Fn(char) -> bool) -> String {
    let escape = |c: char| list(c.encode_utf16(&mut [0; 2]).iter().map(|unit| format!("\\u{unit:04x}")), "");
    text.chars().map(|c| if is_safe(c) { c.into() } else { escape(c) }).collect()
}
