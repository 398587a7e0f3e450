//! The space of cell repairs. Its theory has their choices, and the rules of the other constraints.

use super::space::repairable;
use super::{Semantics, Space, clash};
use crate::budget::Budget;
use crate::cells::{CellEdits, CellGrounding, CellRepairs, Weights};
use crate::conflict::Database;
use crate::error::{Error, ErrorKind, Problem, Result};
use crate::program::Program;

impl Space {
    /// The cell repairs of a database whose cheapest edits are `edits`.
    pub fn of_cells(
        database: Database,
        edits: CellEdits,
        weights: &Weights,
        budget: &Budget,
    ) -> Result<Space> {
        let others = Database { program: &CellGrounding::other_constraints(database.program), ..database };
        let for_rows = Semantics::Cells.for_rows();
        let CellGrounding { grounding, nodes, changes_rows } =
            CellGrounding::of(others, &edits, weights, for_rows.reach(), budget)?;
        if !clash::has_repair(&grounding.theory, budget)? {
            repairable(others, for_rows.reach(), budget)?;
            return Err(edits_leave_no_repair(others.program));
        }
        // Where no row may change, every selection of options is a repair, and there is no cost to compare.
        let semantics = if changes_rows { for_rows } else { Semantics::Symmetric };
        let mut space = Space::of_grounding(grounding, semantics, budget)?;
        space.cells = Some(CellRepairs { edits, nodes });
        Ok(space)
    }
}

/// Whatever an edited relation lacks can be inserted, unless it is the parent of a foreign key.
fn edits_leave_no_repair(program: &Program) -> Error {
    let message = "the cheapest edits take away a value that rows which must stay refer to";
    let help = "Certalog does not look among dearer edits; trust the parent too, or trust less";
    let mut problem = Problem::new("limit", message).help(help);
    if let Some((number, _)) = program.forms().find(|(_, form)| form.is_foreign_key()) {
        problem = problem.at(&program.constraints[number].span, "through a foreign key such as this");
    }
    Error::new(ErrorKind::Limit, problem)
}
