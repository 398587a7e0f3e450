//! Numbers the distinct rows of a table, a column at a time, hashing as little as it can.

use foldhash::HashMap;
use rayon::prelude::*;

use super::{Column, Lists, Rows, Table, Value};
use crate::tuning::{Shortcut, Threshold};

/// No group, or no row.
pub const NONE: u32 = u32::MAX;

/// Groups are numbered in the order of their first rows.
pub struct Grouping {
    /// The group of each row.
    pub ids: Vec<u32>,
    /// The first row of each group.
    pub firsts: Vec<u32>,
}

/// How one more column splits the groups: from an old group and a value to a new group.
enum Split {
    /// A slot for each pair, when the values lie close together.
    Dense { low: u32, span: usize, slots: Vec<u32> },
    /// Most old groups have one value or a few. Each new group has its value and the next in its list.
    Chained { heads: Vec<u32>, links: Vec<(Value, u32)>, longest: usize, others: HashMap<u64, u32> },
}

/// The place of a value in a dense split. Null takes the one before `low`.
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

    /// Unless all the rows differ.
    pub fn of_repeats(table: &Table) -> Option<Grouping> {
        let suspects = &table.suspects();
        let among =
            Some(Grouping::of(&table.gather(suspects))).filter(|among| among.len() < suspects.len())?;
        if suspects.len() == table.len {
            return Some(among);
        }
        let mut grouping =
            Grouping { ids: Vec::with_capacity(table.len + 1), firsts: Vec::with_capacity(table.len) };
        for (row, first) in among.repeats(suspects).chain([(table.len, 0)]) {
            let (from, next) = (grouping.ids.len() as u32, grouping.len() as u32);
            grouping.firsts.extend(from..row as u32);
            grouping.ids.extend(next..grouping.firsts.len() as u32);
            grouping.ids.push(grouping.ids[first]);
        }
        grouping.ids.pop();
        Some(grouping)
    }

    /// For a grouping of these rows, each that equals an earlier one, with the first such.
    fn repeats(&self, rows: &Rows) -> impl Iterator<Item = (usize, usize)> {
        let firsts = self.ids.iter().map(|&id| self.firsts[id as usize] as usize).enumerate();
        firsts.filter(|(at, first)| at != first).map(|(at, first)| (rows.get(at), rows.get(first)))
    }

    /// The rows of the table, each once.
    pub fn distinct(table: &Table) -> Table {
        Grouping::of_repeats(table).map_or(table.clone(), |grouping| table.gather(&grouping.into_firsts()))
    }

    /// A dense split may have `room` slots more than usual.
    fn build(table: &Table, room: usize, mut keep: impl FnMut(Split)) -> Grouping {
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
        Lists::deal(self.len(), self.ids.iter().zip(0..).map(|(&id, row)| (id as usize, row)))
    }

    fn refine(&mut self, column: &[Value], room: usize) -> Split {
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
            return Split::Dense { low, span, slots };
        }
        let (mut heads, mut others) = (vec![NONE; self.len()], HashMap::default());
        let mut links: Vec<(Value, u32)> = Vec::with_capacity(column.len());
        let longest = Threshold::ChainedValues.get();
        self.renumber(column, |id, value, next| {
            let mut at = heads[id as usize];
            for _ in 0..longest {
                match links.get(at as usize) {
                    Some(link) if link.0 == value => return at,
                    Some(link) => at = link.1,
                    None => {
                        links.push((value, std::mem::replace(&mut heads[id as usize], next)));
                        return next;
                    }
                }
            }
            let found = *others.entry(pair(id, value)).or_insert(next);
            links.extend((found == next).then_some((value, NONE)));
            found
        });
        Split::Chained { heads, links, longest, others }
    }

    /// `number` gives the new group of an old group and a value, which is `next` if it has not met them.
    #[inline]
    fn renumber(&mut self, column: &[Value], mut number: impl FnMut(u32, Value, u32) -> u32) {
        self.firsts.resize(column.len(), 0);
        let (firsts, mut next) = (&mut self.firsts[..], 0);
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
    splits: Vec<Split>,
    firsts: Vec<u32>,
    /// The columns after those that already tell all the rows apart.
    rest: Vec<Column>,
    pub is_unique: bool,
}

impl Lookup {
    /// It is built to be asked about `probes` rows.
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
                let found = ids.iter_mut().zip(values).filter(|(id, _)| **id != NONE);
                found.for_each(|(id, &value)| *id = split.find(*id, value));
            }
            ids.iter_mut().for_each(|id| *id = self.firsts.get(*id as usize).copied().unwrap_or(NONE));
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

impl Split {
    #[inline]
    fn find(&self, id: u32, value: Value) -> u32 {
        match self {
            Split::Dense { low, span, slots } => match offset(value, *low) {
                offset if offset < *span => slots[id as usize * span + offset],
                _ => NONE,
            },
            Split::Chained { heads, links, longest, others } => {
                let mut at = heads[id as usize];
                for _ in 0..*longest {
                    match links.get(at as usize) {
                        Some(link) if link.0 != value => at = link.1,
                        _ => return at,
                    }
                }
                others.get(&pair(id, value)).copied().unwrap_or(NONE)
            }
        }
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
                (0..rng.usize(..40))
                    .for_each(|_| table.push((0..width).map(|_| Value(codes[rng.usize(..choices)]))));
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
                Grouping::of_repeats(&table).map(|it| it.ids),
                (grouping.len() < table.len).then_some(grouping.ids)
            );
            let expected = Vec::from_iter((0..probe.len).map(|row| first(&probe, row)));
            assert_eq!(Lookup::of(&table, 0).find(&probe), expected);
        }
    }
}
