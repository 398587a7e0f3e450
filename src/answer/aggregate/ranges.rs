//! The lowest and the highest value of an expression over the repairs.

use std::sync::Arc;
use std::time::Duration;

use rayon::prelude::*;

use super::algebra::Amount::{Known, Varying};
use super::evaluator::Evaluator;
use super::extremes::{self, Ends, ValueTerm};
use super::fraction::{Fraction, FractionEnd};
use super::gather::Gathered;
use super::symbolic::Symbolic;
use crate::answer::Context;
use crate::answer::decide::Decider;
use crate::answer::lineage::Lineage;
use crate::answer::optimum::Method;
use crate::datalog::{Annotation, Event, Frame};
use crate::error::Result;
use crate::program::{Expr, intern};
use crate::syntax::ast::{Aggregate, Comparison};
use crate::table::{Datum, Value};

/// A row of bindings, and the event that says which repairs count.
#[derive(Clone, Copy)]
pub struct Asked {
    pub row: usize,
    pub given: Event,
}

/// The cases of one range in which the value is known.
struct KnownCases {
    range: usize,
    terms: Vec<ValueTerm>,
}

/// A case of one range in which the value still varies.
struct VaryingCase {
    range: usize,
    given: [Event; 2],
    fraction: Arc<Fraction>,
}

/// The range of the expression in each row that is asked about.
pub fn ranges(expr: &Expr, frame: &Frame, asked: &[Asked], evaluator: &mut Evaluator) -> Result<Vec<Ends>> {
    let context = evaluator.algebra.context;
    let pool = context.database.pool;
    let handles = expr.handles();
    let mut symbolic = Symbolic::new(&mut evaluator.algebra, &evaluator.gathered, frame);
    let mut ranges = vec![Ends::NONE; asked.len()];
    let mut known = Vec::new();
    let mut varying = Vec::new();
    // Of known values that exclude each other, the one that a repair has is also its least.
    let mut function = Aggregate::Min;
    for (range, &Asked { row, given }) in asked.iter().enumerate() {
        symbolic.row = row;
        if given == Event::TRUE
            && let Some(binding) = symbolic.constant_binding(&handles)
        {
            ranges[range] = Ends::at(expr.value(&binding, pool)?);
            continue;
        }
        if let Expr::Aggregate(handle) = expr
            && let Gathered::Extreme(min_or_max, terms) = symbolic.gathered(*handle)
        {
            let within = |term: &ValueTerm| ValueTerm {
                event: symbolic.algebra.lineage.and(given, term.event),
                ..*term
            };
            known.push(KnownCases { range, terms: terms.iter().map(within).collect() });
            function = *min_or_max;
            continue;
        }
        let mut terms = Vec::new();
        for (event, amount) in symbolic.cases(expr)? {
            match amount {
                Known(value) => {
                    terms.push(ValueTerm { event: symbolic.algebra.lineage.and(given, event), value })
                }
                Varying(fraction) => varying.push(VaryingCase { range, given: [given, event], fraction }),
            }
        }
        if !terms.is_empty() {
            known.push(KnownCases { range, terms });
        }
    }

    let solver_time = evaluator.solver_time;
    let lineage = evaluator.lineage();
    let terms = known.iter().map(|cases| cases.terms.iter().copied());
    for (cases, ends) in
        known.iter().zip(extremes::ranges(terms, function, lineage, &Decider::general(context)))
    {
        ranges[cases.range] = ends;
    }
    for (case, ends) in varying.iter().zip(ends_of_fractions(&varying, solver_time, lineage, context)?) {
        let Some([low, high]) = ends else { continue };
        let cell = |end: FractionEnd| intern(&end.value.map_or(Datum::Null, Datum::Number), pool);
        let is_exact = low.is_exact && high.is_exact;
        let ends = Ends { low: cell(low)?, high: cell(high)?, is_exact };
        ranges[case.range] = ranges[case.range].hull(ends, pool);
    }
    Ok(ranges)
}

/// What takes no solver goes first, so that one hard range does not use up the time of all.
fn ends_of_fractions(
    cases: &[VaryingCase],
    solver_time: Option<Duration>,
    lineage: &Lineage,
    context: Context,
) -> Result<Vec<Option<[FractionEnd; 2]>>> {
    let solve =
        |case: &VaryingCase, dearest, context| case.fraction.ends(&case.given, dearest, lineage, context);
    let cheap: Vec<_> =
        cases.par_iter().map(|case| solve(case, Method::Elimination, context)).collect::<Result<_>>()?;
    let budget = &solver_time.map_or_else(|| context.budget.clone(), |time| context.budget.within(time));
    let finish = |(case, cheap): (&VaryingCase, Option<[FractionEnd; 2]>)| {
        let is_open = cheap.iter().flatten().any(|end| !end.is_exact);
        if is_open && budget.check().is_ok() {
            solve(case, Method::Solver, Context { budget, ..context })
        } else {
            Ok(cheap)
        }
    };
    cases.par_iter().zip(cheap).map(finish).collect()
}

/// An event that some repair has, and that gives the expression this end of its range, if that row reaches it.
pub fn reaching(
    expr: &Expr,
    frame: &Frame,
    asked: Asked,
    end: Value,
    evaluator: &mut Evaluator,
) -> Result<Option<Event>> {
    let context = evaluator.algebra.context;
    let mut symbolic = Symbolic::new(&mut evaluator.algebra, &evaluator.gathered, frame);
    symbolic.row = asked.row;
    let cases = symbolic.cases(expr)?;
    let algebra = symbolic.algebra;
    let mut events = Vec::new();
    for (event, amount) in cases {
        let mut parts = vec![asked.given, event];
        let Varying(fraction) = &amount else {
            parts.push(algebra.compare(&amount, Comparison::Equal, &Known(end))?);
            events.push(algebra.lineage.all(parts));
            continue;
        };
        let ends = fraction.ends(&parts, Method::Solver, &algebra.lineage, context)?;
        context.budget.check()?;
        let wanted = algebra.number(&Known(end));
        if let Some(found) = ends.into_iter().flatten().find(|found| found.value == wanted) {
            parts.extend(fraction.reaching(&found));
            return Ok(Some(algebra.lineage.all(parts)));
        }
    }
    Ok(algebra.first_possible(&events)?.map(|at| events[at]))
}
