//! The paper's consistent query answering, by supports and blocks.
//!
//! `definition` says what they are, `list` spells them out, and `algorithm` searches among them.
//! `backjump`, `restart` and `walk` refine that search: without them it is slower, and no less right.
//! `defence` extends it to preferences.

mod agenda;
mod algorithm;
mod backjump;
mod defence;
mod definition;
mod list;
mod restart;
mod steps;
mod walk;

pub use algorithm::Search;
pub use defence::Standings;
pub use list::{Block, Lister};
pub use walk::Walk;
