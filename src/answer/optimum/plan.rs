//! The least sum of some events, or their counts, by eliminating the variables that they depend on.

use num_bigint::BigUint;

use super::tables::Tabulator;
use crate::answer::Context;
use crate::answer::lineage::Lineage;
use crate::budget::Budget;
use crate::datalog::Event;
use crate::error::Result;
use crate::repair::{Elimination, Excerpt, Grain, TableCounts};
use crate::table::Number;
use crate::tuning::{Shortcut, Threshold};

/// An elimination whose tables are the constraints of some models, and then one for each event.
pub struct EliminationPlan {
    elimination: Elimination,
    first_event: usize,
}

impl EliminationPlan {
    /// `None` if some table would be too large.
    pub fn of(events: &[Event], lineage: &Lineage, context: Context) -> Result<Option<EliminationPlan>> {
        if Shortcut::Elimination.is_off() {
            return Ok(None);
        }
        let Context { space, budget, .. } = context;
        let facts = lineage.facts_of(events.iter().copied());
        let Some(fine) = space.excerpt(&facts, Grain::Fine, budget)? else { return Ok(None) };
        let network_count = fine.network_count;
        let plan = EliminationPlan::over(fine, events, lineage, budget)?;
        if plan.is_some() || network_count == 0 {
            return Ok(plan);
        }
        // An event that names many facts of one network may fit once that component is a single variable.
        match space.excerpt(&facts, Grain::Coarse, budget)? {
            Some(coarse) if coarse.network_count < network_count => {
                EliminationPlan::over(coarse, events, lineage, budget)
            }
            _ => Ok(None),
        }
    }

    fn over(
        mut excerpt: Excerpt,
        events: &[Event],
        lineage: &Lineage,
        budget: &Budget,
    ) -> Result<Option<EliminationPlan>> {
        let mut tables = std::mem::take(&mut excerpt.constraints);
        let first_event = tables.len();
        let mut tabulator = Tabulator::new(&excerpt, lineage);
        for &event in events {
            if !tabulator.add(event, &mut tables) {
                return Ok(None);
            }
            if tables.len().is_multiple_of(64) {
                budget.check()?;
            }
        }
        match Elimination::of(excerpt.variables, tables, Threshold::TableCells.get(), budget)? {
            Some(elimination) if Shortcut::Elimination.is_on() => {
                Ok(Some(EliminationPlan { elimination, first_event }))
            }
            _ => Ok(None),
        }
    }

    /// How many repairs have all the required events, up to a factor that is the same for any of them.
    pub fn count(&self, is_required: impl Fn(usize) -> bool, budget: &Budget) -> Result<BigUint> {
        self.elimination.count(|table| table.checked_sub(self.first_event).is_none_or(&is_required), budget)
    }

    /// That count, and in how many of those repairs each event happens. `None` if they take too much memory.
    pub fn count_each(
        &self,
        is_required: impl Fn(usize) -> bool,
        budget: &Budget,
    ) -> Result<Option<TableCounts>> {
        let is_table_required = |table: usize| table.checked_sub(self.first_event).is_none_or(&is_required);
        let counts = self.elimination.count_each(is_table_required, budget)?;
        Ok(counts
            .map(|mut counts| TableCounts { holding: counts.holding.split_off(self.first_event), ..counts }))
    }

    /// For each event, whether it happens in a repair where their weights add up to the least.
    /// `None` if no repair has all the required events.
    pub fn least<'w>(
        &self,
        weight: impl Fn(usize) -> Option<&'w Number>,
        is_required: impl Fn(usize) -> bool,
        budget: &Budget,
    ) -> Result<Option<Vec<bool>>> {
        let event_of = |table: usize| table.checked_sub(self.first_event);
        let weight_of_table = |table| event_of(table).and_then(&weight);
        let is_table_required = |table| event_of(table).is_none_or(&is_required);
        let holds = self.elimination.least(weight_of_table, is_table_required, budget)?;
        Ok(holds.map(|mut holds| holds.split_off(self.first_event)))
    }
}
