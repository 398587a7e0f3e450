//! A component as a constraint network: variables, and tables over a few of them that must hold. Its
//! solutions are its repairs, one for one, so elimination can count and optimise them without listing them.

mod encode;
mod formulas;

use num_bigint::BigUint;

pub use formulas::FormulaId;

use super::Selection;
use super::eliminate::{Elimination, Tables, Variables};
use crate::budget::Budget;
use crate::conflict::{Node, Theory};
use crate::error::Result;
use crate::table::{Connections, Lists};
use crate::tuning::{Shortcut, Threshold};
use formulas::Formulas;

/// Its variables fall into *clusters* that share no constraint, and are often far smaller than the component.
pub struct Network {
    /// For each variable, how many values it has.
    sizes: Vec<usize>,
    /// The truth table of each formula.
    tables: Tables,
    /// For each fact, the formula that says it is present.
    presences: Vec<FormulaId>,
    /// For each variable, its cluster.
    clusters: Vec<u32>,
    /// For each cluster, the formulas that must hold.
    constraints: Lists<FormulaId>,
    /// The elimination of all the variables, under all the constraints.
    elimination: Elimination,
}

impl Network {
    /// `None` if there are insertions, cycles, ranks or costs, or if the rules are too dense to eliminate.
    pub fn of(theory: &Theory, selection: Selection, budget: &Budget) -> Result<Option<Network>> {
        if !selection.allows(Shortcut::Networks) {
            return Ok(None);
        }
        let poll = budget.poll();
        let encoded = encode::encode(theory, &poll);
        poll.finish()?;
        let Some((Formulas { sizes, tables, mut required, .. }, presences)) = encoded else {
            return Ok(None);
        };
        required.sort_unstable();
        required.dedup();
        // Only a theory without any repair requires what is false, and that belongs to no cluster.
        if required.first() == Some(&FormulaId::FALSE) {
            return Ok(None);
        }

        let scope = |formula: FormulaId| &tables.scopes[formula.0];
        let mut connections = Connections::new(sizes.len());
        for &formula in &required {
            connections.connect(scope(formula).iter().copied());
        }
        let clusters = connections.into_grouping();
        let by_cluster = required.iter().map(|&formula| (clusters.ids[scope(formula)[0]] as usize, formula));
        let constraints = Lists::from_pairs(clusters.len(), by_cluster);

        let mut all = Tables::default();
        for &formula in constraints.items() {
            all.push(scope(formula).iter().copied(), tables.cells[formula.0].iter().copied());
        }
        let widest = Threshold::CountCells.get().max(Threshold::TableCells.get());
        let Some(elimination) = Elimination::of(Variables::of_sizes(&sizes), all, widest, budget)? else {
            return Ok(None);
        };
        Ok(Some(Network { sizes, tables, presences, clusters: clusters.ids, constraints, elimination }))
    }

    /// The number of cells in the largest table that its elimination makes.
    pub fn width(&self) -> usize {
        self.elimination.width()
    }

    /// How many solutions it has.
    pub fn count(&self, budget: &Budget) -> Result<BigUint> {
        self.elimination.count(|_| true, budget)
    }

    /// The formula that holds where the fact is present.
    pub fn presence(&self, fact: Node) -> FormulaId {
        self.presences[fact.at()]
    }

    pub fn scope(&self, formula: FormulaId) -> &[usize] {
        &self.tables.scopes[formula.0]
    }

    pub fn cells(&self, formula: FormulaId) -> &[bool] {
        &self.tables.cells[formula.0]
    }

    /// How many values the variable has.
    pub fn size(&self, variable: usize) -> usize {
        self.sizes[variable]
    }

    pub fn cluster_of(&self, variable: usize) -> usize {
        self.clusters[variable] as usize
    }

    pub fn constraints_of(&self, cluster: usize) -> &[FormulaId] {
        &self.constraints[cluster]
    }
}
