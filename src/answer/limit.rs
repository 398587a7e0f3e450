//! Whether `order by … limit` keeps the same rows in every repair.
//!
//! Over the repairs, the sort keys of a row lie between a best and a worst. If `n` certain rows are at their
//! worst no later than some *cutoff*, only a row that is before the cutoff at its best can displace one of
//! them. This test looks at each range by itself, so it may count rows that no repair puts there, but it
//! misses none.

use std::cmp::Ordering;

use super::Context;
use super::aggregate::Evaluator;
use super::candidates::Candidates;
use super::cells::{Cells, alike};
use super::decide::{Decider, Effort};
use super::decided::Decided;
use crate::program::{Order, Query};
use crate::table::{Pool, Rows, Value};

/// More rows may be among the first ones than there are places.
#[derive(Clone, Copy)]
pub struct LimitInDoubt {
    pub places: usize,
    /// At most this many rows may be among the first ones.
    pub rows: usize,
}

/// `None` if the query's window has the same rows in every repair. A row that cannot be judged within the
/// budget counts as in doubt.
///
/// `cells` has the columns of the listed rows, and `leading` has the first of those rows in order.
pub fn judge(
    query: &Query,
    candidates: &Candidates,
    cells: &[Cells],
    leading: &Rows,
    decided: &Decided,
    mut evaluator: Evaluator,
    context: Context,
) -> Option<LimitInDoubt> {
    let doubtful = decided.doubtful();
    let has_ranged_key = query.order.iter().any(|order| matches!(cells[order.column], Cells::Range(_)));
    if doubtful.len() == 0 && !has_ranged_key {
        return None;
    }
    let alike = alike(query, cells, decided.rows.len());
    let is_certain = decided.certainty(alike.as_ref());
    let distinct = match alike {
        Some(alike) => Rows::Listed(alike.firsts),
        None => Rows::all(is_certain.len()),
    };
    let certain = distinct.retain(|at| is_certain[at]);
    let count = certain.len() + doubtful.len();
    let pool = context.database.pool;
    // A row may cross either edge of the window, unless all the rows are on one side of it.
    let mut edges = vec![query.window.end, query.window.start];
    edges.retain(|places| (1..count).contains(places));
    if edges.is_empty() {
        return None;
    }
    // The cutoff of all the certain rows is no later than the cutoff of the leading ones.
    let leading = leading.clone().retain(|at| is_certain[at]);
    let outer =
        Cutoff::of(RowsWithKeys { cells, rows: &leading }, query.window.end.max(1), &query.order, pool);
    let certain = RowsWithKeys { cells, rows: &outer.reaching(RowsWithKeys { cells, rows: &certain }) };
    let decider = Decider::new(query, context);
    let doubtful_cells = candidates.cells(query, doubtful, |_| false, &mut evaluator, &decider).ok();

    for places in edges {
        let cutoff = Cutoff::of(certain, places, &query.order, pool);
        let all = Rows::all(doubtful.len());
        let rivals = match &doubtful_cells {
            Some(cells) => cutoff.rivals(RowsWithKeys { cells, rows: &all }),
            None => all,
        };
        let events = rivals.map(|at| candidates.rows.event(doubtful.get(at)));
        let verdicts = decider.possible(evaluator.lineage(), &events, Effort::Cheap);
        let possible_rivals = verdicts.iter().filter(|&&verdict| verdict != Some(false)).count();
        let rows = cutoff.contenders(certain, places) + possible_rivals;
        if rows > places {
            return Some(LimitInDoubt { places, rows });
        }
    }
    None
}

/// The places of the listed rows that some repair may have in the query's window, or before it.
pub fn within_reach(query: &Query, cells: &[Cells], decided: &Decided, pool: &Pool) -> Rows {
    let all = Rows::all(decided.rows.len());
    if !query.cuts_its_order() || alike(query, cells, all.len()).is_some() {
        return all;
    }
    let certain = all.clone().retain(|at| decided.is_certain(decided.rows.get(at)));
    let cutoff =
        Cutoff::of(RowsWithKeys { cells, rows: &certain }, query.window.end.max(1), &query.order, pool);
    cutoff.reaching(RowsWithKeys { cells, rows: &all })
}

/// Some rows, and the columns that they are ordered by.
#[derive(Clone, Copy)]
struct RowsWithKeys<'a> {
    cells: &'a [Cells],
    rows: &'a Rows,
}

