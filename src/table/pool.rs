//! Interning: one code for each datum.
//!
//! Codes are handed out in the order of first sight. Intern in a fixed order, never from racing
//! threads, so that no result depends on the run.

use std::cmp::Ordering;
use std::hash::BuildHasher;
use std::sync::{Mutex, MutexGuard, PoisonError};

use foldhash::quality::FixedState;
use hashbrown::HashTable;

use super::{Date, Datum, Number, Type, Value};

enum Entry {
    Number(Number),
    /// A stretch of a page.
    Text {
        page: u32,
        start: u32,
        len: usize,
    },
    Date(Date),
    Boolean(bool),
}

/// A code with its hash, so that neither growing the index nor missing in it reads an entry.
type Indexed = (u32, Value);

/// Append-only, so a code stays valid and reading takes no lock.
#[derive(Default)]
pub struct Pool {
    entries: boxcar::Vec<Entry>,
    /// The texts that were interned together share one allocation.
    pages: boxcar::Vec<Box<str>>,
    index: Mutex<HashTable<Indexed>>,
    mishaps: Mutex<Mishaps>,
}

/// Data that could not be made. They were computed deep in a parallel loop, which went on with a null.
#[derive(Default)]
pub struct Mishaps {
    /// The least text that a cast could not read, and the type that was asked for.
    pub miscast: Option<(String, Type)>,
    /// Whether a text grew past its limit. What was computed since is void.
    pub is_too_long: bool,
}

/// Data made ready for [`Pool::intern_batch`]. Any thread may do that part of the work.
pub struct Batch<'a> {
    data: Vec<Datum<'a>>,
    hashes: Vec<u32>,
}

impl<'a> Batch<'a> {
    pub fn new(data: Vec<Datum<'a>>) -> Batch<'a> {
        Batch { hashes: data.iter().map(hash).collect(), data }
    }
}

impl Pool {
    pub fn intern(&self, datum: &Datum) -> Value {
        unpooled(datum).unwrap_or_else(|| {
            let (hash, mut index) = (hash(datum), self.lock());
            let entry = index.entry(spread(hash), |&(h, code)| h == hash && self.get(code) == *datum, rehash);
            entry.or_insert_with(|| (hash, self.store([datum]))).get().1
        })
    }

    /// The codes that interning each datum in turn would give.
    pub fn intern_batch(&self, batch: &Batch) -> Vec<Value> {
        let mut index = self.lock();
        let stored = self.entries.count();
        let mut fresh: Vec<&Datum> = Vec::new();
        let mut codes = Vec::with_capacity(batch.data.len());
        for (datum, &hash) in batch.data.iter().zip(&batch.hashes) {
            codes.push(unpooled(datum).unwrap_or_else(|| {
                let stands_for = |code: Value| match code.slot().and_then(|slot| slot.checked_sub(stored)) {
                    Some(waiting) => fresh[waiting] == datum,
                    None => self.get(code) == *datum,
                };
                let entry = index.entry(spread(hash), |&(h, code)| h == hash && stands_for(code), rehash);
                let add = || {
                    fresh.push(datum);
                    (hash, Value::pooled(stored + fresh.len() - 1))
                };
                entry.or_insert_with(add).get().1
            }));
        }
        self.store(fresh);
        codes
    }

    /// Makes room for `more` new data at once, which is cheaper than growing step by step.
    pub fn reserve(&self, more: usize) {
        self.lock().reserve(more, rehash);
    }

    pub fn mishaps(&self) -> MutexGuard<'_, Mishaps> {
        self.mishaps.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn lock(&self) -> MutexGuard<'_, HashTable<Indexed>> {
        self.index.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Appends entries and returns the code of the first. The caller holds the lock.
    fn store<'a>(&self, data: impl IntoIterator<Item = &'a Datum<'a>>) -> Value {
        let first = Value::pooled(self.entries.count());
        let mut page = String::new();
        for datum in data {
            self.entries.push(match datum {
                Datum::Number(number) => Entry::Number(number.clone()),
                Datum::Date(date) => Entry::Date(*date),
                Datum::Boolean(truth) => Entry::Boolean(*truth),
                Datum::Text(text) => {
                    if u32::try_from(page.len()).is_err() {
                        self.pages.push(std::mem::take(&mut page).into());
                    }
                    let start = page.len() as u32;
                    page.push_str(text);
                    Entry::Text { page: self.pages.count() as u32, start, len: text.len() }
                }
                Datum::Null => continue,
            });
        }
        if !page.is_empty() {
            self.pages.push(page.into());
        }
        first
    }

    #[inline]
    pub fn get(&self, value: Value) -> Datum<'_> {
        match value.slot().map(|slot| &self.entries[slot]) {
            Some(Entry::Number(number)) => Datum::Number(number.clone()),
            Some(Entry::Text { len: 0, .. }) => Datum::Text(""),
            Some(&Entry::Text { page, start, len }) => {
                Datum::Text(&self.pages[page as usize][start as usize..start as usize + len])
            }
            Some(Entry::Date(date)) => Datum::Date(*date),
            Some(Entry::Boolean(truth)) => Datum::Boolean(*truth),
            None => value.as_small().map_or(Datum::Null, |small| Datum::Number(small.into())),
        }
    }

    /// The order of the data behind two codes.
    #[inline]
    pub fn compare(&self, a: Value, b: Value) -> Ordering {
        let are_codes_ordered = a == b || (a.slot().is_none() && b.slot().is_none());
        if are_codes_ordered { a.cmp(&b) } else { self.get(a).cmp(&self.get(b)) }
    }
}

/// The code of a datum that needs no entry.
#[inline]
fn unpooled(datum: &Datum) -> Option<Value> {
    match datum {
        Datum::Number(number) => number.as_integer().and_then(Value::small),
        Datum::Null => Some(Value::NULL),
        Datum::Text(_) | Datum::Date(_) | Datum::Boolean(_) => None,
    }
}

fn hash(datum: &Datum) -> u32 {
    FixedState::default().hash_one(datum) as u32
}

/// The table takes its bucket from the low bits and its tag from the high ones.
fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

fn rehash(&(hash, _): &Indexed) -> u64 {
    spread(hash)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn batches_give_the_codes_of_single_calls() {
        let mut rng = fastrand::Rng::with_seed(1);
        let words: Vec<String> = (0..300).map(|n| "é".repeat(n % 7) + &"x".repeat(n / 7)).collect();
        let (single, batched) = (Pool::default(), Pool::default());
        for _ in 0..40 {
            let mut draw = |_| match rng.u8(..4) {
                0 => Datum::Text(&words[rng.usize(..words.len())]),
                1 => Datum::Number(Number::parse(&format!("{}e-1", rng.i32(-99..99))).unwrap()),
                2 => Datum::Date(Date::parse(&format!("2024-03-{}", rng.u8(10..30))).unwrap()),
                _ => Datum::Null,
            };
            let data: Vec<Datum> = (0..50).map(&mut draw).collect();
            let codes = batched.intern_batch(&Batch::new(data.clone()));
            for (datum, code) in data.iter().zip(codes) {
                assert_eq!(single.intern(datum), code);
                assert_eq!(batched.intern(datum), code);
                assert_eq!((&single.get(code), &batched.get(code)), (datum, datum));
            }
        }
    }
}
