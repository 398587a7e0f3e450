//! What is known of each column by itself. A fact counts once for each row that spells it.

use fastrand::Rng;
use rayon::prelude::*;

use super::names;
use crate::budget::Budget;
use crate::clean::partition::Partition;
use crate::conflict::Database;
use crate::error::Result;
use crate::program::{RelId, Relation};
use crate::table::{Column, Datum, NONE, Pool, Rows, Table, Type, Value};

/// The rows in a sample, and the most that one group gives to it.
const SAMPLE_ROWS: usize = 8192;
const GROUP_ROWS: usize = 1024;
/// Only so many columns, from the left, are tried in pairs.
pub const PAIRED_COLUMNS: usize = 64;
/// Text is prose if its values have more words than this on average.
const PROSE_WORDS: usize = 4;

pub struct Profile<'a> {
    pub id: RelId,
    pub relation: &'a Relation,
    /// The facts, and then one again for each of its further rows.
    pub table: Table,
    pub facts: usize,
    pub columns: Vec<ColumnProfile>,
    pub pool: &'a Pool,
}

pub struct ColumnProfile {
    pub partition: Partition,
    pub kind: Option<Type>,
    /// The rows that have a value, and how many values there are.
    pub filled: usize,
    pub distinct: usize,
    /// How many of those rows repeat a value.
    repeats: usize,
    /// How many pairs of rows agree.
    pub pairs: f64,
    /// Whether its name is that of an identifier.
    pub is_named_id: bool,
    /// Numbers with fractions measure, and identify nothing.
    pub is_measure: bool,
    pub is_prose: bool,
    /// Some groups of several rows, chosen at random.
    pub sample: Rows,
}

impl<'a> Profile<'a> {
    pub fn of(
        database: Database<'a>,
        id: RelId,
        (weights, files): (&[u32], Option<Column>),
        budget: &Budget,
    ) -> Result<Profile<'a>> {
        let (relation, mut table, pool) =
            (&database.program.schema[id], database.tables[id.0].clone(), database.pool);
        let facts = table.len;
        let further =
            weights.iter().zip(0..).flat_map(|(&rows, fact)| std::iter::repeat_n(fact, rows as usize - 1));
        table.append(table.gather(&Rows::Listed(further.collect())));
        let column = |at: usize| budget.check().map(|()| ColumnProfile::of(&table, relation, at, pool));
        let columns = (0..table.columns.len()).into_par_iter().map(column).collect::<Result<_>>()?;
        let mut profile = Profile { id, relation, table, facts, columns, pool };
        files.iter().for_each(|files| profile.allow_overlap(files));
        Ok(profile)
    }

    /// Two or three exports that overlap repeat many ids, though none repeats its own. If the rows with one id
    /// look alike, a value counts as repeated only within a file.
    fn allow_overlap(&mut self, files: &[Value]) {
        let in_one_file = |rows: &[u32]| {
            let own = rows.iter().filter_map(|&row| files.get(row as usize));
            own.clone().zip(own.skip(1)).filter(|(a, b)| a == b).count()
        };
        let repeats = |column: &ColumnProfile| match 3 * column.distinct >= column.filled {
            true => column.partition.members.iter().map(in_one_file).sum(),
            false => column.repeats,
        };
        let repeats = Vec::from_iter(self.columns.iter().map(repeats));
        let is_id = |(at, it): (usize, &ColumnProfile)| {
            (it.is_named_id && !it.is_nearly_unique() && is_few(repeats[at], it.filled))
                && self.are_repeats_alike(&[at], &it.partition)
        };
        if self.columns.iter().enumerate().any(is_id) {
            self.columns.iter_mut().zip(repeats).for_each(|(column, repeats)| column.repeats = repeats);
        }
    }

    /// Whether the rows that share a key agree on at least half of the other columns that vary.
    pub fn are_repeats_alike(&self, key: &[usize], partition: &Partition) -> bool {
        self.are_alike(key, partition.members.iter())
    }

    /// The same for some of the groups of a key.
    pub fn are_alike<'g>(&self, key: &[usize], groups: impl Iterator<Item = &'g [u32]>) -> bool {
        let others =
            self.columns.iter().enumerate().filter(|(at, it)| !key.contains(at) && it.chance() < 0.5);
        let (mut agreed, mut compared) = (0, 0);
        for rows in groups.filter(|rows| rows.len() > 1).take(1000) {
            for (a, b) in others.clone().filter_map(|(_, column)| column.id(rows[0]).zip(column.id(rows[1])))
            {
                (agreed, compared) = (agreed + usize::from(a == b), compared + 1);
            }
        }
        2 * agreed >= compared
    }

    /// The sample of whichever of these columns has the smallest groups, and so holds their groups whole.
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
        let (partition, mut rng) = (Partition::of(&table.project(&[at])), Rng::with_seed(at as u64));
        let mut shared = Vec::from_iter(partition.members.iter().filter(|rows| rows.len() > 1));
        rng.shuffle(&mut shared);
        let spread =
            |rows: &[u32]| Vec::from_iter(rows.iter().copied().step_by(rows.len().div_ceil(GROUP_ROWS)));
        let sample = Rows::Listed(shared.into_iter().flat_map(spread).take(SAMPLE_ROWS).collect());

        let values = &partition.keys.columns[0];
        let some =
            Vec::from_iter(values.iter().step_by(values.len() / 256 + 1).map(|&value| pool.get(value)));
        let words =
            |datum: &Datum| if let Datum::Text(text) = datum { text.split_whitespace().count() } else { 0 };
        let (filled, distinct) = (partition.members.items().len(), partition.members.occupied());
        ColumnProfile {
            kind: some.iter().chain(values.get(1).map(|&it| pool.get(it)).as_ref()).find_map(Datum::kind),
            filled,
            distinct,
            repeats: filled - distinct,
            pairs: pairs(&partition),
            is_named_id: names::is_identifier(&relation.columns[at].name),
            is_measure: some
                .iter()
                .any(|it| matches!(it, Datum::Number(number) if number.floor() != *number)),
            is_prose: some.iter().map(words).sum::<usize>() > PROSE_WORDS * some.len(),
            sample,
            partition,
        }
    }

    /// The chance that two rows with values agree.
    pub fn chance(&self) -> f64 {
        2.0 * self.pairs / (self.filled as f64 * (self.filled as f64 - 1.0)).max(1.0)
    }

    /// Whether at most a tenth of its rows repeat a value.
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

    /// Its values, without the fractions and those that are too large.
    pub fn integers(&self, pool: &Pool) -> impl Iterator<Item = i64> {
        self.partition.keys.columns[0].iter().filter_map(|&value| match pool.get(value) {
            Datum::Number(number) => number.as_integer(),
            _ => None,
        })
    }
}

/// How many pairs of rows are in one group.
pub fn pairs(partition: &Partition) -> f64 {
    partition.members.iter().map(|rows| rows.len() as f64).map(|size| size * (size - 1.0) / 2.0).sum()
}

/// A tenth, rounded to the nearest row.
pub fn is_few(exceptions: usize, rows: usize) -> bool {
    exceptions * 10 <= rows + 5
}
