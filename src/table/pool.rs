//! Interning: one code for each datum.
//!
//! Codes are handed out in the order of first sight. Intern in a fixed order, never from racing
//! threads, so that no result depends on the run. A batch is shared out among threads by hash.

use std::cmp::Ordering;
use std::hash::BuildHasher;
use std::sync::{Mutex, MutexGuard, PoisonError};

use foldhash::quality::FixedState;
use hashbrown::HashTable;
use rayon::prelude::*;

use super::{Date, Datum, Lists, Number, Rows, Value};
use crate::tuning::Threshold;

enum PoolEntry {
    Number(Number),
    /// A range of bytes in one of the pool's pages.
    Text {
        page: u32,
        start: u32,
        len: usize,
    },
    Date(Date),
    Boolean(bool),
}

/// A code with its hash, so that neither growing the index nor missing in it reads an entry.
#[derive(Clone, Copy, PartialEq)]
struct Indexed {
    hash: u32,
    code: Value,
}

/// A datum of a batch: its hash, and its position in the batch.
#[derive(Clone, Copy)]
struct Hashed {
    hash: u32,
    at: u32,
}

/// Equal data meet in one shard, so each shard can have a thread to itself.
type Shards = [HashTable<Indexed>; SHARDS];

const SHARDS: usize = 32;

/// The data that are not their own codes. It only grows, so a code stays valid and reading takes no lock.
#[derive(Default)]
pub struct Pool {
    entries: boxcar::Vec<PoolEntry>,
    /// The texts that were interned together share one allocation.
    pages: boxcar::Vec<Box<str>>,
    index: Mutex<Shards>,
    failed_values: Mutex<FailedValues>,
}

/// Values that could not be computed. The parallel loop that met them cannot fail, and went on with a null.
#[derive(Default)]
pub struct FailedValues {
    /// The least text that a cast could not read, and what it should have been, such as `number`.
    pub failed_cast: Option<(String, String)>,
    /// Whether a text grew past its limit. All that was computed since then is invalid.
    pub is_too_long: bool,
}

impl Pool {
    #[inline]
    pub fn intern(&self, datum: &Datum) -> Value {
        Value::own(datum).unwrap_or_else(|| self.intern_pooled(datum))
    }

    fn intern_pooled(&self, datum: &Datum) -> Value {
        let hash = hash(datum);
        let mut index = self.lock();
        let is_equal = |known: &Indexed| known.hash == hash && self.get(known.code) == *datum;
        let entry = index[shard(hash)].entry(spread(hash), is_equal, rehash);
        entry.or_insert_with(|| Indexed { hash, code: self.store([datum]) }).get().code
    }

    /// The codes that interning each datum in turn would give.
    ///
    /// The shards are searched in parallel. A new datum first gets a *provisional* code: the slot that lies
    /// as far past the stored entries as its first occurrence lies in the batch. The new data are then
    /// numbered without gaps.
    pub fn intern_all(&self, data: &[Datum]) -> Vec<Value> {
        if data.len() < Threshold::SharedWords.get() {
            return data.iter().map(|datum| self.intern(datum)).collect();
        }
        let mut codes = Rows::all(data.len()).map(|at| Value::own(&data[at]).unwrap_or(Value::pooled(0)));
        let pooled = Rows::all(data.len()).retain(|at| codes[at].slot().is_some());
        let hashed = pooled.map(|at| Hashed { hash: hash(&data[at]), at: at as u32 });
        let by_shard = Lists::from_pairs(SHARDS, hashed.iter().map(|&datum| (shard(datum.hash), datum)));
        let mut index = self.lock();
        let stored = self.entries.count();

        let look_up = |(number, shard)| self.provisional_codes(shard, &by_shard[number], data, stored);
        let found: Vec<Vec<Value>> = index.par_iter_mut().enumerate().map(look_up).collect();
        for (of_shard, found) in by_shard.iter().zip(&found) {
            for (datum, &code) in of_shard.iter().zip(found) {
                codes[datum.at as usize] = code;
            }
        }

        let mut fresh = Vec::new();
        for at in pooled.iter() {
            match first_occurrence(codes[at], stored) {
                Some(first) if first < at => codes[at] = codes[first],
                Some(_) => {
                    codes[at] = Value::pooled(stored + fresh.len());
                    fresh.push(&data[at]);
                }
                None => {}
            }
        }

        // Codes only fall, and in ascending order, so no final code is mistaken for a provisional one.
        let renumber = |(number, shard): (usize, &mut HashTable<Indexed>)| {
            for (&Hashed { hash, at }, &code) in by_shard[number].iter().zip(&found[number]) {
                if first_occurrence(code, stored) == Some(at as usize) && code != codes[at as usize] {
                    let entry = shard.find_mut(spread(hash), |&entry| entry == Indexed { hash, code });
                    entry.expect("it has just been added").code = codes[at as usize];
                }
            }
        };
        let shards = &mut index[..];
        rayon::join(|| self.store(fresh), || shards.par_iter_mut().enumerate().for_each(renumber));
        codes
    }

