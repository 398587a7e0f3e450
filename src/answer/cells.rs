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
    pub(super) fn gather(&self, rows: &Rows) -> Cells {
        match self {
            Cells::Plain(column) => Cells::Plain(rows.gather(column)),
            Cells::Range(ends) => Cells::Range(rows.gather(ends)),
        }
    }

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

    /// Columns that ascend where it is in this order.
    pub(super) fn keys(&self, order: &Order, pool: &Pool) -> Vec<Column> {
        let keys = |column: &Column| {
            let ranks = sort::ranks(column, pool);
            let top = ranks.iter().filter(|rank| !rank.is_null()).max().map_or(0, |rank| rank.0);
            let place =
                |rank: &Value| Value(if order.descending { top.saturating_sub(rank.0) } else { rank.0 });
            let side = |rank: &Value| Value((rank.is_null() != order.nulls_first).into());
            [Arc::new(ranks.iter().map(side).collect()), Arc::new(ranks.iter().map(place).collect())]
        };
        self.columns().iter().flat_map(keys).collect()
    }
}

/// For a `select distinct` whose groups are not all shown, the rows that look alike and are listed once.
pub(super) fn alike(query: &Query, cells: &[Cells], len: usize) -> Option<Grouping> {
    let has_hidden_keys = query.identity().len() > query.plain_vars().len();
    (query.is_distinct && has_hidden_keys).then(|| Grouping::of(&Table { columns: shown(query, cells), len }))
}

fn shown(query: &Query, cells: &[Cells]) -> Vec<Column> {
    cells[..query.outputs.len()].iter().flat_map(Cells::columns).collect()
}

/// The rows to show: by the query's own order, then by all that they show, up to the end of its window.
/// `cells` has the outputs and then what is only ordered by.
pub(super) fn arrange(query: &Query, cells: &[Cells], len: usize, pool: &Pool) -> Rows {
    let is_short = query.window.end < len / 2 && !query.is_distinct;
    let Some(first) = query.order.first().filter(|_| is_short && Shortcut::LeadingRows.is_on()) else {
        return arrange_all(query, cells, len, pool);
    };
    // No row comes into the window from behind those that tie with its end on the first key.
    let keys = Table { columns: cells[first.column].keys(first, pool), len };
    let order = sort::ordered(&keys, pool);
    let ties = |&at: &usize| keys.row(order.get(at)).eq(keys.row(order.get(query.window.end)));
    let count = query.window.end + (query.window.end..len).take_while(ties).count();
    let leading = Rows::Listed(order.iter().take(count).map(|row| row as u32).collect());
    let order = arrange_all(query, &Vec::from_iter(cells.iter().map(|it| it.gather(&leading))), count, pool);
    Rows::Listed(order.map(|at| leading.get(at) as u32))
}

fn arrange_all(query: &Query, cells: &[Cells], len: usize, pool: &Pool) -> Rows {
    let keys = query.order.iter().flat_map(|order| cells[order.column].keys(order, pool));
    let mut order = sort::ordered(&Table { columns: keys.chain(shown(query, cells)).collect(), len }, pool);
    if let Some(alike) = alike(query, cells, len) {
        let mut is_listed = vec![false; alike.firsts.len()];
        let firsts =
            order.iter().filter(|&row| !std::mem::replace(&mut is_listed[alike.ids[row] as usize], true));
        order = Rows::Listed(firsts.map(|row| row as u32).collect());
    }
    if order.len() <= query.window.end {
        return order;
    }
    Rows::Listed(order.iter().take(query.window.end).map(|row| row as u32).collect())
}
