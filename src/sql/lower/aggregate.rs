//! Groups and their aggregates.

use super::PlanLowering;
use super::rows::{LoweredRows, Multiplicity};
use crate::program::{AggregateCall, Aggregation, Expr, Formula, Var, sorted};
use crate::sql::Result;
use crate::sql::bound::{BoundAggregate, ColumnId};
use crate::sql::plan::SqlPlan;
use crate::syntax::ast::Aggregate;

impl PlanLowering<'_> {
    pub fn aggregate(
        &mut self,
        input: &SqlPlan,
        keys: &[Expr],
        calls: &[BoundAggregate],
        columns: &[ColumnId],
    ) -> Result<LoweredRows> {
        let counts = calls.iter().any(|call| call.function.counts() && !call.is_distinct);
        let mut rows = self.rows(input, if counts { Multiplicity::Bag } else { Multiplicity::Set })?;
        let mut key_vars = Vec::new();
        let mut lowered = Vec::new();
        let mut values = Vec::new();
        for (key, &column) in keys.iter().zip(columns) {
            let key = self.expr(key)?;
            let var = self.cell(&mut rows, key, column);
            key_vars.push(var);
            values.push(Expr::Var(var));
        }
        for call in calls {
            let argument = call.argument.as_ref().map(|argument| self.expr(argument)).transpose()?;
            let argument = argument.map(|argument| self.cell(&mut rows, argument, call.column));
            values.push(self.value(call, argument, &mut lowered));
        }

        let first = rows.first;
        let keys = sorted(key_vars);
        let mut kept: Vec<Var> = lowered.iter().filter_map(|call| call.argument).collect();
        kept.extend(&keys);
        if counts {
            kept.extend(&rows.identity);
        }
        let body = rows.formula(&kept);
        let parameters = body.free.iter().copied().filter(|var| *var < first).collect();
        let is_total = keys.is_empty();
        let groups =
            Formula::groups(Aggregation { body, parameters, keys: keys.clone(), calls: lowered, is_total });
        let mut groups = LoweredRows::new(first, vec![groups], values, keys);

        // A column that is selected without being a key is no range, so it gets a variable like any other.
        let first_call = columns.len() - calls.len();
        for (at, call) in (first_call..).zip(calls).filter(|(_, call)| call.function == Aggregate::Bare) {
            let value = groups.values[at].clone();
            groups.values[at] = Expr::Var(self.cell(&mut groups, value, call.column));
        }
        Ok(groups)
    }

    /// The value of `call` in each repair. A sum comes with a count, which is not computed if nothing reads
    /// it.
    fn value(
        &mut self,
        call: &BoundAggregate,
        argument: Option<Var>,
        lowered: &mut Vec<AggregateCall>,
    ) -> Expr {
        let handle = self.handle(call, call.function, argument, lowered);
        if call.function != Aggregate::Sum {
            return Expr::Aggregate(handle);
        }
        let count = self.handle(call, Aggregate::Count, argument, lowered);
        self.sum(handle, count)
    }

    /// The handle of `function` over the rows of `call`. That call is added to `lowered`, unless it is there.
    fn handle(
        &mut self,
        call: &BoundAggregate,
        function: Aggregate,
        argument: Option<Var>,
        lowered: &mut Vec<AggregateCall>,
    ) -> Var {
        let is_distinct = call.is_distinct;
        let is_same = |other: &&AggregateCall| {
            other.function == function && other.is_distinct == is_distinct && other.argument == argument
        };
        if let Some(earlier) = lowered.iter().find(is_same) {
            return earlier.handle;
        }
        let handle = self.new_var(function.name());
        if function.is_total() {
            self.totals.insert(handle);
        }
        lowered.push(AggregateCall { handle, function, is_distinct, argument, span: call.span.clone() });
        handle
    }
}