    /// The codes of those of `data` that belong to one shard. New data enter the shard with provisional
    /// codes.
    fn provisional_codes(
        &self,
        shard: &mut HashTable<Indexed>,
        of_shard: &[Hashed],
        data: &[Datum],
        stored: usize,
    ) -> Vec<Value> {
        let mut codes = Vec::with_capacity(of_shard.len());
        for &Hashed { hash, at } in of_shard {
            let datum = &data[at as usize];
            let stands_for_datum = |code| match first_occurrence(code, stored) {
                Some(first) => data[first] == *datum,
                None => self.get(code) == *datum,
            };
            let is_equal = |known: &Indexed| known.hash == hash && stands_for_datum(known.code);
            let provisional = Indexed { hash, code: Value::pooled(stored + at as usize) };
            codes.push(shard.entry(spread(hash), is_equal, rehash).or_insert(provisional).get().code);
        }
        codes
    }

    /// Makes room for `more` new data at once, which is cheaper than growing step by step.
    pub fn reserve(&self, more: usize) {
        for shard in self.lock().iter_mut() {
            shard.reserve(more / SHARDS, rehash);
        }
    }

    pub fn failed_values(&self) -> MutexGuard<'_, FailedValues> {
        self.failed_values.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn lock(&self) -> MutexGuard<'_, Shards> {
        self.index.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Appends entries and returns the code of the first. The caller holds the lock.
    fn store<'a>(&self, data: impl IntoIterator<Item = &'a Datum<'a>>) -> Value {
        let first = Value::pooled(self.entries.count());
        let mut page = String::new();
        for datum in data {
            self.entries.push(match datum {
                Datum::Number(number) => PoolEntry::Number(number.clone()),
                Datum::Date(date) => PoolEntry::Date(*date),
                Datum::Boolean(truth) => PoolEntry::Boolean(*truth),
                Datum::Text(text) => {
                    if u32::try_from(page.len()).is_err() {
                        self.pages.push(std::mem::take(&mut page).into());
                    }
                    let start = page.len() as u32;
                    page.push_str(text);
                    PoolEntry::Text { page: self.pages.count() as u32, start, len: text.len() }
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
            Some(PoolEntry::Number(number)) => Datum::Number(number.clone()),
            Some(PoolEntry::Text { len: 0, .. }) => Datum::Text(""),
            Some(&PoolEntry::Text { page, start, len }) => {
                Datum::Text(&self.pages[page as usize][start as usize..start as usize + len])
            }
            Some(PoolEntry::Date(date)) => Datum::Date(*date),
            Some(PoolEntry::Boolean(truth)) => Datum::Boolean(*truth),
            None => value.own_datum(),
        }
    }

    /// The order of the data behind two codes.
    #[inline]
    pub fn compare(&self, a: Value, b: Value) -> Ordering {
        let needs_no_data = a == b || (a.slot().is_none() && b.slot().is_none());
        if needs_no_data { a.place().cmp(&b.place()) } else { self.get(a).cmp(&self.get(b)) }
    }
}

/// For a provisional code, where its datum first occurs in the batch. `None` for any other code.
#[inline]
fn first_occurrence(code: Value, stored: usize) -> Option<usize> {
    code.slot()?.checked_sub(stored)
}

fn hash(datum: &Datum) -> u32 {
    FixedState::default().hash_one(datum) as u32
}

/// The shard of a hash, from the bits between those that the hash table uses for its bucket and for its tag.
fn shard(hash: u32) -> usize {
    (hash >> 20) as usize % SHARDS
}

/// A hash as the hash table needs it. The table takes its bucket from the low bits and its tag from the high
/// ones. The bits that choose the shard are the same throughout a table, so others are mixed into them.
fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash ^ (hash >> 25 << 20))
}

fn rehash(entry: &Indexed) -> u64 {
    spread(entry.hash)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn batches_give_the_codes_of_single_calls() {
        let mut rng = fastrand::Rng::with_seed(1);
        let words: Vec<String> = (0..30_000).map(|n| "é".repeat(n % 7) + &(n / 7).to_string()).collect();
        let (single, batched) = (Pool::default(), Pool::default());
        for size in [50, Threshold::SharedWords.get()].repeat(4) {
            let mut draw = |_| match rng.u8(..4) {
                0 => Datum::Text(&words[rng.usize(..words.len())]),
                1 => Datum::Number(Number::parse(&format!("{}e-3", rng.i32(-99..99))).unwrap()),
                2 => Datum::Date(
                    Date::parse(&format!("2024-03-{}T00:00:0{}", rng.u8(10..30), rng.u8(..3))).unwrap(),
                ),
                _ => Datum::Null,
            };
            let data: Vec<Datum> = (0..size).map(&mut draw).collect();
            let codes = batched.intern_all(&data);
            for (datum, code) in data.iter().zip(codes) {
                assert_eq!(single.intern(datum), code);
                assert_eq!(batched.intern(datum), code);
                assert_eq!((&single.get(code), &batched.get(code)), (datum, datum));
            }
        }
    }
}
