//! Preferences and repeated rows for a program.

use super::Generator;
use crate::naive::{Criterion, Program, Ranking};

impl Generator {
    pub(super) fn add_preferences(&mut self, program: &mut Program) {
        for &relation in &program.relations {
            if !self.one_in(4) {
                program.by.insert(relation, self.several(1..=2, |random| random.criterion(relation.arity)));
            }
        }
        // The relations are in a random order, and no `over` leads back in it.
        for (at, &better) in program.relations.iter().enumerate() {
            let worse = program.relations[at + 1..].iter().filter(|_| self.one_in(3));
            program.over.extend(worse.map(|&worse| (better, worse)));
        }
    }

    pub(super) fn criterion(&mut self, arity: usize) -> Criterion {
        let ranking = match self.rng.u8(..4) {
            0 => Ranking::Ascending,
            1 => Ranking::Descending,
            _ => Ranking::Listed(self.several(1..=2, Generator::cell)),
        };
        Criterion(self.expression(&Vec::from_iter(0..arity)), ranking)
    }

    pub(super) fn add_repeats(&mut self, program: &mut Program) {
        let facts = Vec::from_iter(program.facts.iter().cloned());
        program.repeats = self.several(0..=facts.len(), |random| random.pick(&facts));
    }
}
