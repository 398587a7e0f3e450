//! The lowest and the highest value of an expression over the repairs.

use std::sync::Arc;

use rayon::prelude::*;

use super::algebra::Amount::{Known, Varying};
use super::evaluator::Evaluator;
use super::extremes::{self, Ends};
use super::fraction::{End, Fraction};
use super::gather::{Gathered, Term};
use super::symbolic::Symbolic;
use crate::answer::decide::{Decider, Effort};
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

pub fn ranges(expr: &Expr, frame: &Frame, asked: &[Asked], evaluator: &mut Evaluator) -> Result<Vec<Ends>> {
    let (context, handles) = (evaluator.algebra.context, expr.handles());
    let (pool, mut symbolic) =
        (context.database.pool, Symbolic::new(&mut evaluator.algebra, &evaluator.gathered, frame));
    // Of known values that exclude each other, the one that a repair has is also its least.
    let (mut function, mut known, mut varying) =
        (Aggregate::Min, Vec::<(usize, Vec<Term>)>::new(), Vec::new());
    let mut ends = vec![Ends::NONE; asked.len()];
    for (at, &Asked { row, given }) in asked.iter().enumerate() {
        symbolic.row = row;
        if let Some(binding) = symbolic.fixed(&handles).filter(|_| given == Event::TRUE) {
            ends[at] = Ends::at(expr.value(&binding, pool)?);
            continue;
        }
        if let Expr::Aggregate(handle) = expr
            && let Gathered::Extreme(which, terms) = symbolic.gathered(*handle)
        {
            let within = |&(event, value): &Term| (symbolic.algebra.lineage.and(given, event), value);
            known.push((at, terms.iter().map(within).collect()));
            function = *which;
            continue;
        }
        let mut terms = Vec::new();
        for (event, amount) in symbolic.cases(expr)? {
            match amount {
                Known(value) => terms.push((symbolic.algebra.lineage.and(given, event), value)),
                Varying(fraction) => varying.push((at, [given, event], fraction)),
            }
        }
        known.extend((!terms.is_empty()).then_some((at, terms)));
    }

    let lineage = evaluator.lineage();
    let found = extremes::ranges(
        known.iter().map(|(_, terms)| terms.iter().copied()),
        function,
        lineage,
        &Decider::general(context),
    );
    known.iter().zip(found).for_each(|((at, _), found)| ends[*at] = found);
    let solve = |(_, given, fraction): &(_, [Event; 2], Arc<Fraction>), effort| {
        fraction.ends(given, effort, lineage, context)
    };
    // What takes no solver goes first, so that one hard range does not use up the time of all.
    let cheap = varying.par_iter().map(|it| solve(it, Effort::Cheap)).collect::<Result<Vec<_>>>()?;
    let found = varying.par_iter().zip(cheap).map(|(it, cheap)| {
        let is_open = cheap.iter().flatten().any(|end| !end.is_exact) && context.budget.check().is_ok();
        if is_open { solve(it, Effort::Full) } else { Ok(cheap) }
    });
    for ((at, ..), found) in varying.iter().zip(found.collect::<Result<Vec<_>>>()?) {
        let Some([low, high]) = found else { continue };
        let is_exact = low.is_exact && high.is_exact;
        let [low, high] = [low, high].map(|end| intern(&end.value.map_or(Datum::Null, Datum::Number), pool));
        ends[*at] = ends[*at].hull(Ends { low: low?, high: high?, is_exact }, pool);
    }
    Ok(ends)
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
    let (cases, algebra, mut events) = (symbolic.cases(expr)?, symbolic.algebra, Vec::new());
    for (event, amount) in cases {
        let mut parts = vec![asked.given, event];
        match &amount {
            Known(_) => parts.push(algebra.compare(&amount, Comparison::Equal, &Known(end))?),
            Varying(fraction) => {
                let ends = fraction.ends(&parts, Effort::Full, &algebra.lineage, context)?;
                context.budget.check()?;
                let is_it = |it: &End| it.value == algebra.number(&Known(end));
                let Some(found) = ends.into_iter().flatten().find(is_it) else { continue };
                return Ok(Some(algebra.lineage.all([parts, fraction.reaching(&found)].concat())));
            }
        }
        events.push(algebra.lineage.all(parts));
    }
    Ok(algebra.first_possible(&events)?.map(|at| events[at]))
}
