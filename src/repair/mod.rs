//! Repairs: what they are under each semantics and with preferences; building, checking, listing and
//! counting them; the model of each component; and the solver that searches among them.
//! Nothing here knows of queries.

mod adder;
mod cell_flaw;
mod cells;
mod check;
mod clash;
pub mod closed;
mod construct;
mod costs;
mod count;
mod demands;
mod eliminate;
mod encode;
mod enumerate;
mod finder;
mod flaw;
mod improve;
mod model;
mod network;
mod optimise;
mod outrank;
mod priority;
mod refine;
mod rejoin;
pub mod sat;
mod semantics;
mod space;
mod split;
mod undo;
mod winnow;

pub use adder::{Adder, integers};
pub use cell_flaw::{CellFlaw, cell_flaw};
pub use construct::{construct, construct_keeping};
pub use count::count;
pub use eliminate::{Elimination, TableCounts, Tables, advance, cells};
pub use enumerate::Repairs;
pub use flaw::{Flaw, flaw};
pub use improve::Improvement;
pub use model::{Class, Excerpt, Grain, LoneGroups};
pub use optimise::{Oracle, minimise};
pub use refine::Solver;
pub use semantics::{Minimality, Selection, Semantics};
pub use space::Space;
