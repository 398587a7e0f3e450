//! The columns that say which thing a row is. Their cells are the last to be blamed for a broken rule.
//!
//! In `Booking(i, room), Booking(j, room), i < j -> false` the ids only tell two rows apart. Without its id a
//! row would satisfy the rule, and the room would still be booked twice.

use crate::program::{Atom, ConstraintForm, Program, RelId, Rule};

/// The columns that a key reads, or that a foreign key refers to.
pub fn identifying_columns(program: &Program, relation: RelId) -> Vec<usize> {
    let mut columns = Vec::new();
    for (_, key) in program.keys(relation) {
        columns.extend(key.reads(&key.left));
    }
    for (_, form) in program.forms() {
        if let ConstraintForm::Rule(rule) = form
            && form.is_foreign_key()
        {
            let [_, (parent, referred)] = rule.linked_columns();
            if parent == relation {
                columns.extend(referred);
            }
        }
    }
    columns
}

/// The columns of a body atom to blame when the rule matches. They are the columns that the rule tests, or
/// else the other columns that it reads. Identifying columns are blamed only if the rule reads no other
/// column.
pub fn blamed_columns(rule: &Rule, atom: &Atom, program: &Program) -> Vec<usize> {
    let tested = rule.tested_columns(atom);
    if tested.is_empty() {
        return tested;
    }
    let identifying = identifying_columns(program, atom.relation);
    for mut columns in [tested.clone(), rule.read_columns(atom)] {
        columns.retain(|column| !identifying.contains(column));
        if !columns.is_empty() {
            return columns;
        }
    }
    tested
}
