//! Shares: the exact fraction of the repairs that give each answer, and the means of its counts and sums over them.
//! A cell that is too hard to count has the text [`UNDECIDED`].

mod columns;
mod compiled;
mod counter;
mod diagram;
mod distribution;
mod exact;
mod mean;
mod order;
mod sums;
mod translate;

use rayon::prelude::*;

pub use columns::AnswerColumn;
use counter::Counter;
use mean::{Binding, mean};

use super::aggregate::{Asked, Evaluator, linear_total};
use super::candidates::Candidates;
use super::cells::Cells;
use super::decide::Effort;
use super::decided::Decided;
use super::lineage::Lineage;
use super::{Context, Want};
use crate::datalog::{Annotation, Event};
use crate::error::{Error, ErrorKind, Result};
use crate::program::{Expr, Output, Query};
use crate::table::{Column, Datum, Grouping, Lists, Number, Pool, Rows, Table, Value};

/// The cell of a share or a mean that was not counted. It is text, so that it cannot pass for a number.
const UNDECIDED: &str = "undecided";

/// What is left open of the shares of an answer.
#[derive(Clone, Default)]
pub struct Uncounted {
    /// How many rows lack their share or a mean.
    pub rows: usize,
    /// That the time ran out or else, why the first of those cells was too hard.
    pub cause: Option<Error>,
}

/// The rows of an answer, as the candidates behind them.
pub struct ShownRows<'a> {
    pub candidates: &'a Candidates,
    pub decided: &'a Decided,
    /// For each row, its candidate. A `select distinct` may show several as one.
    pub members: Lists<u32>,
}

/// Makes cells of what was counted, and keeps account of what was not.
struct CellMaker<'a> {
    pool: &'a Pool,
    cause: Option<Error>,
}

impl CellMaker<'_> {
    fn cell(&mut self, counted: Result<Option<Number>>) -> Value {
        self.pool.intern(&match counted {
            Ok(number) => number.map_or(Datum::Null, Datum::Number),
            Err(error) => {
                if self.cause.is_none() || error.kind() == ErrorKind::Stopped {
                    self.cause = Some(error);
                }
                Datum::Text(UNDECIDED)
            }
        })
    }

    /// `columns` has those of the shares and the means.
    fn uncounted(self, columns: &[Column]) -> Uncounted {
        if self.cause.is_none() {
            return Uncounted::default();
        }
        let undecided = self.pool.intern(&Datum::Text(UNDECIDED));
        let is_open = |&row: &usize| columns.iter().any(|column| column[row] == undecided);
        Uncounted { rows: (0..columns[0].len()).filter(is_open).count(), cause: self.cause }
    }
}

/// The share of a query without outputs, as a column of one cell.
pub fn of_event(event: Event, lineage: &Lineage, context: Context) -> (Cells, Uncounted) {
    let mut maker = CellMaker { pool: context.database.pool, cause: None };
    let column = shares(&[event], lineage, context, &mut maker);
    (Cells::Plain(column.clone()), maker.uncounted(&[column]))
}

/// All the columns of an answer with shares, given those of its outputs.
pub fn of_rows(
    query: &Query,
    outputs: &[Cells],
    shown: &ShownRows,
    evaluator: &mut Evaluator,
    context: Context,
) -> Result<(Vec<Cells>, Uncounted)> {
    let mut maker = CellMaker { pool: context.database.pool, cause: None };
    // The shares go first, so that no mean uses up their time.
    let events = shown.events(evaluator.lineage());
    let mut counted = vec![shares(&events, evaluator.lineage(), context, &mut maker)];
    let mut all = Vec::new();
    for column in AnswerColumn::all(query, Want::Shares) {
        all.push(match column {
            AnswerColumn::Output(at) => outputs[at].clone(),
            AnswerColumn::Mean(at) => {
                let Output::Range(expr) = &query.outputs[at] else { unreachable!("only a range has a mean") };
                let means = means(expr, &outputs[at], shown, evaluator, context, &mut maker)?;
                Cells::Plain(counted.push_mut(means).clone())
            }
            AnswerColumn::Share => Cells::Plain(counted[0].clone()),
        });
    }
    Ok((all, maker.uncounted(&counted)))
}

