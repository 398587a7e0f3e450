//! Some consecutive rows of one column, before its type is known. Every source is read into these.
//!
//! Nothing of a cell's spelling is lost here. An integer, an amount with one or two places or a day becomes
//! its own code if it is written the way it prints, but for zeros after the point. Any other cell is kept as
//! a word in a dictionary of the part's own. So are the first amount and the first day, which speak for the
//! others when the column is examined: whatever notation fits one fits them all.

use super::words::Words;
use crate::error::Result;
use crate::source::lines::cell_too_long;
use crate::source::notation::is_missing;
use crate::source::pick::Pick;
use crate::source::records::RawCell;
use crate::source::{DecimalMark, Notation, Options, Reading};
use crate::table::{Date, Datum, Type, Value};
use crate::tuning::Shortcut;

/// How many words are queued before they are numbered together.
const MOST_QUEUED: usize = 256;

#[derive(Default)]
pub struct ColumnPart {
    /// Null, a value that is its own code, or the number of a word in place of a slot in the pool.
    pub codes: Vec<Value>,
    pub words: Words,
    /// The words that have yet to be numbered, and the row of each.
    queued_words: Words,
    queued_rows: Vec<usize>,
    /// For each row that is its own code and ends in a zero after the point, its places. Other rows have 0,
    /// or lie beyond its end.
    pub padding: Vec<u8>,
    /// Whether integers may be their own codes.
    pub takes_integers: bool,
    pub amounts: OwnCoding,
    pub days: OwnCoding,
    /// Whether the column is declared `text`.
    pub is_text: bool,
    /// Whether the source said of some cell that it is a number.
    pub has_typed_number: bool,
    /// The first row of which the source said that it is a string.
    pub first_string: Option<usize>,
}

/// A part whose words have been interned.
pub struct InternedPart {
    pub part: ColumnPart,
    /// The value of each word.
    pub word_values: Vec<Value>,
    /// The decimal mark of the part's file.
    pub mark: DecimalMark,
}

impl InternedPart {
    /// Replaces the number of each word among the codes by that word's value.
    pub fn replace_words(&mut self) {
        if self.word_values.is_empty() {
            return;
        }
        for code in &mut self.part.codes {
            *code = code.slot().map_or(*code, |word| self.word_values[word]);
        }
    }
}

/// Whether the cells of some kind become their own codes.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum OwnCoding {
    #[default]
    Never,
    AfterTheFirst,
    Now,
}

impl OwnCoding {
    fn of(is_safe: bool) -> OwnCoding {
        if is_safe && Shortcut::OwnCodes.is_on() { OwnCoding::AfterTheFirst } else { OwnCoding::Never }
    }

    /// Counts one more cell of the kind, and says whether that cell becomes its own code.
    #[inline]
    fn takes(&mut self) -> bool {
        std::mem::replace(self, OwnCoding::Now) == OwnCoding::Now
    }
}

impl ColumnPart {
    /// An empty part of the column `pick`, with room for `rows`.
    pub fn of(pick: &Pick, rows: usize, options: &Options) -> ColumnPart {
        let may_be = |kind| pick.declared.is_none_or(|declared| declared == kind);
        // A word that the option `null` lists has to stay a word.
        let no_null = |is_of_kind: fn(&str) -> bool| !options.null.iter().any(|marker| is_of_kind(marker));
        // A format could read some days, or even amounts, and not others.
        let has_no_format =
            options.date_format.is_none() && !matches!(pick.notation, Some(Notation::Date(Some(_))));
        // Where a misfit is no error, the first amount may be one, and then so are the others.
        let may_be_amounts = may_be(Type::Number) && !pick.keeps_misfits;
        ColumnPart {
            takes_integers: may_be(Type::Number) && no_null(|word| integer(word).is_some()),
            amounts: OwnCoding::of(may_be_amounts && has_no_format && no_null(|word| amount(word).is_some())),
            days: OwnCoding::of(may_be(Type::Date) && has_no_format && no_null(|word| day(word).is_some())),
            is_text: pick.declared == Some(Type::Text),
            ..ColumnPart::of_words(rows)
        }
    }

