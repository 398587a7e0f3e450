//! The answers: which outputs are cells and which are ranges, and what identifies a row.

use super::PlanLowering;
use super::rows::Multiplicity;
use crate::program::{Expr, Formula, Output, Query, Test, Var, sorted};
use crate::sql::Result;
use crate::sql::plan::{Root, RootAggregates};
use crate::syntax::ast::deeper;

impl PlanLowering<'_> {
    pub fn root(mut self, root: &Root) -> Result<Query> {
        let mut rows = self.rows(&root.input, Multiplicity::Set)?;
        let selected = root.titles.len();
        let mut outputs = Vec::new();
        for (at, output) in root.outputs.iter().enumerate() {
            let value = self.expr(&output.expr)?;
            outputs.push(if output.is_range {
                Output::Range(self.with_empty_sums_as_zero(&value))
            } else if at >= selected && value.has_aggregates() {
                // A key of `order by` that is not selected is ordered as a range, and needs no list of its
                // values.
                Output::Range(value)
            } else {
                Output::Plain(self.cell(&mut rows, value, output.column))
            });
        }
        let unselected = outputs.split_off(selected);

        let mut keys = Vec::new();
        if let RootAggregates::Keys(columns) = &root.grouping {
            keys = sorted(columns.iter().flat_map(|column| self.values[column].vars()));
            if columns.is_empty() {
                rows.parts.extend(self.some_output_not_null(&outputs));
            }
        }
        let kept: Vec<Var> =
            outputs.iter().chain(&unselected).flat_map(Output::vars).chain(keys.clone()).collect();
        let body = Formula::and(rows.parts).keeping(&kept);
        deeper(body.depth(), self.span)?;
        Ok(Query {
            name: None,
            span: root.span.clone(),
            columns: root.titles.clone(),
            outputs,
            keys,
            unselected,
            body: body.made_ready(),
            names: self.names,
            order: root.order.clone(),
            window: root.window.clone(),
            is_distinct: root.is_distinct,
            is_grouped: !matches!(root.grouping, RootAggregates::None),
            remarks: Vec::new(),
        })
    }

    /// The condition that some output is not null, or `None` if a count or a sum among them makes that
    /// certain.
    fn some_output_not_null(&self, outputs: &[Output]) -> Option<Formula> {
        let mut tests = Vec::new();
        for output in outputs {
            let value = match output {
                Output::Range(Expr::Aggregate(handle)) if self.totals.contains(handle) => return None,
                Output::Range(value) => value.clone(),
                Output::Plain(var) => Expr::Var(*var),
            };
            tests.push(Formula::test(Test::IsNull(value, false)));
        }
        Some(Formula::or(tests))
    }
}
