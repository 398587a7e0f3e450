//! A column of a frame, whose type is stated and whose values are interned already.

use super::draft::DraftColumn;
use crate::error::Result;
use crate::source::pick::Pick;
use crate::source::records::RawCell;
use crate::source::{Reading, Storage};
use crate::table::{Column, Datum, Pool, Type};
use crate::tuning::Threshold;

#[derive(Clone)]
pub struct TypedColumn {
    /// `None` for a column of the null type.
    pub kind: Option<Type>,
    pub storage: Option<Storage>,
    pub cells: Column,
}

impl TypedColumn {
    pub fn has_values(&self) -> bool {
        self.cells.iter().any(|cell| !cell.is_null())
    }
}

impl DraftColumn {
    /// The draft of a typed column. It has parts only if the pick declares another type, for then the values are
    /// printed, to be read as the cells of a file are.
    pub fn of_typed(typed: &TypedColumn, pick: Pick, reading: &Reading, pool: &Pool) -> Result<DraftColumn> {
        let is_retyped = pick.declared.is_some() && pick.declared != typed.kind && typed.has_values();
        let mut column = DraftColumn { pick, parts: Vec::new() };
        if !is_retyped {
            return Ok(column);
        }
        let part_rows = Threshold::PartRows.at_least_one();
        for (row, &value) in typed.cells.iter().enumerate() {
            if row.is_multiple_of(1024) {
                reading.budget.check()?;
            }
            let cell = match pool.get(value) {
                Datum::Null => RawCell::Null,
                Datum::Number(number) => RawCell::Number(number.to_string().into()),
                Datum::Text(text) => RawCell::String(text.into()),
                Datum::Date(date) => RawCell::Date(date.to_string().into()),
                Datum::Boolean(truth) => RawCell::boolean(truth),
            };
            column.part_for(row, part_rows, reading.options).push_cell(&cell, row, reading)?;
        }
        Ok(column)
    }
}
