//! Which open conflicts an answer depends on, and how far each can move it.
//!
//! A component with few repairs is one conflict, whose *ways* are those repairs. The user sees them as options. Any other
//! component is a *tangle*, and each of its violations is a conflict. Settling a whole component only picks among today's
//! repairs, so all that is said of it can be exact. For a conflict in a tangle there are only bounds.

mod conflict;
mod dependents;
mod doubts;
mod moves;
mod neighbours;
mod open;
mod tangle;
mod weigh;

use std::time::Duration;

pub use conflict::OpenConflict;
pub use doubts::Total;
pub use moves::Narrowing;
pub use weigh::{Swings, WeighedConflict};

use super::Context;
use super::aggregate::Evaluator;
use super::decided::Want;
use super::lineage::Lineage;
use super::query::{Listing, Verdict, list_and, verdict_of};
use crate::error::Result;
use crate::program::Query;
use doubts::Doubts;
use open::OpenConflicts;

/// How long the solver may look for the ends of the ranges. The conflicts do not depend on those, and the ranges that are
/// hardest to find are the ones most in need of a review.
const SOLVER_TIME: Duration = Duration::from_secs(1);

/// The answer to a query, and the conflicts that it depends on.
pub struct Reviewed {
    pub verdict: Option<Verdict>,
    /// The possible answers. A range that takes the solver long has outer bounds.
    pub listing: Listing,
    /// The weightiest first.
    pub conflicts: Vec<WeighedConflict>,
    /// Present if some conflict moves a count or a sum.
    pub swings: Option<Swings>,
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
    let mut evaluator = Evaluator::new(Lineage::new(context.space).over(context.tables), context);
    evaluator.solver_time = Some(SOLVER_TIME);
    if query.outputs.is_empty() {
        let event = evaluator.evaluate(query)?.as_event();
        let (verdict, listing) = verdict_of(event, query, Want::Possible, evaluator.lineage(), context);
        let (conflicts, swings) = weigh(Doubts::of_verdict(event, verdict, context)?, evaluator.lineage())?;
        return Ok(Reviewed { verdict: Some(verdict), listing, conflicts, swings });
    }
    let (listing, (conflicts, swings)) =
        list_and(query, Want::Possible, evaluator, context, |evaluated, evaluator| {
            weigh(Doubts::of_rows(query, evaluated, evaluator, context)?, evaluator.lineage())
        })?;
    context.budget.check()?;
    Ok(Reviewed { verdict: None, listing, conflicts, swings })
}