/// Where a key stands in the order. Null is first or last. An unknown best is first, and an unknown worst
/// last.
#[derive(Clone, Copy)]
enum SortKey {
    First,
    At(Value),
    Last,
}

#[derive(Clone, Copy, PartialEq)]
enum BestOrWorst {
    Best,
    Worst,
}

/// The worst keys of the certain row that takes the last of some places, if all rows are at their worst.
struct Cutoff<'a> {
    order: &'a [Order],
    pool: &'a Pool,
    /// `None` if there are fewer certain rows than places, so that every row is before the cutoff.
    keys: Option<Vec<SortKey>>,
}

impl<'a> Cutoff<'a> {
    /// There must be at least one place.
    fn of(certain: RowsWithKeys, places: usize, order: &'a [Order], pool: &'a Pool) -> Cutoff<'a> {
        let cutoff = Cutoff { order, pool, keys: None };
        if certain.rows.len() < places {
            return cutoff;
        }
        let worst = |row: usize| keys(order, certain.cells, row, BestOrWorst::Worst);
        let mut rows = certain.rows.map(|row| row as u32);
        let (_, last, _) = rows.select_nth_unstable_by(places - 1, |&a, &b| {
            cutoff.compare(worst(a as usize), worst(b as usize))
        });
        Cutoff { keys: Some(worst(*last as usize).collect()), ..cutoff }
    }

    /// The rows that may be before the cutoff, or at it.
    fn reaching(&self, RowsWithKeys { cells, rows }: RowsWithKeys) -> Rows {
        rows.clone().retain(|row| self.compare_row(cells, row, BestOrWorst::Best).is_le())
    }

    /// The rows that may be before the cutoff. A tie does not count, since it is not caused by the repairs.
    fn rivals(&self, RowsWithKeys { cells, rows }: RowsWithKeys) -> Rows {
        rows.clone().retain(|row| self.compare_row(cells, row, BestOrWorst::Best).is_lt())
    }

    /// How many of the certain rows may be in the places: the rivals, and as many of the rows that only tie
    /// with the cutoff as are needed to fill the places.
    fn contenders(&self, certain: RowsWithKeys, places: usize) -> usize {
        let rivals = self.rivals(certain);
        let surely_in = rivals
            .iter()
            .filter(|&row| self.compare_row(certain.cells, row, BestOrWorst::Worst).is_le())
            .count();
        rivals.len() + places.min(certain.rows.len()).saturating_sub(surely_in)
    }

    fn compare_row(&self, cells: &[Cells], row: usize, extreme: BestOrWorst) -> Ordering {
        match &self.keys {
            Some(cutoff) => self.compare(keys(self.order, cells, row, extreme), cutoff.iter().copied()),
            None => Ordering::Less,
        }
    }

    fn compare(&self, a: impl Iterator<Item = SortKey>, b: impl Iterator<Item = SortKey>) -> Ordering {
        let compare = |(order, keys): (&Order, (SortKey, SortKey))| match keys {
            (SortKey::At(a), SortKey::At(b)) if order.descending => self.pool.compare(b, a),
            (SortKey::At(a), SortKey::At(b)) => self.pool.compare(a, b),
            (SortKey::First, SortKey::First) | (SortKey::Last, SortKey::Last) => Ordering::Equal,
            (SortKey::First, _) | (_, SortKey::Last) => Ordering::Less,
            (SortKey::Last, _) | (_, SortKey::First) => Ordering::Greater,
        };
        self.order.iter().zip(a.zip(b)).map(compare).find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
    }
}

/// The best keys of a row, or its worst.
fn keys<'k>(
    order: &'k [Order],
    cells: &'k [Cells],
    row: usize,
    extreme: BestOrWorst,
) -> impl Iterator<Item = SortKey> + 'k {
    order.iter().map(move |order| {
        let ends = cells[order.column].ends(row);
        let end = if (extreme == BestOrWorst::Best) == order.descending { ends.high } else { ends.low };
        let is_first = if ends.is_exact { order.nulls_first } else { extreme == BestOrWorst::Best };
        if !end.is_null() {
            SortKey::At(end)
        } else if is_first {
            SortKey::First
        } else {
            SortKey::Last
        }
    })
}
