//! Aggregates over rows that exist in some repairs only.
//!
//! Such an aggregate has no single value, so a row holds a *handle* for it. A condition on a handle
//! becomes an event.

use super::{Annotation, Bindings, Boolean, Event, Frame};
use crate::error::Result;
use crate::program::{AggregateCall, Expr, Formula, Var};
use crate::table::{Column, Grouping, Lists, Lookup, Rows, Table, Value};

/// How a rule groups the rows of its body, and what it computes for each group.
#[derive(Clone, Debug)]
pub struct Groups {
    /// The variables to group by. The inputs of the head come first.
    pub keys: Vec<Var>,
    pub calls: Vec<AggregateCall>,
    /// The arguments that are not columns of the rows, each with the expression that computes it.
    pub arguments: Vec<(Var, Expr)>,
    /// A row counts as many times as the product of these.
    pub weights: Vec<Weight>,
    /// Whether each binding of the inputs has one group, even without rows.
    pub is_total: bool,
}

/// How many rows one fact of a row counts as.
#[derive(Clone, Debug)]
pub struct Weight {
    /// It is null where the fact's table was padded.
    pub var: Var,
    /// If the variable holds the number of the fact, and not its weight: the weight for each number.
    pub by_number: Option<Column>,
}

impl Weight {
    pub fn column(&self, frame: &Frame) -> Column {
        let cells = frame.column(self.var);
        let Some(weights) = &self.by_number else { return cells.clone() };
        let weight = |number: Value| if number.is_null() { number } else { weights[number.0 as usize] };
        Column::new(Rows::all(cells.len()).map(|row| weight(cells[row])))
    }
}

/// The values that an expression may have, as three columns: in this row, it has this value in this event.
#[derive(Default)]
pub struct Values {
    pub rows: Vec<u32>,
    pub values: Vec<Value>,
    pub events: Vec<Event>,
}

/// An annotation that can reason about aggregates. The rules of constraints have no aggregates, so
/// [`Boolean`] needs only the first method.
pub trait Aggregator {
    fn annotation(&mut self) -> &mut dyn Annotation;

    /// For each group, the handle of a call. `members` lists the rows of each group.
    fn handles(
        &mut self,
        _: &AggregateCall,
        _: &Groups,
        _: &Bindings,
        _members: &Lists<u32>,
    ) -> Result<Column> {
        unreachable!("the program has no aggregates")
    }

    /// For each row, the event that the condition is true.
    fn events(&mut self, _condition: &Formula, _: &Frame) -> Result<Vec<Event>> {
        unreachable!("the program has no aggregates")
    }

    /// The values that an expression over handles may have in each row.
    fn values(&mut self, _: &Expr, _: &Frame) -> Result<Values> {
        unreachable!("the program has no aggregates")
    }
}

impl Aggregator for Boolean {
    fn annotation(&mut self) -> &mut dyn Annotation {
        self
    }
}

impl Groups {
    /// The expression that a call aggregates. For `count(*)` it is the constant 1.
    pub fn argument(&self, call: &AggregateCall) -> Expr {
        let Some(var) = call.argument else { return Expr::Const(Value::ONE) };
        self.arguments
            .iter()
            .find(|(argument, _)| *argument == var)
            .map_or(Expr::Var(var), |(_, expr)| expr.clone())
    }

    /// Groups some distinct rows, and gives the keys and the handles of each group.
    pub(super) fn run(
        &self,
        rows: &Bindings,
        inputs: Option<&Table>,
        aggregator: &mut dyn Aggregator,
    ) -> Result<Bindings> {
        let keys = rows.frame.columns(&self.keys);
        let (mut groups, members) = match inputs {
            _ if !self.is_total => {
                let grouping = Grouping::of(&keys);
                let keyed = rows.clone().keeping(|var| self.keys.contains(&var));
                (keyed.grouped(&grouping, aggregator.annotation()), grouping.members())
            }
            Some(inputs) => {
                let group_of_row = Lookup::of(inputs, rows.len()).find(&keys);
                let members =
                    Lists::from_pairs(inputs.len, group_of_row.iter().map(|&group| group as usize).zip(0..));
                (Bindings::of(Frame { vars: self.keys.clone(), table: inputs.clone() }), members)
            }
            None => (
                Bindings::of_event(Event::TRUE),
                Lists::from_pairs(1, Rows::all(rows.len()).iter().map(|row| (0, row as u32))),
            ),
        };
        for call in &self.calls {
            groups.frame.bind(call.handle, aggregator.handles(call, self, rows, &members)?);
        }
        Ok(groups)
    }
}
