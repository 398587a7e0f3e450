//! Some rows of a column, decoded but not yet interned.

use unicode_normalization::{UnicodeNormalization, is_nfc};

use crate::source::nested;
use crate::source::typing::Words;
use crate::table::{Datum, Pool, Rows, Value};
use crate::tuning::Threshold;

/// The code of a value that no datum stands for.
const MISFIT: Value = Value(Value::NULL.0 - 1);

/// It has words or data, never both.
pub struct Stretch {
    /// Null, a value that is its own code, or the number of a word or a datum in place of a slot in the pool.
    codes: Vec<Value>,
    words: Words,
    data: Vec<Datum<'static>>,
}

impl Stretch {
    pub fn of_texts<T: AsRef<str>>(texts: impl Iterator<Item = Option<T>>) -> Stretch {
        let mut words = Words::default();
        let mut code = |text: &str| match text.is_ascii() || is_nfc(text) {
            true => Value::pooled(words.number(text)),
            false => Value::pooled(words.number(&String::from_iter(text.nfc()))),
        };
        let codes = texts.map(|text| text.map_or(Value::NULL, |text| code(text.as_ref()))).collect();
        words.seal();
        Stretch { codes, words, data: Vec::new() }
    }

    /// `own` is a short way to the codes of some values. `datum` gives `None` for a misfit.
    #[inline]
    pub fn of_values<T: Copy>(
        values: impl Iterator<Item = Option<T>>,
        own: impl Fn(T) -> Option<Value>,
        datum: impl Fn(T) -> Option<Datum<'static>>,
    ) -> Stretch {
        let mut data = Vec::new();
        let mut keep = |datum: Datum<'static>| {
            Value::own(&datum).unwrap_or_else(|| {
                data.push(datum);
                Value::pooled(data.len() - 1)
            })
        };
        let mut code = |value: T| own(value).unwrap_or_else(|| datum(value).map_or(MISFIT, &mut keep));
        let codes = values.map(|value| value.map_or(Value::NULL, &mut code)).collect();
        Stretch { codes, words: Words::default(), data }
    }

    pub fn of_truths(truths: impl Iterator<Item = Option<bool>>) -> Stretch {
        let codes = truths.map(|truth| truth.map_or(Value::NULL, |it| Value::pooled(it.into()))).collect();
        Stretch { codes, words: Words::default(), data: vec![Datum::Boolean(false), Datum::Boolean(true)] }
    }

    /// Its rows with these numbers, and nulls.
    pub fn gather(self, rows: impl Iterator<Item = Option<usize>>) -> Stretch {
        let codes = rows.map(|row| row.map_or(Value::NULL, |row| self.codes[row])).collect();
        Stretch { codes, ..self }
    }

    pub fn first_misfit(&self) -> Option<usize> {
        self.codes.iter().position(|&code| code == MISFIT)
    }

    /// How many of its words are likely to be new to the pool.
    pub fn distinct_words(&self) -> usize {
        if self.words.are_distinct { self.words.len() } else { 0 }
    }

    fn entry(&self, number: usize) -> Datum<'_> {
        self.data.get(number).cloned().unwrap_or_else(|| Datum::Text(self.words.get(number)))
    }

    /// Appends its values. It must have no misfit.
    pub fn intern(self, pool: &Pool, cells: &mut Vec<Value>) {
        let (count, size) = (self.data.len() + self.words.len(), Threshold::RunWords.at_least_one());
        let run = |first: usize| Rows::Range(first..count.min(first + size)).map(|number| self.entry(number));
        let meanings =
            Vec::from_iter((0..count).step_by(size).flat_map(|first| pool.intern_all(&run(first))));
        cells.extend(self.codes.iter().map(|code| code.slot().map_or(*code, |number| meanings[number])));
    }

    /// Each row as a part of a list or a struct is printed. It must have no misfit.
    pub fn printed(&self) -> Vec<String> {
        let print = |code: &Value| match code.slot().map_or(code.own_datum(), |number| self.entry(number)) {
            Datum::Text(text) => nested::string(text),
            datum => datum.to_string(),
        };
        self.codes.iter().map(print).collect()
    }
}
