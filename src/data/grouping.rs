//! Numbers the distinct rows of a table, a column at a time, hashing as little as it can.

use foldhash::HashMap;

use super::{Lists, Rows, Table, Value};

const UNSEEN: u32 = u32::MAX;

/// Groups are numbered in the order of their first rows.
pub struct Grouping {
    /// The group of each row.
    pub ids: Vec<u32>,
    /// The first row of each group.
    pub firsts: Vec<u32>,
}

impl Grouping {
    pub fn of(table: &Table) -> Grouping {
        let mut grouping = Grouping { ids: vec![0; table.len], firsts: vec![0; table.len.min(1)] };
        for column in &table.columns {
            if grouping.len() < table.len {
                grouping.refine(column);
            }
        }
        grouping
    }

    pub fn len(&self) -> usize {
        self.firsts.len()
    }

    pub fn into_firsts(self) -> Rows {
        if self.len() == self.ids.len() { Rows::all(self.len()) } else { Rows::Listed(self.firsts) }
    }

    /// The rows of each group.
    pub fn members(&self) -> Lists<u32> {
        Lists::deal(self.len(), self.ids.iter().zip(0..).map(|(&id, row)| (id as usize, row)))
    }

    /// Splits each group by the values of one more column.
    fn refine(&mut self, column: &[Value]) {
        // Null, the highest code, wraps to zero: it takes the slot just below the other values.
        let (low, high) =
            column.iter().fold((u32::MAX, 0), |(low, high), v| (low.min(v.0), high.max(v.0.wrapping_add(1))));
        let span = high.saturating_sub(low) as usize + 1;
        if let Some(slots) = span.checked_mul(self.len()).filter(|&slots| slots <= 4 * column.len() + 64) {
            let mut known = vec![UNSEEN; slots];
            return self.renumber(column, |id, value, next| {
                let slot =
                    &mut known[id as usize * span + value.0.wrapping_add(1).saturating_sub(low) as usize];
                *slot = next.min(*slot);
                *slot
            });
        }
        // Most rows agree with the first of their group, and need no hashing.
        let mut leaders = vec![(Value::NULL, UNSEEN); self.len()];
        let mut others: HashMap<u64, u32> = HashMap::default();
        self.renumber(column, |id, value, next| {
            let leader = &mut leaders[id as usize];
            if leader.1 == UNSEEN {
                *leader = (value, next);
            }
            if leader.0 == value {
                leader.1
            } else {
                *others.entry(u64::from(id) << 32 | u64::from(value.0)).or_insert(next)
            }
        });
    }

    /// `number` gives the new group of an old group and a value, which is `next` if it has not met them.
    #[inline]
    fn renumber(&mut self, column: &[Value], mut number: impl FnMut(u32, Value, u32) -> u32) {
        self.firsts.clear();
        for (row, (id, &value)) in self.ids.iter_mut().zip(column).enumerate() {
            let next = self.firsts.len() as u32;
            *id = number(*id, value, next);
            if *id == next {
                self.firsts.push(row as u32);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn groups_are_the_distinct_rows_in_order() {
        let mut rng = fastrand::Rng::with_seed(2);
        for _ in 0..500 {
            let codes = [0, 1, 2, u32::MAX, 1 << 30, u32::MAX - 1];
            let (width, choices) = (rng.usize(..4), rng.usize(1..=6));
            let mut table = Table::empty(width);
            for _ in 0..rng.usize(..40) {
                table.push((0..width).map(|_| Value(codes[rng.usize(..choices)])));
            }
            let grouping = Grouping::of(&table);
            let same = |a: usize, b: usize| table.row(a).eq(table.row(b));
            for row in 0..table.len {
                assert_eq!(
                    Some(grouping.firsts[grouping.ids[row] as usize] as usize),
                    (0..).find(|&r| same(r, row))
                );
            }
            assert!(grouping.firsts.is_sorted());
        }
    }
}
