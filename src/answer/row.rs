//! The row that `explain` is asked about: it is found by the text of its cells, and each end of its ranges
//! gets an event that reaches it.

use super::Context;
use super::aggregate::{Ends, Evaluator, ranges, reaching};
use super::candidates::Candidates;
use super::decide::{Decider, Effort};
use crate::datalog::{Event, Frame};
use crate::error::{Problem, Result};
use crate::hint::Hint;
use crate::program::{Output, Query, Var};
use crate::syntax::list;
use crate::table::{Date, Datum, Number, Pool, Value, parse_boolean};

pub struct ExplainedRow {
    /// The event that the row is an answer.
    pub event: Event,
    pub ends: Vec<ReachedEnd>,
}

/// One end of one range of the row.
pub struct ReachedEnd {
    pub column: usize,
    pub is_low: bool,
    pub value: Value,
    /// An event that happens in some repair. Every repair in which it happens gives the value.
    pub event: Event,
}

#[derive(Clone, Copy, PartialEq)]
enum Matching {
    Strict,
    /// Spaces around text are ignored, and an empty cell or the word `null` stands for null.
    Loose,
}

impl ExplainedRow {
    /// If no candidate answer has these cells, the row's event is `FALSE`.
    pub fn find(
        query: &Query,
        cells: &[&str],
        evaluator: &mut Evaluator,
        context: Context,
    ) -> Result<ExplainedRow> {
        let vars = vars_of_cells(query, cells)?;
        let candidates = Candidates::of(query, evaluator)?;
        match rows_with_cells(&candidates.rows.frame, &vars, cells, context.database.pool)[..] {
            [] => Ok(ExplainedRow { event: Event::FALSE, ends: Vec::new() }),
            [row] => {
                let ends = reached_ends(query, &candidates, row, evaluator, context)?;
                Ok(ExplainedRow { event: candidates.rows.event(row), ends })
            }
            ref rows => {
                let problem =
                    Problem::new("explain", format!("{} rows or groups have these cells", rows.len()));
                let help = "after the cells, give the keys of `group by` that are not selected";
                Err(problem.at(&query.span, "in this query").help(help).into())
            }
        }
    }
}

fn reached_ends(
    query: &Query,
    candidates: &Candidates,
    row: usize,
    evaluator: &mut Evaluator,
    context: Context,
) -> Result<Vec<ReachedEnd>> {
    let is_certain = query.has_ranges()
        && Decider::general(context).possible(
            evaluator.lineage(),
            &[!candidates.rows.event(row)],
            Effort::Full,
        ) == [Some(false)];
    let bindings = candidates.bindings_of(row, is_certain);
    let frame = &candidates.bindings.frame;
    let mut reached = Vec::new();
    for (column, output) in query.outputs.iter().enumerate() {
        let Output::Range(expr) = output else { continue };
        let of_bindings = ranges(expr, frame, &bindings, evaluator)?;
        let Ends { low, high, is_exact } =
            of_bindings.iter().fold(Ends::NONE, |hull, &ends| hull.hull(ends, context.database.pool));
        if !is_exact {
            return Err(context.budget.stop());
        }
        if low.is_null() {
            continue;
        }
        for (is_low, value) in [(true, low), (false, high)] {
            let event = if low == high {
                Some(Event::TRUE)
            } else {
                let has_this_end = |ends: &Ends| value == if is_low { ends.low } else { ends.high };
                let binding = bindings[of_bindings.iter().position(has_this_end).unwrap_or_default()];
                reaching(expr, frame, binding, value, evaluator)?
            };
            if let Some(event) = event {
                reached.push(ReachedEnd { column, is_low, value, event });
            }
        }
    }
    Ok(reached)
}

/// The variables that the cells give values for: the plain outputs, and then the keys that are not selected.
/// It fails if there are too few cells or too many.
pub fn vars_of_cells(query: &Query, cells: &[&str]) -> Result<Vec<Var>> {
    let plain =
        query.outputs.iter().zip(&query.columns).filter(|(output, _)| matches!(output, Output::Plain(_)));
    let required = plain.clone().count();
    let mut vars: Vec<Var> = plain.clone().flat_map(|(output, _)| output.vars()).collect();
    vars.extend(&query.identity()[query.plain_vars().len()..]);
    if (required..=vars.len()).contains(&cells.len()) {
        return Ok(vars);
    }
    let columns = list(plain.map(|(_, title)| format!("`{title}`")), ", ");
    let message = match (required, cells.len()) {
        (0, _) => "this query has no column that a row could name".into(),
        (_, 0) => format!("one row is explained at a time, and this query asks for {columns}"),
        (_, given) => format!("a row has a cell for {columns}, but this gives {given}"),
    };
    Err(Problem::new("explain", message).at(&query.span, "has outputs").help(Hint::NameRow).into())
}

/// The rows that match the cells strictly or, if there are none, loosely.
pub fn rows_with_cells(frame: &Frame, vars: &[Var], cells: &[&str], pool: &Pool) -> Vec<usize> {
    let rows = |matching: Matching| -> Vec<usize> {
        let has_cells = |&row: &usize| {
            vars.iter()
                .zip(cells)
                .all(|(&var, cell)| represents(cell, &pool.get(frame.column(var)[row]), matching))
        };
        (0..frame.len()).filter(has_cells).collect()
    };
    let strict = rows(Matching::Strict);
    if strict.is_empty() { rows(Matching::Loose) } else { strict }
}

fn represents(cell: &str, datum: &Datum, matching: Matching) -> bool {
    let word = cell.trim();
    match datum {
        Datum::Text(text) => *text == cell || (matching == Matching::Loose && *text == word),
        Datum::Number(number) => match Number::parse(word) {
            Ok(parsed) => parsed == *number,
            Err(_) => number.to_string() == word,
        },
        Datum::Date(date) => Date::parse(word) == Some(*date),
        Datum::Boolean(truth) => parse_boolean(word) == Some(*truth),
        Datum::Null => matching == Matching::Loose && matches!(word, "" | "null"),
    }
}
