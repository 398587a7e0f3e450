//! A constraint that the rows suggest, with its evidence.

use crate::program::RelId;
use crate::table::Value;

#[derive(Clone, PartialEq)]
pub enum Proposal {
    Key {
        relation: RelId,
        columns: Vec<usize>,
    },
    Fd {
        relation: RelId,
        left: Vec<usize>,
        right: Vec<usize>,
    },
    Mvd {
        relation: RelId,
        left: Vec<usize>,
        right: Vec<usize>,
    },
    /// The child and the parent.
    ForeignKey([(RelId, Vec<usize>); 2]),
}

pub struct Finding {
    pub proposal: Proposal,
    /// How many rows the constraint applies to. These have no null in the key, the left side or the
    /// reference, and under an MVD no null at all.
    pub rows: usize,
    /// How many different values those rows have in the key, the left side or the reference.
    pub groups: usize,
    /// The rows that differ from the majority of their group, that have no parent, or that are stray or missing.
    pub exceptions: usize,
    /// For an MVD, how many of the exceptions are missing rows.
    pub missing: usize,
    /// For an FD, the exceptions that differ in several columns, sorted. Their left side is likely wrong.
    pub misplaced: Vec<u32>,
    pub example: Option<Example>,
    /// The chance that the next row to test the constraint breaks it, by Laplace's rule of succession.
    pub weakness: f64,
}

/// An exception to a constraint, to show with it.
pub enum Example {
    /// A key that several rows have, or a reference that leads nowhere.
    Values(Vec<Value>),
    Cell {
        column: usize,
        odd: Value,
        usual: Value,
    },
    /// Values in one part of an MVD, which occur with only some of the possible values in the other columns.
    Line {
        columns: Vec<usize>,
        values: Vec<Value>,
        present: usize,
        possible: usize,
    },
}

pub fn weakness(failures: usize, trials: usize) -> f64 {
    (failures + 1) as f64 / (trials + 2) as f64
}
