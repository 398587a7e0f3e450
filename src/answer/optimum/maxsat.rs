//! The least sum over a tangle that is too wide to eliminate.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Signed, Zero};

use crate::answer::Context;
use crate::answer::lineage::{Lineage, Summand};
use crate::answer::solve::{Prover, part_for};
use crate::datalog::Event;
use crate::error::Result;
use crate::repair::{Oracle, integers, minimise_from};
use crate::table::Number;

/// Which terms happen at the optimum, among the repairs that have an event of each clause, if any do.
/// If it is stopped, `excess` is how much more than its negative amounts the sum is proved to be.
pub fn solve(
    terms: &[Summand],
    clauses: &[Vec<Event>],
    excess: &mut Number,
    lineage: &Lineage,
    context: Context,
) -> Result<Option<Vec<bool>>> {
    context.budget.check()?;
    context.stats.count("sums given to the solver", 1);
    let part = part_for(context, lineage, terms.iter().map(|term| term.event));
    let mut prover = Prover::new(context, lineage, &part)?;
    let lits = terms.iter().map(|term| context.budget.check().map(|()| prover.lit(term.event)));
    let lits: Vec<_> = lits.collect::<Result<_>>()?;
    for clause in clauses {
        let clause = Vec::from_iter(clause.iter().map(|&event| prover.lit(event)));
        prover.sat().require(clause);
    }
    // A negative weight is had in advance, and costs its size to lose.
    let (weights, scale) = integers(terms.iter().map(|term| &term.amount), context.budget)?;
    let mut costs = BTreeMap::new();
    for (&lit, weight) in lits.iter().zip(weights).filter(|(_, weight)| !weight.is_zero()) {
        *costs.entry(if weight.is_negative() { !lit } else { lit }).or_default() += weight.abs();
    }
    let mut cost = BigInt::zero();
    let optimum = minimise_from(&mut prover, &[], costs.into_iter().collect(), &mut cost);
    *excess = BigRational::new(cost, scale).into();
    Ok(optimum?.map(|_| lits.iter().map(|&lit| prover.sat().value(lit)).collect()))
}
