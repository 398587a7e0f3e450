//! The rule for which a repair deletes a row. A repair does not record it, so it is found from the violations.

use foldhash::{HashMap, HashSet};

use crate::conflict::Place;
use crate::program::{ConstraintForm, Program, Shape};
use crate::session::{Fact, Violation};

/// Why a row is deleted.
#[derive(Clone, Copy)]
pub struct Cause<'a> {
    /// The number of the constraint.
    pub rule: usize,
    pub reason: Reason<'a>,
}

#[derive(Clone, Copy)]
pub enum Reason<'a> {
    /// It breaks the rule together with this row, which stays.
    Rival(&'a Fact),
    /// It breaks the rule by itself.
    Alone,
    /// It refers to this row, which is deleted.
    Parent(&'a Fact),
    /// With it, the rule asks for a row that was not given.
    Missing,
    /// It breaks the rule together with rows that are deleted too.
    Involved,
}

impl Reason<'_> {
    /// Of several reasons, the one with the lowest rank is the surest to be why the row cannot come back.
    fn rank(self) -> u8 {
        match self {
            Reason::Rival(_) | Reason::Alone => 0,
            Reason::Parent(_) => 1,
            Reason::Missing => 2,
            Reason::Involved => 3,
        }
    }
}

/// The causes of the deletions. A row has none if it is in no violation and has lost no parent, and so is in the way
/// only of other changes.
pub fn causes<'a>(
    program: &Program,
    violations: &'a [Violation],
    deletions: &'a [Fact],
) -> HashMap<Place, Cause<'a>> {
    let deleted = HashSet::from_iter(deletions.iter().map(|fact| fact.place));
    let mut causes = HashMap::default();
    let mut offer = |place: Place, cause: Cause<'a>| {
        let best = causes.entry(place).or_insert(cause);
        if cause.reason.rank() < best.reason.rank() {
            *best = cause;
        }
    };
    for violation in violations {
        let stays = |fact: &&Fact| !deleted.contains(&fact.place);
        let sides = violation.sides.iter().enumerate();
        let survivors = Vec::from_iter(sides.filter_map(|(at, side)| Some((at, side.iter().find(stays)?))));
        let is_pairwise =
            matches!(program.constraints[violation.number].forms[0], ConstraintForm::Grouped(_));
        for (at, side) in violation.sides.iter().enumerate() {
            let mut rivals = survivors.iter().filter(|(other, _)| *other != at).map(|&(_, rival)| rival);
            let reason = if !is_pairwise && rivals.clone().count() + 1 < violation.sides.len() {
                Reason::Involved
            } else if !violation.missing.is_empty() {
                Reason::Missing
            } else if let Some(rival) = rivals.next() {
                Reason::Rival(rival)
            } else if is_pairwise {
                Reason::Involved
            } else {
                Reason::Alone
            };
            for fact in side.iter().filter(|fact| !stays(fact)) {
                offer(fact.place, Cause { rule: violation.number, reason });
            }
        }
    }
    for (place, cause) in orphans(program, deletions) {
        offer(place, cause);
    }
    causes
}

/// The deleted rows that refer to a deleted row by a foreign key.
fn orphans<'a>(program: &Program, deletions: &'a [Fact]) -> Vec<(Place, Cause<'a>)> {
    let mut orphans = Vec::new();
    for (number, constraint) in program.constraints.iter().enumerate() {
        let Some(ConstraintForm::Rule(rule)) = constraint.forms.first() else { continue };
        if rule.shape != Shape::ForeignKey {
            continue;
        }
        let [children, parents] = rule.linked_columns().map(|(relation, columns)| {
            let own = deletions.iter().filter(move |fact| fact.place.relation == relation);
            own.map(move |fact| (Vec::from_iter(columns.iter().map(|&at| fact.code(at))), fact))
        });
        let parents = HashMap::from_iter(parents.filter(|(key, _)| !key.iter().any(|code| code.is_null())));
        for (key, child) in children {
            if let Some(parent) = parents.get(&key) {
                orphans.push((child.place, Cause { rule: number, reason: Reason::Parent(parent) }));
            }
        }
    }
    orphans
}