impl ShownRows<'_> {
    /// For each row, the event that it is an answer.
    fn events(&self, lineage: &mut Lineage) -> Vec<Event> {
        let event = |&candidate: &u32| {
            let candidate = candidate as usize;
            if self.decided.is_certain(candidate) {
                Event::TRUE
            } else {
                self.candidates.rows.event(candidate)
            }
        };
        let of_row = |members: &[u32]| match members {
            [only] => event(only),
            _ => lineage.any(&mut members.iter().map(event).collect()),
        };
        self.members.iter().map(of_row).collect()
    }

    fn bindings(&self, row: usize) -> impl Iterator<Item = Asked> {
        let candidates = self.members[row].iter().map(|&candidate| candidate as usize);
        candidates.flat_map(|own| self.candidates.bindings_of(own, self.decided.is_certain(own)))
    }
}

/// The share of each event. Equal events are counted once.
fn shares(events: &[Event], lineage: &Lineage, context: Context, maker: &mut CellMaker) -> Column {
    let open = Rows::all(events.len()).retain(|row| events[row] != Event::TRUE);
    let Grouping { ids, firsts } =
        Grouping::of(&Table::of_column(Column::new(open.map(|row| Value(events[row].0)))));
    let counted = count_each(&firsts, lineage, context, |&first, counter| {
        counter.share(events[open.get(first as usize)])
    });
    let distinct = Vec::from_iter(counted.into_iter().map(|share| maker.cell(share.map(Some))));
    let mut cells = vec![Value::ONE; events.len()];
    for (row, id) in open.iter().zip(ids) {
        cells[row] = distinct[id as usize];
    }
    Column::new(cells)
}

/// The mean of a total in each row. `ranges` has its lowest and its highest values.
fn means(
    expr: &Expr,
    ranges: &Cells,
    shown: &ShownRows,
    evaluator: &mut Evaluator,
    context: Context,
    maker: &mut CellMaker,
) -> Result<Column> {
    let all = Rows::all(shown.members.len());
    let mut cells = all.map(|row| ranges.ends(row).low);
    let varying = all.retain(|row| !ranges.ends(row).is_exact || cells[row] != ranges.ends(row).high);
    let mut bindings = Vec::new();
    for row in varying.iter() {
        let mut of_row = Vec::new();
        for Asked { row, given } in shown.bindings(row) {
            let total = linear_total(expr, &shown.candidates.bindings.frame, row, evaluator)?;
            of_row.extend(total.map(|total| Binding { given, total }));
        }
        bindings.push(of_row);
    }
    let counted =
        count_each(&bindings, evaluator.lineage(), context, |of_row, counter| mean(of_row, counter));
    for (row, mean) in varying.iter().zip(counted) {
        cells[row] = maker.cell(mean);
    }
    Ok(Column::new(cells))
}

/// Counts in parallel. What takes no decision diagram goes first, so that a few hard rows do not use up the time of all.
fn count_each<T: Sync, U: Send>(
    items: &[T],
    lineage: &Lineage,
    context: Context,
    count: impl Fn(&T, &mut Counter) -> Result<U> + Sync,
) -> Vec<Result<U>> {
    let counter = |effort| move || Counter::new(lineage, context, effort);
    let cheap: Vec<_> =
        items.par_iter().map_init(counter(Effort::Cheap), |own, item| count(item, own).ok()).collect();
    let finish =
        |own: &mut Counter, (item, cheap): (&T, Option<U>)| cheap.map_or_else(|| count(item, own), Ok);
    items.par_iter().zip(cheap).map_init(counter(Effort::Full), finish).collect()
}
