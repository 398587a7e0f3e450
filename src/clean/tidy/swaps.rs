//! Rows in which two cells have changed places.
//!
//! A *stray* is a cell whose value is far commoner in another column, its *home*. Strays are swapped if the cell
//! that they would have at home is nearly always out of place too. Homes are found through the values, so pairs of
//! columns that share none cost nothing.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;
use rayon::prelude::*;

use super::claims::Claims;
use super::update::{Dirt, Update, conditional, is_one_of, so_many};
use super::values::{COMMON_ROWS, ColumnValues, RARE_ROWS, RelationValues};
use crate::budget::Budget;
use crate::error::Result;
use crate::table::Value;

/// How many times commoner a value is at home. It allows for a sixth of the rows to be swapped.
const FACTOR: usize = 5;
/// The most homes that are tried for a value, the commonest first.
const MOST_HOMES: usize = 4;
/// The share of the strays whose partner must be out of place too.
const LEAST_SHARE: f64 = 0.8;
/// A rare or empty partner is out of place only if at most this share of its column's other cells are such.
const MOST_ODD_SHARE: f64 = 0.2;
/// The fewest swapped rows, unless both cells of one are texts that are far commoner in the other's column.
const LEAST_ROWS: usize = 3;

/// For each value, the columns in which it is commonest, each with its rows there.
type Homes = HashMap<Value, Vec<(usize, usize)>>;

pub fn correct(relation: &RelationValues, claims: &mut Claims, budget: &Budget) -> Result<Vec<Update>> {
    let homes = homes(relation, claims);
    let of_column = |column| budget.check().map(|()| swaps_from(column, relation, &homes, claims));
    let found: Vec<_> = relation.columns.par_iter().map(of_column).collect::<Result<_>>()?;
    let mut swaps = Vec::from_iter(found.into_iter().flatten());
    swaps.sort_by_key(|swap| Reverse(swap.facts.len()));
    Ok(swaps.into_iter().filter_map(|swap| swap.into_update(relation.weights, claims)).collect())
}

fn homes(relation: &RelationValues, claims: &Claims) -> Homes {
    let mut homes = Homes::default();
    for column in &relation.columns {
        for (entry, (&value, &rows)) in column.values.iter().zip(&column.counts).enumerate() {
            if rows >= COMMON_ROWS && !value.is_null() && claims.is_free(column, entry) {
                let own = homes.entry(value).or_default();
                own.insert(own.partition_point(|&(_, more)| more >= rows), (column.at, rows));
                own.truncate(MOST_HOMES);
            }
        }
    }
    homes
}

/// The facts in which `column` has a value of `home`, and `home` has one that is out of place.
struct Swap<'r> {
    column: &'r ColumnValues<'r>,
    home: &'r ColumnValues<'r>,
    facts: Vec<usize>,
}

fn swaps_from<'r>(
    column: &'r ColumnValues<'r>,
    relation: &'r RelationValues<'r>,
    homes: &Homes,
    claims: &Claims,
) -> Vec<Swap<'r>> {
    if !claims.is_open(column) {
        return Vec::new();
    }
    let homes_of_entries = Vec::from_iter(column.values.iter().map(|value| homes.get(value)));
    let mut strays: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    // For each other column, the rows of this one whose value is common there.
    let mut shared_rows: HashMap<usize, usize> = HashMap::default();
    for (own, &rows) in homes_of_entries.iter().zip(&column.counts) {
        for &(home, _) in own.iter().copied().flatten() {
            *shared_rows.entry(home).or_default() += rows;
        }
    }
    // Numbers and dates of two columns meet by chance, unless the columns share next to none.
    let is_apart = |home: usize| column.is_text() || FACTOR * shared_rows[&home] <= column.rows;
    for (fact, &entry) in column.entries.iter().enumerate() {
        for &(home, rows) in homes_of_entries[entry as usize].into_iter().flatten() {
            if rows >= FACTOR * column.counts[entry as usize] && is_apart(home) {
                strays.entry(home).or_default().push(fact);
            }
        }
    }
    let swap = |(home, strays): (usize, Vec<usize>)| {
        judge(column, &relation.columns[home], &strays, shared_rows[&home], relation.weights, homes)
    };
    strays.into_iter().filter_map(swap).collect()
}

