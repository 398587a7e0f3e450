//! The rows that may be answers, and the cells of those that are.
//!
//! A row is identified by its plain columns and its group. It may have several bindings, which differ in
//! what its ranges are computed from, or in what it is only ordered by.

use super::aggregate::{Asked, Ends, Evaluator, extremes, ranges};
use super::cells::Cells;
use super::decide::Decider;
use crate::datalog::{Bindings, Event};
use crate::error::Result;
use crate::program::{Output, Query};
use crate::syntax::ast::Aggregate;
use crate::table::{Grouping, Lists, Rows, Table, Value, sort};

pub struct Candidates {
    pub bindings: Bindings,
    /// What identifies each, and the event that a repair gives it.
    pub rows: Bindings,
    /// The bindings of each, unless they are the same.
    members: Option<Lists<u32>>,
}

impl Candidates {
    pub fn of(query: &Query, evaluator: &mut Evaluator) -> Result<Candidates> {
        let (bindings, identity) = (evaluator.evaluate(query)?, query.identity());
        if identity.len() == query.body.free.len() {
            return Ok(Candidates { rows: bindings.clone(), bindings, members: None });
        }
        let grouping = Grouping::of(&bindings.frame.columns(&identity));
        let rows =
            bindings.clone().keeping(|var| identity.contains(&var)).grouped(&grouping, evaluator.lineage());
        Ok(Candidates { rows, bindings, members: Some(grouping.members()) })
    }

    /// The bindings of a row. The only one of a certain row is in every repair.
    pub fn asked(&self, row: usize, is_certain: bool) -> Vec<Asked> {
        let own = [row as u32];
        let members = self.members.as_ref().map_or(&own[..], |members| &members[row]);
        let given = |row: usize| {
            if is_certain && members.len() == 1 { Event::TRUE } else { self.bindings.event(row) }
        };
        members.iter().map(|&row| Asked { row: row as usize, given: given(row as usize) }).collect()
    }

    /// For some rows, the cells of the outputs and then of what is only ordered by.
    pub fn cells(
        &self,
        query: &Query,
        rows: &Rows,
        is_certain: impl Fn(usize) -> bool,
        evaluator: &mut Evaluator,
        decider: &Decider,
    ) -> Result<Vec<Cells>> {
        let (pool, mut asked) = (decider.context.database.pool, Lists::default());
        if query.has_ranges() || !query.unselected.is_empty() {
            rows.iter().for_each(|row| _ = asked.push(self.asked(row, is_certain(row))));
        }
        let mut cells = Vec::new();
        for output in &query.outputs {
            cells.push(match output {
                Output::Plain(var) => Cells::Plain(rows.gather(self.rows.frame.column(*var))),
                Output::Range(expr) => {
                    let mut found = ranges(expr, &self.bindings.frame, asked.items(), evaluator)?.into_iter();
                    let hull = |own: &[Asked]| {
                        found.by_ref().take(own.len()).fold(Ends::NONE, |a, b| a.hull(b, pool))
                    };
                    Cells::Range(Vec::from_iter(asked.iter().map(hull)).into())
                }
            });
        }
        cells.extend(self.unselected(query, &asked, evaluator, decider)?);
        Ok(cells)
    }

    /// In each repair a row stands where the first of its bindings does. Its keys range from the earliest such
    /// binding to the latest.
    fn unselected(
        &self,
        query: &Query,
        asked: &Lists<Asked>,
        evaluator: &mut Evaluator,
        decider: &Decider,
    ) -> Result<Vec<Cells>> {
        let (frame, all, pool) = (&self.bindings.frame, asked.items(), decider.context.database.pool);
        let of_bindings = query.unselected.iter().map(|output| match output {
            Output::Plain(var) => {
                Ok(Cells::Plain(Vec::from_iter(all.iter().map(|it| frame.column(*var)[it.row])).into()))
            }
            Output::Range(expr) => Ok(Cells::Range(ranges(expr, frame, all, evaluator)?.into())),
        });
        let cells: Vec<Cells> = of_bindings.collect::<Result<_>>()?;
        if cells.is_empty() || all.len() == asked.len() {
            return Ok(cells);
        }
        let orders = query
            .order
            .iter()
            .filter_map(|order| Some((order, order.column.checked_sub(query.outputs.len())?)));
        let keys = orders.flat_map(|(order, at)| cells[at].keys(order, pool)).collect();
        let (order, mut places) =
            (sort::ordered(&Table { columns: keys, len: all.len() }, pool), vec![Value::NULL; all.len()]);
        order.iter().zip(0..).for_each(|(at, place)| places[at] = Value(place));
        let mut places = places.into_iter();
        let placed = Vec::from_iter(
            asked.iter().map(|own| Vec::from_iter(own.iter().map(|it| it.given).zip(&mut places))),
        );
        let firsts = extremes(
            placed.iter().map(|terms| terms.iter().copied()),
            Aggregate::Min,
            evaluator.lineage(),
            decider,
        );
        let range = |cells: &Cells, first: &Ends| {
            // No repair has the row.
            if first.low.is_null() {
                return *first;
            }
            let [a, b] = [first.low, first.high].map(|place| cells.ends(order.get(place.0 as usize)));
            let ends = a.hull(b, pool);
            Ends { is_exact: ends.is_exact && first.is_exact, ..ends }
        };
        Ok(cells
            .iter()
            .map(|cells| Cells::Range(Vec::from_iter(firsts.iter().map(|first| range(cells, first))).into()))
            .collect())
    }
}
