//! An ordinary repair under some of the constraints, of tables in which rows may have become equal.

use crate::budget::Budget;
use crate::cells::Weights;
use crate::conflict::{Database, Place};
use crate::error::Result;
use crate::program::{ConstraintForm, Program, RelId};
use crate::repair::{Semantics, Space, construct};
use crate::table::{Grouping, Rows, Table};

pub struct RowRepair {
    /// For each relation, whether each of its rows is deleted.
    pub is_deleted: Vec<Vec<bool>>,
    pub inserted: Vec<Table>,
}

impl RowRepair {
    /// Repairs under the forms that `is_included` accepts. It is given each form with its constraint's
    /// number.
    pub fn of(
        database: Database,
        is_included: impl Fn(usize, &ConstraintForm) -> bool,
        semantics: Semantics,
        weights: &Weights,
        budget: &Budget,
    ) -> Result<RowRepair> {
        let mut program: Program = database.program.clone();
        for (number, constraint) in program.constraints.iter_mut().enumerate() {
            constraint.forms.retain(|form| form.is_view_rule() || is_included(number, form));
        }
        let mut repair = RowRepair {
            is_deleted: database.tables.iter().map(|table| vec![false; table.len]).collect(),
            inserted: database.tables.iter().map(|table| Table::empty(table.columns.len())).collect(),
        };
        if program.forms().next().is_none() {
            return Ok(repair);
        }
        let equal_rows: Vec<EqualRows> = database.tables.iter().map(EqualRows::of).collect();
        let tables: Vec<Table> =
            database.tables.iter().zip(&equal_rows).map(|(table, equal)| equal.merge(table)).collect();
        let repeats =
            database.program.schema.ids().flat_map(|id| equal_rows[id.0].repeats(id, &weights[id.0]));
        let database = Database { program: &program, tables: &tables, pool: database.pool };
        let space = Space::of_rows(database, repeats, semantics, budget)?;

        let mut is_fact_deleted: Vec<Vec<bool>> = tables.iter().map(|table| vec![false; table.len]).collect();
        for fact in space.theory.changes(&construct(&space, None, budget)?) {
            let Place { relation: RelId(id), row } = space.facts.place(fact);
            match is_fact_deleted[id].get_mut(row) {
                Some(is_deleted) => *is_deleted = true,
                None if program.schema[RelId(id)].is_view => {}
                None => repair.inserted[id].push(space.facts.tables[id].row(row)),
            }
        }
        for (id, rows) in repair.is_deleted.iter_mut().enumerate() {
            for (row, is_deleted) in rows.iter_mut().enumerate() {
                *is_deleted = is_fact_deleted[id][equal_rows[id].fact_of(row)];
            }
        }
        Ok(repair)
    }

    pub fn deletes_any(&self) -> bool {
        self.is_deleted.iter().any(|rows| rows.contains(&true))
    }
}

/// The rows of a table, grouped into facts. There is no grouping if all the rows differ.
struct EqualRows(Option<Grouping>);

impl EqualRows {
    fn of(table: &Table) -> EqualRows {
        EqualRows(Grouping::of_repeats(table))
    }

    /// The table with one row for each fact.
    fn merge(&self, table: &Table) -> Table {
        match &self.0 {
            Some(grouping) => table.gather(&Rows::Listed(grouping.firsts.clone())),
            None => table.clone(),
        }
    }

    fn fact_of(&self, row: usize) -> usize {
        self.0.as_ref().map_or(row, |grouping| grouping.ids[row] as usize)
    }

    /// Lists each fact once for every source row that it has beyond its first.
    fn repeats(&self, relation: RelId, weights: &[u32]) -> impl Iterator<Item = Place> {
        weights.iter().enumerate().flat_map(move |(row, &weight)| {
            let fact = self.fact_of(row);
            let is_first = self.0.as_ref().is_none_or(|grouping| grouping.firsts[fact] as usize == row);
            std::iter::repeat_n(Place { relation, row: fact }, weight as usize - usize::from(is_first))
        })
    }
}
