//! The votes that have edited cells, as conflicts in which a person may confirm the winner or overrule it.

use std::cmp::{Ordering, Reverse};

use super::changes::{CellChange, Draft, RowChanges, most_options};
use crate::cells::{CellEdits, Vote, Votes};
use crate::conflict::Place;
use crate::program::RelId;
use crate::table::{Grouping, Rows, Value};

/// A vote with one winner, and some rows against it.
pub struct WonVote<'a> {
    relation: RelId,
    votes: &'a Votes,
    vote: Vote,
}

/// The weakest come first. Those that a preference has decided come last, since a person has said who wins.
pub fn won_votes(edits: &CellEdits) -> Vec<WonVote<'_>> {
    let mut found = Vec::new();
    for (edited, relation) in edits.relations.iter().zip((0..).map(RelId)) {
        let Some(votes) = edited.as_ref().map(|edited| &edited.votes) else { continue };
        let all = (0..votes.dependencies.all.len()).flat_map(|dependency| votes.shared(dependency));
        let won = all.filter(|&vote| votes.winners(vote).len() == 1 && votes.margin(vote).rows_against > 0);
        found.extend(won.map(|vote| WonVote { relation, votes, vote }));
    }
    found.sort_by(WonVote::compare_strength);
    found
}

impl WonVote<'_> {
    /// By the winner's share of the rows, and then by their number.
    fn compare_strength(&self, other: &WonVote) -> Ordering {
        let [own, other] = [self, other].map(|won| won.votes.margin(won.vote));
        let odds = u64::from(own.rows_for) * u64::from(other.rows_against);
        let other_odds = u64::from(other.rows_for) * u64::from(own.rows_against);
        (own.is_by_rank, odds, own.rows_for).cmp(&(other.is_by_rank, other_odds, other.rows_for))
    }

    /// There is an option for each value, which gives it to the rows that have voted for another.
    pub fn draft(&self) -> Draft {
        let WonVote { relation, votes, vote } = *self;
        let dependency = &votes.dependencies.all[vote.dependency as usize];
        let values = votes.terms.project(&dependency.right);
        let members = Rows::Listed(votes.members(vote).to_vec());
        let voters = members.retain(|row| !values.row(row).all(Value::is_null));
        let sides = Grouping::of(&values.gather(&voters)).members();

        let winner = votes.winners(vote)[0] as usize;
        let mut sides: Vec<Vec<usize>> =
            sides.iter().map(|side| side.iter().map(|&at| voters.get(at as usize)).collect()).collect();
        sides.sort_by_cached_key(|side| {
            Reverse((side.contains(&winner), side.iter().map(|&row| votes.weights[row]).sum::<u32>()))
        });
        let listed = sides.len().min(most_options(voters.len()));

        let mut options = Vec::new();
        for (way, side) in sides[..listed].iter().enumerate() {
            let mut edits = Vec::new();
            for row in voters.iter() {
                for (&column, cells) in dependency.right.iter().zip(&values.columns) {
                    if cells[row] != cells[side[0]] {
                        edits.push(CellChange { place: Place { relation, row }, column, to: cells[side[0]] });
                    }
                }
            }
            edits.sort_unstable();
            options.push((way, RowChanges { edits, ..RowChanges::default() }));
        }
        Draft {
            options,
            more_options: sides.len() - listed,
            constraints: vec![dependency.constraint],
            is_outvoted: true,
            makes_new_repairs: true,
        }
    }
}
