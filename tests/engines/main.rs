//! The engines, and the SQL that `show sql` prints, against the local answers.
//!
//! The tests that need PostgreSQL, Spark or DuckDB are ignored. `.ci/engines` sets those up and runs them.

mod duckdb;
mod functions;
mod hostile;
#[cfg(feature = "postgres")]
mod postgres;
mod random;
mod refusals;
mod run;
mod spark;
#[cfg(feature = "sqlite")]
mod sqlite;
mod tables;
