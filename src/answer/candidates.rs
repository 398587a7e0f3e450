//! The candidate answers of a query, and the cells of those that are listed.
//!
//! A row is identified by its plain columns and its group. It may have several bindings, which differ in
//! what its ranges are computed from, or in what it is only ordered by.

use super::aggregate::{Asked, Ends, Evaluator, ValueTerm, extremes, ranges};
use super::cells::Cells;
use super::decide::Decider;
use crate::datalog::{Bindings, Event};
use crate::error::Result;
use crate::program::{Output, Query};
use crate::syntax::ast::Aggregate;
use crate::table::{Column, Grouping, Lists, Pool, Rows, Table, Value, sort};

pub struct Candidates {
    /// The bindings of all the query's free variables.
    pub bindings: Bindings,
    /// For each candidate, the values that identify it and the event that it is an answer.
    pub rows: Bindings,
    /// For each candidate, its bindings. It is `None` if each binding is a candidate of its own.
    members: Option<Lists<u32>>,
}

impl Candidates {
    pub fn of(query: &Query, evaluator: &mut Evaluator) -> Result<Candidates> {
        let bindings = evaluator.evaluate(query)?;
        let identity = query.identity();
        if identity.len() == query.body.free.len() {
            return Ok(Candidates { rows: bindings.clone(), bindings, members: None });
        }
        let grouping = Grouping::of(&bindings.frame.columns(&identity));
        let rows =
            bindings.clone().keeping(|var| identity.contains(&var)).grouped(&grouping, evaluator.lineage());
        Ok(Candidates { rows, bindings, members: Some(grouping.members()) })
    }

    /// The bindings of a row, each with the event that it exists. If a certain row has only one binding, that
    /// exists in every repair.
    pub fn bindings_of(&self, row: usize, is_certain: bool) -> Vec<Asked> {
        let itself = [row as u32];
        let members = self.members.as_ref().map_or(&itself[..], |members| &members[row]);
        let given = |binding: usize| {
            if is_certain && members.len() == 1 { Event::TRUE } else { self.bindings.event(binding) }
        };
        members
            .iter()
            .map(|&binding| Asked { row: binding as usize, given: given(binding as usize) })
            .collect()
    }

    /// For some rows, the columns of the outputs and then those that the query only orders by.
    pub fn cells(
        &self,
        query: &Query,
        rows: &Rows,
        is_certain: impl Fn(usize) -> bool,
        evaluator: &mut Evaluator,
        decider: &Decider,
    ) -> Result<Vec<Cells>> {
        let pool = decider.context.database.pool;
        let mut bindings = Lists::default();
        if query.has_ranges() || !query.unselected.is_empty() {
            for row in rows.iter() {
                bindings.push(self.bindings_of(row, is_certain(row)));
            }
        }
        let mut cells = Vec::new();
        for output in &query.outputs {
            cells.push(match output {
                Output::Plain(var) => Cells::Plain(rows.gather(self.rows.frame.column(*var))),
                Output::Range(expr) => {
                    let of_bindings = ranges(expr, &self.bindings.frame, bindings.items(), evaluator)?;
                    let hull =
                        |ends: &[Ends]| ends.iter().fold(Ends::NONE, |hull, &ends| hull.hull(ends, pool));
                    Cells::of_ranges(split_like(&of_bindings, &bindings).map(hull))
                }
            });
        }
        cells.extend(self.unselected(query, &bindings, evaluator, decider)?);
        Ok(cells)
    }

    /// The columns that the query only orders by, for the rows that have these bindings.
    ///
    /// In each repair, a row stands where the first of its bindings does. So its keys range from those of the
    /// earliest binding that can be first to those of the latest.
    fn unselected(
        &self,
        query: &Query,
        bindings: &Lists<Asked>,
        evaluator: &mut Evaluator,
        decider: &Decider,
    ) -> Result<Vec<Cells>> {
        let frame = &self.bindings.frame;
        let pool = decider.context.database.pool;
        let all = bindings.items();
        let mut of_bindings = Vec::new();
        for output in &query.unselected {
            of_bindings.push(match output {
                Output::Plain(var) => Cells::Plain(Column::new(
                    all.iter().map(|binding| frame.column(*var)[binding.row]).collect(),
                )),
                Output::Range(expr) => Cells::Range(ranges(expr, frame, all, evaluator)?.into()),
            });
        }
        if of_bindings.is_empty() || all.len() == bindings.len() {
            return Ok(of_bindings);
        }

        // The first binding of a row is the minimum of their places in the order, which is an aggregate.
        let order = order_of_bindings(query, &of_bindings, all.len(), pool);
        let mut places: Vec<ValueTerm> =
            all.iter().map(|binding| ValueTerm { event: binding.given, value: Value::NULL }).collect();
        for (at, place) in order.iter().zip(0..) {
            places[at].value = Value(place);
        }
        let places_by_row = split_like(&places, bindings).map(|places| places.iter().copied());
        let first_places = extremes(places_by_row, Aggregate::Min, evaluator.lineage(), decider);

        let range = |cells: &Cells, first_place: &Ends| {
            // No repair has the row.
            if first_place.low.is_null() {
                return *first_place;
            }
            let [earliest, latest] =
                [first_place.low, first_place.high].map(|place| cells.ends(order.get(place.0 as usize)));
            let ends = earliest.hull(latest, pool);
            Ends { is_exact: ends.is_exact && first_place.is_exact, ..ends }
        };
        let of_rows = |cells: &Cells| Cells::of_ranges(first_places.iter().map(|first| range(cells, first)));
        Ok(of_bindings.iter().map(of_rows).collect())
    }
}

/// Cuts a list that has an item for each binding into a slice for each row.
fn split_like<'a, T>(
    mut items: &'a [T],
    bindings: &'a Lists<Asked>,
) -> impl Iterator<Item = &'a [T]> + Clone {
    bindings.iter().map(move |of_row| {
        let (first, rest) = items.split_at(of_row.len());
        items = rest;
        first
    })
}

/// The bindings, sorted by the keys of the query's order that are not outputs.
fn order_of_bindings(query: &Query, unselected: &[Cells], len: usize, pool: &Pool) -> Rows {
    let mut columns = Vec::new();
    for order in &query.order {
        if let Some(at) = order.column.checked_sub(query.outputs.len()) {
            columns.extend(unselected[at].sort_keys(order, pool));
        }
    }
    sort::ordered(&Table { columns, len }, pool)
}
