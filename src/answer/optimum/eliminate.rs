//! The least sum over a narrow tangle, by eliminating the variables that its events depend on.

use super::tables::Tabulator;
use crate::answer::Context;
use crate::answer::lineage::Lineage;
use crate::budget::Budget;
use crate::datalog::Event;
use crate::error::Result;
use crate::repair::{Elimination, First, Variables};
use crate::table::Number;
use crate::tuning::{Shortcut, Threshold};

/// Its tables are the constraints on the variables, and then one for each event.
pub struct Narrow {
    elimination: Elimination,
    first_event: usize,
}

impl Narrow {
    /// `None` if the events are too tangled.
    pub fn of(events: &[Event], lineage: &Lineage, context: Context) -> Result<Option<Narrow>> {
        if Shortcut::Elimination.is_off() {
            return Ok(None);
        }
        let (facts, Context { space, budget, .. }) = (lineage.facts_of(events.iter().copied()), context);
        for first in [First::Network, First::Listing] {
            let Some(variables) = Variables::of(&facts, first, space, budget)? else { break };
            let is_final = !variables.has_skipped_listing;
            let narrow = Narrow::over(variables, events, lineage, budget)?;
            if narrow.is_some() || is_final {
                return Ok(narrow);
            }
        }
        Ok(None)
    }

    fn over(
        mut variables: Variables,
        events: &[Event],
        lineage: &Lineage,
        budget: &Budget,
    ) -> Result<Option<Narrow>> {
        let mut tables = std::mem::take(&mut variables.excerpt.constraints);
        let (first_event, mut tabulator) = (tables.len(), Tabulator::new(&variables, lineage));
        for &event in events {
            if tabulator.add(event, &mut tables).is_none() {
                return Ok(None);
            }
            if tables.len().is_multiple_of(64) {
                budget.check()?;
            }
        }
        let elimination =
            Elimination::of(variables.excerpt.sizes, tables, Threshold::TableCells.get(), budget)?;
        let elimination = elimination.filter(|_| Shortcut::Elimination.is_on());
        Ok(elimination.map(|elimination| Narrow { elimination, first_event }))
    }

    /// Which events happen where their weights add up to the least, if the required ones can all happen.
    pub fn solve<'w>(
        &self,
        weight: impl Fn(usize) -> &'w Number,
        is_required: impl Fn(usize) -> bool,
        budget: &Budget,
    ) -> Result<Option<Vec<bool>>> {
        let event = |table: usize| table.checked_sub(self.first_event);
        let is_required = |table| event(table).is_none_or(&is_required);
        let holds = self.elimination.best(|table| event(table).map(&weight), is_required, budget)?;
        Ok(holds.map(|mut holds| holds.split_off(self.first_event)))
    }
}
