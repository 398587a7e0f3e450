//! The conflicts of a review as JSON.

use crate::program::{Constraint, Program};
use crate::session::report::json::{FactWithPlace, Json, Object};
use crate::session::{Conflict, Resolution, Review};

/// A conflict, and the program that has its constraints.
pub struct ConflictIn<'a>(&'a Conflict, &'a Program);

pub fn conflicts(review: &Review) -> Vec<ConflictIn<'_>> {
    review.conflicts.iter().map(|conflict| ConflictIn(conflict, &review.program)).collect()
}

impl Json for ConflictIn<'_> {
    fn write(&self, out: &mut Vec<u8>) {
        let ConflictIn(conflict, program) = *self;
        let constraints = Vec::from_iter(conflict.constraints.iter().map(|&at| &program.constraints[at]));
        let is_exact = conflict.swing.as_ref().map(|_| conflict.is_exact);
        let mut members: Vec<(_, &dyn Json)> = vec![
            ("swing", &conflict.swing),
            ("exact", &is_exact),
            ("answers", &conflict.answers),
            ("constraints", &constraints),
            ("options", &conflict.options),
        ];
        if conflict.more_options > 0 {
            members.push(("more_options", &conflict.more_options));
        }
        if !conflict.obstacles.is_empty() {
            members.push(("obstacles", &conflict.obstacles));
        }
        if conflict.is_outvoted {
            members.push(("outvoted", &true));
        }
        Object(&members).write(out);
    }
}

impl Json for &Constraint {
    fn write(&self, out: &mut Vec<u8>) {
        Object(&[("constraint", &self.title()), ("at", &self.span.to_string())]).write(out);
    }
}

impl Json for Resolution {
    fn write(&self, out: &mut Vec<u8>) {
        let kept = Vec::from_iter(self.kept.iter().map(FactWithPlace));
        Object(&[("statements", &self.statements), ("keep", &kept)]).write(out);
    }
}
