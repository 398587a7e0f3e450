//! The order in which withdrawn cells are offered back. Any order gives a repair; this one gives a sensible one.

use std::cmp::Reverse;

use super::evidence::{Ballot, Evidence, Standing};
use super::grid::Cell;
use crate::clean::vote::Voters;

/// From the most credible to the least.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Tier {
    /// It says which thing its row is, and neither a vote nor a rule blames it. Any other cell goes before it does.
    Identifying,
    /// It refers to a parent that has a new value. The rest of its row must fit the value that it follows to.
    Following,
    /// Other rows agree with it, and none disagree.
    Backed,
    /// It puts its row among those that disagree with it. It is kept before the cells that they disagree on,
    /// since those can then be derived, and it could only be made null.
    Anchor,
    Unchallenged,
    /// As the two before, where an FD leads to it from a cell that has lost. Its backing may rest on an error.
    DoubtfulAnchor,
    Doubtful,
    Lost,
    /// It puts its row in a group that agrees on nothing, as a placeholder such as `00000` does.
    Astray,
}

/// Lower is offered first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Credibility {
    tier: Tier,
    level: u32,
    /// Whether it may be null.
    is_optional: bool,
    /// How many more votes and rules go against it than for it.
    balance: i32,
    frequency: Reverse<u32>,
    pub cell: Cell,
}

/// What is known of one cell.
#[derive(Clone, Copy, Default)]
struct Marks {
    has_lost: bool,
    is_astray: bool,
    is_following: bool,
    is_anchor: bool,
    is_backed: bool,
    is_doubtful: bool,
    balance: i32,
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
        let all = self.marks(cells[0].row as usize);
        cells.iter().map(move |&cell| {
            let marks = all[cell.column];
            let tier = match marks {
                Marks { is_astray: true, .. } => Tier::Astray,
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
                level: self.voters.levels[cell.row as usize],
                is_optional: !self.is_required[cell.column],
                balance: marks.balance,
                frequency: Reverse(self.voters.frequency(cell.column, cell.row)),
                cell,
            }
        })
    }

    fn marks(&self, row: usize) -> Vec<Marks> {
        let Evidence { ballots, charges, followers, .. } = self.evidence;
        let mut marks = vec![Marks::default(); self.is_required.len()];
        let mut mark = |columns: &[usize], is_against: bool, flag: fn(&mut Marks) -> &mut bool| {
            for &column in columns {
                *flag(&mut marks[column]) = true;
                marks[column].balance += if is_against { 1 } else { -1 };
            }
        };
        for Ballot { left, right, standings, .. } in ballots {
            match standings[row] {
                Standing::Backed => {
                    [left, &[*right][..]].iter().for_each(|it| mark(it, false, |it| &mut it.is_backed))
                }
                Standing::Lost | Standing::Tied => {
                    mark(left, true, |it| &mut it.is_anchor);
                    mark(&[*right], true, |it| &mut it.has_lost);
                }
                Standing::Astray => mark(left, true, |it| &mut it.is_astray),
                Standing::Alone | Standing::Lacking => {}
            }
        }
        for charge in charges.iter().filter(|charge| charge.is_against[row]) {
            mark(&charge.joined, true, |it| &mut it.is_anchor);
            mark(&charge.tested, true, |it| &mut it.has_lost);
        }
        for followers in followers.iter().filter(|followers| followers.is_following[row]) {
            mark(&followers.columns, false, |it| &mut it.is_following);
        }

        let is_shaky = |marks: &Marks| marks.has_lost || marks.is_doubtful;
        while let Some(ballot) = ballots.iter().find(|ballot| {
            !is_shaky(&marks[ballot.right]) && ballot.left.iter().any(|&column| is_shaky(&marks[column]))
        }) {
            marks[ballot.right].is_doubtful = true;
        }
        marks
    }
}
