//! Runs the `update` and `delete` statements of a relation on its rows. A row never changes its number.
//!
//! Some columns may not have been read. What depends on one of those is left undone, and the columns that it would set
//! count as unread too.

mod matching;

use std::sync::Arc;

use crate::budget::Budget;
use crate::datalog::Frame;
use crate::error::Result;
use crate::program::{Assignment, Expr, RelationUpdates, Update, columns_in};
use crate::source::Need;
use crate::table::{Column, NONE, Pool, Rows, Table, Value};

/// The rows of a relation before any update: those of its file, and then its written facts.
#[derive(Clone)]
pub struct LoadedRows {
    pub table: Table,
    /// How far each column has been read.
    pub read: Vec<Need>,
    /// The rows that no statement sees, in ascending order.
    pub retracted: Vec<u32>,
}

/// What the updates make of the rows of a relation.
pub struct UpdatedRows {
    pub loaded: LoadedRows,
    /// The cells that the statements with `where` read.
    pub between_stages: Table,
    /// It still has the rows that are deleted.
    pub table: Table,
    /// For each column, whether its cells are known. Any other holds nulls.
    pub is_read: Vec<bool>,
    /// Each row that is deleted and the number of the first statement that does so, in ascending order.
    pub deleted: Vec<(u32, u32)>,
    /// One for each statement.
    pub outcomes: Vec<Outcome>,
    /// For each column, the statements that have set its cells.
    setters: Vec<Setters>,
}

/// What one statement has met.
#[derive(Clone, Default)]
pub struct Outcome {
    /// How many rows it applies to, unless that depends on a column that has not been read.
    pub matched: Option<usize>,
    /// A text that one of its casts has made null, and what it should have been.
    pub failed_cast: Option<(String, String)>,
}

#[derive(Clone, Default)]
struct Setters {
    /// The statement that has set the column in every row.
    everywhere: Option<usize>,
    /// For each row, the statement with `where` that has set its cell, or [`NONE`]. It is empty if none has set any.
    by_row: Vec<u32>,
}

/// A cell that is given two values.
pub struct Clash {
    pub row: usize,
    pub column: usize,
    /// Each value, after the number of its statement.
    pub values: [(usize, Value); 2],
}

/// Runs the updates. `width` counts the columns that they add too.
pub fn run(
    updates: &RelationUpdates,
    loaded: LoadedRows,
    width: usize,
    pool: &Pool,
    budget: &Budget,
) -> Result<Result<UpdatedRows, Clash>> {
    let mut run = Run::new(updates, loaded, width, pool, budget);
    let mut clash = run.first_stage()?;
    if clash.is_none() {
        clash = run.second_stage()?;
    }
    Ok(clash.map_or_else(|| Ok(run.finish()), Err))
}

impl UpdatedRows {
    /// The cell as it was loaded. In a column that has been added, that is null.
    pub fn loaded_cell(&self, row: usize, column: usize) -> Value {
        self.loaded.table.columns.get(column).map_or(Value::NULL, |cells| cells[row])
    }

    /// The columns in which some statement has set a cell.
    pub fn set_columns(&self) -> Vec<usize> {
        let is_set = |Setters { everywhere, by_row }: &Setters| everywhere.is_some() || !by_row.is_empty();
        (0..self.setters.len()).filter(|&column| is_set(&self.setters[column])).collect()
    }

    /// The number of the statement that has given a cell its value, unless that is the value that was loaded.
    pub fn changed_by(&self, row: usize, column: usize) -> Option<usize> {
        if self.table.columns[column][row] == self.loaded_cell(row, column) {
            return None;
        }
        self.corrected_by(row, column).or(self.setters[column].everywhere)
    }

    /// The number of the statement with `where` that has set a cell.
    pub fn corrected_by(&self, row: usize, column: usize) -> Option<usize> {
        self.setters[column].by_row.get(row).filter(|&&number| number != NONE).map(|&number| number as usize)
    }

    /// The rows that have been retracted or deleted, in ascending order.
    pub fn absent_rows(&self) -> Vec<u32> {
        let mut rows = self.loaded.retracted.clone();
        rows.extend(self.deleted.iter().map(|&(row, _)| row));
        rows.sort();
        rows
    }
}

impl LoadedRows {
    pub fn is_retracted(&self, row: usize) -> bool {
        self.retracted.binary_search(&(row as u32)).is_ok()
    }
}

impl PartialEq for LoadedRows {
    fn eq(&self, other: &LoadedRows) -> bool {
        self.table.len == other.table.len
            && self.table.columns == other.table.columns
            && self.read == other.read
            && self.retracted == other.retracted
    }
}

struct Run<'a> {
    updates: &'a RelationUpdates,
    rows: UpdatedRows,
    /// How far each column of `rows.table` is known.
    read: Vec<Need>,
    nulls: Option<Column>,
    pool: &'a Pool,
    budget: &'a Budget,
}

/// The rows that one stage reads.
struct StageInput {
    frame: Frame,
    read: Vec<Need>,
}

impl StageInput {
    fn can_compute(&self, expr: &Expr) -> bool {
        columns_in(expr).all(|column| self.read[column] == Need::Values)
    }
}

