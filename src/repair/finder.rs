//! Finding the repairs of a theory one after the other, with the solver.

use super::{Oracle, Selection, Solver};
use crate::budget::Budget;
use crate::conflict::{Node, Theory};
use crate::error::Result;

/// Finds each repair once, as the facts that it changes, in ascending order.
pub struct Finder<'t> {
    solver: Solver<'t>,
}

impl<'t> Finder<'t> {
    pub fn new(theory: &'t Theory, selection: Selection, budget: &'t Budget) -> Result<Finder<'t>> {
        Ok(Finder { solver: Solver::for_keeping(theory, selection, budget)? })
    }

    /// Rules out the repair with these changes, and no other: by minimality, no other makes them all.
    pub fn rule_out(&mut self, changes: &[Node]) {
        let unchanged: Vec<_> = changes.iter().map(|&fact| self.solver.unchanged(fact)).collect();
        self.solver.sat().require(unchanged);
    }

    pub fn next(&mut self) -> Result<Option<Vec<Node>>> {
        if !self.solver.solve(&[])? {
            return Ok(None);
        }
        let changes = self.solver.changes();
        self.rule_out(&changes);
        Ok(Some(changes))
    }
}
