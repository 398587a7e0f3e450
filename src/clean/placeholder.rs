//! Values such as `N/A` that stand in for a missing one. Rows that share one are not the same thing, though a
//! key or an FD takes them to be.

use foldhash::HashMap;

use crate::budget::Budget;
use crate::cells::{Partition, Weights, left_terms};
use crate::conflict::{Database, Place};
use crate::error::Result;
use crate::program::{Grouped, RelId};
use crate::source::MISSING_IF_DECLARED;
use crate::table::{Datum, Pool, Rows, Value};

/// Words that people type when they have no value. `MISSING_IF_DECLARED` has the words that programs write.
const WORDS: [&str; 8] =
    ["unknown", "missing", "undefined", "nil", "tbd", "tba", "not available", "not applicable"];
const MARKS: [char; 7] = ['-', '–', '—', '?', '.', '_', '*'];

/// An ordinary value of a key counts as a placeholder only if at least this many rows share it.
const LEAST_ROWS: usize = 4;
/// The most values of one key that can count as placeholders by the size of their groups.
const MOST_OUTLIERS: usize = 3;

/// Rows that disagree, and that only a placeholder brings together.
#[derive(Clone)]
pub struct Placeholder {
    /// The first of the rows.
    pub place: Place,
    pub rows: usize,
    pub column: usize,
    /// The placeholder that the rows share, and then the other placeholders in its column.
    pub values: Vec<Value>,
}

pub fn is_placeholder(value: Value, pool: &Pool) -> bool {
    matches!(pool.get(value), Datum::Text(text) if is_placeholder_word(text))
}

pub fn is_placeholder_word(text: &str) -> bool {
    text.chars().all(|c| MARKS.contains(&c))
        || MISSING_IF_DECLARED.iter().chain(&WORDS).any(|word| text.eq_ignore_ascii_case(word))
}

/// The smallest outlier among the sizes of a key's groups. Outliers are a few groups that are at least twice
/// as large as all the others. That is how `0` or `noreply@example.org` shows itself to be a placeholder.
pub fn outlying_size(sizes: impl Iterator<Item = usize>) -> Option<usize> {
    let mut sizes = Vec::from_iter(sizes.filter(|&size| size > 1));
    sizes.sort_unstable_by(|a, b| b.cmp(a));
    sizes.push(1);
    let gap = sizes.windows(2).take(MOST_OUTLIERS).find(|pair| pair[0] >= LEAST_ROWS.max(2 * pair[1]))?;
    Some(gap[0])
}

/// Looks for placeholders on the left of keys and FDs.
pub struct PlaceholderSearch<'a> {
    database: Database<'a>,
    weights: &'a Weights,
    budget: &'a Budget,
    /// By relation and column, the facts that hold a placeholder. This is cached, since FDs may share a left
    /// side.
    holders: HashMap<(RelId, usize), Rows>,
}

impl<'a> PlaceholderSearch<'a> {
    pub fn new(database: Database<'a>, weights: &'a Weights, budget: &'a Budget) -> PlaceholderSearch<'a> {
        PlaceholderSearch { database, weights, budget, holders: HashMap::default() }
    }

    /// The largest disputed group that has a placeholder on the left side of a key or an FD.
    pub fn find(&mut self, grouped: &Grouped) -> Result<Option<Placeholder>> {
        let Database { tables, pool, .. } = self.database;
        let relation = grouped.relation;
        let table = &tables[relation.0];
        if grouped.right.is_some_and(|right| grouped.computed.contains_key(&right)) {
            return Ok(None);
        }
        for column in grouped.reads(&grouped.left) {
            let cells = &table.columns[column];
            let scan = || Rows::all(table.len).retain(|row| is_placeholder(cells[row], pool));
            let holders = self.holders.entry((relation, column)).or_insert_with(scan).clone();
            let partition = Partition::by(&table.gather(&holders), &left_terms(grouped), pool, self.budget)?;
            let groups = partition.members.map(|&at| holders.get(at as usize));
            let disputed = groups.iter().filter(|facts| self.is_disputed(facts, grouped));
            let Some(facts) = disputed.min_by_key(|facts| std::cmp::Reverse(facts.len())) else { continue };
            let mut values = vec![cells[facts[0]]];
            for row in holders.iter() {
                if !values.contains(&cells[row]) {
                    values.push(cells[row]);
                }
            }
            let rows = facts.iter().map(|&fact| self.weights[relation.0][fact] as usize).sum();
            return Ok(Some(Placeholder { place: Place { relation, row: facts[0] }, rows, column, values }));
        }
        Ok(None)
    }

    /// Whether a key would merge these facts, or an FD finds no majority among them. If there is a majority,
    /// a left side such as `NA` is more likely a real value, here a region.
    fn is_disputed(&self, facts: &[usize], grouped: &Grouped) -> bool {
        let Some(right) = grouped.right else { return facts.len() > 1 };
        let cells = &self.database.tables[grouped.relation.0].columns[right];
        let mut votes = HashMap::<Value, u32>::default();
        for &fact in facts.iter().filter(|&&fact| !cells[fact].is_null()) {
            *votes.entry(cells[fact]).or_default() += self.weights[grouped.relation.0][fact];
        }
        votes.values().max().is_some_and(|&most| 2 * most <= votes.values().sum())
    }
}
