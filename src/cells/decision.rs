//! Which vote accounts for a cell of a version.

use super::votes::{Vote, Votes};
use crate::table::{Pool, Value};

/// Why a version has a value in a cell, or has lost its value there.
#[derive(Clone, Copy)]
pub struct Decision {
    /// The number of the constraint.
    pub constraint: usize,
    /// The vote that the value has won or, for a null, the one that stands against the given value. There is none if no
    /// given row has that left side.
    pub vote: Option<Vote>,
    /// For a value, the row that gave it.
    pub donor: Option<u32>,
}

impl Votes {
    /// `version` has the stored cells of a version of the row. It gives `None` if no dependency has the column, or if
    /// none binds its value.
    pub fn decision(&self, row: usize, column: usize, version: &[Value], pool: &Pool) -> Option<Decision> {
        if version[column].is_null() {
            let mut restored = version.to_vec();
            restored[column] = self.terms.columns[column][row];
            self.objection(row, column, &self.with_computed(restored, pool))
        } else {
            self.largest_win(row, column, &self.with_computed(version.to_vec(), pool))
        }
    }

    /// Of the votes that a cell's value has won, the one in which it has the most rows.
    fn largest_win(&self, row: usize, column: usize, terms: &[Value]) -> Option<Decision> {
        let all = &self.dependencies.all;
        let leading_here = (0..all.len()).filter(|&number| all[number].right.contains(&column));
        let votes = leading_here.filter_map(|number| self.binding(number, row, terms));
        let wins = votes.filter_map(|vote| Some((vote, self.winner_like(vote, terms)?)));
        let (vote, donor) = wins.rev().max_by_key(|&(vote, _)| self.margin(vote).rows_for)?;
        Some(Decision {
            constraint: all[vote.dependency as usize].constraint,
            vote: Some(vote),
            donor: Some(donor),
        })
    }

    /// The dependency that a row with these terms would break through a column. If it would break none by itself, it
    /// would disagree with other rows, and this is a dependency that they share.
    fn objection(&self, row: usize, column: usize, terms: &[Value]) -> Option<Decision> {
        let dependencies = &self.dependencies;
        let has_column = |&number: &usize| {
            let is_column = |&term: &usize| term == column || dependencies.reads(term).contains(&column);
            dependencies.left_of(number).iter().chain(&dependencies.all[number].right).any(is_column)
        };
        let weakness = |&number: &usize| {
            let is_bound = dependencies.left_of(number).iter().all(|&term| !terms[term].is_null());
            let has_value = dependencies.all[number].right.iter().any(|&at| !terms[at].is_null());
            let vote = self.binding(number, row, terms);
            let is_won = vote.is_some_and(|vote| self.winner_like(vote, terms).is_some());
            let is_tied = vote.is_some_and(|vote| self.winners(vote).len() > 1);
            (!is_bound, !has_value, is_won, !is_tied)
        };
        let number = (0..dependencies.all.len()).filter(has_column).min_by_key(weakness)?;
        let vote = self.binding(number, row, terms);
        Some(Decision { constraint: dependencies.all[number].constraint, vote, donor: None })
    }

    /// The vote of a dependency that a row with these terms is subject to.
    fn binding(&self, dependency: usize, row: usize, terms: &[Value]) -> Option<Vote> {
        let has_null = self.dependencies.left_of(dependency).iter().any(|&term| terms[term].is_null());
        if has_null { None } else { self.find(dependency, row, terms) }
    }

    fn with_computed(&self, mut terms: Vec<Value>, pool: &Pool) -> Vec<Value> {
        for term in self.dependencies.width..self.dependencies.term_count() {
            let value = self.dependencies.expr(term).value(&|var| terms[var.0], pool);
            terms.push(value.unwrap_or(Value::NULL));
        }
        terms
    }
}