impl<'a> Run<'a> {
    fn new(
        updates: &'a RelationUpdates,
        loaded: LoadedRows,
        width: usize,
        pool: &'a Pool,
        budget: &'a Budget,
    ) -> Run<'a> {
        let mut table = loaded.table.clone();
        table.columns.resize(width, Column::default());
        let mut read = loaded.read.clone();
        read.resize(width, Need::Nothing);
        let rows = UpdatedRows {
            loaded,
            between_stages: Table::empty(0),
            table,
            is_read: Vec::new(),
            deleted: Vec::new(),
            outcomes: vec![Outcome::default(); updates.statements.len()],
            setters: vec![Setters::default(); width],
        };
        Run { updates, rows, read, nulls: None, pool, budget }
    }

    /// Runs the statements without `where`. Each replaces whole columns.
    fn first_stage(&mut self) -> Result<Option<Clash>> {
        let LoadedRows { table, read, retracted } = &self.rows.loaded;
        let input = StageInput { frame: Frame::of_columns(table.clone()), read: read.clone() };
        let standing = table.len - retracted.len();
        let mut unknown = Vec::new();
        for (number, update) in self.updates.unconditional() {
            self.rows.outcomes[number].matched = Some(standing);
            for &Assignment { column, ref value } in &update.assignments {
                if !input.can_compute(value) {
                    unknown.push(column);
                    continue;
                }
                let cells = self.compute(number, value, &input.frame)?;
                if let Some(earlier) = self.rows.setters[column].everywhere {
                    let set = &self.rows.table.columns[column];
                    let differs =
                        |&row: &usize| set[row] != cells[row] && !self.rows.loaded.is_retracted(row);
                    if let Some(row) = (0..cells.len()).find(differs) {
                        return Ok(Some(Clash {
                            row,
                            column,
                            values: [(earlier, set[row]), (number, cells[row])],
                        }));
                    }
                    continue;
                }
                self.rows.table.columns[column] = cells;
                self.rows.setters[column].everywhere = Some(number);
                self.read[column] = Need::Values;
            }
        }
        self.forget(&unknown);
        Ok(None)
    }

    /// Runs the statements with `where`.
    fn second_stage(&mut self) -> Result<Option<Clash>> {
        self.rows.between_stages = self.rows.table.clone();
        let input = StageInput { frame: Frame::of_columns(self.rows.table.clone()), read: self.read.clone() };
        let mut unknown = Vec::new();
        let mut runnable: Vec<(usize, &Update)> = Vec::new();
        let mut conditions = Vec::new();
        for (number, update, condition) in self.updates.conditional() {
            if input.can_compute(condition) {
                runnable.push((number, update));
                conditions.push(condition);
            } else {
                unknown.extend(update.assignments.iter().map(|own| own.column));
            }
        }

        let matcher = matching::Matcher::new(&conditions, &input.frame, self.pool, self.budget)?;
        for (at, (number, update)) in runnable.into_iter().enumerate() {
            self.budget.check()?;
            let rows = self.noting_casts(number, || matcher.rows(at))?;
            let rows = rows.retain(|row| !self.rows.loaded.is_retracted(row));
            self.rows.outcomes[number].matched = Some(rows.len());
            if update.is_delete() {
                self.rows.deleted.extend(rows.iter().map(|row| (row as u32, number as u32)));
            }
            for assignment in &update.assignments {
                if !input.can_compute(&assignment.value) || input.read[assignment.column] != Need::Values {
                    unknown.push(assignment.column);
                } else if let Some(clash) = self.assign(number, assignment, &rows, &input.frame)? {
                    return Ok(Some(clash));
                }
            }
        }
        self.rows.deleted.sort();
        self.rows.deleted.dedup_by_key(|(row, _)| *row);
        self.forget(&unknown);
        Ok(None)
    }

    /// Sets the cells of some rows, unless one has been given another value.
    fn assign(
        &mut self,
        number: usize,
        assignment: &Assignment,
        rows: &Rows,
        input: &Frame,
    ) -> Result<Option<Clash>> {
        let &Assignment { column, ref value } = assignment;
        if rows.len() == 0 {
            return Ok(None);
        }
        let vars = value.vars();
        let values = self.compute(number, value, &input.gather(rows, |var| vars.contains(&var)))?;
        let cells = Arc::make_mut(&mut self.rows.table.columns[column]);
        let setters = &mut self.rows.setters[column].by_row;
        setters.resize(cells.len(), NONE);
        for (row, &value) in rows.iter().zip(values.iter()) {
            if setters[row] == NONE {
                setters[row] = number as u32;
                cells[row] = value;
            } else if cells[row] != value {
                return Ok(Some(Clash {
                    row,
                    column,
                    values: [(setters[row] as usize, cells[row]), (number, value)],
                }));
            }
        }
        Ok(None)
    }

    fn compute(&mut self, number: usize, expr: &Expr, frame: &Frame) -> Result<Column> {
        let Run { pool, budget, .. } = *self;
        self.noting_casts(number, || frame.compute(expr, pool, budget))
    }

    /// Does some work of a statement. A cast that fails in it is recorded as the statement's, and so is any error.
    fn noting_casts<T>(&mut self, number: usize, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let earlier = self.pool.failed_values().failed_cast.take();
        let result = work();
        let failed = std::mem::replace(&mut self.pool.failed_values().failed_cast, earlier);
        let outcome = &mut self.rows.outcomes[number];
        outcome.failed_cast = outcome.failed_cast.take().or(failed);
        result.map_err(|error| error.at(&self.updates.statements[number].span, "in this statement"))
    }

    /// Makes some columns unread ones.
    fn forget(&mut self, columns: &[usize]) {
        let len = self.rows.table.len;
        for &column in columns {
            let nulls = self.nulls.get_or_insert_with(|| Column::new(vec![Value::NULL; len]));
            self.rows.table.columns[column] = Arc::clone(nulls);
            self.read[column] = Need::Nothing;
        }
    }

    fn finish(self) -> UpdatedRows {
        UpdatedRows { is_read: self.read.iter().map(|&read| read > Need::Nothing).collect(), ..self.rows }
    }
}
