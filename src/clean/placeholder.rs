//! Values such as `N/A` that stand in for a missing one. Rows that share one are not the same thing, though a key
//! or an FD takes them to be.

use foldhash::HashMap;

use super::partition::{Partition, left_terms};
use super::vote::Weights;
use crate::budget::Budget;
use crate::conflict::{Database, Place};
use crate::error::Result;
use crate::program::{Grouped, RelId};
use crate::source::MISSING_IF_DECLARED;
use crate::table::{Datum, Pool, Rows, Value};

/// What people type for want of a value, beside the words that programs write.
const WORDS: [&str; 8] =
    ["unknown", "missing", "undefined", "nil", "tbd", "tba", "not available", "not applicable"];
const MARKS: [char; 7] = ['-', '–', '—', '?', '.', '_', '*'];

/// The fewest rows that make a placeholder of a value that is none of those, and how many such a column may have.
const LEAST_ROWS: usize = 4;
const MOST_OUTLIERS: usize = 3;

/// Rows that disagree, and that only a placeholder brings together.
pub struct Placeholder {
    /// The first of them.
    pub place: Place,
    pub rows: usize,
    pub column: usize,
    /// The one that they share, and then the others in its column.
    pub values: Vec<Value>,
}

pub fn is_placeholder(value: Value, pool: &Pool) -> bool {
    let Datum::Text(text) = pool.get(value) else { return false };
    text.chars().all(|c| MARKS.contains(&c))
        || MISSING_IF_DECLARED.iter().chain(&WORDS).any(|word| text.eq_ignore_ascii_case(word))
}

/// Given the sizes of the groups of a key, the least that stands out: a few groups have so many rows, and the
/// others half as many at most. That is how `0` or `noreply@example.org` shows as a placeholder.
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
    /// By relation and column, the facts that hold one. Many FDs may share a left side.
    holders: HashMap<(RelId, usize), Rows>,
}

impl<'a> PlaceholderSearch<'a> {
    pub fn new(database: Database<'a>, weights: &'a Weights, budget: &'a Budget) -> PlaceholderSearch<'a> {
        PlaceholderSearch { database, weights, budget, holders: HashMap::default() }
    }

    /// The largest group that has a placeholder on the left, and that a key would merge or in which an FD finds
    /// no majority. With one, `NA` is more likely a region.
    pub fn find(&mut self, grouped: &Grouped) -> Result<Option<Placeholder>> {
        let Database { tables, pool, .. } = self.database;
        let (relation, table) = (grouped.relation, &tables[grouped.relation.0]);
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
