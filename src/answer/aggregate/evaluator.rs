//! The one evaluation of a query, which gives each binding a lineage and each aggregate a handle.

use std::time::Duration;

use super::algebra::Algebra;
use super::gather::Gathered;
use super::symbolic::{Symbolic, constant_binding};
use crate::answer::Context;
use crate::answer::compile::compile;
use crate::answer::lineage::Lineage;
use crate::budget::Budget;
use crate::datalog::{self, Aggregator, Annotation, Bindings, Event, Frame, Groups, Values};
use crate::error::Result;
use crate::program::{AggregateCall, Expr, Formula, Query, Var};
use crate::table::{Column, Grouping, Lists, Rows, Value};

pub struct Evaluator<'a> {
    pub(super) algebra: Algebra<'a>,
    /// The aggregate of each group. A handle is a place in this list.
    pub(super) gathered: Vec<Gathered>,
    /// Whether the value of some aggregate, or a test of one, has come to depend on the repair.
    pub has_varied: bool,
    /// How long the solver may work on the ranges of one column, if that is less than the budget allows.
    pub solver_time: Option<Duration>,
}

impl<'a> Evaluator<'a> {
    pub fn new(lineage: Lineage<'a>, context: Context<'a>) -> Evaluator<'a> {
        Evaluator {
            algebra: Algebra { lineage, context },
            gathered: Vec::new(),
            has_varied: false,
            solver_time: None,
        }
    }

    /// The same evaluation, to go on with under another allowance.
    pub fn within<'b>(self, budget: &'b Budget) -> Evaluator<'b>
    where
        'a: 'b,
    {
        let Algebra { lineage, context } = self.algebra;
        let algebra = Algebra { lineage, context: Context { budget, ..context } };
        Evaluator {
            algebra,
            gathered: self.gathered,
            has_varied: self.has_varied,
            solver_time: self.solver_time,
        }
    }

    pub fn lineage(&mut self) -> &mut Lineage<'a> {
        &mut self.algebra.lineage
    }

    /// The distinct bindings of the query's free variables, over every fact that may exist.
    pub fn evaluate(&mut self, query: &Query) -> Result<Bindings> {
        let Context { database, tables, budget, stats, .. } = self.algebra.context;
        stats.time("evaluate", || {
            let (program, answer) = compile(query, database.program, tables);
            Ok(datalog::run(&program, self, database.pool, budget)?.bindings(&answer))
        })
    }

    /// Calls `find` for one row of each set that agrees on `vars`. It gives the results, and each row's set.
    fn once_each<T>(
        &mut self,
        frame: &Frame,
        vars: &[Var],
        find: impl Fn(&mut Symbolic) -> Result<T>,
    ) -> Result<(Vec<T>, Vec<u32>)> {
        let grouping = Grouping::of(&frame.columns(vars));
        let mut symbolic = Symbolic::new(&mut self.algebra, &self.gathered, frame);
        let mut found = Vec::new();
        for &row in &grouping.firsts {
            if found.len() % 64 == 63 {
                symbolic.algebra.admit_lineage()?;
            }
            symbolic.row = row as usize;
            found.push(find(&mut symbolic)?);
        }
        Ok((found, grouping.ids))
    }
}

impl Aggregator for Evaluator<'_> {
    fn annotation(&mut self) -> &mut dyn Annotation {
        &mut self.algebra.lineage
    }

    fn handles(
        &mut self,
        call: &AggregateCall,
        groups: &Groups,
        rows: &Bindings,
        members: &Lists<u32>,
    ) -> Result<Column> {
        let first = self.gathered.len();
        self.gathered.extend(self.algebra.gather(call, groups, rows, members)?);
        self.algebra.context.budget.admit_times(3, self.gathered.len(), "the list of aggregates")?;
        Ok(Column::new((first as u32..self.gathered.len() as u32).map(Value).collect()))
    }

    fn events(&mut self, condition: &Formula, frame: &Frame) -> Result<Vec<Event>> {
        let Context { database, budget, .. } = self.algebra.context;
        let handles: Vec<Var> = condition.exprs().into_iter().flat_map(Expr::handles).collect();
        // Most rows have only aggregates that do not vary, and are tested in parallel.
        let poll = budget.poll();
        let known = Rows::all(frame.len()).map(|row| {
            let binding = constant_binding(&self.gathered, frame, row, &handles)?;
            Some(Event((poll.goes_on(row) && condition.holds(&binding, database.pool)).into()))
        });
        poll.finish()?;
        let other_rows = Rows::all(frame.len()).retain(|row| known[row].is_none());
        let varying = frame.gather(&other_rows, |var| condition.free.contains(&var));
        let (events, ids) =
            self.once_each(&varying, &condition.free, |symbolic| symbolic.event(condition))?;
        self.has_varied |= events.iter().any(|&event| event > Event::TRUE);
        let mut events = ids.into_iter().map(|id| events[id as usize]);
        Ok(known.into_iter().filter_map(|known| known.or_else(|| events.next())).collect())
    }

    fn values(&mut self, expr: &Expr, frame: &Frame) -> Result<Values> {
        let (terms, ids) = self.once_each(frame, &expr.vars(), |symbolic| {
            let cases = symbolic.cases(expr)?;
            symbolic.values(&cases)
        })?;
        self.has_varied |= terms.iter().any(|values| values.len() > 1);
        let count = ids.iter().map(|&id| terms[id as usize].len()).sum();
        self.algebra.context.budget.admit(count, "the table of an aggregate's values")?;
        let mut all = Values::default();
        for (row, id) in ids.into_iter().enumerate() {
            for term in &terms[id as usize] {
                all.rows.push(row as u32);
                all.values.push(term.value);
                all.events.push(term.event);
            }
        }
        Ok(all)
    }
}
