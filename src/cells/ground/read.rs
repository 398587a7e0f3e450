//! The versions that the other constraints see.

use crate::budget::Budget;
use crate::cells::edited::CellEdits;
use crate::cells::possible::PossibleRows;
use crate::error::Result;
use crate::program::{ConstraintForm, Program, RelId, Term};
use crate::table::{Grouping, Rows, Table};

/// The versions of an edited relation, in the columns that the other constraints read.
pub struct ReadVersions {
    pub possible: PossibleRows,
    /// The versions that agree in those columns are one fact to the constraints.
    pub facts: Grouping,
}

impl ReadVersions {
    /// It is `None` if the relation is not edited, or no other constraint has it.
    pub fn of(
        id: RelId,
        others: &Program,
        edits: &CellEdits,
        budget: &Budget,
    ) -> Result<Option<ReadVersions>> {
        let Some(edited) = &edits.relations[id.0] else { return Ok(None) };
        let Some(is_read) = columns_read(id, others) else { return Ok(None) };
        let possible =
            PossibleRows::of(edited, &others.schema[id], &is_read, |_| false, &edits.choices, budget)?;
        let read: Vec<usize> = (0..is_read.len()).filter(|&column| is_read[column]).collect();
        let facts = Grouping::of(&possible.table.project(&read));
        Ok(Some(ReadVersions { possible, facts }))
    }

    /// A row for each fact.
    pub fn table(&self) -> Table {
        self.possible.table.gather(&Rows::Listed(self.facts.firsts.clone()))
    }

    /// The facts that are the only version of no row.
    pub fn doubtful_facts(&self) -> Vec<u32> {
        let is_doubtful =
            |&fact: &u32| self.facts.firsts[fact as usize] as usize >= self.possible.settled_count();
        (0..self.facts.len() as u32).filter(is_doubtful).collect()
    }

    /// Whether some row has several versions.
    pub fn has_open_rows(&self) -> bool {
        self.possible.settled_count() < self.possible.table.len
    }
}

/// For each column of a relation, whether a constraint reads it. It is `None` if no constraint has the relation.
pub fn columns_read(id: RelId, program: &Program) -> Option<Vec<bool>> {
    let width = program.schema[id].columns.len();
    let mut read: Option<Vec<bool>> = None;
    let mut add = |columns: Vec<usize>| {
        let read = read.get_or_insert_with(|| vec![false; width]);
        for column in columns {
            read[column] = true;
        }
    };
    for (_, form) in program.forms() {
        match form {
            ConstraintForm::Grouped(grouped) if grouped.relation == id => match &grouped.right {
                Some(right) => add(grouped.reads(grouped.left.iter().chain([right]))),
                None => add((0..width).collect()),
            },
            ConstraintForm::Grouped(_) => {}
            ConstraintForm::Rule(rule) => {
                for atom in rule.body.iter().chain(&rule.heads).filter(|atom| atom.relation == id) {
                    add((0..width).filter(|&column| atom.terms[column] != Term::Any).collect());
                }
            }
        }
    }
    read
}
