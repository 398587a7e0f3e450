//! One stretch of one column, before its type is known. Every source is read into these.
//!
//! Nothing of a cell's spelling is lost here. An integer, an amount with one or two places or a day becomes
//! its own code if it is written the way it prints, but for zeros after the point. Any other cell is kept as
//! a word in a dictionary of the part's own. So are the first amount and the first day, which speak for the
//! others when the column is examined: whatever notation fits one fits them all.

use super::words::Words;
use crate::source::pick::Pick;
use crate::source::{Notation, Options};
use crate::table::{Date, Datum, Type, Value};
use crate::tuning::Shortcut;

/// How many words wait at most.
const BATCH: usize = 256;

#[derive(Default)]
pub struct Part {
    /// Null, a value that is its own code, or the number of a word in place of a slot in the pool.
    pub codes: Vec<Value>,
    pub words: Words,
    /// Words that have yet to be numbered, and their rows.
    waiting: (Words, Vec<usize>),
    /// For each row that is its own code and ends in a zero after the point, its places. Other rows have 0,
    /// or lie beyond its end.
    pub padding: Vec<u8>,
    /// Whether integers may be their own codes.
    pub takes_integers: bool,
    pub amounts: Taking,
    pub days: Taking,
    /// Whether the column is declared `text`.
    pub is_text: bool,
    /// Whether the source said of some cell that it is a number.
    pub has_typed_number: bool,
    /// The first row of which the source said that it is a string.
    pub first_string: Option<usize>,
}

/// Whether the cells of some kind become their own codes.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Taking {
    #[default]
    Never,
    AfterTheFirst,
    Now,
}

impl Taking {
    fn of(is_safe: bool) -> Taking {
        if is_safe && Shortcut::OwnCodes.is_on() { Taking::AfterTheFirst } else { Taking::Never }
    }

    /// For a cell of its kind.
    #[inline]
    fn takes(&mut self) -> bool {
        std::mem::replace(self, Taking::Now) == Taking::Now
    }
}

impl Part {
    /// An empty part of the column `pick`, with room for `rows`.
    pub fn of(pick: &Pick, rows: usize, options: &Options) -> Part {
        let may_be = |kind| pick.declared.is_none_or(|declared| declared == kind);
        let no_null = |is_one: fn(&str) -> bool| !options.null.iter().any(|marker| is_one(marker));
        // A format could read some days, or even amounts, and not others.
        let has_no_format =
            options.date_format.is_none() && !matches!(pick.notation, Some(Notation::Date(Some(_))));
        // Where a misfit is no error, the first amount may be one, and then so are the others.
        let may_be_amounts = may_be(Type::Number) && !pick.keeps_misfits;
        Part {
            takes_integers: may_be(Type::Number) && no_null(|word| integer(word).is_some()),
            amounts: Taking::of(may_be_amounts && has_no_format && no_null(|word| amount(word).is_some())),
            days: Taking::of(may_be(Type::Date) && has_no_format && no_null(|word| day(word).is_some())),
            is_text: pick.declared == Some(Type::Text),
            ..Part::of_words(rows)
        }
    }

    fn of_words(rows: usize) -> Part {
        Part { codes: Vec::with_capacity(rows), ..Part::default() }
    }

    #[inline(always)]
    pub fn push(&mut self, cell: &str) {
        let code = self.own(cell).unwrap_or_else(|| Value::pooled(self.words.number(cell)));
        self.codes.push(code);
    }

    /// As [`Part::push`], which is not to be mixed with it. The code of a word is only there once it is sealed.
    #[inline(always)]
    pub fn queue(&mut self, cell: &str) {
        let code = match self.own(cell) {
            Some(code) => code,
            None if self.words.is_large() => self.wait(cell),
            None => Value::pooled(self.words.number(cell)),
        };
        self.codes.push(code);
    }

    fn wait(&mut self, word: &str) -> Value {
        if self.waiting.1.len() == BATCH {
            self.number_waiting();
        }
        self.waiting.0.append(word);
        self.waiting.1.push(self.codes.len());
        Value::NULL
    }

    fn number_waiting(&mut self) {
        let (words, rows) = &mut self.waiting;
        self.words
            .number_all(words)
            .zip(rows.drain(..))
            .for_each(|(word, row)| self.codes[row] = Value::pooled(word));
        words.clear();
    }

    /// After the last cell.
    pub fn seal(&mut self) {
        self.number_waiting();
        self.words.seal();
    }

    #[inline(always)]
    fn own(&mut self, cell: &str) -> Option<Value> {
        match cell.as_bytes().first() {
            None => Some(Value::NULL),
            Some(b'-' | b'0'..=b'9') => self.own_code(cell),
            Some(_) => None,
        }
    }

    #[inline]
    fn own_code(&mut self, cell: &str) -> Option<Value> {
        if self.days != Taking::Never
            && let Some(code) = day(cell)
        {
            return self.days.takes().then_some(code);
        }
        if self.amounts != Taking::Never
            && let Some((code, padding)) = amount(cell)
        {
            return self.amounts.takes().then(|| self.pad(padding)).map(|()| code);
        }
        integer(cell).filter(|_| self.takes_integers)
    }

    /// Sets the padding of the next row.
    #[inline(always)]
    pub fn pad(&mut self, padding: u8) {
        if self.padding.len() != self.codes.len() {
            self.padding.resize(self.codes.len(), 0);
        }
        self.padding.push(padding);
    }

    pub fn padding(&self, row: usize) -> u8 {
        self.padding.get(row).copied().unwrap_or(0)
    }

    /// An empty part, filled with one cell.
    pub fn repeating(mut self, cell: &str, rows: usize) -> Part {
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
            None => spelt(code, self.padding(row)),
        }
    }

    /// Turns what are their own codes back into words, for a column that proved to be neither numbers nor dates.
    pub fn spell_out(&mut self) {
        let may_have_any = self.takes_integers || [self.amounts, self.days].contains(&Taking::Now);
        if !may_have_any || self.codes.iter().all(|code| code.slot().is_some() || code.is_null()) {
            return;
        }
        let (mut spelled, mut digits) = (Part::of_words(self.codes.len()), itoa::Buffer::new());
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

/// The cell behind a code that needs no pool.
pub fn spelt(code: Value, padding: u8) -> String {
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
    let signed = if unsigned.len() < cell.len() { (count != 0).then_some(-count)? } else { count };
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
