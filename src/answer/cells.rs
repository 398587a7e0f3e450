//! The columns of a list of answers, and the order of its rows.

use std::sync::Arc;

use crate::program::Query;
use crate::table::{Column, Pool, Rows, Table, Value, sort};

/// One column of answers. An aggregate has its lowest and its highest values.
#[derive(Clone)]
pub enum Cells {
    Plain(Column),
    Range(Column, Column),
}

impl Cells {
    pub(super) fn gather(&self, rows: &Rows) -> Cells {
        match self {
            Cells::Plain(column) => Cells::Plain(rows.gather(column)),
            Cells::Range(low, high) => Cells::Range(rows.gather(low), rows.gather(high)),
        }
    }

    fn columns(&self) -> Vec<Column> {
        match self {
            Cells::Plain(column) => vec![column.clone()],
            Cells::Range(low, high) => vec![low.clone(), high.clone()],
        }
    }
}

/// The rows to show: by the query's own order, then by all their columns, cut to its window.
pub(super) fn arrange(query: &Query, cells: &[Cells], len: usize, pool: &Pool) -> Rows {
    let mut keys: Vec<Column> = Vec::new();
    for order in &query.order {
        for ranks in cells[order.column].columns().iter().map(|column| sort::ranks(column, pool)) {
            let top = ranks.iter().filter(|rank| !rank.is_null()).max().map_or(0, |rank| rank.0);
            let place =
                |rank: &Value| Value(if order.descending { top.saturating_sub(rank.0) } else { rank.0 });
            keys.push(Arc::new(
                ranks.iter().map(|rank| Value((rank.is_null() != order.nulls_first).into())).collect(),
            ));
            keys.push(Arc::new(ranks.iter().map(place).collect()));
        }
    }
    keys.extend(cells.iter().flat_map(Cells::columns));
    let order = sort::ordered(&Table { columns: keys, len }, pool);
    if query.window == (0..usize::MAX) {
        return order;
    }
    Rows::Listed(order.iter().take(query.window.end).skip(query.window.start).map(|row| row as u32).collect())
}
