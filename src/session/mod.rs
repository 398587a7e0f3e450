//! The public API: load, change, ask. A call that fails leaves the session as it was.
//!
//! A session holds a [`Dataset`], and does no work on its rows itself. Each question goes through
//! [`Session::open`], which gives a database that has the rows for that question.

mod answers;
mod booleans;
mod call;
mod catalog;
mod cell_notes;
mod cells;
mod changes;
mod check;
mod conclusions;
mod dataset;
mod declarations;
mod difference;
mod doubts;
mod dropping;
mod edits;
mod explain;
mod explain_cells;
mod explain_updates;
mod facts;
mod files;
#[cfg(feature = "arrow")]
mod frames;
mod history;
mod inspect;
mod judge;
mod judge_cells;
mod judgement;
mod load;
mod notes;
#[cfg(feature = "python")]
mod origins;
mod output;
mod placeholders;
mod preferences;
mod questions;
mod referring;
mod remarks;
mod repaired;
mod repairs;
mod replacing;
pub(crate) mod report;
mod result_table;
mod retract;
mod review;
mod road;
mod save;
mod spread;
mod store;
mod suggest;
mod summary;
mod tidy;
mod unchecked;
mod unions;
mod updates;
mod violation;
mod votes;
mod wide_ranges;

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

pub(crate) use answers::PrintedCell;
pub use answers::{Answer, Value};
pub(crate) use call::CallSettings;
pub(crate) use changes::{AnyRepair, Change, ChangeKind, ChangeList};
pub(crate) use check::{KeyedRow, RemarkableRows};
pub(crate) use dataset::{Input, WholeDatabase};
pub use edits::{Edit, Merge};
pub use explain::{Explanation, Literal, RangeEnd};
pub use explain_updates::{AppliedUpdate, UpdatedCell};
pub use facts::Fact;
pub use inspect::{Block, GroundRule, Hull};
pub use judgement::Judgement;
pub use preferences::Improvement;
pub(crate) use questions::Question;
pub use repaired::{CellRepair, Repair};
pub(crate) use result_table::{Heading, ResultTable};
pub(crate) use review::{Blank, Narrowing, NewCell, ReviewedQuery, ShownColumns, Total};
pub use review::{Conflict, Resolution, Review};
pub(crate) use road::{
    AllRows, AnswerQueries, ProgramOf, QueryDatabase, ReviewConflicts, Site, Task, WriteSql,
};
pub use spread::Spread;
pub use suggest::{Suggestion, Suggestions, Withheld};
pub use summary::{ConstraintSummary, Group, Summary, Suspect};
pub use tidy::SuggestedUpdate;
pub(crate) use updates::UpdateList;
pub use violation::Violation;
pub(crate) use violation::ViolationList;
pub use votes::{DecidedCell, DecidingVote};
#[cfg(feature = "python")]
pub(crate) use {
    files::paths::FRAME,
    frames::{Addition, OnClash},
    origins::{Origins, RelationColumn},
    repairs::RepairCursor,
};

use crate::budget::Budget;
use crate::program::Program;
use crate::repair::Semantics;
use crate::stats::Stats;
use crate::tuning::Tuning;
use dataset::Dataset;
use history::{History, State};

/// Relations, constraints and facts, and the work done on them so far.
///
/// Files are read when they are loaded. The constraints are analysed at the first question
/// after a change, and later questions reuse that.
///
/// Loading a statement that is there already does nothing, and one with the name of an earlier one replaces it.
/// Loading a file again replaces what it gave. [`Session::undo`] takes back any change, so the session keeps what
/// has been replaced or dropped.
#[derive(Default)]
pub struct Session {
    /// A task that reads more of the files replaces the dataset. The lock is never held during any work.
    dataset: Mutex<Arc<Dataset>>,
    history: History,
    pub(crate) settings: CallSettings,
}

impl Session {
    /// An empty session.
    pub fn new() -> Session {
        Session::default()
    }

    /// Chooses which consistent databases count as repairs. It overrides any `semantics` statement.
    pub fn set_semantics(&mut self, semantics: Semantics) {
        self.change(|dataset, _| {
            dataset.is_semantics_set = true;
            dataset.change_semantics(semantics);
        });
    }

    /// Limits the time of each later call.
    pub fn set_timeout(&mut self, timeout: Option<Duration>) {
        self.settings.timeout = timeout;
    }

    /// Makes each later call do its work under these knobs, for tests and benchmarks.
    #[doc(hidden)]
    pub fn set_tuning(&mut self, tuning: Tuning) {
        self.settings.tuning = Some(tuning);
    }

    /// A flag that another thread may set. All work stops, as on a time-out, until it is cleared.
    pub fn interrupt_flag(&self) -> Arc<AtomicBool> {
        Arc::clone(&self.settings.budget.interrupted)
    }

    /// What has turned up since the last call, such as title rows that were skipped, or rows that a total
    /// has counted as one.
    pub fn take_notes(&mut self) -> Vec<String> {
        self.take_shared_notes()
    }

    /// [`Session::take_notes`], for a front end that holds only a shared reference.
    pub(crate) fn take_shared_notes(&self) -> Vec<String> {
        self.dataset().take_notes()
    }

    #[cfg(feature = "python")]
    pub(crate) fn note(&self, note: String) {
        self.dataset().note(note);
    }

    /// The program as it is known so far. A column that has not been read may lack its type.
    pub(crate) fn program(&self) -> Arc<Program> {
        Arc::clone(&self.dataset().catalog.program)
    }

    pub(crate) fn semantics(&self) -> Semantics {
        self.dataset().semantics
    }

    pub(crate) fn stats(&self) -> Arc<Stats> {
        Arc::clone(&self.dataset().stats)
    }

    pub(crate) fn loaded_query_count(&self) -> usize {
        self.dataset().catalog.queries.len()
    }

    pub(crate) fn last_loaded_query(&self) -> Option<Question> {
        self.dataset().catalog.queries.last().map(|query| Question::Statement(Box::new(query.clone())))
    }

    fn dataset(&self) -> Arc<Dataset> {
        Arc::clone(&self.dataset.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// The dataset is copied first if a database shares it, so no database ever changes. The copy shares the rows.
    fn dataset_mut(&mut self) -> &mut Dataset {
        Arc::make_mut(self.dataset.get_mut().unwrap_or_else(PoisonError::into_inner))
    }

    /// Makes one call that changes the dataset, and that can be undone.
    fn change<T: Send>(&mut self, change: impl FnOnce(&mut Dataset, &Budget) -> T + Send) -> T {
        let call = self.settings.start();
        let dataset = self.dataset_mut();
        let before = State::of(dataset);
        let outcome = call.run(|budget| change(dataset, budget));
        let now = self.dataset();
        self.history.record(before, &now);
        outcome
    }
}
