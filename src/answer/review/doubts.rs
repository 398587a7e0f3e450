//! What is in doubt in an answer, as sums of events: a row is its own event, and a range is the sums that it is made of.

use crate::answer::aggregate::{Ends, Evaluator, Ingredients, Linear, ingredients};
use crate::answer::cells::Cells;
use crate::answer::lineage::{Lineage, Summand};
use crate::answer::query::Evaluated;
use crate::answer::{Context, Verdict, limit};
use crate::datalog::Event;
use crate::error::Result;
use crate::program::{Output, Query};
use crate::table::{Datum, Number, Value};

#[derive(Default)]
pub struct Doubts {
    /// The doubtful rows and the wide ranges that are no counts or sums. Each is the same in any two repairs in which
    /// all its sums are.
    pub others: Vec<Vec<Linear>>,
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
            Verdict::Unknown => doubts.others.push(vec![indicator(event, context)?]),
            Verdict::Undecided => return Err(context.budget.stop()),
            Verdict::True | Verdict::False => {}
        }
        Ok(doubts)
    }

    /// The rows that cannot come into the query's window are left out.
    pub fn of_rows(
        query: &Query,
        Evaluated { candidates, decided, cells }: Evaluated,
        evaluator: &mut Evaluator,
        context: Context,
    ) -> Result<Doubts> {
        context.budget.check()?;
        let rows = limit::within_reach(query, cells, decided, context.database.pool);
        let mut doubts = Doubts::default();
        for row in rows.iter().map(|at| decided.rows.get(at)).filter(|&row| !decided.is_certain(row)) {
            doubts.others.push(vec![indicator(candidates.rows.event(row), context)?]);
        }

        let plain = |at: usize| {
            let outputs = cells[..query.outputs.len()].iter();
            outputs.filter(|cells| matches!(cells, Cells::Plain(_))).map(|cells| cells.ends(at).low).collect()
        };
        for (column, output) in query.outputs.iter().chain(&query.unselected).enumerate() {
            let Cells::Range(ends) = &cells[column] else { continue };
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
                let mut parts = Ingredients::default();
                if let Output::Range(expr) = output {
                    parts = ingredients(expr, &candidates.bindings.frame, &bindings, evaluator)?;
                }
                if bindings.len() > 1 {
                    parts.events.extend(bindings.iter().map(|binding| binding.given));
                }
                if let Some(sum) = parts.only_sum() {
                    let range = (is_certain && !parts.is_rounded).then_some(ends[at]);
                    totals.push(TotalCell { sum: sum.clone(), is_wide, plain: plain(at), range });
                } else if is_wide {
                    is_total = false;
                    let indicators = parts.events.iter().map(|&event| indicator(event, context));
                    doubts
                        .others
                        .push(indicators.chain(parts.sums.into_iter().map(Ok)).collect::<Result<_>>()?);
                }
            }
            if is_total {
                doubts.columns.push(TotalColumn { column, cells: totals });
            } else {
                doubts
                    .others
                    .extend(totals.into_iter().filter(|cell| cell.is_wide).map(|cell| vec![cell.sum]));
            }
        }
        Ok(doubts)
    }

    /// The events of all the sums.
    pub fn events(&self) -> impl Iterator<Item = Event> {
        let totals = self.columns.iter().flat_map(|column| &column.cells).map(|cell| &cell.sum);
        self.others.iter().flatten().chain(totals).flat_map(Linear::terms).map(|term| term.event)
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

/// One where the event happens, and otherwise zero.
fn indicator(event: Event, context: Context) -> Result<Linear> {
    Linear::of([Summand { event, amount: 1.into() }].into_iter(), context.budget)
}
