//! Cell repairs: the cheapest ways to give each row a *version* in which the keys and FDs hold.
//!
//! The rows vote on each right side, and a version takes its new values from the winners. Nearly every row has
//! one cheapest version. What is left open becomes a forest of *choices*, so that independent cells add up and
//! never multiply. Nothing here knows of queries.

mod block;
mod cheapest;
mod choices;
mod clusters;
mod cost;
mod deciding;
mod decision;
mod dependencies;
mod edited;
mod ground;
mod held;
mod matching;
mod open;
mod partition;
mod plan;
mod possible;
mod tally;
mod versions;
mod votes;

pub use block::lone_dependencies;
pub use choices::{Choices, OptionId};
pub use deciding::{DecidedCells, DecidingVotes, Interest};
pub use decision::Correction;
pub use dependencies::{Dependencies, Dependency, is_met_by_votes, is_voted_on};
pub use edited::{CellEdits, EditedRelation, OpenValue};
pub use ground::{CellGrounding, CellRepairs, columns_read};
pub use matching::Matches;
pub use open::OpenCells;
pub use partition::{Partition, left_terms, values_of};
pub use possible::PossibleRows;
pub use tally::{Tally, Voters, Weights, Winner, is_scattered};
pub use votes::{Vote, Votes};
