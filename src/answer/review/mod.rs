//! Which open conflicts an answer depends on, and how far each can move it.
//!
//! A component with few repairs is one conflict, whose *ways* are those repairs. Any other is a *tangle*, and each of
//! its violations is a conflict. Settling a whole component only picks among today's repairs, so all that is said of
//! it can be exact. For a conflict in a tangle there are only bounds.

mod conflict;
mod doubts;
mod moves;
mod neighbours;
mod open;
mod tangle;
mod weigh;

pub use conflict::OpenConflict;
pub use doubts::Total;
pub use moves::Narrowing;
pub use weigh::{Swings, Weighed};

use super::Context;
use super::aggregate::Evaluator;
use super::decided::Want;
use super::lineage::Lineage;
use super::query::{Listing, Verdict, list_and, verdict_of};
use crate::error::Result;
use crate::program::Query;
use doubts::Doubts;
use open::OpenConflicts;

/// The answer to a query, and the conflicts that it depends on.
pub struct Reviewed {
    pub answer: ReviewedAnswer,
    /// The weightiest first.
    pub conflicts: Vec<Weighed>,
    /// Present if some conflict moves a count or a sum.
    pub swings: Option<Swings>,
}

pub enum ReviewedAnswer {
    Verdict(Verdict),
    Possible(Listing),
}

/// All the conflicts that are open, in the order of their facts.
pub fn open_conflicts(context: Context) -> Result<Vec<OpenConflict>> {
    let components: Vec<usize> = context.space.unsettled_components().collect();
    let mut conflicts = OpenConflicts::of(&components, context)?.conflicts;
    conflicts.retain(OpenConflict::is_open);
    Ok(conflicts)
}

/// The totals are those that the first `listed` conflicts move.
pub fn review(query: &Query, listed: usize, context: Context) -> Result<Reviewed> {
    let weigh = |doubts: Doubts, lineage: &mut Lineage| {
        context.stats.time("weigh the conflicts", || weigh::weigh(doubts, listed, lineage, context))
    };
    if query.outputs.is_empty() {
        let mut evaluator = Evaluator::new(Lineage::new(context.space).over(context.tables), context);
        let event = evaluator.evaluate(query)?.as_event();
        let verdict = verdict_of(event, query, evaluator.lineage(), context);
        let doubts = Doubts::of_verdict(event, verdict, context)?;
        let (conflicts, swings) = weigh(doubts, evaluator.lineage())?;
        return Ok(Reviewed { answer: ReviewedAnswer::Verdict(verdict), conflicts, swings });
    }
    let (listing, (conflicts, swings)) = list_and(query, Want::Possible, context, |evaluated, evaluator| {
        weigh(Doubts::of_rows(query, evaluated, evaluator, context)?, evaluator.lineage())
    })?;
    Ok(Reviewed { answer: ReviewedAnswer::Possible(listing), conflicts, swings })
}
