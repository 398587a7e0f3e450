//! The task of reviewing conflicts. It shows and names whole rows, but for a query only those of the relations that
//! the answer can depend on.

use std::sync::Arc;

use super::columns::Reading;
use super::loader::{Loader, ReadForQueries};
use super::{ProgramOf, Site, Task};
use crate::budget::Budget;
use crate::error::Result;
use crate::program::Query;
use crate::session::dataset::Dataset;
use crate::session::{Question, Review, Session};

/// The task of reviewing the conflicts that the answer to a question depends on or, without one, all of them.
pub struct ReviewConflicts<'a> {
    pub question: Option<&'a Question>,
}

/// A database that can make the review that it was opened for.
pub struct ReviewDatabase {
    dataset: Arc<Dataset>,
    query: Option<Query>,
}

impl Task for ReviewConflicts<'_> {
    type Database = ReviewDatabase;

    fn open(self, loader: Loader, _: &Site) -> Result<ReviewDatabase> {
        let Some(question) = self.question else {
            let whole = loader.read_everything()?;
            whole.note_unchecked_files();
            return Ok(ReviewDatabase { dataset: whole.into_dataset(), query: None });
        };
        let ReadForQueries { dataset, mut queries } =
            loader.read_columns_for(std::slice::from_ref(question), Reading::WholeRows)?;
        Ok(ReviewDatabase { dataset, query: queries.pop() })
    }
}

impl ReviewDatabase {
    pub fn review(&self, limit: Option<usize>, budget: &Budget) -> Result<Review> {
        match &self.query {
            Some(query) => self.dataset.review_answer(query.clone(), limit, budget),
            None => self.dataset.review_all(limit, budget),
        }
    }
}

impl Session {
    /// The conflicts that the answer to a query depends on or, without one, all that are open.
    ///
    /// Without a limit it gives the ten weightiest for a query, and otherwise all.
    pub fn review(&self, query: Option<&str>, limit: Option<usize>) -> Result<Review> {
        self.review_question(query.map(|text| Question::Text(text.into())).as_ref(), limit)
    }

    /// As [`Session::review`], for one SQL `select`.
    pub fn review_sql(&self, text: &str, limit: Option<usize>) -> Result<Review> {
        self.review_question(Some(&Question::sql(text)), limit)
    }

    pub(crate) fn review_question(
        &self,
        question: Option<&Question>,
        limit: Option<usize>,
    ) -> Result<Review> {
        self.settings.call(|budget| {
            self.open(ProgramOf::Session, ReviewConflicts { question }, &Site::Local, budget)?
                .review(limit, budget)
        })
    }
}
