//! The one road to the rows: [`Session::open`] takes a program, a task and a site, and gives an immutable
//! database that can do that task.
//!
//! | Task | Site | Strategy | Database |
//! |---|---|---|---|
//! | [`AllRows`] | any | read everything | [`WholeDatabase`] |
//! | [`AnswerQueries`] | local | read some columns (`columns.rs`) | [`QueryDatabase`] |
//! | [`AnswerQueries`] | an engine | reduce there (`engine.rs`), or fetch whole tables (`fetched.rs`) | [`QueryDatabase`] |
//! | [`ReviewConflicts`] | any | read the relations that a query needs, or everything | [`review::ReviewDatabase`] |
//! | [`WriteSql`] | any | read only names and types | [`sql::SqlDatabase`] |
//!
//! To add a task, implement [`Task`]: choose among the strategies of [`Loader`], and wrap the dataset in a type
//! that offers only the calls for which those rows are enough.

mod columns;
mod engine;
mod fetched;
mod loader;
mod queries;
mod review;
mod sql;

use super::Session;
use super::dataset::{Input, WholeDatabase};
use crate::budget::Budget;
use crate::error::Result;
use loader::Loader;
pub use queries::{AnswerQueries, QueryDatabase};
pub use review::ReviewConflicts;
pub use sql::WriteSql;

/// The program that a task is about.
pub enum ProgramOf<'a> {
    /// All that the session has loaded. The session keeps the rows and the analysis for later tasks.
    Session,
    /// These inputs alone, under the session's settings. The database owns the rows, and so copies none.
    Inputs(&'a [Input]),
}

/// Where the rows may stay. A task that no engine can do reads them here, whatever the site.
pub enum Site {
    Local,
    /// The tables of the server stay there.
    Postgres,
    /// Delimited and Parquet files and the tables of its catalog are left to Spark, which is started with these
    /// options.
    Spark(Vec<String>),
}

/// What rows are wanted for.
pub trait Task {
    /// The database, whose methods are all that can be done with the rows.
    type Database;

    /// Chooses the strategy. Only [`Session::open`] has a loader to call this with.
    fn open(self, loader: Loader, site: &Site) -> Result<Self::Database>;
}

/// Any task that needs every row and every column: checking, repairing, explaining and the like.
pub struct AllRows;

impl Task for AllRows {
    type Database = WholeDatabase;

    fn open(self, loader: Loader, _: &Site) -> Result<WholeDatabase> {
        loader.read_everything()
    }
}

impl Session {
    /// Reads what the task needs and has not been read yet, and gives a database for it.
    pub(crate) fn open<T: Task>(
        &self,
        program: ProgramOf,
        task: T,
        site: &Site,
        budget: &Budget,
    ) -> Result<T::Database> {
        task.open(Loader::new(self, program, budget)?, site)
    }

    /// Makes one call that works on all the rows of the session.
    pub(crate) fn with_all_rows<T: Send>(
        &self,
        work: impl FnOnce(&WholeDatabase, &Budget) -> Result<T> + Send,
    ) -> Result<T> {
        self.settings
            .call(|budget| work(&self.open(ProgramOf::Session, AllRows, &Site::Local, budget)?, budget))
    }
}

#[cfg(test)]
mod tests;
