//! The sums and the events that the value of an expression is made of.

use super::algebra::Amount::Varying;
use super::evaluator::Evaluator;
use super::gather::Gathered;
use super::linear::Linear;
use super::ranges::Asked;
use super::symbolic::Symbolic;
use crate::datalog::{Annotation, Event, Frame};
use crate::error::Result;
use crate::program::Expr;

/// Two repairs that agree on all of these give the expression one value.
#[derive(Default)]
pub struct Ingredients {
    pub sums: Vec<Linear>,
    /// The events that choose among its cases.
    pub events: Vec<Event>,
    /// Whether a sum is rounded.
    pub is_rounded: bool,
}

impl Ingredients {
    /// The sum that the expression is, but for any rounding, if it is one.
    pub fn only_sum(&self) -> Option<&Linear> {
        match &self.sums[..] {
            [sum] if self.events.is_empty() => Some(sum),
            _ => None,
        }
    }
}

/// The ingredients of the expression in all the rows that are asked about.
pub fn ingredients(
    expr: &Expr,
    frame: &Frame,
    asked: &[Asked],
    evaluator: &mut Evaluator,
) -> Result<Ingredients> {
    let budget = evaluator.algebra.context.budget;
    let mut symbolic = Symbolic::new(&mut evaluator.algebra, &evaluator.gathered, frame);
    let mut found = Ingredients::default();
    for binding in asked {
        symbolic.row = binding.row;
        // The cases of a `min` or a `max` would each repeat the events of all the better values.
        if let Expr::Aggregate(handle) = expr
            && let Gathered::Extreme(_, terms) = symbolic.gathered(*handle)
        {
            for run in terms.chunk_by(|a, b| a.value == b.value) {
                found
                    .events
                    .push(symbolic.algebra.lineage.any(&mut run.iter().map(|term| term.event).collect()));
            }
            continue;
        }
        for (event, amount) in symbolic.cases(expr)? {
            found.events.push(event);
            let Varying(fraction) = amount else { continue };
            found.is_rounded |= fraction.rounding.is_some();
            found.sums.push(match &fraction.rounding {
                Some(rounding) => {
                    fraction.numerator.times(&rounding.scale).plus(&rounding.shift.clone().into(), budget)?
                }
                None => fraction.numerator.clone(),
            });
            if !fraction.is_linear() {
                found.sums.push(fraction.denominator.clone());
            }
        }
    }
    found.events.retain(|&event| event > Event::TRUE);
    Ok(found)
}
