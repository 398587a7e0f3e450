//! Near spellings of a common value, in a column of few words.
//!
//! Real values can be near each other too, as `Iran` and `Iraq` are. So nearness counts for little in a short word
//! or among words that are near each other, and the rest of the row may speak against it.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use super::claims::Claims;
use super::nearness::{Difference, Nearest, Spelling, Vocabulary};
use super::update::{Dirt, Update, conditional, is_one_of, so_many};
use super::values::{COMMON_ROWS, ColumnValues, RARE_ROWS, RelationValues};
use super::witnesses::Witnesses;
use crate::budget::Budget;
use crate::error::Result;
use crate::table::Value;

/// In a column of few words, the common values have at least this share of the cells.
const COMMON_SHARE: f64 = 2.0 / 3.0;
/// Only so many of the commonest values can be right spellings, which bounds the work for each other value.
const MOST_WORDS: usize = 2_000;
/// How many times commoner than a misspelling its word is: usually; if only the case differs, or the column is
/// full of slips and this one is rare; and if the misspelling is common itself.
const FACTOR: usize = 10;
const LOW_FACTOR: usize = 4;
const HIGH_FACTOR: usize = 25;
/// One slip is evidence by itself in a word of this many letters. Few words of that length are so near each other.
const LONG_WORD: usize = 5;
/// Slips in words of fewer letters than this are no sign that a column is full of slips.
const SHORT_WORD: usize = 3;
/// A column is full of slips if it has this many, and they are at least half of its rare values.
const LEAST_SLIPS: usize = 3;
/// The share of a column's rare values that are near a word must be so many times the share of its words that are.
const OVER_CHANCE: f64 = 5.0;
/// With a greater share of words that are near another, one slip is no evidence by itself.
const MOST_CROWDING: f64 = 0.1;
/// So many words of one length, and none of another, show a column of codes. A value of another length is no code.
const LEAST_CODES: usize = 3;

/// An entry that is near to a far commoner one, its `word`.
struct Slip {
    entry: usize,
    word: usize,
    difference: Difference,
}

/// What the values of a column are, by their nearness to commoner ones.
#[derive(Default)]
struct Census {
    slips: Vec<Slip>,
    /// The length of each value that is neither rare nor a slip.
    word_lengths: Vec<usize>,
    /// How many of those are one slip from a commoner word.
    crowded_words: usize,
    /// The rare values that are near no word, and those that are near one but are no slips.
    far: usize,
    doubtful: usize,
}

pub fn correct(
    column: &ColumnValues,
    relation: &RelationValues,
    claims: &Claims,
    identifiers: &HashSet<Value>,
    budget: &Budget,
) -> Result<Option<Update>> {
    let mut entries =
        Vec::from_iter(column.texts().map(|(entry, _)| entry).filter(|&entry| claims.is_free(column, entry)));
    let rows = |least: usize| {
        entries.iter().map(|&entry| column.counts[entry]).filter(|&rows| rows >= least).sum::<usize>()
    };
    if entries.is_empty() || (rows(COMMON_ROWS) as f64) < COMMON_SHARE * rows(1) as f64 {
        return Ok(None);
    }
    entries.sort_by_key(|&entry| Reverse(column.counts[entry]));
    let mut slips = Census::of(column, &entries, budget)?.into_likely_slips(column);
    slips.retain(|slip| !identifiers.contains(&column.values[slip.entry]));
    if slips.is_empty() {
        return Ok(None);
    }
    let witnesses = Witnesses::of(column, relation);
    let mut by_word: HashMap<usize, Vec<usize>> = HashMap::default();
    for slip in slips {
        by_word.entry(slip.word).or_default().push(slip.entry);
    }
    for (&word, entries) in &mut by_word {
        budget.check()?;
        witnesses.retain_alike(word, entries);
    }
    by_word.retain(|_, entries| !entries.is_empty());
    Ok(update(column, &by_word))
}

