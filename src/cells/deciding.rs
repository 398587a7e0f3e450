//! The votes that decide some cells, for explanations.

use foldhash::{HashMap, HashSet};

use super::choices::Choices;
use super::open::OpenCells;
use super::votes::Vote;
use crate::table::Pool;

/// Which cells are worth a word.
#[derive(Clone, Copy, PartialEq)]
pub enum Interest {
    /// Those that some repair changes.
    Changed,
    /// Those too whose value has won against another.
    Contested,
}

/// A vote, with the cells that it decides among those that were asked about, as rows and columns.
pub struct DecidedCells {
    pub vote: Vote,
    pub cells: Vec<(usize, usize)>,
}

pub struct DecidingVotes<'a> {
    open: &'a OpenCells<'a>,
    choices: &'a Choices,
    pool: &'a Pool,
    /// In the order in which they were first found.
    pub found: Vec<DecidedCells>,
    places: HashMap<Vote, usize>,
    seen: HashSet<(usize, usize)>,
}

impl<'a> DecidingVotes<'a> {
    pub fn new(open: &'a OpenCells<'a>, choices: &'a Choices, pool: &'a Pool) -> DecidingVotes<'a> {
        DecidingVotes {
            open,
            choices,
            pool,
            found: Vec::new(),
            places: HashMap::default(),
            seen: HashSet::default(),
        }
    }

    /// Adds the votes on a cell. If an edit has put the row into one of them, it adds the votes on that edit too.
    pub fn add(&mut self, row: usize, column: usize, interest: Interest) {
        let edited = self.open.edited;
        let votes = &edited.votes;
        let given = votes.terms.columns[column][row];
        let mut options: Vec<_> = self.open.of_cell(row, column).map(|open| Some(open.option)).collect();
        let is_changed = !options.is_empty() || edited.settled.columns[column][row] != given;
        if (!is_changed && (interest == Interest::Changed || given.is_null()))
            || !self.seen.insert((row, column))
        {
            return;
        }
        if options.is_empty() {
            options.push(None);
        }
        for option in options {
            let version = self.open.some_version(row, option, self.choices);
            let decision = votes.decision(row, column, &version, self.pool);
            let Some(vote) = decision.and_then(|decision| decision.vote) else { continue };
            if version[column] == given && (given.is_null() || votes.margin(vote).rows_against == 0) {
                continue;
            }
            self.record(vote, (row, column));
            for &term in votes.dependencies.left_of(vote.dependency as usize) {
                for var in votes.dependencies.expr(term).vars() {
                    self.add(row, var.0, Interest::Changed);
                }
            }
        }
    }

    fn record(&mut self, vote: Vote, cell: (usize, usize)) {
        let place = *self.places.entry(vote).or_insert(self.found.len());
        if place == self.found.len() {
            self.found.push(DecidedCells { vote, cells: Vec::new() });
        }
        // Only the cells of the row at hand have been added since it was last seen.
        let cells = &mut self.found[place].cells;
        if !cells.iter().rev().take_while(|own| own.0 == cell.0).any(|&own| own == cell) {
            cells.push(cell);
        }
    }
}
