//! What is in doubt in an answer, as sums of events: a row is its own event, and a range is the sums that it is made of.

use crate::answer::aggregate::{Ends, Evaluator, Ingredients, Linear, ingredients};
use crate::answer::cells::Cells;
use crate::answer::lineage::{Lineage, Summand};
use crate::answer::query::Evaluated;
use crate::answer::{Context, Verdict, limit};
use crate::datalog::Event;
use crate::error::Result;
use crate::program::{Output, Query};
use crate::table::{Datum, Number, Rows, Value};

#[derive(Default)]
pub struct Doubts {
    /// The event of each doubtful row, not negated, in ascending order.
    pub rows: Vec<Event>,
    /// The wide ranges that are no counts or sums. Each has one value in any two repairs in which all its sums have.
    pub ranges: Vec<Vec<Linear>>,
    /// The columns that are counts or sums.
    pub columns: Vec<TotalColumn>,
}

pub struct TotalColumn {
    pub column: usize,
    /// Those that vary.
    pub cells: Vec<TotalCell>,
}

/// A count or a sum in one row, before any rounding.
pub struct TotalCell {
    pub sum: Linear,
    /// Whether its range has two ends. If not, it varies only by being absent.
    pub is_wide: bool,
    /// The row's plain outputs.
    plain: Vec<Value>,
    /// Its least and greatest values, where the answer has them.
    range: Option<Ends>,
}

/// The range of a count or a sum over all the repairs. It is zero in those that lack its rows.
pub struct Total {
    /// The row's plain outputs.
    pub cells: Vec<Value>,
    pub low: Number,
    pub high: Number,
    /// False if these are outer bounds.
    pub is_exact: bool,
}

impl Doubts {
    pub fn of_verdict(event: Event, verdict: Verdict, context: Context) -> Result<Doubts> {
        let mut doubts = Doubts::default();
        match verdict {
            Verdict::Unknown => doubts.rows.push(event.positive()),
            Verdict::Undecided => return Err(context.budget.stop()),
            Verdict::True | Verdict::False => {}
        }
        Ok(doubts)
    }

    /// The rows that cannot come into the query's window are left out.
    pub fn of_rows(
        query: &Query,
        evaluated: Evaluated,
        evaluator: &mut Evaluator,
        context: Context,
    ) -> Result<Doubts> {
        context.budget.check()?;
        let Evaluated { candidates, decided, cells } = evaluated;
        let rows = limit::within_reach(query, cells, decided, context.database.pool);
        let mut doubts = Doubts::default();
        for row in rows.iter().map(|at| decided.rows.get(at)).filter(|&row| !decided.is_certain(row)) {
            doubts.rows.push(candidates.rows.event(row).positive());
        }
        doubts.rows.sort_unstable();
        for column in 0..cells.len() {
            doubts.add_column(column, &rows, query, evaluated, evaluator, context)?;
        }
        Ok(doubts)
    }

    /// Adds the ranges of a column, if it has any. `rows` are places among the listed rows.
    fn add_column(
        &mut self,
        column: usize,
        rows: &Rows,
        query: &Query,
        Evaluated { candidates, decided, cells }: Evaluated,
        evaluator: &mut Evaluator,
        context: Context,
    ) -> Result<()> {
        let Cells::Range(ends) = &cells[column] else { return Ok(()) };
        let output = query.outputs.iter().chain(&query.unselected).nth(column);
        let plain = |at: usize| {
            let outputs = cells[..query.outputs.len()].iter();
            outputs.filter(|cells| matches!(cells, Cells::Plain(_))).map(|cells| cells.ends(at).low).collect()
        };
        let mut totals = Vec::new();
        let mut is_total = column < query.outputs.len();
        for at in rows.iter() {
            let row = decided.rows.get(at);
            let is_certain = decided.is_certain(row);
            let is_wide = ends[at].low != ends[at].high || !ends[at].is_exact;
            if is_certain && !is_wide {
                continue;
            }
            let bindings = candidates.bindings_of(row, is_certain);
            let mut parts = match output {
                Some(Output::Range(expr)) => {
                    ingredients(expr, &candidates.bindings.frame, &bindings, evaluator)?
                }
                _ => Ingredients::default(),
            };
            if bindings.len() > 1 {
                parts.events.extend(bindings.iter().map(|binding| binding.given));
            }
            if let Some(sum) = parts.only_sum() {
                let range = (is_certain && !parts.is_rounded).then_some(ends[at]);
                totals.push(TotalCell { sum: sum.clone(), is_wide, plain: plain(at), range });
            } else if is_wide {
                is_total = false;
                self.ranges.push(as_sums(parts, context)?);
            }
        }
        if is_total {
            self.columns.push(TotalColumn { column, cells: totals });
        } else {
            self.ranges.extend(totals.into_iter().filter(|cell| cell.is_wide).map(|cell| vec![cell.sum]));
        }
        Ok(())
    }

    /// The events of the rows and of all the sums.
    pub fn events(&self) -> impl Iterator<Item = Event> {
        let totals = self.columns.iter().flat_map(|column| &column.cells).map(|cell| &cell.sum);
        let terms = self.ranges.iter().flatten().chain(totals).flat_map(Linear::terms);
        terms.map(|term| term.event).chain(self.rows.iter().copied())
    }
}

impl TotalCell {
    pub fn total(&self, lineage: &Lineage, context: Context) -> Total {
        let cells = self.plain.clone();
        if let Some(Ends { low, high, is_exact }) = self.range
            && let [Datum::Number(low), Datum::Number(high)] =
                [low, high].map(|end| context.database.pool.get(end))
        {
            return Total { cells, low, high, is_exact };
        }
        let (bounds, is_exact) = self.sum.range_without_solver(lineage, context);
        Total { cells, low: bounds.low, high: bounds.high, is_exact }
    }
}

/// Each event is a sum of one term. The earlier ones get greater amounts, since the best value of a `min` or a `max`
/// matters most.
fn as_sums(Ingredients { mut sums, events, .. }: Ingredients, context: Context) -> Result<Vec<Linear>> {
    for (&event, amount) in events.iter().rev().zip(1..) {
        sums.push(Linear::of([Summand { event, amount: amount.into() }].into_iter(), context.budget)?);
    }
    Ok(sums)
}
