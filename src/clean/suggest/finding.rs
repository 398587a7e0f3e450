//! A constraint that the rows suggest, with its evidence.

use crate::clean::Placeholder;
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
    /// A preference for the rows that have one of these values in a column, the best first.
    Prefer {
        relation: RelId,
        column: usize,
        order: Vec<Value>,
    },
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
    /// For an FD on which sources disagree, the column that names them.
    pub source: Option<usize>,
    /// Why the constraint is withheld, if it is.
    pub doubt: Option<Doubt>,
}

impl Finding {
    /// A finding without rows.
    pub fn of(proposal: Proposal, weakness: f64) -> Finding {
        Finding {
            proposal,
            rows: 0,
            groups: 0,
            exceptions: 0,
            missing: 0,
            misplaced: Vec::new(),
            example: None,
            weakness,
            source: None,
            doubt: None,
        }
    }
}

/// Why mending the exceptions to a constraint would likely destroy true values.
#[derive(Clone)]
pub enum Doubt {
    /// A key or an FD would take a placeholder for a value.
    Placeholder(Placeholder),
    /// The rows with these values on the left of an FD have no majority, so mending would make those null.
    NoMajority(Vec<Value>),
    /// The exceptions cluster, and this many have one value in the place of another.
    Recurring { rows: usize, odd: Value, usual: Value },
    /// This many exceptions cluster in groups, though their values differ.
    Crowded { rows: usize },
    /// The right side of an FD is mostly equal to its left side.
    Copy,
    /// Most exceptions differ from their groups in other columns too.
    Misplaced,
    /// Most exceptions lose their votes narrowly.
    CloseVotes,
    /// Nothing shows the exceptions to be errors.
    Unsupported,
    /// The rows that share a key are not alike.
    DifferentThings,
    /// The references that lead nowhere are used as the others are. They have this many different values.
    MissingParents { values: usize },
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
    /// How often the best source and all sources agree with the others in a dispute, in percent, and how many sources
    /// copy another.
    Agreement {
        best: usize,
        overall: usize,
        copiers: usize,
    },
}

pub fn weakness(failures: usize, trials: usize) -> f64 {
    (failures + 1) as f64 / (trials + 2) as f64
}
