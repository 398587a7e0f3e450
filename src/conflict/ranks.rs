//! Where the preferences put each fact of a theory.

use std::sync::Arc;

use crate::budget::Budget;
use crate::datalog::Frame;
use crate::error::Result;
use crate::program::{Criterion, Var};
use crate::syntax::ast::Ranking;
use crate::table::{Lists, NONE, Pool, Rows, Table, Value, sort};

/// Within one relation, a lower level is better. A level is never [`NONE`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Rank {
    pub relation: u32,
    pub level: u32,
}

impl Rank {
    /// The rank of a fact that was not given. It is neither above nor below any other rank.
    pub const NONE: Rank = Rank { relation: NONE, level: 0 };
}

/// A strict partial order on facts.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Ranks {
    /// The rank of each fact. It is empty if no fact has a rank.
    pub of_fact: Vec<Rank>,
    /// For each relation, the relations that rank below it, in ascending order.
    pub below: Arc<Lists<u32>>,
}

impl Ranks {
    #[inline]
    pub fn is_above(&self, one: Rank, other: Rank) -> bool {
        if one.relation == other.relation {
            one.level < other.level
        } else {
            self.below(one.relation).binary_search(&other.relation).is_ok()
        }
    }

    /// The relations that rank below this one.
    pub fn below(&self, relation: u32) -> &[u32] {
        if relation == NONE { &[] } else { &self.below[relation as usize] }
    }

    /// A key that sorts each rank before all those below it.
    pub fn place(&self, rank: Rank) -> impl Ord + use<> {
        (std::cmp::Reverse(self.below(rank.relation).len()), rank.level)
    }

    /// Whether one of these ranks is above another.
    pub fn tell_apart(&self, ranks: impl Iterator<Item = Rank>) -> bool {
        let mut ranks = Vec::from_iter(ranks);
        ranks.sort_unstable();
        ranks.dedup();
        let is_among_them =
            |relation: &u32| ranks.binary_search_by_key(relation, |rank| rank.relation).is_ok();
        ranks.windows(2).any(|pair| pair[0].relation == pair[1].relation)
            || ranks.iter().any(|rank| self.below(rank.relation).iter().any(is_among_them))
    }
}

/// The level of each of some rows. The first criterion decides, and each later one breaks the ties so far.
pub fn levels(
    criteria: &[Criterion],
    (table, rows): (&Table, &Rows),
    pool: &Pool,
    budget: &Budget,
) -> Result<Vec<u32>> {
    let keys = criteria.iter().map(|criterion| sort_keys(criterion, table, rows, pool, budget));
    let mut keys: Vec<Vec<u32>> = keys.collect::<Result<_>>()?;
    if keys.len() <= 1 {
        return Ok(keys.pop().unwrap_or_else(|| vec![0; rows.len()]));
    }
    // The sort is stable, so it starts from the last criterion.
    let mut sorted: Vec<(u32, u32)> = (0..rows.len() as u32).map(|at| (0, at)).collect();
    for keys in keys.iter().rev() {
        for (key, at) in &mut sorted {
            *key = keys[*at as usize];
        }
        sort::by_key(&mut sorted);
    }
    let mut levels = vec![0; rows.len()];
    for pair in sorted.windows(2) {
        let [before, at] = [pair[0].1 as usize, pair[1].1 as usize];
        levels[at] = levels[before] + u32::from(keys.iter().any(|keys| keys[before] != keys[at]));
    }
    Ok(levels)
}

/// For each row, a number that is lower if the criterion ranks the row higher. Null ranks last.
fn sort_keys(
    criterion: &Criterion,
    table: &Table,
    rows: &Rows,
    pool: &Pool,
    budget: &Budget,
) -> Result<Vec<u32>> {
    const LAST: u32 = NONE - 1;
    let mut frame = Frame::blank(rows.len());
    for (var, &column) in criterion.columns.iter().enumerate() {
        frame.bind(Var(var), rows.gather(&table.columns[column]));
    }
    let values = frame.compute(&criterion.expr, pool, budget)?;
    let by_size = |key: fn(u32) -> u32| {
        sort::ranks(&values, pool)
            .iter()
            .map(|rank| if rank.is_null() { LAST } else { key(rank.0) })
            .collect()
    };
    Ok(match &criterion.ranking {
        Ranking::Ascending => by_size(|rank| rank),
        Ranking::Descending => by_size(|rank| LAST - 1 - rank),
        Ranking::Listed(listed) => {
            // Of a value that is listed twice, the first place counts.
            let places: foldhash::HashMap<Value, u32> =
                listed.iter().enumerate().rev().map(|(at, &value)| (value, at as u32)).collect();
            values.iter().map(|value| places.get(value).copied().unwrap_or(LAST)).collect()
        }
    })
}
