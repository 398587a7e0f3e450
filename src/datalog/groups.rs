//! Keys and FDs as groups: rows that agree on the left, split into classes by the right.

use super::{Frame, PredId};
use crate::budget::Budget;
use crate::error::Result;
use crate::program::Expr;
use crate::table::{Grouping, Lists, Pool, Rows, Table, sort};

/// In its terms, `Var(n)` is the column `n` of the input.
pub struct Clash {
    pub input: PredId,
    pub left: Vec<Expr>,
    /// Without it, each row is a class of its own.
    pub right: Option<Expr>,
    pub output: PredId,
}

/// The groups with more than one class. Rows conflict if they are in one group and different classes.
#[derive(Default)]
pub struct Clashes {
    pub classes: Lists<u32>,
    /// How many of the classes, in turn, each group has.
    pub sizes: Vec<usize>,
}

impl Clash {
    /// Whether some term is more than a column.
    pub(super) fn computes(&self) -> bool {
        self.left.iter().chain(&self.right).any(|term| !matches!(term, Expr::Var(_)))
    }

    pub(super) fn run(&self, table: &Table, pool: &Pool, budget: &Budget) -> Result<Clashes> {
        let frame = Frame::of_columns(table.clone());
        let compute = |term| frame.compute(term, pool, budget);
        let left = Table { columns: self.left.iter().map(compute).collect::<Result<_>>()?, len: table.len };
        let right = self.right.as_ref().map(compute).transpose()?;
        let columns = left.columns.iter().chain(&right);
        let rows = columns.fold(left.suspects(), |rows, column| rows.without_nulls(column));
        let grouping = Grouping::of(&left.gather(&rows));
        let right = right.map(|column| rows.gather(&column));
        let class = |at: u32| right.as_ref().map_or(at, |right| right[at as usize].0);

        let leaders: Vec<u32> = grouping.firsts.iter().map(|&first| class(first)).collect();
        let mut is_mixed = vec![false; grouping.len()];
        for (&group, at) in grouping.ids.iter().zip(0..) {
            is_mixed[group as usize] |= class(at) != leaders[group as usize];
        }
        let mixed = Rows::all(rows.len()).retain(|at| is_mixed[grouping.ids[at] as usize]);
        let mut order = mixed.map(|at| (class(at as u32), at as u32));
        if right.is_some() {
            sort::by_key(&mut order);
        }
        order.iter_mut().for_each(|entry| entry.0 = grouping.ids[entry.1 as usize]);
        sort::by_key(&mut order);

        let mut clashes = Clashes::default();
        for group in order.chunk_by(|a, b| a.0 == b.0) {
            let before = clashes.classes.len();
            for members in group.chunk_by(|a, b| class(a.1) == class(b.1)) {
                clashes.classes.push(members.iter().map(|&(_, at)| rows.get(at as usize) as u32));
            }
            clashes.sizes.push(clashes.classes.len() - before);
        }
        Ok(clashes)
    }
}
