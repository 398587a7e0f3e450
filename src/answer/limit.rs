//! Whether `order by … limit` keeps the same rows in every repair.
//!
//! A row's keys lie between its best and its worst. If `n` certain rows are at their worst no later than some
//! *bar*, only a row that is before the bar at its best can displace one of them. That looks at each range by itself,
//! so it may count rows that no repair puts there, and it misses none.

use std::cmp::Ordering;

use super::Context;
use super::aggregate::Evaluator;
use super::candidates::Candidates;
use super::cells::{Cells, alike};
use super::decide::{Decider, Effort};
use super::decided::{Decided, certainty};
use crate::program::{Order, Query};
use crate::table::{Pool, Rows, Value};

/// More rows may be among the first ones than there are places.
#[derive(Clone, Copy)]
pub struct LimitInDoubt {
    pub places: usize,
    /// No more than these may be.
    pub rows: usize,
}

/// What it cannot find out in the time of a note, it takes to be in doubt.
///
/// `cells` are those of the rows that were decided to be listed, and `leading` has the first of those in order.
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
    let is_certain = certainty(decided, alike.as_ref());
    let distinct = match alike {
        Some(alike) => Rows::Listed(alike.firsts),
        None => Rows::all(is_certain.len()),
    };
    let certain = distinct.retain(|at| is_certain[at]);
    let (count, pool) = (certain.len() + doubtful.len(), context.database.pool);
    let mut edges = vec![query.window.end, query.window.start];
    edges.retain(|places| (1..count).contains(places));
    if edges.is_empty() {
        return None;
    }
    // The bar of all the certain rows is no later than that of those which lead.
    let leading = leading.clone().retain(|at| is_certain[at]);
    let outer = Bar::of(Ranked { cells, rows: &leading }, query.window.end.max(1), &query.order, pool);
    let certain = Ranked { cells, rows: &outer.reaching(Ranked { cells, rows: &certain }) };
    let decider = Decider::new(query, context);
    let doubtful_cells = candidates.cells(query, &doubtful, |_| false, &mut evaluator, &decider).ok();

    edges.into_iter().find_map(|places| {
        let (bar, all) = (Bar::of(certain, places, &query.order, pool), Rows::all(doubtful.len()));
        let rivals = match &doubtful_cells {
            Some(cells) => bar.rivals(Ranked { cells, rows: &all }),
            None => all,
        };
        let events = rivals.map(|at| candidates.rows.event(doubtful.get(at)));
        let possible = decider.possible(evaluator.lineage(), &events, Effort::Cheap);
        let rows = bar.contenders(certain, places) + possible.iter().filter(|&&it| it != Some(false)).count();
        (rows > places).then_some(LimitInDoubt { places, rows })
    })
}

/// Some rows and what they are ordered by.
#[derive(Clone, Copy)]
struct Ranked<'a> {
    cells: &'a [Cells],
    rows: &'a Rows,
}

/// Where a key stands in the order. Null is at one end, and an end of a range that is unknown is at its own.
#[derive(Clone, Copy)]
enum Key {
    First,
    At(Value),
    Last,
}

#[derive(Clone, Copy, PartialEq)]
enum Luck {
    Best,
    Worst,
}

/// The worst keys of the certain row that takes the last of some places.
struct Bar<'a> {
    order: &'a [Order],
    pool: &'a Pool,
    /// `None` if there are fewer certain rows than places, so that every row is before it.
    keys: Option<Vec<Key>>,
}

impl<'a> Bar<'a> {
    /// There must be at least one place.
    fn of(certain: Ranked, places: usize, order: &'a [Order], pool: &'a Pool) -> Bar<'a> {
        let bar = Bar { order, pool, keys: None };
        if certain.rows.len() < places {
            return bar;
        }
        let worst = |row: usize| keys(order, certain.cells, row, Luck::Worst);
        let mut rows = certain.rows.map(|row| row as u32);
        let (_, last, _) = rows
            .select_nth_unstable_by(places - 1, |&a, &b| bar.compare(worst(a as usize), worst(b as usize)));
        Bar { keys: Some(worst(*last as usize).collect()), ..bar }
    }

    /// The rows that may be before it, or at it.
    fn reaching(&self, Ranked { cells, rows }: Ranked) -> Rows {
        rows.clone().retain(|row| self.place(cells, row, Luck::Best).is_le())
    }

    /// The rows that may be before it. A tie is no matter of repairs, and does not count.
    fn rivals(&self, Ranked { cells, rows }: Ranked) -> Rows {
        rows.clone().retain(|row| self.place(cells, row, Luck::Best).is_lt())
    }

    /// How many of the certain rows may be in the places: its rivals, and those that only tie with it and are
    /// needed to fill them.
    fn contenders(&self, certain: Ranked, places: usize) -> usize {
        let rivals = self.rivals(certain);
        let surely = rivals.iter().filter(|&row| self.place(certain.cells, row, Luck::Worst).is_le()).count();
        rivals.len() + places.min(certain.rows.len()).saturating_sub(surely)
    }

    fn place(&self, cells: &[Cells], row: usize, luck: Luck) -> Ordering {
        match &self.keys {
            Some(bar) => self.compare(keys(self.order, cells, row, luck), bar.iter().copied()),
            None => Ordering::Less,
        }
    }

    fn compare(&self, a: impl Iterator<Item = Key>, b: impl Iterator<Item = Key>) -> Ordering {
        let compare = |(order, keys): (&Order, (Key, Key))| match keys {
            (Key::At(a), Key::At(b)) if order.descending => self.pool.compare(b, a),
            (Key::At(a), Key::At(b)) => self.pool.compare(a, b),
            (Key::First, Key::First) | (Key::Last, Key::Last) => Ordering::Equal,
            (Key::First, _) | (_, Key::Last) => Ordering::Less,
            (Key::Last, _) | (_, Key::First) => Ordering::Greater,
        };
        self.order.iter().zip(a.zip(b)).map(compare).find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
    }
}

fn keys<'k>(
    order: &'k [Order],
    cells: &'k [Cells],
    row: usize,
    luck: Luck,
) -> impl Iterator<Item = Key> + 'k {
    order.iter().map(move |order| {
        let ends = cells[order.column].ends(row);
        let end = if (luck == Luck::Best) == order.descending { ends.high } else { ends.low };
        let is_first = if ends.is_exact { order.nulls_first } else { luck == Luck::Best };
        match (end.is_null(), is_first) {
            (false, _) => Key::At(end),
            (true, true) => Key::First,
            (true, false) => Key::Last,
        }
    })
}
