//! SQL that reads a stored cell as the local reader would: trimmed, null if empty, in NFC, exact.
//!
//! The local reader knows more formats of numbers and dates. A cell in such a format stops the statement.

use super::dialect::{Dialect, PLACES};
use super::{Refusable, refusal};
use crate::source::{DecimalMark, MISSING_IF_DECLARED, Native, Outline, OutlinedColumn};
use crate::syntax::list;
use crate::table::Type;

pub const DAY: &str = "[0-9]{4}-[0-9]{2}-[0-9]{2}";
pub const TIME: &str = "[T ]([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9]([.][0-9]{1,6})?)?";
pub const OFFSET: &str = "(Z|[-+][0-9]{2}(:[0-9]{2})?)";

/// The characters that `str::trim` removes, up to `last`.
pub fn spaces(last: char) -> String {
    ('\0'..=last.min('\u{3000}')).filter(|c| c.is_whitespace()).collect()
}

/// One column of a table, and the SQL for its stored value.
pub struct CellReader<'a> {
    pub dialect: Dialect,
    pub outline: &'a Outline,
    pub column: &'a OutlinedColumn,
    pub stored: String,
}

impl CellReader<'_> {
    pub fn read(&self) -> Refusable<String> {
        Ok(match self.column.kind {
            None if self.column.native == Native::Text => self.word(char::MAX),
            None => self.stored.clone(),
            Some(Type::Boolean) => {
                let table = &self.outline.shown;
                let column = &self.column.name;
                return Err(refusal(format!("the column `{column}` of {table} is declared `boolean`"))
                    .help("declare it `text`, and test it with `boolean(…)`"));
            }
            Some(Type::Text) => self.text(),
            Some(Type::Number) => self.number(),
            Some(Type::Date) => self.date(),
        })
    }

    fn printed(&self) -> String {
        self.dialect.binary(&match self.dialect {
            Dialect::Postgres => self.column.native.postgres_text(&self.stored),
            dialect => dialect.cast(&self.stored, Type::Text),
        })
    }

    /// The printed cell, trimmed of the spaces up to `last_space`. It is null if it is empty or a marker of
    /// null.
    pub fn word(&self, last_space: char) -> String {
        let dialect = self.dialect;
        let mut word = self.printed();
        if self.outline.trims
            && matches!(self.column.native, Native::Text | Native::Printed | Native::Assumed)
        {
            let trim = if matches!(dialect, Dialect::Postgres | Dialect::Spark) { "btrim" } else { "trim" };
            word = format!("{trim}({word}, {})", dialect.string(&spaces(last_space)));
        }
        // Spark expands `nullif` to two copies of its argument, which nesting would multiply.
        match &self.outline.null[..] {
            [] => format!("nullif({word}, '')"),
            markers => {
                let markers = list(markers.iter().map(|marker| dialect.string(marker)), ", ");
                format!("CASE WHEN {word} NOT IN ('', {markers}) THEN {word} END")
            }
        }
    }

    fn text(&self) -> String {
        let printed = self.printed();
        let word = self.word(char::MAX);
        let composed = match self.dialect {
            Dialect::Sqlite => return word,
            Dialect::DuckDb => return format!("nfc_normalize({word})"),
            Dialect::Postgres => format!("normalize({word}, NFC)"),
            Dialect::Spark => {
                let call = format!("reflect('com.ibm.icu.text.Normalizer', 'compose', {word}, false)");
                format!("CASE WHEN {word} IS NOT NULL THEN {call} END")
            }
        };
        // ASCII is most text, and needs neither the costly trimming nor composing.
        let ascii = self.word('\x7f');
        format!("CASE WHEN octet_length({printed}) = length({printed}) THEN {ascii} ELSE {composed} END")
    }

    fn number(&self) -> String {
        let CellReader { dialect, ref stored, .. } = *self;
        let has_no_markers = self.outline.null.is_empty();
        match (dialect, self.column.native) {
            (Dialect::Sqlite, _) => self.number_in_sqlite(),
            (Dialect::DuckDb, Native::Assumed | Native::Float(_)) => self.number_in_duckdb(),
            (Dialect::Spark, Native::Integer) if has_no_markers => dialect.cast(stored, Type::Number),
            (_, Native::Integer | Native::Assumed) if has_no_markers => stored.clone(),
            (_, Native::Assumed) => self.unless_missing(&format!("ELSE {stored}")),
            (Dialect::DuckDb, native) if native.kind() == Type::Number => {
                self.unless_missing(&format!("ELSE {stored}"))
            }
            _ => self.parsed_number(),
        }
    }

    /// SQLite's own import makes every column text. Its cast takes whatever start of a text is a number,
    /// and rounds what is not an integer of 64 bits to a float.
    fn number_in_sqlite(&self) -> String {
        let stored = &self.stored;
        let mut word = self.word(char::MAX);
        if self.outline.mark == Some(DecimalMark::Comma) {
            // A point then groups digits, and is replaced by what no number has.
            word = format!("replace(replace({word}, '.', '_'), ',', '.')");
        }
        let value = self.dialect.cast(&word, Type::Number);
        // A comparison converts a text only if all of it is a number.
        let is_number = format!("typeof({stored}) = 'text' AND {value} = {word}");
        let mantissa = format!("substr({word}, 1, instr(lower({word}) || 'e', 'e') - 1)");
        let digits = format!("length(trim(replace({mantissa}, '.', ''), '+-0'))");
        let prints_back = format!("ltrim({value}, '-0') = ltrim({word}, '+-0')");
        let fits_float = format!("{digits} <= {} AND abs({value}) BETWEEN 1e-300 AND 1e15", f64::DIGITS);
        self.unless_missing(&format!(
            "WHEN typeof({stored}) IN ('integer', 'real') THEN {stored} \
             WHEN {is_number} AND ({prints_back} OR {digits} = 0 OR {fits_float}) THEN {value} ELSE {}",
            self.fail(Type::Number)
        ))
    }

    /// DuckDB rounds whatever it compares with a `FLOAT` to about 7 digits, and takes NaN as the largest
    /// number.
    fn number_in_duckdb(&self) -> String {
        let stored = &self.stored;
        let fail = self.fail(Type::Number);
        let cases = format!(
            "WHEN typeof({stored}) IN ('FLOAT', 'VARCHAR') THEN {fail} \
             WHEN isinf(CAST({stored} AS double)) THEN {fail} ELSE {stored}"
        );
        if self.outline.null.is_empty() {
            // Integers and decimals are spared the cost of printing them.
            let is_exact = format!("typeof({stored}) NOT IN ('FLOAT', 'DOUBLE', 'VARCHAR')");
            return format!("CASE WHEN {is_exact} THEN {stored} ELSE {} END", self.unless_missing(&cases));
        }
        self.unless_missing(&cases)
    }

    fn parsed_number(&self) -> String {
        let dialect = self.dialect;
        let word = self.word(char::MAX);
        // The name of a partition's folder is written by a program, and so has a decimal point.
        let mark = if self.column.is_partition { Some(DecimalMark::Point) } else { self.outline.mark }
            .map(DecimalMark::name);
        let mantissa = mark.map_or("[0-9]+".into(), |mark| format!("([0-9]+[{mark}]?[0-9]*|[{mark}][0-9]+)"));
        let mut fits = vec![self.matches(&word, &format!("[-+]?{mantissa}([eE][-+]?[0-9]{{1,3}})?"))];
        if dialect != Dialect::Postgres {
            // A cast rounds in silence.
            let places = format!("length(regexp_extract({word}, '[.,]([0-9]*[1-9])', 1))");
            let power = format!("CAST(nullif(regexp_extract({word}, '[eE]([-+]?[0-9]+)', 1), '') AS int)");
            fits.push(format!("{places} - coalesce({power}, 0) <= {PLACES}"));
        }
        if let (Dialect::Spark, Native::Float(digits)) = (dialect, self.column.native) {
            // Beyond that, Java may not print the shortest decimal that gives the float back.
            fits.push(format!("length(btrim(regexp_replace({word}, 'E.*|[-.]', ''), '0')) <= {digits}"));
        }
        let pointed = if mark == Some(",") { format!("replace({word}, ',', '.')") } else { word.clone() };
        let mut cases = String::new();
        if dialect != Dialect::Postgres && !matches!(self.column.native, Native::Float(_)) {
            let is_integer = self.matches(&self.printed(), "-?[0-9]+");
            cases += &format!("WHEN {is_integer} THEN {} ", dialect.cast(&self.stored, Type::Number));
        }
        let fits = fits.join(" AND ");
        let value = dialect.cast(&pointed, Type::Number);
        self.unless_missing(&format!("{cases}WHEN {fits} THEN {value} ELSE {}", self.fail(Type::Number)))
    }

    fn date(&self) -> String {
        match (self.dialect, self.column.native) {
            (Dialect::Sqlite, _) => self.date_in_sqlite(),
            (_, Native::Date | Native::Assumed) => {
                self.within_calendar(&self.dialect.cast(&self.stored, Type::Date))
            }
            (_, Native::Instant) => self.within_calendar(&self.in_utc(&self.stored)),
            _ => self.parsed_date(),
        }
    }

    /// `strftime` gives null for what it cannot read, and takes a number for a Julian day.
    fn date_in_sqlite(&self) -> String {
        let word = self.word(char::MAX);
        let value = format!("strftime('%Y-%m-%dT%H:%M:%f', {word})");
        let fail = self.fail(Type::Date);
        self.unless_missing(&format!(
            "WHEN {word} GLOB '????-??-??*' THEN coalesce({value}, {fail}) ELSE {fail}"
        ))
    }

    fn parsed_date(&self) -> String {
        let word = self.word(char::MAX);
        let is_local = self.matches(&word, &format!("{DAY}({TIME})?"));
        let is_zoned = self.matches(&word, &format!("{DAY}{TIME}{OFFSET}"));
        let local = self.dialect.cast(&word, Type::Date);
        let zoned = self.in_utc(&word);
        let fail = self.fail(Type::Date);
        self.unless_missing(&format!("WHEN {is_local} THEN {local} WHEN {is_zoned} THEN {zoned} ELSE {fail}"))
    }

    fn in_utc(&self, sql: &str) -> String {
        match self.dialect {
            Dialect::Spark => self.dialect.cast(sql, Type::Date),
            _ => format!("CAST({sql} AS timestamptz) AT TIME ZONE 'UTC'"),
        }
    }

    /// A stored date. One outside the years 1 to 9999 stops the statement.
    fn within_calendar(&self, value: &str) -> String {
        let calendar = "TIMESTAMP '0001-01-01 00:00:00' AND TIMESTAMP '9999-12-31 23:59:59.999999'";
        let cases = format!("WHEN {value} BETWEEN {calendar} THEN {value} ELSE {}", self.fail(Type::Date));
        if self.outline.null.is_empty() {
            format!("CASE WHEN {} IS NULL THEN NULL {cases} END", self.stored)
        } else {
            self.unless_missing(&cases)
        }
    }

    /// A `CASE` that is null for a missing value, and otherwise goes on with `cases`.
    fn unless_missing(&self, cases: &str) -> String {
        let missing = list(MISSING_IF_DECLARED.map(|word| self.dialect.string(word)), ", ");
        format!(
            "CASE WHEN coalesce(lower({}), 'na') IN ({missing}) THEN NULL {cases} END",
            self.word(char::MAX)
        )
    }

    fn matches(&self, word: &str, pattern: &str) -> String {
        match self.dialect {
            Dialect::Spark => format!("{word} RLIKE {}", self.dialect.string(&format!("^{pattern}\\z"))),
            _ => format!("{word} ~ {}", self.dialect.string(&format!("^{pattern}$"))),
        }
    }

    /// An expression of type `kind` that stops the statement, and shows the cell.
    fn fail(&self, kind: Type) -> String {
        let table = &self.outline.shown;
        let column = &self.column.name;
        let what =
            format!("{table}: the column `{column}` holds a {kind} that the engine cannot read exactly");
        self.dialect.fail(&what, &self.stored, kind)
    }
}
