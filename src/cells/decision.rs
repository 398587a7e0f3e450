//! Which vote accounts for a cell of a version.

use std::borrow::Cow;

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

/// Whether another value wins a vote of an FD on a cell.
#[derive(Clone, Copy, PartialEq)]
pub enum Correction {
    None,
    /// One does, and with it the cell would take part in no vote that its row loses.
    Fits,
    Clashes,
}

impl Votes {
    /// `version` has the stored cells of a version of the row. It gives `None` if no dependency has the column, or if
    /// none binds its value.
    pub fn decision(&self, row: usize, column: usize, version: &[Value], pool: &Pool) -> Option<Decision> {
        // A null wins only as a part of a right side that has several columns.
        let win = self.largest_win(row, column, &self.with_computed(version, pool));
        if win.is_some() || !version[column].is_null() {
            return win;
        }
        let mut restored = version.to_vec();
        restored[column] = self.terms.columns[column][row];
        self.objection(row, column, &self.with_computed(&restored, pool))
    }

    /// What the FDs have to offer in place of a given cell.
    pub fn correction(&self, row: usize, column: usize, pool: &Pool) -> Correction {
        let all = &self.dependencies.all;
        let fds = || (0..all.len()).filter(|&number| !all[number].is_key);
        let given: Vec<Value> = self.terms.row(row).collect();
        let loses = |number: usize, terms: &[Value]| {
            let vote = self.binding(number, row, terms).filter(|&vote| !self.winners(vote).is_empty());
            !terms[all[number].right[0]].is_null()
                && vote.is_some_and(|vote| self.winner_like(vote, terms).is_none())
        };
        let fits = |value: Value| {
            let mut version = given[..self.dependencies.width].to_vec();
            version[column] = value;
            let terms = self.with_computed(&version, pool);
            !fds().any(|number| self.has_column(number, column) && loses(number, &terms))
        };
        let leading_here = fds().filter(|&number| all[number].right == [column]);
        let votes = leading_here.filter_map(|number| self.binding(number, row, &given));
        let values = votes
            .flat_map(|vote| self.winners(vote))
            .map(|&winner| self.terms.columns[column][winner as usize]);
        let mut rivals = values.filter(|&value| value != given[column]).peekable();
        if rivals.peek().is_none() {
            Correction::None
        } else if rivals.any(fits) {
            Correction::Fits
        } else {
            Correction::Clashes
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
        let has_column = |&number: &usize| self.has_column(number, column);
        let weakness = |&number: &usize| {
            let is_bound = dependencies.left_of(number).iter().all(|&term| !terms[term].is_null());
            let has_value = dependencies.all[number].right.iter().any(|&at| !terms[at].is_null());
            let vote = self.binding(number, row, terms);
            let is_won = vote.is_some_and(|vote| self.winner_like(vote, terms).is_some());
            let is_tied = vote.is_some_and(|vote| self.margin(vote).is_level);
            (!is_bound, !has_value, is_won, !is_tied)
        };
        let number = (0..dependencies.all.len()).filter(has_column).min_by_key(weakness)?;
        let vote = self.binding(number, row, terms);
        Some(Decision { constraint: dependencies.all[number].constraint, vote, donor: None })
    }

    /// Whether either side of a dependency reads a column.
    fn has_column(&self, number: usize, column: usize) -> bool {
        let dependencies = &self.dependencies;
        let is_column = |&term: &usize| term == column || dependencies.reads(term).contains(&column);
        dependencies.left_of(number).iter().chain(&dependencies.all[number].right).any(is_column)
    }

    /// The vote of a dependency that a row with these terms is subject to.
    pub fn binding(&self, dependency: usize, row: usize, terms: &[Value]) -> Option<Vote> {
        let has_null = self.dependencies.left_of(dependency).iter().any(|&term| terms[term].is_null());
        if has_null { None } else { self.find(dependency, row, terms) }
    }

    fn with_computed<'v>(&self, version: &'v [Value], pool: &Pool) -> Cow<'v, [Value]> {
        let mut terms = Cow::from(version);
        for term in self.dependencies.width..self.dependencies.term_count() {
            let value = self.dependencies.expr(term).value(&|var| terms[var.0], pool);
            terms.to_mut().push(value.unwrap_or(Value::NULL));
        }
        terms
    }
}
