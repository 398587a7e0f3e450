//! A *lone* key is one that no other constraint bears on. It needs no chase: each row takes the values that
//! win in its group.

use std::borrow::Cow;

use rayon::prelude::*;

use super::dependency::{FunctionalDependency, RightColumn};
use super::evidence::Ballot;
use super::grid::Grid;
use crate::cells::Voters;
use crate::program::{ConstraintForm, Program};
use crate::tuning::Shortcut;

/// Whether a dependency is a key on stored columns, and any other constraint on its relation is a foreign key
/// that refers to those columns.
pub fn is_lone(key: &FunctionalDependency, program: &Program) -> bool {
    let is_harmless = |(number, form): (usize, &ConstraintForm)| match form {
        ConstraintForm::Grouped(grouped) => {
            grouped.relation != key.relation || (number == key.constraint && grouped.computed.is_empty())
        }
        ConstraintForm::Rule(rule) if form.is_foreign_key() => {
            let [(child, _), (parent, columns)] = rule.linked_columns();
            child != key.relation
                && (parent != key.relation || columns.iter().all(|at| key.reads.contains(at)))
        }
        ConstraintForm::Rule(rule) => rule.body.iter().all(|atom| atom.relation != key.relation),
    };
    key.is_key && program.forms().all(is_harmless) && Shortcut::LoneKeys.is_on()
}

/// Gives the rows of each group the values that win there. Returns the ballot of each column.
pub fn merge(key: &FunctionalDependency, voters: &Voters, grid: &mut Grid) -> Vec<Ballot> {
    let table = &grid.given[key.relation.0];
    let elect = |right: &RightColumn| {
        let given = &table.columns[right.column];
        let mut cells = Cow::from(&given[..]);
        let ballot = Ballot::of(key, right.column, table, voters, |row, winner| {
            if given[row] != winner {
                cells.to_mut()[row] = winner;
            }
        });
        (ballot, cells)
    };
    let mut ballots = Vec::new();
    for (ballot, cells) in key.rights.par_iter().map(elect).collect::<Vec<_>>() {
        if let Cow::Owned(cells) = cells {
            grid.replace(key.relation, ballot.right, cells, key.constraint);
        }
        ballots.push(ballot);
    }
    ballots
}
