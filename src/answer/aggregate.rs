//! Aggregates: for each group, the lowest and the highest value over the repairs that give one.

use rayon::prelude::*;

use super::decide::Decider;
use super::lineage::Lineage;
use super::{Cells, extremes, sums};
use crate::datalog::{Bindings, Event};
use crate::error::Result;
use crate::program::{Function, Query, Schema, Var};
use crate::table::{Column, Datum, Grouping, Lists, Number, Rows, Value};

pub struct Groups<'a> {
    bindings: &'a Bindings,
    /// Each group's values of the plain outputs, and the event that it exists.
    pub keys: Bindings,
    members: Lists<u32>,
    /// A binding counts as many times as the product of these says. Where a table was padded it has null.
    weights: Vec<Column>,
}

impl<'a> Groups<'a> {
    /// `None` for a query without aggregates.
    pub fn of(query: &Query, schema: &Schema, bindings: &'a Bindings, lineage: &mut Lineage) -> Option<Self> {
        query.has_aggregates().then_some(())?;
        let weights = query.counted_atoms(schema).into_iter().filter_map(|atom| atom.weight(schema));
        let mut weights: Vec<Column> = weights.map(|var| bindings.frame.column(var).clone()).collect();
        weights.retain(|column| column.iter().any(|&weight| weight != Value::ONE));
        let vars = query.plain_vars();
        if vars.is_empty() && query.counts() {
            let members = Lists::deal(1, (0..bindings.len() as u32).map(|row| (0, row)));
            return Some(Groups { bindings, keys: Bindings::of_event(Event::TRUE), members, weights });
        }
        let grouping = Grouping::of(&bindings.frame.columns(&vars));
        let keys = bindings.clone().keeping(|var| vars.contains(&var)).grouped(&grouping, lineage);
        Some(Groups { bindings, keys, members: grouping.members(), weights })
    }

    /// The range of one aggregate for each of `groups`. `refuted` says which groups some repair lacks.
    pub fn ranges(
        &self,
        function: Function,
        argument: Option<Var>,
        groups: &Rows,
        refuted: &[Option<bool>],
        lineage: &mut Lineage,
        decider: &Decider,
    ) -> Result<Cells> {
        let (pool, Groups { bindings, members, weights, .. }) = (decider.context.database.pool, self);
        let column = argument.map(|var| &bindings.frame.column(var)[..]);
        // Laid out by group in one go, the terms are then read in sequence.
        let term = |row: usize| (bindings.event(row), column.map_or(Value::ONE, |column| column[row]));
        let laid_out = members.map(|&row| term(row as usize));
        let terms = |group: usize| laid_out[group].iter().copied();
        let (lows, highs): (Vec<Value>, Vec<Value>) = match function {
            Function::Min | Function::Max => {
                extremes::ranges(groups.iter().map(terms), function, lineage, decider)?.into_iter().unzip()
            }
            Function::Count | Function::Sum => {
                let amount = |value: Value| match pool.get(value) {
                    Datum::Number(number) if function == Function::Sum => number,
                    datum => Number::from(i64::from(datum != Datum::Null)),
                };
                let range = |group: usize| {
                    let weigh = |amount: Number, row: u32| {
                        let weights = weights.iter().filter_map(|column| column[row as usize].as_small());
                        weights.fold(amount, |product, weight| product.mul(&weight.into()))
                    };
                    let rows = terms(group).zip(&members[group]);
                    let summand = |event, amount| sums::Summand { event, amount };
                    let weighted =
                        rows.map(|((event, value), &row)| summand(event, weigh(amount(value), row)));
                    sums::range(weighted, refuted[group] == Some(true), lineage, decider.context)
                };
                let ranges = (0..groups.len()).into_par_iter().map(|at| range(groups.get(at)));
                let intern = |ends: [Number; 2]| ends.map(|end| pool.intern(&Datum::Number(end)));
                let ranges: Vec<[Number; 2]> = ranges.collect::<Result<_>>()?;
                ranges.into_iter().map(intern).map(|[low, high]| (low, high)).unzip()
            }
        };
        Ok(Cells::Range(Column::new(lows), Column::new(highs)))
    }
}
