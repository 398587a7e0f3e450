//! SQL that counts and sums by group, over one table or a join.

use super::{COMPARISONS, Generator};
use crate::naive::{Select, Type};

impl Generator {
    pub fn select(&mut self) -> Select {
        let tables = self.several(1..=2, |random| random.fact().0);
        let width: usize = tables.iter().map(|table| table.arity).sum();
        let mut conditions = Vec::new();
        if let [first, _] = tables[..] {
            conditions.push((self.rng.usize(..first.arity), "=", self.rng.usize(first.arity..width)));
        }
        if self.one_in(4) {
            conditions.push((self.rng.usize(..width), self.pick(&COMPARISONS), self.rng.usize(..width)));
        }
        let aggregates = self.several(1..=2, |random| match random.rng.u8(..4) {
            0 => ("count", Some(random.rng.usize(..width))),
            1 | 2 if random.kind == Type::Number => ("sum", Some(random.rng.usize(..width))),
            _ => ("count", None),
        });
        Select { tables, conditions, groups: self.some(0..=2, 0..width), aggregates }
    }
}
