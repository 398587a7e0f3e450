//! The task of answering some queries. Columns may be left unread and rows left with an engine, so its database
//! answers those queries and no others.

use std::sync::Arc;
use std::vec;

use super::columns::Reading;
use super::engine::{Connection, Engine, Remainder};
use super::loader::{Loader, Outlined, ReadForQueries};
use super::{Site, Task};
use crate::answer::Want;
use crate::budget::Budget;
use crate::error::{Problem, Result};
use crate::hint::{Notice, Wording};
use crate::program::{Query, RelId};
use crate::session::Session;
use crate::session::answers::Answer;
use crate::session::dataset::Dataset;
use crate::session::files::Coverage;
use crate::session::questions::Question;
use crate::session::wide_ranges::wide_column;

/// The task of answering the questions or, if there are none, the loaded queries.
pub struct AnswerQueries<'a> {
    pub questions: &'a [Question],
    pub want: Want,
}

/// A database that can answer the queries that it was opened for.
pub struct QueryDatabase {
    dataset: Arc<Dataset>,
    queries: Vec<Query>,
    want: Want,
    /// The connection to the engine that has the rest of the rows, if one does.
    connection: Option<Connection>,
}

impl Task for AnswerQueries<'_> {
    type Database = QueryDatabase;

    fn open(self, loader: Loader, site: &Site) -> Result<QueryDatabase> {
        let AnswerQueries { questions, want } = self;
        let (dataset, connection) = match site {
            Site::Local => {
                let reading = if want == Want::Shares { Reading::Shares } else { Reading::Answers };
                let ReadForQueries { dataset, queries } = loader.read_columns_for(questions, reading)?;
                return Ok(QueryDatabase { dataset, queries, want, connection: None });
            }
            _ if want == Want::Shares => {
                let problem = Problem::new("usage", "an engine cannot count shares");
                let help =
                    "it leaves out rows that change no answer, but may change a share; leave out --engine";
                return Err(problem.help(help).into());
            }
            Site::Postgres => {
                let Outlined { dataset, servers, .. } = loader.outline(Coverage::LeftToPostgres)?;
                (dataset, Connection::Postgres(servers))
            }
            Site::Spark(options) => {
                let Outlined { dataset, cluster, .. } = loader.outline(Coverage::LeftToSpark(options))?;
                (dataset, Connection::Spark(cluster))
            }
        };
        dataset.refuse_column_preferences()?;
        let is_outlined =
            |id: RelId| dataset.catalog.files[id.0].as_ref().is_some_and(|file| file.outline.is_some());
        dataset.refuse_updates_in_engine(is_outlined)?;
        let queries = dataset.check_questions(questions)?;
        Ok(QueryDatabase { dataset, queries, want, connection: Some(connection) })
    }
}

impl QueryDatabase {
    pub fn queries(&self) -> &[Query] {
        &self.queries
    }

    pub fn want(&self) -> Want {
        self.want
    }

    pub fn answers(&self) -> AnswerCursor<'_> {
        AnswerCursor { database: self, queries: self.queries.iter(), remainders: None }
    }

    /// Notes that a review would narrow a wide range of an answer, once for each name of a column. A review does
    /// not run in an engine.
    pub fn note_wide_range(&self, answer: &Answer, wording: Wording) {
        let can_help = self.connection.is_none() && !answer.is_doubt_noted;
        if can_help && let Some(column) = wide_column(answer, &self.dataset.pool) {
            self.dataset.note_once(Notice::WideRange(column).worded(wording));
        }
    }

    #[cfg(feature = "python")]
    pub fn origins(&self) -> crate::session::origins::Origins<'_> {
        self.dataset.origins()
    }
}

/// Answers the queries of a database in turn, so that each answer can be printed before the next is worked out.
pub struct AnswerCursor<'a> {
    database: &'a QueryDatabase,
    queries: std::slice::Iter<'a, Query>,
    /// What the engine has left of each query. It does its part of them all when the first is answered.
    remainders: Option<Result<vec::IntoIter<Remainder>>>,
}

impl<'a> AnswerCursor<'a> {
    /// The next query, with its answer.
    pub fn next(&mut self, budget: &Budget) -> Option<(&'a Query, Result<Answer>)> {
        let query = self.queries.next()?;
        Some((query, self.answer(query, budget)))
    }

    fn answer(&mut self, query: &Query, budget: &Budget) -> Result<Answer> {
        let QueryDatabase { dataset, queries, want, connection } = self.database;
        let Some(connection) = connection else { return dataset.answer(query, *want, budget) };
        let engine = Engine::new(dataset, connection, *want, budget);
        let remainders = self.remainders.get_or_insert_with(|| engine.delegate(queries).map(Vec::into_iter));
        let remainders = remainders.as_mut().map_err(|error| error.clone())?;
        engine.settle(query, remainders.next().expect("the engine leaves a remainder for each query"))
    }
}

impl Session {
    /// The certain answers to a formula, a `query` statement, or the loaded query of this name.
    pub fn query(&self, query: &str) -> Result<Answer> {
        self.answer(Question::Text(query.into()), Want::Certain)
    }

    /// As [`Session::query`], but with all the answers that hold in some repair.
    pub fn possible(&self, query: &str) -> Result<Answer> {
        self.answer(Question::Text(query.into()), Want::Possible)
    }

    /// As [`Session::possible`], with a last column `share`: the exact fraction of the repairs that give the row. Each
    /// count or sum is followed by its mean over those repairs. A query without output variables has one row, with its
    /// share.
    pub fn shares(&self, query: &str) -> Result<Answer> {
        self.answer(Question::Text(query.into()), Want::Shares)
    }

    /// The certain answers to one SQL `select`. It fails in a build without the Cargo feature `sql`.
    pub fn sql(&self, text: &str) -> Result<Answer> {
        self.answer(Question::sql(text), Want::Certain)
    }

    fn answer(&self, question: Question, want: Want) -> Result<Answer> {
        self.settings.call(|budget| {
            let task = AnswerQueries { questions: &[question], want };
            let database = self.open(super::ProgramOf::Session, task, &Site::Local, budget)?;
            let (_, answer) = database.answers().next(budget).expect("one question makes one query");
            answer
        })
    }
}
