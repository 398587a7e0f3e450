//! Numbers the distinct rows of a table, a column at a time, hashing as little as it can.

use foldhash::HashMap;
use rayon::prelude::*;

use super::{Column, Lists, Rows, Table, Value};
use crate::tuning::{Shortcut, Threshold};

/// The number that stands for no group, or for no row.
pub const NONE: u32 = u32::MAX;

/// The rows of a table in groups of equal rows. Groups are numbered in the order of their first rows.
pub struct Grouping {
    /// The group of each row.
    pub ids: Vec<u32>,
    /// The first row of each group.
    pub firsts: Vec<u32>,
}

/// How one more column splits the groups: from an old group and a value to a new group.
enum GroupSplit {
    /// A slot for each pair of a group and a value. It is used when the codes of the values lie close
    /// together.
    Dense { low: u32, span: usize, slots: Vec<u32> },
    /// Most old groups have one value or a few, so each has a linked list of its new groups.
    Chained {
        /// For each old group, the first new group of its list.
        heads: Vec<u32>,
        /// One link for each new group.
        links: Vec<ChainLink>,
        /// The most links in one list.
        longest: usize,
        /// The new groups that did not fit in their lists, by [`pair`].
        others: HashMap<u64, u32>,
    },
}

/// The value of a new group, and the next new group that was split from the same old one.
struct ChainLink {
    value: Value,
    next: u32,
}

/// The place of a value among the slots of its group in a dense split. Null has the place before `low`.
#[inline]
fn offset(value: Value, low: u32) -> usize {
    if value.is_null() { 0 } else { value.0.wrapping_sub(low) as usize + 1 }
}

#[inline]
fn pair(id: u32, value: Value) -> u64 {
    u64::from(id) << 32 | u64::from(value.0)
}

impl Grouping {
    pub fn of(table: &Table) -> Grouping {
        Grouping::build(table, 0, drop)
    }

    /// The grouping of a table that has equal rows, or `None` if all its rows differ.
    pub fn of_repeats(table: &Table) -> Option<Grouping> {
        let suspects = &table.suspects();
        let of_suspects = Grouping::of(&table.gather(suspects));
        if of_suspects.len() == suspects.len() {
            return None;
        }
        if suspects.len() == table.len {
            return Some(of_suspects);
        }
        let mut grouping =
            Grouping { ids: Vec::with_capacity(table.len), firsts: Vec::with_capacity(table.len) };
        for (row, first) in of_suspects.repeats(suspects) {
            grouping.add_distinct_rows(row);
            grouping.ids.push(grouping.ids[first]);
        }
        grouping.add_distinct_rows(table.len);
        Some(grouping)
    }

    /// Gives a group of its own to each row before `end` that has no group yet.
    #[inline]
    fn add_distinct_rows(&mut self, end: usize) {
        let next_group = self.len() as u32;
        self.firsts.extend(self.ids.len() as u32..end as u32);
        self.ids.extend(next_group..self.firsts.len() as u32);
    }

    /// Each of `rows` that equals an earlier one, with the first row that it equals. `self` groups `rows`.
    fn repeats(&self, rows: &Rows) -> impl Iterator<Item = (usize, usize)> {
        let firsts = self.ids.iter().map(|&id| self.firsts[id as usize] as usize).enumerate();
        firsts.filter(|(at, first)| at != first).map(|(at, first)| (rows.get(at), rows.get(first)))
    }

    /// The rows of the table, each once.
    pub fn distinct(table: &Table) -> Table {
        Grouping::of_repeats(table).map_or(table.clone(), |grouping| table.gather(&grouping.into_firsts()))
    }