impl Census {
    /// The `entries` come with the commonest first.
    fn of(column: &ColumnValues, entries: &[usize], budget: &Budget) -> Result<Census> {
        let spelling = |entry: usize| Spelling::of(column.text(entry)?);
        let frequent = entries.partition_point(|&entry| column.counts[entry] > RARE_ROWS).min(MOST_WORDS);
        let mut census = Census::default();
        let mut vocabulary = Vocabulary::default();
        for &entry in &entries[..frequent] {
            budget.check()?;
            let Some(own) = spelling(entry) else { continue };
            match vocabulary.nearest(&own) {
                Nearest::One(word, difference) if is_far_commoner(column, entry, word, difference) => {
                    census.slips.push(Slip { entry, word, difference });
                }
                nearest => {
                    census.word_lengths.push(column.text(entry).map_or(0, |text| text.chars().count()));
                    census.crowded_words += usize::from(match nearest {
                        Nearest::Nothing => false,
                        Nearest::One(_, near) => near.slips == 1 && near.letters >= SHORT_WORD,
                        Nearest::Several => true,
                    });
                    vocabulary.add(entry, own);
                }
            }
        }
        let poll = budget.poll();
        let look_up = |(turn, &entry): (usize, &usize)| {
            poll.goes_on(turn).then(|| Some((entry, vocabulary.nearest(&spelling(entry)?))))?
        };
        let others: Vec<_> = entries[frequent..].par_iter().enumerate().filter_map(look_up).collect();
        poll.finish()?;
        for (entry, nearest) in others {
            match nearest {
                Nearest::One(word, difference) if is_far_commoner(column, entry, word, difference) => {
                    census.slips.push(Slip { entry, word, difference });
                }
                Nearest::Nothing => census.far += 1,
                _ => census.doubtful += 1,
            }
        }
        Ok(census)
    }

    /// The one length of all the words, if they are codes such as those of countries.
    fn code_length(&self) -> Option<usize> {
        let &first = self.word_lengths.first()?;
        let is_uniform = self.word_lengths.iter().all(|&length| length == first);
        (is_uniform && first > 1 && self.word_lengths.len() >= LEAST_CODES).then_some(first)
    }

    fn into_likely_slips(mut self, column: &ColumnValues) -> Vec<Slip> {
        let crowding = self.crowded_words as f64 / self.word_lengths.len().max(1) as f64;
        let is_telling = |slip: &&Slip| slip.difference.slips > 0 && slip.difference.letters >= SHORT_WORD;
        let telling = self.slips.iter().filter(is_telling).count();
        let share = telling as f64 / (telling + self.far + self.doubtful).max(1) as f64;
        let is_full_of_slips = telling >= LEAST_SLIPS && share >= f64::max(0.5, OVER_CHANCE * crowding);
        let length = |entry: usize| column.text(entry).map_or(0, |text| text.chars().count());
        let code_length = self.code_length();
        self.slips.retain(|&Slip { entry, word, difference: Difference { slips, letters } }| {
            let is_far_rarer = column.counts[word] >= FACTOR * column.counts[entry];
            match slips {
                // The case of a single letter may be all that it says.
                0 => column.text(word).is_some_and(|word| word.matches(char::is_alphabetic).count() > 1),
                1 if is_far_rarer && code_length.is_some_and(|usual| usual != length(entry)) => true,
                _ if is_full_of_slips => letters >= SHORT_WORD || (is_far_rarer && length(word) < SHORT_WORD),
                _ => slips == 1 && letters >= LONG_WORD && is_far_rarer && crowding <= MOST_CROWDING,
            }
        });
        self.slips
    }
}

fn is_far_commoner(column: &ColumnValues, entry: usize, word: usize, difference: Difference) -> bool {
    let factor = match column.counts[entry] {
        _ if difference.slips == 0 => LOW_FACTOR,
        ..=RARE_ROWS => LOW_FACTOR,
        COMMON_ROWS.. => HIGH_FACTOR,
        _ => FACTOR,
    };
    column.counts[word] >= COMMON_ROWS.max(factor * column.counts[entry])
}

/// One statement for each word, which lists its misspellings.
fn update(column: &ColumnValues, by_word: &HashMap<usize, Vec<usize>>) -> Option<Update> {
    let pairs = by_word.iter().flat_map(|(&word, entries)| entries.iter().map(move |&entry| (entry, word)));
    let (entry, word) = pairs.clone().min_by_key(|&(entry, _)| (Reverse(column.counts[entry]), entry))?;
    let rows = pairs.map(|(entry, _)| column.counts[entry]).sum();
    let ColumnValues { relation_name, name, .. } = column;
    let sorted = BTreeMap::from_iter(by_word.iter().map(|(&word, entries)| (column.datum(word), entries)));
    let statements = sorted.into_iter().map(|(word, entries)| {
        let mut misspellings = Vec::from_iter(entries.iter().map(|&entry| column.datum(entry)));
        misspellings.sort_unstable();
        conditional(relation_name, &format!("{name} = {word}"), &[is_one_of(name, misspellings)])
    });
    Some(Update {
        relation: column.relation,
        columns: vec![column.at],
        dirt: vec![Dirt::Misspellings],
        statements: statements.collect(),
        rows,
        evidence: format!(
            "{}: {} a near spelling of a far commoner value, such as {} ×{} for {} ×{}.",
            column.title(),
            so_many(rows, "cell has", "cells have"),
            column.shown(entry),
            column.counts[entry],
            column.shown(word),
            column.counts[word]
        ),
    })
}
