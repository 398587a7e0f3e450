//! Interning: one code for each datum.
//!
//! Codes are handed out in the order of first sight. Intern in a fixed order, never from racing
//! threads, so that no result depends on the run.

use std::cmp::Ordering;
use std::hash::BuildHasher;
use std::sync::{Mutex, PoisonError};

use foldhash::fast::FixedState;
use hashbrown::HashTable;

use super::{Date, Datum, Number, Value};

enum Entry {
    Number(Number),
    Text(Box<str>),
    Date(Date),
}

/// Append-only, so a code stays valid and reading takes no lock.
#[derive(Default)]
pub struct Pool {
    entries: boxcar::Vec<Entry>,
    codes: Mutex<HashTable<Value>>,
}

impl Pool {
    pub fn intern(&self, datum: &Datum) -> Value {
        let entry = || match datum {
            Datum::Number(number) => Some(Entry::Number(number.clone())),
            Datum::Text(text) => Some(Entry::Text((*text).into())),
            Datum::Date(date) => Some(Entry::Date(*date)),
            Datum::Null => None,
        };
        if let Datum::Number(number) = datum
            && let Some(small) = number.as_integer().and_then(Value::small)
        {
            return small;
        }
        let hash = |datum: &Datum| FixedState::default().hash_one(datum);
        let mut codes = self.codes.lock().unwrap_or_else(PoisonError::into_inner);
        *codes
            .entry(hash(datum), |&code| self.get(code) == *datum, |&code| hash(&self.get(code)))
            .or_insert_with(|| entry().map_or(Value::NULL, |entry| Value::pooled(self.entries.push(entry))))
            .get()
    }

    #[inline]
    pub fn get(&self, value: Value) -> Datum<'_> {
        match value.slot().map(|slot| &self.entries[slot]) {
            Some(Entry::Number(number)) => Datum::Number(number.clone()),
            Some(Entry::Text(text)) => Datum::Text(text),
            Some(Entry::Date(date)) => Datum::Date(*date),
            None => value.as_small().map_or(Datum::Null, |small| Datum::Number(small.into())),
        }
    }

    /// The order of the data behind two codes.
    #[inline]
    pub fn compare(&self, a: Value, b: Value) -> Ordering {
        if a == b || (a.slot().is_none() && b.slot().is_none()) {
            a.cmp(&b)
        } else {
            self.get(a).cmp(&self.get(b))
        }
    }
}
