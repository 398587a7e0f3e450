//! What is known of each column by itself. A fact counts once for each of its source rows.

use std::ops::RangeInclusive;

use fastrand::Rng;
use rayon::prelude::*;

use super::names;
use crate::budget::Budget;
use crate::cells::Partition;
use crate::conflict::Database;
use crate::error::Result;
use crate::program::{RelId, Relation};
use crate::table::{Column, Datum, NONE, Pool, Rows, Table, Type, Value};

/// The most rows in a sample.
const SAMPLE_ROWS: usize = 8192;
/// The most rows that one group gives to a sample.
const GROUP_ROWS: usize = 1024;
/// Only so many columns, from the left, are tried in pairs.
pub const PAIRED_COLUMNS: usize = 64;
/// Text is prose if its values have more words than this on average.
const PROSE_WORDS: usize = 4;

pub struct Profile<'a> {
    pub id: RelId,
    pub relation: &'a Relation,
    /// The facts, followed by a copy of each for every source row that it has beyond its first.
    pub table: Table,
    /// How many rows of `table` come before the copies.
    pub facts: usize,
    pub columns: Vec<ColumnProfile>,
    pub pool: &'a Pool,
    /// Whether the rows come from exports that overlap.
    pub has_overlap: bool,
}

pub struct ColumnProfile {
    pub partition: Partition,
    pub kind: Option<Type>,
    /// How many rows have a value.
    pub filled: usize,
    /// How many different values there are.
    pub distinct: usize,
    /// How many rows repeat the value of an earlier row.
    repeats: usize,
    /// How many pairs of rows agree.
    pub pairs: f64,
    /// Whether the column is named like an identifier.
    pub is_named_id: bool,
    /// Whether the column has numbers with fractions. Such numbers measure things, and do not identify them.
    pub is_measure: bool,
    pub is_prose: bool,
    /// How many misspelt or swapped cells the suggested updates have mended.
    pub mended: usize,
    /// Some groups of several rows, chosen at random.
    pub sample: Rows,
}

impl<'a> Profile<'a> {
    pub fn of(
        database: Database<'a>,
        id: RelId,
        weights: &[u32],
        files: Option<&Column>,
        budget: &Budget,
    ) -> Result<Profile<'a>> {
        let relation = &database.program.schema[id];
        let pool = database.pool;
        let mut table = database.tables[id.0].clone();
        let facts = table.len;
        let copies =
            weights.iter().zip(0..).flat_map(|(&rows, fact)| std::iter::repeat_n(fact, rows as usize - 1));
        table.append(table.gather(&Rows::Listed(copies.collect())));
        let column = |at: usize| budget.check().map(|()| ColumnProfile::of(&table, relation, at, pool));
        let columns = (0..table.columns.len()).into_par_iter().map(column).collect::<Result<_>>()?;
        let mut profile = Profile { id, relation, table, facts, columns, pool, has_overlap: false };
        if let Some(files) = files {
            profile.allow_overlap(files);
        }
        Ok(profile)
    }

    /// Two or three exports that overlap repeat many ids, though no export repeats its own. If the rows with
    /// one id look alike, a value counts as repeated only within a file. `files` has the file of each fact.
    fn allow_overlap(&mut self, files: &[Value]) {
        let repeats_in_group = |rows: &[u32]| {
            let files = rows.iter().filter_map(|&row| files.get(row as usize));
            files.clone().zip(files.skip(1)).filter(|(a, b)| a == b).count()
        };
        let repeats_within_files = |column: &ColumnProfile| {
            if 3 * column.distinct >= column.filled {
                column.partition.members.iter().map(repeats_in_group).sum()
            } else {
                column.repeats
            }
        };
        let repeats: Vec<usize> = self.columns.iter().map(repeats_within_files).collect();
        let is_overlapping_id = |(at, column): (usize, &ColumnProfile)| {
            column.is_named_id
                && !column.is_nearly_unique()
                && is_few(repeats[at], column.filled)
                && self.are_repeats_alike(&[at], &column.partition)
        };
        if self.columns.iter().enumerate().any(is_overlapping_id) {
            self.has_overlap = true;
            for (column, repeats) in self.columns.iter_mut().zip(repeats) {
                column.repeats = repeats;
            }
        }
    }

    /// Whether the rows that share a key agree on at least half of the other columns that vary.
    pub fn are_repeats_alike(&self, key: &[usize], partition: &Partition) -> bool {
        self.are_alike(key, partition.members.iter())
    }

    /// Whether, in these groups of a key, the first two rows agree on at least half of the other columns that
    /// vary.
    pub fn are_alike<'g>(&self, key: &[usize], groups: impl Iterator<Item = &'g [u32]>) -> bool {
        let others =
            self.columns.iter().enumerate().filter(|(at, column)| !key.contains(at) && column.chance() < 0.5);
        let mut agreed = 0;
        let mut compared = 0;
        for rows in groups.filter(|rows| rows.len() > 1).take(1000) {
            for (_, column) in others.clone() {
                if let (Some(a), Some(b)) = (column.id(rows[0]), column.id(rows[1])) {
                    agreed += usize::from(a == b);
                    compared += 1;
                }
            }
        }
        2 * agreed >= compared
    }

    /// Groups a sample by these columns. The sample is that of the column with the smallest groups, so that
    /// it holds whole groups. Returns that column too.
    pub fn sample(&self, columns: &[usize]) -> (&ColumnProfile, Partition) {
        let finest = columns.iter().map(|&at| &self.columns[at]).min_by(|a, b| a.pairs.total_cmp(&b.pairs));
        let finest = finest.expect("there is a column");
        (finest, Partition::of(&self.table.project(columns).gather(&finest.sample)))
    }

    pub fn values(&self, columns: &[usize], row: u32) -> Vec<Value> {
        columns.iter().map(|&at| self.table.columns[at][row as usize]).collect()
    }
}