/// Whether the `strays` of a column are swapped with their home. So many `shared_rows` of the column have a value
/// that is common there.
fn judge<'r>(
    column: &'r ColumnValues<'r>,
    home: &'r ColumnValues<'r>,
    strays: &[usize],
    shared_rows: usize,
    weights: &[u32],
    homes: &Homes,
) -> Option<Swap<'r>> {
    if column.kind != home.kind {
        return None;
    }
    let belongs_in = |other: &ColumnValues, own: &ColumnValues, entry: usize| {
        let mut found = homes.get(&own.values[entry]).into_iter().flatten();
        found.any(|&(at, rows)| at == other.at && rows >= FACTOR * own.counts[entry])
    };
    let is_odd =
        |entry: usize| home.is_text() && (home.counts[entry] <= RARE_ROWS || home.values[entry].is_null());
    let is_mutual = |fact: usize| belongs_in(column, home, home.entry(fact));
    let rows = |facts: &[usize]| facts.iter().map(|&fact| weights[fact] as usize).sum::<usize>();

    let mut facts =
        Vec::from_iter(strays.iter().copied().filter(|&fact| is_mutual(fact) || is_odd(home.entry(fact))));
    let suspect_rows = if column.is_text() { rows(strays) } else { shared_rows };
    let is_enough = |facts: &[usize]| {
        let is_plain_case = column.is_text() && facts.iter().any(|&fact| is_mutual(fact));
        rows(facts) as f64 >= LEAST_SHARE * suspect_rows as f64
            && (is_plain_case || rows(facts) >= LEAST_ROWS)
    };
    if !is_enough(&facts) {
        return None;
    }
    let odd_rows: usize =
        (0..home.values.len()).filter(|&entry| is_odd(entry)).map(|entry| home.counts[entry]).sum();
    if odd_rows.saturating_sub(rows(&facts)) as f64 > MOST_ODD_SHARE * home.rows as f64 {
        facts.retain(|&fact| is_mutual(fact));
    }
    // Two flags that are each other's opposite would look swapped in the rarer case.
    let has_own_values = |own: &ColumnValues, other: &ColumnValues| {
        let is_own = |entry: &usize| !own.values[*entry].is_null() && !belongs_in(other, own, *entry);
        (0..own.values.len()).filter(is_own).nth(1).is_some()
    };
    let is_swap = is_enough(&facts) && has_own_values(column, home) && has_own_values(home, column);
    is_swap.then_some(Swap { column, home, facts })
}

impl Swap<'_> {
    /// Whether a fact is swapped depends on each of its two values by itself, so two lists select just these facts.
    fn into_update(self, weights: &[u32], claims: &mut Claims) -> Option<Update> {
        let Swap { column, home, mut facts } = self;
        facts.retain(|&fact| {
            claims.is_free(column, column.entry(fact)) && claims.is_free(home, home.entry(fact))
        });
        let &example = facts.first()?;
        let (empty, filled): (Vec<usize>, Vec<usize>) =
            facts.iter().partition(|&&fact| home.values[home.entry(fact)].is_null());
        let condition = |own: &ColumnValues, facts: &[usize]| {
            is_one_of(&own.name, BTreeSet::from_iter(facts.iter().map(|&fact| own.datum(own.entry(fact)))))
        };
        let (relation, a, b) = (&column.relation_name, &column.name, &home.name);
        let swap =
            |conditions: [String; 2]| conditional(relation, &format!("{a} = {b}, {b} = {a}"), &conditions);
        let mut statements = Vec::new();
        if !filled.is_empty() {
            statements.push(swap([condition(column, &filled), condition(home, &filled)]));
        }
        if !empty.is_empty() {
            statements.push(swap([condition(column, &empty), format!("{b} is null")]));
        }
        for own in [column, home] {
            claims.claim(own, facts.iter().map(|&fact| own.entry(fact)));
        }
        let rows = facts.iter().map(|&fact| weights[fact] as usize).sum();
        let [stray, partner] = [column, home].map(|own| own.shown(own.entry(example)));
        Some(Update {
            relation: column.relation,
            columns: vec![column.at, home.at],
            dirt: vec![Dirt::Swaps],
            statements,
            rows,
            evidence: format!(
                "{}: {} a value that is far commoner in {b}, and an odd one there, such as {stray} and {partner}.",
                column.title(),
                so_many(rows, "row has", "rows have")
            ),
        })
    }
}
