//! Some rows of a column, decoded but not yet interned.

use unicode_normalization::{UnicodeNormalization, is_nfc};

use crate::source::nested;
use crate::source::typing::Words;
use crate::table::{Datum, Pool, Rows, Value};
use crate::tuning::Threshold;

/// The code of a value that no datum stands for.
const MISFIT: Value = Value(Value::NULL.0 - 1);

/// The rows have either words or data, never both.
pub struct DecodedRows {
    /// Null, a value that is its own code, or the number of a word or a datum in place of a slot in the pool.
    codes: Vec<Value>,
    words: Words,
    data: Vec<Datum<'static>>,
}

impl DecodedRows {
    pub fn of_texts<T: AsRef<str>>(texts: impl Iterator<Item = Option<T>>) -> DecodedRows {
        let mut words = Words::default();
        let mut code = |text: &str| {
            if text.is_ascii() || is_nfc(text) {
                Value::pooled(words.number(text))
            } else {
                Value::pooled(words.number(&text.nfc().collect::<String>()))
            }
        };
        let codes = texts.map(|text| text.map_or(Value::NULL, |text| code(text.as_ref()))).collect();
        words.seal();
        DecodedRows { codes, words, data: Vec::new() }
    }

    /// Decodes values. `own` is a quick way to the codes of some of them, and `datum` gives `None` for a misfit.
    #[inline]
    pub fn of_values<T: Copy>(
        values: impl Iterator<Item = Option<T>>,
        own: impl Fn(T) -> Option<Value>,
        datum: impl Fn(T) -> Option<Datum<'static>>,
    ) -> DecodedRows {
        let mut data = Vec::new();
        let mut keep = |datum: Datum<'static>| {
            Value::own(&datum).unwrap_or_else(|| {
                data.push(datum);
                Value::pooled(data.len() - 1)
            })
        };
        let mut code = |value: T| own(value).unwrap_or_else(|| datum(value).map_or(MISFIT, &mut keep));
        let codes = values.map(|value| value.map_or(Value::NULL, &mut code)).collect();
        DecodedRows { codes, words: Words::default(), data }
    }

    pub fn of_truths(truths: impl Iterator<Item = Option<bool>>) -> DecodedRows {
        let codes =
            truths.map(|truth| truth.map_or(Value::NULL, |truth| Value::pooled(truth.into()))).collect();
        DecodedRows {
            codes,
            words: Words::default(),
            data: vec![Datum::Boolean(false), Datum::Boolean(true)],
        }
    }

    /// The rows with these numbers, where `None` stands for null.
    pub fn gather(self, rows: impl Iterator<Item = Option<usize>>) -> DecodedRows {
        let codes = rows.map(|row| row.map_or(Value::NULL, |row| self.codes[row])).collect();
        DecodedRows { codes, ..self }
    }

    pub fn first_misfit(&self) -> Option<usize> {
        self.codes.iter().position(|&code| code == MISFIT)
    }

    /// How many of the words are likely to be new to the pool.
    pub fn distinct_words(&self) -> usize {
        if self.words.are_distinct { self.words.len() } else { 0 }
    }

    fn entry(&self, number: usize) -> Datum<'_> {
        self.data.get(number).cloned().unwrap_or_else(|| Datum::Text(self.words.get(number)))
    }

    /// Appends the value of each row to `cells`. No row may be a misfit.
    pub fn intern(self, pool: &Pool, cells: &mut Vec<Value>) {
        let count = self.data.len() + self.words.len();
        let run_length = Threshold::RunWords.at_least_one();
        let mut values = Vec::with_capacity(count);
        for first in (0..count).step_by(run_length) {
            let run = Rows::Range(first..count.min(first + run_length)).map(|number| self.entry(number));
            values.extend(pool.intern_all(&run));
        }
        cells.extend(self.codes.iter().map(|code| code.slot().map_or(*code, |number| values[number])));
    }

    /// Each row as it is printed inside a list or a struct. No row may be a misfit.
    pub fn printed(&self) -> Vec<String> {
        let print = |code: &Value| match code.slot().map_or(code.own_datum(), |number| self.entry(number)) {
            Datum::Text(text) => nested::string(text),
            datum => datum.to_string(),
        };
        self.codes.iter().map(print).collect()
    }
}
