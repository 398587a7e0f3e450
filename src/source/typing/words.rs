//! The dictionary of one part of a column: its words, numbered in the order of first sight.

use std::hash::{BuildHasher, Hasher};
use std::ops::Range;

use foldhash::fast::FixedState;
use hashbrown::HashTable;

use crate::tuning::Threshold;

/// A word of up to this many bytes is all in its [`Key`].
const SHORT: usize = 16;

#[derive(Default)]
pub struct Words {
    /// The words, end to end.
    text: String,
    ends: Vec<usize>,
    index: HashTable<(Key, u32)>,
    /// Whether the words are no longer looked up. That would be wasted on a column of keys, whose repeats are few
    /// or follow each other. The pool merges any other repeats.
    pub are_distinct: bool,
    /// How often a word came again that was not the newest word.
    recurrences: usize,
}

/// What the index compares first. Two short words are equal exactly if their keys are.
#[derive(Clone, Copy, PartialEq)]
#[repr(Rust, packed(4))]
struct Key {
    len: u32,
    /// The first bytes of a short word, or the hash of a long one.
    first: u64,
    /// The last bytes of a short word.
    last: u64,
}

impl Key {
    #[inline(always)]
    fn of(word: &[u8]) -> Key {
        let (first, last) = match *word {
            _ if word.len() > SHORT => (FixedState::default().hash_one(word), 0),
            _ if let (Some(&first), Some(&last)) = (word.first_chunk(), word.last_chunk()) => {
                (u64::from_le_bytes(first), u64::from_le_bytes(last))
            }
            _ if let (Some(&first), Some(&last)) = (word.first_chunk(), word.last_chunk()) => {
                (u32::from_le_bytes(first).into(), u32::from_le_bytes(last).into())
            }
            [first, .., last] => (u16::from_le_bytes([first, word[1]]).into(), last.into()),
            [only] => (only.into(), 0),
            [] => (0, 0),
        };
        Key { len: word.len() as u32, first, last }
    }

    #[inline(always)]
    fn hash(self) -> u64 {
        let mut hasher = FixedState::default().build_hasher();
        hasher.write_u64(self.first);
        hasher.write_u64(self.last);
        hasher.finish()
    }
}

impl Words {
    /// The number of a word, which is added if it is new.
    #[inline(always)]
    pub fn number(&mut self, word: &str) -> usize {
        if self.are_distinct {
            return if self.get(self.len() - 1) == word { self.len() - 1 } else { self.append(word) };
        }
        let key = Key::of(word.as_bytes());
        let same = |&(other, number): &(Key, u32)| {
            other == key && (word.len() <= SHORT || self.get(number as usize) == word)
        };
        match self.index.find(key.hash(), same) {
            Some(&(_, number)) => {
                self.recurrences += usize::from(number as usize + 1 < self.len());
                number as usize
            }
            None => self.insert(key, word),
        }
    }

    /// Whether the index has outgrown the processor's cache.
    #[inline]
    pub fn is_large(&self) -> bool {
        self.index.len() > Threshold::TrialWords.get() && !self.are_distinct
    }

    /// Numbers the words of `batch` in turn. They are first all looked up, so that the cache misses overlap.
    pub fn number_all(&mut self, batch: &Words) -> impl Iterator<Item = usize> {
        let keys = batch.iter().map(|word| Key::of(word.as_bytes()));
        let hashed: Vec<(Key, u64)> = keys.map(|key| (key, key.hash())).collect();
        let look_up =
            |(key, hash)| self.index.find(hash, |&(other, _)| other == key).map(|&(_, number)| number);
        let known: Vec<Option<u32>> = hashed.into_iter().map(look_up).collect();
        batch.iter().zip(known).map(|(word, known)| match known {
            Some(number) if word.len() <= SHORT => number as usize,
            _ => self.number(word),
        })
    }

    pub fn clear(&mut self) {
        self.text.clear();
        self.ends.clear();
    }

    #[inline(never)]
    fn insert(&mut self, key: Key, word: &str) -> usize {
        self.index.insert_unique(key.hash(), (key, self.len() as u32), |(key, _)| key.hash());
        let trial = Threshold::TrialWords.get();
        self.are_distinct = self.len() == trial && self.recurrences <= trial / 64;
        self.append(word)
    }

    /// Adds a word without looking it up, and returns its number.
    #[inline]
    pub fn append(&mut self, word: &str) -> usize {
        self.text.push_str(word);
        self.ends.push(self.text.len());
        self.len() - 1
    }

    /// Frees the index, after the last word.
    pub fn seal(&mut self) {
        self.index = HashTable::new();
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub fn get(&self, number: usize) -> &str {
        &self.text[self.start(number)..self.ends[number]]
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|number| self.get(number))
    }

    pub fn are_ascii(&self, numbers: Range<usize>) -> bool {
        self.text[self.start(numbers.start)..self.start(numbers.end)].is_ascii()
    }

    #[inline]
    fn start(&self, number: usize) -> usize {
        number.checked_sub(1).map_or(0, |before| self.ends[before])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_that_differ_in_any_one_byte_are_told_apart() {
        let spell = |len: usize, at: usize| (0..len).map(|n| if n == at { 'b' } else { 'a' }).collect();
        let all: Vec<String> = (0..40).flat_map(|len| (0..=len).map(move |at| spell(len, at))).collect();
        let mut words = Words::default();
        for (number, word) in all.iter().enumerate().chain(all.iter().enumerate()) {
            assert_eq!(words.number(word), number);
        }
        assert!(words.iter().eq(&all));
        let mut batch = Words::default();
        for word in &all {
            batch.append(word);
        }
        let mut batched = Words::default();
        for _ in 0..2 {
            assert!(batched.number_all(&batch).eq(0..all.len()));
        }
    }
}
