//! What speaks against the given rows: the proposal, the rules that they break, and the parents that they lose.
//!
//! The rows that nothing speaks against satisfy the constraints together. The others are *withdrawn*.

use super::constraints::Constraints;
use super::denial::Denial;
use super::proposal::Proposal;
use crate::clean::identity::{blamed_columns, identifying_columns};
use crate::conflict::Database;
use crate::program::{Program, RelId};

/// The rows of a relation that are held to break one rule.
pub struct Charge {
    /// The columns that join a row to the other rows of a match.
    pub joined: Vec<usize>,
    /// The columns that the rule finds fault with.
    pub tested: Vec<usize>,
    is_against: Vec<bool>,
}

/// The rows of a relation whose parent under one foreign key has lost the value that they refer to.
struct Followers {
    columns: Vec<usize>,
    is_following: Vec<bool>,
}

/// The evidence about the rows of one relation.
pub struct Evidence<'a> {
    /// It is `None` if the chase has no key or FD of the relation to keep.
    pub proposal: Option<&'a Proposal>,
    charges: Vec<Charge>,
    followers: Vec<Followers>,
    pub is_withdrawn: Vec<bool>,
    /// The columns that say which thing a row is.
    pub identifying: Vec<usize>,
}

impl<'a> Evidence<'a> {
    /// `is_suspect` marks the rows that a repair under the denial constraints deletes.
    pub fn of(
        relation: RelId,
        database: Database,
        proposal: Option<&'a Proposal>,
        constraints: &Constraints,
        is_suspect: &[bool],
    ) -> Evidence<'a> {
        let Database { program, tables, .. } = database;
        let table = &tables[relation.0];
        let mut charges = denial_charges(relation, program, &constraints.denials, is_suspect);
        let mut followers = Vec::new();
        for reference in
            constraints.references.iter().filter(|reference| reference.child.relation == relation)
        {
            let is_following = (0..table.len as u32).map(|row| reference.has_lost_parent(row)).collect();
            followers.push(Followers { columns: reference.child.columns.clone(), is_following });
            let is_against = reference.orphans(tables);
            charges.push(Charge { joined: Vec::new(), tested: reference.blamed.clone(), is_against });
        }

        let mut is_withdrawn = vec![false; table.len];
        if let Some(Proposal { versions, tangled, .. }) = proposal {
            for (given, proposed) in table.columns.iter().zip(&versions.columns) {
                for (is_withdrawn, (given, proposed)) in
                    is_withdrawn.iter_mut().zip(given.iter().zip(&**proposed))
                {
                    *is_withdrawn |= given != proposed;
                }
            }
            for &row in tangled {
                is_withdrawn[row as usize] = true;
            }
        }
        if program.schema[relation].is_editable() {
            let charged = charges.iter().map(|charge| &charge.is_against);
            let following = followers.iter().map(|followers| &followers.is_following);
            for rows in charged.chain(following) {
                for (is_withdrawn, is_listed) in is_withdrawn.iter_mut().zip(rows) {
                    *is_withdrawn |= is_listed;
                }
            }
        }
        Evidence {
            proposal,
            charges,
            followers,
            is_withdrawn,
            identifying: identifying_columns(program, relation),
        }
    }

    /// Whether the proposal changes a cell.
    pub fn is_replaced(&self, row: u32, column: usize) -> bool {
        self.proposal.is_some_and(|proposal| proposal.changes(row, column))
    }

    pub fn charges_against(&self, row: u32) -> impl Iterator<Item = &Charge> {
        self.charges.iter().filter(move |charge| charge.is_against[row as usize])
    }

    /// Whether a cell refers to a value that its parent has lost.
    pub fn is_following(&self, row: u32, column: usize) -> bool {
        self.followers.iter().any(|own| own.is_following[row as usize] && own.columns.contains(&column))
    }
}

/// One charge for each atom over a relation in a denial constraint.
fn denial_charges(
    relation: RelId,
    program: &Program,
    denials: &[Denial],
    is_suspect: &[bool],
) -> Vec<Charge> {
    let mut charges = Vec::new();
    for Denial { rule, .. } in denials {
        for atom in rule.body.iter().filter(|atom| atom.relation == relation) {
            let tested = blamed_columns(rule, atom, program);
            let joined =
                rule.read_columns(atom).into_iter().filter(|column| !tested.contains(column)).collect();
            charges.push(Charge { joined, tested, is_against: is_suspect.into() });
        }
    }
    charges
}
