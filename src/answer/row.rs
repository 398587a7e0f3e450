//! One row of an answer, found by how its cells are spelt, and the events that reach the ends of its ranges.

use super::Context;
use super::aggregate::{Ends, Evaluator, ranges, reaching};
use super::candidates::Candidates;
use super::decide::{Decider, Effort};
use crate::datalog::Event;
use crate::error::{Problem, Result};
use crate::hint::Hint;
use crate::program::{Output, Query, Var};
use crate::syntax::list;
use crate::table::{Date, Datum, Number, Value, spelt_truth};

pub struct Row {
    /// That a repair gives it.
    pub event: Event,
    pub ends: Vec<Reached>,
}

pub struct Reached {
    pub column: usize,
    pub is_low: bool,
    pub value: Value,
    /// Some repair has it, and each that does gives the value.
    pub event: Event,
}

impl Row {
    pub fn find(query: &Query, cells: &[&str], evaluator: &mut Evaluator, context: Context) -> Result<Row> {
        let (vars, pool) = (named(query, cells)?, context.database.pool);
        let candidates = Candidates::of(query, evaluator)?;
        let (frame, mut ends) = (&candidates.rows.frame, Vec::new());
        let fits = |row: usize, is_loose: bool| {
            vars.iter()
                .zip(cells)
                .all(|(&var, cell)| spells(cell, &pool.get(frame.column(var)[row]), is_loose))
        };
        let matching = |is_loose| Vec::from_iter((0..frame.len()).filter(|&row| fits(row, is_loose)));
        let row = match [false, true].into_iter().map(matching).find(|rows| !rows.is_empty()).as_deref() {
            None => return Ok(Row { event: Event::FALSE, ends }),
            Some(&[row]) => row,
            Some(rows) => {
                let problem =
                    Problem::new("explain", format!("{} rows or groups have these cells", rows.len()));
                let help = "after the cells, give the keys of `group by` that are not selected";
                return Err(problem.at(&query.span, "in this query").help(help).into());
            }
        };
        let event = candidates.rows.event(row);
        let is_certain = query.has_ranges()
            && Decider::general(context).possible(evaluator.lineage(), &[!event], Effort::Full)
                == [Some(false)];
        let (asked, frame) = (candidates.asked(row, is_certain), &candidates.bindings.frame);
        for (column, output) in query.outputs.iter().enumerate() {
            let Output::Range(expr) = output else { continue };
            let found = ranges(expr, frame, &asked, evaluator)?;
            let Ends { low, high, is_exact } = found.iter().fold(Ends::NONE, |a, &b| a.hull(b, pool));
            if !is_exact {
                return Err(context.budget.stop());
            }
            for (is_low, value) in [(true, low), (false, high)].into_iter().filter(|_| !low.is_null()) {
                let at = found
                    .iter()
                    .position(|ends| value == if is_low { ends.low } else { ends.high })
                    .unwrap_or_default();
                let event = if low == high {
                    Some(Event::TRUE)
                } else {
                    reaching(expr, frame, asked[at], value, evaluator)?
                };
                ends.extend(event.map(|event| Reached { column, is_low, value, event }));
            }
        }
        Ok(Row { event, ends })
    }
}

/// The variables that the cells are for: the plain outputs, and perhaps the keys that are not selected.
fn named(query: &Query, cells: &[&str]) -> Result<Vec<Var>> {
    let plain =
        query.outputs.iter().zip(&query.columns).filter(|(output, _)| matches!(output, Output::Plain(_)));
    let (mut vars, count) =
        (Vec::from_iter(plain.clone().flat_map(|(output, _)| output.vars())), plain.clone().count());
    vars.extend(&query.identity()[query.plain_vars().len()..]);
    if (count..=vars.len()).contains(&cells.len()) {
        return Ok(vars);
    }
    let columns = list(plain.map(|(_, title)| format!("`{title}`")), ", ");
    let message = match (count, cells.len()) {
        (0, _) => "this query has no column that a row could name".into(),
        (_, 0) => format!("one row is explained at a time, and this query asks for {columns}"),
        (_, given) => format!("a row has a cell for {columns}, but this gives {given}"),
    };
    Err(Problem::new("explain", message).at(&query.span, "has outputs").help(Hint::NameRow).into())
}

/// Only a loose match ignores spaces around text, and takes a word for null.
fn spells(cell: &str, datum: &Datum, is_loose: bool) -> bool {
    let word = cell.trim();
    match datum {
        Datum::Text(text) => *text == cell || (is_loose && *text == word),
        Datum::Number(number) => {
            Number::parse(word).map_or_else(|_| number.to_string() == word, |it| it == *number)
        }
        Datum::Date(date) => Date::parse(word) == Some(*date),
        Datum::Boolean(truth) => spelt_truth(word) == Some(*truth),
        Datum::Null => is_loose && matches!(word, "" | "null"),
    }
}
