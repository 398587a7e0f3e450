//! Building, listing and counting repairs.

use super::{Analysis, Repair, Session};
use crate::budget::Budget;
use crate::error::Result;
use crate::repair::{self, Repairs};

impl Analysis {
    fn repair(&self, instance: &[bool]) -> Repair {
        self.snapshot.repair(self.space.theory.changes(instance).map(|fact| self.space.facts.place(fact)))
    }
}

impl Session {
    /// One repair. Without a seed it is always the same one, and tends to side with majorities.
    /// Every repair comes out for some seed.
    pub fn repair(&self, seed: Option<u64>) -> Result<Repair> {
        let budget = self.budget();
        let analysis = self.analysis(&budget)?;
        self.note_placeholders()?;
        Ok(analysis.repair(&self.stats.time("repair", || repair::construct(&analysis.space, seed, &budget))?))
    }

    /// Every repair once, each found when it is asked for. An error ends the list.
    pub fn repairs(&self) -> impl Iterator<Item = Result<Repair>> + '_ {
        let (budget, mut rest) = (self.budget(), Some(Repairs::default()));
        std::iter::from_fn(move || self.next_repair(&mut rest, &budget))
    }

    /// `rest` is left empty at the end of the list, or after an error.
    pub(crate) fn next_repair(&self, rest: &mut Option<Repairs>, budget: &Budget) -> Option<Result<Repair>> {
        let mut repairs = rest.take()?;
        let next = self.analysis(budget).and_then(|analysis| {
            let instance = self.stats.time("repair", || repairs.next(&analysis.space, budget))?;
            Ok(instance.map(|instance| analysis.repair(instance)))
        });
        *rest = matches!(next, Ok(Some(_))).then_some(repairs);
        next.transpose()
    }

    /// How many repairs there are, in decimal digits.
    pub fn count_repairs(&self) -> Result<String> {
        let budget = self.budget();
        let space = &self.analysis(&budget)?.space;
        self.stats.time("count", || Ok(repair::count(space, &budget)?.to_string()))
    }
}
