//! Building, listing and counting repairs.

use super::changes::AnyRepair;
use super::dataset::{Analysis, WholeDatabase};
use super::road::{AllRows, ProgramOf, Site};
use super::{Repair, Session};
use crate::budget::Budget;
use crate::clean::{self, Favourite};
use crate::error::Result;
use crate::repair::{self, Repairs, closed};

impl Session {
    /// One repair. Without a seed it is always the same one, and tends to side with majorities.
    /// Every repair comes out for some seed.
    pub fn repair(&self, seed: Option<u64>) -> Result<Repair> {
        self.with_all_rows(|database, budget| database.repair(seed, budget)).map(AnyRepair::into_repair)
    }

    /// Every repair once, each found when it is asked for. An error ends the list.
    pub fn repairs(&self) -> impl Iterator<Item = Result<Repair>> + '_ {
        let call = self.settings.start();
        let database = call.run(|budget| self.open(ProgramOf::Session, AllRows, &Site::Local, budget));
        let (mut cursor, error) = match database {
            Ok(database) => (Some(database.repairs()), None),
            Err(error) => (None, Some(Err(error))),
        };
        let repairs = std::iter::from_fn(move || call.run(|budget| cursor.as_mut()?.next(budget)));
        error.into_iter().chain(repairs.map(|repair| repair.map(AnyRepair::into_repair)))
    }

    /// How many repairs there are, in decimal digits.
    pub fn count_repairs(&self) -> Result<String> {
        self.with_all_rows(WholeDatabase::count_repairs)
    }
}

impl WholeDatabase {
    pub fn repair(&self, seed: Option<u64>, budget: &Budget) -> Result<AnyRepair> {
        if seed.is_none() && closed::suits(self.program(), self.semantics) {
            self.refuse_column_preferences()?;
            let tables =
                self.stats.time("repair", || closed::build(self.database(), self.semantics, budget))?;
            self.note_unmatched_values();
            self.note_program();
            self.note_placeholders(budget)?;
            return Ok(AnyRepair::Rows(self.changes_to(&tables)));
        }
        let analysis = self.analysis(budget)?;
        self.note_placeholders(budget)?;
        let cells = analysis.space.cells.as_ref().filter(|_| seed.is_none());
        let favourite = cells.map(|cells| Favourite::of(self.database(), cells));
        let favoured = favourite.as_ref().map_or(&[][..], |favourite| &favourite.facts);
        let instance = self
            .stats
            .time("repair", || repair::construct_keeping(&analysis.space, favoured, seed, budget))?;
        let repair = self.repair_of(analysis, &instance, favourite.as_ref(), budget)?;
        self.note_surprises(&repair);
        Ok(repair)
    }

    fn repair_of(
        &self,
        analysis: &Analysis,
        instance: &[bool],
        favourite: Option<&Favourite>,
        budget: &Budget,
    ) -> Result<AnyRepair> {
        let space = &analysis.space;
        let Some(cells) = &space.cells else { return Ok(AnyRepair::Rows(analysis.repair_of(instance))) };
        let mended = clean::selected(self.database(), space, cells, instance, favourite, budget)?;
        Ok(AnyRepair::Cells(self.cell_repair(mended)))
    }

    pub fn repairs(&self) -> RepairCursor {
        RepairCursor { database: self.clone(), rest: Some(Repairs::default()), is_first: true }
    }

    pub fn count_repairs(&self, budget: &Budget) -> Result<String> {
        let space = &self.analysis(budget)?.space;
        self.stats.time("count", || Ok(repair::count(space, budget)?.to_string()))
    }
}

/// Lists the repairs of a database, one at each call.
pub struct RepairCursor {
    database: WholeDatabase,
    /// `None` at the end of the list, and after an error.
    rest: Option<Repairs>,
    /// Only the first repair comes with notes.
    is_first: bool,
}

impl RepairCursor {
    pub fn next(&mut self, budget: &Budget) -> Option<Result<AnyRepair>> {
        let mut rest = self.rest.take()?;
        let next = self.database.analysis(budget).and_then(|analysis| {
            let instance = self.database.stats.time("repair", || rest.next(&analysis.space, budget))?;
            instance.map(|instance| self.database.repair_of(analysis, instance, None, budget)).transpose()
        });
        if let Ok(Some(repair)) = &next {
            if std::mem::take(&mut self.is_first) {
                self.database.note_surprises(repair);
            }
            self.rest = Some(rest);
        }
        next.transpose()
    }
}