    fn of_words(rows: usize) -> ColumnPart {
        ColumnPart { codes: Vec::with_capacity(rows), ..ColumnPart::default() }
    }

    /// Adds a typed cell. `line` places it in messages.
    #[inline]
    pub fn push_cell(&mut self, cell: &RawCell, line: usize, reading: &Reading) -> Result<()> {
        let Reading { shown, options, budget, .. } = *reading;
        if let &RawCell::Integer(integer) = cell
            && self.takes_integers
            && let Some(small) = Value::small(integer)
        {
            self.codes.push(small);
            return Ok(());
        }
        let spelling = cell.word(self.is_text, options);
        let word = if options.keep_spaces { &spelling } else { trimmed(&spelling) };
        if word.len() > budget.limits.cell_bytes {
            return Err(cell_too_long(shown, line, word, budget));
        }
        let is_null = || word.is_empty() || is_missing(word) || options.is_null(word);
        match cell {
            RawCell::Number(_) => self.has_typed_number = true,
            RawCell::String(_) if self.first_string.is_none() && !is_null() => {
                self.first_string = Some(self.codes.len());
            }
            _ => {}
        }
        self.push(word);
        Ok(())
    }

    #[inline(always)]
    fn push(&mut self, cell: &str) {
        let code = self.own_code(cell).unwrap_or_else(|| Value::pooled(self.words.number(cell)));
        self.codes.push(code);
    }

    /// Adds a cell of delimited text. In a large dictionary words are looked up in batches, so the code of a word is
    /// only sure to be there once the part is sealed. A part is filled either this way or with typed cells.
    #[inline(always)]
    pub fn queue(&mut self, cell: &str) {
        let code = match self.own_code(cell) {
            Some(code) => code,
            None if self.words.is_large() => {
                self.queue_word(cell);
                Value::NULL
            }
            None => Value::pooled(self.words.number(cell)),
        };
        self.codes.push(code);
    }

    fn queue_word(&mut self, word: &str) {
        if self.queued_rows.len() == MOST_QUEUED {
            self.number_queued();
        }
        self.queued_words.append(word);
        self.queued_rows.push(self.codes.len());
    }

    fn number_queued(&mut self) {
        for (word, row) in self.words.number_all(&self.queued_words).zip(self.queued_rows.drain(..)) {
            self.codes[row] = Value::pooled(word);
        }
        self.queued_words.clear();
    }

    /// Finishes the part, after its last cell.
    pub fn seal(&mut self) {
        self.number_queued();
        self.words.seal();
    }

    /// The code of the next cell, if it needs no word.
    #[inline(always)]
    fn own_code(&mut self, cell: &str) -> Option<Value> {
        match cell.as_bytes().first() {
            None => Some(Value::NULL),
            Some(b'-' | b'0'..=b'9') => self.own_code_of_digits(cell),
            Some(_) => None,
        }
    }

    #[inline]
    fn own_code_of_digits(&mut self, cell: &str) -> Option<Value> {
        if self.days != OwnCoding::Never
            && let Some(code) = day(cell)
        {
            return self.days.takes().then_some(code);
        }
        if self.amounts != OwnCoding::Never
            && let Some((code, padding)) = amount(cell)
        {
            if !self.amounts.takes() {
                return None;
            }
            self.pad(padding);
            return Some(code);
        }
        if self.takes_integers { integer(cell) } else { None }
    }

    /// Sets the padding of the next row.
    #[inline(always)]
    fn pad(&mut self, padding: u8) {
        if self.padding.len() != self.codes.len() {
            self.padding.resize(self.codes.len(), 0);
        }
        self.padding.push(padding);
    }

    pub fn padding(&self, row: usize) -> u8 {
        self.padding.get(row).copied().unwrap_or(0)
    }

    /// Fills an empty part with `rows` copies of one cell.
    pub fn repeating(mut self, cell: &str, rows: usize) -> ColumnPart {
        if rows > 0 {
            self.push(cell);
            self.codes.resize(rows, self.codes[0]);
        }
        self
    }

    pub fn first_row_of(&self, word: usize) -> usize {
        self.codes.iter().position(|&code| code == Value::pooled(word)).unwrap_or_default()
    }

