//! The votes among the given rows of a relation, and the versions of a row that they allow.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};

use super::ranks::compare;
use super::{Constraint, Criterion, Dependency, Fact, Program, Relation, Term, Value};

/// The values of some terms or columns in one row.
type Tuple = Vec<Value>;

/// The votes on one right side of a dependency.
pub struct Vote {
    dependency: Dependency,
    /// One column, or under a key those that one `prefer` lists.
    right: Vec<usize>,
    /// For each left side that some row votes under.
    winners: BTreeMap<Tuple, BTreeSet<Tuple>>,
}

impl Program {
    pub fn keys(&self, relation: Relation) -> Vec<Dependency> {
        let dependencies = self.constraints.iter().flat_map(Constraint::dependencies);
        dependencies.filter(|dependency| dependency.relation == relation && dependency.is_key()).collect()
    }

    /// The keys and FDs of a relation that are met by editing cells.
    pub fn voting_dependencies(&self, relation: Relation) -> Vec<Dependency> {
        let mut voting = Vec::new();
        if self.has_policy(&Fact(relation, Vec::new())) {
            return voting;
        }
        for constraint in &self.constraints {
            for dependency in constraint.dependencies().into_iter().filter(|own| own.relation == relation) {
                let votes = match dependency.right {
                    None => true,
                    Some(Term::Var(column)) => !self.tells_rows_apart(constraint, column),
                    Some(_) => false,
                };
                if votes {
                    voting.push(dependency);
                }
            }
        }
        voting
    }

    /// Whether a denial's `!=` on this column means "another row": the column is part of a key, and the denial
    /// compares all of that key.
    fn tells_rows_apart(&self, constraint: &Constraint, column: usize) -> bool {
        let Constraint::FdAsDenial(relation, left, right) = constraint else { return false };
        let is_compared = |column: &usize| left.contains(column) || right.contains(column);
        let mut keys = self.keys(*relation).into_iter().map(|key| key.left_columns());
        keys.any(|columns| columns.contains(&column) && columns.iter().all(is_compared))
    }

    pub(super) fn votes(&self, relation: Relation) -> Vec<Vote> {
        let rows = Vec::from_iter(self.rows().filter(|row| row.0 == relation));
        let mut votes = Vec::new();
        for dependency in self.voting_dependencies(relation) {
            for right in self.right_sides(&dependency) {
                let criteria = self.criteria_for(relation, right[0]);
                votes.push(Vote::among(&rows, dependency.clone(), right, criteria));
            }
        }
        votes
    }

    fn right_sides(&self, dependency: &Dependency) -> BTreeSet<Vec<usize>> {
        if let Some(Term::Var(column)) = dependency.right {
            return [vec![column]].into();
        }
        let is_on_right = |column: &usize| !dependency.left.contains(&Term::Var(*column));
        let side_with = |column: usize| match self.preference_for(dependency.relation, column) {
            Some(preference) => preference.columns.iter().copied().filter(is_on_right).collect(),
            None => vec![column],
        };
        (0..dependency.relation.arity).filter(is_on_right).map(side_with).collect()
    }
}

impl Vote {
    fn among(rows: &[&Fact], dependency: Dependency, right: Vec<usize>, criteria: &[Criterion]) -> Vote {
        let mut voters: BTreeMap<Tuple, Vec<&Fact>> = BTreeMap::new();
        for &row in rows.iter().filter(|row| !is_null(&cells(row, &right))) {
            if let Some(left) = dependency.left_of(row) {
                voters.entry(left).or_default().push(row);
            }
        }
        let winners = voters.into_iter().map(|(left, voters)| (left, winners(&voters, &right, criteria)));
        Vote { winners: winners.collect(), dependency, right }
    }

    /// Whether the row is exempt, or its right side is null or a winner.
    fn allows(&self, row: &Fact) -> bool {
        let Some(left) = self.dependency.left_of(row) else { return true };
        let right = cells(row, &self.right);
        is_null(&right) || self.winners.get(&left).is_some_and(|winners| winners.contains(&right))
    }
}

fn cells(row: &Fact, columns: &[usize]) -> Tuple {
    columns.iter().map(|&column| row.1[column]).collect()
}

fn is_null(tuple: &Tuple) -> bool {
    tuple.iter().all(Option::is_none)
}

/// Of the values that a best-ranked voter has, those that the most voters have, whatever their rank.
fn winners(voters: &[&Fact], right: &[usize], criteria: &[Criterion]) -> BTreeSet<Tuple> {
    let is_best = |row: &Fact| voters.iter().all(|other| compare(criteria, other, row) != Ordering::Less);
    let mut values: BTreeSet<Tuple> =
        voters.iter().filter(|row| is_best(row)).map(|row| cells(row, right)).collect();
    let support = |value: &Tuple| voters.iter().filter(|row| cells(row, right) == *value).count();
    let most = values.iter().map(support).max();
    values.retain(|value| Some(support(value)) == most);
    values
}

/// All the rows that every vote allows, and that are founded on the given one.
pub(super) fn versions(given: &Fact, votes: &[Vote]) -> Vec<Fact> {
    let mut rows = vec![Vec::new()];
    for column in 0..given.0.arity {
        let values = possible_values(given, column, votes);
        rows =
            rows.iter().flat_map(|row| values.iter().map(|&value| [&row[..], &[value]].concat())).collect();
    }
    let is_version = |row: &Fact| votes.iter().all(|vote| vote.allows(row)) && is_founded(row, given, votes);
    rows.into_iter().map(|cells| Fact(given.0, cells)).filter(is_version).collect()
}

/// Null, the given value, and whatever wins some vote on the column.
fn possible_values(given: &Fact, column: usize, votes: &[Vote]) -> BTreeSet<Value> {
    let mut values = BTreeSet::from([None, given.1[column]]);
    for vote in votes {
        if let Some(at) = vote.right.iter().position(|&own| own == column) {
            values.extend(vote.winners.values().flatten().map(|winner| winner[at]));
        }
    }
    values
}

/// Whether each new value follows by votes from what the row has kept, so that no two justify each other.
fn is_founded(row: &Fact, given: &Fact, votes: &[Vote]) -> bool {
    let mut open: BTreeSet<usize> = (0..row.0.arity)
        .filter(|&column| row.1[column].is_some() && row.1[column] != given.1[column])
        .collect();
    while !open.is_empty() {
        let is_ready = |term: &Term| {
            let has_founded_cells = term.vars().iter().all(|column| !open.contains(column));
            let value = row.value_of(term);
            value.is_some() && (has_founded_cells || value == given.value_of(term))
        };
        let founding = votes.iter().find(|vote| {
            vote.right.iter().any(|column| open.contains(column)) && vote.dependency.left.iter().all(is_ready)
        });
        let Some(vote) = founding else { return false };
        open.retain(|column| !vote.right.contains(column));
    }
    true
}
