//! Trustworthy answers from data that breaks its own rules.
//!
//! State constraints, load the data as it is, and ask what holds in *every* minimal repair.
//! Everything goes through a [`Session`], which never prints and never exits.
//!
//! ```
//! use certalog::{Session, Verdict};
//!
//! let mut session = Session::new();
//! session.load(r#"
//!     relation Employee(name, office).
//!     relation Office(office, city).
//!     key Employee(name).
//!
//!     Employee("Ada", "North"). Employee("Ada", "South").
//!     Office("North", "Lille"). Office("South", "Lille").
//! "#)?;
//!
//! // Nobody knows Ada's office, but her city is beyond doubt.
//! let office = session.query(r#"Employee("Ada", "North")"#)?;
//! assert_eq!(office.verdict(), Some(Verdict::Unknown));
//!
//! let cities = session.query("exists office: Employee(name, office), Office(office, city)")?;
//! let rows: Vec<String> = cities.rows().map(|row| format!("{} in {}", row[0], row[1])).collect();
//! assert_eq!(rows, ["Ada in Lille"]);
//! assert_eq!(session.count_repairs()?, "2");
//! # Ok::<(), certalog::Error>(())
//! ```

mod answer;
mod budget;
mod cells;
mod clean;
#[doc(hidden)]
pub mod cli;
mod conflict;
mod datalog;
mod error;
mod hint;
mod password;
mod program;
#[cfg(feature = "python")]
mod python;
mod remote;
mod repair;
mod session;
mod source;
#[cfg_attr(not(feature = "sql"), path = "sql/absent.rs")]
mod sql;
mod stats;
mod syntax;
mod table;
#[doc(hidden)]
pub mod tuning;
mod update;

pub use answer::Verdict;
pub use clean::DecidedBy;
pub use error::{Error, ErrorKind, Result};
pub use repair::Semantics;
pub use session::{
    Answer, AppliedUpdate, Block, CellRepair, Conflict, ConstraintSummary, DecidedCell, DecidingVote, Edit,
    Explanation, Fact, Group, Hull, Improvement, Judgement, Literal, Merge, RangeEnd, Repair, Resolution,
    Review, Session, Spread, SuggestedUpdate, Suggestion, Suggestions, Summary, Suspect, UpdatedCell, Value,
    Violation, Withheld,
};
/// The version of Arrow that [`Session::add_table`] takes.
#[cfg(feature = "arrow")]
pub use {arrow_array, arrow_schema};
