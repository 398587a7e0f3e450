//! Aggregates over rows that are not always there.
//!
//! Such an aggregate has no one value, so a row holds its *handle*. A condition on it becomes an event.

use super::{Annotation, Bindings, Boolean, Event, Frame};
use crate::error::Result;
use crate::program::{AggregateCall, Expr, Formula, Var};
use crate::table::{Column, Grouping, Lists, Lookup, Rows, Table, Value};

#[derive(Clone, Debug)]
pub struct Groups {
    /// The inputs of the head come first.
    pub keys: Vec<Var>,
    pub calls: Vec<AggregateCall>,
    /// The arguments that the rows do not have, but determine.
    pub arguments: Vec<(Var, Expr)>,
    /// A row counts as many times as the product of these says. Where a table was padded it has null.
    pub weights: Vec<Var>,
    /// Whether each binding of the inputs has one group, even without rows.
    pub is_total: bool,
}

/// Each value that an expression may have in some rows, and when it does.
#[derive(Default)]
pub struct Values {
    pub rows: Vec<u32>,
    pub values: Vec<Value>,
    pub events: Vec<Event>,
}

/// An annotation that can reason about aggregates. Constraints have none.
pub trait Aggregator {
    fn annotation(&mut self) -> &mut dyn Annotation;

    /// The handle of a call for each group. `members` lists the rows of each.
    fn handles(
        &mut self,
        _: &AggregateCall,
        _: &Groups,
        _: &Bindings,
        _members: &Lists<u32>,
    ) -> Result<Column> {
        unreachable!("it has no aggregates")
    }

    /// For each row, when the condition is true.
    fn events(&mut self, _condition: &Formula, _: &Frame) -> Result<Vec<Event>> {
        unreachable!("it has no aggregates")
    }

    fn values(&mut self, _: &Expr, _: &Frame) -> Result<Values> {
        unreachable!("it has no aggregates")
    }
}

impl Aggregator for Boolean {
    fn annotation(&mut self) -> &mut dyn Annotation {
        self
    }
}

impl Groups {
    /// What a call ranges over. For `count(*)` it is one.
    pub fn argument(&self, call: &AggregateCall) -> Expr {
        let Some(var) = call.argument else { return Expr::Const(Value::ONE) };
        self.arguments.iter().find(|(it, _)| *it == var).map_or(Expr::Var(var), |(_, expr)| expr.clone())
    }

    /// The keys and handles of the groups of some distinct rows.
    pub(super) fn run(
        &self,
        rows: &Bindings,
        inputs: Option<&Table>,
        aggregator: &mut dyn Aggregator,
    ) -> Result<Bindings> {
        let keys = rows.frame.columns(&self.keys);
        let (mut groups, members) = match inputs {
            _ if !self.is_total => {
                let (grouping, keyed) =
                    (Grouping::of(&keys), rows.clone().keeping(|var| self.keys.contains(&var)));
                (keyed.grouped(&grouping, aggregator.annotation()), grouping.members())
            }
            Some(inputs) => {
                let homes = Lookup::of(inputs, rows.len()).find(&keys);
                let members = Lists::deal(inputs.len, homes.iter().map(|&home| home as usize).zip(0..));
                (Bindings::of(Frame { vars: self.keys.clone(), table: inputs.clone() }), members)
            }
            None => (
                Bindings::of_event(Event::TRUE),
                Lists::deal(1, Rows::all(rows.len()).iter().map(|row| (0, row as u32))),
            ),
        };
        for call in &self.calls {
            groups.frame.bind(call.handle, aggregator.handles(call, self, rows, &members)?);
        }
        Ok(groups)
    }
}
