//! The given rows behind the aggregates of one row of an answer: those that it counts in some repair, and those that it
//! would count as they were given.
//!
//! The query runs once more, with a name for every version. No aggregate is worked out. Its handle stands for an event
//! that just mentions its rows.

use foldhash::HashSet;

use super::Context;
use super::compile::compile;
use super::lineage::Lineage;
use super::named::NamedVersions;
use super::row::{rows_with_cells, vars_of_cells};
use crate::conflict::Place;
use crate::datalog::{self, Aggregator, Annotation, Bindings, Event, Frame, Groups, Values};
use crate::error::Result;
use crate::program::{AggregateCall, Expr, Formula, Output, Query, Var};
use crate::table::{Column, Lists, Value};

struct Mentions<'s> {
    lineage: Lineage<'s>,
    /// For each handle, an event that has those of its rows as parts.
    of_handles: Vec<Event>,
}

/// The given rows of edited relations, in ascending order. `cells` has the text of the row's plain outputs. Where an
/// inner aggregate is used as a plain cell, some may be missed.
pub fn rows_behind(
    query: &Query,
    cells: &[&str],
    versions: &NamedVersions,
    context: Context,
) -> Result<Vec<Place>> {
    let Context { database, space, budget, .. } = context;
    let mut mentions =
        Mentions { lineage: versions.naming(Lineage::new(space), |_| true), of_handles: Vec::new() };
    let (program, answer) = compile(query, database.program, &versions.tables);
    let bindings = datalog::run(&program, &mut mentions, database.pool, budget)?.bindings(&answer);

    let mut handles = Vec::new();
    for output in &query.outputs {
        if let Output::Range(expr) = output {
            handles.extend(expr.handles());
        }
    }
    let mut pending = Vec::new();
    for row in rows_with_cells(&bindings.frame, &vars_of_cells(query, cells)?, cells, database.pool) {
        pending.extend([bindings.event(row), mentions.of_row(&handles, &bindings.frame, row)]);
    }

    let lineage = &mentions.lineage;
    let mut seen = HashSet::default();
    let mut rows = Vec::new();
    while let Some(event) = pending.pop() {
        if !seen.insert(event.positive()) {
            continue;
        }
        match lineage.version(event) {
            Some(place) => rows.extend(versions.sources(place)),
            None => pending.extend(lineage.parts(event)),
        }
    }
    rows.sort_unstable();
    rows.dedup();
    Ok(rows)
}

impl Mentions<'_> {
    /// An event that mentions the rows of some aggregates. It is no constant, so that no negation drops a row.
    fn of_row(&mut self, handles: &[Var], frame: &Frame, row: usize) -> Event {
        let handles = handles.iter().map(|&var| frame.column(var)[row]).filter(|handle| !handle.is_null());
        let events: Vec<Event> = handles.map(|handle| self.of_handles[handle.0 as usize]).collect();
        self.lineage.conjunction(&events)
    }
}

impl Aggregator for Mentions<'_> {
    fn annotation(&mut self) -> &mut dyn Annotation {
        &mut self.lineage
    }

    fn handles(
        &mut self,
        _: &AggregateCall,
        _: &Groups,
        rows: &Bindings,
        members: &Lists<u32>,
    ) -> Result<Column> {
        let first = self.of_handles.len() as u32;
        for members in members.iter() {
            let events: Vec<Event> = members.iter().map(|&row| rows.event(row as usize)).collect();
            self.of_handles.push(self.lineage.conjunction(&events));
        }
        Ok(Column::new((first..self.of_handles.len() as u32).map(Value).collect()))
    }

    fn events(&mut self, condition: &Formula, frame: &Frame) -> Result<Vec<Event>> {
        let handles: Vec<Var> = condition.exprs().into_iter().flat_map(Expr::handles).collect();
        Ok((0..frame.len()).map(|row| self.of_row(&handles, frame, row)).collect())
    }

    fn values(&mut self, expr: &Expr, frame: &Frame) -> Result<Values> {
        let handles = expr.handles();
        Ok(Values {
            rows: (0..frame.len() as u32).collect(),
            values: vec![Value::NULL; frame.len()],
            events: (0..frame.len()).map(|row| self.of_row(&handles, frame, row)).collect(),
        })
    }
}
