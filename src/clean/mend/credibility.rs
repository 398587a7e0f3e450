//! The order in which withdrawn cells are offered back. Any order gives a repair; this one gives a sensible
//! one.

use std::cmp::Reverse;

use super::evidence::{Ballot, Evidence, Standing};
use super::grid::Cell;
use crate::cells::Voters;

/// The classes of cells, from the most credible to the least.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Tier {
    /// The cell says which thing its row is, and neither a vote nor a rule blames it.
    Identifying,
    /// The cell refers to a parent that has a new value. The rest of its row must fit that new value.
    Following,
    /// Other rows agree with the cell, and none wins against it.
    Backed,
    /// The cell puts its row among rows that disagree with it. It is kept before the cells that they disagree
    /// on, since those can then be derived, whereas this cell could only be made null.
    Anchor,
    Unchallenged,
    /// An anchor that is also doubtful.
    DoubtfulAnchor,
    /// An FD leads to the cell from a cell that has lost, so any backing that it has may rest on an error.
    Doubtful,
    /// The cell has lost a vote, or a rule blames it.
    Lost,
    /// The cell puts its row in a group that agrees on nothing, as a placeholder such as `00000` does.
    Scattered,
}

/// The sort key of a cell. The lowest is offered first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Credibility {
    tier: Tier,
    level: u32,
    /// Whether the cell may be null.
    is_optional: bool,
    /// How many more votes and rules go against the cell than for it.
    balance: i32,
    frequency: Reverse<u32>,
    pub cell: Cell,
}

/// What the evidence says of one cell. [`Tier`] explains the flags.
#[derive(Clone, Copy, Default)]
struct Marks {
    has_lost: bool,
    is_scattered: bool,
    is_following: bool,
    is_anchor: bool,
    is_backed: bool,
    is_doubtful: bool,
    balance: i32,
}

/// One piece of evidence for or against a cell.
#[derive(Clone, Copy)]
enum EvidenceMark {
    Backed,
    Following,
    Anchor,
    Lost,
    Scattered,
}

impl Marks {
    fn add(&mut self, mark: EvidenceMark) {
        match mark {
            EvidenceMark::Backed => self.is_backed = true,
            EvidenceMark::Following => self.is_following = true,
            EvidenceMark::Anchor => self.is_anchor = true,
            EvidenceMark::Lost => self.has_lost = true,
            EvidenceMark::Scattered => self.is_scattered = true,
        }
        self.balance += if matches!(mark, EvidenceMark::Backed | EvidenceMark::Following) { -1 } else { 1 };
    }

    fn is_unreliable(&self) -> bool {
        self.has_lost || self.is_doubtful
    }
}

/// Ranks the cells of one relation.
pub struct Judge<'a> {
    pub evidence: &'a Evidence,
    pub voters: &'a Voters<'a>,
    /// For each column, whether it is `not null`.
    pub is_required: Vec<bool>,
}

impl Judge<'_> {
    /// Ranks some cells of one row.
    pub fn rank(&self, cells: &[Cell]) -> impl Iterator<Item = Credibility> {
        let row_marks = self.marks(cells[0].row as usize);
        cells.iter().map(move |&cell| {
            let marks = row_marks[cell.column];
            let tier = match marks {
                Marks { is_scattered: true, .. } => Tier::Scattered,
                Marks { has_lost: true, .. } => Tier::Lost,
                Marks { is_following: true, .. } => Tier::Following,
                _ if self.evidence.identifying.contains(&cell.column) => Tier::Identifying,
                Marks { is_doubtful: true, is_anchor: true, .. } => Tier::DoubtfulAnchor,
                Marks { is_doubtful: true, .. } => Tier::Doubtful,
                Marks { is_anchor: true, .. } => Tier::Anchor,
                Marks { is_backed: true, .. } => Tier::Backed,
                _ => Tier::Unchallenged,
            };
            Credibility {
                tier,
                level: self.voters.levels(cell.column)[cell.row as usize],
                is_optional: !self.is_required[cell.column],
                balance: marks.balance,
                frequency: Reverse(self.voters.frequency(cell.column, cell.row)),
                cell,
            }
        })
    }

    /// The marks of each cell of a row.
    fn marks(&self, row: usize) -> Vec<Marks> {
        let Evidence { ballots, charges, followers, .. } = self.evidence;
        let mut marks = vec![Marks::default(); self.is_required.len()];
        let mut mark = |columns: &[usize], mark: EvidenceMark| {
            for &column in columns {
                marks[column].add(mark);
            }
        };
        for Ballot { left, right, standings, .. } in ballots {
            match standings[row] {
                Standing::Backed => {
                    mark(left, EvidenceMark::Backed);
                    mark(&[*right], EvidenceMark::Backed);
                }
                Standing::Lost | Standing::Tied => {
                    mark(left, EvidenceMark::Anchor);
                    mark(&[*right], EvidenceMark::Lost);
                }
                Standing::Scattered => mark(left, EvidenceMark::Scattered),
                Standing::Alone | Standing::Lacking => {}
            }
        }
        for charge in charges.iter().filter(|charge| charge.is_against[row]) {
            mark(&charge.joined, EvidenceMark::Anchor);
            mark(&charge.tested, EvidenceMark::Lost);
        }
        for followers in followers.iter().filter(|followers| followers.is_following[row]) {
            mark(&followers.columns, EvidenceMark::Following);
        }
        spread_doubt(&mut marks, ballots);
        marks
    }
}

/// Marks as doubtful each cell of a row that a chain of dependencies leads to from a cell that has lost.
fn spread_doubt(marks: &mut [Marks], ballots: &[Ballot]) {
    while let Some(ballot) = ballots.iter().find(|ballot| {
        !marks[ballot.right].is_unreliable()
            && ballot.left.iter().any(|&column| marks[column].is_unreliable())
    }) {
        marks[ballot.right].is_doubtful = true;
    }
}
