//! The columns of a list of answers, and the order of its rows.

use std::sync::Arc;

use super::aggregate::Ends;
use crate::program::{Order, Query};
use crate::table::{Column, Grouping, Pool, Rows, Table, Value, sort};
use crate::tuning::Shortcut;

/// One column of answers. An aggregate has its lowest and its highest values.
#[derive(Clone)]
pub enum Cells {
    Plain(Column),
    Range(Arc<Vec<Ends>>),
}

impl Cells {
    pub(super) fn of_ranges(ranges: impl Iterator<Item = Ends>) -> Cells {
        Cells::Range(Arc::new(ranges.collect()))
    }

    pub(super) fn gather(&self, rows: &Rows) -> Cells {
        match self {
            Cells::Plain(column) => Cells::Plain(rows.gather(column)),
            Cells::Range(ends) => Cells::Range(rows.gather(ends)),
        }
    }

    /// The lowest and the highest value of a cell. They are equal for a plain one.
    pub fn ends(&self, row: usize) -> Ends {
        match self {
            Cells::Plain(column) => Ends::at(column[row]),
            Cells::Range(ends) => ends[row],
        }
    }

    fn columns(&self) -> Vec<Column> {
        match self {
            Cells::Plain(column) => vec![column.clone()],
            Cells::Range(ends) => {
                let (low, high): (Vec<Value>, Vec<Value>) =
                    ends.iter().map(|ends| (ends.low, ends.high)).unzip();
                vec![low.into(), high.into()]
            }
        }
    }

    /// Columns whose ascending order is this order of the cells: one that places the nulls, and one for the
    /// rest.
    pub(super) fn sort_keys(&self, order: &Order, pool: &Pool) -> Vec<Column> {
        let keys = |column: &Column| {
            let ranks = sort::ranks(column, pool);
            let top = ranks.iter().filter(|rank| !rank.is_null()).max().map_or(0, |rank| rank.0);
            let place =
                |rank: &Value| Value(if order.descending { top.saturating_sub(rank.0) } else { rank.0 });
            let null_side = |rank: &Value| Value((rank.is_null() != order.nulls_first).into());
            [Arc::new(ranks.iter().map(null_side).collect()), Arc::new(ranks.iter().map(place).collect())]
        };
        self.columns().iter().flat_map(keys).collect()
    }
}

/// Groups the rows that look alike, for a `select distinct` that does not show all the keys of its groups.
/// Such rows are listed once. It is `None` for any other query.
pub(super) fn alike(query: &Query, cells: &[Cells], len: usize) -> Option<Grouping> {
    let has_hidden_keys = query.identity().len() > query.plain_vars().len();
    (query.is_distinct && has_hidden_keys).then(|| Grouping::of(&Table { columns: shown(query, cells), len }))
}

fn shown(query: &Query, cells: &[Cells]) -> Vec<Column> {
    cells[..query.outputs.len()].iter().flat_map(Cells::columns).collect()
}

/// The rows up to the end of the query's window, sorted by its own order and then by all that they show.
/// `cells` has the outputs, and then the columns that the query only orders by.
pub(super) fn arrange(query: &Query, cells: &[Cells], len: usize, pool: &Pool) -> Rows {
    let is_short = query.window.end < len / 2 && !query.is_distinct;
    match query.order.first() {
        Some(first) if is_short && Shortcut::LeadingRows.is_on() => {
            arrange_leading(query, first, cells, len, pool)
        }
        _ => arrange_all(query, cells, len, pool),
    }
}

/// Sorts all the rows by the first key, and only the leading ones by the other keys.
fn arrange_leading(query: &Query, first: &Order, cells: &[Cells], len: usize, pool: &Pool) -> Rows {
    // No row comes into the window from behind those that tie with its end on the first key.
    let keys = Table { columns: cells[first.column].sort_keys(first, pool), len };
    let order = sort::ordered(&keys, pool);
    let ties = |&at: &usize| keys.row(order.get(at)).eq(keys.row(order.get(query.window.end)));
    let count = query.window.end + (query.window.end..len).take_while(ties).count();
    let leading = Rows::Listed(order.iter().take(count).map(|row| row as u32).collect());
    let leading_cells: Vec<Cells> = cells.iter().map(|cells| cells.gather(&leading)).collect();
    let order = arrange_all(query, &leading_cells, count, pool);
    Rows::Listed(order.map(|at| leading.get(at) as u32))
}

fn arrange_all(query: &Query, cells: &[Cells], len: usize, pool: &Pool) -> Rows {
    let keys = query.order.iter().flat_map(|order| cells[order.column].sort_keys(order, pool));
    let mut order = sort::ordered(&Table { columns: keys.chain(shown(query, cells)).collect(), len }, pool);
    if let Some(alike) = alike(query, cells, len) {
        let mut is_listed = vec![false; alike.firsts.len()];
        let mut firsts = Vec::new();
        for row in order.iter() {
            let group = alike.ids[row] as usize;
            if !is_listed[group] {
                is_listed[group] = true;
                firsts.push(row as u32);
            }
        }
        order = Rows::Listed(firsts);
    }
    if order.len() <= query.window.end {
        return order;
    }
    Rows::Listed(order.iter().take(query.window.end).map(|row| row as u32).collect())
}
