//! The least sum of events that are too entwined to eliminate, by MaxSAT.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Signed, Zero};

use crate::answer::Context;
use crate::answer::lineage::{Lineage, Summand};
use crate::answer::solve::{Prover, part_for};
use crate::datalog::Event;
use crate::error::{ErrorKind, Result};
use crate::repair::{Oracle, integers, minimise};
use crate::table::Number;

/// How the search for a least sum ended.
pub enum MaxSatOutcome {
    /// For each term, whether it happens in a repair with the least sum.
    Least(Vec<bool>),
    /// No repair meets the condition.
    Impossible,
    /// The least sum is proved to exceed the sum of the negative amounts by this much, and no more is known.
    Unfinished { excess: Number },
}

/// The condition is that some event of each clause happens.
pub fn solve(
    terms: &[Summand],
    clauses: &[Vec<Event>],
    lineage: &Lineage,
    context: Context,
) -> Result<MaxSatOutcome> {
    context.budget.check()?;
    context.stats.count("sums given to the solver", 1);
    let events = terms.iter().map(|term| term.event);
    let part = part_for(context, lineage, events.clone());
    let mut prover = Prover::new(context, lineage, &part)?;
    let lits = prover.lits(events)?;
    for clause in clauses {
        let clause: Vec<_> = clause.iter().map(|&event| prover.lit(event)).collect();
        prover.sat().require(clause);
    }

    // A negative weight is counted in advance, and then it costs its size if the event does not happen.
    let (weights, scale) = integers(terms.iter().map(|term| &term.amount), context.budget)?;
    let mut costs = BTreeMap::new();
    for (&lit, weight) in lits.iter().zip(weights) {
        if !weight.is_zero() {
            let costly = if weight.is_negative() { !lit } else { lit };
            *costs.entry(costly).or_default() += weight.abs();
        }
    }
    let mut proved_cost = BigInt::zero();
    match minimise(&mut prover, costs.into_iter().collect(), &mut proved_cost) {
        Ok(Some(_)) => Ok(MaxSatOutcome::Least(lits.iter().map(|&lit| prover.sat().value(lit)).collect())),
        Ok(None) => Ok(MaxSatOutcome::Impossible),
        Err(error) if error.kind() == ErrorKind::Stopped => {
            Ok(MaxSatOutcome::Unfinished { excess: BigRational::new(proved_cost, scale).into() })
        }
        Err(error) => Err(error),
    }
}
