//! Keys and FDs as groups: rows that agree on the left, split into classes by the right.

use super::{Frame, PredId};
use crate::budget::Budget;
use crate::error::Result;
use crate::program::Expr;
use crate::table::{Grouping, Lists, Pool, Rows, Table, sort};

/// The operator for a key or an FD. In `left` and `right`, `Var(n)` is the column `n` of the input.
pub struct Clash {
    pub input: PredId,
    pub left: Vec<Expr>,
    /// `None` for a key, where each row is a class of its own.
    pub right: Option<Expr>,
    pub output: PredId,
}

/// The groups with more than one class. Rows conflict if they are in one group and different classes.
#[derive(Default)]
pub struct Clashes {
    pub classes: Lists<u32>,
    /// The number of classes in each group. The classes of a group are next to each other.
    pub sizes: Vec<usize>,
}

impl Clash {
    /// Whether some term is computed, and is not just a column.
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
        // From here on, `at` is a place in `rows`.
        let class = |at: u32| right.as_ref().map_or(at, |right| right[at as usize].0);

        let first_classes: Vec<u32> = grouping.firsts.iter().map(|&first| class(first)).collect();
        let mut is_mixed = vec![false; grouping.len()];
        for (&group, at) in grouping.ids.iter().zip(0..) {
            is_mixed[group as usize] |= class(at) != first_classes[group as usize];
        }
        let mixed = Rows::all(rows.len()).retain(|at| is_mixed[grouping.ids[at] as usize]);
        // Two stable sorts put the rows in order of group, and within a group in order of class.
        let mut order = mixed.map(|at| (class(at as u32), at as u32));
        if right.is_some() {
            sort::by_key(&mut order);
        }
        for (key, at) in &mut order {
            *key = grouping.ids[*at as usize];
        }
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