impl ColumnProfile {
    fn of(table: &Table, relation: &Relation, at: usize, pool: &Pool) -> ColumnProfile {
        let partition = Partition::of(&table.project(&[at]));
        let values = &partition.keys.columns[0];
        let spaced = values.iter().step_by(values.len() / 256 + 1);
        let examples: Vec<Datum> = spaced.map(|&value| pool.get(value)).collect();
        // If the only example is null, the second value is not.
        let second = values.get(1).map(|&value| pool.get(value));
        let has_fraction =
            |datum: &Datum| matches!(datum, Datum::Number(number) if number.floor() != *number);
        let words =
            |datum: &Datum| if let Datum::Text(text) = datum { text.split_whitespace().count() } else { 0 };
        let filled = partition.members.items().len();
        let distinct = partition.members.occupied();
        ColumnProfile {
            kind: examples.iter().chain(&second).find_map(Datum::kind),
            filled,
            distinct,
            repeats: filled - distinct,
            pairs: pairs(&partition),
            is_named_id: names::is_identifier(&relation.columns[at].name),
            is_measure: examples.iter().any(has_fraction),
            mended: 0,
            is_prose: examples.iter().map(words).sum::<usize>() > PROSE_WORDS * examples.len(),
            sample: sample_groups(&partition, at as u64),
            partition,
        }
    }

    /// The chance that two rows with values agree.
    pub fn chance(&self) -> f64 {
        2.0 * self.pairs / (self.filled as f64 * (self.filled as f64 - 1.0)).max(1.0)
    }

    /// Whether at most a tenth of the rows repeat a value.
    pub fn is_nearly_unique(&self) -> bool {
        is_few(self.repeats, self.filled)
    }

    /// The number of a row's value among those of the column.
    #[inline]
    pub fn id(&self, row: u32) -> Option<u32> {
        Some(self.partition.ids[row as usize]).filter(|&id| id != NONE)
    }

    pub fn value(&self, id: u32) -> Value {
        self.partition.keys.columns[0][id as usize]
    }

    pub fn frequency(&self, id: u32) -> usize {
        self.partition.members(id).len()
    }

    /// From the least to the greatest of the column's integers, if it has any.
    pub fn integer_range(&self, pool: &Pool) -> Option<RangeInclusive<i64>> {
        let mut integers = self.integers(pool);
        let first = integers.next()?;
        Some(integers.fold(first..=first, |range, value| value.min(*range.start())..=value.max(*range.end())))
    }

    /// The distinct values of the column that are integers of 64 bits.
    pub fn integers(&self, pool: &Pool) -> impl Iterator<Item = i64> {
        self.partition.keys.columns[0].iter().filter_map(|&value| match pool.get(value) {
            Datum::Number(number) => number.as_integer(),
            _ => None,
        })
    }
}

/// The rows of random groups that have several rows. A large group is thinned out evenly.
fn sample_groups(partition: &Partition, seed: u64) -> Rows {
    let mut shared: Vec<&[u32]> = partition.members.iter().filter(|rows| rows.len() > 1).collect();
    Rng::with_seed(seed).shuffle(&mut shared);
    let thinned =
        shared.into_iter().flat_map(|rows| rows.iter().copied().step_by(rows.len().div_ceil(GROUP_ROWS)));
    Rows::Listed(thinned.take(SAMPLE_ROWS).collect())
}

/// How many pairs of rows are in one group.
pub fn pairs(partition: &Partition) -> f64 {
    partition.members.iter().map(|rows| rows.len() as f64).map(|size| size * (size - 1.0) / 2.0).sum()
}

/// Whether the exceptions are at most a tenth of the rows, rounded to the nearest row.
pub fn is_few(exceptions: usize, rows: usize) -> bool {
    exceptions * 10 <= rows + 5
}