    /// Splits the groups by each column in turn, until all rows differ, and hands each split to `keep`.
    /// A dense split may have `room` slots more than usual.
    fn build(table: &Table, room: usize, mut keep: impl FnMut(GroupSplit)) -> Grouping {
        let mut grouping = Grouping { ids: vec![0; table.len], firsts: vec![0; table.len.min(1)] };
        for column in &table.columns {
            if grouping.len() < table.len {
                keep(grouping.refine(column, room));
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
        Lists::from_pairs(self.len(), self.ids.iter().zip(0..).map(|(&id, row)| (id as usize, row)))
    }

    /// Splits each group by the values of `column`.
    fn refine(&mut self, column: &[Value], room: usize) -> GroupSplit {
        let widen =
            |(low, high): (u32, u32), value: &Value| (low.min(value.0), high.max(value.0.wrapping_add(1)));
        let (low, high) = column.iter().fold((u32::MAX, 0), widen);
        let span = high.saturating_sub(low) as usize + 1;
        if let Some(size) = span.checked_mul(self.len()).filter(|&size| size <= 3 * column.len() + room + 64)
            && Shortcut::DenseGroups.is_on()
        {
            let mut slots = vec![NONE; size];
            self.renumber(column, |id, value, next| {
                let slot = &mut slots[id as usize * span + offset(value, low)];
                *slot = next.min(*slot);
                *slot
            });
            return GroupSplit::Dense { low, span, slots };
        }
        let mut heads = vec![NONE; self.len()];
        let mut links: Vec<ChainLink> = Vec::with_capacity(column.len());
        let mut others = HashMap::default();
        let longest = Threshold::ChainedValues.get();
        self.renumber(column, |id, value, next| {
            let mut at = heads[id as usize];
            for _ in 0..longest {
                match links.get(at as usize) {
                    Some(link) if link.value == value => return at,
                    Some(link) => at = link.next,
                    None => {
                        links.push(ChainLink { value, next: heads[id as usize] });
                        heads[id as usize] = next;
                        return next;
                    }
                }
            }
            let found = *others.entry(pair(id, value)).or_insert(next);
            if found == next {
                links.push(ChainLink { value, next: NONE });
            }
            found
        });
        GroupSplit::Chained { heads, links, longest, others }
    }

    /// Moves each row to its new group. `number(old, value, next)` gives that group, which must be `next` for
    /// a pair of an old group and a value that has not occurred before.
    #[inline]
    fn renumber(&mut self, column: &[Value], mut number: impl FnMut(u32, Value, u32) -> u32) {
        self.firsts.resize(column.len(), 0);
        let firsts = &mut self.firsts[..];
        let mut next = 0;
        for (row, (id, &value)) in self.ids.iter_mut().zip(column).enumerate() {
            *id = number(*id, value, next);
            firsts[next as usize] = row as u32;
            next += u32::from(*id == next);
        }
        self.firsts.truncate(next as usize);
    }
}

/// Finds rows of a table that never changes, many at a time.
pub struct Lookup {
    splits: Vec<GroupSplit>,
    firsts: Vec<u32>,
    /// The columns after those that already tell all the rows apart.
    rest: Vec<Column>,
    pub is_unique: bool,
}

impl Lookup {
    /// An index of `table`. `probes` is how many rows it will be asked for, which justifies more memory.
    pub fn of(table: &Table, probes: usize) -> Lookup {
        let mut splits = Vec::new();
        let Grouping { firsts, .. } = Grouping::build(table, probes, |split| splits.push(split));
        let is_unique = firsts.len() == table.len;
        Lookup { rest: table.columns[splits.len()..].to_vec(), is_unique, splits, firsts }
    }

    /// For each row of `probe`, the first equal row or [`NONE`].
    pub fn find(&self, probe: &Table) -> Vec<u32> {
        let size = Threshold::JoinTask.at_least_one();
        let mut found = vec![if self.firsts.is_empty() { NONE } else { 0 }; probe.len];
        let task = |(at, ids): (usize, &mut [u32])| {
            let mut columns = probe.columns.iter().map(|column| &column[at * size..]);
            for (split, values) in self.splits.iter().zip(&mut columns) {
                for (id, &value) in ids.iter_mut().zip(values) {
                    if *id != NONE {
                        *id = split.find(*id, value);
                    }
                }
            }
            for id in ids.iter_mut() {
                *id = self.firsts.get(*id as usize).copied().unwrap_or(NONE);
            }
            for (own, values) in self.rest.iter().zip(columns) {
                for (row, value) in ids.iter_mut().zip(values) {
                    *row = if own.get(*row as usize) == Some(value) { *row } else { NONE };
                }
            }
        };
        if probe.len <= size {
            task((0, &mut found))
        } else {
            found.par_chunks_mut(size).enumerate().for_each(task)
        }
        found
    }
}

impl GroupSplit {
    /// The new group of the old group `id` and `value`, or [`NONE`].
    #[inline]
    fn find(&self, id: u32, value: Value) -> u32 {
        match self {
            GroupSplit::Dense { low, span, slots } => match offset(value, *low) {
                offset if offset < *span => slots[id as usize * span + offset],
                _ => NONE,
            },
            GroupSplit::Chained { heads, links, longest, others } => {
                let mut at = heads[id as usize];
                for _ in 0..*longest {
                    match links.get(at as usize) {
                        Some(link) if link.value != value => at = link.next,
                        _ => return at,
                    }
                }
                others.get(&pair(id, value)).copied().unwrap_or(NONE)
            }
        }
    }
}

impl Table {
    /// The rows that `other` has too, and the rest.
    pub fn partition_by(&self, other: &Table) -> (Table, Table) {
        let found = Lookup::of(other, self.len).find(self);
        let rows = |is_shared: bool| Rows::all(self.len).retain(|row| (found[row] != NONE) == is_shared);
        (self.gather(&rows(true)), self.gather(&rows(false)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn groups_and_lookups_find_the_first_equal_row() {
        let mut rng = fastrand::Rng::with_seed(2);
        for _ in 0..1000 {
            let codes = [7, 8, 6, u32::MAX, 0, 1 << 30, u32::MAX - 1, 9, 10, 1 << 20];
            let (width, choices) = (rng.usize(..4), rng.usize(1..=codes.len()));
            let [table, probe] = [choices, codes.len().min(choices + 1)].map(|choices| {
                let mut table = Table::empty(width);
                for _ in 0..rng.usize(..40) {
                    table.push((0..width).map(|_| Value(codes[rng.usize(..choices)])));
                }
                table
            });
            let first =
                |of: &Table, row| table.find(&Vec::from_iter(of.row(row))).map_or(NONE, |row| row as u32);
            let grouping = Grouping::of(&table);
            assert!(
                (0..table.len).all(|row| grouping.firsts[grouping.ids[row] as usize] == first(&table, row))
            );
            assert!(grouping.firsts.is_sorted());
            assert_eq!(
                Grouping::of_repeats(&table).map(|repeats| repeats.ids),
                (grouping.len() < table.len).then_some(grouping.ids)
            );
            let expected = Vec::from_iter((0..probe.len).map(|row| first(&probe, row)));
            assert_eq!(Lookup::of(&table, 0).find(&probe), expected);
        }
    }
}
