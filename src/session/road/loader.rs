//! The strategies that bring rows to a task. Each consumes the loader, and gives a dataset that no longer changes.

use std::sync::{Arc, Mutex, PoisonError};

use super::ProgramOf;
use super::columns::Reading;
use crate::budget::Budget;
use crate::error::Result;
use crate::program::Query;
use crate::remote::Cluster;
use crate::session::Session;
use crate::session::catalog::Parsed;
use crate::session::dataset::{Dataset, WholeDatabase};
use crate::session::files::{Coverage, Reader, spark};
use crate::session::questions::Question;
use crate::source::Servers;

/// A program on its way to a database.
pub struct Loader<'a> {
    dataset: Arc<Dataset>,
    /// Statements that are not in the dataset yet, since the strategy decides how their files are read.
    pending: Option<Parsed>,
    /// The session's dataset, if what is read here is to be kept there.
    kept_in: Option<&'a Mutex<Arc<Dataset>>>,
    budget: &'a Budget,
}

/// A dataset, and queries that have been checked against it. It has all the columns that they can depend on.
pub struct ReadForQueries {
    pub dataset: Arc<Dataset>,
    pub queries: Vec<Query>,
}

/// A dataset that has only the outlines of some tables, and the connections on which they were outlined.
pub struct Outlined {
    pub dataset: Arc<Dataset>,
    pub servers: Servers,
    pub cluster: Cluster,
}

impl<'a> Loader<'a> {
    pub(super) fn new(session: &'a Session, program: ProgramOf, budget: &'a Budget) -> Result<Loader<'a>> {
        let dataset = session.dataset();
        Ok(match program {
            ProgramOf::Session => Loader { dataset, pending: None, kept_in: Some(&session.dataset), budget },
            ProgramOf::Inputs(inputs) => {
                let pending = Some(dataset.parse(inputs, budget)?);
                Loader { dataset: Arc::new(dataset.empty_sibling()), pending, kept_in: None, budget }
            }
        })
    }

    pub fn read_everything(mut self) -> Result<WholeDatabase> {
        if let Some(parsed) = self.pending.take() {
            self.change(|dataset, budget| dataset.add(parsed, Coverage::Everything, budget).map(drop))?;
        }
        self.read_the_rest()?;
        Ok(WholeDatabase::of(self.finish()).expect("everything has just been read"))
    }

    /// Reads only the relations and the columns that the answers to the questions can depend on.
    ///
    /// What a query needs depends on the types of the columns, which are known only once they are read. So the
    /// questions are checked again after each reading, until they need no more.
    pub fn read_columns_for(mut self, questions: &[Question], reading: Reading) -> Result<ReadForQueries> {
        if let Some(parsed) = self.pending.take() {
            self.change(|dataset, budget| dataset.add_on_headings(parsed, budget))?;
        }
        let queries = loop {
            let queries = match self.dataset.check_questions(questions) {
                Err(error) if self.dataset.may_be_due_to_unread_columns(&error) => {
                    self.read_the_rest()?;
                    continue;
                }
                checked => checked?,
            };
            let dataset = &self.dataset;
            match dataset.wider_extent(|| dataset.needed(&queries, reading)) {
                Some(extent) => self.change(|dataset, budget| dataset.read_columns(&extent, budget))?,
                None => break queries,
            }
        };
        if self.kept_in.is_none() {
            self.dataset.stats.count("columns left unread", self.dataset.unread_columns());
        }
        Ok(ReadForQueries { dataset: self.finish(), queries })
    }

    /// Leaves with an engine the tables that `coverage` leaves there. The session keeps nothing of this, so its
    /// own dataset never has an outline in place of rows. Tables that it has read whole stay here.
    pub fn outline(mut self, coverage: Coverage) -> Result<Outlined> {
        self.kept_in = None;
        let pool = Arc::clone(&self.dataset.pool);
        let mut reader = Reader::new(coverage, &pool, self.budget);
        if let Coverage::LeftToSpark(options) = coverage {
            let loaded = &self.dataset.catalog.statements;
            let statements = self.pending.as_ref().map_or(loaded, |parsed| &parsed.statements);
            reader.cluster = Cluster::new(options, spark::uses_catalog(statements));
        }
        match self.pending.take() {
            Some(parsed) => self.change(|dataset, _| dataset.add_with(parsed, &mut reader).map(drop))?,
            None => self.change(|dataset, _| dataset.read_again(&mut reader))?,
        }
        Ok(Outlined { dataset: self.finish(), servers: reader.servers, cluster: reader.cluster })
    }

    fn read_the_rest(&mut self) -> Result<()> {
        if self.dataset.catalog.is_read_in_part() {
            self.change(Dataset::read_everything)?;
        }
        Ok(())
    }

    fn change(&mut self, change: impl FnOnce(&mut Dataset, &Budget) -> Result<()>) -> Result<()> {
        change(Arc::make_mut(&mut self.dataset), self.budget)?;
        if let Some(kept) = self.kept_in {
            *kept.lock().unwrap_or_else(PoisonError::into_inner) = Arc::clone(&self.dataset);
        }
        Ok(())
    }

    fn finish(self) -> Arc<Dataset> {
        match Arc::try_unwrap(self.dataset) {
            Ok(owned) => owned.into_immutable(),
            Err(shared_with_session) => shared_with_session,
        }
    }
}
