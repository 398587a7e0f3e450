//! `update` and `delete` statements: what they compute, the columns that they leave, and those that they read.
//!
//! They run in two *stages*. Those without `where` come first and read the cells as loaded. The others read the
//! result of those. Within a stage no statement sees another, so their order never matters.

mod check;

use std::collections::{BTreeMap, BTreeSet};

use super::typer::Remark;
use super::{Expr, RelId, SchemaColumn};
use crate::error::Span;
use crate::source::Need;

/// An `update` or a `delete`. In its expressions `Var(n)` is the column `n`.
#[derive(Clone, Debug, PartialEq)]
pub struct Update {
    /// Its canonical spelling, without its dot.
    pub text: String,
    pub span: Span,
    /// A `delete` has none.
    pub assignments: Vec<Assignment>,
    pub condition: Option<Expr>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Assignment {
    pub column: usize,
    pub value: Expr,
}

/// All the updates of one relation.
#[derive(Clone, Debug)]
pub struct RelationUpdates {
    /// The columns that its file and its written facts have. Those that the updates add come after them.
    pub loaded: Vec<SchemaColumn>,
    /// Those without `where`, and then the others.
    pub statements: Vec<Update>,
}

/// The updates of a program.
#[derive(Clone, Debug, Default)]
pub struct Updates {
    of_relation: BTreeMap<RelId, RelationUpdates>,
    pub remarks: Vec<Remark>,
}

impl Updates {
    pub fn of(&self, relation: RelId) -> Option<&RelationUpdates> {
        self.of_relation.get(&relation)
    }

    pub fn by_relation(&self) -> impl Iterator<Item = (RelId, &RelationUpdates)> {
        self.of_relation.iter().map(|(&relation, updates)| (relation, updates))
    }

    pub fn all(&self) -> impl Iterator<Item = &Update> {
        self.of_relation.values().flat_map(|updates| &updates.statements)
    }

    pub fn is_empty(&self) -> bool {
        self.of_relation.is_empty()
    }

    /// Whether a column is computed anew in every row, so that what was found in its cells no longer holds.
    pub fn computes(&self, relation: RelId, column: usize) -> bool {
        self.of(relation)
            .is_some_and(|updates| updates.unconditional().any(|(_, update)| update.sets(column)))
    }
}

impl RelationUpdates {
    /// The statements of the first stage, each with its number.
    pub fn unconditional(&self) -> impl Iterator<Item = (usize, &Update)> {
        self.statements.iter().enumerate().take_while(|(_, update)| update.condition.is_none())
    }

    /// The statements of the second stage, each with its number and its condition.
    pub fn conditional(&self) -> impl Iterator<Item = (usize, &Update, &Expr)> {
        let numbered = self.statements.iter().enumerate();
        numbered.filter_map(|(number, update)| Some((number, update, update.condition.as_ref()?)))
    }

    /// What is needed of each loaded column, to meet the `needs` of the updated ones and to know which rows stay.
    pub fn needs_as_loaded(&self, needs: &[Need]) -> Vec<Need> {
        let mut between = needs.to_vec();
        for (_, update, condition) in self.conditional() {
            let mut read = BTreeSet::new();
            if update.is_delete() {
                read.extend(columns_in(condition));
            }
            for Assignment { column, .. } in
                update.assignments.iter().filter(|own| needs[own.column] > Need::Nothing)
            {
                read.insert(*column);
                read.extend(update.reads_for(*column));
            }
            for column in read {
                between[column] = Need::Values;
            }
        }

        let computed = || self.unconditional().flat_map(|(_, update)| &update.assignments);
        let mut loaded = between.clone();
        for assignment in computed() {
            loaded[assignment.column] = Need::Nothing;
        }
        for assignment in computed().filter(|own| between[own.column] > Need::Nothing) {
            for column in columns_in(&assignment.value) {
                loaded[column] = Need::Values;
            }
        }
        loaded.truncate(self.loaded.len());
        loaded
    }
}

impl Update {
    pub fn is_delete(&self) -> bool {
        self.assignments.is_empty()
    }

    pub fn sets(&self, column: usize) -> bool {
        self.assignments.iter().any(|own| own.column == column)
    }

    /// The columns that decide whether the statement sets a column, and to what.
    pub fn reads_for(&self, column: usize) -> impl Iterator<Item = usize> {
        let values = self.assignments.iter().filter(move |own| own.column == column).map(|own| &own.value);
        values.chain(&self.condition).flat_map(columns_in)
    }
}

/// The columns that an expression of an update reads.
pub fn columns_in(expr: &Expr) -> impl Iterator<Item = usize> + use<> {
    expr.vars().into_iter().map(|var| var.0)
}
