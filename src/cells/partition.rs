//! The rows of a table, grouped by the values of some terms. A row with a null among them is in no group.

use crate::budget::Budget;
use crate::datalog::Frame;
use crate::error::Result;
use crate::program::{Expr, Grouped, Var};
use crate::table::{Grouping, Lists, NONE, Pool, RowSet, Rows, Table, Value};

pub struct Partition {
    /// The group of each row, or [`NONE`].
    pub ids: Vec<u32>,
    /// The rows of each group, in order.
    pub members: Lists<u32>,
    /// The values of each group. Groups that `find_or_add` has added come last, and have no members.
    pub keys: Table,
    /// An index on `keys`, which is built at the first lookup.
    index: RowSet,
}

impl Clone for Partition {
    fn clone(&self) -> Partition {
        let Partition { ids, members, keys, .. } = self;
        Partition { ids: ids.clone(), members: members.clone(), keys: keys.clone(), index: RowSet::default() }
    }
}

impl Partition {
    /// Groups the rows by all their columns.
    pub fn of(table: &Table) -> Partition {
        let Grouping { mut ids, firsts } = Grouping::of(table);
        let keys = table.gather(&Rows::Listed(firsts));
        if keys.columns.iter().any(|column| column.contains(&Value::NULL)) {
            let has_null = Rows::all(keys.len).map(|group| keys.row(group).any(Value::is_null));
            for id in &mut ids {
                if has_null[*id as usize] {
                    *id = NONE;
                }
            }
        }
        let placed = ids.iter().zip(0..).filter(|(id, _)| **id != NONE).map(|(&id, row)| (id as usize, row));
        Partition { members: Lists::from_pairs(keys.len, placed), ids, keys, index: RowSet::default() }
    }

    /// Groups the rows by the values of `terms`, in which `Var(n)` is column `n`.
    pub fn by(table: &Table, terms: &[Expr], pool: &Pool, budget: &Budget) -> Result<Partition> {
        let frame = Frame::of_columns(table.clone());
        let columns = terms.iter().map(|term| frame.compute(term, pool, budget)).collect::<Result<_>>()?;
        Ok(Partition::of(&Table { columns, len: table.len }))
    }

    pub fn members(&self, group: u32) -> &[u32] {
        if (group as usize) < self.members.len() { &self.members[group as usize] } else { &[] }
    }

    pub fn find(&mut self, values: &[Value]) -> Option<u32> {
        self.index.catch_up(&self.keys);
        self.index.find(&self.keys, values.iter().copied()).map(|group| group as u32)
    }

    pub fn find_or_add(&mut self, values: &[Value]) -> u32 {
        self.find(values).unwrap_or_else(|| {
            self.keys.push(values.iter().copied());
            self.keys.len as u32 - 1
        })
    }
}

/// The terms that a key or an FD groups by.
pub fn left_terms(grouped: &Grouped) -> Vec<Expr> {
    grouped.left.iter().map(|&column| grouped.term(column)).collect()
}

/// The values of some terms, or `None` if any is null. A value that is too large to compute counts as null
/// here. The final check of the constraint reports it.
pub fn values_of(terms: &[Expr], binding: &impl Fn(Var) -> Value, pool: &Pool) -> Option<Vec<Value>> {
    terms.iter().map(|term| term.value(binding, pool).ok().filter(|value| !value.is_null())).collect()
}