    pub fn first_integer(&self) -> Option<usize> {
        self.codes.iter().position(|code| code.as_small().is_some())
    }

    pub fn spelling(&self, row: usize) -> String {
        let code = self.codes[row];
        match code.slot() {
            Some(number) => self.words.get(number).to_owned(),
            None => printed(code, self.padding(row)),
        }
    }

    /// Turns the cells that are their own codes back into words, for a column that is neither numbers nor dates.
    pub fn turn_codes_into_words(&mut self) {
        let may_have_any = self.takes_integers || [self.amounts, self.days].contains(&OwnCoding::Now);
        if !may_have_any || self.codes.iter().all(|code| code.slot().is_some() || code.is_null()) {
            return;
        }
        let mut spelled = ColumnPart::of_words(self.codes.len());
        let mut digits = itoa::Buffer::new();
        for (row, code) in self.codes.iter().enumerate() {
            match (code.slot(), code.as_small()) {
                (Some(number), _) => spelled.push(self.words.get(number)),
                (_, Some(integer)) if self.padding(row) == 0 => spelled.push(digits.format(integer)),
                _ => spelled.push(&self.spelling(row)),
            }
        }
        spelled.seal();
        *self = spelled;
    }
}

/// The cell that a code stands for, if the code needs no pool.
pub fn printed(code: Value, padding: u8) -> String {
    match code.own_datum() {
        Datum::Number(number) if padding > 0 => {
            let shortest = number.to_string();
            let (whole, fraction) = shortest.split_once('.').unwrap_or((&shortest, ""));
            format!("{whole}.{fraction:0<places$}", places = padding.into())
        }
        Datum::Number(number) => number.to_string(),
        Datum::Date(day) => day.to_string(),
        _ => String::new(),
    }
}

/// The code and the padding of an amount with one or two places. Three could be a group of thousands.
#[inline]
fn amount(cell: &str) -> Option<(Value, u8)> {
    let unsigned = cell.as_bytes().strip_prefix(b"-").unwrap_or(cell.as_bytes());
    let (whole, fraction, places) = match *unsigned {
        [ref whole @ .., b'.', tenths, hundredths] => (whole, [tenths, hundredths], 2),
        [ref whole @ .., b'.', tenths] => (whole, [tenths, b'0'], 1),
        _ => return None,
    };
    if !(1..=10).contains(&whole.len()) || (whole[0] == b'0' && whole.len() > 1) {
        return None;
    }
    let digit = |sum: i64, byte: &u8| byte.is_ascii_digit().then(|| sum * 10 + i64::from(byte - b'0'));
    let count = fraction.iter().try_fold(whole.iter().try_fold(0, digit)?, digit)?;
    let is_negative = unsigned.len() < cell.len();
    if is_negative && count == 0 {
        // The code of `-0.0` would lose its sign.
        return None;
    }
    let signed = if is_negative { -count } else { count };
    Some((Value::hundredths(signed)?, if cell.ends_with('0') { places } else { 0 }))
}

/// The code of a day in ISO 8601.
#[inline]
fn day(cell: &str) -> Option<Value> {
    Date::parse_day(cell.as_bytes().try_into().ok()?).map(Value::day)
}

/// The code of a small integer that is written the way it prints.
#[inline]
fn integer(cell: &str) -> Option<Value> {
    match cell.as_bytes() {
        b"0" | [b'1'..=b'9', ..] | [b'-', b'1'..=b'9', ..] if cell.len() <= 11 => {
            Value::small(cell.parse().ok()?)
        }
        _ => None,
    }
}

/// Whether a cell plainly has no spaces around it.
#[inline(always)]
pub fn is_tight(cell: &str) -> bool {
    let bytes = cell.as_bytes();
    bytes.first().is_none_or(u8::is_ascii_graphic) && bytes.last().is_none_or(u8::is_ascii_graphic)
}

/// `str::trim`, without decoding the many cells that need none.
#[inline]
pub fn trimmed(cell: &str) -> &str {
    if is_tight(cell) { cell } else { cell.trim() }
}
